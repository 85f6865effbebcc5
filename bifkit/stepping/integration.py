"""Stepping a system through time."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bifkit.arrays import Array, finite
from bifkit.rounding import NEGLIGIBLE
from bifkit.system.signs import positive_from
from bifkit.system.system import System

# Below this share of its unit, a state is held to an absolute error and not a relative one.
SMALL_STATE = 1e-3


def in_logarithms(system: System, z: Array, faces: Array) -> tuple[System, Array]:
    """The system and z with logarithms for the states that cannot pass zero."""
    logs = tuple(np.flatnonzero(positive_from(system, z, faces)).tolist())
    logarithmic = replace(system, logs=logs) if logs else system
    return logarithmic, logarithmic.from_plain(z)


def absolute_tolerances(system: System, tolerance: float) -> Array:
    """For the unscaled states. An absolute error in a logarithm is a relative one in its state."""
    absolute = SMALL_STATE * tolerance * system.scale[: system.n]
    absolute[list(system.logs)] = tolerance
    return absolute


def steps(
    system: System, z: Array, duration: float, tolerance: float
) -> Iterator[tuple[float, Array]]:
    """The times and scaled states at which LSODA steps, until the duration is up or it fails.

    A negative duration runs backwards. LSODA changes to a stiff method when that pays. It is begun
    again where a long step has overshot to where there is no value: a logarithm climbs in a
    straight line from a great depth, which invites such a step.
    """
    time, z = 0.0, z.copy()
    while True:
        begun, rest, stride = time, duration - time, 0.0
        for elapsed, states in _one_run(system, z, rest, tolerance):
            later = duration if elapsed == rest else begun + elapsed
            time, stride, z[: system.n] = later, later - time, states
            yield time, states
        # Steps that have shrunk to nothing show that the solution itself ends.
        if time == duration or abs(stride) <= NEGLIGIBLE * abs(time):
            return


def _one_run(
    system: System, z: Array, duration: float, tolerance: float
) -> Iterator[tuple[float, Array]]:
    from scipy.integrate import LSODA

    n, point, units = system.n, z.copy(), system.scale[: system.n]

    def jacobian(time: float, states: Array) -> Array:
        point[:n] = states / units
        return system.jacobian(point) * units[:, None] / units

    absolute = absolute_tolerances(system, tolerance)
    rates, first = system.unscaled_rates(z), z[:n] * units
    # LSODA sizes its first step by the rates, and fails on it from a start that is all but at rest.
    fastest = np.abs(finite(system.jacobian(z))).max()
    is_resting = (np.abs(rates(0.0, first)) < fastest * absolute).all()
    step = min(1 / fastest, abs(duration)) if is_resting and duration else None
    solver = LSODA(rates, 0.0, first, duration, step, rtol=tolerance, atol=absolute, jac=jacobian)
    with warnings.catch_warnings():
        # The caller sees a failure as an early end.
        warnings.filterwarnings("ignore", message="lsoda")
        while solver.status == "running":
            before = solver.t
            solver.step()
            if solver.t == before or not math.isfinite(solver.y @ solver.y):
                return
            yield solver.t, solver.y / units
