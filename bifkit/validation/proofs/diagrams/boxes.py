"""Sets of boxes: which of them meet a given one, and how they fall into clusters."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from bifkit.arrays import Array
from bifkit.validation.proofs.intervals.arithmetic import Intervals, joined

# Boxes whose middles lie in neighbouring cells of a grid this fine are reported as one.
_CELLS = 32


class BoxTree:
    """The hulls of neighbours in the list, two by two. It is fast for boxes in order on a curve."""

    def __init__(self, boxes: Intervals) -> None:
        self.boxes, self._levels = boxes, [boxes]
        while len(level := self._levels[-1]) > 1:
            level = joined([level, level[-1:]]) if len(level) % 2 else level
            self._levels.append(level[0::2].hull(level[1::2]))

    def meeting(self, others: Intervals) -> tuple[Array, Array]:
        """Each pair that has a point in common: the index in `others`, and that in `boxes`."""
        asked, nodes = np.arange(len(others)), np.zeros(len(others), int)
        for level in reversed(self._levels):
            asked, nodes = np.repeat(asked, 2), (2 * nodes[:, None] + [0, 1]).ravel()
            exists = nodes < len(level)
            asked, nodes = asked[exists], nodes[exists]
            meets = ~level[nodes].is_apart_from(others[asked]).any(axis=1)
            asked, nodes = asked[meets], nodes[meets]
        return asked, nodes


def clusters(boxes: Intervals, sizes: Array) -> list[Array]:
    """The indices of each."""
    if not len(boxes):
        return []
    cells, cell_of = np.unique(np.floor(_CELLS * boxes.middle / sizes), axis=0, return_inverse=True)
    pairs = cKDTree(cells).query_pairs(1, p=np.inf, output_type="ndarray").T
    count, labels = connected_components(
        coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(len(cells),) * 2), directed=False
    )
    label_of = labels[cell_of.ravel()]
    return [np.flatnonzero(label_of == label) for label in range(count)]


def cover(boxes: Intervals, sizes: Array) -> list[Intervals]:
    """The hull of each cluster."""
    return [boxes[members].span() for members in clusters(boxes, sizes)]
