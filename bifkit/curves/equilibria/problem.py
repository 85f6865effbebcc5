"""What all curves of special equilibria share: f(x, p) = 0, and a few scalar conditions."""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array, finite, null_vector
from bifkit.continuation.corrector import NEARBY, SIDE_STEP, UNSOLVED, NoSolution, correct
from bifkit.continuation.problem import Bounds, Linearisation, Node, Spectrum
from bifkit.equilibria.problem import EquilibriumProblem, bounds_of, weights_in
from bifkit.equilibria.spectrum import growth_rates, roots_at, spectrum_at
from bifkit.formulas.field import Hessian
from bifkit.rounding import CONVERGED, EPSILON
from bifkit.sampling import fixed_random
from bifkit.stability.roots import STEADY, Perturbation, Roots
from bifkit.system.faces import resting_states
from bifkit.system.system import System

# The same solution, in another form of its equations, lies at most this far off.
SAME_PLACE = 1e-4
# The structure round a point is read from so many others.
_NEIGHBOURS = 3


class Residual(NamedTuple):
    """Values of equations, their Jacobian by z, and the size of the terms that cancel in each."""

    values: Array
    jacobian: Array
    terms: Array


@dataclass(frozen=True, eq=False)
class Augmented(ABC):
    """z holds the scaled states, any further unknowns, and the two parameters."""

    system: System
    # The states that are zero all along the curve, because it lies in an invariant face.
    resting: Array
    precision = CONVERGED

    @property
    def extras(self) -> int:
        """The number of further unknowns."""
        return 0

    @property
    @abstractmethod
    def kind(self) -> str:
        """The kind of point that the curve consists of."""

    @abstractmethod
    def conditions(self, z: Array, full: Array) -> Residual:
        """The equations beyond f = 0, given the Jacobian of f by the states and parameters."""

    @abstractmethod
    def critical(self, z: Array) -> tuple[complex, ...]:
        """The eigenvalues that the conditions hold fixed."""

    @abstractmethod
    def renewed(self, node: Node) -> tuple["Augmented", Array]:
        """The problem with borders that suit the node, and the factors that convert z to it."""

    def point(self, z: Array) -> Array:
        """The states and the parameters alone."""
        return np.concatenate([z[: self.system.n], z[-2:]]) if self.extras else z

    def widened(self, by_point: Array, extra: Array | float = 0.0) -> Array:
        """From entries for the states and the parameters to entries for z, along the last axis."""
        n = self.system.n
        middle = np.full((*by_point.shape[:-1], self.extras), extra)
        return np.concatenate([by_point[..., :n], middle, by_point[..., n:]], axis=-1)

    def placed(self, point: Array, near: Array) -> Array:
        """The z of a point that was solved by another system, given a z near it."""
        return self.widened(point)

    def rates(self, z: Array, rates: Array, full: Array) -> tuple[Array, Array]:
        """The equations for an equilibrium, and their Jacobian by z."""
        return rates, self.widened(full)

    def equations(self, z: Array) -> Residual:
        system, point = self.system, self.point(z)
        rates, full = system.linearised(point)
        further = self.conditions(z, full)
        rates, slopes = self.rates(z, rates, full)
        jacobian = np.vstack([slopes, further.jacobian])
        # Solving within the face keeps its zeros exact, and is regular where a state can invade.
        (held,) = np.nonzero(self.resting)
        jacobian[:, held] = jacobian[held] = 0.0
        jacobian[held, held] = 1.0
        terms = np.abs(jacobian) @ np.abs(z)
        terms[: system.n] += system.typical_rates * np.abs(z[: system.n])
        terms[system.n :] += further.terms * (1 + system.equations.derivative_error / EPSILON)
        values = np.concatenate([np.where(self.resting, z[: system.n], rates), further.values])
        return Residual(values, jacobian, terms)

    def linearise(self, z: Array, border: Array) -> Linearisation | None:
        try:
            values, jacobian, terms = self.equations(z)
            rows = np.abs(jacobian).max(axis=1)
            if not (np.isfinite(rows + values).all() and rows.all()):
                return None
            matrix = np.vstack([jacobian / rows[:, None], border])
            inverse = np.linalg.inv(matrix)
        except np.linalg.LinAlgError:
            return None
        inverse[np.flatnonzero(self.resting)] = 0.0
        weights = self.weights(z)
        blur = EPSILON * np.abs(inverse[:, :-1]) @ (terms / rows)
        noise = float((blur * weights).max() / weights.max())
        orientation = float(np.linalg.slogdet(matrix)[0])
        return Linearisation(inverse[:, :-1] @ (-values / rows), inverse[:, -1], orientation, noise)

    @cached_property
    def bounds(self) -> Bounds:
        bounds = bounds_of(self.system)
        return bounds._replace(normals=self.widened(bounds.normals))

    def weights(self, z: Array) -> Array:
        return self.widened(weights_in(self.system, self.point(z)), 1.0)

    def spectrum(self, node: Node) -> Spectrum:
        """The eigenvalues other than the critical ones."""
        if self.system.extension:
            return self.other_roots(node.z, node.noise).spectrum
        rates, noise = spectrum_at(self.system, self.point(node.z), node.noise)
        for value in growth_rates(self.system, np.array(self.critical(node.z))):
            others = np.arange(len(rates)) != np.argmin(np.abs(rates - value))
            rates, noise = rates[others], noise[others]
        return Spectrum(rates, noise)

    def perturbation(self, z: Array) -> Perturbation:
        """The one that is neutral all along the curve."""
        return STEADY

    def other_roots(self, z: Array, blur: float = 0.0) -> Roots:
        """With delays, orders or diffusion.

        The curves of all modes on an interval cross each other. So of the modes that are not
        uniform only the leading one is watched, which decides where a curve bounds stability.
        """
        own = self.perturbation(z)
        square = own.wavenumber**2 * (own.mode is None)
        roots = roots_at(self.system, self.point(z), blur, square).without(
            self.critical(z), own.mode
        )
        return roots.only((roots.modes == 0) | (np.cumsum(roots.modes > 0) == 1))

    def fingerprint(self, z: Array) -> Array:
        return EquilibriumProblem(self.system).fingerprint(self.point(z))

    def adapt(self, node: Node) -> Node:
        with suppress(*UNSOLVED):
            problem, factors = self.renewed(node)
            z = node.z * factors
            return correct(problem, z, node.tangent * factors * problem.weights(z) ** 2, SAME_PLACE)
        return node

    def node_near(self, guess: Array, radius: float = NEARBY) -> Node:
        """The solution nearest to a guess, with its tangent pointing either way."""
        weights = self.weights(guess)
        try:
            jacobian = self.equations(guess).jacobian / weights
            jacobian /= np.abs(jacobian).max(axis=1, keepdims=True)
            border = null_vector(jacobian) * weights
        except np.linalg.LinAlgError:
            raise NoSolution from None
        return correct(self, guess, border * np.sign(border[np.argmax(np.abs(border))]), radius)


def augmented_of(node: Node) -> Augmented:
    assert isinstance(node.problem, Augmented)
    return node.problem


def bordered_solutions(matrix: Array, left: Array, right: Array) -> tuple[Array, Array, Array]:
    """V, W and G with M V + left G = 0, right^T V = I, and the same for W with M transposed.

    G vanishes where M loses rank, and then V and W span its null spaces. Its derivative is
    -W^T dM V, so it costs no further solve.
    """
    rows, columns = matrix.shape
    bordered = np.zeros((rows + right.shape[1],) * 2)
    bordered[:rows, :columns] = matrix
    bordered[:rows, columns:], bordered[rows:, :columns] = left, right.T
    inverse = np.linalg.inv(bordered)
    return inverse[:columns, rows:], inverse[columns:, :rows].T, inverse[columns:, rows:]


def finite_hessian(system: System, point: Array) -> Hessian:
    """On a face, a power such as y^1.5 has no second derivative by y. No curve in it needs one."""
    hessian = system.hessian(point)
    if point[: system.n].all():
        return hessian
    return hessian._replace(values=finite(hessian.values))


def row_sizes(system: System, point: Array) -> Array:
    return system.row_sizes(np.nan_to_num(system.jacobian(point)))


def structure_at(system: System, point: Array) -> tuple[Array, Array]:
    """The states that rest on a face at and round a point, and which states act on which there."""
    n = system.n
    resting = resting_states(point[:n], *system.linearised(point))
    while True:
        nearby = point + SIDE_STEP * fixed_random().random((_NEIGHBOURS, len(point)))
        nearby[:, np.flatnonzero(resting)] = 0.0
        rates, jacobians = system.linearised(nearby)
        stirred = resting & (np.abs(rates) > 0).any(axis=0)
        if not stirred.any():
            return resting, np.nan_to_num(np.abs(jacobians[..., :n])).sum(axis=0) > 0
        resting = resting & ~stirred
