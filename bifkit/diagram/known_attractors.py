"""What a diagram already holds at one parameter value, to stop trajectories that head there."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.continuation.arc import Arc
from bifkit.continuation.problem import Spectrum
from bifkit.cycles.problem import problem_of
from bifkit.diagram.atlas import Atlas
from bifkit.equilibria.spectrum import spectrum_at

# A trajectory within this share of a known attractor is taken to end on it.
_CAUGHT = 0.02


class Attractors:
    """Those of reversed time, for the direction -1."""

    def __init__(
        self, atlas: Atlas, value: float, equilibria: list[Array], direction: float
    ) -> None:
        system, self._direction = atlas.system, direction
        sinks = [z[:-1] for z in equilibria if self._attracts(spectrum_at(system, z))]
        self._sinks = np.reshape(sinks, (-1, 1, 1, system.n))
        # A population that is merely rare must not pass for extinct, so zeros go by the box.
        self._reaches = _CAUGHT * np.where(self._sinks == 0, 0.01, np.abs(self._sinks).clip(max=1))
        self._cycles = list(crossings(atlas, "cycle", value))
        self._loops = [
            _Loop(problem_of(arc.start).plain_orbit(z).values[:, :-1].reshape(-1, system.n))
            for z, arc in self._cycles
            if all(self._attracts(node.spectrum) for node in (arc.start, arc.end))
        ]

    def _attracts(self, spectrum: Spectrum) -> bool:
        return bool((self._direction * spectrum.rates.real < -spectrum.noise).all())

    @cached_property
    def _laps(self) -> list[Array]:
        return [arc.start.problem.fingerprint(z) for z, arc in self._cycles]

    def has_lap(self, fingerprint: Array) -> bool:
        return any(_resembles(fingerprint, lap) for lap in self._laps)

    def at_sinks(self, recent: Array) -> Array:
        """For plain states by time and trajectory: which trajectories keep close to a sink."""
        return (np.abs(recent - self._sinks) < self._reaches).all(axis=(1, 3)).any(axis=0)

    def on_loops(self, recent: Array) -> Array:
        caught = np.zeros(recent.shape[1], bool)
        for loop in self._loops:
            caught |= loop.distances(recent).max(axis=0) < _CAUGHT
        return caught


class _Loop:
    """A closed polygon, in units of its own spans."""

    def __init__(self, corners: Array) -> None:
        spans = np.ptp(corners, axis=0)
        self._origin, self._spans = corners[0], np.maximum(spans, 1e-3 * spans.max())
        self._corners = (corners - self._origin) / self._spans
        self._sides = np.roll(self._corners, -1, axis=0) - self._corners
        self._lengths = (self._sides**2).sum(axis=1) + 1e-300
        self._offsets = (self._corners * self._sides).sum(axis=1)
        self._squares = (self._corners**2).sum(axis=1)

    def distances(self, points: Array) -> Array:
        points = (points - self._origin) / self._spans
        along = points @ self._sides.T - self._offsets
        shares = (along / self._lengths).clip(0.0, 1.0)
        squares = self._squares - 2 * points @ self._corners.T
        squares += shares * (shares * self._lengths - 2 * along)
        return np.abs(squares.min(axis=-1) + (points**2).sum(axis=-1)) ** 0.5


def crossings(atlas: Atlas, kind: str, value: float) -> Iterator[tuple[Array, Arc]]:
    """Approximate solutions at the parameter value, with the arcs that they lie on."""
    for curve in atlas.of_kind(kind):
        heights = np.array([node.z[-1] for node in curve.nodes]) - value
        for index in np.flatnonzero(heights[:-1] * heights[1:] < 0):
            yield _near_level(curve.arcs[index], value), curve.arcs[index]


def _near_level(arc: Arc, value: float) -> Array:
    shares = np.linspace(0.0, 1.0, 33)
    heights = arc.guess(shares[:, None])[:, -1]
    rising = slice(None, None, 1 if heights[-1] > heights[0] else -1)
    return arc.guess(float(np.interp(value, heights[rising], shares[rising])))


def _resembles(seen: Array, known: Array) -> bool:
    """Fingerprints hold four moments of each state, of which the second is its spread."""
    _means, spreads, *_ = np.split(known[:-2], 4)
    return norm(seen[:-2] - known[:-2]) < 0.03 * spreads.max() and abs(seen[-2] - known[-2]) < 0.002
