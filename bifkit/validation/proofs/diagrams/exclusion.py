"""That a region holds no equilibrium outside some known boxes, by shrinking and halving."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bifkit.arrays import Array, finite
from bifkit.formulas.exact.balls import NotProved
from bifkit.formulas.exact.rational import numerator
from bifkit.validation.proofs.diagrams.arcs import enclosed_points
from bifkit.validation.proofs.diagrams.boxes import BoxTree
from bifkit.validation.proofs.diagrams.curves import Curves, Linearised
from bifkit.validation.proofs.diagrams.region import Region
from bifkit.validation.proofs.intervals.arithmetic import Intervals, joined, where
from bifkit.validation.proofs.intervals.formulas import Formulas
from bifkit.validation.proofs.intervals.matrices import product_bound

# So many boxes go through NumPy at a time, which keeps them in the cache.
_BATCH = 4096
# They take some 400 MB at most.
_MOST_WAITING = 1_000_000
# No side is halved that is shorter than this share of its size.
_SHORTEST = 2.0**-46
# The same on a kink or a pole, where a side that reaches it counts as this power of its share.
_SHORTEST_ROUGH, _ROUGH_POWER = 2.0**-9, 1 / 4
# A box with no side longer than this share is searched for an equilibrium before it is halved.
_SEARCHED = 2.0**-6
# Products of intervals that shrinking and sorting a box cost, for each entry of its matrix.
_ALGEBRA = 25


@dataclass
class Exclusion:
    """After `run`, each equilibrium in the region lies in a known box or in one of these lists.

    Each row of `found` encloses an equilibrium, from the box in the same row of `holding`.
    """

    region: Region
    curves: Curves
    known: BoxTree
    undecided: list[Intervals] = field(default_factory=list)
    unfinished: list[Intervals] = field(default_factory=list)
    holding: list[Intervals] = field(default_factory=list)
    found: list[Intervals] = field(default_factory=list)

    @cached_property
    def _numerators(self) -> Formulas:
        system = self.region.system
        with suppress(NotProved):
            return Formulas(list(map(numerator, system.rates)), system.unknowns)
        return self.curves.values

    def run(self) -> None:
        waiting, effort = deque([self.region.box[None]]), self.curves.effort
        while 0 < sum(map(len, waiting)) < _MOST_WAITING and effort.lasts():
            boxes = waiting.popleft()
            while waiting and len(boxes) < _BATCH:
                boxes = joined([boxes, waiting.popleft()])
            if len(boxes) > _BATCH:
                waiting.appendleft(boxes[_BATCH:])
            if len(parts := self._parts_of(boxes[:_BATCH])):
                waiting.append(parts)
            effort.report(min(len(boxes), _BATCH), sum(map(len, waiting)))
        self.unfinished += waiting

    def _parts_of(self, boxes: Intervals) -> Intervals:
        """What is left of them to look at."""
        linearised = self.curves.linearised(boxes)
        may_hold = ~linearised.values.sign.any(axis=1) & self.region.meets(boxes)
        if (is_rough := may_hold & ~linearised.is_smooth).any():
            may_hold[is_rough] = self._may_vanish(boxes[is_rough])
        boxes, linearised = boxes[may_hold], linearised[may_hold]
        running = _running(linearised.slopes, boxes)
        shrunk, slopes = self._shrunk(boxes, linearised, running)
        remains = (shrunk.low <= shrunk.high).all(axis=1)
        before, boxes = boxes[remains], shrunk[remains]
        slopes, running = slopes[remains], running[remains]

        rests, is_cut, sticks_out, is_lonely = self._beside_known(boxes)
        shares = (boxes.high - boxes.low) / self.region.sizes
        if (is_rough := ~linearised.is_smooth[remains]).any():
            shares[is_rough] **= np.where(self._rough_sides(boxes[is_rough]), _ROUGH_POWER, 1)
        is_long = shares > np.where(is_rough, _SHORTEST_ROUGH, _SHORTEST)[:, None]
        was_long = before.radius > _SHORTEST * self.region.sizes / 2
        has_shrunk = (was_long & (2 * boxes.radius < before.radius)).any(axis=1) & ~is_cut
        is_open = ~is_cut & ~has_shrunk
        is_searched = is_open & is_lonely & ~is_rough & (shares < _SEARCHED).all(axis=1)
        is_open[is_searched] = ~self._search(boxes[is_searched], running[is_searched])
        may_halve = is_long & (sticks_out | ~(is_long & sticks_out).any(axis=1)[:, None])
        self.undecided.append(boxes[is_open & ~is_long.any(axis=1)])
        is_open &= is_long.any(axis=1)
        scores = np.where(may_halve, _influence(slopes, boxes, shares), -1.0)
        return joined([rests, boxes[has_shrunk], _halves(boxes[is_open], scores[is_open])])

    def _may_vanish(self, boxes: Intervals) -> Array:
        """On a kink or a pole."""
        self.curves.effort.spend(len(boxes), self.curves.values.cost + self._numerators.cost)
        ranges = joined([self.curves.values.ranges(boxes), self._numerators.ranges(boxes)], 1)
        return np.asarray(~ranges.sign.any(axis=1))

    def _rough_sides(self, boxes: Intervals) -> Array:
        """Those that alone make a box rough, or without which it is smooth."""
        alone = np.eye(self.curves.size, dtype=bool)
        trials = where(np.stack([alone, ~alone]), boxes[:, None, None], boxes.middle[:, None, None])
        self.curves.effort.spend(trials.low.size // len(alone), self.curves.values.cost)
        is_smooth = self.curves.values(trials.reshape(-1, len(alone))).are_bounded
        with_it_alone, without_it = is_smooth.reshape(-1, 2, len(alone)).transpose(1, 0, 2)
        return np.asarray(~with_it_alone | without_it)

    def _shrunk(
        self, boxes: Intervals, on_boxes: Linearised, running: Array
    ) -> tuple[Intervals, Intervals]:
        """By the mean value theorem, each row of F and of C F is solved for each coordinate.

        Returns the slopes of those rows too. An empty box has no bounds, or reversed ones.
        """
        centres, radii, size = boxes.middle, boxes.radius[:, :, None], self.curves.size
        self.curves.effort.spend(len(boxes), _ALGEBRA * size**2)
        at_centres, inverse = (
            self.curves.linearised(Intervals.of(centres)),
            on_boxes.inverse(running),
        )
        values = joined([at_centres.values, at_centres.after(inverse)[0]], 1)[:, :, None]
        slopes = joined([on_boxes.slopes, on_boxes.after(inverse)[1]], 1)
        others = product_bound(slopes.size, radii * (1 - np.eye(size)))
        steps = (values + Intervals(-others, others)) / slopes
        surest = Intervals(np.fmax.reduce(steps.low, axis=1), np.fmin.reduce(steps.high, axis=1))
        signs = (values + Intervals.around(0.0, product_bound(slopes.size, radii))).sign
        return boxes.meet(-surest + centres).only_where(~signs.any(axis=(1, 2))), slopes

    def _beside_known(self, boxes: Intervals) -> tuple[Intervals, Array, Array, Array]:
        """Cuts a known box out of each box that it holds in all coordinates but one.

        Returns what remains of those, which they are, the coordinates in which each box sticks out
        of a known one, and which meet none.
        """
        asked, met = self.known.meeting(boxes)
        known = self.known.boxes[met]
        is_out, common = ~known.holds(boxes[asked]), known.meet(boxes[asked])
        length = np.where(is_out, common.high - common.low, np.inf).min(axis=1)
        # What is left after a cut touches the known box.
        known = known[length > 0]
        asked, is_out, length = (column[length > 0] for column in (asked, is_out, length))
        is_lonely = np.bincount(asked, minlength=len(boxes)) == 0
        sticks_out = np.repeat(is_lonely[:, None], self.curves.size, axis=1)
        np.logical_or.at(sticks_out, asked, is_out)
        pairs = np.flatnonzero(is_out.sum(axis=1) <= 1)
        pairs = pairs[np.argsort(-length[pairs], kind="stable")]
        cut, first = np.unique(asked[pairs], return_index=True)
        whole, known = boxes[cut], known[pairs[first]]
        is_below, is_above = whole.low < known.low, whole.high > known.high
        below = where(is_below, Intervals(whole.low, known.low), whole)[is_below.any(axis=1)]
        above = where(is_above, Intervals(known.high, whole.high), whole)[is_above.any(axis=1)]
        return joined([below, above]), np.isin(np.arange(len(boxes)), cut), sticks_out, is_lonely

    def _search(self, boxes: Intervals, running: Array) -> Array:
        """Whether each box meets an equilibrium that no known box does."""
        if not len(boxes):
            return np.zeros(0, bool)
        points = enclosed_points(self.curves, boxes.middle, running, self.region.sizes)
        holds = (points.is_finite & ~points.is_apart_from(boxes)).all(axis=1)
        holds &= self.region.meets(points)
        holds[np.flatnonzero(holds)[self.known.meeting(points[holds])[0]]] = False
        self.holding.append(boxes[holds])
        self.found.append(points[holds])
        return np.asarray(holds)


def _running(slopes: Intervals, boxes: Intervals) -> Array:
    """The coordinate in which a curve of solutions would cross the box soonest."""
    middle = finite(slopes.middle)
    minors = [np.linalg.slogdet(np.delete(middle, k, 2))[1] for k in range(middle.shape[2])]
    return np.asarray(np.argmax(np.array(minors).T - np.log(boxes.radius), axis=1))


def _influence(slopes: Intervals, boxes: Intervals, shares: Array) -> Array:
    """The share that each side has in the width of each row, summed; or else its own length."""
    widths = slopes.size * boxes.radius[:, None]
    influence = finite(widths / widths.sum(axis=2, keepdims=True)).sum(axis=1)
    return np.where(influence.any(axis=1)[:, None], influence, shares)


def _halves(boxes: Intervals, scores: Array) -> Intervals:
    is_halved, middle = np.eye(scores.shape[1], dtype=bool)[scores.argmax(axis=1)], boxes.middle
    halves = Intervals(boxes.low, middle), Intervals(middle, boxes.high)
    return joined([where(is_halved, half, boxes) for half in halves])
