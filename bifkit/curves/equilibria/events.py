"""Finds the codimension-2 points on each step along a curve of folds, Hopf or branch points.

Watched are the real parts of the other eigenvalues, the leading coefficient of the normal form,
and the bordered determinant, which changes sign where the curve meets a curve of branch points.
A step is kept only when every change is explained by a point that was solved and lies on it.
"""

from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise

import numpy as np

from bifkit.continuation.arc import Arc
from bifkit.continuation.bracketing import bracketed_root
from bifkit.continuation.corrector import LEAST_LENGTH, SIDE_STEP, UNSOLVED, NoSolution
from bifkit.continuation.loop import Event
from bifkit.continuation.step_control import OVERSHOOT, safe_step
from bifkit.curves.equilibria import singular
from bifkit.curves.equilibria.kinks import kink_end
from bifkit.curves.equilibria.points import degenerate_point, leading_coefficient
from bifkit.curves.equilibria.problem import augmented_of
from bifkit.curves.equilibria.zero import has_strayed
from bifkit.equilibria.bifurcation import Unexplained

# Nearer than this to a singular point, shorter steps explain nothing more.
_PATIENCE = 1e-5
# A zero that is only touched is approached no closer than this step.
_FINEST_APPROACH = 1e-4
# The share of a step that is left out on each side of a pole of the leading coefficient.
_BESIDE_POLE = 1e-2
# A curve with more unexplained steps than this is degenerate throughout.
_MOST_UNEXPLAINED = 5
_UNEXPLAINED = "the curve passes a singular point that could not be located or classified."
_WITHOUT_POLE = ("HH", "NSNS", "TH", "TT", "ZT")


class CurveEvents:
    def __init__(self) -> None:
        # The leading coefficient at both ends of the latest step.
        self._values = (0.0, 0.0)
        self._unexplained = 0

    def events(self, arc: Arc, last_resort: bool) -> list[Event]:
        if has_strayed(arc.end):
            raise NoSolution
        # A point on the very end of a step would show no change of sign.
        if arc.end.spectrum.neutral > arc.start.spectrum.neutral and arc.length > SIDE_STEP:
            raise NoSolution
        events = []
        if augmented_of(arc.start).kind != "BC":
            try:
                events = [
                    singular.event_for(arc, finding) for finding in singular.singular_points(arc)
                ]
                events += self._degenerate_points(arc, events)
            except UNSOLVED:
                if not last_resort and arc.length > _PATIENCE:
                    raise NoSolution from None
                events = [Event(1.0, arc.end, Unexplained(_UNEXPLAINED))]
                self._unexplained += 1
                if singular.is_neutral_saddle(arc) or self._unexplained > _MOST_UNEXPLAINED:
                    events = [Event(0.0, arc.start, end="failed")]
        end = kink_end(arc) or singular.junction_ahead(arc)
        if not (end or any(event.end for event in events)):
            end = singular.peak_end(arc)
        return [*events, end] if end else events

    def accepted(self, arc: Arc) -> float:
        first, last = self._values
        closing = first * last > 0 and abs(last) < abs(first)
        # As for eigenvalues: pass the predicted zero by half, so that a dip cannot hide two.
        ahead = OVERSHOOT * arc.length * last / (first - last) if closing else np.inf
        return max(min(safe_step(arc), ahead), _FINEST_APPROACH)

    def _degenerate_points(self, arc: Arc, known: list[Event]) -> list[Event]:
        """Zeros of the leading coefficient. It has poles at zero eigenvalues, which are skipped."""
        coefficient = leading_coefficient(arc.start, arc.end)
        self._values = first, last = coefficient.clear(arc.start), coefficient.clear(arc.end)
        poles = sorted(event.s for event in known if event.finding.kind not in _WITHOUT_POLE)
        if first and not last and not poles and arc.length > SIDE_STEP:
            raise NoSolution
        stop = min((event.s for event in known if event.end), default=np.inf)

        def value(s: float) -> float:
            with suppress(NoSolution):
                return coefficient.clear(arc.at(s)) if 0 < s < 1 else self._values[s > 0]
            return 0.0

        events = []
        for before, after in pairwise([-1.0, *poles, 2.0]):
            low, high = max(before + _BESIDE_POLE, 0.0), min(after - _BESIDE_POLE, 1.0)
            if low < high < stop and value(low) * value(high) < 0:
                s = _zero_between(lambda s: coefficient.at(arc.at(s).z)[0], low, high)
                finding = degenerate_point(augmented_of(arc.start), arc.at(s).z, coefficient)
                event = singular.event_for(arc, singular.on_arc(arc, finding))
                if all(abs(event.s - pole) > _BESIDE_POLE / 2 for pole in poles):
                    events.append(event)
        return events


def _zero_between(function: Callable[[float], float], low: float, high: float) -> float:
    width = high - low
    return low + width * bracketed_root(lambda t: function(low + width * t), LEAST_LENGTH)
