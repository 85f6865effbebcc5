"""Solving the defining system of a special point, with an estimate of the error."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.corrector import NoSolution
from bifkit.rounding import CONVERGED, EPSILON, LONG_ROUNDING, ROOT_ROUNDING, SIGNIFICANT
from bifkit.sampling import fixed_random

# Gives the residual and its Jacobian.
Equations = Callable[[Array], tuple[Array, Array]]

# Enough for the linear convergence at a degenerate point to reach rounding.
_MOST_ITERATIONS = 120
# Relative corrections: one that has left the point, and one that is about to converge.
_DIVERGED, _CLOSE = 10, 1e-3
# After the first count, a large correction must be below that of the second count ago.
_PATIENCE, _LOOK_BACK = 8, 4
# A close correction that keeps this share of the last is noise. No root leaves so many noises.
_STALL, _MOST_RESIDUAL = 0.98, 1e3
# Convergence is linear if more than so many corrections below this size kept this share.
_MOST_SLOW, _SMALL, _SLOW_RATIO = 3, 1e-4, 0.2
# What linear convergence has still to go, in last corrections; and how often noise is sampled.
_STILL_TO_GO, _NOISE_SAMPLES = 4, 6


class Root(NamedTuple):
    y: Array
    # An estimate of the absolute error of each entry.
    error: Array
    # False when Newton's method converged only linearly, as it does at a degenerate point.
    regular: bool


def solve(equations: Equations, guess: Array, *, singular: bool = False, bias: float = 0.0) -> Root:
    """Newton's method down to the rounding level.

    With `singular` it takes least-squares steps, for the consistent but over- or underdetermined
    systems that symmetry brings. `bias` is the relative error of the equations beyond rounding.
    """
    y, sizes = guess, [np.inf]
    for iteration in range(_MOST_ITERATIONS):
        residual, jacobian = equations(y)
        if not residual.any():
            break
        change = _solved(jacobian, residual, singular)
        size = float((np.abs(change) / np.maximum(np.abs(y), 1.0)).max())
        if not size < _DIVERGED or (
            iteration > _PATIENCE and size > _CLOSE and size > sizes[-_LOOK_BACK]
        ):
            raise NoSolution
        if size < _CLOSE and size >= _STALL * sizes[-1] and iteration > 1:
            break
        y = y - change
        sizes.append(size)
        if size < EPSILON * min(np.abs(y).max(), 1.0):
            break
    residual, jacobian = equations(y)
    blur = rounding_noise(equations, y) + (EPSILON + bias) * (np.abs(jacobian) @ np.abs(y))
    allowed = _MOST_RESIDUAL * blur + LONG_ROUNDING * np.abs(jacobian).max(axis=1)
    if not (np.abs(residual) <= allowed).all():
        raise NoSolution
    inverse = _solved(jacobian, np.eye(len(residual)), singular)
    error = np.abs(inverse) @ (blur + np.abs(residual))
    slow = sum(ROOT_ROUNDING < b < _SMALL and _SLOW_RATIO * a < b < a for a, b in pairwise(sizes))
    if slow > _MOST_SLOW:
        # Linear convergence leaves the sum of a geometric series still to go.
        error = _STILL_TO_GO * (np.minimum(error, _CLOSE) + sizes[-1])
    return Root(y, error + EPSILON * np.abs(y), regular=slow <= _MOST_SLOW)


def rounding_noise(equations: Equations, y: Array) -> Array:
    """The rounding error in each residual, from its scatter under tiny changes of y."""
    residual, jacobian = equations(y)
    shifts = y * _tiny_shifts(len(y))
    scatter = [equations(moved)[0] - residual - jacobian @ (moved - y) for moved in y + shifts]
    return np.nan_to_num(np.abs(scatter)).max(axis=0)


@cache
def _tiny_shifts(size: int) -> Array:
    return SIGNIFICANT * fixed_random().standard_normal((_NOISE_SAMPLES, size))


def _solved(matrix: Array, right: Array, singular: bool) -> Array:
    rows = np.abs(matrix).max(axis=1)
    rows[rows == 0] = 1.0
    matrix, right = matrix / rows[:, None], (right.T / rows).T
    if not np.isfinite(matrix).all() or not np.isfinite(right).all():
        raise NoSolution
    if not singular:
        try:
            return np.linalg.solve(matrix, right)
        except np.linalg.LinAlgError:
            pass
    return np.linalg.lstsq(matrix, right, rcond=CONVERGED)[0]
