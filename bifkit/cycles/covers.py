"""A cycle run through k times solves the equations too, and is only that cycle."""

from dataclasses import replace

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.corrector import correct_at_parameter
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation.equations import pack
from bifkit.cycles.collocation.orbit import Orbit, extents
from bifkit.cycles.problem import CycleProblem, problem_of
from bifkit.rounding import ERROR_MARGIN, TINY

# An orbit that repeats itself to this share of each span does so to the accuracy of its mesh.
_REPEATS = 1e-5
# A last interval below this share of the shortest is merged with the one before.
_SLIVER = 0.3


def mismatch(problem: CycleProblem, z: Array, laps: int) -> float:
    """How far the orbit is from repeating itself this many times in its period; 0 for a cover."""
    if (problem.winding or problem.system.is_map) and laps not in problem.possible_laps(z):
        return 1.0
    orbit, angles = problem.orbit(z), problem.system.angles
    gaps = angles.short(orbit(orbit.times[:-1] + orbit.period / laps) - orbit.values[:, 0])
    return float((np.abs(gaps) / (extents(angles.spans(orbit.spans)) + TINY)).max())


def nearest_cover(problem: CycleProblem, z: Array) -> tuple[float, int]:
    """The least mismatch for any k > 1, and that k."""
    return min(((mismatch(problem, z, k), k) for k in problem.possible_laps(z)), default=(1.0, 2))


def run_once(node: Node) -> Node:
    """The node, or the cycle that it covers."""
    problem = problem_of(node)
    gap, laps = nearest_cover(problem, node.z)
    return (
        run_once(one_lap(node, laps))
        if gap < max(_REPEATS, ERROR_MARGIN * problem.tolerance)
        else node
    )


def one_lap(node: Node, laps: int) -> Node:
    """The shorter cycle that the node nearly runs through this many times."""
    old = problem_of(node)
    orbit = old.orbit(node.z)
    period = orbit.period / laps
    steps = np.diff([*orbit.times[orbit.times < period - _SLIVER * orbit.steps.min()], period])
    single = Orbit(orbit.scheme, steps, orbit.values)
    copies = [orbit(single.node_times + lap * period) for lap in range(laps)]
    pins = tuple(pin for pin in old.pins if pin.point < len(steps))
    single = single.with_values(old.system.angles.near(np.array(copies), copies[0]).mean(axis=0))
    problem, guess = replace(old.fitted_to(single), pins=pins), pack(single, node.z[-1:])
    return problem.adapt(correct_at_parameter(problem, guess))
