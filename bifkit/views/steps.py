"""Models that are seen in steps: a map, and a forced model once in each period of its forcing."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from bifkit.arrays import Array
from bifkit.model.model import Model
from bifkit.results.cycle import Cycle
from bifkit.results.trajectory import Trajectory
from bifkit.rounding import NEGLIGIBLE
from bifkit.stepping.simulation import logarithmic_start
from bifkit.stepping.stepper import Stepper
from bifkit.views.flow import TOLERANCE, Flow
from bifkit.views.seams import Seams

# A forcing period that takes more steps than this ends the run.
_STEPS_A_PERIOD = 20_000
# A graph breaks where it jumps by this share of the window from one sample to the next.
_JUMP = 0.3


def step_of(model: Model) -> float:
    """The time from one dot to the next."""
    return model.evaluate(model.forcing_period) if model.forcing_period else 1.0


def steps_in(cycle: Cycle) -> int:
    return round(cycle.period / step_of(cycle.model))


def dots_of(solution: Cycle | Trajectory) -> Mapping[str, Array]:
    step = step_of(solution.model)
    if isinstance(solution, Cycle):
        return solution(step * np.arange(steps_in(solution)))
    end = solution.times[-1]
    times = step * np.arange(int(abs(end) / step + NEGLIGIBLE) + 1)
    return solution(np.sign(end) * np.minimum(times, abs(end)))


def iterates(flow: Flow, starts: Iterable[Array], count: int) -> Iterator[Array]:
    """For each start, its row and one for each step, until it strays far from the window."""
    for rows in _runs(flow, starts, count):
        is_near = np.logical_and.accumulate(flow.is_near(rows[1:]))
        yield rows[: 1 + np.count_nonzero(is_near)]


def graph_of(flow: Flow, state: int, count: int) -> Array:
    """The next value against the present one, where this state determines the others."""
    system, values = flow.system, np.linspace(flow.low[state], flow.high[state], count)
    matrix, offset = system.lift
    z = np.zeros((count, system.n))
    z[:, 0] = (values - offset[state]) / matrix[state, 0]
    runs = _runs(flow, system.model_states(z), 1)
    images = [rows[1, state] if len(rows) > 1 else np.nan for rows in runs]
    seams = Seams.of(system.model, [None, system.names[state]])
    graph = seams.cut(np.column_stack([values, images]))
    (jumps,) = np.nonzero(np.abs(np.diff(graph[:, 1])) > _JUMP * flow.width[state])
    return np.insert(graph, jumps + 1, np.nan, axis=0)


def cobweb(values: Array) -> Array:
    """From the diagonal up to each next value, and across to the diagonal again."""
    doubled = np.repeat(values, 2)
    return np.column_stack([doubled[:-1], doubled[1:]])


def _runs(flow: Flow, starts: Iterable[Array], count: int) -> Iterator[Array]:
    system, step = flow.system, step_of(flow.system.model)
    steppers: dict[tuple[int, ...], Stepper] = {}
    for start in starts:
        form, z = system, flow.scaled(start)
        if system.is_forced:
            form, z = logarithmic_start(system, z, flow.faces)
        if form.logs not in steppers:
            steppers[form.logs] = Stepper(form, TOLERANCE)
        stepper = steppers[form.logs].begin(z)
        if system.is_map:
            yield form.model_states(stepper.advance(count).states)
        else:
            yield form.model_states(np.array([z, *_once_a_period(stepper, step, count)]))


def _once_a_period(stepper: Stepper, period: float, count: int) -> Iterator[Array]:
    for lap in range(1, count + 1):
        stepper.head_for(lap * period)
        stepper.advance(_STEPS_A_PERIOD, dense=False)
        if stepper.is_going or stepper.has_failed:
            return
        yield stepper.states
