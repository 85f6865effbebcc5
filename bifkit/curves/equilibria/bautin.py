"""The second Lyapunov coefficient, from the centre manifold to fifth order.

With x = sum of h[j, k] w^j conj(w)^k and dw/dt = i omega w + c1 w |w|^2 + c2 w |w|^4, each power
gives the linear equation

    (i omega (j - k) - A) h[j, k] = N[j, k] - ((j - 1) c1 + (k - 1) conj(c1)) h[j - 1, k - 1].

N holds the Taylor coefficients of the nonlinear terms. Along a ray w = r exp(i angle) the manifold
is x = r u + r^2 v + r^3 x3 + r^4 x4. With the derivatives B, C, D and E of orders 2 to 5 they are

    r^3:  B(u, v) + C(u, u, u) / 6
    r^4:  B(u, x3) + B(v, v) / 2 + C(u, u, v) / 2 + D(u, u, u, u) / 24
    r^5:  B(u, x4) + B(v, x3) + C(u, u, x3) / 2 + C(u, v, v) / 2 + D(u, u, u, v) / 6 + E(u^5) / 120.

B and C are exact. D and E are extrapolated differences of C along u.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.equilibria.normal_forms import HopfForm
from bifkit.rounding import EPSILON
from bifkit.system.system import System

# Enough rays that no harmonic up to the fifth passes for another.
_ANGLES = np.linspace(0, 2 * np.pi, 12, endpoint=False)
# The spacings of the differences, in widths of the domain. The best of them is used.
_SPACINGS = 0.5 ** np.arange(28)
# Richardson's weights for four successive spacings. They cancel the errors in h^2, h^4 and h^6.
_RICHARDSON = np.array([-1, 84, -1344, 4096]) / 2835
# How many roundings a second difference of C carries, after extrapolation.
_ROUNDINGS = 10

Manifold = dict[tuple[int, int], Array]


class _HigherTerms(NamedTuple):
    """The parts of N that hold D and E, with a row for each ray."""

    fourth: Array
    fifth: Array
    # How far rounding can move any entry of `fifth`.
    rounding: Array


def second_lyapunov(
    system: System, point: Array, omega: float, form: HopfForm
) -> tuple[float, float]:
    """Re(c2) / omega for the eigenvector in `form`, and an estimate of its error at this point."""
    h: Manifold = {(1, 0): form.q, (2, 0): form.h20 / 2, (1, 1): form.h11}
    trials = list(_higher_terms(system, point, _on_rays(h, 1), _on_rays(h, 2)))
    values = _c2(system, point, omega, form, h, trials).real / omega
    # Wide spacings leave the reach of the Taylor series, and narrow ones drown in rounding.
    changes = np.nan_to_num(np.abs(np.diff(values)), nan=np.inf)
    rounding = np.array([np.abs(form.p) @ trial.rounding / omega for trial in trials[1:-1]])
    errors = np.maximum(changes[:-1], changes[1:]) + rounding
    best = int(np.argmin(errors))
    return float(values[best + 1]), float(errors[best])


def _c2(
    system: System,
    point: Array,
    omega: float,
    form: HopfForm,
    h: Manifold,
    trials: list[_HigherTerms],
) -> Array:
    """One value for each estimate of D and E."""
    q, p, c1, n = form.q, form.p, form.c1, system.n
    jacobian, hessian, h = system.jacobian(point), system.hessian(point), dict(h)

    def solve(order: int, terms: Array) -> Array:
        """Adds the terms of this order to the manifold, and gives them on the rays."""
        harmonics = np.fft.fft(terms, axis=0) / len(_ANGLES)
        for j in range((order + 1) // 2, 4):
            k = order - j
            known = ((j - 1) * c1 + (k - 1) * c1.conjugate()) * h.get((j - 1, k - 1), 0)
            # The added term picks, of the resonant equation's solutions, the one with p h = 0.
            resonant = omega * np.outer(q, p) * (j - k == 1)
            matrix = 1j * omega * (j - k) * np.eye(n) - jacobian + resonant
            h[j, k] = np.linalg.solve(matrix, harmonics[j - k] - known)
        return _on_rays(h, order)

    u, v = _on_rays(h, 1), _on_rays(h, 2)
    b_u, b_v = (np.array([hessian.along(ray)[:, :n] for ray in rays]) for rays in (u, v))
    x3 = solve(3, np.einsum("aij,aj->ai", b_u, v) + system.cubic(point, u) / 6)
    fourth = np.einsum("aij,aj->ai", b_u, x3) + np.einsum("aij,aj->ai", b_v, v) / 2
    fourth += _mixed_cubic(system, point, u, v) / 2
    fifth = np.einsum("aij,aj->ai", b_v, x3)
    fifth += (_mixed_cubic(system, point, u, x3) + _mixed_cubic(system, point, v, u)) / 2
    values = []
    for trial in trials:
        x4 = solve(4, fourth + trial.fourth)
        terms = fifth + trial.fifth + np.einsum("aij,aj->ai", b_u, x4)
        first_harmonic = np.exp(-1j * _ANGLES) @ terms / len(_ANGLES)
        values.append(p @ (first_harmonic - (2 * c1 + c1.conjugate()) * h[2, 1]))
    return np.array(values)


def _on_rays(h: Manifold, order: int) -> Array:
    """The coefficient of r^order on each ray. `h` lists only the terms with j >= k."""
    waves = [
        (1 if j == k else 2) * np.outer(np.exp(1j * (j - k) * _ANGLES), vector).real
        for (j, k), vector in h.items()
        if j + k == order
    ]
    return np.sum(waves, axis=0)


def _mixed_cubic(system: System, point: Array, a: Array, b: Array) -> Array:
    """C(a, a, b) for each row, by polarisation. Both are made equally long, so neither is lost."""
    size_a, size_b = (np.abs(rows).max() or 1.0 for rows in (a, b))
    a, b = a / size_a, b / size_b
    plus, minus, alone = np.split(system.cubic(point, np.vstack([a + b, a - b, b])), 3)
    return (plus - minus - 2 * alone) / 6 * size_a**2 * size_b


def _higher_terms(system: System, point: Array, u: Array, v: Array) -> Iterator[_HigherTerms]:
    """For ever narrower spacings. Every u lies in one plane, so three lines in it are enough."""
    cosine, sine = np.cos(_ANGLES)[:, None], np.sin(_ANGLES)[:, None]
    along, across = u[0], u[len(u) // 4]
    spacings = _SPACINGS / np.abs(u).max()

    def cubics(shift: Array) -> Array:
        moved = point + np.append(shift, np.zeros(len(point) - system.n))
        return np.array([system.cubic(moved, u), _mixed_cubic(system, moved, u, v)])

    centre, slopes, bends = cubics(0 * along), [], []
    for line in (along, across, along + across):
        ahead, behind = (
            np.array([cubics(s * line) for s in side]) for side in (spacings, -spacings)
        )
        slopes.append((ahead - behind) / (2 * spacings[:, None, None, None]))
        bends.append((ahead + behind - 2 * centre)[:, 0] / spacings[:, None, None] ** 2)
    d = cosine * slopes[0] + sine * slopes[1]
    e = cosine**2 * bends[0] + sine**2 * bends[1] + sine * cosine * (bends[2] - bends[0] - bends[1])
    fourth, fifth = d[:, 0] / 24, d[:, 1] / 6 + e / 120
    blur = _ROUNDINGS * (EPSILON + system.equations.derivative_error) * np.abs(centre).max(axis=1)
    for last in range(len(_RICHARDSON), len(spacings) + 1):
        window, spacing = slice(last - len(_RICHARDSON), last), spacings[last - 1]
        yield _HigherTerms(
            np.tensordot(_RICHARDSON, fourth[window], 1),
            np.tensordot(_RICHARDSON, fifth[window], 1),
            blur[0] / (120 * spacing**2) + blur[1] / (6 * spacing),
        )
