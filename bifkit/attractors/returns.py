"""How nearly a trajectory comes back to where it ends."""

from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.compiled import kernel, kernel_part
from bifkit.cycles.collocation.orbit import LEAST_SPAN
from bifkit.cycles.from_trajectory import DRIFT, closest_period
from bifkit.rounding import TINY
from bifkit.stepping.leg import Leg
from bifkit.stepping.tableaux import TERMS
from bifkit.system.system import System

# They place a crossing to 1e-7 of a step.
_BISECTIONS = 24
# So many steps of a map take about as long to compute and to look at as a lap of a flow.
_ITERATES_A_LAP = 20


class Return(NamedTuple):
    """`gap` is a share of the extent of the way round, which takes `time`. It may be infinite.

    `laps` counts the passages through the section since then.
    """

    gap: float
    time: float
    laps: int


def closest_return(form: System, leg: Leg, enough: float, before: float = 1.0) -> Return:
    """The latest return with a gap below `enough`, or else the closest, in this first share of the
    steps. The section is the plane through the leg's end, across the flow. If an angle goes
    round, it is that angle's level."""
    if form.is_map:
        shortest = int((1 - before) * len(leg.methods)) + 1
        gap, period = closest_period(form, leg.states, shortest)
        return Return(gap, float(period), len(leg.methods) // _ITERATES_A_LAP)
    arrays = leg.times, leg.states, form.to_plain(leg.states), leg.polynomials, form.is_logarithm
    last = int(before * len(leg.methods))
    return Return(
        *_closest_return(*arrays, form.angles.periods, enough, last, np.empty((5, form.n)))
    )


@kernel
def _closest_return(
    times: Array,
    states: Array,
    plain: Array,
    polynomials: Array,
    is_logarithm: Array,
    periods: Array,
    enough: float,
    last: int,
    work: Array,
) -> tuple[float, float, int]:
    end, n = len(times) - 1, len(is_logarithm)
    weights, normal, lowest, highest, offsets = work[0], work[1], work[2], work[3], work[4]
    widest, turning = 0.0, -1
    for i in range(n):
        low = high = lowest[i] = highest[i] = plain[end, i]
        for step in range(end):
            low, high = min(low, plain[step, i]), max(high, plain[step, i])
        weights[i] = high - low
        if 0 < periods[i] < weights[i]:
            weights[i], turning = periods[i], i
        widest = max(widest, weights[i])
    for i in range(n):
        floor = max(LEAST_SPAN * widest, DRIFT * min(abs(plain[end, i]), 1.0) * (periods[i] == 0))
        weights[i] = 1 / (max(weights[i], floor) + TINY)
        weight = weights[i] * (plain[end, i] if is_logarithm[i] else 1.0)
        normal[i] = weight * weight * (polynomials[end - 1, 0, i] - polynomials[end - 1, 1, i])
        normal[i] *= turning < 0 or i == turning
    best, best_time, laps = np.inf, 0.0, 0
    for step in range(end - 1, -1, -1):
        height = later = extent = 0.0
        for i in range(n):
            offsets[i] = states[step, i] - states[end, i]
            turns = periods[i] * np.rint(offsets[i] / periods[i]) if periods[i] else 0.0
            offsets[i] -= turns
            height += normal[i] * offsets[i]
            later += normal[i] * (states[step + 1, i] - states[end, i] - turns)
            lowest[i], highest[i] = min(lowest[i], plain[step, i]), max(highest[i], plain[step, i])
            extent = max(extent, min(weights[i] * (highest[i] - lowest[i]), 1.0))
        crosses = height < 0 <= later and step < end - 1
        laps += crosses
        if not crosses or step >= last:
            continue
        share = stride = 0.5
        for _ in range(_BISECTIONS):
            level, stride = height, stride / 2
            for i in range(n):
                level += normal[i] * _change(polynomials[step], i, share)
            share += stride if level < 0 else -stride
        gap = 0.0
        for i in range(n):
            rise = -offsets[i] - _change(polynomials[step], i, share)
            # A population that dies out stops counting, but not one that is rare and recovers.
            if is_logarithm[i]:
                gap = max(gap, max(rise, -rise * weights[i] * highest[i] / extent))
            else:
                gap = max(gap, abs(rise) * weights[i] / extent)
        if gap < best:
            began = times[step] + share * (times[step + 1] - times[step])
            best, best_time = gap, abs(times[end] - began)
            if gap < enough:
                break
    return best, best_time, laps


@kernel_part
def _change(polynomial: Array, state: int, share: float) -> float:
    total = 0.0
    for term in range(TERMS - 1, -1, -1):
        total = (total + polynomial[term, state]) * (1 - share if term & 1 else share)
    return total
