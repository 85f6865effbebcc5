"""Determinants and characteristic polynomials, written out as expressions.

They go by minors, as elimination would divide by entries that may vanish.
"""

from collections.abc import Sequence
from itertools import combinations

import symengine as se

from bifkit.formulas.expression import Expression, Expressions


class Minors:
    """Of one matrix. Each is built once, and shared by the larger ones."""

    def __init__(self, rows: Sequence[Expressions]) -> None:
        self._rows = rows
        self._known: dict[tuple[tuple[int, ...], ...], Expression] = {((), ()): se.Integer(1)}

    def __call__(self, rows: Sequence[int], columns: Sequence[int]) -> Expression:
        rows, columns = key = tuple(rows), tuple(columns)
        if key not in self._known:
            entries = (self._rows[rows[0]][column] for column in columns)
            terms = (
                (-1) ** j * entry * self(rows[1:], columns[:j] + columns[j + 1 :])
                for j, entry in enumerate(entries)
                if entry != 0
            )
            self._known[key] = se.Add(*terms)
        return self._known[key]


def determinant_by_minors(rows: Sequence[Expressions]) -> Expression:
    return Minors(rows)(range(len(rows)), range(len(rows)))


def characteristic_terms(rows: Sequence[Expressions]) -> list[Expression]:
    """The coefficients of det(x - A), from the highest power down."""
    minor, n = Minors(rows), len(rows)
    return [
        (-1) ** size * se.Add(*(minor(chosen, chosen) for chosen in combinations(range(n), size)))
        for size in range(n + 1)
    ]
