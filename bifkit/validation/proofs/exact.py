"""A model near one point as smooth expressions with exact coefficients."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import symengine as se
from flint import arb

from bifkit.errors import InputError
from bifkit.model.builtins import Expression
from bifkit.model.conservation import formula, without_conserved_states
from bifkit.model.domain import Domain
from bifkit.model.model import Model
from bifkit.model.system import Law, System
from bifkit.model.values import exact_number
from bifkit.validation.proofs.balls import Ball, NotProved, Program, sign_of

MAX_STATES = 100
_MAX_EXPONENT = 1000


class Smoothing:
    """Puts exact values in for symbols, and takes of each kink the side on which a point lies.

    The results equal the expressions as written wherever all the `guards` are positive.
    """

    def __init__(
        self, values: Mapping[Expression, Expression], point: Mapping[Expression, Ball]
    ) -> None:
        self.guards: list[Expression] = []
        self._point = point
        self._known = dict(values)

    def __call__(self, expression: Expression) -> Expression:
        if expression not in self._known:
            self._known[expression] = self._rebuilt(expression)
        return self._known[expression]

    def _rebuilt(self, expression: Expression) -> Expression:
        if isinstance(expression, se.Piecewise):
            pieces = zip(expression.args[::2], expression.args[1::2], strict=True)
            return next(self(piece) for piece, condition in pieces if self._holds(condition))
        operands = [self(operand) for operand in expression.args]
        if expression.is_Pow and operands[1].is_Rational and abs(operands[1]) > _MAX_EXPONENT:
            raise NotProved(f"Exponents in a proof are limited to {_MAX_EXPONENT}.")
        return expression.func(*operands) if operands else expression

    def _holds(self, condition: Expression) -> bool:
        if condition == se.true:
            return True
        if not isinstance(condition, se.LessThan):
            raise NotProved("The equations hold a condition that a proof cannot follow.")
        margin = self(condition.args[1] - condition.args[0])
        if margin.is_Rational:
            return bool(margin >= 0)
        (value,) = Program([margin], list(self._point))(list(self._point.values()))
        if not (side := sign_of(value)):
            raise NotProved("The point lies on a kink or a step of the equations.")
        self.guards.append(side * margin)
        return side > 0


@dataclass(frozen=True)
class ExactSystem:
    """The rates of the independent `states`, in terms of them and the `free` parameters.

    `lifted` gives every state of the model, and `names`, `guess` and `sizes` belong to `unknowns`.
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

    @property
    def unknowns(self) -> tuple[Expression, ...]:
        return self.states + self.free


def exact_system(
    model: Model, state: Mapping[str, float], free: Mapping[str, float]
) -> ExactSystem:
    equations = model._symbolic
    if equations.derivative_error:
        raise NotProved("The model is a Python function, and a proof needs its expressions.")
    if len(model.states) > MAX_STATES:
        raise NotProved(f"Proofs are limited to {MAX_STATES} states.")
    symbols = dict(zip(model.states, equations.states, strict=True))
    symbols |= zip(model.parameters, equations.parameters, strict=True)
    values = {symbols[k]: v for k, v in model._exact_parameters.items() if k not in free}
    values |= dict.fromkeys(equations.offsets, se.Integer(0))
    guess = {**state, **free}
    smooth = Smoothing(values, {symbols[name]: arb(value) for name, value in guess.items()})
    rates = [smooth(rate) for rate in equations.rates]

    system = _with_laws(model, free)
    eliminated = {equations.states[law.index]: _solved(law, system, rates) for law in system.laws}
    kept = [model.states[index] for index in system.kept]
    widths = dict(zip(model.states, system.domain.width.tolist(), strict=True))
    return ExactSystem(
        states=tuple(symbols[name] for name in kept),
        free=tuple(symbols[name] for name in free),
        rates=tuple(rates[index].xreplace(eliminated) for index in system.kept),
        guards=tuple(guard.xreplace(eliminated) for guard in smooth.guards),
        lifted={name: symbols[name].xreplace(eliminated) for name in model.states},
        laws=tuple(f"{formula(system, law)} = {_total(law, model)}" for law in system.laws),
        names=(*kept, *free),
        guess=tuple(guess[name] for name in (*kept, *free)),
        sizes=tuple(max(widths.get(name, 0.0), abs(guess[name])) or 1.0 for name in (*kept, *free)),
    )


def _with_laws(model: Model, free: Mapping[str, float]) -> System:
    ranges = {name: (value, value + (abs(value) or 1.0) / 8) for name, value in free.items()}
    try:
        return without_conserved_states(System(model, Domain.of(model), ranges))
    except InputError as error:
        raise NotProved(str(error)) from None


def _solved(law: Law, system: System, rates: Sequence[Expression]) -> Expression:
    """The state that a law determines. The law is proved first, for the exact parameters."""
    model = system.model
    weights = [exact_number(coefficient, "a coefficient") for coefficient in law.exact]
    change = se.expand(se.Add(*(w * rate for w, rate in zip(weights, rates, strict=True))))
    if se.expand(change.as_numer_denom()[0]) != 0:
        raise NotProved(f"{formula(system, law)} seems conserved, but not by an exact identity.")
    states = model._symbolic.states
    weighted = se.Add(*(weight * state for weight, state in zip(weights, states, strict=True)))
    return se.expand(states[law.index] - weighted + _total(law, model))


def _total(law: Law, model: Model) -> Expression:
    terms = zip(law.exact, model.states, strict=True)
    return se.Add(*(exact_number(c, k) * exact_number(model.start[k], k) for c, k in terms if c))


def along(
    expressions: Sequence[Expression],
    symbols: Sequence[Expression],
    direction: Sequence[Expression],
) -> list[Expression]:
    """The derivative of each expression in a direction."""
    steps = dict(zip(symbols, direction, strict=True))
    return [
        se.Add(*(expression.diff(s) * steps[s] for s in expression.free_symbols if s in steps))
        for expression in expressions
    ]


def vector(name: str, count: int) -> list[Expression]:
    return [se.Symbol(f"{name}_{index}") for index in range(count)]
