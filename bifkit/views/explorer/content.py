"""The data of the page: the diagram, and frames at as many values of the parameter as fit."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from bifkit.analysis.preparation import prepare
from bifkit.analysis.progress import progress_bar
from bifkit.arrays import Array
from bifkit.errors import InputError
from bifkit.model.model import Model, formula_lines, is_stepwise
from bifkit.model.timing import DISCRETE
from bifkit.results.branch import Branch
from bifkit.results.diagram import Diagram
from bifkit.results.nouns import in_terms_for
from bifkit.rounding import NEGLIGIBLE
from bifkit.scales import Scale
from bifkit.text import assignments, remarks
from bifkit.views import style
from bifkit.views.explorer.frames import end_label, frame_at
from bifkit.views.explorer.packing import as_json, rounded, to_digits
from bifkit.views.field_grid import dimension_of, leading_states
from bifkit.views.figures.marks import marks_of
from bifkit.views.flow import Flow
from bifkit.views.limits import extremes
from bifkit.views.lines import lines_of
from bifkit.views.names import page_name
from bifkit.views.sentences import explanation, name_of, sentence_on

MOST_STATES = 12
_ROUND_VALUES = 100
_STOPS_ON_A_BRANCH = 16
# Over a smaller ratio, even steps serve a logarithmic axis too.
_WIDE = 10


@np.errstate(all="ignore")
def content_of(diagram: Diagram, state: str, room: int, is_log: bool) -> dict[str, Any]:
    """It takes at most `room` bytes as JSON."""
    if not diagram.branches:
        raise InputError("The diagram has no branch to explore. Widen the domain or the range.")
    model, ((parameter, (low, high)),) = diagram.model, diagram.ranges.items()
    window = _window(diagram)
    kept = leading_states(window, model.states.index(state))
    wanted = dict.fromkeys([model.states.index(state), *kept, *range(len(model.states))])
    shown = sorted(list(wanted)[:MOST_STATES])
    names = [model.states[i] for i in shown]
    notes = remarks(diagram.notes, diagram.warnings)
    if len(shown) < len(model.states):
        notes.append(f"The page holds {len(shown)} of the {len(model.states)} states.")
    content: dict[str, Any] = {
        "model": _equations(diagram),
        "source": model.source,
        "notes": notes,
        "parameter": page_name(parameter),
        "range": [low, high],
        "isLog": is_log,
        "start": min(max(model.parameters[parameter], low), high),
        "states": [page_name(name) for name in names],
        "isAngle": [name in model.angles for name in names],
        "state": names.index(state),
        "independent": [shown.index(i) for i in kept] if dimension_of(window) <= 2 else None,
        "isMap": model.time == DISCRETE,
        "isStepwise": is_stepwise(model),
        "nothing": in_terms_for(model, "The diagram has no equilibrium or cycle at this value."),
        "window": np.column_stack([window.low, window.high])[shown].tolist(),
        "heights": [_heights(diagram, name) for name in names],
        "lines": [_lines(diagram, name, is_log) for name in names],
        "marks": _marks(diagram, names),
        "style": _style(model),
        "frames": [],
    }
    needed = list(dict.fromkeys([*(mark["value"] for mark in content["marks"]), content["start"]]))
    values, frames = _frame_values(diagram, needed, Scale(low, high, is_log)), content["frames"]
    room -= len(as_json(content))
    with progress_bar("frames") as show:
        for value in values:
            frame = frame_at(diagram, value, window, shown, kept)
            if (room := room - len(as_json(frame)) - 1) < 0:
                break
            frames.append(frame)
            show(len(frames), len(values) - len(frames))
    if len(frames) < len(needed):
        raise InputError("This diagram is too large for a page of 10 MB. Narrow the range.")
    frames.sort(key=lambda frame: frame["value"])
    return content


def _equations(diagram: Diagram) -> list[str]:
    model = diagram.model
    fixed = {k: v for k, v in model.parameters.items() if k not in diagram.ranges}
    return [*formula_lines(model), assignments(fixed, most=len(fixed))]


def _heights(diagram: Diagram, state: str) -> list[float]:
    low, high = extremes(diagram, state)
    if diagram.model.forcing_period:
        # The least values of a response are not drawn.
        peaks = np.concatenate(
            [c[:, 1] for lines in lines_of(diagram, state) for c in lines.curves]
        )
        low = least if high - (least := np.nanmin(peaks)) > NEGLIGIBLE * (high - low) else low
    return [low - 0.1 * (high - low), high + 0.1 * (high - low)]


def _window(diagram: Diagram) -> Flow:
    """Room round every solution, so that the axes can stand still while the parameter moves."""
    system = replace(prepare(diagram.model, diagram.ranges), ranges={})
    low, high = spans = system.window.copy()
    for index, state in enumerate(diagram.model.states):
        if state not in diagram.model.angles:
            spans[:, index] = extremes(diagram, state)
    margin, domain = 0.25 * (high - low) * (system.domain.periods == 0), system.domain
    floor = np.where(domain.open[0], -np.inf, np.minimum(domain.low, low))
    ceiling = np.where(domain.open[1], np.inf, np.maximum(domain.high, high))
    return Flow(system, np.maximum(low - margin, floor), np.minimum(high + margin, ceiling))


def _lines(diagram: Diagram, state: str, is_log: bool) -> list[dict[str, Any]]:
    height = float(np.ptp(extremes(diagram, state)))
    return [
        {
            "words": words,
            "colour": colour,
            "stable": stretch.stable,
            "isFine": bool(drawn and drawn.has_many_curves),
            "x": to_digits(curve[:, 0]) if is_log else rounded(curve[:, 0]),
            "y": rounded(curve[:, 1], height),
        }
        for _, stretch, drawn, words, colour, _, curves, _ in lines_of(diagram, state, log_x=is_log)
        for curve in [_in_one(curves)]
    ]


def _in_one(curves: list[Array]) -> Array:
    """With a break between each two."""
    return np.vstack([row for curve in curves for row in (curve, curve[:1] * np.nan)])[:-1]


def _marks(diagram: Diagram, states: list[str]) -> list[dict[str, Any]]:
    marks = []
    for alike in zip(*(marks_of(diagram, state) for state in states), strict=True):
        kind, label, value, *_ = alike[0]
        low, high = diagram.ranges[diagram.free[0]]
        marks.append(
            {
                "kind": kind,
                "label": label,
                "name": name_of(diagram, diagram[label]) if label else style.POINT_STYLES[kind][0],
                "solution": label or end_label(alike[0].family),
                "value": min(max(value, low), high),
                "heights": [[float(y) for y in mark.ys] for mark in alike],
                "sentence": explanation(diagram, diagram[label]) if label else sentence_on(kind),
            }
        )
    return sorted(marks, key=lambda mark: mark["value"])


def _style(model: Model) -> dict[str, Any]:
    return {
        "branches": style.BRANCH_COLOURS,
        "points": style.point_styles(model),
        "equilibria": style.EQUILIBRIUM_STYLES,
        "nullclines": style.NULLCLINE_COLOURS,
        "separatrices": list(style.SEPARATRIX_STYLES.values()),
    }


def _frame_values(diagram: Diagram, needed: list[float], scale: Scale) -> list[float]:
    """The values for frames, with those first that could least be spared."""
    values, (low, high, _), grid = list(needed), scale, _round_values(scale)
    # Coarse before fine, so that a page which fills up is still evenly covered.
    order = sorted(range(len(grid)), key=lambda index: -(index & -index))
    for value in (low, high, *(grid[index] for index in order)):
        if low <= value <= high and _is_new(value, values, scale):
            values.append(value)
    # Narrow regimes and steep stretches fall between the round values.
    for first, last in pairwise(np.unique([low, high, *needed]).tolist()):
        if _is_new(last, [first], scale) and not any(first < v < last for v in values):
            values.append((first + last) / 2)
    for branch in diagram.branches:
        values += _stops_on(diagram, branch, values, scale)
    return values


def _round_values(scale: Scale) -> list[float]:
    if scale.is_log and scale.high > _WIDE * scale.low:
        return sorted({float(f"{value:.2g}") for value in scale.spaced(_ROUND_VALUES)})
    ticks = MaxNLocator(_ROUND_VALUES, steps=[1, 2, 5, 10]).tick_values(scale.low, scale.high)
    return [float(f"{tick:.13g}") for tick in ticks]


def _stops_on(diagram: Diagram, branch: Branch, values: list[float], scale: Scale) -> list[float]:
    """Values at which the branch has moved far in the picture since the last frame."""
    ((parameter, (low, high)),) = diagram.ranges.items()
    x = branch[parameter]
    heights = [
        np.clip(side[state], *ends) / np.ptp(ends)
        for state in diagram.model.states
        for ends in [extremes(diagram, state)]
        for side in (branch.min, branch.max)
    ]
    stops: list[float] = []
    travelled = 0.0
    for index, stride in enumerate(np.abs(np.diff(heights)).max(axis=0)):
        first, last = sorted(x[index : index + 2])
        travelled = 0.0 if any(first <= v <= last for v in values) else travelled + stride
        value = float(x[index + 1])
        is_new = _is_new(value, [*values, *stops], scale)
        if travelled > 1 / _STOPS_ON_A_BRANCH and is_new and low < value < high:
            stops.append(value)
            travelled = 0.0
    return stops


def _is_new(value: float, values: list[float], scale: Scale) -> bool:
    return bool(np.abs(scale.shares(values) - scale.shares(value)).min() > NEGLIGIBLE)
