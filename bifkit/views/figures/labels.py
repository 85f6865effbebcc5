"""Placing labels beside points so that they cover neither each other nor the curves."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from bifkit.arrays import Array

_DISTANCES = (5.5, 11.0, 20.0, 32.0, 48.0, 68.0, 92.0)
_ANGLES = np.radians([45, 135, -45, -135, 90, -90, 0, 180, 22, 158, -22, -158, 68, 112, -68, -112])
# The dots of ink in the line to a label, and how many pixels beyond the axes ink still counts.
_LEADER_DOTS, _INK_REACH = 24, 500
_LEADER_STYLE = {"arrowstyle": "-", "linewidth": 0.5, "color": "0.45", "shrinkA": 0, "shrinkB": 3}


def label_points(ax: Axes, labels: Sequence[tuple[str, float, float]]) -> None:
    notes = [
        ax.annotate(
            text,
            (x, y),
            xytext=(8, 8),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize="small",
            parse_math=False,
            in_layout=False,
            zorder=6,
            arrowprops=_LEADER_STYLE,
        )
        for text, x, y in labels
    ]
    ax.add_artist(_Placer(ax, notes))


class _Placer(Artist):
    """Draws nothing. It moves the labels before each drawing, so they survive zooms and resizes."""

    def __init__(self, ax: Axes, notes: list[Annotation]) -> None:
        super().__init__()
        self.ax, self.notes = ax, notes
        self.set(zorder=-10, in_layout=False)

    def draw(self, renderer: Any) -> None:
        ax, per_point = self.ax, renderer.points_to_pixels(1.0)
        frame = ax.bbox.padded(1)
        shown = [note for note in self.notes if frame.contains(*ax.transData.transform(note.xy))]
        if not shown:
            return
        obstacles = _Obstacles(ax, renderer, per_point)
        for note in shown:
            width, height, _ = renderer.get_text_width_height_descent(
                note.get_text(), note.get_fontproperties(), False
            )
            half = np.array([width, height]) / 2 + 2 * per_point
            anchor = ax.transData.transform(note.xy)
            best = (np.inf, 0.0, anchor)
            for distance, angle in product(_DISTANCES, _ANGLES):
                if distance >= best[0]:
                    break
                direction = np.array([np.cos(angle), np.sin(angle)])
                reach = distance * per_point + half / np.abs(direction).max()
                centre = anchor + direction * reach
                cost = distance + obstacles.cost(anchor, centre, half)
                if cost < best[0]:
                    best = (cost, distance, centre)
            _, distance, centre = best
            obstacles.add_label(anchor, centre, half)
            note.xyann = tuple((centre - anchor) / per_point)
            if note.arrow_patch is not None:
                note.arrow_patch.set_visible(distance > _DISTANCES[0])


class _Obstacles:
    """In pixels. A label reaches `half` each way from its centre, and has a line to its anchor."""

    def __init__(self, ax: Axes, renderer: Any, per_point: float) -> None:
        self.frame, legend = ax.bbox, ax.get_legend()
        self.ink, self.markers = _ink(ax, 2 * per_point), _markers(ax, per_point)
        self.labels = [] if legend is None else [legend.get_window_extent(renderer)]

    def add_label(self, anchor: Array, centre: Array, half: Array) -> None:
        self.labels.append(Bbox([centre - half, centre + half]))
        self.ink = np.vstack([self.ink, np.linspace(anchor, centre, _LEADER_DOTS)])

    def cost(self, anchor: Array, centre: Array, half: Array) -> float:
        """What a label would spoil here, as the distance in points worth going to avoid it."""
        box = Bbox([centre - half, centre + half])
        inside = self.frame.contains(*box.min) and self.frame.contains(*box.max)
        covered = int(np.count_nonzero((np.abs(self.ink - centre) < half).all(axis=1)))
        leader = np.linspace(anchor, centre, _LEADER_DOTS)
        crossed = sum(other.count_contains(leader) > 0 for other in self.labels)
        cost = 1000 * box.count_overlaps(self.labels) + 500 * (not inside) + 150 * crossed
        cost += 300 * bool(box.count_overlaps(self.markers))
        return cost + (25 + covered if covered else 0)


def _markers(ax: Axes, per_point: float) -> list[Bbox]:
    return [
        Bbox([place, place]).padded(0.6 * line.get_markersize() * per_point)
        for line in ax.lines
        # The dots of an orbit diagram are a background.
        if line.get_linestyle() == "None" and not line.get_rasterized()
        for place in line.get_transform().transform(np.asarray(line.get_xydata()))
    ]


def _ink(ax: Axes, spacing: float) -> Array:
    """Points in pixels, closely spaced along every line of the axes."""
    dots, corners = [np.empty((0, 2))], ax.bbox.padded(_INK_REACH).get_points()
    for line in ax.lines:
        path = line.get_transform().transform(np.asarray(line.get_xydata()))
        path = np.clip(path[np.isfinite(path).all(axis=1)], *corners)
        if len(path) > 1 and line.get_linestyle() != "None":
            along = np.cumsum([0.0, *np.hypot(*np.diff(path, axis=0).T)])
            at = np.arange(0, along[-1], spacing)
            dots.append(np.column_stack([np.interp(at, along, column) for column in path.T]))
    return np.vstack(dots)
