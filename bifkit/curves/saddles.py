"""The saddle at which a long cycle lingers, and the fold in which that saddle may vanish."""

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.newton import NoSolution
from bifkit.continuation.problem import Node
from bifkit.curves.switching import node_through
from bifkit.cycles.lingering import equilibrium_near, points_on, speeds_at
from bifkit.cycles.problem import CycleProblem
from bifkit.model.system import System

# A saddle counts as a saddle-node when a fold lies within these shares of the orbit's size and
# of the ranges.
_AT_FOLD, _AT_FOLD_CURVE = 3e-3, 1e-5


def slowest_on(cycles: CycleProblem, z: Array) -> tuple[Array, float]:
    """The state with the least speed, and that speed as a share of the greatest."""
    points, sizes = points_on(cycles, z)
    speeds = np.nan_to_num(speeds_at(cycles.system, points, sizes))
    return points[np.argmin(speeds), :-2], float(speeds.min() / speeds.max())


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
    return (np.abs(points - saddle)[:, :-2] / sizes).max(axis=1)


def fold_ahead(before: Array, saddle: Array, cycles: CycleProblem, z: Array) -> Node | None:
    """The fold that a saddle has all but reached, coming from `before`. Not one that it leaves."""
    try:
        fold = node_through("LP", cycles.system.plain.held_as_at(saddle), saddle)
        earlier = node_through("LP", cycles.system.plain.held_as_at(before), before)
    except (NoSolution, np.linalg.LinAlgError):
        return None
    # The homoclinic curve touches the fold curve, so only the distance across that counts.
    gap, (a, b) = fold.z - saddle, fold.tangent[-2:]
    across = abs(gap[-2] * b - gap[-1] * a) / (np.hypot(a, b) + 1e-300)
    apart, size = np.abs(gap[:-2]).max(), points_on(cycles, z)[1].max()
    closing = apart < np.abs(earlier.z - before)[:-2].max()
    return fold if closing and apart < _AT_FOLD * size and across < _AT_FOLD_CURVE else None
