"""The sign of a formula for all positive parameters that meet some strict inequalities.

A polynomial whose coefficients have one sign has that sign. An inequality g > 0 that is linear in a
parameter is used by solving g = t for that parameter, with t as a new positive variable.
"""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import count, product

import symengine as se

from bifkit.formulas.exact.balls import NotProved
from bifkit.formulas.exact.rational import Polynomial, Polynomials, coefficients, vanishes
from bifkit.formulas.expression import Expression, Expressions

_MOST_SUBSTITUTIONS, _DEEPEST = 400, 2
_HALF = se.Rational(1, 2)

# Expressions that are known to be positive.
Facts = Expressions


class Signs:
    def __init__(self, positive: Collection[Expression], facts: Facts) -> None:
        self._positive, self._steps = set(positive), count()
        self._facts: list[Expression] = []
        for fact in facts:
            with suppress(NotProved):
                self._facts += self._as_polynomial(fact)

    def of(self, expression: Expression) -> int:
        """1 or -1 where that is proved, and else 0."""
        try:
            return self._sign(expression, self._facts, _DEEPEST)
        except NotProved:
            return 0

    def _sign(self, expression: Expression, facts: Facts, depth: int) -> int:
        ring, sign = Polynomials([expression]), 1
        for side in ring.quotient(expression):
            constant, factors = side.factor()
            sign *= (constant > 0) - (constant < 0)
            for factor, power in factors:
                sign = sign and sign * self._of_factor(ring, factor, facts, depth) ** int(power)
        return sign

    def _of_factor(self, ring: Polynomials, factor: Polynomial, facts: Facts, depth: int) -> int:
        if sign := self._evident(ring, factor):
            return sign
        expression = ring.expression(factor)
        if isinstance(expression, se.log) and self._sign(expression.args[0], facts, depth) > 0:
            return self._sign(expression.args[0] - 1, facts, depth)
        if parts := _split_at_root(expression):
            return self._with_root(*parts, facts, depth)
        for fact, sign in product(facts, (1, -1)):
            if vanishes(expression - sign * fact):
                return sign
        for index, fact in enumerate(facts if depth else ()):
            for values in self._solved(fact, expression):
                others = [other.xreplace(values) for other in (*facts[:index], *facts[index + 1 :])]
                others = [g for other in others for g in self._as_polynomial(other)]
                if sign := self._sign(expression.xreplace(values), others, depth - 1):
                    return sign
        return 0

    def _evident(self, ring: Polynomials, factor: Polynomial) -> int:
        used = (x for x, degree in zip(ring.variables, factor.degrees(), strict=False) if degree)
        signs = {1 if coefficient > 0 else -1 for coefficient in factor.coeffs()}
        return signs.pop() if len(signs) == 1 and all(map(self._is_positive, used)) else 0

    def _is_positive(self, variable: Expression) -> bool:
        if variable.is_Pow:
            base, exponent = variable.args
            is_real = exponent.is_Rational or base == se.E or exponent in self._positive
            return bool(is_real and self._sign(base, (), 0) > 0)
        return variable in self._positive or variable in (se.pi, se.E)

    def _with_root(
        self, a: Expression, b: Expression, square: Expression, facts: Facts, depth: int
    ) -> int:
        """Of a + b sqrt(square): that of the larger term, or of both."""
        if self._sign(square, facts, depth) <= 0:
            return 0
        first, second = (self._sign(term, facts, depth) for term in (a, b))
        if first == second or a == 0:
            return second
        return {1: first, -1: second, 0: 0}[self._sign(a**2 - b**2 * square, facts, depth)]

    def _as_polynomial(self, fact: Expression) -> list[Expression]:
        """A polynomial that is positive where the fact is, without its factors of known sign."""
        ring, sign = Polynomials([fact]), 1
        unknown: list[Expression] = []
        for side in ring.quotient(fact):
            constant, factors = side.factor()
            sign *= (constant > 0) - (constant < 0)
            for factor in (factor for factor, power in factors if power % 2):
                if evident := self._evident(ring, factor):
                    sign *= evident
                else:
                    unknown.append(ring.expression(factor))
        polynomial = sign * math.prod(unknown, start=se.Integer(1))
        if parts := _split_at_root(polynomial):
            # As when R0 is a square root, and is compared with 1.
            a, b, square = parts
            first, second = (self._sign(term, (), 0) for term in (a, b))
            squared = first * (a**2 - b**2 * square)
            return self._as_polynomial(squared) if first * second < 0 else []
        return [polynomial] if unknown else []

    def _solved(
        self, fact: Expression, within: Expression
    ) -> Iterator[dict[Expression, Expression]]:
        for symbol in sorted(fact.free_symbols & within.free_symbols & self._positive, key=str):
            terms = coefficients(fact, symbol) or []
            if len(terms) == 2 and self._sign(terms[1], (), 0):
                if (step := next(self._steps)) > _MOST_SUBSTITUTIONS:
                    raise NotProved("There are too many ways to use the assumptions.")
                self._positive.add(slack := se.Symbol(f"slack_{step}"))
                yield {symbol: (slack - terms[0]) / terms[1]}


def _split_at_root(expression: Expression) -> tuple[Expression, Expression, Expression] | None:
    """a, b and the square, if it is a + b sqrt(square)."""
    for root in sorted(expression.atoms(se.Pow), key=str):
        if root.args[1] == _HALF and len(terms := coefficients(expression, root) or []) == 2:
            return terms[0], terms[1], root.args[0]
    return None
