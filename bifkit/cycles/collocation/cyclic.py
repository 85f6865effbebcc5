"""Linear systems L_j y_j + R_j y_(j+1) = r_j round a ring, in time linear in its length.

The ring is folded flat (0, N-1, 1, N-2, ...), which puts neighbours at most two blocks apart.
LAPACK's banded LU then pivots freely, so growing and decaying directions are both safe.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgbtrf, dgbtrs

from bifkit.arrays import Array


class _Layout(NamedTuple):
    unknown_places: Array
    equation_places: Array
    # Where the entries of [L_j | R_j] go in the flat band storage.
    entries: Array


@lru_cache(maxsize=8)
def _layout(count: int, size: int) -> _Layout:
    j = np.arange(count)
    here = np.where(2 * j < count, 2 * j, 2 * (count - 1 - j) + 1)
    following = np.roll(here, -1)
    equations = (here + following) // 2
    equations[here + following == 2 * count - 3] = count - 1
    inner = np.arange(size)
    rows = (equations[:, None] * size + inner)[:, :, None]
    columns = np.hstack([here[:, None] * size + inner, following[:, None] * size + inner])[:, None]
    half = 2 * size - 1
    return _Layout(here, equations, columns * (3 * half + 1) + 2 * half + rows - columns)


class CyclicSystem:
    """The factors of the system with blocks[j] = [L_j | R_j]. It needs three blocks or more."""

    def __init__(self, blocks: Array) -> None:
        count, size, _ = blocks.shape
        self._layout, self._half = _layout(count, size), 2 * size - 1
        self._row_sizes = (np.abs(blocks) @ np.ones(2 * size))[..., None]
        band = np.zeros((count * size, 3 * self._half + 1))
        band.ravel()[self._layout.entries] = blocks / self._row_sizes
        half = self._half
        self._factors, self._pivots, info = dgbtrf(band.T, half, half, overwrite_ab=True)
        self.singular = bool(info)

    @property
    def determinant_sign(self) -> float:
        """Up to a factor that depends on the shape alone."""
        swaps = np.count_nonzero(self._pivots != np.arange(len(self._pivots)))
        return (-1.0) ** (swaps + np.count_nonzero(self._factors[2 * self._half] < 0))

    def solve(self, right: Array) -> Array:
        """For right-hand sides of the shape (blocks, size, columns)."""
        folded = np.empty_like(right)
        folded[self._layout.equation_places] = right / self._row_sizes
        flat = folded.reshape(-1, right.shape[-1])
        solution, _ = dgbtrs(self._factors, self._half, self._half, flat, self._pivots)
        return solution.reshape(right.shape)[self._layout.unknown_places]
