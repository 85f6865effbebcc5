"""Telling whether two curves in a plane are one, and joining them if so.

Different curves meet only in points. Two that share a stretch are the same curve, of which at
least one was cut short.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.continuation.arc import PIECES, Arc, may_pass
from bifkit.continuation.bracketing import bracketed_root
from bifkit.continuation.corrector import NoSolution
from bifkit.continuation.problem import Node
from bifkit.equilibria.bifurcation import Unexplained
from bifkit.exploration.plane.slices import samples_of
from bifkit.exploration.traced import TracedBranch
from bifkit.rounding import NEGLIGIBLE

# Two solutions of curves of one kind are the same when their fingerprints are this close.
_SAME = 2e-6
# And they are clearly not the same when this far apart.
_APART = 5 * _SAME
# The ends beyond which a curve goes on.
_CUT_SHORT = ("failed", "steps")
# A curve passes a place if it comes this close, in ranges. That is far less than a pixel.
_NEAR = 1e-4


class Passage(NamedTuple):
    """A curve passes through `node` at s on one of its arcs."""

    arc: int
    s: float
    node: Node

    @property
    def position(self) -> float:
        return self.arc + self.s


def passage(curve: TracedBranch, node: Node) -> Passage | None:
    """Where the curve passes through the solution of another one's node, if it does."""
    prints = np.array([[arc.start.fingerprint, arc.end.fingerprint] for arc in curve.arcs])
    near = may_pass(prints[:, 0], prints[:, 1], node.fingerprint, _SAME)
    for index in np.flatnonzero(near).tolist():
        arc = curve.arcs[index]
        if found := _interpolated(arc, node.fingerprint) or arc.passing(node.fingerprint, _SAME):
            return Passage(index, *found)
    return None


def _interpolated(arc: Arc, fingerprint: Array) -> tuple[float, Node] | None:
    """Needs no corrector, which may well fail on the arcs of a curve that was cut short."""
    chord = arc.end.fingerprint - arc.start.fingerprint

    def gap(s: float) -> Array:
        return arc.start.problem.fingerprint(arc.guess(s)) - fingerprint

    with suppress(NoSolution):
        s = bracketed_root(lambda s: float(gap(s) @ chord), NEGLIGIBLE)
        if norm(gap(s)) <= _SAME:
            return s, arc.interpolated(s)
    return None


def passes_place(curve: TracedBranch, parameters: Array) -> bool:
    """Whether the curve runs through these scaled parameters, with whatever solution."""
    places = np.vstack([arc.guess(PIECES)[:, -2:] for arc in curve.arcs])
    chords, offsets = np.diff(places, axis=0), parameters - places[:-1]
    lengths = np.maximum((chords**2).sum(axis=1), np.finfo(float).tiny)
    shares = np.clip((offsets * chords).sum(axis=1) / lengths, 0.0, 1.0)
    return bool(np.linalg.norm(offsets - shares[:, None] * chords, axis=1).min() < _NEAR)


def union(old: TracedBranch, new: TracedBranch) -> TracedBranch | None:
    """The one curve of which both are parts, or None if they are different curves."""
    if (longer := _extended(old, new)) is not old:
        return longer
    for whole, part in ((old, new), (new, old)):
        if all(passage(whole, node) for node in samples_of(part)):
            return whole
    return longer if (longer := _extended(new, old)) is not new else None


def _extended(curve: TracedBranch, other: TracedBranch) -> TracedBranch:
    """The curve, continued along the other one from each end at which it was cut short."""
    longer = curve
    for _ in range(2):
        longer = _continued(longer, other).reversed()
    return curve if len(longer.arcs) == len(curve.arcs) else longer


def _continued(curve: TracedBranch, other: TracedBranch) -> TracedBranch:
    if curve.reasons[1] not in _CUT_SHORT or not passage(other, curve.nodes[-1]):
        return curve
    for onward in (other, other.reversed()):
        end = passage(onward, curve.nodes[-1])
        if end and _heads_on(curve, onward, end):
            return _spliced(curve, onward, end)
    return curve


def _heads_on(curve: TracedBranch, onward: TracedBranch, end: Passage) -> bool:
    """Whether `onward` shares the curve's last stretch, and runs through it the same way."""
    last = curve.nodes[-1].fingerprint
    # The steps before a failure are too short to tell a direction.
    apart = [node for node in curve.nodes if norm(node.fingerprint - last) > _APART]
    before = passage(onward, apart[-1] if apart else curve.nodes[0])
    return before is not None and before.position < end.position


def _spliced(curve: TracedBranch, onward: TracedBranch, at: Passage) -> TracedBranch:
    first = Arc(at.node, onward.arcs[at.arc].end)
    arcs = (*curve.arcs, *([first] if first.length else []), *onward.arcs[at.arc + 1 :])
    if len(arcs) == len(curve.arcs):
        return curve
    findings = {j: found for j, found in curve.findings.items() if j < len(curve.arcs)}
    # A doubt at the end was about the failure, which is now overcome.
    at_end = curve.findings.get(len(curve.arcs), ())
    if kept := [finding for finding in at_end if not isinstance(finding, Unexplained)]:
        findings[len(curve.arcs)] = kept
    shift = len(arcs) - len(onward.arcs)
    findings |= {j + shift: found for j, found in onward.findings.items() if j > at.arc}
    return TracedBranch(curve.kind, arcs, findings, (curve.reasons[0], onward.reasons[1]))
