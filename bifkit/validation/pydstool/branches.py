"""Comparing PyCont's own steps with the diagram's solutions at the same parameter values."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.results.branch import Branch
from bifkit.results.diagram import Diagram
from bifkit.rounding import TINY
from bifkit.text import number
from bifkit.validation.pydstool.points import Values, place_near
from bifkit.validation.pydstool.process import Run
from bifkit.validation.pydstool.rows import NOT_COMPARED, ONLY_THEIRS, Comparison, verdict_on
from bifkit.validation.pydstool.tasks import Task

_STATE_TOLERANCE = 1e-7
_PERIOD_TOLERANCE = 1e-6
_MOST_EQUILIBRIA, _MOST_CYCLES = 40, 12
# Where a solution changes faster than this with the parameter, the parameter does not fix it.
_STEEPEST = 100
# A cycle smaller than this is an equilibrium to PyCont, with any period.
_SMALLEST_SPAN = 1e-3

_Matcher = Callable[[Any, Values], "_Match"]


class _Match(NamedTuple):
    difference: float
    ours: Values | None
    theirs: Values


class _Sample(NamedTuple):
    """A solution of PyCont's, with the free parameter at whose value it is compared."""

    name: str
    values: Values


def compare_curve(diagram: Diagram, task: Task, runs: Sequence[Run]) -> Comparison:
    samples = []
    for run in runs:
        rows = np.array(run["rows"]).reshape(-1, len(task.names))
        samples += [
            _Sample(task.names[column], task.named(row))
            for row, column in _steady(rows, len(diagram.ranges))
            if task.holds(row)
        ]
    units = dict(zip(task.names, task.units.tolist(), strict=True))

    def match(solution: Any, theirs: Values) -> _Match:
        ours = place_near(solution, theirs, units)
        return _Match(max(abs(ours[k] - theirs[k]) / units[k] for k in ours), ours, theirs)

    row = _compare(diagram, task, _spread(samples, _MOST_EQUILIBRIA), match, _STATE_TOLERANCE)
    if samples and any(run["end"] in ("stuck", "steps") for run in runs):
        return replace(row, remark=f"{row.remark}; PyCont stopped before it reached a bound")
    return row


def compare_cycles(diagram: Diagram, task: Task, runs: Sequence[Run]) -> Comparison:
    name, unit, samples = task.names[-1], float(task.units[-1]), []
    longest = task.branch["period"].max() / task.time_unit
    low, high = task.low[-1] / unit, task.high[-1] / unit
    for run in runs:
        values, periods, spans = np.array(run["rows"]).reshape(-1, 3).T
        inside = (low <= values) & (values <= high) & (periods > 0) & (periods < 2 * longest)
        kept = np.logical_and.accumulate(inside & (spans > _SMALLEST_SPAN))
        rows = np.column_stack([spans[kept], np.log(periods[kept]), values[kept]])
        samples += [
            _Sample(name, {name: value * unit, "period": math.exp(logarithm) * task.time_unit})
            for (_, logarithm, value), _ in _steady(rows, 1)
        ]

    def match(cycle: Any, theirs: Values) -> _Match:
        ours = {**cycle.parameters, "period": cycle.period}
        return _Match(abs(theirs["period"] / cycle.period - 1), ours, theirs)

    return _compare(diagram, task, _spread(samples, _MOST_CYCLES), match, _PERIOD_TOLERANCE)


def _steady(rows: Array, free: int) -> Iterator[tuple[list[float], int]]:
    """The rows across which one of the last `free` columns moves steadily, with that column."""
    strides = np.diff(rows, axis=0)
    lengths = np.maximum(np.abs(strides).max(axis=1, initial=0.0), TINY)
    slopes = strides[:, -free:] / lengths[:, None]
    for row, before, after in zip(rows[1:], slopes, slopes[1:], strict=False):
        pace = np.minimum(abs(before), abs(after)) * (before * after > 0)
        if pace.max() > 1 / _STEEPEST:
            yield row.tolist(), int(np.argmax(pace)) - free


def _spread(samples: list[_Sample], most: int) -> list[_Sample]:
    indices = np.linspace(0, len(samples) - 1, min(most, len(samples))).round().astype(int)
    return [samples[index] for index in indices]


def _compare(
    diagram: Diagram, task: Task, samples: list[_Sample], match: _Matcher, tolerance: float
) -> Comparison:
    branch = task.branch
    about = "branch", branch.label, branch.kind, "PyDSTool"
    if not samples:
        return Comparison(*about, NOT_COMPARED, "PyCont gave no solution that a parameter fixes")

    def nearest(sample: _Sample) -> _Match:
        best = _Match(math.inf, None, sample.values)
        for solution in _solutions(diagram, branch, sample):
            best = min(best, match(solution, sample.values), key=lambda m: m.difference)
            if best.difference <= tolerance:
                break
        return best

    difference, ours, theirs = max(map(nearest, samples), key=lambda m: m.difference)
    name = diagram.free[0]
    values = [sample.values[name] for sample in samples]
    span = f"{name} from {number(min(values), 4)} to {number(max(values), 4)}"
    if ours is None:
        return Comparison(*about, ONLY_THEIRS, f"among {len(samples)} for {span}", None, theirs)
    verdict, remark = verdict_on(difference, tolerance), f"worst of {len(samples)} for {span}"
    return Comparison(*about, verdict, remark, ours, theirs, difference, tolerance)


def _solutions(diagram: Diagram, branch: Branch, sample: _Sample) -> Iterator[Any]:
    """The branch's own first. PyCont may run on through a special point onto another."""
    low, high = diagram.ranges[sample.name]
    value = min(max(sample.values[sample.name], low), high)
    others = [b for b in diagram.branches if b.kind == branch.kind and b is not branch]
    for candidate in (branch, *others):
        yield from candidate.at({sample.name: value} if len(diagram.ranges) > 1 else value)
