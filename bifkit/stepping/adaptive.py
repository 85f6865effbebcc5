"""The kernel that steps through time: it chooses each step's length and method.

Row 0 of the states is the trajectory. Further rows are its neighbours, which take the same steps.
Their offsets from it are tangent vectors: the derivative of the steps themselves, which needs no
second derivatives in the stiff method and is right across a jump in the rates.
"""

import math
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.compiled import kernel, kernel_part
from bifkit.rounding import CLEAR_MARGIN, NOISE_MARGIN, SIGNIFICANT, TINY
from bifkit.stepping.method import Work, factorise_step, take_stages
from bifkit.stepping.right_hand_side import Calls, rates_at
from bifkit.stepping.tableaux import (
    ALL_STAGES,
    DENSE,
    ERROR_ORDER,
    ESTIMATES,
    EXPLICIT,
    NEW_STATE,
    STIFF,
    TERMS,
)

GOING, ARRIVED, FAILED = 0, 1, 2
CONTROL = np.dtype(
    [
        (name, float)
        for name in ("time", "step", "end", "tangent_tolerance", "least_move", "stiff_slack")
    ]
    + [(name, np.int64) for name in ("status", "method", "streak", "patience", "stalls", "work")]
)
# The factor on a step with e times the allowed error is SAFETY e^(-1/order), within these limits.
_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.8, 0.2, 6.0
# The coarser estimate of the explicit method's error counts with this weight, as in DOP853.
_COARSE_WEIGHT = 0.01
# In h |lambda|. Explicit steps above the first are suspected of being held back by stability,
# which ends at 6. Stiff ones below the second gain nothing, and below the third they gain too
# little to make up for their rough account of tangent vectors.
_SUSPECT, _WORTHWHILE, _WORTHWHILE_WITH_TANGENTS = 1.0, 3.0, 20.0
# Steps in a row that ask for the other method. A vain try of the stiff one doubles the wait.
PATIENCE, _MOST_PATIENCE = 8, 512
# So many attempts in a row that leave the time as it is show that the solution ends.
_MOST_STALLS = 300
# An attempt at a stiff step costs so many explicit ones.
STIFF_WORK = 6


class Bundle(NamedTuple):
    """By row and state: the states and the rates, those of a step being tried, and its estimates.

    By state: the absolute and the relative tolerance, one over the longest move, and the offset of
    a neighbour. By neighbour: its unit vector, which leaves out the phase of any forcing, and the
    logarithm of its growth so far.
    """

    states: Array
    rates: Array
    new_states: Array
    new_rates: Array
    estimates: Array
    tolerances: Array
    offsets: Array
    frame: Array
    growth: Array


@kernel
def advance(
    calls: Calls,
    work: Work,
    bundle: Bundle,
    controls: Array,
    times: Array,
    states: Array,
    polynomials: Array,
    methods: Array,
) -> int:
    """Takes a step for each entry of `methods`, unless it ends before, and returns their number.

    `times` and `states` begin with the present. `polynomials` may be empty.
    """
    control, (rows, n) = controls[0], bundle.states.shape
    count, may_grow, has_moved = 0, True, True
    control.status = GOING
    while True:
        if has_moved:
            times[count] = control.time
            for i in range(n):
                states[count, i] = bundle.states[0, i]
            for row in range(rows if count == 0 or rows > 1 else 0):
                rates_at(calls, bundle.states[row], bundle.rates[row])
        if control.stalls > _MOST_STALLS:
            control.status = FAILED
        if count == len(methods) or control.status != GOING:
            return count
        method, step = control.method, control.step
        is_last = abs(step) >= abs(control.end - control.time)
        if is_last:
            step = control.end - control.time
        excess, stiffness = _attempt(calls, work, bundle, controls, step)
        if excess <= 1 and len(polynomials):
            first, end = NEW_STATE[method] + 1, ALL_STAGES[method]
            take_stages(calls, work, method, bundle.states[0], step, first, end)
            excess += _fit(work.stages, method, polynomials[count])
        factor = _SAFETY * (excess + TINY) ** (-1 / ERROR_ORDER[method])
        # An error with no value is taken for a very large one.
        factor = factor if factor > _LEAST_FACTOR else _LEAST_FACTOR
        most = _MOST_FACTOR if may_grow else 1.0
        has_moved = may_grow = excess <= 1
        if not (is_last and has_moved):
            control.step = step * (factor if factor < most else most)
        control.stalls += 1
        control.work += rows * (STIFF_WORK if method == STIFF else 1)
        if has_moved:
            move = 0.0
            for row in range(rows):
                for i in range(n):
                    move += (
                        abs(bundle.new_states[row, i] - bundle.states[row, i]) / bundle.offsets[i]
                    )
                    bundle.states[row, i] = bundle.new_states[row, i]
                    bundle.rates[row, i] = bundle.new_rates[row, i]
            # Amid a jump in the rates, it would carry neighbours to the other side.
            if rows > 1 and move >= control.least_move:
                _renormalise(bundle)
            _choose_method(controls, stiffness, rows > 1)
            control.time = control.end if is_last else control.time + step
            control.status = ARRIVED if is_last else GOING
            if control.time != times[count]:
                methods[count], control.stalls = method, 0
                count += 1


@kernel_part
def _attempt(
    calls: Calls, work: Work, bundle: Bundle, controls: Array, step: float
) -> tuple[float, float]:
    """The error of a step in units of the tolerance, and h |lambda|. Row 0's stages are left."""
    control, (rows, n), estimates = controls[0], bundle.states.shape, bundle.estimates
    method, stiffness, excess = control.method, 0.0, 0.0
    end = NEW_STATE[method] + 1
    for row in range(rows - 1, -1, -1):
        if method == STIFF:
            stiffness = factorise_step(calls, work, bundle.states[row], bundle.rates[row], step)
        for i in range(n):
            work.slope[i] = bundle.rates[row, i]
        # For a plain 0, numba would compile the stages a second time.
        take_stages(calls, work, method, bundle.states[row], step, np.int64(0), end)
        for i in range(n):
            bundle.new_states[row, i], bundle.new_rates[row, i] = work.point[i], work.slope[i]
            for k in range(2 if row else 4):
                total = 0.0
                for j in range(end):
                    total += ESTIMATES[method, k, j] * work.stages[i, j]
                estimates[row, i, k] = total
    # Later tangent vectors may be the very directions that a stiff step is meant to skip.
    for row in range(2 if rows > 2 and method == STIFF else rows):
        is_tangent = row > 0
        fine = coarse = slopes = points = 0.0
        for i in range(n):
            size = 0.5 * (abs(bundle.states[0, i]) + abs(bundle.new_states[0, i]))
            allowed = bundle.tolerances[0, i] + bundle.tolerances[1, i] * size
            allowed *= control.stiff_slack if method == STIFF else 1.0
            # Shorter steps would not mend an error that is rounding.
            noise = NOISE_MARGIN * abs(work.noise[i]) if method == STIFF else 0.0
            weight = 1 / (allowed + min(noise, CLEAR_MARGIN * allowed))
            if is_tangent:
                weight = 1 / (control.tangent_tolerance * bundle.offsets[i])
            # The product with zero passes on a state that has overflowed.
            fine += (weight * (estimates[row, i, 0] - is_tangent * estimates[0, i, 0])) ** 2
            fine += 0 * size
            coarse += (weight * (estimates[row, i, 1] - is_tangent * estimates[0, i, 1])) ** 2
            slopes += (weight * estimates[0, i, 2]) ** 2
            points += (weight * estimates[0, i, 3]) ** 2
        error = fine / math.sqrt(fine + _COARSE_WEIGHT * coarse + TINY)
        if not error + 0 * coarse <= excess and excess == excess:
            excess = error + 0 * coarse
        if row == 0 and method == EXPLICIT:
            stiffness = math.sqrt(slopes / (points + TINY))
    for i in range(n):
        # Where nothing else moves, a step would pass over whole turns of an angle.
        move = abs(bundle.new_states[0, i] - bundle.states[0, i]) * bundle.tolerances[2, i]
        if move > 0 and move ** ERROR_ORDER[method] > excess:
            excess = move ** ERROR_ORDER[method]
    return excess, stiffness


@kernel_part
def _fit(stages: Array, method: int, polynomial: Array) -> float:
    """Returns 0, or NaN if the polynomial has no value."""
    check = 0.0
    for term in range(TERMS):
        for i in range(len(stages)):
            total = 0.0
            for j in range(ALL_STAGES[method]):
                total += DENSE[method, term, j] * stages[i, j]
            polynomial[term, i] = total
            check += 0 * total
    return check


@kernel_part
def _choose_method(controls: Array, stiffness: float, has_tangents: bool) -> None:
    control = controls[0]
    if control.method == EXPLICIT:
        control.streak += 1 if stiffness > _SUSPECT else -(control.streak > 0)
        if control.streak >= control.patience:
            control.method, control.streak = STIFF, 0
            control.patience *= 2 if control.patience < _MOST_PATIENCE else 1
    elif stiffness < (_WORTHWHILE_WITH_TANGENTS if has_tangents else _WORTHWHILE):
        control.streak += 1
        if control.streak >= PATIENCE:
            control.method, control.streak = EXPLICIT, 0
    else:
        control.streak = 0
        control.patience -= control.patience > PATIENCE


@kernel_part
def _renormalise(bundle: Bundle) -> None:
    frame, offsets = bundle.frame, bundle.offsets
    for row in range(len(frame)):
        for i in range(frame.shape[1]):
            offset = (bundle.states[row + 1, i] - bundle.states[0, i]) / offsets[i]
            # A trace of the old vector remains, lest a step damp it to nothing.
            frame[row, i] = offset + SIGNIFICANT * frame[row, i]
        orthonormalise(frame, bundle.growth, row)
        for i in range(len(offsets)):
            offset = offsets[i] * frame[row, i] if i < frame.shape[1] else 0.0
            bundle.states[row + 1, i] = bundle.states[0, i] + offset


@kernel_part
def orthonormalise(frame: Array, growth: Array, row: int) -> None:
    """Gram-Schmidt on one tangent vector, whose growth adds up to a Lyapunov exponent."""
    product = 0.0
    for other in range(row + 1):
        product = 0.0
        for i in range(frame.shape[1]):
            product += frame[other, i] * frame[row, i]
        for i in range(frame.shape[1] if other < row else 0):
            frame[row, i] -= product * frame[other, i]
    length = math.sqrt(product)
    growth[row] += math.log(length)
    for i in range(frame.shape[1]):
        frame[row, i] /= length
