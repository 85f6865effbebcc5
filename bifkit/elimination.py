"""Gaussian elimination with partial pivoting, for kernels. Zeros cost nothing."""

from bifkit.arrays import Array
from bifkit.compiled import kernel, kernel_part


@kernel
def eliminate(matrix: Array, pivots: Array) -> float:
    """[A | B] becomes [L U | inverse(A) B], with P A = L U and the reciprocals of U's diagonal.

    A has a row for each pivot. Returns the sign of its determinant, which is 0 if it is singular.
    """
    size, width, sign = len(pivots), matrix.shape[1], 1.0
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        pivots[k] = best
        if best != k:
            sign = -sign
            for j in range(width):
                matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        sign *= (matrix[k, k] > 0) - (matrix[k, k] < 0)
        matrix[k, k] = 1 / matrix[k, k]
        for i in range(k + 1, size):
            if matrix[i, k] != 0:
                matrix[i, k] = factor = matrix[i, k] * matrix[k, k]
                _subtract(matrix[i, k + 1 :], factor, matrix[k, k + 1 :])
    for k in range(size - 1 if width > size else -1, -1, -1):
        for j in range(size, width):
            matrix[k, j] *= matrix[k, k]
        for i in range(k):
            if matrix[i, k] != 0:
                _subtract(matrix[i, size:], matrix[i, k], matrix[k, size:])
    return sign


@kernel_part
def _subtract(row: Array, factor: float, other: Array) -> None:
    for j in range(len(row)):
        row[j] -= factor * other[j]


@kernel_part
def substitute(factors: Array, pivots: Array, right: Array) -> None:
    """Overwrites a further vector b with the solution of A x = b."""
    size = len(pivots)
    for i in range(size):
        total = right[pivots[i]]
        right[pivots[i]] = right[i]
        for j in range(i):
            total -= factors[i, j] * right[j]
        right[i] = total
    for i in range(size - 1, -1, -1):
        total = right[i]
        for j in range(i + 1, size):
            total -= factors[i, j] * right[j]
        right[i] = total * factors[i, i]
