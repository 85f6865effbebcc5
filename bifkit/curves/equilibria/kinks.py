"""Curves in a model with kinks or steps: of border collisions, and where the others end."""

from dataclasses import dataclass

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.arc import Arc
from bifkit.continuation.loop import Event
from bifkit.continuation.problem import Node, Spectrum
from bifkit.curves.equilibria.problem import Augmented, Residual, augmented_of, structure_at
from bifkit.equilibria.corners import distances_to_surfaces
from bifkit.rounding import DERIVED_ZERO
from bifkit.system.system import System


@dataclass(frozen=True, eq=False)
class CollisionProblem(Augmented):
    """f = 0, with the equilibrium on one of the model's kinks or steps."""

    surface: int
    kind = "BC"

    def conditions(self, z: Array, full: Array) -> Residual:
        values, gradients = self.system.surfaces(z)
        return Residual(values[[self.surface]], gradients[[self.surface]], np.zeros(1))

    def critical(self, z: Array) -> tuple[complex, ...]:
        return ()

    def spectrum(self, node: Node) -> Spectrum:
        """Empty: on a kink the eigenvalues are one-sided, and decide nothing."""
        return Spectrum(np.empty(0, complex), np.empty(0))

    def renewed(self, node: Node) -> tuple[Augmented, Array]:
        return self, np.ones(len(node.z))


def collision_problem(system: System, point: Array) -> CollisionProblem:
    surface = int(np.argmin(np.abs(distances_to_surfaces(system, point))))
    return CollisionProblem(system, structure_at(system, point)[0], surface)


def kink_end(arc: Arc) -> Event | None:
    """Where the arc leaves the region in which its formulas hold."""
    problem = augmented_of(arc.start)
    if problem.system.is_smooth:
        return None

    def distances(node: Node) -> Array:
        return distances_to_surfaces(problem.system, problem.point(node.z))

    crossed = distances(arc.end) < -DERIVED_ZERO
    if not crossed.any():
        return None
    if distances(arc.start)[crossed].min() <= 0:
        return Event(0.0, arc.start, end="kink")
    return Event(*arc.root(lambda node: float(distances(node)[crossed].min())), end="kink")
