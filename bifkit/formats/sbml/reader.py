"""Reading a model from an SBML file."""

from collections.abc import Iterable, Mapping

from bifkit.errors import InputError
from bifkit.formats.events import CONSTANT_HISTORY, notes_on_events
from bifkit.formats.sbml.document import check_no_events, event_description, open_document
from bifkit.formats.sbml.mathml import DELAY, RESERVED, TIME
from bifkit.formats.sbml.quantities import Quantities
from bifkit.formulas.syntax import names_in
from bifkit.formulas.translation import Definition, Translator
from bifkit.formulas.writing import Formula
from bifkit.model.model import Model, amended, with_symbolic
from bifkit.model.values import nearest_float


def model_from_sbml(
    text: str,
    *,
    holds_time: bool = False,
    forcing_period: float | str | None = None,
    ignore_events: bool = False,
) -> Model:
    document = open_document(text)
    quantities = Quantities(document.getModel())
    if DELAY in quantities.arguments and "sbml/symbols/delay" in text:
        raise InputError("The model has delays, and also a function named 'delay'. Rename that.")
    # After the rest is read, so that the option is offered only where nothing else is in the way.
    if not ignore_events:
        check_no_events(document.getModel())
    if not quantities.rates:
        raise InputError("Nothing changes in this model: it has no reaction and no rate rule.")
    model = _Reader(quantities).model(holds_time, forcing_period)
    events = [event_description(event) for event in document.getModel().getListOfEvents()]
    held = [name for name in quantities.event_targets if name in model.parameters]
    notes = (*notes_on_events(events, held), *model.notes)
    return amended(model, title=document.getModel().getName(), notes=notes)


class _Reader:
    """Sorts the quantities into states, definitions and parameters."""

    def __init__(self, quantities: Quantities) -> None:
        self.quantities = quantities
        self.at_start = {**quantities.starts, **quantities.values, TIME: Formula("0")}
        definitions = {
            name: Definition(quantities.arguments.get(name, ()), formula.text)
            for name, formula in self.at_start.items()
        }
        self.evaluator = Translator({}, definitions)

    def model(self, holds_time: bool, forcing_period: float | str | None) -> Model:
        rates, starts = self.quantities.rates, self.quantities.starts
        states = [name for name in self.quantities.order if name in rates]
        # A constant that is assigned from other constants goes on following them.
        derived = {name: f for name, f in starts.items() if self.is_derived(name)}
        defined = derived | self.quantities.values
        used = self.reached([name for s in states for name in self.inputs(s, rates)], defined)
        constants = [name for name in starts if name not in rates and name not in defined]
        self.check_values([*states, *used, *constants])
        parameters = {name: self.value_of(name) for name in constants}
        definitions = {self.heading(n): f.text for n, f in defined.items() if n in used}
        if TIME in used:
            if "t" in (*rates, *self.at_start):
                raise InputError("The model depends on time, and also has a 't'. Rename that.")
            definitions[TIME] = "t"
            parameters |= {"t": 0.0} if holds_time else {}
        model = Model(
            {name: rates[name].text for name in states},
            parameters,
            definitions=definitions,
            start={name: self.value_of(name) for name in states},
            forcing_period=forcing_period,
        )
        notes = [*self.quantities.notes, *self.notes_on_starts([*states, *constants], constants)]
        notes += [CONSTANT_HISTORY] * bool(model.delays)
        amounts = tuple(name for name in states if name in self.quantities.species)
        return with_symbolic(amended(model, notes=tuple(notes)), amounts=amounts)

    def inputs(self, name: str, table: Mapping[str, Formula]) -> set[str]:
        names = names_in(table[name].text) - set(self.quantities.arguments.get(name, ()))
        return names - RESERVED - ({DELAY} - self.at_start.keys())

    def reached(self, names: Iterable[str], table: Mapping[str, Formula]) -> set[str]:
        """The names, and all that their formulas in the table lead to."""
        found = set(names)
        waiting = list(found)
        while waiting:
            if (name := waiting.pop()) in table:
                new = self.inputs(name, table) - found
                waiting += new
                found |= new
        return found

    def is_derived(self, name: str) -> bool:
        rates, targets = self.quantities.rates, self.quantities.event_targets
        if name in rates or name in targets or name not in self.quantities.assigned:
            return False
        inputs = self.reached(self.inputs(name, self.quantities.starts), self.at_start)
        return bool(inputs - self.quantities.arguments.keys()) and inputs.isdisjoint([*rates, TIME])

    def check_values(self, names: Iterable[str]) -> None:
        if missing := sorted(self.reached(names, self.at_start) - self.at_start.keys()):
            raise InputError(
                f"'{missing[0]}' has no finite value. Give it a value, a size or an initial "
                "amount in the file."
            )

    def value_of(self, name: str) -> float:
        return nearest_float(self.evaluator.translate(name, f"the start of {name}"))

    def heading(self, name: str) -> str:
        arguments = self.quantities.arguments.get(name)
        return f"{name}({', '.join(arguments)})" if arguments else name

    def notes_on_starts(self, names: Iterable[str], constants: Iterable[str]) -> list[str]:
        inputs = [i for name in names for i in self.inputs(name, self.quantities.starts)]
        sources = self.reached(inputs, self.at_start)
        if not (listed := [name for name in constants if name in sources]):
            return []
        return [
            f"Initial values were worked out from the file's values of {', '.join(listed)}, and "
            "they stay as they are when those change."
        ]
