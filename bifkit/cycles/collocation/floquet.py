"""Floquet multipliers, carried as logarithms, with two checks on their accuracy.

The direction of the flow is projected out at every mesh point, which removes the trivial
multiplier and the shear that would swamp the others. How well each step carries the flow into
itself is the first check. The second is Liouville's formula: the logarithms sum to the integral of
the Jacobian's trace. In the plane that formula is the whole computation.
"""

from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.cycles.collocation.absent import absent_on
from bifkit.cycles.collocation.condensation import condensed
from bifkit.cycles.collocation.equations import Pins, with_parameters
from bifkit.cycles.collocation.orbit import Orbit
from bifkit.cycles.collocation.past import with_past
from bifkit.cycles.collocation.products import log_eigenvalues
from bifkit.rounding import LONG_ROUNDING, TINY
from bifkit.system.system import System

# Radau steps of degree 6 follow exp(h lambda) to 1e-9 up to this size of h lambda.
_RESOLVED = 2.0
_MOST_ENTRIES = 1e7
# The logarithm of a multiplier too small to take part in a bifurcation within a few steps.
NEGLIGIBLE_EXPONENT = -10.0
# This share of an interval away from a kink, the side is beyond doubt.
_INSIDE = 1e-10
# Other multipliers may err by so many times the trivial one. No orbit is split into more steps.
_TRIVIAL_ROOM, _MOST_STEPS = 3, 20_000


class Floquet(NamedTuple):
    """Logarithms of the multipliers. `error` bounds the real parts of those near the largest."""

    exponents: Array
    trivial: float
    error: float


def one_sided_flows(system: System, orbit: Orbit, parameters: Array) -> tuple[Array, Array]:
    """The rates just after the start and just before the end of each interval."""
    if system.has_delays:
        flows = with_past(system, orbit, parameters, np.array([0.0, 1.0])).rates
        return flows[:, 0], flows[:, 1]
    if system.is_smooth:
        starts = system.rates(with_parameters(orbit.values[:, 0], parameters))
        return starts, np.concatenate([starts[1:], starts[:1]])
    inside = orbit.scheme.interpolation(np.array([_INSIDE, 1 - _INSIDE])) @ orbit.values
    flows = system.rates(with_parameters(inside, parameters))
    return flows[:, 0], flows[:, 1]


def liouville(system: System, orbit: Orbit, parameters: Array, pins: Pins) -> tuple[float, float]:
    """The sum of the exponents, the integral of tr A; and the sum of the sizes of its terms."""
    scheme = orbit.scheme
    jacobians = system.jacobian(with_parameters(scheme.gauss.values @ orbit.values, parameters))
    terms = np.trace(jacobians, axis1=2, axis2=3) * scheme.gauss_weights * orbit.steps[:, None]
    jumps = np.linalg.slogdet(_saltations(system, orbit, parameters, pins))[1] if pins else 0.0
    return float(terms.sum() + np.sum(jumps)), float(np.abs(terms).sum())


def floquet(
    system: System, orbit: Orbit, parameters: Array, pins: Pins, sizes: Array, resolve_all: bool
) -> Floquet:
    """Without `resolve_all`, the most strongly damped multipliers come out small but not exact."""
    count, _, n = orbit.values.shape
    splits = _splits(system, orbit, parameters) if resolve_all else np.ones(count, int)
    intervals = np.repeat(np.arange(count), splits)
    firsts = np.cumsum(splits) - splits
    begins = (np.arange(len(intervals)) - firsts[intervals]) / splits[intervals]
    transfers = _transfers(system, orbit, parameters, intervals, begins, 1 / splits[intervals])
    flows = system.rates(with_parameters(orbit.within(intervals, begins), parameters))
    if pins:
        points = np.array([pin.point for pin in pins])
        flows[firsts] = one_sided_flows(system, orbit, parameters)[0]
        saltations = _saltations(system, orbit, parameters, pins)
        transfers[firsts[points] - 1] = saltations @ transfers[firsts[points] - 1]
    invading = np.empty(0)
    if absent := absent_on(system, orbit, parameters)[1]:
        present, invading = ~absent.states, absent.exponents
        transfers = transfers[:, present][..., present]
        flows, sizes = flows[:, present], sizes[present]
    frames, speeds = _frames(flows / sizes)
    aligned = np.roll(frames, -1, axis=0) @ (transfers * sizes / sizes[:, None]) @ frames
    if not np.isfinite(aligned).all():
        return Floquet(np.zeros(n - 1, complex), np.nan, np.inf)
    carried = np.log(np.maximum(np.abs(aligned[:, 0, 0]), TINY))
    local_errors = np.abs(carried + np.log(speeds / np.roll(speeds, -1)))
    trivial = float(carried.sum())
    error = _TRIVIAL_ROOM * abs(trivial) + float(np.linalg.norm(local_errors))
    error += LONG_ROUNDING * len(intervals)
    exponents = log_eigenvalues(aligned[:, 1:, 1:], -np.inf if resolve_all else NEGLIGIBLE_EXPONENT)
    return Floquet(np.append(exponents, invading), trivial, error)


def _splits(system: System, orbit: Orbit, parameters: Array) -> Array:
    """How many steps each interval needs to resolve its fastest rate, within a budget."""
    jacobians = system.jacobian(with_parameters(orbit.values[:, ::2], parameters))
    fastest = np.abs(np.linalg.eigvals(np.nan_to_num(jacobians))).max(axis=(1, 2))
    wanted = orbit.steps * fastest / _RESOLVED
    budget = min(_MOST_STEPS, _MOST_ENTRIES / (orbit.scheme.degree * system.n) ** 2)
    return 1 + (wanted * min(1.0, budget / max(wanted.sum(), 1.0))).astype(int)


def _transfers(
    system: System, orbit: Orbit, parameters: Array, intervals: Array, begins: Array, shares: Array
) -> Array:
    """The solution operators of the variational equation over parts of intervals."""
    radau, n = orbit.scheme.radau, system.n
    if system.is_smooth and len(intervals) == len(orbit.steps):
        states = radau.values @ orbit.values
    else:
        # The last Radau point ends its interval, and must not see the far side of a kink there.
        at = np.minimum(begins[:, None] + shares[:, None] * radau.at, 1 - _INSIDE)
        states = orbit.within(intervals[:, None], at)
    steps = orbit.steps[intervals] * shares
    return condensed(
        radau, steps, system.linearised(with_parameters(states, parameters))[1], kept=n
    )


def _saltations(system: System, orbit: Orbit, parameters: Array, pins: Pins) -> Array:
    """How a perturbation jumps at a step with the normal n: I + (f+ - f-) n^T / (n . f-)."""
    after, before = one_sided_flows(system, orbit, parameters)
    matrices = []
    for point, surface in pins:
        gradients = system.surfaces(np.append(orbit.values[point, 0], parameters))[1]
        normal, jump = gradients[surface, : system.n], after[point] - before[point - 1]
        matrices.append(np.eye(system.n) + np.outer(jump, normal) / (normal @ before[point - 1]))
    return np.array(matrices)


def _frames(flows: Array) -> tuple[Array, Array]:
    """Householder reflections I - 2 m m^T, whose first axis is along the flow."""
    speeds = np.linalg.norm(flows, axis=1)
    mirrors = flows / speeds[:, None]
    mirrors[:, 0] += np.where(mirrors[:, 0] < 0, -1.0, 1.0)
    mirrors /= np.linalg.norm(mirrors, axis=1, keepdims=True)
    return np.eye(flows.shape[1]) - 2 * mirrors[:, :, None] * mirrors[:, None, :], speeds
