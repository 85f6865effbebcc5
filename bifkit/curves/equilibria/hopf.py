"""A curve of Hopf points, in a form that stays regular where the frequency reaches zero."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.problem import Node
from bifkit.curves.equilibria.problem import (
    Augmented,
    Residual,
    bordered_solutions,
    finite_hessian,
    row_sizes,
    structure_at,
)
from bifkit.equilibria.map_forms import Iterate
from bifkit.equilibria.normal_forms import hopf_form, length_for_user
from bifkit.system.system import System

# k has this weight in a step, relative to its size down to a floor.
_K_WEIGHT, _K_FLOOR = 0.1, 0.05
# In a fingerprint, omega^2 has the first weight, and is logarithmic above one over the second.
_OMEGA_WEIGHT, _LOGARITHMIC = 0.01, 100
# The terms of l1 count as at least the first share of their natural size, and a unit the second.
_LEAST_TERMS, _LEAST_UNIT = 1e-8, 1e-2
# The border is the best of so many directions in the critical plane.
_DIRECTIONS = 8


@dataclass(frozen=True, eq=False)
class HopfProblem(Augmented):
    """f = 0, and A^2 + omega^2 I loses two ranks. The further unknown is k = (omega / unit)^2.

    Squaring A would square its condition number, so the matrix that is bordered is
    M = [[A, -unit I], [k unit I, A]]. Its null vectors are (v, A v / unit) for v in the critical
    plane. One column of G is enough, provided that its v is no eigenvector of A.
    """

    unit: float
    rows: Array
    left: Array
    right: Array
    extras = 1
    kind = "H"

    def conditions(self, z: Array, full: Array) -> Residual:
        n = self.system.n
        matrix = _doubled(self.system, full[:, :n], z[n], self.unit, self.rows)
        v, w, g = bordered_solutions(matrix, self.left, self.right)
        hessian = finite_hessian(self.system, self.point(z))
        upper, lower = w[:n].T / self.rows, w[n:].T / self.rows
        gradient = self.widened(-upper @ hessian.along(v[:n, 0]) - lower @ hessian.along(v[n:, 0]))
        gradient[:, n] = -lower @ (self.unit * v[:n, 0] + self.system.is_map * v[n:, 0])
        return Residual(g[:, 0], gradient, np.abs(w.T) @ np.abs(matrix) @ np.abs(v[:, 0]))

    def omega(self, z: Array) -> float:
        """Zero beyond a Bogdanov-Takens point, where the solutions are neutral saddles."""
        return self.unit * max(float(z[self.system.n]), 0.0) ** 0.5

    def overshoot(self, z: Array) -> float:
        """Positive where the critical pair has become real."""
        return -float(z[self.system.n])

    def critical(self, z: Array) -> tuple[complex, ...]:
        eigenvalue = self.unit * complex(-z[self.system.n]) ** 0.5
        return eigenvalue, -eigenvalue

    def placed(self, point: Array, near: Array) -> Array:
        eigenvalues = np.linalg.eigvals(self.system.jacobian(point))
        nearest = eigenvalues[np.argmin(np.abs(eigenvalues - 1j * self.omega(near)))]
        return self.widened(point, (nearest.imag / self.unit) ** 2)

    def weights(self, z: Array) -> Array:
        weights, n = super().weights(z), self.system.n
        weights[n] = _K_WEIGHT / (abs(z[n]) + _K_FLOOR)
        return weights

    def fingerprint(self, z: Array) -> Array:
        # Two Hopf curves that cross differ only in their frequency.
        rates = self.system.typical_rates
        squared = z[self.system.n] * (self.unit / rates[rates > 0].min(initial=np.inf)) ** 2
        return np.append(super().fingerprint(z), _OMEGA_WEIGHT * np.arcsinh(_LOGARITHMIC * squared))

    def renewed(self, node: Node) -> tuple[Augmented, Array]:
        n, factors = self.system.n, np.ones(len(node.z))
        unit = max(self.unit, self.omega(node.z))
        factors[n] = (self.unit / unit) ** 2
        k = node.z[n] * factors[n]
        return _bordered(self.system, self.point(node.z), self.resting, k, unit), factors

    def eigenvector(self, z: Array) -> Array:
        """For i omega, of length 1 in the model's own variables."""
        n = self.system.n
        matrix = _doubled(
            self.system, self.system.jacobian(self.point(z)), z[n], self.unit, self.rows
        )
        v = bordered_solutions(matrix, self.left, self.right)[0][:, 0]
        q = self.unit * v[n:] + 1j * self.omega(z) * v[:n]
        return q / length_for_user(self.system, q)

    def lyapunov(self, z: Array) -> tuple[float, float]:
        """l1 and the size of the terms that cancel in it; NaN where it has no value."""
        try:
            return lyapunov_with_terms(
                self.system, self.point(z), self.omega(z), self.eigenvector(z)
            )
        except np.linalg.LinAlgError:
            return np.nan, np.nan


@dataclass(frozen=True, eq=False)
class NeimarkSackerProblem(HopfProblem):
    """For a map, A^2 + k A + k I loses two ranks, where k = 2 - 2 cos(angle) and the unit is 1.

    So M has A + k I for its last block. The curve is regular at both its ends, k = 0 and k = 4.
    """

    kind = "NS"

    def omega(self, z: Array) -> float:
        """The angle of the critical multipliers."""
        return math.acos(min(max(1 - z[self.system.n] / 2, -1.0), 1.0))

    def overshoot(self, z: Array) -> float:
        return float(abs(z[self.system.n] - 2) - 2)

    def critical(self, z: Array) -> tuple[complex, ...]:
        k = float(z[self.system.n])
        root = cmath.sqrt(k * k / 4 - k)
        return -k / 2 + root, -k / 2 - root

    def placed(self, point: Array, near: Array) -> Array:
        eigenvalues = np.linalg.eigvals(self.system.jacobian(point))
        nearest = eigenvalues[np.argmin(np.abs(eigenvalues - self.critical(near)[0]))]
        return self.widened(point, -2 * nearest.real)

    def renewed(self, node: Node) -> tuple[Augmented, Array]:
        k = node.z[self.system.n]
        return _bordered(self.system, self.point(node.z), self.resting, k, 1.0), np.ones(
            len(node.z)
        )

    def lyapunov(self, z: Array) -> tuple[float, float]:
        if self.overshoot(z) >= 0:
            return np.nan, np.nan
        return Iterate(self.system, self.point(z)[None]).lyapunov(self.omega(z))


def lyapunov_with_terms(
    system: System, point: Array, omega: float, q: Array
) -> tuple[float, float]:
    form = hopf_form(system, point, omega, q / length_for_user(system, q))
    if form is None or not omega:
        return np.nan, np.nan
    # What l1 would be if the nonlinear terms mattered only across the whole domain.
    natural = float(np.vdot(form.q, form.q).real)
    return form.c1.real / omega, form.c1_terms / omega + _LEAST_TERMS * natural


def unknown_for(angle: float) -> float:
    """The k of a Neimark-Sacker curve."""
    return 2 - 2 * math.cos(angle)


def hopf_problem(system: System, point: Array, omega: float) -> tuple[HopfProblem, Array]:
    """The problem and a guess for z, near a point with eigenvalues near +-i omega."""
    unit = 1.0 if system.is_map else omega
    if not unit:
        # At a double zero, the only rate to go by is the shear of the Jordan block.
        jacobian = np.nan_to_num(system.jacobian(point))
        plane = np.linalg.svd(jacobian @ jacobian)[2][-2:].T
        slowest = float(row_sizes(system, point).min())
        unit = max(float(np.linalg.norm(jacobian @ plane)), _LEAST_UNIT * slowest)
    k = unknown_for(omega) if system.is_map else (omega / unit) ** 2
    problem = _bordered(system, point, structure_at(system, point)[0], k, unit)
    return problem, problem.widened(point, k)


def _doubled(system: System, jacobian: Array, k: float, unit: float, rows: Array) -> Array:
    n = len(rows)
    matrix, diagonal = np.zeros((2 * n, 2 * n)), np.arange(n)
    matrix[:n, :n] = matrix[n:, n:] = jacobian / rows[:, None]
    matrix[diagonal, n + diagonal], matrix[n + diagonal, diagonal] = -unit / rows, k * unit / rows
    if system.is_map:
        matrix[n + diagonal, n + diagonal] += k / rows
    return matrix


def _bordered(system: System, point: Array, resting: Array, k: float, unit: float) -> HopfProblem:
    n, rows = system.n, row_sizes(system, point) + unit
    matrix = _doubled(system, np.nan_to_num(system.jacobian(point)), k, unit, rows)
    columns, _, transposed = np.linalg.svd(matrix)
    angles = np.linspace(0, np.pi, _DIRECTIONS, endpoint=False)
    turned = np.column_stack([np.cos(angles), np.sin(angles)]) @ transposed[-2:]
    v, image = turned[:, :n], turned[:, n:]
    areas = (v**2).sum(axis=1) * (image**2).sum(axis=1) - (v * image).sum(axis=1) ** 2
    best = int(np.argmax(areas))
    right = turned[[best, (best + _DIRECTIONS // 2) % _DIRECTIONS]].T
    kind = NeimarkSackerProblem if system.is_map else HopfProblem
    return kind(system, resting, unit, rows, columns[:, -2:].copy(), right)
