"""Exact algebra on formulas, as quotients of polynomials with rational coefficients.

Whatever is not rational, such as exp(x) or a root, counts as a further variable. An identity of the
polynomials is then one of the formulas, wherever these have a value. The work is bounded by size.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import symengine as se
from flint import fmpq_mpoly_ctx

from bifkit.formulas.exact.balls import NotProved, rational
from bifkit.formulas.expression import Expression, Expressions, bits_of

Polynomial = Any
Quotient = tuple[Polynomial, Polynomial]

# These keep a product, a common divisor or a factorisation to seconds.
_MOST_BITS = 4096
_MOST_TERMS, _MOST_PRODUCTS, _HIGHEST_DEGREE, _MOST_VARIABLES = 20_000, 2_000_000, 200, 300
# Each pass writes out one level of roots within roots.
_NESTED_ROOTS = 4
_TOO_LARGE = "The formulas grow too large for exact algebra."


class Polynomials:
    """The polynomials in the symbols of some expressions, and in their irrational parts."""

    def __init__(self, expressions: Iterable[Expression]) -> None:
        self.variables = sorted(_variables_in(expressions), key=str)
        if len(self.variables) > _MOST_VARIABLES:
            raise NotProved(_TOO_LARGE)
        self._ring = fmpq_mpoly_ctx.get(("x", max(len(self.variables), 1)), "lex")
        self.one = self._ring.constant(1)
        self._generators = dict(zip(self.variables, self._ring.gens(), strict=False))
        self._known: dict[Expression, Quotient] = {}

    def quotient(self, expression: Expression) -> Quotient:
        """The numerator and the denominator, in lowest terms."""
        if expression not in self._known:
            above, below = self._unreduced(expression)
            self._known[expression] = _reduced(above, below)
        return self._known[expression]

    def _unreduced(self, expression: Expression) -> Quotient:
        above, below = self.one, self.one
        if expression.is_Rational:
            if bits_of(expression) > _MOST_BITS:
                raise NotProved(_TOO_LARGE)
            return above * rational(expression), below
        if expression.is_Add:
            above = above * 0
            for top, bottom in map(self.quotient, expression.args):
                common = below.gcd(bottom)
                above = product(above, bottom / common) + product(top, below / common)
                below = product(below, bottom / common)
            return above, below
        if expression.is_Mul:
            for top, bottom in map(self.quotient, expression.args):
                above, below = product(above, top), product(below, bottom)
            return above, below
        if not _is_algebraic_power(expression):
            return self._generators[expression], below
        base, exponent = expression.args
        whole, rest = divmod(int(exponent.p), int(exponent.q))
        if abs(whole) + rest > _HIGHEST_DEGREE:
            raise NotProved(_TOO_LARGE)
        top, bottom = self.quotient(base)[:: 1 if whole >= 0 else -1]
        for _ in range(abs(whole)):
            above, below = product(above, top), product(below, bottom)
        return product(above, self._generators[_root(expression)] ** rest) if rest else above, below

    def expression(self, polynomial: Polynomial) -> Expression:
        terms = (
            se.Mul(
                se.Rational(int(coefficient.p), int(coefficient.q)),
                *(x ** int(k) for x, k in zip(self.variables, powers, strict=False) if k),
            )
            for powers, coefficient in polynomial.terms()
        )
        return se.Add(*terms)

    def factored(self, polynomial: Polynomial) -> Expression:
        constant, factors = polynomial.factor()
        powers = (self.expression(factor) ** int(power) for factor, power in factors)
        return se.Mul(self.expression(self.one * constant), *powers)


def _is_algebraic_power(expression: Expression) -> bool:
    return bool(expression.is_Pow and expression.args[1].is_Rational)


def _root(power: Expression) -> Expression:
    return power.args[0] ** se.Rational(1, power.args[1].q)


def _variables_in(expressions: Iterable[Expression]) -> set[Expression]:
    waiting = list(seen := set(expressions))
    found = set()
    while waiting:
        part = waiting.pop()
        if part.is_Add or part.is_Mul or _is_algebraic_power(part):
            waiting += (fresh := set(part.args) - seen)
            seen |= fresh
            if part.is_Pow and not part.args[1].is_Integer:
                found.add(_root(part))
        elif part.is_Number and not part.is_Rational:
            raise NotProved(f"The formulas hold {part}, which is no exact real number.")
        elif not part.is_Rational:
            found.add(part)
    return found


def product(one: Polynomial, other: Polynomial) -> Polynomial:
    degree = one.total_degree() + other.total_degree()
    work = len(one) * len(other) * (1 + words_in(one) + words_in(other))
    if work > _MOST_PRODUCTS or degree > _HIGHEST_DEGREE:
        raise NotProved(_TOO_LARGE)
    if len(result := one * other) > _MOST_TERMS:
        raise NotProved(_TOO_LARGE)
    return result


def words_in(polynomial: Polynomial) -> int:
    """How many whole machine words its first and its last coefficient take at most."""
    ends = (polynomial.coefficient(index) for index in {0, len(polynomial) - 1} if len(polynomial))
    return max((int(end.height_bits()) for end in ends), default=0) // 64


def _reduced(above: Polynomial, below: Polynomial) -> Quotient:
    if below.is_zero():
        raise NotProved("A formula divides by zero.")
    common = above.gcd(below)
    return above / common, below / common


def factored(expression: Expression) -> Expression:
    """In lowest terms, as a product of irreducible factors."""
    ring = Polynomials([expression])
    above, below = ring.quotient(expression)
    return ring.factored(above) / ring.factored(below)


def numerator(expression: Expression) -> Expression:
    """Multiplied out, and with no power of a root left that is rational."""
    for _ in range(_NESTED_ROOTS):
        ring = Polynomials([expression])
        before, expression = expression, ring.expression(ring.quotient(expression)[0])
        if expression == before:
            break
    return expression


def vanishes(expression: Expression) -> bool:
    """Whether it is shown to be zero for all values of its symbols."""
    return bool(numerator(_without_round_trips(expression)) == 0)


def _without_round_trips(expression: Expression) -> Expression:
    """With u for exp(log(u)) and log(exp(u)), as in the equilibrium of a Ricker model."""
    if not expression.atoms(se.log):
        return expression
    plain = {}
    for part in expression.atoms(se.Pow, se.log):
        inner = part.args[-1]
        if not part.is_Pow and inner.is_Pow and inner.args[0] == se.E:
            plain[part] = inner.args[1]
        elif part.is_Pow and part.args[0] == se.E:
            inner, plain[part] = factored(inner), se.Integer(1)
            for logarithm in sorted(inner.atoms(se.log), key=str):
                terms = coefficients(inner, logarithm)
                if terms and len(terms) == 2 and terms[1].is_Integer:
                    inner, plain[part] = terms[0], plain[part] * logarithm.args[0] ** terms[1]
            plain[part] *= se.exp(inner)
    return expression.xreplace(plain)


def factors_of(expression: Expression) -> list[Expression]:
    """The irreducible factors of the numerator, each once."""
    ring = Polynomials([expression])
    return [ring.expression(factor) for factor, _ in ring.quotient(expression)[0].factor()[1]]


def coefficients(expression: Expression, variable: Expression) -> list[Expression] | None:
    """From the constant term up; None if the expression is no polynomial in the variable."""
    ring = Polynomials([expression, variable])
    index, (above, below) = ring.variables.index(variable), ring.quotient(expression)
    if below.degrees()[index] or any(x.has(variable) for x in ring.variables if x != variable):
        return None
    found = []
    for power in range(1, above.degrees()[index] + 2):
        found.append(ring.expression(above.subs({index: 0})) / ring.expression(below))
        above = above.derivative(index) / power
    return found


def determinant(rows: Sequence[Expressions]) -> Expression:
    """By Bareiss's elimination, in which every division comes out even."""
    ring = Polynomials(entry for row in rows for entry in row)
    matrix, scale = [], ring.one
    for row in rows:
        common = ring.one
        for _, below in map(ring.quotient, row):
            common = product(common, below / common.gcd(below))
        matrix.append([product(above, common / below) for above, below in map(ring.quotient, row)])
        scale = product(scale, common)
    previous = ring.one
    while matrix:
        at = next((i for i, row in enumerate(matrix) if not row[0].is_zero()), None)
        if at is None:
            return se.Integer(0)
        (pivot, *top), scale = matrix.pop(at), scale * (-1) ** at
        matrix = [
            [
                (product(pivot, entry) - product(first, above)) / previous
                for entry, above in zip(rest, top, strict=True)
            ]
            for first, *rest in matrix
        ]
        previous = pivot
    above, below = _reduced(previous, scale)
    return ring.expression(above) / ring.expression(below)
