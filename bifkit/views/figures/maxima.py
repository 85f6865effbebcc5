"""A family of cycles as the curves of all its local maxima."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.arc import Arc
from bifkit.cycles.problem import problem_of
from bifkit.results.branch import Branch, Stretch
from bifkit.results.internals import junctions_of, traced_of

# Samples along an arc, and in a mesh interval. Ripples below this share of the span are noise.
_ALONG_ARC, _IN_INTERVAL, _RIPPLE = 4, 32, 1e-5


def curves_of_maxima(branch: Branch, stretch: Stretch, state: str) -> Iterator[tuple[Array, Array]]:
    """The k-th highest maxima form a curve, for as long as their number stays the same."""
    first, last = junctions_of(stretch)
    arcs, index = traced_of(branch).arcs[first:last], branch.model.states.index(state)
    places = [(arc, k / _ALONG_ARC) for arc in arcs for k in range(_ALONG_ARC)] + [(arcs[-1], 1.0)]
    before: tuple[float, Array] | None = None
    for _, run in groupby(
        (_maxima(*place, index) for place in places), lambda found: len(found[1])
    ):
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


def _maxima(arc: Arc, share: float, index: int) -> tuple[float, Array]:
    problem, z = problem_of(arc.start), arc.guess(share) if arc.length else arc.start.z
    orbit, system = problem.orbit(z), problem.system
    positions = np.arange(_IN_INTERVAL * problem.intervals) / _IN_INTERVAL
    values = system.model_states(orbit.at_positions(positions))[:, index]
    levels = np.round((values - values.min()) / (_RIPPLE * np.ptp(values) or 1.0))
    (changes,) = np.nonzero(levels != np.roll(levels, 1))
    steps = levels[changes]
    peaks = changes[(steps > np.roll(steps, 1)) & (steps > np.roll(steps, -1))]
    return float(z[-1] * system.scale[-1]), np.sort(values[peaks] if len(peaks) else values[:1])
