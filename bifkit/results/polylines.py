"""A stretch of branch as a polyline that shows no corner on the axes that it is drawn on."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.corrector import UNSOLVED
from bifkit.continuation.problem import Node
from bifkit.exploration.nodes import system_of
from bifkit.results.branch import Stretch
from bifkit.rounding import TINY
from bifkit.scales import Scale

# As a share of the frame: how far a chord may miss the curve, which is a fraction of a pixel.
_SAG = 2e-4
# A logarithmic axis can hide a bend in any longer chord.
_LONGEST_IF_LOG = 0.03
# Enough halvings to pass ten decades within one step; and a bound on the work.
_MOST_HALVINGS, _MOST_ADDED = 36, 1500
# What lies this far outside the frame needs no detail.
_BEYOND = 0.2


@np.errstate(all="ignore")
def polyline(
    stretch: Stretch, measure: Callable[[Node], Sequence[float]], scales: Sequence[Scale]
) -> Array:
    """A row of what is measured at each vertex, with one scale for each of its columns."""
    arcs = stretch._traced.arcs[stretch._span.first : stretch._span.last]
    is_log = any(scale.is_log for scale in scales)

    @cache
    def row_at(place: float) -> Sequence[float]:
        index = min(int(place), len(arcs) - 1)
        arc, s = arcs[index], place - index
        if s in (0, 1) or not arc.length:
            return measure(arc.end if s else arc.start)
        # The interpolant's error is small beside the frame, but not beside a tiny value.
        with suppress(*UNSOLVED):
            return measure(arc.at(s) if is_log else arc.interpolated(s))
        return measure(arc.interpolated(s))

    places = np.arange(2 * len(arcs) + 1) / 2
    most = len(places) + _MOST_ADDED
    for _ in range(_MOST_HALVINGS):
        columns = np.transpose([row_at(place) for place in places.tolist()])
        shares = np.column_stack([s.shares(c) for s, c in zip(scales, columns, strict=True)])
        coarse = _coarse(np.nan_to_num(shares, nan=-_BEYOND).clip(-_BEYOND, 1 + _BEYOND), is_log)
        if not 0 < np.count_nonzero(coarse) <= most - len(places):
            break
        places = np.union1d(places, (places[1:] + places[:-1])[coarse] / 2)
    return np.asarray(columns.T)


def _coarse(shares: Array, is_log: bool) -> Array:
    """Which chords to halve. One misses its arc by an eighth of its length times the turn."""
    strides = np.diff(shares, axis=0)
    lengths = np.linalg.norm(strides, axis=1)
    headings = strides / np.maximum(lengths, TINY)[:, None]
    # A chord that lies off the frame has no heading, and makes no turn.
    turns = np.linalg.norm(np.diff(headings, axis=0), axis=1) * (lengths[1:] * lengths[:-1] > 0)
    at_ends = np.maximum(np.append(turns, 0.0), np.append(0.0, turns))
    return np.asarray((lengths * at_ends / 8 > _SAG) | (is_log & (lengths > _LONGEST_IF_LOG)))


def in_the_plane(stretch: Stretch, scales: Sequence[Scale]) -> Array:
    """Of a curve of bifurcations: a column for each of the two parameters."""

    def parameters(node: Node) -> list[float]:
        return list(system_of(node).parameters_at(node.z).values())

    return polyline(stretch, parameters, scales)
