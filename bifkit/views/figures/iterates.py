"""The portrait of a map or a forced model: a cobweb for one state, and dots for more."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from bifkit.arrays import Array
from bifkit.results.cycle import Cycle
from bifkit.results.nouns import noun_for, stability_word
from bifkit.results.trajectory import Trajectory
from bifkit.views.figures.curves import draw_curve, draw_directed
from bifkit.views.figures.dots import draw_dots, draw_points
from bifkit.views.names import axis_label
from bifkit.views.scene import Scene
from bifkit.views.steps import cobweb, dots_of, graph_of, steps_in
from bifkit.views.style import BLACK, BLUE, VERMILION, line_style, stability_style

_Legend = dict[str, Artist]
# Samples of a graph, enough to look smooth.
_GRAPH_POINTS = 601
# The size of the dots from given starts and from scattered ones; and the colours of the former.
_TRAJECTORY_DOTS, _BACKGROUND_DOTS, _TRAJECTORY_COLOURS = 2.5, 0.9, 5
# One for each period.
_CYCLE_MARKERS = "s^vph<>"


def draw_cobwebs(ax: Axes, scene: Scene) -> _Legend:
    """The next value against the present one. A solution goes up to that, and across."""
    ((name,), (index,)), seams = (scene.states, scene.shown), scene.seams
    graph = graph_of(scene.flow, index, _GRAPH_POINTS)
    legend = {"next value": draw_curve(ax, graph, color=BLACK, linewidth=1.5, gid="graph")}
    ax.axline((graph[0, 0],) * 2, slope=1, color="0.6", linewidth=0.8, zorder=1, gid="diagonal")
    ax.set(ylim=ax.get_xlim(), ylabel=f"next {axis_label(name)}", box_aspect=1)
    for trajectory in scene.trajectories:
        web = cobweb(seams.wrapped(scene.columns(dots_of(trajectory)))[:, 0])
        draw_curve(ax, web[:1], marker=".", markersize=7, color=VERMILION, zorder=2.2)
        style = {"color": VERMILION, "linewidth": 0.7, "gid": "trajectory", "zorder": 1.8}
        legend["trajectory"] = draw_directed(ax, web, **style)
    for cycle in scene.cycles:
        points = seams.wrapped(scene.columns(dots_of(cycle)))
        words, gid = _words_on(cycle)
        if len(points) == 1:
            legend[words] = draw_points(ax, points, cycle.stable, color=BLUE, gid=gid)
        else:
            web, style = (
                cobweb(np.append(points[:, 0], points[0, 0])),
                stability_style(cycle.stable),
            )
            legend[words] = draw_curve(ax, web, color=BLUE, zorder=3, gid=gid, **style)
    return legend


def draw_iterates(ax: Axes, scene: Scene) -> _Legend:
    legend, seams = dict[str, Artist](), scene.seams

    def dots(solution: Cycle | Trajectory) -> Array:
        return seams.wrapped(scene.columns(dots_of(solution)))

    if len(rows := seams.wrapped(scene.background[:, scene.shown])):
        legend["from scattered starts"] = draw_dots(
            ax, rows, _BACKGROUND_DOTS, color="0.35", zorder=1.5, gid="background"
        )
    for place, rows in enumerate(map(dots, scene.trajectories)):
        # The first colour is that of the cycles.
        style = {"color": line_style(place % _TRAJECTORY_COLOURS + 1)["color"], "zorder": 2.2}
        draw_curve(ax, rows[:1], marker="+", markersize=7, **style)
        sample = draw_dots(ax, rows, size=_TRAJECTORY_DOTS, gid="trajectory", **style)
        legend.setdefault("trajectory", sample)
    for cycle in scene.cycles:
        words, gid = _words_on(cycle)
        marker = _CYCLE_MARKERS[
            sorted({*map(steps_in, scene.cycles)}).index(steps_in(cycle)) % len(_CYCLE_MARKERS)
        ]
        legend[words] = draw_points(
            ax, dots(cycle), cycle.stable, color=BLUE, marker=marker, gid=gid
        )
    return legend


def _words_on(cycle: Cycle) -> tuple[str, str]:
    """For the legend, and as the name of the line."""
    name, steps = f"{stability_word(cycle.stable)} {noun_for(cycle)}", steps_in(cycle)
    if cycle.model.forcing_period:
        return name + f" over {steps} periods" * (steps > 1), name
    return f"{name} of period {steps}", name
