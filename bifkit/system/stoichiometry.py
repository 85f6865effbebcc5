"""The rates as f = N v: an exact matrix N times terms v, like reactions and their stoichiometry.

A combination of rates in which every term cancels is a conservation law. One in which the large
terms cancel is a slow equation, which rounding would bury if the rates were added as numbers.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import symengine as se

from bifkit.arrays import finite
from bifkit.formulas.expression import MOST_TERMS, Expression, Expressions
from bifkit.formulas.field import evaluated
from bifkit.model.equations import Equations
from bifkit.model.values import exact_fraction

# A row of N: the coefficient of each term.
Row = dict[Expression, Fraction]
# The weight of each rate in a combination, by its index.
Combination = dict[int, Fraction]

# Exact numbers grow in a dense elimination. Stopping early only leaves some large terms in place.
_MOST_OPERATIONS = 100_000
# A combination replaces a rate when its largest term is this many times smaller.
_LEAST_GAIN = 100.0
_ONE = se.Integer(1)


class Terms:
    """Splits expressions into terms. The `constants` go into the coefficients."""

    def __init__(self, constants: Mapping[Expression, Fraction]) -> None:
        self._constants = constants
        self._rows: dict[Expression, Row] = {}

    def __call__(self, expression: Expression) -> Row:
        if expression not in self._rows:
            row = self._split(expression)
            self._rows[expression] = {term: c for term, c in row.items() if c}
        return self._rows[expression]

    def _split(self, expression: Expression) -> Row:
        if expression.is_Add:
            total: Row = defaultdict(Fraction)
            for part in expression.args:
                for term, coefficient in self(part).items():
                    total[term] += coefficient
            return total
        if expression.is_Mul:
            return self._product([self(factor) for factor in expression.args], expression.args)
        value = self._value(expression)
        return {expression: Fraction(1)} if value is None else {_ONE: value}

    @staticmethod
    def _product(rows: list[Row], factors: Expressions) -> Row:
        if math.prod(map(len, rows)) > MOST_TERMS:
            rows = [
                {f: Fraction(1)} if len(r) > 1 else r for r, f in zip(rows, factors, strict=True)
            ]
        product: Row = {_ONE: Fraction(1)}
        for row in rows:
            earlier, product = product, defaultdict(Fraction)
            for one, a in earlier.items():
                for other, b in row.items():
                    product[one * other] += a * b
        return product

    def _value(self, expression: Expression) -> Fraction | None:
        """Exact where it is rational, and else the nearest double; None unless it is constant."""
        if expression.is_Rational:
            return exact_fraction(expression)
        if expression.is_Symbol:
            return self._constants.get(expression)
        if not all(symbol in self._constants for symbol in expression.free_symbols):
            return None
        try:
            if expression.is_Pow and expression.args[1].is_Integer:
                base = self(expression.args[0])
                if base.keys() <= {_ONE}:
                    return base.get(_ONE, Fraction(0)) ** int(expression.args[1])
            numbers = {s: se.RealDouble(float(self._constants[s])) for s in expression.free_symbols}
            return Fraction(float(expression.xreplace(numbers)))
        except (ArithmeticError, RuntimeError, TypeError, ValueError):
            return None


def conserved_combinations(rows: Sequence[Row]) -> list[Combination]:
    """A basis of the combinations c with c N = 0."""
    left = dict(enumerate(rows))
    # A rate with a term of its own is in no law. In most models that rules out all of them.
    while True:
        uses = Counter(term for row in left.values() for term in row)
        sharing = {i: row for i, row in left.items() if all(uses[term] > 1 for term in row)}
        if len(sharing) == len(left):
            break
        left = sharing
    if not uses:
        return [{i: Fraction(1)} for i in left]
    indices = list(left)
    reduced = echelon([[row.get(term, Fraction(0)) for row in left.values()] for term in uses])
    return [
        {indices[free]: Fraction(1)}
        | {indices[pivot]: -row[free] for pivot, row in reduced.items() if row[free]}
        for free in range(len(indices))
        if free not in reduced
    ]


def echelon(matrix: Sequence[Sequence[Fraction]]) -> dict[int, list[Fraction]]:
    """The rows of the reduced echelon form, by the column of each one's leading 1."""
    from flint import fmpq, fmpq_mat

    exact = fmpq_mat([[fmpq(c.numerator, c.denominator) for c in row] for row in matrix])
    reduced, rank = exact.rref()
    rows = [[Fraction(int(c.p), int(c.q)) for c in row] for row in reduced.tolist()[:rank]]
    return {next(j for j, c in enumerate(row) if c): row for row in rows}


def slow_combinations(
    rows: Sequence[Row], sizes: Mapping[Expression, float]
) -> dict[int, tuple[Combination, Row]]:
    """For each rate that has one: a combination with far smaller terms, and those terms.

    This is Gaussian elimination with the largest term as each pivot. Every combination is its own
    rate plus earlier pivots, so the matrix of all of them has the determinant 1.
    """

    def largest(row: Row) -> tuple[float, Expression]:
        weighed = ((abs(c) * sizes[term], term) for term, c in row.items())
        return max(weighed, key=lambda pair: pair[0], default=(0.0, _ONE))

    reduced = {i: ({i: Fraction(1)}, dict(row)) for i, row in enumerate(rows)}
    waiting, operations = {i: largest(row) for i, row in enumerate(rows) if row}, 0
    while waiting and operations < _MOST_OPERATIONS:
        pivot = max(waiting, key=lambda i: waiting[i][0])
        term = waiting.pop(pivot)[1]
        for i in [i for i in waiting if term in reduced[i][1] and term in reduced[pivot][1]]:
            factor = reduced[i][1][term] / reduced[pivot][1][term]
            for target, source in zip(reduced[i], reduced[pivot], strict=True):
                _subtract(target, factor, source)
            waiting[i] = largest(reduced[i][1])
            operations += len(reduced[pivot][1])
    return {
        i: (combination, row)
        for i, (combination, row) in reduced.items()
        if row and _LEAST_GAIN * largest(row)[0] < largest(rows[i])[0]
    }


def _subtract(target: dict, factor: Fraction, source: Mapping) -> None:
    for key, coefficient in source.items():
        target[key] = target.get(key, 0) - factor * coefficient
        if not target[key]:
            del target[key]


def _summed(row: Row) -> Expression:
    return se.Add(*(se.RealDouble(float(coefficient)) * term for term, coefficient in row.items()))


class Separation(NamedTuple):
    """Each rate with a combination has been replaced by it in the equations."""

    combinations: dict[int, Combination]
    equations: Equations


@lru_cache(maxsize=8)
def separation(
    equations: Equations,
    constants: tuple[tuple[Expression, Fraction], ...],
    point: tuple[float, ...],
) -> Separation:
    """For these values of the constants. Terms are compared at the states and parameters given."""
    split = Terms(dict(constants))
    rows = [split(rate) for rate in equations.rates]
    terms = list(dict.fromkeys(term for row in rows for term in row))
    symbols = [*equations.states, *equations.parameters, *equations.offsets]
    values = evaluated(symbols, terms, np.pad(point, (0, len(equations.offsets))))
    sizes = finite(np.abs(values))
    slow = slow_combinations(rows, dict(zip(terms, sizes.tolist(), strict=True)))
    return Separation(
        {i: combination for i, (combination, _) in slow.items()},
        equations.with_rates({i: _summed(row) for i, (_, row) in slow.items()}),
    )
