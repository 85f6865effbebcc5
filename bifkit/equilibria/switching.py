"""Starting points on the branches that pass through a branch point."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from bifkit.arrays import Array, fixed_random, norm
from bifkit.continuation.newton import NoSolution, correct, stepped
from bifkit.continuation.problem import Node
from bifkit.continuation.walls import is_inside
from bifkit.equilibria.findings import Finding
from bifkit.equilibria.points import on_face
from bifkit.equilibria.problem import EquilibriumProblem, node_at
from bifkit.equilibria.roots import distinct, newton_from_all
from bifkit.model.system import System


def nodes_around(point: Finding) -> Iterator[Node]:
    """Solutions on every half-branch that leaves the point, each heading away from it."""
    assert point.vectors is not None
    if point.doubt:
        yield from _found_on_spheres(point.system, point.z, point.vectors)
        return
    problem = EquilibriumProblem(point.system)
    for tangent in (*point.vectors.T, *-point.vectors.T):
        border = tangent * problem.weights(point.z) ** 2
        # The longest step that stays straight: near the point everything is ill-conditioned.
        for distance in 1e-3 * 0.1 ** np.arange(7):
            guess = on_face(point.system, point.z + distance * tangent, 1e-10 * distance)
            reach = 0.1 * distance * norm(tangent * problem.weights(guess))
            try:
                node = correct(problem, guess, border, reach)
            except NoSolution:
                continue
            if node.problem.walls.margins(node.z).min() >= -1e-12 or distance < 1e-6:
                yield node
                break


def _found_on_spheres(system: System, centre: Array, kernel: Array) -> Iterator[Node]:
    """Where tangents cannot be computed: search small spheres, from many starts in the kernel."""
    for radius in (1e-2, 1e-3):

        def on_sphere(z: Array, rows: Array, radius: float = radius) -> tuple[Array, Array]:
            rates, jacobian = system.separated.linearised(z)
            offset = (z - centre) / radius
            excess = radius * ((offset**2).sum(axis=1, keepdims=True) - 1) / 2
            return np.hstack([rates, excess]), np.hstack([jacobian, offset[:, None]])

        mixtures = fixed_random().standard_normal(
            (min(60 * 2 ** kernel.shape[1], 2000), kernel.shape[1])
        )
        directions = mixtures @ kernel.T / np.linalg.norm(mixtures, axis=1, keepdims=True)
        roots, _ = newton_from_all(on_sphere, centre + radius * directions, longest=radius / 3)
        for z in distinct(roots, 1e-4 * radius):
            try:
                node = node_at(system, on_face(system, z, 1e-9 * radius))
            except NoSolution:
                continue
            yield node if node.tangent @ (z - centre) > 0 else node.reversed()


def regular_beside(node: Node) -> Node:
    """The node; or one beside it if it is a special point, so that the point is met on the way."""
    for length in (1e-3, -1e-3) if node.spectrum.neutral else ():
        with suppress(NoSolution):
            beside = stepped(node, length)
            if not beside.spectrum.neutral and is_inside(beside.problem.walls, beside.z):
                return beside
    return node
