"""Normal-form coefficients of a map, at a fixed point or on a cycle, after Kuznetsov's chapter 5.

M, B and C are the derivatives of the map taken once round the orbit. M q = mu q, p M = mu p and
p q = 1, and q has length 1 in the model's own variables.
"""

import cmath
from functools import reduce
from typing import Any

import numpy as np

from bifkit.arrays import Array, finite
from bifkit.equilibria.normal_forms import cubic_form, left_vector, length_for_user
from bifkit.rounding import CLEAR_MARGIN, HALF_PRECISION, SIGNIFICANT
from bifkit.system.system import System

# The angles of the critical multipliers at which a Neimark-Sacker point has no such normal form.
STRONG_RESONANCES = {"R1": 0.0, "R2": np.pi, "R3": 2 * np.pi / 3, "R4": np.pi / 2}


class Iterate:
    """The derivatives along the points of an orbit, each followed by the parameters."""

    def __init__(self, system: System, points: Array) -> None:
        self.system, self._points, n = system, points, system.n
        self._jacobians = system.jacobian(points) + np.eye(n)
        hessians = map(system.hessian, points)
        self._hessians = [h._replace(values=finite(h.values)) for h in hessians]
        self.monodromy = reduce(lambda product, factor: factor @ product, self._jacobians)

    def second(self, u: Array, v: Array) -> Array:
        """B(u, v)."""
        total = 0 * u * v
        for jacobian, hessian in zip(self._jacobians, self._hessians, strict=True):
            total = jacobian @ total + hessian.along(u)[:, : len(v)] @ v
            u, v = jacobian @ u, jacobian @ v
        return total

    def along(self, q: Array) -> tuple[Array, Array, Array]:
        """B(q, q), B(q, conj q) and C(q, q, conj q), by the chain rule."""
        square = mixed = total = 0j * q
        for step, jacobian in enumerate(self._jacobians):
            bent = self._hessians[step].along(q)[:, : self.system.n]
            total = jacobian @ total + finite(cubic_form(self.system, self._points[step], q))
            total += bent.conj() @ square + 2 * bent @ mixed
            square, mixed = jacobian @ square + bent @ q, jacobian @ mixed + bent @ q.conj()
            q = jacobian @ q
        return square, mixed, total

    def critical_pair(self, angle: float) -> tuple[complex, Array, Array]:
        """The multiplier nearest to exp(i angle), with q and p. May raise LinAlgError."""
        values, vectors = np.linalg.eig(self.monodromy)
        nearest = np.argmin(np.abs(values - cmath.exp(1j * angle)))
        q = vectors[:, nearest] / length_for_user(self.system, vectors[:, nearest])
        p = left_vector(self.monodromy - values[nearest] * np.eye(len(q)), q)
        if p is None:
            raise np.linalg.LinAlgError
        return complex(values[nearest]), q, p

    def fold_coefficient(self) -> float | None:
        """a = p B(q, q) / 2 in w -> w + a w^2, where the largest entry of q is positive."""
        try:
            _, q, p = self.critical_pair(0.0)
        except np.linalg.LinAlgError:
            return None
        in_user_units = (self.system.lift[0] @ q).real
        sign = np.sign(in_user_units[np.argmax(np.abs(in_user_units))])
        return float(sign * (p @ self.second(q, q)).real / 2)

    def lyapunov(self, angle: float) -> tuple[float, float]:
        """l1 = Re(c1 / mu) in w -> mu w + c1 w |w|^2, and the size of the terms that cancel in it.

        h20 = (mu^2 - M)^-1 B(q, q) and h11 = (1 - M)^-1 B(q, conj q);
        c1 = p (C(q, q, conj q) + 2 B(q, h11) + B(conj q, h20)) / 2. NaN where it has no value.
        """
        identity = np.eye(self.system.n)
        try:
            multiplier, q, p = self.critical_pair(angle)
            square, mixed, third = self.along(q)
            h20 = np.linalg.solve(multiplier**2 * identity - self.monodromy, square)
            h11 = np.linalg.solve(identity - self.monodromy, mixed)
        except np.linalg.LinAlgError:
            return np.nan, np.nan
        terms = np.array([third, 2 * self.second(q, h11), self.second(q.conj(), h20)]) / 2
        # A map that is linear has no terms, and is compared with one that bends across its domain.
        size = (np.abs(terms) @ np.abs(p)).sum() + SIGNIFICANT * np.vdot(q, q).real
        return float((p @ terms.sum(axis=0) / multiplier).real), float(size)

    def details(self, angle: float, error: float) -> dict[str, Any]:
        """Of a period doubling, at the angle pi, or of a Neimark-Sacker point.

        For real w the cubic term counts once and not three times: w -> -w + cubic w^3.
        """
        l1, size = self.lyapunov(angle)
        blur = SIGNIFICANT + CLEAR_MARGIN * (error + self.system.equations.derivative_error)
        value = None if np.isnan(l1) else l1 if abs(l1) > blur * size else 0.0
        word = "degenerate" if not value else "supercritical" if value < 0 else "subcritical"
        if angle == np.pi:
            return {"cubic": value and -value / 3, "criticality": word}
        if resonance_at(angle):
            value, word = None, "degenerate"
        return {"angle": angle, "l1": value, "criticality": word}


def resonance_at(angle: float) -> str | None:
    near = (name for name, at in STRONG_RESONANCES.items() if abs(angle - at) < HALF_PRECISION)
    return next(near, None)
