"""Integrating from many starts, to find the cycles that no Hopf point leads to."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bifkit.arrays import Array, fixed_random, norm
from bifkit.continuation.arc import Arc
from bifkit.continuation.problem import Node, Spectrum
from bifkit.continuation.walls import is_inside
from bifkit.cycles.attractors import attracting_cycle
from bifkit.cycles.problem import problem_of
from bifkit.diagram.atlas import Atlas, position_of
from bifkit.equilibria.problem import spectrum_at, walls_of
from bifkit.model.domain import graded_samples, uniform_samples
from bifkit.model.integration import in_logarithms
from bifkit.model.system import System

_MOST_STEPS = 3000
_MOST_VALUES = 12
# A trajectory within this share of a known attractor is taken to end on it.
_CAUGHT = 0.02


def cycles_by_integration(atlas: Atlas, faces: Array) -> Iterator[Node]:
    """Stable cycles; in the plane also unstable ones, which attract in reversed time."""
    system, random = atlas.system, fixed_random()
    forms: dict[bytes, System] = {}
    for value in _parameter_values(atlas):
        equilibria = [z for z, _ in _crossings(atlas, "equilibrium", value)]
        planar = system.n == 2
        # In the plane every cycle surrounds a node or a focus.
        if (
            planar
            and system.is_smooth
            and not any(np.linalg.det(system.jacobian(z)) > 0 for z in equilibria)
        ):
            continue
        for backwards in (False, True) if planar else (False,):
            known = _Known(atlas, value, equilibria, backwards)
            for start in _starts(system, value, equilibria, backwards, random):
                signs = np.sign(start[:-1]).tobytes()
                if signs not in forms:
                    forms[signs] = in_logarithms(system, start, faces)[0]
                form, tolerance = forms[signs], atlas.options.tolerance
                z, checks = form.from_plain(start), (known.has_lap, backwards, known.has_caught)
                if node := attracting_cycle(form, z, tolerance, _MOST_STEPS, *checks):
                    yield node
                    known = _Known(atlas, value, equilibria, backwards)


class _Known:
    """What the diagram already holds at a parameter value, to stop trajectories that head there."""

    def __init__(
        self, atlas: Atlas, value: float, equilibria: list[Array], backwards: bool
    ) -> None:
        system, self.sign = atlas.system, -1.0 if backwards else 1.0
        self.sinks = [z[:-1] for z in equilibria if self._attracts(spectrum_at(system, z))]
        self.laps, self.loops = [], []
        for z, arc in _crossings(atlas, "cycle", value):
            self.laps.append(arc.start.problem.fingerprint(z))
            if all(self._attracts(node.spectrum) for node in (arc.start, arc.end)):
                orbit = problem_of(arc.start).plain_orbit(z)
                self.loops.append(orbit.values[:, :-1].reshape(-1, system.n))
        low, high = system.box[:, :-1]
        room = np.where(system.domain.soft[system.kept], 100.0, 1.0) * (high - low)
        self.low, self.high = low - room, high + room

    def _attracts(self, spectrum: Spectrum) -> bool:
        return bool((self.sign * spectrum.rates.real < -spectrum.noise).all())

    def has_lap(self, fingerprint: Array) -> bool:
        return any(_resembles(fingerprint, lap) for lap in self.laps)

    def has_caught(self, recent: Array) -> bool:
        """Whether the latest states have left the domain or keep close to a known attractor."""
        if ((recent[-1] < self.low) | (recent[-1] > self.high)).any():
            return True
        for sink in self.sinks:
            # A population that is merely rare must not pass for extinct, so zeros go by the box.
            reach = _CAUGHT * np.where(sink == 0, 0.01, np.minimum(np.abs(sink), 1.0))
            if (np.abs(recent[-10:] - sink) < reach).all():
                return True
        return any(_distance(recent[::4], loop) < _CAUGHT for loop in self.loops)


def _distance(points: Array, loop: Array) -> float:
    """How far the farthest point is from a closed polygon, relative to the polygon's spans."""
    spans = np.ptp(loop, axis=0)
    spans = np.maximum(spans, 1e-3 * spans.max())
    sides, offsets = (np.roll(loop, -1, axis=0) - loop) / spans, (points[:, None] - loop) / spans
    shares = np.einsum("pln,ln->pl", offsets, sides) / ((sides**2).sum(axis=1) + 1e-300)
    offsets -= np.clip(shares, 0.0, 1.0)[..., None] * sides
    return float(np.einsum("pln,pln->pl", offsets, offsets).min(axis=1).max()) ** 0.5


def _parameter_values(atlas: Atlas) -> list[float]:
    """The middle of each wide interval between special points, and more to cover the range."""
    low, high = atlas.system.box[:, -1]
    cuts = sorted({low, high, *(float(position_of(point)[-1]) for point in atlas.points)})
    values = []
    for first, last in sorted(pairwise(cuts), key=lambda ends: ends[0] - ends[1]):
        count = int(np.ceil(5 * (last - first) / (high - low))) if last - first > 2e-3 else 0
        values += [first + (last - first) * (k + 0.47) / count for k in range(count)]
    (name,) = atlas.system.ranges
    own = atlas.system.model.parameters[name] / atlas.system.scale[-1]
    is_plain = low < own < high and np.abs(np.subtract(cuts, own)).min() > 1e-3
    return [own] * int(is_plain) + values[:_MOST_VALUES]


def _crossings(atlas: Atlas, kind: str, value: float) -> Iterator[tuple[Array, Arc]]:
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


def _starts(
    system: System,
    value: float,
    equilibria: list[Array],
    backwards: bool,
    random: np.random.Generator,
) -> list[Array]:
    """Beside the equilibria that repel, and at random."""
    low, high = system.box[:, :-1]
    starts, on_faces = [], []
    for z in equilibria:
        jacobian, present = np.nan_to_num(system.jacobian(z)), z[:-1] != 0
        rates, vectors = np.linalg.eig(jacobian)
        growth = -rates.real if backwards else rates.real
        if growth.max() > 0 and (system.n > 2 or growth.min() > 0):
            direction = vectors[:, np.argmax(growth)].real + 0.1 * random.standard_normal(system.n)
            # In proportion to the states themselves, and off every face.
            moved = z[:-1] + 0.05 * direction * np.where(present, np.minimum(abs(z[:-1]), 1), 0.1)
            starts.append(np.where(low == 0, np.abs(moved), moved))
            # A cycle that lacks some species can only be reached from within its face.
            within = np.linalg.eigvals(jacobian[present][:, present])
            if not present.all() and np.count_nonzero(within.real > 0) > 1:
                on_faces.append(starts[-1] * present)
    starts = [some[i] for some in (on_faces, starts) for i in random.permutation(len(some))[:3]]
    starts += [*uniform_samples(low, high, 1, random), *graded_samples(low, high, 1, random, 2)]
    if all(system.model.states[i] in system.model.start for i in system.kept):
        starts.append(system.scaled({**system.model.parameters, **system.model.start})[:-1])
    walls = walls_of(system)
    return [z for z in (np.append(start, value) for start in starts) if is_inside(walls, z)]


def _resembles(seen: Array, known: Array) -> bool:
    """Fingerprints hold four moments of each state, of which the second is its spread."""
    _means, spreads, *_ = np.split(known[:-2], 4)
    return norm(seen[:-2] - known[:-2]) < 0.03 * spreads.max() and abs(seen[-2] - known[-2]) < 0.002
