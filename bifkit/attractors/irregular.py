"""Whether a trajectory that does not settle is chaotic, lies on a torus, or is merely slow."""

from itertools import pairwise

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.observer import CLOSED, Motion, Observer, Sighting, has_settled
from bifkit.attractors.returns import closest_return
from bifkit.cycles.collocation.equations import with_parameters
from bifkit.cycles.collocation.orbit import extents
from bifkit.cycles.from_trajectory import NEARLY_CLOSED, without_extinct
from bifkit.rounding import HALF_PRECISION, SIGNIFICANT
from bifkit.sampling import FEW_SAMPLES
from bifkit.stepping.leg import Leg
from bifkit.system.system import System

CHAOS, TORUS = "chaos", "torus"
# The logarithm of a tangent vector's growth over half a run: chaos has more than the first in each
# half and the second in all. A neutral direction has less than the third, an attracting one less
# than minus the second.
_STRETCHING, _BEYOND_CHANCE, _NEUTRAL = 3.0, 10.0, 2.0
# A run in doubt is made so many times longer, so many times, up to this work in steps, or with
# patience so many times more.
_LONGER, _ROUNDS, _MOST_WORK, _IF_PATIENT = 4, 5, 2e5, 6
# Between two halves of a run on an attractor, no state shifts by this share of its span, and
# neither takes so many times as long.
_DRIFT, _SAME_PACE = 0.7, 3.0
# A slow approach moves away from its past at a steady pace. A torus keeps below this share of it.
_OF_STEADY_PACE = 0.2
# With fewer laps nothing can be told. A tangent vector turns into place in this share of a run.
_FEWEST_LAPS, _WARMING = 4, 0.25
# The tests for a lasting attractor are spread over its run.
_CHECKS = 8
# The logarithm of a factor by which no population on an attractor recovers.
_ABYSS = 1e5
# A pace shows only over so many returns.
_FEWEST_RETURNS = 6


def irregular_kind(
    observer: Observer, sighting: Sighting, *, patient: bool = False, beside_torus: bool = False
) -> str | None:
    """CHAOS, TORUS, or None where a short run cannot tell. A slow transient can pass for either.

    Unless `patient`, it spends little on what looks like a slow approach to a cycle or a focus.
    Right `beside_torus`, a motion that neither stretches nor closes in is taken to be on it.
    """
    if sighting.motion is not Motion.WANDERS or sighting.closest.laps < _FEWEST_LAPS:
        return None
    if not sighting.form.may_wander or is_conservative(sighting) or dives_ever_deeper(sighting):
        return None
    form, z, offsets = on_its_face(sighting)
    if form.may_double and not form.is_map and np.count_nonzero(z[: form.n]) < 3:
        return None
    # A torus has two neutral directions, of which a map or a forcing takes up one.
    neutral = 1 + form.has_trivial_multiplier
    steps = len(sighting.leg.methods) // _LONGER + 1
    for attempt in range(_ROUNDS):
        # One tangent vector shows plain chaos. A torus needs its neutral ones and the next.
        is_thorough = attempt >= 2
        tangents = min(neutral + 1, form.n - form.is_forced) if is_thorough else 1
        stepper = observer.stepper(form, tangents).begin(z, offsets=offsets)
        legs, marks, before = [], [], stepper.work
        for share in (_WARMING, 1, 1):
            legs.append(stepper.advance(int(share * steps), dense=is_thorough))
            z = np.append(stepper.states, sighting.parameters)
            marks.append(stepper.stretching)
        stays = stepper.is_going and _keeps_its_ground(form, legs[1:])
        if not stepper.is_going or not (patient or not attempt or stays):
            return None
        halves = np.diff(marks, axis=0)
        if halves[:, 0].min() > _STRETCHING and halves[:, 0].sum() > _BEYOND_CHANCE:
            if stays and not _is_invaded(sighting, form):
                return CHAOS
        elif beside_torus and not attempt and stays and np.abs(halves).max() < _NEUTRAL:
            if not is_creeping(sighting.form, sighting.leg):
                return TORUS
        elif is_thorough and _is_torus(form, halves[:, :neutral], halves[:, neutral:], legs[1:]):
            return None if _is_invaded(sighting, form) else TORUS
        elif attempt == 1 and halves[1, 0] < _NEUTRAL and not patient:
            if is_creeping(sighting.form, sighting.leg):
                return None
        elif is_thorough and halves[1, :neutral].sum() < -_BEYOND_CHANCE:
            return None
        steps *= _LONGER
        if _LONGER * (stepper.work - before) > _MOST_WORK * (_IF_PATIENT if patient else 1):
            break
    return None


def on_its_face(sighting: Sighting) -> tuple[System, Array, Array]:
    """The form and z with exact zeros for what dies out, and offsets for tangent vectors there."""
    form, states = without_extinct(sighting.form, sighting.leg.states, sighting.parameters)
    sizes = np.maximum(
        extents(form.angles.spans(np.ptp(form.to_plain(states), axis=0))),
        np.abs(states).max(axis=0),
    )
    sizes[[*form.logs, *form.angles.indices]] = 1.0
    return (
        form,
        np.append(form.angles.short(states[-1]), sighting.parameters),
        HALF_PRECISION * sizes,
    )


def _is_invaded(sighting: Sighting, face: System) -> bool:
    """Whether a population that is rare enough to be taken for extinct is on its way back."""
    rare = [i for i in sighting.form.logs if i not in face.logs]
    return bool((sighting.leg.states[-1, rare] > sighting.leg.states[0, rare]).any())


def _keeps_its_ground(form: System, legs: list[Leg]) -> bool:
    """Not so an escape, or the ever slower way round a heteroclinic cycle."""
    courses = [form.angles.embedded(leg.states) for leg in legs]
    lows, highs = (np.array([end(rows, axis=0) for rows in courses]) for end in (np.min, np.max))
    durations = [np.ptp(leg.times) for leg in legs]
    spans = extents((highs - lows).min(axis=0))
    # A state that only spikes now and then may have done so in one half alone.
    shifts = np.array([lows[-1] - lows[0], highs[-1] - highs[0]]) / spans
    is_apart = (shifts > _DRIFT).all(axis=0) | (shifts < -_DRIFT).all(axis=0)
    return not is_apart.any() and max(durations) < _SAME_PACE * min(durations)


def _is_torus(form: System, along: Array, across: Array, legs: list[Leg]) -> bool:
    """Neutral directions `along` it, one `across` that attracts, and no slow approach.

    One more neutral one could as well be a slow spiral onto a cycle. With no direction across, the
    torus must be the whole space of angles.
    """
    attracts = across.sum() <= -_BEYOND_CHANCE if across.size else form.angles.periods.all()
    if (np.abs(along) >= _NEUTRAL).any() or not attracts:
        return False
    return not any(is_creeping(form, leg) for leg in legs)


def is_creeping(form: System, leg: Leg) -> bool:
    """Whether the laps all but close, and yet it never comes back to where it was long ago."""
    near, far = closest_return(form, leg, NEARLY_CLOSED), closest_return(form, leg, 0.0, 1 / 3)
    spans = [np.ptp(part, axis=0).max() for part in np.array_split(_swings(form, leg), 3)]
    if all(later < (1 - NEARLY_CLOSED) * earlier for earlier, later in pairwise(spans)):
        return True
    if near.gap >= NEARLY_CLOSED or _FEWEST_RETURNS * near.time > np.ptp(leg.times):
        return far.gap > 1
    return max(far.gap, CLOSED**2) * near.time > _OF_STEADY_PACE * near.gap * far.time


def _swings(form: System, leg: Leg) -> Array:
    """The states, but for the phase of a forcing, which never shrinks."""
    placed = form.placed(leg.states)
    return np.delete(placed, [form.n - 1, -1], axis=1) if form.is_forced else placed


def lasting(observer: Observer, sighting: Sighting, work: float) -> tuple[Sighting, str | None]:
    """Where an irregular trajectory is after this work in steps, and its kind if it still is one.

    Beside a crisis a transient can outlast any run.
    """
    steps = sighting.steps_for(work / _CHECKS)
    for _ in range(_CHECKS):
        before, sighting = sighting, observer.onward(sighting, steps)
        if has_settled(before, sighting):
            return sighting, None
    return sighting, irregular_kind(observer, sighting, patient=True)


def is_conservative(sighting: Sighting) -> bool:
    """Whether the flow keeps volumes along the way, so that nothing there attracts."""
    states = sighting.leg.states[-FEW_SAMPLES:]
    jacobians = sighting.form.jacobian(with_parameters(states, sighting.parameters))
    noise = SIGNIFICANT + sighting.form.equations.derivative_error
    if sighting.form.is_map:
        return bool(np.abs(np.linalg.slogdet(jacobians + np.eye(sighting.form.n))[1]).max() < noise)
    return bool(np.abs(np.trace(jacobians, 0, 1, 2)).max() <= noise * np.abs(jacobians).max())


def dives_ever_deeper(sighting: Sighting) -> bool:
    """Whether populations come back from ever greater depths, by now beyond any meaning."""
    logarithms = sighting.leg.states[:, sighting.form.is_logarithm]
    return bool((logarithms - np.minimum.accumulate(logarithms) > _ABYSS).any())
