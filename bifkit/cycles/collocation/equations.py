"""The linearised collocation equations of a closed orbit, solved through their block structure.

On interval j the polynomial u satisfies u' = h_j f(u, p) at the Gauss points. The logarithm of
every h_j is an unknown, so each mesh point is free to slide along the orbit. In place of one phase
condition each gets its own: of all equivalent corrections, take the smallest. The mesh then moves
with the orbit's sharp features, which allows long steps through canards and towards homoclinics.
A mesh point that is pinned to a kink or a step has that surface as its condition instead.
"""

from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.cycles.collocation.condensation import condensed
from bifkit.cycles.collocation.cyclic import CyclicSystem
from bifkit.cycles.collocation.orbit import Orbit
from bifkit.system.system import System

# How much a change in log h counts against a displacement by the size of the orbit.
_MESH_STIFFNESS = 0.6


class Pin(NamedTuple):
    point: int
    surface: int


Pins = tuple[Pin, ...]


def with_parameters(states: Array, parameters: Array) -> Array:
    points = np.empty((*states.shape[:-1], states.shape[-1] + len(parameters)))
    points[..., : states.shape[-1]] = states
    points[..., states.shape[-1] :] = parameters
    return points


def pack(orbit: Orbit, parameters: Array) -> Array:
    """z: the nodal values (each interval's last is the next one's first), log h, the parameters."""
    return np.concatenate([orbit.values[:, :-1].ravel(), np.log(orbit.steps), parameters])


def sliding_conditions(orbit: Orbit, sizes: Array) -> tuple[Array, Array]:
    """The weights of the states at the end of each interval, and of the logarithm of each step."""
    rises = orbit.values - orbit.values[:, -1:]
    velocity = orbit.scheme.nodes.slopes[-1] @ rises / orbit.steps[:, None]
    return velocity / sizes**2, _MESH_STIFFNESS**2 / orbit.steps


class Collocation:
    """The equations at an orbit, closed by one row of `borders` for each free parameter.

    The interior nodes of all intervals are eliminated first. What remains links
    y_j = (u_j, log h_j, p, sum_j) to y_(j+1): the parameters and the running sums of the border
    rows ride along as extra states, so that the system stays a ring of small blocks.
    """

    def __init__(
        self,
        system: System,
        orbit: Orbit,
        parameters: Array,
        borders: Array,
        sizes: Array,
        pins: Pins,
        absent: Array | None = None,
    ) -> None:
        """The states in the mask `absent` are replaced by ones that act on nothing, and decay."""
        count, nodes, n = orbit.values.shape
        k, gauss, steps = len(parameters), orbit.scheme.gauss, orbit.steps[:, None, None]
        self._shape = count, nodes - 1, n, k
        points = with_parameters(gauss.values @ orbit.values, parameters)
        rates, jacobians = system.linearised(points)
        if absent is not None:
            jacobians[..., :n][..., absent] = -np.eye(n)[:, absent] / orbit.period
        forcing = np.empty((count, nodes - 1, n, k + 2))
        forcing[..., 0], forcing[..., 1:-1] = steps * rates, steps[..., None] * jacobians[..., n:]
        forcing[..., -1] = forcing[..., 0] - gauss.slopes @ (orbit.values - orbit.values[:, :1])
        # The later nodes of each interval, as an affine function of (u_j, log h_j, p).
        self._later = condensed(gauss, orbit.steps, jacobians, forcing.reshape(count, -1, k + 2))

        size, free = n + 1 + 2 * k, n + 1 + k
        links, self._residual = np.zeros((count, size, 2 * size)), np.zeros((count, size))
        links[:, :n, :free] = self._later[:, -n:, :-1]
        self._residual[:, :n] = -self._later[:, -n:, -1]
        carried = np.arange(n + 1, size)
        links[:, carried, carried] = 1.0
        links[:, carried, size + carried] = links[:, np.arange(n), size + np.arange(n)] = -1.0
        # The ring makes one copy of p redundant. Its row fixes where the running sums begin.
        links[-1, n + 1 : free] = 0.0
        links[-1, n + 1 : free, free:size] = np.eye(k)
        self._add_borders(links, borders)
        self._add_phase_conditions(links, system, orbit, parameters, sizes, pins)
        self.cyclic = CyclicSystem(links)

    def _add_borders(self, links: Array, borders: Array) -> None:
        count, degree, n, k = self._shape
        nodal = borders[:, : count * degree * n].reshape(k, count, -1).swapaxes(0, 1)
        sums = nodal[..., n:] @ self._later[:, :-n]
        sums[..., :n] += nodal[..., :n]
        sums[..., n] += borders[:, -count - k : -k].T
        sums[0, :, n + 1 : -1] += borders[:, -k:]
        links[:, -k:, : n + 1 + k] = sums[..., :-1]
        self._residual[:, -k:] = -sums[..., -1]

    def _add_phase_conditions(
        self,
        links: Array,
        system: System,
        orbit: Orbit,
        parameters: Array,
        sizes: Array,
        pins: Pins,
    ) -> None:
        """Link j carries the condition of the mesh point at its end."""
        _, _, n, k = self._shape
        size, values = links.shape[1], orbit.values
        by_state, stiffness = sliding_conditions(orbit, sizes)
        links[:, n, n] = stiffness
        links[:-1, n, size + n], links[-1, n, size + n] = -stiffness[1:], -stiffness[0]
        links[:, n, size : size + n] = by_state
        for point, surface in pins:
            levels, gradients = system.surfaces(np.append(values[point, 0], parameters))
            links[point - 1, n] = 0.0
            links[point - 1, n, size : size + n] = gradients[surface, :n]
            links[point - 1, n, n + 1 : n + 1 + k] = gradients[surface, n:]
            self._residual[point - 1, n] = -levels[surface]

    def correction_and_tangents(self) -> Array:
        """Rows: the Newton correction, then the response to a unit change in each border row."""
        k = self._shape[-1]
        right = np.zeros((*self._residual.shape, k + 1))
        right[..., 0] = self._residual
        right[0, -k:, 1:] = np.eye(k)
        return self._expanded(self.cyclic.solve(right), np.eye(k + 1)[0])

    def response(self, jumps: Array) -> Array:
        """The change of z caused by a jump in the states at the end of each interval."""
        right = np.zeros((*self._residual.shape, 1))
        right[:, : jumps.shape[1], 0] = jumps
        return self._expanded(self.cyclic.solve(right), np.zeros(1))[0]

    def _expanded(self, y: Array, constant: Array) -> Array:
        _count, _, n, k = self._shape
        inner = self._later[:, :-n]
        interior = inner[..., :-1] @ y[:, : n + 1 + k] + inner[..., -1:] * constant
        nodal = np.concatenate([y[:, :n], interior], axis=1).reshape(-1, len(constant))
        return np.vstack([nodal, y[:, n], y[0, n + 1 : n + 1 + k]]).T
