"""The parameters over which a theorem is tried, and points that meet its assumptions.

A point is a row of coordinates from 0 to 1, logarithmic where a range keeps its sign.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from bifkit.arrays import Array
from bifkit.formulas.quantity import Quantity
from bifkit.model.values import Interval, Ranges

# Assumptions cost little to evaluate, so many points are drawn for each one that is solved.
_DRAWS = 4000
# Rounds of repair, the points that stay in them, and the decades of a step's length.
_MOST_REPAIRS, _MOST_REPAIRED, _STRIDES = 400, 900, (-7, -0.5)
# Where the assumptions leave a sliver, this many points within it will do.
_ENOUGH = 300
_HALVINGS = 40
# A point beside an edge lies this many decades of its way inside it.
_NEAREST_TO_EDGE, _FURTHEST_FROM_EDGE = -6.0, -1.0
# Any nearer, and a population that vanishes on the edge is lost in rounding.
_LEAST_DISTANCE = 1e-7
# Points beside each edge that a line crosses.
_BESIDE_AN_EDGE = 8
# The beta distribution that favours the ends, and the share of parameters left as they are.
_TO_THE_ENDS, _AT_HOME = (0.4, 0.4), 0.6


class Space:
    def __init__(
        self,
        ranges: Ranges,
        parameters: Mapping[str, float],
        margins: Sequence[Quantity],
        random: np.random.Generator,
    ) -> None:
        self.names, self._parameters, self._margins = list(ranges), parameters, margins
        self.random = random
        self.low, self.high = np.reshape(list(ranges.values()), (-1, 2)).T
        self._is_logarithmic = self.low * self.high > 0
        # The model's own values, or the nearest in range.
        self.home = np.clip([parameters[name] for name in ranges], self.low, self.high)

    def values(self, points: Array) -> Array:
        by_ratio = self.low * (self.high / self.low) ** points
        by_difference = self.low + (self.high - self.low) * points
        values = np.where(self._is_logarithmic, by_ratio, by_difference)
        at_home = points == self.points(self.home)
        return np.where(at_home, self.home, np.clip(values, self.low, self.high))

    def points(self, values: Array) -> Array:
        by_ratio = np.log(values / self.low) / np.log(self.high / self.low)
        by_difference = (values - self.low) / (self.high - self.low)
        return np.where(self._is_logarithmic, by_ratio, by_difference)

    def named(self, values: Array) -> dict[str, Array | float]:
        """Every parameter of the model, the varied ones as arrays."""
        varied = dict(zip(self.names, np.moveaxis(values, -1, 0), strict=True))
        return {**self._parameters, **varied}

    def margins(self, values: Array) -> Array:
        """A column for each assumption, negative where it has no value."""
        named, margins = self.named(values), np.empty((len(values), len(self._margins)))
        for column, margin in zip(margins.T, self._margins, strict=True):
            column[:] = margin(named)
        return np.nan_to_num(margins, nan=-np.inf, posinf=-np.inf, neginf=-np.inf)

    def allows(self, points: Array) -> Array:
        return np.asarray((self.margins(self.values(points)) > 0).all(axis=1))

    def lines(self, count: int) -> Array:
        """Points that differ from the model in one parameter: `count` or so for each."""
        size = len(self.names)
        lines = np.tile(self.points(self.home), (size, count, 1))
        lines[np.arange(size), :, np.arange(size)] = np.linspace(0, 1, count)
        inside = self.allows(lines.reshape(-1, size)).reshape(size, count)
        before, after = np.nonzero(inside[:, :-1] != inside[:, 1:]), np.array([0, 1])
        pairs = lines[before[0][:, None], before[1][:, None] + after]
        pairs = np.where(inside[before][:, None, None], pairs, pairs[:, ::-1])
        pairs = pairs.repeat(_BESIDE_AN_EDGE, axis=0)
        return np.vstack([lines[inside], self.beside_edges(pairs[:, 0], pairs[:, 1])])

    def drawn(self, count: int) -> Array:
        """A third anywhere, a third near the ends of the ranges, and a third near the model."""
        shape, random = (count, len(self.names)), self.random
        family = random.integers(3, size=(count, 1))
        points = np.where(family == 1, random.beta(*_TO_THE_ENDS, shape), random.random(shape))
        at_home = (family == 2) & (random.random(shape) < _AT_HOME)
        return np.where(at_home, self.points(self.home), points)

    def allowed(self, count: int) -> Array:
        """Up to this many points that meet the assumptions, half of them beside their edges."""
        if not self._margins:
            return self.drawn(count)
        points = self.drawn(max(_DRAWS, count))
        outside = points[~self.allows(points)]
        inside = self._repaired(points)[:count]
        if not len(inside) or not len(outside):
            return inside
        edges = inside[: len(inside) // 2]
        # The second pass brings half of them on to where two edges meet.
        for moving in (slice(None), slice(None, None, 2)):
            targets = outside[self.random.integers(len(outside), size=len(edges[moving]))]
            edges[moving] = self.beside_edges(edges[moving], targets)
        return self.random.permutation(inside[self.allows(inside)])

    def beside_edges(self, inside: Array, outside: Array) -> Array:
        """On the way from each point inside to one outside, just before the assumptions fail."""
        near, far = np.zeros((len(inside), 1)), np.ones((len(inside), 1))
        for _ in range(_HALVINGS if len(inside) else 0):
            middle = (near + far) / 2
            holds = self.allows(inside + middle * (outside - inside))[:, None]
            near, far = np.where(holds, middle, near), np.where(holds, far, middle)
        back = 10 ** self.random.uniform(_NEAREST_TO_EDGE, _FURTHEST_FROM_EDGE, near.shape)
        least = _LEAST_DISTANCE / np.abs(outside - inside).max(axis=1, keepdims=True, initial=0.0)
        return inside + np.maximum(near - np.maximum(near * back, least), 0) * (outside - inside)

    def shaken(self, points: Array, decades: Interval) -> Array:
        """Each moved in a few of its coordinates, by a step of one of these sizes."""
        random, size = self.random, len(self.names)
        steps = 10 ** random.uniform(*decades, (len(points), 1)) * random.normal(size=points.shape)
        moves = random.random(points.shape) < random.uniform(0, 1, (len(points), 1)) ** 2
        moves[np.arange(len(points)), random.integers(size, size=len(points))] = True
        return np.clip(points + steps * moves, 0, 1)

    def _repaired(self, points: Array) -> Array:
        """Those that meet the assumptions, after random steps that lessen what they lack."""
        sizes = np.ma.masked_invalid(np.abs(self.margins(self.values(points))))
        usual = np.ma.masked_equal(np.ma.median(sizes, axis=0), 0).filled(1.0)

        def lack(points: Array) -> Array:
            margins = self.margins(self.values(points))
            return np.where(margins > 0, 0.0, np.finfo(float).tiny - margins / usual).sum(axis=1)

        lacking = lack(points)
        for _ in range(_MOST_REPAIRS):
            if np.count_nonzero(lacking == 0) >= _ENOUGH:
                break
            kept = np.argsort(lacking, kind="stable")[:_MOST_REPAIRED]
            points, lacking = points[kept], lacking[kept]
            moved = self.shaken(points, _STRIDES)
            after = lack(moved)
            points = np.where((after <= lacking)[:, None], moved, points)
            lacking = np.minimum(after, lacking)
        return points[lacking == 0]
