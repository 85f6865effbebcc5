"""Choosing the mesh and the coordinates for an orbit."""

from functools import lru_cache, partial

import numpy as np

from bifkit.arrays import Array, finite
from bifkit.cycles.collocation.equations import Pin, Pins, with_parameters
from bifkit.cycles.collocation.floquet import one_sided_flows
from bifkit.cycles.collocation.orbit import Orbit
from bifkit.cycles.collocation.past import present_and_past, with_past
from bifkit.rounding import HALF_PRECISION, NEGLIGIBLE, TINY
from bifkit.system.signs import has_smooth_logarithm
from bifkit.system.system import System

FEWEST_INTERVALS = 6
MOST_INTERVALS = 4000
# From here on, two more halvings would pass the limit.
LARGE_MESH = MOST_INTERVALS / 4
# Gauss steps misjudge growth beyond this size of h lambda.
_GROWTH_PER_STEP = 4.0
# A state becomes a logarithm when its minimum falls this far below its maximum, and back again.
_TO_LOGARITHM, _FROM_LOGARITHM = 1e-3, 3e-2
# Crossings closer than this share of the period are a grazing, and are left unpinned.
_GRAZING = 2e-4
# Errors count against at least this share of the largest span, and this share of a state's value.
_LEAST_SPAN, _OF_VALUE = 1e-4, 1e-5
# Errors are cut off here. A mode that decays by less than this share a radian must be resolved.
_LARGEST_ERROR, _LASTING = 1e3, 0.1
# A mesh gets this factor more than it needs, so that it serves for several steps.
MESH_MARGIN = 1.25
# An interval becomes at most so many at once, and keeps this share of a neighbour's density.
_MOST_DIVISION, _GRADING = 5.0, 0.4
# Crossings are sought at so many points an interval, and bisected to rounding.
_SAMPLES, _BISECTIONS = 16, 45
# A turn of an angle takes at least so many intervals.
_INTERVALS_A_TURN = 5
# Forced multipliers get this share of the tolerance, and so many times the usual intervals.
_OF_TOLERANCE, _FINER = 1e-3, 2.5
_MIDDLE = np.array([0.5])


@lru_cache(maxsize=4)
def sizes_along(system: System, orbit: Orbit, floor: float) -> Array:
    """The size of each state at each node: its span, or at least `floor` of the largest."""
    sizes = np.empty_like(orbit.values)
    sizes[:] = np.maximum(orbit.spans, floor * amplitude(system, orbit) + TINY)
    # Far below its peak a population no longer acts on anything, and only its depth matters.
    for i in system.logs:
        sizes[..., i] = 1 + orbit.values[..., i].max() - orbit.values[..., i]
    return sizes


@lru_cache(maxsize=4)
def without_logarithms(system: System, orbit: Orbit) -> Orbit:
    return orbit.with_values(system.to_plain(orbit.values)) if system.logs else orbit


def amplitude(system: System, orbit: Orbit) -> float:
    """The largest span of a state, as a share of the domain."""
    return max(without_logarithms(system, orbit).spans.tolist())


def interval_errors(system: System, orbit: Orbit, parameters: Array) -> Array:
    """The relative error of the polynomial on each interval, from its defect at the two ends.

    The defect is a multiple of the Legendre polynomial that vanishes at the Gauss points, and
    the error is its integral. Where a state relaxes fast the error is the defect over the rate.
    Together, for the degree m: |u' - h f(u)| / (4 m + 2 + h |df/du|).
    """
    return _errors_and_jacobians(system, orbit, tuple(parameters.tolist()))[0]


@lru_cache(maxsize=2)
def _errors_and_jacobians(
    system: System, orbit: Orbit, free: tuple[float, ...]
) -> tuple[Array, Array]:
    """The Jacobians are those at the middle of each interval."""
    scheme, values, steps = orbit.scheme, orbit.values, orbit.steps[:, None]
    parameters, rises = np.array(free), values - values[:, :1]
    first, last = (
        np.abs(scheme.nodes.slopes[end] @ rises - steps * flows)
        for end, flows in zip((0, -1), one_sided_flows(system, orbit, parameters), strict=True)
    )
    if system.has_delays:
        jacobians = with_past(system, orbit, parameters, _MIDDLE).jacobians[:, 0, :, : system.n]
    else:
        jacobians = system.jacobian(with_parameters(values[:, scheme.degree // 2], parameters))
    relaxation = np.abs(jacobians.diagonal(axis1=1, axis2=2))
    errors = np.maximum(first, last) / (4 * scheme.degree + 2 + steps * relaxation)
    sizes = sizes_along(system, orbit, _LEAST_SPAN)
    sizes = (sizes.min(axis=1) if system.logs else sizes[:, 0]) + _OF_VALUE * np.abs(values[:, 0])
    # fmin counts an error that has no value as a large one.
    return np.fmin((errors / sizes).max(axis=1), _LARGEST_ERROR), jacobians


def demand(system: System, orbit: Orbit, parameters: Array, tolerance: float) -> Array:
    """Into how many intervals each one should be divided; below 1 where there are too many."""
    errors, jacobians = _errors_and_jacobians(system, orbit, tuple(parameters.tolist()))
    for_accuracy = (errors / tolerance) ** (1 / (orbit.scheme.degree + 1))
    exponents = np.where(np.isfinite(jacobians), jacobians, 0.0) * orbit.steps[:, None, None]
    (long,) = np.nonzero(np.abs(exponents).sum(axis=2).max(axis=1) > 0.5 * _GROWTH_PER_STEP)
    if len(long):
        for_growth = intervals_for(np.linalg.eigvals(exponents[long]))
        for_accuracy[long] = np.maximum(for_accuracy[long], for_growth)
    for i in system.angles.indices:
        turns = np.ptp(orbit.values[..., i], axis=1) / system.angles.periods[i]
        for_accuracy = np.maximum(for_accuracy, _INTERVALS_A_TURN * turns)
    if system.is_forced:
        for_accuracy = np.maximum(
            for_accuracy, _for_multipliers(system, orbit, parameters, tolerance)
        )
    if system.has_delays:
        for_accuracy = np.maximum(for_accuracy, _for_delayed_feedback(system, orbit, parameters))
    return for_accuracy


def _for_delayed_feedback(system: System, orbit: Orbit, parameters: Array) -> Array:
    """Perturbations can swing far faster than the orbit, at whatever phase the past comes back.

    A short burst of strong feedback closes no loop, so it counts no more than the mean.
    """
    slopes = finite(with_past(system, orbit, parameters, _MIDDLE).jacobians[:, 0])
    mean = np.tensordot(orbit.steps / orbit.period, slopes, 1)
    present, past = present_and_past(system, np.vstack([slopes, mean[None]]))
    rates = np.linalg.eigvals(
        present[:, None] + np.array([1, -1, 1j])[:, None, None] * past[:, None]
    )
    needed = intervals_for(rates.reshape(len(rates), -1))
    return np.minimum(needed[:-1], needed[-1]) * orbit.steps


def _for_multipliers(system: System, orbit: Orbit, parameters: Array, tolerance: float) -> Array:
    """A forced response can be constant, and then says nothing of how its perturbations swing.

    Two rules for the integral of the Jacobian differ by about the error that a step makes in them.
    """
    scheme, steps = orbit.scheme, orbit.steps[:, None, None]
    at_gauss, at_nodes = (
        finite(system.jacobian(with_parameters(values, parameters))[..., :-1, :-1])
        for values in (scheme.gauss.values @ orbit.values, orbit.values)
    )
    mean = np.tensordot(scheme.gauss_weights, at_gauss, (0, 1))
    gaps = np.abs(mean - np.tensordot(scheme.node_weights, at_nodes, (0, 1))) * steps
    errors = gaps.max(axis=(1, 2)) / (1 + np.abs(mean * steps).max(axis=(1, 2))) * system.is_smooth
    for_variation = (errors / (_OF_TOLERANCE * tolerance)) ** (1 / (2 * scheme.degree + 1))
    return np.maximum(for_variation, _FINER * intervals_for(np.linalg.eigvals(mean * steps)))


def intervals_for(exponents: Array) -> Array:
    """How many a stretch needs, from its eigenvalues times its duration along the last axis."""
    lasting = np.where(exponents.real > -_LASTING * np.abs(exponents), np.abs(exponents), 0.0)
    return np.asarray(lasting.max(axis=-1) / _GROWTH_PER_STEP)


def equidistributed(
    orbit: Orbit, wanted: Array, crossings: list[tuple[float, int]]
) -> tuple[Array, Pins]:
    """Positions for a mesh that spreads the error evenly and has a point on every crossing."""
    density = np.clip(MESH_MARGIN * wanted, 0.5, _MOST_DIVISION)
    for _ in range(2):
        # The estimate dips where one derivative happens to vanish, so neighbours have a say.
        per_time = density / orbit.steps
        ring = np.concatenate([per_time[-1:], per_time, per_time[:1]])
        graded = _GRADING * np.maximum(ring[:-2], ring[2:]) * orbit.steps
        density = np.maximum(density, np.minimum(graded, density + 0.5))
    density *= np.clip(density.sum(), FEWEST_INTERVALS, MOST_INTERVALS) / density.sum()
    grid, total = np.arange(len(density) + 1), np.concatenate([[0.0], np.cumsum(density)])
    breaks = np.interp([position for position, _ in crossings] or [0.0], grid, total)
    breaks = np.append(breaks, breaks[0] + total[-1])
    counts = np.ceil(np.diff(breaks) - NEGLIGIBLE).astype(int)
    targets = map(partial(np.linspace, endpoint=False), breaks, breaks[1:], counts)
    laps, targets_in_lap = np.divmod(np.concatenate([*targets, breaks[-1:]]), total[-1])
    positions = np.interp(targets_in_lap, total, grid) + laps * len(density)
    points = (np.cumsum(counts) - counts).tolist()
    return positions, tuple(map(Pin, points, (surface for _, surface in crossings)))


def surface_crossings(system: System, orbit: Orbit, parameters: Array) -> list[tuple[float, int]]:
    """The positions, in order, at which the orbit crosses a kink or a step, and which one."""
    if system.is_smooth or system.has_delays:
        return []
    count = len(orbit.steps)

    def levels(positions: Array) -> Array:
        laps, positions = np.divmod(positions, count)
        states = orbit.at_positions(positions) + laps[:, None] * orbit.shift
        return system.surfaces(with_parameters(states, parameters))[0]

    # Offset, so that no sample falls on a mesh point that is pinned to a surface.
    grid = (np.arange(_SAMPLES * count + 1) + 0.5) / _SAMPLES
    sides = levels(grid) >= 0
    before, surfaces = np.nonzero(sides[:-1] != sides[1:])
    low, high = grid[before], grid[before + 1]
    for _ in range(_BISECTIONS if len(before) else 0):
        middle = (low + high) / 2
        same = (levels(middle)[np.arange(len(middle)), surfaces] >= 0) == sides[before, surfaces]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    positions = low % count
    times = np.interp(positions, np.arange(count + 1), orbit.times) / orbit.period
    kept: list[int] = []
    for i in np.argsort(positions):
        gaps = np.abs((times - times[i] + 0.5) % 1 - 0.5)
        grazes = np.count_nonzero((gaps < _GRAZING) & (surfaces == surfaces[i])) > 1
        if not grazes and not (gaps[kept] < HALF_PRECISION).any():
            kept.append(i)
    return [(float(positions[i]), int(surfaces[i])) for i in kept]


def logarithmic_states(system: System, orbit: Orbit, parameters: Array) -> tuple[int, ...]:
    """The states that dive towards zero but that the equations keep positive."""
    undone = without_logarithms(system, orbit)
    plain, (lowest, highest) = undone.values.reshape(-1, system.n), undone.bounds
    logs = [i for i in system.logs if lowest[i] <= _FROM_LOGARITHM * highest[i]]
    for i in np.flatnonzero((lowest > 0) & (lowest < _TO_LOGARITHM * highest)).tolist():
        if i not in system.logs and not system.angles.periods[i]:
            deep = with_parameters(plain[plain[:, i] < _FROM_LOGARITHM * highest[i]], parameters)
            if has_smooth_logarithm(system, deep, i):
                logs.append(i)
    return tuple(sorted(logs))
