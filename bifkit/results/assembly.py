"""From the curves of a draft to labelled points and branches, with their warnings."""

from collections import Counter, defaultdict
from contextlib import suppress
from typing import Any

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.corrector import NoSolution
from bifkit.curves.equilibria.hopf import HopfProblem
from bifkit.curves.equilibria.points import leading_coefficient
from bifkit.curves.equilibria.zero import FlipProblem
from bifkit.cycles.ends import Limit
from bifkit.equilibria.bifurcation import Bifurcation, Unexplained
from bifkit.exploration.draft import DraftDiagram, Point, position_of
from bifkit.exploration.stability import Span, spans_of, unexplained_turns
from bifkit.exploration.traced import TracedBranch
from bifkit.results.branch import Branch, End, Stretch
from bifkit.results.loops import saddles_at_end
from bifkit.results.point import SpecialPoint, special_point
from bifkit.rounding import ROUNDING
from bifkit.system.system import System
from bifkit.text import assignments

_PREFIXES = {"equilibrium": "E", "cycle": "C", "homoclinic": "HOM"}
_KINDS = ("equilibrium", "cycle", "LP", "BP", "H", "T", "BC", "LPC", "PD", "NS", "homoclinic")
_STOPPED = {
    "failed": (
        "could not be followed further. The model may be singular or not smooth there, or the "
        "solution too sensitive for double precision."
    ),
    "steps": "reached the limit on steps. Raise max_steps to follow it further.",
}
# Points are ordered by so many decimals of their parameters, and then of their states.
_PARAMETER_DECIMALS, _STATE_DECIMALS = 9, 6
_Labelled = dict[Point, SpecialPoint]


def assemble(draft: DraftDiagram) -> tuple[tuple[SpecialPoint, ...], tuple[Branch, ...]]:
    """Points are numbered by rising parameter within each kind, branches in the order found."""
    arrivals: dict[Any, Array] = {}
    for traced in draft.branches:
        for junction, found in traced.findings.items():
            for finding in found:
                arrivals.setdefault(finding, traced.nodes[junction].tangent)
    counts: Counter[str] = Counter()

    def label(prefix: str) -> str:
        counts[prefix] += 1
        return f"{prefix}{'-' if prefix[-1].isdigit() else ''}{counts[prefix]}"

    points = {
        finding: special_point(label(finding.kind), finding, arrivals.get(finding))
        for finding in sorted(draft.points, key=lambda p: _order(p, len(draft.system.ranges)))
    }
    branches = [
        _branch(label(_PREFIXES.get(kind, kind)), traced, draft.system, points)
        for kind in _KINDS
        for traced in draft.of_kind(kind)
    ]
    return tuple(points.values()), tuple(branches)


def warnings_on(points: tuple[SpecialPoint, ...]) -> list[str]:
    return [
        f"At {assignments(point.parameters)} ({point.label}), {point._finding.caveat}"
        for point in points
        if point._finding.caveat
    ]


def _order(finding: Point, free: int) -> tuple[float, ...]:
    """Rounded, so that mirror images are ordered by their states and not by rounding errors."""
    where = finding.z if isinstance(finding, Bifurcation) else finding.node.fingerprint
    return *position_of(finding)[-free:].round(_PARAMETER_DECIMALS), *where.round(_STATE_DECIMALS)


def _branch(label: str, traced: TracedBranch, system: System, points: _Labelled) -> Branch:
    def place(junction: int) -> str:
        return f"At {assignments(system.parameters_at(traced.nodes[junction].z))}"

    def places(junctions: list[int]) -> str:
        more = len(junctions) - 1
        return place(junctions[0]) + f" and at {more} more place{'s' * (more > 1)}" * bool(more)

    last = len(traced.arcs)
    ends = [
        _end(traced, j, traced.reasons[side], system, points) for side, j in enumerate((0, last))
    ]
    spans, unexplained = spans_of(traced)
    doubts: dict[str, list[int]] = defaultdict(list)
    for junction, found in traced.findings.items():
        for caveat in (finding for finding in found if isinstance(finding, Unexplained)):
            doubts[caveat.text].append(junction)
    warnings = [f"{places(at)} on {label}, {text}" for text, at in doubts.items()]
    # On these curves stability changes at points that are not sought.
    if unexplained and traced.kind != "homoclinic" and not traced.is_vertical:
        what = f"the stability of {label} has changed, and no point explains it."
        warnings.append(f"{places(unexplained)}, {what}")
    warnings += [
        f"{place(junction)}, {label} turns back, and no point explains it."
        for junction in (unexplained_turns(traced) if len(system.ranges) == 1 else ())
    ]
    criticalities = [_criticality(traced, span) for span in spans]
    warnings += [
        f"{place(span.first)} and beyond, l1 changes sign on {label}, and no point explains it."
        for span, criticality in zip(spans, criticalities, strict=True)
        if criticality == "mixed"
    ]
    for junction, end in zip((0, last), ends, strict=True):
        if end.reason in _STOPPED:
            warnings.append(f"{place(junction)}, {label} {_STOPPED[end.reason]}")
        elif end.reason == "point" and end.point is None:
            is_hopf_due = traced.kind == "cycle" and not system.is_map
            what = "is no Hopf point" if is_hopf_due else "could not be classified"
            warnings.append(f"{place(junction)}, {label} shrinks to an equilibrium that {what}.")

    def name(junction: int) -> str:
        labels = [points[f].label for f in traced.findings.get(junction, ()) if f in points]
        if junction in (0, last):
            start = junction == 0 or traced.reasons[0] == "closed"
            labels.append(ends[junction > 0].point or f"{label}:{'start' if start else 'end'}")
        return labels[0] if labels else f"{label}:{junction}"

    on_branch = (f for found in traced.findings.values() for f in found if f in points)
    met = tuple(points[finding] for finding in dict.fromkeys(on_branch))
    stretches = tuple(
        Stretch(span.stable, span.unstable, (name(span.first), name(span.last)), traced, span, word)
        for span, word in zip(spans, criticalities, strict=True)
    )
    said = tuple(dict.fromkeys(warnings))
    return Branch(label, traced.kind, (ends[0], ends[1]), met, stretches, said, traced)


def _criticality(traced: TracedBranch, span: Span) -> str | None:
    """Of a stretch of H, or of a fixed point's PD or NS, from l1 at each regular node, afresh."""
    problem = traced.nodes[0].problem
    if not (isinstance(problem, HopfProblem | FlipProblem) or getattr(problem, "has_l1", False)):
        return None
    junctions = (j for j in range(span.first, span.last + 1) if j not in traced.findings)
    nodes = [traced.nodes[j] for j in junctions]
    if not nodes:
        with suppress(NoSolution):
            nodes = [traced.arcs[span.first].at(0.5)]
    values = [leading_coefficient(node).clear(node) for node in nodes]
    words = {"supercritical" if l1 < 0 else "subcritical" for l1 in values if l1}
    return "mixed" if len(words) > 1 else next(iter(words), "degenerate")


def _end(
    traced: TracedBranch, junction: int, reason: str, system: System, points: _Labelled
) -> End:
    for finding in traced.findings.get(junction, ()):
        if isinstance(finding, Limit):
            error, state = float(finding.error * system.scale[-1]), system.state_at(finding.z)
            if finding.fold:
                fold = points[finding.fold]
                return End(reason, fold.parameters, fold.label, error, state)
            saddles = saddles_at_end(traced, junction, finding) if traced.kind == "cycle" else ()
            return End(reason, system.parameters_at(finding.z), None, error, state, saddles)
        if finding in points:
            # A branch that meets a face of the domain does so in a branch point.
            reason = "point" if reason == "domain" else reason
            return End(reason, points[finding].parameters, points[finding].label)
    z = traced.nodes[junction].z
    if len(system.ranges) == 2:
        # A curve that runs along an axis leaves rounding errors in place of zero.
        z = np.where(np.abs(z) < ROUNDING, 0.0, z)
    return End(reason, system.parameters_at(z))
