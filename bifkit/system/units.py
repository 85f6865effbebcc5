"""The box and the unit of each state, from its own values and never from those of another."""

from dataclasses import replace

import numpy as np

from bifkit.arrays import Array, distinct, finite
from bifkit.rounding import NEGLIGIBLE
from bifkit.sampling import fixed_random, positive_part, uniform_samples
from bifkit.system.system import System

# A state's unit is at most this many times its usual value.
_ROOM = 64.0
# A given domain sets the unit unless the state keeps below this share of it.
_DWARFED = 1e-4
# No equilibrium that was seen lies more units out than this, and no bound more than the second.
_FARTHEST_EQUILIBRIUM, _FARTHEST_BOUND = 1e5, 1e24
# Rates are worth separating once their balance costs an equilibrium three digits.
_STIFF = 1e3
_MOST_SEEN = 24
# Equilibria this alike make one start. Stiffness is also tried at so many random points.
_ALIKE, _RANDOM_POINTS = 0.1, 3


def with_units(system: System, attractors: Array, equilibria: Array, heights: Array) -> System:
    """Each argument has rows of the model's states: see `survey.Observations`."""
    domain = system.domain
    starts = np.abs([system.model.start.get(name, 0.0) for name in system.names])
    lasting = np.abs(np.vstack([attractors, equilibria])).max(axis=0, initial=0.0)
    sizes = np.maximum(np.maximum(lasting, starts), heights.max(axis=0, initial=0.0))
    if domain.is_chosen and not domain.crowded:
        sizes = np.where(domain.chosen, sizes, domain.width / 2)
        domain = domain.with_half_widths(tidied(2 * _completed(system, sizes, equilibria)))
    # What the start reaches outweighs any other root, which may mean nothing.
    usual = _medians(attractors)
    usual = np.where(usual > 0, usual, _medians(equilibria))
    units = np.maximum(_ROOM * usual, lasting / _FARTHEST_EQUILIBRIUM)
    units = np.where(domain.chosen, units, _ROOM * lasting)
    is_dwarfed = domain.chosen | (lasting < _DWARFED * domain.width)
    is_dwarfed &= (lasting > 0) & (domain.low <= 0) & (domain.high >= 0)
    is_dwarfed &= domain.periods == 0
    fill = np.where(is_dwarfed, np.clip(units / domain.width, 1 / _FARTHEST_BOUND, 1.0), 1.0)
    seen = distinct(equilibria, 0.0, _ALIKE)[:_MOST_SEEN]
    system = replace(system, domain=replace(domain, fill=fill, seen_equilibria=seen, stiff_at=None))
    return replace(system, domain=replace(system.domain, stiff_at=_stiff_at(system)))


def tidied(sizes: Array) -> Array:
    """Rounded up to one digit."""
    decades = np.floor(np.log10(sizes)).astype(int)
    digits = np.ceil(sizes / 10.0**decades - NEGLIGIBLE)
    return np.array([float(f"{d}e{decade}") for d, decade in zip(digits, decades, strict=True)])


def _medians(rows: Array) -> Array:
    """Of the sizes that are not zero, in each column."""
    columns = (np.abs(column[column != 0]) for column in rows.T)
    return np.array([np.sort(c)[len(c) // 2] if len(c) else 0.0 for c in columns])


def _completed(system: System, sizes: Array, equilibria: Array) -> Array:
    """A state that was never seen off zero gets the size at which it begins to move the others."""
    known = sizes > 0
    if known.all() or not known.any():
        return np.where(known, sizes, 1.0)
    whole = replace(system, laws=())
    point = _fullest(equilibria) if len(equilibria) else sizes
    z = np.append(point / whole.scale[: whole.n], whole.box[:, whole.n :].mean(axis=0))
    slopes = np.abs(finite(whole.jacobian(z)))[known]
    slopes /= whole.scale[: whole.n]
    felt = (slopes @ sizes)[:, None] / slopes
    felt = np.where(felt > 0, felt, np.inf).min(axis=0)
    return np.where(known, sizes, np.where(np.isfinite(felt), felt, np.median(sizes[known])))


def _stiff_at(system: System) -> Array | None:
    """A usual state, if |A^-1| |A| shows that large terms of different rates balance."""
    n, seen = system.n, system.domain.seen_equilibria
    if n == 1 or system.equations.derivative_error or not system.has_trivial_multiplier:
        return None
    low, high = system.core
    count = _RANDOM_POINTS + len(seen)
    points = uniform_samples(positive_part(low, high), high, count, fixed_random())
    points[_RANDOM_POINTS:, :n] = seen[:, system.kept] / system.scale[:n]
    jacobians = system.jacobian(points)
    jacobians = jacobians[np.isfinite(jacobians).all(axis=(1, 2))]
    regular = np.linalg.slogdet(jacobians)[0] != 0
    losses = np.abs(np.linalg.inv(jacobians[regular]) * jacobians[regular].swapaxes(1, 2)).sum(2)
    if regular.any() and losses.max() < _STIFF:
        return None
    usual = system.model_states(points[0])
    return np.where(_fullest(seen) != 0, _fullest(seen), usual) if len(seen) else usual


def _fullest(equilibria: Array) -> Array:
    return equilibria[np.argmax(np.count_nonzero(equilibria, axis=1))]
