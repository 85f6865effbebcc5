"""Starting points on the branches that pass through a branch point."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from bifkit.arrays import Array, distinct, norm
from bifkit.continuation.bounds import is_inside
from bifkit.continuation.corrector import LEAST_LENGTH, SIDE_STEP, NoSolution, correct, stepped
from bifkit.continuation.problem import Node
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.equilibria.multistart import newton_from_all
from bifkit.equilibria.points import on_face
from bifkit.equilibria.problem import EquilibriumProblem, node_at
from bifkit.rounding import DERIVED_ZERO, NEGLIGIBLE, SIGNIFICANT
from bifkit.sampling import fixed_random
from bifkit.system.system import System

# Ever shorter steps off a branch point. Each may be corrected by this share of itself.
_DISTANCES, _STRAIGHT = SIDE_STEP * 0.1 ** np.arange(7), 0.1
# The radii of the spheres, and the share of one within which two roots are the same.
_RADII, _SAME_ROOT = (1e-2, 1e-3), 1e-4
# Starts on a sphere double with each dimension, up to a limit.
_STARTS, _MOST_STARTS = 60, 2000


def nodes_around(point: Bifurcation) -> Iterator[Node]:
    """Solutions on every half-branch that leaves the point, each heading away from it."""
    assert point.vectors is not None
    if point.caveat:
        yield from _found_on_spheres(point.system, point.z, point.vectors)
        return
    problem = EquilibriumProblem(point.system)
    for tangent in (*point.vectors.T, *-point.vectors.T):
        border = tangent * problem.weights(point.z) ** 2
        # The longest step that stays straight: near the point everything is ill-conditioned.
        for distance in _DISTANCES:
            guess = on_face(point.system, point.z + distance * tangent, DERIVED_ZERO * distance)
            radius = _STRAIGHT * distance * norm(tangent * problem.weights(guess))
            try:
                node = correct(problem, guess, border, radius)
            except NoSolution:
                continue
            if node.problem.bounds.margins(node.z).min() >= -SIGNIFICANT or distance < LEAST_LENGTH:
                yield node
                break


def _found_on_spheres(system: System, centre: Array, kernel: Array) -> Iterator[Node]:
    """Where tangents cannot be computed: search small spheres, from many starts in the kernel."""
    for radius in _RADII:

        def on_sphere(z: Array, rows: Array, radius: float = radius) -> tuple[Array, Array]:
            rates, jacobian = system.separated.linearised(z)
            offset = (z - centre) / radius
            excess = radius * ((offset**2).sum(axis=1, keepdims=True) - 1) / 2
            return np.hstack([rates, excess]), np.hstack([jacobian, offset[:, None]])

        count = min(_STARTS * 2 ** kernel.shape[1], _MOST_STARTS)
        mixtures = fixed_random().standard_normal((count, kernel.shape[1]))
        directions = mixtures @ kernel.T / np.linalg.norm(mixtures, axis=1, keepdims=True)
        roots, _ = newton_from_all(on_sphere, centre + radius * directions, longest=radius / 3)
        for z in distinct(roots, _SAME_ROOT * radius):
            try:
                node = node_at(system, on_face(system, z, NEGLIGIBLE * radius))
            except NoSolution:
                continue
            yield node if node.tangent @ (z - centre) > 0 else node.reversed()


def regular_beside(node: Node) -> Node:
    """The node; or one beside it if it is a special point, so that the point is met on the way."""
    # A sharp fold allows only a shorter step.
    lengths = np.outer(_DISTANCES[:3], [1, -1]).ravel().tolist()
    for length in lengths if node.spectrum.neutral else ():
        with suppress(NoSolution):
            beside = stepped(node, length)
            if not beside.spectrum.neutral and is_inside(beside.problem.bounds, beside.z):
                return beside
    return node
