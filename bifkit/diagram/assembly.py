"""From the curves of an atlas to labelled points and branches, with their warnings."""

from collections import Counter, defaultdict
from contextlib import suppress
from typing import Any

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.newton import NoSolution
from bifkit.curves.points import leading_coefficient
from bifkit.cycles.endings import Limit
from bifkit.diagram.atlas import Atlas, Point, position_of
from bifkit.diagram.branch import Branch, End, Stretch
from bifkit.diagram.curve import Curve
from bifkit.diagram.loops import saddles_at_end
from bifkit.diagram.point import SpecialPoint, special_point
from bifkit.diagram.stability import Span, spans_of, unexplained_turns
from bifkit.equilibria.findings import Doubt, Finding
from bifkit.model.system import System
from bifkit.text import assignments

_PREFIXES = {"equilibrium": "E", "cycle": "C", "homoclinic": "HOM"}
_KINDS = ("equilibrium", "cycle", "LP", "BP", "H", "BC", "LPC", "PD", "NS", "homoclinic")
_STOPPED = {
    "failed": (
        "could not be followed further. The model may be singular or not smooth there, or the "
        "solution too sensitive for double precision."
    ),
    "steps": "reached the limit on steps. Raise max_steps to follow it further.",
}


def assemble(atlas: Atlas) -> tuple[tuple[SpecialPoint, ...], tuple[Branch, ...]]:
    """Points are numbered by rising parameter within each kind, branches in the order found."""
    arrivals: dict[Any, Array] = {}
    for curve in atlas.curves:
        for junction, found in curve.findings.items():
            for finding in found:
                arrivals.setdefault(finding, curve.nodes[junction].tangent)
    counts: Counter[str] = Counter()

    def label(prefix: str) -> str:
        counts[prefix] += 1
        return f"{prefix}{'-' if prefix[-1].isdigit() else ''}{counts[prefix]}"

    points = {
        finding: special_point(label(finding.kind), finding, arrivals.get(finding))
        for finding in sorted(atlas.points, key=lambda p: _order(p, len(atlas.system.ranges)))
    }
    branches = [
        _branch(label(_PREFIXES.get(kind, kind)), curve, atlas.system, points)
        for kind in _KINDS
        for curve in atlas.of_kind(kind)
    ]
    return tuple(points.values()), tuple(branches)


def warnings_on(points: tuple[SpecialPoint, ...]) -> list[str]:
    return [
        f"At {assignments(point.parameters)} ({point.label}), {point._finding.doubt}"
        for point in points
        if point._finding.doubt
    ]


def _order(finding: Point, free: int) -> tuple[float, ...]:
    """Rounded, so that mirror images are ordered by their states and not by rounding errors."""
    where = finding.z if isinstance(finding, Finding) else finding.node.fingerprint
    return *position_of(finding)[-free:].round(9), *where.round(6)


def _branch(label: str, curve: Curve, system: System, points: dict[Point, SpecialPoint]) -> Branch:
    def place(junction: int) -> str:
        return f"At {assignments(system.parameters_at(curve.nodes[junction].z))}"

    def places(junctions: list[int]) -> str:
        further = len(junctions) - 1
        return place(junctions[0]) + f" and at {further} more place{'s' * (further > 1)}" * bool(
            further
        )

    last = len(curve.arcs)
    ends = [
        _end(curve, j, reason, system, points)
        for j, reason in zip((0, last), curve.reasons, strict=True)
    ]
    spans, unexplained = spans_of(curve)
    doubts: dict[str, list[int]] = defaultdict(list)
    for junction, found in curve.findings.items():
        for doubt in (finding for finding in found if isinstance(finding, Doubt)):
            doubts[doubt.text].append(junction)
    warnings = [f"{places(at)} on {label}, {text}" for text, at in doubts.items()]
    # On these curves stability changes at points that are not sought.
    if unexplained and curve.kind != "homoclinic" and not curve.is_vertical:
        what = f"the stability of {label} has changed, and no point explains it."
        warnings.append(f"{places(unexplained)}, {what}")
    warnings += [
        f"{place(junction)}, {label} turns back, and no point explains it."
        for junction in (unexplained_turns(curve) if len(system.ranges) == 1 else ())
    ]
    criticalities = [_criticality(curve, span) for span in spans]
    warnings += [
        f"{place(span.first)} and beyond, l1 changes sign on {label}, and no point explains it."
        for span, criticality in zip(spans, criticalities, strict=True)
        if criticality == "mixed"
    ]
    for junction, end in zip((0, last), ends, strict=True):
        if end.reason in _STOPPED:
            warnings.append(f"{place(junction)}, {label} {_STOPPED[end.reason]}")
        elif end.reason == "point" and end.point is None:
            what = "is no Hopf point" if curve.kind == "cycle" else "could not be classified"
            warnings.append(f"{place(junction)}, {label} shrinks to an equilibrium that {what}.")

    def name(junction: int) -> str:
        labels = [points[f].label for f in curve.findings.get(junction, ()) if f in points]
        if junction in (0, last):
            start = junction == 0 or curve.reasons[0] == "closed"
            labels.append(ends[junction > 0].point or f"{label}:{'start' if start else 'end'}")
        return labels[0] if labels else f"{label}:{junction}"

    on_branch = (f for found in curve.findings.values() for f in found if f in points)
    return Branch(
        label=label,
        kind=curve.kind,
        ends=(ends[0], ends[1]),
        points=tuple(points[finding] for finding in dict.fromkeys(on_branch)),
        stretches=tuple(
            Stretch(
                span.stable, span.unstable, (name(span.first), name(span.last)), curve, span, word
            )
            for span, word in zip(spans, criticalities, strict=True)
        ),
        warnings=tuple(dict.fromkeys(warnings)),
        _curve=curve,
    )


def _criticality(curve: Curve, span: Span) -> str | None:
    """Of a stretch of Hopf points, from l1 at each regular node, afresh."""
    if curve.kind != "H":
        return None
    junctions = (j for j in range(span.first, span.last + 1) if j not in curve.findings)
    nodes = [curve.nodes[j] for j in junctions]
    if not nodes:
        with suppress(NoSolution):
            nodes = [curve.arcs[span.first].at(0.5)]
    values = [leading_coefficient(node).clear(node) for node in nodes]
    words = {"supercritical" if l1 < 0 else "subcritical" for l1 in values if l1}
    return "mixed" if len(words) > 1 else next(iter(words), "degenerate")


def _end(
    curve: Curve, junction: int, reason: str, system: System, points: dict[Point, SpecialPoint]
) -> End:
    for finding in curve.findings.get(junction, ()):
        if isinstance(finding, Limit):
            error, state = float(finding.error * system.scale[-1]), system.state_at(finding.z)
            if finding.fold:
                fold = points[finding.fold]
                return End(reason, fold.parameters, fold.label, error, state)
            saddles = saddles_at_end(curve, junction, finding) if curve.kind == "cycle" else ()
            return End(reason, system.parameters_at(finding.z), None, error, state, saddles)
        if finding in points:
            # A branch that meets a face of the domain does so in a branch point.
            reason = "point" if reason == "domain" else reason
            return End(reason, points[finding].parameters, points[finding].label)
    z = curve.nodes[junction].z
    if len(system.ranges) == 2:
        # A curve that runs along an axis leaves rounding errors in place of zero.
        z = np.where(np.abs(z) < 1e-15, 0.0, z)
    return End(reason, system.parameters_at(z))
