"""How fast an orbit moves at each node, and the equilibrium beside which a long one lingers."""

import numpy as np

from bifkit.arrays import Array
from bifkit.cycles.collocation import with_parameters
from bifkit.cycles.problem import CycleProblem
from bifkit.equilibria.roots import newton_from_all
from bifkit.model.system import System


def points_on(cycles: CycleProblem, z: Array) -> tuple[Array, Array]:
    """The orbit's plain states, each followed by the parameters, and its extent in each state."""
    orbit = cycles.plain_orbit(z)
    points = with_parameters(orbit.values.reshape(-1, cycles.system.n), cycles.parameters(z))
    return points, np.maximum(orbit.spans, 1e-3 * orbit.spans.max())


def speeds_at(system: System, points: Array, sizes: Array) -> Array:
    """In extents for each unit of time; NaN where the rates have no value."""
    return np.abs(system.plain.rates(points) / sizes).max(axis=1)


def equilibrium_near(system: System, state: Array, parameters: Array) -> Array | None:
    """Its states, followed by the parameters."""

    def equations(states: Array, rows: Array) -> tuple[Array, Array]:
        rates, jacobian = system.linearised(with_parameters(states, parameters))
        return rates, jacobian[..., : system.n]

    roots, _ = newton_from_all(equations, state[None], 0.1)
    return np.append(roots[0], parameters) if len(roots) else None
