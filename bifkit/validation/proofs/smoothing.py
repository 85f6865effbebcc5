"""Putting exact numbers into formulas, with bounded work, and choosing the side of each kink."""

from collections.abc import Mapping

import symengine as se

from bifkit.formulas.builtins import SMOOTH
from bifkit.formulas.constants import floor_of_constant
from bifkit.formulas.exact.balls import Ball, NotProved, Program, sign_of
from bifkit.formulas.expression import Expression, bits_of

_MAX_EXPONENT = 1000
# Exact arithmetic on numbers of this length takes milliseconds.
_MAX_BITS = 100_000


class Smoothing:
    """Puts exact values in for symbols, and takes of each kink the side on which a point lies.

    The results equal the expressions as written wherever all the `guards` are positive. With no
    point, the kinks are kept.
    """

    def __init__(
        self, values: Mapping[Expression, Expression], point: Mapping[Expression, Ball] | None
    ) -> None:
        self.guards: list[Expression] = []
        self._point = point
        self._known = dict(values)

    def __call__(self, expression: Expression) -> Expression:
        if expression not in self._known:
            result = self._known[expression] = self._rebuilt(expression)
            if _bits_in(result) > _MAX_BITS:
                raise NotProved("The numbers grow too long for exact arithmetic.")
        return self._known[expression]

    def _rebuilt(self, expression: Expression) -> Expression:
        if isinstance(expression, se.Piecewise):
            if self._point is None and (margin := self._margin(expression.args[1])).free_symbols:
                first, _, second, _ = expression.args
                return se.Piecewise((self(first), se.Ge(margin, 0)), (self(second), True))
            pieces = zip(expression.args[::2], expression.args[1::2], strict=True)
            return next(self(piece) for piece, condition in pieces if self._holds(condition))
        if not (operands := [self(operand) for operand in expression.args]):
            return expression
        if isinstance(expression, se.floor) and not operands[0].free_symbols:
            whole, is_certain = floor_of_constant(operands[0])
            if not is_certain:
                raise NotProved("The point lies on a step of the equations.")
            return whole
        function = _power if expression.is_Pow else SMOOTH.get(type(expression).__name__)
        try:
            return (function or expression.func)(*operands)
        except (RuntimeError, TypeError):
            raise NotProved("The formula has no finite value here.") from None

    def _margin(self, condition: Expression) -> Expression:
        if not isinstance(condition, se.LessThan):
            raise NotProved("The equations hold a condition that a proof cannot follow.")
        return self(condition.args[1] - condition.args[0])

    def _holds(self, condition: Expression) -> bool:
        if condition == se.true:
            return True
        margin, point = self._margin(condition), self._point or {}
        if margin.is_Rational:
            return bool(margin >= 0)
        (value,) = Program([margin], list(point))(list(point.values()))
        if not (side := sign_of(value)):
            raise NotProved("The point lies on a kink or a step of the equations.")
        if margin.free_symbols:
            self.guards.append(side * margin)
        return side > 0


def _bits_in(expression: Expression) -> int:
    """The length of the rationals that a power of the expression would multiply out."""
    factors = expression.args if expression.is_Mul else (expression,)
    bases = (factor.args[0] if factor.is_Pow else factor for factor in factors)
    return sum(bits_of(base) for base in bases if base.is_Rational)


def _power(base: Expression, exponent: Expression) -> Expression:
    """symengine would work out ((a^n)^n)^n in full, and abort when the memory runs out."""
    if base == 0 and exponent.is_negative:
        raise NotProved("The formula has no finite value here.")
    if base in (se.E, 0, 1):
        return base**exponent
    if exponent.is_Rational:
        is_short = abs(exponent) * _bits_in(base) <= _MAX_BITS and exponent.q <= _MAX_EXPONENT
        if abs(exponent) <= _MAX_EXPONENT and (is_short or not _bits_in(base)):
            return base**exponent
    # This form has a value only where the base is positive, and is left to ball arithmetic.
    return se.exp(exponent * se.log(base))
