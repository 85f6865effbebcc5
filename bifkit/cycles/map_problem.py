"""A family of a map's cycles: every point of the orbit is an unknown, and maps to the next.

It has the layout of a flow's cycle, with one interval for each step, so that events, switching,
curves and results serve both. Iterating the map k times instead would lose an unstable cycle.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgeev, dgetrf, dgetrs

from bifkit.arrays import Array
from bifkit.continuation.corrector import NoSolution
from bifkit.continuation.problem import Node, Spectrum
from bifkit.cycles.collocation.absent import Absent
from bifkit.cycles.collocation.equations import with_parameters
from bifkit.cycles.collocation.floquet import NEGLIGIBLE_EXPONENT, Floquet
from bifkit.cycles.collocation.orbit import Orbit
from bifkit.cycles.collocation.products import log_eigenvalues, plain_product
from bifkit.cycles.collocation.scheme import STAIRS, Scheme
from bifkit.cycles.problem import CycleProblem, prime_factors
from bifkit.equilibria.map_forms import Iterate
from bifkit.rounding import DERIVED_ZERO, ENTRY_ROUNDING, EPSILON, LONG_ROUNDING, NEGLIGIBLE, TINY
from bifkit.sampling import fixed_uniform
from bifkit.stability.matrices import STEEP
from bifkit.system.faces import resting_states
from bifkit.system.system import System

# Beyond so many unknowns, a dense solve would take seconds.
MOST_UNKNOWNS = 2000
# A step counts against at least this share of a state's size, or the second if that is zero.
_OF_SIZE, _AT_ZERO = 0.3, 0.02
# A product with no larger entry keeps the digits of every multiplier near the unit circle.
_TAME = 1e3


@dataclass(frozen=True, eq=False)
class MapCycleProblem(CycleProblem):
    """`intervals` is the period. Angles are free to differ by whole turns from step to step."""

    degree: int = 1
    # For each point, the sides of the kinks whose formulas hold there. Empty: as written.
    sides: tuple[tuple[int, ...], ...] = ()

    @property
    def scheme(self) -> Scheme:
        return STAIRS

    def points(self, z: Array) -> Array:
        """The states at each step, followed by the parameters."""
        return with_parameters(self.orbit(z).values[:, 0], self.parameters(z))

    def fitted_to(self, orbit: Orbit) -> CycleProblem:
        count = len(orbit.steps)
        return replace(self, intervals=count, sides=(self.sides * 2)[:count])

    def possible_laps(self, z: Array) -> list[int]:
        return prime_factors(self.intervals)

    def absent(self, z: Array) -> tuple[Array, Absent | None]:
        points = self.points(z)
        if points[0].all():
            return np.zeros(self.system.n, bool), None
        peaks = (np.abs(a).max(axis=0) for a in (points[:, : self.system.n], *self._linearised(z)))
        return resting_states(*peaks), None

    def _linearised(self, z: Array) -> tuple[Array, Array]:
        """The image of each point, and its Jacobian."""
        points, system = self.points(z), self.system.images
        if not self.sides:
            return system.linearised(points)
        held = (_held(system, sides) for sides in self.sides)
        images, jacobians = zip(*map(System.linearised, held, points), strict=True)
        return np.array(images), np.array(jacobians)

    def _solved(self, z: Array, borders: Array, further: Array) -> tuple[Array, float]:
        """Rows: the Newton step, and the change of z for each column of `further` right sides."""
        count, n = self.intervals, self.system.n
        (images, jacobians), size, steps = self._linearised(z), count * n, np.arange(count)
        blocks = np.zeros((count, n, count, n))
        blocks[steps, :, steps] = jacobians[..., :n]
        blocks[steps, :, (steps + 1) % count] -= np.eye(n)
        matrix = np.empty((size + len(borders),) * 2)
        matrix[:size, :size] = blocks.reshape(size, size)
        matrix[:size, size:] = jacobians[..., n:].reshape(size, -1)
        matrix[size:, :size], matrix[size:, size:] = borders[:, :size], borders[:, size + count :]
        right = np.zeros((len(matrix), 1 + further.shape[1]))
        right[:size, 0] = self.system.angles.short(self.orbit(z).values[:, 1] - images).ravel()
        right[:, 1:] = further
        # A NaN slope is 0 times infinity, on a face.
        matrix[np.isnan(matrix)] = 0.0
        rows = np.abs(matrix).max(axis=1, keepdims=True)
        factors, pivots, is_singular = dgetrf(matrix / rows, overwrite_a=True)
        solution = dgetrs(factors, pivots, right / rows)[0].T
        if is_singular or not np.isfinite(solution).all():
            raise NoSolution
        changes = np.zeros((len(solution), len(z)))
        changes[:, :size], changes[:, size + count :] = solution[:, :size], solution[:, size:]
        swaps = np.count_nonzero(pivots != np.arange(len(pivots)))
        return changes, (-1.0) ** (swaps + np.count_nonzero(factors.diagonal() < 0))

    def responses(self, z: Array, borders: Array) -> tuple[Array, float]:
        size, free = self.intervals * self.system.n, len(borders)
        rows, sign = self._solved(z, borders, np.eye(size + free, free, -size))
        self.keep_at_zero(rows, self.absent(z)[0])
        return rows, sign

    def response(self, z: Array, border: Array, jumps: Array) -> Array:
        return self._solved(z, border[None], np.append(jumps, 0.0)[:, None])[0][1]

    def _offsets(self, orbit: Orbit) -> Array:
        sizes = self.system.sizes_of(np.abs(orbit.values[:, 0]).mean(axis=0))
        sizes[self.system.angles.indices] = _OF_SIZE
        return np.where(sizes < NEGLIGIBLE, _AT_ZERO, _OF_SIZE * sizes)

    def spectrum(self, node: Node) -> Spectrum:
        noise = DERIVED_ZERO + self.intervals * self.system.equations.derivative_error
        product = plain_product(self._linearised(node.z)[1][..., : self.system.n])
        if not np.abs(product).max() < _TAME:
            return Spectrum.sorted(self._exponents(node.z, NEGLIGIBLE_EXPONENT), noise)
        real, imaginary, *_ = dgeev(product, compute_vl=False, compute_vr=False)
        return Spectrum.sorted(np.log(real + TINY + 1j * imaginary), noise)

    def _exponents(self, z: Array, negligible: float = -np.inf) -> Array:
        jacobians = self._linearised(z)[1][..., : self.system.n]
        return log_eigenvalues(np.nan_to_num(jacobians, posinf=STEEP, neginf=-STEEP), negligible)

    def floquet(self, z: Array, *, resolve_all: bool) -> Floquet:
        """The error shows in how far the exponents move with the orbit's last digits."""
        exponents = Spectrum.sorted(self._exponents(z), 0.0).rates
        moved = z * (1 + LONG_ROUNDING * fixed_uniform(-1, 1, z.shape))
        gaps = np.abs(Spectrum.sorted(self._exponents(moved), 0.0).rates.real - exponents.real)
        bias = self.intervals * (ENTRY_ROUNDING + self.system.equations.derivative_error)
        return Floquet(exponents, 0.0, float(gaps.max()) + bias)

    def errors(self, z: Array) -> Array:
        gaps = self.system.angles.short(self._linearised(z)[0] - self.orbit(z).values[:, 1])
        return np.abs(gaps).max(axis=1) / max(self.amplitude(z), _AT_ZERO) + EPSILON

    def change_of_mesh(self, z: Array, may_coarsen: bool) -> None:
        return None

    def pinned(self, z: Array) -> tuple[CycleProblem, Array]:
        """A guess with each point held to the formulas that apply to it now."""
        levels = self.system.surfaces(self.points(z))[0]
        return replace(self, sides=tuple(map(tuple, np.where(levels >= 0, 1, -1).tolist()))), z

    def adapt(self, node: Node) -> Node:
        if self.sides or self.system.is_smooth:
            return node
        return replace(node, problem=self.pinned(node.z)[0])

    def origin(self, z: Array) -> int:
        """The step that users see first: that of the greatest first state."""
        return int(np.argmax(self.system.wrapped(self.system.model_states(self.points(z)))[:, 0]))

    def iterate(self, z: Array, origin: int) -> Iterate:
        return Iterate(self.system, np.roll(self.points(z), -origin, axis=0))

    def normal_form(self, kind: str, node: Node, error: float) -> dict[str, Any]:
        iterate, rates = self.iterate(node.z, self.origin(node.z)), node.spectrum.rates
        if kind == "LPC":
            return {"quadratic": iterate.fold_coefficient()}
        angle = np.pi if kind == "PD" else abs(float(rates[np.argmin(np.abs(rates.real))].imag))
        return iterate.details(angle, error)


@lru_cache(maxsize=256)
def _held(system: System, sides: tuple[int, ...]) -> System:
    return replace(system, sides=sides)


def map_problem_of(node: Node) -> MapCycleProblem:
    assert isinstance(node.problem, MapCycleProblem)
    return node.problem
