"""Normal-form coefficients, after Kuznetsov's Elements of Applied Bifurcation Theory, chapter 5.

A is the Jacobian, B and C are the second and third derivatives as multilinear forms, and q and p
are right and left eigenvectors with p q = 1.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.model.operators import Extension
from bifkit.rounding import DERIVED_ZERO, SIGNIFICANT, TINY
from bifkit.stability.matrices import DelayMatrix, slope_at_zero
from bifkit.system.lagged import Lagged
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


class _Local(NamedTuple):
    """A model round an equilibrium."""

    derivatives: System | Lagged
    point: Array
    by_parameter: Array
    # The characteristic matrix and its slope, at a rate.
    at: Callable[[complex], Array]
    slope: Callable[[complex], Array]
    # For a vector that grows at a rate: its past values too, and what moving the delays does to it.
    with_past: Callable[[Array, complex], Array] = lambda vector, rate: vector
    by_delays: Callable[[Array, complex], Any] = lambda vector, rate: 0.0


def _without_delays(system: System, z: Array) -> _Local:
    full, mass = system.linearised(z)[1], system.mass
    return _Local(system, z, full[:, -1], lambda r: r * mass - full[:, : system.n], lambda r: mass)


def _with_delays(system: System, z: Array) -> _Local:
    lagged, matrix = system.lagged, DelayMatrix.of(system, z)
    lengthening = system.coefficients(z)[1][lagged.delays, -1]
    return _Local(
        lagged,
        lagged.at_rest(z),
        system.linearised(z)[1][:, -1],
        matrix.at,
        matrix.slope,
        lambda vector, rate: np.append(vector, vector[lagged.states] * matrix.factors(rate)),
        lambda whole, rate: -rate * matrix.past @ (lengthening * whole[system.n :]),
    )


def length_for_user(system: System, vector: Array) -> float:
    """The Euclidean length of a vector of scaled states, in the model's own variables."""
    return float(np.linalg.norm(system.lift[0] @ vector))


def fold_coefficient(system: System, z: Array, q: Array) -> float | None:
    """a = p B(q, q) / 2 in dw/dt = a w^2, for a unit vector q whose largest entry is positive.

    None where zero is a double eigenvalue, as at a Bogdanov-Takens point.
    """
    in_user_units = system.lift[0] @ q
    q = q * np.sign(in_user_units[np.argmax(np.abs(in_user_units))]) / length_for_user(system, q)
    quadratic = quadratic_along(system, z, q)
    if quadratic is None or system.extension in (None, Extension.DIFFUSION):
        return quadratic
    p = left_vector(system.jacobian(z), q)
    inertia = 0.0 if p is None else float(p @ slope_at_zero(system, z) @ q)
    return quadratic / inertia if abs(inertia) > _NORMALISED else None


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
    With delays the characteristic matrix stands for rate - A, and B and C take past values too.
    """
    local = _with_delays(system, z) if system.has_delays else _without_delays(system.separated, z)
    rate, mass = 1j * omega, local.slope(1j * omega)
    p, whole = left_vector(-local.at(rate), mass @ q), local.with_past(q, rate)
    bent = local.derivatives.hessian(local.point).along(whole)
    b_q = bent[:, : len(whole)]
    try:
        h20 = np.linalg.solve(local.at(2 * rate), b_q @ whole)
        h11 = np.linalg.solve(local.at(0.0), (b_q @ whole.conj()).real)
        drift = np.linalg.solve(local.at(0.0), local.by_parameter)
    except np.linalg.LinAlgError:
        return None
    if p is None:
        return None
    third, steady = cubic_form(local.derivatives, local.point, whole), local.with_past(h11, 0.0)
    terms = np.array([third, 2 * b_q @ steady, b_q.conj() @ local.with_past(h20, 2 * rate)])
    size = float((np.abs(terms) @ np.abs(p)).sum() / 2)
    slope = p @ (b_q @ local.with_past(drift, 0.0) + bent[:, -1] + local.by_delays(whole, rate))
    if not np.isfinite(size):
        return None
    c1 = complex(p @ terms.sum(axis=0) / 2)
    return HopfForm(q, p @ mass, h20, h11, c1, size, drift, complex(slope))


def cubic_form(system: System | Lagged, z: Array, q: Array) -> Array:
    """C(q, q, conj q) for q = a + i b, from the third derivative T along four real directions:
    (4 T(a) + T(a + b) + T(a - b)) / 6 + i (4 T(b) + T(a + b) - T(a - b)) / 6."""
    a, b = q.real, q.imag
    along_a, along_b, along_sum, along_difference = system.cubic(z, np.array([a, b, a + b, a - b]))
    real = (4 * along_a + along_sum + along_difference) / 6
    return real + 1j * (4 * along_b + along_sum - along_difference) / 6
