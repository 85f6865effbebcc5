"""Finds the bifurcations and the end of a family of cycles, step by step.

Points come from the multipliers alone. In a canard or near a homoclinic the parameter is constant
to rounding and its direction is noise, so a turn of the parameter is never taken for a fold.
"""

from dataclasses import replace

import numpy as np

from bifkit.continuation.approach import safe_step
from bifkit.continuation.arc import Arc
from bifkit.continuation.loop import Event
from bifkit.continuation.newton import NoSolution
from bifkit.continuation.problem import Node
from bifkit.cycles.endings import PeriodGrowth, domain_end, domain_margins
from bifkit.cycles.hopf_cycles import hopf_ahead
from bifkit.cycles.mesh import MOST_INTERVALS, interval_errors
from bifkit.cycles.points import (
    CycleFinding,
    Test,
    branch_point,
    doubling_test,
    fold_test,
    modulus_test,
    refined,
)
from bifkit.cycles.problem import problem_of
from bifkit.cycles.switching import as_period_doubling, half_period_mismatch
from bifkit.equilibria.findings import Doubt

# Multipliers that only touch the unit circle are approached no closer than this step.
_FINEST_APPROACH = 2e-3
# One step may raise the mesh's error this far above the tolerance before the mesh is renewed.
_ERROR_ALLOWANCE = 3e3
_SIGNIFICANT_SLOPE, _CANARD_SLOPE = 1e-6, 1e-4
# After this many unexplained changes the multipliers are taken to be lost in rounding.
_MOST_DOUBTS = 4


class CycleWatcher:
    def __init__(self, most_effort: float = np.inf) -> None:
        self._effort_left, self._doubts_left = most_effort, _MOST_DOUBTS
        self._period = PeriodGrowth()
        self._largest = 0.0
        self._last: Arc | None = None

    def events(self, arc: Arc, last_resort: bool) -> list[Event]:
        self._effort_left -= effort(arc.end, 0)
        if not _is_resolved(arc.end) and (arc.length > 1e-4 or not _is_resolved(arc.start)):
            raise NoSolution
        if _fell_onto_double_cover(arc):
            raise NoSolution
        try:
            events = _bifurcations(arc)
        except NoSolution:
            if not last_resort:
                raise
            self._doubts_left -= 1
            lost = None if self._doubts_left else "failed"
            events = [Event(1.0, arc.end, Doubt(_unexplained(arc)), end=lost)]
        if any(event.end for event in events):
            return events
        end = domain_end(arc) or self._period.end(arc) or self._merges(arc)
        self._effort_left -= effort(arc.end, len(events)) - effort(arc.end, 0)
        if not end and self._effort_left < 0:
            end = Event(1.0, arc.end, end="steps")
        return [*events, end] if end else events

    def accepted(self, arc: Arc) -> float:
        for_period = self._period.accepted(arc)
        node, problem = arc.end, problem_of(arc.end)
        size = problem.amplitude(node.z)
        self._largest = max(self._largest, size)
        growth = (problem.amplitude(node.z + 1e-6 * node.tangent) / size - 1) / 1e-6
        # At most tripling or halving, so that no step passes through a Hopf point.
        for_size = (2.0 if growth > 0 else 0.5) / (abs(growth) + 1e-9)
        for_multipliers, self._last = safe_step(arc, self._last), arc
        return min(for_size, for_period, max(for_multipliers, _FINEST_APPROACH))

    def _merges(self, arc: Arc) -> Event | None:
        """The end of a family that shrinks into an equilibrium."""
        problem = problem_of(arc.end)
        size = problem.amplitude(arc.end.z)
        if size < problem.amplitude(arc.start.z):
            if size < 0.05 and (found := hopf_ahead(arc.end)):
                return Event(2.0, *found, end="point")
            if size < 1e-7 * self._largest:
                return Event(1.0, arc.end, end="point")
        return None


def effort(node: Node, points: int) -> float:
    """What a step costs, in steps on a small mesh. It bounds the time that one family can take."""
    return max(1.0, problem_of(node).intervals / 25) * (1 + 8 * points)


def _is_resolved(node: Node) -> bool:
    problem = problem_of(node)
    if problem.intervals >= MOST_INTERVALS:
        return False
    errors = interval_errors(problem.system, problem.orbit(node.z), node.z[-1:])
    # An orbit that begins to cross a kink does so inside an interval, until it is pinned.
    allowance = _ERROR_ALLOWANCE * problem.tolerance if problem.system.is_smooth else 1e-4
    return bool(errors.max() < allowance)


def _fell_onto_double_cover(arc: Arc) -> bool:
    """A doubled family meets its parent run through twice, and no multiplier tells them apart."""
    if problem_of(arc.end).system.n < 3:
        return False
    mismatch = half_period_mismatch(arc.end)
    return mismatch < 1e-4 and half_period_mismatch(arc.start) > 100 * mismatch


def _bifurcations(arc: Arc) -> list[Event]:
    """The points on the arc. Raises NoSolution if they do not account for all that changed."""
    before, after = arc.start.spectrum, arc.end.spectrum
    if before.neutral != after.neutral or max(before.noise[0], after.noise[0]) > 1:
        return []
    passes_one = not before.neutral and _changes(fold_test, arc)
    passes_minus_one = _changes(doubling_test, arc)
    slopes = np.array([node.tangent[-1] * node.weights[-1] for node in (arc.start, arc.end)])
    flipped = arc.start.orientation != arc.end.orientation
    if passes_one and np.abs(slopes).max() < _CANARD_SLOPE:
        # The determinant is as much noise here as the parameter's direction.
        return _fold_in_canard(arc, passes_minus_one)
    moving = np.abs(slopes).min() > _SIGNIFICANT_SLOPE
    turned = slopes.prod() < 0
    if moving and not before.neutral and passes_one != (turned != flipped):
        raise NoSolution
    change = after.unstable - before.unstable
    real = passes_one + passes_minus_one
    if (real and abs(change) > real) or (change - real) % 2:
        raise NoSolution
    if flipped and moving and not passes_one and not all(map(_is_near_one, (arc.start, arc.end))):
        # The family comes back on itself here, so points on the way in cancel those on the way out.
        raise NoSolution
    events = []
    if flipped and not before.neutral and (passes_one or moving):
        first, last = (fold_test(arc.start), fold_test(arc.end)) if passes_one else slopes
        events.append(_branching(arc, first / (first - last), turning=not passes_one))
    elif passes_one:
        events.append(_located("LPC", arc, fold_test))
    if passes_minus_one:
        events.append(_located("PD", arc, doubling_test))
    if change and not real:
        ranks = sorted((before.unstable, after.unstable))
        events += _pairs_crossing(arc, range(ranks[0], ranks[1], 2))
    return events


def _fold_in_canard(arc: Arc, doubles: bool) -> list[Event]:
    if doubles or abs(arc.end.spectrum.unstable - arc.start.spectrum.unstable) != 1:
        raise NoSolution
    return [_located("LPC", arc, fold_test)]


def _is_near_one(node: Node) -> bool:
    return bool(np.abs(node.spectrum.rates).min() < 0.3)


def _changes(test: Test, arc: Arc) -> bool:
    return test(arc.start) * test(arc.end) < 0


def _located(kind: str, arc: Arc, test: Test) -> Event:
    s, node = arc.root(test, 1e-10)
    return Event(s, node, refined(kind, node, test))


def _pairs_crossing(arc: Arc, ranks: range) -> list[Event]:
    """Torus points; or, under a symmetry, two real multipliers that cross together."""
    events = []
    for rank in ranks:
        test = modulus_test(rank)
        try:
            s, node = arc.root(test, 1e-10)
        except NoSolution:
            return [_double_branching(arc, rank)]
        pair = node.spectrum.rates[rank : rank + 2]
        angle = abs(float(pair[0].imag))
        if abs(pair[1].real) > 1e-6 + 10 * node.spectrum.noise[0]:
            raise NoSolution
        if angle < 1e-4:
            return [_double_branching(arc, rank)]
        finding = refined("NS", node, test)
        if angle > np.pi - 1e-6:
            finding = replace(finding, kind="PD", doubt=_DOUBLE.format(-1))
        else:
            finding = replace(
                finding, details={"angle": abs(float(finding.node.spectrum.rates[rank].imag))}
            )
        events.append(Event(s, node, finding))
    return events


_DOUBLE = (
    "two multipliers pass {} together, as under a symmetry. Families born there may be missing."
)


def _double_branching(arc: Arc, rank: int) -> Event:
    test = modulus_test(rank)
    first, last = test(arc.start), test(arc.end)
    event = _branching(arc, first / (first - last), turning=False, test=test)
    if np.abs(event.node.spectrum.rates[rank : rank + 2]).max() > 1e-4:
        raise NoSolution
    return event._replace(finding=replace(event.finding, doubt=_DOUBLE.format(1)))


def _branching(arc: Arc, s: float, *, turning: bool, test: Test = fold_test) -> Event:
    node, finding = branch_point(
        arc.marker(arc.guess(s), s), None if turning else test, min(0.008, arc.length / 3)
    )
    s = arc.position(node.z)[0]
    if not -0.05 < s < 1.05:
        raise NoSolution
    s = float(np.clip(s, 0.0, 1.0))
    if turning and (doubling := as_period_doubling(finding)):
        return Event(s, node, doubling, end="point")
    if domain_margins(arc.end)[0].min() < 0 and (landed := _on_face(finding, arc.start)):
        return Event(s, node, landed, end="point")
    return Event(s, node, finding)


def _on_face(finding: CycleFinding, before: Node) -> CycleFinding | None:
    """The finding with exact zeros, if a state dies out at it."""
    problem = problem_of(finding.node)
    n, z, tangent = problem.system.n, finding.node.z.copy(), finding.node.tangent
    states = z[: problem.intervals * problem.degree * n].reshape(-1, n)
    earlier = np.abs(problem_of(before).orbit(before.z).values).max(axis=(0, 1))
    extinct = np.abs(states).max(axis=0) < 1e-4 * earlier
    states[:, extinct] = 0.0
    node = Node(problem, z, tangent, finding.node.weights)
    return replace(finding, node=node) if extinct.any() else None


def _unexplained(arc: Arc) -> str:
    before, after = arc.start.spectrum.unstable, arc.end.spectrum.unstable
    if before == after:
        return "the family passes a singular point that could not be located or classified."
    return (
        f"the number of unstable multipliers changes from {before} to {after}, "
        "and no bifurcation could be located to explain it."
    )
