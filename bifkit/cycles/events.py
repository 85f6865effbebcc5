"""On a family of cycles: which steps to keep, how long the next may be, and where it ends."""

from collections.abc import Sequence

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.arc import Arc
from bifkit.continuation.corrector import LEAST_LENGTH, NoSolution
from bifkit.continuation.loop import Event
from bifkit.continuation.problem import Node
from bifkit.continuation.step_control import may_hide_folds, safe_step
from bifkit.cycles.collocation.mesh import MOST_INTERVALS
from bifkit.cycles.covers import mismatch, nearest_cover
from bifkit.cycles.crossings import bifurcations_on
from bifkit.cycles.effort import Allowance, UnstableStretch, effort
from bifkit.cycles.ends import PeriodGrowth, domain_end
from bifkit.cycles.extinction import extinction
from bifkit.cycles.hopf_cycles import hopf_ahead
from bifkit.cycles.map_ends import border_collision, fixed_point_ahead
from bifkit.cycles.problem import SAME_CYCLE, CycleProblem, problem_of
from bifkit.equilibria.bifurcation import Unexplained
from bifkit.rounding import CLEAR_MARGIN, HALF_PRECISION, NEGLIGIBLE

# Multipliers that only touch the unit circle are approached no closer than this step.
_FINEST_APPROACH = 2e-3
# A slope of the parameter that is no canard's noise.
_CLEAR_SLOPE = 3e-4
# One step may raise the mesh's error this far above the tolerance before the mesh is renewed.
_ERROR_ALLOWANCE = 3e3
# After this many unexplained changes the multipliers are taken to be lost in rounding.
_MOST_UNEXPLAINED = 4
# A step this short is no cause of a poor mesh. An unpinned kink may leave the second error.
SHORT_STEP, _ERROR_AT_KINK = 1e-4, 1e-4
# A Hopf point is sought ahead of cycles below this size. Laps this alike are one cycle.
_SMALL, _SAME_LAP = 0.05, 1e-4
_WORDS = "family", "multipliers", "no bifurcation could be located"


class CycleEvents:
    """A family ends as "effort" when its allowance is spent, or at a loose end of another."""

    def __init__(
        self,
        most_effort: float = np.inf,
        allowance: Allowance | None = None,
        loose_ends: Sequence[Node] = (),
    ) -> None:
        self._unstable = UnstableStretch(allowance or Allowance(np.inf))
        self._loose_ends = loose_ends
        self._effort_left, self._unexplained_left = most_effort, _MOST_UNEXPLAINED
        self._period = PeriodGrowth()
        self._largest = 0.0
        self._last: Arc | None = None

    def events(self, arc: Arc, last_resort: bool) -> list[Event]:
        # A step that is refused costs as much as one that is kept.
        attempt = effort(arc.end, 0)
        self._effort_left -= attempt
        self._unstable.pay(arc, attempt)
        if not _is_resolved(arc.end) and (arc.length > SHORT_STEP or not _is_resolved(arc.start)):
            raise NoSolution
        hides_folds = arc.length > _FINEST_APPROACH and may_hide_folds(arc, _CLEAR_SLOPE)
        if hides_folds or _fell_onto_a_cover(arc):
            raise NoSolution
        try:
            events = bifurcations_on(arc)
        except NoSolution:
            if not last_resort:
                raise
            if self._unstable.is_hopeless(arc):
                return [Event(0.0, arc.start, end="effort")]
            self._unexplained_left -= 1
            lost = None if self._unexplained_left else "failed"
            events = [Event(1.0, arc.end, Unexplained.on(arc, *_WORDS), end=lost)]
        if any(event.end for event in events):
            return events
        events += filter(None, [border_collision(arc)])
        end = self._meets(arc) or domain_end(arc) or self._period.end(arc)
        end = end or self._merges(arc) or extinction(arc)
        for_points = effort(arc.end, len(events)) - attempt
        self._effort_left -= for_points
        self._unstable.pay(arc, for_points)
        if not (end or events) and self._unstable.is_too_long:
            end = Event(1.0, arc.end, end="effort")
        if not end and self._effort_left < 0:
            end = Event(1.0, arc.end, end="steps")
        return [*events, end] if end else events

    def accepted(self, arc: Arc) -> float:
        for_period = self._period.accepted(arc)
        node, problem = arc.end, problem_of(arc.end)
        size = problem.amplitude(node.z)
        self._largest = max(self._largest, size)
        growth = (problem.amplitude(node.z + LEAST_LENGTH * node.tangent) / size - 1) / LEAST_LENGTH
        # At most tripling or halving, so that no step passes through a Hopf point.
        for_size = (2.0 if growth > 0 else 0.5) / (abs(growth) + NEGLIGIBLE)
        for_multipliers, self._last = safe_step(arc, self._last), arc
        return min(for_size, for_period, max(for_multipliers, _FINEST_APPROACH))

    def _meets(self, arc: Arc) -> Event | None:
        places = (arc.passing(node.fingerprint, SAME_CYCLE) for node in self._loose_ends)
        return next((Event(*place, end="effort") for place in places if place and place[0]), None)

    def _merges(self, arc: Arc) -> Event | None:
        """The end of a family that shrinks into an equilibrium."""
        problem = problem_of(arc.end)
        size = problem.amplitude(arc.end.z)
        if size < problem.amplitude(arc.start.z):
            ahead = fixed_point_ahead if problem.system.is_map else hopf_ahead
            if size < _SMALL and (found := ahead(arc.end)):
                return Event(2.0, *found, end="point")
            if size < HALF_PRECISION * self._largest:
                return Event(1.0, arc.end, end="point")
        return None


def _is_resolved(node: Node) -> bool:
    problem = problem_of(node)
    return problem.intervals < MOST_INTERVALS and mesh_still_serves(problem, node.z)


def mesh_still_serves(problem: CycleProblem, z: Array) -> bool:
    if problem.system.is_map:
        return True
    # An orbit that begins to cross a kink does so inside an interval, until it is pinned.
    may_pin = not (problem.system.is_smooth or problem.system.has_delays)
    allowance = _ERROR_AT_KINK if may_pin else _ERROR_ALLOWANCE * problem.tolerance
    return bool(problem.errors(z).max() < allowance)


def _fell_onto_a_cover(arc: Arc) -> bool:
    """A family meets a shorter one run through k times, and no multiplier tells them apart."""
    problem = problem_of(arc.end)
    if not problem.system.may_double:
        return False
    gap, laps = nearest_cover(problem, arc.end.z)
    return gap < _SAME_LAP and mismatch(problem, arc.start.z, laps) > CLEAR_MARGIN * gap
