"""The second Lyapunov coefficient, from the centre manifold to fifth order.

With x = sum of h[j, k] w^j conj(w)^k and dw/dt = i omega w + c1 w |w|^2 + c2 w |w|^4, each power
gives the linear equation

    (i omega (j - k) - A) h[j, k] = N[j, k] - ((j - 1) c1 + (k - 1) conj(c1)) h[j - 1, k - 1],

where N holds the Taylor coefficients of the nonlinear terms. Those come from the exact Jacobian
along rays w = r exp(i angle), so no tensor of fourth or fifth derivatives is ever formed.
"""

import numpy as np
from numpy.polynomial import chebyshev

from bifkit.arrays import EPSILON, Array
from bifkit.equilibria.normal_forms import HopfForm
from bifkit.model.system import System

_ANGLES = np.linspace(0, 2 * np.pi, 12, endpoint=False)
_RADII = 0.5 ** np.arange(20)
_SAMPLES = chebyshev.chebpts1(20)

Manifold = dict[tuple[int, int], Array]


def second_lyapunov(
    system: System, point: Array, omega: float, form: HopfForm
) -> tuple[float, float]:
    """Re(c2) / omega for the eigenvector in `form`, and an estimate of its error."""
    radii = _RADII / np.linalg.norm(form.q)
    values = np.array([_c2(system, point, omega, form, radius).real / omega for radius in radii])
    # Long rays leave the reach of the Taylor series, and short ones drown in rounding.
    changes = np.nan_to_num(np.abs(np.diff(values)), nan=np.inf)
    linear = np.abs(form.p) @ np.abs(system.jacobian(point)) @ np.abs(form.q) / omega
    rounding = 100 * (EPSILON + system.equations.derivative_error) * linear / radii[1:-1] ** 4
    errors = np.maximum(changes[:-1], changes[1:]) + rounding
    best = int(np.argmin(errors))
    return float(values[best + 1]), float(errors[best])


def _c2(system: System, point: Array, omega: float, form: HopfForm, radius: float) -> complex:
    q, p, c1 = form.q, form.p, form.c1
    jacobian, identity = system.jacobian(point), np.eye(system.n)
    h: Manifold = {(1, 0): q, (2, 0): form.h20 / 2, (1, 1): form.h11}
    for order, powers in ((3, (3, 2)), (4, (3, 2))):
        terms = _nonlinear_terms(system, point, h, order, radius)
        if not np.isfinite(terms).all():
            return complex(np.nan)
        for j in powers:
            k = order - j
            side = terms[j - k] - ((j - 1) * c1 + (k - 1) * c1.conjugate()) * h.get(
                (j - 1, k - 1), 0
            )
            matrix = 1j * omega * (j - k) * identity - jacobian
            # The added term picks, of the resonant equation's solutions, the one with p h = 0.
            h[j, k] = np.linalg.solve(matrix + omega * np.outer(q, p) * (j - k == 1), side)
    terms = _nonlinear_terms(system, point, h, 5, radius)
    return complex(p @ (terms[1] - (2 * c1 + c1.conjugate()) * h[2, 1]))


def _nonlinear_terms(system: System, point: Array, h: Manifold, order: int, radius: float) -> Array:
    """Row m holds N[j, k] for j + k = order and j - k = m. `h` lists only the terms with j >= k."""
    n, r = system.n, radius * _SAMPLES[:, None, None]
    points = np.tile(point, (len(_SAMPLES), len(_ANGLES), 1))
    velocities = np.zeros((*points.shape[:2], n))
    for (j, k), vector in h.items():
        shape = (1 if j == k else 2) * (np.exp(1j * (j - k) * _ANGLES)[:, None] * vector).real
        points[..., :n] += r ** (j + k) * shape
        velocities += (j + k) * r ** (j + k - 1) * shape
    slopes = (system.jacobian(points) - system.jacobian(point)) @ velocities[..., None]
    to_series = np.linalg.inv(chebyshev.chebvander(_SAMPLES, len(_SAMPLES) - 1))
    derivative = chebyshev.chebval(0.0, chebyshev.chebder(to_series, order - 1))
    factorial = np.prod(np.arange(1, order + 1))
    by_angle = np.tensordot(derivative, slopes[..., 0], 1) / (factorial * radius ** (order - 1))
    return np.fft.fft(by_angle, axis=0) / len(_ANGLES)
