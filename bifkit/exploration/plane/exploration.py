"""Exploring a plane of two parameters: seed from slices, follow, and switch at every point."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.bounds import is_inside
from bifkit.continuation.corrector import NoSolution
from bifkit.continuation.problem import Node
from bifkit.curves.cycles import switching
from bifkit.curves.cycles.events import CycleCurveEvents
from bifkit.curves.cycles.problem import CycleCurveProblem, as_cycle
from bifkit.curves.equilibria.events import CurveEvents
from bifkit.curves.equilibria.points import Codim2Point
from bifkit.curves.equilibria.problem import Augmented
from bifkit.curves.equilibria.switching import Isolated, is_special, node_through, nodes_leaving
from bifkit.cycles.points import CycleBifurcation
from bifkit.cycles.problem import log_period
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.exploration.draft import DraftDiagram, Point
from bifkit.exploration.line.exploration import LONGEST_IN_A_PLANE
from bifkit.exploration.nodes import system_of
from bifkit.exploration.options import ALONG_CURVES, ALONG_CYCLES
from bifkit.exploration.plane import slices
from bifkit.exploration.plane.loops import loop_beside
from bifkit.exploration.plane.overlaps import passage, passes_place, union
from bifkit.exploration.traced import TracedBranch, Tracer, branch_from, branch_through, runner
from bifkit.rounding import CONVERGED
from bifkit.text import assignments

_MOST_CURVES = {"equilibria": 200, "cycles": 30}
# All curves of cycles together may take this many times the effort that one of them is allowed.
_TOTAL_EFFORT = 6
# Starts that agree to this many decimals, in ranges, are one place.
_PLACE_DECIMALS = 6
# Further slices are searched for cycles while all curves so far hold fewer unknowns than this.
_SPARE_EFFORT = 600_000
_APPROXIMATE = (
    "Homoclinic and heteroclinic curves are approximated by cycles of a large fixed period."
)
_PASSED_OVER = "Further curves leave some of the points on cycles. Use follow to add them."
_NOT_FOLLOWED = "Curves of {} are not followed, though there are some in this plane."
# An unknown on a curve costs so many times one on a slice.
_CURVE_COST = 3
_UNFOLLOWED_ON_CYCLES = {"BPC": "branch points of cycles", "BC": "border collisions of cycles"}
_SHORT_PERIODS = (
    "The plane holds the curves of fixed points, and of stable cycles up to period "
    f"{LONGEST_IN_A_PLANE}. For a longer one, use follow on a point of a one-parameter diagram."
)
# A map's step has few unknowns, and its curves are many. So it counts as this number.
_AS_UNKNOWNS = 150
_NO_CYCLES_WITH_DELAYS = (
    "With delays, a plane holds the curves of equilibria alone. A diagram in one parameter has the "
    "cycles."
)


def kind_of(node: Node) -> str:
    assert isinstance(node.problem, Augmented | CycleCurveProblem)
    return node.problem.kind


def runner_for(node: Node, draft: DraftDiagram, counting: list[CycleCurveEvents]) -> Tracer:
    """Each detector on a curve of cycles is added to `counting`, as it counts the effort spent."""
    if isinstance(node.problem, Augmented):
        return runner(CurveEvents, draft.options.stepping(ALONG_CURVES), draft.on_step)

    def detector() -> CycleCurveEvents:
        counting.append(fresh := CycleCurveEvents(draft.options.max_steps))
        return fresh

    return runner(detector, draft.options.stepping(ALONG_CYCLES), draft.on_step)


def curve_kind(finding: Bifurcation) -> str:
    """A fold at a corner of a branch lies on a curve of border collisions."""
    return "BC" if finding.kind == "LP" and finding.vectors is None else finding.kind


def _size(curve: TracedBranch) -> int:
    sizes = (_AS_UNKNOWNS if system_of(arc.end).is_map else len(arc.end.z) for arc in curve.arcs)
    return sum(sizes)


def _stands_still(curve: TracedBranch) -> bool:
    """A line of equilibria at one place in the plane solves the equations of a fold curve too."""
    return bool(np.ptp([node.z[-2:] for node in curve.nodes], axis=0).max() < CONVERGED)


class PlaneExploration:
    def __init__(self, draft: DraftDiagram) -> None:
        self.draft = draft
        self.waiting: deque[Point | slices.Line] = deque()
        self._without_cycles: dict[tuple[int, float], DraftDiagram] = {}
        self._met_any = False
        self._spent = 0
        self._passed_over: list[CycleBifurcation] = []
        self._detectors: list[CycleCurveEvents] = []
        self._incomplete: list[slices.Line] = []
        # By kind, the places at which a curve could not be started.
        self._unstarted: dict[str, list[Array]] = {}

    def run(self) -> None:
        """Equilibria first: they are quick, and their points lead to most curves of cycles."""
        draft = self.draft
        cycles = draft.options.cycles and draft.system.may_cycle
        if cycles and draft.system.has_delays:
            cycles = False
            draft.notes.append(_NO_CYCLES_WITH_DELAYS)
        lines = slices.lines_across(draft.system)
        self.waiting += [line._replace(cycles=False) for line in lines]
        self._work(cycles=False)
        if cycles:
            self.waiting += [*draft.points, *(line for line in lines if line.cycles)]
            self._work(cycles=True)
            for line in (line for line in lines if line.spare):
                if self._spent < _SPARE_EFFORT and self._has_effort_left():
                    self.waiting.append(line._replace(cycles=True))
                    self._work(cycles=True)
        self._conclude()

    def _conclude(self) -> None:
        """One remark for each cause, and none for a failure that was made good from elsewhere."""
        draft = self.draft
        for kind, places in self._unstarted.items():
            curves = list(draft.of_kind(kind))
            if missed := [z for z in places if not any(passes_place(c, z[-2:]) for c in curves)]:
                count = len(np.unique(np.round([z[-2:] for z in missed], _PLACE_DECIMALS), axis=0))
                more = f", nor at {count - 1} more of its points" if count > 1 else ""
                draft.warn(missed[0], f"the {kind} curve could not be started{more}.")
        if self._incomplete:
            text = slices.gap_warning(draft.system, self._incomplete, "curves may be missing")
            draft.warnings.append(text)
        if not self._met_any:
            draft.warnings.append(
                "No equilibrium or cycle was found. Widen the domain or the ranges."
            )
        elif not draft.branches:
            draft.notes.append("No curve of bifurcations was found in this plane.")
        if any(self._lacking(point) for point in self._passed_over):
            draft.notes.append(_PASSED_OVER)
        if draft.system.is_map and draft.options.cycles:
            draft.notes.append(_SHORT_PERIODS)
        if any(draft.of_kind("homoclinic")):
            draft.notes.append(_APPROXIMATE)

    def _work(self, *, cycles: bool) -> None:
        while self.waiting:
            task = self.waiting.popleft()
            if isinstance(task, slices.Line):
                self._seed_from(task)
            elif isinstance(task, CycleBifurcation):
                self._switch_at_cycle(task)
            elif isinstance(task, Codim2Point):
                for node in nodes_leaving(task):
                    self._follow(node)
                if cycles:
                    self._start_cycle_curves(task)

    def _switch_at_cycle(self, point: CycleBifurcation) -> None:
        """Once only: resonances lead on to further resonances without end."""
        known = len(self.draft.points)
        for node in switching.cycle_nodes_leaving(point, self._lacking(point)):
            self._follow(node)
        for further in self.draft.points[known:]:
            if isinstance(further, CycleBifurcation):
                self.waiting.remove(further)
                self._passed_over.append(further)

    def _seed_from(self, line: slices.Line) -> None:
        draft, earlier = self.draft, self._without_cycles.pop(line[:2], None)
        found = slices.slice_along(draft.system, line, draft.options, draft.on_step, earlier)
        if not line.cycles:
            self._without_cycles[line[:2]] = found
        self._met_any |= bool(found.branches)
        self._spent += sum(map(_size, found.branches)) if line.cycles else 0
        # Branch points first: other curves end on theirs.
        for point in sorted(found.points, key=lambda point: point.kind != "BP"):
            if isinstance(point, Bifurcation):
                self._seed_at_equilibrium(point, line)
            elif point.kind in _UNFOLLOWED_ON_CYCLES:
                self.draft.notes.append(_NOT_FOLLOWED.format(_UNFOLLOWED_ON_CYCLES[point.kind]))
            else:
                self._seed_at_cycle(point.kind, point.node, quietly=line.own)
        for node in slices.homoclinic_ends(found):
            self._seed_at_cycle("homoclinic", node, quietly=line.own)
        if not line.own and slices.is_incomplete(found):
            self._incomplete.append(line)

    def _seed_at_equilibrium(self, point: Bifurcation, line: slices.Line) -> None:
        z, kind = slices.lifted(self.draft.system, line, point.z), curve_kind(point)
        if point.vectors is not None and point.vectors.shape[1] > (2 if kind == "BP" else 1):
            self.draft.notes += [_NOT_FOLLOWED.format("repeated eigenvalues")] * (not line.own)
            return
        if kind == "T" and point.vectors is None:
            self.draft.notes.append(_NOT_FOLLOWED.format("Turing points with no wavenumber"))
            return
        system = self.draft.system.held_as_at(z)
        with self._starting(kind, z, quietly=line.own):
            node = node_through(kind, system, z, point.perturbation)
            # A start on a codimension-2 point would hide it, and other slices meet the curve.
            if not (line.own and (point.caveat or is_special(node))):
                self._follow(node)

    def _seed_at_cycle(self, kind: str, node: Node, *, quietly: bool) -> None:
        whole = switching.in_plane(node, self.draft.system, self.draft.options.tolerance)
        for simple, cycles, z in switching.simple_starts(kind, *whole):
            with self._starting(simple, z, quietly=quietly):
                self._follow(switching.cycle_node_through(simple, cycles, z))

    def _start_cycle_curves(self, point: Codim2Point) -> None:
        for kind, omega, cosine in switching.cycle_curves_born(point):
            periods = [np.exp(log_period(as_cycle(node))) for node in self._nodes_at(point, kind)]
            if not np.isclose(periods, 2 * np.pi / omega).any():
                with self._starting(kind, point.z):
                    first = switching.first_arc(
                        point, kind, omega, cosine, self.draft.options.tolerance
                    )
                    if not self._holds(first.end) and self._has_room(first.end):
                        self._keep(branch_from(kind, point, first, self._runner(first.end)))
        if point.kind == "BT" and not self._nodes_at(point, "homoclinic"):
            with self._starting("homoclinic", point.z):
                loop = loop_beside(point, self.draft.options, self.draft.on_step)
                self._seed_at_cycle("homoclinic", loop, quietly=False)

    def _lacking(self, point: CycleBifurcation) -> list[str]:
        """The kinds of curve still to be found at a point.

        A second start on one that is known could land on branch points, which have the multiplier 1
        too.
        """
        kinds = switching.CYCLE_CURVES_AT.get(point.kind, ())
        return [kind for kind in kinds if not self._nodes_at(point, kind)]

    def _nodes_at(self, point: Point, kind: str) -> list[Node]:
        """Where the known curves of a kind reach the point."""
        curves = self.draft.of_kind(kind)
        return [c.nodes[j] for c in curves for j, found in c.findings.items() if point in found]

    @contextmanager
    def _starting(self, kind: str, z: Array, *, quietly: bool = False) -> Iterator[None]:
        try:
            yield
        except Isolated:
            pass
        except NoSolution:
            if not quietly:
                self._unstarted.setdefault(kind, []).append(z)

    def _follow(self, node: Node) -> None:
        inside = is_inside(node.problem.bounds, node.z, node.noise)
        if inside and not self._holds(node) and self._has_room(node):
            self._keep(branch_through(kind_of(node), node, self._runner(node)))

    def _runner(self, node: Node) -> Tracer:
        return runner_for(node, self.draft, self._detectors)

    def _keep(self, curve: TracedBranch) -> None:
        draft = self.draft
        self._spent += _CURVE_COST * _size(curve)
        if not curve.arcs:
            return
        if _stands_still(curve):
            where = assignments(draft.system.parameters_at(curve.nodes[0].z))
            draft.notes.append(f"At {where} the solutions are not isolated.")
            return
        # A start can be too blurred to be recognised, or lie beyond the end of a curve cut short.
        parts: list[TracedBranch] = []
        for known in self._curves_like(curve.nodes[0]):
            whole = union(known, curve)
            if whole is known and not parts:
                return
            if whole:
                curve, parts = whole, [*parts, known]
        self.waiting.extendleft(draft.add(curve))
        draft.branches = [other for other in draft.branches if other not in parts]
        for node, reason in curve.ends:
            if reason == "homoclinic":
                self._seed_at_cycle(reason, as_cycle(node), quietly=True)

    def _holds(self, node: Node) -> bool:
        return any(passage(curve, node) for curve in self._curves_like(node))

    def _curves_like(self, node: Node) -> list[TracedBranch]:
        """A map's PD and NS curves may be of fixed points, or of cycles."""
        curves, at_rest = self.draft.of_kind(kind_of(node)), isinstance(node.problem, Augmented)
        return [c for c in curves if isinstance(c.nodes[0].problem, Augmented) == at_rest]

    def _has_effort_left(self) -> bool:
        spent = sum(detector.spent for detector in self._detectors)
        return spent < _TOTAL_EFFORT * self.draft.options.max_steps

    def _has_room(self, node: Node) -> bool:
        at_rest = isinstance(node.problem, Augmented)
        what = "equilibria" if at_rest else "cycles"
        alike = [isinstance(c.nodes[0].problem, Augmented) == at_rest for c in self.draft.branches]
        if sum(alike) >= _MOST_CURVES[what]:
            limit = f"of {_MOST_CURVES[what]} curves of {what}. Narrow the ranges."
        elif not (at_rest or self._has_effort_left()):
            limit = "on the work for curves of cycles. Raise max_steps, or narrow the ranges."
        else:
            return True
        self.draft.warnings.append(f"bifkit reached its limit {limit}")
        return False
