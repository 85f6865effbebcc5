"""Integrating a model from a starting state."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bifkit.arrays import Array
from bifkit.errors import ComputationError, InputError
from bifkit.frozen import FrozenDict, frozen_array
from bifkit.model import upward
from bifkit.model.domain import Domain
from bifkit.model.faces import invariant_faces
from bifkit.model.integration import in_logarithms, steps
from bifkit.model.model import Model, check_model
from bifkit.model.system import System
from bifkit.model.values import real_number
from bifkit.text import assignments, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_STEPS = 1_000_000
TOLERANCE = 1e-10
# After each run of so many steps, the pace shows whether the end is within reach.
_LEG = 20_000
# A state that stays below this share of its scale is at the mercy of the absolute tolerance.
_DWARFED = 1e-4
# Stands in for a zero that is about to grow, relative to the smallest other state.
_TRACE = 1e-30


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """A solution at the integrator's own `times`. `trajectory["x"]` is an array along it.

    Call it for the states at other times: `trajectory([0, 1.5])["x"]`.
    """

    model: Model
    times: Array
    _system: System
    _points: Array

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def states(self) -> Mapping[str, Array]:
        with np.errstate(all="ignore"):
            values = self._system.model_states(self._points)
        # The way through the logarithm rounds the start.
        values[0] = [self.model.start[name] for name in self.model.states]
        return FrozenDict(zip(self.model.states, map(frozen_array, values.T), strict=True))

    @property
    def log10(self) -> Mapping[str, Array]:
        """The decimal logarithm of each state, right even where a population underflows."""
        with np.errstate(all="ignore"):
            values = np.log10(list(self.states.values()))
        logs = list(self._system.logs)
        values[logs, 1:] = self._points[1:, logs].T / np.log(10)
        return FrozenDict(zip(self.model.states, map(frozen_array, values), strict=True))

    @property
    def state(self) -> Mapping[str, float]:
        """The final state."""
        return FrozenDict({name: float(values[-1]) for name, values in self.states.items()})

    def __getitem__(self, name: str) -> Array:
        return self.states[name]

    # Indexing is by name, so Python must not try 0, 1, 2, ...
    __iter__ = None

    @np.errstate(all="ignore")
    def __call__(self, times: ArrayLike) -> Mapping[str, Array]:
        at, end = np.asarray(times, float), self.times[-1]
        if not ((min(0, end) <= at) & (at <= max(0, end))).all():
            raise InputError(f"The trajectory covers only the times from 0 to {number(end)}.")
        before = np.searchsorted(np.abs(self.times), np.abs(at.ravel()), side="right") - 1
        points = self._points[before]
        # Each is integrated on from the step before it, which no interpolation would match.
        for row, rest in enumerate(at.ravel() - self.times[before]):
            if rest:
                for _, point in deque(steps(self._system, points[row], rest, TOLERANCE), 1):
                    points[row] = point
        columns = (column.reshape(at.shape) for column in self._system.model_states(points).T)
        return FrozenDict(zip(self.model.states, columns, strict=True))

    def plot(
        self,
        states: str | Sequence[str] | None = None,
        ax: "Axes | None" = None,
        *,
        log: bool = False,
    ) -> "Axes":
        """Draws some states, by default all, against time. `log` draws their decimal logarithms."""
        return upward.plot_series(self, states, ax, log)

    def __repr__(self) -> str:
        return f"<trajectory to {assignments(self.state)} at t = {number(self.times[-1])}>"


@np.errstate(all="ignore")
def simulate(model: Model, start: Mapping[str, float] | None, duration: float) -> Trajectory:
    """The solution from `start`; states that it leaves out come from the model's own start.

    A negative duration runs backwards. Stiff models need no setting. Populations are integrated
    as logarithms, so they recover from below the range of a double.
    """
    model = full_start(check_model(model), start)
    if (duration := real_number(duration, "the duration")) == 0:
        raise InputError("The duration is zero. Give a positive one, or a negative one to go back.")
    system = System(model, Domain.of(model))
    if not np.isfinite(system.rates(system.scaled(model.start))).all():
        raise InputError(f"The equations have no finite value at {assignments(model.start)}.")
    trajectory = _integrated(system, duration)
    # Units must not change the answer, so a state that proves tiny gets a scale of its own.
    for _ in range(3):
        sizes = np.abs(list(trajectory.states.values())).max(axis=1)
        dwarfed = (sizes > 1e-280) & (sizes < _DWARFED * system.plain_scale)
        dwarfed[list(trajectory._system.logs)] = False
        if not dwarfed.any():
            break
        low = np.where(dwarfed & (system.domain.low != 0), -sizes, system.domain.low)
        high = np.where(dwarfed, sizes, system.domain.high)
        system = replace(system, domain=replace(system.domain, low=low, high=high))
        try:
            trajectory = _integrated(system, duration)
        except ComputationError:
            # The state is nothing but rounding errors, which no step size can resolve.
            break
    return trajectory


def full_start(model: Model, start: Mapping[str, float] | None) -> Model:
    """The model with this start, which must then cover every state."""
    model = model.with_start({} if start is None else start)
    if missing := [name for name in model.states if name not in model.start]:
        raise InputError(f"The start has no value for {', '.join(missing)}. Give every state one.")
    return model


def _integrated(plain: System, duration: float) -> Trajectory:
    z = plain.scaled(plain.model.start)
    logarithmic = logarithmic_start(plain, z, invariant_faces(plain))
    # A state that does pass zero stops its logarithm short, and then the plain form is used.
    for system, first in (logarithmic, (plain, z)) if logarithmic[0].logs else ((plain, z),):
        times, points, crawls = _run(system, first, duration)
        if times[-1] == duration:
            return Trajectory(plain.model, frozen_array(times), system, frozen_array(points))
    place = f"t = {number(times[-1], 6)}, where {assignments(plain.state_at(points[-1]), 6)}"
    if crawls:
        raise ComputationError(
            f"The duration would take more than {MAX_STEPS} steps; the run stopped at {place}. "
            "Shorten it, or smooth a step in the equations if the solution slides along one."
        )
    raise ComputationError(
        f"The solution cannot be continued past {place}. It blows up, or the equations have no "
        "value there. Shorten the duration."
    )


def logarithmic_start(plain: System, z: Array, faces: Array) -> tuple[System, Array]:
    """With logarithms also for the populations that start from zero but do not stay there."""
    zero = z[: plain.n] == 0
    staying = faces[~(faces & ~zero).any(axis=1)].any(axis=0)
    seeded = z.copy()
    seeded[: plain.n][zero & ~staying] = _TRACE * np.abs(z[: plain.n][~zero]).min(initial=1.0)
    system, _ = in_logarithms(plain, seeded, faces)
    first, logs = z.copy(), list(system.logs)
    first[logs] = seeded[logs]
    return system, system.from_plain(first)


def _run(system: System, z: Array, duration: float) -> tuple[list[float], list[Array], bool]:
    """The times and points of the steps, and whether the run was given up as too slow."""
    times, points = [0.0], [z]
    for time, point in steps(system, z, duration, TOLERANCE):
        times.append(time)
        points.append(point)
        if len(times) % _LEG == 0:
            needed = _LEG * abs(duration - time) / abs(time - times[-_LEG])
            if len(times) >= MAX_STEPS or needed > 100 * MAX_STEPS:
                return times, points, True
    return times, points, False
