"""The one continuation loop: predict along the tangent, correct, look for events, adapt."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from bifkit.arrays import norm
from bifkit.continuation.arc import Arc
from bifkit.continuation.bounds import ON_BOUND, bound_ahead, exit_from, landing
from bifkit.continuation.corrector import (
    LEAST_LENGTH,
    SAME_DIRECTION,
    SIDE_STEP,
    UNSOLVED,
    NoSolution,
    correct,
    stepped,
)
from bifkit.continuation.problem import Node
from bifkit.rounding import NEGLIGIBLE, NOISE_MARGIN

# A step grows by at most the first factor, the tiny first one by the second. Refused, it shrinks.
_GROWTH, _FIRST_GROWTH, _SHRINKAGE = 2.5, 30.0, 0.4
# The curve is given up at this share of the finest step.
_LEAST_STEP = 1e-3
# A closed curve takes at least so many arcs, and an arc is at most so much longer than its chord.
_FEWEST_ARCS, _ARC_OVER_CHORD = 4, 1.1


# Called after each step, for a progress bar.
OnStep = Callable[[], None]


class Stepping(NamedTuple):
    """Step lengths, in the problem's weighted norm."""

    first: float
    longest: float
    # Events closer than this are taken as they come, not parted by shorter steps.
    finest: float
    # The turn of the tangent, in radians, that a step aims for.
    angle: float
    most_steps: int


class Event(NamedTuple):
    """Something at position s of an arc. It may end the curve, or restart it past a corner.

    An end that the curve can only approach lies beyond the arc, at some s above 1.
    """

    s: float
    node: Node
    finding: Any = None
    end: str | None = None
    restart: Node | None = None


class EventDetector(Protocol):
    """Finds the events of one kind of curve. One detector serves one run of the loop."""

    def events(self, arc: Arc, last_resort: bool) -> list[Event]:
        """Raises NoSolution to ask for a shorter step, unless this is the last resort."""

    def accepted(self, arc: Arc) -> float:
        """Told of each step that is kept; returns the longest safe next one."""


@dataclass
class Trace:
    """A curve as far as it was followed. `findings[k]` lie at the junction after k arcs."""

    start: Node
    arcs: list[Arc] = field(default_factory=list)
    findings: dict[int, list[Any]] = field(default_factory=dict)
    end: str = "steps"

    @property
    def last(self) -> Node:
        return self.arcs[-1].end if self.arcs else self.start


def trace(
    start: Node, detector: EventDetector, stepping: Stepping, on_step: OnStep = lambda: None
) -> Trace:
    """Follow the curve from `start` along its tangent until it ends."""
    curve = Trace(start)
    node, step, polished = start, stepping.first, None
    for _ in range(stepping.most_steps):
        try:
            arc, step, pieces = _advance(curve, node, step, detector, stepping)
        except NoSolution:
            bound = bound_ahead(node, LEAST_LENGTH)
            if not bound and node is not polished and (polished := _with_truer_tangent(node)):
                node = polished
                continue
            curve.end = bound or "failed"
            return curve
        on_step()
        for piece, event in pieces:
            if piece.length:
                curve.arcs.append(piece)
            if event.finding is not None:
                curve.findings.setdefault(len(curve.arcs), []).append(event.finding)
        last = pieces[-1][1]
        if last.end:
            curve.end = last.end
            return curve
        if last.restart:
            node, step = last.restart, stepping.first
        else:
            step = min(step, max(detector.accepted(arc), stepping.finest), stepping.longest)
            node = arc.end.problem.adapt(arc.end)
    return curve


def _advance(
    curve: Trace, node: Node, step: float, detector: EventDetector, stepping: Stepping
) -> tuple[Arc, float, list[tuple[Arc, Event]]]:
    """One accepted step, the length proposed for the next, and its pieces between events."""
    # The first step is tiny, only to measure how fast things change.
    growth = _GROWTH if curve.arcs else _FIRST_GROWTH
    while step > _LEAST_STEP * stepping.finest:
        try:
            arc = Arc(node, _next_node(node, step))
            turn = _turn(arc)
            if turn > 2 * stepping.angle:
                raise NoSolution
            events = detector.events(arc, last_resort=step < stepping.finest)
            if closure := _closure(curve, arc):
                events.append(Event(*closure, end="closed"))
            proposal = step * min(growth, stepping.angle / max(turn, NEGLIGIBLE))
            return arc, proposal, list(_pieces(arc, events))
        except UNSOLVED:
            # A model is often singular at the very end of its range.
            if bound_ahead(node, LEAST_LENGTH if _SHRINKAGE * step < stepping.finest else ON_BOUND):
                break
            step, growth = _SHRINKAGE * step, 1.0
    raise NoSolution


def _with_truer_tangent(node: Node) -> Node | None:
    """A tangent dates from before the last correction. Where that matters, no step can succeed."""
    try:
        again = correct(node.problem, node.z, node.border, SIDE_STEP)
    except NoSolution:
        return None
    return again if norm((again.tangent - node.tangent) * node.weights) > SAME_DIRECTION else None


def _closure(curve: Trace, arc: Arc) -> tuple[float, Node] | None:
    # The last coordinate is a parameter, and rules out most steps at no cost.
    gap = abs(curve.start.z[-1] - arc.start.z[-1]) * arc.start.weights[-1]
    if len(curve.arcs) < _FEWEST_ARCS or gap > _ARC_OVER_CHORD * arc.length:
        return None
    return arc.passing(curve.start.fingerprint)


def _next_node(node: Node, step: float) -> Node:
    try:
        return stepped(node, step)
    except NoSolution:
        return landing(node, step)


def _turn(arc: Arc) -> float:
    """The angle between the tangents, or the one implied by the chord if that is larger."""
    weights = arc.start.weights
    first, last = arc.start.tangent * weights, arc.end.tangent * weights
    chord = (arc.end.z - arc.start.z) * weights
    if not arc.length:
        return math.inf
    blur = (arc.start.problem.precision + NOISE_MARGIN * arc.end.noise * weights.max()) / arc.length
    return max(norm(last / norm(last) - first), 2 * (norm(chord / arc.length - first) - blur))


def _pieces(arc: Arc, events: list[Event]) -> Iterator[tuple[Arc, Event]]:
    """The arc cut at its events, up to the first bound, end or restart."""
    node = arc.start
    for event in sorted([*events, Event(1.0, arc.end)], key=lambda event: event.s):
        piece = arc if (node, event.node) == (arc.start, arc.end) else Arc(node, event.node)
        if leaving := exit_from(piece):
            yield Arc(node, leaving[0]), Event(event.s, leaving[0], end=leaving[1])
            return
        yield piece, event
        if event.end or event.restart:
            return
        node = event.node
