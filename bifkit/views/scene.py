"""What a phase portrait shows, before anything is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bifkit.analysis.equilibria import equilibria_of
from bifkit.analysis.fixed_search import MOST_CYCLES, FixedSearch
from bifkit.analysis.preparation import prepare
from bifkit.analysis.simulate import Starts, checked_starts, simulate
from bifkit.arrays import Array
from bifkit.errors import InputError
from bifkit.exploration.options import Options
from bifkit.model.model import Model, check_model
from bifkit.model.values import real_number
from bifkit.results.cycle import Cycle
from bifkit.results.equilibrium import Equilibria
from bifkit.results.trajectory import Trajectory
from bifkit.rounding import NEGLIGIBLE
from bifkit.system.signs import kept_non_negative
from bifkit.text import assignments
from bifkit.views.field_grid import FieldGrid, leading_states
from bifkit.views.flow import Flow
from bifkit.views.names import chosen_states

# Enough to see a spiral wind in, and to see the shape of a chaotic attractor.
_PLANAR_LAPS, _SPATIAL_LAPS = 10, 60


@dataclass(frozen=True, eq=False)
class Scene:
    """`field` is None in a projection."""

    flow: Flow
    states: tuple[str, ...]
    field: FieldGrid | None
    equilibria: Equilibria
    cycles: tuple[Cycle, ...]
    trajectories: tuple[Trajectory, ...]
    warnings: tuple[str, ...]


@np.errstate(all="ignore")
def scene_of(
    model: Model,
    states: str | Sequence[str] | None,
    starts: Starts,
    duration: float | None,
    *,
    with_trajectory: bool = False,
) -> Scene:
    """With no start, one is chosen for a projection, for a duration, or `with_trajectory`."""
    names = None if states is None else chosen_states(check_model(model), states)
    begun = checked_starts(check_model(model), starts)
    duration = None if duration is None else real_number(duration, "the duration")
    system = prepare(model, {})
    flow = Flow(system, system.domain.low, system.domain.high)
    names = names or tuple(model.states[i] for i in leading_states(flow))
    if len(names) > 3 or (len(names) == 1 and system.n > 1):
        raise InputError(f"A portrait of this model shows two states or three, not {len(names)}.")
    rows = [flow.row(start) for start in begun]
    _check_totals(flow, rows)
    equilibria = equilibria_of(system)
    own = [flow.row(model.start)] if len(model.start) == len(model.states) else []
    search = FixedSearch(system, [system.scaled(e.state) for e in equilibria], Options.tolerance)
    cycles = search.cycles([flow.scaled(row) for row in rows + own])
    extremes = rows + [flow.row(end) for cycle in cycles for end in (cycle.min, cycle.max)]
    in_sight = [*extremes, *own, *(flow.row(equilibrium.state) for equilibrium in equilibria)]
    flow = _from_zero(_widened(flow, extremes), in_sight)
    field = FieldGrid.of(flow, [model.states.index(name) for name in names])
    if not rows and (field is None or duration is not None or with_trajectory):
        rows = own or _telling_starts(flow, equilibria)
    doubts = list(equilibria.warnings)
    if len(cycles) == MOST_CYCLES:
        doubts.append(f"The search stopped at {MOST_CYCLES} cycles. Narrow the domain.")
    trajectories = tuple(_trajectory(flow, row, duration) for row in rows)
    return Scene(flow, names, field, equilibria, tuple(cycles), trajectories, tuple(doubts))


def _widened(flow: Flow, rows: Sequence[Array]) -> Flow:
    """With a window that holds these states too."""
    low, high = np.min([flow.low, *rows], axis=0), np.max([flow.high, *rows], axis=0)
    margin = 0.05 * (high - low)
    low, high = low - margin * (low < flow.low), high + margin * (high > flow.high)
    return replace(flow, low=low, high=high)


def _from_zero(flow: Flow, in_sight: Sequence[Array]) -> Flow:
    """With no domain given, a model of populations is shown without negative ones."""
    system, rows = flow.system, np.array(in_sight)
    if system.laws or not in_sight or (rows < 0).any() or not rows.any(axis=0).all():
        return flow
    if not kept_non_negative(system).all():
        return flow
    return replace(flow, low=np.where(system.domain.open[0], 0.0, flow.low))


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


def _telling_starts(flow: Flow, equilibria: Equilibria) -> list[Array]:
    """Beside the equilibria that repel, those farthest from the faces first; or else anywhere."""
    unstable = [equilibrium for equilibrium in equilibria if not equilibrium.stable]
    unstable.sort(key=lambda equilibrium: list(equilibrium.state.values()).count(0.0))
    low, high = flow.system.box
    anywhere = flow.system.model_states(low + (high - low) * np.linspace(0.3, 0.4, len(low)))
    return [flow.beside(equilibrium) for equilibrium in unstable[:2]] or [anywhere]


def _trajectory(flow: Flow, start: Array, duration: float | None) -> Trajectory:
    if duration is None:
        path = flow.trace(start, _SPATIAL_LAPS if flow.system.n > 2 else _PLANAR_LAPS)
        duration = float(f"{path.times[-1] or flow.slow_time:.6g}")
    return simulate(flow.system.model, flow.system.named_states(start), duration)
