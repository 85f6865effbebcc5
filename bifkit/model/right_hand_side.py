"""A model's equations and their Jacobian at given numbers, in the forms that scipy calls."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.errors import InputError
from bifkit.model.symbolic import Symbolic
from bifkit.model.values import check_known


class RightHandSide(NamedTuple):
    """States lie along the first axis. For a map it gives the next values."""

    symbolic: Symbolic
    parameters: Mapping[str, float]
    is_map: bool
    is_forced: bool

    @np.errstate(all="ignore")
    def rates(self, time: float, states: Array) -> Array:
        return np.asarray(self._field.rates(self._inputs(time, states)).T[: len(states)])

    @np.errstate(all="ignore")
    def jacobian(self, time: float, state: Array) -> Array:
        if state.ndim > 1:
            raise InputError("The Jacobian takes one state at a time.")
        count = len(state)
        return np.array(self._field.linearised(self._inputs(time, state))[:count, :count])

    @property
    def _field(self) -> Any:
        equations = self.symbolic.equations
        return (equations.images() if self.is_map else equations).regular().compiled(())

    def _inputs(self, time: float, states: Array) -> Array:
        count, offsets = len(states), [0.0] * len(self.symbolic.equations.offsets)
        constants = [*[0.0] * self.is_forced, *self.parameters.values(), *offsets]
        inputs = np.empty((*states.shape[1:], count + len(constants)))
        inputs[..., :count], inputs[..., count:] = states.T, constants
        if self.is_forced:
            # The hidden phase grows at a constant rate.
            inputs[..., count] = time * self._field.rates(inputs)[..., count]
        return inputs

    def time_and_state(self, first: Any, second: Any) -> tuple[float, Array]:
        """From (t, y) as solve_ivp calls, (y, t) as odeint does, or y alone as root finders do."""
        names = self.symbolic.states
        if second is None and self.is_forced:
            raise InputError("The model depends on the time. Give t, and then the state.")
        time, state = (0.0, first) if second is None else (first, second)
        if hasattr(time, "__len__") and not hasattr(state, "__len__"):
            time, state = state, time
        if isinstance(state, Mapping):
            given = {check_known(name, names, "a state"): value for name, value in state.items()}
            state = [given[name] for name in names if name in given]
        try:
            time, values = float(time), np.array(state, float, ndmin=1)
        except (TypeError, ValueError):
            raise InputError(
                f"Expected a time and a state, not {first!r} and {second!r}."
            ) from None
        if len(values) != len(names) or values.ndim > 2:
            raise InputError(
                f"Expected {len(names)} values, one for each state, not the shape {values.shape}."
            )
        return time, values
