"""What a diagram holds at a parameter value, and the values at which to look for more."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.known import KnownAttractors, KnownCycle
from bifkit.continuation.arc import Arc
from bifkit.cycles.problem import problem_of
from bifkit.exploration.draft import DraftDiagram, position_of
from bifkit.stepping.right_hand_side import affordable

_MOST_VALUES = 12
# From a grid this fine, a small model gets so many values in gaps, and across the whole range.
_GAP_GRID, _MOST_IN_GAPS, _MOST_ACROSS = 600, 60, 40
# Subharmonic responses are mostly isolated, and have small basins.
_MOST_IF_FORCED = 200
# Shares of the range: an interval worth a look, and the distance kept from a special point.
_NARROWEST, _CLEAR = 2e-3, 1e-4
# An interval whose ends are this factor apart is also sampled by orders of magnitude.
_WIDE = 8.0
# Values for the whole range, and their places in an interval: none round, as special points are.
_EVEN_VALUES, _OFF_CENTRE, _BY_MAGNITUDE = 5, 0.47, (0.27, 0.73)
# An interval too narrow for an even value is sampled by magnitude from this ratio of its ends.
_WIDE_IF_NARROW = 1.5
# Gaps get at least so many values, and the most if a step costs no more than the second.
_FEWEST_IN_GAPS, _CHEAP_STEP = 3, 2.0


def equilibria_at(draft: DraftDiagram, value: float) -> list[Array]:
    return [z for z, _ in _crossings(draft, "equilibrium", value)]


def known_at(draft: DraftDiagram, value: float, direction: float = 1.0) -> KnownAttractors:
    cycles = (
        KnownCycle(problem_of(arc.start), z, (arc.start.spectrum, arc.end.spectrum))
        for z, arc in _crossings(draft, "cycle", value)
    )
    # Most are too unstable, all along their arc, to be worth a spectrum.
    equilibria = (
        z for z, arc in _crossings(draft, "equilibrium", value) if _may_attract(arc, direction)
    )
    return KnownAttractors(draft.system, equilibria, cycles, direction)


def _may_attract(arc: Arc, direction: float) -> bool:
    return any(
        (direction * node.spectrum.rates.real).max() < node.spectrum.noise.max()
        for node in (arc.start, arc.end)
    )


def _crossings(draft: DraftDiagram, kind: str, value: float) -> Iterator[tuple[Array, Arc]]:
    """Approximate solutions at the parameter value, with the arcs that they lie on."""
    for branch in draft.of_kind(kind):
        above = branch.levels > value
        for index in (above[:-1] != above[1:]).nonzero()[0]:
            yield branch.arcs[index].near_level(value), branch.arcs[index]


def values_to_try(draft: DraftDiagram) -> list[float]:
    """The model's own value, the middle of each wide interval between points, and more between."""
    low, high = draft.system.box[:, -1]
    special = {float(position_of(point)[-1]) for point in draft.points}
    values, by_magnitude = [], []
    for first, last in sorted(pairwise(sorted({low, high, *special})), key=lambda e: e[0] - e[1]):
        wanted = int(np.ceil(_EVEN_VALUES * (last - first) / (high - low)))
        count = wanted if last - first > _NARROWEST else 0
        values += [first + (last - first) * (k + _OFF_CENTRE) / count for k in range(count)]
        ratio = last / first if first * last > 0 else 1.0
        if abs(np.log(ratio)) > np.log(_WIDE if count else _WIDE_IF_NARROW):
            by_magnitude.append(first * ratio ** _BY_MAGNITUDE[int(not ratio > 1)])
    return [*own_value(draft), *values[:_MOST_VALUES], *by_magnitude[: _MOST_VALUES // 3]]


def values_across(draft: DraftDiagram, random: np.random.Generator) -> list[float]:
    most = _MOST_IF_FORCED if draft.system.is_forced else _MOST_ACROSS
    return _thinned(draft, _grid(draft, random), most)


def values_in_gaps(draft: DraftDiagram, random: np.random.Generator) -> list[float]:
    """Values at which no solution is known to be stable."""
    values = _grid(draft, random)
    arcs = (arc for branch in draft.branches for arc in branch.arcs)
    stable = [a for a in arcs if not (a.start.spectrum.unstable or a.end.spectrum.unstable)]
    firsts, lasts = np.reshape([(a.start.z[-1], a.end.z[-1]) for a in stable], (-1, 2, 1)).swapaxes(
        0, 1
    )
    return _thinned(
        draft, values[((values - firsts) * (values - lasts) > 0).all(axis=0)], _MOST_IN_GAPS
    )


def _grid(draft: DraftDiagram, random: np.random.Generator) -> Array:
    """Spread evenly and by magnitude."""
    low, high = draft.system.box[:, -1]
    shares = (np.arange(_GAP_GRID) + random.random()) / _GAP_GRID
    values = low + (high - low) * shares
    if low * high > 0:
        values[::2] = (low * (high / low) ** shares)[::2]
    return values


def _thinned(draft: DraftDiagram, values: Array, most: int) -> list[float]:
    most = max(_FEWEST_IN_GAPS, affordable(most, draft.system, _CHEAP_STEP))
    # An odd stride takes both kinds of value.
    return values[:: len(values) // most | 1].tolist()


def own_value(draft: DraftDiagram) -> list[float]:
    """Just inside the range if it is an end. At a special point no trajectory settles in time."""
    system = draft.system
    (name,), (low, high) = system.ranges, system.box[:, -1]
    own = system.model.parameters[name] / system.scale[-1]
    if not low <= own <= high:
        return []
    inset = _CLEAR * min(abs(own), 1.0) or _NARROWEST
    own = min(max(own, low + inset), high - inset)
    return [] if any(abs(own - position_of(p)[-1]) < inset for p in draft.points) else [own]
