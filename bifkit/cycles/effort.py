"""Counting the work spent on cycles, so that it is bounded the same way on every machine."""

import math
from dataclasses import dataclass

from bifkit.continuation.arc import Arc
from bifkit.continuation.problem import Node
from bifkit.cycles.problem import problem_of

# A family may stay unstable for this cost, as between two folds, even when the allowance is spent,
# until this multiple of it is.
_GRACE, _OVERDRAFT = 60.0, 1.5
# Beside a multiplier of e to this power, a stable window is narrower than the finest step.
_WILD = 15.0
# A small mesh has so many intervals, and locating a point takes so many steps.
_SMALL_MESH, _STEPS_A_POINT = 25, 8
# A step costs double at this number of states.
_COSTLY_STATES = 6
# With no mesh to solve on or to renew, a step costs this share.
_ON_A_MAP = 0.3
# With delays it costs so many times more, for the sparse solve and for the multipliers; and once
# more for each so many intervals, as the factors fill in.
_WITH_DELAYS, _FILLING = 2.0, 60


def effort(node: Node, points: int) -> float:
    """What a step costs, in steps on a small mesh. It bounds the time that one family can take."""
    return max(1.0, problem_of(node).intervals / _SMALL_MESH) * (1 + _STEPS_A_POINT * points)


def cost(node: Node, effort: float) -> float:
    """The effort, weighted by the number of states. One unit takes a few milliseconds."""
    system = problem_of(node).system
    factor = _ON_A_MAP if system.is_map else 1.0
    if system.has_delays:
        factor = _WITH_DELAYS + problem_of(node).intervals / _FILLING
    return effort * (1 + (system.n / _COSTLY_STATES) ** 2) * factor


@dataclass
class Allowance:
    """The cost that several families share for the stretches on which they are unstable."""

    limit: float
    used: float = 0.0

    @property
    def is_spent(self) -> bool:
        return self.used >= self.limit


class UnstableStretch:
    """Tells one family when it has been unstable for longer than the allowance pays for."""

    def __init__(self, allowance: Allowance) -> None:
        self._allowance, self._cost = allowance, 0.0

    def pay(self, arc: Arc, effort: float) -> None:
        if arc.start.spectrum.unstable or arc.end.spectrum.unstable:
            self._allowance.used += cost(arc.end, effort)
        self._cost = self._cost + cost(arc.end, effort) if arc.end.spectrum.unstable else 0.0

    def is_hopeless(self, arc: Arc) -> bool:
        """Whether to leave the family here, rather than force a step that cannot be resolved."""
        is_wild = min(node.spectrum.rates[0].real for node in (arc.start, arc.end)) > _WILD
        return is_wild and math.isfinite(self._allowance.limit)

    @property
    def is_too_long(self) -> bool:
        allowance = self._allowance
        grace = _GRACE if allowance.used < _OVERDRAFT * allowance.limit else 0.0
        return allowance.is_spent and self._cost > grace
