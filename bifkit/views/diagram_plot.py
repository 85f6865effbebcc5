"""The bifurcation diagram as a figure."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bifkit.cycles.cycle import Cycle
from bifkit.diagram.branch import Branch
from bifkit.diagram.diagram import Diagram
from bifkit.model.values import check_known
from bifkit.views.figures import axes_or_new
from bifkit.views.labels import label_points
from bifkit.views.names import axis_label
from bifkit.views.style import BRANCH_COLOURS, DASHES, POINT_STYLES

_MOST_LABELS = 40

# The kind, the label, the parameter, and the heights at which to mark it, highest last.
_Mark = tuple[str, str, float, list[float]]


def plot_diagram(diagram: Diagram, state: str | None = None, ax: Axes | None = None) -> Axes:
    """Solid where stable and dashed where not, with cycles as their least and greatest values."""
    states = diagram.model.states
    state = states[0] if state is None else check_known(state, states, "a state")
    ((parameter, (low, high)),) = diagram.ranges.items()
    ax = axes_or_new(ax)
    legend = _draw_branches(ax, diagram.branches, parameter, state)
    marks = list(_marks(diagram, parameter, state))
    legend |= _draw_marks(ax, marks)
    ax.set(xlim=(low, high), xlabel=axis_label(parameter), ylabel=axis_label(state))
    ax.margins(y=0.08)
    _crop_asymptotes(ax, diagram, state, marks)
    if legend:
        ax.legend(
            legend.values(),
            legend,
            loc="lower center",
            bbox_to_anchor=(0.5, 1.0),
            ncols=min(4, -(-len(legend) // 2)) if len(legend) > 3 else len(legend),
            frameon=False,
            fontsize="small",
            columnspacing=1.2,
        )
    label_points(ax, _labels(marks, high - low, float(np.ptp(ax.get_ylim()))))
    return ax


def _draw_branches(
    ax: Axes, branches: tuple[Branch, ...], parameter: str, state: str
) -> dict[str, Line2D]:
    legend = {}
    drawn: list[tuple[bool, np.ndarray, np.ndarray]] = []
    for branch in branches:
        colour = BRANCH_COLOURS[branch.kind]
        for stretch in branch.stretches:
            x, cycles = stretch[parameter], branch.kind == "cycle"
            for y in (stretch.min[state], stretch.max[state]) if cycles else (stretch[state],):
                (line,) = ax.plot(
                    x,
                    y if stretch.stable else _not_yet_dashed(x, y, drawn),
                    color=colour,
                    linestyle="-" if stretch.stable else DASHES,
                    linewidth=1.7 if stretch.stable else 1.1,
                    solid_capstyle="butt",
                    zorder=2.5 + 0.2 * stretch.stable - 0.1 * cycles,
                    gid=branch.label,
                )
                if not stretch.stable:
                    drawn.append((cycles, x, y))
            if cycles and stretch.stable:
                ax.fill_between(
                    x, stretch.min[state], stretch.max[state], color=colour, alpha=0.08, linewidth=0
                )
            words = f"{'stable' if stretch.stable else 'unstable'} {branch.kind}"
            legend[(cycles, not stretch.stable, words + (" (min, max)" if cycles else ""))] = line
    return {words: line for (_, _, words), line in sorted(legend.items(), key=lambda item: item[0])}


def _not_yet_dashed(x: np.ndarray, y: np.ndarray, drawn: list) -> np.ndarray:
    """Blanks what lies on an earlier dashed line: two of them out of step would look solid."""
    hidden = np.zeros(len(x), bool)
    for _, other_x, other_y in drawn:
        order = np.argsort(other_x)
        beneath = np.interp(x, other_x[order], other_y[order], left=np.nan, right=np.nan)
        hidden |= np.abs(beneath - y) <= 1e-3 * np.ptp(y) + 1e-9 * np.abs(y)
    # Its neighbours stay, so that a mere crossing leaves no gap.
    padded = np.pad(hidden, 1, mode="edge")
    return np.where(padded[:-2] & hidden & padded[2:], np.nan, y)


def _marks(diagram: Diagram, parameter: str, state: str) -> Iterator[_Mark]:
    for point in diagram.points:
        cycle = point.solution
        heights = (
            [cycle.min[state], cycle.max[state]]
            if isinstance(cycle, Cycle)
            else [point.state[state]]
        )
        yield point.kind, point.label, point.parameters[parameter], heights
    for branch in diagram.branches:
        for index, end in zip((0, -1), branch.ends, strict=True):
            if end.reason in POINT_STYLES:
                heights = [branch.min[state][index], branch.max[state][index]]
                yield end.reason, "", end.parameters[parameter], heights


def _draw_marks(ax: Axes, marks: list[_Mark]) -> dict[str, Line2D]:
    legend = {}
    for kind, (words, marker, colour) in POINT_STYLES.items():
        places = [(x, y) for other, _, x, heights in marks if other == kind for y in heights]
        if places:
            is_end = words.endswith("end")
            (line,) = ax.plot(
                *zip(*places, strict=True),
                linestyle="none",
                marker=marker,
                markersize=10 if marker == "*" else 6,
                color=colour,
                markeredgecolor="black",
                markeredgewidth=0.6,
                zorder=4 if is_end else 5,
                gid=kind,
            )
            legend[words if is_end else f"{words} ({kind})"] = line
    return legend


def _labels(marks: list[_Mark], width: float, height: float) -> list[tuple[str, float, float]]:
    """Points that fall on one spot of the figure share a label."""
    spots: dict[tuple[float, float], list[str]] = defaultdict(list)
    for _, label, x, heights in marks:
        if label:
            spot = (x, heights[-1])
            near = (
                s
                for s in spots
                if abs(s[0] - x) < 2e-3 * width and abs(s[1] - spot[1]) < 4e-3 * height
            )
            spots[next(near, spot)].append(label)
    texts = [
        (", ".join(names if len(names) < 4 else [*names[:2], "…"]), *spot)
        for spot, names in spots.items()
    ]
    return texts[:_MOST_LABELS]


def _crop_asymptotes(ax: Axes, diagram: Diagram, state: str, marks: list[_Mark]) -> None:
    """A branch that runs off to infinity would flatten all the rest."""
    if any(end.reason == "unbounded" for branch in diagram.branches for end in branch.ends):
        heights = [*diagram.domain[state], *(y for *_, ys in marks for y in ys)]
        bottom, top = np.clip(ax.get_ylim(), min(heights), max(heights))
        if bottom < top:
            ax.set_ylim(bottom - 0.05 * (top - bottom), top + 0.05 * (top - bottom))
