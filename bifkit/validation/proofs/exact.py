"""A model near one point as smooth expressions with exact coefficients."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import symengine as se
from flint import arb

from bifkit.errors import InputError
from bifkit.formulas.exact.balls import NotProved, Program
from bifkit.formulas.exact.rational import vanishes
from bifkit.formulas.expression import Expression, Expressions
from bifkit.formulas.lags import symbols_for
from bifkit.model.characteristic import neutral_eigenvalue
from bifkit.model.equations import Equations
from bifkit.model.model import Model, declared_extension, symbolic
from bifkit.model.timing import DISCRETE, PHASE
from bifkit.model.values import exact_number
from bifkit.rounding import HUGE
from bifkit.system.conservation import formula, without_conserved_states
from bifkit.system.domain import Domain, all_states
from bifkit.system.system import Law, System
from bifkit.validation.proofs.smoothing import Smoothing

MAX_STATES = 100
# The formula of an iterated map can double in length with each step.
_MOST_STEPS = 8
# A conservation law is sought over a range of each free parameter, this share of its value wide.
_LAW_RANGE = 1 / 8


@dataclass(frozen=True)
class ExactSystem:
    """The rates of the independent `states`, in terms of them and the `free` parameters.

    `lifted` gives every state of the model, and `names`, `guess` and `sizes` belong to `unknowns`.
    The rates of a map are the changes over a step, less the whole turns made at the guess.
    """

    states: tuple[Expression, ...]
    free: tuple[Expression, ...]
    rates: tuple[Expression, ...]
    guards: tuple[Expression, ...]
    lifted: Mapping[str, Expression]
    laws: tuple[str, ...]
    names: tuple[str, ...]
    guess: tuple[float, ...]
    sizes: tuple[float, ...]
    is_map: bool
    # The eigenvalue of a direction in which nothing moves.
    neutral: int
    # Of the angles, by their index in `states`.
    periods: Mapping[int, Expression]

    @property
    def unknowns(self) -> tuple[Expression, ...]:
        return self.states + self.free

    @cached_property
    def jacobian(self) -> list[list[Expression]]:
        """Of the rates, or of a map's next values."""
        return [
            [rate.diff(state) + self.neutral * (i == j) for j, state in enumerate(self.states)]
            for i, rate in enumerate(self.rates)
        ]

    @property
    def turn_guards(self) -> list[Expression]:
        """Where these are positive, no fixed point of a map makes other turns than the guess."""
        periods = self.periods.items() if self.is_map else ()
        return [period + side * self.rates[i] for i, period in periods for side in (1, -1)]

    @property
    def residuals(self) -> list[Expression]:
        """They vanish at every equilibrium, whatever turns a map makes there."""
        return [
            se.sin(se.pi * rate / self.periods[i]) if self.is_map and i in self.periods else rate
            for i, rate in enumerate(self.rates)
        ]


def exact_equations(model: Model) -> Equations:
    if model.forcing_period:
        raise NotProved("The model is periodically forced, and has no equilibria to prove.")
    return _provable_equations(model)


def _provable_equations(model: Model) -> Equations:
    equations = symbolic(model).equations
    if extension := declared_extension(model):
        raise NotProved(f"Proofs do not cover a model with {extension.value}.")
    if equations.derivative_error:
        raise NotProved("The model is a Python function, and a proof needs its expressions.")
    if equations.has_assumed_a_tie:
        raise NotProved("A step of the equations lies too close to a constant to be decided.")
    if len(model.states) > MAX_STATES:
        raise NotProved(f"Proofs are limited to {MAX_STATES} states.")
    return equations


def fixed_values(model: Model, free: Collection[str]) -> dict[Expression, Expression]:
    """The exact value of each symbol that is neither a state nor a free parameter."""
    symbols = symbols_for(model.states, model.parameters)
    values = {symbols[k]: v for k, v in symbolic(model).parameters.items() if k not in free}
    return values | dict.fromkeys(_provable_equations(model).offsets, se.Integer(0))


def exact_system(
    model: Model, state: Mapping[str, float], free: Mapping[str, float]
) -> ExactSystem:
    """Near this state, and these values of the free parameters."""
    equations, symbols = exact_equations(model), symbols_for(model.states, model.parameters)
    point = {symbols[name]: arb(value) for name, value in {**state, **free}.items()}
    smooth, angles = Smoothing(fixed_values(model, free), point), symbolic(model).angles
    rates = [smooth(rate) for rate in equations.rates]
    if model.time == DISCRETE:
        for index, period in zip(map(model.states.index, angles), angles.values(), strict=True):
            rates[index] -= period * _turns(rates[index] / period, point)
    return _reduced(model, rates, smooth.guards, state, free)


def whole_system(model: Model, free: Mapping[str, float]) -> ExactSystem:
    """With both sides of each kink, no turns taken off, and the phase of a forcing as an angle."""
    rates = map(Smoothing(fixed_values(model, free), None), _provable_equations(model).rates)
    return _reduced(model, list(rates), [], dict.fromkeys(all_states(model), 0.0), free)


def _reduced(
    model: Model,
    rates: Expressions,
    guards: Expressions,
    state: Mapping[str, float],
    free: Mapping[str, float],
) -> ExactSystem:
    """Without the states that conservation laws determine."""
    names, states, guess = all_states(model), symbolic(model).equations.states, {**state, **free}
    symbols = symbols_for(model.states, model.parameters) | dict(zip(names, states, strict=True))
    system = _with_laws(model, free)
    eliminated = {states[law.index]: _solved(law, system, rates) for law in system.laws}
    reduced = Smoothing(eliminated, None)
    kept = [names[index] for index in system.kept]
    widths = dict(zip(names, system.domain.width.tolist(), strict=True))
    periods = {**symbolic(model).angles, PHASE: se.Integer(1)}
    return ExactSystem(
        states=tuple(symbols[name] for name in kept),
        free=tuple(symbols[name] for name in free),
        rates=tuple(reduced(rates[index]) for index in system.kept),
        guards=tuple(map(reduced, guards)),
        lifted={name: reduced(symbols[name]) for name in model.states},
        laws=tuple(f"{formula(system, law)} = {_total(law, model)}" for law in system.laws),
        names=(*kept, *free),
        guess=tuple(guess[name] for name in (*kept, *free)),
        sizes=tuple(max(widths.get(name, 0.0), abs(guess[name])) or 1.0 for name in (*kept, *free)),
        is_map=model.time == DISCRETE,
        neutral=neutral_eigenvalue(model),
        periods={index: periods[name] for index, name in enumerate(kept) if name in periods},
    )


def iterated(system: ExactSystem, steps: int) -> ExactSystem:
    """Of a map, with so many steps taken as one. Its fixed points are the cycles of that period."""
    if steps > 1 and (system.guards or steps > _MOST_STEPS):
        raise NotProved("The iterated map has kinks, or is too long to write out.")
    images = points = [rate + x for rate, x in zip(system.rates, system.states, strict=True)]
    for _ in range(steps - 1):
        points = list(map(Smoothing(dict(zip(system.states, points, strict=True)), {}), images))
    changes = (point - x for point, x in zip(points, system.states, strict=True))
    return replace(system, rates=tuple(changes)) if steps > 1 else system


def _turns(share: Expression, point: Mapping[Expression, arb]) -> int:
    """The nearest whole number. Nothing rests on it: with a wrong one there is no solution."""
    (value,) = Program([share], list(point))(list(point.values()))
    return round(float(value)) if abs(value) < HUGE else 0


def _with_laws(model: Model, free: Mapping[str, float]) -> System:
    ranges = {k: (value, value + (abs(value) or 1.0) * _LAW_RANGE) for k, value in free.items()}
    try:
        return without_conserved_states(System(model, Domain.of(model), ranges))
    except InputError as error:
        raise NotProved(str(error)) from None


def _solved(law: Law, system: System, rates: Expressions) -> Expression:
    """The state that a law determines. The law is proved first, for the exact parameters."""
    model = system.model
    weights = [exact_number(coefficient, "a coefficient") for coefficient in law.exact]
    pairs = zip(weights, rates, strict=True)
    if not vanishes(se.Add(*(term for pair in pairs for term in terms_of(*pair)))):
        raise NotProved(f"{formula(system, law)} seems conserved, but not by an exact identity.")
    states = symbolic(model).equations.states
    weighted = se.Add(*(weight * state for weight, state in zip(weights, states, strict=True)))
    return se.expand(states[law.index] - weighted + _total(law, model))


def terms_of(weight: Expression, rate: Expression) -> Iterator[Expression]:
    """So that a flux cancels as it stands, before all are brought to one denominator."""
    if rate.is_Mul and len(rate.args) == 2 and rate.args[0].is_Rational:
        yield from terms_of(weight * rate.args[0], rate.args[1])
    elif rate.is_Add:
        for term in rate.args:
            yield from terms_of(weight, term)
    else:
        yield weight * rate


def _total(law: Law, model: Model) -> Expression:
    terms = zip(law.exact, model.states, strict=False)
    return se.Add(*(exact_number(c, k) * symbolic(model).start[k] for c, k in terms if c))


def along(
    expressions: Expressions, symbols: Expressions, direction: Expressions
) -> list[Expression]:
    """The derivative of each expression in a direction."""
    steps = dict(zip(symbols, direction, strict=True))
    return [
        se.Add(*(expression.diff(s) * steps[s] for s in expression.free_symbols if s in steps))
        for expression in expressions
    ]


def vector(name: str, count: int) -> list[Expression]:
    return [se.Symbol(f"{name}_{index}") for index in range(count)]
