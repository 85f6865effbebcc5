"""Choosing a domain for a model that has none, from a search over many orders of magnitude."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from bifkit.arrays import Array, fixed_random
from bifkit.equilibria.roots import newton_steps
from bifkit.equilibria.search import Search
from bifkit.model.domain import Domain
from bifkit.model.system import System

# The half-widths of the boxes round the origin that are tried.
_REACHES = (1e-6, 1e-3, 1.0, 10.0, 1e3, 1e6, 1e9, 1e12)
_MIXED_BOXES = 12
# When three boxes each add more equilibria than this, they are taken to go on for ever.
_CROWD = 4


def chosen_domain(system: System) -> Domain:
    """A box round the origin with room for the start and for every equilibrium that was seen."""
    domain, count = system.domain, len(system.model.states)
    found, crowded = [], []
    for inner, reach in pairwise((0.0, *(_REACHES if system.n <= 12 else _REACHES[2:5]))):
        found.append(_equilibria_within(system, np.full(count, reach)))
        farthest = np.abs(found[-1][:, domain.chosen]).max(axis=1, initial=0.0)
        if inner >= 10 and len(np.unique(farthest[farthest > inner].round(3))) > _CROWD:
            crowded.append(inner)
    if len(crowded) >= 3:
        return replace(_with_reach(domain, np.full(count, crowded[0])), crowded=True)
    # Equilibria off the faces hide from those boxes when the states' units differ widely.
    if 1 < system.n <= 12 and not np.vstack(found).all(axis=1).any():
        reaches = 10.0 ** fixed_random().choice([-9, -3, 3, 9], (_MIXED_BOXES, count))
        found += [_equilibria_within(system, reach) for reach in reaches]
    hints = [system.model.start.get(name, 0.0) for name in system.model.states]
    sizes = np.abs(np.vstack([*found, hints])).max(axis=0)
    # A state that is zero at every equilibrium takes its size from the others.
    sizes = np.where(sizes > 0, sizes, sizes.max() or 1.0)
    decades = np.floor(np.log10(2 * sizes)).astype(int)
    digits = np.ceil(2 * sizes / 10.0**decades - 1e-9)
    tidy = [float(f"{digit}e{decade}") for digit, decade in zip(digits, decades, strict=True)]
    return _with_reach(domain, np.array(tidy))


def _with_reach(domain: Domain, reach: Array) -> Domain:
    low, high = np.where(domain.chosen, [-reach, reach], [domain.low, domain.high])
    return Domain(low, high, domain.chosen)


def _equilibria_within(system: System, reach: Array) -> Array:
    """The model's states at the regular equilibria in a box, for a few parameter values.

    Singular ones are left out: far from the origin a rate can underflow to zero.
    """
    n = system.n
    low, high = system.box[:, n:]
    values = low + (high - low) * np.array([[0.13], [0.53], [0.91]])[: 3 if len(low) else 1]
    trial = replace(system, domain=_with_reach(system.domain, reach))
    search = Search(trial)
    roots = search.confirmed(search.candidates(values, 30, fixed_random()))
    for _ in range(8):
        # The search stops at a precision set by the box, which may dwarf a state.
        rates, jacobian = trial.linearised(roots)
        roots[:, :n] += np.nan_to_num(newton_steps(rates, jacobian[..., :n]))
    rates, jacobian = trial.linearised(roots)
    jacobian = np.nan_to_num(jacobian[..., :n], posinf=0.0, neginf=0.0)
    usable = (np.abs(roots[:, :n]) <= np.abs(trial.box[:, :n]).max(axis=0)).all(axis=1)
    usable &= np.linalg.slogdet(jacobian)[0] != 0
    roots, rates, jacobian = roots[usable, :n], rates[usable], jacobian[usable]
    terms = 1e-12 * np.abs(jacobian) @ np.abs(roots[..., None]) + 100 * np.abs(rates[..., None])
    blur = (np.abs(np.linalg.inv(jacobian)) @ terms)[..., 0]
    # What rounding leaves of a zero must not set a scale.
    states = trial.model_states(np.where(np.abs(roots) > blur, roots, 0.0))
    return np.where(np.abs(states) > 1e-15, states, 0.0)
