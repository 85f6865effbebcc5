"""Poles of the rates, which wall off the part of the state space that the start can reach."""

import numpy as np

from bifkit.arrays import Array
from bifkit.system.system import System


def uncrossed_poles(system: System, visited: Array) -> tuple[int, ...]:
    """The denominators in non-negative states that keep the start's sign at all these points.

    Beyond the pole of a saturated rate such as (1 - x)/(K + 1 - x) lie roots that mean nothing.
    """
    moved = visited.copy()
    moved[:, : system.n] += system.box[0, : system.n] < 0
    values = system.denominators(visited)
    steady = (np.sign(values) * _sides_of_start(system, visited) > 0).all(axis=0)
    elsewhere = visited.copy()
    elsewhere[:, : system.n] += 1 + np.arange(system.n)
    varies = (system.denominators(elsewhere) != values).any(axis=0)
    is_of_amounts = (system.denominators(moved) == values).all(axis=0)
    return tuple(np.flatnonzero(steady & varies & is_of_amounts).tolist())


def behind_a_pole(system: System, points: Array) -> Array:
    """For each point z, whether a pole lies between it and the start."""
    if not system.domain.poles:
        return np.zeros(len(points), bool)
    opposed = np.sign(system.denominators(points)) * _sides_of_start(system, points) < 0
    return np.asarray(opposed[:, list(system.domain.poles)].any(axis=1))


def _sides_of_start(system: System, points: Array) -> Array:
    """At the parameter values of each point."""
    starts = points.copy()
    starts[:, : system.n] = system.start
    return np.sign(system.denominators(starts))
