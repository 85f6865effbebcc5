"""The kernel that steps a model with a memory: delays, or Caputo derivatives.

A step predicts by extrapolating the last one, and corrects by Newton's method on the collocation
equations at six Radau points. That is stable for stiff models, and leaves a polynomial from which
past values are read, even within the step itself.

Each state is its start plus a sum of modes gain * y, with y' = -decay * y + rate. An ordinary
derivative has one mode that does not decay. See `caputo_modes` for a fractional one. The modes are
eliminated in the eigenbasis of the method, so the unknowns are the states alone.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from bifkit.arrays import Array
from bifkit.compiled import call_at, kernel, kernel_part
from bifkit.elimination import eliminate, substitute
from bifkit.rounding import EPSILON, SIGNIFICANT, TINY
from bifkit.stepping.adaptive import ARRIVED, FAILED, GOING
from bifkit.stepping.right_hand_side import Calls

STAGES = 6
MEMORY_CONTROL = np.dtype(
    [("count", "i8"), ("status", "i8"), ("step", "f8"), ("end", "f8"), ("predicts", "i8")]
)
# Newton's method has so many iterations to come within this share of the tolerance.
_ITERATIONS, _CONVERGED = 8, 0.02
# The limits on the change of a step, and the share of the largest that is taken.
_MOST_GROWTH, _MOST_SHRINKAGE, _SAFETY = 3.0, 0.15, 0.8
# A step reads from at most so many earlier ones for each lag, lest it pass over a narrow pulse.
_MOST_READ = 12
# A jump in the past that falls on an end of a step is seen from this share inside it.
_INSIDE = 1e-9
# A polynomial errs by about its defect at the start, times the step, over this.
DEFECT_OVER_ERROR = 4.0 * STAGES + 2
# It misses a power of t by less than this share of its highest term at the start.
_OF_HIGHEST_TERM = 0.01

_TOP = np.eye(STAGES + 1)[-1] - np.eye(STAGES + 1)[-2]
NODES = np.concatenate([[0.0], (legendre.legroots(_TOP).real[:-1] + 1) / 2, [1.0]])
_GAPS = NODES[:, None] - NODES + np.eye(STAGES + 1)
BARYCENTRIC = 1 / _GAPS.prod(axis=1)
_SLOPES = BARYCENTRIC / BARYCENTRIC[:, None] / _GAPS
_SLOPES -= np.diag(_SLOPES.sum(axis=1))
# The method's matrix A is the inverse of the one that differentiates.
_INTEGRAL = np.linalg.inv(_SLOPES[1:, 1:])
_VALUES, _VECTORS = np.linalg.eig(_INTEGRAL)
_COVECTORS = np.linalg.inv(_VECTORS)
_OF_ONES = _COVECTORS.sum(axis=1)
# From the rates at the stages, in the eigenbasis, to their polynomial at the start.
_AT_START = _SLOPES[0, 1:] @ _INTEGRAL @ _VECTORS


class Memory(NamedTuple):
    # The pieces of the solution so far, each by its values at the nodes, and the times between.
    pieces: Array
    times: Array
    # For each lag: its state, its delay, and the piece in which it now lies.
    lagged: Array
    delays: Array
    cursors: Array
    # A row for each state, with as many modes as `counts` says.
    decays: Array
    gains: Array
    modes: Array
    counts: Array
    # Rows: the absolute and the relative tolerance, and by how much a defect exceeds the error.
    tolerances: Array


class Scratch(NamedTuple):
    # The stages are base + change, where change = weights @ rates for each state.
    base: Array
    change: Array
    rates: Array
    weights: Array
    # The eigenvalues of the weights; and the rates in the eigenbasis.
    responses: Array
    spectral: Array
    y: Array
    # For each lag, the weight of each node in its value if that lies in the step itself.
    basis: Array
    matrix: Array
    right: Array
    pivots: Array

    @classmethod
    def sized(cls, n: int, lags: int) -> "Scratch":
        size, stages = STAGES * n, np.zeros((3, STAGES, n))
        weights, spectral = np.zeros((n, STAGES, STAGES)), np.zeros((2, n, STAGES), complex)
        reading = np.zeros(n + lags), np.zeros((lags + 1, STAGES + 1))
        newton = np.zeros((size, size)), np.zeros(size), np.zeros(size, np.int64)
        return cls._make([*stages, weights, *spectral, *reading, *newton])


@kernel_part
def _interpolate(share: float, basis: Array) -> None:
    for j in range(STAGES + 1):
        basis[j] = BARYCENTRIC[j]
        for k in range(STAGES + 1):
            if k != j:
                basis[j] *= share - NODES[k]


@kernel_part
def _evaluate(calls: Calls, memory: Memory, work: Scratch, count: int, node: int) -> None:
    """The rates at a node of the step go to the outputs, unscaled."""
    n, times = memory.pieces.shape[2], memory.times
    step = times[count + 1] - times[count]
    for i in range(n):
        work.y[i] = memory.pieces[count, node, i]
    for lag in range(len(memory.lagged)):
        time = times[count] + NODES[node] * step - memory.delays[lag]
        piece, seen = memory.cursors[lag], time + _INSIDE * step * (1 - 2 * NODES[node])
        while piece < count and times[piece + 1] <= seen:
            piece += 1
        share = (time - times[piece]) / (times[piece + 1] - times[piece])
        _interpolate(min(max(share, 0.0), 1.0), work.basis[lag])
        first = work.y[n + lag] = memory.pieces[piece, 0, memory.lagged[lag]]
        for j in range(1, STAGES + 1):
            rise = memory.pieces[piece, j, memory.lagged[lag]] - first
            work.y[n + lag] += work.basis[lag, j] * rise
            work.basis[lag, j] *= piece == count
    for i in range(len(work.y)):
        calls.inputs[i] = work.y[i] * calls.scale[0, i]
    call_at(calls.rates, calls.rates_data, calls.inputs, calls.outputs)


@kernel_part
def _weigh(memory: Memory, work: Scratch, count: int, step: float) -> None:
    for i in range(memory.pieces.shape[2]):
        for s in range(STAGES):
            work.base[s, i] = memory.pieces[count, 0, i]
            for r in range(STAGES):
                work.weights[i, s, r] = 0.0
        for e in range(STAGES):
            response = fading = 0j
            for j in range(memory.counts[i]):
                term = memory.gains[i, j] / (1 / (step * _VALUES[e]) + memory.decays[i, j])
                response += term
                fading += term * (memory.decays[i, j] * memory.modes[i, j])
            work.responses[i, e] = response
            for s in range(STAGES):
                work.base[s, i] -= (_VECTORS[s, e] * _OF_ONES[e] * fading).real
                for r in range(STAGES):
                    work.weights[i, s, r] += (_VECTORS[s, e] * response * _COVECTORS[e, r]).real


@kernel_part
def _add_slopes(calls: Calls, memory: Memory, work: Scratch, stage: int) -> None:
    """Without infinite ones, and without those through which a solve could round a zero."""
    n = memory.pieces.shape[2]
    call_at(calls.jacobian, calls.jacobian_data, calls.inputs, calls.outputs)
    for k in range(calls.places.shape[1]):
        i, j = calls.places[0, k], calls.places[1, k]
        if j >= len(work.y) or not math.isfinite(calls.outputs[k]):
            continue
        state = j if j < n else memory.lagged[j - n]
        if state != i and work.y[j] == 0 and work.rates[stage, state] == 0:
            continue
        slope = calls.outputs[k] * calls.scale[1, i] * calls.scale[0, j]
        for node in range(STAGES):
            share = 1.0 * (node == stage) if j < n else work.basis[j - n, node + 1]
            for s in range(STAGES if share else 0):
                work.matrix[s * n + i, node * n + state] -= (
                    work.weights[i, s, stage] * slope * share
                )


@kernel_part
def _correct(calls: Calls, memory: Memory, work: Scratch, count: int) -> bool:
    n, piece, previous = memory.pieces.shape[2], memory.pieces[count], np.inf
    for row in range(STAGES * n):
        for column in range(STAGES * n):
            work.matrix[row, column] = row == column
    for iteration in range(_ITERATIONS):
        for s in range(STAGES):
            _evaluate(calls, memory, work, count, s + 1)
            for i in range(n):
                work.rates[s, i] = calls.outputs[i] * calls.scale[1, i]
            if not iteration:
                _add_slopes(calls, memory, work, s)
        if not iteration:
            eliminate(work.matrix, work.pivots)
        for s in range(STAGES):
            for i in range(n):
                work.right[s * n + i] = -work.change[s, i]
                for r in range(STAGES):
                    work.right[s * n + i] += work.weights[i, s, r] * work.rates[r, i]
        substitute(work.matrix, work.pivots, work.right)
        size = 0.0
        for s in range(STAGES):
            for i in range(n):
                work.change[s, i] += work.right[s * n + i]
                piece[s + 1, i] = work.base[s, i] + work.change[s, i]
                allowed = memory.tolerances[0, i] + memory.tolerances[1, i] * abs(piece[s + 1, i])
                size += (work.right[s * n + i] / allowed) ** 2
        if size < _CONVERGED**2 or not size < previous:
            return size < _CONVERGED**2
        previous = size
    return False


@kernel_part
def _error(calls: Calls, memory: Memory, work: Scratch, count: int) -> float:
    """In tolerances, from the defect at the start. Where a state relaxes fast, it is that less."""
    n, piece, error = memory.pieces.shape[2], memory.pieces[count], 0.0
    # A literal 0 would have numba compile the part a second time.
    _evaluate(calls, memory, work, count, int(np.int64(0)))
    for i in range(n):
        work.right[i], work.right[n + i] = calls.outputs[i] * calls.scale[1, i], 0.0
    call_at(calls.jacobian, calls.jacobian_data, calls.inputs, calls.outputs)
    for k in range(calls.places.shape[1]):
        if calls.places[0, k] == calls.places[1, k] and math.isfinite(calls.outputs[k]):
            work.right[n + calls.places[0, k]] = max(-calls.outputs[k], 0.0)
    for i in range(n):
        defect, weight = work.right[i], 0.0
        for e in range(STAGES):
            total = 0j
            for s in range(STAGES):
                total += _COVECTORS[e, s] * work.change[s, i]
            work.spectral[i, e] = total / work.responses[i, e]
            defect -= (_AT_START[e] * work.spectral[i, e]).real
            weight += work.weights[i, STAGES - 1, e]
        size = max(abs(piece[0, i]), abs(piece[STAGES, i]))
        allowed = memory.tolerances[0, i] + memory.tolerances[1, i] * size
        error += (defect / (memory.tolerances[2, i] / weight + work.right[n + i]) / allowed) ** 2
        # Where a fractional derivative is smooth, the state itself need not be, as in t^q.
        highest = 0.0
        for j in range(1, STAGES + 1 if memory.counts[i] > 1 else 0):
            highest += BARYCENTRIC[j] / BARYCENTRIC[0] * (piece[j, i] - piece[0, i])
        error += (_OF_HIGHEST_TERM * highest / allowed) ** 2
    return math.sqrt(error)


@kernel_part
def _predict(memory: Memory, work: Scratch, count: int, extrapolates: bool) -> None:
    times, pieces, basis = memory.times, memory.pieces, work.basis[-1]
    ratio = (times[count + 1] - times[count]) / (times[count] - times[count - 1])
    for s in range(STAGES):
        _interpolate(1 + NODES[s + 1] * ratio, basis)
        for i in range(pieces.shape[2]):
            value = pieces[count, 0, i]
            for j in range(STAGES if extrapolates else 0):
                value += basis[j] * (pieces[count - 1, j, i] - pieces[count, 0, i])
            pieces[count, s + 1, i], work.change[s, i] = value, value - work.base[s, i]


@kernel_part
def _keep(memory: Memory, work: Scratch, count: int, step: float) -> None:
    for i in range(memory.pieces.shape[2]):
        memory.pieces[count + 1, 0, i] = memory.pieces[count, STAGES, i]
        for j in range(memory.counts[i]):
            total, decay = 0j, memory.decays[i, j]
            for e in range(STAGES):
                driven = work.spectral[i, e] - decay * memory.modes[i, j] * _OF_ONES[e]
                total += _VECTORS[STAGES - 1, e] * driven / (1 / (step * _VALUES[e]) + decay)
            memory.modes[i, j] += total.real
    for lag in range(len(memory.lagged)):
        while memory.times[memory.cursors[lag] + 1] < memory.times[count + 1] - memory.delays[lag]:
            memory.cursors[lag] += 1


@kernel
def advance_with_memory(
    calls: Calls, memory: Memory, work: Scratch, controls: Array, last: int
) -> None:
    """Until there are `last` pieces, or the end. The next piece begins with the present state."""
    control, times = controls[0], memory.times
    while control.count < last and control.status == GOING:
        count, time = control.count, times[control.count]
        until = min(time + control.step, control.end)
        for lag in range(len(memory.lagged)):
            if memory.cursors[lag] + _MOST_READ < count:
                until = min(until, times[memory.cursors[lag] + _MOST_READ] + memory.delays[lag])
        # Pieces finer than the present time can tell apart must not hold it up.
        times[count + 1] = max(
            until, min(time + min(control.step, SIGNIFICANT * time), control.end)
        )
        # One delay after time 0 the rates may jump, and no step across that is short enough.
        is_cut = False
        for delay in memory.delays:
            if time + EPSILON * control.step < delay < times[count + 1]:
                times[count + 1], is_cut = delay, True
        step, error = times[count + 1] - time, np.inf
        if not control.step > EPSILON * time + TINY:
            control.status = FAILED
            return
        _weigh(memory, work, count, step)
        _predict(memory, work, count, control.predicts > 0)
        if _correct(calls, memory, work, count):
            error = _error(calls, memory, work, count)
        factor = _SAFETY * (error + TINY) ** (-1 / (STAGES + 1)) if error < np.inf else 0.0
        if error <= 1:
            _keep(memory, work, count, step)
            control.count += 1
            control.status = ARRIVED if times[count + 1] >= control.end else GOING
        if not (is_cut and error <= 1):
            control.step = min(step, control.step) * min(max(factor, _MOST_SHRINKAGE), _MOST_GROWTH)
        control.predicts = error <= 1 and not is_cut
