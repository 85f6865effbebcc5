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

_INTEGRATION_TOLERANCE = 1e-6
_FIRST_LOOK = 150
# A lap must close to this share of its size before collocation is tried on it.
_NEARLY_CLOSED = 0.02


def attracting_cycle(
    system: System,
    z: Array,
    tolerance: float,
    most_steps: int,
    is_known: Callable[[Array], bool] = lambda fingerprint: False,
    backwards: bool = False,
) -> Node | None:
    """The cycle on which the trajectory from z settles, unless `is_known` recognises it first."""
    slowest = system.typical_rates[system.typical_rates > 0].min(initial=1.0)
    duration = (-1 if backwards else 1) * 1e9 / slowest
    trajectory = steps(system, z, duration, _INTEGRATION_TOLERANCE)
    times, states = np.zeros(1), z[None, : system.n]
    while len(times) < most_steps:
        wanted = max(_FIRST_LOOK, len(times) // 2)
        chunk = list(islice(trajectory, wanted))
        if len(chunk) < wanted:
            return None
        times = np.append(times, [time for time, _ in chunk])
        states = np.vstack([states, [state for _, state in chunk]])
        recent = system.to_plain(states[-wanted:])
        size = np.abs(recent).max()
        if size > FAR + np.abs(system.box).max() or (
            not system.logs and np.ptp(recent, axis=0).max() < 1e-4 * size + 1e-8
        ):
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
    from scipy.interpolate import CubicHermiteSpline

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
    spline = CubicHermiteSpline(times[forwards], states[forwards], rates[forwards])
    for first in np.flatnonzero((heights[:-2] < 0) & (heights[1:-1] >= 0))[::-1]:
        share = heights[first] / (heights[first] - heights[first + 1])
        gap = np.linalg.norm(scaled[first] + share * strides[first] - scaled[last])
        if gap < _NEARLY_CLOSED * np.ptp(scaled[first : last + 1], axis=0).max():
            began = times[first] + share * (times[first + 1] - times[first])
            marks = np.sort(np.append(began, times[first + 1 : last + 1]))
            count = max(2 * FEWEST_INTERVALS, len(marks) // 4)
            mesh = np.interp(
                np.linspace(0, len(marks) - 1, count + 1), np.arange(len(marks)), marks
            )
            lap = Orbit(scheme_of(DEGREE), np.diff(mesh), states)
            return lap.with_values(spline(mesh[0] + lap.node_times))
    return None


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
