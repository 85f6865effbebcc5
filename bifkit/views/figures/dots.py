"""Dots: a cloud of iterates or crossings, and the few points of a cycle."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bifkit.arrays import Array
from bifkit.rounding import HALF_PRECISION

# Dots that differ by less than this share of their size are one.
NOISE = 1e-4
# The size of dots, by the number of distinct ones from which it holds.
_SIZES = {0: 6.0, 40: 1.6, 5000: 0.8}
# More dots than this are pixels even in a vector file.
_MOST_VECTORS = 5000


def draw_dots(ax: Axes, rows: Array, size: float | None = None, **style: Any) -> Artist:
    """Returns what stands for them in a legend."""
    style = {"linestyle": "none", "rasterized": len(rows) > _MOST_VECTORS, **style}
    ax.plot(*rows.T, marker="o", markersize=size or _size_for(rows), markeredgewidth=0, **style)
    return Line2D([], [], color=style["color"], linestyle="none", marker=".")


def draw_points(ax: Axes, rows: Array, stable: bool, **style: Any) -> Artist:
    """Filled if stable, as equilibria are."""
    style = {"marker": "s", "markersize": 6, "linestyle": "none", "zorder": 4 + stable, **style}
    return ax.plot(*rows.T, markerfacecolor=style["color"] if stable else "white", **style)[0]


def _size_for(rows: Array) -> float:
    """A cycle leaves only a few dots, however often it passes."""
    cells = np.round(rows / (NOISE * np.abs(rows).max(initial=0) + HALF_PRECISION**2))
    count = len(np.unique(cells, axis=0))
    return min(size for least, size in _SIZES.items() if count >= least)
