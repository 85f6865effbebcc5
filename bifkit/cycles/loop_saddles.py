"""The saddles of a loop: one makes it homoclinic, and several make it heteroclinic."""

import math

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.problem import Node
from bifkit.cycles.lingering import equilibrium_near, points_on, speeds_at
from bifkit.cycles.problem import problem_of
from bifkit.equilibria.points import on_face
from bifkit.equilibria.spectrum import spectrum_at

# Distances are in extents of the orbit. It lingers by a saddle that is this near.
_NEAR = 0.05
# Saddles this close are one, and an orbit this close to a saddle has reached it.
_SAME = 1e-6
# A loop that merely passes a saddle keeps its distance as the period grows. By this factor it has
# not.
_CLOSING = 0.9
# The slowest passages are tried, as noise near a saddle makes many more.
_MOST_PASSAGES = 40
_ON_FACE = 1e-14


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
    for point in points[np.sort(slow[np.argsort(speeds[slow], kind="stable")][:_MOST_PASSAGES])]:
        root = equilibrium_near(system, point[:n], point[n:])
        if root is None or any(_distance(known[None], root, sizes) < _SAME for known in saddles):
            continue
        root, gap = on_face(system, root, _ON_FACE), _distance(points, root, sizes)
        before = math.inf if earlier is None else _distance(earlier, root, sizes)
        spectrum = spectrum_at(system, root)
        is_saddle = not spectrum.stable and spectrum.unstable < n
        if is_saddle and (gap < _SAME or gap < min(_NEAR, _CLOSING * before)):
            saddles.append(root)
    return saddles


def _distance(points: Array, root: Array, sizes: Array) -> float:
    return float((np.abs(points - root)[:, : len(sizes)] / sizes).max(axis=1).min())
