"""Normal-form coefficients, after Kuznetsov's Elements of Applied Bifurcation Theory, chapter 5.

A is the Jacobian, B and C are the second and third derivatives as multilinear forms, and q and p
are right and left eigenvectors with p q = 1.
"""

from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.rounding import DERIVED_ZERO, SIGNIFICANT, TINY
from bifkit.system.system import System

# p q misses 1 by more than this only if q lies in the range, as at a double zero.
_NORMALISED = 1e-6


class HopfForm(NamedTuple):
    """x = x0 + 2 Re(w q) + Re(w^2 h20) + |w|^2 h11, with dw/dt = i omega w + c1 w |w|^2."""

    q: Array
    p: Array
    h20: Array
    h11: Array
    c1: complex
    # The size of the terms whose sum is c1. A real part far below it is zero to rounding.
    c1_terms: float
    # How the equilibrium and the eigenvalue move with the last parameter.
    drift: Array
    eigenvalue_slope: complex


def length_for_user(system: System, vector: Array) -> float:
    """The Euclidean length of a vector of scaled states, in the model's own variables."""
    return float(np.linalg.norm(system.lift[0] @ vector))


def fold_coefficient(system: System, z: Array, q: Array) -> float | None:
    """a = p B(q, q) / 2 in dw/dt = a w^2, for a unit vector q whose largest entry is positive.

    None where zero is a double eigenvalue, as at a Bogdanov-Takens point.
    """
    in_user_units = system.lift[0] @ q
    q = q * np.sign(in_user_units[np.argmax(np.abs(in_user_units))]) / length_for_user(system, q)
    return quadratic_along(system, z, q)


def quadratic_along(system: System, z: Array, q: Array) -> float | None:
    """p B(q, q) / 2 for a null vector q."""
    n, system = system.n, system.separated
    p = left_vector(system.jacobian(z), system.mass @ q)
    return None if p is None else float(p @ (system.hessian(z).along(q)[:, :n] @ q)) / 2


def left_vector(singular: Array, q: Array) -> Array | None:
    """The row p with p singular = 0 and p q = 1; the shortest one if there are several."""
    if len(q) == 1:
        # Its one entry is rounding, with nothing larger to show that.
        return 1 / q
    rows = np.maximum(np.abs(singular).max(axis=1), TINY)
    rows = np.maximum(rows, SIGNIFICANT * rows.max()) if rows.max() > TINY else np.ones(len(rows))
    weighted = q / rows
    size = np.abs(weighted).max()
    matrix = np.vstack([(singular / rows[:, None]).T, weighted / size])
    if not np.isfinite(matrix).all():
        return None
    p = np.linalg.lstsq(matrix, np.eye(len(matrix))[-1], rcond=DERIVED_ZERO)[0] / rows / size
    return p if abs(p @ q - 1) < _NORMALISED else None


def hopf_form(system: System, z: Array, omega: float, q: Array) -> HopfForm | None:
    """None where a zero eigenvalue or a resonance leaves no normal form of this kind.

    h20 = (2 i omega - A)^-1 B(q, q) and h11 = -A^-1 B(q, conj q);
    c1 = p (C(q, q, conj q) + 2 B(q, h11) + B(conj q, h20)) / 2, and l1 = Re(c1) / omega.
    """
    n, system = system.n, system.separated
    full = system.linearised(z)[1]
    a, mass, hessian = full[:, :n], system.mass, system.hessian(z)
    p = left_vector(a - 1j * omega * mass, mass @ q)
    b_q = hessian.along(q)
    try:
        h20 = np.linalg.solve(2j * omega * mass - a, b_q[:, :n] @ q)
        h11 = -np.linalg.solve(a, (b_q[:, :n] @ q.conj()).real)
        drift = -np.linalg.solve(a, full[:, -1])
    except np.linalg.LinAlgError:
        return None
    if p is None:
        return None
    terms = np.array([cubic_form(system, z, q), 2 * b_q[:, :n] @ h11, b_q[:, :n].conj() @ h20])
    size = float((np.abs(terms) @ np.abs(p)).sum() / 2)
    slope = p @ (b_q[:, :n] @ drift + b_q[:, -1])
    if not np.isfinite(size):
        return None
    c1 = complex(p @ terms.sum(axis=0) / 2)
    return HopfForm(q, p @ mass, h20, h11, c1, size, drift, complex(slope))


def cubic_form(system: System, z: Array, q: Array) -> Array:
    """C(q, q, conj q) for q = a + i b, from the third derivative T along four real directions:
    (4 T(a) + T(a + b) + T(a - b)) / 6 + i (4 T(b) + T(a + b) - T(a - b)) / 6."""
    a, b = q.real, q.imag
    along_a, along_b, along_sum, along_difference = system.cubic(z, np.array([a, b, a + b, a - b]))
    real = (4 * along_a + along_sum + along_difference) / 6
    return real + 1j * (4 * along_b + along_sum - along_difference) / 6
