"""A frame: what the page shows at one value of the parameter."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.irregular import CHAOS, TORUS
from bifkit.errors import collected_warnings
from bifkit.model.model import Model, is_stepwise
from bifkit.results.cycle import Cycle, nontrivial_logarithms
from bifkit.results.diagram import Diagram
from bifkit.results.equilibrium import Equilibrium
from bifkit.results.nouns import noun_for, period_of, span_of, stability_word
from bifkit.results.solutions import Solution
from bifkit.rounding import LARGEST_LOGARITHM, NEGLIGIBLE
from bifkit.text import from_logarithm, number
from bifkit.views.explorer.packing import joined, rounded, thinned
from bifkit.views.field_grid import FieldGrid, dimension_of
from bifkit.views.flow import Flow
from bifkit.views.heights import heights_of
from bifkit.views.names import page_name
from bifkit.views.seams import Seams
from bifkit.views.steps import dots_of, graph_of, iterates
from bifkit.views.style import POINT_STYLES

_MOST_SOLUTIONS = 40
_IRREGULAR = {CHAOS: "a chaotic attractor", TORUS: "a torus"}
_MOST_RATES = 12
_PERIODS = 3
_LAPS, _CHAOTIC_LAPS, _SEPARATRIX_LAPS, _LAPS_A_PERIOD = 8, 36, 4, 40
_ARROWS = 14
# The iterates from a nearby start; and that start's distance from a rotation, in the window.
_STEPS, _CHAOTIC_STEPS, _NUDGE = 30, 120, 0.02
# These count as zero: a real part, in units of the slowest rate, and a multiplier's logarithm.
_CRITICAL_RATE, _CRITICAL_LOGARITHM = 1e-7, 1e-6
# Points to a curve, few so that many frames fit. A path beside an equilibrium has more each lap.
_ORBIT_POINTS, _BESIDE_ORBIT_POINTS, _PATH_POINTS, _POINTS_A_LAP = 250, 300, 140, 20
_LINE_POINTS, _SEPARATRIX_POINTS, _NULLCLINE_GRID = 241, 200, 91


def frame_at(
    diagram: Diagram, value: float, window: Flow, shown: list[int], axes: list[int]
) -> dict[str, Any]:
    """`shown` holds the model's indices of the states on offer, and `axes` those of the field."""
    (parameter,) = diagram.free
    model = diagram.model.with_parameters({parameter: value})
    flow = replace(window, system=replace(window.system, model=model))
    solutions, notes = _solutions_at(diagram, value, flow)
    others = [kind for r in diagram.regimes if r.low < value < r.high for kind in r.others]
    notes += [
        f"Some solutions here settle on {_IRREGULAR[kind]}, which lies on no branch."
        for kind in others
    ]
    may_be_chaos = flow.system.may_wander and (
        bool(others) or not any(s.stable for _, s in solutions)
    )
    laps = _CHAOTIC_LAPS if may_be_chaos else _LAPS
    frame = {
        "value": value,
        "notes": notes,
        "solutions": [_described(label, s, flow, shown, laps) for label, s in solutions],
    }
    if field := FieldGrid.of(flow, axes):
        equilibria = [s for _, s in solutions if isinstance(s, Equilibrium)]
        frame["field"] = _line(field) if flow.system.n == 1 else _plane(field, equilibria)
    elif is_stepwise(model) and dimension_of(flow) == 1:
        frame["field"] = {"graph": joined([graph_of(flow, axes[0], _LINE_POINTS)])}
    return frame


def _solutions_at(
    diagram: Diagram, value: float, flow: Flow
) -> tuple[list[tuple[str, Solution]], list[str]]:
    """Each with the label of its branch, or of the special point that it is."""
    (parameter,) = diagram.free
    found = [(p.label, p.solution) for p in diagram.points if p.parameters[parameter] == value]
    with collected_warnings() as notes:
        for branch in diagram.branches:
            for solution in branch.at(value):
                if not any(_same(flow, solution, other) for _, other in found):
                    found.append((branch.label, solution))
    for branch in diagram.branches:
        for index, end in zip((0, -1), branch.ends, strict=True):
            if end.reason in POINT_STYLES and end.parameters[parameter] == value:
                found.insert(0, (end_label(branch.label), branch[index]))
                notes.append(
                    f"The period is infinite here. The last cycle computed on {branch.label} "
                    "stands for the loop."
                )
    if len(found) > _MOST_SOLUTIONS:
        notes.append(f"Only {_MOST_SOLUTIONS} of the {len(found)} solutions here are shown.")
    return found[:_MOST_SOLUTIONS], notes


def end_label(family: str) -> str:
    return f"End of {family}"


def _extent(flow: Flow, solution: Solution) -> Array:
    ends = (solution.min, solution.max) if isinstance(solution, Cycle) else (solution.state,) * 2
    return np.array([flow.row(end) for end in ends])


def _same(flow: Flow, solution: Solution, other: Solution) -> bool:
    """Branches that meet in a point each hold a copy of it."""
    gaps = (_extent(flow, solution) - _extent(flow, other)) / flow.width
    return bool(np.abs(gaps).max() < NEGLIGIBLE)


def _described(
    label: str, solution: Solution, flow: Flow, shown: list[int], laps: int
) -> dict[str, Any]:
    low, high = _extent(flow, solution)[:, shown].tolist()
    about = {"label": label, "stable": solution.stable, "min": low, "max": high}
    names = [solution.model.states[i] for i in shown]
    about["heights"] = [[float(number(y, 6)) for y in heights_of(solution, k)] for k in names]
    if isinstance(solution, Cycle):
        about |= _cycle(solution, flow, shown)
    else:
        about |= _equilibrium(solution, flow, shown, laps)
    if is_stepwise(solution.model):
        about |= _dots(solution, flow, shown, _STEPS if laps == _LAPS else _CHAOTIC_STEPS)
    return about


def _dots(solution: Solution, flow: Flow, shown: list[int], steps: int) -> dict[str, Any]:
    """The solution, and one from a nearby start, at each step or once in each forcing period."""
    seams = _seams(solution.model, shown)
    own = dots_of(solution) if isinstance(solution, Cycle) else solution.state
    (run,) = iterates(flow, [_beside(solution, flow)], steps)
    tables = {"dots": np.column_stack(list(own.values())), "nearbyDots": run}
    dots: dict[str, Any] = {}
    for key, rows in tables.items():
        columns = seams.wrapped(np.column_stack([np.arange(len(rows)), rows[:, shown]])).T
        spans = [None, *flow.width[shown]]
        times, *states = map(rounded, columns, spans)
        dots[key] = {"times": times, "states": states}
    return dots


def _beside(solution: Solution, flow: Flow) -> Array:
    """For a cycle, in phase with it, so that the two time series can be compared."""
    if not isinstance(solution, Cycle):
        return flow.beside(solution)
    first, middle = flow.row(solution.state), (flow.low + flow.high) / 2
    towards = 0.1 * (flow.row(solution.mean) - first)
    if any(solution.winding.values()):
        towards = np.where(flow.is_angle, _NUDGE * flow.width, _NUDGE * (middle - first) + towards)
    return flow.row(flow.system.named_states(first + towards))


def _seams(model: Model, shown: list[int]) -> Seams:
    """For the time and the states on offer."""
    return Seams.of(model, [None, *(model.states[i] for i in shown)])


def _equilibrium(rest: Equilibrium, flow: Flow, shown: list[int], laps: int) -> dict[str, Any]:
    rates = list(rest.eigenvalues[:_MOST_RATES])
    if rest.type == "non-hyperbolic" and not rest.multipliers:
        # A rounding error must not put the critical eigenvalue on either side.
        noise = _CRITICAL_RATE / flow.slow_time
        rates = [complex(0, rate.imag) if abs(rate.real) < noise else rate for rate in rates]
    names = [rest.model.states[i] for i in shown]
    state = ", ".join(f"{page_name(name)} = {number(rest.state[name], 6)}" for name in names)
    noun = f" {noun_for(rest)}" if rest.type == "non-hyperbolic" else ""
    about = {
        "type": rest.type,
        "words": f"{rest.type}{noun}, with {state}.",
        "spectrum": [[rate.real, rate.imag, number(rate, 6)] for rate in rates],
    }
    if flow.system.is_map:
        return about
    path = flow.trace(flow.beside(rest), laps)
    return about | {"nearby": _curve(flow, shown, *path, _PATH_POINTS + _POINTS_A_LAP * laps)}


def _cycle(cycle: Cycle, flow: Flow, shown: list[int]) -> dict[str, Any]:
    pairs = list(zip(cycle.multipliers, cycle.log_multipliers, strict=True))[:_MOST_RATES]
    growths = np.abs(np.real(nontrivial_logarithms(cycle)))
    is_critical = not cycle.stable and growths.min(initial=np.inf) < _CRITICAL_LOGARITHM
    kind = f"{'non-hyperbolic' if is_critical else stability_word(cycle.stable)} {noun_for(cycle)}"
    names = [cycle.model.states[i] for i in shown]
    spans = ", ".join(f"{page_name(name)} from {span_of(cycle, name)}" for name in names)
    about = {
        "type": kind,
        "words": f"{kind} of period {period_of(cycle, 7)}, with {spans}.",
        "period": cycle.period,
        "laps": _PERIODS,
        "spectrum": [[m.real, m.imag, _multiplier(m, logarithm)] for m, logarithm in pairs],
    }
    if flow.system.is_map:
        return about
    laps = _LAPS_A_PERIOD * _PERIODS
    path = flow.trace(_beside(cycle, flow), laps, duration=_PERIODS * cycle.period)
    return about | {
        "orbit": _curve(flow, shown, cycle.times, flow.orbit(cycle), _ORBIT_POINTS),
        "nearby": _curve(flow, shown, *path, _BESIDE_ORBIT_POINTS),
    }


def _multiplier(value: complex, logarithm: complex) -> str:
    if abs(logarithm.real) < LARGEST_LOGARITHM:
        return number(value, 6)
    return ("-" if math.cos(logarithm.imag) < 0 else "") + from_logarithm(logarithm.real)


def _curve(flow: Flow, shown: list[int], times: Array, rows: Array, most: int) -> dict[str, Any]:
    curve = thinned(np.column_stack([times, rows[:, shown]]), most)
    columns = _seams(flow.system.model, shown).cut(curve).T
    return {"times": rounded(columns[0]), "states": [rounded(column) for column in columns[1:]]}


def _line(field: FieldGrid) -> dict[str, Any]:
    points = field.points(np.linspace(0, 1, _LINE_POINTS)[:, None])
    rates = field.rates(points)[:, 0]
    # A pole or a steep end must not coarsen the rest.
    usual = float(np.median(np.abs(np.nan_to_num(rates)))) or None
    return {"rate": [rounded(points[:, 0]), rounded(rates, usual)]}


def _plane(field: FieldGrid, equilibria: list[Equilibrium]) -> dict[str, Any]:
    flow = field.flow
    tails = field.mesh((np.arange(_ARROWS) + 0.5) / _ARROWS).reshape(-1, 2)
    headings = field.rates(tails) / flow.width[field.shown]
    degrees = np.degrees(np.arctan2(headings[:, 1], headings[:, 0])).tolist()
    arms: dict[bool, list[Array]] = {True: [], False: []}
    seams = Seams.of(flow.system.model, [flow.system.names[i] for i in field.shown])
    for saddle in (e for e in equilibria if e.type == "saddle"):
        for inward, path in flow.separatrices(saddle, _SEPARATRIX_LAPS):
            arm = thinned(path.states[:, field.shown], _SEPARATRIX_POINTS)
            arms[inward].append(seams.cut(arm))
    return {
        # Row by row over the window, as seen in a square.
        "headings": [round(angle) if math.isfinite(angle) else None for angle in degrees],
        "nullclines": [joined(field.nullclines(axis, _NULLCLINE_GRID)) for axis in (0, 1)],
        "separatrices": [joined(curves) for curves in arms.values()],
    }
