"""Placing labels beside points so that they cover neither each other nor the curves."""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from bifkit.arrays import Array

_DISTANCES = (5.5, 11.0, 20.0, 32.0, 48.0, 68.0, 92.0)
_ANGLES = np.radians([45, 135, -45, -135, 90, -90, 0, 180, 22, 158, -22, -158, 68, 112, -68, -112])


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
            arrowprops={
                "arrowstyle": "-",
                "linewidth": 0.5,
                "color": "0.45",
                "shrinkA": 0,
                "shrinkB": 3,
            },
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
        shown = [
            note
            for note in self.notes
            if ax.bbox.padded(1).contains(*ax.transData.transform(note.xy))
        ]
        if not shown:
            return
        ink, markers, labels = _ink(ax, 2 * per_point), _markers(ax, per_point), []
        if (legend := ax.get_legend()) is not None:
            labels.append(legend.get_window_extent(renderer))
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
                cost = distance + _cost(ax, anchor, centre, half, ink, markers, labels)
                if cost < best[0]:
                    best = (cost, distance, centre)
            _, distance, centre = best
            labels.append(Bbox([centre - half, centre + half]))
            note.xyann = tuple((centre - anchor) / per_point)
            if note.arrow_patch is not None:
                note.arrow_patch.set_visible(distance > _DISTANCES[0])
            ink = np.vstack([ink, _leader(anchor, centre)])


def _leader(anchor: Array, centre: Array) -> Array:
    return np.linspace(anchor, centre, 24)


def _cost(
    ax: Axes,
    anchor: Array,
    centre: Array,
    half: Array,
    ink: Array,
    markers: list[Bbox],
    labels: list[Bbox],
) -> float:
    """What a label would spoil at this place, as the distance in points worth going to avoid it."""
    box = Bbox([centre - half, centre + half])
    inside = ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max)
    covered = int(np.count_nonzero((np.abs(ink - centre) < half).all(axis=1)))
    leader = _leader(anchor, centre)
    crossed = sum(other.count_contains(leader) > 0 for other in labels)
    cost = 1000 * box.count_overlaps(labels) + 500 * (not inside) + 150 * crossed
    return cost + 300 * bool(box.count_overlaps(markers)) + (25 + covered if covered else 0)


def _markers(ax: Axes, per_point: float) -> list[Bbox]:
    return [
        Bbox([place, place]).padded(0.6 * line.get_markersize() * per_point)
        for line in ax.lines
        if line.get_linestyle() == "None"
        for place in line.get_transform().transform(np.asarray(line.get_xydata()))
    ]


def _ink(ax: Axes, spacing: float) -> Array:
    """Points in pixels, closely spaced along every line of the axes."""
    dots = [np.empty((0, 2))]
    for line in ax.lines:
        path = line.get_transform().transform(np.asarray(line.get_xydata()))
        path = np.clip(path[np.isfinite(path).all(axis=1)], *ax.bbox.padded(500).get_points())
        if len(path) > 1 and line.get_linestyle() != "None":
            along = np.cumsum([0.0, *(np.hypot(*(b - a)) for a, b in pairwise(path))])
            at = np.arange(0, along[-1], spacing)
            dots.append(np.column_stack([np.interp(at, along, column) for column in path.T]))
    return np.vstack(dots)
