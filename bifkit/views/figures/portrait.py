"""The phase portrait: a line, a plane, or a projection in two dimensions or three."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from bifkit.analysis.simulate import Starts
from bifkit.arrays import Array
from bifkit.errors import emit
from bifkit.model.model import Model, check_model
from bifkit.views.field_grid import FieldGrid
from bifkit.views.figures.axes import add_legend, axes_or_new, label_axes
from bifkit.views.names import axis_label
from bifkit.views.scene import Scene, scene_of
from bifkit.views.style import (
    BLACK,
    BLUE,
    EQUILIBRIUM_STYLES,
    NULLCLINE_COLOURS,
    SEPARATRIX_STYLES,
    stability_style,
    stability_word,
)

_Legend = dict[str, Artist]
_MOST_SADDLES = 30
# Samples, enough to look smooth: of the phase line, of a side of the plane, and of one step.
_LINE_POINTS, _STREAM_GRID, _CUTS = 1201, 120, 16
# Shares of the axes with room for an arrow: a gap between equilibria, and a curve.
_LEAST_GAP, _LEAST_LENGTH = 0.03, 0.08


@np.errstate(all="ignore")
def portrait(
    model: Model,
    states: str | Sequence[str] | None = None,
    ax: Axes | None = None,
    *,
    starts: Starts = (),
    duration: float | None = None,
) -> Axes:
    """Draws the phase portrait at the model's parameter values, over its domain.

    One state gives the phase line. Two give the flow, nullclines, equilibria, separatrices and
    cycles. More give a projection on two `states`, by default the first, or on three.

    starts: states from which to draw trajectories, such as [{"x": 1, "y": 0}].
    duration: how long to follow them; by default until they settle or have gone round often.
    """
    if states is None and getattr(ax, "name", "") == "3d":
        states = check_model(model).states[:3]
    scene = scene_of(model, states, starts, duration)
    emit(scene.warnings)
    return draw_scene(scene, ax)


@np.errstate(all="ignore")
def draw_scene(scene: Scene, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax, solid=len(scene.states) == 3)
    legend: _Legend = {}
    label_axes(ax, scene.states)
    if scene.field is not None:
        legend |= (_draw_plane if len(scene.states) == 2 else _draw_line)(ax, scene, scene.field)
    legend |= _draw_trajectories(ax, scene) | _draw_cycles(ax, scene)
    add_legend(ax, _draw_equilibria(ax, scene) | legend)
    return ax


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
    ax.set(xlim=_padded(x[0], x[-1]), ylabel=f"d{axis_label(name)}/d$t$")
    if len(roots) > 1 and (between := rates[(x > roots[0]) & (x < roots[-1])]).size:
        # The steep ends of a polynomial would flatten the humps between its roots.
        reach = 3 * np.nanpercentile(np.abs(between), 95)
        if reach > 0:
            ax.set_ylim(np.clip(ax.get_ylim(), -reach, reach).tolist())
    return {}


def _draw_plane(ax: Axes, scene: Scene, field: FieldGrid) -> _Legend:
    mesh = field.mesh(np.linspace(0, 1, _STREAM_GRID))
    x, y = mesh[0, :, 0], mesh[:, 0, 1]
    u, v = np.moveaxis(field.rates(mesh), -1, 0)
    ax.streamplot(x, y, u, v, color="0.75", linewidth=0.6, arrowsize=0.8, density=1.0, zorder=1)
    ax.set(xlim=_padded(x[0], x[-1]), ylim=_padded(y[0], y[-1]))
    legend: _Legend = {}
    for axis, (name, colour) in enumerate(zip(scene.states, NULLCLINE_COLOURS, strict=True)):
        for curve in field.nullclines(axis):
            # Broad and pale, so that a separatrix or a cycle on top leaves it in sight.
            style = {"linewidth": 3.2, "alpha": 0.5, "zorder": 1.5, "gid": f"nullcline {name}"}
            legend[f"{axis_label(name)} nullcline"] = _line(ax, curve, color=colour, **style)
    for saddle in [e for e in scene.equilibria if e.type == "saddle"][:_MOST_SADDLES]:
        for inward, path in scene.flow.separatrices(saddle):
            words, colour = SEPARATRIX_STYLES[inward]
            curve = path.states[:: -1 if inward else 1, field.shown]
            legend[words] = _directed(ax, curve, color=colour, linewidth=1.2, gid=words)
    return legend


def _padded(low: float, high: float) -> tuple[float, float]:
    """Room for what lies on a face of the domain."""
    return low - 0.025 * (high - low), high + 0.025 * (high - low)


def _draw_trajectories(ax: Axes, scene: Scene) -> _Legend:
    legend: _Legend = {}
    style = {"color": "0.25", "gid": "trajectory", "zorder": 2.2}
    for trajectory in scene.trajectories:
        curve = _columns(scene, trajectory.states)
        _line(ax, curve[:1], marker=".", markersize=7, color="0.25", zorder=2.2)
        width = 2.5 if len(scene.states) == 1 else 0.9 if scene.field else 0.5
        forwards = curve if trajectory.times[-1] > 0 else curve[::-1]
        legend["trajectory"] = _directed(ax, forwards, linewidth=width, **style)
    return legend


def _draw_cycles(ax: Axes, scene: Scene) -> _Legend:
    legend: _Legend = {}
    for cycle in scene.cycles:
        words = f"{stability_word(cycle.stable)} cycle"
        style = stability_style(cycle.stable) | {"linewidth": 2.0 if cycle.stable else 1.5}
        curve = _columns(scene, cycle(cycle.times))
        legend[words] = _directed(ax, curve, color=BLUE, zorder=3, gid=words, **style)
    return legend


def _draw_equilibria(ax: Axes, scene: Scene) -> _Legend:
    legend: _Legend = {}
    for kind, (marker, fill, colour) in EQUILIBRIUM_STYLES.items():
        places = [_columns(scene, e.state) for e in scene.equilibria if e.type == kind]
        if places:
            legend[kind] = _line(
                ax,
                np.vstack(places),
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
    return legend


def _columns(scene: Scene, values: Any) -> Array:
    """One column for each axis. On the phase line the second is zero."""
    columns = [values[name] for name in scene.states]
    return np.column_stack(columns if len(columns) > 1 else [*columns, np.zeros_like(columns[0])])


def _line(ax: Axes, curve: Array, **style: Any) -> Artist:
    return ax.plot(*curve.T, **style)[0]


def _directed(ax: Axes, curve: Array, **style: Any) -> Artist:
    """A line with an arrowhead on it, which three-dimensional axes cannot hold."""
    line = _line(ax, curve, **style)
    if curve.shape[1] == 2 and (ends := _arrow_on(ax, curve)) is not None:
        arrow = {"arrowstyle": "-|>", "color": style["color"], "linewidth": 0}
        arrow |= {"shrinkA": 0, "shrinkB": 0, "mutation_scale": 10 + 5 * style["linewidth"]}
        zorder = style.get("zorder", 2)
        ax.annotate("", ends[1], ends[0], arrowprops=arrow, zorder=zorder, in_layout=False)
    return line


def _arrow_on(ax: Axes, curve: Array) -> Array | None:
    """A tail and a head some way along the visible part of a curve, unless that is short."""
    low, high = np.transpose([ax.get_xlim(), ax.get_ylim()])
    # Along a straight line the integrator takes huge steps, so each is cut up.
    places = np.arange(_CUTS * (len(curve) - 1) + 1) / _CUTS
    fine = np.column_stack([np.interp(places, np.arange(len(curve)), side) for side in curve.T])
    shares = (fine - low) / (high - low)
    visible = ((shares > 0) & (shares < 1)).all(axis=1)
    lengths = np.linalg.norm(np.diff(shares, axis=0), axis=1) * visible[1:] * visible[:-1]
    along = np.cumsum(lengths)
    if not (len(along) and along[-1] > _LEAST_LENGTH):
        return None
    index = int(np.searchsorted(along, min(0.45 * along[-1], 0.3)))
    return fine[index : index + 2]
