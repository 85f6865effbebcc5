"""Following the flow of a model for as long as a picture has a use for it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.model.timing import PHASE
from bifkit.results.cycle import Cycle
from bifkit.results.equilibrium import Equilibrium
from bifkit.rounding import SIGNIFICANT
from bifkit.scales import Log, Scale
from bifkit.stability.matrices import STEEP
from bifkit.stepping.memory import MemoryStepper
from bifkit.stepping.simulation import logarithmic_start
from bifkit.stepping.stepper import Stepper
from bifkit.system.faces import invariant_faces
from bifkit.system.system import System

TOLERANCE = 1e-7
_STEPS_A_LAP = 600
_FIRST_LEG = 100
# In widths of the window. A spike may reach this far, as a domain is written for equilibria.
_EXCURSION = 40.0
# Shares of the window: how far from a saddle a separatrix begins, and a nearby trajectory.
_SEPARATRIX_OFFSET = 1e-5
_NUDGE = 0.04
# For ever, in slow times; and the laps after which an arm of a saddle shows nothing new.
_FOR_EVER, _LAPS = 1e9, 6
# A path has settled within this share of its reach. A stride below the second has no heading.
_SETTLED, _LEAST_STRIDE = 1e-3, 1e-7


class Path(NamedTuple):
    """One row of all the model's states for each time."""

    times: Array
    states: Array

    def until(self, count: int) -> "Path":
        return Path(self.times[:count], self.states[:count])


@dataclass(frozen=True, eq=False)
class Flow:
    """A system with no free parameter, and a window from `low` to `high` on each model state."""

    system: System
    low: Array
    high: Array
    # In widths of the window, from its middle: where a path is given up.
    far: float = 1.5

    @classmethod
    def over_domain(cls, system: System) -> "Flow":
        return cls(system, *system.window)

    @property
    def is_angle(self) -> Array:
        return self.system.domain.periods > 0

    @property
    def width(self) -> Array:
        return self.high - self.low

    @cached_property
    def faces(self) -> Array:
        return invariant_faces(self.system)

    @cached_property
    def slow_time(self) -> float:
        return 1 / self.system.slowest_rate

    def scales(self, shown: list[int], log: Log) -> list[Scale]:
        """For up to two axes."""
        return [
            Scale(self.low[i], self.high[i], is_log) for i, is_log in zip(shown, log, strict=False)
        ]

    def row(self, state: Mapping[str, Any]) -> Array:
        """At time 0."""
        return np.array([{PHASE: 0.0, **state}[name] for name in self.system.names])

    def orbit(self, cycle: Cycle) -> Array:
        """One row for each of the cycle's own times, without the phase of a forcing."""
        return np.column_stack(list(cycle(cycle.times).values()))

    def scaled(self, row: Array) -> Array:
        return row[self.system.kept] / self.system.plain_scale

    def trace(
        self, start: Array, laps: float, *, backwards: bool = False, duration: float | None = None
    ) -> Path:
        """Until it settles, strays far from the window, or has turned round `laps` times."""
        end = (-1 if backwards else 1) * (duration or _FOR_EVER * self.slow_time)
        path, turned, most = Path(np.zeros(1), start[None]), 0.0, int(laps * _STEPS_A_LAP)
        for times, states in self._legs(start, end):
            first = max(len(path.times) - 2, 0)
            path = Path(np.append(path.times, times), np.vstack([path.states, states]))
            turns = turned + _turning(path.states[first:] / self.width, self.is_angle)
            is_far = ~self.is_near(path.states[first + 2 :])
            # The first step has no turn, but may already lead far away.
            if not self._remoteness(path.states[1:2]).max(initial=0) < self.far:
                return self._cut_short(path.until(2))
            (stops,) = np.nonzero(is_far | (turns >= 2 * np.pi * laps))
            if len(stops):
                path = path.until(first + 3 + stops[0])
                if is_far[stops[0]]:
                    return self._cut_short(path)
            if len(stops) or len(path.times) > most:
                break
            turned = turns[-1] if len(turns) else turned
        return path if duration else self._until_settled(path)

    def lasting(self, start: Array, laps: float) -> Path | None:
        """Like `trace`, but it may leave the window and come back. None if it runs off."""
        path = replace(self, far=_EXCURSION).trace(start, laps)
        remoteness = self._remoteness(path.states)
        is_back = (remoteness[path.times >= path.times[-1] / 2] < self.far).any()
        return path if is_back and remoteness[-1] < _EXCURSION / 2 else None

    def _legs(self, start: Array, end: float) -> Iterator[tuple[Array, Array]]:
        """Times and all the model's states, with logarithms for as long as they last."""
        if self.system.extension:
            run = MemoryStepper(self.system, TOLERANCE).begin(self.scaled(start), end)
            while run.is_going:
                times, states = run.advance(_FIRST_LEG)
                yield times, self.system.model_states(states)
            return
        (form, z), begun = logarithmic_start(self.system, self.scaled(start), self.faces), 0.0
        for system in dict.fromkeys([form, self.system]):
            stepper, steps = Stepper(system, TOLERANCE).begin(z, end - begun), _FIRST_LEG
            while stepper.is_going:
                times, states = stepper.advance(steps).filled_in()
                yield begun + times, system.model_states(states)
                steps *= 2
            if not stepper.has_failed:
                return
            # A state has passed zero after all.
            z, begun = system.to_plain(stepper.states), stepper.time

    def is_near(self, rows: Array) -> Array:
        return self._remoteness(rows) < self.far

    def _remoteness(self, rows: Array) -> Array:
        offsets = np.abs(rows - (self.low + self.high) / 2) / self.width
        return (offsets * ~self.is_angle).max(axis=-1)

    def _cut_short(self, path: Path) -> Path:
        """The step that leaves may be a huge one, so only its first part is kept."""
        before, after = self._remoteness(path.states[-2:])
        if not (np.isfinite(after) and before < self.far):
            return path.until(-1)
        for column in path:
            column[-1] = column[-2] + (self.far - before) / (after - before) * (
                column[-1] - column[-2]
            )
        return path

    def _until_settled(self, path: Path) -> Path:
        distances = (np.abs(path.states - path.states[-1]) / self.width).max(axis=1)
        moving = np.flatnonzero(distances > _SETTLED * distances.max())
        count = moving[-1] + 2 if len(moving) else 1
        return path.until(count)

    def _directions(self, equilibrium: Equilibrium) -> tuple[Array, Array]:
        """Growth rates, rising, and for each a direction that spans the window in some state."""
        jacobian = self.system.jacobian(self.scaled(self.row(equilibrium.state)))
        rates, vectors = np.linalg.eig(np.nan_to_num(jacobian, posinf=STEEP, neginf=-STEEP))
        rates = np.abs(rates + 1) - 1 if self.system.is_map else rates
        order = np.argsort(rates.real)
        directions = (self.system.lift[0] @ (vectors.real + vectors.imag)).T[order]
        return rates.real[order], directions / np.abs(directions / self.width).max(axis=1)[:, None]

    def holds(self, rows: Array) -> Array:
        """Whether each row lies within the bounds that are firm."""
        domain = self.system.domain
        slack = np.where(self.is_angle, np.inf, SIGNIFICANT * domain.width)
        above = (rows >= domain.low - slack) | domain.open[0]
        return np.asarray((above & ((rows <= domain.high + slack) | domain.open[1])).all(axis=-1))

    def beside(self, equilibrium: Equilibrium) -> Array:
        """A start nearby, mostly in the direction that grows fastest or decays most slowly."""
        centre, (_, directions) = self.row(equilibrium.state), self._directions(equilibrium)
        offset = _NUDGE * (0.9 * directions[-1] + 0.1 * directions.mean(axis=0))
        starts = centre + np.outer([1, -1, 0.1, -0.1], offset)
        inside = self.holds(starts)
        if inside.any():
            return starts[np.argmax(inside)]
        return centre + _NUDGE * ((self.low + self.high) / 2 - centre)

    def separatrices(self, saddle: Equilibrium, laps: float = _LAPS) -> Iterator[tuple[bool, Path]]:
        """The arms of a saddle in the plane, each with whether it leads into the saddle."""
        centre = self.row(saddle.state)
        for rate, direction in zip(*self._directions(saddle), strict=True):
            # Rounding must not push an arm off the face that it lies in.
            direction = np.where(np.abs(direction) < SIGNIFICANT * self.width, 0.0, direction)
            for start in centre + np.outer([1, -1], _SEPARATRIX_OFFSET * direction):
                if self.holds(start):
                    yield bool(rate < 0), self.trace(start, laps, backwards=rate < 0)


def _turning(points: Array, is_angle: Array) -> Array:
    """The angle through which a polyline has turned or wound, at each point from the third on."""
    strides = np.diff(points, axis=0)
    lengths = np.linalg.norm(strides, axis=1)
    cosines = (strides[1:] * strides[:-1]).sum(axis=1) / (lengths[1:] * lengths[:-1])
    has_heading = np.minimum(lengths[1:], lengths[:-1]) > _LEAST_STRIDE
    bends = np.arccos(np.where(has_heading, cosines, 1.0).clip(-1, 1))
    return np.cumsum(bends + 2 * np.pi * np.abs(strides[1:, is_angle]).max(axis=1, initial=0))
