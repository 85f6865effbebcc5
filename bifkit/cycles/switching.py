"""Changing from one family of cycles to another at a period doubling or a branch point."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bifkit.arrays import norm
from bifkit.continuation.arc import Arc
from bifkit.continuation.corrector import NoSolution, correct
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation.absent import ABSENT_SHARE
from bifkit.cycles.collocation.equations import Pin
from bifkit.cycles.collocation.orbit import Orbit
from bifkit.cycles.covers import mismatch, one_lap
from bifkit.cycles.extinction import invaded
from bifkit.cycles.points import CycleBifurcation, doubling_test, refined
from bifkit.cycles.problem import carried_over, problem_of
from bifkit.rounding import HALF_PRECISION
from bifkit.sampling import fixed_random

_FIRST_DISTANCE = 0.02
# A first step is divided so often by this factor, until the critical exponent is below the third.
_ATTEMPTS, _NARROWING, _JUST_BORN = 7, 3, 0.2
# An orbit whose halves agree to this share runs twice round a shorter one.
_DOUBLED = 1e-3


def doubled_arc(doubling: CycleBifurcation) -> Arc:
    """From the period doubling, run through twice, to a first cycle of the doubled family."""
    old = problem_of(doubling.node)
    pins = (*old.pins, *(Pin(point + old.intervals, surface) for point, surface in old.pins))
    problem = replace(old.fitted_to(old.orbit(doubling.node.z).twice()), pins=pins)
    twice = _across(carried_over(doubling.node, problem, Orbit.twice))
    # An absent population has a positive multiplier, so it takes no part.
    if absent := problem.absent(twice.z)[1]:
        problem.keep_at_zero(twice.tangent[None], absent.states)
    return _arc_across(twice)


def nodes_across(crossing: CycleBifurcation) -> Iterator[Node]:
    """A cycle on each half of the family that crosses at a branch point, heading away from it."""
    with suppress(NoSolution):
        if node := invaded(crossing.node):
            yield node
            return
    start = _across(crossing.node)
    for side in (start, start.reversed()):
        with suppress(NoSolution):
            yield _arc_across(side).end


def _across(node: Node) -> Node:
    """The node with the second null vector as its tangent, found by inverse iteration."""
    problem = problem_of(node)
    n = problem.system.n
    # A little off the point, the matrix is regular and the vector still dominates every response.
    jumps = fixed_random().standard_normal((problem.intervals, n))
    direction = problem.response(node.z + HALF_PRECISION * node.tangent, node.border, jumps)
    if not np.isfinite(direction).all():
        raise NoSolution
    direction /= norm(direction * node.weights)
    nodal = problem.intervals * problem.degree * n
    states, changes = node.z[:nodal].reshape(-1, n), direction[:nodal].reshape(-1, n)
    # Weighted, since a logarithm changes by far more than the population that moves it.
    sizes = np.abs(changes * node.weights[:nodal].reshape(-1, n)).max(axis=0)
    stays_zero = ~states.any(axis=0) & (sizes < ABSENT_SHARE * sizes.max())
    changes[:, stays_zero] = 0.0
    return replace(node, tangent=direction)


def _arc_across(start: Node) -> Arc:
    """A step short enough that no multiplier has done more than leave the unit circle."""
    distance, fallback = _FIRST_DISTANCE, None
    for _ in range(_ATTEMPTS):
        try:
            guess, radius = start.z + distance * start.tangent, _NARROWING * distance
            fallback = Arc(start, correct(start.problem, guess, start.border, radius))
        except NoSolution:
            distance /= _NARROWING
            continue
        at_start, spectrum = fallback.spectra
        clear = np.abs(at_start.rates.real) > np.abs(at_start.rates.real).min()
        unchanged = (spectrum.signs == at_start.signs)[clear].all()
        if unchanged and np.abs(spectrum.rates[~clear]).max() < _JUST_BORN:
            break
        distance /= _NARROWING
    if fallback is None:
        raise NoSolution
    return fallback


def as_period_doubling(crossing: CycleBifurcation) -> CycleBifurcation | None:
    """A branch point at which the orbit runs twice round a shorter one is that one's doubling."""
    if mismatch(problem_of(crossing.node), crossing.node.z, 2) > _DOUBLED:
        return None
    return refined("PD", one_lap(crossing.node, 2), doubling_test)
