"""Pairing the special points that each side found."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from bifkit.results.diagram import Diagram
from bifkit.text import assignments
from bifkit.validation.certificate import certified
from bifkit.validation.pydstool.process import Run
from bifkit.validation.pydstool.rows import DIFFERS, ONLY_OURS, ONLY_THEIRS, Comparison, verdict_on
from bifkit.validation.pydstool.tasks import Task

# PyCont's first Lyapunov coefficient is wrong, and with it its GH points.
KINDS = ("LP", "BP", "H", "BT", "CP", "ZH")
# Shares of the range or the domain. At a fold the state is far less sharp than the parameter.
_PARAMETER_TOLERANCE = 1e-7
_STATE_TOLERANCE = 1e-4
_PAIRED = 1e-2


class Found(NamedTuple):
    """A point of PyCont's, with the label of the branch on which it met it."""

    branch: str
    kind: str
    values: Mapping[str, float]


def found_in(tasks: Sequence[Task], runs: Mapping[str, list[Run]]) -> list[Found]:
    return [
        Found(task.branch.label, kind, task.named(point))
        for task in tasks
        for run in runs[task.branch.label]
        for kind, point in run["points"]
        if task.holds(point)
    ]


def compare_points(diagram: Diagram, found: Sequence[Found]) -> Iterator[Comparison]:
    widths = {k: high - low for k, (low, high) in {**diagram.domain, **diagram.ranges}.items()}

    def gap(one: Mapping[str, float], other: Mapping[str, float]) -> float:
        return max(abs(value - other[name]) / widths[name] for name, value in one.items())

    ours = [point for point in diagram.points if point.kind in KINDS]
    places = {point.label: {**point.state, **point.parameters} for point in ours}
    # PyCont meets a point once on every branch through it, so several of its may pair with one.
    pairs: dict[str, list[Found]] = {point.label: [] for point in ours}
    strays: list[Found] = []
    for theirs in found:
        alike = [point.label for point in ours if point.kind == theirs.kind]
        distance, label = min(((gap(theirs.values, places[k]), k) for k in alike), default=(1, ""))
        (pairs[label] if distance < _PAIRED else strays).append(theirs)
    for point in ours:
        place, about = places[point.label], ("point", point.label, point.kind, "PyDSTool")
        best = min(pairs[point.label], key=lambda f: gap(f.values, place), default=None)
        if best is None:
            remark = "ball arithmetic proves that it is there" if certified(point)[0] else ""
            yield Comparison(*about, ONLY_OURS, remark, point.parameters)
            continue
        # PyCont's test for CP rests on coarse differences, and can fire again just beside one.
        apart = _PAIRED if point.kind == "CP" else _STATE_TOLERANCE
        strays += [f for f in pairs[point.label] if gap(f.values, best.values) > apart]
        theirs_at = {name: best.values[name] for name in point.parameters}
        difference = gap(theirs_at, place)
        verdict, remark = verdict_on(difference, _PARAMETER_TOLERANCE), ""
        if gap(best.values, place) > _STATE_TOLERANCE >= difference:
            verdict, remark = DIFFERS, f"PyDSTool has it at {assignments(best.values, 7)}"
        numbers = point.parameters, theirs_at, difference, _PARAMETER_TOLERANCE
        yield Comparison(*about, verdict, remark, *numbers)
    for index, (branch, kind, values) in enumerate(strays):
        earlier = (stray.values for stray in strays[:index] if stray.kind == kind)
        if not any(gap(other, values) < _STATE_TOLERANCE for other in earlier):
            state = {name: value for name, value in values.items() if name not in diagram.ranges}
            where = {name: values[name] for name in diagram.ranges}
            remark = f"on {branch}, at {assignments(state, 6)}"
            yield Comparison("point", branch, kind, "PyDSTool", ONLY_THEIRS, remark, None, where)
