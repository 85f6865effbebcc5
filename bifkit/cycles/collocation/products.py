"""Eigenvalues of a long product of matrices, as logarithms, each to its own relative accuracy.

Multiplying out loses every eigenvalue 1e16 below the largest, and overflows. So only runs of
factors that stay well conditioned are multiplied. Orthogonal iteration round the rest then splits
the product into diagonal blocks, each holding eigenvalues of like size.
"""

import itertools

import numpy as np
from scipy.linalg.lapack import dgeqrf, dorgqr

from bifkit.arrays import Array
from bifkit.rounding import SIGNIFICANT, TINY

_SPREAD = np.log(1e5)
_MOST_SWEEPS = 30


def log_eigenvalues(factors: Array, negligible: float = -np.inf) -> Array:
    """Of factors[-1] @ ... @ factors[0]. A negative eigenvalue has the imaginary part pi.

    Logarithms below `negligible` come out below it, but need not be exact.
    """
    if factors.shape[1] <= 1:
        return _block_logarithms(factors) if factors.shape[1] else np.empty(0, complex)
    factors, scale = _merged_while_well_conditioned(factors)
    if len(factors) == 1:
        return _block_logarithms(factors) + scale
    # Starting from the dominant directions of the plain product saves sweeps.
    values, vectors = np.linalg.eig(_scaled_product(factors)[0])
    order = np.argsort(-np.abs(values), kind="stable")
    basis = _orthonormal(np.where(values.imag < 0, vectors.imag, vectors.real)[:, order])
    for _ in range(_MOST_SWEEPS):
        bases = [basis]
        for factor in factors:
            bases.append(_orthonormal(factor @ bases[-1]))
        basis = bases[-1]
        frames = np.array([*bases[:-1], bases[0]])
        triangular = np.roll(frames[:-1], -1, axis=0).swapaxes(1, 2) @ factors @ frames[:-1]
        uncoupled = _blocks(bases[0].T @ basis)
        blocks = [_block_logarithms(triangular[:, block, block]) for block in uncoupled]
        floors = [max(block.real.min(), negligible - scale) for block in blocks]
        if all(b.real.max() - floor < _SPREAD for b, floor in zip(blocks, floors, strict=True)):
            break
    return np.concatenate(blocks) + scale


def _merged_while_well_conditioned(factors: Array) -> tuple[Array, float]:
    singular = np.maximum(np.linalg.svd(factors, compute_uv=False), TINY)
    factors = factors / singular[:, :1, None]
    runs = np.cumsum(np.log(singular[:, 0] / singular[:, -1])) // _SPREAD
    # Identity factors pad every run to one length, so that all are multiplied at once.
    _, firsts, run, lengths = np.unique(runs, True, True, True)
    padded = np.empty((lengths.max(), len(firsts), *factors.shape[1:]))
    padded[:] = np.eye(factors.shape[1])
    padded[np.arange(len(factors)) - firsts[run], run] = factors
    return plain_product(padded), float(np.log(singular[:, 0]).sum())


def plain_product(factors: Array) -> Array:
    while len(factors) > 1:
        factors = _paired(factors)
    return factors[0]


def _paired(factors: Array) -> Array:
    even = len(factors) // 2 * 2
    return np.concatenate([factors[1:even:2] @ factors[:even:2], factors[even:]])


def _scaled_product(factors: Array) -> tuple[Array, float]:
    scale = 0.0
    while len(factors) > 1:
        sizes = np.maximum(np.abs(factors).max(axis=(1, 2), keepdims=True), TINY)
        scale += float(np.log(sizes).sum())
        factors = _paired(factors / sizes)
    return factors[0], scale


def _block_logarithms(factors: Array) -> Array:
    if factors.shape[1] == 1:
        negative = np.count_nonzero(factors < 0) % 2
        size = np.log(np.maximum(np.abs(factors), TINY)).sum()
        return np.array([size + 1j * np.pi * negative])
    product, scale = _scaled_product(factors)
    values = np.linalg.eigvals(product).astype(complex)
    return np.log(np.where(values == 0, TINY, values)) + scale


def _orthonormal(matrix: Array) -> Array:
    reflectors, scales, _, _ = dgeqrf(matrix)
    return dorgqr(reflectors, scales)[0]


def _blocks(overlap: Array) -> list[slice]:
    """The diagonal blocks that one trip round the product has left uncoupled."""
    size = len(overlap)
    cuts = [0, *(i for i in range(1, size) if np.abs(overlap[i:, :i]).max() < SIGNIFICANT), size]
    return [slice(first, last) for first, last in itertools.pairwise(cuts)]
