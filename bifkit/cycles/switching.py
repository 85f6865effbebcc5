"""Changing from one family of cycles to another at a period doubling or a branch point."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bifkit.arrays import fixed_random, norm
from bifkit.continuation.arc import Arc
from bifkit.continuation.newton import NoSolution, correct
from bifkit.continuation.problem import Node
from bifkit.cycles.absent import absent_on
from bifkit.cycles.collocation import Pin
from bifkit.cycles.covers import mismatch, one_lap
from bifkit.cycles.extinction import invaded
from bifkit.cycles.orbit import Orbit
from bifkit.cycles.points import CycleFinding, doubling_test, refined
from bifkit.cycles.problem import carried_over, problem_of

_FIRST_DISTANCE = 0.02


def doubled_arc(doubling: CycleFinding) -> Arc:
    """From the period doubling, run through twice, to a first cycle of the doubled family."""
    old = problem_of(doubling.node)
    pins = (*old.pins, *(Pin(point + old.intervals, surface) for point, surface in old.pins))
    problem = replace(old, intervals=2 * old.intervals, pins=pins)
    twice = _across(carried_over(doubling.node, problem, Orbit.twice))
    # An absent population has a positive multiplier, so it takes no part.
    if absent := absent_on(problem.system, problem.orbit(twice.z), problem.parameters(twice.z))[1]:
        problem.keep_at_zero(twice.tangent[None], absent.states)
    return _arc_across(twice)


def nodes_across(crossing: CycleFinding) -> Iterator[Node]:
    """A cycle on each half of the family that crosses at a branch point, heading away from it."""
    with suppress(NoSolution):
        if node := invaded(crossing.node):
            yield node
            return
    start = _across(crossing.node)
    for side in (start, start.reversed()):
        try:
            yield _arc_across(side).end
        except NoSolution:
            continue


def _across(node: Node) -> Node:
    """The node with the second null vector as its tangent, found by inverse iteration."""
    problem = problem_of(node)
    n = problem.system.n
    # A little off the point, the matrix is regular and the vector still dominates every response.
    equations = problem.collocation(node.z + 1e-7 * node.tangent, node.border[None])
    direction = equations.response(fixed_random().standard_normal((problem.intervals, n)))
    if not np.isfinite(direction).all():
        raise NoSolution
    direction /= norm(direction * node.weights)
    nodal = problem.intervals * problem.degree * n
    states, changes = node.z[:nodal].reshape(-1, n), direction[:nodal].reshape(-1, n)
    # Weighted, since a logarithm changes by far more than the population that moves it.
    sizes = np.abs(changes * node.weights[:nodal].reshape(-1, n)).max(axis=0)
    stays_zero = ~states.any(axis=0) & (sizes < 1e-4 * sizes.max())
    changes[:, stays_zero] = 0.0
    return replace(node, tangent=direction)


def _arc_across(start: Node) -> Arc:
    """A step short enough that no multiplier has done more than leave the unit circle."""
    distance, fallback = _FIRST_DISTANCE, None
    clear = np.abs(start.spectrum.rates.real) > np.abs(start.spectrum.rates.real).min()
    for _ in range(7):
        try:
            guess = start.z + distance * start.tangent
            fallback = Arc(start, correct(start.problem, guess, start.border, 3 * distance))
        except NoSolution:
            distance /= 3
            continue
        spectrum = fallback.end.spectrum
        unchanged = (spectrum.signs == start.spectrum.signs)[clear].all()
        if unchanged and np.abs(spectrum.rates[~clear]).max() < 0.2:
            break
        distance /= 3
    if fallback is None:
        raise NoSolution
    return fallback


def as_period_doubling(crossing: CycleFinding) -> CycleFinding | None:
    """A branch point at which the orbit runs twice round a shorter one is that one's doubling."""
    if mismatch(problem_of(crossing.node).orbit(crossing.node.z), 2) > 1e-3:
        return None
    return refined("PD", one_lap(crossing.node, 2), doubling_test)
