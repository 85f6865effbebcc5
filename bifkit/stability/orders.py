"""The stability of a fractional system: no root of det(diag(s^q) - A) has a positive real part.

With equal orders that is Matignon's condition on the eigenvalues, |arg| > q pi / 2. With unequal
ones (Deng, Li and Lu), Newton's method finds the roots in log s, and the argument principle checks
their number, so the orders need not be rational.

A root s gives the rate r exp(i arg s), where r is the size of s^q. That has the sign of the root's
real part, and passes zero at a fold as an eigenvalue does. Eigenvalues with no root on the
principal sheet give negative rates.
"""

import math

import numpy as np

from bifkit.arrays import Array, finite
from bifkit.continuation.problem import Spectrum
from bifkit.rounding import ENTRY_ROUNDING, EPSILON, HALF_PRECISION, ROUNDING, SIGNIFICANT, TINY
from bifkit.stability.matrices import OrderMatrix
from bifkit.stability.roots import (
    MOST_SAMPLES,
    Roots,
    Uncounted,
    merged,
    newton_roots,
    newton_steps_at,
    turning,
    with_conjugates,
    within_blocks,
)

# The first grid of starts has this spacing in log s. It is halved at most so often.
_SPACING, _HALVINGS = 0.8, 3
# The contour lies just inside the principal sheet, at no round angle.
_EDGE = 0.987 * np.pi
# The contour keeps this factor clear of where roots can lie.
_CLEARANCE = 3.0
# A root stands for an eigenvalue only if the logarithms of their sizes are this close.
_MOST_MISFIT = 4.0


def order_roots(matrix: OrderMatrix, plain: Spectrum) -> Roots:
    """`plain` holds the eigenvalues of the Jacobian."""
    if np.ptp(matrix.orders) > ROUNDING:
        return _with_unequal_orders(matrix, plain)
    order, sizes = matrix.orders[0], np.abs(plain.rates)
    angles = np.angle(plain.rates) / order
    return _as_roots(sizes, angles, np.log(sizes) / order, plain.noise / min(order, 1.0))


def _as_roots(sizes: Array, angles: Array, heights: Array, noise: Array) -> Roots:
    """`heights` are the logarithms of the roots' moduli."""
    turns = np.where(np.abs(angles) < _EDGE, np.exp(1j * angles), -1.0)
    return Roots.sorted(sizes * turns, noise, finite(np.exp(heights) * turns.imag))


def _with_unequal_orders(whole: OrderMatrix, plain: Spectrum) -> Roots:
    jacobian = whole.jacobian * within_blocks(whole.jacobian != 0)
    matrix, moduli = OrderMatrix(jacobian, whole.orders), np.abs(plain.rates)
    if not jacobian.any():
        return Roots.sorted(*plain)
    logarithms, is_complete = _principal_roots(matrix)
    rows = (
        np.abs(jacobian).max(axis=1, keepdims=True) + np.abs(matrix.powers(logarithms))[..., None]
    )
    vectors = np.abs(np.linalg.svd(matrix.at(logarithms) / rows)[2][:, -1])
    sizes = np.linalg.norm(vectors * np.abs(matrix.powers(logarithms)), axis=1)
    rootless, noise = list(range(len(moduli))), []
    for size in sizes:
        misfits = np.abs(np.log((moduli + TINY) / size))
        alike = [index for index in rootless if misfits[index] < _MOST_MISFIT]
        nearest = min(alike or range(len(moduli)), key=misfits.__getitem__)
        rootless = [index for index in rootless if index != nearest or not alike]
        noise.append(plain.noise[nearest] + ENTRY_ROUNDING * size)
    # A root too small to be sought may be unstable.
    unsought = _CLEARANCE**2 * SIGNIFICANT * np.linalg.norm(jacobian)
    of_rootless = np.maximum(plain.noise, moduli * (moduli < unsought))[rootless]
    # Two roots that are conjugates get the same noise, so that they get the same sign.
    twins = logarithms[:, None] == logarithms.conj()
    roots = _as_roots(
        np.append(sizes, moduli[rootless]),
        np.append(logarithms.imag, [np.pi] * len(rootless)),
        np.append(logarithms.real, [0.0] * len(rootless)),
        np.append((twins * noise).max(axis=1, initial=0.0), of_rootless) / matrix.orders.min(),
    )
    return roots if is_complete else roots.marked(Uncounted)


def _principal_roots(matrix: OrderMatrix) -> tuple[Array, bool]:
    """The logarithms of the roots, and whether the count bears them out.

    At a root, some |s^q| is at most the Jacobian's largest singular value, and some at least its
    smallest.
    """
    singular = np.linalg.svd(matrix.jacobian, compute_uv=False)
    least = max(singular[-1], SIGNIFICANT * singular[0])
    low = (np.log(least / _CLEARANCE) / matrix.orders).min()
    high = (np.log(singular[0] * _CLEARANCE) / matrix.orders).max()
    # Beside a fold, the smallest root is known no better than the determinant.
    blur = max(HALF_PRECISION, EPSILON * singular[0] / least)
    spacing, roots = _SPACING / matrix.orders.max(), np.empty(0, complex)
    for _ in range(_HALVINGS + 1):
        count = min(math.ceil((high - low) / spacing) + 1, MOST_SAMPLES)
        along, up = np.linspace(low, high, count), np.linspace(0, _EDGE, 2 + int(_EDGE / spacing))
        starts = (along[:, None] + 1j * up).ravel()
        reach = 2 * max(along[1] - along[0], up[1])
        starts = starts[np.abs(newton_steps_at(matrix, starts)) < reach]
        roots = merged(matrix, roots, newton_roots(matrix, starts, 1.0, 2 * reach, blur), 1.0, blur)
        known = with_conjugates(roots)
        inside = known[(np.abs(known.imag) < _EDGE) & (low < known.real) & (known.real < high)]
        sides = 1j * np.linspace(0, _EDGE, 2 + 4 * len(singular))
        path = np.concatenate([high + sides, along[::-1] + 1j * _EDGE, low + sides[::-1]])
        if abs(turning(matrix, path, known) / np.pi - len(inside)) < 0.5:
            return inside, True
        spacing, low = spacing / 2, low + spacing * (least > singular[-1])
    return inside, False
