"""A chaotic attractor or a torus as points along a long run, by which to know it again."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from bifkit.arrays import Array, finite
from bifkit.cycles.collocation.orbit import extents
from bifkit.rounding import TINY

# Of the distances from its own further points to the rest, this share lies below some value. A
# point is on it within so many times that value.
MOSTLY, _REACH = 0.9, 2.0
# Every so many of those further points are enough.
_STRIDE = 8


class Cloud:
    """From plain states that are scattered over stretches of a run."""

    def __init__(self, stretches: Sequence[Array]) -> None:
        points = np.concatenate(stretches)
        self._spans = extents(np.ptp(points, axis=0)) + TINY
        known, further = np.split(points / self._spans, [3 * len(points) // 4])
        self._tree = KDTree(known, balanced_tree=False)
        self._radius = _REACH * np.quantile(self._tree.query(further[::_STRIDE])[0], MOSTLY) + TINY

    def share_of(self, states: Array) -> float:
        """How many of these plain states lie on it."""
        points = finite(states / self._spans)
        distances = self._tree.query(points, distance_upper_bound=self._radius)[0]
        return float(np.isfinite(distances).mean())
