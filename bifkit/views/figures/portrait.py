"""The phase portrait: a line, a cobweb, a plane, or a projection in two dimensions or three."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bifkit.analysis.simulate import Starts
from bifkit.errors import emit
from bifkit.formulas.syntax import NAME
from bifkit.formulas.typesetting import latex_name
from bifkit.model.model import Model, check_model, is_stepwise
from bifkit.results.nouns import noun_for, stability_word
from bifkit.rounding import NEGLIGIBLE
from bifkit.scales import Log, Scale, stretched
from bifkit.views.field_grid import FieldGrid
from bifkit.views.figures.axes import add_legend, axes_or_new, keep_noise_flat, label_axes, set_log
from bifkit.views.figures.curves import draw_curve, draw_directed
from bifkit.views.figures.iterates import draw_cobwebs, draw_iterates
from bifkit.views.names import axis_label
from bifkit.views.scene import Scene, scene_of
from bifkit.views.style import (
    BLACK,
    BLUE,
    EQUILIBRIUM_STYLES,
    NULLCLINE_COLOURS,
    SEPARATRIX_STYLES,
    stability_style,
)

_Legend = dict[str, Artist]
_MOST_SADDLES = 30
# Samples, enough to look smooth: of the phase line, and of a side of the plane.
_LINE_POINTS, _STREAM_GRID = 1201, 120
# A gap between equilibria has room for an arrow from this share of the axis.
_LEAST_GAP = 0.03
# The least share of the window to which dots are zoomed.
_LEAST_ZOOM = 0.05
_PADDING = 0.025


@np.errstate(all="ignore")
def portrait(
    model: Model,
    states: str | Sequence[str] | None = None,
    ax: Axes | None = None,
    *,
    starts: Starts = (),
    duration: float | None = None,
    log: str | None = None,
) -> Axes:
    """Draws the phase portrait at the model's parameter values, over its domain.

    One state gives the phase line. Two give the phase plane, with the vector field, nullclines,
    equilibria, separatrices and cycles. More give a projection. A map is drawn by its iterates, and
    a forced model once in each period; with one state, as a cobweb plot. Delays and fractional
    orders leave no field to draw, only solutions; the one state of a delay equation is drawn
    against its past.

    Parameters
    ----------
    model : Model
        The model, at the parameter values to use.
    states : sequence of str, optional
        The two or three axes; by default the first two independent states.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on new axes.
    starts : sequence of mapping, optional
        Up to 100 states from which to draw trajectories, as in [{"x": 1, "y": 0}]. What they leave
        out comes from the model's start.
    duration : float, optional
        How long to follow them; by default until they settle or have gone round often.
    log : {"x", "y", "xy"}, optional
        The logarithmic axes of a picture in two states.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import bifkit as bk
    >>> ax = bk.portrait(bk.load_model("hopf"), starts=[{"x": 0.1, "y": 0}])
    >>> ax.figure.savefig("portrait.png")
    """
    if states is None and getattr(ax, "name", "") == "3d":
        states = check_model(model).states[:3]
    scene = scene_of(model, states, starts, duration, log=Log.read(log))
    emit(scene.warnings)
    return draw_scene(scene, ax)


@np.errstate(all="ignore")
def draw_scene(scene: Scene, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax, solid=len(scene.states) == 3)
    legend: _Legend = {}
    label_axes(ax, scene.states)
    set_log(ax, scene.log)
    if scene.is_whole and not scene.flow.system.extension:
        limits = list(map(_padded, scene.flow.scales(scene.shown, scene.log)))
        ax.set(**dict(zip(("xlim", "ylim"), limits, strict=False)))
    if scene.field is not None:
        legend |= (_draw_plane if len(scene.states) == 2 else _draw_line)(ax, scene, scene.field)
    if not is_stepwise(scene.model):
        legend |= _draw_trajectories(ax, scene) | _draw_cycles(ax, scene)
    else:
        legend |= (draw_cobwebs if len(scene.states) == 1 else draw_iterates)(ax, scene)
    if scene.delay:
        name = latex_name(scene.states[0])
        ax.set(xlabel=f"${name}(t)$", ylabel=f"${name}(t - {_symbol_for(scene.delay)})$")
    elif scene.is_on_a_line and scene.field is None:
        ax.set_yticks([])
    if scene.model.forcing_period:
        words = f"at the multiples of t = {scene.model.forcing_period}"
        ax.set_title(words, fontsize="medium", parse_math=False)
    add_legend(ax, _draw_equilibria(ax, scene) | legend)
    if scene.is_whole and is_stepwise(scene.model) and len(scene.states) == 2:
        _zoom(ax, scene)
    elif not scene.is_whole and len(scene.states) == 2:
        for axis, name in zip("xy", scene.states, strict=True):
            keep_noise_flat(ax, axis, NEGLIGIBLE, scene.flow.system.units[name])
    return ax


def _symbol_for(delay: str) -> str:
    return latex_name(delay) if NAME.fullmatch(delay) else r"\mathrm{delay}"


def _zoom(ax: Axes, scene: Scene) -> None:
    """With no field to fill the window, the axes close in on the dots. An angle keeps its turn."""
    for index, axis, is_log in zip(scene.shown, "xy", scene.log, strict=True):
        low, high = getattr(ax.dataLim, f"interval{axis}")
        is_free = not (is_log or scene.flow.is_angle[index])
        if is_free and high - low > _LEAST_ZOOM * scene.flow.width[index]:
            ax.set(**{f"{axis}lim": _padded(Scale(*_padded(Scale(low, high))))})


def _draw_line(ax: Axes, scene: Scene, field: FieldGrid) -> _Legend:
    """The rate against the state, and on the axis an arrow in each gap between equilibria."""
    (name,) = scene.states
    x = field.points(np.linspace(0, 1, _LINE_POINTS)[:, None])[:, 0]
    rates = field.rates(x[:, None])[:, 0]
    roots = sorted(equilibrium.state[name] for equilibrium in scene.equilibria)
    ax.axhline(0, color=BLACK, linewidth=0.8)
    ax.plot(x, rates, color=BLUE, linewidth=1.5, gid="rate")
    cuts = np.array([x[0], *roots, x[-1]])
    middles = ((cuts[1:] + cuts[:-1]) / 2)[np.diff(cuts) > _LEAST_GAP * np.ptp(x)]
    for middle, rate in zip(middles, field.rates(middles[:, None])[:, 0], strict=True):
        if abs(rate) > 0:
            ax.plot(middle, 0, marker=">" if rate > 0 else "<", color="0.35", gid="direction")
    ax.set(ylabel=f"d{axis_label(name)}/d$t$")
    if len(roots) > 1 and (between := rates[(x > roots[0]) & (x < roots[-1])]).size:
        # The steep ends of a polynomial would flatten the humps between its roots.
        reach = 3 * np.nanpercentile(np.abs(between), 95)
        if reach > 0:
            ax.set_ylim(np.clip(ax.get_ylim(), -reach, reach).tolist())
    return {}


def _draw_plane(ax: Axes, scene: Scene, field: FieldGrid) -> _Legend:
    mesh = field.mesh(np.linspace(0, 1, _STREAM_GRID))
    x, y = map(stretched, (mesh[0, :, 0], mesh[:, 0, 1]), scene.log)
    u, v = np.moveaxis(field.rates(mesh) / np.where(scene.log, mesh * np.log(10), 1.0), -1, 0)
    style: dict[str, Any] = {"color": "0.75", "linewidth": 0.6, "arrowsize": 0.8, "zorder": 1}
    if any(scene.log):
        # Streamlines need an even grid, so they are drawn in decades.
        style["transform"] = ax.transLimits + ax.transAxes
    ax.streamplot(x, y, u, v, density=1.0, **style)
    legend: _Legend = {}
    for axis, (name, colour) in enumerate(zip(scene.states, NULLCLINE_COLOURS, strict=True)):
        for curve in field.nullclines(axis):
            # Broad and pale, so that a separatrix or a cycle on top leaves it in sight.
            style = {"linewidth": 3.2, "alpha": 0.5, "zorder": 1.5, "gid": f"nullcline {name}"}
            legend[f"{axis_label(name)} nullcline"] = draw_curve(ax, curve, color=colour, **style)
    for saddle in [e for e in scene.equilibria if e.type == "saddle"][:_MOST_SADDLES]:
        for inward, path in scene.flow.separatrices(saddle):
            words, colour = SEPARATRIX_STYLES[inward]
            curve = scene.seams.cut(path.states[:: -1 if inward else 1, field.shown])
            legend[words] = draw_directed(ax, curve, color=colour, linewidth=1.2, gid=words)
    return legend


def _padded(scale: Scale) -> tuple[float, float]:
    """Room for what lies on a face of the domain."""
    low, high = scale.at([-_PADDING, 1 + _PADDING]).tolist()
    return low, high


def _draw_trajectories(ax: Axes, scene: Scene) -> _Legend:
    legend: _Legend = {}
    style = {"color": "0.25", "gid": "trajectory", "zorder": 2.2}
    for trajectory in scene.trajectories:
        curve = scene.curve(trajectory)
        draw_curve(ax, curve[:1], marker=".", markersize=7, color="0.25", zorder=2.2)
        width = 2.5 if scene.is_on_a_line else 0.9 if scene.field else 0.5
        forwards = curve if trajectory.times[-1] > 0 else curve[::-1]
        legend["trajectory"] = draw_directed(ax, forwards, linewidth=width, **style)
    return legend


def _draw_cycles(ax: Axes, scene: Scene) -> _Legend:
    legend: _Legend = {}
    for cycle in scene.cycles:
        words = f"{stability_word(cycle.stable)} {noun_for(cycle)}"
        style = stability_style(cycle.stable) | {"linewidth": 2.0 if cycle.stable else 1.5}
        curve = scene.curve(cycle)
        legend[words] = draw_directed(ax, curve, color=BLUE, zorder=3, gid=words, **style)
    return legend


def _draw_equilibria(ax: Axes, scene: Scene) -> _Legend:
    legend, hidden = _Legend(), _Legend()
    for kind, (marker, fill, colour) in EQUILIBRIUM_STYLES.items():
        found = [scene.columns(e.state) for e in scene.equilibria if e.type == kind]
        places = [row for row in found if (row[0, :2][list(scene.log)] > 0).all()]
        if len(places) < len(found):
            hidden["others lie off the axes"] = Line2D([], [], linestyle="none")
        if places:
            legend[kind] = draw_curve(
                ax,
                scene.seams.with_twins(np.vstack(places)),
                linestyle="none",
                marker=marker,
                markersize=8 if marker == "o" else 6.5,
                fillstyle=fill,
                markerfacecolor=colour,
                markerfacecoloralt="white",
                markeredgecolor=BLACK,
                zorder=5 + kind.startswith("stable"),
                gid=kind,
            )
    return legend | hidden
