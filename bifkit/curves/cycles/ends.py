"""How a curve of cycles ends: in an equilibrium, in an infinite period, or outside the domain."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.continuation.arc import Arc
from bifkit.continuation.bounds import bound_ahead
from bifkit.continuation.corrector import LEAST_LENGTH, UNSOLVED
from bifkit.continuation.loop import Event
from bifkit.continuation.problem import Node
from bifkit.curves.cycles.homoclinic import HomoclinicProblem
from bifkit.curves.cycles.problem import as_cycle, curve_problem_of
from bifkit.curves.cycles.saddle_node_loop import end_on_fold
from bifkit.curves.cycles.saddles import fold_ahead, slowest_on
from bifkit.curves.equilibria import points
from bifkit.curves.equilibria.hopf import hopf_problem
from bifkit.curves.equilibria.problem import Augmented
from bifkit.curves.equilibria.spectra import frequencies_of
from bifkit.curves.equilibria.zero import crossing_problem, zero_problems
from bifkit.cycles.collocation.equations import pack
from bifkit.cycles.collocation.orbit import Orbit
from bifkit.cycles.covers import nearest_cover
from bifkit.cycles.ends import LEAST_GROWTH, domain_margins
from bifkit.cycles.problem import log_period
from bifkit.equilibria.points import on_face
from bifkit.rounding import TINY
from bifkit.system.system import System

# A curve is joined to the equilibrium that it shrinks into from this share of the ranges away.
JOINING_DISTANCE = 5e-4
# Towards BT the period grows without bound, so a homoclinic curve is joined sooner.
_JOINING_LOOPS = 2e-3
# A curve has reached its limit when it moves less than this as the period grows by e.
_SETTLED = 1e-5
# The least speed, as a share of the greatest, of an orbit that passes through a saddle.
_AT_SADDLE = 1e-8
_MOST_PERIOD_GROWTH = math.log(1e5)
# A curve ends where its laps agree to this share of their size, before it becomes singular.
_REPEATING = 5e-3
# A curve that has settled ends in a loop if its least speed is below this share of the greatest.
_SLOW = 1e-3
# An end is sought below the first size, so many joining distances off. The last size is none.
_SMALL, _LOOK_AHEAD, _VANISHED = 0.1, 10, 1e-5
# A mean within so many sizes of a face may be on it. It may miss the end by two sizes and this.
_TO_FACE, _OFF_CENTRE = 3, 0.01
# The edge of a tongue ends once it has this noise, within this share of a range's end.
_BLURRED, _AT_TIP = 1e-9, 0.03


def amplitude_of(node: Node) -> float:
    return curve_problem_of(node).cycles.amplitude(node.z)


def cover_mismatch(node: Node) -> float:
    return nearest_cover(curve_problem_of(node).cycles, node.z)[0]


def leaves_domain(arc: Arc) -> Event | None:
    margins = domain_margins(as_cycle(arc.end))
    if margins.min() >= 0:
        return None
    chosen = curve_problem_of(arc.end).system.domain.chosen[np.argmin(margins.min(axis=0))]
    reason = "unbounded" if chosen else "domain"

    def margin(node: Node) -> float:
        return float(domain_margins(as_cycle(node))[margins < 0].min())

    place = arc.root(margin, LEAST_LENGTH) if margin(arc.start) > 0 else (0.0, arc.start)
    return Event(*place, end=reason)


def period_diverges(arc: Arc, shortest: float) -> Event | None:
    """`shortest` is the least log(period) so far."""
    if not curve_problem_of(arc.end).system.has_trivial_multiplier:
        return None
    if log_period(as_cycle(arc.end)) - shortest > _MOST_PERIOD_GROWTH:
        return Event(1.0, arc.end, end="unbounded")
    problem, z = curve_problem_of(arc.end), arc.end.z
    if isinstance(problem, HomoclinicProblem):
        fold = fold_ahead(problem.saddle(arc.start.z), problem.saddle(z), problem.cycles, z)
        return end_on_fold(arc.end, fold) if fold else None
    growth = log_period(as_cycle(arc.end)) - log_period(as_cycle(arc.start))
    moved = norm(arc.end.z[-2:] - arc.start.z[-2:])
    if growth < LEAST_GROWTH * arc.length:
        return None
    speed = slowest_on(problem.cycles, z)[1]
    # Once the orbit meets the saddle to rounding, the curve is one with a homoclinic curve.
    meets = not problem.system.logs and speed < _AT_SADDLE
    settled = moved < _SETTLED * growth and speed < _SLOW
    return Event(1.0, arc.end, end="homoclinic") if meets or settled else None


def repeats_itself(arc: Arc) -> Event | None:
    """The end of a curve whose cycles become a shorter one, run through several times."""
    if not curve_problem_of(arc.end).system.may_double:
        return None
    before, after = cover_mismatch(arc.start), cover_mismatch(arc.end)
    return Event(1.0, arc.end, end="undoubled") if after < min(before, _REPEATING) else None


def tongue_closes(arc: Arc) -> Event | None:
    """Where the coupling vanishes at the end of a range, a locking tongue has its tip.

    Its width falls like a power of the coupling, and its edges are lost in rounding before then.
    """
    problem, node = curve_problem_of(arc.end), arc.end
    is_blurred = node.noise > max(_BLURRED, arc.start.noise)
    is_tip = problem.kind == "LPC" and problem.system.angles and bound_ahead(node, _AT_TIP)
    return Event(1.0, node, end="resonance") if is_blurred and is_tip else None


def shrinks_away(arc: Arc) -> Event | None:
    """The codimension-2 equilibrium that a shrinking cycle has all but reached."""
    node, size = arc.end, amplitude_of(arc.end)
    shrinkage = 1 - size / amplitude_of(arc.start)
    remaining = norm(node.z[-2:] - arc.start.z[-2:]) / max(shrinkage, TINY)
    problem = curve_problem_of(node)
    near = _JOINING_LOOPS if problem.kind == "homoclinic" else JOINING_DISTANCE
    if shrinkage <= 0 or size > _SMALL or remaining > _LOOK_AHEAD * near:
        return None
    if problem.system.is_map:
        # The cycle falls onto a fixed point: at a generalised flip, or at the tip of its tongue.
        reason = "undoubled" if problem.cycles.intervals == 2 else "resonance"
        return Event(1.0, node, end=reason) if remaining < near or size < _VANISHED else None
    orbit = problem.cycles.plain_orbit(node.z)
    centre = np.append(orbit.average(orbit.values), node.z[-2:])
    system = problem.system.plain.held_as_at(centre)
    for guess in (centre, on_face(system, centre, _TO_FACE * size)):
        for solve in _solvers(problem.kind, system, guess, 2 * np.pi / orbit.period):
            with suppress(*UNSOLVED):
                point = solve()
                gaps = np.abs(point.z - centre)
                if gaps[-2:].max() < near and gaps[:-2].max() < 2 * size + _OFF_CENTRE:
                    return Event(2.0, at_rest(node, point), point, end="point")
    return Event(1.0, node, end="point") if size < _VANISHED else None


def _solvers(
    kind: str, system: System, guess: Array, omega: float
) -> Iterator[Callable[[], points.Codim2Point]]:
    """For each kind of point in which a curve of this kind can end."""
    zero, crossing = zero_problems(system, guess)[0], crossing_problem(system, guess)
    # Branch points come first: where they are, the equations of a fold are singular.
    branch = (zero, guess) if zero.kind == "BP" else (crossing, crossing.widened(guess))
    if kind == "LPC":
        yield partial(_bautin_point, *hopf_problem(system, guess, omega))
    if kind == "NS":
        eigenvalues = np.linalg.eigvals(system.jacobian(guess))
        distances = np.hypot(eigenvalues.real, np.abs(eigenvalues.imag) - omega)
        others = eigenvalues[np.argsort(distances)[2:]]
        if second := abs(others[np.argmin(np.abs(others.real))].imag):
            yield partial(points.imaginary_pair_point, *hopf_problem(system, guess, omega), second)
        yield partial(points.imaginary_pair_point, *branch, omega)
        yield partial(points.imaginary_pair_point, zero, guess, omega)
    yield partial(points.double_zero_point, *branch)
    if kind == "homoclinic":
        yield partial(points.double_zero_point, zero, guess)


def _bautin_point(problem: Augmented, guess: Array) -> points.Codim2Point:
    node = problem.node_near(guess)
    return points.degenerate_point(problem, node.z, points.leading_coefficient(node))


def at_rest(beside: Node, point: points.Codim2Point) -> Node:
    """The equilibrium as a cycle of no size, on the mesh of a small cycle beside it."""
    cycles = curve_problem_of(beside).cycles
    orbit, state = cycles.orbit(beside.z), cycles.system.from_plain(point.z[:-2])
    # A state that dies out has no logarithm there, and keeps the small cycle's.
    state = np.where(np.isfinite(state), state, orbit.values.min(axis=(0, 1)))
    periods = [2 * np.pi / omega for omega in frequencies_of(point)] or [orbit.period]
    stretch = min(periods, key=lambda period: abs(period - orbit.period)) / orbit.period
    z = pack(Orbit(orbit.scheme, orbit.steps * stretch, orbit.values * 0 + state), point.z[-2:])
    chord = z - beside.z
    return Node.heading(beside.problem, z, chord, beside.weights)
