"""Enclosures of short steps of a flow or a map, many at once, with their derivatives.

A step of a flow is Taylor's polynomial and a remainder. If the polynomial over the whole step, with
the next term taken on a box W, lies inside W, then the solution stays in W and that term bounds the
remainder (Corliss and Rihm). The same holds of the variational equation V' = f'(x) V.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.validation.proofs.effort import Effort
from bifkit.validation.proofs.exact import ExactSystem
from bifkit.validation.proofs.intervals.arithmetic import (
    Intervals,
    joined,
    polynomial,
    side_by_side,
)
from bifkit.validation.proofs.intervals.formulas import Formulas
from bifkit.validation.proofs.intervals.matrices import product
from bifkit.validation.proofs.intervals.series import Series

ORDER = 16
# W reaches this share of the scales beyond the polynomial.
_MARGIN = 1e-4
_BATCH = 1024


class Images(NamedTuple):
    """Row by row: where a step ends, its derivative by the start, and the states on the way.

    `remainder` is the part of the end that a shorter step would lessen. No row has a bound unless
    the equations are analytic along its step.
    """

    end: Intervals
    derivative: Intervals
    passed: Intervals
    remainder: Array


@dataclass(frozen=True)
class Steps:
    system: ExactSystem
    effort: Effort
    # Most of the work goes to the derivatives. Without them that part of an image is empty.
    has_derivatives: bool = True

    @cached_property
    def rates(self) -> Formulas:
        return Formulas(self.system.rates, self.system.states)

    @cached_property
    def lifted(self) -> Formulas:
        """Gives all the model's states."""
        return Formulas(list(self.system.lifted.values()), self.system.states)

    @cached_property
    def _with_slopes(self) -> Formulas:
        system = self.system
        # A state plus its change would lose one that is tiny.
        values = [f + system.neutral * x for f, x in zip(system.rates, system.states, strict=True)]
        slopes = [entry for row in system.jacobian for entry in row] * self.has_derivatives
        return Formulas([*values, *slopes], system.states)

    @cached_property
    def of_states_alone(self) -> "Steps":
        return replace(self, has_derivatives=False)

    def __call__(self, starts: Intervals, durations: Intervals, scales: Array) -> Images:
        """`scales` are the sizes of the states along each step. A map takes no durations."""
        parts = (np.s_[first : first + _BATCH] for first in range(0, len(starts), _BATCH))
        take = self._iterated if self.system.is_map else self._integrated
        *enclosures, remainders = zip(
            *(take(starts[part], durations[part], scales[part]) for part in parts), strict=True
        )
        end, derivative, passed = map(joined, enclosures)
        return Images(end, derivative, passed, np.concatenate(remainders))

    def _iterated(self, starts: Intervals, durations: Intervals, scales: Array) -> Images:
        both, n = self._with_slopes(starts), len(self.system.states)
        both = both.only_where(both.are_bounded)
        return Images(both[:, :n], both[:, n:].reshape(-1, n, n), starts, np.zeros_like(scales))

    def _integrated(self, starts: Intervals, durations: Intervals, scales: Array) -> Images:
        n, length = len(self.system.states), durations[:, None, None]
        self.effort.spend(len(starts), ORDER**2 * (self._with_slopes.cost + 2 * n**2))
        times = length.hull(Intervals.of(0.0))
        terms = self._terms(starts, ORDER - 1)
        # Each row of a term has the state first, and then its derivatives.
        units = np.concatenate([scales[:, :, None], scales[:, :, None] / scales[:, None]], axis=2)
        swept = polynomial(terms, times)
        box = swept + Intervals.around(0.0, _MARGIN * units[:, :, : swept.low.shape[2]])
        on_box = self._terms(box[:, :, 0], ORDER)
        # The first derivative has a bound only where the rates are analytic.
        last = on_box[-1].only_where(on_box[1].are_bounded)
        if self.has_derivatives:
            last = joined([last[:, :, :1], product(last[:, :, 1:], box[:, :, 1:])], 2)
        passed = swept + last * times**ORDER
        stays = ((box.low < passed.low) & (passed.high < box.high)).all(axis=(1, 2))
        end = polynomial([*terms, last], length).only_where(stays)
        remainder = (last * length**ORDER).size[:, :, 0]
        return Images(end[:, :, 0], end[:, :, 1:], passed[:, :, 0].only_where(stays), remainder)

    def _terms(self, starts: Intervals, order: int) -> list[Intervals]:
        """Taylor's coefficients up to this order, of x and of V with V(0) = I."""
        n = len(self.system.states)

        def coefficient(index: int, k: int) -> Intervals:
            return outputs[index][k - 1] / float(k) if k else starts[:, index]

        states = [Series(partial(coefficient, index)) for index in range(n)]
        outputs: list[Series] = self._with_slopes.series(states)

        def table(series: list[Series], k: int) -> Intervals:
            return side_by_side([entry[k] for entry in series], starts)

        terms = [table(states, k)[:, :, None] for k in range(order + 1)]
        if self.has_derivatives:
            slopes = [table(outputs[n:], k).reshape(-1, n, n) for k in range(order)]
            terms = [joined(pair, 2) for pair in zip(terms, _variations(slopes), strict=True)]
        # The series refer to each other, and would hold their memory for long.
        outputs.clear()
        return terms


def _variations(slopes: list[Intervals]) -> list[Intervals]:
    """The coefficients of V, from those of f'(x)."""
    variations = [
        Intervals.of(np.broadcast_to(np.eye(slopes[0].low.shape[1]), slopes[0].low.shape))
    ]
    for k in range(len(slopes)):
        variations.append(product(joined(slopes[k::-1], 2), joined(variations, 1)) / float(k + 1))
    return variations
