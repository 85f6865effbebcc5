"""The check that a codimension-2 point has the spectrum that its name claims.

A test function can vanish for another reason than the one sought: the real part of a pair is zero
for the curve's own pair too. So every point is checked afresh, without its defining system.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from bifkit.arrays import EPSILON, Array, fixed_random
from bifkit.continuation.newton import NoSolution
from bifkit.curves.multipliers import multipliers
from bifkit.cycles.points import CycleFinding
from bifkit.equilibria.findings import Finding

# How many real eigenvalues are zero, and how many pairs are imaginary.
_EIGENVALUES = {
    "CP": (1, 0),
    "DBP": (1, 0),
    "BT": (2, 0),
    "ZZ": (2, 0),
    "GH": (0, 1),
    "ZH": (1, 1),
    "HH": (0, 2),
}
# The real multipliers beside the trivial one, and how many pairs lie on the unit circle.
_MULTIPLIERS = {
    "R1": ((1, 1), 0),
    "R2": ((-1, -1), 0),
    "LPPD": ((1, -1), 0),
    "LPNS": ((1,), 1),
    "PDNS": ((-1,), 1),
    "NSNS": ((), 2),
}
# A few random samples can understate a scatter, but hardly by this factor.
_MARGIN = 30
_SAMPLES = 4
# The roundings in an entry of the Jacobian.
_ROUNDING = 10 * EPSILON
# How far a multiplier may lie off at a located point. A double one splits by the root of this.
_MULTIPLIER_ERROR = 1e-4


def check_spectrum(point: Finding | CycleFinding) -> None:
    """Raises NoSolution unless each critical value of its kind is there, and none counts twice."""
    if not (_has_eigenvalues(point) if isinstance(point, Finding) else _has_multipliers(point)):
        raise NoSolution


def places_within_error(point: Finding) -> Iterator[Array]:
    """A few z that the point could be as well. A state that is exactly zero stays on its face."""
    on_face = np.append(point.z[: point.system.n] == 0, np.zeros(len(point.system.ranges), bool))
    reach = np.where(on_face, 0.0, point.error + EPSILON * np.abs(point.z))
    for signs in fixed_random().uniform(-1, 1, (_SAMPLES, len(point.z))):
        yield point.z + signs * reach


def frequencies_of(point: Finding) -> list[float]:
    return [value for name, value in point.details.items() if name.startswith("omega")]


def _has_eigenvalues(point: Finding) -> bool:
    (zeros, pairs), frequencies = _EIGENVALUES[point.kind], frequencies_of(point)
    eigenvalues, blur = _eigenvalues_with_blur(point)
    claimed = [0j] * zeros + [sign * 1j * omega for omega in frequencies for sign in (1, -1)]
    matched = _matched(claimed, eigenvalues, _MARGIN * blur)
    if matched is None or len(frequencies) != pairs:
        return False
    # A double zero that rounding has split is no imaginary pair.
    return all(abs(eigenvalues[i].imag) > blur[i] for i in matched[zeros:])


def _eigenvalues_with_blur(point: Finding) -> tuple[Array, Array]:
    """How far each moves within the point's error. That allows for stiffness and double roots."""
    system, random = point.system, fixed_random()
    eigenvalues = np.linalg.eigvals(np.nan_to_num(system.jacobian(point.z)))
    blur = _ROUNDING * np.abs(eigenvalues)
    for z in places_within_error(point):
        jacobian = np.nan_to_num(system.jacobian(z))
        rows = np.abs(jacobian).max(axis=1) + system.typical_rates
        noise = (_ROUNDING + system.equations.derivative_error) * rows[:, None]
        moved = np.linalg.eigvals(jacobian + noise * random.standard_normal(jacobian.shape))
        blur = np.maximum(blur, np.abs(eigenvalues[:, None] - moved).min(axis=1))
    return eigenvalues, blur


def _has_multipliers(point: CycleFinding) -> bool:
    (real, pairs), (exponents, noise) = _MULTIPLIERS[point.kind], point.node.spectrum
    values, blur = multipliers(exponents), _MULTIPLIER_ERROR + noise
    double = len(set(real)) < len(real)
    matched = _matched(real, values, 3 * np.sqrt(blur) if double else _MARGIN * blur)
    if matched is None:
        return False
    on_circle = (np.abs(exponents.real) <= _MARGIN * blur) & (np.abs(exponents.imag) % np.pi > 0)
    return int(np.delete(on_circle, matched).sum()) >= 2 * pairs


def _matched(claimed: Sequence[complex], values: Array, tolerances: Array) -> list[int] | None:
    """For each claimed value the index of one that agrees with it, all different."""
    indices: list[int] = []
    for value in claimed:
        misfits = np.abs(values - value) / np.maximum(tolerances, np.finfo(float).tiny)
        misfits[indices] = np.inf
        if not misfits.min(initial=np.inf) <= 1:
            return None
        indices.append(int(np.argmin(misfits)))
    return indices
