"""Where a branch of equilibria meets a kink or a step of the model."""

from dataclasses import replace

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.arc import Arc
from bifkit.continuation.corrector import NoSolution, correct
from bifkit.continuation.loop import Event
from bifkit.continuation.problem import Node
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.equilibria.problem import EquilibriumProblem
from bifkit.rounding import CONVERGED, EPSILON, ROUNDING
from bifkit.system.system import System

# A corner has the noise of the branches on both sides and of its surface: so many times one.
_NOISE_ROOM = 4
# The branch beyond a kink starts this near. A larger gap is a step.
_CONTINUOUS = 1e-8


def distances_to_surfaces(system: System, z: Array) -> Array:
    """Positive on the side whose formula is in force; infinite for a test that z does not enter."""
    values, gradients = system.surfaces(z)
    slopes = np.abs(gradients).max(axis=1)
    varying = slopes > 0
    distances = np.full(len(values), np.inf)
    distances[varying] = (values * system.sides)[varying] / slopes[varying]
    return distances


def lies_on_surface(system: System, z: Array) -> bool:
    if system.is_smooth:
        return False
    return bool((np.abs(distances_to_surfaces(system.held_as_at(z), z)) < CONVERGED).any())


def corner(system: System, arc: Arc) -> Event | None:
    """The first surface that the arc crosses, and how the branch goes on from it.

    A corner at which the branch turns back is a fold. Any other change of stability there is a
    border collision, BC, and so is the end of a branch at a step.
    """
    if system.is_smooth:
        return None
    crossed = distances_to_surfaces(system, arc.end.z) < -CONVERGED
    if not crossed.any():
        return None

    def clearance(node: Node) -> float:
        return float(distances_to_surfaces(system, node.z)[crossed].min())

    s, node = arc.root(clearance, ROUNDING) if clearance(arc.start) > 0 else (0.0, arc.start)
    reached = crossed & (distances_to_surfaces(system, node.z) < CONVERGED)
    sides = np.where(reached, -1, 1) * system.sides
    beyond = EquilibriumProblem(replace(system, sides=tuple(sides.tolist())))
    surface = int(np.argmax(reached))
    inward = sides[surface] * system.surfaces(node.z)[1][surface]
    error = _NOISE_ROOM * (node.noise + EPSILON * np.abs(node.z).max()) + ROUNDING
    collision = Bifurcation("BC", system, node.z, np.full(len(node.z), error))
    try:
        restart = correct(beyond, node.z, inward, _CONTINUOUS)
    except NoSolution:
        return Event(s, node, collision, end="point")
    if node.tangent[-1] * restart.tangent[-1] < 0:
        fold = replace(collision, kind="LP", details={"quadratic": None})
        return Event(s, node, fold, restart=restart)
    before, after = node.spectrum.beside(restart.spectrum)
    changed = (before.signs != after.signs).any() or before.stable != after.stable
    return Event(s, node, collision if changed else None, restart=restart)
