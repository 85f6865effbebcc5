"""Eliminating the later nodes of each mesh interval from the linearised equations."""

import numpy as np

from bifkit.arrays import Array
from bifkit.compiled import kernel
from bifkit.cycles.collocation.scheme import Points
from bifkit.elimination import eliminate


def condensed(
    points: Points, steps: Array, jacobians: Array, forcing: Array | None = None, kept: int = 0
) -> Array:
    """Solves v' - h A v = forcing at the points of each interval, for the nodes after the first.

    The columns are the response to each state at the first node, and then to each column of the
    forcing. The rows are all those nodes' states, or the last `kept` of them.
    """
    count, degree, n, _ = jacobians.shape
    forcing = np.empty((count, degree * n, 0)) if forcing is None else forcing
    solved = np.empty((count, kept or degree * n, n + forcing.shape[2]))
    work = np.empty((degree * n, degree * n + solved.shape[2])), np.empty(degree * n, np.int64)
    arrays = np.array(steps), np.ascontiguousarray(jacobians), forcing, solved
    if not _condense(points.values, points.slopes, *arrays, *work):
        raise np.linalg.LinAlgError
    return solved


@kernel
def _condense(
    values: Array,
    slopes: Array,
    steps: Array,
    jacobians: Array,
    forcing: Array,
    solved: Array,
    matrix: Array,
    pivots: Array,
) -> bool:
    count, degree, n, _ = jacobians.shape
    size, kept = len(pivots), solved.shape[1]
    for interval in range(count):
        for point in range(degree):
            for i in range(n):
                row = point * n + i
                for node in range(degree + 1):
                    # The first node is given, so its columns go to the right-hand side.
                    first, side = ((node - 1) * n, 1.0) if node else (size, -1.0)
                    weight = -side * steps[interval] * values[point, node]
                    for j in range(n):
                        matrix[row, first + j] = weight * jacobians[interval, point, i, j]
                    matrix[row, first + i] += side * slopes[point, node]
                for j in range(forcing.shape[2]):
                    matrix[row, size + n + j] = forcing[interval, row, j]
        if not eliminate(matrix, pivots):
            return False
        for row in range(kept):
            for j in range(solved.shape[2]):
                solved[interval, row, j] = matrix[size - kept + row, size + j]
    return True
