"""What is already known at one parameter value, to stop the trajectories that head there."""

from collections.abc import Iterable
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.attractors.observer import Motion, Sighting, is_multiple
from bifkit.continuation.problem import Spectrum
from bifkit.cycles.collocation.orbit import extents
from bifkit.cycles.problem import CycleProblem
from bifkit.equilibria.spectrum import spectrum_at
from bifkit.rounding import TINY
from bifkit.system.system import System

# A trajectory within this share of a known attractor is taken to end on it.
CAUGHT = 0.02
# A state that is zero at a sink is measured against this share of its unit.
_AT_ZERO = 0.01
# A lap resembles a cycle to this share of its spread, and to 2 % in the period.
_SAME_SHAPE, _SAME_PERIOD = 0.03, 0.002
# So many points of a lap show whether it keeps to a cycle.
_LAP_SAMPLES = 24
# So many latest steps, about a turn round a focus, must be at a sink.
AT_SINK = 8


class KnownCycle(NamedTuple):
    """z may be approximate, between the solutions that the spectra belong to."""

    problem: CycleProblem
    z: Array
    spectra: tuple[Spectrum, ...]


class KnownAttractors:
    """Equilibria as plain z, and cycles. For the direction -1, time runs backwards."""

    def __init__(
        self,
        system: System,
        equilibria: Iterable[Array] = (),
        cycles: Iterable[KnownCycle] = (),
        direction: float = 1.0,
        closeness: float = CAUGHT,
    ) -> None:
        self._direction, self._closeness, self._given_cycles = direction, closeness, cycles
        self._sizes_of, self._angles = system.sizes_of, system.angles
        sinks = [z[: system.n] for z in equilibria if self._attracts(spectrum_at(system, z))]
        self.sinks = np.array(sinks).reshape(-1, system.n)

    @cached_property
    def _cycles(self) -> list[KnownCycle]:
        """A trajectory that comes to rest never asks for them."""
        return list(self._given_cycles)

    @cached_property
    def _stable(self) -> list[bool]:
        return [all(map(self._attracts, cycle.spectra)) for cycle in self._cycles]

    @cached_property
    def polygons(self) -> list["Polygon"]:
        return list(map(Polygon, compress(self._cycles, self._stable)))

    def _attracts(self, spectrum: Spectrum) -> bool:
        return bool((self._direction * spectrum.rates.real < -spectrum.noise).all())

    @cached_property
    def _laps(self) -> list[Array]:
        return [cycle.problem.fingerprint(cycle.z) for cycle in self._cycles]

    def cycles_like(
        self, fingerprint: Array, share: float = _SAME_SHAPE
    ) -> list[tuple[KnownCycle, bool]]:
        """Each with whether it attracts."""
        cycles = zip(self._cycles, self._stable, self._laps, strict=True)
        return [
            (cycle, stable) for cycle, stable, lap in cycles if _resembles(fingerprint, lap, share)
        ]

    def capture_radius(self, states: Array) -> Array:
        """A population that is merely rare must not pass for extinct, so zeros go by the unit."""
        return self._closeness * np.where(states == 0, _AT_ZERO, self._sizes_of(states))

    def holds(self, sighting: Sighting) -> bool:
        form, leg = sighting.form, sighting.leg
        if sighting.motion.is_lost:
            return False
        return self.at_a_sink(form.to_plain(leg.states[-AT_SINK:])) or (
            sighting.motion is not Motion.RESTS and self.holds_last_lap(form, leg.times, leg.states)
        )

    def may_hold(self, sighting: Sighting) -> bool:
        """Whether a cycle that is not unstable has its period, however rough it is here."""
        cycles = (cycle for cycle in self._cycles if not any(s.unstable for s in cycle.spectra))
        return any(is_multiple(sighting.closest.time, c.problem.orbit(c.z).period) for c in cycles)

    def has_period_of(self, sighting: Sighting) -> bool:
        """A doubled cycle or a thin torus can lie right beside a cycle."""
        if not self.polygons:
            return True
        periods = (polygon.period for polygon in self.polygons)
        is_closed = sighting.motion is Motion.REPEATS
        return is_closed and any(is_multiple(sighting.closest.time, period) for period in periods)

    def at_a_sink(self, recent: Array) -> bool:
        """Whether plain states, a row for each time, keep close to one sink."""
        if not len(self.sinks):
            return False
        is_near = np.abs(self._angles.short(recent - self.sinks[:, None])) < self._capture_radii
        return bool(is_near.all(axis=(1, 2)).any())

    @cached_property
    def _capture_radii(self) -> Array:
        return self.capture_radius(self.sinks[:, None])

    def holds_last_lap(self, form: System, times: Array, states: Array) -> bool:
        """Bursts with one spike more or less share most of their way, so a whole lap must agree."""
        for polygon in self.polygons:
            if abs(times[-1] - times[0]) > polygon.period:
                lap = states[np.abs(times - times[-1]) <= polygon.period]
                parts = lap[-1:], lap[:: len(lap) // _LAP_SAMPLES + 1]
                if all(polygon.distances(form.to_plain(part)).max() < CAUGHT for part in parts):
                    return True
        return False


class Polygon:
    """A cycle as a closed polygon, in units of its own spans."""

    def __init__(self, cycle: KnownCycle) -> None:
        orbit = cycle.problem.plain_orbit(cycle.z)
        system, self.period = cycle.problem.system, orbit.period
        self._embedded = system.angles.embedded
        corners = self._embedded(orbit.values[:, :-1].reshape(-1, system.n))
        spans = np.ptp(corners, axis=0)
        self._origin, self._spans = corners[0], extents(spans)
        self._corners = (corners - self._origin) / self._spans
        # The cycle of a map has corners and no sides.
        self._sides = (np.roll(self._corners, -1, axis=0) - self._corners) * (not system.is_map)
        self._lengths = (self._sides**2).sum(axis=1) + TINY
        self._offsets = (self._corners * self._sides).sum(axis=1)
        self._squares = (self._corners**2).sum(axis=1)

    def distances(self, points: Array) -> Array:
        points = (self._embedded(points) - self._origin) / self._spans
        along = points @ self._sides.T - self._offsets
        shares = (along / self._lengths).clip(0.0, 1.0)
        squares = self._squares - 2 * points @ self._corners.T
        squares += shares * (shares * self._lengths - 2 * along)
        return np.abs(squares.min(axis=-1) + (points**2).sum(axis=-1)) ** 0.5


def _resembles(seen: Array, known: Array, share: float) -> bool:
    """Fingerprints hold four moments of each state, of which the second is its spread."""
    _means, spreads, *_ = np.split(known[:-2], 4)
    has_shape = norm(seen[:-2] - known[:-2]) < share * spreads.max()
    return has_shape and abs(seen[-2] - known[-2]) < _SAME_PERIOD
