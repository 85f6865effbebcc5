"""A whole branch as the continuation left it: arcs, what was found between them, and its ends."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.continuation.arc import SAME_SOLUTION, Arc, may_pass
from bifkit.continuation.bounds import exit_from
from bifkit.continuation.loop import EventDetector, OnStep, Stepping, Trace, trace
from bifkit.continuation.problem import Node
from bifkit.cycles.effort import effort
from bifkit.cycles.points import CycleBifurcation
from bifkit.cycles.problem import SAME_CYCLE
from bifkit.equilibria.problem import EquilibriumProblem
from bifkit.rounding import LONG_ROUNDING

Tracer = Callable[[Node], Trace]

# So few nodes may share a property by chance.
FEW_NODES = 3


@dataclass(frozen=True, eq=False)
class TracedBranch:
    """`findings[k]` lie at junction k, which follows k arcs."""

    kind: str
    arcs: tuple[Arc, ...]
    findings: dict[int, list[Any]]
    reasons: tuple[str, str]

    @cached_property
    def nodes(self) -> list[Node]:
        """One for each junction."""
        return [self.arcs[0].start, *(arc.end for arc in self.arcs)]

    @cached_property
    def levels(self) -> Array:
        """The last scaled parameter at each junction."""
        return np.array([node.z[-1] for node in self.nodes])

    @cached_property
    def _fingerprints(self) -> Array:
        return np.array([node.fingerprint for node in self.nodes])

    def holds(self, node: Node) -> bool:
        """Whether the solution lies on this curve."""
        prints = self._fingerprints
        near = may_pass(prints[:-1], prints[1:], node.fingerprint, SAME_SOLUTION)
        arcs = [self.arcs[i] for i in np.flatnonzero(near)]
        if self.kind == "cycle":
            return any(arc.passing(node.fingerprint, SAME_CYCLE) for arc in arcs)
        assert isinstance(node.problem, EquilibriumProblem)
        beside = node.problem.system.angles.near
        return any(arc.holds(beside(node.z, arc.start.z)) for arc in arcs)

    @cached_property
    def effort(self) -> float:
        """Of a family of cycles."""
        return sum(effort(node, j in self.findings) for j, node in enumerate(self.nodes))

    @property
    def is_vertical(self) -> bool:
        """Whether it is a continuum of equilibria at one value of the parameter."""
        heights = [node.z[-1] for node in self.nodes] if self.arcs else []
        is_long = self.kind == "equilibrium" and len(heights) > FEW_NODES
        return is_long and np.ptp(heights) < LONG_ROUNDING

    @property
    def ends(self) -> list[tuple[Node, str]]:
        return [(self.nodes[0], self.reasons[0]), (self.nodes[-1], self.reasons[1])]

    @property
    def loose_ends(self) -> list[Node]:
        """Where the curve was left, to save effort."""
        return [node for node, reason in self.ends if reason == "effort"]

    def reversed(self) -> "TracedBranch":
        arcs = tuple(arc.reversed() for arc in reversed(self.arcs))
        findings = {len(arcs) - junction: found for junction, found in self.findings.items()}
        return TracedBranch(self.kind, arcs, findings, self.reasons[::-1])

    def joined_to(self, other: "TracedBranch") -> "TracedBranch | None":
        """The two as one, in this curve's direction, if a loose end of each is the same cycle."""
        for second in (other, other.reversed()):
            if whole := _end_to_end(self, second) or _end_to_end(second, self):
                return whole
        return None


def _end_to_end(first: TracedBranch, second: TracedBranch) -> TracedBranch | None:
    is_loose = first.reasons[1] == second.reasons[0] == "effort"
    if not (is_loose and _same_cycle(first.nodes[-1], second.nodes[0])):
        return None
    whole = spliced(first, second)
    if whole.reasons == ("effort", "effort") and _same_cycle(first.nodes[0], second.nodes[-1]):
        return replace(whole, reasons=("closed", "closed"))
    return whole


def spliced(first: TracedBranch, second: TracedBranch) -> TracedBranch:
    """The second begins where the first ends."""
    later = {junction + len(first.arcs): found for junction, found in second.findings.items()}
    reasons = first.reasons[0], second.reasons[1]
    return TracedBranch(first.kind, first.arcs + second.arcs, first.findings | later, reasons)


def _same_cycle(one: Node, other: Node) -> bool:
    return norm(one.fingerprint - other.fingerprint) <= SAME_CYCLE


def runner(detector: Callable[[], EventDetector], stepping: Stepping, on_step: OnStep) -> Tracer:
    return lambda start: trace(start, detector(), stepping, on_step)


def branch_through(kind: str, node: Node, run: Tracer) -> TracedBranch:
    """The curve on both sides of a regular solution."""
    forward = run(node)
    if loop := _first_loop(kind, forward):
        return loop
    if forward.end == "closed":
        closed = TracedBranch(kind, tuple(forward.arcs), forward.findings, ("closed", "closed"))
        return _opened_at_a_point(closed)
    backward = run(node.reversed())
    count = len(backward.arcs)
    findings = {count - junction: found for junction, found in backward.findings.items()}
    for junction, found in forward.findings.items():
        findings[count + junction] = findings.get(count + junction, []) + found
    arcs = (*(arc.reversed() for arc in reversed(backward.arcs)), *forward.arcs)
    return TracedBranch(kind, arcs, findings, (backward.end, forward.end))


def branch_from(kind: str, origin: Any, first: Arc, run: Tracer) -> TracedBranch:
    """The curve that is born at the special point `origin` and begins with the arc `first`."""
    if leaving := exit_from(first):
        arcs = (Arc(first.start, leaving[0]),) if leaving[0] is not first.start else ()
        return TracedBranch(kind, arcs, {0: [origin]}, ("point", leaving[1]))
    onward = run(first.end.problem.adapt(first.end))
    findings = {0: [origin]} | {junction + 1: found for junction, found in onward.findings.items()}
    return TracedBranch(kind, (first, *onward.arcs), findings, ("point", onward.end))


def _first_loop(kind: str, curve: Trace) -> TracedBranch | None:
    """A long step can pass the start of a small closed family unseen, but not one of its folds."""
    folds = [
        (junction, finding.node)
        for junction, found in sorted(curve.findings.items())
        for finding in found
        if isinstance(finding, CycleBifurcation) and finding.kind == "LPC"
    ]
    for last, again in folds[1:]:
        if _same_cycle(folds[0][1], again):
            first = folds[0][0]
            findings = {
                j - first: found for j, found in curve.findings.items() if first <= j <= last
            }
            return TracedBranch(kind, tuple(curve.arcs[first:last]), findings, ("closed", "closed"))
    return None


def _opened_at_a_point(branch: TracedBranch) -> TracedBranch:
    """A closed curve that begins and ends at a special point, so that no stretch is cut in two."""
    if not branch.findings:
        return branch
    count, first = len(branch.arcs), min(branch.findings)
    findings = {(junction - first) % count: found for junction, found in branch.findings.items()}
    arcs = branch.arcs[first:] + branch.arcs[:first]
    return replace(branch, arcs=arcs, findings=findings | {count: findings[0]})
