"""Krawczyk's test along a curve: that a box holds exactly one arc of solutions of F(z) = 0.

F has one equation fewer than unknowns, and one coordinate z_k = c_k + t runs along the arc. Let
A be F' with the row e_k added, C be near its inverse, and s be the last column of C. Then
z = c + s t + e solves F = 0 exactly where e = -C F(c) + (I - C A)(s t + e), for some A on the box.
If that maps all |e| <= E into its interior, there is one solution for each t, and no other.
"""

from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.rounding import ROUNDING
from bifkit.validation.proofs.diagrams.curves import Curves
from bifkit.validation.proofs.intervals.arithmetic import UNDERFLOW, Intervals, up, where
from bifkit.validation.proofs.intervals.matrices import reach

# A box that fails is widened so often, to this multiple of what it needed.
_WIDENINGS, _WIDER = 5, 1.5
# With a larger defect on its diagonal, no wider box will pass.
_HOPELESS = 0.7
_NEWTON_STEPS = 8


class Arcs(NamedTuple):
    """Each `box` holds one arc and no other solution. Rows that are not proved have no bounds.

    The arc lies in `hull`, and its derivative by the running coordinate in `tangent`.
    """

    box: Intervals
    hull: Intervals
    tangent: Intervals


def enclosed_arcs(
    curves: Curves, centres: Array, running: Array, spans: Intervals, least: Array
) -> Arcs:
    """Over `spans` of the `running` coordinates, in boxes that reach `least` beyond the tangent."""
    is_running = np.eye(curves.size, dtype=bool)[running]
    half = (spans - centres[is_running]).size[:, None]
    at_centres = curves.linearised(Intervals.of(centres))
    inverse = at_centres.inverse(running)
    slope, newton = inverse[:, :, -1], at_centres.after(inverse)[0].size
    # The part of C A - I that is the same on every box.
    fixed = Intervals.of(slope[:, :, None] * is_running[:, None]) - np.eye(curves.size)
    run = up(np.abs(slope) * half)
    room = np.maximum(least, _WIDER * newton) + ROUNDING * np.abs(centres) + UNDERFLOW
    needed, turning = np.full((2, *centres.shape), np.nan)
    trying = np.flatnonzero(np.isfinite(room + run).all(axis=1))
    for _ in range(_WIDENINGS):
        if not len(trying):
            break
        radius = up(run + room)[trying]
        on_boxes = curves.linearised(Intervals.around(centres[trying], radius))
        spread = (on_boxes.after(inverse[trying])[1] + fixed[trying]).size
        drift = reach(spread, radius)
        image = up(newton[trying] + drift)
        fits = (image < room[trying]).all(axis=1)
        needed[trying[fits]], turning[trying[fits]] = image[fits], drift[fits]
        may_fit = ~fits & (spread.diagonal(0, 1, 2) < _HOPELESS).all(axis=1)
        trying = trying[may_fit]
        room[trying] = np.maximum(room[trying], _WIDER * image[may_fit])

    def with_spans(radius: Array) -> Intervals:
        boxes = where(is_running, spans[:, None], Intervals.around(centres, radius))
        return boxes.only_where(np.isfinite(needed))

    # The tangent z' solves z' = s + (I - C A) z', which the same E bounds once divided by t.
    tangent = Intervals.around(slope, up(turning / half))
    return Arcs(with_spans(up(run + room)), with_spans(up(run + needed)), tangent)


def enclosed_points(curves: Curves, guesses: Array, running: Array, sizes: Array) -> Intervals:
    """The solution that Newton's method reaches with the running coordinate held, if any."""
    points, moving = guesses.copy(), np.arange(len(guesses))
    held = guesses[moving, running]
    for _ in range(_NEWTON_STEPS):
        if not len(moving):
            break
        at_points = curves.linearised(Intervals.of(points[moving]))
        steps = at_points.after(at_points.inverse(running[moving]))[0]
        points[moving] -= steps.middle
        moving = moving[(np.abs(steps.middle) > steps.radius + ROUNDING * sizes).any(axis=1)]
    points[np.arange(len(points)), running] = held
    least = np.broadcast_to(ROUNDING * sizes, points.shape)
    return enclosed_arcs(curves, points, running, Intervals.of(held), least).hull
