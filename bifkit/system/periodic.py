"""Checking that a model is periodic where it says so, and seeing where it is without saying so."""

from functools import lru_cache

import numpy as np

from bifkit.arrays import finite
from bifkit.errors import InputError
from bifkit.formulas.algebra_systems import text_of
from bifkit.formulas.lags import TIME, symbols_for
from bifkit.formulas.periodicity import NotPeriodic, period_in
from bifkit.formulas.syntax import names_in
from bifkit.model.model import Model, symbolic
from bifkit.model.timing import DISCRETE
from bifkit.rounding import HALF_PRECISION, NEGLIGIBLE
from bifkit.sampling import fixed_random, positive_part, uniform_samples
from bifkit.system.system import System
from bifkit.text import number

# Enough samples to meet a narrow pulse; and the turns after which the rates are tried again.
_SAMPLES, _TURNS = 512, (1, -3, 101)
# Each state takes another reading of all the formulas.
_MOST_STATES = 30
# A forcing is sampled at so many phases, at so many states.
_PHASES, _PLACES = 8192, 3


def check_periodic(system: System) -> None:
    """Refuses an angle or a forcing period over which the rates do not repeat."""
    if not system.angles:
        return
    low, high = system.box
    floor = np.where(
        np.append(system.angles.periods, [0.0] * len(system.ranges)), low, positive_part(low, high)
    )
    points = uniform_samples(floor, high, _SAMPLES, fixed_random())
    if system.is_forced:
        points[:2, system.n :] = system.box[:, system.n :]
    rates = system.rates(points)
    if system.is_forced and not (np.isfinite(pace := rates[:, -1]) & (pace > 0)).all():
        where = "over the whole range. Begin it above 0" if system.ranges else "here"
        raise InputError(
            f"The forcing period {system.model.forcing_period} must be positive and finite {where}."
        )
    allowed = HALF_PRECISION * (np.abs(rates) + system.typical_rates)
    for index, turns in ((index, turns) for index in system.angles.indices for turns in _TURNS):
        moved = points.copy()
        moved[:, index] += turns * system.angles.periods[index]
        if (differs := (np.abs(system.rates(moved) - rates) > allowed).any(axis=0)).any():
            raise InputError(_mismatch(system, index, system.names[np.argmax(differs)]))


def _mismatch(system: System, index: int, state: str) -> str:
    model = system.model
    if index == len(model.states):
        return (
            f"The equation for {state} does not repeat after the forcing period "
            f"{model.forcing_period}. Correct the period, or give t a value as a parameter."
        )
    name = model.states[index]
    return (
        f"The equation for {state} changes when the angle {name} turns by "
        f"{number(model.angles[name])}. Correct its period, or take it out of [angles]."
    )


def undeclared_angles(model: Model) -> dict[str, str]:
    """The states in which every formula is periodic, each with its period."""
    texts = (*model.equations.values(), *model.definitions.values())
    has_waves = any(names_in(text) & {"sin", "cos", "tan", "mod"} for text in texts)
    if not has_waves or len(model.states) > _MOST_STATES:
        return {}
    if symbolic(model).equations.derivative_error:
        return {}
    symbols, found = {"t": TIME} | symbols_for(model.states, model.parameters), {}
    for name in (name for name in model.states if name not in model.angles):
        # A map carries its angle along.
        change = f"({model.equations[name]}) - {name}"
        own = {**model.equations, **({name: change} if model.time == DISCRETE else {})}
        try:
            period = period_in(
                symbols[name], own.values(), symbols, symbolic(model).definitions, ()
            )
        except (NotPeriodic, InputError):
            continue
        found[name] = text_of(period if float(period) > 0 else -period, (), name)
    return found


@lru_cache(maxsize=16)
@np.errstate(all="ignore")
def shortest_pulse(system: System) -> float:
    """The least share of a period that a forcing stays high, low, or on one side of a kink."""
    low, high = system.core
    shares = []
    for point in uniform_samples(positive_part(low, high), high, _PLACES, fixed_random()):
        points = np.tile(point, (_PHASES, 1))
        points[:, system.n - 1] = (np.arange(_PHASES) + 0.5) / _PHASES
        rates = finite(system.rates(points))
        swings = rates - (rates.min(axis=0) + rates.max(axis=0)) / 2
        is_forced = np.ptp(rates, axis=0) > NEGLIGIBLE * np.abs(rates).max(axis=0)
        kinks = np.empty((_PHASES, 0)) if system.is_smooth else system.surfaces(points)[0]
        for sides in np.hstack([swings[:, is_forced], kinks]).T > 0:
            if len(changes := np.flatnonzero(sides != np.roll(sides, 1))):
                shares.append(np.diff(changes, append=changes[0] + _PHASES).min() / _PHASES)
    return float(min(shares, default=1.0))
