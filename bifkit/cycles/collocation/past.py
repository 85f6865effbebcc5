"""The past along a closed orbit of a delay equation, and the rates that it gives."""

from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array, finite
from bifkit.cycles.collocation.orbit import Orbit
from bifkit.system.system import System


class WithPast(NamedTuple):
    """At some points in each mesh interval, and for the past at each lag too."""

    rates: Array
    # By the states, the past values and the free parameters.
    jacobians: Array
    y: Array
    # Where a past value lies: so many periods on, in this interval, at this share of it.
    laps: Array
    intervals: Array
    shares: Array
    # The weight there of each node of the interval.
    basis: Array


def with_past(system: System, orbit: Orbit, parameters: Array, at: Array) -> WithPast:
    """At these shares of every interval."""
    lagged, count = system.lagged, len(orbit.steps)
    delays = np.maximum(system.coefficients(parameters)[0][lagged.delays], 0.0)
    times = orbit.times[:-1, None] + orbit.steps[:, None] * at
    laps, earlier = np.divmod(times[..., None] - delays, orbit.period)
    intervals = np.asarray(np.searchsorted(orbit.times, earlier) - 1).clip(0, count - 1)
    shares = (earlier - orbit.times[intervals]) / orbit.steps[intervals]
    basis = orbit.scheme.interpolation(shares)
    past = (basis * orbit.values[intervals, :, lagged.states]).sum(axis=-1)
    past += finite(laps) * orbit.shift[lagged.states]
    present = orbit.scheme.interpolation(at) @ orbit.values
    free = np.broadcast_to(parameters, (*times.shape, len(parameters)))
    y = np.concatenate([present, past, free], axis=-1)
    return WithPast(*lagged.linearised(y), y, finite(laps).astype(int), intervals, shares, basis)


def present_and_past(system: System, jacobians: Array) -> tuple[Array, Array]:
    """Two square Jacobians: by the present, and by all past values together."""
    lagged, n = system.lagged, system.n
    return jacobians[..., :n], jacobians[..., n : lagged.moving] @ np.eye(n)[lagged.states]
