"""The bifurcation diagram as a figure."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bifkit.analysis.orbits import orbit_diagram
from bifkit.arrays import Array
from bifkit.errors import InputError
from bifkit.model.model import symbolic
from bifkit.model.values import check_known
from bifkit.results.branch import Branch, Stretch
from bifkit.results.diagram import Diagram
from bifkit.results.orbits import OrbitDiagram
from bifkit.rounding import NEGLIGIBLE
from bifkit.views.figures.axes import add_legend, axes_or_new
from bifkit.views.figures.marks import draw_marks, label_marks, marks_of
from bifkit.views.figures.maxima import curves_of_maxima
from bifkit.views.figures.orbits import draw_exponent, draw_orbits
from bifkit.views.names import axis_label
from bifkit.views.style import BAND_COLOURS, BRANCH_COLOURS, stability_style, stability_word

# A definition need not be monotonic, so its extremes are sought all along the range.
_AXIS_SAMPLES = 201
# Lines this close, as a share of the height, look like one.
_OVERLAP = 1e-3
_Axis = Callable[[Any], Array]


def plot_diagram(
    diagram: Diagram,
    state: str | None = None,
    ax: Axes | None = None,
    against: str | None = None,
    orbits: bool | OrbitDiagram = False,
    exponent: bool = False,
    maxima: bool | None = None,
) -> Axes:
    """Solid where stable and dashed where not, with cycles as their least and greatest values."""
    states = diagram.model.states
    state = states[0] if state is None else check_known(state, states, "a state")
    ax = axes_or_new(ax)
    dots, on_axis = (
        _orbits_for(diagram, orbits, exponent),
        _axis(diagram, against or diagram.free[0]),
    )
    if dots:
        beneath = {"maxima on the attractor": draw_orbits(ax, dots, state, on_axis, colour="0.45")}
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


def _shade_bands(ax: Axes, diagram: Diagram, on_axis: _Axis) -> dict[str, Artist]:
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
            legend[kind] = ax.axvspan(low, high, gid=kind, **style)
    return legend


def draw_diagram(
    diagram: Diagram, state: str, ax: Axes, against: str | None = None, maxima: bool = False
) -> dict[str, Line2D]:
    """Everything but the legend, whose entries it returns."""
    ((parameter, ends),) = diagram.ranges.items()
    on_axis = _axis(diagram, against or parameter)
    legend = _draw_branches(ax, diagram, on_axis, state, maxima)
    marks = [mark._replace(x=float(on_axis(mark.x))) for mark in marks_of(diagram, state)]
    marks = [mark._replace(ys=mark.ys[-1:]) for mark in marks] if maxima else marks
    legend |= draw_marks(ax, marks)
    if len(reached := (passed := on_axis(np.linspace(*ends, _AXIS_SAMPLES)))[np.isfinite(passed)]):
        ax.set_xlim(reached.min(), reached.max())
    ax.set(xlabel=axis_label(against or parameter), ylabel=axis_label(state))
    ax.margins(y=0.1)
    if limits := _cropped_limits(diagram, state):
        ax.set_ylim(limits)
    label_marks(ax, marks)
    return legend


def _axis(diagram: Diagram, name: str) -> _Axis:
    """From values of the free parameter to those of a definition, or to themselves."""
    if name in diagram.free:
        return np.asarray
    quantity, (free,) = symbolic(diagram.model).definition_in_parameters(name), diagram.free
    return lambda values: quantity({**diagram.model.parameters, free: values})


def _draw_branches(
    ax: Axes, diagram: Diagram, on_axis: _Axis, state: str, maxima: bool
) -> dict[str, Line2D]:
    legend = {}
    for branch, stretch, x, ys in lines_of(diagram, state, on_axis):
        colour, cycles, stable = BRANCH_COLOURS[branch.kind], branch.kind == "cycle", stretch.stable
        zorder, style = 2.5 + 0.2 * stable - 0.1 * cycles, stability_style(stable)
        curves = [(x, y) for y in ys]
        if cycles and maxima:
            curves = [(on_axis(at), y) for at, y in curves_of_maxima(branch, stretch, state)]
            # A cascade has many of them, which must not bury what attracts.
            style |= {"linewidth": 1.2} if stable else {"linewidth": 0.5, "alpha": 0.6}
        for curve in curves:
            (line,) = ax.plot(*curve, color=colour, zorder=zorder, gid=branch.label, **style)
        if cycles and stable and not maxima:
            ax.fill_between(x, ys[0], ys[1], color=colour, alpha=0.08, linewidth=0)
        words = f"{stability_word(stable)} {branch.kind}"
        words += (" (maxima)" if maxima else " (min, max)") * cycles
        legend[cycles, not stable, words] = line
    return {key[-1]: legend[key] for key in sorted(legend)}


def lines_of(
    diagram: Diagram, state: str, on_axis: _Axis = np.asarray
) -> Iterator[tuple[Branch, Stretch, Array, list[Array]]]:
    """Each stretch with its x and its heights: the state, or a cycle's least and greatest."""
    dashed: list[tuple[Array, Array]] = []
    height = np.ptp(extremes(diagram, state)) if diagram.branches else 0.0
    for branch in diagram.branches:
        for stretch in branch.stretches:
            x = on_axis(stretch[diagram.free[0]])
            sides = (stretch.min, stretch.max) if branch.kind == "cycle" else (stretch.min,)
            ys = [side[state] for side in sides]
            if not stretch.stable:
                ys = [not_yet_dashed(x, y, dashed, height) for y in ys]
            yield branch, stretch, x, ys


def not_yet_dashed(x: Array, y: Array, dashed: list[tuple[Array, Array]], height: float) -> Array:
    """Blanks what lies on an earlier dashed line, as two of them out of step would look solid.

    `height` is that of the whole plot. The line is then added to the list.
    """
    hidden = np.zeros(len(x), bool)
    for other_x, other_y in dashed:
        order = np.argsort(other_x)
        beneath = np.interp(x, other_x[order], other_y[order], left=np.nan, right=np.nan)
        hidden |= np.abs(beneath - y) <= _OVERLAP * height
    # An upright line, such as a canard, is no function of x and hides nothing.
    if np.ptp(x) > NEGLIGIBLE * np.abs(x).max():
        dashed.append((x, y))
    # Its neighbours stay, so that a mere crossing leaves no gap.
    padded = np.pad(hidden, 1, mode="edge")
    return np.where(padded[:-2] & hidden & padded[2:], np.nan, y)


def extremes(diagram: Diagram, state: str) -> tuple[float, float]:
    """The least and the greatest value worth showing; the domain, if the state never changes."""
    low, high = _cropped_limits(diagram, state) or _span_drawn(diagram, state)
    is_flat = high - low <= NEGLIGIBLE * np.ptp(diagram.domain[state])
    return diagram.domain[state] if is_flat else (low, high)


def _cropped_limits(diagram: Diagram, state: str) -> tuple[float, float] | None:
    """The heights to show if a branch runs off to infinity, which would flatten all the rest."""
    if not any(end.reason == "unbounded" for branch in diagram.branches for end in branch.ends):
        return None
    wanted = [*diagram.domain[state], *(y for mark in marks_of(diagram, state) for y in mark.ys)]
    bottom, top = np.clip(_span_drawn(diagram, state), min(wanted), max(wanted))
    margin = 0.05 * (top - bottom)
    return (float(bottom - margin), float(top + margin)) if margin else None


def _span_drawn(diagram: Diagram, state: str) -> tuple[float, float]:
    values = np.concatenate([side[state] for b in diagram.branches for side in (b.min, b.max)])
    return float(values.min()), float(values.max())
