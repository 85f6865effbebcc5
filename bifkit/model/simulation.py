"""Integrating a model from a starting state."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bifkit.arrays import Array
from bifkit.errors import ComputationError, InputError
from bifkit.frozen import FrozenDict, frozen_array
from bifkit.model.domain import Domain
from bifkit.model.faces import invariant_faces
from bifkit.model.integration import in_logarithms, steps
from bifkit.model.model import Model, check_model
from bifkit.model.system import System
from bifkit.model.values import real_number
from bifkit.text import assignments, number

MAX_STEPS = 2_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """A solution at the integrator's own `times`. `trajectory["x"]` is an array along it."""

    model: Model
    times: Array
    states: Mapping[str, Array]

    def __getitem__(self, name: str) -> Array:
        return self.states[name]

    @property
    def state(self) -> Mapping[str, float]:
        """The final state."""
        return FrozenDict({name: float(values[-1]) for name, values in self.states.items()})

    def __repr__(self) -> str:
        return f"<trajectory to {assignments(self.state)} at t = {number(self.times[-1])}>"


@np.errstate(all="ignore")
def simulate(model: Model, start: Mapping[str, float] | None, duration: float) -> Trajectory:
    """The solution from `start`; states that it leaves out come from the model's own start.

    Populations are integrated as logarithms, so they recover from below the range of a double.
    """
    model = check_model(model).with_start(start or {})
    if missing := [name for name in model.states if name not in model.start]:
        raise InputError(f"The start has no value for {', '.join(missing)}.")
    if (duration := real_number(duration, "the duration")) == 0:
        raise InputError("The duration is zero. Give a positive one, or a negative one to go back.")
    plain = System(model, Domain.of(model))
    z = plain.scaled(model.start)
    # A state that does pass zero stops its logarithm short, and then the plain form is used.
    for system, first in (in_logarithms(plain, z, invariant_faces(plain)), (plain, z)):
        times, points = [0.0], [first]
        for time, point in steps(system, first, duration, 1e-10):
            times.append(time)
            points.append(point)
            if len(times) > MAX_STEPS:
                raise ComputationError(
                    f"{MAX_STEPS} steps reached only t = {number(time)}. Shorten the duration."
                )
        if times[-1] == duration:
            columns = map(frozen_array, system.model_states(np.array(points)).T)
            return Trajectory(
                model, frozen_array(times), FrozenDict(zip(model.states, columns, strict=True))
            )
    raise ComputationError(
        f"The solution cannot be continued past t = {number(times[-1])}, where "
        f"{assignments(plain.state_at(points[-1]))}. It blows up or leaves the equations' domain."
    )
