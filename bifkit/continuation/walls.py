"""Ending a curve exactly on the bounds of its range or its domain."""

from dataclasses import replace

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.arc import Arc
from bifkit.continuation.bracketing import bracketed_root
from bifkit.continuation.newton import NoSolution, correct
from bifkit.continuation.problem import Node, Walls

# A curve that runs along a wall must not end on it through rounding.
ON_WALL = 1e-12


def is_inside(walls: Walls, z: Array, noise: float = 0.0) -> bool:
    return not _beyond(walls, z, noise).any()


def _beyond(walls: Walls, z: Array, noise: float) -> Array:
    return walls.margins(z) < -(ON_WALL * np.maximum(1, np.abs(walls.levels)) + min(noise, 1e-9))


def exit_from(arc: Arc) -> tuple[Node, str] | None:
    """The node at which an arc that starts inside leaves through a wall, and that wall's reason."""
    walls = arc.start.problem.walls
    if min(walls.margins(arc.end.z).tolist()) >= 0:
        return None
    crossed = np.flatnonzero(_beyond(walls, arc.end.z, arc.end.noise))
    if not len(crossed):
        return None
    before, after = walls.margins(arc.start.z)[crossed], walls.margins(arc.end.z)[crossed]
    wall = crossed[np.argmin(before / (before - after))]
    normal, level = walls.normals[wall], walls.levels[wall]
    if normal @ arc.start.z - level <= ON_WALL * max(1, abs(level)):
        return arc.start, walls.reasons[wall]
    node = level_crossing(arc, normal, level)
    return exit_from(Arc(arc.start, node)) or (node, walls.reasons[wall])


def level_crossing(arc: Arc, normal: Array, level: float) -> Node:
    """The solution on the arc with normal . z = level: to the last bit, for a coordinate."""
    try:
        s = bracketed_root(lambda s: float(normal @ arc.guess(s) - level), 1e-10)
        side = np.sign(normal @ arc.direction(s))
        guess = _projected(arc.guess(s), normal, level)
        node = correct(arc.start.problem, guess, side * normal, 0.003 * arc.length, strict=True)
    except NoSolution:
        # The curve runs almost along the level, near a fold or in a canard.
        _, node = arc.root(lambda node: float(normal @ node.z - level), 1e-13)
    return replace(node, z=_projected(node.z, normal, level))


def landing(node: Node, step: float) -> Node:
    """The solution on the first wall within a step, for a model with no value beyond that wall."""
    walls = node.problem.walls
    speed = -(walls.normals @ node.tangent)
    distance = np.where(speed > 1e-9, walls.margins(node.z) / np.maximum(speed, 1e-9), np.inf)
    wall = int(np.argmin(distance))
    if not 1e-3 * step < distance[wall] < step:
        raise NoSolution
    normal, level = walls.normals[wall], walls.levels[wall]
    guess = _projected(node.z + distance[wall] * node.tangent, normal, level)
    landed = correct(node.problem, guess, -normal, 0.5 * distance[wall])
    return replace(landed, z=_projected(landed.z, normal, level))


def wall_ahead(node: Node, within: float) -> str | None:
    """The reason of a wall that is this near and that the curve is heading for."""
    walls = node.problem.walls
    near = (walls.margins(node.z) <= within) & (walls.normals @ node.tangent < -1e-14)
    return walls.reasons[int(np.argmax(near))] if near.any() else None


def _projected(z: Array, normal: Array, level: float) -> Array:
    (involved,) = np.nonzero(normal)
    if len(involved) > 1:
        return z - normal * (normal @ z - level) / (normal @ normal)
    exact = z.copy()
    exact[involved] = level / normal[involved]
    return exact
