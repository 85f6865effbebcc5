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

_DISTANCES = (4.0, 11.0, 20.0, 32.0, 48.0, 68.0, 92.0)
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
        anchors = ax.transData.transform([note.xy for note in shown])
        ink = _ink(ax, 2 * per_point)
        taken = [Bbox([anchor - 3.5 * per_point, anchor + 3.5 * per_point]) for anchor in anchors]
        if (legend := ax.get_legend()) is not None:
            taken.append(legend.get_window_extent(renderer))
        for note, anchor in zip(shown, anchors, strict=True):
            width, height, _ = renderer.get_text_width_height_descent(
                note.get_text(), note.get_fontproperties(), False
            )
            half = np.array([width, height]) / 2 + 1.5 * per_point
            best = (np.inf, 0.0, anchor)
            for distance, angle in product(_DISTANCES, _ANGLES):
                if distance >= best[0]:
                    break
                direction = np.array([np.cos(angle), np.sin(angle)])
                centre = (
                    anchor
                    + direction * distance * per_point
                    + half * direction / np.abs(direction).max()
                )
                box = Bbox([centre - half, centre + half])
                inside = ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max)
                covered = np.count_nonzero((np.abs(ink - centre) < half).all(axis=1))
                cost = distance + 1000 * box.count_overlaps(taken) + 500 * (not inside)
                cost += 25 + covered if covered else 0
                if cost < best[0]:
                    best = (cost, distance, centre)
            _, distance, centre = best
            taken.append(Bbox([centre - half, centre + half]))
            note.xyann = tuple((centre - anchor) / per_point)
            if note.arrow_patch is not None:
                note.arrow_patch.set_visible(distance > _DISTANCES[0])
            ink = np.vstack([ink, np.linspace(anchor, centre, 12)])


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
