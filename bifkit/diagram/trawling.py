"""Integrating from many starts, to find the cycles that no Hopf point leads to.

All starts advance together by an explicit method. Those that prove stiff go on one by one.
"""

from collections import defaultdict
from collections.abc import Generator, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array, fixed_random
from bifkit.continuation.problem import Node
from bifkit.continuation.walls import is_inside
from bifkit.cycles.attractors import INTEGRATION_TOLERANCE, attracting_cycle, fate_of, filled_in
from bifkit.diagram.atlas import Atlas, position_of
from bifkit.diagram.known_attractors import Attractors, crossings
from bifkit.equilibria.problem import walls_of
from bifkit.model.domain import graded_samples, uniform_samples
from bifkit.model.integration import in_logarithms
from bifkit.model.swarm import Leg, Swarm
from bifkit.model.system import System

_MOST_VALUES = 12
_MOST_STIFF_STEPS = 3000
# Steps between quick checks; and, counted in those, when to search for a lap.
_LEG, _LOOKS = 16, (6, 10, 16, 24, 38, 60)
# Until this leg, stiffness costs less than a change of method.
_STIFF_FROM = 16


class _Start(NamedTuple):
    z: Array
    direction: float


def cycles_by_integration(atlas: Atlas, faces: Array) -> Iterator[Node]:
    """Stable cycles; in the plane also unstable ones, which attract in reversed time."""
    system, trawl = atlas.system, _Trawl(atlas)
    forms: dict[bytes, System] = {}
    groups: dict[tuple[int, ...], list[_Start]] = defaultdict(list)
    for start in trawl.starts():
        signs = np.sign(start.z[:-1]).tobytes()
        if signs not in forms:
            forms[signs] = in_logarithms(system, start.z, faces)[0]
        groups[forms[signs].logs].append(start)
    plain = groups.pop((), [])
    for form in {form.logs: form for form in forms.values() if form.logs}.values():
        starts = groups[form.logs]
        # States with no lower bound of 0 are only presumed to stay positive.
        presumed = [i for i in form.logs if system.box[0, i]]
        if any(_may_pass_zero(system, starts, state) for state in presumed):
            plain += starts
        else:
            stuck = yield from trawl.together(form, starts)
            plain += stuck if presumed else []
    if plain:
        yield from trawl.together(system, plain)


def _may_pass_zero(system: System, starts: list[_Start], state: int) -> bool:
    on_face = np.array([start.z for start in starts])
    on_face[:, state] = 0.0
    return bool((system.rates(on_face)[:, state] < 0).any())


class _Trawl:
    def __init__(self, atlas: Atlas) -> None:
        self._atlas, system = atlas, atlas.system
        self._equilibria = {
            value: [z for z, _ in crossings(atlas, "equilibrium", value)]
            for value in _parameter_values(atlas)
        }
        self._known: dict[tuple[float, float], Attractors] = {}
        low, high = system.box[:, :-1]
        room = np.where(system.domain.soft[:, system.kept], 1e4, 1.0) * (high - low)
        self._low, self._high = low - room[0], high + room[1]

    def starts(self) -> Iterator[_Start]:
        system, random = self._atlas.system, fixed_random()
        walls, planar = walls_of(system), system.n == 2
        for value, equilibria in self._equilibria.items():
            # In the plane every cycle surrounds a node or a focus.
            indices = (np.linalg.det(system.jacobian(z)) for z in equilibria)
            if planar and system.is_smooth and not any(index > 0 for index in indices):
                continue
            for direction in (1.0, -1.0) if planar else (1.0,):
                for states in _starting_states(system, equilibria, direction, random):
                    if is_inside(walls, z := np.append(states, value)):
                        yield _Start(z, direction)

    def together(self, form: System, starts: list[_Start]) -> Generator[Node, None, list[_Start]]:
        """The new cycles that these starts lead to. Returns the starts that got stuck."""
        z, directions = map(np.array, zip(*starts, strict=True))
        swarm = Swarm(form, form.from_plain(z), directions, INTEGRATION_TOLERANCE)
        times, states = np.empty((0, len(z))), np.empty((0, len(z), form.n))
        stuck: list[_Start] = []
        for count in range(1, _LOOKS[-1] + 1):
            leg = swarm.advance(_LEG)
            times, states = np.vstack([times, leg.times]), np.vstack([states, leg.states])
            done = self._are_spent(form, starts, leg)
            stuck += [starts[i] for i in np.flatnonzero(leg.stuck & ~done)]
            done |= leg.stuck
            for i in np.flatnonzero(~done) if count in _LOOKS else ():
                node, start = None, starts[i]
                if not leg.stiff[i]:
                    course = filled_in(form, times[:, i], states[:, i], start.z[-1:])
                    checks = self._atlas.options.tolerance, self._attractors(start).has_lap
                    done[i], node = fate_of(form, *course, start.z[-1:], *checks)
                elif count >= _STIFF_FROM:
                    done[i], node = True, self._alone(form, start, states[-1, i])
                if node:
                    yield node
                    self._known.clear()
            if done.all():
                break
            swarm.keep(~done)
            times, states = times[:, ~done], states[:, ~done]
            starts = [starts[i] for i in np.flatnonzero(~done)]
        return stuck

    def _alone(self, form: System, start: _Start, states: Array) -> Node | None:
        known = self._attractors(start)

        def is_spent(recent: Array) -> bool:
            caught = known.at_sinks(recent[-10:, None]) | known.on_loops(recent[::4, None])
            return bool(caught[0] or self._have_left(recent[-1]))

        z, tolerance = np.append(states, start.z[-1]), self._atlas.options.tolerance
        checks = known.has_lap, start.direction < 0, is_spent
        return attracting_cycle(form, z, tolerance, _MOST_STIFF_STEPS, *checks)

    def _are_spent(self, form: System, starts: list[_Start], leg: Leg) -> Array:
        """Which trajectories have left the domain or keep close to a known attractor."""
        recent = form.to_plain(leg.states[3::3])
        spent, rows_of = self._have_left(recent[-1]), defaultdict(list)
        for row, start in enumerate(starts):
            rows_of[self._attractors(start)].append(row)
        for known, rows in rows_of.items():
            own = recent[:, rows]
            # Stiff steps cover too little of a lap to tell one loop from another.
            spent[rows] |= known.at_sinks(own[-2:]) | (known.on_loops(own) & ~leg.stiff[rows])
        return spent

    def _have_left(self, states: Array) -> Array:
        return ((states < self._low) | (states > self._high)).any(axis=-1)

    def _attractors(self, start: _Start) -> Attractors:
        key = value, direction = float(start.z[-1]), start.direction
        if key not in self._known:
            self._known[key] = Attractors(self._atlas, value, self._equilibria[value], direction)
        return self._known[key]


def _parameter_values(atlas: Atlas) -> list[float]:
    """The middle of each wide interval between special points, and more to cover the range."""
    low, high = atlas.system.box[:, -1]
    cuts = sorted({low, high, *(float(position_of(point)[-1]) for point in atlas.points)})
    values = []
    for first, last in sorted(pairwise(cuts), key=lambda ends: ends[0] - ends[1]):
        count = int(np.ceil(5 * (last - first) / (high - low))) if last - first > 2e-3 else 0
        values += [first + (last - first) * (k + 0.47) / count for k in range(count)]
    (name,) = atlas.system.ranges
    own = atlas.system.model.parameters[name] / atlas.system.scale[-1]
    is_plain = low < own < high and np.abs(np.subtract(cuts, own)).min() > 1e-3
    return [own] * int(is_plain) + values[:_MOST_VALUES]


def _starting_states(
    system: System, equilibria: list[Array], time_direction: float, random: np.random.Generator
) -> list[Array]:
    """Beside the equilibria that repel, and at random."""
    low, high = system.box[:, :-1]
    starts, on_faces = [], []
    for z in equilibria:
        jacobian, present = np.nan_to_num(system.jacobian(z)), z[:-1] != 0
        rates, vectors = np.linalg.eig(jacobian)
        growth = time_direction * rates.real
        if growth.max() > 0 and (system.n > 2 or growth.min() > 0):
            direction = vectors[:, np.argmax(growth)].real + 0.1 * random.standard_normal(system.n)
            # In proportion to the states themselves, and off every face.
            moved = z[:-1] + 0.05 * direction * np.where(present, np.minimum(abs(z[:-1]), 1), 0.1)
            starts.append(np.where(low == 0, np.abs(moved), moved))
            # A cycle that lacks some species can only be reached from within its face.
            within = np.linalg.eigvals(jacobian[present][:, present])
            if not present.all() and np.count_nonzero(within.real > 0) > 1:
                on_faces.append(starts[-1] * present)
    starts = [some[i] for some in (on_faces, starts) for i in random.permutation(len(some))[:3]]
    starts += [*uniform_samples(low, high, 1, random), *graded_samples(low, high, 1, random, 2)]
    if all(system.model.states[i] in system.model.start for i in system.kept):
        starts.append(system.scaled({**system.model.parameters, **system.model.start})[:-1])
    return starts
