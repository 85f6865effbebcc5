"""What an SBML model says about each identifier, as formulas: its value, rate and start."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from bifkit.errors import InputError
from bifkit.formats.events import is_zero
from bifkit.formats.sbml.document import fault
from bifkit.formats.sbml.mathml import RESERVED, formula_of
from bifkit.formulas import writing
from bifkit.formulas.writing import ONE, ZERO, Formula


class Quantities:
    """Each table is keyed by names as bifkit shows them.

    `values` hold at all times, `starts` at the start only, and `rates` are time derivatives.
    """

    def __init__(self, model: Any) -> None:
        self._model = model
        self.values: dict[str, Formula] = {}
        self.starts: dict[str, Formula] = {}
        self.rates: dict[str, Formula] = {}
        self.arguments: dict[str, tuple[str, ...]] = {}
        # The names that have an initial assignment.
        self.assigned: set[str] = set()
        self.species: set[str] = set()
        # The names that events would set.
        self.event_targets: list[str] = []
        self.notes: list[str] = []
        elements = _identified(model)
        self._taken = {element.getId() for element in elements}
        self._names = {e.getId(): self._free_of_built_ins(e.getId()) for e in elements}
        if len(self._names) < len(elements):
            raise InputError("Two elements of the model share an identifier.")
        # What the reactions add to the amount of each species in unit time.
        self._flows: dict[str, list[Formula]] = defaultdict(list)
        self._read_functions()
        self._read_attributes()
        self._read_rules()
        for reaction in model.getListOfReactions():
            self._read_reaction(reaction)
        for species in model.getListOfSpecies():
            self._read_species(species)
        self._read_events()

    @property
    def order(self) -> list[str]:
        return list(self._names.values())

    def _free_of_built_ins(self, name: str) -> str:
        return self._fresh(name) if name in RESERVED else name

    def _fresh(self, name: str) -> str:
        while name in self._taken or name in RESERVED:
            name += "_"
        self._taken.add(name)
        return name

    def _math(self, element: Any, node: Any, local: Mapping[str, str] | None = None) -> Formula:
        def name(identifier: str) -> Formula:
            found = (local or {}).get(identifier) or self._names.get(identifier)
            if found is None:
                raise InputError(f"'{identifier}' is not declared.")
            return Formula(found)

        try:
            if node is None:
                raise InputError("the formula is missing.")
            return formula_of(node, name)
        except InputError as error:
            where = f"Line {element.getLine()}, in <{element.getElementName()}>"
            raise InputError(f"{where}: {error}") from None

    def _name(self, element: Any, identifier: str) -> str:
        if identifier not in self._names:
            raise fault(element, f"'{identifier}' is not declared.")
        return self._names[identifier]

    def _read_functions(self) -> None:
        for function in self._model.getListOfFunctionDefinitions():
            bound = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
            local = {argument: self._free_of_built_ins(argument) for argument in bound}
            name = self._names[function.getId()]
            self.values[name] = self._math(function, function.getBody(), local)
            self.arguments[name] = tuple(local.values())

    def _read_attributes(self) -> None:
        for compartment in self._model.getListOfCompartments():
            if compartment.isSetSize() or self._model.getLevel() == 1:
                self._start_at(self._names[compartment.getId()], compartment.getSize())
        for parameter in self._model.getListOfParameters():
            if parameter.isSetValue():
                self._start_at(self._names[parameter.getId()], parameter.getValue())

    def _start_at(self, name: str, value: float) -> None:
        # NaN is a common way to say that a rule gives the value.
        if math.isfinite(value):
            self.starts[name] = writing.number(value)

    def _read_rules(self) -> None:
        for rule in self._model.getListOfRules():
            name = self._name(rule, rule.getVariable())
            if name in self.rates or name in self.values:
                raise fault(rule, f"'{name}' has two rules.")
            table = self.rates if rule.isRate() else self.values
            table[name] = self._math(rule, rule.getMath())
        for assignment in self._model.getListOfInitialAssignments():
            name = self._name(assignment, assignment.getSymbol())
            self.starts[name] = self._math(assignment, assignment.getMath())
            self.assigned.add(name)

    def _read_events(self) -> None:
        events = self._model.getListOfEvents()
        targets = [a.getVariable() for event in events for a in event.getListOfEventAssignments()]
        self.event_targets = [self._names[t] for t in dict.fromkeys(targets) if t in self._names]
        for name in self.event_targets:
            # Files converted from XPPAUT keep a value for events to switch as a rate of 0.
            if name in self.rates and is_zero(self.rates[name].text) and len(self.rates) > 1:
                del self.rates[name]

    def _read_reaction(self, reaction: Any) -> None:
        law, name = reaction.getKineticLaw(), self._names[reaction.getId()]
        if law is None:
            raise fault(reaction, f"the reaction '{name}' has no rate law.")
        local = {}
        is_level_3 = self._model.getLevel() > 2
        parameters = law.getListOfLocalParameters() if is_level_3 else law.getListOfParameters()
        for parameter in parameters:
            local[parameter.getId()] = promoted = self._fresh(f"{name}_{parameter.getId()}")
            if parameter.isSetValue():
                self._start_at(promoted, parameter.getValue())
        self.values[name] = self._math(law, law.getMath(), local)
        for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts()):
            flow = writing.multiply(self._stoichiometry(reference), Formula(name))
            is_used_up = reference.getParentSBMLObject().getElementName() == "listOfReactants"
            species = self._name(reference, reference.getSpecies())
            self._flows[species].append(writing.negative(flow) if is_used_up else flow)

    def _stoichiometry(self, reference: Any) -> Formula:
        if reference.isSetStoichiometryMath():
            return self._math(reference, reference.getStoichiometryMath().getMath())
        value = reference.getStoichiometry() / reference.getDenominator()
        if self._model.getLevel() > 2 and reference.isSetId():
            name = self._names[reference.getId()]
            if name not in self.starts:
                self._start_at(name, value)
            return Formula(name)
        if not math.isfinite(value):
            raise fault(reference, f"'{reference.getSpecies()}' has no stoichiometry.")
        return writing.number(value)

    def _read_species(self, species: Any) -> None:
        """A rate law gives an amount in unit time, but the symbol may mean a concentration."""
        name = self._names[species.getId()]
        self.species.add(name)
        size = Formula(self._name(species, species.getCompartment()))
        compartment = self._model.getCompartment(species.getCompartment())
        is_point = compartment is not None and compartment.getSpatialDimensionsAsDouble() == 0
        # In Level 3 a point may have a size, and then it counts like any other.
        has_size = size.text in self.starts or size.text in self.values
        is_amount = species.getHasOnlySubstanceUnits() or (is_point and not has_size)
        if name not in self.starts:
            self._start_species(species, name, size, is_amount)
        is_fixed = species.getBoundaryCondition() or species.getConstant()
        flows = [] if is_fixed else self._flows[name]
        if name in self.values or name in self.rates:
            if flows:
                remedy = "Make it a boundary species."
                raise fault(species, f"both a rule and reactions change '{name}'. {remedy}")
            return
        factor = species.getConversionFactor() or self._model.getConversionFactor()
        scale = Formula(self._name(species, factor)) if factor else ONE
        flow = writing.multiply(scale, writing.total(flows))
        if not is_amount and (size.text in self.rates or size.text in self.values):
            name = self._as_amount(name, size)
        elif not is_amount:
            flow = writing.divide(flow, size)
        if flows:
            self.rates[name] = flow

    def _start_species(self, species: Any, name: str, size: Formula, is_amount: bool) -> None:
        as_amount = species.isSetInitialAmount()
        if as_amount or species.isSetInitialConcentration():
            value = species.getInitialAmount() if as_amount else species.getInitialConcentration()
            self._start_at(name, value)
        if name in self.starts and as_amount != is_amount and self.starts[name] != ZERO:
            convert = writing.divide if as_amount else writing.multiply
            self.starts[name] = convert(self.starts[name], size)

    def _as_amount(self, name: str, size: Formula) -> str:
        """In a compartment that grows or shrinks, only the amount obeys the reactions alone."""
        amount = self._fresh(f"{name}_amount")
        self._names[amount] = amount
        self.species.add(amount)
        self.values[name] = writing.divide(Formula(amount), size)
        if name in self.starts:
            self.starts[amount] = writing.multiply(self.starts.pop(name), size)
        self.notes.append(f"{size.text} follows a rule, so {name} is {amount}/{size.text}.")
        return amount


def _identified(model: Any) -> list[Any]:
    """Every element whose identifier can stand in a formula."""
    reactions = list(model.getListOfReactions())
    references = [
        reference
        for reaction in reactions
        for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts())
        if reference.isSetId() and model.getLevel() > 2
    ]
    return [
        *model.getListOfSpecies(),
        *model.getListOfParameters(),
        *model.getListOfCompartments(),
        *references,
        *model.getListOfFunctionDefinitions(),
        *reactions,
    ]
