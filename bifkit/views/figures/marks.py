"""The markers and labels of special points, and of the ends at which cycles meet an equilibrium."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, TransformedBbox

from bifkit.results.cycle import Cycle
from bifkit.results.diagram import Diagram
from bifkit.views.figures.labels import label_points
from bifkit.views.style import POINT_STYLES

_MOST_LABELS = 40
# Points lie on one spot within these shares of the width and the height.
_SAME_SPOT = (2e-3, 4e-3)
_MARKER_SIZES = {"*": 10, ".": 8}


class Mark(NamedTuple):
    kind: str
    label: str
    x: float
    # The label goes by the last of these heights.
    ys: list[float]


def marks_of(diagram: Diagram, state: str) -> Iterator[Mark]:
    (parameter,) = diagram.free
    for point in diagram.points:
        ys = [point.state[state]]
        if isinstance(cycle := point.solution, Cycle):
            ys = [cycle.min[state], cycle.max[state]]
        yield Mark(point.kind, point.label, point.parameters[parameter], ys)
    for branch in diagram.branches:
        for index, end in zip((0, -1), branch.ends, strict=True):
            if end.reason in POINT_STYLES:
                ys = [branch.min[state][index], branch.max[state][index]]
                yield Mark(end.noun, "", end.parameters[parameter], ys)


def draw_marks(ax: Axes, marks: Sequence[Mark]) -> dict[str, Line2D]:
    """Returns the entries for a legend."""
    legend = {}
    for kind, (words, marker, colour) in POINT_STYLES.items():
        if places := [(mark.x, y) for mark in marks if mark.kind == kind for y in mark.ys]:
            is_end = words.endswith("end")
            zorder = 4 if is_end else 5
            line = draw_markers(ax, places, marker, color=colour, zorder=zorder, gid=kind)
            # A point at the very end of the range keeps its whole marker.
            line.set_clip_box(TransformedBbox(Bbox.unit().padded(0.015), ax.transAxes))
            legend[words if is_end else f"{words} ({kind})"] = line
    return legend


def draw_markers(ax: Axes, places: Sequence[Sequence[float]], marker: str, **style: Any) -> Line2D:
    style |= {"marker": marker, "markersize": _MARKER_SIZES.get(marker, 6), "linestyle": "none"}
    xs, ys = zip(*places, strict=True)
    return ax.plot(xs, ys, markeredgecolor="black", markeredgewidth=0.6, **style)[0]


def label_marks(ax: Axes, marks: Sequence[Mark]) -> None:
    """Points that fall on one spot of the figure share a label."""
    to_shares = ax.transScale + ax.transLimits
    ax.autoscale_view()
    spots: dict[tuple[float, float], list[str]] = defaultdict(list)
    for mark in (mark for mark in marks if mark.label):
        spot = (mark.x, mark.ys[-1])
        gaps = {other: to_shares.transform(other) - to_shares.transform(spot) for other in spots}
        near = (other for other, gap in gaps.items() if (np.abs(gap) < _SAME_SPOT).all())
        spots[next(near, spot)].append(mark.label)
    texts = [
        (", ".join(names if len(names) < 4 else [*names[:2], "…"]), *spot)
        for spot, names in spots.items()
    ]
    label_points(ax, texts[:_MOST_LABELS])
