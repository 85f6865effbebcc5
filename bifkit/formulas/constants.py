"""Constants in formulas, worked out exactly: a double would make floor(log10(1000)) two."""

import math
from collections.abc import Callable
from typing import Any

import symengine as se

from bifkit.formulas.expression import bits_of

# Two constants that agree to the last of these precisions, some 2,400 digits, are taken as equal.
_PRECISIONS = (128, 8192)
# How far a closed form may lie from the double's value, which near acos(1) has half its digits.
_SAME_ANGLE = 1e-6
# Larger numbers are not searched for a root.
_MOST_BITS = 1024


def sign_of_constant(constant: se.Basic) -> int | None:
    """None where it cannot be told from zero."""
    if constant.is_Number:
        return int(bool(constant > 0)) - int(bool(constant < 0))
    return _decided(constant, lambda ball: 1 if ball > 0 else -1 if ball < 0 else None)


def floor_of_constant(constant: se.Basic) -> tuple[se.Basic, bool]:
    """The floor, and whether it is certain. If not, it is the whole number beside the constant."""
    if constant.is_Number:
        return se.floor(constant), True
    exact = _decided(constant, lambda ball: ball.floor().unique_fmpz())
    if exact is not None:
        return se.Integer(int(exact)), True
    nearest = se.Integer(round(float(constant)))
    side = sign_of_constant(constant - nearest)
    return nearest - int(side == -1), side is not None and abs(nearest) < 2**50


def _decided(constant: se.Basic, question: Callable[[Any], Any]) -> Any:
    # Few models come here, and flint takes a tenth of a second to load.
    from flint import ctx

    from bifkit.formulas.exact.balls import NotProved, Program

    try:
        program = Program([constant], [])
    except NotProved:
        return None
    for bits in _PRECISIONS:
        with ctx.workprec(bits):
            if (answer := question(program([])[0])) is not None:
                return answer
    return None


def logarithm(x: se.Basic) -> se.Basic:
    """Of a power of a whole number as a multiple, so that log(1000)/log(10) cancels to 3."""
    if not (x.is_Rational and x > 0 and bits_of(x) <= _MOST_BITS):
        return se.log(x)
    above, below = (_as_power(int(part)) for part in x.get_num_den())
    return above[1] * se.log(above[0]) - below[1] * se.log(below[0])


def _as_power(whole: int) -> tuple[int, int]:
    """The smallest base of which it is a power, and the exponent."""
    for exponent in range(whole.bit_length() - 1, 1, -1):
        if (base := round(math.exp(math.log(whole) / exponent))) ** exponent == whole:
            return base, exponent
    return whole, 1


def arcsine(x: se.Basic) -> se.Basic:
    """symengine looks constants up in a table, and two of its entries are wrong."""
    angle = se.asin(x)
    if x.free_symbols or isinstance(angle, se.asin) or abs(float(x)) > 1:
        return angle
    is_right = abs(float(angle) - math.asin(float(x))) < _SAME_ANGLE
    return angle if is_right else 2 * se.atan(x / (1 + se.sqrt(1 - x**2)))


def arccosine(x: se.Basic) -> se.Basic:
    angle = se.acos(x)
    return angle if x.free_symbols or isinstance(angle, se.acos) else se.pi / 2 - arcsine(x)
