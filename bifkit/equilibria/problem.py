"""A branch of equilibria, f(x, p) = 0, as a problem for the continuation loop."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetri

from bifkit.arrays import EPSILON, Array, unit_vector
from bifkit.continuation.newton import NoSolution, correct
from bifkit.continuation.problem import Linearisation, Node, Spectrum, Walls
from bifkit.model.faces import resting_states
from bifkit.model.system import System

# A branch counts as unbounded this many widths outside a domain that bifkit chose.
FAR = 1e4


@dataclass(frozen=True, eq=False)
class EquilibriumProblem:
    """z holds the scaled states and then the free parameter."""

    system: System
    precision = 1e-11

    @cached_property
    def walls(self) -> Walls:
        return walls_of(self.system)

    def linearise(self, z: Array, border: Array) -> Linearisation | None:
        rates, jacobian = self.system.linearised(z)
        n, orientation = len(rates), 1.0
        resting = None if z[:n].all() else np.flatnonzero(resting_states(z[:n], rates, jacobian))
        if resting is not None and len(resting):
            # Solving within the face keeps its zeros exact, and is regular at a branch point.
            across = np.nan_to_num(jacobian[resting][:, resting])
            orientation = float(np.linalg.slogdet(across)[0]) or 1.0
            jacobian[:, resting] = jacobian[resting] = 0.0
            jacobian[resting, resting] = 1.0
        rows = np.abs(jacobian).max(axis=1)
        if not (np.isfinite(rows + rates).all() and rows.all()):
            return None
        factors, pivots, singular = dgetrf(np.vstack((jacobian / rows[:, None], border)))
        if singular:
            return None
        swaps = np.count_nonzero(pivots != np.arange(n + 1))
        orientation *= (-1.0) ** (swaps + np.count_nonzero(factors.diagonal() < 0))
        inverse = dgetri(factors, pivots)[0]
        if resting is not None:
            inverse[resting] = inverse[:, resting] = 0.0
        # The terms that cancel in a rate are about as large as its slope times the states.
        terms = np.abs(jacobian) @ np.abs(z) + self.system.typical_rates * np.abs(z[:n])
        noise = EPSILON * float((np.abs(inverse[:, :n]) @ (terms / rows)).max())
        return Linearisation(inverse[:, :n] @ (-rates / rows), inverse[:, n], orientation, noise)

    def weights(self, z: Array) -> Array:
        return weights_in(self.system, z)

    def spectrum(self, node: Node) -> Spectrum:
        return spectrum_at(self.system, node.z, node.noise)

    def fingerprint(self, z: Array) -> Array:
        # Relative for small values and for large ones, as the weights are.
        return np.arcsinh(1e3 * z) / 30 + np.clip(z, *self.system.box)

    def adapt(self, node: Node) -> Node:
        return node


def weights_in(system: System, z: Array) -> Array:
    """Steps are relative near zero, where a generous domain hides detail, and outside the box."""
    low, high = system.box
    outside = np.maximum(np.maximum(low - z, z - high), 0.0)
    return 1 / (np.minimum(8 * np.abs(z) + 4e-3, 1.0) + 2 * outside)


def walls_of(system: System) -> Walls:
    """The ends of the ranges, and the bounds of all the model's states."""
    n, size = system.n, len(system.scale)
    matrix, offset = system.lift
    domain = system.domain
    lengths = np.abs(matrix).max(axis=1)
    varying = lengths > 0
    slack = np.where(domain.soft, FAR * domain.width, 0.0)
    normals = np.zeros((np.count_nonzero(varying), size))
    normals[:, :n] = matrix[varying] / lengths[varying, None]
    normals = np.vstack([np.eye(size)[n:], normals])
    low = [*system.box[0, n:], *((domain.low - slack - offset)[varying] / lengths[varying])]
    high = [*system.box[1, n:], *((domain.high + slack - offset)[varying] / lengths[varying])]
    reasons = ["range"] * (size - n)
    reasons += ["unbounded" if soft else "domain" for soft in domain.soft[varying]]
    levels = np.concatenate([low, np.negative(high)])
    return Walls(np.vstack([normals, -normals]), levels, tuple(2 * reasons))


def spectrum_at(system: System, z: Array, blur: float = 0.0) -> Spectrum:
    """The eigenvalues at an equilibrium z whose position is uncertain by `blur`."""
    n = system.n
    jacobian = system.linearised(z)[1]
    square = jacobian[:, :n]
    if not np.isfinite(square).all():
        return _spectrum_with_infinite_slopes(square)
    rows = np.abs(square).max(axis=1) + system.typical_rates
    entry_noise = (10 * EPSILON + 4 * blur + system.equations.derivative_error) * rows
    eigenvalues = np.linalg.eigvals(square)
    noise = np.full(n, 4 * entry_noise.max())
    if (np.abs(eigenvalues.real) < 1e3 * noise).any():
        # In a stiff model a slow eigenvalue feels only the slow rows' errors.
        eigenvalues, right = np.linalg.eig(square)
        left = np.linalg.pinv(right, rcond=1e-15)
        residual = np.abs((left * (square @ right - right * eigenvalues).T).sum(axis=1))
        noise = np.minimum(30 * noise, np.abs(left) @ entry_noise + 4 * residual)
    return Spectrum.sorted(eigenvalues, noise)


def _spectrum_with_infinite_slopes(square: Array) -> Spectrum:
    """A root such as sqrt(x) at x = 0 acts like a very steep slope. 0/0 leaves stability open."""
    if np.isnan(square.diagonal()).any():
        return Spectrum(np.zeros(len(square), complex), np.full(len(square), np.inf))
    size = np.abs(square[np.isfinite(square)]).max(initial=0.0) or 1.0
    steep = np.nan_to_num(square, posinf=1e8 * size, neginf=-1e8 * size)
    return Spectrum.sorted(np.linalg.eigvals(steep), 1e-7 * size)


def node_at(system: System, z: Array) -> Node:
    """The equilibrium near z as a node of its branch, heading towards a larger parameter."""
    problem = EquilibriumProblem(system.held_as_at(z))
    rates, jacobian = problem.system.linearised(z)
    moving = np.append(~resting_states(z[:-1], rates, jacobian), True)
    weights = problem.weights(z)
    reduced = jacobian[moving[:-1]][:, moving] / weights[moving]
    if not np.isfinite(reduced).all():
        raise NoSolution
    reduced /= np.maximum(np.abs(reduced).max(axis=1, keepdims=True), 1e-300)
    border = unit_vector(len(z), -1)
    if len(reduced):
        border[moving] = np.linalg.svd(reduced)[2][-1] * weights[moving]
    return correct(problem, z, border if border[-1] >= 0 else -border, 0.1)
