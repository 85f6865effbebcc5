"""The condition on the Floquet multipliers that defines each curve of cycles.

Everything is in terms of exponents, the logarithms of the multipliers other than the trivial one.
"""

import numpy as np

from bifkit.arrays import Array
from bifkit.curves.equilibria.spectra import matched_indices
from bifkit.cycles.points import CycleBifurcation
from bifkit.rounding import NOISE_MARGIN

# The multiplier that is critical on a curve of this kind.
_REAL = {"LPC": 1.0, "PD": -1.0}
# The real multipliers beside the trivial one, and how many pairs lie on the unit circle.
_MULTIPLIERS = {
    "R1": ((1, 1), 0),
    "R2": ((-1, -1), 0),
    "LPPD": ((1, -1), 0),
    "LPNS": ((1,), 1),
    "PDNS": ((-1,), 1),
    "NSNS": ((), 2),
    "CPC": ((1,), 0),
    "GPD": ((-1,), 0),
    **dict.fromkeys(("CH", "R3", "R4"), ((), 1)),
}
# How far a multiplier may lie off at a located point. A double one splits by the root of this.
_MULTIPLIER_ERROR = 1e-4
# Larger exponents are cut off here, so that products of multipliers stay finite.
_LARGEST_EXPONENT = 30.0
# A double multiplier splits by up to this many times the root of the error.
_SPLITTING = 3


def multipliers(exponents: Array) -> Array:
    return np.exp(np.minimum(exponents.real, _LARGEST_EXPONENT) + 1j * exponents.imag)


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
    """Zero on the curve, and smooth even where two multipliers collide.

    It is log |mu1 mu2| on NS, and else the product of (mu -+ 1) / sqrt(|mu|^2 + 1).
    """
    if kind == "NS":
        return float(exponents[critical(kind, exponents, cosine)].real.sum())
    if len(exponents) == 1:
        return float(exponents[0].real)
    values = multipliers(exponents)
    return float(np.prod((values - _REAL[kind]) / np.hypot(np.abs(values), 1.0)).real)


def pair_cosine(exponents: Array, cosine: float) -> float:
    """The mean of the critical pair. Beyond 1 or -1 the pair is real: a neutral saddle cycle."""
    return float(multipliers(exponents[critical("NS", exponents, cosine)]).mean().real)


def has_its_multipliers(point: CycleBifurcation) -> bool:
    (real, pairs), (exponents, noise) = _MULTIPLIERS[point.kind], point.node.spectrum
    values, blur = multipliers(exponents), _MULTIPLIER_ERROR + noise
    double = len(set(real)) < len(real)
    allowed = _SPLITTING * np.sqrt(blur) if double else NOISE_MARGIN * blur
    matched = matched_indices(real, values, allowed)
    if matched is None:
        return False
    is_complex = np.abs(exponents.imag) % np.pi > 0
    on_circle = is_complex & (np.abs(exponents.real) <= NOISE_MARGIN * blur)
    return int(np.delete(on_circle, matched).sum()) >= 2 * pairs
