"""Stepping through time a model whose rates depend on its past."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.errors import InputError
from bifkit.rounding import LARGEST_LOGARITHM, SIGNIFICANT, TINY
from bifkit.stepping.adaptive import FAILED, GOING
from bifkit.stepping.memory_kernel import (
    BARYCENTRIC,
    DEFECT_OVER_ERROR,
    MEMORY_CONTROL,
    NODES,
    STAGES,
    Memory,
    Scratch,
    advance_with_memory,
)
from bifkit.stepping.right_hand_side import RightHandSide
from bifkit.system.system import System

# From times before 0 to all the model's states there, one row for each.
History = Callable[[Array], Array]

# Below this share of its unit, a state is held to an absolute error and not a relative one.
_SMALL_STATE = 1e-3
# A logarithm that is this large is known only to the last digits of a double.
_DEEPEST = 1e3
# The first step, in the fastest typical time. The control corrects it within a few attempts.
_FIRST_STEP = 1e-3
# Modes lie this far apart in the logarithm of their decay, which leaves an error of 1e-12.
_MODE_SPACING = 0.35
# The slowest mode decays by this over the run. In the time of the fastest, the states move by that.
_SLOWEST, _FASTEST = 1e-10, 1e-11
# A history is first cut into so many pieces, and in the end into no more than the second number.
_FIRST_PIECES, _MOST_PIECES = 16, 20_000


class Stages(NamedTuple):
    """The solution at every node of some steps."""

    times: Array
    states: Array

    def filled_in(self) -> tuple[Array, Array]:
        return self


class MemoryStepper:
    """One trajectory forwards in time. It serves as a `Stepper` does."""

    def __init__(self, system: System, tolerance: float, history: History | None = None) -> None:
        """By default the states have been at their start at all earlier times."""
        self.system, self._tolerance, self._history = system, tolerance, history
        self._side = RightHandSide(system, np.zeros(len(system.ranges)))
        self._lagged = system.lagged.states if system.has_delays else np.empty(0, int)
        self._work = Scratch.sized(system.n, len(self._lagged))
        self._controls = np.zeros(1, MEMORY_CONTROL)

    def begin(self, z: Array, end: float) -> "MemoryStepper":
        """At time 0."""
        system, n, lags = self.system, self.system.n, len(self._lagged)
        self._side.calls.inputs[n + lags : len(z) + lags] = z[n:] * system.scale[n:]
        coefficients, rate = system.coefficients(z)[0], system.typical_rates.max() or 1.0
        delays, orders = np.empty(0), np.ones(n)
        if system.has_delays:
            delays = np.maximum(coefficients[system.lagged.delays], 0.0)
        else:
            orders = coefficients[system.kept]
            rate = max(rate, np.abs(system.rates(z)).max())

        times, pieces = (
            np.array([-delays.max(initial=0.0) or -1.0, 0.0]),
            np.tile(z[:n], (1, STAGES + 1, 1)),
        )
        if self._history is not None and system.has_delays:
            times, pieces = _pieces_of(
                partial(_in_form, system, self._history), times[0], self._tolerance
            )
        tolerances = np.outer([_SMALL_STATE, 1.0, 0.0], np.full(n, self._tolerance))
        # An absolute error in a logarithm is a relative one in its state.
        absolute = [*system.logs, *system.angles.indices]
        tolerances[:2, absolute] = [[self._tolerance], [self._tolerance / _DEEPEST]]
        tolerances[2] = DEFECT_OVER_ERROR**orders
        cursors = np.maximum(np.searchsorted(times, -delays) - 1, 0)
        pieces = np.concatenate([pieces, np.tile(z[:n], (1, STAGES + 1, 1))])
        modes = _modes_of(orders, rate, end)
        self._memory = Memory(pieces, times, self._lagged, delays, cursors, *modes, tolerances)
        step = _FIRST_STEP * min(1 / rate, end)
        if (lowest := float(orders.min())) < 1:
            # No polynomial follows t^q from 0, so the first step must move the states by nothing.
            step = min(step, max((self._tolerance / rate) ** (1 / lowest), 1 / modes[0].max()))
        self._controls[0] = len(times) - 1, GOING, step, end, 0
        return self

    def advance(self, steps: int) -> Stages:
        """Fewer steps if it arrives or fails."""
        first, memory = int(self._controls["count"][0]), self._memory
        if len(memory.pieces) <= first + steps:
            size = 2 * (first + steps)
            pieces = np.resize(memory.pieces, (size, *memory.pieces.shape[1:]))
            memory = self._memory = memory._replace(
                pieces=pieces, times=np.resize(memory.times, size)
            )
        advance_with_memory(self._side.calls, memory, self._work, self._controls, first + steps)
        self._side.raise_failure()
        last = int(self._controls["count"][0])
        ends = memory.times[first : last + 1, None]
        times = ends[1:] - np.diff(ends, axis=0) * (1 - NODES[1:])
        return Stages(times.ravel(), memory.pieces[first:last, 1:].reshape(-1, self.system.n))

    @property
    def is_going(self) -> bool:
        return bool(self._controls["status"][0] == GOING)

    @property
    def has_failed(self) -> bool:
        return bool(self._controls["status"][0] == FAILED)

    @property
    def time(self) -> float:
        return float(self._memory.times[self._controls["count"][0]])


def caputo_modes(order: float, rate: float, duration: float) -> tuple[Array, Array]:
    """Decays and gains whose sum of exponentials is the kernel t^(q - 1) / Gamma(q).

    The kernel is sin(pi q) / pi times the integral of r^-q exp(-r t) over r, and the trapezoidal
    rule in log r converges geometrically. Its slow tail becomes a mode that does not decay, and its
    fast tail joins the last mode. So a step costs the same however many came before.
    """
    if order >= 1:
        return np.zeros(1), np.ones(1)
    low = math.log(_SLOWEST / duration)
    high = math.log(max(rate, duration**-order) / _FASTEST) / order
    logarithms = np.arange(low, min(high, 0.9 * LARGEST_LOGARITHM), _MODE_SPACING)
    gains = _MODE_SPACING * math.sin(math.pi * order) / math.pi * np.exp((1 - order) * logarithms)
    slow_tail = gains[0] / math.expm1((1 - order) * _MODE_SPACING)
    gains[-1] /= -math.expm1(-order * _MODE_SPACING)
    return np.append(0.0, np.exp(logarithms)), np.append(slow_tail, gains)


def _modes_of(orders: Array, rate: float, duration: float) -> tuple[Array, Array, Array, Array]:
    each = [caputo_modes(float(order), rate, duration) for order in orders]
    counts = np.array([len(decays) for decays, _ in each])
    decays, gains, modes = np.zeros((3, len(orders), counts.max()))
    for i, count in enumerate(counts):
        decays[i, :count], gains[i, :count] = each[i]
    return decays, gains, modes, counts


def _basis(shares: Array) -> Array:
    gaps = shares[:, None, None] - NODES
    return BARYCENTRIC * np.where(np.eye(STAGES + 1, dtype=bool), 1.0, gaps).prod(axis=-1)


def between_stages(times: Array, points: Array, at: Array) -> Array:
    """The points at other times, from the start and then the `Stages` of a run."""
    ends = times[::STAGES]
    steps = np.clip(np.searchsorted(ends, at) - 1, 0, len(ends) - 2)
    values = points[STAGES * steps[:, None] + np.arange(STAGES + 1)]
    basis = _basis((at - ends[steps]) / np.diff(ends)[steps])
    return values[:, 0] + (basis[:, None] @ (values - values[:, :1]))[:, 0]


def _in_form(system: System, history: History, times: Array) -> Array:
    states = history(times)[:, system.kept] / system.plain_scale[: system.n]
    states[:, list(system.logs)] = np.maximum(states[:, list(system.logs)], TINY)
    return system.from_plain(states)


def _pieces_of(
    history: Callable[[Array], Array], since: float, tolerance: float
) -> tuple[Array, Array]:
    """Polynomials that follow a history to the tolerance, halved until they do."""
    between = (NODES[1:] + NODES[:-1]) / 2
    edges, done = np.linspace(since, 0.0, _FIRST_PIECES + 1), []
    waiting = list(pairwise(edges))[::-1]
    while waiting:
        low, high = waiting.pop()
        # The history may jump at time 0.
        at = np.minimum(low + (high - low) * np.append(NODES, between), -TINY)
        values, others = np.split(history(at), [STAGES + 1])
        misfit = np.abs(_basis(between) @ values - others) / (_SMALL_STATE + np.abs(others))
        if misfit.max() < tolerance or high - low < -SIGNIFICANT * since:
            done.append((low, values))
        elif len(done) + len(waiting) < _MOST_PIECES:
            waiting += ((low + high) / 2, high), (low, (low + high) / 2)
        else:
            raise InputError(
                f"The history is too rough to follow with {_MOST_PIECES} polynomials. Smooth it."
            )
    return np.array([*(low for low, _ in done), 0.0]), np.array([values for _, values in done])
