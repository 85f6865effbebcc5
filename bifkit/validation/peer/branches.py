"""Comparing PyCont's own steps with the diagram's solutions at the same parameter values."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.diagram.branch import Branch
from bifkit.diagram.diagram import Diagram
from bifkit.text import number
from bifkit.validation.peer.process import Run
from bifkit.validation.peer.rows import NOT_COMPARED, ONLY_THEIRS, Comparison, verdict_on
from bifkit.validation.peer.tasks import Task

_STATE_TOLERANCE = 1e-7
_PERIOD_TOLERANCE = 1e-6
_MOST_EQUILIBRIA, _MOST_CYCLES = 40, 12
# Where a solution changes faster than this with the parameter, the parameter does not fix it.
_STEEPEST = 100
# A cycle smaller than this is an equilibrium to PyCont, with any period.
_SMALLEST_SPAN = 1e-3

Values = Mapping[str, float]


class _Match(NamedTuple):
    difference: float
    ours: Values | None
    theirs: Values


def compare_curve(diagram: Diagram, task: Task, runs: Sequence[Run]) -> Comparison:
    samples = []
    for run in runs:
        rows = np.array(run["rows"]).reshape(-1, len(task.names))
        samples += [task.named(row) for row in _gentle(rows, -1) if task.holds(row)]
    units = dict(zip(task.names, task.units.tolist(), strict=True))

    def match(solution: Any, theirs: Values) -> _Match:
        ours = {name: {**solution.state, **solution.parameters}[name] for name in theirs}
        return _Match(max(abs(ours[k] - theirs[k]) / units[k] for k in ours), ours, theirs)

    ends = {run["end"] for run in runs}
    short = "; PyCont stopped short of the branch's end" if ends & {"stuck", "steps"} else ""
    return _compare(
        diagram, task, _spread(samples, _MOST_EQUILIBRIA), match, _STATE_TOLERANCE, short
    )


def compare_cycles(diagram: Diagram, task: Task, runs: Sequence[Run]) -> Comparison:
    name, samples = task.names[-1], []
    longest = task.branch["period"].max() / task.time_unit
    low, high = (end[-1] / task.units[-1] for end in (task.low, task.high))
    for run in runs:
        values, periods, spans = np.array(run["rows"]).reshape(-1, 3).T
        inside = (low <= values) & (values <= high) & (periods > 0) & (periods < 2 * longest)
        kept = np.logical_and.accumulate(inside & (spans > _SMALLEST_SPAN))
        rows = np.column_stack([values[kept], np.log(periods[kept]), spans[kept]])
        samples += [
            {name: value * task.units[-1], "period": math.exp(logarithm) * task.time_unit}
            for value, logarithm, _ in _gentle(rows, 0).tolist()
        ]

    def match(cycle: Any, theirs: Values) -> _Match:
        ours = {**cycle.parameters, "period": cycle.period}
        return _Match(abs(theirs["period"] / cycle.period - 1), ours, theirs)

    return _compare(diagram, task, _spread(samples, _MOST_CYCLES), match, _PERIOD_TOLERANCE)


def _gentle(rows: Array, column: int) -> Array:
    """The rows on both sides of which the parameter in this column moves steadily."""
    strides = np.diff(rows, axis=0)
    slopes = strides[:, column] / np.maximum(np.abs(strides).max(axis=1, initial=0.0), 1e-300)
    before, after = slopes[:-1], slopes[1:]
    return rows[1:-1][(before * after > 0) & (np.minimum(abs(before), abs(after)) > 1 / _STEEPEST)]


def _spread(samples: Sequence[Values], most: int) -> list[Values]:
    indices = np.linspace(0, len(samples) - 1, min(most, len(samples))).round().astype(int)
    return [samples[index] for index in indices]


def _compare(
    diagram: Diagram,
    task: Task,
    samples: list[Values],
    match: Callable[[Any, Values], _Match],
    tolerance: float,
    addition: str = "",
) -> Comparison:
    branch, name = task.branch, task.names[-1]
    about = "branch", branch.label, branch.kind, "PyDSTool"
    if not samples:
        return Comparison(*about, NOT_COMPARED, "PyCont gave no solution that the parameter fixes")

    def nearest(theirs: Values) -> _Match:
        best = _Match(math.inf, None, theirs)
        for solution in _solutions(diagram, branch, name, theirs[name]):
            best = min(best, match(solution, theirs), key=lambda m: m.difference)
            if best.difference <= tolerance:
                break
        return best

    difference, ours, theirs = max(map(nearest, samples), key=lambda m: m.difference)
    values = [sample[name] for sample in samples]
    remark = f"worst of {len(samples)} for {name} from {number(min(values), 4)}"
    remark += f" to {number(max(values), 4)}{addition}"
    if ours is None:
        return Comparison(*about, ONLY_THEIRS, remark, None, theirs)
    verdict = verdict_on(difference, tolerance)
    return Comparison(*about, verdict, remark, ours, theirs, difference, tolerance)


def _solutions(diagram: Diagram, branch: Branch, name: str, value: float) -> Iterator[Any]:
    """The branch's own first. PyCont may run on through a special point onto another."""
    low, high = diagram.ranges[name]
    others = [b for b in diagram.branches if b.kind == branch.kind and b is not branch]
    for candidate in (branch, *others):
        yield from candidate.at(min(max(value, low), high))
