"""Ending a curve exactly on the bounds of its range or its domain."""

from dataclasses import replace

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.arc import Arc
from bifkit.continuation.bracketing import bracketed_root
from bifkit.continuation.corrector import NoSolution, correct
from bifkit.continuation.problem import Bounds, Node
from bifkit.rounding import DERIVED_ZERO, LONG_ROUNDING, NEGLIGIBLE, ROOT_ROUNDING, SIGNIFICANT

# A curve that runs along a bound must not end on it through rounding.
ON_BOUND = SIGNIFICANT
# In lengths of a step. A larger correction has slid along the level; a nearer bound is reached.
_LEVEL_RADIUS, _REACHED = 0.003, 1e-3


def is_inside(bounds: Bounds, z: Array, noise: float = 0.0) -> bool:
    return not _beyond(bounds, z, noise).any()


def _beyond(bounds: Bounds, z: Array, noise: float) -> Array:
    return bounds.margins(z) < -(rounding_at(bounds) + min(noise, NEGLIGIBLE))


def rounding_at(bounds: Bounds) -> Array:
    return ON_BOUND * np.maximum(1, np.abs(bounds.levels))


def exit_from(arc: Arc) -> tuple[Node, str] | None:
    """The node at which an arc that starts inside crosses a bound, and that bound's reason."""
    bounds = arc.start.problem.bounds
    if min(bounds.margins(arc.end.z).tolist()) >= 0:
        return None
    crossed = np.flatnonzero(_beyond(bounds, arc.end.z, arc.end.noise))
    if not len(crossed):
        return None
    before, after = bounds.margins(arc.start.z)[crossed], bounds.margins(arc.end.z)[crossed]
    bound = crossed[np.argmin(before / (before - after))]
    normal, level = bounds.normals[bound], bounds.levels[bound]
    if normal @ arc.start.z - level <= rounding_at(bounds)[bound]:
        return arc.start, bounds.reasons[bound]
    node = level_crossing(arc, normal, level)
    return exit_from(Arc(arc.start, node)) or (node, bounds.reasons[bound])


def level_crossing(arc: Arc, normal: Array, level: float) -> Node:
    """The solution on the arc with normal . z = level: to the last bit, for a coordinate."""
    try:
        s = bracketed_root(lambda s: float(normal @ arc.guess(s) - level), DERIVED_ZERO)
        side = np.sign(normal @ arc.direction(s))
        guess = _projected(arc.guess(s), normal, level)
        radius = _LEVEL_RADIUS * arc.length
        node = correct(arc.start.problem, guess, side * normal, radius, strict=True)
    except NoSolution:
        # The curve runs almost along the level, near a fold or in a canard.
        _, node = arc.root(lambda node: float(normal @ node.z - level), LONG_ROUNDING)
    return replace(node, z=_projected(node.z, normal, level))


def landing(node: Node, step: float) -> Node:
    """The solution on the first bound within a step, for a model with no value beyond it."""
    bounds = node.problem.bounds
    speed = -(bounds.normals @ node.tangent)
    distance = bounds.margins(node.z) / np.maximum(speed, NEGLIGIBLE)
    distance[~(speed > NEGLIGIBLE)] = np.inf
    bound = int(np.argmin(distance))
    if not _REACHED * step < distance[bound] < step:
        raise NoSolution
    normal, level = bounds.normals[bound], bounds.levels[bound]
    guess = _projected(node.z + distance[bound] * node.tangent, normal, level)
    landed = correct(node.problem, guess, -normal, 0.5 * distance[bound])
    return replace(landed, z=_projected(landed.z, normal, level))


def bound_ahead(node: Node, within: float) -> str | None:
    """The reason of a bound that is this near and that the curve is heading for."""
    bounds = node.problem.bounds
    near = (bounds.margins(node.z) <= within) & (bounds.normals @ node.tangent < -ROOT_ROUNDING)
    return bounds.reasons[int(np.argmax(near))] if near.any() else None


def _projected(z: Array, normal: Array, level: float) -> Array:
    (involved,) = np.nonzero(normal)
    if len(involved) > 1:
        return z - normal * (normal @ z - level) / (normal @ normal)
    exact = z.copy()
    exact[involved] = level / normal[involved]
    return exact
