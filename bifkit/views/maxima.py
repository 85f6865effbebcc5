"""A family of cycles as the curves of all its local maxima."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from bifkit.arrays import Array
from bifkit.results.branch import Branch, Stretch
from bifkit.views.heights import Sample, finely, samples_along

# Ripples below this share of the span are noise.
_RIPPLE = 1e-5


def curves_of_maxima(branch: Branch, stretch: Stretch, state: str) -> Iterator[tuple[Array, Array]]:
    """The k-th highest maxima form a curve, for as long as their number stays the same."""
    samples = (_maxima(sample, state) for sample in samples_along(branch, stretch))
    before: tuple[float, Array] | None = None
    for _, run in groupby(samples, lambda found: len(found[1])):
        values, heights = map(np.array, zip(*run, strict=True))
        for curve in heights.T:
            if before is None:
                yield values, curve
                continue
            # A maximum that has just appeared begins in mid-air, and the others carry on.
            nearest = before[1][np.argmin(np.abs(before[1] - curve[0]))]
            carries_on = np.abs(heights[0] - nearest).min() == abs(curve[0] - nearest)
            lead = (before[0], nearest) if carries_on else (values[0], curve[0])
            yield np.append(lead[0], values), np.append(lead[1], curve)
        before = values[-1], heights[-1]


def _maxima(sample: Sample, state: str) -> tuple[float, Array]:
    value, system, orbit = sample
    values = finely(system, orbit)[1][:-1, system.names.index(state)]
    levels = np.round((values - values.min()) / (_RIPPLE * np.ptp(values) or 1.0))
    (changes,) = np.nonzero(levels != np.roll(levels, 1))
    steps = levels[changes]
    peaks = changes[(steps > np.roll(steps, 1)) & (steps > np.roll(steps, -1))]
    return value, np.sort(values[peaks] if len(peaks) else values[:1])
