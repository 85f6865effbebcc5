"""Step limits that keep growth rates from crossing zero and back unseen."""

import math

from bifkit.arrays import norm
from bifkit.continuation.arc import Arc


def distances_to_zero(arc: Arc) -> list[float]:
    """By the secant: how far beyond the arc each real part reaches zero."""
    before, after = arc.start.spectrum, arc.end.spectrum
    # In the norm of the next step, which may differ from that of the last.
    length = norm((arc.end.z - arc.start.z) * arc.end.weights)
    columns = before.rates.real, after.rates.real, before.noise, after.noise
    distances = []
    for first, last, first_noise, last_noise in zip(*(c.tolist() for c in columns), strict=True):
        fall = abs(first) - abs(last)
        closing = first * last > 0 and first_noise + last_noise < fall < math.inf
        clear = abs(last) > 1e4 * last_noise
        distances.append(length * abs(last) / fall if closing and clear else math.inf)
    return distances


def safe_step(arc: Arc) -> float:
    """The longest next step that cannot hide a pair of crossings.

    It passes the nearest predicted zero by half. A real part that dips across zero and back is
    convex on its way there, so the secant falls short and the steps close in on the dip. Two rates
    that come from opposite sides would leave the count unchanged, so they are approached until
    one is clearly first.
    """
    nearest = [math.inf, math.inf]
    for distance, rate in zip(distances_to_zero(arc), arc.end.spectrum.rates.tolist(), strict=True):
        nearest[rate.real > 0] = min(nearest[rate.real > 0], distance)
    first, opposed = sorted(nearest)
    return first * (1.5 if opposed > 3 * first else 0.6)
