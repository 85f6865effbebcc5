"""The part of the state space that a portrait shows. Rows hold all the model's states."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bifkit.arrays import Array
from bifkit.errors import InputError
from bifkit.rounding import NEGLIGIBLE
from bifkit.system.signs import kept_non_negative
from bifkit.views.flow import Flow

# The room round what is in sight, as a share of its span: with cycles, and with equilibria alone.
_ROUND_CYCLES, _ROUND_EQUILIBRIA = 0.2, 0.6
# Equilibria closer than this share of the box say nothing of the size of the flow round them.
_LEAST_SPAN = 0.05
# A logarithmic axis goes this factor below what is in sight, and spans between so many decades.
_BELOW, _FEWEST_DECADES, _MOST_DECADES = 3.0, 1, 100


def widened(flow: Flow, rows: Sequence[Array]) -> Flow:
    """With a window that holds these states too."""
    low, high = np.min([flow.low, *rows], axis=0), np.max([flow.high, *rows], axis=0)
    margin = 0.05 * (high - low)
    low, high = low - margin * (low < flow.low), high + margin * (high > flow.high)
    low, high = np.where(flow.is_angle, [flow.low, flow.high], [low, high])
    return replace(flow, low=low, high=high)


def from_zero(flow: Flow, in_sight: Sequence[Array]) -> Flow:
    """With no domain given, a model of populations is shown without negative ones."""
    system, rows = flow.system, np.array(in_sight, ndmin=2)[:, : len(flow.system.model.states)]
    if system.laws or not in_sight or (rows < 0).any() or not rows.any(axis=0).all():
        return flow
    if not kept_non_negative(system).all():
        return flow
    return replace(flow, low=np.where(system.domain.open[0], 0.0, flow.low))


def closed_in(flow: Flow, in_sight: Sequence[Array], *, has_cycles: bool) -> Flow:
    """Bounds that bifkit chose lie evenly about zero, which can leave half the frame empty."""
    if not in_sight:
        return flow
    low, high = np.min(in_sight, axis=0), np.max(in_sight, axis=0)
    room = (_ROUND_CYCLES if has_cycles else _ROUND_EQUILIBRIA) * (high - low)
    is_telling = high - low > (NEGLIGIBLE if has_cycles else _LEAST_SPAN) * flow.width
    moves = flow.system.domain.open & is_telling & ~flow.is_angle
    closer = np.maximum(flow.low, low - room), np.minimum(flow.high, high + room)
    low, high = np.where(moves, closer, [flow.low, flow.high])
    return replace(flow, low=low, high=high)


def above_zero(flow: Flow, indices: Sequence[int], in_sight: Sequence[Array]) -> Flow:
    """With a positive lower edge for these states, whose axes are logarithmic."""
    low, rows = flow.low.copy(), np.reshape(in_sight, (-1, len(flow.low)))
    for i in indices:
        positive, top = rows[rows[:, i] > 0, i], flow.high[i]
        if top <= 0 or (len(rows) and not len(positive)):
            name = flow.system.names[i]
            raise InputError(f"{name} is nowhere above 0, so it cannot have a logarithmic axis.")
        edge = min(positive.min(initial=top) / _BELOW, top / 10**_FEWEST_DECADES)
        given = flow.system.domain.low[i] * ~flow.system.domain.open[0, i]
        low[i] = (
            flow.low[i] if min(given, flow.low[i]) > 0 else max(edge, top / 10.0**_MOST_DECADES)
        )
    return replace(flow, low=low)
