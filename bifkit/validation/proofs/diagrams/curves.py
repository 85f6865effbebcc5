"""Equations with one unknown more than their number, linearised on boxes.

A flux that stands in several rates is kept apart, as F = N v. Then C F' is taken as (C N) v', so
that what cancels in the sum of two rates does not come back as width.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import symengine as se

from bifkit.arrays import Array
from bifkit.formulas.expression import Expression, Expressions
from bifkit.validation.proofs.effort import Effort
from bifkit.validation.proofs.exact import terms_of
from bifkit.validation.proofs.intervals.arithmetic import Intervals
from bifkit.validation.proofs.intervals.formulas import Formulas, constants
from bifkit.validation.proofs.intervals.matrices import near_inverse, product, times

# Products of intervals that the algebra of one test costs, for each entry of its matrix.
_ALGEBRA = 12


@dataclass(frozen=True)
class Linearised:
    """F on some boxes, with N, and with v and v' side by side in `terms`.

    `terms` has bounds only where F is analytic.
    """

    values: Intervals
    mixing: Intervals
    terms: Intervals

    def __getitem__(self, rows: Array) -> "Linearised":
        return Linearised(self.values[rows], self.mixing, self.terms[rows])

    @property
    def is_smooth(self) -> Array:
        return self.terms.are_bounded

    @cached_property
    def slopes(self) -> Intervals:
        return product(self.mixing, self.terms[:, :, 1:])

    def inverse(self, running: Array) -> Array:
        """Near that of F' with a last row that picks the running coordinate."""
        slopes = self.mixing.middle @ self.terms.middle[:, :, 1:]
        return near_inverse(np.concatenate([slopes, np.eye(slopes.shape[2])[running, None]], 1))

    def after(self, inverse: Array) -> tuple[Intervals, Intervals]:
        """C F and C F', where the last column of C is left out."""
        both = product(times(inverse[:, :, :-1], self.mixing), self.terms)
        return both[:, :, 0], both[:, :, 1:]


class Curves:
    def __init__(
        self,
        expressions: Expressions,
        unknowns: Expressions,
        effort: Effort,
        slopes: Sequence[Expressions] = (),
    ) -> None:
        """`slopes` stands in for the derivatives."""
        self.values, self.size, self.effort = Formulas(expressions, unknowns), len(unknowns), effort
        terms, self._mixing = expressions, Intervals.of(np.eye(len(expressions)))
        if not slopes:
            terms, self._mixing = fluxes_in(expressions)
            slopes = [[term.diff(u) for u in unknowns] for term in terms]
        table = (e for term, row in zip(terms, slopes, strict=True) for e in (term, *row))
        self._with_slopes = Formulas([*expressions, *table], unknowns)
        self._cost = self._with_slopes.cost + _ALGEBRA * self.size * len(terms)

    def linearised(self, boxes: Intervals) -> Linearised:
        self.effort.spend(len(boxes), self._cost)
        both, (n, count) = self._with_slopes(boxes), self._mixing.low.shape
        terms = both[:, n:].only_where(both.are_bounded).reshape(-1, count, self.size + 1)
        return Linearised(both[:, :n], self._mixing, terms)


def fluxes_in(expressions: Expressions) -> tuple[list[Expression], Intervals]:
    """Terms that enter the expressions in the same proportions make one flux."""
    tables = [se.Add(*terms_of(se.Integer(1), e)).as_coefficients_dict() for e in expressions]
    fluxes: dict[tuple[Expression, ...], Expression] = defaultdict(lambda: se.Integer(0))
    for term in sorted({term for table in tables for term in table}, key=str):
        weights = [se.sympify(table.get(term, 0)) for table in tables]
        first = next((weight for weight in weights if weight != 0), se.Integer(1))
        fluxes[tuple(weight / first for weight in weights)] += first * term
    mixing = constants([weight for row in zip(*fluxes, strict=True) for weight in row])
    return list(fluxes.values()), mixing.reshape(len(expressions), len(fluxes))
