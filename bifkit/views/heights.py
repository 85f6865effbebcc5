"""The heights that stand for a solution in a diagram, and their curves along a family."""

from collections.abc import Iterator
from enum import Enum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bifkit.arrays import Array
from bifkit.cycles.collocation.orbit import Orbit
from bifkit.cycles.problem import problem_of
from bifkit.model.timing import DISCRETE
from bifkit.results.branch import Branch, Stretch
from bifkit.results.cycle import Cycle
from bifkit.results.diagram import Diagram
from bifkit.results.internals import junctions_of, node_of, traced_of
from bifkit.results.solutions import Solution
from bifkit.system.system import System
from bifkit.views.seams import Seams

# Samples along an arc, and in a mesh interval.
_ALONG_ARC, _IN_INTERVAL = 4, 32
# A rotation on the circle is drawn at so many times.
_TIMES_A_TURN = 8

# A value of the free parameter, and the cycle there with its system.
Sample = tuple[float, System, Orbit]


class Drawn(Enum):
    """By what a cycle is drawn, in the words of a legend."""

    ENVELOPE = "min, max"
    PEAK = "max"
    MAXIMA = "maxima"
    POINTS = "all points"
    ONCE_A_PERIOD = "once a forcing period"
    ONCE_A_TURN = "once a turn of another angle"
    EQUAL_TIMES = "at equal times"
    WHOLE_TURN = "the whole turn"

    @classmethod
    def of(cls, cycle: Cycle, state: str, maxima: bool = False) -> "Drawn":
        model = cycle.model
        if model.time == DISCRETE:
            return cls.POINTS
        if state not in (wound := [name for name, turns in cycle.winding.items() if turns]):
            return cls.MAXIMA if maxima else cls.PEAK if model.forcing_period else cls.ENVELOPE
        # An angle that winds has no extremes.
        if model.forcing_period:
            return cls.ONCE_A_PERIOD
        if len(wound) > 1:
            return cls.ONCE_A_TURN
        return cls.EQUAL_TIMES if len(model.states) == 1 else cls.WHOLE_TURN

    @property
    def is_by_points(self) -> bool:
        return self in (Drawn.POINTS, Drawn.ONCE_A_PERIOD, Drawn.ONCE_A_TURN, Drawn.EQUAL_TIMES)

    @property
    def has_many_curves(self) -> bool:
        return self.is_by_points or self is Drawn.MAXIMA


def first_cycles(diagram: Diagram) -> dict[str, Cycle]:
    """By the label of each family."""
    firsts = {branch.label: branch[0] for branch in diagram.branches if branch.kind == "cycle"}
    return {label: cycle for label, cycle in firsts.items() if isinstance(cycle, Cycle)}


def heights_of(solution: Solution, state: str) -> list[float]:
    """The last is the one to label."""
    if not isinstance(solution, Cycle):
        return [solution.state[state]]
    drawn, seams = Drawn.of(solution, state), Seams.of(solution.model, [state])
    heights = np.array([solution.min[state], solution.max[state]][drawn is Drawn.PEAK :])
    if drawn is Drawn.WHOLE_TURN:
        return heights.tolist()
    if drawn.is_by_points:
        problem = problem_of(node := node_of(solution))
        heights = _points(problem.system, problem.orbit(node.z), state)
    return sorted(seams.wrapped(heights[:, None])[:, 0].tolist())


def samples_along(branch: Branch, stretch: Stretch) -> Iterator[Sample]:
    first, last = junctions_of(stretch)
    arcs = traced_of(branch).arcs[first:last]
    places = [(arc, k / _ALONG_ARC) for arc in arcs for k in range(_ALONG_ARC)] + [(arcs[-1], 1.0)]
    for arc, share in places:
        problem, z = problem_of(arc.start), arc.guess(share) if arc.length else arc.start.z
        yield float(z[-1] * problem.system.scale[-1]), problem.system, problem.orbit(z)


def finely(system: System, orbit: Orbit) -> tuple[Array, Array]:
    """Times from 0 to the period, and all the model's states at them."""
    positions = np.arange(_IN_INTERVAL * len(orbit.steps) + 1) / _IN_INTERVAL
    times = np.interp(positions, np.arange(len(orbit.times)), orbit.times)
    points = np.vstack([orbit.at_positions(positions[:-1]), orbit.values[-1, -1]])
    return times, system.model_states(points)


def curves_of_points(branch: Branch, stretch: Stretch, state: str) -> tuple[Array, Array]:
    """The values of the parameter, and a row of heights for each point of the cycle."""
    values, rows, angles = [], list[Array](), Seams.of(branch.model, [state]).angles
    for value, system, orbit in samples_along(branch, stretch):
        points = _points(system, orbit, state)
        if rows:
            # Which point comes first can change along the family.
            orders = sliding_window_view(np.tile(points, 2), len(points))
            gaps = angles.short((orders - rows[-1])[..., None])
            points = orders[np.argmin(np.abs(gaps).max(axis=(1, 2)))]
        values.append(value)
        rows.append(points)
    return np.array(values), np.transpose(rows)


def _points(system: System, orbit: Orbit, state: str) -> Array:
    """For a flow, when a clock passes its seam; or at equal times from then, if it is the clock."""
    index = system.names.index(state)
    if system.is_map:
        return system.model_states(orbit.values[:, 0])[:, index]
    times, rows = finely(system, orbit)
    wound = {}
    for i in np.flatnonzero(system.domain.periods):
        turns = (rows[:, i] - system.window[0, i]) / system.domain.periods[i]
        if gain := round(turns[-1] - turns[0]):
            wound[i] = np.sign(gain) * turns
    # The clock is the last other angle that winds: the phase, if there is a forcing.
    clock = wound[max(wound, key=lambda i: (i != index, i))]
    seams = np.ceil(clock[0]) + np.arange(round(clock[-1] - clock[0]))
    wanted = np.interp(seams, np.maximum.accumulate(clock), times)
    if len(wound) == 1:
        wanted = wanted + orbit.period * (np.arange(_TIMES_A_TURN) + 0.5) / _TIMES_A_TURN
    return np.interp(wanted % orbit.period, times, rows[:, index])
