"""Checking delays, orders and diffusion over the ranges, and against the conservation laws."""

import itertools
from dataclasses import replace

import numpy as np

from bifkit.arrays import Array, finite
from bifkit.errors import InputError
from bifkit.model.model import Model, symbolic
from bifkit.model.operators import Extension, fault_in
from bifkit.model.values import Interval
from bifkit.rounding import NEGLIGIBLE
from bifkit.sampling import FEW_SAMPLES, fixed_random, positive_part, uniform_samples
from bifkit.system.conservation import formula
from bifkit.system.system import Law, System

# Each range is tried at so many values.
_SAMPLES = 33


def check_operators(system: System) -> None:
    if operators := symbolic(system.model).operators:
        axes = (np.linspace(low, high, _SAMPLES) for low, high in system.box[:, system.n :].T)
        values = system.coefficients(np.array(list(itertools.product(*axes))))[0]
        if fault := fault_in(operators, values):
            raise InputError(f"{fault}.")


def check_laws_hold(system: System) -> None:
    """A total that the ODE conserves need not be conserved with delays, orders or diffusion."""
    if not (system.extension and system.laws):
        return
    whole = replace(system, laws=())
    low, high = whole.box
    points = uniform_samples(positive_part(low, high), high, FEW_SAMPLES, fixed_random())
    for law in system.laws:
        total = formula(system, law)
        if system.has_delays and not _holds_with_any_past(whole, law, points):
            raise InputError(
                f"At rest the model conserves {total}, but in motion only together with an "
                "integral over the past, so its equilibria depend on the history. That is not "
                "supported. Leave out the equation of a state that only accumulates."
            )
        values = system.coefficients(points)[0]
        if not system.has_delays and np.ptp(values[:, np.flatnonzero(law.coefficients)], 1).any():
            what = "orders" if system.extension is Extension.ORDERS else "diffusion coefficients"
            raise InputError(
                f"The rates conserve {total}, and its states have unequal {what}. That combination "
                "is not supported."
            )


def _holds_with_any_past(whole: System, law: Law, points: Array) -> bool:
    lagged = whole.lagged
    y = lagged.at_rest(points)
    y[:, lagged.n : lagged.moving] *= fixed_random().random((len(y), len(lagged.states)))
    terms = finite(lagged.linearised(y)[0]) * whole.scale[: whole.n] * law.coefficients
    return bool((np.abs(terms.sum(axis=1)) <= NEGLIGIBLE * np.abs(terms).sum(axis=1)).all())


@np.errstate(all="ignore")
def admissible_part(model: Model, name: str, ends: Interval) -> Interval:
    """Of a range that bifkit chose: where no delay is negative, no order above 1, and so on."""
    if (operators := symbolic(model).operators) is None:
        return ends
    field = operators.compiled(model.parameters, ())

    def fits(value: float) -> bool:
        inputs = np.array([*{**model.parameters, name: value}.values(), 0.0])
        return not fault_in(operators, field.rates(inputs[None]))

    inside = list(filter(fits, np.linspace(*ends, _SAMPLES).tolist()))
    if len(inside) < 2:
        return ends
    # The limits are mostly these, and fall between the samples.
    inside += (limit for limit in (0.0, 1.0) if ends[0] < limit < ends[1] and fits(limit))
    return min(inside), max(inside)
