"""Step limits that keep growth rates from crossing zero and back unseen."""

import math
from collections.abc import Callable

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.continuation.arc import Arc
from bifkit.continuation.problem import Spectrum

# A rate is approached until it is within this many times its noise. A real one stops further
# off: it touches zero at a pitchfork, where the branch itself is lost in rounding.
_CLEAR_IF_REAL, _CLEAR_IF_COMPLEX = 1e4, 100.0
# Multiples of the distance to a zero: to pass it, to stop short, and for a rival to be far behind.
OVERSHOOT, _UNDERSHOOT, _FAR_BEHIND = 1.5, 0.6, 3
# A rate is examined if it changes by this share. A bend counts above this share of its blur.
_CHANGING, _VISIBLE = 0.2, 0.1
# The bend allowed: as a share of the clearance from zero, or of a change that crosses zero.
_BEND, _BEND_ACROSS = 0.4, 0.06
# The parameter has all but stopped at this share of its speed at the ends.
_STOPPED = 0.3


def blur_of(spectrum: Spectrum) -> Array:
    """How near to zero each rate is approached."""
    return spectrum.noise * np.where(spectrum.rates.imag, _CLEAR_IF_COMPLEX, _CLEAR_IF_REAL)


def distances_to_zero(arc: Arc) -> list[float]:
    """By the secant: how far beyond the arc each real part reaches zero."""
    before, after = arc.spectra
    # In the norm of the next step, which may differ from that of the last.
    length = norm((arc.end.z - arc.start.z) * arc.end.weights)
    columns = before.rates.real, after.rates.real, before.noise + after.noise, blur_of(after)
    distances = []
    for first, last, noise, blur in zip(*(column.tolist() for column in columns), strict=True):
        fall = abs(first) - abs(last)
        closing = first * last > 0 and noise < fall < math.inf and abs(last) > blur
        distances.append(length * abs(last) / fall if closing else math.inf)
    return distances


def safe_step(arc: Arc, earlier: Arc | None = None) -> float:
    """The longest next step that cannot hide a pair of crossings.

    It passes the nearest predicted zero by half. A real part that dips across zero and back is
    convex on its way there, so the secant falls short and the steps close in on the dip. Two rates
    that come from opposite sides would leave the count unchanged, so they are approached until
    one is clearly first. With the arc before this one, it also heeds rates that swerve.
    """
    nearest = [math.inf, math.inf]
    for distance, rate in zip(
        distances_to_zero(arc), arc.end.spectrum.rates.tolist(), strict=False
    ):
        nearest[rate.real > 0] = min(nearest[rate.real > 0], distance)
    first, opposed = sorted(nearest)
    swerving = _distance_by_parabola(earlier, arc) if earlier else math.inf
    if swerving < 0.5 * first:
        return _UNDERSHOOT * swerving
    return first * (OVERSHOOT if opposed > _FAR_BEHIND * first else _UNDERSHOOT)


def _distance_by_parabola(earlier: Arc, arc: Arc) -> float:
    """How far beyond the arc a real part that bends towards zero would reach it.

    That is how a branch returns to the one that it came from, and a long step would change over.
    """
    nearest, (one, two) = math.inf, (earlier.length, arc.length)
    rates = (node.spectrum.rates.real.tolist() for node in (earlier.start, arc.start, arc.end))
    for first, middle, last, blur in zip(*rates, blur_of(arc.end.spectrum).tolist(), strict=False):
        if first * last > 0 and middle * last > 0 and blur < abs(last) < math.inf:
            rise, last_rise = abs(middle) - abs(first), abs(last) - abs(middle)
            bend = (rise / one - last_rise / two) / (one + two)
            if bend * one * two > _VISIBLE * blur:
                slope = last_rise / two - bend * two
                root = math.sqrt(slope * slope + 4 * bend * abs(last))
                nearest = min(nearest, (slope + root) / (2 * bend))
    return nearest


def may_hide_crossings(arc: Arc, rates_at: Callable[[Array], Array]) -> bool:
    """Whether a real part that changes much on the arc also bends enough to cross zero unseen."""
    before, after = arc.spectra
    first, last = before.rates.real, after.rates.real
    (changing,) = (np.abs(last - first) > _CHANGING * np.abs(last + first)).nonzero()
    if not len(changing):
        return False
    first, last, blur = (
        first[changing],
        last[changing],
        (blur_of(before) + blur_of(after))[changing],
    )
    for share in (1 / 3, 2 / 3):
        chord = first + share * (last - first)
        clearance = np.minimum(np.abs(chord), np.abs(last))
        allowed = np.where(first * last > 0, _BEND * clearance, _BEND_ACROSS * np.abs(last - first))
        reals = rates_at(arc.guess(share)).real
        bend = np.where(changing < len(reals), reals.take(changing, mode="clip") - chord, 0.0)
        if (np.abs(bend) > allowed + _VISIBLE * blur).any():
            return True
    return False


def may_hide_folds(arc: Arc, least_slope: float) -> bool:
    """Whether the parameter moves one way at both ends, but all but stops or turns in between."""
    first, *inner, last = (arc.direction(s)[-1] for s in (0.0, 1 / 3, 2 / 3, 1.0))
    slowest = min(abs(first), abs(last))
    if first * last <= 0 or slowest * arc.start.weights[-1] < least_slope:
        return False
    return min(slope * math.copysign(1.0, first) for slope in inner) < _STOPPED * slowest
