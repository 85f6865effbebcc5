"""The branch point at which a population dies out or invades, when it is held as a logarithm.

The logarithm falls for ever while a family closes in on the point. So the point is solved for on
the cycles without that population, and a family that leaves it starts from a small peak.
"""

from dataclasses import replace

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.arc import Arc
from bifkit.continuation.corrector import ROUGHLY_NEAR, NoSolution, correct, correct_at_parameter
from bifkit.continuation.loop import Event
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation.equations import pack, with_parameters
from bifkit.cycles.collocation.orbit import Orbit
from bifkit.cycles.points import BRANCH_SPACING, CycleBifurcation, branch_point, fold_test
from bifkit.cycles.problem import CycleProblem, problem_of

# Over one step, in logarithms: a peak that dies falls by more than this, and the period stays.
_FALLING, _STEADY = 0.01, 1e-5
# The family ends once the parameter moves by less than this, in ranges, as the peak falls by e.
_SETTLED = 1e-8
# An invader that swings over more than this, in its logarithm, starts as one with this peak.
_DEEP, _FIRST_PEAK = 5.0, 1e-4
# Peaks that fall at most the first factor more slowly die too. The second moves clear of the point.
_ALONG_WITH, _OFF_THE_POINT = 10, 1e3


def extinction(arc: Arc) -> Event | None:
    problem = problem_of(arc.end)
    if not problem.system.logs:
        return None
    first, last = (problem.plain_orbit(node.z) for node in (arc.start, arc.end))
    falls = np.log(np.abs(first.values).max(axis=(0, 1)) / np.abs(last.values).max(axis=(0, 1)))
    fall = falls[list(problem.system.logs)].max()
    moved = abs(arc.end.z[-1] - arc.start.z[-1])
    is_steady = abs(np.log(last.period / first.period)) < _STEADY * fall
    if not (fall > _FALLING and moved < _SETTLED * fall and is_steady):
        return None
    try:
        point = _invasion_point(arc.end, falls > fall / _ALONG_WITH)
        return Event(1.0, arc.end, point, end="point")
    except NoSolution:
        return Event(1.0, arc.end, end="domain")


def _invasion_point(node: Node, dying: Array) -> CycleBifurcation:
    old = problem_of(node)
    logs = tuple(state for state in old.system.logs if not dying[state])
    problem, orbit = replace(old, system=replace(old.system, logs=logs)), old.orbit(node.z)
    guess = pack(orbit.with_values(np.where(dying, 0.0, orbit.values)), node.z[-1:])
    # At the point itself the equations are singular.
    guess[-1] += _OFF_THE_POINT * _SETTLED
    without = correct_at_parameter(problem, guess)
    return branch_point(without, fold_test, BRANCH_SPACING)[1]


def invaded(node: Node) -> Node | None:
    """A cycle beside a branch point, if one absent population that swings deeply invades there."""
    old = problem_of(node)
    system, orbit = old.system, old.orbit(node.z)
    if system.is_map or system.has_delays:
        return None
    slopes = system.jacobian(with_parameters(orbit.values, old.parameters(node.z)))
    for state in np.flatnonzero(~orbit.values.any(axis=(0, 1))).tolist():
        # While it is rare, its logarithm is the integral of its growth per head.
        growth = slopes[..., state, state].ravel()
        gains = np.diff(orbit.node_times.ravel()) * (growth[1:] + growth[:-1]) / 2
        depths = np.append(0.0, np.cumsum(gains))
        net = orbit.average(growth[:, None])[0] * orbit.period
        if abs(net) < _FALLING and np.ptp(depths) > _DEEP:
            depths -= depths[-1] * orbit.node_times.ravel() / orbit.period
            values = orbit.values.copy()
            peak = np.log(_FIRST_PEAK * system.plain_scale[state])
            values[..., state] = (depths - depths.max() + peak).reshape(values.shape[:2])
            return _at_mean_logarithm(old, orbit.with_values(values), node.z[-1:], state)
    return None


def _at_mean_logarithm(old: CycleProblem, orbit: Orbit, parameters: Array, state: int) -> Node:
    logs = tuple(sorted((*old.system.logs, state)))
    problem, guess = replace(old, system=replace(old.system, logs=logs)), pack(orbit, parameters)
    border, n = np.zeros(len(guess)), old.system.n
    border[state : old.intervals * old.degree * n : n] = 1.0
    return correct(problem, guess, border, ROUGHLY_NEAR)
