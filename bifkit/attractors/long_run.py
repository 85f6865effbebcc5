"""Running an irregular motion for long, to see whether it lasts and where it goes."""

from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.cloud import Cloud
from bifkit.attractors.observer import Observer, Sighting, has_settled
from bifkit.attractors.workers import Workers
from bifkit.stepping.leg import MOST_SCATTERED

# The work in steps, some 80,000 laps, for two runs of so many stretches each.
_WORK, _RUNS, _STRETCHES = 1.8e6, 2, 8
# Points are taken from this last share of a stretch. Two runs agree if this share of them does.
_SCATTERED, _AGREEING = 0.2, 0.4


class LongRun(NamedTuple):
    """Plain states scattered over the stretches, and the extremes of all the model's states."""

    has_settled: bool
    ends: list[Sighting]
    stretches: list[Array]
    lowest: Array
    highest: Array


class _Stretch(NamedTuple):
    end: Sighting
    points: Array
    extremes: Array


def long_run(workers: Workers, sighting: Sighting) -> LongRun:
    steps = sighting.steps_for(_WORK / _RUNS / _STRETCHES) + _STRETCHES

    def onward(observer: Observer, before: Sighting) -> _Stretch:
        form, stepper = before.form, observer.stepper(before.form).begin(before.z)
        passed = stepper.advance(int((1 - _SCATTERED) * steps), dense=False).states
        leg = stepper.advance(int(_SCATTERED * steps)) if stepper.is_going else before.leg
        points = leg.scattered(MOST_SCATTERED) if len(leg.methods) else passed
        # numpy reduces along a contiguous axis several times faster.
        rows = form.wrapped(form.model_states(np.vstack([passed, points]))).T.copy()
        end = observer.look(np.append(stepper.states, before.parameters), form=form)
        return _Stretch(end, form.placed(points), np.array([rows.min(axis=1), rows.max(axis=1)]))

    # Each begins at another point of the last leg, so that they part.
    ends = [sighting._replace(leg=sighting.leg.until(k / _RUNS)) for k in range(1, _RUNS + 1)]
    kept: list[list[_Stretch]] = []
    for _ in range(_STRETCHES):
        latest = workers.map(onward, ends)
        before, ends = ends, [stretch.end for stretch in latest]
        if any(map(has_settled, before, ends)):
            points = [stretch.points for stretches in kept[:-1] for stretch in stretches]
            first = sighting.form.placed(sighting.leg.scattered(MOST_SCATTERED))
            return LongRun(True, ends, [first, *points], *latest[0].extremes)
        kept.append(latest)
    # The first stretch may still be on its way, and the two may have reached different places.
    one, other = zip(*kept[1:], strict=True)
    agree = Cloud([stretch.points for stretch in one]).share_of(other[-1].points) > _AGREEING
    stretches = [stretch for pair in kept[1:] for stretch in pair[: _RUNS if agree else 1]]
    extremes = np.vstack([stretch.extremes for stretch in stretches])
    points = [stretch.points for stretch in stretches]
    return LongRun(
        False, ends[: _RUNS if agree else 1], points, extremes.min(axis=0), extremes.max(axis=0)
    )
