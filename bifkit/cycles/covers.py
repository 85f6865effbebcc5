"""A cycle run through k times solves the equations too, and is only that cycle."""

import math
from dataclasses import replace

import numpy as np

from bifkit.continuation.corrector import correct_at_parameter
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation.equations import pack
from bifkit.cycles.collocation.orbit import Orbit, extents
from bifkit.cycles.problem import problem_of
from bifkit.rounding import ERROR_MARGIN

# An orbit that repeats itself to this share of each span does so to the accuracy of its mesh.
_REPEATS = 1e-5
# A last interval below this share of the shortest is merged with the one before.
_SLIVER = 0.3


def mismatch(orbit: Orbit, laps: int) -> float:
    """How far the orbit is from repeating itself this many times in its period; 0 for a cover."""
    gaps = orbit(orbit.times[:-1] + orbit.period / laps) - orbit.values[:, 0]
    return float((np.abs(gaps) / extents(orbit.spans)).max())


def nearest_cover(orbit: Orbit) -> tuple[float, int]:
    """The least mismatch for any k > 1, and that k.

    A prime k is enough, and each lap passes the mean at least once.
    """
    widest = np.argmax(orbit.spans)
    swing = (orbit.values[:, :-1] - orbit.average(orbit.values))[..., widest].ravel()
    most = max(int(np.sum((swing > 0) & (np.roll(swing, 1) <= 0))), 2)
    primes = (k for k in range(2, most + 1) if all(k % d for d in range(2, math.isqrt(k) + 1)))
    return min((mismatch(orbit, k), k) for k in primes)


def run_once(node: Node) -> Node:
    """The node, or the cycle that it covers."""
    problem = problem_of(node)
    gap, laps = nearest_cover(problem.orbit(node.z))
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
    problem = replace(old, intervals=len(steps), pins=pins)
    guess = pack(single.with_values(np.mean(copies, axis=0)), node.z[-1:])
    return problem.adapt(correct_at_parameter(problem, guess))
