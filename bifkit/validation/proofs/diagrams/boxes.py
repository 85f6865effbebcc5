"""Sets of boxes: which of them meet a given one, and how they fall into clusters."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bifkit.arrays import Array
from bifkit.validation.proofs.intervals.arithmetic import Intervals, joined

# Boxes are first gathered on a grid this fine, and then joined across this share of the sizes.
_CELLS, _NEARLY = 8, 1e-4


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
    """The indices of the boxes that hang together, or nearly so."""
    if not len(boxes):
        return []
    cells, cell_of = np.unique(np.floor(_CELLS * boxes.middle / sizes), axis=0, return_inverse=True)
    cell_of, low, high = (
        cell_of.ravel(),
        np.full(cells.shape, np.inf),
        np.full(cells.shape, -np.inf),
    )
    np.minimum.at(low, cell_of, boxes.low)
    np.maximum.at(high, cell_of, boxes.high)
    hulls = Intervals(low, high) + Intervals.around(0.0, _NEARLY * sizes)
    pairs = BoxTree(hulls).meeting(hulls)
    graph = coo_array((np.ones(len(pairs[0])), pairs), shape=(len(cells),) * 2)
    count, labels = connected_components(graph, directed=False)
    return [np.flatnonzero(labels[cell_of] == label) for label in range(count)]
