"""The model that users write: equations, parameter values, a domain and a start."""

import copy
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence, Set
from dataclasses import replace
from typing import Any

from bifkit.arrays import Array
from bifkit.errors import InputError
from bifkit.formulas.algebra_systems import text_of
from bifkit.formulas.lags import symbols_for
from bifkit.formulas.quantity import Quantity
from bifkit.formulas.translation import Definition
from bifkit.frozen import FrozenDict
from bifkit.model.arguments import (
    PARAMETER_WORDS,
    START_WORDS,
    DomainLike,
    check_operators,
    checked_claims,
    checked_domain,
    checked_forcing_period,
    exact_values,
)
from bifkit.model.declarations import by_state, check_distinct, formulas, heading_of
from bifkit.model.epidemic_table import derived_from
from bifkit.model.equations import Equations
from bifkit.model.operators import (
    Extension,
    delay_texts,
    formulas_by_state,
    operators_of,
)
from bifkit.model.right_hand_side import RightHandSide
from bifkit.model.symbolic import Symbolic
from bifkit.model.timing import (
    CONTINUOUS,
    DISCRETE,
    checked_angles,
    is_discrete,
    without_index,
    without_outer_mod,
)
from bifkit.model.values import (
    Interval,
    check_name,
    checked_text,
    named,
    nearest_floats,
)
from bifkit.text import assignments, printable, remarks

_INSTEAD = {
    Extension.DELAYS: "With the delays held at 0, it takes the ODE.",
    Extension.ORDERS: "With the orders held at 1, it takes the ODE.",
    Extension.DIFFUSION: "With the diffusion coefficients held at 0, it takes the reaction alone.",
}


class Model:
    """A system of differential equations, or a map. Immutable.

    The arguments are the tables of a model file. A formula is text, or an expression of sympy or
    symengine. One that holds the time t forces the model periodically, and one that holds a past
    value such as `x(t - tau)` makes it a delay equation. Each argument is an attribute too, but for
    `next_generation`.

    Parameters
    ----------
    equations : mapping
        Each state's time derivative, or in a map its next value.
    parameters : mapping, optional
        Each parameter's value. Text such as "8/3" is exact.
    domain : mapping or str, optional
        Where to look: (low, high) for some states. A bound may be infinite, and "non-negative"
        stands for (0, inf), for one state or in place of the whole table.
    definitions : mapping, optional
        Named terms, and functions such as "hill(x, k)".
    start : mapping, optional
        A state. What it settles on is always sought, and it fixes conserved totals.
    title, source, description : str, optional
        Free text.
    claims : sequence of mapping, optional
        Statements for `check_claims`.
    next_generation : mapping, optional
        Adds R0 to the definitions, as in {"new_infections": {"I": "beta*S*I"}}.
    time : {"continuous", "discrete"}, optional
        "discrete" makes it a map.
    angles : mapping, optional
        The period of each state that is an angle, as in {"theta": "2*pi"}.
    forcing_period : float or str, optional
        By default it is read from the formulas.
    orders : mapping, optional
        The orders of Caputo derivatives, as in {"x": "q"}.
    diffusion : mapping, optional
        Each state's diffusion coefficient.
    length : float or str, optional
        With diffusion, that of an interval with no flux at its ends; by default the whole line.

    Attributes
    ----------
    states : tuple of str
        In the order of the equations.
    delays : tuple of str
        The delays that the formulas hold.
    notes, warnings : tuple of str
        What bifkit decided for you; where a file may not mean what it says.

    Examples
    --------
    >>> import bifkit as bk
    >>> model = bk.Model({"x": "r*x - x^3"}, parameters={"r": -1}, domain={"x": (-2, 2)})
    >>> model.states, model.parameters["r"]
    (('x',), -1.0)
    """

    states: tuple[str, ...]
    equations: Mapping[str, str]
    definitions: Mapping[str, str]
    parameters: Mapping[str, float]
    domain: Mapping[str, Interval]
    start: Mapping[str, float]
    time: str
    angles: Mapping[str, float]
    forcing_period: str | None
    delays: tuple[str, ...]
    orders: Mapping[str, str]
    diffusion: Mapping[str, str]
    length: str | None
    title: str
    source: str
    description: str
    claims: tuple[Mapping[str, Any], ...]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _symbolic: Symbolic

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
        time: str | None = None,
        angles: Mapping[str, float | str] | None = None,
        forcing_period: float | str | None = None,
        orders: Mapping[str, float | str] | None = None,
        diffusion: Mapping[str, float | str] | None = None,
        length: float | str | None = None,
    ) -> None:
        rates, terms = by_state(equations), named(definitions, "the definitions")
        names = [check_name(name, "a parameter") for name in named(parameters, "the parameters")]
        headings = [heading_of(heading) for heading in terms]
        check_distinct(state=list(rates), parameter=names, definition=[h[0] for h in headings])
        taken = {*rates, *names, *(name for name, _ in headings)}
        texts = formulas(rates, taken, "the equations")
        written, notes = formulas(terms, taken, "the definitions"), tuple[str, ...]()
        turns = checked_angles(angles, texts)
        if is_map := is_discrete(time, named(equations, "the equations")):
            texts, written = (
                FrozenDict((k, without_index(text, texts)) for k, text in table.items())
                for table in (without_outer_mod(texts, nearest_floats(turns)), written)
            )
        about = {"title": title, "source": source, "description": description}
        self.__dict__.update(
            {k: checked_text(v, f"the {k}") for k, v in about.items()},
            claims=checked_claims(claims),
        )
        exact = exact_values(parameters, names, PARAMETER_WORDS)
        bounds = checked_domain(domain, texts)
        exact_start, values = exact_values(start, texts, START_WORDS), nearest_floats(exact)
        defined = {
            name: Definition(arguments, text)
            for (name, arguments), text in zip(headings, written.values(), strict=True)
        }
        period = checked_forcing_period(forcing_period, texts, values, defined, is_map)
        if next_generation is not None and (is_map or period):
            kind = "a map" if is_map else "a periodically forced model"
            raise InputError(f"R0 is not derived for {kind}. Write it under [definitions].")
        if next_generation is not None:
            name, formula, note = derived_from(next_generation, texts, values, defined)
            defined[name] = Definition((), formula)
            written, notes = FrozenDict({**written, name: formula}), (note,)
        parsed = Equations.parse(texts, names, defined, is_map, period)
        delays = parsed.delayed.delays if parsed.delayed else ()
        tables = {
            "orders": formulas_by_state(orders, texts, taken, "the orders"),
            "diffusion": formulas_by_state(diffusion, texts, taken, "the diffusion"),
        }
        if length is not None:
            length = formulas({"length": length}, taken, "the model")["length"]
        operators = operators_of(texts, names, defined, delays, **tables, length=length)
        if operators:
            check_operators(operators, values, is_map, period)
        self.__dict__.update(
            tables,
            delays=delay_texts(delays, names),
            length=length,
            states=tuple(texts),
            equations=texts,
            definitions=written,
            parameters=values,
            domain=bounds,
            start=nearest_floats(exact_start),
            time=DISCRETE if is_map else CONTINUOUS,
            angles=nearest_floats(turns),
            forcing_period=period,
            notes=notes,
            _symbolic=Symbolic(tuple(texts), parsed, defined, exact, exact_start, turns, operators),
        )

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
        time: str | None = None,
        angles: Mapping[str, float | str] | None = None,
        forcing_period: None = None,
        orders: Mapping[str, float | str] | None = None,
        diffusion: Mapping[str, float | str] | None = None,
        length: float | str | None = None,
    ) -> "Model":
        """The model whose rates, or for a map its next values, come from a Python function.

        A function written with NumPy is traced to formulas, which have exact derivatives. Any other
        gets numerical derivatives and wider error estimates, and `notes` says why.

        Parameters
        ----------
        function : callable
            Called as `function(state, parameters)`, with an array and a mapping by name.
        states : sequence of str
            The names of the array's entries.
        parameters, domain, start, title, source, description, claims, time, angles
            As for `Model`.
        forcing_period : None
            The function gets no time, so anything else is refused.
        orders, diffusion, length
            As for `Model`.

        Returns
        -------
        Model
            The model.

        Examples
        --------
        >>> import bifkit as bk
        >>> def rates(state, p):
        ...     return [p["r"] - state[0] ** 2]
        >>> model = bk.Model.from_function(rates, ["x"], {"r": 4}, {"x": (0, 5)})
        >>> bk.find_equilibria(model)[0]
        <stable node at x = 2>
        """
        from bifkit.model.differences import Changes, NumericalEquations
        from bifkit.model.python_function import PythonFunction, typical_sizes, untraced_note

        if not callable(function):
            raise InputError(f"Expected a function f(state, parameters), not {function!r}.")
        if isinstance(states, str | Set) or not isinstance(states, Iterable):
            raise InputError(f"Expected a list of names for the states, not {states!r}.")
        if forcing_period is not None:
            raise InputError(
                "A Python function gets no time, so it cannot be forced. Write formulas with t."
            )
        names = [check_name(name, "a state") for name in states]
        check_distinct(state=names)

        def build(
            equations: Mapping[str, str], definitions: Mapping[str, str], time: str | None = time
        ) -> Model:
            about: dict[str, Any] = {"title": title, "source": source, "description": description}
            about |= {"definitions": definitions, "start": start, "claims": claims}
            about |= {"orders": orders, "diffusion": diffusion, "length": length}
            return cls(equations, parameters, domain, time=time, angles=angles, **about)

        outline = build(dict.fromkeys(names, "0"), {})
        rates = PythonFunction(function, outline.states, tuple(outline.parameters))
        rates.check(outline)
        try:
            traced = build(*rates.formulas(), CONTINUOUS)
            rates.confirm(traced._symbolic.equations, outline)
        except Exception as error:  # users' code can fail in any way on traced numbers
            changes: Any = Changes(rates) if outline.time == DISCRETE else rates
            numerical = NumericalEquations(changes, len(names), typical_sizes(outline))
            shown = amended(outline, equations=rates.as_calls(), notes=(untraced_note(error),))
            return with_symbolic(shown, equations=numerical)
        return build(traced.equations, traced.definitions) if outline.time == DISCRETE else traced

    def evaluate(self, formula: str, state: Mapping[str, float] | None = None) -> float:
        """Works out a formula in the model's names.

        Parameters
        ----------
        formula : str
            In the parameters and definitions, such as "R0", and in any states given.
        state : mapping, optional
            The values of the states that it holds.

        Returns
        -------
        float
            Its value.

        Examples
        --------
        >>> import bifkit as bk
        >>> round(bk.load_model("sir").evaluate("beta/(gamma + mu)"), 9)
        2.5
        """
        quantity = self._symbolic.quantity(formula)
        values = {**self.parameters, **self.with_start(state or {}).start}
        if missing := [k for k in quantity.names if k in self.states and k not in (state or {})]:
            raise InputError(f"The formula depends on {', '.join(missing)}. Give a state.")
        return float(quantity(values))

    def rates(self, t: Any, y: Any = None) -> Array:
        """The right-hand side, as a function that scipy accepts.

        It takes (t, y) as `solve_ivp` calls it, (y, t) as `odeint` does, or y alone as `root` does.
        A model with delays, fractional orders or diffusion refuses.

        Parameters
        ----------
        t : float
            The time. Only a forced model needs it.
        y : array or mapping
            The state, in the order of `states` or by name. Each column of a matrix is one.

        Returns
        -------
        numpy.ndarray
            The time derivatives, or for a map the next values, in the order of `states`.

        Examples
        --------
        >>> import bifkit as bk
        >>> from scipy.integrate import solve_ivp
        >>> model = bk.Model({"x": "-k*x"}, {"k": 2})
        >>> run = solve_ivp(model.rates, (0, 1), [1], "Radau", jac=model.jacobian, rtol=1e-8)
        >>> print(f"{run.y[0, -1]:.4f}")  # exp(-2)
        0.1353
        """
        function = right_hand_side(check_is_ode(self, "A function for scipy"))
        return function.rates(*function.time_and_state(t, y))

    def jacobian(self, t: Any, y: Any = None) -> Array:
        """The Jacobian of `rates`, as a function that scipy accepts.

        Parameters
        ----------
        t, y
            As for `rates`, with one state at a time.

        Returns
        -------
        numpy.ndarray
            Entry [i, j] is the derivative of equation i by state j.

        Examples
        --------
        >>> import bifkit as bk
        >>> bk.Model({"x": "x*y", "y": "x - y"}).jacobian([2, 3]).tolist()
        [[3.0, 2.0], [1.0, -1.0]]
        """
        function = right_hand_side(check_is_ode(self, "A function for scipy"))
        return function.jacobian(*function.time_and_state(t, y))

    def in_terms_of(self, definition: str, via: str | None = None) -> "Model":
        """Makes a definition such as R0 a parameter.

        Parameters
        ----------
        definition : str
            Its name.
        via : str, optional
            The parameter that gives way to it. By default that is a rate of transmission or its
            like, and `notes` names it.

        Returns
        -------
        Model
            A copy in which `via` is a definition.

        Examples
        --------
        >>> import bifkit as bk
        >>> model = bk.Model({"I": "g*(R0 - 1)*I"}, {"b": 3, "g": 2}, definitions={"R0": "b/g"})
        >>> dict(model.in_terms_of("R0", via="b").parameters)
        {'R0': 1.5, 'g': 2.0}
        """
        # Few models come here, and flint takes a tenth of a second to load.
        from bifkit.model.inversion import solved_for

        name, old = definition, self._symbolic
        via, formula = solved_for(old, name, via)
        value = Quantity.read(name, name, old.parameters, old.definitions).expression
        exact = dict((name, value) if k == via else (k, v) for k, v in old.parameters.items())
        terms = {k: v for k, v in self.definitions.items() if k.strip() != name} | {via: formula}
        new = Model(self.equations, nearest_floats(exact), definitions=terms, **timing_of(self))
        notes = (*self.notes, f"{name} is varied through {via} = {formula}.")
        return with_symbolic(
            amended(self, parameters=new.parameters, definitions=new.definitions, notes=notes),
            equations=new._symbolic.equations,
            definitions=new._symbolic.definitions,
            operators=new._symbolic.operators,
            parameters=exact,
            exchanges=(*old.exchanges, (old, name, via)),
        )

    def with_parameters(self, values: Mapping[str, float | str]) -> "Model":
        """Changes some parameters.

        Parameters
        ----------
        values : mapping
            The new values by name. Text such as "8/3" is exact.

        Returns
        -------
        Model
            A copy, which shares the compiled functions.

        Examples
        --------
        >>> import bifkit as bk
        >>> bk.load_model("fold").with_parameters({"r": 2}).parameters["r"]
        2.0
        """
        exact = exact_values(values, self.parameters, PARAMETER_WORDS)
        model = amended(self, parameters=FrozenDict({**self.parameters, **nearest_floats(exact)}))
        return with_symbolic(model, parameters={**self._symbolic.parameters, **exact})

    def with_domain(self, bounds: DomainLike) -> "Model":
        """Changes the bounds of some states.

        Parameters
        ----------
        bounds : mapping or str
            As the `domain` of `Model`.

        Returns
        -------
        Model
            A copy, which shares the compiled functions.

        Examples
        --------
        >>> import bifkit as bk
        >>> bk.load_model("fold").with_domain("non-negative").domain["x"]
        (0.0, inf)
        """
        model = amended(
            self, domain=FrozenDict({**self.domain, **checked_domain(bounds, self.states)})
        )
        equations: Any = self._symbolic.equations
        if equations.derivative_error:
            from bifkit.model.python_function import typical_sizes

            # The steps of the differences follow the domain.
            return with_symbolic(model, equations=replace(equations, sizes=typical_sizes(model)))
        return model

    def with_start(self, state: Mapping[str, float | str]) -> "Model":
        """Changes the starting values of some states.

        Parameters
        ----------
        state : mapping
            The new values by name.

        Returns
        -------
        Model
            A copy, which shares the compiled functions.

        Examples
        --------
        >>> import bifkit as bk
        >>> dict(bk.load_model("sir").with_start({"I": 0.001}).start)
        {'S': 0.99, 'I': 0.001}
        """
        exact = exact_values(state, self.states, START_WORDS)
        model = amended(self, start=FrozenDict({**self.start, **nearest_floats(exact)}))
        return with_symbolic(model, start={**self._symbolic.start, **exact})

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(
            "A model is immutable. Use with_parameters, with_domain or with_start."
        )

    def __repr__(self) -> str:
        lines = [self.title] if self.title else []
        lines += formula_lines(self)
        if self.parameters:
            lines.append(assignments(self.parameters, most=100))
        return printable("\n".join(lines + remarks(self.notes, self.warnings)))

    def _repr_latex_(self) -> str | None:
        from bifkit.formulas.typesetting import model_latex

        if self._symbolic.equations.derivative_error:
            return None
        return model_latex(
            self.equations,
            self.definitions,
            self.parameters,
            self.time == DISCRETE,
            self.orders,
            self.diffusion,
        )


def symbolic(model: Model) -> Symbolic:
    """A function and no attribute, so that users do not come to rely on it."""
    return model._symbolic


def right_hand_side(model: Model) -> RightHandSide:
    is_forced = model.forcing_period is not None
    return RightHandSide(model._symbolic, model.parameters, model.time == DISCRETE, is_forced)


def timing_of(model: Model) -> dict[str, Any]:
    """The arguments that make another model of the same kind."""
    angles = {name: text_of(period, (), name) for name, period in model._symbolic.angles.items()}
    timing = {"time": model.time, "angles": angles, "forcing_period": model.forcing_period}
    further = {"orders": model.orders, "diffusion": model.diffusion, "length": model.length}
    return timing | {key: value for key, value in further.items() if value}


def formula_lines(model: Model) -> list[str]:
    heading = "(n+1)" if model.time == DISCRETE else "'"
    sides = {name: f"D^({order}) {name}" for name, order in model.orders.items()}
    spreads = {name: f" + ({d})*laplacian({name})" for name, d in model.diffusion.items()}
    lines = [
        f"{sides.get(name, name + heading)} = {text}{spreads.get(name, '')}"
        for name, text in model.equations.items()
    ]
    lines += [f"on an interval of length {model.length}"] * bool(model.length)
    lines += [f"{name} = {text}" for name, text in model.definitions.items()]
    return lines + [f"{x} is an angle of period {p}" for x, p in timing_of(model)["angles"].items()]


def amended(model: Model, **attributes: Any) -> Model:
    """A copy with these attributes, which are not checked."""
    changed = copy.copy(model)
    changed.__dict__.update(attributes)
    return changed


def with_symbolic(model: Model, **parts: Any) -> Model:
    return amended(model, _symbolic=replace(model._symbolic, **parts))


def is_stepwise(model: Model) -> bool:
    """Whether it is seen in steps: a map, or a forced model once in each period."""
    return model.time == DISCRETE or model.forcing_period is not None


def is_plain_ode(model: Model) -> bool:
    return not (is_stepwise(model) or model.angles or model._symbolic.operators)


def declared_extension(model: Model) -> Extension | None:
    return operators.extension if (operators := model._symbolic.operators) else None


def extension_of(model: Model, free: Collection[str] = ()) -> Extension | None:
    """None also where the parameters that are not free leave the ODE, as a delay of 0 does."""
    if (operators := model._symbolic.operators) is None:
        return None
    symbols, exact = symbols_for((), model.parameters), model._symbolic.parameters
    fixed = {symbols[name]: value for name, value in exact.items() if name not in free}
    return None if operators.are_idle(fixed) else operators.extension


def check_is_ode(model: Model, what: str, free: Collection[str] = ()) -> Model:
    """Refuses what would treat a model with delays, orders or diffusion as an ODE."""
    if extension := extension_of(check_model(model), free):
        raise InputError(
            f"{what} is not available for a model with {extension.value}. {_INSTEAD[extension]}"
        )
    return model


def check_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"Expected a model, not {model!r}. Make one with Model or load_model.")
    return model
