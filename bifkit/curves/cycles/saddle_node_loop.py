"""The end of a homoclinic curve on a fold curve: the noncentral saddle-node homoclinic orbit.

The two curves touch, so the place where they come close says little of where they meet. But on the
fold curve itself there are cycles on one side of that point. They enter the saddle-node's centre
manifold at a distance proportional to that of the parameters from the point, and take its
reciprocal to leave. So p = p_end + c / T, and p + dp/dlog T tends to p_end like 1 / T^2.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.continuation.arc import Arc
from bifkit.continuation.corrector import UNSOLVED, NoSolution, correct
from bifkit.continuation.loop import Event, Stepping, trace
from bifkit.continuation.problem import Node
from bifkit.curves.cycles.homoclinic import period_form
from bifkit.curves.cycles.problem import CycleCurveProblem, curve_problem_of
from bifkit.cycles.ends import Limit
from bifkit.cycles.events import mesh_still_serves

# Each step about doubles the period, so that few of these are needed.
_STEPPING = Stepping(first=0.05, longest=0.2, finest=1e-2, angle=0.5, most_steps=40)
# The end is known well enough, in ranges, when its estimates spread by less than this.
_SETTLED = 1e-8
# Rounding errors have taken over when the spread is this many times its least.
_SCATTERED = 10
# Estimates at periods closer than this ratio would agree whatever their error.
_LEAST_GROWTH = 1.5
# An estimate that is uncertain by more than this share of the way is no better than none.
_USEFUL = 0.1
# How often the move onto the fold curve may be tried, each failure halving its stride.
_MOST_MOVES = 12
# A correction may move a cycle, or a fold, this far.
_RADIUS = 0.5
# So many successive estimates must agree.
_AGREEING = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class _BesideFoldProblem(CycleCurveProblem):
    """Cycles whose parameters lie at the signed distance `target` from a curve of folds."""

    fold: Node

    def fold_at(self, parameters: Array) -> Node:
        """The fold straight across from the parameters."""
        fold, along = self.fold, np.zeros(len(self.fold.z))
        along[-2:] = fold.tangent[-2:] / (fold.tangent[-2:] @ fold.tangent[-2:])
        guess = fold.z + along[-2:] @ (parameters - fold.z[-2:]) * fold.tangent
        return correct(fold.problem, guess, along, _RADIUS)

    def condition(self, z: Array) -> float:
        fold = self.fold_at(z[-2:])
        return float(_normal(fold) @ (z[-2:] - fold.z[-2:])) - self.target

    def slope(self, z: Array, value: float, direction: Array, *, gentle: bool) -> float:
        return float(_normal(self.fold_at(z[-2:])) @ direction[-2:])


def _normal(fold: Node) -> Array:
    a, b = fold.tangent[-2:]
    return np.array([b, -a]) / math.hypot(a, b)


class _LimitEstimates:
    """Estimates the end as the period grows, and keeps what three estimates agree on best.

    They close in at first. At last the saddle-node is so slow that rounding errors scatter them.
    """

    def __init__(self) -> None:
        self.limit: Array | None = None
        self.error = math.inf
        self._estimates: list[Array] = []
        self._period = 0.0

    def events(self, arc: Arc, last_resort: bool) -> list[Event]:
        cycles, node = curve_problem_of(arc.end).cycles, arc.end
        growth, period = period_form(cycles, node.z) @ node.tangent, cycles.orbit(node.z).period
        if not (growth > 0 and mesh_still_serves(cycles, node.z)):
            raise NoSolution
        if period < _LEAST_GROWTH * self._period:
            return []
        self._period = period
        self._estimates.append(node.z[-2:] + node.tangent[-2:] / growth)
        if len(latest := self._estimates[-_AGREEING:]) < _AGREEING:
            return []
        spread = float(np.ptp(latest, axis=0).max())
        if spread < self.error:
            self.limit, self.error = np.median(latest, axis=0), spread
        done = spread < _SETTLED or spread > _SCATTERED * self.error
        return [Event(1.0, node, end="SNIC")] if done else []

    def accepted(self, arc: Arc) -> float:
        return math.inf


def end_on_fold(loop: Node, fold: Node) -> Event:
    """The end of the homoclinic curve through `loop`, whose saddle has all but reached `fold`."""
    try:
        start, detector = _onto_fold_curve(loop, fold), _LimitEstimates()
        trace(start, detector, _STEPPING)
        if detector.limit is None:
            raise NoSolution
        assert isinstance(start.problem, _BesideFoldProblem)
        end = start.problem.fold_at(detector.limit).z
    except UNSOLVED:
        return Event(1.0, loop, end="SNIC")
    way = end[-2:] - loop.z[-2:]
    if not detector.error < _USEFUL * norm(way):
        return Event(1.0, loop, end="SNIC")
    system = curve_problem_of(loop).system
    error = (detector.error + curve_problem_of(loop).cycles.tolerance) * system.scale[-2:].max()
    limit = Limit(end, float(error / system.scale[-1]))
    if way @ loop.tangent[-2:] <= 0:
        return Event(1.0, loop, limit, "SNIC")
    # The last loop stands in for the one at the end, whose period is infinite.
    chord = np.append(np.zeros(len(loop.z) - 2), way)
    last = replace(loop, z=loop.z + chord, tangent=chord / norm(chord * loop.weights))
    return Event(2.0, last, limit, "SNIC")


def _onto_fold_curve(loop: Node, fold: Node) -> Node:
    """The cycle of the loop's period on the fold curve, heading towards longer periods."""
    cycles = curve_problem_of(loop).cycles
    problem = _BesideFoldProblem("SNIC", cycles, loop.tangent, fold=fold)
    node, distance, stride = loop, problem.condition(loop.z), 1.0
    for _ in range(_MOST_MOVES):
        problem = replace(problem, target=distance * (1 - stride))
        try:
            node = correct(problem, node.z, period_form(problem.cycles, node.z), _RADIUS)
        except NoSolution:
            stride /= 2
            continue
        node = problem.adapt(node)
        if stride == 1:
            return node
        assert isinstance(node.problem, _BesideFoldProblem)
        problem, distance, stride = node.problem, problem.target, 2 * stride
    raise NoSolution
