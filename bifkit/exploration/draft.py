"""The curves found so far, with each special point held once however many curves meet in it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from bifkit.arrays import Array, norm
from bifkit.continuation.loop import OnStep
from bifkit.continuation.problem import Node
from bifkit.cycles.effort import Allowance
from bifkit.cycles.ends import Limit
from bifkit.cycles.events import CycleEvents
from bifkit.cycles.points import CycleBifurcation
from bifkit.cycles.problem import SAME_CYCLE
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.equilibria.events import EquilibriumEvents
from bifkit.exploration.options import ALONG_CYCLES, ALONG_EQUILIBRIA, Options
from bifkit.exploration.traced import TracedBranch, Tracer, runner
from bifkit.system.system import System
from bifkit.text import assignments

Point = Bifurcation | CycleBifurcation

MOST_BRANCHES = {"equilibrium": 500, "cycle": 40}
# A map's cycles are cheap, and the locked ones on an invariant circle are many.
_MOST_MAP_FAMILIES = 200
# All families together may take so many times the effort of one.
_TOTAL_EFFORT = 3
# A branch point on cycles is interpolated, and so less sharp along its families.
_SAME_BRANCH_POINT = 1e-4
UNFOLLOWED = "cycle"


class Band(NamedTuple):
    """Between these values of the parameter, in the user's units, chaos or a torus attracts.

    Or else, with the kind UNFOLLOWED, a cycle that lies on no branch.
    """

    kind: str
    low: float
    high: float


class DraftDiagram:
    def __init__(self, system: System, options: Options, on_step: OnStep) -> None:
        self.system, self.options = system, options
        self.branches: list[TracedBranch] = []
        self.points: list[Point] = []
        # Plain z at which trajectories were seen to move irregularly.
        self.irregular: list[Array] = []
        self.bands: list[Band] = []
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.run_equilibria = runner(EquilibriumEvents, options.stepping(ALONG_EQUILIBRIA), on_step)
        self.on_step = on_step
        self.run_cycles = self.cycle_runner(None)

    def cycle_runner(self, allowance: Allowance | None) -> Tracer:
        def detector() -> CycleEvents:
            loose_ends = [node for branch in self.branches for node in branch.loose_ends]
            return CycleEvents(self.options.max_steps, allowance, loose_ends)

        return runner(detector, self.options.stepping(ALONG_CYCLES), self.on_step)

    def of_kind(self, kind: str) -> Iterator[TracedBranch]:
        return (branch for branch in self.branches if branch.kind == kind)

    def holds(self, kind: str, node: Node) -> bool:
        return any(branch.holds(node) for branch in self.of_kind(kind))

    def has_room(self, kind: str, node: Node) -> bool:
        """For another curve from this node. If not, it warns."""
        branches, most_effort = (
            list(self.of_kind(kind)),
            float(_TOTAL_EFFORT * self.options.max_steps),
        )
        is_map_family = kind == "cycle" and self.system.is_map
        most_effort *= _MOST_MAP_FAMILIES / MOST_BRANCHES["cycle"] if is_map_family else 1
        if len(branches) >= (_MOST_MAP_FAMILIES if is_map_family else MOST_BRANCHES[kind]):
            text = f"bifkit reached its limit of {len(branches)} {kind} branches. Narrow the range."
        elif kind == "cycle" and sum(branch.effort for branch in branches) > most_effort:
            text = "further families of cycles were left out. Narrow the range, or raise max_steps."
        else:
            return True
        if not self.has_warned(text):
            self.warn(node.z, text)
        return False

    def has_warned(self, text: str) -> bool:
        return any(warning.endswith(text) for warning in self.warnings)

    def add(self, branch: TracedBranch) -> list[Point]:
        """Keeps a curve, and returns the special points that are new with it."""
        if not branch.arcs:
            return []
        points = list(self.points)
        findings = {
            junction: list(dict.fromkeys(_known_as(finding, points) for finding in found))
            for junction, found in sorted(branch.findings.items())
        }
        new, kept = points[len(self.points) :], replace(branch, findings=findings)
        # One statement, so that an interruption cannot part a curve from its points.
        self.branches, self.points = _with(self.branches, kept), points
        return new

    def ends_at(self, point: Point) -> bool:
        """Whether a family of cycles already begins or ends at the point."""
        return any(
            point in branch.findings.get(junction, ())
            for branch in self.of_kind("cycle")
            for junction, reason in zip((0, len(branch.arcs)), branch.reasons, strict=True)
            if reason == "point"
        )

    def warn(self, z: Any, text: str) -> None:
        self.warnings.append(f"At {assignments(self.system.parameters_at(z))}, {text}")


def _with(branches: list[TracedBranch], new: TracedBranch) -> list[TracedBranch]:
    """A curve that carries on where another was left becomes part of it."""
    for index, branch in enumerate(branches if new.loose_ends else ()):
        if whole := branch.joined_to(new):
            return branches[:index] + _with(branches[index + 1 :], whole)
    return [*branches, new]


def position_of(point: Point) -> Any:
    """A vector that ends in the point's scaled parameters."""
    return point.z if isinstance(point, Bifurcation) else point.node.z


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
    if isinstance(one, Bifurcation) and isinstance(other, Bifurcation):
        return one.coincides_with(other)
    if isinstance(one, Bifurcation) or isinstance(other, Bifurcation) or one.kind != other.kind:
        return False
    tolerance = _SAME_BRANCH_POINT if one.kind == "BPC" else SAME_CYCLE
    return norm(one.node.fingerprint - other.node.fingerprint) < tolerance + one.error + other.error
