"""Step limits that keep growth rates from crossing zero and back unseen."""

import math
from collections.abc import Callable

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.continuation.arc import Arc

# A real part is approached until it is within this many times its noise.
_CLEAR = 100.0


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
        clear = abs(last) > _CLEAR * last_noise
        distances.append(length * abs(last) / fall if closing and clear else math.inf)
    return distances


def safe_step(arc: Arc, earlier: Arc | None = None) -> float:
    """The longest next step that cannot hide a pair of crossings.

    It passes the nearest predicted zero by half. A real part that dips across zero and back is
    convex on its way there, so the secant falls short and the steps close in on the dip. Two rates
    that come from opposite sides would leave the count unchanged, so they are approached until
    one is clearly first. With the arc before this one, it also heeds rates that swerve.
    """
    nearest = [math.inf, math.inf]
    for distance, rate in zip(distances_to_zero(arc), arc.end.spectrum.rates.tolist(), strict=True):
        nearest[rate.real > 0] = min(nearest[rate.real > 0], distance)
    first, opposed = sorted(nearest)
    swerving = _distance_by_parabola(earlier, arc) if earlier else math.inf
    if swerving < 0.5 * first:
        return 0.6 * swerving
    return first * (1.5 if opposed > 3 * first else 0.6)


def _distance_by_parabola(earlier: Arc, arc: Arc) -> float:
    """How far beyond the arc a real part that bends towards zero would reach it.

    That is how a branch returns to the one that it came from, and a long step would change over.
    """
    nearest, (one, two) = math.inf, (earlier.length, arc.length)
    rates = (node.spectrum.rates.real.tolist() for node in (earlier.start, arc.start, arc.end))
    for first, middle, last, noise in zip(*rates, arc.end.spectrum.noise.tolist(), strict=False):
        if first * last > 0 and middle * last > 0 and _CLEAR * noise < abs(last) < math.inf:
            rise, last_rise = abs(middle) - abs(first), abs(last) - abs(middle)
            bend = (rise / one - last_rise / two) / (one + two)
            if bend * one * two > 10 * noise:
                slope = last_rise / two - bend * two
                root = math.sqrt(slope * slope + 4 * bend * abs(last))
                nearest = min(nearest, (slope + root) / (2 * bend))
    return nearest


def may_hide_crossings(arc: Arc, rates_at: Callable[[Array], Array]) -> bool:
    """Whether a real part that changes much on the arc also bends enough to cross zero unseen."""
    before, after = arc.start.spectrum, arc.end.spectrum
    first, last = before.rates.real, after.rates.real
    (changing,) = (np.abs(last - first) > 0.2 * np.abs(last + first)).nonzero()
    if not len(changing):
        return False
    first, last, noise = first[changing], last[changing], (before.noise + after.noise)[changing]
    for share in (1 / 3, 2 / 3):
        chord = first + share * (last - first)
        clearance = np.minimum(np.abs(chord), np.abs(last))
        allowed = np.where(first * last > 0, 0.4 * clearance, 0.06 * np.abs(last - first))
        bend = rates_at(arc.guess(share)).real[changing] - chord
        if (np.abs(bend) > allowed + 0.1 * _CLEAR * noise).any():
            return True
    return False
