"""Following one trajectory, and the equilibrium at which it comes to rest."""

from contextlib import suppress

import numpy as np

from bifkit.arrays import Array
from bifkit.equilibria.points import on_face
from bifkit.equilibria.problem import is_root
from bifkit.equilibria.spectrum import spectrum_at
from bifkit.rounding import ALMOST_ZERO, CONVERGED, NEGLIGIBLE, ROOT_ROUNDING, TINY
from bifkit.stepping.memory import History, MemoryStepper
from bifkit.stepping.stepper import Stepper, in_logarithms
from bifkit.system.faces import resting_states
from bifkit.system.system import System

# Enough to tell where a trajectory goes. What it reaches is then solved for.
INTEGRATION_TOLERANCE = 1e-6
# On a continuum the integration alone decides which equilibrium is reached.
CONTINUUM_TOLERANCE = 1e-10
# Legs grow with the run, between these numbers of steps, so that few need to be looked at.
_SHORTEST_LEG, _LONGEST_LEG, _LEG_SHARE = 16, 4000, 1 / 8
# So many latest points show what the trajectory does now.
_RECENT = 30
# A leg on which no state moves by more than this share of itself, or of its unit, is quiet.
QUIET, _NEGLIGIBLE = 1e-3, 1e-7
# A trajectory that stays quiet while the time grows by this factor has no slower process left.
_LONG_REST = 1e10
# Nor has one that stays quiet for this many steps: rounding keeps them from growing.
_QUIET_STEPS = 600
# In the slowest typical time. A long rest ends a run well before this.
FOR_EVER = 1e30
# A transient may pass the box by far and still come back. Past this factor it is taken not to.
_ESCAPE = 1e10
_POLISHING_STEPS = 60
_PRECISE_STEPS = 100_000
# A run that begins again more accurately needs so many times the steps.
_STEPS_IF_ACCURATE = 24
# A root is the one beside a quiet state if it lies within this many times the motion allowed.
_BESIDE = 30


class Integration:
    """The trajectory from z, leg by leg. z is plain unless a `form` with logarithms is given.

    With delays the `history` is by default constant. With orders or diffusion, it follows the ODE.
    `states` are in the coordinates of `form`. `steps_taken` counts them, some 40 to a loop.
    """

    def __init__(
        self,
        system: System,
        z: Array,
        faces: Array,
        direction: float = 1.0,
        tolerance: float = INTEGRATION_TOLERANCE,
        escape_factor: float = _ESCAPE,
        form: System | None = None,
        history: History | None = None,
    ) -> None:
        self._history = history
        self.system, self.parameters, self.direction = system, z[system.n :], direction
        self._tolerance, self._quiet_since = tolerance, 0.0
        self._resting_at, self.ended, self.steps_taken = z[: system.n], False, 0
        self._last_quiet_step = 0
        self._bounds = escape_factor * np.abs(system.box[:, : system.n]).max(axis=0)
        self._longest_delay = system.coefficients(z)[0].max() if system.has_delays else 0.0
        self._begin(*((form, z) if form else in_logarithms(system, z, faces)))

    def _begin(self, form: System, z: Array) -> None:
        duration = self.direction * FOR_EVER / self.system.slowest_rate
        self.form, self.times, self.states = form, np.zeros(1), z[None, : form.n]
        tolerance, history = self._tolerance, self._history
        stepper = (
            MemoryStepper(form, tolerance, history) if form.has_delays else Stepper(form, tolerance)
        )
        self._stepper = stepper.begin(z, duration)

    @property
    def last(self) -> Array:
        """The latest plain z."""
        return np.append(self.recent(1), self.parameters)

    def recent(self, count: int = _RECENT) -> Array:
        """The latest plain states, with no whole turns of an angle between them.

        With delays, several of them reach back over the longest.
        """
        if self._longest_delay and count > 1:
            count += int(np.count_nonzero(self.times > self.times[-1] - self._longest_delay))
        return self.form.angles.together(self.form.to_plain(self.states[-count:]))

    def advance(self) -> None:
        steps = int(min(max(_SHORTEST_LEG, _LEG_SHARE * len(self.times)), _LONGEST_LEG))
        times, states = self._stepper.advance(steps).filled_in()
        self.steps_taken += max(len(times), steps)
        self.times, self.states = np.append(self.times, times), np.vstack([self.states, states])
        # An eliminated state is only as accurate as its total, so it may slip through zero.
        recent, time = self.recent(_RECENT // 3), abs(self.times[-1])
        has_stopped = self._stepper.has_failed or not (self._stepper.is_going or is_quiet(recent))
        if (bool(self.system.laws) if self.has_escaped else has_stopped) and self._tries_again():
            return
        if not is_quiet(recent):
            self._quiet_since = 0.0
        elif not self._quiet_since or not _is_near(recent[-1], self._resting_at):
            self._quiet_since, self._resting_at = time, recent[-1]
            self._last_quiet_step = self.steps_taken + _QUIET_STEPS
        self.ended = not self._stepper.is_going or self.has_escaped or self._has_rested(time)

    def _has_rested(self, time: float) -> bool:
        if not self._quiet_since or self._recovers():
            return False
        if self.steps_taken > self._last_quiet_step:
            return True
        # With no root beside it, the trajectory is still creeping.
        is_long = _LONG_REST * self._quiet_since < time
        return is_long and polished(self.system, self.last) is not None

    def _tries_again(self) -> bool:
        if self.form.logs and not self.has_escaped:
            # A state is about to pass zero after all.
            first = self.form.to_plain(np.append(self.states[0], self.parameters))
            self._begin(self.system, first if self._longest_delay else self.last)
        elif self._tolerance > CONTINUUM_TOLERANCE:
            # A state far below its unit may have been let through zero, and on into a pole.
            self._tolerance = CONTINUUM_TOLERANCE
            # An eliminated state that starts from zero gets a trace, lest it round below that.
            trace = NEGLIGIBLE * (self._stepper.has_failed and bool(self.system.laws))
            self._begin(self.form, np.append(self.states[0] * (1 - trace), self.parameters))
        else:
            return False
        return True

    def _recovers(self) -> bool:
        """Whether a population that is too rare to move anything is still growing."""
        return is_recovering(self.form, self.states[-(_RECENT if self.form.is_map else 2) :])

    @property
    def has_escaped(self) -> bool:
        """Whether a state lies so far beyond the box that it is taken to grow without bound."""
        return bool(self.escaping.any())

    @property
    def escaping(self) -> Array:
        return ~(np.abs(self.last[: self.system.n]) < self._bounds)

    def equilibrium(self) -> Array | None:
        """Where it has come to rest. A trajectory that lingers at a saddle has not."""
        if not (self._quiet_since or self.ended) or self.has_escaped:
            return None
        z = polished(self.system, self.last)
        return z if z is not None and (self.ended or self._is_attracted_to(z)) else None

    def _is_attracted_to(self, z: Array) -> bool:
        """Growth off a face in which the trajectory lies does not count."""
        rates, jacobian = self.system.linearised(z)
        absent = resting_states(np.abs(self.states[-1]), rates, jacobian)
        across = np.linalg.eigvals(np.nan_to_num(jacobian[:, : len(rates)][absent][:, absent]))
        spectrum = spectrum_at(self.system, z)
        repelling = np.count_nonzero(self.direction * spectrum.signs >= 0)
        return bool(repelling <= np.count_nonzero(self.direction * across.real >= 0))

    def until_rest(self, most_steps: int) -> Array | None:
        """A run that has to begin again, and more accurately, gets more steps."""
        first, tolerance, allowed = self.steps_taken, self._tolerance, most_steps
        while self.steps_taken - first < allowed:
            self.advance()
            if self._tolerance != tolerance:
                allowed = _STEPS_IF_ACCURATE * most_steps
            if (z := self.equilibrium()) is not None or self.ended:
                return z
        return None


def is_quiet(states: Array) -> bool:
    """Whether plain states, one row for each time, hardly move."""
    spans = np.maximum.reduce(states) - np.minimum.reduce(states)
    return bool((spans <= QUIET * np.abs(states[-1]) + _NEGLIGIBLE).all())


def is_recovering(form: System, states: Array) -> bool:
    """Whether a population that is too rare to move anything grows over these latest states."""
    if form.is_map:
        sizes = np.abs(states)
        is_steady = (sizes[1:] > sizes[:-1]).all(axis=0)
        return bool((is_steady & (sizes[-1] > (1 + QUIET) * sizes[0])).any())
    return bool((states[-1] - states[0] > QUIET)[form.is_logarithm].any())


def settled_precisely(system: System, start: Array, root: Array, faces: Array) -> Array:
    """The root that a trajectory has reached; on a continuum, from a more accurate trajectory."""
    if not spectrum_at(system, root).neutral:
        return root
    accurate = Integration(system, start, faces, tolerance=CONTINUUM_TOLERANCE)
    return root if (closer := accurate.until_rest(_PRECISE_STEPS)) is None else closer


def polished(system: System, z: Array) -> Array | None:
    """The equilibrium right beside z, with exact zeros on faces."""
    n, separated = system.n, system.separated
    for solve in (np.linalg.solve, _shortest_solution):
        root = z.copy()
        with suppress(np.linalg.LinAlgError):
            for _ in range(_POLISHING_STEPS):
                rates, jacobian = separated.linearised(root)
                moving = ~resting_states(root[:n], *system.linearised(root))
                square = jacobian[:, :n][moving][:, moving]
                if not (rates.any() and np.isfinite(square).all() and _is_near(root, z)):
                    break
                rows = np.maximum(np.abs(square).max(axis=1, initial=0.0), TINY)
                step = solve(square / rows[:, None], rates[moving] / rows)
                root[:n][moving] -= step
                if (np.abs(step) <= CONVERGED * np.abs(root[:n][moving]) + ALMOST_ZERO).all():
                    break
        root = on_face(system, root, ROOT_ROUNDING)
        if _is_near(root, z) and is_root(system, root) and _suits(solve, system, root):
            return root
    return None


def _suits(solve: object, system: System, root: Array) -> bool:
    """An exact solve slides along a continuum, however little is left of the rates."""
    return solve is _shortest_solution or not spectrum_at(system, root).neutral


def _shortest_solution(matrix: Array, right: Array) -> Array:
    return np.linalg.lstsq(matrix, right, rcond=NEGLIGIBLE)[0]


def _is_near(one: Array, other: Array) -> bool:
    return bool((np.abs(one - other) <= _BESIDE * (QUIET * np.abs(other) + _NEGLIGIBLE)).all())
