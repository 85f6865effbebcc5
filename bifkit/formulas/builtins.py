"""The functions and constants that an expression can use without defining them."""

import math
from collections.abc import Callable
from functools import reduce

import symengine as se

from bifkit.formulas import constants
from bifkit.formulas.expression import MOST_TERMS, Expression

CONSTANTS: dict[str, Expression] = {"pi": se.pi, "π": se.pi}

_SAME_NAME = "exp sqrt sin cos tan sec csc cot atan sinh cosh tanh sech csch coth"
_SAME_NAME += " asinh acosh atanh erf erfc"

SMOOTH: dict[str, Callable[[Expression], Expression]] = {
    **{name: getattr(se, name) for name in _SAME_NAME.split()},
    **dict.fromkeys(("log", "ln"), constants.logarithm),
    "log10": lambda x: constants.logarithm(x) / se.log(10),
    "log2": lambda x: constants.logarithm(x) / se.log(2),
    **dict.fromkeys(("asin", "arcsin"), constants.arcsine),
    **dict.fromkeys(("acos", "arccos"), constants.arccosine),
    "arctan": se.atan,
}


# A sum to a higher power passes the limit on terms anyway.
_HIGHEST_POWER = 10


def _multiplied_out(expression: Expression) -> Expression:
    """So that two ways to write one surface look alike."""
    return se.expand(expression, deep=False) if _terms(expression) <= MOST_TERMS else expression


def _terms(expression: Expression) -> int:
    """A bound on the number of terms once multiplied out, which stops just past the limit."""
    count = 1
    if expression.is_Add or expression.is_Mul:
        counts = [_terms(part) for part in expression.args]
        count = sum(counts) if expression.is_Add else math.prod(counts)
    elif expression.is_Pow and expression.args[1].is_Integer:
        count = _terms(expression.args[0]) ** min(abs(int(expression.args[1])), _HIGHEST_POWER)
    return min(count, MOST_TERMS + 1)


class Switches:
    """Builds kinks and steps, and lists the surfaces g = 0 on which they lie.

    Each choice tests `g + offset`, where the offset is an extra input of the compiled
    function. At zero the model is as written. A huge offset holds one formula in force on both
    sides of the surface, so that Newton's method can work on a smooth function up to it.
    """

    def __init__(self) -> None:
        self.offsets: dict[Expression, Expression] = {}
        # Whether two constants were taken as equal because no precision told them apart.
        self.has_assumed_a_tie = False

    def choose(self, g: Expression, not_negative: Expression, negative: Expression) -> Expression:
        if not g.free_symbols:
            side = constants.sign_of_constant(g)
            self.has_assumed_a_tie |= side is None
            return negative if side == -1 else not_negative
        mirrored = _multiplied_out(-g)
        if mirrored in self.offsets:
            shifted = g - self.offsets[mirrored]
        else:
            fresh = se.Symbol(f"w_{len(self.offsets)}")
            shifted = g + self.offsets.setdefault(_multiplied_out(g), fresh)
        return se.Piecewise((not_negative, se.Ge(shifted, 0)), (negative, True))

    def step(self, x: Expression) -> Expression:
        return self.choose(x, se.Integer(1), se.Integer(0))

    def compare(
        self, relation: str, left: Expression, right: Expression, yes: Expression, no: Expression
    ) -> Expression:
        g = left - right if relation in (">=", "<") else right - left
        return self.choose(g, yes, no) if "=" in relation else self.choose(g, no, yes)

    def floor(self, x: Expression) -> Expression:
        """A choice between the nearest even and odd steps, so that each jump is on a surface."""
        if not x.free_symbols:
            whole, is_certain = constants.floor_of_constant(x)
            self.has_assumed_a_tie |= not is_certain
            return whole
        half = se.Rational(1, 2)
        even, odd = 2 * se.floor((x + half) / 2), 2 * se.floor((x - half) / 2) + 1
        # sin(pi x), but at a whole number never zero: there it takes the sign that follows.
        parity = se.floor(x) - 2 * se.floor(x / 2)
        wave = se.sin(se.pi * (x - se.floor(x))) + se.Rational(1, 10**300)
        return self.choose((1 - 2 * parity) * wave, even, odd)

    def mod(self, x: Expression, modulus: Expression) -> Expression:
        if modulus == 0:
            raise ArithmeticError("this divides by zero.")
        return x - modulus * self.floor(x / modulus)

    def functions(self) -> dict[str, tuple[int | None, Callable[..., Expression]]]:
        """By name: the number of arguments (None for two or more) and the builder."""
        return {
            "abs": (1, lambda x: self.choose(x, x, -x)),
            "sign": (1, lambda x: self.step(x) - self.step(-x)),
            "heaviside": (1, self.step),
            "heav": (1, self.step),
            "step": (1, self.step),
            "floor": (1, self.floor),
            "ceil": (1, lambda x: -self.floor(-x)),
            "mod": (2, self.mod),
            "max": (None, lambda *xs: reduce(lambda a, b: self.choose(a - b, a, b), xs)),
            "min": (None, lambda *xs: reduce(lambda a, b: self.choose(a - b, b, a), xs)),
        }
