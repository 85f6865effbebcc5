"""Finds the end of a curve of cycles, and the points at which further multipliers are critical."""

import math
from functools import lru_cache, partial

import numpy as np

from bifkit.arrays import norm
from bifkit.continuation.arc import Arc
from bifkit.continuation.corrector import LEAST_LENGTH, NoSolution
from bifkit.continuation.loop import Event
from bifkit.continuation.problem import Node
from bifkit.curves.cycles import ends
from bifkit.curves.cycles.homoclinic import is_near_homoclinic
from bifkit.curves.cycles.multipliers import has_its_multipliers, nearest, pair_cosine
from bifkit.curves.cycles.problem import as_cycle, converted, curve_problem_of
from bifkit.cycles.collocation.mesh import LARGE_MESH
from bifkit.cycles.effort import effort
from bifkit.cycles.events import SHORT_STEP, mesh_still_serves
from bifkit.cycles.map_problem import MapCycleProblem, map_problem_of
from bifkit.cycles.points import FIRST_BRACKET, CycleBifurcation, Test, zero_near
from bifkit.cycles.problem import log_period, on_halved_mesh
from bifkit.equilibria.bifurcation import Unexplained
from bifkit.equilibria.map_forms import STRONG_RESONANCES
from bifkit.rounding import DERIVED_ZERO, NEGLIGIBLE, TINY

# By the kind of curve, and the kind of crossing that is met on it.
_POINTS = {
    "LPC": {"LPC": "R1", "PD": "LPPD", "NS": "LPNS"},
    "PD": {"LPC": "LPPD", "PD": "R2", "NS": "PDNS"},
    "NS": {"LPC": "LPNS", "PD": "PDNS", "NS": "NSNS"},
}
_PATIENCE = 2e-3
# A step costs about this many along a family of cycles.
_EFFORT = 3
_UNEXPLAINED = "further multipliers cross the unit circle, at a point that could not be located."
# A test function left above this has jumped across zero.
_AT_ZERO = 1e-4
# A tangent comes from differences, and a smaller change in it is their error.
_LEAST_CHANGE = 1e-5


class CycleCurveEvents:
    def __init__(self, most_effort: float) -> None:
        self._most_effort = most_effort
        self.spent = 0.0
        self._shortest = math.inf

    def events(self, arc: Arc, last_resort: bool) -> list[Event]:
        # A step that is refused costs as much as one that is kept.
        attempt = _EFFORT * effort(as_cycle(arc.end), 0)
        self.spent += attempt
        if not _is_resolved(arc):
            raise NoSolution
        try:
            events = _points(arc)
            events += _degenerate_points(arc, events)
        except NoSolution:
            if arc.length > _PATIENCE and not last_resort:
                raise
            end = "failed" if _is_neutral_saddle(arc.end) else None
            events = [Event(1.0, arc.end, Unexplained(_UNEXPLAINED), end)]
        end_event = ends.leaves_domain(arc) or ends.shrinks_away(arc) or ends.tongue_closes(arc)
        end_event = (
            end_event or ends.period_diverges(arc, self._shortest) or ends.repeats_itself(arc)
        )
        self.spent += _EFFORT * effort(as_cycle(arc.end), len(events)) - attempt
        if not end_event and self.spent > self._most_effort:
            end_event = Event(1.0, arc.end, end="steps")
        return [*events, end_event] if end_event else events

    def accepted(self, arc: Arc) -> float:
        self._shortest = min(self._shortest, log_period(as_cycle(arc.start)))
        # At most halving, so that no step passes through the point at which a size is zero.
        sizes: list[Test] = [ends.amplitude_of]
        if curve_problem_of(arc.end).system.may_double:
            sizes.append(ends.cover_mismatch)
        ahead = arc.marker(arc.end.z + LEAST_LENGTH * arc.end.tangent, 1.0)
        rates = [(size(ahead) / size(arc.end) - 1) / LEAST_LENGTH for size in sizes]
        return min((1.0 if rate > 0 else 0.5) / (abs(rate) + NEGLIGIBLE) for rate in rates)


def _is_resolved(arc: Arc) -> bool:
    problem = curve_problem_of(arc.end)
    cycles = problem.cycles
    if cycles.intervals >= LARGE_MESH:
        return False
    if problem.kind == "homoclinic" and not is_near_homoclinic(arc.end):
        return False
    return arc.length < SHORT_STEP or mesh_still_serves(cycles, arc.end.z)


def _cosine(node: Node) -> float:
    problem = curve_problem_of(node)
    return pair_cosine(problem.whole_spectrum(node.z).rates, problem.target)


def _is_neutral_saddle(node: Node) -> bool:
    return curve_problem_of(node).kind == "NS" and abs(_cosine(node)) > 1


def _points(arc: Arc) -> list[Event]:
    kind = curve_problem_of(arc.start).kind
    if kind == "homoclinic":
        return []
    events = []
    if _is_neutral_saddle(arc.end):
        resonance = "R1" if _cosine(arc.end) > 0 else "R2"
        events.append(_located(resonance, arc, lambda node: abs(_cosine(node)) - 1, end="point"))
    before, after = arc.start.spectrum, arc.end.spectrum
    crossing = np.flatnonzero(before.signs * after.signs < 0)
    if not len(crossing):
        return events
    rank = int(crossing[0])
    angles = {abs(float(spectrum.rates[rank].imag)) for spectrum in (before, after)}
    met = "LPC" if angles == {0.0} else "PD" if angles == {np.pi} else "NS"
    if len(crossing) != (2 if met == "NS" else 1):
        raise NoSolution

    def test(node: Node) -> float:
        if met != kind or met == "NS":
            return float(np.arcsinh(node.spectrum.rates[rank].real))
        # Two equal multipliers split like a square root, but their product is smooth.
        rates = curve_problem_of(node).whole_spectrum(node.z).rates
        return float(rates[nearest(rates, 1.0 if met == "LPC" else -1.0, 2)].real.sum())

    return [*events, _located(_POINTS[kind][met], arc, test)]


def _degenerate_points(arc: Arc, known: list[Event]) -> list[Event]:
    """Of maps and forced models: strong resonances and cusps. Of maps also: zeros of l1."""
    problem = curve_problem_of(arc.start)
    if problem.system.has_trivial_multiplier or any(event.end for event in known):
        return []
    tests: dict[str, Test] = {}
    if problem.kind == "NS":
        tests = {k: partial(_off_resonance, STRONG_RESONANCES[k]) for k in ("R3", "R4")}
    elif problem.kind == "LPC":
        # At a cusp the curve turns right round in the plane.
        heading = arc.start.tangent[-2:] / (norm(arc.start.tangent[-2:]) + TINY)
        tests = {"CPC": lambda node: float(node.tangent[-2:] * node.weights[-2:].max() @ heading)}
    ends_of = {kind: (test(arc.start), test(arc.end)) for kind, test in tests.items()}
    changing = (k for k, (a, b) in ends_of.items() if a * b < 0 and abs(a - b) > _LEAST_CHANGE)
    events = [_located(kind, arc, tests[kind]) for kind in changing]
    # At any of the other points l1 may change its sign through a pole.
    has_l1 = problem.system.is_map and problem.kind != "LPC" and not (known or events)
    if has_l1 and _lyapunov(arc.start) * _lyapunov(arc.end) < 0:
        events.append(_located("GPD" if problem.kind == "PD" else "CH", arc, _lyapunov))
    return events


def _off_resonance(angle: float, node: Node) -> float:
    return _cosine(node) - math.cos(angle)


def _lyapunov(node: Node) -> float:
    """l1 as a share of the terms that cancel in it; 0 where that is rounding."""
    problem = curve_problem_of(node)
    angle = np.pi if problem.kind == "PD" else math.acos(np.clip(_cosine(node), -1, 1))
    return _lyapunov_at(map_problem_of(as_cycle(node)), node.z.tobytes(), angle)


@lru_cache(maxsize=2)
def _lyapunov_at(cycles: MapCycleProblem, packed: bytes, angle: float) -> float:
    """The end of one step is the start of the next."""
    l1, size = cycles.iterate(np.frombuffer(packed), 0).lyapunov(angle)
    return l1 / size if abs(l1) > NEGLIGIBLE * size else 0.0


def _located(kind: str, arc: Arc, test: Test, end: str | None = None) -> Event:
    """The zero of the test, and again on a finer mesh. Its shift estimates the error."""
    s, node = arc.root(test, NEGLIGIBLE)
    if abs(test(node)) > _AT_ZERO:
        raise NoSolution
    finer = zero_near(converted(node.problem.adapt(node), on_halved_mesh), test, FIRST_BRACKET)
    error = float(np.abs(finer.z[-2:] - node.z[-2:]).max()) + DERIVED_ZERO
    point = CycleBifurcation(kind, as_cycle(finer), error)
    if not has_its_multipliers(point):
        raise NoSolution
    return Event(s, node, point, end)
