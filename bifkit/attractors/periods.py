"""The stable cycles of a map that many starts reach, at many values of a parameter at once."""

import numpy as np

from bifkit.arrays import Array
from bifkit.compiled import kernel
from bifkit.cycles.from_trajectory import LONGEST_PERIOD
from bifkit.equilibria.problem import FAR
from bifkit.equilibria.settling import INTEGRATION_TOLERANCE
from bifkit.stepping.iteration import dither_for, take_image
from bifkit.stepping.right_hand_side import Calls, RightHandSide
from bifkit.system.system import System

# A start gets so many steps. It closes to the first gap, and has its least period to the second.
_STEPS, _CLOSED, _REPEATED = 1800, 1e-9, 1e-6
# Rows in one call, so that Ctrl-C gets through.
_BATCH = 2000
ESCAPED, UNSETTLED = -1, 0


def periods_from(system: System, starts: Array) -> tuple[Array, Array]:
    """For each z, the period that it comes to, ESCAPED or UNSETTLED; and the z at which it ends."""
    side = RightHandSide(system.images, np.zeros(len(system.ranges)))
    ends, periods = np.array(starts, order="C"), np.empty(len(starts), np.int64)
    limit = FAR * np.abs(system.box).max()
    numbers = dither_for(INTEGRATION_TOLERANCE), limit, np.empty((2, system.n))
    for rows in (slice(first, first + _BATCH) for first in range(0, len(ends), _BATCH)):
        _settle(
            side.calls, system.angles.periods, system.scale, *numbers, ends[rows], periods[rows]
        )
        side.raise_failure()
    return periods, ends


@kernel
def _settle(
    calls: Calls,
    turns: Array,
    scale: Array,
    dither: float,
    limit: float,
    work: Array,
    ends: Array,
    periods: Array,
) -> None:
    """Each step is compared with a mark, which moves on ever more rarely, as in Brent's method."""
    n, states, mark = len(turns), work[0], work[1]
    for row in range(len(ends)):
        for i in range(len(scale)):
            calls.inputs[i] = ends[row, i] * scale[i]
        periods[row], since, wait, needed = UNSETTLED, 0, 0, _CLOSED
        for i in range(n):
            states[i] = mark[i] = ends[row, i]
        for step in range(_STEPS):
            if not take_image(calls, turns, dither, float(step), states) or abs(states[0]) > limit:
                periods[row] = ESCAPED
                break
            gap, since = 0.0, since + 1
            for i in range(n):
                change = abs(states[i] - mark[i])
                gap = max(gap, min(change, abs(change - turns[i])))
            if gap < needed and needed == _REPEATED:
                periods[row] = since
                break
            if gap < needed or since > wait:
                needed = _REPEATED if gap < needed else _CLOSED
                since, wait = 0, min(2 * wait + 1, LONGEST_PERIOD)
                for i in range(n):
                    mark[i] = states[i]
        for i in range(n):
            ends[row, i] = states[i]
