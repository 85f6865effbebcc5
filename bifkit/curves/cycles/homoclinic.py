"""A curve of homoclinic orbits, approximated by cycles of a large fixed period.

The period is fixed over each step. How far the curve would move if the period grew by a factor e
is its `drift`, which exceeds the error of the approximation. A canard has no drift either, so
the orbit must also pass close to a saddle. Between steps the period is raised or lowered to keep
both the drift and that gap small, without waste.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.corrector import ROUGHLY_NEAR, NoSolution, correct
from bifkit.continuation.problem import Node
from bifkit.curves.cycles.problem import CycleCurveProblem, curve_problem_of
from bifkit.curves.cycles.saddles import gaps_to, saddle_near, saddle_on
from bifkit.cycles.problem import CycleProblem
from bifkit.rounding import TINY

# The drift is kept between these shares of the ranges. With less, a loop that passes a saddle
# twice no longer knows how to share its time between the passages.
_LEAST_DRIFT, _MOST_DRIFT = 3e-9, 1e-7
# The same for the gap to the saddle, as a share of the orbit's size.
_LEAST_GAP, _MOST_GAP = 1e-3, 5e-3
# One step may raise either this far above its limit before the period is adapted.
_ALLOWANCE = 20.0
_PERIOD_CHANGE = 0.1
# The weights of a fingerprint and of its states, so that their errors fall below its tolerance.
_FINGERPRINT_WEIGHT, _STATE_WEIGHT = 0.02, 0.005
# The period is raised at most so often between steps, and twice as fast from this excess on.
_MOST_RAISES, _LARGE_EXCESS = 8, 5


@dataclass(frozen=True, eq=False)
class HomoclinicProblem(CycleCurveProblem):
    """`target` is the logarithm of the period."""

    # The state of the saddle a step ago. An orbit may pass other saddles more slowly than its own.
    last_saddle: Array | None = None

    def saddle(self, z: Array) -> Array:
        """Its states and the parameters. Raises NoSolution where the saddle has vanished."""
        if self.last_saddle is None:
            return saddle_on(self.cycles, z)
        return saddle_near(self.system.plain, self.last_saddle, z[-2:])

    def renewed(self, node: Node) -> CycleCurveProblem:
        return CycleCurveProblem.renewed(replace(self, last_saddle=self.saddle(node.z)[:-2]), node)

    def condition(self, z: Array) -> float:
        return math.log(self.cycles.orbit(z).period) - self.target

    def slope(self, z: Array, value: float, direction: Array, *, gentle: bool) -> float:
        return float(period_form(self.cycles, z) @ direction)

    def fingerprint(self, z: Array) -> Array:
        """It must not depend on the period, nor resolve the error that a finite one brings."""
        extremes = self.system.to_plain(np.array(self.cycles.orbit(z).extremes()))
        # Where an angle begins is arbitrary, and only its span counts.
        turning = self.system.angles.indices
        extremes[:, turning] = np.ptp(extremes[:, turning], axis=0) * (
            np.array(self.cycles.winding) == 0
        )
        return _FINGERPRINT_WEIGHT * np.append(_STATE_WEIGHT * np.arcsinh(extremes), z[-2:])

    def longer(self, node: Node) -> Array:
        """The change of z across the curve for each unit by which log(period) grows."""
        borders = np.array([_place_in_plane(node), self.across * node.weights**2])
        across = self.surface(node.z, borders)[2]
        return across / self.slope(node.z, 0.0, across, gentle=False)

    def drift(self, node: Node) -> float:
        (a, b), (c, d) = self.longer(node)[-2:], node.tangent[-2:]
        return float(abs(a * d - b * c) / (math.hypot(c, d) + TINY))

    def adapt(self, node: Node) -> Node:
        node = super().adapt(node)
        with suppress(NoSolution):
            excess, slack = _accuracy(node)
            raising = excess > 1
            for _ in range(_MOST_RAISES if raising else 2):
                if (excess <= 1) if raising else not slack:
                    break
                # Towards a saddle-node the drift falls only like a power of the period.
                change = _PERIOD_CHANGE * (-1 if not raising else 1 + (excess > _LARGE_EXCESS))
                node = _with_period_changed(node, change)
                excess, slack = _accuracy(node)
        return node


def period_form(cycles: CycleProblem, z: Array) -> Array:
    """The gradient of log(period) by z."""
    form, orbit = np.zeros(len(z)), cycles.orbit(z)
    form[-cycles.intervals - 2 : -2] = orbit.steps / orbit.period
    return form


def homoclinic_of(node: Node) -> HomoclinicProblem:
    assert isinstance(node.problem, HomoclinicProblem)
    return node.problem


def is_near_homoclinic(node: Node) -> bool:
    try:
        return _accuracy(node)[0] < _ALLOWANCE
    except NoSolution:
        return False


def _accuracy(node: Node) -> tuple[float, bool]:
    """The drift or the gap as a multiple of its limit, and whether a shorter period would do."""
    problem = homoclinic_of(node)
    drift = problem.drift(node)
    gap = float(gaps_to(problem.saddle(node.z), problem.cycles, node.z).min())
    return max(drift / _MOST_DRIFT, gap / _MOST_GAP), drift < _LEAST_DRIFT and gap < _LEAST_GAP


def _with_period_changed(node: Node, change: float) -> Node:
    old = homoclinic_of(node)
    new, guess = replace(old, target=old.target + change), node.z + change * old.longer(node)
    moved = correct(new, guess, _place_in_plane(node), ROUGHLY_NEAR)
    return CycleCurveProblem.adapt(curve_problem_of(moved), moved)


def _place_in_plane(node: Node) -> Array:
    """Holding this linear form keeps a change of period from sliding the node along its curve."""
    form = np.zeros(len(node.z))
    form[-2:] = node.tangent[-2:]
    return form / (form @ form + TINY)
