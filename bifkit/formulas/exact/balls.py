"""Evaluating symbolic expressions on balls, so that the true value lies in the result."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add, methodcaller, mul
from typing import Any

import symengine as se
from flint import arb, fmpq

from bifkit.formulas.expression import Expression, Expressions

# An arb or an acb. Comparing two is true only if it holds for every pair of numbers in them.
Ball = Any
# An operation, and the expressions that are its operands.
Step = tuple[Callable[..., Any], Expressions]


class NotProved(Exception):
    """A step of a proof could not be made. The message is a sentence that says which."""


def rational(number: Expression) -> fmpq:
    return fmpq(*map(int, number.get_num_den()))


def between(low: Ball, high: Ball) -> Ball:
    return arb(low).union(arb(high))


def sign_of(ball: Ball) -> int:
    """1 or -1, or 0 where the ball does not decide."""
    return int(ball > 0) - int(ball < 0)


class Program:
    """Expressions as a list of operations, each shared subexpression once.

    Every operation gives NaN unless it is analytic all over its arguments, and NaN reaches the
    result. A finite result therefore proves that the expression is analytic on the box.
    """

    def __init__(
        self,
        expressions: Expressions,
        symbols: Expressions,
        step_for: Callable[[Expression], Step] | None = None,
    ) -> None:
        """`step_for` gives the operations in another arithmetic than that of balls."""
        self._step_for = step_for or _operation
        self._slots = {symbol: slot for slot, symbol in enumerate(symbols)}
        self._steps: list[tuple[Callable[..., Ball], list[int]]] = []
        self._results = [self._slot(expression) for expression in expressions]

    def __call__(self, values: Sequence[Ball]) -> list[Ball]:
        slots = list(values)
        for operation, operands in self._steps:
            slots.append(operation(*[slots[slot] for slot in operands]))
        return [slots[slot] for slot in self._results]

    def __len__(self) -> int:
        return len(self._steps)

    @property
    def parts(self) -> Expressions:
        return list(self._slots)

    def _slot(self, expression: Expression) -> int:
        if expression not in self._slots:
            operation, operands = self._step_for(expression)
            self._steps.append((operation, [self._slot(operand) for operand in operands]))
            self._slots[expression] = len(self._slots)
        return self._slots[expression]


def _operation(expression: Expression) -> Step:
    if expression.is_Rational:
        exact = rational(expression)
        return lambda: arb(exact), ()
    if expression == se.pi:
        return arb.pi, ()
    if expression == se.E:
        return arb.const_e, ()
    if expression.is_Add:
        return lambda *terms: reduce(add, terms), expression.args
    if expression.is_Mul:
        return lambda *factors: reduce(mul, factors), expression.args
    if expression.is_Pow:
        base, exponent = expression.args
        if exponent.is_Integer:
            count = int(exponent)
            return lambda x: _whole_power(x, count), (base,)
        if base == se.E:
            return _analytic(methodcaller("exp")), (exponent,)
        return _analytic(lambda x, y: (y * x.log()).exp()), (base, exponent)
    name = type(expression).__name__
    if name not in _FUNCTIONS:
        what = f"the function {name}" if expression.args else f"the number {expression}"
        raise NotProved(f"The equations hold {what}, for which there is no ball arithmetic here.")
    return _analytic(*_FUNCTIONS[name]), expression.args


def _whole_power(x: Ball, count: int) -> Ball:
    """By multiplying, as flint's own power is NaN on a ball round zero."""
    if count < 0:
        inverse = 1 / x
        return by_squaring(inverse, -count) if inverse.is_finite() else arb.nan()
    return by_squaring(x, count)


def by_squaring(x: Any, count: int) -> Any:
    """A positive power of anything that can be multiplied."""
    if count == 1:
        return x
    half = by_squaring(x, count // 2)
    return half * half * x if count % 2 else half * half


def _analytic(
    function: Callable[..., Ball], is_inside: Callable[..., bool] = lambda *balls: True
) -> Callable[..., Ball]:
    """flint bounds sin(1/x) across the pole, and 0 times an infinite ball may be 0. Not here."""

    def checked(*balls: Ball) -> Ball:
        if all(ball.is_finite() for ball in balls) and is_inside(*balls):
            value = function(*balls)
            if value.is_finite():
                return value
        return arb.nan()

    return checked


_PLAIN = "log sin cos tan sec csc cot atan sinh cosh tanh sech csch coth asinh erf erfc"
_FUNCTIONS: dict[str, tuple[Any, ...]] = {
    **{name: (methodcaller(name),) for name in _PLAIN.split()},
    **{name: (methodcaller(name), lambda x: abs(x) < 1) for name in ("asin", "acos", "atanh")},
    "acosh": (methodcaller("acosh"), lambda x: x > 1),
    "atan2": (arb.atan2, lambda y, x: x > 0 or sign_of(y) != 0),
}
