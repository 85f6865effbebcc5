"""Newton's method from many starts at once."""

from collections.abc import Callable

import numpy as np

from bifkit.arrays import Array
from bifkit.compiled import kernel
from bifkit.elimination import eliminate
from bifkit.rounding import (
    DERIVED_ZERO,
    HALF_PRECISION,
    LAST_BIT,
    LONG_ROUNDING,
    ROOT_ROUNDING,
    ROUNDING,
)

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
        step = newton_steps(residual, jacobian)
        step[~residual.any(axis=1)] = 0.0
        relative = _largest(step / (np.abs(z) + LONG_ROUNDING))
        # A multiple root converges slowly and ends in noise, so the demand eases at the end.
        least = ROUNDING if iteration < _EASED_FROM else HALF_PRECISION
        done = (relative < DERIVED_ZERO) | (_largest(step) < least)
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
    """One for each system of the stack; NaN where there is none.

    Where the Jacobian A is wide or singular it is the shortest, A^T (A A^T + epsilon I)^-1 (-f).
    """
    count, size = jacobian.shape[1:]
    steps, pivots = np.empty((len(residual), size)), np.empty(count, np.int64)
    work = np.empty((count, size + 1)), np.empty((count, count + 1)), pivots
    _newton_steps(np.array(residual, order="C"), np.array(jacobian, order="C"), steps, *work)
    return steps


@kernel
def _newton_steps(
    residuals: Array, jacobians: Array, steps: Array, scaled: Array, matrix: Array, pivots: Array
) -> None:
    count, size = jacobians.shape[1], jacobians.shape[2]
    for row in range(len(steps)):
        largest = check = 0.0
        for i in range(count):
            length = 0.0
            for j in range(size):
                length = max(length, abs(jacobians[row, i, j]))
            length += length == 0 and residuals[row, i] == 0
            for j in range(size + 1):
                entry = (jacobians[row, i, j] if j < size else -residuals[row, i]) / length
                scaled[i, j], check = entry, check + 0 * entry
                if count == size:
                    matrix[i, j] = entry
            largest = max(largest, abs(scaled[i, size]))
        is_regular = count == size and eliminate(matrix, pivots) != 0
        if not is_regular:
            for i in range(count):
                for k in range(count):
                    total = ROOT_ROUNDING if i == k else 0.0
                    for j in range(size):
                        total += scaled[i, j] * scaled[k, j]
                    matrix[i, k] = total
                matrix[i, count] = scaled[i, size]
            eliminate(matrix, pivots)
        for j in range(size):
            total = matrix[j, count] if is_regular else 0.0
            for i in range(0 if is_regular else count):
                total += scaled[i, j] * matrix[i, count]
            steps[row, j] = total
        # A short least-squares step can also mean that the residual cannot be reduced.
        for i in range(count):
            left_over = -scaled[i, size]
            for j in range(size):
                left_over += scaled[i, j] * steps[row, j]
            if not abs(left_over) <= 0.5 * largest + LAST_BIT:
                check = np.nan
        for j in range(size):
            steps[row, j] += check


def _largest(stack: Array) -> Array:
    """The largest size along a short last axis, which numpy reduces far faster as the first."""
    return np.maximum.reduce(np.abs(stack.T, order="C")).T
