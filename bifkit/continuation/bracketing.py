"""A zero of a function of one variable. scipy.optimize takes longer to import than a diagram."""

import math
from collections.abc import Callable

from bifkit.continuation.corrector import NoSolution
from bifkit.rounding import ROUNDING


def bracketed_root(function: Callable[[float], float], precision: float) -> float:
    """A zero between 0 and 1, by Chandrupatla's method. It is one of the points evaluated."""
    # The zero lies between the newest point a and b; c is the point dropped last.
    a, b = 0.0, 1.0
    at_a, at_b = float(function(a)), float(function(b))
    if not (at_a <= 0 <= at_b or at_b <= 0 <= at_a):
        raise NoSolution
    share = at_a / (at_a - at_b) if at_a and math.isfinite(at_a - at_b) else 0.5
    while at_a and at_b and abs(b - a) > precision + ROUNDING:
        margin = 0.5 * (precision + ROUNDING) / abs(b - a)
        point = a + min(max(share, margin), 1 - margin) * (b - a)
        value = float(function(point))
        if math.isnan(value):
            raise NoSolution
        if (value > 0) == (at_a > 0):
            c, at_c = a, at_a
        else:
            c, at_c, b, at_b = b, at_b, a, at_a
        a, at_a = point, value
        place, height = (a - b) / (c - b), (at_a - at_b) / (at_c - at_b)
        share = 0.5
        # Inverse quadratic interpolation, where it is monotonic through the three points.
        if height * height < place and (1 - height) * (1 - height) < 1 - place:
            share = at_a / (at_b - at_a) * at_c / (at_b - at_c)
            share += (c - a) / (b - a) * at_a / (at_c - at_a) * at_b / (at_c - at_b)
    return a if abs(at_a) < abs(at_b) else b
