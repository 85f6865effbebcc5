"""The search with no parameter free: the cycles of a portrait, and the fate of one start."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import symengine as se

from bifkit.arrays import Array
from bifkit.attractors.fate import Fate, Outcome, as_known, fate_of
from bifkit.attractors.known import KnownAttractors
from bifkit.attractors.observer import Observer
from bifkit.attractors.recurrence import close_returns
from bifkit.attractors.search import AttractorSearch
from bifkit.attractors.shooting import Shooting
from bifkit.attractors.starts import (
    Start,
    along_rays,
    anywhere,
    constant_histories,
    either_side,
    usual_starts,
)
from bifkit.continuation.problem import Node
from bifkit.cycles.from_trajectory import cycle_from
from bifkit.cycles.problem import is_same_cycle, problem_of
from bifkit.equilibria.settling import Integration
from bifkit.frozen import FrozenDict
from bifkit.model.equations import Equations
from bifkit.model.model import Model, amended, symbolic, with_symbolic
from bifkit.results.cycle import Cycle, cycle_at
from bifkit.sampling import fixed_random
from bifkit.system.faces import invariant_faces
from bifkit.system.system import System

MOST_CYCLES = 20
# For each start that the user gave.
_MOST_STEPS = 10_000
# Most starts lead to one attractor, so a few do in the search for a period.
_RECURRENT_STARTS = 4
# For the further attractors of maps and forced models, which no equilibrium leads to.
_RANDOM_STARTS = 40
# At one value there is no branch to lead from a stable response to a saddle.
_SHOOTING_EFFORT = 10


class FixedSearch:
    """Takes plain scaled states."""

    def __init__(self, system: System, equilibria: Sequence[Array], tolerance: float) -> None:
        self._model, self._tolerance = system.model, tolerance
        self._system, self._value = with_held_parameter(system)
        self._faces = invariant_faces(system)
        self._equilibria = [np.append(states, self._value) for states in equilibria]
        self._cycles: list[Node] = []

    def cycles(self, starts: Sequence[Array]) -> list[Cycle]:
        """Stable cycles, and in the plane unstable ones too, from the smallest to the largest."""
        system, planar = self._system, self._system.is_planar
        if not system.may_cycle:
            return []
        if system.has_delays:
            return self._from_histories(starts)
        waiting = list(usual_starts(system, self._value, self._equilibria, fixed_random()))
        waiting += along_rays(system, self._equilibria) if planar else ()
        observer = Observer(system, self._faces)
        if system.is_forced:
            shooting = Shooting(observer, self._tolerance)
            for node in shooting.responses(self._value, self._known(), _SHOOTING_EFFORT):
                self._keep(Fate(Outcome.CYCLE, cycle=node))
        if not system.has_trivial_multiplier:
            waiting += anywhere(system, [self._value] * _RANDOM_STARTS, fixed_random())
        for states in starts:
            run = Integration(system, np.append(states, self._value), self._faces)
            waiting += self._keep(fate_of(run, self._known(), self._tolerance, _MOST_STEPS))
        search = AttractorSearch(observer, self._tolerance, lambda _, d: self._known(d))
        while waiting and len(self._cycles) < MOST_CYCLES:
            waiting = [start for fate in search.finds(waiting) for start in self._keep(fate)]
        return self._by_size()

    def _from_histories(self, starts: Sequence[Array]) -> list[Cycle]:
        given = [np.append(states, self._value) for states in starts]
        usual = constant_histories(self._system, self._value, self._equilibria, fixed_random())
        for z in (*given, *usual):
            run = Integration(self._system, z, self._faces)
            self._keep(fate_of(run, self._known(), self._tolerance, _MOST_STEPS))
        return self._by_size()

    def _by_size(self) -> list[Cycle]:
        nodes = sorted(self._cycles[:MOST_CYCLES], key=lambda n: problem_of(n).amplitude(n.z))
        return [self.cycle(node) for node in nodes]

    def cycles_near(self, period: float) -> Iterator[Cycle]:
        """Cycles of about this period, stable or not, that some trajectory passes close to."""
        system = self._system
        usual = usual_starts(system, self._value, self._equilibria, fixed_random())
        starts = [start.z for start in usual if start.direction > 0]
        own = [] if system.start is None else [np.append(system.start, self._value)]
        for z in own + starts[:: len(starts) // _RECURRENT_STARTS + 1]:
            run = Integration(system, z, self._faces)
            for lap in close_returns(run, period):
                node = cycle_from(run.form, lap, run.parameters, self._tolerance)
                if node is not None and not node.spectrum.neutral:
                    yield self.cycle(node)

    def fate(
        self, states: Array, accuracy: float, closeness: float, most_steps: int
    ) -> tuple[Fate, Integration]:
        """Of one start, integrated to this accuracy until it is this close to an equilibrium."""
        z = np.append(states, self._value)
        run = Integration(self._system, z, self._faces, tolerance=accuracy)
        known = KnownAttractors(self._system, closeness=closeness)
        return fate_of(run, known, self._tolerance, most_steps), run

    def cycle(self, node: Node) -> Cycle:
        return fixed_cycle(node, self._model)

    def _known(self, direction: float = 1.0) -> KnownAttractors:
        cycles = list(map(as_known, self._cycles))
        return KnownAttractors(self._system, self._equilibria, cycles, direction)

    def _keep(self, fate: Fate) -> list[Start]:
        """Returns the starts that may lead to a new cycle's neighbours."""
        node = fate.cycle
        # The closed orbits round a centre neither attract nor repel, and are no limit cycles.
        if fate.end is not Outcome.CYCLE or node is None or node.spectrum.neutral:
            return []
        if any(is_same_cycle(node, other) for other in self._cycles):
            return []
        self._cycles.append(node)
        return list(either_side(node)) if self._system.is_planar else []


def with_held_parameter(system: System) -> tuple[System, float]:
    """Collocation wants a free parameter, so one is held still at this scaled value."""
    model = with_a_parameter(system.model)
    name, value = next(iter(model.parameters.items()))
    ends = value - (abs(value) or 1.0), value + (abs(value) or 1.0)
    held = replace(system, model=model, ranges={name: ends}, is_held=True)
    return held, value / held.scale[-1]


def fixed_cycle(node: Node, model: Model) -> Cycle:
    return replace(cycle_at(node), parameters=FrozenDict(), model=model)


def with_a_parameter(model: Model) -> Model:
    """The model, with an idle parameter if it has none. No user can give its name."""
    if model.parameters:
        return model
    equations = symbolic(model).equations
    if isinstance(equations, Equations):
        idle: object = replace(equations, parameters=(se.Symbol("idle"),))
    else:
        rates, sizes = equations.function, (*equations.sizes, 1.0)
        idle = replace(equations, function=lambda x, p: rates(x, p[:0]), sizes=sizes)
    model = amended(model, parameters=FrozenDict({"(idle)": 0.0}))
    return with_symbolic(model, parameters={"(idle)": se.Integer(0)}, equations=idle)
