"""What a phase portrait shows, before anything is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, islice
from typing import Any

import numpy as np

from bifkit.analysis.equilibria import equilibria_of
from bifkit.analysis.fixed_search import MOST_CYCLES, FixedSearch
from bifkit.analysis.preparation import prepare
from bifkit.analysis.simulate import Starts, checked_starts, simulate
from bifkit.arrays import Array
from bifkit.attractors.starts import evenly
from bifkit.errors import InputError
from bifkit.exploration.options import Options
from bifkit.model.model import Model, check_is_ode, check_model, is_stepwise
from bifkit.model.operators import Extension
from bifkit.model.values import real_number
from bifkit.results.cycle import Cycle
from bifkit.results.equilibrium import Equilibria
from bifkit.results.trajectory import Trajectory
from bifkit.rounding import NEGLIGIBLE
from bifkit.sampling import fixed_random
from bifkit.scales import LINEAR, Log
from bifkit.stepping.right_hand_side import affordable
from bifkit.text import assignments
from bifkit.views.field_grid import FieldGrid, dimension_of, is_whole_space, leading_states
from bifkit.views.flow import Flow
from bifkit.views.names import chosen_states
from bifkit.views.seams import Seams
from bifkit.views.steps import iterates, step_of
from bifkit.views.window import above_zero, closed_in, from_zero, widened

# Enough to see a spiral wind in, and to see the shape of a chaotic attractor.
_PLANAR_LAPS, _SPATIAL_LAPS = 10, 60
# So many trajectories are drawn unasked, out of so many that are tried.
_AUTOMATIC, _MOST_TRIED = 2, 6
# Steps of a map or forcing periods: in a cobweb or against time, and as dots.
_FEW_STEPS, _MANY_STEPS = 50, 300
# The background: its starts, the steps of a map and of a forced model, and the share left out.
_SCATTERED_STARTS, _MAP_STEPS, _FORCED_STEPS, _TRANSIENT = 40, 1000, 250, 0.3
# It has that many starts if a step costs no more than this.
_CHEAP_STEP = 8


@dataclass(frozen=True, eq=False)
class Scene:
    """Only a flow that is seen whole has a `field`.

    For a map or a forced model, the `background` has the later rows from scattered starts.
    """

    flow: Flow
    states: tuple[str, ...]
    is_whole: bool
    field: FieldGrid | None
    background: Array
    equilibria: Equilibria
    cycles: tuple[Cycle, ...]
    trajectories: tuple[Trajectory, ...]
    warnings: tuple[str, ...]
    log: Log

    @property
    def model(self) -> Model:
        return self.flow.system.model

    @property
    def shown(self) -> list[int]:
        return [self.model.states.index(name) for name in self.states]

    @property
    def delay(self) -> str | None:
        """Of the past value on the second axis, for a delay equation with one state."""
        return (
            self.model.delays[0] if self.flow.system.has_delays and len(self.states) == 1 else None
        )

    @property
    def is_on_a_line(self) -> bool:
        return len(self.states) == 1 and not (self.delay or is_stepwise(self.model))

    def curve(self, solution: Cycle | Trajectory) -> Array:
        """Its `columns`, cut where an angle wraps."""
        columns = self.columns(
            solution(solution.times) if isinstance(solution, Cycle) else solution.states
        )
        if self.delay:
            earlier = solution.times - self.model.evaluate(self.delay)
            earlier = earlier if isinstance(solution, Cycle) else np.maximum(earlier, 0.0)
            columns[:, 1] = solution(earlier)[self.states[0]]
        return self.seams.cut(columns)

    def columns(self, values: Mapping[str, Any]) -> Array:
        """One for each axis. The second is zero on the phase line, and the same in a cobweb."""
        first, *others = (values[name] for name in self.states)
        return np.column_stack(
            [first, *(others or [np.zeros_like(first) if self.is_on_a_line else first])]
        )

    @property
    def seams(self) -> Seams:
        """For the `columns`."""
        names: list[str | None] = [*self.states, None if self.is_on_a_line else self.states[0]]
        return Seams.of(self.model, names[: max(2, len(self.states))])


@np.errstate(all="ignore")
def scene_of(
    model: Model,
    states: str | Sequence[str] | None,
    starts: Starts,
    duration: float | None,
    *,
    with_trajectory: bool = False,
    log: Log = LINEAR,
) -> Scene:
    """With no start, one is chosen for a projection, a cobweb, a duration, or `with_trajectory`."""
    names = None if states is None else chosen_states(check_model(model), states)
    begun = checked_starts(check_model(model), starts)
    duration = None if duration is None else real_number(duration, "the duration")
    system = prepare(model, {})
    if system.extension is Extension.DIFFUSION:
        check_is_ode(model, "A phase portrait")
    flow = Flow.over_domain(system)
    names = names or tuple(model.states[i] for i in leading_states(flow))
    if len(names) > 3 or (len(names) == 1 and dimension_of(flow) > 1):
        raise InputError(f"A portrait of this model shows two states or three, not {len(names)}.")
    if any(log) and len(names) != 2:
        raise InputError(f"Logarithmic axes need a portrait in two states, not {len(names)}.")
    rows = [flow.row(start) for start in begun]
    _check_totals(flow, rows)
    equilibria = equilibria_of(system)
    own = [flow.row(model.start)] if len(model.start) == len(model.states) else []
    search = FixedSearch(system, [system.scaled(e.state) for e in equilibria], Options.tolerance)
    cycles = search.cycles([flow.scaled(row) for row in rows + own])
    extremes = rows + [flow.row(end) for cycle in cycles for end in (cycle.min, cycle.max)]
    in_sight = [*extremes, *own, *(flow.row(equilibrium.state) for equilibrium in equilibria)]
    flow = from_zero(widened(flow, extremes), in_sight)
    shown = [model.states.index(name) for name in names]
    has_field, is_whole = FieldGrid.of(flow, shown) is not None, is_whole_space(flow, shown)
    is_cobweb = is_stepwise(model) and len(names) == 1
    has_background = is_stepwise(model) and not is_cobweb
    background = _background(flow) if has_background else np.empty((0, len(system.names)))
    if not rows and (not (has_field or len(background)) or duration is not None or with_trajectory):
        rows = _automatic_starts(flow, own, equilibria)[: 1 if is_cobweb else None]
    doubts = list(equilibria.warnings)
    if len(cycles) == MOST_CYCLES:
        doubts.append(f"The search stopped at {MOST_CYCLES} cycles. Narrow the domain.")
    steps = _FEW_STEPS if is_cobweb or with_trajectory else _MANY_STEPS
    trajectories = tuple(_trajectory(flow, row, duration, steps) for row in rows)
    in_sight += [row for run in trajectories for row in _rows_of(flow, run)]
    if has_field:
        flow = closed_in(flow, in_sight, has_cycles=bool(cycles))
    flow = above_zero(flow, list(compress(shown, log)), [*in_sight, *background])
    solutions = equilibria, tuple(cycles), trajectories
    field = FieldGrid.of(flow, shown, log)
    return Scene(flow, names, is_whole, field, background, *solutions, tuple(doubts), log)


def _rows_of(flow: Flow, trajectory: Trajectory) -> list[Array]:
    """Its least and its greatest states."""
    columns = trajectory.states.items()
    return [flow.row({name: extreme(x) for name, x in columns}) for extreme in (np.min, np.max)]


def _background(flow: Flow) -> Array:
    system = flow.system
    count = max(1, affordable(_SCATTERED_STARTS, system, _CHEAP_STEP))
    starts = evenly(system, count, fixed_random())
    starts = starts if system.start is None else np.vstack([starts, system.start])
    steps = _MAP_STEPS if system.is_map else _FORCED_STEPS
    runs = iterates(flow, system.model_states(starts), steps)
    return np.vstack([rows[int(_TRANSIENT * steps) :] for rows in runs])


def _check_totals(flow: Flow, rows: list[Array]) -> None:
    """The equilibria and the flow that are drawn hold for one value of each conserved total."""
    for row in rows:
        implied = flow.system.model_states(flow.scaled(row))
        if (np.abs(implied - row) > NEGLIGIBLE * flow.width).any():
            raise InputError(
                f"The start {assignments(flow.system.named_states(row))} changes a total that the "
                f"model conserves. Start from {assignments(flow.system.named_states(implied))}, or "
                "change the model's own start."
            )


def _automatic_starts(flow: Flow, own: list[Array], equilibria: Equilibria) -> list[Array]:
    """The model's own, or else some of ours. One that runs off would flatten any that stay."""
    telling = _telling_starts(flow, equilibria)
    if is_stepwise(flow.system.model):
        return own or telling[:_AUTOMATIC]
    for starts in (own, telling):
        lasting = (start for start in starts if flow.lasting(start, _laps(flow)))
        if kept := list(islice(lasting, _AUTOMATIC)):
            return kept
    return own or telling[:_AUTOMATIC]


def _laps(flow: Flow) -> int:
    return _SPATIAL_LAPS if flow.system.may_double else _PLANAR_LAPS


def _telling_starts(flow: Flow, equilibria: Equilibria) -> list[Array]:
    """Beside the equilibria that repel, those farthest from the faces first; or else anywhere."""
    unstable = [equilibrium for equilibrium in equilibria if not equilibrium.stable]
    unstable.sort(key=lambda equilibrium: list(equilibrium.state.values()).count(0.0))
    low, high = flow.system.box
    anywhere = flow.system.model_states(low + (high - low) * np.linspace(0.3, 0.4, len(low)))
    return [flow.beside(equilibrium) for equilibrium in unstable[:_MOST_TRIED]] or [anywhere]


def _trajectory(flow: Flow, start: Array, duration: float | None, steps: int) -> Trajectory:
    if duration is None and is_stepwise(flow.system.model):
        (rows,) = iterates(flow, [flow.row(flow.system.named_states(start))], steps)
        duration = max(len(rows) - 1, 1) * step_of(flow.system.model)
    elif duration is None:
        path = flow.lasting(start, _laps(flow)) or flow.trace(start, _laps(flow))
        duration = float(f"{path.times[-1] or flow.slow_time:.6g}")
    return simulate(flow.system.model, flow.system.named_states(start), duration)
