"""Counting eigenvalues on each side of the imaginary axis, by Routh's table."""

import math
from itertools import pairwise, zip_longest

from flint import arb, arb_mat, arb_poly, ctx

from bifkit.formulas.exact.balls import Ball, NotProved, sign_of


def unstable_count(jacobian: arb_mat, critical: int) -> int:
    """How many eigenvalues have a positive real part, given `critical` ones on the axis.

    It also proves that those are simple and that no other lies on the axis: a thin strip round the
    axis holds just that many. Repeated eigenvalues elsewhere do no harm.
    """
    polynomial = jacobian.charpoly()
    size = max(float(abs(entry).upper()) for entry in jacobian.entries()) or 1.0
    # The strip narrows as the precision grows, but stays far wider than the balls.
    margin = arb(size) * arb(2) ** -int(3 * math.sqrt(ctx.prec))
    right, not_left = (_roots_right_of(polynomial, line) for line in (margin, -margin))
    if not_left - right != critical:
        which = "A further eigenvalue" if critical else "An eigenvalue"
        raise NotProved(f"{which} cannot be told from the imaginary axis.")
    return right


def _roots_right_of(polynomial: arb_poly, line: Ball) -> int:
    """The changes of sign down the first column of the table, none of which may be zero."""
    coefficients = polynomial(arb_poly([line, 1])).coeffs()[::-1]
    upper, lower = coefficients[0::2], coefficients[1::2]
    signs = [sign_of(upper[0])]
    while lower:
        signs.append(sign_of(lower[0]))
        ratio = upper[0] / lower[0]
        below = [a - ratio * b for a, b in zip_longest(upper[1:], lower[1:], fillvalue=0)]
        upper, lower = lower, below
    if not all(signs):
        raise NotProved("The signs of the eigenvalues' real parts could not be decided.")
    return sum(one != other for one, other in pairwise(signs))
