"""A system's rates and Jacobian, in the form in which kernels call them."""

import ctypes
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.compiled import call_at, kernel_part
from bifkit.formulas.field import CFunction, Field
from bifkit.system.system import System

# A step costs double at this number of states, and so many times more through Python.
_COSTLY_STATES, _THROUGH_PYTHON = 6, 100
# From so many states on, interpreting the Jacobian would take most of a stiff step's time.
_WORTH_COMPILING = 8
# The sine of a forcing takes longer than all the rest of a small model.
_WITH_WAVES = 2.5


class Calls(NamedTuple):
    """The two functions, each as an address and its data, and the arrays that they work on."""

    rates: int
    rates_data: int
    jacobian: int
    jacobian_data: int
    inputs: Array
    outputs: Array
    # Rows: each state's scale, and its reciprocal.
    scale: Array
    # Rows: the row and the column of each output of the Jacobian's function.
    places: Array
    # The inverse of the mass matrix of a separated system. Otherwise empty.
    unmixing: Array


class RightHandSide:
    """Serves one thread at a time."""

    def __init__(self, system: System, parameters: Array) -> None:
        self._failures: list[BaseException] = []
        n, separated, field = system.n, system.separated, system.field
        inputs, width = system.inputs(np.append(np.zeros(n), parameters)), len(system.scale) + 1
        units = system.scale[:n]
        if system.has_delays:
            # The past values follow the states.
            lagged, separated = system.lagged, system
            field, units, width = lagged.field, lagged.scale[: lagged.moving], len(lagged.scale) + 1
            inputs = lagged.inputs(np.append(np.zeros(lagged.moving), parameters))
        outputs = np.empty(n * width)
        if isinstance(field, Field):
            jacobian, places = field.compiled_jacobian
            rates = (field if separated is system else separated.field).compiled_rates
            functions = [
                rates.c_function_for_kernel(native=True),
                jacobian.c_function_for_kernel(native=n >= _WORTH_COMPILING),
            ]
        else:
            places, called = np.arange(n * width), (field.rates, field.linearised)
            functions = [_served(f, inputs, outputs, self._failures) for f in called]
        self._functions = functions
        addresses: Any = (part for function in functions for part in function[:2])
        scale = np.array([units, 1 / units])
        unmixing = np.empty((0, 0)) if separated is system else np.linalg.inv(separated.mass)
        arrays: Any = inputs, outputs, scale, np.array(np.divmod(places, width)), unmixing
        self.calls = Calls(*addresses, *arrays)

    def raise_failure(self) -> None:
        """What a Python function raised, Ctrl-C included, could not pass through the kernel."""
        if self._failures:
            raise self._failures[0]


def step_cost(system: System) -> float:
    """In steps of a small model of formulas. It bounds work the same way on every machine."""
    through_python = not isinstance(system.field, Field)
    factor = _THROUGH_PYTHON if through_python else _WITH_WAVES if system.is_forced else 1
    return (1 + (system.n / _COSTLY_STATES) ** 2) * factor


def affordable(usual: int, system: System, cheap_step: float, power: float = 1.0) -> int:
    """The usual count if a step costs no more than a cheap one, and else fewer."""
    return int(usual * min(1.0, cheap_step / step_cost(system)) ** power)


def suits_threads(system: System) -> bool:
    return isinstance(system.field, Field)


def _served(
    function: Callable[[Array], Array], inputs: Array, outputs: Array, failures: list[BaseException]
) -> CFunction:
    """A C function that fills the outputs, and after a failure makes them NaN."""

    # A generator resumes inside its `try`. A function would meet Ctrl-C before it got there.
    def serving() -> Iterator[None]:
        try:
            while True:
                yield
                values = function(inputs).ravel()
                outputs[: len(values)] = values
        except GeneratorExit:
            return
        except BaseException as failure:
            failures.append(failure)
        while True:
            outputs[:] = np.nan
            yield

    next(server := serving())
    served = ctypes.CFUNCTYPE(None)(partial(next, server))
    return CFunction.of(served, served)


@kernel_part
def rates_at(calls: Calls, states: Array, rates: Array) -> None:
    inputs, outputs, scale = calls.inputs, calls.outputs, calls.scale
    for i in range(len(states)):
        inputs[i] = states[i] * scale[0, i]
    call_at(calls.rates, calls.rates_data, inputs, outputs)
    for i in range(len(states)):
        rates[i] = outputs[i] * scale[1, i]
        if len(calls.unmixing):
            rates[i] = 0.0
            for j in range(len(states)):
                rates[i] += calls.unmixing[i, j] * outputs[j] * scale[1, j]


@kernel_part
def jacobian_at(calls: Calls, states: Array, rates: Array, jacobian: Array) -> None:
    """Without infinite slopes, and without the columns through which a solve could round a
    state that rests at zero."""
    n, scale = len(states), calls.scale
    for i in range(n):
        calls.inputs[i] = states[i] * scale[0, i]
        for j in range(n):
            jacobian[i, j] = 0.0
    call_at(calls.jacobian, calls.jacobian_data, calls.inputs, calls.outputs)
    for k in range(calls.places.shape[1]):
        i, j, slope = calls.places[0, k], calls.places[1, k], calls.outputs[k]
        if j < n and math.isfinite(slope) and (i == j or states[j] != 0 or rates[j] != 0):
            jacobian[i, j] = slope * scale[1, i] * scale[0, j]
