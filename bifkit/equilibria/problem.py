"""A branch of equilibria, f(x, p) = 0, as a problem for the continuation loop."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dgeev, dgetrf, dgetri

from bifkit.arrays import EPSILON, Array, unit_vector
from bifkit.continuation.defining import rounding_noise
from bifkit.continuation.newton import NoSolution, correct
from bifkit.continuation.problem import Linearisation, Node, Spectrum, Walls
from bifkit.model.faces import resting_states
from bifkit.model.system import System

# A branch counts as unbounded this many widths outside a domain that bifkit chose.
FAR = 1e4
# Scaled states below this may be nothing but rounding.
_LOST = 1e-15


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
        resting = resting_states(z[:n], rates, jacobian) if np.count_nonzero(z[:n]) < n else None
        if resting is not None and resting.any():
            # Solving within the face keeps its zeros exact, and is regular at a branch point.
            across = jacobian[:, :n][resting][:, resting]
            orientation = _factorised(np.where(np.isnan(across), 0.0, across))[2] or 1.0
            jacobian[:, :n][:, resting] = jacobian[resting] = 0.0
            jacobian[:, :n][resting, resting] = 1.0
        slopes = np.abs(jacobian)
        rows = np.maximum.reduce(slopes, axis=1)
        if not math.isfinite(sum((rates / rows + rows).tolist())):
            return None
        bordered = np.empty((n + 1, n + 1))
        bordered[:n], bordered[n] = jacobian / rows[:, None], border
        factors, pivots, sign = _factorised(bordered)
        if not sign:
            return None
        inverse = dgetri(factors, pivots)[0]
        if resting is not None:
            inverse[:n][resting] = inverse[:, :n][:, resting] = 0.0
        # The terms that cancel in a rate are about as large as its slope times the states.
        sizes, by_rates = np.abs(z), inverse[:, :n] / rows
        terms = slopes @ sizes + self.system.typical_rates * sizes[:n]
        noise = EPSILON * max((np.abs(by_rates) @ terms).tolist())
        return Linearisation(-(by_rates @ rates), inverse[:, n], orientation * sign, noise)

    def weights(self, z: Array) -> Array:
        return weights_in(self.system, z)

    def spectrum(self, node: Node) -> Spectrum:
        return spectrum_at(self.system, node.z, node.noise)

    def fingerprint(self, z: Array) -> Array:
        # Relative for small values and for large ones, as the weights are.
        return np.arcsinh(1e3 * z) / 30 + np.clip(z, *self.system.box)

    def adapt(self, node: Node) -> Node:
        return node


def _factorised(matrix: Array) -> tuple[Array, Array, float]:
    """LAPACK's LU factors and pivots, and the sign of the determinant."""
    factors, pivots, singular = dgetrf(matrix)
    diagonal = factors.diagonal().tolist()
    flips = sum((row != i) + (diagonal[i] < 0) for i, row in enumerate(pivots.tolist()))
    return factors, pivots, 0.0 if singular else (-1.0) ** flips


def weights_in(system: System, z: Array) -> Array:
    """Steps are relative near zero, where a generous domain hides detail, and outside the box."""
    sizes = np.minimum(14 * np.abs(z) + 8e-3, 1.0)
    if system.domain.is_chosen:
        sizes += 4 * np.maximum(np.maximum(system.box[0] - z, z - system.box[1]), 0.0)
    return 1 / sizes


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


def rounding_in_rates(system: System, z: Array) -> Array:
    """As measured, and at least as much as terms of the usual size would leave."""
    slopes = np.nan_to_num(np.abs(system.linearised(z)[1]), posinf=0.0)
    terms = slopes @ np.abs(z) + system.typical_rates * np.abs(z[: system.n])
    return rounding_noise(system.linearised, z) + EPSILON * terms


def spectrum_at(system: System, z: Array, blur: float = 0.0) -> Spectrum:
    """The eigenvalues at an equilibrium z whose position is uncertain by `blur`."""
    n = system.n
    jacobian = system.linearised(z)[1]
    if n > 1 and 0 < sum(sorted(map(abs, z[:n].tolist()))[:2]) < _LOST:
        # Beside a point where a ratio of two states is 0/0, rounding would choose the slopes.
        at_zero = system.linearised(np.where(np.abs(z) < _LOST, 0.0, z))[1]
        jacobian = at_zero if np.isnan(at_zero.diagonal()).any() else jacobian
    square = jacobian[:, :n]
    rows = np.maximum.reduce(np.abs(square), axis=1) + system.typical_rates
    if not math.isfinite(sum(rows.tolist())):
        return _spectrum_with_infinite_slopes(square)
    entry_noise = (10 * EPSILON + 4 * blur + system.equations.derivative_error) * rows
    real, imaginary, *_ = dgeev(square, compute_vl=False, compute_vr=False)
    eigenvalues, noise = real + 1j * imaginary, np.full(n, 4 * max(entry_noise.tolist()))
    if min(np.abs(real).tolist()) < 1e3 * noise[0]:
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
