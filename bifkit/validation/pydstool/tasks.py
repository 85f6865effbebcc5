"""What PyCont is told: the equations, the bounds, and one regular solution on each branch.

Its tolerances are absolute, so it gets states, parameters and time in units of their own size.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import symengine as se

from bifkit.arrays import Array
from bifkit.cycles.map_problem import map_problem_of
from bifkit.cycles.problem import orbit_of, problem_of
from bifkit.exploration.nodes import system_of
from bifkit.formulas.calculus import gradient
from bifkit.formulas.expression import Expression
from bifkit.model.model import symbolic
from bifkit.model.timing import DISCRETE
from bifkit.results.branch import Branch
from bifkit.results.diagram import Diagram
from bifkit.results.internals import traced_of
from bifkit.rounding import NEGLIGIBLE, TINY
from bifkit.system.system import System
from bifkit.validation.pydstool.writing import written

CURVE_TYPES = {"equilibrium": "EP-C", "LP": "LP-C", "H": "H-C2"}
# PyCont solves for a fixed point of the iterated map, which soon grows too steep for it.
LONGEST_PERIOD = 8
# A state that falls below this share of its greatest value is given as a logarithm.
_DEEP = 1e-6
# In PyCont's units: how far beyond a bound a point still counts, and how far its runs may go.
_ON_BOUND, _OVERRUN = 1e-7, 1e-6
# PyCont's mesh has this many intervals for each of ours, within these limits.
_FINER, _INTERVALS = 4, (80, 400)
# The least unit: of a logarithm, of a state against its size, and of a parameter against its range.
_LEAST_LOG_UNIT, _LEAST_STATE_UNIT, _LEAST_FREE_UNIT = 10.0, 1e-2, 1e-3
# PyCont may pass the angles that a branch covers by this share of a turn.
_BEYOND = 0.1
# Of a branch's extent. A solution any nearer to an end or a special point lies on it.
_CLEAR = 1e-6


@dataclass(frozen=True)
class Task:
    """`names` are the independent states and the free parameters, which PyCont has in `units`.

    `low` and `high` bound them in the user's units.
    """

    branch: Branch
    names: tuple[str, ...]
    units: Array
    low: Array
    high: Array
    time_unit: float
    content: Mapping[str, Any]

    def named(self, point: Sequence[float]) -> dict[str, float]:
        return dict(zip(self.names, (np.array(point) * self.units).tolist(), strict=True))

    def holds(self, point: Sequence[float]) -> bool:
        """Whether a point of PyCont's lies in the domain and the ranges, to rounding."""
        low, high = self.low / self.units - _ON_BOUND, self.high / self.units + _ON_BOUND
        return bool((low <= point).all() and (point <= high).all())

    def with_step(self, step: float) -> dict[str, Any]:
        return {**self.content, "label": self.branch.label, "step": step}


def system_in(diagram: Diagram, system: System) -> System:
    """With the equations and values that the diagram says it belongs to."""
    return replace(system, model=diagram.model, sides=())


def steps_on(branch: Branch) -> int:
    """On a branch of a map, the period."""
    return round(branch["period"][0]) if branch.kind == "cycle" else 1


def is_curve(diagram: Diagram, branch: Branch) -> bool:
    """Whether PyCont follows it as a curve of single points."""
    if diagram.model.time == DISCRETE:
        return steps_on(branch) <= LONGEST_PERIOD
    return branch.kind in CURVE_TYPES


def curve_task(diagram: Diagram, branch: Branch) -> Task:
    system = system_in(diagram, system_of(traced_of(branch).nodes[0]))
    names = _names(system)
    values = _values_on(branch, system)
    widths = system.plain_scale
    sizes = np.abs(values).max(axis=0)
    units = _power_of_two(np.where(sizes > NEGLIGIBLE * widths, np.minimum(sizes, widths), widths))
    units[system.n :] = widths[system.n :]
    low, high = system.box * widths
    # Bounds that bifkit chose stop nothing.
    chosen = np.append(system.domain.chosen[system.kept], np.zeros(len(system.ranges), bool))
    low = np.where(chosen, np.minimum(low, values.min(axis=0)), low)
    high = np.where(chosen, np.maximum(high, values.max(axis=0)), high)
    start = values[regular_index(branch)]
    for index in system.angles.indices:
        # A branch that goes round the circle would never end.
        period = system.model.angles[names[index]]
        reach = _BEYOND * period + np.ptp(np.unwrap(values[:, index], period=period))
        low[index], high[index] = start[index] - reach, start[index] + reach
    time_unit = 1.0 if system.is_map else _time_unit(system, start / widths)
    content, rates, symbols = _equations(system, (), units, time_unit)
    content |= {
        "type": "FP-C" if system.is_map else CURVE_TYPES[branch.kind],
        "jacobian": [[*map(written, gradient(rate, symbols))] for rate in rates],
        "start": (start / units).tolist(),
        "low": (low / units - _OVERRUN).tolist(),
        "high": (high / units + _OVERRUN).tolist(),
    }
    if system.is_map:
        content |= {
            "period": steps_on(branch),
            "turns": (system.domain.periods[system.kept] / units[: system.n]).tolist(),
        }
    return Task(branch, names, units, low, high, time_unit, content)


def _values_on(branch: Branch, system: System) -> Array:
    """A row for each solution. A cycle of a map is known by one of its points."""
    if branch.kind != "cycle":
        return np.array([branch[name] for name in _names(system)]).T
    points = [map_problem_of(node).points(node.z)[0] for node in traced_of(branch).nodes]
    return np.array(points) * system.plain_scale


def cycle_task(diagram: Diagram, branch: Branch) -> Task:
    index = regular_index(branch)
    nodes = traced_of(branch).nodes
    system, orbit = system_in(diagram, system_of(nodes[index])), orbit_of(nodes[index])
    names = _names(system)
    spans = [(branch.min[name].min(), branch.max[name].max()) for name in names[:-1]]
    logs = tuple(i for i in system.logs if spans[i][0] < _DEEP * spans[i][1])
    intervals = int(np.clip(_FINER * max(problem_of(n).intervals for n in nodes), *_INTERVALS))
    positions = np.linspace(0, len(orbit.steps), 4 * intervals + 1)
    times = np.interp(positions, np.arange(len(orbit.times)), orbit.times)
    own = orbit.at_positions(positions)
    states = system.to_plain(own) * system.plain_scale[:-1]
    states[:, list(logs)] = own[:, list(logs)]
    units = system.plain_scale.copy()
    for i, (least, greatest) in enumerate(spans):
        # A state may rest all along a family, and then its extent is only rounding.
        extent = max(greatest - least, _LEAST_STATE_UNIT * abs(greatest))
        if i in logs:
            units[i] = _power_of_two(max(np.ptp(states[:, i]), _LEAST_LOG_UNIT))
        elif extent > NEGLIGIBLE * units[i]:
            units[i] = _power_of_two(extent)
    units[-1] = _power_of_two(max(np.ptp(branch[names[-1]]), _LEAST_FREE_UNIT * units[-1]))
    time_unit = float(_power_of_two(2 * orbit.period))
    content = _equations(system, logs, units, time_unit)[0] | {
        "type": "LC-C",
        "start": (np.append(states[0], branch[names[-1]][index]) / units).tolist(),
        "cycle": np.vstack([times / time_unit, (states / units[:-1]).T]).tolist(),
        "intervals": intervals,
    }
    low, high = system.box * system.plain_scale
    return Task(branch, names, units, low, high, time_unit, content)


def regular_index(branch: Branch) -> int:
    """The solution that lies farthest, in the parameters, from the ends and the special points."""
    names = list(branch.ends[0].parameters)
    values = np.array([branch[name] for name in names]).T
    places = [end.parameters for end in branch.ends] + [p.parameters for p in branch.points]
    marks = np.array([[place[name] for name in names] for place in places])
    gaps = np.abs(values[:, None] - marks) / np.maximum(np.ptp(values, axis=0), TINY)
    clearance = gaps.max(axis=2).min(axis=1)
    return int(np.argmax(clearance)) if clearance.max() > _CLEAR else len(values) // 2


def _time_unit(system: System, z: Array) -> float:
    """From the geometric mean of the eigenvalues that are not zero."""
    speeds = np.abs(np.linalg.eigvals(np.nan_to_num(system.jacobian(z))))
    typical = system.typical_rates.max() or 1.0
    speeds = speeds[speeds > NEGLIGIBLE * max(speeds.max(), typical)]
    return float(_power_of_two(np.exp(-np.log(speeds if len(speeds) else typical).mean())))


def _names(system: System) -> tuple[str, ...]:
    return (*(system.model.states[index] for index in system.kept), *system.ranges)


def _power_of_two(size: Any) -> Any:
    return 2.0 ** np.round(np.log2(size))


def _equations(
    system: System, logs: tuple[int, ...], units: Array, time_unit: float
) -> tuple[dict[str, Any], list[Expression], list[Expression]]:
    """From the equations as written. PyDSTool reserves many names, and sorts the rest.

    For a map they are the next values.
    """
    model, n = system.model, system.n
    laws = tuple((law.index, law.coefficients) for law in system.laws)
    equations = symbolic(model).equations.eliminating(laws).logarithmic(logs, ())
    states = [se.Symbol(f"u{i:04d}") for i in range(n)]
    free = [se.Symbol(f"v{i}") for i in range(len(system.ranges))]
    scaled = [se.RealDouble(unit) * s for unit, s in zip(units, [*states, *free], strict=True)]
    parameters = {**symbolic(model).parameters, **dict(zip(system.ranges, scaled[n:], strict=True))}
    constants = [*(parameters[name] for name in model.parameters), *(w.total for w in system.laws)]
    values = dict(zip(equations.states, scaled, strict=False))
    values |= zip(equations.parameters, constants, strict=True)
    values |= dict.fromkeys(equations.offsets, 0)
    rates = [
        rate.xreplace(values) * se.RealDouble(time_unit / unit)
        for rate, unit in zip(equations.rates, units, strict=False)
    ]
    if system.is_map:
        rates = [change + state for change, state in zip(rates, states, strict=True)]
    names = {"states": [*map(str, states)], "free": [*map(str, free)]}
    return names | {"rates": [*map(written, rates)]}, rates, states
