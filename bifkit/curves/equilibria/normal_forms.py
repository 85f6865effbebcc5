"""Coefficients at points with a zero eigenvalue, by the formulas of Kuznetsov's chapter 8.

A, B and C are the first three derivatives. The critical eigenvector has length 1 in the model's
own variables, and its largest entry is positive.
"""

import numpy as np

from bifkit.arrays import Array
from bifkit.curves.equilibria.problem import finite_hessian, row_sizes
from bifkit.system.system import System

# Entries that agree to so many decimals tie, and the first of them sets the sign.
_TIE_DECIMALS = 12


def quadratic(system: System, point: Array, q: Array, p: Array) -> tuple[float, float]:
    """p B(q, q) / 2, and the size against which that counts as zero."""
    hessian = finite_hessian(system, point)
    sizes = hessian._replace(values=np.abs(hessian.values)).along(np.abs(q))[:, : system.n]
    terms = sizes @ np.abs(q) + row_sizes(system, point) * (q @ q)
    return float(p @ hessian.along(q)[:, : system.n] @ q) / 2, float(np.abs(p) @ terms)


def cubic(system: System, point: Array, q: Array, p: Array) -> tuple[float, float]:
    """p (C(q, q, q) + 3 B(q, h)) / 6 with A h = -B(q, q), and the size to compare it with."""
    b_q = finite_hessian(system, point).along(q)[:, : system.n]
    h = _particular(system, point, q, p, -b_q @ q)
    third = system.cubic(point, q[None])[0]
    terms = np.abs(third) + 3 * np.abs(b_q) @ np.abs(h) + row_sizes(system, point) * (q @ q) ** 1.5
    return float(p @ (third + 3 * b_q @ h)) / 6, float(np.abs(p) @ terms)


def cusp_details(system: System, point: Array) -> dict[str, float]:
    """The coefficient in dw/dt = cubic w^3."""
    q, p = null_pair(system, point)
    return {"cubic": cubic(system, point, q, p / (p @ q))[0]}


def bogdanov_takens_details(system: System, point: Array) -> dict[str, float]:
    """The coefficients in dw0/dt = w1, dw1/dt = a w0^2 + b w0 w1.

    With A q1 = q0 and p0 A = p1: a = p1 B(q0, q0) / 2 and b = p0 B(q0, q0) + p1 B(q0, q1).
    """
    q0, p1 = null_pair(system, point)
    q1 = _particular(system, point, q0, p1, q0)
    p1 = p1 / (p1 @ q1)
    p0 = _particular(system, point, q0, p1, p1, transposed=True)
    p0 = p0 - (p0 @ q1) * p1
    b_q0 = finite_hessian(system, point).along(q0)[:, : system.n]
    return {"a": float(p1 @ b_q0 @ q0) / 2, "b": float(p0 @ b_q0 @ q0 + p1 @ b_q0 @ q1)}


def zero_hopf_details(system: System, point: Array, omega: float) -> dict[str, float]:
    """s and theta in dw/dt = w^2 + s r^2, dr/dt = theta w r, where r is the cycle's radius.

    With a = p0 B(q0, q0) / 2: s = sign(a p0 B(q1, conj q1)) and theta = Re(p1 B(q0, q1)) / a.
    """
    n, hessian = system.n, finite_hessian(system, point)
    eigenvalues, right = np.linalg.eig(system.jacobian(point))
    left = np.linalg.pinv(right)
    zero, turning = (np.argmin(np.abs(eigenvalues - value)) for value in (0, 1j * omega))
    q0, q1 = right[:, zero], right[:, turning]
    b_q0 = hessian.along(q0)[:, :n]
    own = (left[zero] @ b_q0 @ q0).real / 2
    driven = (left[zero] @ hessian.along(q1)[:, :n] @ q1.conj()).real
    theta = (left[turning] @ b_q0 @ q1).real / own
    return {"s": float(np.sign(own * driven)), "theta": float(theta)}


def null_pair(system: System, point: Array) -> tuple[Array, Array]:
    """The right null vector, normalised for the user, and a left one."""
    rows = row_sizes(system, point)
    columns, _, transposed = np.linalg.svd(system.jacobian(point) / rows[:, None])
    in_user_units = system.lift[0] @ transposed[-1]
    sign = np.sign(in_user_units[np.argmax(np.abs(in_user_units).round(_TIE_DECIMALS))])
    return transposed[-1] * sign / np.linalg.norm(in_user_units), columns[:, -1] / rows


def _particular(
    system: System, point: Array, q: Array, p: Array, side: Array, *, transposed: bool = False
) -> Array:
    """A solution of A h = side, or of h A = side, where q and p are A's null vectors."""
    rows = row_sizes(system, point)
    left = p * rows
    bordered = np.zeros((system.n + 1,) * 2)
    bordered[:-1, :-1] = system.jacobian(point) / rows[:, None]
    bordered[:-1, -1], bordered[-1, :-1] = left / np.linalg.norm(left), q / np.linalg.norm(q)
    if transposed:
        return np.linalg.solve(bordered.T, np.append(side, 0.0))[:-1] / rows
    return np.linalg.solve(bordered, np.append(side / rows, 0.0))[:-1]
