"""Stepping a system through time."""

import math
from dataclasses import replace

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.rounding import TINY
from bifkit.sampling import fixed_random
from bifkit.stepping.adaptive import CONTROL, FAILED, GOING, PATIENCE, Bundle, advance
from bifkit.stepping.iteration import dither_for, iterate
from bifkit.stepping.leg import Iterates, Leg
from bifkit.stepping.method import Work
from bifkit.stepping.right_hand_side import RightHandSide, step_cost
from bifkit.stepping.tableaux import EXPLICIT, TERMS
from bifkit.system.periodic import shortest_pulse
from bifkit.system.signs import positive_from
from bifkit.system.system import System

# Below this share of its unit, a state is held to an absolute error and not a relative one.
_SMALL_STATE = 1e-3
# A logarithm that is this large is known only to the last digits of a double.
_DEEPEST = 1e3
# The first step, in the fastest typical time. The control corrects it within a few attempts.
_FIRST_STEP = 0.01
# A tangent vector's relative error in a step. The exponents come out some digits better.
_TANGENT_TOLERANCE = 1e-4
# A step that moves by so many offsets of a neighbour has left any jump in the rates behind.
_CLEAR_OF_A_JUMP = 30.0
# Where there may be jumps, offsets are so many times larger, and the tolerance at most this.
_WIDER, _ACROSS_JUMPS = 100.0, 1e-9
# At a tolerance this rough, the explicit method beats its estimate by far. The stiff one may then
# err so many times more, which halves its steps.
_ROUGH, _STIFF_SLACK = 1e-7, 15.0
# A turn of an angle takes at least so many steps. After so many turns its error may grow with it.
_STEPS_A_TURN, _MANY_TURNS = 7, 1e5
# An iterate shows as much as a whole lap of a flow, so it uses up the work of several steps.
_STEPS_AN_ITERATE = 3


def in_logarithms(system: System, z: Array, faces: Array) -> tuple[System, Array]:
    """The system and z with logarithms for the states that cannot pass zero."""
    logs = tuple(np.flatnonzero(positive_from(system, z, faces)).tolist())
    logarithmic = replace(system, logs=logs) if logs else system
    return logarithmic, logarithmic.from_plain(z)


class Stepper:
    """One trajectory at a time, with so many tangent vectors. States are scaled, as in z."""

    def __init__(self, system: System, tolerance: float, tangents: int = 0) -> None:
        assert not system.has_delays
        n, rows = system.n, tangents + 1
        self.system, self._work = system, Work.for_states(n)
        stepped = system.images if system.is_map else system
        self._side = RightHandSide(stepped, np.zeros(len(system.ranges)))
        self._dither = dither_for(tolerance) if tolerance >= _ROUGH else 0.0
        self._first_step = _FIRST_STEP / (system.typical_rates.max() or 1.0)
        # A jump in the rates bends tangent vectors only if the steps tell the neighbours apart.
        may_jump = bool(tangents and (not system.is_smooth or system.equations.derivative_error))
        self._widening = _WIDER if may_jump else 1.0
        tolerance = min(tolerance, _ACROSS_JUMPS) if may_jump else tolerance
        tolerances = np.outer([_SMALL_STATE * tolerance, tolerance, 0.0], np.ones(n))
        # An absolute error in a logarithm is a relative one in its state.
        tolerances[:2, list(system.logs)] = [[tolerance], [tolerance / _DEEPEST]]
        for i in system.angles.indices:
            tolerances[:, i] = (
                tolerance,
                tolerance / _MANY_TURNS,
                _STEPS_A_TURN / system.angles.periods[i],
            )
        if system.is_forced:
            # The stages of a step lie less than half of it apart, so one falls in each pulse.
            tolerances[2, -1] = max(_STEPS_A_TURN, 0.5 / shortest_pulse(system.plain))
        free = n - system.is_forced
        arrays = [*np.zeros((4, rows, n)), np.zeros((rows, n, 4)), tolerances, np.ones(n)]
        self._bundle = Bundle._make([*arrays, np.zeros((tangents, free)), np.zeros(tangents)])
        # So far, in explicit steps of a small model.
        self.work, self._step_cost = 0.0, step_cost(system)
        self._step_cost *= _STEPS_AN_ITERATE if system.is_map else 1
        self._fresh = fresh = np.zeros(1, CONTROL)
        fresh["tangent_tolerance"], fresh["patience"] = _TANGENT_TOLERANCE, PATIENCE
        fresh["least_move"] = _CLEAR_OF_A_JUMP * rows * may_jump
        fresh["stiff_slack"] = _STIFF_SLACK if tolerance >= _ROUGH else 1.0
        self._controls = fresh.copy()
        self._control = self._controls[0]
        random = fixed_random().standard_normal((free, tangents)) if tangents else None
        self._first_frame = None if random is None else np.linalg.qr(random)[0].T

    def begin(self, z: Array, end: float = math.inf, offsets: Array | None = None) -> "Stepper":
        """At time 0. A negative end runs backwards. Tangent vectors have the size `offsets`."""
        n, bundle = self.system.n, self._bundle
        self._side.calls.inputs[n : len(z)] = z[n:] * self.system.scale[n:]
        step = math.copysign(self._first_step, end)
        self._controls[:] = self._fresh
        self.try_next(EXPLICIT, step)
        self.head_for(end)
        bundle.states[:] = z[:n]
        if offsets is not None:
            bundle.offsets[:], bundle.frame[:] = self._widening * offsets + TINY, self._first_frame
            free = bundle.frame.shape[1]
            bundle.states[1:, :free] += bundle.offsets[:free] * bundle.frame
            bundle.growth[:] = 0.0
        return self

    def advance(self, steps: int, *, dense: bool = True) -> Leg:
        """Fewer steps if it arrives or fails. Only a `dense` leg has the solution between them."""
        leg = self._iterated(steps) if self.system.is_map else self._integrated(steps, dense)
        self._side.raise_failure()
        self.work += int(self._control["work"]) * self._step_cost
        self._control["work"] = 0
        return leg

    def _iterated(self, steps: int) -> Leg:
        states, began = np.empty((steps + 1, self.system.n)), self.time
        arrays = self._work.matrix, self._bundle, self._controls, self.system.angles.periods
        count = iterate(self._side.calls, *arrays, self._dither, states)
        nothing = np.zeros(count, np.int64)
        return Iterates(began + np.arange(count + 1), states[: count + 1], nothing, nothing)

    def _integrated(self, steps: int, dense: bool) -> Leg:
        n = self.system.n
        times, states = np.empty(steps + 1), np.empty((steps + 1, n))
        polynomials, methods = np.empty((steps * dense, TERMS, n)), np.empty(steps, np.int64)
        arrays = self._controls, times, states, polynomials, methods
        count = advance(self._side.calls, self._work, self._bundle, *arrays)
        return Leg(times[: count + 1], states[: count + 1], polynomials[:count], methods[:count])

    def try_next(self, method: int, step: float) -> None:
        self._control["method"], self._control["step"] = method, step

    def head_for(self, end: float) -> None:
        self._control["end"], self._control["status"] = end, GOING

    @property
    def is_going(self) -> bool:
        return bool(self._control["status"] == GOING)

    @property
    def has_failed(self) -> bool:
        """Whether the solution ends: it blows up, or the rates have no value further on."""
        return bool(self._control["status"] == FAILED)

    @property
    def time(self) -> float:
        return float(self._control["time"])

    @property
    def states(self) -> Array:
        return self._bundle.states[0].copy()

    @property
    def growth(self) -> Array:
        """The logarithm of each tangent vector's growth so far, across the earlier vectors."""
        return self._bundle.growth.copy()

    @property
    def stretching(self) -> Array:
        """The same, less what the first vector gains along a flow as that speeds up."""
        growth, bundle = self.growth, self._bundle
        if self.system.has_trivial_multiplier:
            growth[0] -= np.log(norm(bundle.rates[0] / bundle.offsets))
        return growth
