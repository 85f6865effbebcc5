"""The linearised collocation equations of a delay equation's cycle, as one sparse system.

The mesh slides with the orbit under the conditions of `Collocation`. But a past value ties each
interval to distant ones, so nothing is condensed. The unknowns are the nodal values, the times of
the mesh points after the first, and the parameters: the place of a past value depends on few times,
and on many durations.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from bifkit.arrays import Array, finite
from bifkit.continuation.corrector import NoSolution
from bifkit.cycles.collocation.equations import sliding_conditions
from bifkit.cycles.collocation.orbit import Orbit
from bifkit.cycles.collocation.past import WithPast, with_past
from bifkit.cycles.collocation.scheme import Points
from bifkit.rounding import HALF_PRECISION, TINY
from bifkit.system.system import System

# A pivot may be this share of the largest in its column, which keeps the factors sparse.
_PIVOT_SHARE = 0.01

# Rows, columns and values, which are broadcast together.
Entries = tuple[Any, Any, Array]


def sparse_matrix(parts: Iterable[Entries], shape: tuple[int, int]) -> Any:
    """Entries in one place are summed."""
    flat = ([array.ravel() for array in np.broadcast_arrays(*part)] for part in parts)
    rows, columns, values = map(np.concatenate, zip(*flat, strict=True))
    # A NaN slope is 0 times infinity, on a face.
    kept = np.abs(values) > 0
    return csc_array((values[kept], (rows[kept], columns[kept])), shape=shape)


def variational_entries(
    system: System, orbit: Orbit, points: Points, found: WithPast, column: Callable[[Array], Array]
) -> list[Entries]:
    """Of v' - h (A v + B past v) at the points. `column` places a node, counted from time 0."""
    lagged, (count, nodes, n) = system.lagged, orbit.values.shape
    degree, scaled = nodes - 1, found.jacobians * orbit.steps[:, None, None, None]
    rows = np.arange(count * degree * n).reshape(count, degree, n, 1, 1)
    own = column(degree * np.arange(count)[:, None] + np.arange(nodes))[:, None, None, :, None]
    present = points.slopes[:, None, :, None] * np.eye(n)[:, None]
    present = present - points.values[:, None, :, None] * scaled[..., None, :n]
    firsts = degree * (found.laps * count + found.intervals)
    earlier = column(firsts[..., None] + np.arange(nodes)) * n + lagged.states[:, None]
    past = -scaled[..., n : lagged.moving, None] * found.basis[:, :, None]
    return [(rows, own * n + np.arange(n), present), (rows, earlier[:, :, None], past)]


class DelayCollocation:
    """The equations at an orbit, closed by one row of `borders` for each free parameter."""

    def __init__(
        self, system: System, orbit: Orbit, parameters: Array, borders: Array, sizes: Array
    ) -> None:
        gauss, (count, nodes, n) = orbit.scheme.gauss, orbit.values.shape
        self._orbit, self._nodal, self._free = orbit, count * (nodes - 1) * n, len(parameters)
        found, size = with_past(system, orbit, parameters, gauss.at), borders.shape[1]
        slopes = gauss.slopes @ (orbit.values - orbit.values[:, :1])
        self._residual = (orbit.steps[:, None, None] * found.rates - slopes).ravel()
        if not np.isfinite(self._residual).all():
            raise NoSolution
        parts = variational_entries(system, orbit, gauss, found, lambda g: g % (self._nodal // n))
        parts += self._by_times_and_parameters(system, parameters, found)
        parts += [*self._phase_conditions(sizes), *self._borders(borders)]
        matrix = sparse_matrix(parts, (size, size))
        self._rows = np.bincount(matrix.indices, np.abs(matrix.data), size) + TINY
        matrix.data /= self._rows[matrix.indices]
        # The dense rows are then taken last.
        matrix.data[matrix.indices >= size - self._free] *= HALF_PRECISION
        self._rows[-self._free :] /= HALF_PRECISION
        try:
            self._factors = splu(matrix, "MMD_AT_PLUS_A", _PIVOT_SHARE, relax=1, panel_size=4)
        except RuntimeError:
            raise NoSolution from None

    def _by_time(self, rows: Any, point: Array, values: Array) -> Entries:
        """Mesh point 0 stays at time 0."""
        return rows, self._nodal + point - 1, values * (point > 0)

    def _by_duration(self, rows: Any, interval: Array, values: Array) -> list[Entries]:
        """For the logarithm of an interval's duration."""
        values = values / self._orbit.steps[interval]
        return [self._by_time(rows, interval + 1, values), self._by_time(rows, interval, -values)]

    def _by_times_and_parameters(
        self, system: System, parameters: Array, found: WithPast
    ) -> list[Entries]:
        lagged, orbit, n = system.lagged, self._orbit, system.n
        count, scheme = len(orbit.steps), orbit.scheme
        rows = np.arange(self._nodal).reshape(count, -1, n, 1)
        own, steps = np.arange(count)[:, None, None, None], orbit.steps[:, None, None, None]
        rises = scheme.nodes.slopes @ (orbit.values - orbit.values[:, :1])
        speeds = (found.basis * rises[found.intervals, :, lagged.states]).sum(axis=-1)
        speeds /= orbit.steps[found.intervals]
        # What each equation gains if a past value is taken later.
        later = -steps * finite(found.jacobians[..., n : lagged.moving]) * speeds[:, :, None]
        at, shares = scheme.gauss.at[:, None, None], found.shares[:, :, None]
        earlier = found.intervals[:, :, None]
        lengthening = system.coefficients(parameters)[1][lagged.delays]
        by_parameters = -steps * found.jacobians[..., lagged.moving :] - later @ lengthening
        return [
            *self._by_duration(rows, own, -steps * found.rates[..., None]),
            self._by_time(rows, own, later * (1 - at)),
            self._by_time(rows, own + 1, later * at),
            self._by_time(rows, earlier, -later * (1 - shares)),
            self._by_time(rows, earlier + 1, -later * shares),
            self._by_time(rows, np.array(count), -later * found.laps[:, :, None]),
            (rows, self._nodal + count + np.arange(self._free), by_parameters),
        ]

    def _phase_conditions(self, sizes: Array) -> list[Entries]:
        """Row j carries the condition of the mesh point at the end of interval j."""
        count, _, n = self._orbit.values.shape
        by_state, stiffness = sliding_conditions(self._orbit, sizes)
        own, following = np.arange(count), np.roll(np.arange(count), -1)
        rows, columns = (
            self._nodal + own,
            following[:, None] * (self._nodal // count) + np.arange(n),
        )
        return [
            (rows[:, None], columns, by_state),
            *self._by_duration(rows, own, stiffness),
            *self._by_duration(rows, following, -stiffness[following]),
        ]

    def _borders(self, borders: Array) -> list[Entries]:
        size, count = borders.shape[1], len(self._orbit.steps)
        rows = np.arange(size - self._free, size)[:, None]
        plain = np.delete(np.arange(size), slice(self._nodal, self._nodal + count))
        durations = borders[:, self._nodal : self._nodal + count]
        return [
            (rows, plain, borders[:, plain]),
            *self._by_duration(rows, np.arange(count), durations),
        ]

    @property
    def determinant_sign(self) -> float:
        factors = self._factors
        swaps = _swaps(factors.perm_r[np.argsort(factors.perm_c)].tolist())
        return (-1.0) ** (swaps + np.count_nonzero(factors.U.diagonal() < 0))

    def correction_and_tangents(self) -> Array:
        """Rows: the Newton correction, then the response to a unit change in each border row."""
        right = np.zeros((len(self._rows), 1 + self._free))
        right[: self._nodal, 0], right[-self._free :, 1:] = self._residual, np.eye(self._free)
        return self._solved(right)

    def response(self, jumps: Array) -> Array:
        """The change of z caused by a push on the states over each interval."""
        right = np.zeros((len(self._rows), 1))
        right[: self._nodal, 0] = np.repeat(jumps, self._orbit.scheme.degree, axis=0).ravel()
        return self._solved(right)[0]

    def _solved(self, right: Array) -> Array:
        changes, times = self._factors.solve(right / self._rows[:, None]).T, self._times
        changes[:, times] = np.diff(changes[:, times], prepend=0.0) / self._orbit.steps
        return np.ascontiguousarray(changes)

    @property
    def _times(self) -> slice:
        return slice(self._nodal, self._nodal + len(self._orbit.steps))


def _swaps(permutation: list[int]) -> int:
    swaps = 0
    for place in range(len(permutation)):
        while (target := permutation[place]) != place:
            permutation[place], permutation[target] = permutation[target], target
            swaps += 1
    return swaps
