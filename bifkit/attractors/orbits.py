"""The maxima of each state on the attractor at many values of a parameter, and its exponent."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.irregular import is_creeping, on_its_face
from bifkit.attractors.lyapunov import averaged, exponents_at_rest
from bifkit.attractors.observer import CLOSED, Motion, Observer, Sighting
from bifkit.attractors.returns import closest_return
from bifkit.attractors.starts import shaken
from bifkit.attractors.workers import Workers
from bifkit.cycles.collocation.equations import with_parameters
from bifkit.cycles.from_trajectory import NEARLY_CLOSED
from bifkit.sampling import fixed_random
from bifkit.system.system import System

# Each value starts this share away from where the last one ended, lest it stay on what now repels.
_SHAKE = 1e-3
# The leg of a cycle that is drawn is so many times as long as the last one looked at.
_LONGER = 1.5
# The value at a maximum hardly depends on its time. At most so many are kept of a state.
_ITERATIONS, _MOST_MAXIMA = 2, 200
# A run that seems to repeat shows so many periods. An exponent takes so many legs, after one.
_PERIODS, _BLOCKS = 2, 8
# Both ways do this work in steps at a time, so that neither waits for the other.
_WORK_A_TURN = 3e5
# So many steps show the size of an attractor.
_KEPT_STEPS = 40
# Beside a bifurcation the approach is slow, and gets this further work in steps.
_SLOW_WORK = 3e4


class Column(NamedTuple):
    """At one value: the maxima of each of the model's states, and where the run ended."""

    maxima: list[Array]
    end: Sighting | None
    steps: int


def falling_rates(form: System, parameters: Array, states: Array) -> Array:
    """Minus the rates of all the model's states, which rise through zero at a maximum."""
    rates = form.rates(with_parameters(states, parameters))
    if form.laws:
        rates = np.where(form.is_logarithm, form.to_plain(states), 1.0) * rates @ form.lift[0].T
    return -rates


def columns_at(
    workers: Workers, values: Array, starts: Array, on_progress: Callable[[int], None]
) -> list[Column]:
    """Every other value is taken on the way up and the rest on the way down, each from where the
    last ended. So both sides of a hysteresis loop show. If that leads nowhere, `starts` are tried.
    """
    places = range(len(values))
    ways, randoms = (
        (deque(places[::2]), deque(places[1::2][::-1])),
        (fixed_random(), fixed_random()),
    )
    columns: dict[int, Column] = {}
    latest: list[Sighting | None] = [None, None]

    def walk(observer: Observer, way: int) -> None:
        enough = observer.work + _WORK_A_TURN
        while ways[way] and observer.work < enough:
            place, last = ways[way].popleft(), latest[way]
            for states in [*([last.plain_z[:-1]] if last else []), *starts]:
                z = np.append(shaken(states, randoms[way], _SHAKE), values[place])
                columns[place] = column = _column(observer, z)
                if column.end:
                    break
            latest[way] = column.end

    while any(ways):
        workers.map(walk, (0, 1))
        on_progress(len(columns))
    return [columns[place] for place in range(len(values))]


def _column(observer: Observer, z: Array) -> Column:
    seen, count = observer.look(z), len(observer.system.model.states)
    if seen.motion is Motion.WANDERS and (
        not seen.form.may_wander or is_creeping(seen.form, seen.leg)
    ):
        seen = observer.onward(seen, seen.steps_for(_SLOW_WORK))
    if seen.motion is Motion.REPEATS:
        stepper, steps = observer.stepper(seen.form).begin(seen.z), len(seen.leg.methods)
        stepper.advance(seen.steps, dense=False)
        seen = seen._replace(leg=stepper.advance(int(_LONGER * steps)))
        if not stepper.is_going:
            seen = observer.look(seen.z, form=seen.form)
        elif closest_return(seen.form, seen.leg, CLOSED).gap >= NEARLY_CLOSED:
            # Intermittent chaos repeats itself only for a while.
            seen = seen._replace(motion=Motion.WANDERS)
    if seen.motion.is_lost:
        return Column([np.empty(0)] * count, None, 0)
    form, leg = seen.form, seen.leg
    # Only the end is kept, since a thousand legs would fill the memory.
    end = seen._replace(leg=leg.last(_KEPT_STEPS))
    if seen.motion is Motion.RESTS:
        return Column(list(form.wrapped(form.model_states(leg.states[-1:])).T[:count]), end, 0)
    if form.is_map:
        shown = _MOST_MAXIMA if seen.motion is Motion.WANDERS else int(seen.closest.time)
        iterates = form.wrapped(form.model_states(leg.states[-shown:]))
        return Column(list(iterates.T), end, len(leg.methods))
    # An angle that goes round passes the top of its turn.
    last = np.where(form.domain.periods > 0, form.window[1], form.model_states(leg.states[-1]))
    times, states, which = leg.crossings(partial(falling_rates, form, seen.parameters), _ITERATIONS)
    is_late = times > leg.times[-1] - _PERIODS * seen.closest.time
    is_shown = is_late | (seen.motion is Motion.WANDERS)
    rows = form.wrapped(form.model_states(states))
    maxima = [rows[is_shown & (which == i), i][-_MOST_MAXIMA:] for i in range(count)]
    heights = [some if len(some) else last[[i]] for i, some in enumerate(maxima)]
    return Column(heights, end, len(leg.methods))


def largest_exponent(observer: Observer, column: Column) -> tuple[float, float]:
    """With its error. NaN where no attractor was reached."""
    if column.end is None:
        return np.nan, np.nan
    if column.end.motion is Motion.RESTS:
        values, errors = exponents_at_rest(observer.system, column.end.plain_z)
        return float(values[0]), float(errors[0])
    if column.end.motion is Motion.REPEATS and observer.system.has_trivial_multiplier:
        return 0.0, 0.0
    form, z, offsets = on_its_face(column.end)
    stepper, marks = observer.stepper(form, 1).begin(z, offsets=offsets), []
    for _ in range(_BLOCKS + 1):
        stepper.advance(column.steps // 2 + 1, dense=False)
        marks.append([stepper.time, stepper.stretching[0]])
    blocks = np.diff(marks, axis=0)
    (value,), (error,) = averaged(blocks[:, 1:], blocks[:, 0])
    return float(value), float(error)
