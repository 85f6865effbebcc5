"""The markers and labels of special points, and of the ends at which cycles meet an equilibrium."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, Transform, TransformedBbox

from bifkit.model.model import Model
from bifkit.results.branch import Branch, End
from bifkit.results.cycle import Cycle
from bifkit.results.diagram import Diagram
from bifkit.views.figures.labels import label_points
from bifkit.views.heights import Drawn, heights_of
from bifkit.views.style import POINT_STYLES, point_styles

# More points than this are a crowd: its markers shrink to this share, and so many get a label.
_CROWD, _SHRUNK, _MOST_LABELS = 12, 0.75, 16
# In a crowd, labelled points lie at least these shares of the width or the height apart.
_ELBOW_ROOM = (0.03, 0.06)
# Points lie on one spot within these shares of the width and the height.
_SAME_SPOT = (2e-3, 4e-3)
_MARKER_SIZES = {"*": 10, ".": 8}


class Mark(NamedTuple):
    kind: str
    label: str
    x: float
    # The label goes by the last of these heights.
    ys: list[float]
    # In a crowd, the shortest periods are labelled first.
    period: float = 0.0
    # For an end, which has no label: that of the family which ends there.
    family: str = ""


def marks_of(diagram: Diagram, state: str) -> Iterator[Mark]:
    (parameter,) = diagram.free
    for point in diagram.points:
        ys, period = heights_of(point.solution, state), point.details.get("period", 0.0)
        if isinstance(point.solution, Cycle) and Drawn.of(point.solution, state).is_by_points:
            # One marker is enough for all its points.
            ys = ys[-1:]
        yield Mark(point.kind, point.label, point.parameters[parameter], ys, period)
    for branch in diagram.branches:
        for index, end in zip((0, -1), branch.ends, strict=True):
            if end.reason in POINT_STYLES:
                ys = _heights_at(end, branch, index, state)
                yield Mark(end.noun, "", end.parameters[parameter], ys, family=branch.label)


def _heights_at(end: End, branch: Branch, index: int, state: str) -> list[float]:
    """Where the angle winds, that of the equilibrium which stops it."""
    last = branch[index]
    if isinstance(last, Cycle) and end.state and Drawn.of(last, state) is not Drawn.ENVELOPE:
        return [end.state[state]]
    return heights_of(last, state)


def draw_marks(ax: Axes, marks: Sequence[Mark], model: Model) -> dict[str, Line2D]:
    """Returns the entries for a legend."""
    legend = {}
    for kind, (words, marker, colour) in point_styles(model).items():
        if places := [(mark.x, y) for mark in marks if mark.kind == kind for y in mark.ys]:
            is_end = words.endswith("end")
            zorder = 4 if is_end else 5
            line = draw_markers(ax, places, marker, color=colour, zorder=zorder, gid=kind)
            line.set_markersize(line.get_markersize() * (_SHRUNK if len(marks) > _CROWD else 1))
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
    labelled = [mark for mark in marks if mark.label]
    if len(labelled) > _CROWD:
        labelled = _outstanding(labelled, to_shares)
    for mark in labelled:
        spot = (mark.x, mark.ys[-1])
        gaps = {other: to_shares.transform(other) - to_shares.transform(spot) for other in spots}
        near = (other for other, gap in gaps.items() if (np.abs(gap) < _SAME_SPOT).all())
        spots[next(near, spot)].append(mark.label)
    texts = [
        (", ".join(names if len(names) < 4 else [*names[:2], "…"]), *spot)
        for spot, names in spots.items()
    ]
    label_points(ax, texts)


def _outstanding(marks: Sequence[Mark], to_shares: Transform) -> list[Mark]:
    kept, places = list[Mark](), np.empty((0, 2))
    for mark in sorted(marks, key=lambda mark: mark.period):
        place = to_shares.transform((mark.x, mark.ys[-1]))
        if len(kept) < _MOST_LABELS and (np.abs(places - place) > _ELBOW_ROOM).any(axis=1).all():
            kept, places = [*kept, mark], np.vstack([places, place])
    return kept
