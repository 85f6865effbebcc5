"""The eigenvalues at an equilibrium, and how far rounding can have moved their real parts."""

import cmath
import math

import numpy as np
from scipy.linalg.lapack import dgeev, dggev

from bifkit.arrays import Array, finite
from bifkit.continuation.problem import Spectrum
from bifkit.model.operators import Extension
from bifkit.rounding import (
    ENTRY_ROUNDING,
    EPSILON,
    ERROR_MARGIN,
    HALF_PRECISION,
    NOISE_MARGIN,
    ROUNDING,
    SAMPLE_MARGIN,
    TINY,
)
from bifkit.sampling import FEW_SAMPLES, fixed_random, fixed_uniform
from bifkit.stability.delays import delay_roots
from bifkit.stability.diffusion import diffusion_roots
from bifkit.stability.matrices import DelayMatrix, DiffusionMatrix, OrderMatrix, with_finite_slopes
from bifkit.stability.orders import order_roots
from bifkit.stability.roots import Perturbation, Roots
from bifkit.system.system import System

# A real part this many times the bound for the whole matrix needs no bound of its own.
_CLEAR = 1e3
# Eigenvalues that span this ratio are too far apart for the QR algorithm to keep the small ones.
_WIDE_SPREAD = 1e6
# Changes are magnified by this before they are measured, so that rounding does not hide them.
_MAGNIFIED = 16.0
# Where a slope is 0/0, its limit is sought this far off, and must agree this well from all sides.
_BESIDE, _ONE_LIMIT = 1e-13, 1e-9
# Sizes that differ by this factor lie in different clusters.
_GAP = 1.1
# So many random changes of the entries show how far an eigenvalue moves.
_SHAKES = 3
# A multiplier that passes zero has no logarithm there, and would hold up the steps for nothing.
_FASTEST_DECAY = -2.0


def spiralling(eigenvalues: Array) -> Array:
    """Which of them are complex by more than rounding."""
    return np.abs(eigenvalues.imag) > HALF_PRECISION * np.abs(eigenvalues)


def spectrum_at(system: System, z: Array, blur: float = 0.0) -> Spectrum:
    """The growth rates at an equilibrium z whose position is uncertain by `blur`."""
    if system.extension:
        return roots_at(system, z, blur).spectrum
    spectrum = _eigenvalues_at(system, z, blur)
    if not system.is_map:
        return spectrum
    rates = growth_rates(system, spectrum.rates)
    rates.real = np.maximum(rates.real, _FASTEST_DECAY)
    return Spectrum.sorted(rates, spectrum.noise * np.exp(-rates.real))


def roots_at(system: System, z: Array, blur: float = 0.0, own_square: float = 0.0) -> Roots:
    """With delays, orders or diffusion. See `diffusion_roots` for `own_square`."""
    plain = _eigenvalues_at(system, z, blur)
    if np.isinf(plain.noise).all():
        return Roots.sorted(*plain)
    if system.has_delays:
        share = ENTRY_ROUNDING + SAMPLE_MARGIN * blur
        return delay_roots(DelayMatrix.of(system, z), system.typical_rates, share)
    if system.extension is Extension.ORDERS:
        return order_roots(OrderMatrix.of(system, z), plain)
    return diffusion_roots(DiffusionMatrix.of(system, z), plain, own_square)


def perturbation_near(system: System, z: Array, rate: complex) -> Perturbation:
    """The one that has about this rate in the spectrum."""
    if not system.extension:
        return Perturbation(abs(rate.imag))
    roots = roots_at(system, z)
    return roots.perturbation(int(np.argmin(np.abs(roots.spectrum.rates - rate))))


def eigenvalues_at(system: System, z: Array) -> Array:
    """With no estimate of their noise. With delays, the rightmost roots."""
    if system.has_delays:
        return roots_at(system, z).spectrum.rates
    return np.linalg.eigvals(system.jacobian(z))


def jacobian_spectrum(system: System, z: Array) -> Spectrum:
    """That of the ODE, whatever else decides stability."""
    return _eigenvalues_at(system, z, 0.0)


def growth_rates(system: System, eigenvalues: Array) -> Array:
    """From eigenvalues of the rates' Jacobian. For a map: the logarithms of the multipliers."""
    if not system.is_map:
        return eigenvalues
    # Adding zero gives a negative multiplier the angle pi, and never minus pi.
    multipliers = 1 + eigenvalues + 0j
    return np.log(np.where(multipliers == 0, TINY, multipliers))


def eigenvalue_for(system: System, rate: complex) -> complex:
    """The inverse of `growth_rates`."""
    return cmath.exp(rate) - 1 if system.is_map else rate


def multipliers_at(system: System, z: Array) -> Array:
    """Of a fixed point, by falling modulus."""
    multipliers = _eigenvalues_at(system.images, z, 0.0).rates
    return multipliers[np.argsort(-np.abs(multipliers), kind="stable")]


def eigenvectors_for(system: System, z: Array, eigenvalues: Array) -> Array:
    """A column for each of these, which for a map are multipliers. NaN where there is no slope."""
    # It takes a quarter of a second to load, and few come here.
    from scipy.optimize import linear_sum_assignment

    if system.has_delays:
        vectors = np.linalg.svd(DelayMatrix.of(system, z).at(eigenvalues))[2].conj()
        # The copies of a repeated root take one null vector each.
        repeats = np.tril(np.isclose(eigenvalues[:, None], eigenvalues, HALF_PRECISION, 0.0), -1)
        ranks = np.maximum(system.n - 1 - repeats.sum(axis=1), 0)
        return np.asarray(vectors[np.arange(len(eigenvalues)), ranks].T)
    system = system.images if system.is_map else system
    square: Array | None = system.jacobian(z)
    if not np.isfinite(system.jacobian(z)).all():
        square = limiting_jacobian(system, z)
    if square is None:
        return np.full((system.n, len(eigenvalues)), np.nan)
    values, vectors = np.linalg.eig(square)
    if (separated := system.separated) is not system:
        slow = separated.jacobian(z), separated.mass
        values, vectors = _with_slow_ones_mended(values, vectors, *slow)
    return vectors[:, linear_sum_assignment(np.abs(eigenvalues[:, None] - values) ** 2)[1]]


def _eigenvalues_at(system: System, z: Array, blur: float) -> Spectrum:
    n = system.n
    jacobian = system.linearised(z)[1]
    if n > 1 and 0 < sum(sorted(map(abs, z[:n].tolist()))[:2]) < ROUNDING:
        # Beside a point where a ratio of two states is 0/0, rounding would choose the slopes.
        at_zero = system.linearised(np.where(np.abs(z) < ROUNDING, 0.0, z))[1]
        jacobian = at_zero if np.isnan(at_zero.diagonal()).any() else jacobian
    square = jacobian[:, :n]
    rows = np.maximum.reduce(np.abs(square), axis=1) + system.typical_rates
    if not math.isfinite(sum(rows.tolist())):
        return _with_infinite_slopes(system, z, square)
    share = ENTRY_ROUNDING + SAMPLE_MARGIN * blur + system.equations.derivative_error
    noise = SAMPLE_MARGIN * share * max(rows.tolist())
    real, imaginary, *_ = dgeev(square, compute_vl=False, compute_vr=False)
    if min(np.abs(real).tolist()) >= _CLEAR * noise and system.separated is system:
        return Spectrum.sorted(real + 1j * imaginary, noise)
    eigenvalues, each = _entry_by_entry(system, z, square, blur)
    return Spectrum.sorted(eigenvalues, np.fmin(each, NOISE_MARGIN * noise))


def _entry_by_entry(system: System, z: Array, square: Array, blur: float) -> tuple[Array, Array]:
    """Errors E in the entries move an eigenvalue by at most |left| E |right|.

    That does not depend on the units, and in a stiff model a slow eigenvalue feels only the errors
    of the slow rows.
    """
    separated = system.separated
    matrix, mass = separated.jacobian(z), separated.mass
    errors = _entry_errors(separated, z, matrix, blur)
    eigenvalues, right = np.linalg.eig(square)
    sizes = np.abs(eigenvalues)
    if separated is not system or sizes.max() > _WIDE_SPREAD * np.sort(sizes)[:2].max():
        eigenvalues, right = _with_slow_ones_mended(eigenvalues, right, matrix, mass)
    try:
        left = np.linalg.inv(mass @ right)
    except np.linalg.LinAlgError:
        left = np.full(right.shape, np.inf)
    residual = np.abs((left * (matrix @ right - mass @ right * eigenvalues).T).sum(axis=1))
    noise = ((np.abs(left) @ errors) * np.abs(right).T).sum(axis=1) + SAMPLE_MARGIN * residual
    if (noise < np.abs(eigenvalues.real)).all():
        return eigenvalues, noise
    # The bound is infinite at a repeated eigenvalue with one eigenvector, as in a chain of equal
    # rates. So the entries are also shaken, to see how far each eigenvalue really moves.
    moved = np.zeros(len(noise))
    for signs in fixed_uniform(-1, 1, (_SHAKES, *errors.shape)):
        shaken = matrix + _MAGNIFIED * errors * signs
        rough = np.linalg.eig(np.linalg.solve(mass, shaken))
        others = _with_slow_ones_mended(rough.eigenvalues, rough.eigenvectors, shaken, mass)[0]
        moved = np.maximum(moved, np.abs(eigenvalues[:, None] - others).min(axis=1))
    observed = SAMPLE_MARGIN * moved + ERROR_MARGIN * errors.diagonal().min()
    return eigenvalues, np.fmin(noise, observed)


def _entry_errors(system: System, z: Array, matrix: Array, blur: float) -> Array:
    """From rounding in each entry, and from the uncertainty of z."""
    shift = SAMPLE_MARGIN * (blur * np.maximum(np.abs(z), 1.0) * (z != 0) + EPSILON * np.abs(z))
    shift *= fixed_uniform(1, 2, (len(z),))
    change = finite(np.abs(system.jacobian(z + _MAGNIFIED * shift) - matrix))
    # Terms may have cancelled on the diagonal, as they do where a population begins to grow.
    sizes = np.abs(matrix) + np.diag(system.typical_rates)
    inexact = system.equations.derivative_error * sizes.max(axis=1, keepdims=True)
    return ENTRY_ROUNDING * sizes + inexact + change / _MAGNIFIED


def _with_slow_ones_mended(
    eigenvalues: Array, right: Array, matrix: Array, mass: Array
) -> tuple[Array, Array]:
    """The small eigenvalues from the pencil with its rows balanced, in which they are the large."""
    rows = np.abs(matrix).max(axis=1, keepdims=True)
    if not (rows.all() and np.isfinite(rows).all()):
        return eigenvalues, right
    real, imaginary, divisors, _, vectors, *_ = dggev(
        matrix / rows, mass / rows * rows.min(), compute_vl=False
    )
    slow = (real + 1j * imaginary) / divisors * rows.min()
    if len(upper := np.flatnonzero(imaginary > 0)):
        # A pair's vector comes as its real and its imaginary part.
        vectors = vectors.astype(complex)
        vectors[:, upper] += 1j * vectors[:, upper + 1]
        vectors[:, upper + 1] = vectors[:, upper].conj()
    by_size, slow_by_size = np.argsort(np.abs(eigenvalues)), np.argsort(np.abs(slow))
    # The two lists part at a gap, so that no pair or cluster is split between them.
    sizes = np.abs(eigenvalues[by_size])
    middle = math.sqrt(sizes[-1] * rows.min())
    gaps = np.flatnonzero((sizes[1:] > _GAP * sizes[:-1]) & (sizes[1:] > middle))
    if not len(gaps) or not np.isfinite(slow[taken := slow_by_size[: gaps[0] + 1]]).all():
        return eigenvalues, right
    slow, kept = slow[taken], by_size[gaps[0] + 1 :]
    # LAPACK scales the two of a pair separately, and they must be exact conjugates.
    for lower in np.flatnonzero(slow.imag < 0):
        slow[lower] = slow[np.argmin(np.abs(slow - slow[lower].conjugate()))].conjugate()
    return np.append(slow, eigenvalues[kept]), np.hstack([vectors[:, taken], right[:, kept]])


def _with_infinite_slopes(system: System, z: Array, square: Array) -> Spectrum:
    """A root such as sqrt(x) at x = 0 acts like a very steep slope. 0/0 leaves stability open."""
    if (limit := limiting_jacobian(system, z)) is not None:
        return Spectrum.sorted(np.linalg.eigvals(limit), _ONE_LIMIT * np.abs(limit).max())
    if np.isnan(square.diagonal()).any():
        return Spectrum(np.zeros(len(square), complex), np.full(len(square), np.inf))
    size = np.abs(finite(square)).max() or 1.0
    return Spectrum.sorted(np.linalg.eigvals(with_finite_slopes(square)), HALF_PRECISION * size)


def limiting_jacobian(system: System, z: Array) -> Array | None:
    """The Jacobian where its formula is 0/0 but has one limit, as for x sqrt(x^2 + y^2) at 0."""
    n = system.n
    offsets = _BESIDE * fixed_random().uniform(-1, 1, (FEW_SAMPLES, n))
    points = np.tile(z, (len(offsets), 1))
    points[:, :n] += np.where(system.box[0, :n] == 0, np.abs(offsets), offsets)
    jacobians = system.jacobian(points)
    agree = np.ptp(jacobians, axis=0).max() <= _ONE_LIMIT * np.abs(jacobians).max() < np.inf
    return jacobians.mean(axis=0) if agree else None
