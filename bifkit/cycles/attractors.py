"""Finding cycles by following trajectories until they repeat themselves."""

from collections.abc import Callable
from itertools import islice

import numpy as np

from bifkit.arrays import Array, unit_vector
from bifkit.continuation.newton import NoSolution, correct
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation import pack, with_parameters
from bifkit.cycles.mesh import FEWEST_INTERVALS
from bifkit.cycles.orbit import Orbit
from bifkit.cycles.problem import DEGREE, CycleProblem, fingerprint_of, problem_of
from bifkit.cycles.scheme import scheme_of
from bifkit.cycles.switching import half_period_mismatch, halved
from bifkit.equilibria.problem import FAR
from bifkit.model.integration import steps
from bifkit.model.system import System

_INTEGRATION_TOLERANCE = 1e-5
# Steps between quick checks, and before the first search for a lap.
_GLANCE, _FIRST_LOOK = 30, 150
# A lap must close to this share of its size before collocation is tried on it.
_NEARLY_CLOSED = 0.02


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
    trajectory = steps(system, z, duration, _INTEGRATION_TOLERANCE)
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
        recent = system.to_plain(states[-len(states) // 3 :])
        size = np.abs(recent).max()
        at_rest = not system.logs and np.ptp(recent, axis=0).max() < 1e-4 * size + 1e-8
        if at_rest or size > FAR + np.abs(system.box).max():
            return None
        lap = last_lap(system, times, states, z[system.n :])
        if lap is None:
            continue
        plain = lap.with_values(system.to_plain(lap.values))
        if plain.spans.max() < 1e-4 * np.abs(plain.values).max() or is_known(
            fingerprint_of(plain, z[system.n :])
        ):
            return None
        node = cycle_from(system, lap, z[system.n :], tolerance)
        if node is not None and (node.spectrum.stable or system.n == 2 or not plain.spans.all()):
            return node
    return None


def last_lap(system: System, times: Array, states: Array, parameters: Array) -> Orbit | None:
    """The latest stretch of a trajectory that comes back to where it began."""
    recent = slice(len(times) // 3, None)
    times, states = times[recent], states[recent]
    scaled = (states - states[-1]) / np.maximum(
        np.ptp(states, axis=0), 1e-3 * np.ptp(states, axis=0).max() + 1e-300
    )
    strides = np.diff(scaled, axis=0)
    lengths = np.linalg.norm(strides, axis=1)
    # A section through the longest recent stride, which no cluster of slow steps can blur.
    last = len(lengths) - 1 - int(np.argmax(lengths[: -len(lengths) // 4 : -1]))
    heights = (scaled[: last + 1] - scaled[last]) @ strides[last]
    rates = system.rates(with_parameters(states, parameters))
    if not np.isfinite(rates).all():
        return None
    forwards = slice(None, None, 1 if times[-1] > times[0] else -1)
    for first in np.flatnonzero((heights[:-2] < 0) & (heights[1:-1] >= 0))[::-1]:
        share = heights[first] / (heights[first] - heights[first + 1])
        gap = np.linalg.norm(scaled[first] + share * strides[first] - scaled[last])
        if gap < _NEARLY_CLOSED * np.ptp(scaled[first : last + 1], axis=0).max():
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
    s, chord = (at - times[step])[..., None] / length, states[step + 1] - states[step]
    bend = (1 - s) * (length * rates[step] - chord) - s * (length * rates[step + 1] - chord)
    return states[step] + s * chord + s * (1 - s) * bend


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
