"""Evaluating exact expressions on many boxes at once, or on their Taylor series."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial, reduce
from operator import add, mul
from typing import Any

import numpy as np
import symengine as se
from flint import ctx

from bifkit.formulas.exact.balls import NotProved, Program, Step
from bifkit.formulas.expression import Expression, Expressions
from bifkit.validation.proofs.intervals.arithmetic import Intervals, side_by_side, where
from bifkit.validation.proofs.intervals.elementary import (
    CONSTANT_BITS,
    FUNCTIONS,
    log_of_positive_part,
)
from bifkit.validation.proofs.intervals.series import Series

# A function takes about as long as so many products.
_FUNCTION_COST = 40


class Formulas:
    """Expressions in some symbols. A box is a row, with an interval for each symbol.

    A finite value proves that the expression is analytic on the box, and so off every kink.
    """

    def __init__(self, expressions: Expressions, symbols: Expressions) -> None:
        self._given = [se.sympify(expression) for expression in expressions], symbols
        self._values = Program(*self._given, partial(_step, _Analytic))
        functions = sum(
            part.is_Function or (part.is_Pow and not part.args[1].is_Integer)
            for part in self._values.parts
            if part.free_symbols
        )
        # Roughly, in products.
        self.cost = sum(len(part.args) for part in self._values.parts) + _FUNCTION_COST * functions

    def __call__(self, boxes: Intervals) -> Intervals:
        return side_by_side(self._values(_columns(boxes)), boxes)

    def ranges(self, boxes: Intervals) -> Intervals:
        """Of the values that there are, across kinks and beside logarithms of zero too."""
        return side_by_side(self._ranges(_columns(boxes)), boxes)

    def slopes(self, boxes: Intervals, directions: Intervals) -> Intervals:
        lines = zip(_columns(boxes), _columns(directions), strict=True)
        return side_by_side(
            [result[1] for result in self.series(list(map(Series.of, lines)))], boxes
        )

    def series(self, arguments: Sequence[Series]) -> list[Series]:
        return self._series(arguments)

    @cached_property
    def _ranges(self) -> Program:
        return Program(*self._given, partial(_step, _Ranges))

    @cached_property
    def _series(self) -> Program:
        return Program(*self._given, partial(_step, _Taylor))


def _columns(boxes: Intervals) -> list[Intervals]:
    return list(
        map(Intervals, np.ascontiguousarray(boxes.low.T), np.ascontiguousarray(boxes.high.T))
    )


def constants(expressions: Expressions) -> Intervals:
    with ctx.workprec(CONSTANT_BITS):
        return Intervals.from_balls(Program(list(map(se.sympify, expressions)), [])([]))


class _Analytic:
    @staticmethod
    def constant(value: Intervals) -> Any:
        return value

    @staticmethod
    def function(name: str, x: Any) -> Any:
        return FUNCTIONS[name](x)

    @staticmethod
    def choice(margin: Any, not_negative: Any, negative: Any) -> Any:
        return where(margin.sign > 0, not_negative, negative).only_where(margin.sign != 0)


class _Ranges(_Analytic):
    @staticmethod
    def function(name: str, x: Intervals) -> Intervals:
        return log_of_positive_part(x) if name == "log" else FUNCTIONS[name](x)

    @staticmethod
    def choice(margin: Intervals, not_negative: Intervals, negative: Intervals) -> Intervals:
        one_side = where(margin.sign > 0, not_negative, negative)
        return where(margin.sign != 0, one_side, not_negative.hull(negative))


class _Taylor(_Analytic):
    @staticmethod
    def constant(value: Intervals) -> Series:
        return Series.of([value])

    @staticmethod
    def function(name: str, x: Series) -> Series:
        if name not in x.functions:
            slope = _derivative(name)
            x.functions[name] = x.through(FUNCTIONS[name](x[0]), lambda u: slope([u])[0])
        return x.functions[name]

    @staticmethod
    def choice(margin: Series, not_negative: Series, negative: Series) -> Series:
        return margin.chooses(not_negative, negative)


@cache
def _derivative(name: str) -> Program:
    u = se.Symbol("u")
    return Program([getattr(se, name)(u).diff(u)], [u], partial(_step, _Taylor))


def _step(arithmetic: type[_Analytic], expression: Expression) -> Step:
    def applied(name: str) -> Callable[[Any], Any]:
        return partial(arithmetic.function, name)

    if not expression.free_symbols:
        value = constants([expression])[0]
        return lambda: arithmetic.constant(value), ()
    if expression.is_Add or expression.is_Mul:
        combine = add if expression.is_Add else mul
        return lambda *operands: reduce(combine, operands), expression.args
    if expression.is_Pow:
        base, exponent = expression.args
        if exponent.is_Integer:
            return lambda x: x ** int(exponent), (base,)
        if base == se.E:
            return applied("exp"), (exponent,)
        return lambda x, y: applied("exp")(y * applied("log")(x)), (base, exponent)
    if isinstance(expression, se.Piecewise):
        not_negative, condition, negative, _ = expression.args
        return arithmetic.choice, (condition.args[1] - condition.args[0], not_negative, negative)
    if (name := type(expression).__name__) not in FUNCTIONS:
        raise NotProved(f"The equations hold the function {name}, which has no intervals here.")
    return applied(name), expression.args
