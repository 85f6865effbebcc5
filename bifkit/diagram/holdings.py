"""What a diagram holds at a parameter value, and the values at which to look for more."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.known import Known, KnownCycle
from bifkit.continuation.arc import Arc
from bifkit.cycles.problem import problem_of
from bifkit.diagram.atlas import Atlas, position_of

_MOST_VALUES = 12
# Gaps are sampled from a grid this fine, at no more than so many values in a small model.
_GAP_GRID, _MOST_IN_GAPS = 600, 30
# Shares of the range: an interval worth a look, and the distance kept from a special point.
_NARROWEST, _CLEAR = 2e-3, 1e-4
# An interval whose ends are this factor apart is also sampled by orders of magnitude.
_WIDE = 8.0


def equilibria_at(atlas: Atlas, value: float) -> list[Array]:
    return [z for z, _ in _crossings(atlas, "equilibrium", value)]


def known_at(atlas: Atlas, value: float, direction: float = 1.0) -> Known:
    cycles = [
        KnownCycle(problem_of(arc.start), z, (arc.start.spectrum, arc.end.spectrum))
        for z, arc in _crossings(atlas, "cycle", value)
    ]
    return Known(atlas.system, equilibria_at(atlas, value), cycles, direction)


def _crossings(atlas: Atlas, kind: str, value: float) -> Iterator[tuple[Array, Arc]]:
    """Approximate solutions at the parameter value, with the arcs that they lie on."""
    for curve in atlas.of_kind(kind):
        above = np.array([node.z[-1] for node in curve.nodes]) > value
        for index in np.flatnonzero(above[:-1] != above[1:]):
            yield _near_level(curve.arcs[index], value), curve.arcs[index]


def _near_level(arc: Arc, value: float) -> Array:
    shares = np.linspace(0.0, 1.0, 33)
    heights = arc.guess(shares[:, None])[:, -1]
    rising = slice(None, None, 1 if heights[-1] > heights[0] else -1)
    return arc.guess(float(np.interp(value, heights[rising], shares[rising])))


def values_to_try(atlas: Atlas) -> list[float]:
    """The model's own value, the middle of each wide interval between points, and more between."""
    low, high = atlas.system.box[:, -1]
    special = {float(position_of(point)[-1]) for point in atlas.points}
    values, by_magnitude = [], []
    for first, last in sorted(pairwise(sorted({low, high, *special})), key=lambda e: e[0] - e[1]):
        count = int(np.ceil(5 * (last - first) / (high - low))) if last - first > _NARROWEST else 0
        values += [first + (last - first) * (k + 0.47) / count for k in range(count)]
        ratio = last / first if first * last > 0 else 1.0
        if abs(np.log(ratio)) > np.log(_WIDE if count else 1.5):
            by_magnitude.append(first * ratio ** (0.27 if ratio > 1 else 0.73))
    return [*own_value(atlas), *values[:_MOST_VALUES], *by_magnitude[: _MOST_VALUES // 3]]


def values_in_gaps(atlas: Atlas, random: np.random.Generator) -> list[float]:
    """Values at which no solution is known to be stable, spread evenly and by magnitude."""
    low, high = atlas.system.box[:, -1]
    shares = (np.arange(_GAP_GRID) + random.random()) / _GAP_GRID
    values = low + (high - low) * shares
    if low * high > 0:
        values[::2] = (low * (high / low) ** shares)[::2]
    for arc in (arc for curve in atlas.curves for arc in curve.arcs):
        if arc.start.spectrum.unstable + arc.end.spectrum.unstable == 0:
            values = values[(values - arc.start.z[-1]) * (values - arc.end.z[-1]) > 0]
    most = max(3, int(_MOST_IN_GAPS / (1 + (atlas.system.n / 8) ** 2)))
    return values[:: len(values) // most + 1].tolist()


def own_value(atlas: Atlas) -> list[float]:
    """Just inside the range if it is an end. At a special point no trajectory settles in time."""
    system = atlas.system
    (name,), (low, high) = system.ranges, system.box[:, -1]
    own = system.model.parameters[name] / system.scale[-1]
    if not low <= own <= high:
        return []
    inset = _CLEAR * min(abs(own), 1.0) or _NARROWEST
    own = min(max(own, low + inset), high - inset)
    return [] if any(abs(own - position_of(p)[-1]) < inset for p in atlas.points) else [own]
