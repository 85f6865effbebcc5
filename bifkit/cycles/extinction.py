"""The end of a family on which a population dies out, and that is followed in its logarithm.

The logarithm falls for ever while the family closes in on a branch point of the cycles without
that population. So the point is solved for on those cycles.
"""

from dataclasses import replace

import numpy as np

from bifkit.arrays import Array, unit_vector
from bifkit.continuation.arc import Arc
from bifkit.continuation.loop import Event
from bifkit.continuation.newton import NoSolution, correct
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation import pack
from bifkit.cycles.points import CycleFinding, branch_point, fold_test
from bifkit.cycles.problem import problem_of

# Over one step, in logarithms: a peak that dies falls by more than this, and the period stays.
_FALLING, _STEADY = 0.01, 1e-5
# The family ends once the parameter moves by less than this, in ranges, as the peak falls by e.
_SETTLED = 1e-8
_SPACING = 0.008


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
        return Event(1.0, arc.end, _invasion_point(arc.end, falls > fall / 10), end="point")
    except NoSolution:
        return Event(1.0, arc.end, end="domain")


def _invasion_point(node: Node, dying: Array) -> CycleFinding:
    old = problem_of(node)
    logs = tuple(state for state in old.system.logs if not dying[state])
    problem, orbit = replace(old, system=replace(old.system, logs=logs)), old.orbit(node.z)
    guess = pack(orbit.with_values(np.where(dying, 0.0, orbit.values)), node.z[-1:])
    # At the point itself the equations are singular.
    guess[-1] += 1e3 * _SETTLED
    without = correct(problem, guess, unit_vector(len(guess), -1), 0.1)
    return branch_point(without, fold_test, _SPACING)[1]
