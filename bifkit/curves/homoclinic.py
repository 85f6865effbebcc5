"""A curve of homoclinic orbits, approximated by cycles of a large fixed period.

The period is fixed over each step. How far the curve would move if the period grew by a factor e
is its `drift`, which exceeds the error of the approximation. Between steps the period is raised
or lowered to keep the drift small without waste.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.newton import NoSolution, correct
from bifkit.continuation.problem import Node
from bifkit.curves.cycle_problem import CycleCurveProblem, curve_problem_of

# The drift is kept between these shares of the ranges. With less, a loop that passes a saddle
# twice no longer knows how to share its time between the passages.
_LEAST_DRIFT, MOST_DRIFT = 3e-9, 1e-7
_PERIOD_CHANGE = 0.1


@dataclass(frozen=True, eq=False)
class HomoclinicProblem(CycleCurveProblem):
    """`target` is the logarithm of the period."""

    def condition(self, z: Array) -> float:
        return math.log(self.cycles.orbit(z).period) - self.target

    def slope(self, z: Array, value: float, direction: Array, *, gentle: bool) -> float:
        steps = np.exp(z[-self.cycles.intervals - 2 : -2])
        return float(direction[-len(steps) - 2 : -2] @ steps / steps.sum())

    def fingerprint(self, z: Array) -> Array:
        """It must not depend on the period, nor resolve the error that a finite one brings."""
        extremes = self.system.to_plain(np.array(self.cycles.orbit(z).extremes()))
        return 0.02 * np.append(0.1 * np.arcsinh(extremes), z[-2:])

    def longer(self, node: Node) -> Array:
        """The change of z across the curve for each unit by which log(period) grows."""
        across = self.surface(node.z, np.array([node.border, self.across * node.weights**2]))[2]
        return across / self.slope(node.z, 0.0, across, gentle=False)

    def drift(self, node: Node) -> float:
        (a, b), (c, d) = self.longer(node)[-2:], node.tangent[-2:]
        return float(abs(a * d - b * c) / (math.hypot(c, d) + 1e-300))

    def adapt(self, node: Node) -> Node:
        node = super().adapt(node)
        with suppress(NoSolution):
            drift = homoclinic_of(node).drift(node)
            raising = drift > MOST_DRIFT
            for _ in range(8 if raising else 2):
                if (drift <= MOST_DRIFT) if raising else (drift >= _LEAST_DRIFT):
                    break
                # Towards a saddle-node the drift falls only like a power of the period.
                change = _PERIOD_CHANGE * (-1 if not raising else 1 + (drift > 5 * MOST_DRIFT))
                node = _with_period_changed(node, change)
                drift = homoclinic_of(node).drift(node)
        return node


def homoclinic_of(node: Node) -> HomoclinicProblem:
    assert isinstance(node.problem, HomoclinicProblem)
    return node.problem


def _with_period_changed(node: Node, change: float) -> Node:
    old = homoclinic_of(node)
    guess = node.z + change * old.longer(node)
    moved = correct(replace(old, target=old.target + change), guess, node.border, 0.3)
    return CycleCurveProblem.adapt(curve_problem_of(moved), moved)
