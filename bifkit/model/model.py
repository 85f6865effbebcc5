"""The model that users write: equations, parameter values, a domain and a start."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from typing import Any

from bifkit.errors import InputError
from bifkit.frozen import FrozenDict
from bifkit.model import upward
from bifkit.model.builtins import Expression
from bifkit.model.declarations import by_state, check_distinct, formulas, heading_of
from bifkit.model.epidemic_table import derived_from
from bifkit.model.equations import Equations, symbols_for
from bifkit.model.quantity import Quantity
from bifkit.model.translation import Definition
from bifkit.model.values import (
    Interval,
    check_known,
    check_name,
    checked_bounds,
    exact_number,
    named,
    nearest_float,
)
from bifkit.text import assignments, printable

DomainLike = Mapping[str, Sequence[float | str] | str] | str


class Model:
    """An autonomous system of ODEs. Immutable.

    >>> Model({"x": "r*x - x^3"}, parameters={"r": -1}, domain={"x": (-2, 2)}).states
    ('x',)

    `equations` gives each state's time derivative. `definitions` names terms and functions such
    as "hill(x, k)". `domain` says where to look. A bound may be infinite, and "non-negative"
    stands for (0, inf), for one state or in place of the whole table. What `start` settles on is
    always sought, and it fixes conserved totals. A formula is text, or an expression of sympy or
    symengine. `next_generation`, such as {"new_infections": {"I": "beta*S*I"}}, adds R0 to the
    definitions. `notes` says what bifkit decided for you, and `warnings` where a file may not mean
    what it says.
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
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    # The states that the file calls amounts of something, such as SBML's species.
    _amounts: tuple[str, ...] = ()
    # For each definition that became a parameter: the model before, its name, and the parameter.
    _exchanges: tuple[tuple["Model", str, str], ...] = ()
    _symbolic: Equations
    _defined: Mapping[str, Definition]
    _exact_parameters: Mapping[str, Expression]
    _exact_start: Mapping[str, Expression]

    def __init__(
        self,
        equations: Mapping[Any, Any],
        parameters: Mapping[str, float | str] | None = None,
        domain: DomainLike | None = None,
        *,
        definitions: Mapping[Any, Any] | None = None,
        start: Mapping[str, float] | None = None,
        title: str = "",
        source: str = "",
        description: str = "",
        claims: Sequence[Mapping[str, Any]] = (),
        next_generation: Mapping[str, Any] | None = None,
    ) -> None:
        rates, terms = by_state(equations), named(definitions, "the definitions")
        names = [check_name(name, "a parameter") for name in named(parameters, "the parameters")]
        headings = [heading_of(heading) for heading in terms]
        check_distinct(state=list(rates), parameter=names, definition=[h[0] for h in headings])
        taken = {*rates, *names, *(name for name, _ in headings)}
        self.__dict__.update(
            states=tuple(rates),
            equations=formulas(rates, taken, "the equations"),
            definitions=formulas(terms, taken, "the definitions"),
            parameters=dict.fromkeys(names),
            domain=FrozenDict(),
            start=FrozenDict(),
            title=_text(title, "title"),
            source=_text(source, "source"),
            description=_text(description, "description"),
            claims=_claims(claims),
            _exact_parameters={},
            _exact_start={},
        )
        self._set_parameters(parameters)
        self._set_domain(domain)
        self._set_start(start)
        defined = {
            name: Definition(arguments, text)
            for (name, arguments), text in zip(headings, self.definitions.values(), strict=True)
        }
        if next_generation is not None:
            derived = derived_from(next_generation, self.equations, self.parameters, defined)
            defined[derived.name] = Definition((), derived.formula)
            written = FrozenDict({**self.definitions, derived.name: derived.formula})
            self.__dict__.update(definitions=written, notes=(derived.note,))
        self.__dict__["_defined"] = defined
        self.__dict__["_symbolic"] = Equations.parse(self.equations, names, defined)

    @classmethod
    def from_function(
        cls,
        function: Callable[[Any, Mapping[str, Any]], Any],
        states: Sequence[str],
        parameters: Mapping[str, float | str] | None = None,
        domain: DomainLike | None = None,
        *,
        start: Mapping[str, float] | None = None,
        title: str = "",
        source: str = "",
        description: str = "",
        claims: Sequence[Mapping[str, Any]] = (),
    ) -> "Model":
        """The model whose rates are `function(state, parameters)`.

        `state` is an array in the order of `states`, and `parameters` maps names to values.
        A function written with NumPy is traced to formulas, which have exact derivatives. Any
        other gets numerical derivatives and wider error estimates, and `notes` says why.
        """
        from bifkit.model.python_function import PythonFunction

        if not callable(function):
            raise InputError(f"Expected a function f(state, parameters), not {function!r}.")
        if isinstance(states, str | Set) or not isinstance(states, Iterable):
            raise InputError(f"Expected a list of names for the states, not {states!r}.")
        names = [check_name(name, "a state") for name in states]
        check_distinct(state=names)

        def build(equations: Mapping[str, str], definitions: Mapping[str, str]) -> Model:
            about: dict[str, Any] = {"title": title, "source": source, "description": description}
            about |= {"definitions": definitions, "start": start, "claims": claims}
            return cls(equations, parameters, domain, **about)

        outline = build(dict.fromkeys(names, "0"), {})
        return PythonFunction(function, outline.states, tuple(outline.parameters)).model(
            outline, build
        )

    def evaluate(self, formula: str, state: Mapping[str, float] | None = None) -> float:
        """A formula in the parameters and definitions, such as "R0", and in the `state` given."""
        quantity = self._quantity(formula)
        values = {**self.parameters, **self.with_start(state or {}).start}
        if missing := [k for k in quantity.names if k in self.states and k not in (state or {})]:
            raise InputError(f"The formula depends on {', '.join(missing)}. Give a state.")
        return float(quantity(values))

    def in_terms_of(self, definition: str, via: str | None = None) -> "Model":
        """A copy in which a definition such as R0 is a parameter, in place of the parameter `via`.

        By default that is a rate of transmission or its like, and `notes` names it.
        """
        from bifkit.model.inversion import in_terms_of

        return in_terms_of(self, definition, via)

    def _definition_in_parameters(self, name: str) -> Quantity:
        plain = [key for key, definition in self._defined.items() if not definition.arguments]
        quantity = self._quantity(check_known(name, plain, "a definition"))
        if states := [key for key in quantity.names if key in self.states]:
            raise InputError(f"{name} depends on the state {states[0]}, not on parameters alone.")
        return quantity

    def _quantity(
        self, text: str, where: str = "the formula", further: Sequence[str] = ()
    ) -> Quantity:
        """`further` names may stand in it beside the model's own."""
        if not isinstance(text, str):
            raise InputError(f"Expected text in quotes for {where}, not {text!r}.")
        symbols = symbols_for(self.states, [*self.parameters, *further])
        return Quantity.read(text, where, symbols, self._defined)

    def _changed(self, **attributes: Any) -> "Model":
        model = copy.copy(self)
        model.__dict__.update(attributes)
        return model

    def with_parameters(self, values: Mapping[str, float | str]) -> "Model":
        """A copy with some parameters changed. It shares the compiled functions."""
        model = copy.copy(self)
        model._set_parameters(values)
        return model

    def with_domain(self, bounds: DomainLike) -> "Model":
        """A copy with the bounds of some states changed."""
        model = copy.copy(self)
        model._set_domain(bounds)
        if model._symbolic.derivative_error:
            from bifkit.model.python_function import with_fitted_steps

            return with_fitted_steps(model)
        return model

    def with_start(self, state: Mapping[str, float | str]) -> "Model":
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

    def _set_domain(self, given: DomainLike | None) -> None:
        if isinstance(given, str):
            given = dict.fromkeys(self.states, checked_bounds(given, "the domain"))
        checked = {
            check_known(name, self.states, "a state"): checked_bounds(ends, f"the domain of {name}")
            for name, ends in named(given, "the domain").items()
        }
        self.__dict__["domain"] = FrozenDict({**self.domain, **checked})

    def _set_start(self, state: Mapping[str, float | str] | None) -> None:
        exact = {
            check_known(name, self.states, "a state"): exact_number(value, f"the start of {name}")
            for name, value in named(state, "the start").items()
        }
        rounded = {name: nearest_float(value) for name, value in exact.items()}
        self.__dict__["_exact_start"] = {**self._exact_start, **exact}
        self.__dict__["start"] = FrozenDict({**self.start, **rounded})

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
        lines += [*self.notes, *(f"Warning: {text}" for text in self.warnings)]
        return printable("\n".join(lines))

    def _repr_latex_(self) -> str | None:
        return None if self._symbolic.derivative_error else upward.latex(self)


def check_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"Expected a model, not {model!r}. Make one with Model or load_model.")
    return model


def _claims(claims: object) -> tuple[Mapping[str, Any], ...]:
    if not isinstance(claims, Iterable) or isinstance(claims, Mapping):
        raise InputError(f"Expected a list of claims, not {claims!r}.")
    return tuple(FrozenDict(copy.deepcopy(named(claim, "a claim"))) for claim in claims)


def _text(value: object, what: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"Expected text in quotes for the {what}, not {value!r}.")
    return value
