"""The bifurcation diagram as a figure."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bifkit.analysis.orbits import orbit_diagram
from bifkit.arrays import Array
from bifkit.errors import InputError
from bifkit.model.model import Model, symbolic
from bifkit.model.timing import DISCRETE
from bifkit.results.branch import Stretch
from bifkit.results.diagram import Diagram
from bifkit.results.orbits import OrbitDiagram
from bifkit.views.figures.axes import add_legend, axes_or_new
from bifkit.views.figures.marks import draw_marks, label_marks, marks_of
from bifkit.views.figures.orbits import draw_exponent, draw_orbits
from bifkit.views.heights import Drawn
from bifkit.views.lines import Axis, Lines, cropped_limits, lines_of, state_to_draw
from bifkit.views.names import axis_label
from bifkit.views.seams import shown_turn
from bifkit.views.sentences import irregular_noun
from bifkit.views.style import BAND_COLOURS, stability_style

# A definition need not be monotonic, so its extremes are sought all along the range.
_AXIS_SAMPLES = 201


def plot_diagram(
    diagram: Diagram,
    state: str | None = None,
    ax: Axes | None = None,
    against: str | None = None,
    orbits: bool | OrbitDiagram = False,
    exponent: bool = False,
    maxima: bool | None = None,
) -> Axes:
    """Solid where stable and dashed where not. `Drawn` says what stands for a cycle."""
    state, ax = state_to_draw(diagram, state), axes_or_new(ax)
    dots, on_axis = (
        _orbits_for(diagram, orbits, exponent),
        _axis(diagram, against or diagram.free[0]),
    )
    if dots:
        words = f"{'iterates' if diagram.model.time == DISCRETE else 'maxima'} on the attractor"
        beneath = {words: draw_orbits(ax, dots, state, on_axis, colour="0.45")}
    else:
        beneath = _shade_bands(ax, diagram, on_axis)
    legend = draw_diagram(diagram, state, ax, against, bool(dots) if maxima is None else maxima)
    add_legend(draw_exponent(ax, dots, on_axis) if dots else ax, {**legend, **beneath})
    return ax


def _orbits_for(
    diagram: Diagram, orbits: bool | OrbitDiagram, exponent: bool
) -> OrbitDiagram | None:
    if not isinstance(orbits, OrbitDiagram):
        wanted = orbits or exponent
        return orbit_diagram(diagram.model, diagram.ranges, exponent=exponent) if wanted else None
    if (orbits.free, orbits.model.states) != (diagram.free[0], diagram.model.states):
        raise InputError("The orbit diagram has another free parameter or other states.")
    if exponent and orbits.exponents is None:
        raise InputError("This orbit diagram has no exponents. Compute it with exponent=True.")
    return orbits


def _shade_bands(ax: Axes, diagram: Diagram, on_axis: Axis) -> dict[str, Artist]:
    legend: dict[str, Artist] = {}
    for regime in diagram.regimes:
        for kind in regime.others:
            low, high = on_axis(np.array([regime.low, regime.high]))
            style: dict[str, Any] = {
                "color": BAND_COLOURS[kind],
                "alpha": 0.16,
                "linewidth": 0,
                "zorder": 0.5,
            }
            legend[irregular_noun(diagram.model, kind)] = ax.axvspan(low, high, gid=kind, **style)
    return legend


def draw_diagram(
    diagram: Diagram, state: str, ax: Axes, against: str | None = None, maxima: bool = False
) -> dict[str, Line2D]:
    """Everything but the legend, whose entries it returns."""
    ((parameter, ends),) = diagram.ranges.items()
    on_axis = _axis(diagram, against or parameter)
    drawing = list(lines_of(diagram, state, on_axis, maxima))
    legend = _draw_branches(ax, diagram, drawing, on_axis, state)
    marks = [mark._replace(x=float(on_axis(mark.x))) for mark in marks_of(diagram, state)]
    marks = [mark._replace(ys=mark.ys[-1:]) for mark in marks] if maxima else marks
    legend |= draw_marks(ax, marks, diagram.model)
    if len(reached := (passed := on_axis(np.linspace(*ends, _AXIS_SAMPLES)))[np.isfinite(passed)]):
        ax.set_xlim(reached.min(), reached.max())
    is_peak = {lines.drawn for lines in drawing} == {Drawn.PEAK}
    ax.set(xlabel=axis_label(against or parameter), ylabel="max " * is_peak + axis_label(state))
    ax.margins(y=0.1)
    if limits := cropped_limits(diagram, state):
        ax.set_ylim(limits)
    label_marks(ax, marks)
    return legend


def _axis(diagram: Diagram, name: str) -> Axis:
    """From values of the free parameter to those of a definition, or to themselves."""
    if name in diagram.free:
        return np.asarray
    quantity, (free,) = symbolic(diagram.model).definition_in_parameters(name), diagram.free
    return lambda values: quantity({**diagram.model.parameters, free: values})


def _draw_branches(
    ax: Axes, diagram: Diagram, drawing: list[Lines], on_axis: Axis, state: str
) -> dict[str, Line2D]:
    entries = []
    for branch, stretch, drawn, words, colour, rank, curves in drawing:
        stable = stretch.stable
        zorder, style = 2.5 + 0.2 * stable - 0.1 * bool(drawn), stability_style(stable)
        if drawn and drawn.has_many_curves:
            style["linewidth"] = 1.2 if stable else 0.6
        for curve in curves:
            (line,) = ax.plot(*curve.T, color=colour, zorder=zorder, gid=branch.label, **style)
        if stable and drawn in (Drawn.ENVELOPE, Drawn.WHOLE_TURN, Drawn.EQUAL_TIMES):
            _fill(ax, on_axis(stretch[diagram.free[0]]), stretch, state, diagram.model, colour)
        entries.append((rank, words, line))
    legend: dict[str, Line2D] = {}
    for _, words, line in sorted(entries, key=lambda entry: entry[:2]):
        legend.setdefault(words, line)
    return legend


def _fill(ax: Axes, x: Array, stretch: Stretch, state: str, model: Model, colour: str) -> None:
    """Between the least and the greatest values, with what passes a seam at the other edge."""
    bands = [np.array([stretch.min[state], stretch.max[state]])]
    if turn := shown_turn(model, state):
        period = model.angles[state]
        middles = bands[0].mean(axis=0)
        band = bands[0] + np.unwrap(middles, period=period) - middles
        first, last = np.floor((np.array([band.min(), band.max()]) - turn[0]) / period)
        bands = [np.clip(band - k * period, *turn) for k in range(int(first), int(last) + 1)]
    for low, high in bands:
        ax.fill_between(x, low, high, color=colour, alpha=0.08, linewidth=0)
