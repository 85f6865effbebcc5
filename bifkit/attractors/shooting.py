"""Responses of a forced model that repeat with the forcing, stable or not, by shooting.

No equilibrium leads to them. Newton's method on the stroboscopic map gives a lap, which collocation
then solves.
"""

from collections.abc import Iterator

import numpy as np

from bifkit.arrays import Array, unit_vector
from bifkit.attractors.known import KnownAttractors
from bifkit.attractors.observer import Observer
from bifkit.attractors.starts import at_random, at_time_zero
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation.equations import with_parameters
from bifkit.cycles.collocation.mesh import without_logarithms
from bifkit.cycles.from_trajectory import cycle_from, lap_along
from bifkit.cycles.problem import fingerprint_of
from bifkit.equilibria.multistart import newton_steps
from bifkit.equilibria.search import Search
from bifkit.sampling import fixed_random
from bifkit.stepping.leg import Leg
from bifkit.stepping.stepper import Stepper
from bifkit.system.faces import resting_states
from bifkit.system.system import System

# Each is well above the one before: the error of a flight, a difference, a lap that has closed.
_TOLERANCE, _DIFFERENCE, _CLOSED = 1e-8, 1e-6, 1e-5
# Newton's method takes at most so many steps, and none longer than this, in units or logarithms.
_ITERATIONS, _LONGEST = 14, 0.5
# The steps of one flight, and the work in steps at one value of the parameter.
_MOST_STEPS, _WORK = 3000, 3e4
# Starts for the equilibria of the frozen model, how many of those are used, and starts at random.
_FROZEN_STARTS, _MOST_FROZEN, _RANDOM_STARTS = 24, 12, 4
# Responses that begin this close are one.
_SAME = 1e-3


class Shooting:
    """The system has one free parameter."""

    def __init__(self, observer: Observer, tolerance: float) -> None:
        self._observer, self._tolerance = observer, tolerance
        self._frozen, self._random = Search(observer.system.frozen), fixed_random()
        self._steppers: dict[System, Stepper] = {}
        self._work_left = 0.0

    def responses(self, value: float, known: KnownAttractors, effort: int = 1) -> Iterator[Node]:
        """Those at this scaled parameter that resemble nothing known. `effort` scales the work."""
        system, parameters, found = self._observer.system, np.array([value]), list[Array]()
        self._work_left = effort * _WORK * self._observer.step_cost
        roots = self._frozen.candidates(parameters[None], _FROZEN_STARTS, self._random)
        frozen = self._frozen.confirmed(roots)[:_MOST_FROZEN, :-1]
        starts = np.vstack([frozen, at_random(system, effort * _RANDOM_STARTS, self._random)])
        for z in with_parameters(at_time_zero(system, starts), parameters):
            form = self._observer.form_at(z)
            if (leg := self._closed_lap(form, form.from_plain(z))) is None:
                continue
            first = form.placed(leg.states[0])
            if any(np.allclose(first, other, _SAME, _SAME**2) for other in found):
                continue
            found.append(first)
            times, states = leg.filled_in()
            times, states = np.append(0.0, times), np.vstack([leg.states[0], states])
            lap = lap_along(form, times, states, parameters, times)
            if lap is None or known.cycles_like(
                fingerprint_of(form, without_logarithms(form, lap), parameters), _SAME
            ):
                continue
            if node := cycle_from(form, lap, parameters, self._tolerance):
                yield node

    def _closed_lap(self, form: System, z: Array) -> Leg | None:
        if form not in self._steppers:
            self._steppers[form] = Stepper(form, _TOLERANCE)
        stepper, period = self._steppers[form], 1 / form.rates(z)[-1]
        # A population that is absent stays so.
        (moving,) = np.nonzero(
            ~resting_states(z[:-1], *form.linearised(z))[:-1] | form.is_logarithm[:-1]
        )

        def gap(start: Array) -> Array:
            stepper.work = 0.0
            stepper.begin(start, period).advance(_MOST_STEPS, dense=False)
            self._work_left -= stepper.work
            has_arrived = not (stepper.is_going or stepper.has_failed)
            return (
                form.angles.short(stepper.states - start[:-1])[moving]
                if has_arrived
                else np.nan * moving
            )

        for _ in range(_ITERATIONS):
            gaps = gap(z)
            if not np.isfinite(gaps).all() or self._work_left < 0:
                return None
            if np.abs(gaps).max(initial=0.0) < _CLOSED:
                return stepper.begin(z, period).advance(_MOST_STEPS)
            moved = [gap(z + _DIFFERENCE * unit_vector(len(z), i)) for i in moving.tolist()]
            (step,) = newton_steps(gaps[None], (np.array(moved) - gaps).T[None] / _DIFFERENCE)
            z = z.copy()
            z[moving] += step / max(np.abs(step).max() / _LONGEST, 1.0)
        return None
