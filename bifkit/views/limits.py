"""The heights between which a diagram shows a state."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.errors import InputError
from bifkit.exploration.nodes import system_of
from bifkit.results.branch import Branch, Stretch
from bifkit.results.diagram import Diagram
from bifkit.results.internals import junctions_of, traced_of
from bifkit.results.species import present_on
from bifkit.rounding import NEGLIGIBLE, ROOT_ROUNDING, TINY
from bifkit.scales import LINEAR, Log, Scale, scales_of, stretched
from bifkit.views.heights import heights_of
from bifkit.views.seams import shown_turn

# A stretch that runs off may be out of sight over this share of its way along the parameter.
_OUT_OF_SIGHT, _EVEN_SAMPLES = 0.35, 101
# And beyond all that is shown, it may take this share of the height, or at least a decade.
_ROOM = 0.35
# The most decades shown. Below them lies a strip for zero, with this share of the height.
_MOST_DECADES, _STRIP = 30, 0.06
# The margin round a logarithmic axis, and the least decades that it spans.
_MARGIN, _LEAST_DECADES = 0.06, 0.3


class LogHeights(NamedTuple):
    """A logarithmic axis. What is zero or off the scale is drawn at `floor`, in a `strip`."""

    scale: Scale
    floor: float
    strip: float | None

    def shown(self, values: Array) -> Array:
        return np.where(values < 0, np.nan, np.maximum(values, self.floor))


class _Side(NamedTuple):
    """The least or the greatest values of a state at the nodes of a stretch."""

    x: Array
    y: Array
    # -1 if it runs off downwards, 1 if upwards.
    runs_off: set[int]


def _sides(branch: Branch) -> tuple[Mapping[str, Array], ...]:
    return branch.min, branch.max


def at_nodes(stretch: Stretch, values: Array) -> Array:
    first, last = junctions_of(stretch)
    return values[first : last + 1]


def unit_of(diagram: Diagram, state: str) -> float:
    return system_of(traced_of(diagram.branches[0]).nodes[0]).units[state]


def is_constant(diagram: Diagram, state: str) -> bool:
    low, high = _span_drawn(diagram, state)
    return high - low <= NEGLIGIBLE * unit_of(diagram, state)


def extremes(diagram: Diagram, state: str) -> tuple[float, float]:
    """The least and the greatest value worth showing; the domain, if the state never changes."""
    if is_constant(diagram, state):
        return diagram.domain[state]
    return fixed_limits(diagram, state) or _span_drawn(diagram, state)


def fixed_limits(diagram: Diagram, state: str) -> tuple[float, float] | None:
    """Where the data must not set them: rounding would fill the axes, or infinity flatten them."""
    if not diagram.branches:
        return None
    if is_constant(diagram, state):
        value, unit = _span_drawn(diagram, state)[1], unit_of(diagram, state)
        reach = abs(value) / 2 if abs(value) > NEGLIGIBLE * unit else unit / 4
        return value - reach, value + reach
    sides = list(_sides_of(diagram, state, LINEAR))
    if not any(side.runs_off for side in sides):
        return None
    bottom, top = _worth_showing(
        sides, _heights_of_points(diagram, state), NEGLIGIBLE * unit_of(diagram, state)
    )
    margin = _MARGIN * (top - bottom)
    return bottom - margin, top + margin


def log_heights(diagram: Diagram, state: str, log: Log, dots: Array) -> LogHeights:
    """It also holds these further values."""
    sides = list(_sides_of(diagram, state, log))
    marked = stretched(np.append(_heights_of_points(diagram, state), dots), True)
    if not any(np.isfinite(y).any() for y in (marked, *(side.y for side in sides))):
        raise InputError(f"{state} is nowhere above 0, so it cannot have a logarithmic axis.")
    bottom, top = _worth_showing(sides, marked[np.isfinite(marked)], 1.0)
    has_strip = bottom < top - _MOST_DECADES or any(np.isneginf(side.y).any() for side in sides)
    bottom = max(bottom, top - _MOST_DECADES)
    span = max(top - bottom, _LEAST_DECADES)
    middle = (bottom + top) / 2
    bottom, top = middle - (0.5 + _MARGIN) * span, middle + (0.5 + _MARGIN) * span
    if not has_strip:
        return LogHeights(Scale(10**bottom, 10**top, True), TINY, None)
    floor, edge = bottom - _STRIP * span / 2, bottom - _STRIP * span
    return LogHeights(Scale(10**edge, 10**top, True), 10**floor, 10**bottom)


def is_zero(diagram: Diagram, branch: Branch, stretch: Stretch, state: str) -> bool:
    """But for rounding, which shows by its changing sign."""
    values = np.concatenate([at_nodes(stretch, side[state])[1:-1] for side in _sides(branch)])
    is_noise = (values <= 0).any() and np.abs(values).max() <= NEGLIGIBLE * unit_of(diagram, state)
    return bool(is_noise) or not present_on(branch, [state], stretch)


def without_noise(diagram: Diagram, state: str, heights: Array) -> Array:
    """Of special points, which may miss zero by their rounding."""
    return np.where(np.abs(heights) <= ROOT_ROUNDING * unit_of(diagram, state), 0.0, heights)


def _heights_of_points(diagram: Diagram, state: str) -> Array:
    heights = [y for point in diagram.points for y in heights_of(point.solution, state)]
    return without_noise(diagram, state, np.array(heights))


def _sides_of(diagram: Diagram, state: str, log: Log) -> Iterator[_Side]:
    """As the axes space them."""
    (scale,), labels = scales_of(diagram.ranges, log), [point.label for point in diagram.points]
    for branch in diagram.branches:
        ends = zip((0, len(branch) - 1), branch.ends, strict=True)
        infinite = {junction for junction, end in ends if end.reason == "unbounded"}
        for stretch in branch.stretches:
            x = scale.shares(at_nodes(stretch, branch[diagram.free[0]]))
            factor = not (log.y and is_zero(diagram, branch, stretch, state))
            at_points = [k for k in (0, -1) if stretch.between[k] in labels]
            at_infinity = [k for k in (0, -1) if junctions_of(stretch)[k] in infinite]
            # The least values of a forced response are not drawn.
            for side in _sides(branch)[bool(diagram.model.forcing_period) :]:
                y = factor * at_nodes(stretch, side[state])
                y[at_points] = without_noise(diagram, state, y[at_points])
                y = stretched(y, log.y)
                ways = {1 if y[k] > np.median(y) else -1 for k in at_infinity}
                if ways and np.ptp(x) <= NEGLIGIBLE:
                    # A vertical one has no way along the parameter, so the domain is its measure.
                    y = _clipped(y, stretched(np.array(diagram.domain[state]), log.y))
                yield _Side(x, y, ways if np.isfinite(y).all() else ways | {-1})


def _clipped(y: Array, bounds: Array) -> Array:
    """Not np.clip, which would spread the NaN that a negative bound is on a logarithmic axis."""
    return np.where(y < bounds[0], bounds[0], np.where(y > bounds[1], bounds[1], y))


def _worth_showing(sides: list[_Side], marked: Array, least_room: float) -> tuple[float, float]:
    """All that stays bounded, and enough of the rest to show where it heads."""
    wanted, reached = [marked], [marked]
    for x, y, runs_off in sides:
        if (is_finite := np.isfinite(y)).any():
            wanted.append(_in_sight(x[is_finite], y[is_finite], runs_off) if runs_off else y)
            reached.append(np.where(np.isnan(y), -np.inf, y))
    shown, whole = np.concatenate(wanted), np.concatenate(reached)
    room = max(_ROOM * np.ptp(shown), least_room)
    return max(whole.min(), shown.min() - room), min(whole.max(), shown.max() + room)


def _in_sight(x: Array, y: Array, runs_off: set[int]) -> Array:
    if np.ptp(x) <= NEGLIGIBLE:
        return y
    along = np.append(0.0, np.abs(np.diff(x)).cumsum())
    evenly = np.interp(np.linspace(0, along[-1], _EVEN_SAMPLES), along, y)
    low, high = np.quantile(evenly, [_OUT_OF_SIGHT, 1 - _OUT_OF_SIGHT])
    return np.array([low if -1 in runs_off else y.min(), high if 1 in runs_off else y.max()])


def _span_drawn(diagram: Diagram, state: str) -> tuple[float, float]:
    values = np.concatenate([side[state] for b in diagram.branches for side in _sides(b)])
    turn = shown_turn(diagram.model, state)
    if turn and not turn[0] <= values.min() <= values.max() <= turn[1]:
        return turn
    return float(values.min()), float(values.max())
