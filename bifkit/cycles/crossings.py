"""The special points on one step along a family of cycles.

Points come from the multipliers alone. In a canard or near a homoclinic the parameter is constant
to rounding and its direction is noise, so a turn of the parameter is never taken for a fold.
"""

from dataclasses import replace

import numpy as np

from bifkit.continuation.arc import OFF_ARC, Arc
from bifkit.continuation.corrector import NoSolution
from bifkit.continuation.loop import Event
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation.absent import ABSENT_SHARE
from bifkit.cycles.collocation.equations import with_parameters
from bifkit.cycles.ends import domain_margins
from bifkit.cycles.points import (
    BRANCH_SPACING,
    CycleBifurcation,
    Test,
    branch_point,
    doubling_test,
    fold_test,
    modulus_test,
    refined,
)
from bifkit.cycles.problem import orbit_of, problem_of
from bifkit.cycles.switching import as_period_doubling
from bifkit.rounding import DERIVED_ZERO, ERROR_MARGIN
from bifkit.system.faces import rates_at_zero

_SIGNIFICANT_SLOPE, _CANARD_SLOPE = 1e-6, 1e-4
# In logarithms of multipliers: one that is critical, a double one at 1, and one that is near 1.
_CRITICAL, _DOUBLE_ONE, _NEAR_ONE = 1e-6, 1e-4, 0.3


def bifurcations_on(arc: Arc) -> list[Event]:
    """The points on the arc. Raises NoSolution if they do not account for all that changed."""
    before, after = arc.start.spectrum, arc.end.spectrum
    if not len(before.rates):
        return []
    if before.neutral != after.neutral or max(before.noise[0], after.noise[0]) > 1:
        return []
    passes_one = not before.neutral and _changes(fold_test, arc)
    passes_minus_one = _changes(doubling_test, arc)
    slopes = np.array([node.tangent[-1] * node.weights[-1] for node in (arc.start, arc.end)])
    flipped = arc.start.orientation != arc.end.orientation
    if passes_one and _passes_a_face(arc):
        first, last = fold_test(arc.start), fold_test(arc.end)
        return [_branching(arc, first / (first - last), turning=False)]
    if passes_one and np.abs(slopes).max() < _CANARD_SLOPE:
        # The determinant is as much noise here as the parameter's direction.
        return _fold_in_canard(arc, passes_minus_one)
    # With delays the mesh errs far more in the parameter, and its sliding tilts the tangent.
    has_delays = problem_of(arc.end).system.has_delays
    moving = np.abs(slopes).min() > (_CANARD_SLOPE if has_delays else _SIGNIFICANT_SLOPE)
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
    if real == abs(change) == 1 and not flipped:
        _check_the_others(events[0].node, min(before.unstable, after.unstable))
    if change and not real:
        ranks = sorted((before.unstable, after.unstable))
        events += _pairs_crossing(arc, range(ranks[0], ranks[1], 2))
    return events


def _check_the_others(point: Node, unstable: int) -> None:
    """A pair can leave the circle, turn real and send one back, which counts as one crossing."""
    rates, noise = point.spectrum
    growth = np.delete(rates.real, np.argmin(np.abs(rates.real)))
    blur = _CRITICAL + ERROR_MARGIN * noise[0]
    if not np.count_nonzero(growth > blur) <= unstable <= np.count_nonzero(growth > -blur):
        raise NoSolution


def _passes_a_face(arc: Arc) -> bool:
    """Whether a population changes sign all round the orbit, and so is absent in between."""
    problem = problem_of(arc.end)
    before, after = (problem.plain_orbit(node.z).values[:, 0] for node in (arc.start, arc.end))
    passing = np.asarray((before * after < 0).all(axis=0))
    points = with_parameters(after, problem.parameters(arc.end.z))
    return bool(passing.any()) and not rates_at_zero(problem.system, points, passing).any()


def _fold_in_canard(arc: Arc, doubles: bool) -> list[Event]:
    if doubles or abs(arc.end.spectrum.unstable - arc.start.spectrum.unstable) != 1:
        raise NoSolution
    return [_located("LPC", arc, fold_test)]


def _is_near_one(node: Node) -> bool:
    return bool(np.abs(node.spectrum.rates).min() < _NEAR_ONE)


def _changes(test: Test, arc: Arc) -> bool:
    return test(arc.start) * test(arc.end) < 0


def _located(kind: str, arc: Arc, test: Test) -> Event:
    s, node = arc.root(test, DERIVED_ZERO)
    return Event(s, node, refined(kind, node, test))


def _pairs_crossing(arc: Arc, ranks: range) -> list[Event]:
    """Torus points; or, under a symmetry, two real multipliers that cross together."""
    events = []
    for rank in ranks:
        test = modulus_test(rank)
        try:
            s, node = arc.root(test, DERIVED_ZERO)
        except NoSolution:
            return [_double_branching(arc, rank)]
        pair = node.spectrum.rates.take([rank, rank + 1], mode="clip")
        angle = abs(float(pair[0].imag))
        if abs(pair[1].real) > _CRITICAL + ERROR_MARGIN * node.spectrum.noise[0]:
            raise NoSolution
        if angle < _DOUBLE_ONE:
            return [_double_branching(arc, rank)]
        finding = refined("NS", node, test)
        if angle > np.pi - _CRITICAL:
            finding = replace(finding, kind="PD", details={}, caveat=_DOUBLE.format(-1))
        else:
            angle = abs(float(finding.node.spectrum.rates.take(rank, mode="clip").imag))
            finding = replace(finding, details={"angle": angle} | finding.details)
        events.append(Event(s, node, finding))
    return events


_DOUBLE = (
    "two multipliers pass {} together, as under a symmetry. Families born there may be missing."
)


def _double_branching(arc: Arc, rank: int) -> Event:
    test = modulus_test(rank)
    first, last = test(arc.start), test(arc.end)
    event = _branching(arc, first / (first - last), turning=False, test=test)
    if np.abs(event.node.spectrum.rates.take([rank, rank + 1], mode="clip")).max() > _DOUBLE_ONE:
        raise NoSolution
    return event._replace(finding=replace(event.finding, caveat=_DOUBLE.format(1)))


def _branching(arc: Arc, s: float, *, turning: bool, test: Test = fold_test) -> Event:
    spacing = min(BRANCH_SPACING, arc.length / 3)
    node, finding = branch_point(arc.interpolated(s), None if turning else test, spacing)
    s = arc.position(node.z)[0]
    if not -OFF_ARC < s < 1 + OFF_ARC:
        raise NoSolution
    s = float(np.clip(s, 0.0, 1.0))
    if turning and (doubling := as_period_doubling(finding)):
        return Event(s, node, doubling, end="point")
    if domain_margins(arc.end)[0].min() < 0 and (landed := _on_face(finding, arc.start)):
        return Event(s, node, landed, end="point")
    return Event(s, node, finding)


def _on_face(finding: CycleBifurcation, before: Node) -> CycleBifurcation | None:
    """The finding with exact zeros, if a state dies out at it."""
    problem = problem_of(finding.node)
    n, z, tangent = problem.system.n, finding.node.z.copy(), finding.node.tangent
    states = z[: problem.intervals * problem.degree * n].reshape(-1, n)
    earlier = np.abs(orbit_of(before).values).max(axis=(0, 1))
    extinct = np.abs(states).max(axis=0) < ABSENT_SHARE * earlier
    states[:, extinct] = 0.0
    node = Node(problem, z, tangent, finding.node.weights)
    return replace(finding, node=node) if extinct.any() else None
