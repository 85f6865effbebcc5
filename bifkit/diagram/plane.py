"""Exploring a plane of two parameters: seed from slices, follow, and switch at every point."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.newton import NoSolution
from bifkit.continuation.problem import Node
from bifkit.continuation.walls import is_inside
from bifkit.curves.augmented import Augmented
from bifkit.curves.cycle_ends import log_period
from bifkit.curves.cycle_problem import CycleCurveProblem, as_cycle
from bifkit.curves.cycle_starts import (
    CYCLE_CURVES_AT,
    cycle_curves_born,
    cycle_node_through,
    cycle_nodes_leaving,
    first_arc,
    in_plane,
    simple_starts,
)
from bifkit.curves.cycle_watcher import CycleCurveWatcher
from bifkit.curves.points import PlaneFinding
from bifkit.curves.switching import Isolated, is_special, node_through, nodes_leaving
from bifkit.curves.watcher import CurveWatcher
from bifkit.cycles.points import CycleFinding
from bifkit.diagram.atlas import Atlas, Point
from bifkit.diagram.curve import Curve, Run, curve_from, curve_through, runner
from bifkit.diagram.plane_loops import loop_beside
from bifkit.diagram.plane_overlaps import passage, passes_place, union
from bifkit.diagram.slices import (
    Line,
    gap_warning,
    homoclinic_ends,
    is_incomplete,
    lifted,
    lines_across,
    slice_along,
)
from bifkit.equilibria.findings import Finding
from bifkit.text import assignments

_MOST_CURVES = {"equilibria": 200, "cycles": 30}
# All curves of cycles together may take this many times the effort that one of them is allowed.
_TOTAL_EFFORT = 6
_NO_EXTENT = 1e-11
# Starts that agree to this many decimals, in ranges, are one place.
_PLACE_DECIMALS = 6
# Further slices are searched for cycles while all curves so far hold fewer unknowns than this.
_SPARE_EFFORT = 600_000
_APPROXIMATE = (
    "Homoclinic and heteroclinic curves are approximated by cycles of a large fixed period."
)
_PASSED_OVER = "Further curves leave some of the points on cycles. Use follow to add them."
_NOT_FOLLOWED = "Curves of {} are not followed, though there are some in this plane."


def kind_of(node: Node) -> str:
    assert isinstance(node.problem, Augmented | CycleCurveProblem)
    return node.problem.kind


def runner_for(
    node: Node,
    atlas: Atlas,
    on_step: Callable[[], None] = lambda: None,
    enrol: Callable[[CycleCurveWatcher], None] = lambda watcher: None,
) -> Run:
    """`enrol` is given each watcher of a curve of cycles, which counts the effort spent."""
    if isinstance(node.problem, Augmented):
        return runner(CurveWatcher, atlas.options.curve_stepping, on_step)

    def watcher() -> CycleCurveWatcher:
        enrol(fresh := CycleCurveWatcher(atlas.options.max_steps))
        return fresh

    return runner(watcher, atlas.options.cycle_stepping, on_step)


def curve_kind(finding: Finding) -> str:
    """A fold at a corner of a branch lies on a curve of border collisions."""
    return "BC" if finding.kind == "LP" and finding.vectors is None else finding.kind


def _size(curve: Curve) -> int:
    return sum(len(arc.end.z) for arc in curve.arcs)


def _stands_still(curve: Curve) -> bool:
    """A line of equilibria at one place in the plane solves the equations of a fold curve too."""
    return bool(np.ptp([node.z[-2:] for node in curve.nodes], axis=0).max() < _NO_EXTENT)


class PlaneExploration:
    def __init__(self, atlas: Atlas, on_step: Callable[[], None]) -> None:
        self.atlas, self.on_step = atlas, on_step
        self.waiting: deque[Point | Line] = deque()
        self._met_any = False
        self._spent = 0
        self._passed_over: list[CycleFinding] = []
        self._watchers: list[CycleCurveWatcher] = []
        self._incomplete: list[Line] = []
        # By kind, the places at which a curve could not be started.
        self._unstarted: dict[str, list[Array]] = {}

    def run(self) -> None:
        """Equilibria first: they are quick, and their points lead to most curves of cycles."""
        atlas = self.atlas
        cycles = atlas.options.cycles and atlas.system.n > 1
        lines = lines_across(atlas.system)
        self.waiting += [line._replace(cycles=False) for line in lines]
        self._work(cycles=False)
        if cycles:
            self.waiting += [*atlas.points, *(line for line in lines if line.cycles)]
            self._work(cycles=True)
            for line in (line for line in lines if line.spare):
                if self._spent < _SPARE_EFFORT and self._has_effort_left():
                    self.waiting.append(line._replace(cycles=True))
                    self._work(cycles=True)
        self._conclude()

    def _conclude(self) -> None:
        """One remark for each cause, and none for a failure that was made good from elsewhere."""
        atlas = self.atlas
        for kind, places in self._unstarted.items():
            curves = list(atlas.of_kind(kind))
            if missed := [z for z in places if not any(passes_place(c, z[-2:]) for c in curves)]:
                count = len(np.unique(np.round([z[-2:] for z in missed], _PLACE_DECIMALS), axis=0))
                more = f", nor at {count - 1} more of its points" if count > 1 else ""
                atlas.warn(missed[0], f"the {kind} curve could not be started{more}.")
        if self._incomplete:
            atlas.warnings.append(
                gap_warning(atlas.system, self._incomplete, "curves may be missing")
            )
        if not self._met_any:
            atlas.warnings.append(
                "No equilibrium or cycle was found. Widen the domain or the ranges."
            )
        elif not atlas.curves:
            atlas.notes.append("No curve of bifurcations was found in this plane.")
        if any(self._lacks_a_curve(point) for point in self._passed_over):
            atlas.notes.append(_PASSED_OVER)
        if any(atlas.of_kind("homoclinic")):
            atlas.notes.append(_APPROXIMATE)

    def _work(self, *, cycles: bool) -> None:
        while self.waiting:
            task = self.waiting.popleft()
            if isinstance(task, Line):
                self._seed_from(task)
            elif isinstance(task, CycleFinding):
                self._switch_at_cycle(task)
            elif isinstance(task, PlaneFinding):
                self._follow_each(nodes_leaving(task))
                if cycles:
                    self._start_cycle_curves(task)

    def _switch_at_cycle(self, point: CycleFinding) -> None:
        """Once only: resonances lead on to further resonances without end."""
        known = len(self.atlas.points)
        self._follow_each(cycle_nodes_leaving(point))
        for further in self.atlas.points[known:]:
            if isinstance(further, CycleFinding):
                self.waiting.remove(further)
                self._passed_over.append(further)

    def _seed_from(self, line: Line) -> None:
        found = slice_along(self.atlas.system, line, self.atlas.options, self.on_step)
        self._met_any |= bool(found.curves)
        self._spent += sum(map(_size, found.curves)) if line.cycles else 0
        # Branch points first: other curves end on theirs.
        for point in sorted(found.points, key=lambda point: point.kind != "BP"):
            if isinstance(point, Finding):
                self._seed_at_equilibrium(point, line)
            elif point.kind == "BPC":
                self.atlas.notes.append(_NOT_FOLLOWED.format("branch points of cycles"))
            else:
                self._seed_at_cycle(point.kind, point.node, quietly=line.own)
        for node in homoclinic_ends(found):
            self._seed_at_cycle("homoclinic", node, quietly=line.own)
        if not line.own and is_incomplete(found):
            self._incomplete.append(line)

    def _seed_at_equilibrium(self, point: Finding, line: Line) -> None:
        z, kind = lifted(self.atlas.system, line, point.z), curve_kind(point)
        if point.vectors is not None and point.vectors.shape[1] > (2 if kind == "BP" else 1):
            self.atlas.notes += [_NOT_FOLLOWED.format("repeated eigenvalues")] * (not line.own)
            return
        system = self.atlas.system.held_as_at(z)
        with self._starting(kind, z, quietly=line.own):
            node = node_through(kind, system, z, point.details.get("omega", 0.0))
            # A start on a codimension-2 point would hide it, and other slices meet the curve.
            if not (line.own and (point.doubt or is_special(node))):
                self._follow(node)

    def _seed_at_cycle(self, kind: str, node: Node, *, quietly: bool) -> None:
        whole = in_plane(node, self.atlas.system, self.atlas.options.tolerance)
        for simple, cycles, z in simple_starts(kind, *whole):
            with self._starting(simple, z, quietly=quietly):
                self._follow(cycle_node_through(simple, cycles, z))

    def _start_cycle_curves(self, point: PlaneFinding) -> None:
        for kind, omega, cosine in cycle_curves_born(point):
            periods = [np.exp(log_period(node)) for node in self._nodes_at(point, kind)]
            if not np.isclose(periods, 2 * np.pi / omega).any():
                with self._starting(kind, point.z):
                    first = first_arc(point, kind, omega, cosine, self.atlas.options.tolerance)
                    if not self._holds(first.end) and self._has_room(first.end):
                        self._keep(curve_from(kind, point, first, self._runner(first.end)))
        if point.kind == "BT" and not self._nodes_at(point, "homoclinic"):
            with self._starting("homoclinic", point.z):
                self._seed_at_cycle(
                    "homoclinic",
                    loop_beside(point, self.atlas.options, self.on_step),
                    quietly=False,
                )

    def _lacks_a_curve(self, point: CycleFinding) -> bool:
        kinds = CYCLE_CURVES_AT.get(point.kind, ())
        return not all(self._nodes_at(point, kind) for kind in kinds)

    def _nodes_at(self, point: Point, kind: str) -> list[Node]:
        """Where the known curves of a kind reach the point."""
        return [
            curve.nodes[junction]
            for curve in self.atlas.of_kind(kind)
            for junction, found in curve.findings.items()
            if point in found
        ]

    @contextmanager
    def _starting(self, kind: str, z: Array, *, quietly: bool = False) -> Iterator[None]:
        try:
            yield
        except Isolated:
            pass
        except NoSolution:
            if not quietly:
                self._unstarted.setdefault(kind, []).append(z)

    def _follow_each(self, nodes: Iterator[Node]) -> None:
        for node in nodes:
            self._follow(node)

    def _follow(self, node: Node) -> None:
        inside = is_inside(node.problem.walls, node.z, node.noise)
        if inside and not self._holds(node) and self._has_room(node):
            self._keep(curve_through(kind_of(node), node, self._runner(node)))

    def _runner(self, node: Node) -> Run:
        return runner_for(node, self.atlas, self.on_step, self._watchers.append)

    def _keep(self, curve: Curve) -> None:
        atlas = self.atlas
        self._spent += 3 * _size(curve)
        if not curve.arcs:
            return
        if _stands_still(curve):
            where = assignments(atlas.system.parameters_at(curve.nodes[0].z))
            atlas.notes.append(f"At {where} the solutions are not isolated.")
            return
        # A start can be too blurred to be recognised, or lie beyond the end of a curve cut short.
        parts: list[Curve] = []
        for known in atlas.of_kind(curve.kind):
            whole = union(known, curve)
            if whole is known and not parts:
                return
            if whole:
                curve, parts = whole, [*parts, known]
        self.waiting.extendleft(atlas.add(curve))
        atlas.curves = [other for other in atlas.curves if other not in parts]
        for reason, index in zip(curve.reasons, (0, -1), strict=True):
            if reason == "homoclinic":
                self._seed_at_cycle(reason, as_cycle(curve.nodes[index]), quietly=True)

    def _holds(self, node: Node) -> bool:
        return any(passage(curve, node) for curve in self.atlas.of_kind(kind_of(node)))

    def _has_effort_left(self) -> bool:
        spent = sum(watcher.spent for watcher in self._watchers)
        return spent < _TOTAL_EFFORT * self.atlas.options.max_steps

    def _has_room(self, node: Node) -> bool:
        at_rest = isinstance(node.problem, Augmented)
        what = "equilibria" if at_rest else "cycles"
        alike = [isinstance(c.nodes[0].problem, Augmented) == at_rest for c in self.atlas.curves]
        if sum(alike) >= _MOST_CURVES[what]:
            limit = f"of {_MOST_CURVES[what]} curves of {what}. Narrow the ranges."
        elif not (at_rest or self._has_effort_left()):
            limit = "on the work for curves of cycles. Raise max_steps, or narrow the ranges."
        else:
            return True
        self.atlas.warnings.append(f"bifkit reached its limit {limit}")
        return False
