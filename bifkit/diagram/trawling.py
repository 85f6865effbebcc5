"""Integrating from many starts, to find the cycles that no Hopf point leads to."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bifkit.arrays import Array, fixed_random, norm
from bifkit.continuation.arc import Arc, bracketed_root
from bifkit.continuation.problem import Node
from bifkit.continuation.walls import is_inside
from bifkit.cycles.attractors import attracting_cycle
from bifkit.diagram.atlas import Atlas, position_of
from bifkit.equilibria.problem import walls_of
from bifkit.model.domain import graded_samples, uniform_samples
from bifkit.model.integration import in_logarithms
from bifkit.model.system import System

_MOST_STEPS = 3000
_MOST_VALUES = 12


def cycles_by_integration(atlas: Atlas, faces: Array) -> Iterator[Node]:
    """Stable cycles; in the plane also unstable ones, which attract in reversed time."""
    system, random = atlas.system, fixed_random()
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
            for start in _starts(system, value, equilibria, backwards, random):
                known = [
                    arc.start.problem.fingerprint(z) for z, arc in _crossings(atlas, "cycle", value)
                ]
                node = attracting_cycle(
                    *in_logarithms(system, start, faces),
                    atlas.options.tolerance,
                    _MOST_STEPS,
                    lambda seen, known=known: any(_resembles(seen, other) for other in known),  # type: ignore[misc]
                    backwards,
                )
                if node is not None:
                    yield node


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
        for arc in curve.arcs:
            if (arc.start.z[-1] - value) * (arc.end.z[-1] - value) < 0:
                s = bracketed_root(lambda s, arc=arc: arc.guess(s)[-1] - value, 1e-6)  # type: ignore[misc]
                yield arc.guess(s), arc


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
