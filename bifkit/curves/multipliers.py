"""The condition on the Floquet multipliers that defines each curve of cycles.

Everything is in terms of exponents, the logarithms of the multipliers other than the trivial one.
"""

import numpy as np

from bifkit.arrays import Array

# The multiplier that is critical on a curve of this kind.
_REAL = {"LPC": 1.0, "PD": -1.0}


def multipliers(exponents: Array) -> Array:
    return np.exp(np.minimum(exponents.real, 30.0) + 1j * exponents.imag)


def critical(kind: str, exponents: Array, cosine: float) -> Array:
    """The indices of the critical exponents. On NS, those with an angle near arccos(cosine)."""
    values = multipliers(exponents)
    if kind in _REAL:
        return nearest(exponents, _REAL[kind], 1)
    if kind != "NS":
        return np.empty(0, int)
    first, second = np.triu_indices(len(values), 1)
    product, mean = values[first] * values[second], (values[first] + values[second]) / 2
    best = np.argmin(np.abs(product - 1) + np.abs(mean - cosine))
    return np.array([first[best], second[best]])


def nearest(exponents: Array, multiplier: float, count: int) -> Array:
    angles = np.abs(exponents.imag) - (np.pi if multiplier < 0 else 0.0)
    return np.argsort(np.hypot(exponents.real, angles))[:count]


def mismatch(kind: str, exponents: Array, cosine: float) -> float:
    """Zero on the curve, and smooth even where two multipliers collide."""
    if kind == "NS":
        return float(exponents[critical(kind, exponents, cosine)].real.sum())
    if len(exponents) == 1:
        return float(exponents[0].real)
    values = multipliers(exponents)
    return float(np.prod((values - _REAL[kind]) / np.hypot(np.abs(values), 1.0)).real)


def pair_cosine(exponents: Array, cosine: float) -> float:
    """The mean of the critical pair. Beyond 1 or -1 the pair is real: a neutral saddle cycle."""
    return float(multipliers(exponents[critical("NS", exponents, cosine)]).mean().real)
