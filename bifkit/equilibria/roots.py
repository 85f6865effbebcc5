"""Newton's method from many starts at once."""

from collections.abc import Callable

import numpy as np

from bifkit.arrays import Array

# Gives stacked residuals and Jacobians for stacked points, and is told which starts they came from.
StackedEquations = Callable[[Array, Array], tuple[Array, Array]]

_ITERATIONS = 70


def newton_from_all(
    equations: StackedEquations,
    starts: Array,
    longest: float,
    confine: Callable[[Array, Array], Array] = lambda before, after: after,
) -> tuple[Array, Array]:
    """The roots reached, and the index of the start that led to each.

    With more unknowns than equations each step is the shortest possible.
    No entry moves by more than `longest` (times its size, if that is above 1) in a step.
    `confine` can pull a step back into the region of interest.
    """
    z, rows = starts, np.arange(len(starts))
    roots, origins = [], []
    for iteration in range(_ITERATIONS):
        residual, jacobian = equations(z, rows)
        exact = ~residual.any(axis=1)
        step = newton_steps(residual, jacobian)
        step[exact] = 0.0
        relative = (np.abs(step) / (np.abs(z) + 1e-13)).max(axis=1)
        # A multiple root converges slowly and ends in noise, so the demand eases at the end.
        done = (relative < 1e-10) | (np.abs(step).max(axis=1) < (1e-15 if iteration < 60 else 1e-7))
        roots.append((z + step)[done])
        origins.append(rows[done])
        going = ~done & np.isfinite(relative)
        z, step, rows = z[going], step[going], rows[going]
        if not len(z):
            break
        excess = (np.abs(step) / np.maximum(np.abs(z), 1.0)).max(axis=1, keepdims=True) / longest
        z = confine(z, z + step / np.maximum(excess, 1.0))
    return np.vstack(roots), np.concatenate(origins)


def newton_steps(residual: Array, jacobian: Array) -> Array:
    """One for each system of the stack; NaN where there is none."""
    count, size = jacobian.shape[1:]
    rows = np.abs(jacobian).max(axis=2)
    usable = np.isfinite(rows + residual).all(axis=1) & ((rows > 0) | (residual == 0)).all(axis=1)
    rows = np.where(rows > 0, rows, 1.0)[usable]
    matrix, right = jacobian[usable] / rows[..., None], -(residual[usable] / rows)[..., None]
    steps = np.full((len(residual), size), np.nan)
    transposed = matrix.swapaxes(1, 2)
    try:
        if count < size:
            solved = transposed @ np.linalg.solve(
                matrix @ transposed + 1e-15 * np.eye(count), right
            )
        else:
            solved = np.linalg.solve(matrix, right)
    except np.linalg.LinAlgError:
        solved = np.linalg.pinv(matrix, rcond=1e-14) @ right
    # A short least-squares step can also mean that the residual cannot be reduced.
    consistent = (
        np.abs(matrix @ solved - right).max(axis=(1, 2))
        <= 0.5 * np.abs(right).max(axis=(1, 2)) + 1e-16
    )
    steps[usable] = np.where(consistent[:, None], solved[..., 0], np.nan)
    return steps


def distinct(points: Array, tolerance: float, relative: float = 0.0) -> Array:
    """The first of each cluster of points."""
    kept = []
    while len(points):
        kept.append(points[0])
        apart = np.abs(points - points[0]) > tolerance + relative * np.abs(points[0])
        points = points[apart.any(axis=1)]
    return np.array(kept).reshape(-1, points.shape[1])
