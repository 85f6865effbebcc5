"""Integrating a model from its start, accurately enough to show to users."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.errors import ComputationError, InputError
from bifkit.model.operators import Extension
from bifkit.rounding import LARGEST_LOGARITHM
from bifkit.stepping.leg import PIECES
from bifkit.stepping.memory import History, MemoryStepper, between_stages
from bifkit.stepping.stepper import Stepper, in_logarithms
from bifkit.system.faces import invariant_faces
from bifkit.system.system import System
from bifkit.text import assignments, number

MAX_STEPS = 1_000_000
TOLERANCE = 1e-10
# After each run of so many steps, the pace shows whether the end is within reach.
_LEG = 20_000
# A state that stays below this share of its scale is at the mercy of the absolute tolerance.
_DWARFED = 1e-4
# Stands in for a zero that is about to grow, relative to the smallest other state.
_TRACE = 1e-30
# Scaled states, and the ratios of scales in the Jacobian, must still fit in a double.
_FINEST_SCALE = 1e-120
# A finer scale can uncover a state that is smaller still, so many times over.
_RESCALINGS = 3
# Retracing a step with more than the first count has failed. A rerun gets the second for each.
_MOST_RETRACING, _RERUN_STEPS = 5000, 20
# A scale must shrink to this share to be worth a rerun. A pace is hopeless at so many limits.
_WORTH_RERUN, _HOPELESS = 0.25, 100
# A history is tried at so many times, to see which states are positive all through it.
_HISTORY_SAMPLES = 257


class Steps(NamedTuple):
    """The times at which the integrator stepped, and the states there in the form `system`."""

    system: System
    times: Array
    points: Array


def integrate(system: System, duration: float, history: History | None = None) -> Steps:
    faces = invariant_faces(system)
    run = _integrated(system, faces, duration, history)
    for _ in range(0 if system.is_map else _RESCALINGS):
        if (finer := _with_finer_scales(run, faces, history)) is None:
            break
        run = finer
    return run


def retraced(system: System, times: Array, points: Array, at: Array) -> Array:
    """The points at other times. Each is stepped to afresh, which no interpolation would match."""
    if system.is_map and (at != np.round(at)).any():
        raise InputError("A map has states only after whole numbers of steps.")
    if system.extension:
        return between_stages(times, points, at)
    before = np.searchsorted(np.abs(times), np.abs(at), side="right") - 1
    found, stepper = points[before], Stepper(system, TOLERANCE)
    for row in np.flatnonzero(at != times[before]):
        stepper.begin(found[row], at[row] - times[before[row]])
        stepper.advance(_MOST_RETRACING, dense=False)
        if stepper.is_going or stepper.has_failed:
            raise ComputationError(
                "The states between these steps cannot be computed. Use `times`."
            )
        found[row] = stepper.states
    return found


def _integrated(plain: System, faces: Array, duration: float, history: History | None) -> Steps:
    z = plain.scaled(plain.model.start)
    logarithmic = logarithmic_start(plain, z, faces)
    if plain.extension is Extension.ORDERS:
        # A Caputo derivative has no chain rule.
        logarithmic = plain, z
    elif plain.has_delays:
        # A state that is zero or less in the past may stay so for a whole delay.
        past = -plain.coefficients(z)[0].max() * np.linspace(0, 1, _HISTORY_SAMPLES)
        lowest = z if history is None else history(past).min(axis=0)
        form = replace(
            plain, logs=in_logarithms(plain, np.where(lowest > 0, z, 0.0), faces)[0].logs
        )
        logarithmic = form, form.from_plain(z)
    stops = []
    # A state that does pass zero stops its logarithm short, and then the plain form is used.
    for system, first in (logarithmic, (plain, z)) if logarithmic[0].logs else ((plain, z),):
        times, points, crawls = _run(system, first, duration, MAX_STEPS, history)
        if times[-1] == duration:
            return Steps(system, times, points)
        stops.append((times[-1], system.state_at(points[-1]), crawls))
    time, state, crawls = max(reversed(stops), key=lambda stop: abs(stop[0]))
    place = f"t = {number(time, 6)}, where {assignments(state, 6)}"
    if crawls:
        raise ComputationError(
            f"The duration would take more than {MAX_STEPS} steps; the run stopped at {place}. "
            "Shorten it, or smooth a step in the equations if the solution slides along one."
        )
    raise ComputationError(
        f"The solution cannot be continued past {place}. It blows up, or the equations have no "
        "value there. Shorten the duration."
    )


def _with_finer_scales(run: Steps, faces: Array, history: History | None) -> Steps | None:
    """The run again, if the absolute tolerance has blurred a state and a smaller scale helps."""
    system, sizes = run.system, np.abs(run.points)
    plain = np.ones(system.n, bool)
    plain[[*system.logs, *system.angles.indices]] = False
    # Units must not change the answer, so a state that stays tiny gets a scale of its own.
    shrink = np.where(plain & (sizes.max(axis=0) < _DWARFED), sizes.max(axis=0), 1.0)
    # How close the solution comes to an invariant face decides when it leaves it again.
    moving = plain & sizes.any(axis=0)
    # Under a Caputo derivative it comes only algebraically close.
    for face in faces & moving & (system.extension is not Extension.ORDERS):
        if face.any() and sizes[:, face].max(axis=1).min() < _DWARFED:
            shrink[face] = _FINEST_SCALE / system.scale[face]
    shrink[shrink * system.scale < 0.5 * _FINEST_SCALE] = 1.0
    if (shrink > _WORTH_RERUN).all():
        return None
    low, high = system.domain.low * shrink, system.domain.high * shrink
    finer = replace(system, domain=replace(system.domain, low=low, high=high))
    first, duration = run.points[0] * system.scale / finer.scale, run.times[-1]
    most_steps = min(MAX_STEPS, _LEG + _RERUN_STEPS * len(sizes))
    times, points, _ = _run(finer, first, duration, most_steps, history)
    # A state that is nothing but rounding errors cannot be resolved, and the first run stands.
    if times[-1] != duration:
        return None
    return Steps(finer, times, points)


def logarithmic_start(plain: System, z: Array, faces: Array) -> tuple[System, Array]:
    """With logarithms also for the populations that start from zero but do not stay there."""
    zero = z[: plain.n] == 0
    staying = faces[~(faces & ~zero).any(axis=1)].any(axis=0)
    seeded = z.copy()
    seeded[: plain.n][zero & ~staying] = _TRACE * np.abs(z[: plain.n][~zero]).min(initial=1.0)
    system, _ = in_logarithms(plain, seeded, faces)
    first, logs = z.copy(), list(system.logs)
    first[logs] = seeded[logs]
    return system, system.from_plain(first)


def _run(
    system: System, z: Array, duration: float, most_steps: int, history: History | None
) -> tuple[Array, Array, bool]:
    """The times and points on the way, and whether the run was given up as too slow."""
    stepper = (
        MemoryStepper(system, TOLERANCE, history)
        if system.extension
        else Stepper(system, TOLERANCE)
    )
    stepper.begin(z, duration)
    logs = list(system.logs)
    legs, count, crawls = [(np.zeros(1), z[None])], 0, False
    while stepper.is_going and not crawls:
        began = stepper.time
        times, points = stepper.advance(_LEG // PIECES).filled_in()
        fits = np.logical_and.accumulate((points[:, logs] <= LARGEST_LOGARITHM).all(axis=1))
        legs.append((times[fits], points[fits]))
        if not fits.all():
            break
        count += len(times)
        is_hopeless = len(times) * abs(duration - stepper.time) > (
            _HOPELESS * most_steps * abs(stepper.time - began)
        )
        crawls = stepper.is_going and (count >= most_steps or (count >= _LEG and is_hopeless))
    times, points = map(np.concatenate, zip(*legs, strict=True))
    return times, points, crawls
