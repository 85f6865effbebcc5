"""The saddle at which a long cycle lingers, and the fold in which that saddle may vanish."""

from contextlib import suppress

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.corrector import UNSOLVED, NoSolution
from bifkit.continuation.problem import Node
from bifkit.curves.equilibria.switching import node_through
from bifkit.cycles.problem import CycleProblem
from bifkit.cycles.saddles import equilibrium_near, points_on, speeds_at
from bifkit.rounding import TINY
from bifkit.sampling import fixed_random
from bifkit.system.system import System

# A saddle counts as a saddle-node when a fold lies within these shares of the orbit's size and
# of the ranges.
_AT_FOLD, _AT_FOLD_CURVE = 3e-3, 1e-5
# How many of an orbit's slow passages are searched for a saddle.
_MOST_PASSAGES = 4
# Over this share of the domain, a Jacobian that exists changes by far less than the second share.
_NUDGE, _JUMP = 1e-12, 1e-2


def slowest_on(cycles: CycleProblem, z: Array) -> tuple[Array, float]:
    """The state with the least speed, and that speed as a share of the greatest."""
    points, sizes = points_on(cycles, z)
    speeds = np.nan_to_num(speeds_at(cycles.system, points, sizes))
    return points[np.argmin(speeds), :-2], float(speeds.min() / speeds.max())


def saddle_on(cycles: CycleProblem, z: Array) -> Array:
    """The saddle that the orbit passes most slowly. It may be slower yet where a rate is 0/0."""
    points, sizes = points_on(cycles, z)
    speeds = np.nan_to_num(speeds_at(cycles.system, points, sizes))
    # Each mesh interval repeats its neighbour's last node.
    at_mesh = slice(None, None, len(points) // cycles.intervals)
    states, slow = points[at_mesh, :-2], speeds[at_mesh]
    passages = np.flatnonzero((slow <= np.roll(slow, 1)) & (slow < np.roll(slow, -1)))
    others = states[passages[np.argsort(slow[passages])]][1:_MOST_PASSAGES]
    for state in (points[np.argmin(speeds), :-2], *others):
        with suppress(NoSolution):
            saddle = saddle_near(cycles.system.plain, state, z[-2:])
            if _has_jacobian(cycles.system.plain.held_as_at(saddle), saddle):
                return saddle
    raise NoSolution


def _has_jacobian(system: System, point: Array) -> bool:
    """At 0/0 it depends on the direction of approach, and eigenvalues mean nothing."""
    nudges = np.zeros((2, len(point)))
    nudges[:, : system.n] = _NUDGE * fixed_random().uniform(size=(2, system.n))
    jacobian, *beside = np.nan_to_num(system.jacobian(np.vstack([point, point + nudges])))
    return bool(np.abs(beside - jacobian).max() < _JUMP * np.abs(jacobian).max())


def saddle_near(system: System, state: Array, parameters: Array) -> Array:
    """Its states, followed by the parameters."""
    if (point := equilibrium_near(system, state, parameters)) is not None:
        growth = np.linalg.eigvals(np.nan_to_num(system.jacobian(point))).real
        if growth.min() < 0 < growth.max():
            return point
    raise NoSolution


def gaps_to(saddle: Array, cycles: CycleProblem, z: Array) -> Array:
    """By what share of the orbit's size each of its nodes misses the saddle."""
    points, sizes = points_on(cycles, z)
    return (np.abs(cycles.system.angles.short(points - saddle))[:, :-2] / sizes).max(axis=1)


def fold_ahead(before: Array, saddle: Array, cycles: CycleProblem, z: Array) -> Node | None:
    """The fold that a saddle has all but reached, coming from `before`. Not one that it leaves."""
    try:
        fold = node_through("LP", cycles.system.plain.held_as_at(saddle), saddle)
        earlier = node_through("LP", cycles.system.plain.held_as_at(before), before)
    except UNSOLVED:
        return None
    # The homoclinic curve touches the fold curve, so only the distance across that counts.
    gap, (a, b) = fold.z - saddle, fold.tangent[-2:]
    across = abs(gap[-2] * b - gap[-1] * a) / (np.hypot(a, b) + TINY)
    apart, size = np.abs(gap[:-2]).max(), points_on(cycles, z)[1].max()
    closing = apart < np.abs(earlier.z - before)[:-2].max()
    return fold if closing and apart < _AT_FOLD * size and across < _AT_FOLD_CURVE else None
