"""Products of stacked interval matrices, by middles and radii, and linear systems with them."""

import numpy as np

from bifkit.arrays import Array
from bifkit.validation.proofs.intervals.arithmetic import UNDERFLOW, Intervals, rounding_of_sum, up

# By this factor a bound is sought beyond the least one, so that rounding cannot spoil its test.
_SLACK = 1.02
# Of the iteration that finds it. They serve a defect of up to 0.9.
_ROUNDS = 30


def product_bound(left: Array, right: Array) -> Array:
    """At least left @ right, for matrices with no negative entry."""
    return up(left @ right * (1 + rounding_of_sum(left.shape[-1])))


def reach(sizes: Array, radii: Array) -> Array:
    """The same for matrices times vectors."""
    return product_bound(sizes, radii[..., None])[..., 0]


def times(exact: Array, matrices: Intervals) -> Intervals:
    middle = matrices.middle
    blur = up(matrices.radius + up(rounding_of_sum(exact.shape[-1]) * np.abs(middle)))
    return Intervals.around(exact @ middle, product_bound(np.abs(exact), blur))


def product(left: Intervals, right: Intervals) -> Intervals:
    return times(left.middle, right) + Intervals.around(0.0, product_bound(left.radius, right.size))


def near_inverse(matrices: Array) -> Array:
    """NaN for a singular one. No proof rests on its accuracy."""
    identity = np.eye(matrices.shape[-1])
    is_regular = np.isfinite(matrices).all(axis=(-2, -1), keepdims=True)
    signs = np.linalg.slogdet(np.where(is_regular, matrices, identity))[0]
    is_regular &= np.abs(signs[..., None, None]) > 0
    return np.where(is_regular, np.linalg.inv(np.where(is_regular, matrices, identity)), np.nan)


def defect(inverse: Array, matrices: Intervals) -> Array:
    """A bound on |I - inverse A|, for each A in the intervals."""
    return (times(inverse, matrices) - np.eye(inverse.shape[-2])).size


def solutions(matrices: Intervals, right: Array) -> Intervals:
    """Of A x = right, for each A in the intervals. They are finite only if each A is regular.

    With C near the inverse, G = |I - C A| and any guess g, the error of g is below every positive
    r with G r + |C (A g - right)| < r.
    """
    inverse = near_inverse(matrices.middle)
    guess, spread = inverse @ right[..., None], defect(inverse, matrices)
    residual = product(matrices, Intervals.of(guess)) - right[..., None]
    first = times(inverse, residual).size
    radius = first
    for _ in range(_ROUNDS):
        radius = _SLACK * (spread @ radius + first) + 4 * UNDERFLOW
    radius = radius[..., 0]
    is_bound = (radius > 0) & (up(reach(spread, radius) + first[..., 0]) < radius)
    return Intervals.around(guess[..., 0], radius).only_where(is_bound.all(axis=-1))


def are_regular(matrices: Intervals) -> Array:
    sizes = matrices.size.max(axis=-1)
    return solutions(matrices, sizes).are_bounded
