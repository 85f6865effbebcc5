"""Stepping a system through time."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bifkit.arrays import Array
from bifkit.model.system import System


def in_logarithms(system: System, z: Array, faces: Array) -> tuple[System, Array]:
    """The system and z with logarithms for the states that cannot pass zero."""
    bounded = (system.box[0, : system.n] == 0) | faces.any(axis=0)
    logs = tuple(np.flatnonzero(bounded & (z[: system.n] > 0)).tolist())
    logarithmic = replace(system, logs=logs) if logs else system
    return logarithmic, logarithmic.from_plain(z)


def steps(
    system: System, z: Array, duration: float, tolerance: float
) -> Iterator[tuple[float, Array]]:
    """The times and scaled states at which LSODA steps, until the duration is up or it fails.

    A negative duration runs backwards. LSODA changes to a stiff method when that pays.
    """
    from scipy.integrate import LSODA

    n, point = system.n, z.copy()

    def rates(time: float, states: Array) -> Array:
        point[:n] = states
        return system.rates(point)

    def jacobian(time: float, states: Array) -> Array:
        point[:n] = states
        return system.jacobian(point)

    absolute = np.full(n, 1e-3 * tolerance)
    absolute[list(system.logs)] = tolerance
    solver = LSODA(rates, 0.0, z[:n], duration, rtol=tolerance, atol=absolute, jac=jacobian)
    with warnings.catch_warnings():
        # The caller sees a failure as an early end.
        warnings.filterwarnings("ignore", message="lsoda")
        while solver.status == "running":
            before = solver.t
            solver.step()
            if solver.t == before or not np.isfinite(solver.y).all():
                return
            yield solver.t, solver.y
