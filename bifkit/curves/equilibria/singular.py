"""Locating the points of a step at which further eigenvalues are critical, or curves cross."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.continuation.arc import Arc
from bifkit.continuation.bracketing import bracketed_root
from bifkit.continuation.corrector import UNSOLVED, NoSolution
from bifkit.continuation.loop import Event
from bifkit.curves.equilibria.critical import CriticalProblem
from bifkit.curves.equilibria.hopf import HopfProblem, unknown_for
from bifkit.curves.equilibria.meetings import long_wave_point, meeting_point, spatial_double_zero
from bifkit.curves.equilibria.points import (
    Codim2Point,
    degenerate_point,
    double_zero_point,
    imaginary_pair_point,
    leading_coefficient,
    resonance_point,
)
from bifkit.curves.equilibria.problem import Augmented, augmented_of, row_sizes
from bifkit.curves.equilibria.switching import is_on_branch_curve
from bifkit.curves.equilibria.zero import crossing_problem, transversality, zero_problems
from bifkit.equilibria.map_forms import STRONG_RESONANCES
from bifkit.equilibria.points import on_face
from bifkit.rounding import DERIVED_ZERO, NEGLIGIBLE, SIGNIFICANT
from bifkit.stability.bands import Along, band_onsets, has_bands
from bifkit.stability.conditions import long_wave_test, second_zero_test
from bifkit.stability.matrices import DiffusionMatrix
from bifkit.system.system import System

Solver = Callable[[Augmented, Array], Codim2Point]

# How far ahead, in arclength, the end of a fold curve is sought.
_LOOK_AHEAD = 0.05
# At this arclength from its zero, a coefficient is clear of rounding errors.
_ASIDE = 1e-2
# A guess at a crossing is this sharp. An end lies ahead within the angle of this cosine.
_GUESS_PRECISION, _LEAST_COSINE = 1e-5, 0.7
# So many blocks of the Jacobian, the most nearly singular, may hold the zero.
_MOST_BLOCKS = 3
# Beside a double multiplier -1, a guess may show a complex pair this near to it.
_AT_MINUS_ONE = 1e-3
_TURNS_REAL = ("BT", "ZZ", "R1", "R2", "PDPD")
NO_PEAK = "no peak"


def singular_points(arc: Arc) -> list[Codim2Point]:
    """The points at which further eigenvalues are critical, or another curve crosses."""
    problem = augmented_of(arc.start)
    before, after = arc.spectra
    if max(arc.start.spectrum.unstable, arc.end.spectrum.unstable) > max(len(before.rates), 1):
        raise NoSolution
    crossing = np.flatnonzero(before.signs * after.signs < 0)
    findings: list[Codim2Point] = []
    unexplained = len(crossing)
    for index in crossing.tolist():
        finding, count = _crossing_point(arc, index)
        if not any(finding.coincides_with(other) for other in findings):
            findings.append(finding)
            unexplained -= count
    if unexplained > 0:
        raise NoSolution
    if isinstance(problem, HopfProblem):
        findings += _resonances(arc, problem)
    elif problem.system.extension:
        findings += [p for p in _further_points(arc) if not any(map(p.coincides_with, findings))]
    if _meets_branch_points(arc) and not any(map(is_on_branch_curve, findings)):
        solvers: list[Solver] = [double_zero_point]
        if solver := _solver_for_own(arc, 0.5):
            solvers.insert(0, solver)
        elif problem.kind == "LP":
            solvers.insert(0, _degenerate_branch_point)
        findings.append(_with_zero(arc, 0.5, solvers, folds=False))
    return findings


def _resonances(arc: Arc, problem: HopfProblem) -> Iterator[Codim2Point]:
    """Where the critical pair turns real; for a map, also where it is a low root of unity."""
    first, last = (node.z[problem.system.n] for node in (arc.start, arc.end))
    if last <= 0:
        yield _with_zero(arc, first / (first - last), [double_zero_point])
    for kind in ("R2", "R3", "R4") if problem.system.is_map else ():
        level = unknown_for(STRONG_RESONANCES[kind])
        is_passed = (first - level) * (last - level) <= 0
        # A symmetry can hold the angle there all along.
        if is_passed and abs(last - first) > DERIVED_ZERO:
            guess = arc.guess((level - first) / (last - first))
            yield on_arc(arc, resonance_point(problem, guess, kind))


def _further_points(arc: Arc) -> Iterator[Codim2Point]:
    """With delays, orders or diffusion: those at which no rate of the spectrum changes sign."""
    problem = augmented_of(arc.start)
    system, own = problem.system, problem.perturbation(arc.start.z)
    rows = row_sizes(system, problem.point(arc.start.z))

    def zero_of(test: Callable[[Array], float]) -> float | None:
        first, last = test(arc.start.z), test(arc.end.z)
        is_clear = max(abs(first), abs(last)) > SIGNIFICANT
        return first / (first - last) if first * last <= 0 and is_clear else None

    if isinstance(problem, CriticalProblem) and (s := zero_of(problem.overshoot)) is not None:
        if own.mode == 0 or problem.kind == "T":
            yield _with_zero(arc, s, [double_zero_point if own.mode == 0 else long_wave_point])
        elif own.mode:
            point, steady = problem.point(arc.guess(s)), own._replace(omega=0.0)
            turing = CriticalProblem.near(system, point, steady, oscillates=False)
            yield on_arc(arc, spatial_double_zero(*turing))
    if not has_bands(system):
        return

    for s, other in band_onsets(_along(arc)):
        yield on_arc(arc, meeting_point(problem, arc.guess(s), other))
    if problem.kind == "T":
        s = zero_of(
            lambda z: second_zero_test(system, problem.point(z), problem.perturbation(z), rows)
        )
        yield from () if s is None else [on_arc(arc, spatial_double_zero(problem, arc.guess(s)))]
    elif own.mode == 0 and _is_unequal(system, arc) and not is_neutral_saddle(arc):
        s = zero_of(
            lambda z: long_wave_test(system, problem.point(z), problem.perturbation(z).omega, rows)
        )
        yield from () if s is None else [on_arc(arc, long_wave_point(problem, arc.guess(s)))]


def _is_unequal(system: System, arc: Arc) -> bool:
    """With equal diffusion coefficients no wave outgrows the uniform state."""
    return bool(
        np.ptp(DiffusionMatrix.of(system, augmented_of(arc.end).point(arc.end.z)).coefficients)
    )


def _along(arc: Arc) -> Along:
    problem = augmented_of(arc.start)

    def along(s: float) -> tuple[DiffusionMatrix, float]:
        own = problem.perturbation(z := arc.guess(s))
        return DiffusionMatrix.of(problem.system, problem.point(z)), own.wavenumber**2

    return along


def _solver_for_own(arc: Arc, s: float) -> Solver | None:
    """To find, on a curve with a zero eigenvalue, where this curve's own is critical too."""
    problem = augmented_of(arc.start)
    if isinstance(problem, CriticalProblem):
        return partial(meeting_point, other=problem.perturbation(arc.guess(s)))
    omega = np.pi * (problem.kind == "PD")
    if isinstance(problem, HopfProblem):
        omega = problem.omega(arc.guess(s))
    return partial(imaginary_pair_point, omega=omega) if omega else None


def is_neutral_saddle(arc: Arc) -> bool:
    problem = arc.end.problem
    return isinstance(problem, HopfProblem | CriticalProblem) and problem.overshoot(arc.end.z) >= 0


def _degenerate_branch_point(problem: Augmented, guess: Array) -> Codim2Point:
    node = problem.node_near(guess)
    beside = problem.node_near(node.z + _ASIDE * node.tangent)
    coefficient = leading_coefficient(node, beside)
    point = degenerate_point(problem, node.z, coefficient)
    # No change of sign led here, and a coefficient that is zero all along defines no point.
    solved = problem.node_near(problem.widened(point.z))
    if not coefficient.clear(problem.node_near(solved.z + _ASIDE * solved.tangent)):
        raise NoSolution
    return point


def _crossing_point(arc: Arc, index: int) -> tuple[Codim2Point, int]:
    """Where the real part of this rank is zero, and how many eigenvalues cross there."""
    problem = augmented_of(arc.start)

    def rate(s: float) -> complex:
        return complex(arc.interpolated(s).spectrum.rates.take(index, mode="clip"))

    s = bracketed_root(lambda s: rate(s).real, _GUESS_PRECISION)
    omega = abs(rate(s).imag)
    if problem.system.extension:
        return _meeting(arc, s, index)
    is_flip = problem.system.is_map and omega > np.pi - _AT_MINUS_ONE
    if is_flip and problem.kind == "PD":
        return on_arc(arc, resonance_point(problem, arc.guess(s), "R2")), 1
    if omega:
        with suppress(NoSolution):
            found = imaginary_pair_point(problem, arc.guess(s), np.pi if is_flip else omega)
            return on_arc(arc, found), 2 - is_flip
    return _with_zero(arc, s, [_solver_for_own(arc, s) or double_zero_point]), 1


def _meeting(arc: Arc, s: float, index: int) -> tuple[Codim2Point, int]:
    problem, guess = augmented_of(arc.start), arc.guess(s)
    roots, own = problem.other_roots(guess), problem.perturbation(guess)
    other = roots.perturbation(min(index, len(roots.modes) - 1))
    if other.mode and other.mode == own.mode and not (own.omega or other.omega):
        return on_arc(arc, spatial_double_zero(problem, guess)), 1
    if other.mode or other.omega:
        with suppress(NoSolution):
            return on_arc(arc, meeting_point(problem, guess, other)), 1 + bool(other.omega)
    return _with_zero(arc, s, [_solver_for_own(arc, s) or double_zero_point]), 1


def peak_end(arc: Arc) -> Event | None:
    """Where the growth rate ceases to have a maximum at a curve's wavenumber."""
    problem = augmented_of(arc.start)
    if not isinstance(problem, CriticalProblem) or problem.has_peak(arc.end.z):
        return None
    try:
        return Event(
            *arc.root(lambda node: problem.has_peak(node.z) - 0.5, NEGLIGIBLE), end=NO_PEAK
        )
    except NoSolution:
        return Event(0.0, arc.start, end=NO_PEAK)


def junction_ahead(arc: Arc) -> Event | None:
    """The end of a fold curve on a curve of pitchforks, where it is too flat to step across."""
    before, after = transversality(arc.start), transversality(arc.end)
    if not before / 2 < after < before:
        return None
    node, distance = arc.end, arc.length * after / (before - after)
    if distance > _LOOK_AHEAD:
        return None
    guess = node.z + distance * node.tangent
    with suppress(*UNSOLVED):
        crossing = crossing_problem(augmented_of(node).system, guess)
        finding = _degenerate_branch_point(crossing, crossing.widened(guess))
        chord = finding.z - node.z
        length = norm(chord * node.weights)
        if length < 2 * distance and chord @ node.border > _LEAST_COSINE * length:
            # As on an arc of a circle, the chord halves the angle between the tangents.
            tangent = 2 * (chord @ node.border) * chord / length**2 - node.tangent
            return Event(2.0, replace(node, z=finding.z, tangent=tangent), finding, "point")
    return None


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


def _with_zero(arc: Arc, s: float, solvers: list[Solver], *, folds: bool = True) -> Codim2Point:
    """The first point on the arc that a solver finds along a curve with a zero eigenvalue."""
    for problem, guess in _zero_curves(arc, s):
        for solver in solvers if folds or problem.kind == "BP" else ():
            with suppress(*UNSOLVED):
                return on_arc(arc, solver(problem, guess))
    raise NoSolution


def _zero_curves(arc: Arc, s: float) -> Iterator[tuple[Augmented, Array]]:
    """Branch points come first: where they are, the equations of a fold are singular."""
    own, point = augmented_of(arc.start), _onto_face(arc, s)
    meets = _meets_branch_points(arc)
    if own.kind == "BP" and not meets:
        yield own, arc.guess(s)
    blocks = zero_problems(own.system, point)[:_MOST_BLOCKS]
    yield from ((problem, point) for problem in blocks if problem.kind == "BP")
    if meets:
        crossing = crossing_problem(own.system, point)
        yield crossing, crossing.widened(point)
    if own.kind in ("LP", "BP"):
        yield own, arc.guess(s)
    yield from ((problem, point) for problem in blocks if problem.kind == "LP")


def _place(arc: Arc, finding: Codim2Point) -> Array:
    """The finding as a z of the arc's own problem."""
    problem = augmented_of(arc.start)
    z = problem.placed(finding.z, arc.guess(0.5))
    if problem.extras and finding.kind in _TURNS_REAL and not isinstance(problem, CriticalProblem):
        z[problem.system.n] = unknown_for(np.pi) * (finding.kind in ("R2", "PDPD"))
    return z


def on_arc(arc: Arc, finding: Codim2Point) -> Codim2Point:
    weights = augmented_of(arc.start).point(arc.start.weights)
    if not arc.covers(_place(arc, finding), norm(finding.error * weights)):
        raise NoSolution
    return finding


def event_for(arc: Arc, finding: Codim2Point) -> Event:
    z = _place(arc, finding)
    s = min(max(arc.position(z)[0], 0.0), 1.0)
    problem = augmented_of(arc.start)
    dies = (z == 0) & (arc.start.z > 0) & (arc.end.z < 0)
    leaves = (problem.point(dies) & (problem.system.box[0] == 0))[: problem.system.n].any()
    ends = (is_neutral_saddle(arc) and finding.kind in _TURNS_REAL) or leaves
    if problem.kind == "T" and has_bands(problem.system) and finding.kind in ("BT", "ZT"):
        # Beyond these the growth rate has no peak at a real wavenumber.
        ends = ends or finding.kind == "BT" or not finding.details["wavenumber"]
    return Event(s, arc.marker(z, s), finding, end="point" if ends else None)
