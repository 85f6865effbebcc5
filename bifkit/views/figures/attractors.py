"""Attractors and their basins as figures."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from bifkit.analysis.equilibria import equilibria_of
from bifkit.analysis.preparation import prepare
from bifkit.attractors.census import LEAVES, NEUTRAL, UNDECIDED
from bifkit.errors import InputError
from bifkit.model.model import is_stepwise
from bifkit.results.attractor import Attractors, Basins
from bifkit.results.cycle import Cycle
from bifkit.results.nouns import noun_for
from bifkit.rounding import SIGNIFICANT
from bifkit.text import assignments
from bifkit.views.figures.axes import add_legend, axes_or_new, keep_noise_flat, label_axes
from bifkit.views.figures.dots import draw_dots, draw_points
from bifkit.views.flow import Flow
from bifkit.views.names import chosen_states
from bifkit.views.seams import Seams
from bifkit.views.sentences import irregular_noun
from bifkit.views.steps import dots_of
from bifkit.views.style import BLACK, line_style

# A basin has this share of its attractor's colour. A legend names so many attractors.
_TINT, _MOST_NAMED = 0.3, 12
_NO_ATTRACTOR = {
    LEAVES: ("leaves for good", "0.88"),
    UNDECIDED: ("undecided", "0.55"),
    NEUTRAL: ("neutral motion", "#F5F0D8"),
}
_MOST_SADDLES = 30


def plot_attractors(found: Attractors, states: Sequence[str] | None, ax: Axes | None) -> Axes:
    usual = found.model.states[: 3 if getattr(ax, "name", "") == "3d" else 2]
    names = chosen_states(found.model, usual if states is None else states)
    if len(names) not in (2, 3):
        raise InputError(f"Attractors are drawn in two states or three, not {len(names)}.")
    ax = axes_or_new(ax, solid=len(names) == 3)
    label_axes(ax, names)
    add_legend(ax, dict(list(_draw_attractors(ax, found, names).items())[:_MOST_NAMED]))
    for axis, name in zip("xy", names if len(names) == 2 else (), strict=False):
        keep_noise_flat(ax, axis, SIGNIFICANT, np.ptp(found.domain[name]))
    return ax


def _draw_attractors(ax: Axes, found: Attractors, names: Sequence[str]) -> dict[str, Artist]:
    legend, seams = dict[str, Artist](), Seams.of(found.model, names)
    for index, attractor in enumerate(found):
        style, solution = (
            {"color": line_style(index)["color"], "gid": attractor.kind},
            attractor.solution,
        )
        is_dotted = is_stepwise(found.model) and attractor.kind != "equilibrium"
        path = dots_of(solution) if is_dotted and isinstance(solution, Cycle) else attractor
        rows = np.column_stack([path[name] for name in names])
        noun = noun_for(solution) if solution else irregular_noun(found.model, attractor.kind)
        words = f"{index + 1}: {noun}"
        if is_dotted and solution:
            style |= {"marker": "o", "markeredgecolor": BLACK, "clip_on": False}
            legend[words] = draw_points(ax, seams.wrapped(rows), stable=True, **style)
            continue
        if is_dotted:
            legend[words] = draw_dots(ax, seams.wrapped(rows), zorder=3, **style)
            continue
        if attractor.kind == "equilibrium":
            style |= {"marker": "o", "linestyle": "none", "markeredgecolor": BLACK, "zorder": 5}
            style |= {"markersize": 8, "clip_on": False}
        else:
            style |= {"linewidth": 1.8, "zorder": 4} if solution else {"linewidth": 0.25}
        (line,) = ax.plot(*seams.cut(rows).T, **style)
        legend[words] = line if solution else Patch(color=style["color"])
    return legend


@np.errstate(all="ignore")
def plot_basins(basins: Basins, ax: Axes | None) -> Axes:
    ax, found = axes_or_new(ax), basins.attractors
    picture = np.ones((*basins.labels.shape, 3))
    for index in range(len(found)):
        picture[basins.labels == index] = 1 - _TINT * (
            1 - np.array(to_rgb(line_style(index)["color"]))
        )
    legend = dict(list(_draw_attractors(ax, found, basins.states).items())[:_MOST_NAMED])
    for label, (words, colour) in _NO_ATTRACTOR.items():
        if (basins.labels == label).any():
            picture[basins.labels == label] = to_rgb(colour)
            legend[words] = Patch(color=colour)
    (left, right), (bottom, top) = (found.domain[name] for name in basins.states)
    place = {"extent": (left, right, bottom, top), "origin": "lower", "aspect": "auto"}
    ax.imshow(picture.swapaxes(0, 1), interpolation="nearest", gid="basins", **place)  # type: ignore[arg-type]
    legend |= _draw_separatrices(ax, basins)
    ax.set(xlim=(left, right), ylim=(bottom, top))
    label_axes(ax, basins.states)
    if basins.held:
        ax.set_title(f"starts with {assignments(basins.held, 4, 5)}", fontsize="medium")
    add_legend(ax, legend)
    return ax


def _draw_separatrices(ax: Axes, basins: Basins) -> dict[str, Artist]:
    """In the plane, the arms that lead into a saddle part the basins."""
    model, legend = basins.attractors.model, dict[str, Artist]()
    if is_stepwise(model) or (system := prepare(model, {})).n != 2:
        return legend
    flow, seams = Flow.over_domain(system), Seams.of(model, basins.states)
    shown = [model.states.index(name) for name in basins.states]
    for saddle in [e for e in equilibria_of(system) if e.type == "saddle"][:_MOST_SADDLES]:
        for inward, path in flow.separatrices(saddle):
            if inward:
                curve = seams.cut(path.states[:, shown]).T
                (line,) = ax.plot(*curve, color=BLACK, linewidth=1, gid="separatrix")
                legend["separatrix"] = line
        marker = {"marker": "o", "fillstyle": "left", "markerfacecoloralt": "white", "zorder": 5}
        place = seams.with_twins(flow.row(saddle.state)[None, shown]).T
        legend["saddle"] = ax.plot(*place, color=BLACK, linestyle="none", gid="saddle", **marker)[0]  # type: ignore[arg-type]
    return legend
