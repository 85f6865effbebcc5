"""Step limits that keep growth rates from crossing zero and back unseen."""

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.continuation.arc import Arc


def distances_to_zero(arc: Arc) -> tuple[Array, Array]:
    """By the secant: how far beyond the arc each real part reaches zero, and from which side."""
    before, after = arc.start.spectrum, arc.end.spectrum
    first, last = before.rates.real, after.rates.real
    fall = np.abs(first) - np.abs(last)
    closing = (first * last > 0) & (fall > before.noise + after.noise) & np.isfinite(fall)
    closing &= np.abs(last) > 1e4 * after.noise
    distances = np.full(len(last), np.inf)
    # In the norm of the next step, which may differ from that of the last.
    length = norm((arc.end.z - arc.start.z) * arc.end.weights)
    distances[closing] = length * np.abs(last[closing]) / fall[closing]
    return distances, np.sign(last)


def safe_step(arc: Arc) -> float:
    """The longest next step that cannot hide a pair of crossings.

    It passes the nearest predicted zero by half. A real part that dips across zero and back is
    convex on its way there, so the secant falls short and the steps close in on the dip. Two rates
    that come from opposite sides would leave the count unchanged, so they are approached until
    one is clearly first.
    """
    distances, sides = distances_to_zero(arc)
    if not len(distances):
        return np.inf
    first = int(np.argmin(distances))
    opposed = distances[sides != sides[first]].min(initial=np.inf)
    return float(distances[first] * (1.5 if opposed > 3 * distances[first] else 0.6))
