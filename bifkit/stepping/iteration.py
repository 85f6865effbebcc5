"""The kernel that iterates a map, with tangent vectors from its exact Jacobian."""

import math

import numpy as np

from bifkit.arrays import Array
from bifkit.compiled import kernel, kernel_part
from bifkit.rounding import SIGNIFICANT
from bifkit.stepping.adaptive import ARRIVED, FAILED, GOING, Bundle, orthonormalise
from bifkit.stepping.right_hand_side import Calls, jacobian_at, rates_at

# A map that doubles shifts every bit out of a double, and ends on a point that repels. So searches
# shrink each image by up to this share of their tolerance, which keeps faces and symmetries.
_DITHER = 1e-9
# Successive dithers differ by the golden ratio, and so never repeat.
_GOLDEN = (5**0.5 - 1) / 2


def dither_for(tolerance: float) -> float:
    return _DITHER * tolerance


@kernel_part
def take_image(calls: Calls, periods: Array, dither: float, time: float, states: Array) -> bool:
    """Replaces the states by their next values. Returns whether those are finite."""
    rates_at(calls, states, states)
    factor, check = 1 - dither * (time * _GOLDEN - math.floor(time * _GOLDEN)), 0.0
    for i in range(len(states)):
        if periods[i]:
            states[i] -= periods[i] * np.rint(states[i] / periods[i])
        states[i] *= factor
        check += 0 * states[i]
    return check == 0


@kernel
def iterate(
    calls: Calls,
    jacobian: Array,
    bundle: Bundle,
    controls: Array,
    periods: Array,
    dither: float,
    states: Array,
) -> int:
    """Fills the `states` from the present on, unless it ends before. Returns the steps taken."""
    control, frame, now, n = controls[0], bundle.frame, bundle.states[0], len(periods)
    image, count = bundle.new_states[0], 0
    control.status = GOING
    while True:
        for i in range(n):
            states[count, i] = image[i] = now[i]
        if control.time >= control.end:
            control.status = ARRIVED
        if count == len(states) - 1 or control.status != GOING:
            return count
        if not take_image(calls, periods, dither, control.time, image):
            control.status = FAILED
            return count
        if len(frame):
            jacobian_at(calls, now, image, jacobian)
        for row in range(len(frame)):
            for i in range(n):
                # A trace of the old vector remains, lest a flat spot damp it to nothing.
                bundle.rates[row, i] = SIGNIFICANT * frame[row, i]
                for j in range(n):
                    bundle.rates[row, i] += jacobian[i, j] * frame[row, j]
            for i in range(n):
                frame[row, i] = bundle.rates[row, i]
            orthonormalise(frame, bundle.growth, row)
        for i in range(n):
            now[i] = image[i]
        count, control.time = count + 1, control.time + 1
        control.work += len(frame) + 1
