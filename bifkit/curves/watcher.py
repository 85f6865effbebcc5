"""Finds the codimension-2 points on each step along a curve of folds, Hopf or branch points.

Watched are the real parts of the other eigenvalues, the leading coefficient of the normal form,
and the bordered determinant, which changes sign where the curve meets a curve of branch points.
A step is kept only when every change is explained by a point that was solved and lies on it.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import pairwise

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.continuation.approach import safe_step
from bifkit.continuation.arc import Arc, bracketed_root
from bifkit.continuation.loop import Event
from bifkit.continuation.newton import NoSolution
from bifkit.curves.augmented import Augmented, augmented_of
from bifkit.curves.hopf import HopfProblem
from bifkit.curves.kinks import kink_end
from bifkit.curves.points import (
    PlaneFinding,
    degenerate_point,
    double_zero_point,
    imaginary_pair_point,
    leading_coefficient,
)
from bifkit.curves.switching import is_on_branch_curve
from bifkit.curves.zero import crossing_problem, zero_problems
from bifkit.equilibria.findings import Doubt
from bifkit.equilibria.points import on_face

# Nearer than this to a singular point, shorter steps explain nothing more.
_PATIENCE = 1e-5
# The share of a step that is left out on each side of a pole of the leading coefficient.
_BESIDE_POLE = 1e-3
_UNEXPLAINED = "the curve passes a singular point that could not be located or classified."

Solver = Callable[[Augmented, Array], PlaneFinding]


class CurveWatcher:
    def __init__(self) -> None:
        # The leading coefficient at both ends of the latest step.
        self._values = (0.0, 0.0)

    def events(self, arc: Arc, last_resort: bool) -> list[Event]:
        events = []
        if augmented_of(arc.start).kind != "BC":
            try:
                events = [_event(arc, finding) for finding in _singular_points(arc)]
                events += self._degenerate_points(arc, events)
            except (NoSolution, np.linalg.LinAlgError):
                if not last_resort and arc.length > _PATIENCE:
                    raise NoSolution from None
                events = [Event(1.0, arc.end, Doubt(_UNEXPLAINED))]
                if _is_neutral_saddle(arc):
                    events = [Event(0.0, arc.start, end="failed")]
        end = kink_end(arc)
        return [*events, end] if end else events

    def accepted(self, arc: Arc) -> float:
        first, last = self._values
        closing = first * last > 0 and abs(last) < abs(first)
        # As for eigenvalues: pass the predicted zero by half, so that a dip cannot hide two.
        ahead = 1.5 * arc.length * last / (first - last) if closing else np.inf
        return max(min(safe_step(arc), ahead), 10 * _PATIENCE)

    def _degenerate_points(self, arc: Arc, known: list[Event]) -> list[Event]:
        """Zeros of the leading coefficient. It has poles at zero eigenvalues, which are skipped."""
        coefficient = leading_coefficient(arc.start, arc.end)
        self._values = first, last = coefficient.clear(arc.start), coefficient.clear(arc.end)
        poles = sorted(event.s for event in known if event.finding.kind != "HH")
        if first and not last and not poles and arc.length > 100 * _PATIENCE:
            raise NoSolution
        stop = min((event.s for event in known if event.end), default=np.inf)

        def value(s: float) -> float:
            with suppress(NoSolution):
                return coefficient.clear(arc.at(s)) if 0 < s < 1 else self._values[s > 0]
            return 0.0

        events = []
        for before, after in pairwise([-1.0, *poles, 2.0]):
            low, high = max(before + _BESIDE_POLE, 0.0), min(after - _BESIDE_POLE, 1.0)
            if low < high < stop and value(low) * value(high) < 0:
                s = _zero_between(lambda s: coefficient.at(arc.at(s).z)[0], low, high)
                finding = degenerate_point(augmented_of(arc.start), arc.at(s).z, coefficient)
                events.append(_event(arc, _on(arc, finding)))
        return events


def _zero_between(function: Callable[[float], float], low: float, high: float) -> float:
    return low + (high - low) * bracketed_root(lambda t: function(low + (high - low) * t), 1e-6)


def _singular_points(arc: Arc) -> list[PlaneFinding]:
    """The points at which further eigenvalues are critical, or another curve crosses."""
    problem = augmented_of(arc.start)
    before, after = arc.start.spectrum, arc.end.spectrum
    if after.neutral > before.neutral and arc.length > 100 * _PATIENCE:
        raise NoSolution
    crossing = np.flatnonzero(before.signs * after.signs < 0)
    findings: list[PlaneFinding] = []
    unexplained = len(crossing)
    for index in crossing.tolist():
        finding, count = _crossing_point(arc, index)
        if not any(finding.coincides_with(other) for other in findings):
            findings.append(finding)
            unexplained -= count
    if unexplained > 0:
        raise NoSolution
    if _is_neutral_saddle(arc):
        first, last = (node.z[problem.system.n] for node in (arc.start, arc.end))
        findings.append(_with_zero(arc, first / (first - last), [double_zero_point]))
    if _meets_branch_points(arc) and not any(map(is_on_branch_curve, findings)):
        solvers: list[Solver] = [double_zero_point]
        if isinstance(problem, HopfProblem):
            solvers.insert(0, partial(imaginary_pair_point, omega=problem.omega(arc.guess(0.5))))
        elif problem.kind == "LP":
            solvers.insert(0, _degenerate_branch_point)
        findings.append(_with_zero(arc, 0.5, solvers, folds=False))
    return findings


def _is_neutral_saddle(arc: Arc) -> bool:
    problem = arc.end.problem
    return isinstance(problem, HopfProblem) and not problem.omega(arc.end.z)


def _degenerate_branch_point(problem: Augmented, guess: Array) -> PlaneFinding:
    node = problem.node_near(guess)
    beside = problem.node_near(node.z + 1e-2 * node.tangent)
    return degenerate_point(problem, node.z, leading_coefficient(node, beside))


def _crossing_point(arc: Arc, index: int) -> tuple[PlaneFinding, int]:
    """Where the real part of this rank is zero, and how many eigenvalues cross there."""
    problem = augmented_of(arc.start)

    def rate(s: float) -> complex:
        return complex(arc.marker(arc.guess(s), s).spectrum.rates[index])

    s = bracketed_root(lambda s: rate(s).real, 1e-5)
    if omega := abs(rate(s).imag):
        with suppress(NoSolution):
            return _on(arc, imaginary_pair_point(problem, arc.guess(s), omega)), 2
    if isinstance(problem, HopfProblem):
        solver = partial(imaginary_pair_point, omega=problem.omega(arc.guess(s)))
        return _with_zero(arc, s, [solver]), 1
    return _with_zero(arc, s, [double_zero_point]), 1


def _onto_face(arc: Arc, s: float) -> Array:
    """The point at s, with exact zeros for the states that die out on the arc."""
    problem = augmented_of(arc.start)
    first, last = problem.point(arc.start.z), problem.point(arc.end.z)
    blur = np.where(first * last <= 0, 2 * np.abs(last - first), 0.0)
    return on_face(problem.system, problem.point(arc.guess(s)), blur)


def _meets_branch_points(arc: Arc) -> bool:
    problem = augmented_of(arc.start)
    dies = (_onto_face(arc, 0.5) != problem.point(arc.guess(0.5))).any()
    return bool(dies) or arc.start.orientation != arc.end.orientation


def _with_zero(arc: Arc, s: float, solvers: list[Solver], *, folds: bool = True) -> PlaneFinding:
    """The first point on the arc that a solver finds along a curve with a zero eigenvalue."""
    for problem, guess in _zero_curves(arc, s):
        for solver in solvers if folds or problem.kind == "BP" else ():
            with suppress(NoSolution, np.linalg.LinAlgError):
                return _on(arc, solver(problem, guess))
    raise NoSolution


def _zero_curves(arc: Arc, s: float) -> Iterator[tuple[Augmented, Array]]:
    """Branch points come first: where they are, the equations of a fold are singular."""
    own, point = augmented_of(arc.start), _onto_face(arc, s)
    meets = _meets_branch_points(arc)
    if own.kind == "BP" and not meets:
        yield own, arc.guess(s)
    blocks = zero_problems(own.system, point)[:3]
    yield from ((problem, point) for problem in blocks if problem.kind == "BP")
    if meets:
        crossing = crossing_problem(own.system, point)
        yield crossing, crossing.widened(point)
    if own.kind != "H":
        yield own, arc.guess(s)
    yield from ((problem, point) for problem in blocks if problem.kind == "LP")


def _place(arc: Arc, finding: PlaneFinding) -> tuple[float, float, Array]:
    """The position of a finding along the arc, its distance from it, and its z there."""
    problem = augmented_of(arc.start)
    z = problem.placed(finding.z, arc.guess(0.5))
    if problem.extras and finding.kind in ("BT", "ZZ"):
        z[problem.system.n] = 0.0
    return *arc.position(z), z


def _on(arc: Arc, finding: PlaneFinding) -> PlaneFinding:
    s, offset, _ = _place(arc, finding)
    weights = augmented_of(arc.start).point(arc.start.weights)
    slack = 3 * norm(finding.error * weights) / arc.length + 1e-6
    if not -slack <= s <= 1 + slack or offset > 0.02 + slack:
        raise NoSolution
    return finding


def _event(arc: Arc, finding: PlaneFinding) -> Event:
    s, _, z = _place(arc, finding)
    s = min(max(s, 0.0), 1.0)
    problem = augmented_of(arc.start)
    dies = (z == 0) & (arc.start.z > 0) & (arc.end.z < 0)
    leaves = (problem.point(dies) & (problem.system.box[0] == 0))[: problem.system.n].any()
    ends = (_is_neutral_saddle(arc) and finding.kind in ("BT", "ZZ")) or leaves
    return Event(s, arc.marker(z, s), finding, end="point" if ends else None)
