"""`simulate`."""

from collections.abc import Mapping, Sequence

import numpy as np

from bifkit.errors import InputError
from bifkit.frozen import frozen_array
from bifkit.model.model import Model, check_model
from bifkit.model.values import real_number
from bifkit.results.trajectory import Trajectory
from bifkit.stepping.simulation import MAX_STEPS, integrate
from bifkit.system.domain import Domain
from bifkit.system.system import System
from bifkit.text import assignments

MOST_STARTS = 100
Starts = Mapping[str, float] | Sequence[Mapping[str, float]]


@np.errstate(all="ignore")
def simulate(model: Model, start: Mapping[str, float] | None, duration: float) -> Trajectory:
    """The solution from `start`; states that it leaves out come from the model's own start.

    A negative duration runs backwards. Stiff models need no setting. Populations are integrated
    as logarithms, so they recover from below the range of a double. For a map the duration is a
    number of steps.
    """
    model = full_start(check_model(model), start)
    if (duration := real_number(duration, "the duration")) == 0:
        raise InputError("The duration is zero. Give a positive one, or a negative one to go back.")
    system = System(model, Domain.of(model))
    if system.is_map and not (duration.is_integer() and 0 < duration <= MAX_STEPS):
        raise InputError(
            f"A map takes a whole number of steps forwards, up to {MAX_STEPS}, not {duration:g}."
        )
    if not np.isfinite(system.rates(system.scaled(model.start))).all():
        raise InputError(f"The equations have no finite value at {assignments(model.start)}.")
    form, times, points = integrate(system, duration)
    return Trajectory(model, frozen_array(times), form, frozen_array(points))


def full_start(model: Model, start: Mapping[str, float] | None) -> Model:
    """The model with this start, which must then cover every state."""
    model = model.with_start({} if start is None else start)
    if missing := [name for name in model.states if name not in model.start]:
        raise InputError(f"The start has no value for {', '.join(missing)}. Give every state one.")
    return model


def checked_starts(model: Model, starts: Starts) -> list[Mapping[str, float]]:
    listed = [starts] if isinstance(starts, Mapping) else starts
    if isinstance(listed, str) or not isinstance(listed, Sequence):
        raise InputError(f"Expected a list of starts, such as [{{'x': 1}}], not {starts!r}.")
    if len(listed) > MOST_STARTS:
        raise InputError(f"Give {MOST_STARTS} starts at most, not {len(listed)}.")
    return [full_start(model, start).start for start in listed]
