"""Reading a matplotlib figure back, as a reader would see it."""

from itertools import combinations

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text


def new_axes(size=(7, 4.9), **options):
    return Figure(figsize=size, layout="constrained").add_subplot(**options)


def lines_of(ax, gid):
    return [line for line in ax.lines if line.get_gid() == gid]


def points_of(ax, gid):
    points = np.vstack([line.get_xydata() for line in lines_of(ax, gid)])
    return points[np.isfinite(points).all(axis=1)]


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def text_faults(figure):
    """The labels, axis names and legends that overlap each other or leave the figure."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    renderer = canvas.get_renderer()
    boxes = [("legend", legend.get_window_extent(renderer)) for legend in figure.legends]
    for ax in figure.axes:
        for text in (*ax.texts, ax.xaxis.label, ax.yaxis.label, ax.title):
            if text.get_text():
                # An annotation's own extent would include its leader line.
                boxes.append((text.get_text(), Text.get_window_extent(text, renderer)))
        if ax.get_legend() is not None:
            boxes.append(("legend", ax.get_legend().get_window_extent(renderer)))
    page = figure.bbox.padded(1)
    faults = [
        f"{name} is clipped"
        for name, box in boxes
        if not (page.contains(*box.min) and page.contains(*box.max))
    ]
    pairs = combinations(boxes, 2)
    return faults + [f"{a} covers {b}" for (a, one), (b, other) in pairs if one.overlaps(other)]
