"""`simulate`."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from bifkit.arrays import Array
from bifkit.errors import InputError
from bifkit.frozen import frozen_array
from bifkit.model.model import Model, check_is_ode, check_model
from bifkit.model.operators import Extension
from bifkit.model.values import check_known, real_number
from bifkit.results.trajectory import Trajectory
from bifkit.stepping.simulation import MAX_STEPS, integrate
from bifkit.system.admissible import check_operators
from bifkit.system.domain import Domain
from bifkit.system.system import System
from bifkit.text import assignments, number

MOST_STARTS = 100
Starts = Mapping[str, float] | Sequence[Mapping[str, float]]

HistoryFunction = Callable[[float], Any]


@np.errstate(all="ignore")
def simulate(
    model: Model, start: Mapping[str, float] | HistoryFunction | None, duration: float
) -> Trajectory:
    """Integrates the model in time, or iterates a map.

    Stiff models need no setting. Populations are integrated as logarithms, so they recover from
    below the range of a double.

    Parameters
    ----------
    model : Model
        The model, at the parameter values to use.
    start : mapping, callable or None
        The first state; what it leaves out comes from the model's own start. With delays, the
        states have had these values at all earlier times. Or give a function from each time up to 0
        to such a start, as in `lambda t: {"x": 1 + t}`.
    duration : float
        How long. A negative one runs backwards. For a map it is a number of steps.

    Returns
    -------
    Trajectory
        The solution.

    Raises
    ------
    ComputationError
        If the solution blows up, slides along a step in the equations, or would need more than a
        million steps.

    Examples
    --------
    >>> import bifkit as bk
    >>> run = bk.simulate(bk.Model({"x": "-x"}), {"x": 1}, 1)
    >>> round(run.state["x"], 8)  # exp(-1)
    0.36787944
    """
    history = None
    if callable(start):
        if not check_model(model).delays:
            raise InputError("A function gives a history, and this model has no delay to need one.")
        history, start = partial(_history, model, start), _start_at(model, start, 0.0)
    model = full_start(check_model(model), start)
    if (duration := real_number(duration, "the duration")) == 0:
        raise InputError("The duration is zero. Give a positive one, or a negative one to go back.")
    system = System(model, Domain.of(model))
    check_operators(system)
    if system.extension is Extension.DIFFUSION:
        check_is_ode(model, "Simulation")
    if system.extension and duration < 0:
        raise InputError(f"A model with {system.extension.value} cannot run backwards in time.")
    if system.is_map and not (duration.is_integer() and 0 < duration <= MAX_STEPS):
        raise InputError(
            f"A map takes a whole number of steps forwards, up to {MAX_STEPS}, not {duration:g}."
        )
    if not np.isfinite(system.rates(system.scaled(model.start))).all():
        raise InputError(f"The equations have no finite value at {assignments(model.start)}.")
    form, times, points = integrate(system, duration, history)
    return Trajectory(model, frozen_array(times), form, frozen_array(points))


def _start_at(model: Model, function: HistoryFunction, time: float) -> dict[str, float]:
    given = function(time)
    if not isinstance(given, Mapping):
        values = np.ravel(given).tolist()
        if len(values) != len(model.states):
            raise InputError(
                f"The history must give a value for each of {', '.join(model.states)}, by name or "
                f"in that order. At t = {number(time)} it gives {given!r}."
            )
        given = dict(zip(model.states, values, strict=True))
    return {
        check_known(name, model.states, "a state"): real_number(
            np.asarray(value).item(), f"the history of {name} at t = {number(time)}"
        )
        for name, value in given.items()
    }


def _history(model: Model, function: HistoryFunction, times: Array) -> Array:
    starts = ({**model.start, **_start_at(model, function, time)} for time in times.tolist())
    return np.array([[start.get(name, np.nan) for name in model.states] for start in starts])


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
