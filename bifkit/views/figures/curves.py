"""A curve, with or without an arrowhead."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from bifkit.arrays import Array

# The pieces of one step; and the share of the axes from which a curve has room for an arrow.
_CUTS, _LEAST_LENGTH = 16, 0.08


def draw_curve(ax: Axes, curve: Array, **style: Any) -> Artist:
    return ax.plot(*curve.T, **style)[0]


def draw_directed(ax: Axes, curve: Array, **style: Any) -> Artist:
    """A line with an arrowhead on it, which three-dimensional axes cannot hold."""
    line = draw_curve(ax, curve, **style)
    if curve.shape[1] == 2 and (ends := _arrow_on(ax, curve)) is not None:
        arrow = {"arrowstyle": "-|>", "color": style["color"], "linewidth": 0}
        arrow |= {"shrinkA": 0, "shrinkB": 0, "mutation_scale": 10 + 5 * style["linewidth"]}
        zorder = style.get("zorder", 2)
        ax.annotate("", ends[1], ends[0], arrowprops=arrow, zorder=zorder, in_layout=False)
    return line


def _arrow_on(ax: Axes, curve: Array) -> Array | None:
    """A tail and a head some way along the visible part of a curve, unless that is short."""
    # Along a straight line the integrator takes huge steps, so each is cut up.
    places = np.arange(_CUTS * (len(curve) - 1) + 1) / _CUTS
    fine = np.column_stack([np.interp(places, np.arange(len(curve)), side) for side in curve.T])
    ax.autoscale_view()
    shares = (ax.transScale + ax.transLimits).transform(fine)
    visible = np.asarray(((shares > 0) & (shares < 1)).all(axis=1))
    lengths = np.linalg.norm(np.diff(shares, axis=0), axis=1) * visible[1:] * visible[:-1]
    along = np.nancumsum(lengths)
    if not (len(along) and along[-1] > _LEAST_LENGTH):
        return None
    index = int(np.searchsorted(along, min(0.45 * along[-1], 0.3)))
    return fine[index : index + 2]
