"""The check that a codimension-2 point has the spectrum that its name claims.

A test function can vanish for another reason than the one sought: the real part of a pair is zero
for the curve's own pair too. So every point is checked afresh, without its defining system.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from bifkit.arrays import Array
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.equilibria.spectrum import eigenvalue_for
from bifkit.equilibria.unit_circle import FLIP
from bifkit.rounding import ENTRY_ROUNDING, EPSILON, NOISE_MARGIN
from bifkit.sampling import fixed_random

# How many real eigenvalues are zero, how many multipliers are -1, and how many pairs are critical.
CRITICAL = {
    **dict.fromkeys(("CP", "DBP", "ZT"), (1, 0, 0)),
    **dict.fromkeys(("BT", "ZZ", "R1"), (2, 0, 0)),
    **dict.fromkeys(("GH", "CH", "R3", "R4", "TH"), (0, 0, 1)),
    **dict.fromkeys(("ZH", "LPNS", "BPNS"), (1, 0, 1)),
    **dict.fromkeys(("HH", "NSNS"), (0, 0, 2)),
    **dict.fromkeys(("LPPD", "BPPD"), (1, 1, 0)),
    **dict.fromkeys(("R2", "PDPD"), (0, 2, 0)),
    "TT": (0, 0, 0),
    "GPD": (0, 1, 0),
    "PDNS": (0, 1, 1),
}
_SAMPLES = 4


def places_within_error(point: Bifurcation) -> Iterator[Array]:
    """A few z that the point could be as well. A state that is exactly zero stays on its face."""
    on_face = np.append(point.z[: point.system.n] == 0, np.zeros(len(point.system.ranges), bool))
    radius = np.where(on_face, 0.0, point.error + EPSILON * np.abs(point.z))
    for signs in fixed_random().uniform(-1, 1, (_SAMPLES, len(point.z))):
        yield point.z + signs * radius


def frequencies_of(point: Bifurcation) -> list[float]:
    return [value for name, value in point.details.items() if name.startswith(("omega", "angle"))]


def has_its_eigenvalues(point: Bifurcation) -> bool:
    """Whether each critical value of its kind is there, and none counts twice."""
    (zeros, flips, pairs), frequencies = CRITICAL[point.kind], frequencies_of(point)
    eigenvalues, blur = _eigenvalues_with_blur(point)
    rates = (sign * 1j * omega for omega in frequencies for sign in (1, -1))
    claimed = [0j] * zeros + [FLIP] * flips + [eigenvalue_for(point.system, r) for r in rates]
    matched = matched_indices(claimed, eigenvalues, NOISE_MARGIN * blur)
    if matched is None or len(frequencies) != pairs:
        return False
    # A double zero that rounding has split is no imaginary pair.
    return all(abs(eigenvalues[i].imag) > blur[i] for i in matched[zeros + flips :])


def _eigenvalues_with_blur(point: Bifurcation) -> tuple[Array, Array]:
    """How far each moves within the point's error. That allows for stiffness and double roots."""
    system, random = point.system, fixed_random()
    eigenvalues = np.linalg.eigvals(np.nan_to_num(system.jacobian(point.z)))
    blur = ENTRY_ROUNDING * np.abs(eigenvalues)
    for z in places_within_error(point):
        jacobian = np.nan_to_num(system.jacobian(z))
        rows = np.abs(jacobian).max(axis=1) + system.typical_rates
        noise = (ENTRY_ROUNDING + system.equations.derivative_error) * rows[:, None]
        moved = np.linalg.eigvals(jacobian + noise * random.standard_normal(jacobian.shape))
        blur = np.maximum(blur, np.abs(eigenvalues[:, None] - moved).min(axis=1))
    return eigenvalues, blur


def matched_indices(
    claimed: Sequence[complex], values: Array, tolerances: Array
) -> list[int] | None:
    """For each claimed value the index of one that agrees with it, all different."""
    indices: list[int] = []
    for value in claimed:
        misfits = np.abs(values - value) / np.maximum(tolerances, np.finfo(float).tiny)
        misfits[indices] = np.inf
        if not misfits.min(initial=np.inf) <= 1:
            return None
        indices.append(int(np.argmin(misfits)))
    return indices
