"""Taylor series whose coefficients are intervals, each worked out when it is first needed."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add

from bifkit.validation.proofs.intervals.arithmetic import Intervals, sum_of_products, where

_ZERO = Intervals.of(0.0)


class Series:
    """`rule(k)` gives coefficient k, and may use the earlier ones. Past `degree` all are zero."""

    def __init__(self, rule: Callable[[int], Intervals], degree: float = float("inf")) -> None:
        self._rule, self.degree = rule, degree
        self._known: list[Intervals] = []
        # So that the derivative of sin(u) finds cos(u), and the other way round.
        self.functions: dict[str, Series] = {}

    @classmethod
    def of(cls, coefficients: Sequence[Intervals]) -> "Series":
        return cls(coefficients.__getitem__, len(coefficients) - 1)

    def __getitem__(self, k: int) -> Intervals:
        if k > self.degree:
            return _ZERO
        while len(self._known) <= k:
            self._known.append(self._rule(len(self._known)))
        return self._known[k]

    def __add__(self, other: "Series") -> "Series":
        def rule(k: int) -> Intervals:
            return reduce(add, (term[k] for term in (self, other) if k <= term.degree))

        return Series(rule, max(self.degree, other.degree))

    def __mul__(self, other: "Series") -> "Series":
        return Series(lambda k: _convolved(self, other, k), self.degree + other.degree)

    def __pow__(self, count: int) -> "Series":
        if count < 0:
            return self._reciprocal() ** -count
        if count == 1:
            return self
        half = self ** (count // 2)
        power = half * half * self if count % 2 else half * half
        return Series(lambda k: power[k] if k else self[0] ** count, power.degree)

    def _reciprocal(self) -> "Series":
        def rule(k: int) -> Intervals:
            return -result[0] * _convolved(self, result, k, 1) if k else self[0].reciprocal()

        result: Series = Series(rule)
        return result

    def through(self, value: Intervals, slope: Callable[["Series"], "Series"]) -> "Series":
        """F(u), from its value and from F'(u), by (F(u))' = F'(u) u'."""
        change = Series(lambda k: self[k + 1] * float(k + 1))
        rates: list[Series] = []

        def rule(k: int) -> Intervals:
            if k == 1:
                rates.append(slope(self) * change)
            return rates[0][k - 1] / float(k) if k else value

        return Series(rule)

    def chooses(self, not_negative: "Series", negative: "Series") -> "Series":
        """By the sign of this series. It has no bound where that is open."""
        sign = self[0].sign
        return Series(lambda k: where(sign > 0, not_negative[k], negative[k]).only_where(sign != 0))


def _convolved(one: Series, other: Series, k: int, first: int = 0) -> Intervals:
    """The sum of one[j] other[k - j], for j from `first` on."""
    indices = (j for j in range(first, k + 1) if j <= one.degree and k - j <= other.degree)
    pairs = [(one[j], other[k - j]) for j in indices]
    return sum_of_products(pairs) if pairs else _ZERO
