"""Where a long cycle is slow, and its saddles: one makes it homoclinic, several heteroclinic."""

import math

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.corrector import NEARBY
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation.equations import with_parameters
from bifkit.cycles.collocation.orbit import extents
from bifkit.cycles.problem import CycleProblem, problem_of
from bifkit.equilibria.multistart import newton_from_all
from bifkit.equilibria.points import on_face
from bifkit.equilibria.spectrum import spectrum_at
from bifkit.rounding import ROOT_ROUNDING
from bifkit.system.system import System

# Distances are in extents of the orbit. It lingers by a saddle that is this near.
_NEAR = 0.05
# Saddles this close are one, and an orbit this close to a saddle has reached it.
_SAME = 1e-6
# A loop that merely passes a saddle keeps its distance as the period grows. By this factor it has
# not.
_CLOSING = 0.9
# The slowest passages are tried, as noise near a saddle makes many more.
_MOST_PASSAGES = 40


def saddles_of(cycle: Node, shorter: Node | None = None) -> list[Array]:
    """Those that a long cycle runs into, in its order. Each is a plain z.

    `shorter` is an earlier cycle of the family, which shows whether a saddle is being approached.
    """
    problem = problem_of(cycle)
    system, (points, sizes) = problem.system.plain, points_on(problem, cycle.z)
    speeds = np.nan_to_num(speeds_at(system, points, sizes), nan=np.inf)
    slow = np.flatnonzero((speeds <= np.roll(speeds, 1)) & (speeds < np.roll(speeds, -1)))
    earlier = None if shorter is None else points_on(problem_of(shorter), shorter.z)[0]
    saddles: list[Array] = []
    n = system.n

    def distance(others: Array, root: Array) -> float:
        return float((np.abs(system.angles.short(others - root))[:, :n] / sizes).max(axis=1).min())

    for point in points[np.sort(slow[np.argsort(speeds[slow], kind="stable")][:_MOST_PASSAGES])]:
        root = equilibrium_near(system, point[:n], point[n:])
        if root is None or any(distance(known[None], root) < _SAME for known in saddles):
            continue
        root, gap = on_face(system, root, ROOT_ROUNDING), distance(points, root)
        before = math.inf if earlier is None else distance(earlier, root)
        spectrum = spectrum_at(system, root)
        is_saddle = not spectrum.stable and (spectrum.unstable < n or system.has_delays)
        if is_saddle and (gap < _SAME or gap < min(_NEAR, _CLOSING * before)):
            saddles.append(root)
    return saddles


def points_on(cycles: CycleProblem, z: Array) -> tuple[Array, Array]:
    """The orbit's plain states, each followed by the parameters, and its extent in each state."""
    orbit = cycles.plain_orbit(z)
    points = with_parameters(orbit.values.reshape(-1, cycles.system.n), cycles.parameters(z))
    return points, extents(cycles.system.angles.spans(orbit.spans))


def speeds_at(system: System, points: Array, sizes: Array) -> Array:
    """In extents for each unit of time; NaN where the rates have no value."""
    return np.abs(system.plain.rates(points) / sizes).max(axis=1)


def equilibrium_near(system: System, state: Array, parameters: Array) -> Array | None:
    """Its states, followed by the parameters."""

    def equations(states: Array, rows: Array) -> tuple[Array, Array]:
        rates, jacobian = system.linearised(with_parameters(states, parameters))
        return rates, jacobian[..., : system.n]

    roots, _ = newton_from_all(equations, state[None], NEARBY)
    return np.append(roots[0], parameters) if len(roots) else None
