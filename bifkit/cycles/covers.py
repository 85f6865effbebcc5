"""A cycle run through k times solves the equations too, and is only that cycle."""

from dataclasses import replace

import numpy as np

from bifkit.arrays import unit_vector
from bifkit.continuation.newton import correct
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation import pack
from bifkit.cycles.orbit import Orbit
from bifkit.cycles.problem import problem_of

# An orbit that repeats itself to this share of each span does so to the accuracy of its mesh.
_REPEATS = 1e-5


def mismatch(orbit: Orbit, laps: int) -> float:
    """How far the orbit is from repeating itself this many times in its period; 0 for a cover."""
    gaps = orbit(orbit.times[:-1] + orbit.period / laps) - orbit.values[:, 0]
    return float((np.abs(gaps) / np.maximum(orbit.spans, 1e-3 * orbit.spans.max())).max())


def laps_of(node: Node, within: float = _REPEATS) -> int:
    """How many times the node's orbit runs round a shorter one, to within a share of its spans."""
    orbit = problem_of(node).orbit(node.z)
    widest = orbit.values[:, :-1, np.argmax(orbit.spans)].ravel()
    above = widest > widest.min() + 0.57 * np.ptp(widest)
    # Each lap rises through a level equally often, unless it only grazes it.
    rises = int(np.count_nonzero(above & ~np.roll(above, 1)))
    return next((k for k in range(rises, 1, -1) if mismatch(orbit, k) < within), 1)


def run_once(node: Node) -> Node:
    """The node, or the cycle that it covers."""
    laps = laps_of(node, max(_REPEATS, 10 * problem_of(node).tolerance))
    return node if laps == 1 else one_lap(node, laps)


def one_lap(node: Node, laps: int) -> Node:
    """The shorter cycle that the node nearly runs through this many times."""
    old = problem_of(node)
    orbit = old.orbit(node.z)
    period = orbit.period / laps
    steps = np.diff([*orbit.times[orbit.times < period - 0.3 * orbit.steps.min()], period])
    single = Orbit(orbit.scheme, steps, orbit.values)
    copies = [orbit(single.node_times + lap * period) for lap in range(laps)]
    pins = tuple(pin for pin in old.pins if pin.point < len(steps))
    problem = replace(old, intervals=len(steps), pins=pins)
    guess = pack(single.with_values(np.mean(copies, axis=0)), node.z[-1:])
    return problem.adapt(correct(problem, guess, unit_vector(len(guess), -1), 0.1))
