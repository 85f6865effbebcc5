"""Finding cycles by following trajectories until they repeat themselves."""

from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array, unit_vector
from bifkit.continuation.newton import NoSolution, correct
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation import pack, with_parameters
from bifkit.cycles.mesh import FEWEST_INTERVALS, without_logarithms
from bifkit.cycles.orbit import Orbit
from bifkit.cycles.problem import DEGREE, CycleProblem, fingerprint_of, problem_of
from bifkit.cycles.scheme import scheme_of
from bifkit.cycles.switching import half_period_mismatch, halved
from bifkit.equilibria.problem import FAR
from bifkit.model.integration import steps
from bifkit.model.system import System

INTEGRATION_TOLERANCE = 1e-5
# Steps between quick checks, and before the first search for a lap.
_GLANCE, _FIRST_LOOK = 30, 150
# A lap must close to this share of its size before collocation is tried on it.
_NEARLY_CLOSED = 0.02


class Fate(NamedTuple):
    """A trajectory that has settled may have done so on a cycle that is new."""

    settled: bool
    cycle: Node | None = None


def attracting_cycle(
    system: System,
    z: Array,
    tolerance: float,
    most_steps: int,
    is_known: Callable[[Array], bool] = lambda fingerprint: False,
    backwards: bool = False,
    is_spent: Callable[[Array], bool] = lambda recent: False,
) -> Node | None:
    """The cycle on which the trajectory from z settles.

    The caller can stop it early: `is_known` sees the fingerprint of each lap, and `is_spent` the
    latest plain states.
    """
    slowest = system.typical_rates[system.typical_rates > 0].min(initial=1.0)
    duration = (-1 if backwards else 1) * 1e9 / slowest
    trajectory = steps(system, z, duration, INTEGRATION_TOLERANCE)
    record, next_look = [(0.0, z[: system.n])], _FIRST_LOOK
    while len(record) < most_steps:
        chunk = list(islice(trajectory, _GLANCE))
        if len(chunk) < _GLANCE or is_spent(system.to_plain(np.array([x for _, x in chunk]))):
            return None
        record += chunk
        if len(record) < next_look:
            continue
        next_look = len(record) * 3 // 2
        times, states = map(np.array, zip(*record, strict=True))
        fate = fate_of(system, times, states, z[system.n :], tolerance, is_known)
        if fate.settled:
            return fate.cycle
    return None


def fate_of(
    system: System,
    times: Array,
    states: Array,
    parameters: Array,
    tolerance: float,
    is_known: Callable[[Array], bool],
) -> Fate:
    """What a trajectory has come to so far."""
    recent = system.to_plain(states[-len(states) // 3 :])
    size = np.abs(recent).max()
    at_rest = not system.logs and np.ptp(recent, axis=0).max() < 1e-4 * size + 1e-8
    if at_rest or size > FAR + np.abs(system.box).max():
        return Fate(True)
    lap = last_lap(system, times, states, parameters)
    if lap is None:
        return Fate(False)
    plain = without_logarithms(system, lap)
    tiny = plain.spans.max() < 1e-4 * np.abs(plain.values).max()
    if tiny or is_known(fingerprint_of(plain, parameters)):
        return Fate(True)
    node = cycle_from(system, lap, parameters, tolerance)
    if node is not None and (node.spectrum.stable or system.n == 2 or not plain.spans.all()):
        return Fate(True, node)
    return Fate(False)


def filled_in(
    system: System, times: Array, states: Array, parameters: Array
) -> tuple[Array, Array]:
    """A trajectory of long steps with each cut in three, so that chords follow its curve."""
    moved = np.append(True, times[1:] != times[:-1])
    times, states = times[moved], states[moved]
    slopes = system.rates(with_parameters(states, parameters))
    lengths, shares = np.diff(times)[:, None, None], np.arange(1, 4)[:, None] / 3
    ends = states[:-1, None], states[1:, None], slopes[:-1, None], slopes[1:, None]
    between = _cubic(shares, lengths, *ends).reshape(-1, system.n)
    return (times[:-1, None, None] + shares * lengths).ravel(), between


def last_lap(system: System, times: Array, states: Array, parameters: Array) -> Orbit | None:
    """The latest stretch of a trajectory that comes back to where it began."""
    recent = slice(len(times) // 3, None)
    times, states = times[recent], states[recent]
    spans = np.ptp(states.T.copy(), axis=1)
    scaled = (states - states[-1]) / np.maximum(spans, 1e-3 * spans.max() + 1e-300)
    strides = np.diff(scaled, axis=0)
    lengths = np.linalg.norm(strides, axis=1)
    # A section through the longest recent stride, which no cluster of slow steps can blur.
    last = len(lengths) - 1 - int(np.argmax(lengths[: -len(lengths) // 4 : -1]))
    heights = (scaled[: last + 1] - scaled[last]) @ strides[last]
    forwards = slice(None, None, 1 if times[-1] > times[0] else -1)
    firsts = np.flatnonzero((heights[:-2] < 0) & (heights[1:-1] >= 0))[::-1]
    shares = heights[firsts] / (heights[firsts] - heights[firsts + 1])
    gaps = np.linalg.norm(scaled[firsts] + shares[:, None] * strides[firsts] - scaled[last], axis=1)
    close = gaps < _NEARLY_CLOSED
    for first, share, gap in zip(firsts[close], shares[close], gaps[close], strict=True):
        if gap < _NEARLY_CLOSED * np.ptp(scaled[first : last + 1], axis=0).max():
            rates = system.rates(with_parameters(states, parameters))
            if not np.isfinite(rates).all():
                return None
            began = times[first] + share * (times[first + 1] - times[first])
            marks = np.sort(np.append(began, times[first + 1 : last + 1]))
            count = max(2 * FEWEST_INTERVALS, len(marks) // 3)
            mesh = np.interp(
                np.linspace(0, len(marks) - 1, count + 1), np.arange(len(marks)), marks
            )
            lap = Orbit(scheme_of(DEGREE), np.diff(mesh), states)
            at = mesh[0] + lap.node_times
            return lap.with_values(_hermite(times[forwards], states[forwards], rates[forwards], at))
    return None


def _hermite(times: Array, states: Array, rates: Array, at: Array) -> Array:
    step = np.clip(np.searchsorted(times, at) - 1, 0, len(times) - 2)
    length = np.diff(times)[step, None]
    s = (at - times[step])[..., None] / length
    return _cubic(s, length, states[step], states[step + 1], rates[step], rates[step + 1])


def _cubic(s: Array, length: Array, first: Array, last: Array, *slopes: Array) -> Array:
    chord = last - first
    bend = (1 - s) * (length * slopes[0] - chord) - s * (length * slopes[1] - chord)
    return first + s * chord + s * (1 - s) * bend


def cycle_from(system: System, lap: Orbit, parameters: Array, tolerance: float) -> Node | None:
    """The cycle near a lap at these parameter values, heading towards a larger parameter."""
    problem = CycleProblem(system, len(lap.steps), tolerance)
    guess = pack(lap, parameters)
    if not system.is_smooth:
        problem, guess = problem.pinned(guess)
    try:
        node = correct(problem, guess, unit_vector(len(guess), -1), 0.3)
        if problem.amplitude(node.z) < 0.3 * problem.amplitude(guess):
            return None
        node = problem.adapt(node)
        while half_period_mismatch(node) < 1e-5:
            node = halved(node)
    except NoSolution:
        return None
    return problem_of(node).adapt(node)
