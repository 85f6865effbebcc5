"""A closed orbit as a piecewise polynomial in time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bifkit.arrays import Array
from bifkit.cycles.collocation.scheme import DEGREE, STAIRS, Scheme, scheme_of

# A state that hardly swings is measured against this share of the widest span.
LEAST_SPAN = 1e-3
# From the highest node, so many Newton steps reach a peak to rounding.
_PEAK_ITERATIONS = 4


@dataclass(frozen=True, eq=False)
class Orbit:
    """`values` has the shape (intervals, degree + 1, states); `steps` holds each one's duration."""

    scheme: Scheme
    steps: Array
    values: Array

    @classmethod
    def at_rest(cls, state: Array, omega: float, intervals: int) -> "Orbit":
        """An equilibrium as an orbit of this frequency, on an even mesh."""
        steps = np.full(intervals, 2 * np.pi / omega / intervals)
        return cls(scheme_of(DEGREE), steps, np.tile(state, (intervals, DEGREE + 1, 1)))

    @classmethod
    def through(cls, points: Array) -> "Orbit":
        """The cycle of a map."""
        values = np.stack([points, np.roll(points, -1, axis=0)], axis=1)
        return cls(STAIRS, np.ones(len(points)), values)

    @cached_property
    def times(self) -> Array:
        return np.concatenate([[0.0], np.cumsum(self.steps)])

    @property
    def period(self) -> float:
        return float(self.times[-1])

    @property
    def shift(self) -> Array:
        """What the states gain over a period: whole turns of an angle, and else nothing."""
        return self.values[-1, -1] - self.values[0, 0]

    @property
    def node_times(self) -> Array:
        return self.times[:-1, None] + self.steps[:, None] * self.scheme.nodes.at

    @cached_property
    def node_shares(self) -> Array:
        """Quadrature weights for an average over the period."""
        return self.steps[:, None] / self.period * self.scheme.node_weights

    def within(self, intervals: Array, fractions: Array) -> Array:
        """The states at a fraction of the way through each of the given intervals."""
        basis = self.scheme.interpolation(fractions)
        return (basis[..., None, :] @ self.values[intervals])[..., 0, :]

    def at_positions(self, positions: Array) -> Array:
        """The states at positions counted in intervals, which resolves what times would round."""
        intervals = np.minimum(np.maximum(positions.astype(int), 0), len(self.steps) - 1)
        return self.within(intervals, positions - intervals)

    def __call__(self, times: Array) -> Array:
        laps, times = np.divmod(times, self.period)
        positions = np.interp(times, self.times, np.arange(len(self.times)))
        return self.at_positions(positions) + laps[..., None] * self.shift

    def average(self, nodal: Array) -> Array:
        return self.node_shares.ravel() @ nodal.reshape(self.node_shares.size, -1)

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The least and the greatest value of each state at the nodes."""
        # numpy reduces along a contiguous axis several times faster.
        by_state = self.values.reshape(-1, self.values.shape[-1]).T.copy()
        return np.minimum.reduce(by_state, axis=1), np.maximum.reduce(by_state, axis=1)

    @cached_property
    def spans(self) -> Array:
        """Roughly how far each state ranges."""
        return self.bounds[1] - self.bounds[0]

    def extremes(self) -> tuple[Array, Array]:
        """The least and the greatest value of each state, from the polynomials themselves."""
        lowest, highest = np.split(_maxima(self.scheme, np.dstack([-self.values, self.values])), 2)
        return -lowest, highest

    def with_values(self, values: Array) -> "Orbit":
        return Orbit(self.scheme, self.steps, values)

    def remeshed(self, positions: Array) -> "Orbit":
        """The same curve with mesh points at these rising positions, which go round once."""
        laps, positions = np.divmod(positions, len(self.steps))
        times = np.interp(positions, np.arange(len(self.times)), self.times) + laps * self.period
        steps = np.diff(times)
        values = self(times[:-1, None] + steps[:, None] * self.scheme.nodes.at)
        return Orbit(self.scheme, steps, values)

    def twice(self) -> "Orbit":
        values = np.concatenate([self.values, self.values + self.shift])
        return Orbit(self.scheme, np.tile(self.steps, 2), values)


def extents(spans: Array) -> Array:
    """What to measure each state of an orbit against."""
    return np.maximum(spans, LEAST_SPAN * spans.max())


def _maxima(scheme: Scheme, values: Array) -> Array:
    """Newton's method for a zero slope, from the highest node of every interval."""
    nodal = values.swapaxes(1, 2)
    slopes = nodal @ scheme.nodes.slopes.T
    bends = slopes @ scheme.nodes.slopes.T
    at = scheme.nodes.at[nodal.argmax(axis=-1)]
    for _ in range(_PEAK_ITERATIONS):
        basis = scheme.interpolation(at)
        slope, bend = (basis * slopes).sum(axis=-1), (basis * bends).sum(axis=-1)
        at = np.clip(at - slope / np.where(bend < 0, bend, -np.inf), 0.0, 1.0)
    peaks = (scheme.interpolation(at) * nodal).sum(axis=-1)
    return np.maximum(peaks, nodal.max(axis=-1)).max(axis=0)
