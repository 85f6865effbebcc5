"""The curves found so far, with each special point held once however many curves meet in it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from bifkit.arrays import norm
from bifkit.continuation.problem import Node
from bifkit.cycles.effort import Allowance
from bifkit.cycles.endings import Limit
from bifkit.cycles.points import CycleFinding
from bifkit.cycles.watcher import CycleWatcher
from bifkit.diagram.curve import Curve, Run, runner
from bifkit.diagram.options import Options
from bifkit.equilibria.findings import Finding
from bifkit.equilibria.watcher import EquilibriumWatcher
from bifkit.model.system import System
from bifkit.text import assignments

Point = Finding | CycleFinding

MOST_CURVES = {"equilibrium": 500, "cycle": 40}


class Atlas:
    def __init__(self, system: System, options: Options, on_step: Callable[[], None]) -> None:
        self.system, self.options = system, options
        self.curves: list[Curve] = []
        self.points: list[Point] = []
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.run_equilibria = runner(EquilibriumWatcher, options.equilibrium_stepping, on_step)
        self.on_step = on_step
        self.run_cycles = self.cycle_runner(None)

    def cycle_runner(self, allowance: Allowance | None) -> Run:
        def watcher() -> CycleWatcher:
            loose_ends = [node for curve in self.curves for node in curve.loose_ends]
            return CycleWatcher(self.options.max_steps, allowance, loose_ends)

        return runner(watcher, self.options.cycle_stepping, self.on_step)

    def of_kind(self, kind: str) -> Iterator[Curve]:
        return (curve for curve in self.curves if curve.kind == kind)

    def holds(self, kind: str, node: Node) -> bool:
        return any(curve.holds(node) for curve in self.of_kind(kind))

    def has_room(self, kind: str, node: Node) -> bool:
        """For another curve from this node. If not, it warns."""
        curves = list(self.of_kind(kind))
        if len(curves) >= MOST_CURVES[kind]:
            text = f"bifkit reached its limit of {len(curves)} {kind} branches. Narrow the range."
        elif kind == "cycle" and sum(curve.effort for curve in curves) > 3 * self.options.max_steps:
            text = "further families of cycles were left out. Narrow the range, or raise max_steps."
        else:
            return True
        if not self.has_warned(text):
            self.warn(node.z, text)
        return False

    def has_warned(self, text: str) -> bool:
        return any(warning.endswith(text) for warning in self.warnings)

    def add(self, curve: Curve) -> list[Point]:
        """Keeps a curve, and returns the special points that are new with it."""
        if not curve.arcs:
            return []
        points = list(self.points)
        findings = {
            junction: list(dict.fromkeys(_known_as(finding, points) for finding in found))
            for junction, found in sorted(curve.findings.items())
        }
        new = points[len(self.points) :]
        # One statement, so that an interruption cannot part a curve from its points.
        self.curves, self.points = _with(self.curves, replace(curve, findings=findings)), points
        return new

    def ends_at(self, point: Point) -> bool:
        """Whether a family of cycles already begins or ends at the point."""
        return any(
            point in curve.findings.get(junction, ())
            for curve in self.of_kind("cycle")
            for junction, reason in zip((0, len(curve.arcs)), curve.reasons, strict=True)
            if reason == "point"
        )

    def warn(self, z: Any, text: str) -> None:
        self.warnings.append(f"At {assignments(self.system.parameters_at(z))}, {text}")


def _with(curves: list[Curve], new: Curve) -> list[Curve]:
    """A curve that carries on where another was left becomes part of it."""
    for index, curve in enumerate(curves if new.loose_ends else ()):
        if whole := curve.joined_to(new):
            return curves[:index] + _with(curves[index + 1 :], whole)
    return [*curves, new]


def position_of(point: Point) -> Any:
    """A vector that ends in the point's scaled parameters."""
    return point.z if isinstance(point, Finding) else point.node.z


def _known_as(finding: Any, points: list[Point]) -> Any:
    if isinstance(finding, Limit) and finding.fold:
        return replace(finding, fold=_known_as(finding.fold, points))
    if not isinstance(finding, Point):
        return finding
    for point in points:
        if _coincide(point, finding):
            return point
    points.append(finding)
    return finding


def _coincide(one: Point, other: Point) -> bool:
    if isinstance(one, Finding) and isinstance(other, Finding):
        return one.coincides_with(other)
    if isinstance(one, Finding) or isinstance(other, Finding) or one.kind != other.kind:
        return False
    # A branch point on cycles is interpolated, and so less sharp along its families.
    tolerance = 1e-4 if one.kind == "BPC" else 1e-6
    return norm(one.node.fingerprint - other.node.fingerprint) < tolerance + one.error + other.error
