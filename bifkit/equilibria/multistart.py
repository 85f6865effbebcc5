"""Newton's method from many starts at once."""

from collections.abc import Callable

import numpy as np

from bifkit import rounding
from bifkit.arrays import Array

# Gives stacked residuals and Jacobians for stacked points, and is told which starts they came from.
StackedEquations = Callable[[Array, Array], tuple[Array, Array]]

_ITERATIONS = 70
# After this many, only starts that are closing in on a root go on.
_PATIENCE = 28
# From the first iteration on roots are taken loosely. After the second, confined starts drop out.
_EASED_FROM, _CONFINED_FROM = 60, 8
# A step below the first size is closing in. One cut to the second share is pressed against a bound.
_CLOSING, _PRESSED = 1e-3, 1e-3


def newton_from_all(
    equations: StackedEquations,
    starts: Array,
    longest: float,
    fading: float = 1.0,
    confine: Callable[[Array, Array], Array] = lambda before, after: after,
) -> tuple[Array, Array]:
    """The roots reached, and the index of the start that led to each.

    With more unknowns than equations each step is the shortest possible.
    No entry moves by more than `longest` (times its size, if that is above 1) in a step.
    That bound shrinks by the factor `fading` at each step.
    `confine` can pull a step back into the region of interest.
    """
    z, rows = starts, np.arange(len(starts))
    roots, origins = [], []
    for iteration in range(_ITERATIONS):
        residual, jacobian = equations(z, rows)
        exact = ~residual.any(axis=1)
        step = newton_steps(residual, jacobian)
        step[exact] = 0.0
        relative = _largest(step / (np.abs(z) + rounding.LONG_ROUNDING))
        # A multiple root converges slowly and ends in noise, so the demand eases at the end.
        least = rounding.ROUNDING if iteration < _EASED_FROM else rounding.HALF_PRECISION
        done = (relative < rounding.DERIVED_ZERO) | (_largest(step) < least)
        roots.append((z + step)[done])
        origins.append(rows[done])
        going = ~done & np.isfinite(relative)
        z, step, rows = z[going], step[going], rows[going]
        allowed = longest * fading**iteration
        excess = _largest(step / np.maximum(np.abs(z), 1.0))[:, None] / allowed
        moved = confine(z, z + step / np.maximum(excess, 1.0))
        if iteration > _CONFINED_FROM:
            # A start that is pressed against the bounds is after a root outside them.
            free = _largest(moved - z) > _PRESSED * np.minimum(_largest(step), longest)
            moved, rows = moved[free], rows[free]
        if iteration >= _PATIENCE:
            closing = _largest(step[free]) < _CLOSING
            moved, rows = moved[closing], rows[closing]
        z = moved
        if not len(z):
            break
    return np.vstack(roots), np.concatenate(origins)


def newton_steps(residual: Array, jacobian: Array) -> Array:
    """One for each system of the stack; NaN where there is none."""
    count, size = jacobian.shape[1:]
    rows = _largest(jacobian)
    unusable = ~(np.isfinite(rows + residual) & ((rows > 0) | (residual == 0))).all(axis=1)
    rows[rows == 0] = 1.0
    matrix, right = jacobian / rows[..., None], -(residual / rows)[..., None]
    matrix[unusable], right[unusable] = np.eye(count, size), 0.0
    if count < size:
        transposed = matrix.swapaxes(1, 2)
        normal = matrix @ transposed + rounding.ROOT_ROUNDING * np.eye(count)
        steps = transposed @ np.linalg.solve(normal, right)
    else:
        try:
            steps = np.linalg.solve(matrix, right)
        except np.linalg.LinAlgError:
            singular = np.linalg.slogdet(matrix)[0] == 0
            steps = np.empty_like(right)
            steps[singular] = (
                np.linalg.pinv(matrix[singular], rounding.ROOT_ROUNDING) @ right[singular]
            )
            steps[~singular] = np.linalg.solve(matrix[~singular], right[~singular])
    # A short least-squares step can also mean that the residual cannot be reduced.
    left_over = _largest((matrix @ steps - right)[..., 0])
    unusable |= left_over > 0.5 * _largest(right[..., 0]) + rounding.LAST_BIT
    steps[unusable] = np.nan
    return steps[..., 0]


def _largest(stack: Array) -> Array:
    """The largest size along a short last axis, which numpy reduces far faster as the first."""
    return np.maximum.reduce(np.abs(stack.T, order="C")).T
