"""Gaussian elimination with partial pivoting, for kernels. Zeros cost nothing."""

from bifkit.arrays import Array
from bifkit.compiled import kernel_part


@kernel_part
def factorise(matrix: Array, pivots: Array) -> float:
    """P A = L U in place, with the reciprocals of U's diagonal. Returns the determinant's sign."""
    size, sign = len(pivots), 1.0
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        pivots[k] = best
        if best != k:
            sign = -sign
            for j in range(size):
                matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        sign *= (matrix[k, k] > 0) - (matrix[k, k] < 0)
        matrix[k, k] = 1 / matrix[k, k]
        for i in range(k + 1, size):
            if matrix[i, k] != 0:
                matrix[i, k] = factor = matrix[i, k] * matrix[k, k]
                for j in range(k + 1, size):
                    matrix[i, j] -= factor * matrix[k, j]
    return sign


@kernel_part
def substitute(factors: Array, pivots: Array, right: Array) -> None:
    """Overwrites the vector b with the solution of A x = b."""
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
