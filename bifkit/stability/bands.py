"""Where a band of growing wavenumbers opens or closes on the whole line, along a step.

The two edges of a band are neutral wavenumbers. As it closes they meet and turn complex, so it is
enough to count the complex ones.
"""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise

import numpy as np

from bifkit.arrays import Array
from bifkit.model.operators import Extension
from bifkit.rounding import DERIVED_ZERO
from bifkit.stability.diffusion import neutral_squares, peak_near, without_negative_diffusion
from bifkit.stability.matrices import DiffusionMatrix
from bifkit.stability.roots import Perturbation
from bifkit.system.system import System

# The shares of a step at which the count is taken, and the share to which a change is narrowed.
_SHARES, _NARROWED = (0.0, 1 / 3, 2 / 3, 1.0), 1e-7

# From a share of the step to the matrix there, and the k^2 of a band to leave out.
Along = Callable[[float], tuple[DiffusionMatrix, float]]


def has_bands(system: System) -> bool:
    return system.extension is Extension.DIFFUSION and not system.model.length


def band_onsets(along: Along) -> Iterator[tuple[float, Perturbation]]:
    """Each with its share of the step."""

    @cache
    def squares(s: float) -> tuple[Array, Array]:
        matrix, own = along(s)
        return neutral_squares(without_negative_diffusion(matrix), own)

    for kind in (0, 1):
        waiting = list(pairwise(_SHARES))
        while waiting:
            low, high = waiting.pop()
            first, last = (squares(s)[kind] for s in (low, high))
            first, last = first[first.imag > 0], last[last.imag > 0]
            if len(first) == len(last):
                continue
            if high - low > _NARROWED:
                waiting += pairwise((low, (low + high) / 2, high))
                continue
            pairs = max(first, last, key=len)
            square = float(pairs[np.argmin(pairs.imag / np.abs(pairs))].real)
            if peak := peak_near(along(low)[0], square, oscillates=bool(kind)):
                yield low, peak


def distance_to_onset(along: Along, length: float) -> float:
    """By the secant, how far beyond a step of this length two neutral wavenumbers meet."""
    first, last = (_least_gap(*along(s)) for s in (0.0, 1.0))
    return length * last / (first - last) if DERIVED_ZERO < last < first < np.inf else np.inf


def _least_gap(matrix: DiffusionMatrix, own: float) -> float:
    """Squared and relative, so that it falls linearly as they meet."""
    least = np.inf
    for roots in neutral_squares(without_negative_diffusion(matrix), own):
        roots = roots[roots.real > 0]
        i, j = np.triu_indices(len(roots), 1)
        gaps = np.abs(roots[i] - roots[j]) / (np.abs(roots[i]) + np.abs(roots[j]))
        least = min(least, gaps[gaps**2 > DERIVED_ZERO].min(initial=np.inf) ** 2)
    return least
