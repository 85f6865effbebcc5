"""Solving the defining system of a special point, with an estimate of the error."""

import itertools
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from bifkit.arrays import EPSILON, Array, fixed_random
from bifkit.continuation.newton import NoSolution

# Gives the residual and its Jacobian.
Equations = Callable[[Array], tuple[Array, Array]]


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
    for iteration in range(120):
        residual, jacobian = equations(y)
        if not residual.any():
            break
        change = _solved(jacobian, residual, singular)
        size = float((np.abs(change) / np.maximum(np.abs(y), 1.0)).max())
        if not size < 10 or (iteration > 8 and size > 1e-3 and size > sizes[-4]):
            raise NoSolution
        if size < 1e-3 and size >= 0.98 * sizes[-1] and iteration > 1:
            break
        y = y - change
        sizes.append(size)
        if size < EPSILON * min(np.abs(y).max(), 1.0):
            break
    residual, jacobian = equations(y)
    blur = rounding_noise(equations, y) + (EPSILON + bias) * (np.abs(jacobian) @ np.abs(y))
    if not (np.abs(residual) <= 1e3 * blur + 1e-13 * np.abs(jacobian).max(axis=1)).all():
        raise NoSolution
    inverse = _solved(jacobian, np.eye(len(residual)), singular)
    error = np.abs(inverse) @ (blur + np.abs(residual))
    slow = sum(1e-14 < b < 1e-4 and 0.2 * a < b < a for a, b in itertools.pairwise(sizes))
    if slow > 3:
        # Linear convergence leaves the sum of a geometric series still to go.
        error = 4 * (np.minimum(error, 1e-3) + sizes[-1])
    return Root(y, error + EPSILON * np.abs(y), regular=slow <= 3)


def rounding_noise(equations: Equations, y: Array) -> Array:
    """The rounding error in each residual, from its scatter under tiny changes of y."""
    residual, jacobian = equations(y)
    shifts = y * _tiny_shifts(len(y))
    scatter = [equations(moved)[0] - residual - jacobian @ (moved - y) for moved in y + shifts]
    return np.nan_to_num(np.abs(scatter)).max(axis=0)


@cache
def _tiny_shifts(size: int) -> Array:
    return 1e-12 * fixed_random().standard_normal((6, size))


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
    return np.linalg.lstsq(matrix, right, rcond=1e-11)[0]
