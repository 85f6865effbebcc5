"""What one trajectory comes to."""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.known import AT_SINK, CAUGHT, KnownAttractors, KnownCycle, Polygon
from bifkit.attractors.observer import Motion, Sighting
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation.mesh import without_logarithms
from bifkit.cycles.from_trajectory import (
    NEARLY_CLOSED,
    cycle_from,
    lap_along,
    last_lap,
    without_extinct,
)
from bifkit.cycles.problem import fingerprint_of, problem_of
from bifkit.equilibria.settling import Integration
from bifkit.system.system import System

# Steps before the first search for a lap. Each later one waits half as long again.
_FIRST_LOOK = 150
# A lap below this share of the states is the integrator's noise round an equilibrium.
_TINY_LAP = 1e-4
# A trajectory closes in on an attractor when its distance shrinks so, twice running.
_CLOSING = 0.9
# So many points of a long stretch are enough to tell how far it strays.
_SAMPLES = 200
# A perturbation that has had time to grow by e to this power, and has not, is not there.
_OVERDUE = 30.0
# To keep to a cycle that does not attract, it must stay this many times nearer than CAUGHT.
_NEARER = 4


class Outcome(Enum):
    KNOWN = auto()
    EQUILIBRIUM = auto()
    CYCLE = auto()
    # Chaos or a torus, as far as a short run shows.
    IRREGULAR = auto()
    ESCAPE = auto()
    # The rates have no value further on.
    STOP = auto()
    UNSETTLED = auto()


class Fate(NamedTuple):
    """An equilibrium is a plain z. A cycle needs a system with one free parameter."""

    end: Outcome
    equilibrium: Array | None = None
    cycle: Node | None = None
    irregular: Sighting | None = None


def fate_of(
    run: Integration,
    known: KnownAttractors,
    tolerance: float | None,
    most_steps: int,
) -> Fate:
    """Advances the run until it is decided. With no tolerance, no cycle is solved for."""
    next_look = len(run.states) + _FIRST_LOOK
    last_step = run.steps_taken + most_steps
    while run.steps_taken < last_step:
        run.advance()
        recent = run.recent()
        if known.at_a_sink(recent if run.system.has_delays else recent[-AT_SINK:]):
            return Fate(Outcome.KNOWN)
        root = run.equilibrium()
        if root is not None and (run.ended or _has_reached(recent[-1], root, known)):
            return Fate(Outcome.EQUILIBRIUM, root)
        if run.has_escaped:
            return Fate(Outcome.ESCAPE)
        if run.ended:
            return Fate(Outcome.STOP)
        # With delays, the present states alone do not say where a trajectory is.
        if not run.system.has_delays and known.holds_last_lap(run.form, run.times, run.states):
            return Fate(Outcome.KNOWN)
        if len(run.states) >= next_look and run.system.may_cycle:
            next_look = len(run.states) * 3 // 2
            course = run.times, run.states
            if fate := lapping(run.form, *course, run.parameters, known, tolerance):
                return fate
    return Fate(Outcome.KNOWN if _closes_in(run, known) else Outcome.UNSETTLED)


def _has_reached(states: Array, root: Array, known: KnownAttractors) -> bool:
    target = root[: len(states)]
    return bool((np.abs(states - target) < known.capture_radius(target)).all())


def lapping(
    system: System,
    times: Array,
    states: Array,
    parameters: Array,
    known: KnownAttractors,
    tolerance: float | None,
    *,
    hastily: bool = False,
    period: float | None = None,
) -> Fate | None:
    """The cycle that a trajectory now runs round. `hastily`, even a visit to a known one counts.

    With the `period`, the trajectory needs to hold only one lap.
    """
    is_confined = not system.may_double or not states[-1].all()
    system, states = without_extinct(system, states, parameters)
    lap = last_lap(system, times, states, parameters)
    if lap is None and period is not None:
        began = times[-1] - math.copysign(period, times[-1])
        marks = np.append(began, times[np.abs(times) > abs(began)])
        lap = lap_along(system, times, states, parameters, marks)
    if lap is None:
        return None
    plain, late = without_logarithms(system, lap), system.to_plain(_late(states))
    span = abs(times[-1] - times[len(times) // 2])
    if plain.spans.max() < _TINY_LAP * np.abs(plain.values).max():
        return Fate(Outcome.KNOWN) if hastily else None
    if alike := known.cycles_like(fingerprint_of(system, plain, parameters)):
        is_held = hastily or any(stable or _is_kept_to(c, late, span) for c, stable in alike)
        return Fate(Outcome.KNOWN) if is_held else None
    if tolerance is None:
        return Fate(Outcome.CYCLE)
    if node := cycle_from(system, lap, parameters, tolerance):
        # A face or a symmetry can keep a trajectory on a cycle that repels others.
        is_confined = is_confined or (not hastily and _is_kept_to(as_known(node), late, span))
        if node.spectrum.stable or is_confined:
            return Fate(Outcome.CYCLE, cycle=node)
    return None


def cycle_after(
    sighting: Sighting, known: KnownAttractors, tolerance: float, *, hastily: bool = False
) -> Node | None:
    """The new cycle that a look ended on or near."""
    if not sighting.closest.gap < NEARLY_CLOSED:
        return None
    leg, (times, states) = sighting.leg, sighting.leg.filled_in()
    course = np.append(leg.times[0], times), np.vstack([leg.states[0], states]), sighting.parameters
    period = sighting.closest.time if sighting.motion is Motion.REPEATS else None
    fate = lapping(sighting.form, *course, known, tolerance, hastily=hastily, period=period)
    return fate.cycle if fate else None


def as_known(node: Node) -> KnownCycle:
    return KnownCycle(problem_of(node), node.z, (node.spectrum,))


def _late(states: Array) -> Array:
    return states[len(states) // 2 :: len(states) // _SAMPLES + 1]


def _is_kept_to(cycle: KnownCycle, states: Array, span: float) -> bool:
    """Whether states stay on a cycle that does not attract, for longer than chance explains."""
    if cycle.problem.system.has_delays:
        # The present states alone cannot show that.
        return False
    polygon, spectrum = Polygon(cycle), cycle.spectra[0]
    growth = spectrum.rates.real.max(initial=-np.inf) * span / polygon.period
    is_telling = growth > _OVERDUE or not spectrum.unstable
    return is_telling and bool(polygon.distances(states).max() < CAUGHT / _NEARER)


def _closes_in(run: Integration, known: KnownAttractors) -> bool:
    """Whether the run is still on its way to a known attractor, as to a weakly damped focus."""
    quarters = np.array_split(run.recent(len(run.states)), 4)[1:]
    if not all(map(len, quarters)):
        return False
    short = run.system.angles.short
    distances = [[np.abs(short(part - sink)).max() for part in quarters] for sink in known.sinks]
    samples = [part[:: len(part) // _SAMPLES + 1] for part in quarters]
    distances += [[cycle.distances(part).max() for part in samples] for cycle in known.polygons]
    return any(_falls_to_zero(*three) for three in distances)


def _falls_to_zero(first: float, second: float, third: float) -> bool:
    """A distance that levels off, as on the way to something else, falls ever more slowly."""
    return third < second < _CLOSING * first and third / second < (second / first) ** 0.5
