"""The populations that are absent all round a cycle, and how fast each would invade it.

A rare population may grow by e^100 over part of the period and shrink again. That would swamp the
collocation equations and their multipliers. But the equations are triangular, so it is taken out.
"""

from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.cycles.collocation.equations import with_parameters
from bifkit.cycles.collocation.orbit import Orbit
from bifkit.system.faces import resting_states
from bifkit.system.system import System

# A population below this share of what it was, or of the others' change, takes no part.
ABSENT_SHARE = 1e-4


class Absent(NamedTuple):
    """A mask of the states, and the logarithm of each one's multiplier."""

    states: Array
    exponents: Array


def absent_on(system: System, orbit: Orbit, parameters: Array) -> tuple[Array, Absent | None]:
    """The states that rest at zero; and, unless some grow only together, their exponents."""
    if orbit.values[0, 0].all():
        return np.zeros(system.n, bool), None
    scheme = orbit.scheme
    states = scheme.gauss.values @ orbit.values
    rates, jacobians = system.linearised(with_parameters(states, parameters))
    resting = resting_states(*(np.abs(a).max(axis=(0, 1)) for a in (states, rates, jacobians)))
    block = jacobians[..., : system.n][..., resting, :][..., resting]
    if not resting.any() or resting.all() or not np.isfinite(block).all():
        return resting, None
    feeds = block.any(axis=(0, 1)) & ~np.eye(block.shape[-1], dtype=bool)
    if np.linalg.matrix_power(feeds, len(feeds)).any():
        return resting, None
    growth = block.diagonal(axis1=2, axis2=3)
    exponents = np.einsum("i,j,ijk->k", orbit.steps, scheme.gauss_weights, growth)
    return resting, Absent(resting, exponents)
