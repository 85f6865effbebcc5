"""The array type and the few array helpers that every layer uses."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

EPSILON = float(np.finfo(float).eps)


def norm(vector: Array) -> float:
    """The Euclidean norm of a real vector, without the overhead of numpy.linalg.norm."""
    return math.sqrt(vector.dot(vector))


def unit_vector(size: int, index: int) -> Array:
    vector = np.zeros(size)
    vector[index] = 1.0
    return vector


def fixed_random() -> np.random.Generator:
    """Random numbers that are the same on every run, so that results are too."""
    return np.random.default_rng(1729)


def peaks_by_part(rows: Array, parts: int) -> Array:
    """The largest size in each column, for each of so many successive parts of the rows."""
    return np.array([part.max(axis=0) for part in np.array_split(np.abs(rows), parts)])
