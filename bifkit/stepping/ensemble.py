"""Many trajectories stepped together, so that NumPy's cost for a call is shared between them.

The method is the explicit 5(4) pair of Dormand and Prince, with a step size for each trajectory.
"""

from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.rounding import DERIVED_ZERO
from bifkit.stepping.integration import SMALL_STATE, absolute_tolerances
from bifkit.system.system import System

# Row k weighs the earlier slopes for stage k + 1. The last stage is the new state.
_STAGES = [
    np.array([1 / 5]),
    np.array([3, 9]) / 40,
    np.array([44, -168, 160]) / 45,
    np.array([19372, -76080, 64448, -1908]) / 6561,
    np.array([9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656]),
    np.array([35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84]),
]
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
# The method is stable up to h lambda = -3.3. Steps near that are held back by stability alone.
_STIFF = 2.0
# The factor on a step, for an error e times the tolerance: SAFETY e^(-1/5), within these limits.
_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.85, 0.2, 5.0
# A first step changes a state by this share. Stiffness is probed in the last so many attempts.
_FIRST_CHANGE, _PROBES = 0.05, 3


class Leg(NamedTuple):
    """Times and scaled states by attempt and trajectory. A refused attempt repeats its start."""

    times: Array
    states: Array
    # For each trajectory: whether it needs an implicit method, and whether its steps collapsed.
    stiff: Array
    stuck: Array


class Ensemble:
    def __init__(self, system: System, z: Array, directions: Array, tolerance: float) -> None:
        """Each row of z runs at its own parameter values; backwards where its direction is -1."""
        self._system, self._tolerance, self._units = system, tolerance, system.scale[: system.n]
        self._absolute = absolute_tolerances(system, 1.0)
        self._z, self._times = z.copy(), np.zeros(len(z))
        speeds = np.abs(system.rates(z)) / (np.abs(z[:, : system.n]) + SMALL_STATE)
        fastest = speeds.max(axis=1) + SMALL_STATE * system.typical_rates.max()
        self._steps = _FIRST_CHANGE * directions / fastest

    def keep(self, rows: Array) -> None:
        self._z, self._times, self._steps = self._z[rows], self._times[rows], self._steps[rows]

    def advance(self, attempts: int) -> Leg:
        rates, n = self._system.unscaled_rates(self._z), self._system.n
        states, steps = self._z[:, :n] * self._units, self._steps[:, None]
        slopes, slope = np.empty((7, *states.shape)), rates(0.0, states)
        flat, stiff = slopes.reshape(7, -1), np.zeros(len(states), int)
        taken, reached = np.empty((attempts, len(states))), np.empty((attempts, *states.shape))
        for attempt in range(attempts):
            slopes[0], trial = slope, states
            for k, weights in enumerate(_STAGES, 1):
                before = trial
                trial = states + steps * (weights @ flat[:k]).reshape(states.shape)
                slopes[k] = rates(0.0, trial)
            sizes = self._absolute + np.abs(states)
            error = steps * (_ERROR @ flat).reshape(states.shape) / sizes
            excess = _lengths(error)[:, None] / self._tolerance
            accepted = excess <= 1
            if attempt >= attempts - _PROBES:
                # The last two stages share a time, so their difference probes the Jacobian.
                change = _lengths(steps * (slopes[6] - slopes[5]) / sizes)
                stiff += change > _STIFF * _lengths((trial - before) / sizes)
            states, slope = np.where(accepted, trial, states), np.where(accepted, slopes[6], slope)
            taken[attempt], reached[attempt] = (steps * accepted)[:, 0], states
            # fmax takes a step that gave no number for a very bad one.
            steps = steps * np.minimum(np.fmax(_SAFETY * excess**-0.2, _LEAST_FACTOR), _MOST_FACTOR)
        times = self._times + np.cumsum(taken, axis=0)
        self._z[:, :n], self._times, self._steps = states / self._units, times[-1], steps[:, 0]
        stuck = ~(np.abs(self._steps) > DERIVED_ZERO * np.abs(self._times)) | ~taken.any(axis=0)
        return Leg(times, reached / self._units, stiff > 1, stuck)


def _lengths(rows: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))
