"""The lines of a diagram in one state, for a figure or a page."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.model.timing import DISCRETE
from bifkit.model.values import check_known
from bifkit.results.branch import Branch, Stretch
from bifkit.results.cycle import Cycle
from bifkit.results.diagram import Diagram
from bifkit.results.nouns import in_terms_for, noun_for, stability_word
from bifkit.rounding import NEGLIGIBLE
from bifkit.views.heights import Drawn, curves_of_points, heights_of
from bifkit.views.maxima import curves_of_maxima
from bifkit.views.seams import Seams, shown_turn
from bifkit.views.steps import steps_in
from bifkit.views.style import BRANCH_COLOURS, SUBHARMONIC_COLOURS, tinted

# Lines this close, as a share of the height, look like one.
_OVERLAP = 1e-3
# The many unstable curves of a cascade have this share of the colour, lest they bury what attracts.
_FAINT = 0.5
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


def state_to_draw(diagram: Diagram, state: str | None) -> str:
    """By default the first, but no angle that a flow winds round, whose extremes say nothing."""
    model = diagram.model
    if state is not None:
        return check_known(state, model.states, "a state")
    cycles = _first_cycles(diagram).values() if model.angles and model.time != DISCRETE else ()
    return min(model.states, key=lambda name: any(c.winding.get(name) for c in cycles))


def _first_cycles(diagram: Diagram) -> dict[str, Cycle]:
    """By the label of each family."""
    firsts = {branch.label: branch[0] for branch in diagram.branches if branch.kind == "cycle"}
    return {label: cycle for label, cycle in firsts.items() if isinstance(cycle, Cycle)}


def lines_of(
    diagram: Diagram, state: str, on_axis: Axis = np.asarray, maxima: bool = False
) -> Iterator[Lines]:
    model, cycles, dashed = diagram.model, _first_cycles(diagram), list[tuple[Array, Array]]()
    height = np.ptp(extremes(diagram, state)) if diagram.branches else 0.0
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
            for values, y in _curves(branch, stretch, diagram.free[0], state, drawn):
                curve = np.column_stack([on_axis(values), y])
                curve = curve if drawn is Drawn.WHOLE_TURN else seams.cut(curve)
                if not stretch.stable and drawn not in (Drawn.MAXIMA, Drawn.POINTS):
                    curve[:, 1] = not_yet_dashed(curve[:, 0], curve[:, 1].copy(), dashed, height)
                curves.append(curve)
            rank = bool(drawn), place, not stretch.stable
            yield Lines(branch, stretch, drawn, words, colour, rank, curves)


def _curves(
    branch: Branch, stretch: Stretch, parameter: str, state: str, drawn: Drawn | None
) -> list[tuple[Array, Array]]:
    if drawn is Drawn.MAXIMA:
        return list(curves_of_maxima(branch, stretch, state))
    if drawn and drawn.is_by_points:
        values, rows = curves_of_points(branch, stretch, state)
        return [(values, row) for row in rows]
    sides = (stretch.max,) if drawn in (None, Drawn.PEAK) else (stretch.min, stretch.max)
    return [(stretch[parameter], side[state]) for side in sides]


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


def extremes(diagram: Diagram, state: str) -> tuple[float, float]:
    """The least and the greatest value worth showing; the domain, if the state never changes."""
    low, high = cropped_limits(diagram, state) or _span_drawn(diagram, state)
    is_flat = high - low <= NEGLIGIBLE * np.ptp(diagram.domain[state])
    return diagram.domain[state] if is_flat else (low, high)


def cropped_limits(diagram: Diagram, state: str) -> tuple[float, float] | None:
    """The heights to show if a branch runs off to infinity, which would flatten all the rest."""
    if not any(end.reason == "unbounded" for branch in diagram.branches for end in branch.ends):
        return None
    wanted = [
        *diagram.domain[state],
        *(y for p in diagram.points for y in heights_of(p.solution, state)),
    ]
    bottom, top = np.clip(_span_drawn(diagram, state), min(wanted), max(wanted))
    margin = 0.05 * (top - bottom)
    return (float(bottom - margin), float(top + margin)) if margin else None


def _span_drawn(diagram: Diagram, state: str) -> tuple[float, float]:
    values = np.concatenate([side[state] for b in diagram.branches for side in (b.min, b.max)])
    turn = shown_turn(diagram.model, state)
    if turn and not turn[0] <= values.min() <= values.max() <= turn[1]:
        return turn
    return float(values.min()), float(values.max())
