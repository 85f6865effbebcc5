"""Pairing the special points that each side found."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bifkit.model.timing import DISCRETE
from bifkit.results.cycle import Cycle
from bifkit.results.diagram import Diagram
from bifkit.results.equilibrium import Equilibrium
from bifkit.results.point import SpecialPoint
from bifkit.text import assignments
from bifkit.validation.certificate import certified
from bifkit.validation.claims.turns import state_near
from bifkit.validation.pydstool.process import Run
from bifkit.validation.pydstool.rows import DIFFERS, ONLY_OURS, ONLY_THEIRS, Comparison, verdict_on
from bifkit.validation.pydstool.tasks import LONGEST_PERIOD, Task

# PyCont's first Lyapunov coefficient is wrong, and with it its GH points.
_KINDS = ("LP", "BP", "H", "BT", "CP", "ZH")
# In a map, by PyCont's name: ours on a fixed point, and on a cycle.
_IN_A_MAP = {"LPC": ("LP", "LPC"), "BP": ("BP", "BPC"), "PD": ("PD", "PD"), "NS": ("NS", "NS")}
# Shares of the range or the domain. At a fold the state is far less sharp than the parameter.
_PARAMETER_TOLERANCE = 1e-7
_STATE_TOLERANCE = 1e-4
_PAIRED = 1e-2

Values = Mapping[str, float]


class Found(NamedTuple):
    """A point of PyCont's, with the label of the branch on which it met it.

    `steps` is the period in a map, and None in a flow.
    """

    branch: str
    kind: str
    values: Values
    steps: int | None


def found_in(tasks: Sequence[Task], runs: Mapping[str, list[Run]]) -> list[Found]:
    found = []
    for task in tasks:
        steps = task.content.get("period")
        for kind, point in (point for run in runs[task.branch.label] for point in run["points"]):
            if task.holds(point):
                named = _IN_A_MAP[kind][steps > 1] if steps else kind
                found.append(Found(task.branch.label, named, task.named(point), steps))
    return found


def is_compared(point: SpecialPoint) -> bool:
    steps = _steps_of(point)
    return point.kind in _KINDS if steps is None else steps <= LONGEST_PERIOD


def _steps_of(point: SpecialPoint) -> int | None:
    return round(point.details.get("period", 1)) if point.model.time == DISCRETE else None


def place_near(solution: Equilibrium | Cycle, theirs: Values, units: Values) -> dict[str, float]:
    """Under their names. It is the nearest point of a map's cycle, with angles in their turn."""
    states = [solution.state]
    if isinstance(solution, Cycle):
        columns = solution(solution.times)
        states = [
            dict(zip(columns, row, strict=True))
            for row in np.transpose([*columns.values()]).tolist()
        ]
    places = ({**state_near(solution.model, s, theirs), **solution.parameters} for s in states)
    nearest = min(places, key=lambda place: _gap(theirs, place, units))
    return {name: nearest[name] for name in theirs}


def _gap(one: Values, other: Values, units: Values) -> float:
    return max(abs(value - other[name]) / units[name] for name, value in one.items())


def compare_points(
    diagram: Diagram, ours: Sequence[SpecialPoint], found: Sequence[Found]
) -> Iterator[Comparison]:
    widths = {k: high - low for k, (low, high) in {**diagram.domain, **diagram.ranges}.items()}

    def gap(one: Values, other: Values) -> float:
        return _gap(one, state_near(diagram.model, other, one), widths)

    def gap_to(point: SpecialPoint, theirs: Found) -> float:
        place = place_near(point.solution, theirs.values, widths)
        return gap(theirs.values, {**place, **point.parameters})

    def is_a_birth(theirs: Found) -> bool:
        """To PyCont, a doubled cycle branches or folds where it is born."""
        flips = (p for p in ours if p.kind == "PD" and theirs.steps == 2 * (_steps_of(p) or 0))
        return theirs.kind in ("BPC", "LPC") and any(gap_to(p, theirs) < _PAIRED for p in flips)

    # PyCont meets a point once on every branch through it, so several of its may pair with one.
    pairs: dict[str, list[Found]] = {point.label: [] for point in ours}
    strays: list[Found] = []
    for theirs in found:
        alike = (p for p in ours if (p.kind, _steps_of(p)) == (theirs.kind, theirs.steps))
        distance, label = min(((gap_to(p, theirs), p.label) for p in alike), default=(1, ""))
        if distance < _PAIRED:
            pairs[label].append(theirs)
        elif not is_a_birth(theirs):
            strays.append(theirs)
    for point in ours:
        about = "point", point.label, point.kind, "PyDSTool"
        best = min(pairs[point.label], key=lambda f: gap_to(point, f), default=None)
        if best is None:
            remark = "ball arithmetic proves that it is there" if certified(point)[0] else ""
            yield Comparison(*about, ONLY_OURS, remark, point.parameters)
            continue
        # PyCont's test for CP rests on coarse differences, and can fire again just beside one.
        apart = _PAIRED if point.kind == "CP" else _STATE_TOLERANCE
        strays += [
            f
            for f in pairs[point.label]
            if min(gap(f.values, best.values), gap_to(point, f)) > apart
        ]
        theirs_at = {name: best.values[name] for name in point.parameters}
        difference = _gap(theirs_at, point.parameters, widths)
        verdict, remark = verdict_on(difference, _PARAMETER_TOLERANCE), ""
        if gap_to(point, best) > _STATE_TOLERANCE >= difference:
            verdict, remark = DIFFERS, f"PyDSTool has it at {assignments(best.values, 7)}"
        numbers = point.parameters, theirs_at, difference, _PARAMETER_TOLERANCE
        yield Comparison(*about, verdict, remark, *numbers)
    for index, (branch, kind, values, _) in enumerate(strays):
        earlier = (stray.values for stray in strays[:index] if stray.kind == kind)
        if not any(gap(other, values) < _STATE_TOLERANCE for other in earlier):
            state = {name: value for name, value in values.items() if name not in diagram.ranges}
            where = {name: values[name] for name in diagram.ranges}
            remark = f"on {branch}, at {assignments(state, 6)}"
            yield Comparison("point", branch, kind, "PyDSTool", ONLY_THEIRS, remark, None, where)
