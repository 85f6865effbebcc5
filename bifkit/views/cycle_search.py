"""The limit cycles of a model at fixed parameters, for its portrait."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import symengine as se

from bifkit.arrays import Array, fixed_random
from bifkit.cycles.attractors import attracting_cycle
from bifkit.cycles.cycle import Cycle, cycle_at
from bifkit.diagram.options import Options
from bifkit.equilibria.equilibrium import Equilibrium
from bifkit.frozen import FrozenDict
from bifkit.model.domain import uniform_samples
from bifkit.model.equations import Equations
from bifkit.model.model import Model
from bifkit.model.simulation import logarithmic_start
from bifkit.model.system import System
from bifkit.views.flow import Flow

MOST_CYCLES = 20
_MOST_STEPS = 5000
_MOST_CENTRES = 8

# A start, and whether to run backwards from it.
_Trial = tuple[Array, bool]


def find_cycles(flow: Flow, equilibria: Sequence[Equilibrium], starts: list[Array]) -> list[Cycle]:
    """Stable cycles; in the plane also unstable ones, which attract in reversed time.

    Each is approached by integration and then solved by collocation.
    """
    if flow.system.n < 2:
        return []
    system, value = _with_free_parameter(flow.system)
    planar = system.n == 2
    trials = [(start, False) for start in starts]
    trials += _along_rays(flow, equilibria) if planar else _spread_out(flow, equilibria)
    cycles: list[Cycle] = []
    while trials and len(cycles) < MOST_CYCLES:
        start, backwards = trials.pop(0)
        if not flow.holds(start):
            continue
        z = np.append(flow.scaled(start), value)
        node = attracting_cycle(
            *logarithmic_start(system, z, flow.faces),
            Options.tolerance,
            _MOST_STEPS,
            backwards=backwards,
        )
        # The closed orbits round a centre neither attract nor repel, and are no limit cycles.
        if node is None or node.spectrum.neutral:
            continue
        cycle = replace(cycle_at(node), parameters=FrozenDict(), model=flow.system.model)
        if not any(_same(flow, cycle, other) for other in cycles):
            cycles.append(cycle)
            trials += _either_side(flow, cycle) if planar else []
    return sorted(cycles, key=lambda cycle: _size(flow, cycle))


def _with_free_parameter(system: System) -> tuple[System, float]:
    """Collocation wants a free parameter, though it is held still. Returns its scaled value."""
    model = system.model if system.model.parameters else _with_idle_parameter(system.model)
    name, value = next(iter(model.parameters.items()))
    reach = abs(value) or 1.0
    freed = replace(system, model=model, ranges={name: (value - reach, value + reach)})
    return freed, value / freed.scale[-1]


def _with_idle_parameter(model: Model) -> Model:
    """Its name is one that no user can give."""
    equations = model._symbolic
    if isinstance(equations, Equations):
        idle: object = replace(equations, parameters=(se.Symbol("idle"),))
    else:
        rates, sizes = equations.function, (*equations.sizes, 1.0)
        idle = replace(equations, function=lambda x, p: rates(x, p[:0]), sizes=sizes)
    return model._changed(parameters=FrozenDict({"(idle)": 0.0}), _symbolic=idle)


def _along_rays(flow: Flow, equilibria: Sequence[Equilibrium]) -> Iterator[_Trial]:
    """In the plane every cycle surrounds a node or a focus, so it crosses a ray from one."""
    centres = [flow.row(e.state) for e in equilibria if e.type != "saddle"]
    for centre in centres[:_MOST_CENTRES]:
        corner = np.where(centre - flow.low > flow.high - centre, flow.low, flow.high)
        # Off the diagonal, which a symmetry would keep the trajectory on.
        reach = (corner - centre)[flow.system.kept] * (0.97, 0.83) / flow.system.plain_scale
        for share in (0.003, 0.03, 0.1, 0.25, 0.5, 1.0):
            start = centre + share * flow.system.lift[0] @ reach
            yield from ((start, False), (start, True))


def _spread_out(flow: Flow, equilibria: Sequence[Equilibrium]) -> Iterator[_Trial]:
    unstable = [equilibrium for equilibrium in equilibria if not equilibrium.stable]
    yield from ((flow.beside(equilibrium), False) for equilibrium in unstable[:_MOST_CENTRES])
    low, high = flow.system.box
    for z in uniform_samples(low, high, 4, fixed_random()):
        yield flow.system.model_states(z), False


def _either_side(flow: Flow, cycle: Cycle) -> Iterator[_Trial]:
    """What a cycle repels, forwards or backwards in time, goes to the next cycle, if any."""
    orbit, mean = flow.orbit(cycle), flow.row(cycle.mean)
    farthest = orbit[np.argmax((np.abs(orbit - mean) / flow.width).sum(axis=1))]
    for share in (-0.1, -0.01, 0.01, 0.1):
        yield farthest + share * (farthest - mean), cycle.stable


def _size(flow: Flow, cycle: Cycle) -> float:
    return float(((flow.row(cycle.max) - flow.row(cycle.min)) / flow.width).max())


def _same(flow: Flow, cycle: Cycle, other: Cycle) -> bool:
    gaps = [flow.row(getattr(cycle, end)) - flow.row(getattr(other, end)) for end in ("min", "max")]
    return bool((np.abs(gaps) / flow.width).max() < 1e-4 * _size(flow, cycle))
