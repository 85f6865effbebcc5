"""The bifurcation diagram as a figure."""

from collections.abc import Iterator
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
from bifkit.results.diagram import Diagram
from bifkit.results.orbits import OrbitDiagram
from bifkit.scales import Log
from bifkit.views.default_state import state_to_draw
from bifkit.views.figures.axes import add_legend, axes_or_new
from bifkit.views.figures.marks import Mark, draw_marks, label_marks, marks_of
from bifkit.views.figures.orbits import draw_exponent, draw_orbits, lasting_heights
from bifkit.views.heights import Drawn
from bifkit.views.limits import LogHeights, fixed_limits, log_heights, without_noise
from bifkit.views.lines import Axis, Lines, axis_limits, lines_of
from bifkit.views.names import axis_label
from bifkit.views.seams import shown_turn
from bifkit.views.sentences import irregular_noun
from bifkit.views.style import BAND_COLOURS, stability_style


def plot_diagram(
    diagram: Diagram,
    state: str | None,
    ax: Axes | None,
    against: str | None,
    orbits: bool | OrbitDiagram,
    exponent: bool,
    maxima: bool | None,
    log: Log,
) -> Axes:
    """Solid where stable and dashed where not. `Drawn` says what stands for a cycle."""
    state, ax = state_to_draw(diagram, state), axes_or_new(ax)
    dots = _orbits_for(diagram, orbits, exponent, log.x and against is None)
    on_axis = _axis(diagram, against or diagram.free[0])
    if dots:
        words = f"{'iterates' if diagram.model.time == DISCRETE else 'maxima'} on the attractor"
        beneath = {words: draw_orbits(ax, dots, state, on_axis, colour="0.45")}
    else:
        beneath = _shade_bands(ax, diagram, on_axis)
    maxima = bool(dots) if maxima is None else maxima
    legend = draw_diagram(diagram, state, ax, log, against, maxima, dots)
    add_legend(draw_exponent(ax, dots, on_axis) if dots else ax, {**legend, **beneath})
    return ax


def _orbits_for(
    diagram: Diagram, orbits: bool | OrbitDiagram, exponent: bool, is_log: bool
) -> OrbitDiagram | None:
    if not isinstance(orbits, OrbitDiagram):
        if not (orbits or exponent):
            return None
        log = "x" if is_log else None
        return orbit_diagram(diagram.model, diagram.ranges, exponent=exponent, log=log)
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


@np.errstate(all="ignore")
def draw_diagram(
    diagram: Diagram,
    state: str,
    ax: Axes,
    log: Log,
    against: str | None = None,
    maxima: bool = False,
    dots: OrbitDiagram | None = None,
) -> dict[str, Artist]:
    """Everything but the dots and the legend, whose entries it returns."""
    name = against or diagram.free[0]
    on_axis, heights = _axis(diagram, name), None
    log.check_ranges({name: (ends := axis_limits(diagram, on_axis))})
    if log.y and diagram.branches:
        further = lasting_heights(dots, state) if dots else np.empty(0)
        heights = log_heights(diagram, state, log._replace(x=log.x and not against), further)
        ax.set(yscale="log", ylim=heights.scale[:2])
    if log.x:
        ax.set_xscale("log")
    ax.set_xlim(ends)
    drawing = list(lines_of(diagram, state, on_axis, maxima, log.x, heights))
    legend = _draw_branches(ax, diagram, drawing, state, heights)
    marks = [mark._replace(x=float(on_axis(mark.x))) for mark in marks_of(diagram, state)]
    marks = [mark._replace(ys=mark.ys[-1:]) for mark in marks] if maxima else marks
    if heights:
        marks = list(_on_log_axis(diagram, state, marks, heights))
    legend |= draw_marks(ax, marks, diagram.model)
    is_peak = {lines.drawn for lines in drawing} == {Drawn.PEAK}
    ax.set(xlabel=axis_label(name), ylabel="max " * is_peak + axis_label(state))
    ax.margins(y=0.1)
    if heights:
        legend |= _beyond_the_scale(ax, state, drawing, heights)
    elif limits := fixed_limits(diagram, state):
        ax.set_ylim(limits)
    label_marks(ax, marks)
    return legend


def _on_log_axis(
    diagram: Diagram, state: str, marks: list[Mark], heights: LogHeights
) -> Iterator[Mark]:
    for mark in marks:
        ys = heights.shown(without_noise(diagram, state, np.array(mark.ys)))
        if np.isfinite(ys).any():
            yield mark._replace(ys=ys[np.isfinite(ys)].tolist())


def _beyond_the_scale(
    ax: Axes, state: str, drawing: list[Lines], heights: LogHeights
) -> dict[str, Artist]:
    """A logarithmic axis must not drop a branch in silence."""
    legend, name = dict[str, Artist](), axis_label(state)
    if heights.strip:
        strip = ax.axhspan(heights.scale.low, heights.strip, color="0.9", linewidth=0, zorder=0.4)
        strip.set_gid("zero")
        legend[f"{name} is 0, or off the scale"] = strip
    lowest = (lines.envelope[1:-1, 2 if lines.drawn is Drawn.PEAK else 1] for lines in drawing)
    if any((values < 0).any() for values in lowest):
        legend[f"negative {name} is not shown"] = Line2D([], [], linestyle="none")
    return legend


def _axis(diagram: Diagram, name: str) -> Axis:
    """From values of the free parameter to those of a definition, or to themselves."""
    if name in diagram.free:
        return np.asarray
    quantity, (free,) = symbolic(diagram.model).definition_in_parameters(name), diagram.free
    return lambda values: quantity({**diagram.model.parameters, free: values})


def _draw_branches(
    ax: Axes, diagram: Diagram, drawing: list[Lines], state: str, heights: LogHeights | None
) -> dict[str, Artist]:
    entries = []
    for branch, stretch, drawn, words, colour, rank, curves, envelope in drawing:
        stable = stretch.stable
        zorder, style = 2.5 + 0.2 * stable - 0.1 * bool(drawn), stability_style(stable)
        if drawn and drawn.has_many_curves:
            style["linewidth"] = 1.2 if stable else 0.6
        for curve in curves:
            (line,) = ax.plot(*curve.T, color=colour, zorder=zorder, gid=branch.label, **style)
        if stable and drawn in (Drawn.ENVELOPE, Drawn.WHOLE_TURN, Drawn.EQUAL_TIMES):
            x, sides = envelope[:, 0], envelope.T[1:]
            sides = heights.shown(np.maximum(sides, 0.0)) if heights else sides
            _fill(ax, x, sides, state, diagram.model, colour)
        entries.append((rank, words, line))
    legend: dict[str, Artist] = {}
    for _, words, line in sorted(entries, key=lambda entry: entry[:2]):
        legend.setdefault(words, line)
    return legend


def _fill(ax: Axes, x: Array, sides: Array, state: str, model: Model, colour: str) -> None:
    """Between the least and the greatest values, with what passes a seam at the other edge."""
    bands = [sides]
    if turn := shown_turn(model, state):
        period = model.angles[state]
        middles = bands[0].mean(axis=0)
        band = bands[0] + np.unwrap(middles, period=period) - middles
        first, last = np.floor((np.array([band.min(), band.max()]) - turn[0]) / period)
        bands = [np.clip(band - k * period, *turn) for k in range(int(first), int(last) + 1)]
    for low, high in bands:
        ax.fill_between(x, low, high, color=colour, alpha=0.08, linewidth=0)
