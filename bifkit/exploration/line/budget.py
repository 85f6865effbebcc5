"""Which work on unstable cycles a diagram leaves undone, and the note that says so."""

import math
from collections import Counter

from bifkit.continuation.arc import Arc
from bifkit.continuation.problem import Node
from bifkit.cycles.effort import Allowance, cost, effort
from bifkit.cycles.points import CycleBifurcation, doubling_test, window_of
from bifkit.cycles.problem import problem_of
from bifkit.cycles.switching import doubled_arc
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.equilibria.spectrum import spectrum_at
from bifkit.exploration.draft import DraftDiagram, Point
from bifkit.exploration.traced import Tracer

# In the units of `cycles.effort.cost`: for doubled families, and for all the others.
_FOR_DOUBLED, _FOR_OTHERS = 800.0, 1000.0
# Beyond this cost in all, even stable cycles are left, with a warning.
_IN_ALL = 3500.0
# In chaos, the cascades within windows leave this share of it to further windows.
_FOR_WINDOWS = 0.3
STABLE_LEFT = (
    "There are further families of stable cycles, as among the windows of a chaotic range, and "
    "bifkit stopped before it had them all. Narrow the range to find more."
)
# Shares of the range. Where cycles are wildly unstable, each doubled family has several more
# doublings within the first. Stable doubled cycles over the second are worth their cost.
_NARROWEST_WINDOW, _VISIBLE_WINDOW = 1e-6, 1e-3
_USUAL_COST = 15.0
# A growth rate this small is the critical one, located with some error.
_CRITICAL = 1e-3
_NARROW_WINDOWS = (
    "bifkit did not switch at repeated period doublings that play out within "
    f"{_NARROWEST_WINDOW:g} of the range. Narrow the range, or use follow on them."
)
# No doubled family is begun unless the allowance would pay for so many like it.
_FEWEST_FAMILIES = 4
_ONLY_STABLE = (
    "Of a map's cycles, bifkit lists those that are stable over about a thousandth of the range or "
    "more, and those born where something stable changes. Narrow the range for more."
)
# A long delay brings Hopf points without end, each with two more unstable roots than the last.
_MOST_UNSTABLE_AT_BIRTH = 6


class WorkBudget:
    def __init__(self, draft: DraftDiagram) -> None:
        self._draft = draft
        # In the plane, cycles are cheap and never double.
        is_bounded = draft.options.bounds_work and draft.system.may_double
        self._is_bounded = is_bounded
        # A map has unstable cycles without end.
        self._is_choosy = is_bounded and draft.system.is_map
        self._doubled = Allowance(_FOR_DOUBLED if is_bounded else math.inf)
        self._others = Allowance(_FOR_OTHERS if is_bounded else math.inf)
        self._passed_over: list[Point] = []
        self._too_narrow = self._passed_by = False

    def runner(self, doublings: int) -> Tracer:
        return self._draft.cycle_runner(self._doubled if doublings else self._others)

    def passes_over(self, point: Point) -> bool:
        """A Hopf or branch point whose cycles are unstable from birth, once nothing is left."""
        if self._is_choosy:
            return not borders_on_stable(point)
        is_spent = self._others.is_spent or (self._is_bounded and is_hopeless(point))
        if is_passed := is_spent and not borders_on_stable(point):
            self._passed_over.append(point)
        return is_passed

    def passes_by(self, cycle: Node) -> bool:
        """An unstable cycle that a face has confined a trajectory to, once nothing is left."""
        if self._is_choosy:
            return cycle.spectrum.unstable > 0
        if is_passed := self._others.is_spent and cycle.spectrum.unstable > 0:
            self._passed_by = True
        return is_passed

    def doubled_at(self, point: CycleBifurcation, doublings: int) -> Arc | None:
        """The first arc from a period doubling that has this many behind it, if it is followed."""
        if doublings >= self._draft.options.doublings:
            return None
        if self._is_choosy:
            # A fixed point's cascade is followed however narrow it is, but not a window's.
            is_wanted = problem_of(point.node).intervals == 2**doublings or self._is_visible(point)
            is_wanted = is_wanted and borders_on_stable(point) and self._has_room_for_doubled()
            return doubled_arc(point) if is_wanted else None
        if doublings and window_of(point.node, doubling_test) < _NARROWEST_WINDOW:
            self._too_narrow = True
            return None
        # Starting a family costs about as much as locating a point on it.
        price = cost(point.node, effort(point.node, 1))
        self._doubled.used += price
        if not self._doubled.is_spent and price < self._doubled.limit / _FEWEST_FAMILIES:
            return doubled_arc(point)
        if borders_on_stable(point) and self._is_visible(point) and self._has_room_for_doubled():
            first = doubled_arc(point)
            if not first.end.spectrum.unstable:
                return first
        self._passed_over.append(point)
        return None

    def has_room_for_stable(self) -> bool:
        """For a further stable family that the start does not lead to. If not, it warns."""
        draft = self._draft
        if self._spent < _IN_ALL:
            return True
        if not draft.has_warned(STABLE_LEFT):
            draft.warnings.append(STABLE_LEFT)
        return False

    def _has_room_for_doubled(self) -> bool:
        if self._draft.irregular:
            return self._spent < (1 - _FOR_WINDOWS) * _IN_ALL
        return self.has_room_for_stable()

    @property
    def _spent(self) -> float:
        costs = (cost(branch.nodes[0], branch.effort) for branch in self._draft.of_kind("cycle"))
        return 0.0 if math.isinf(self._others.limit) else sum(costs)

    def _is_visible(self, point: CycleBifurcation) -> bool:
        """The costlier its cycles, the wider a window must be."""
        needed = _VISIBLE_WINDOW * max(1.0, cost(point.node, effort(point.node, 0)) / _USUAL_COST)
        width = self._draft.system.range_width_at(point.node.z[-1])
        return window_of(point.node, doubling_test) > needed * width

    def notes(self) -> list[str]:
        has_windows = self._is_choosy and bool(self._draft.irregular)
        return [_ONLY_STABLE] * has_windows + self._on_work_left()

    def _on_work_left(self) -> list[str]:
        draft = self._draft
        points = Counter(point.kind for point in self._passed_over if not draft.ends_at(point))
        families = sum(bool(branch.loose_ends) for branch in draft.branches)
        left = [f"followed {families} of the families only part of the way"] * bool(families)
        if points:
            listed = " and ".join(f"{count} {kind}" for kind, count in sorted(points.items()))
            left.append(f"did not switch at {listed}")
        if self._passed_by and not left:
            left.append("left some families out")
        if not left:
            return [_NARROW_WINDOWS] * self._too_narrow
        depth = draft.options.doublings
        return [
            f"To bound the work on unstable cycles, bifkit {' and '.join(left)}. "
            f"Give doublings={depth} (--doublings {depth}) for the rest."
        ]


def is_hopeless(point: Point) -> bool:
    """Whether a delay equation's cycles are born so unstable there that none will attract."""
    if not (isinstance(point, Bifurcation) and point.system.has_delays):
        return False
    return spectrum_at(point.system, point.z).unstable > _MOST_UNSTABLE_AT_BIRTH


def borders_on_stable(point: Point) -> bool:
    """Whether nothing is unstable at the point, but for what is critical."""
    if isinstance(point, CycleBifurcation):
        return bool(point.node.spectrum.rates[0].real < _CRITICAL)
    rates = spectrum_at(point.system, point.z).rates
    return bool(rates[0].real <= _CRITICAL * abs(rates[0]))
