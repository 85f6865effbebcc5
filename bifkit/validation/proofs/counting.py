"""Counting the eigenvalues right of the imaginary axis, or outside the unit circle."""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise, zip_longest
from typing import Any

from flint import arb, arb_mat, arb_poly, ctx, fmpz_poly

from bifkit.formulas.exact.balls import Ball, NotProved, sign_of

# The widths of the strips that are tried; and how often the roots are squared at most.
_STRIP_BITS, _SQUARINGS = (8, 20, 32, 80), 30


def unstable_count(jacobian: arb_mat, critical: int, is_map: bool = False) -> int:
    """How many eigenvalues are unstable, given `critical` ones on the axis or the unit circle.

    It also proves that those are simple and that no other lies there: a thin strip or ring holds
    just that many. Repeated eigenvalues elsewhere do no harm.
    """
    # The strip narrows as the precision grows, but stays far wider than the balls.
    margin = arb(2) ** -int(3 * math.sqrt(ctx.prec))
    if not is_map:
        margin *= max(float(abs(entry).upper()) for entry in jacobian.entries()) or 1.0
    return _count(jacobian.charpoly(), critical, is_map, margin)


def hyperbolic_count(polynomial: arb_poly, is_map: bool) -> int | None:
    """The same of roots, none critical, for balls of any width. None if no strip decides."""
    if is_map and (count := _outside_by_squaring(polynomial)) is not None:
        return count
    *lower, leading = polynomial.coeffs()
    roots = (float(abs(c / leading).upper()) ** (1 / k) for k, c in enumerate(lower[::-1], 1))
    size = 1.0 if is_map else max(roots)
    for bits in _STRIP_BITS:
        with suppress(NotProved):
            return _count(polynomial, 0, is_map, size * arb(2) ** -bits)
    return None


def _outside_by_squaring(polynomial: arb_poly) -> int | None:
    """If the term of degree k outweighs all others on the circle, just k roots lie inside (Rouché).

    Squaring the roots brings that about. Routh's table would fail on a huge root and a tiny one.
    """
    for _ in range(_SQUARINGS):
        terms = polynomial.coeffs()
        sizes = list(map(abs, terms))
        for k, size in enumerate(sizes):
            if size > sum(sizes[:k] + sizes[k + 1 :]):
                return len(terms) - 1 - k
        even, odd = arb_poly(terms[0::2]), arb_poly(terms[1::2])
        polynomial = even * even - arb_poly([0, 1]) * odd * odd
    return None


def _count(polynomial: arb_poly, critical: int, is_map: bool, margin: Ball) -> int:
    if is_map:
        beyond, not_within = (_roots_outside(polynomial, 1 + side * margin) for side in (1, -1))
    else:
        beyond, not_within = (_roots_right_of(polynomial, side * margin) for side in (1, -1))
    if not_within - beyond == critical:
        return beyond
    if is_map:
        raise NotProved(
            f"A {'further ' * bool(critical)}multiplier cannot be told from the unit circle."
        )
    which = "A further eigenvalue" if critical else "An eigenvalue"
    raise NotProved(f"{which} cannot be told from the imaginary axis.")


def on_half_plane(terms: Sequence[Any]) -> list[Any]:
    """(1 - w)^n p((1 + w) / (1 - w)), for the polynomial p. Both begin with the constant term.

    It has a root right of the imaginary axis for each root of p outside the unit circle.
    """
    n = len(terms) - 1
    powers = [fmpz_poly([1, 1]) ** k * fmpz_poly([1, -1]) ** (n - k) for k in range(n + 1)]
    return [
        sum(int(power[j]) * term for power, term in zip(powers, terms, strict=True))
        for j in range(n + 1)
    ]


def _roots_outside(polynomial: arb_poly, radius: Ball) -> int:
    terms = [term * radius**k for k, term in enumerate(polynomial.coeffs())]
    return _changes_of_sign(on_half_plane(terms)[::-1])


def _roots_right_of(polynomial: arb_poly, line: Ball) -> int:
    return _changes_of_sign(polynomial(arb_poly([line, 1])).coeffs()[::-1])


def _changes_of_sign(coefficients: Sequence[Ball]) -> int:
    """Down the first column of Routh's table, none of which may be zero.

    Below the rows u and l comes the row u[j + 1] - (u[0] / l[0]) l[j + 1].
    """
    upper, lower = coefficients[0::2], coefficients[1::2]
    signs = [sign_of(upper[0])]
    while lower:
        signs.append(sign_of(lower[0]))
        ratio = upper[0] / lower[0]
        below = [a - ratio * b for a, b in zip_longest(upper[1:], lower[1:], fillvalue=0)]
        upper, lower = lower, below
    if not all(signs):
        raise NotProved("The number of unstable eigenvalues could not be decided.")
    return sum(one != other for one, other in pairwise(signs))
