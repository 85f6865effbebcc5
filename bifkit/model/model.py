"""The model that users write: equations, parameter values, a domain and a start."""

import copy
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from bifkit.errors import InputError
from bifkit.frozen import FrozenDict
from bifkit.model.builtins import Expression
from bifkit.model.equations import Equations
from bifkit.model.syntax import ExpressionFault, parse
from bifkit.model.translation import Definition
from bifkit.model.values import (
    Interval,
    check_known,
    check_name,
    exact_number,
    interval,
    named,
    nearest_float,
    real_number,
)
from bifkit.text import assignments, printable

MAX_STATES = 1000


class Model:
    """An autonomous system of ODEs. Immutable.

    >>> Model({"x": "r*x - x^3"}, parameters={"r": -1}, domain={"x": (-2, 2)}).states
    ('x',)

    `equations` gives each state's time derivative. `definitions` names terms and functions such
    as "hill(x, k)". `domain` says where to look; a lower bound of 0 marks a state as non-negative.
    `start` is a hint for the searches, and it fixes conserved totals.
    """

    states: tuple[str, ...]
    equations: Mapping[str, str]
    definitions: Mapping[str, str]
    parameters: Mapping[str, float]
    domain: Mapping[str, Interval]
    start: Mapping[str, float]
    title: str
    source: str
    description: str
    claims: tuple[Mapping[str, Any], ...]
    _symbolic: Equations
    _exact_parameters: Mapping[str, Expression]

    def __init__(
        self,
        equations: Mapping[str, str],
        parameters: Mapping[str, float | str] | None = None,
        domain: Mapping[str, Sequence[float]] | None = None,
        *,
        definitions: Mapping[str, str] | None = None,
        start: Mapping[str, float] | None = None,
        title: str = "",
        source: str = "",
        description: str = "",
        claims: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        formulas = _formulas(equations, "the equations")
        states = tuple(check_name(name, "a state") for name in formulas)
        if not 0 < len(states) <= MAX_STATES:
            raise InputError(f"A model needs 1 to {MAX_STATES} equations, not {len(states)}.")
        names = [check_name(name, "a parameter") for name in named(parameters, "the parameters")]
        terms = _formulas(definitions, "the definitions")
        defined = [_definition(heading, text) for heading, text in terms.items()]
        _check_distinct(state=states, parameter=names, definition=[name for name, _ in defined])
        self.__dict__.update(
            states=states,
            equations=formulas,
            definitions=terms,
            parameters=dict.fromkeys(names),
            domain=FrozenDict(),
            start=FrozenDict(),
            title=_text(title, "title"),
            source=_text(source, "source"),
            description=_text(description, "description"),
            claims=tuple(FrozenDict(copy.deepcopy(named(claim, "a claim"))) for claim in claims),
            _exact_parameters={},
        )
        self._set_parameters(parameters)
        self._set_domain(domain)
        self._set_start(start)
        self.__dict__["_symbolic"] = Equations.parse(formulas, names, dict(defined))

    def with_parameters(self, values: Mapping[str, float | str]) -> "Model":
        """A copy with some parameters changed. It shares the compiled functions."""
        model = copy.copy(self)
        model._set_parameters(values)
        return model

    def with_domain(self, bounds: Mapping[str, Sequence[float]]) -> "Model":
        """A copy with the bounds of some states changed."""
        model = copy.copy(self)
        model._set_domain(bounds)
        return model

    def with_start(self, state: Mapping[str, float]) -> "Model":
        """A copy with the starting values of some states changed."""
        model = copy.copy(self)
        model._set_start(state)
        return model

    def _set_parameters(self, values: Mapping[str, float | str] | None) -> None:
        exact = {
            check_known(name, self.parameters, "a parameter"): exact_number(
                value, f"the value of {name}"
            )
            for name, value in named(values, "the parameters").items()
        }
        rounded = {name: nearest_float(value) for name, value in exact.items()}
        self.__dict__["_exact_parameters"] = {**self._exact_parameters, **exact}
        self.__dict__["parameters"] = FrozenDict({**self.parameters, **rounded})

    def _set_domain(self, bounds: Mapping[str, Sequence[float]] | None) -> None:
        checked = {
            check_known(name, self.states, "a state"): interval(ends, f"the domain of {name}")
            for name, ends in named(bounds, "the domain").items()
        }
        self.__dict__["domain"] = FrozenDict({**self.domain, **checked})

    def _set_start(self, state: Mapping[str, float] | None) -> None:
        checked = {
            check_known(name, self.states, "a state"): real_number(value, f"the start of {name}")
            for name, value in named(state, "the start").items()
        }
        self.__dict__["start"] = FrozenDict({**self.start, **checked})

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(
            "A model is immutable. Use with_parameters, with_domain or with_start."
        )

    def __repr__(self) -> str:
        lines = [self.title] if self.title else []
        lines += [f"{name}' = {text}" for name, text in self.equations.items()]
        lines += [f"{name} = {text}" for name, text in self.definitions.items()]
        if self.parameters:
            lines.append(assignments(self.parameters, most=100))
        return printable("\n".join(lines))


def check_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"Expected a model, not {model!r}. Make one with Model or load_model.")
    return model


def _formulas(table: Any, what: str) -> FrozenDict[str]:
    formulas = {}
    for name, formula in named(table, what).items():
        if isinstance(formula, Real) and not isinstance(formula, bool):
            formula = repr(real_number(formula, f"'{name}' in {what}"))
        if not isinstance(formula, str):
            raise InputError(
                f"Expected a formula in quotes for '{name}' in {what}, not {formula!r}."
            )
        formulas[name] = formula
    return FrozenDict(formulas)


def _definition(heading: str, text: str) -> tuple[str, Definition]:
    fault = InputError(
        f"{heading!r} cannot head a definition. Write a name, or a function with distinct "
        'arguments such as "hill(x, k)".'
    )
    try:
        tree = parse(str(heading))
    except ExpressionFault:
        raise fault from None
    arguments = tuple(operand.text for operand in tree.operands if operand.kind == "name")
    if tree.kind not in ("name", "call") or len(set(arguments)) != len(tree.operands):
        raise fault
    return tree.text, Definition(arguments, text)


def _check_distinct(**names_by_role: Sequence[str]) -> None:
    roles: dict[str, str] = {}
    for role, names in names_by_role.items():
        for name in names:
            if name in roles:
                raise InputError(f"'{name}' names both a {roles[name]} and a {role}. Rename one.")
            roles[name] = role


def _text(value: object, what: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"Expected text in quotes for the {what}, not {value!r}.")
    return value
