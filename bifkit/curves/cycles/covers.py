"""Orbits that repeat themselves: a cycle run through k times, or several loops of one saddle."""

import math
from dataclasses import replace

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.corrector import NoSolution
from bifkit.curves.cycles.saddles import gaps_to, saddle_on
from bifkit.cycles.collocation.equations import pack
from bifkit.cycles.collocation.mesh import FEWEST_INTERVALS
from bifkit.cycles.covers import nearest_cover
from bifkit.cycles.problem import CycleProblem

# Laps that agree to this share of the orbit's size are one cycle. No tolerance is so coarse.
_SAME_LAP = 1e-3
# A loop ends within the first share of the orbit's size from its saddle, having passed the second.
_AT_SADDLE, _AWAY_FROM_SADDLE = 1e-3, 0.1


def one_lap(cycles: CycleProblem, z: Array) -> tuple[CycleProblem, Array]:
    """The cycle at its least period. The same z, if it has that already."""
    orbit = cycles.orbit(z)
    mismatch, laps = nearest_cover(cycles, z)
    if not mismatch < _SAME_LAP:
        return cycles, z
    end = np.interp(orbit.period / laps, orbit.times, np.arange(len(orbit.times)))
    return one_lap(*_part(cycles, z, 0.0, float(end)))


def simple_loops(cycles: CycleProblem, z: Array) -> list[tuple[CycleProblem, Array]]:
    """A long cycle, cut wherever it returns to its saddle, as a figure of eight does twice."""
    try:
        saddle = saddle_on(cycles, z)
    except NoSolution:
        return [(cycles, z)]
    gaps = gaps_to(saddle, cycles, z).reshape(cycles.intervals, -1)[:, 0]
    farthest = int(np.argmax(gaps))
    gaps = np.roll(gaps, -farthest)
    # Each run of mesh points between two excursions is a visit.
    runs = np.split(np.arange(len(gaps)), np.flatnonzero(gaps > _AWAY_FROM_SADDLE))
    nearest = [int(run[np.argmin(gaps[run])]) for run in runs if len(run)]
    cuts = [farthest + index for index in nearest if gaps[index] < _AT_SADDLE]
    if len(cuts) < 2:
        return [(cycles, z)]
    ends = [*cuts[1:], cuts[0] + cycles.intervals]
    return [_part(cycles, z, first, last) for first, last in zip(cuts, ends, strict=True)]


def _part(cycles: CycleProblem, z: Array, first: float, last: float) -> tuple[CycleProblem, Array]:
    """The orbit between two positions on its mesh, as a guess for a cycle."""
    intervals = max(math.ceil(last - first), FEWEST_INTERVALS)
    if cycles.system.is_map:
        intervals = round(last - first)
    orbit = cycles.orbit(z).remeshed(np.linspace(first, last, intervals + 1))
    part, z = replace(cycles.fitted_to(orbit), pins=()), pack(orbit, z[-2:])
    return part.pinned(z) if cycles.pins else (part, z)
