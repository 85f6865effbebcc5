"""Integrating a model from a starting state."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bifkit.arrays import Array
from bifkit.errors import ComputationError, InputError
from bifkit.frozen import FrozenDict, frozen_array
from bifkit.model import upward
from bifkit.model.domain import Domain
from bifkit.model.faces import invariant_faces
from bifkit.model.integration import absolute_tolerances, in_logarithms, steps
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
# Scaled states, and the ratios of scales in the Jacobian, must still fit in a double.
_FINEST_SCALE = 1e-120
_LARGEST_LOGARITHM = 700.0
# States between the steps come from integrating again, over at most so many steps at a time.
_STEPS_RETRACED = 32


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
        try:
            at, end = np.asarray(times, float), self.times[-1]
        except (TypeError, ValueError):
            raise InputError(f"Expected a time or an array of times, not {times!r}.") from None
        if not ((min(0, end) <= at) & (at <= max(0, end))).all():
            raise InputError(f"The trajectory covers only the times from 0 to {number(end)}.")
        at_steps = np.searchsorted(np.abs(self.times), np.abs(at.ravel()), side="right") - 1
        points = self._points[at_steps]
        between = np.flatnonzero(at.ravel() != self.times[at_steps])
        between = between[np.argsort(np.abs(at.ravel()[between]))]
        for _, run in groupby(between, lambda row: at_steps[row] // _STEPS_RETRACED):
            rows = list(run)
            first = at_steps[rows[0]]
            waits = at.ravel()[rows] - self.times[first]
            points[rows] = _retraced(self._system, self._points[first], waits)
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


def _retraced(system: System, z: Array, waits: Array) -> Array:
    """The scaled states at these ordered times after z, which no interpolation would match."""
    from scipy.integrate import ODEintWarning, odeint, solve_ivp

    rates, units = system.unscaled_rates(z), system.scale[: system.n]
    accuracy = {"rtol": TOLERANCE, "atol": absolute_tolerances(system, TOLERANCE)}
    with warnings.catch_warnings(), suppress(ODEintWarning):
        warnings.simplefilter("error", ODEintWarning)
        states = odeint(rates, z * units, [0.0, *waits], tfirst=True, mxstep=500, **accuracy)
        if np.isfinite(states).all():
            return states[1:] / units
    # Begun in the middle of a run, LSODA can overshoot, or fail to notice that it is stiff.
    run = solve_ivp(rates, (0.0, waits[-1]), z * units, "Radau", dense_output=True, **accuracy)
    if not run.success:
        raise ComputationError("The states between these steps cannot be computed. Use `times`.")
    return run.sol(waits).T / units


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
    faces = invariant_faces(system)
    trajectory = _integrated(system, faces, duration)
    for _ in range(3):
        if (finer := _with_finer_scales(trajectory, faces)) is None:
            break
        trajectory = finer
    return trajectory


def full_start(model: Model, start: Mapping[str, float] | None) -> Model:
    """The model with this start, which must then cover every state."""
    model = model.with_start({} if start is None else start)
    if missing := [name for name in model.states if name not in model.start]:
        raise InputError(f"The start has no value for {', '.join(missing)}. Give every state one.")
    return model


def _integrated(plain: System, faces: Array, duration: float) -> Trajectory:
    z = plain.scaled(plain.model.start)
    logarithmic = logarithmic_start(plain, z, faces)
    stops = []
    # A state that does pass zero stops its logarithm short, and then the plain form is used.
    for system, first in (logarithmic, (plain, z)) if logarithmic[0].logs else ((plain, z),):
        times, points, crawls = _run(system, first, duration, MAX_STEPS)
        if times[-1] == duration:
            return Trajectory(plain.model, frozen_array(times), system, frozen_array(points))
        stops.append((times[-1], system.state_at(points[-1]), crawls))
    time, state, crawls = max(reversed(stops), key=lambda stop: abs(stop[0]))
    place = f"t = {number(time, 6)}, where {assignments(state, 6)}"
    if crawls:
        raise ComputationError(
            f"The duration would take more than {MAX_STEPS} steps; the run stopped at {place}. "
            "Shorten it, or smooth a step in the equations if the solution slides along one."
        )
    raise ComputationError(
        f"The solution cannot be continued past {place}. It blows up, or the equations have no "
        "value there. Shorten the duration."
    )


def _with_finer_scales(trajectory: Trajectory, faces: Array) -> Trajectory | None:
    """The run again, if the absolute tolerance has blurred a state and a smaller scale helps."""
    system, sizes = trajectory._system, np.abs(trajectory._points)
    plain = np.ones(system.n, bool)
    plain[list(system.logs)] = False
    # Units must not change the answer, so a state that stays tiny gets a scale of its own.
    shrink = np.where(plain & (sizes.max(axis=0) < _DWARFED), sizes.max(axis=0), 1.0)
    # How close the solution comes to an invariant face decides when it leaves it again.
    moving = plain & sizes.any(axis=0)
    for face in faces & moving:
        if face.any() and sizes[:, face].max(axis=1).min() < _DWARFED:
            shrink[face] = _FINEST_SCALE / system.scale[face]
    shrink[shrink * system.scale < 0.5 * _FINEST_SCALE] = 1.0
    if (shrink > 0.25).all():
        return None
    domain = system.domain
    finer = replace(
        system, domain=replace(domain, low=domain.low * shrink, high=domain.high * shrink)
    )
    first, duration = trajectory._points[0] * system.scale / finer.scale, trajectory.times[-1]
    times, points, _ = _run(finer, first, duration, min(MAX_STEPS, _LEG + 20 * len(sizes)))
    # A state that is nothing but rounding errors cannot be resolved, and the first run stands.
    if times[-1] != duration:
        return None
    return Trajectory(trajectory.model, frozen_array(times), finer, frozen_array(points))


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


def _run(
    system: System, z: Array, duration: float, most_steps: int
) -> tuple[list[float], list[Array], bool]:
    """The times and points of the steps, and whether the run was given up as too slow."""
    times, points, logs = [0.0], [z], list(system.logs)
    for time, point in steps(system, z, duration, TOLERANCE):
        if logs and point[logs].max() > _LARGEST_LOGARITHM:
            break
        times.append(time)
        points.append(point)
        if len(times) >= most_steps:
            return times, points, True
        if len(times) % _LEG == 0:
            at_this_pace = _LEG * (duration - time) / (time - times[-_LEG])
            if at_this_pace > 100 * most_steps:
                return times, points, True
    return times, points, False
