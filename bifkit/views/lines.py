"""The lines of a diagram in one state, for a figure or a page."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.problem import Node
from bifkit.results.branch import Branch, Stretch
from bifkit.results.diagram import Diagram
from bifkit.results.nouns import in_terms_for, noun_for, stability_word
from bifkit.results.polylines import polyline
from bifkit.results.solutions import sample
from bifkit.rounding import NEGLIGIBLE
from bifkit.scales import Scale
from bifkit.views.heights import Drawn, curves_of_points, first_cycles
from bifkit.views.limits import LogHeights, extremes, is_zero
from bifkit.views.maxima import curves_of_maxima
from bifkit.views.seams import Seams
from bifkit.views.steps import steps_in
from bifkit.views.style import BRANCH_COLOURS, SUBHARMONIC_COLOURS, tinted

# Lines this close, as a share of the height, look like one.
_OVERLAP = 1e-3
# The many unstable curves of a cascade have this share of the colour, lest they bury what attracts.
_FAINT = 0.5
_AXIS_SAMPLES = 201
Axis = Callable[[Any], Array]


class Lines(NamedTuple):
    """Of one stretch. Each curve has columns for x and y. An equilibrium is not `drawn`."""

    branch: Branch
    stretch: Stretch
    drawn: Drawn | None
    words: str
    colour: str
    # Its place in a legend.
    rank: tuple[bool, int, bool]
    curves: list[Array]
    # Columns for x, and for the least and the greatest value.
    envelope: Array


def lines_of(
    diagram: Diagram,
    state: str,
    on_axis: Axis = np.asarray,
    maxima: bool = False,
    log_x: bool = False,
    heights: LogHeights | None = None,
) -> Iterator[Lines]:
    """`heights` is given for a logarithmic axis."""
    if not diagram.branches:
        return
    model, cycles, dashed = diagram.model, first_cycles(diagram), list[tuple[Array, Array]]()
    upright = heights.scale if heights else Scale(*extremes(diagram, state))
    scales = [Scale(*axis_limits(diagram, on_axis), log_x), upright]
    seams = Seams.of(model, [None, state])
    laps = {label: steps_in(cycle) for label, cycle in cycles.items() if model.forcing_period}
    for branch in diagram.branches:
        cycle, lap = cycles.get(branch.label), laps.get(branch.label, 1)
        drawn = Drawn.of(cycle, state, maxima) if cycle else None
        noun = noun_for(cycle) if cycle else in_terms_for(model, branch.kind)
        place = min(sorted({1, *laps.values()}).index(lap), len(SUBHARMONIC_COLOURS))
        for stretch in branch.stretches:
            words = f"{stability_word(stretch.stable)} {noun}"
            words += f" ({drawn.value})" if drawn else ""
            colour = BRANCH_COLOURS[branch.kind]
            if place:
                is_named = place < len(SUBHARMONIC_COLOURS)
                words = f"subharmonic 1/{lap}" if is_named else "longer subharmonics"
                colour = SUBHARMONIC_COLOURS[place - 1]
            if drawn and drawn.has_many_curves and not stretch.stable:
                colour = tinted(colour, _FAINT)
            curves = []
            rows = _envelope(diagram, stretch, state, on_axis, scales)
            if heights and is_zero(diagram, branch, stretch, state):
                rows[:, 1:] = 0.0
            for x, y in _curves(branch, stretch, state, drawn, on_axis, rows):
                curve = np.column_stack([x, y])
                curve = curve if drawn is Drawn.WHOLE_TURN else seams.cut(curve)
                curve[:, 1] = heights.shown(curve[:, 1]) if heights else curve[:, 1]
                if not stretch.stable and drawn not in (Drawn.MAXIMA, Drawn.POINTS):
                    across, up = map(Scale.shares, scales, curve.T)
                    curve[np.isnan(not_yet_dashed(across, up, dashed, 1.0)), 1] = np.nan
                curves.append(curve)
            rank = bool(drawn), place, not stretch.stable
            yield Lines(branch, stretch, drawn, words, colour, rank, curves, rows)


def axis_limits(diagram: Diagram, on_axis: Axis) -> tuple[float, float]:
    """A definition need not be monotonic, so its extremes are sought all along the range."""
    (ends,) = diagram.ranges.values()
    passed = on_axis(np.linspace(*ends, _AXIS_SAMPLES))
    reached = passed[np.isfinite(passed)]
    return (float(reached.min()), float(reached.max())) if len(reached) else ends


def _envelope(
    diagram: Diagram, stretch: Stretch, state: str, on_axis: Axis, scales: list[Scale]
) -> Array:
    index = diagram.model.states.index(state)

    def measure(node: Node) -> list[float]:
        (value,), least, _, greatest, _ = sample(node)
        return [float(on_axis(value)), least[index], greatest[index]]

    return polyline(stretch, measure, [*scales, scales[1]])


def _curves(
    branch: Branch, stretch: Stretch, state: str, drawn: Drawn | None, on_axis: Axis, rows: Array
) -> list[tuple[Array, Array]]:
    if drawn is Drawn.MAXIMA:
        return [(on_axis(values), y) for values, y in curves_of_maxima(branch, stretch, state)]
    if drawn and drawn.is_by_points:
        values, points = curves_of_points(branch, stretch, state)
        return [(on_axis(values), y) for y in points]
    return [(rows[:, 0], y) for y in rows.T[2 if drawn in (None, Drawn.PEAK) else 1 :]]


def not_yet_dashed(x: Array, y: Array, dashed: list[tuple[Array, Array]], height: float) -> Array:
    """Blanks what lies on an earlier dashed line, as two of them out of step would look solid.

    `height` is that of the whole plot. The line is then added to the list.
    """
    hidden = np.zeros(len(x), bool)
    for other_x, other_y in dashed:
        order = np.argsort(other_x)[: np.count_nonzero(~np.isnan(other_x))]
        beneath = np.interp(x, other_x[order], other_y[order], left=np.nan, right=np.nan)
        hidden |= np.abs(beneath - y) <= _OVERLAP * height
    # An upright line, such as a canard, is no function of x and hides nothing.
    if np.nanmax(x) - np.nanmin(x) > NEGLIGIBLE * np.nanmax(np.abs(x)):
        dashed.append((x, y))
    # Its neighbours stay, so that a mere crossing leaves no gap.
    padded = np.pad(hidden, 1, mode="edge")
    return np.where(padded[:-2] & hidden & padded[2:], np.nan, y)
