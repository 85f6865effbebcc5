"""The stability of a uniform equilibrium against every wavenumber k: that of A - k^2 D.

It can change only at the k^2 where that matrix has the eigenvalue 0, or two that sum to 0. Both
are the eigenvalues of a pencil, so no wavenumber is sampled and no narrow band is missed.
"""

import numpy as np
from scipy.linalg import eigvals

from bifkit.arrays import Array
from bifkit.continuation.problem import Spectrum
from bifkit.rounding import ENTRY_ROUNDING, NEGLIGIBLE, SAMPLE_MARGIN
from bifkit.stability.matrices import DiffusionMatrix
from bifkit.stability.roots import Patterned, Perturbation, Roots

# On an interval, the modes up to this one are followed one by one.
MOST_MODES = 200
# So many decaying rates of the other modes are listed.
_DECAYING = 4
# A pair of roots this near the real axis is a double root that rounding has split.
_REAL = 1e-6
# A growth rate is compared with its values this share of k^2 to either side.
_ASIDE = 1e-3


def diffusion_roots(matrix: DiffusionMatrix, plain: Spectrum, own_square: float = 0.0) -> Roots:
    """`plain` is the Jacobian's spectrum. A band that peaks at `own_square` does not count."""
    matrix = without_negative_diffusion(matrix)
    noise = plain.noise.max() + SAMPLE_MARGIN * ENTRY_ROUNDING * np.abs(matrix.jacobian).max()
    if np.isnan(matrix.fundamental):
        roots, unlisted = Roots.sorted(*plain), 0.0
        if plain.unstable:
            return roots
    else:
        needed = _highest_wavenumber(matrix) / float(matrix.fundamental) + 1
        roots = _by_mode(matrix, plain, int(min(needed, MOST_MODES)), noise)
        if needed <= MOST_MODES:
            return roots
        unlisted = float(MOST_MODES * matrix.fundamental) ** 2
    return roots.marked(Patterned) if _grows(matrix, unlisted, own_square, noise) else roots


def without_negative_diffusion(matrix: DiffusionMatrix) -> DiffusionMatrix:
    """A step may pass the end of a range before it is cut back."""
    return matrix._replace(coefficients=np.maximum(matrix.coefficients, 0.0))


def _highest_wavenumber(matrix: DiffusionMatrix) -> float:
    """Beyond it diffusion dominates every row, once the states are in balanced units."""
    sizes = np.abs(matrix.jacobian)
    sizes[np.diag_indices(len(sizes))] = np.maximum(matrix.jacobian.diagonal(), 0.0)
    if not matrix.coefficients.all():
        return np.inf if matrix.coefficients.any() else 0.0
    return float(np.abs(np.linalg.eigvals(sizes / matrix.coefficients[:, None])).max() ** 0.5)


def _by_mode(matrix: DiffusionMatrix, plain: Spectrum, highest: int, noise: float) -> Roots:
    modes, n = np.arange(1, highest + 1), len(plain.rates)
    squares = (modes * matrix.fundamental) ** 2
    rates = np.linalg.eigvals(matrix.damped(squares)).ravel()
    rounding = noise + ENTRY_ROUNDING * squares * matrix.coefficients.max()
    roots = Roots.sorted(
        np.append(plain.rates, rates),
        np.append(plain.noise, np.repeat(rounding, n)),
        modes=np.repeat(np.arange(highest + 1), n),
    )
    # Down to the last uniform rate, so that a curve in a plane can watch them all.
    wanted = max(roots.spectrum.unstable + _DECAYING, np.flatnonzero(roots.modes == 0)[-1] + 1)
    return roots.only(slice(wanted + 1))


def neutral_squares(matrix: DiffusionMatrix, own_square: float = 0.0) -> tuple[Array, Array]:
    """The k^2, real or not, at which an eigenvalue is zero; and at which two sum to zero.

    The two nearest to `own_square` are left out. Two states have no second kind that matters.
    """
    jacobian, coefficients = matrix.jacobian, matrix.coefficients
    kinds = [_pencil_roots(jacobian, coefficients), np.empty(0, complex)]
    if (n := len(jacobian)) > 2:
        # The bialternate product 2 A (.) I, whose eigenvalues are the sums of two of A's.
        (i, j), unit = np.triu_indices(n, 1), np.eye(n)
        sums = jacobian[i][:, i] * unit[j][:, j] + unit[i][:, i] * jacobian[j][:, j]
        sums -= jacobian[i][:, j] * unit[j][:, i] + unit[i][:, j] * jacobian[j][:, i]
        kinds[1] = _pencil_roots(sums, coefficients[i] + coefficients[j])
    if own_square:
        by_gap = [roots[np.argsort(np.abs(roots - own_square))] for roots in kinds]
        own = np.argmin(
            [abs(roots[1] - own_square) if roots[1:].size else np.inf for roots in by_gap]
        )
        kinds[own] = by_gap[own][2:]
    return kinds[0], kinds[1]


def _pencil_roots(matrix: Array, diagonal: Array) -> Array:
    if diagonal.all():
        roots = np.linalg.eigvals(matrix / diagonal[:, None]) + 0j
    else:
        roots = eigvals(matrix, np.diag(diagonal), check_finite=False)
    roots = roots[np.isfinite(roots)]
    return np.where(np.abs(roots.imag) < _REAL * np.abs(roots), roots.real, roots)


def _grows(matrix: DiffusionMatrix, beyond: float, own_square: float, noise: float) -> bool:
    """Whether any k^2 beyond this fails to decay. One value between two neutral ones decides."""
    if not matrix.coefficients.any():
        return False
    squares = np.concatenate(neutral_squares(matrix, own_square)).real
    least = NEGLIGIBLE * np.abs(matrix.jacobian).max() / matrix.coefficients.max()
    if not len(edges := np.sort(squares[squares > max(beyond, least)])) and not beyond:
        return False
    edges = np.append(beyond, edges)
    tried = np.append((edges[:-1] + edges[1:]) / 2, 2 * edges[-1])
    return bool(np.linalg.eigvals(matrix.damped(tried)).real.max() > -noise)


def peak_near(matrix: DiffusionMatrix, square: float, oscillates: bool) -> Perturbation | None:
    """If the eigenvalue that is nearest the imaginary axis at this k^2 has a maximum there."""
    centre, *sides = np.linalg.eigvals(matrix.damped(square * (1 + _ASIDE * np.array([0, -1, 1]))))
    centre = centre[(centre.imag > 0) if oscillates else (centre.imag == 0)]
    if not (square > 0 and len(centre)):
        return None
    rate = centre[np.argmin(np.abs(centre.real))]
    beside = [side[np.argmin(np.abs(side - rate))].real for side in sides]
    is_neutral = abs(rate.real) < _ASIDE * square * matrix.coefficients.max()
    is_peak = is_neutral and max(beside) < rate.real
    return Perturbation(float(rate.imag), None, square**0.5) if is_peak else None
