"""The array type and the few array helpers that every layer uses."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def norm(vector: Array) -> float:
    """The Euclidean norm of a real vector, without the overhead of numpy.linalg.norm."""
    return math.sqrt(vector.dot(vector))


def unit_vector(size: int, index: int) -> Array:
    vector = np.zeros(size)
    vector[index] = 1.0
    return vector


def peaks_by_part(rows: Array, parts: int) -> Array:
    """The largest size in each column, for each of so many successive parts of the rows."""
    return np.array([part.max(axis=0) for part in np.array_split(np.abs(rows), parts)])


def distinct(points: Array, tolerance: float, relative: float = 0.0) -> Array:
    """The first of each cluster of points."""
    kept = []
    while len(points):
        kept.append(points[0])
        apart = np.abs(points - points[0]) > tolerance + relative * np.abs(points[0])
        points = points[apart.any(axis=1)]
    return np.array(kept).reshape(-1, points.shape[1])


def finite(values: Array) -> Array:
    """With zero for whatever is infinite or NaN."""
    return np.where(np.isfinite(values), values, 0.0)


def null_vector(matrix: Array) -> Array:
    """The unit vector that the matrix shortens most."""
    return np.linalg.svd(matrix)[2][-1]
