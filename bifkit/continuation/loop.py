"""The one continuation loop: predict along the tangent, correct, look for events, adapt."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from numpy.linalg import LinAlgError

from bifkit.arrays import norm
from bifkit.continuation.arc import Arc
from bifkit.continuation.newton import NoSolution, correct, stepped
from bifkit.continuation.problem import Node
from bifkit.continuation.walls import ON_WALL, exit_from, landing, wall_ahead

_BESIDE_WALL = 1e-6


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


class Watcher(Protocol):
    """Finds the events of one kind of curve. One watcher serves one run of the loop."""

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
    start: Node, watcher: Watcher, stepping: Stepping, on_step: Callable[[], None] = lambda: None
) -> Trace:
    """Follow the curve from `start` along its tangent until it ends."""
    curve = Trace(start)
    node, step, polished = start, stepping.first, None
    for _ in range(stepping.most_steps):
        try:
            arc, step, pieces = _advance(curve, node, step, watcher, stepping)
        except NoSolution:
            wall = wall_ahead(node, _BESIDE_WALL)
            if not wall and node is not polished and (polished := _with_truer_tangent(node)):
                node = polished
                continue
            curve.end = wall or "failed"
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
            step = min(step, max(watcher.accepted(arc), stepping.finest), stepping.longest)
            node = arc.end.problem.adapt(arc.end)
    return curve


def _advance(
    curve: Trace, node: Node, step: float, watcher: Watcher, stepping: Stepping
) -> tuple[Arc, float, list[tuple[Arc, Event]]]:
    """One accepted step, the length proposed for the next, and its pieces between events."""
    # The first step is tiny, only to measure how fast things change.
    growth = 2.5 if curve.arcs else 30.0
    while step > 1e-3 * stepping.finest:
        try:
            arc = Arc(node, _next_node(node, step))
            turn = _turn(arc)
            if turn > 2 * stepping.angle:
                raise NoSolution
            events = watcher.events(arc, last_resort=step < stepping.finest)
            if closure := _closure(curve, arc):
                events.append(Event(*closure, end="closed"))
            proposal = step * min(growth, stepping.angle / max(turn, 1e-9))
            return arc, proposal, list(_pieces(arc, events))
        except (NoSolution, LinAlgError):
            # A model is often singular at the very end of its range.
            if wall_ahead(node, _BESIDE_WALL if 0.4 * step < stepping.finest else ON_WALL):
                break
            step, growth = 0.4 * step, 1.0
    raise NoSolution


def _with_truer_tangent(node: Node) -> Node | None:
    """A tangent dates from before the last correction. Where that matters, no step can succeed."""
    try:
        again = correct(node.problem, node.z, node.border, 1e-3)
    except NoSolution:
        return None
    return again if norm((again.tangent - node.tangent) * node.weights) > 0.05 else None


def _closure(curve: Trace, arc: Arc) -> tuple[float, Node] | None:
    # The last coordinate is a parameter, and rules out most steps at no cost.
    gap = abs(curve.start.z[-1] - arc.start.z[-1]) * arc.start.weights[-1]
    if len(curve.arcs) < 4 or gap > 1.1 * arc.length:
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
    blur = (arc.start.problem.precision + 30 * arc.end.noise * weights.max()) / arc.length
    return max(norm(last / norm(last) - first), 2 * (norm(chord / arc.length - first) - blur))


def _pieces(arc: Arc, events: list[Event]) -> Iterator[tuple[Arc, Event]]:
    """The arc cut at its events, up to the first wall, end or restart."""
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
