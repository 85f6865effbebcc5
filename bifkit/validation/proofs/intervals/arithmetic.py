"""Arrays of intervals, whose operations round outward.

All that is trusted is that +, -, * and / on doubles round to the nearest. NaN at both ends stands
for "no bound", and reaches every result.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from flint import arb

from bifkit.arrays import Array
from bifkit.formulas.exact.balls import Ball, between, by_squaring
from bifkit.rounding import EPSILON

# It covers any underflow, and is large enough that no slow subnormal number comes of it.
UNDERFLOW = 2.0**-900

# A plain number or array counts as exact.
Operand: TypeAlias = "Intervals | Array | float"


def up(rounded: Any) -> Array:
    """At least the next double, as |x| times epsilon is at least a unit in the last place."""
    return np.asarray(rounded + (np.abs(rounded) * EPSILON + UNDERFLOW))


def down(rounded: Any) -> Array:
    return np.asarray(rounded - (np.abs(rounded) * EPSILON + UNDERFLOW))


@dataclass(frozen=True, eq=False, slots=True)
class Intervals:
    low: Array
    high: Array

    # So that NumPy leaves `array * intervals` to this class.
    __array_ufunc__ = None

    @classmethod
    def of(cls, value: Operand) -> "Intervals":
        if isinstance(value, Intervals):
            return value
        exact = np.asarray(value, float)
        return cls(exact, exact)

    @classmethod
    def around(cls, middle: Array | float, radius: Array | float) -> "Intervals":
        return cls(down(middle - radius), up(middle + radius))

    @classmethod
    def from_balls(cls, balls: Sequence[Ball]) -> "Intervals":
        return cls(*np.array([_ends(ball) for ball in balls]).reshape(-1, 2).T)

    def balls(self) -> list[Ball]:
        """Row by row."""
        return list(map(between, self.low.ravel().tolist(), self.high.ravel().tolist()))

    def __len__(self) -> int:
        return len(self.low)

    def __getitem__(self, key: Any) -> "Intervals":
        return Intervals(self.low[key], self.high[key])

    def reshape(self, *shape: int) -> "Intervals":
        return Intervals(self.low.reshape(shape), self.high.reshape(shape))

    def __neg__(self) -> "Intervals":
        return Intervals(-self.high, -self.low)

    def __add__(self, operand: Operand) -> "Intervals":
        other = Intervals.of(operand)
        return Intervals(down(self.low + other.low), up(self.high + other.high))

    def __sub__(self, operand: Operand) -> "Intervals":
        return self + -operand

    def __mul__(self, operand: Operand) -> "Intervals":
        least, most = _extreme_products(self, Intervals.of(operand))
        return Intervals(down(least), up(most))

    def __truediv__(self, operand: Operand) -> "Intervals":
        return self * Intervals.of(operand).reciprocal()

    def reciprocal(self) -> "Intervals":
        return Intervals(down(1 / self.high), up(1 / self.low)).only_where(self.sign != 0)

    def __pow__(self, count: int) -> "Intervals":
        """By the ends, as x*x would be negative on an interval round zero."""
        if count < 0:
            return self.reciprocal() ** -count
        rising = self if count % 2 else abs(self)
        low, high = (by_squaring(Intervals.of(end), count) for end in (rising.low, rising.high))
        return Intervals(low.low, high.high)

    def __abs__(self) -> "Intervals":
        return Intervals(np.maximum(np.maximum(self.low, -self.high), 0.0), self.size)

    @property
    def size(self) -> Array:
        """The largest absolute value."""
        return np.asarray(np.maximum(-self.low, self.high))

    @property
    def middle(self) -> Array:
        return np.asarray((self.low + self.high) / 2)

    @property
    def radius(self) -> Array:
        """About `middle` as it is rounded."""
        middle = self.middle
        return up(np.maximum(self.high - middle, middle - self.low))

    @property
    def sign(self) -> Array:
        """1 or -1, or 0 where the interval does not decide."""
        return np.asarray(np.asarray(self.low > 0, int) - (self.high < 0))

    @property
    def is_finite(self) -> Array:
        return np.asarray(np.isfinite(self.low) & np.isfinite(self.high))

    def holds(self, other: "Intervals") -> Array:
        return np.asarray((self.low <= other.low) & (other.high <= self.high))

    def is_apart_from(self, other: "Intervals") -> Array:
        return np.asarray((self.high < other.low) | (other.high < self.low))

    def hull(self, other: "Intervals") -> "Intervals":
        return Intervals(np.minimum(self.low, other.low), np.maximum(self.high, other.high))

    def meet(self, other: "Intervals") -> "Intervals":
        """Of two enclosures of one thing, of which one may have no bound."""
        return Intervals(np.fmax(self.low, other.low), np.fmin(self.high, other.high))

    @property
    def are_bounded(self) -> Array:
        """Row by row."""
        return np.asarray(self.is_finite.all(axis=tuple(range(1, self.low.ndim))))

    def only_where(self, condition: Any) -> "Intervals":
        """With no bounds elsewhere. The condition may speak of whole rows."""
        further = (1,) * (self.low.ndim - np.ndim(condition))
        return where(np.reshape(condition, np.shape(condition) + further), self, np.nan)

    def span(self, axis: int = 0) -> "Intervals":
        """The hull along an axis."""
        return Intervals(self.low.min(axis), self.high.max(axis))


def _ends(ball: Ball) -> tuple[float, float]:
    if not ball.is_finite():
        return np.nan, np.nan
    middle = float(ball)
    if arb(middle) == ball:
        return middle, middle
    return float(down(float(ball.lower()))), float(up(float(ball.upper())))


def _extreme_products(one: Intervals, other: Intervals) -> tuple[Array, Array]:
    a, b = one.low * other.low, one.low * other.high
    c, d = one.high * other.low, one.high * other.high
    least = np.minimum(np.minimum(a, b), np.minimum(c, d))
    return least, np.maximum(np.maximum(a, b), np.maximum(c, d))


def rounding_of_sum(terms: int) -> float:
    """What a sum of so many products errs by in any order, as a share of their sizes' sum."""
    return (terms + 2) * EPSILON


def sum_of_products(pairs: Sequence[tuple[Intervals, Intervals]]) -> Intervals:
    """Rounded outward once, which is quicker."""
    lows, highs = zip(*(_extreme_products(*pair) for pair in pairs), strict=True)
    blur = rounding_of_sum(len(pairs))
    below, above = (blur * sum(map(np.abs, ends)) for ends in (lows, highs))
    return Intervals(down(sum(lows) - below), up(sum(highs) + above))


def polynomial(terms: "Sequence[Intervals] | Intervals", x: Intervals) -> Intervals:
    """By Horner's rule, from the terms in rising order."""
    total = terms[-1]
    for index in range(len(terms) - 2, -1, -1):
        total = total * x + terms[index]
    return total


def where(condition: Array, yes: Operand, no: Operand) -> Intervals:
    one, other = Intervals.of(yes), Intervals.of(no)
    return Intervals(
        np.where(condition, one.low, other.low), np.where(condition, one.high, other.high)
    )


def stacked(parts: Sequence[Intervals], axis: int = -1) -> Intervals:
    lows, highs = zip(*((part.low, part.high) for part in parts), strict=True)
    return Intervals(*(np.stack(np.broadcast_arrays(*ends), axis) for ends in (lows, highs)))


def side_by_side(columns: Sequence[Intervals], rows: Intervals) -> Intervals:
    """With as many rows as those given, also where a column is one constant."""
    return stacked([rows[:, 0], *columns])[:, 1:]


def joined(parts: Sequence[Intervals], axis: int = 0) -> Intervals:
    lows, highs = zip(*((part.low, part.high) for part in parts), strict=True)
    return Intervals(np.concatenate(lows, axis), np.concatenate(highs, axis))
