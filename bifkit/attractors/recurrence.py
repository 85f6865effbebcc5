"""Guesses at cycles of a given period, from where a trajectory nearly repeats itself.

Chaos passes close to each of the unstable cycles within it, which no trajectory settles on.
"""

from collections.abc import Iterator

import numpy as np

from bifkit.cycles.collocation.orbit import Orbit
from bifkit.cycles.from_trajectory import lap_along
from bifkit.equilibria.settling import Integration

_MOST_LAPS, _MOST_STEPS = 300, 30_000
_SAMPLES_A_LAP = 40
# Against the extent of the lap. From a wider gap Newton's method seldom closes it.
_WIDEST_GAP = 0.25
_MOST_GUESSES = 6


def close_returns(run: Integration, period: float) -> Iterator[Orbit]:
    """Stretches of this duration, in the coordinates of `run.form`, from the best closed on."""
    while not run.ended and run.steps_taken < _MOST_STEPS and run.times[-1] < _MOST_LAPS * period:
        run.advance()
    times, states = run.times, run.states
    samples = max(round(period), 1) if run.form.is_map else _SAMPLES_A_LAP
    spacing = 1.0 if run.form.is_map else period / samples
    grid = np.arange(0, min(times[-1], _MOST_LAPS * period), spacing)
    if len(grid) < 2 * samples:
        return
    course = np.array([np.interp(grid, times, values) for values in states.T])
    course = run.form.angles.embedded(course.T).T
    course /= np.ptp(course, axis=1, keepdims=True) + np.finfo(float).tiny
    laps = np.lib.stride_tricks.sliding_window_view(course, samples + 1, axis=1)
    gaps = np.abs(laps[..., -1] - laps[..., 0]).max(axis=0) / np.ptp(laps, axis=2).max(axis=0)
    gaps = np.nan_to_num(gaps, nan=np.inf)
    for _ in range(_MOST_GUESSES):
        if gaps[best := int(np.argmin(gaps))] > _WIDEST_GAP:
            return
        gaps[max(best - samples, 0) : best + samples] = np.inf
        began, ended = grid[best], grid[best] + period
        marks = np.concatenate([[began], times[(began < times) & (times < ended)], [ended]])
        if lap := lap_along(run.form, times, states, run.parameters, marks):
            yield lap
