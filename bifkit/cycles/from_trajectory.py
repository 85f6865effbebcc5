"""From a trajectory that nearly repeats itself to the cycle that it is near."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bifkit.arrays import Array, peaks_by_part, unit_vector
from bifkit.continuation import corrector
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation.equations import pack, with_parameters
from bifkit.cycles.collocation.mesh import FEWEST_INTERVALS
from bifkit.cycles.collocation.orbit import Orbit, extents
from bifkit.cycles.collocation.scheme import DEGREE, scheme_of
from bifkit.cycles.covers import run_once
from bifkit.cycles.kinds import problem_for
from bifkit.cycles.map_problem import MOST_UNKNOWNS
from bifkit.cycles.problem import problem_of
from bifkit.rounding import DERIVED_ZERO, NEGLIGIBLE, TINY
from bifkit.system.faces import rates_at_zero
from bifkit.system.system import System

# A lap must close to this share of its size before collocation is tried on it.
NEARLY_CLOSED = 0.02
# The gap in a state is measured against its span, or at least this share of its value.
DRIFT = 0.3
# A population whose peaks have fallen to this share no longer acts on the others.
_EXTINCT = 1e-3
# A face is tried at so many latest states. An interval spans so many steps of the integrator.
_LATEST, _STEPS_AN_INTERVAL = 5, 3
# A cycle below this share of its lap's size is an equilibrium that Newton's method has fallen into.
_COLLAPSED = 0.3
# Of a map: the longest period that is looked for, and the steps that must all repeat.
LONGEST_PERIOD, _WINDOW = 256, 24
# The shortest period is taken whose gap is within this factor of the least.
_NEARLY_AS_CLOSE = 3
# The past is looked at after these shares of the longest delay. None is round, as laps can be.
_SHARES_OF_THE_DELAY = (0.13, 0.37, 1.0)


def without_extinct(system: System, states: Array, parameters: Array) -> tuple[System, Array]:
    """A trajectory with exact zeros for the populations that are dying out on it."""
    earlier, late = peaks_by_part(system.to_plain(states), 2)
    dying = (late < _EXTINCT * earlier) | (late < _EXTINCT**3)
    if not states[-1, dying].any():
        return system, states
    latest = with_parameters(system.to_plain(states[-_LATEST:]), parameters)
    if rates_at_zero(system, latest, dying).any():
        return system, states
    logs = tuple(state for state in system.logs if not dying[state])
    return replace(system, logs=logs), np.where(dying, 0.0, states)


def last_lap(system: System, times: Array, states: Array, parameters: Array) -> Orbit | None:
    """The latest stretch of a trajectory that comes back to where it began."""
    if system.is_map:
        gap, period = closest_period(system, states)
        return last_steps(system, states, period) if gap < NEARLY_CLOSED else None
    recent, angles = slice(len(times) // 3, None), system.angles
    times, states = times[recent], states[recent]
    spans = angles.spans(np.ptp(states.T.copy(), axis=1))
    # A state that hardly swings may still be drifting slowly to where the cycle has it.
    levels = DRIFT * system.sizes_of(states[-1])
    levels[angles.indices] = 0.0
    sizes = np.maximum(extents(spans) + TINY, levels)
    seen = _with_its_past(system, times, states, parameters) if system.has_delays else states
    sizes = np.resize(sizes, seen.shape[1])
    scaled = (seen - seen[-1]) / sizes
    strides = np.diff(scaled, axis=0)
    lengths = np.linalg.norm(strides, axis=1)
    # A section through the longest recent stride, which no cluster of slow steps can blur.
    last = len(lengths) - 1 - int(np.argmax(lengths[: -len(lengths) // 4 : -1]))
    offsets = angles.short(seen[: max(last - 1, 0)] - seen[last]) / sizes
    # A forced solution can repeat itself only after whole periods of the forcing.
    normal = unit_vector(system.n, -1) * strides[last] if system.is_forced else strides[last]
    heights, rises = offsets @ normal, strides[: len(offsets)] @ normal
    firsts = np.flatnonzero((heights < 0) & (heights + rises >= 0))[::-1]
    shares = -heights[firsts] / rises[firsts]
    gaps = np.linalg.norm(offsets[firsts] + shares[:, None] * strides[firsts], axis=1)
    close = gaps < NEARLY_CLOSED
    for first, share, gap in zip(firsts[close], shares[close], gaps[close], strict=True):
        if gap < NEARLY_CLOSED * np.ptp(scaled[first : last + 1], axis=0).max():
            began = times[first] + share * (times[first + 1] - times[first])
            marks = np.append(began, times[first + 1 : last + 1])
            return lap_along(system, times, states, parameters, marks)
    return None


def _with_its_past(system: System, times: Array, states: Array, parameters: Array) -> Array:
    """Further columns, for how each state differs from its past. One alone always comes back."""
    lags = system.coefficients(parameters)[0].max() * np.array(_SHARES_OF_THE_DELAY)
    past = (np.interp(times - lag, times, x) - x for lag in lags for x in states.T)
    return np.column_stack([states, *past])


def closest_period(system: System, states: Array, shortest: int = 1) -> tuple[float, int]:
    """By what share of their extent a map's latest states miss repeating, and after how long.

    Chaos passes close to its past all the time, so a whole window of steps must do so. From a
    `shortest` period on, it looks at the whole run and at its very last step alone.
    """
    window = min(_WINDOW, len(states) // 3) if shortest == 1 else 1
    states = states[-(LONGEST_PERIOD + window) :] if shortest == 1 else states
    if len(states) < window + shortest or not window:
        return np.inf, 0
    spans = system.angles.spans(np.ptp(states.T.copy(), axis=1))
    sizes = np.maximum(extents(spans), DRIFT * np.minimum(np.abs(states[-1]), 1.0)) + TINY
    windows = sliding_window_view(states, window, axis=0).swapaxes(1, 2)[::-1]
    gaps = np.abs(system.angles.short(windows[shortest:] - windows[0]) / sizes)
    gaps = gaps.reshape(len(gaps), -1).max(axis=1) / ((spans / sizes).max() + TINY)
    # With a negative multiplier, twice the period closes somewhat better.
    best = int(np.argmax(gaps <= _NEARLY_AS_CLOSE * gaps.min() + DERIVED_ZERO))
    return float(gaps[best]), best + shortest


def last_steps(system: System, states: Array, period: int) -> Orbit | None:
    is_solvable = 1 < period <= min(len(states), MOST_UNKNOWNS / system.n)
    return Orbit.through(system.angles.together(states[-period:])) if is_solvable else None


def lap_along(
    system: System, times: Array, states: Array, parameters: Array, marks: Array
) -> Orbit | None:
    """The stretch of a trajectory that these times span, on a mesh that is dense where they are."""
    if system.is_map:
        return last_steps(system, states[times <= marks[-1]], round(marks[-1] - marks[0]))
    states = states - (states[-1] - system.angles.short(states[-1]))
    rates = system.rates(with_parameters(states, parameters))
    if system.has_delays:
        rates = np.gradient(states, times, axis=0)
    if not np.isfinite(rates).all():
        return None
    forwards = slice(None, None, 1 if times[-1] > times[0] else -1)
    count = max(2 * FEWEST_INTERVALS, len(marks) // _STEPS_AN_INTERVAL)
    places = np.linspace(0, len(marks) - 1, count + 1)
    mesh = np.interp(places, np.arange(len(marks)), np.sort(marks))
    lap = Orbit(scheme_of(DEGREE), np.diff(mesh), states)
    at = mesh[0] + lap.node_times
    return lap.with_values(_hermite(times[forwards], states[forwards], rates[forwards], at))


def _hermite(times: Array, states: Array, rates: Array, at: Array) -> Array:
    """x0 + s d + s (1 - s) ((1 - s) (h f0 - d) - s (h f1 - d)), with d = x1 - x0."""
    step = np.clip(np.searchsorted(times, at) - 1, 0, len(times) - 2)
    length, chord = np.diff(times)[step, None], states[step + 1] - states[step]
    s = (at - times[step])[..., None] / length
    bend = (1 - s) * (length * rates[step] - chord) - s * (length * rates[step + 1] - chord)
    return states[step] + s * chord + s * (1 - s) * bend


def _on_its_face(node: Node, guess: Array) -> Node:
    """With exact zeros for a population that Newton's method has all but removed."""
    problem = problem_of(node)
    orbit = problem.orbit(node.z)
    peaks, before = (np.abs(problem.orbit(z).values).max(axis=(0, 1)) for z in (node.z, guess))
    gone = peaks < _EXTINCT**2 * before
    if not gone.any():
        return node
    z = pack(orbit.with_values(np.where(gone, 0.0, orbit.values)), problem.parameters(node.z))
    return corrector.correct(problem, z, node.border, corrector.NEARBY)


def cycle_from(system: System, lap: Orbit, parameters: Array, tolerance: float) -> Node | None:
    """The cycle near a lap at these parameter values, heading towards a larger parameter."""
    problem = problem_for(system, lap, tolerance)
    guess = pack(lap, parameters)
    if not system.is_smooth:
        problem, guess = problem.pinned(guess)
    try:
        node = corrector.correct_at_parameter(problem, guess, corrector.ROUGHLY_NEAR)
        # Steps of a map that has come to rest differ by rounding alone.
        least = max(_COLLAPSED * problem.amplitude(guess), NEGLIGIBLE * np.abs(lap.values).max())
        if problem.amplitude(node.z) <= least:
            return None
        node = run_once(problem.adapt(_on_its_face(node, guess)))
    except corrector.NoSolution:
        return None
    is_fixed_point = problem_of(node).intervals == 1
    return None if is_fixed_point else problem_of(node).adapt(node)
