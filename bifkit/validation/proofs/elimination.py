"""Every real solution of a polynomial system, however far out, by resultants.

A common zero of p and q is a zero of their resultant, which has one unknown less. So each unknown
of a solution is a root of one polynomial, and the solutions are among the combinations of those.
"""

from collections.abc import Collection, Iterator
from itertools import count

from flint import fmpq_poly

from bifkit.formulas.exact.balls import Ball, NotProved
from bifkit.formulas.exact.rational import Polynomial, Polynomials, words_in
from bifkit.formulas.expression import Expression, Expressions

_MOST_STEPS = 3000
# Of the two polynomials of a resultant: their terms multiplied, and their degrees multiplied.
_MOST_TERMS, _HIGHEST_DEGREE = 4000, 120
# Roughly the length of its coefficients.
_MOST_WORDS = 2000
_TOO_HARD = "The equations are too large for elimination."


def possible_values(
    expressions: Expressions,
    unknowns: Expressions,
    non_negative: Collection[Expression] = (),
    positive: Collection[Expression] = (),
) -> list[list[Ball]]:
    """For each unknown, balls that hold its value in every solution with these signs."""
    ring = Polynomials([*expressions, *unknowns])
    # A part such as exp(x) counts as a further unknown, which can only add solutions.
    elimination = _Elimination(
        {i for i, x in enumerate(ring.variables) if x in non_negative or x in positive},
        {i for i, x in enumerate(ring.variables) if x in positive},
    )
    numerators = [ring.quotient(expression)[0] for expression in expressions]
    values = []
    for index in map(ring.variables.index, unknowns):
        distinct = {str(last): last for last in elimination.onto(index, [], numerators)}
        values.append([root for last in distinct.values() for root in _real_roots(last, index)])
    return values


class _Elimination:
    """Unknowns go by their index in the ring."""

    def __init__(self, non_negative: set[int], positive: set[int]) -> None:
        self._non_negative, self._positive, self._steps = non_negative, positive, count()

    def onto(
        self, target: int, irreducible: list[Polynomial], rest: list[Polynomial]
    ) -> Iterator[Polynomial]:
        """Polynomials in the target alone, one of which vanishes at each solution."""
        if next(self._steps) > _MOST_STEPS:
            raise NotProved(_TOO_HARD)
        if rest:
            yield from self._by_factors(target, irreducible, rest)
        elif alone := [p for p in irreducible if _unknowns_in(p) == {target}]:
            yield alone[0]
        elif irreducible:
            yield from self.onto(target, *_without_one_unknown(irreducible, target))
        else:
            raise NotProved("The solutions may not be isolated.")

    def _by_factors(
        self, target: int, irreducible: list[Polynomial], rest: list[Polynomial]
    ) -> Iterator[Polynomial]:
        factors = [factor for factor, _ in rest[0].factor()[1]]
        if rest[0].is_zero() or any(factor in irreducible for factor in factors):
            yield from self.onto(target, irreducible, rest[1:])
            return
        for factor in filter(self._may_vanish, factors):
            yield from self.onto(target, [*irreducible, factor], rest[1:])

    def _may_vanish(self, polynomial: Polynomial) -> bool:
        """Not if no term can be negative and one must be positive, or the other way round."""
        if not _unknowns_in(polynomial) <= self._non_negative:
            return True
        terms = [{i for i, power in enumerate(powers) if power} for powers in polynomial.monoms()]
        signs = {coefficient > 0 for coefficient in polynomial.coeffs()}
        return len(signs) > 1 or not any(term <= self._positive for term in terms)


def _unknowns_in(polynomial: Polynomial) -> set[int]:
    return {index for index, degree in enumerate(polynomial.degrees()) if degree > 0}


def _without_one_unknown(
    polynomials: list[Polynomial], target: int
) -> tuple[list[Polynomial], list[Polynomial]]:
    """Those that lack it, and the resultants of the others with the simplest.

    Res(p, q) is the determinant of their Sylvester matrix in that unknown, and equals a p + b q.
    """
    _, _, _, index, place = min(
        (len(_unknowns_in(p)) > 1, p.degrees()[index], len(p), index, place)
        for place, p in enumerate(polynomials)
        for index in _unknowns_in(p) - {target}
    )
    pivot, others = polynomials[place], polynomials[:place] + polynomials[place + 1 :]
    resultants = []
    for other in (p for p in others if index in _unknowns_in(p)):
        degree = pivot.total_degree() * other.total_degree()
        if len(pivot) * len(other) > _MOST_TERMS or degree > _HIGHEST_DEGREE:
            raise NotProved(_TOO_HARD)
        if degree * (words_in(pivot) + words_in(other)) > _MOST_WORDS:
            raise NotProved(_TOO_HARD)
        resultants.append(pivot.resultant(other, index))
    return [p for p in others if index not in _unknowns_in(p)], resultants


def _real_roots(polynomial: Polynomial, index: int) -> list[Ball]:
    terms = {int(powers[index]): coefficient for powers, coefficient in polynomial.terms()}
    roots = fmpq_poly([terms.get(power, 0) for power in range(max(terms) + 1)]).complex_roots()
    return [root.real for root, _ in roots if root.imag.contains(0)]
