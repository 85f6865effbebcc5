"""The certificate of a cycle: an orbit close to the computed one, its period and its stability."""

from functools import partial

import numpy as np
from flint import arb

from bifkit.arrays import Array
from bifkit.formulas.exact.balls import NotProved
from bifkit.frozen import FrozenDict
from bifkit.model.model import symbolic
from bifkit.model.timing import PHASE
from bifkit.results.cycle import Cycle
from bifkit.validation.certificate import Certificate
from bifkit.validation.proofs.cycles.shooting import NO_ORBIT, Orbit, isolated, polished, ring_along
from bifkit.validation.proofs.cycles.stability import require_least_period, unstable_multipliers
from bifkit.validation.proofs.cycles.steps import Steps
from bifkit.validation.proofs.effort import Effort
from bifkit.validation.proofs.enclosure import Enclosure, enclosure_of
from bifkit.validation.proofs.exact import ExactSystem, whole_system
from bifkit.validation.proofs.intervals.arithmetic import Intervals, where
from bifkit.validation.proofs.intervals.formulas import constants
from bifkit.validation.proofs.intervals.turns import without_turns
from bifkit.validation.proofs.signs import signs_on_orbit

# The true period and orbit lie within these shares of the computed period and of each state's size.
_NEAR_PERIOD, _NEAR_ORBIT = 1e-6, 1e-4
# An enclosure is some thousand roundings wide.
_DIGITS = 15


@np.errstate(all="ignore")
def certified_cycle(cycle: Cycle, effort: Effort) -> tuple[Certificate, Orbit | None]:
    """The certificate, and the boxes behind it if the orbit is proved to exist."""
    try:
        system = whole_system(cycle.model, {})
        ring = ring_along(Steps(system, effort), partial(_states, cycle, system), cycle.period)
        if not abs((ring := polished(ring)).period / cycle.period - 1) < _NEAR_PERIOD:
            raise NotProved(NO_ORBIT)
        orbit = isolated(ring)
        distance = _distance(cycle, orbit)
        require_least_period(orbit)
    except NotProved as failure:
        return Certificate("cycle", False, str(failure)), None
    unstable, reason = None, ""
    try:
        unstable = unstable_multipliers(orbit)
        if cycle.stable != (unstable == 0):
            reason = f"The orbit is {'un' * bool(unstable)}stable, and was computed otherwise."
    except NotProved as failure:
        reason = str(failure)
    period = Intervals.of(cycle.period) if system.is_map else orbit.period
    start = ring.steps.lifted(orbit.boxes[:1])[0]
    start = where(np.array([sign == 0 for sign in signs_on_orbit(orbit).values()]), 0.0, start)
    quantities = {"period": _enclosure(period), "distance": _enclosure(distance, 2)}
    certificate = Certificate(
        kind="cycle",
        proved=not reason,
        reason=reason,
        state=FrozenDict((name, _enclosure(start[i])) for i, name in enumerate(system.lifted)),
        quantities=FrozenDict(quantities),
        unstable=unstable,
        conserved=system.laws,
    )
    return certificate, orbit


def _enclosure(interval: Intervals, digits: int = _DIGITS) -> Enclosure:
    low, high = (enclosure_of(arb(float(end)), digits) for end in (interval.low, interval.high))
    return Enclosure(low.low, high.high)


def _states(cycle: Cycle, system: ExactSystem, phases: Array) -> Array:
    times = np.rint(phases * cycle.period) if system.is_map else phases * cycle.period
    states = dict(cycle(times))
    if PHASE in system.names:
        (rate,) = constants([system.rates[-1]]).middle
        states[PHASE] = times * rate
    return np.array([states[name] for name in system.names]).T


def _distance(cycle: Cycle, orbit: Orbit) -> Intervals:
    """From 0 to the most that a state differs, at the cycle's `times` as shares of the period."""
    ring, system = orbit.ring, orbit.ring.steps.system
    times = np.arange(cycle.period) if system.is_map else cycle.times[cycle.times < cycle.period]
    phases = ring.phases[:-1] if system.is_map else times / cycle.period
    true = ring.steps.lifted(orbit.at(Intervals.of(phases)))
    computed = np.array(list(cycle(times).values())).T
    periods = constants([symbolic(cycle.model).angles.get(name, 0) for name in system.lifted])
    gaps = without_turns(true - computed, periods).size.max(axis=0)
    sizes = np.maximum(np.abs(computed).max(axis=0), periods.middle)
    if not (gaps < _NEAR_ORBIT * np.where(sizes > 0, sizes, 1.0)).all():
        raise NotProved(NO_ORBIT)
    return Intervals(np.zeros(()), gaps.max())
