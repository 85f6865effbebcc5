"""A quick look at where a trajectory goes, with nothing solved for."""

import math
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array, finite
from bifkit.attractors.returns import Return, closest_return
from bifkit.cycles.collocation.equations import with_parameters
from bifkit.cycles.collocation.products import log_eigenvalues
from bifkit.equilibria.problem import FAR
from bifkit.equilibria.settling import (
    FOR_EVER,
    INTEGRATION_TOLERANCE,
    is_quiet,
    is_recovering,
)
from bifkit.rounding import ALMOST_ZERO, HALF_PRECISION, NEGLIGIBLE
from bifkit.stepping.leg import Leg
from bifkit.stepping.right_hand_side import step_cost
from bifkit.stepping.stepper import Stepper, in_logarithms
from bifkit.system.system import System

# A lap that closes to this share of its extent repeats, if a later one of the same period does too.
CLOSED, _SAME_PERIOD = 1e-3, 0.01
# The first leg, and the longest. Each doubles the one before.
_FIRST_LEG, _LONGEST_LEG = 48, 20_000
# The first leg of a map. With a map or with angles, a gap must shrink by this factor over a leg.
_FIRST_ITERATES, _CLOSING = 300, 0.5
# A look ends after a leg of so many laps, or after this work in steps, within these limits.
# Stiff bursts need the most.
_LAPS, _WORK_A_LOOK, _STEPS_A_LOOK = 50, 1.5e5, (1400, 6000)
# In the plane nothing irregular can show, and a slow approach is left to collocation.
_PLANAR_LAPS = 12
# So many latest steps show whether it is at rest.
_LATEST = 12
_NO_RETURN = Return(math.inf, 0.0, 0)
# A gap below this is the error of the steps.
_TIGHT = 100 * INTEGRATION_TOLERANCE
# In a larger one, the logarithms of states that feed each other cost more than they give.
_SMALL_MODEL = 12


class Motion(Enum):
    RESTS = auto()
    REPEATS = auto()
    WANDERS = auto()
    LEAVES = auto()
    # The rates have no value further on.
    STOPS = auto()

    @property
    def is_lost(self) -> bool:
        return self in (Motion.LEAVES, Motion.STOPS)

    @property
    def goes_on(self) -> bool:
        return self in (Motion.WANDERS, Motion.REPEATS)


class Sighting(NamedTuple):
    """The last leg of a look, in the coordinates of `form`, and the steps and work of the look."""

    motion: Motion
    form: System
    parameters: Array
    leg: Leg
    closest: Return
    steps: int
    work: float

    def steps_for(self, work: float) -> int:
        """How many more like these that work pays for."""
        return int(work * self.steps / max(self.work, self.steps)) + 1

    @property
    def z(self) -> Array:
        return np.append(self.form.angles.short(self.leg.states[-1]), self.parameters)

    @property
    def plain_z(self) -> Array:
        return self.form.to_plain(self.z)


class Observer:
    """Serves one thread at a time."""

    def __init__(self, system: System, faces: Array) -> None:
        self.system, self.faces = system, faces
        self.step_cost = step_cost(system)
        self._forms: dict[bytes, System] = {}
        self._steppers: dict[tuple[tuple[int, ...], int], Stepper] = {}
        low, high = system.box[:, : system.n]
        # A transient or an attractor may pass the box by far, but amounts are not negative.
        is_amount = (low == 0) & ~system.domain.open[0, system.kept]
        self._low = low - np.where(is_amount, 1.0, FAR) * (high - low)
        self._high = high + FAR * (high - low)
        self._for_ever = FOR_EVER / system.slowest_rate

    @property
    def work(self) -> float:
        return sum(stepper.work for stepper in self._steppers.values())

    def form_at(self, z: Array) -> System:
        """With logarithms for the states that stay positive from the plain z."""
        signs = (z[: self.system.n] > 0).tobytes()
        if signs not in self._forms:
            form = in_logarithms(self.system, z, self.faces)[0]
            if form.n > _SMALL_MODEL:
                has_own_face = self.faces[self.faces.sum(axis=1) == 1].any(axis=0)
                form = replace(form, logs=tuple(i for i in form.logs if has_own_face[i]))
            self._forms[signs] = next(
                (f for f in self._forms.values() if f.logs == form.logs), form
            )
        return self._forms[signs]

    def stepper(self, form: System, tangents: int = 0) -> Stepper:
        if (key := (form.logs, tangents)) not in self._steppers:
            tolerance = INTEGRATION_TOLERANCE
            self._steppers[key] = Stepper(form, tolerance, tangents)
        return self._steppers[key]

    def look(
        self,
        z: Array,
        direction: float = 1.0,
        most_work: float = math.inf,
        *,
        form: System | None = None,
        is_enough: Callable[[System, Leg], object] | None = None,
    ) -> Sighting:
        """z is plain unless a `form` is given. `is_enough` may end a look that would go on."""
        if form is None:
            form = self.form_at(z)
            z = form.from_plain(z)
        stepper = self.stepper(form).begin(form.angles.short(z), direction * self._for_ever)
        first = _FIRST_ITERATES if form.is_map else _FIRST_LEG
        steps, taken, before, earlier_work = first, 0, _NO_RETURN, stepper.work
        while True:
            leg, taken = stepper.advance(steps), taken + steps
            work = stepper.work - earlier_work
            motion, closest = self._ending(stepper, leg), _NO_RETURN
            if motion is None:
                closest = closest_return(form, leg, CLOSED)
                # Chaos, too, closes a lap now and then, but the next ones open again.
                is_closing = before.gap < CLOSED and closest.gap < _expected_gap(form, before.gap)
                is_closing = is_closing and is_multiple(before.time, closest.time)
                if is_closing and not _stretches(form, leg, closest, z[form.n :]):
                    motion = Motion.REPEATS
                elif _is_over(taken, work, most_work) or (is_enough and is_enough(form, leg)):
                    motion = Motion.WANDERS
                elif closest.gap >= CLOSED:
                    motion = (
                        Motion.WANDERS
                        if closest.laps >= (_LAPS if form.may_wander else _PLANAR_LAPS)
                        else None
                    )
                    steps = min(2 * steps, _LONGEST_LEG)
                before = closest
            if motion is not None:
                break
        sighting = Sighting(motion, form, z[form.n :], leg, closest, taken, work)
        if motion is Motion.STOPS and form.logs:
            # A state is about to pass zero after all.
            plain = self.system
            return self.look(
                sighting.plain_z, direction, most_work, form=plain, is_enough=is_enough
            )
        return sighting

    def onward(self, sighting: Sighting, steps: int) -> Sighting:
        """Another look, after so many steps at which nobody looks."""
        stepper = self.stepper(sighting.form).begin(sighting.z, self._for_ever)
        work, leg = -stepper.work, stepper.advance(steps, dense=False)
        work += stepper.work
        z = np.append(leg.states[-1], sighting.parameters)
        later = self.look(z, form=sighting.form)
        return later._replace(steps=later.steps + len(leg.methods), work=later.work + work)

    def _ending(self, stepper: Stepper, leg: Leg) -> Motion | None:
        form = stepper.system
        latest = form.angles.together(form.to_plain(leg.states[-_LATEST:]))
        if not ((self._low < latest[-1]) & (latest[-1] < self._high)).all():
            return Motion.LEAVES
        if stepper.has_failed:
            return Motion.STOPS
        if not stepper.is_going:
            return Motion.RESTS
        if not is_quiet(latest):
            return None
        # A rare population may yet recover, and the first stiff steps are too short to move.
        recovers = is_recovering(form, leg.states[-_LATEST:])
        is_long = 2 * abs(leg.times[-_LATEST]) < abs(leg.times[-1]) * (2 - _LATEST / _FIRST_LEG)
        is_still = is_long or is_quiet(form.angles.together(form.to_plain(leg.states)))
        return Motion.RESTS if is_still and not recovers else None


def _expected_gap(form: System, before: float) -> float:
    """An invariant circle, or a torus of angles, may nearly close and close no further."""
    factor = _CLOSING if form.is_map or form.angles else 1.0
    return max(factor * before, NEGLIGIBLE if form.is_map else _TIGHT)


def _stretches(form: System, leg: Leg, closest: Return, parameters: Array) -> bool:
    """The bands of a map's chaos can be thinner than rounding, and look like a cycle."""
    if not form.is_map:
        return False
    states = leg.states[-int(closest.time) :]
    present = np.abs(states).max(axis=0) > ALMOST_ZERO
    jacobians = finite(form.images.jacobian(with_parameters(states, parameters)))
    exponents = log_eigenvalues(jacobians[:, present][..., present], 0.0)
    return bool((exponents.real > HALF_PRECISION).any())


def _is_over(steps: int, work: float, most_work: float) -> bool:
    fewest, most = _STEPS_A_LOOK
    return steps >= most or work >= most_work or (steps >= fewest and work >= _WORK_A_LOOK)


def is_multiple(longer: float, period: float) -> bool:
    """Round a cycle with a negative or complex multiplier, several laps close before one does."""
    ratio = longer / period
    return abs(ratio - max(round(ratio), 1)) < _SAME_PERIOD * ratio


def has_settled(before: Sighting, after: Sighting) -> bool:
    """Intermittent chaos repeats itself for a while, so a cycle must show in both looks."""
    is_periodic = before.motion is after.motion is Motion.REPEATS
    return is_periodic or not after.motion.goes_on
