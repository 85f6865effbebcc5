"""Krawczyk's test on multiple shooting: that one periodic orbit passes through a ring of boxes.

The unknowns are the nodes x_i and the period T, and the equations say that the step from x_i, over
a fixed share of T, ends at x_(i+1). One state of x_0 is held, which fixes the phase. A map has
neither T nor a phase. C is never stored: it is worked out by a few rows at a time.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bifkit.arrays import Array
from bifkit.formulas.exact.balls import NotProved
from bifkit.model.timing import PHASE
from bifkit.rounding import EPSILON, ROUNDING
from bifkit.validation.proofs.cycles.steps import Images, Steps
from bifkit.validation.proofs.exact import ExactSystem
from bifkit.validation.proofs.intervals.arithmetic import (
    Intervals,
    joined,
    rounding_of_sum,
    up,
)
from bifkit.validation.proofs.intervals.matrices import reach
from bifkit.validation.proofs.intervals.turns import angle_periods, nearest_turns, without_turns

NO_ORBIT = "No periodic orbit was found at the one given."
_SINGULAR = "The orbit cannot be isolated. It may be too sensitive, or have a second multiplier 1."
_NOT_SMOOTH = "The equations are not smooth along the orbit: there is a kink, a pole or a 0/0."
_TOO_LONG = "The orbit needs more steps than the effort allows, as stiff or slow ones do."

# Nodes times states, for an effort of 1. The work grows as its square.
_MOST_UNKNOWNS = 16_000
# Times are multiples of this share of the period, so that their differences are exact.
_GRAIN = 2.0**-40
_FIRST_STEPS, _NEWTON_STEPS = 32, 6
# The boxes are this many times the least that could pass, and are widened so often.
_WIDER, _WIDENINGS = 2.0, 4
# A step whose remainder is so many roundings is cut in four, and not in two.
_FAR_TOO_LONG = 1e6
# Of C, at a time.
_ROWS = 256


@dataclass(frozen=True)
class Ring:
    """Nodes at `phases` of the period, from 0; the last phase, 1, has no node of its own."""

    steps: Steps
    phases: Array
    nodes: Array
    period: float
    scales: Array

    @property
    def is_map(self) -> bool:
        return self.steps.system.is_map

    @cached_property
    def angle_periods(self) -> Intervals:
        return angle_periods(self.steps.system)

    def images(self, boxes: Intervals, period: Intervals) -> Images:
        return self.steps(boxes, period * np.diff(self.phases), self.scales)

    @cached_property
    def of_nodes(self) -> Images:
        return self.images(Intervals.of(self.nodes), Intervals.of(self.period))

    @cached_property
    def turns(self) -> Array:
        """Those that the angles make over each step, and that the next node does not show."""
        return nearest_turns(self.of_nodes.end - np.roll(self.nodes, -1, 0), self.angle_periods)

    @cached_property
    def residuals(self) -> Intervals:
        return without_turns(self.of_nodes.end - np.roll(self.nodes, -1, 0), self.angle_periods)

    @cached_property
    def held(self) -> int:
        """The phase of a forcing, or else the state that changes fastest at the start."""
        if PHASE in (names := self.steps.system.names):
            return names.index(PHASE)
        speeds = self.steps.rates(Intervals.of(self.nodes[:1])).middle[0]
        return int(np.argmax(np.abs(speeds) / self.scales.max(axis=0)))

    def slopes(self, images: Images) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The middles and radii of the derivative. T takes the column of the state that is held."""
        count, n = self.nodes.shape
        index = np.arange(count * n).reshape(count, n)
        rows, columns = np.broadcast_arrays(index[:, :, None], index[:, None])
        next_nodes = Intervals.of(np.full(index.shape, -1.0))
        parts = [(images.derivative, rows, columns), (next_nodes, index, np.roll(index, -1, 0))]
        if not self.is_map:
            parts = [(e[c != self.held], r[c != self.held], c[c != self.held]) for e, r, c in parts]
            by_period = self.steps.rates(images.end) * np.diff(self.phases)[:, None]
            parts.append((by_period, index, np.full(index.shape, self.held)))
        entries = joined([part[0].reshape(-1) for part in parts])
        places = np.concatenate([[rows.ravel(), columns.ravel()] for _, rows, columns in parts], 1)
        # With one node two entries fall together, and their sum is rounded.
        radii = up(entries.radius + EPSILON * entries.size)
        middle, radius = (
            sparse.csr_array((e, tuple(places)), (index.size,) * 2) for e in (entries.middle, radii)
        )
        return middle, radius

    def split(self, unknowns: Array) -> tuple[Array, float]:
        """Into the part for the nodes and that for the period."""
        for_nodes = unknowns.reshape(self.nodes.shape).copy()
        if self.is_map:
            return for_nodes, 0.0
        for_nodes[0, self.held] = 0.0
        return for_nodes, float(unknowns[self.held])

    @cached_property
    def solver(self) -> Callable[..., Array]:
        """With the derivative at the nodes, or its transpose; scaled, as states can be tiny."""
        columns, rows = self.scales.ravel().copy(), np.roll(self.scales, -1, 0).ravel()
        columns[self.held] = columns[self.held] if self.is_map else self.period
        matrix = (
            sparse.diags_array(1 / rows)
            @ self.slopes(self.of_nodes)[0]
            @ sparse.diags_array(columns)
        )
        if not np.isfinite(matrix.data).all():
            raise NotProved(_NOT_SMOOTH if self.is_map else NO_ORBIT)
        try:
            factors = splu(matrix.tocsc())
        except RuntimeError:
            raise NotProved(_SINGULAR) from None

        def solve(right: Array, is_transposed: bool = False) -> Array:
            before, after = (columns, 1 / rows) if is_transposed else (1 / rows, columns)
            return np.asarray(after * factors.solve((before * right).T, "NT"[is_transposed]).T)

        return solve


@dataclass(frozen=True)
class Orbit:
    """One periodic orbit passes through the `boxes`, at the ring's phases of its `period`."""

    ring: Ring
    boxes: Intervals
    period: Intervals
    images: Images

    def at(self, phases: Intervals) -> Intervals:
        """The states at shares of the period."""
        ring = self.ring
        rows = np.clip(
            np.searchsorted(ring.phases, phases.low, "right") - 1, 0, len(self.boxes) - 1
        )
        states = self.boxes[rows]
        if not ring.is_map:
            times = (phases - ring.phases[rows]) * self.period
            states = ring.steps.of_states_alone(states, times, ring.scales[rows]).end
        return states


def ring_along(steps: Steps, computed: Callable[[Array], Array], period: float) -> Ring:
    """Nodes on the computed orbit, a function of the phase, so close that no remainder counts."""
    n, is_map = len(steps.system.states), steps.system.is_map
    most = _MOST_UNKNOWNS * math.sqrt(steps.effort.allowed) / n
    phases = np.linspace(0, 1, (round(period) if is_map else _FIRST_STEPS) + 1)
    is_open = np.full(len(phases) - 1, not is_map)
    while len(phases) < most and steps.effort.lasts():
        states = computed(phases)
        nodes, scales = states[:-1], _scales(steps.system, states)
        if not is_open.any():
            return Ring(steps, phases, nodes, period, scales)
        lengths, parts = np.diff(phases), np.ones(len(nodes), int)
        starts, durations = Intervals.of(nodes[is_open]), Intervals.of(period * lengths[is_open])
        images = steps.of_states_alone(starts, durations, scales[is_open])
        excess = (images.remainder / scales[is_open]).max(axis=1) / ROUNDING
        excess = np.where(images.end.are_bounded, excess, np.inf)
        parts[is_open] = np.where(excess > 1, np.where(excess > _FAR_TOO_LONG, 4, 2), 1)
        if (lengths[parts > 1] < 4 * _GRAIN).any():
            break
        phases = np.append(0.0, np.cumsum(np.repeat(lengths / parts, parts)))
        is_open = np.repeat(parts > 1, parts)
        steps.effort.report(0, int(is_open.sum()))
    ends = Intervals.of(computed(phases))
    is_smooth = is_map or steps.rates(ends[1:].hull(ends[:-1])).are_bounded.all()
    raise NotProved(_TOO_LONG if is_smooth else _NOT_SMOOTH)


def _scales(system: ExactSystem, states: Array) -> Array:
    """Each state's own size where it keeps its sign, and else its largest."""
    sizes = states[:-1] if system.is_map else states
    keeps_sign = np.abs(np.sign(sizes).sum(axis=0)) == len(sizes)
    keeps_sign[list(system.periods)] = False
    largest, sizes = np.abs(sizes).max(axis=0), np.abs(sizes)
    local = sizes if system.is_map else np.maximum(sizes[:-1], sizes[1:])
    return np.where(keeps_sign, local, np.where(largest > 0, largest, 1.0))


def polished(ring: Ring) -> Ring:
    """By Newton's method. Nothing rests on it: the test that follows would fail on bad nodes."""
    for _ in range(_NEWTON_STEPS):
        moves, change = ring.split(ring.solver(ring.residuals.middle.ravel()))
        if not np.isfinite(moves).all() or not abs(change) < ring.period:
            raise NotProved(NO_ORBIT)
        if (np.abs(ring.residuals.middle) <= ring.residuals.radius).all():
            break
        ring = replace(ring, nodes=ring.nodes - moves, period=ring.period - change)
    return ring


def isolated(ring: Ring) -> Orbit:
    """The test holds if |C F| + |I - C F'(X)| r < r, for the radii r of the boxes X."""
    residuals = ring.residuals.size.ravel()
    radii = _WIDER * np.concatenate([np.abs(rows) @ residuals for _, rows in _inverse(ring)])
    for _ in range(_WIDENINGS):
        for_nodes, for_period = ring.split(radii)
        boxes, period = (
            Intervals.around(ring.nodes, for_nodes),
            Intervals.around(ring.period, for_period),
        )
        images = ring.images(boxes, period)
        image = _image(ring, *ring.slopes(images), radii)
        if (image < radii).all():
            return Orbit(ring, boxes, period, images)
        if not np.isfinite(image).all():
            break
        radii = np.maximum(radii, _WIDER * image)
    raise NotProved(_SINGULAR)


def _inverse(ring: Ring) -> Iterator[tuple[Array, Array]]:
    """Some rows of I and the same rows of C, in turn."""
    size = ring.nodes.size
    for first in range(0, size, _ROWS):
        identity = np.eye(min(_ROWS, size - first), size, first)
        yield identity, ring.solver(identity, True)
        ring.steps.effort.report(len(identity), size - first - len(identity))


def _image(ring: Ring, middle: sparse.csr_array, radius: sparse.csr_array, radii: Array) -> Array:
    """The radii of F'(X), and the rounding in C times its middle, count with F."""
    blur = rounding_of_sum(len(radii))
    unknown = up((radius + blur * abs(middle)) @ radii * (1 + 2 * blur))
    residuals = up(ring.residuals.size.ravel() + unknown)
    bounds = [
        reach(np.abs(rows), residuals) + reach(up(np.abs(identity - rows @ middle)), radii)
        for identity, rows in _inverse(ring)
    ]
    return up(np.concatenate(bounds))
