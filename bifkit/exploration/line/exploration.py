"""Exploring a whole diagram: seed, follow, switch at every point found, and look again."""

from collections import deque
from collections.abc import Iterable

from bifkit.attractors.fate import Fate
from bifkit.attractors.observer import Observer
from bifkit.attractors.shooting import Shooting
from bifkit.continuation.arc import Arc
from bifkit.continuation.bounds import is_inside
from bifkit.continuation.corrector import SIDE_STEP, UNSOLVED, NoSolution, stepped
from bifkit.continuation.problem import Node
from bifkit.cycles.covers import run_once
from bifkit.cycles.ends import domain_margins
from bifkit.cycles.hopf_cycles import first_arcs, swings_below_zero
from bifkit.cycles.map_ends import as_cycle_point
from bifkit.cycles.points import CycleBifurcation
from bifkit.cycles.problem import problem_of
from bifkit.cycles.switching import nodes_across
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.equilibria.problem import node_at
from bifkit.equilibria.search import Search
from bifkit.equilibria.switching import nodes_around
from bifkit.exploration.draft import DraftDiagram, Point, position_of
from bifkit.exploration.line.attractor_search import search_for_attractors
from bifkit.exploration.line.bands import WIDE_WINDOW
from bifkit.exploration.line.budget import WorkBudget, borders_on_stable
from bifkit.exploration.line.equilibrium_branches import CENTRES, EquilibriumBranches
from bifkit.exploration.line.histories import search_from_histories
from bifkit.exploration.line.known_solutions import known_at, values_to_try
from bifkit.exploration.line.outside_range import cycles_from_outside
from bifkit.exploration.line.start_check import StartCheck
from bifkit.exploration.line.touching import untangled
from bifkit.exploration.line.windows import WindowSearch
from bifkit.exploration.traced import TracedBranch, branch_from, branch_through
from bifkit.rounding import CONVERGED

# A map's windows bring curves by the dozen. A plane takes those of this share, up to this period.
_WINDOW_IN_A_PLANE, LONGEST_IN_A_PLANE = 0.01, 4


class Exploration:
    """A slice of a plane is not `whole`: it leaves the domain as it is, searches less deeply, and
    may leave the start unchecked."""

    def __init__(
        self, draft: DraftDiagram, *, checks_start: bool = True, whole: bool = False
    ) -> None:
        self.draft, self._checks_start, self._is_whole = draft, checks_start, whole
        self.search, self._budget = Search(draft.system), WorkBudget(draft)
        self._branches = EquilibriumBranches(draft, self.search, self._keep, whole)
        # Each point to switch at, with the number of period doublings that led to it.
        self.waiting: deque[tuple[Point, int]] = deque()
        self._unstarted: list[Point] = []
        if whole:
            self._windows = WindowSearch(draft, WIDE_WINDOW)
        else:
            self._windows = WindowSearch(draft, _WINDOW_IN_A_PLANE, LONGEST_IN_A_PLANE)

    def run(self, earlier: DraftDiagram | None = None) -> None:
        """An `earlier` draft without cycles spares the search for equilibria."""
        draft = self.draft
        if earlier is None:
            self._branches.seed()
        else:
            draft.warnings += earlier.warnings
            for branch in earlier.branches:
                self._keep(branch)
        self._switch_at_points()
        system, observer = draft.system, Observer(draft.system, self.search.faces)
        seeks_cycles = draft.options.cycles and system.may_cycle
        # In a plane, trajectories would lead a map to cycles of any period.
        follows_starts = self._is_whole or not (seeks_cycles and system.is_map)
        if seeks_cycles and system.is_forced:
            self._follow_responses(observer)
        if seeks_cycles and system.is_map and (draft.options.follows_windows or not self._is_whole):
            self._windows.run(self._take_if_worth_it)
        if seeks_cycles and system.has_delays:
            search_from_histories(draft, self.search.faces, self._take_if_worth_it)
        follows_starts = follows_starts and not system.extension
        if self._checks_start and follows_starts and (seeks_cycles or not system.is_forced):
            StartCheck(draft, observer, self._take).run()
        self._branches.report_stranded()
        if seeks_cycles and follows_starts:
            search_for_attractors(draft, observer, self._take_if_worth_it, deeply=self._is_whole)
        if seeks_cycles and (follows_starts or system.has_delays):
            for node in cycles_from_outside(draft):
                self._follow_cycle(node, 0)
                self._switch_at_points()
        self._switch_at_points(stable_only=False)
        draft.branches = untangled(draft.branches, draft.points)
        draft.notes += self._budget.notes()
        # A family that could not be started may since have been reached from its other end.
        for point in (point for point in self._unstarted if not draft.ends_at(point)):
            text = f"the branch born at the {point.kind} point could not be started."
            draft.warn(position_of(point), text)

    def _follow_responses(self, observer: Observer) -> None:
        shooting = Shooting(observer, self.draft.options.tolerance)
        for value in values_to_try(self.draft):
            for node in shooting.responses(value, known_at(self.draft, value)):
                if domain_margins(node).min() >= 0:
                    self._follow_cycle(node, 0)
                    self._switch_at_points()

    def _take_if_worth_it(self, fate: Fate) -> None:
        cycle, budget = fate.cycle, self._budget
        if cycle and self.draft.system.is_map and not self._windows.is_wide(cycle):
            return
        is_wanted = cycle and not budget.passes_by(cycle) and self._is_new(cycle)
        if cycle is None or (is_wanted and budget.has_room_for_stable()):
            self._take(fate)

    def _take(self, fate: Fate) -> bool:
        """Follows what a trajectory has reached. Returns whether the draft then holds it."""
        node = fate.cycle
        if node is not None:
            # The closed orbits round a centre are no limit cycles.
            if node.spectrum.neutral or domain_margins(node).min() < 0:
                return bool(node.spectrum.neutral) and self.draft.has_warned(CENTRES)
            self._follow_cycle(node, 0)
        elif fate.equilibrium is not None:
            node = self._branches.follow_from(fate.equilibrium)
        self._switch_at_points()
        return node is not None and self.draft.holds("cycle" if fate.cycle else "equilibrium", node)

    def _follow_cycle(self, node: Node, doublings: int) -> None:
        node = run_once(node)
        if is_inside(node.problem.bounds, node.z, node.noise) and self._is_new(node):
            start = problem_of(node).adapt(node)
            self._keep(branch_through("cycle", start, self._budget.runner(doublings)), doublings)

    def _follow_family_from(self, point: Point, first: Arc, doublings: int) -> None:
        if self._is_new(first.end):
            tracer = self._budget.runner(doublings)
            self._keep(branch_from("cycle", point, first, tracer), doublings)

    def _is_new(self, cycle: Node) -> bool:
        return not self.draft.holds("cycle", cycle) and self.draft.has_room("cycle", cycle)

    def _keep(self, branch: TracedBranch, doublings: int = 0) -> None:
        self.waiting += [(point, doublings) for point in self.draft.add(branch)]

    def _switch_at_points(self, *, stable_only: bool = True) -> None:
        """Equilibria before cycles, stable before unstable, and short periods before long ones."""

        def rank(entry: tuple[Point, int]) -> tuple[bool, bool, int]:
            point, doublings = entry
            is_unstable = point.kind == "PD" and not borders_on_stable(point)
            return is_unstable, point.kind != "BP", doublings

        while self.waiting:
            entry = min(self.waiting, key=rank)
            if stable_only and rank(entry)[0]:
                return
            self.waiting.remove(entry)
            point, doublings = entry
            try:
                if isinstance(point, Bifurcation):
                    self._switch_at_equilibrium(point)
                else:
                    self._switch_at_cycle(point, doublings)
            except UNSOLVED:
                self._unstarted.append(point)

    def _switch_at_equilibrium(self, point: Bifurcation) -> None:
        draft = self.draft
        if not any(
            point in found for c in draft.of_kind("equilibrium") for found in c.findings.values()
        ):
            # A family of cycles led here, to a branch that the search had not met.
            self._branches.follow(node_at(draft.system, point.z))
        if point.kind == "BP":
            for node in _at_least(0 if point.caveat else 4, nodes_around(point)):
                self._branches.follow(node)
        if point.kind == "PD" and draft.options.cycles and not draft.ends_at(point):
            doubling = as_cycle_point(point, draft.options.tolerance)
            if first := self._budget.doubled_at(doubling, 0):
                self._follow_family_from(point, first, 1)
        has_cycles = point.kind == "H" and draft.options.cycles and draft.system.may_cycle
        if has_cycles and (point.caveat or not draft.ends_at(point)):
            if swings_below_zero(point) or self._budget.passes_over(point):
                return
            gaps = [abs(position_of(h)[-1] - point.z[-1]) for h in draft.points if h.kind == "H"]
            room = min((gap for gap in gaps if gap > CONVERGED), default=1.0)
            arcs = (arc for arc in first_arcs(point, draft.options.tolerance, room) if arc)
            for arc in _at_least(1, arcs):
                self._follow_family_from(point, arc, 0)

    def _switch_at_cycle(self, point: CycleBifurcation, doublings: int) -> None:
        if point.kind == "BPC" and not self._budget.passes_over(point):
            for node in _at_least(0 if point.caveat else 1, nodes_across(point)):
                self._follow_cycle(node, doublings)
        if point.kind == "PD" and self.draft.ends_at(point):
            # From beside the point, so that it is met like any other.
            self._follow_cycle(stepped(point.node, SIDE_STEP), max(doublings - 1, 0))
        elif point.kind == "PD" and (first := self._budget.doubled_at(point, doublings)):
            self._follow_family_from(point, first, doublings + 1)


def _at_least(count: int, starts: Iterable) -> Iterable:
    """Passes the starts on, and then fails if there were too few."""
    for start in starts:
        count -= 1
        yield start
    if count > 0:
        raise NoSolution
