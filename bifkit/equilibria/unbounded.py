"""What becomes of a branch outside a domain that bifkit chose."""

import math

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.arc import Arc
from bifkit.continuation.bounds import is_inside
from bifkit.continuation.loop import Event
from bifkit.equilibria.problem import bounds_of
from bifkit.system.system import System

# A branch has reached its asymptote when the parameter moves by less than this share of the range
# while the states grow by e.
_SETTLED = 1e-3
# More special points than this on the way out are taken to go on for ever.
_MOST_POINTS = 12


class EndlessBranch(Exception):
    """A branch winds on outwards. `half_width` holds its first points; NaN where a state stays."""

    def __init__(self, half_width: Array) -> None:
        self.half_width = half_width


class UnboundedEnd:
    """Serves one run along a branch."""

    def __init__(self, system: System, may_crowd: bool) -> None:
        self._system, self._may_crowd = system, may_crowd
        self._box, self._far = bounds_of(system, 0.0), bounds_of(system)
        self._points: list[Array] = []

    def end(self, arc: Arc) -> Event | None:
        if is_inside(self._far, arc.end.z) or not self._is_outside(arc.end.z):
            return None
        before, after = (np.abs(node.z[:-1]).max() for node in (arc.start, arc.end))
        width = self._system.range_width_at(arc.end.z[-1])
        moved = abs(arc.end.z[-1] - arc.start.z[-1])
        is_settled = moved < _SETTLED * width * math.log(after / before)
        return Event(1.0, arc.end, end="unbounded") if is_settled else None

    def count(self, points: list[Array]) -> None:
        self._points += points
        if not (points and self._may_crowd):
            return
        if sum(map(self._is_outside, self._points)) > _MOST_POINTS:
            sizes = np.abs(self._system.model_states(np.array(self._points)))
            domain = self._system.domain
            winding = sizes.max(axis=0) > np.maximum(-domain.low, domain.high)
            # Between two points, so that none lies on a bound.
            half_width = np.sort(sizes, axis=0)[_MOST_POINTS - 1 : _MOST_POINTS + 1].mean(axis=0)
            raise EndlessBranch(
                np.where(winding, [float(f"{size:.3g}") for size in half_width], np.nan)
            )

    def _is_outside(self, z: Array) -> bool:
        return bool((self._box.margins(z) < 0)[np.equal(self._box.reasons, "unbounded")].any())
