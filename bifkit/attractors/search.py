"""Integrating from many starts, to find the attractors that are not yet known.

All starts advance together by an explicit method. Those that prove stiff go on one by one.
"""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.fate import Fate, Outcome, fate_of, lapping
from bifkit.attractors.known import KnownAttractors
from bifkit.attractors.starts import Start
from bifkit.continuation.bounds import is_inside
from bifkit.cycles.from_trajectory import filled_in
from bifkit.equilibria.problem import FAR, bounds_of
from bifkit.equilibria.settling import INTEGRATION_TOLERANCE, Integration, is_quiet, polished
from bifkit.equilibria.spectrum import spectrum_at
from bifkit.stepping.ensemble import Ensemble, Leg
from bifkit.stepping.integration import in_logarithms
from bifkit.system.poles import behind_a_pole
from bifkit.system.signs import can_pass_zero
from bifkit.system.system import System

# For one start, and for all of them in a small model. A step of n states costs 1 + (n/10)^2.
_MOST_STIFF_STEPS, _ALL_STIFF_STEPS = 3000, 45_000
# Steps between quick checks; and, counted in those, when to search for a lap.
_LEG, _LOOKS = 16, (6, 10, 16, 24, 38, 60)
# Until this leg, stiffness costs less than a change of method.
_STIFF_FROM = 16
# A stiff step costs double at this number of states.
_COSTLY_STATES = 10


class AttractorSearch:
    """`known_at(value, direction)` is asked again after each find, which the caller may keep."""

    def __init__(
        self,
        system: System,
        faces: Array,
        tolerance: float,
        known_at: Callable[[float, float], KnownAttractors],
    ) -> None:
        self._system, self._faces, self._tolerance = system, faces, tolerance
        self._known_at, self._known = known_at, dict[tuple[float, float], KnownAttractors]()
        self._stiff_steps_left = _ALL_STIFF_STEPS / (1 + (system.n / _COSTLY_STATES) ** 2)
        low, high = system.box[:, :-1]
        room = np.where(system.domain.soft[:, system.kept], FAR, 1.0) * (high - low)
        self._low, self._high = low - room[0], high + room[1]

    def finds(self, starts: Iterable[Start]) -> Iterator[Fate]:
        """The equilibria and the cycles that these starts lead to."""
        system, bounds = self._system, bounds_of(self._system)
        forms: dict[bytes, System] = {}
        groups: dict[tuple[int, ...], list[Start]] = defaultdict(list)
        for start in starts:
            if is_inside(bounds, start.z) and not behind_a_pole(system, start.z[None])[0]:
                signs = np.sign(start.z[:-1]).tobytes()
                if signs not in forms:
                    forms[signs] = in_logarithms(system, start.z, self._faces)[0]
                groups[forms[signs].logs].append(start)
        plain = groups.pop((), [])
        for form in {form.logs: form for form in forms.values() if form.logs}.values():
            group = groups[form.logs]
            # States with no lower bound of 0 are only presumed to stay positive.
            presumed = np.isin(range(system.n), form.logs) & (system.box[0, :-1] != 0)
            if can_pass_zero(system, np.array([start.z for start in group]), presumed).any():
                plain += group
            else:
                stuck = yield from self._together(form, group)
                plain += stuck if presumed.any() else []
        if plain:
            yield from self._together(system, plain)

    def _together(self, form: System, starts: list[Start]) -> Generator[Fate, None, list[Start]]:
        """Returns the starts that got stuck."""
        z, directions = map(np.array, zip(*starts, strict=True))
        ensemble = Ensemble(form, form.from_plain(z), directions, INTEGRATION_TOLERANCE)
        times, states = np.empty((0, len(z))), np.empty((0, len(z), form.n))
        stuck: list[Start] = []
        for count in range(1, _LOOKS[-1] + 1):
            leg = ensemble.advance(_LEG)
            times, states = np.vstack([times, leg.times]), np.vstack([states, leg.states])
            done = self._are_spent(form, starts, leg)
            stuck += [starts[i] for i in np.flatnonzero(leg.stuck & ~done)]
            done |= leg.stuck
            for i in np.flatnonzero(~done) if count in _LOOKS else ():
                fate = None
                if not leg.stiff[i]:
                    fate = self._so_far(form, starts[i], times[:, i], states[:, i])
                elif count >= _STIFF_FROM:
                    fate = self._alone(form, starts[i], states[-1, i])
                done[i] = fate is not None
                if fate and fate.end in (Outcome.EQUILIBRIUM, Outcome.CYCLE):
                    yield fate
                    self._known.clear()
            if done.all():
                break
            ensemble.keep(~done)
            times, states = times[:, ~done], states[:, ~done]
            starts = [starts[i] for i in np.flatnonzero(~done)]
        return stuck

    def _so_far(self, form: System, start: Start, times: Array, states: Array) -> Fate | None:
        parameters, late = start.z[-1:], form.to_plain(states[-len(states) // 3 :])
        if is_quiet(late):
            root = polished(self._system, np.append(late[-1], parameters))
            way = start.direction
            repels = root is None or (way * spectrum_at(form.plain, root).signs).max() > 0
            # A rare population may yet recover.
            if not (form.logs and repels):
                return Fate(Outcome.STOP) if root is None else Fate(Outcome.EQUILIBRIUM, root)
        course, known = filled_in(form, times, states, parameters), self._attractors(start)
        return lapping(form, *course, parameters, known, self._tolerance, hastily=True)

    def _alone(self, form: System, start: Start, states: Array) -> Fate:
        z = np.append(states, start.z[-1])
        run = Integration(self._system, z, self._faces, start.direction, form=form)
        steps = int(min(_MOST_STIFF_STEPS, self._stiff_steps_left))
        fate = fate_of(run, self._attractors(start), self._tolerance, steps, self._have_left)
        self._stiff_steps_left -= run.steps_taken
        return fate

    def _are_spent(self, form: System, starts: list[Start], leg: Leg) -> Array:
        """Which trajectories have left the domain or keep close to a known attractor."""
        recent = form.to_plain(leg.states[3::3])
        spent, rows_of = self._have_left(recent[-1]), defaultdict(list)
        for row, start in enumerate(starts):
            rows_of[self._attractors(start)].append(row)
        for known, rows in rows_of.items():
            own = recent[:, rows]
            # Stiff steps cover too little of a lap to tell one loop from another.
            spent[rows] |= known.at_sinks(own[-2:]) | (known.on_cycles(own) & ~leg.stiff[rows])
        return spent

    def _have_left(self, states: Array) -> Array:
        return ((states < self._low) | (states > self._high)).any(axis=-1)

    def _attractors(self, start: Start) -> KnownAttractors:
        key = float(start.z[-1]), start.direction
        if key not in self._known:
            self._known[key] = self._known_at(*key)
        return self._known[key]
