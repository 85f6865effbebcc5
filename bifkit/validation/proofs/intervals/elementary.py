"""Elementary functions of intervals. Each gives NaN unless it is analytic all over its argument.

The system's own functions promise no bound, so none is used. exp, log and sin are Taylor
polynomials in interval arithmetic, whose last coefficient holds the remainder. The rarer functions
are monotone, and FLINT encloses them at the ends.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from flint import arb, ctx, fmpq

from bifkit.arrays import Array, finite
from bifkit.formulas.exact.balls import Ball, between
from bifkit.rounding import LARGEST_LOGARITHM
from bifkit.validation.proofs.intervals.arithmetic import Intervals, polynomial, where

Function = Callable[[Intervals], Intervals]

# Twice a double's, so that a constant is off by its last rounding alone.
CONSTANT_BITS = 106
# So many terms bring each remainder below 1e-17.
_EXP_TERMS, _LOG_TERMS, _SIN_TERMS = 14, 11, 11


def _series(terms: Sequence[fmpq], remainder: Ball) -> Intervals:
    return Intervals.from_balls([*map(arb, terms[:-1]), remainder * terms[-1]])


with ctx.workprec(CONSTANT_BITS):
    _LOG_2, _PI = (Intervals.from_balls([ball])[0] for ball in (arb.const_log2(), arb.pi()))
    # For |r| < log 2 the remainder has a factor exp(t) below 2.
    _EXP = _series([fmpq(1, math.factorial(k)) for k in range(_EXP_TERMS + 1)], between(0, 2))
    # Of 2 atanh(s) / s in s^2. For s^2 < 1/2 the rest is less than twice its first term.
    _LOG = _series([fmpq(2, 2 * k + 1) for k in range(_LOG_TERMS + 1)], between(0, 2))
    # Of sin(r) / r in r^2, for any r.
    _SIN = _series(
        [fmpq((-1) ** k, math.factorial(2 * k + 1)) for k in range(_SIN_TERMS + 1)], between(-1, 1)
    )


def _at_ends(at_points: Callable[[Array], Intervals], x: Intervals) -> Intervals:
    """The range of a monotone function."""
    return at_points(np.stack([x.low, x.high])).span()


def _exp_at(x: Array) -> Intervals:
    within = np.clip(x, -LARGEST_LOGARITHM, LARGEST_LOGARITHM)
    doublings = np.rint(finite(within) / _LOG_2.low)
    rest = Intervals.of(within) - _LOG_2 * doublings
    value = polynomial(_EXP, rest) * np.ldexp(1.0, doublings.astype(int))
    low = np.where(x < within, 0.0, np.maximum(value.low, 0.0))
    return Intervals(low, np.where(x > within, np.inf, value.high))


def _log_at(x: Array) -> Intervals:
    """x = m 2^e with m near 1, and log m = 2 atanh((m - 1) / (m + 1))."""
    mantissa, exponent = np.frexp(x)
    is_small = mantissa < math.sqrt(0.5)
    near_one = Intervals.of(mantissa * (1 + is_small))
    s = (near_one - 1.0) / (near_one + 1.0)
    value = s * polynomial(_LOG, s**2) + _LOG_2 * (exponent - is_small)
    return where(x == np.inf, Intervals(np.zeros(()), x), value).only_where(x > 0)


def _sin_at(x: Array) -> Intervals:
    half_turns = np.rint(x / _PI.low)
    rest = Intervals.of(x) - _PI * half_turns
    return rest * polynomial(_SIN, rest**2) * (1 - 2 * (half_turns % 2))


def _cosh_at(x: Array) -> Intervals:
    return (_exp_at(x) + _exp_at(-x)) * 0.5


def exp(x: Intervals) -> Intervals:
    return _at_ends(_exp_at, x)


def log(x: Intervals) -> Intervals:
    return _at_ends(_log_at, x)


def log_of_positive_part(x: Intervals) -> Intervals:
    """Unbounded below where the argument reaches zero."""
    reaches_zero = x.low <= 0
    value = log(Intervals(np.where(reaches_zero, x.high, x.low), x.high))
    return Intervals(np.where(reaches_zero & (x.high > 0), -np.inf, value.low), value.high)


def sin(x: Intervals) -> Intervals:
    ends = _at_ends(_sin_at, x)
    # In turns from a peak. A whole number is a peak, and a half is a trough.
    turns = x / (_PI * 2.0) - 0.25
    has_peak, has_trough = (np.ceil(t.low) <= t.high for t in (turns, turns + 0.5))
    low, high = np.where(has_trough, -1.0, ends.low), np.where(has_peak, 1.0, ends.high)
    return Intervals(np.maximum(low, -1.0), np.minimum(high, 1.0)).only_where(x.is_finite)


def cos(x: Intervals) -> Intervals:
    return sin(x + _PI * 0.5)


def sinh(x: Intervals) -> Intervals:
    return (exp(x) - exp(-x)) * 0.5


def cosh(x: Intervals) -> Intervals:
    return _at_ends(_cosh_at, abs(x))


def tanh(x: Intervals) -> Intervals:
    return (exp(x * 2.0) + 1.0).reciprocal() * -2.0 + 1.0


def _by_flint(name: str, least: float, most: float, x: Intervals) -> Intervals:
    """A function that is analytic and monotone strictly between two bounds."""
    ends = np.stack([x.low, x.high])
    with ctx.workprec(CONSTANT_BITS):
        balls = [getattr(arb(end), name)() for end in ends.ravel().tolist()]
        values = Intervals.from_balls(balls).reshape(*ends.shape)
    return values.span().only_where((least < x.low) & (x.high < most))


_DOMAINS = {
    **dict.fromkeys(("atan", "asinh", "erf", "erfc"), (-math.inf, math.inf)),
    **dict.fromkeys(("asin", "acos", "atanh"), (-1.0, 1.0)),
    "acosh": (1.0, math.inf),
}
FUNCTIONS: dict[str, Function] = {
    **{function.__name__: function for function in (exp, log, sin, cos, sinh, cosh, tanh)},
    **{name: partial(_by_flint, name, *bounds) for name, bounds in _DOMAINS.items()},
    "tan": lambda x: sin(x) / cos(x),
    "cot": lambda x: cos(x) / sin(x),
    "sec": lambda x: cos(x).reciprocal(),
    "csc": lambda x: sin(x).reciprocal(),
    "sech": lambda x: cosh(x).reciprocal(),
    "csch": lambda x: sinh(x).reciprocal(),
    "coth": lambda x: tanh(x).reciprocal(),
}
