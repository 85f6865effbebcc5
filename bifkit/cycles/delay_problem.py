"""A family of cycles of a delay equation. It has the layout and the events of an ODE's."""

from dataclasses import dataclass

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.corrector import NoSolution
from bifkit.continuation.problem import Node, Spectrum
from bifkit.cycles.collocation.absent import Absent
from bifkit.cycles.collocation.delayed import DelayCollocation
from bifkit.cycles.collocation.floquet import Floquet
from bifkit.cycles.collocation.monodromy import leading_multipliers
from bifkit.cycles.collocation.past import present_and_past, with_past
from bifkit.cycles.problem import MESH_NOISE, CycleProblem
from bifkit.rounding import ROUNDING
from bifkit.system.faces import resting_states

# A multiplier is listed if its logarithm is the same to this on a mesh twice as fine.
_RELIABLE = 1e-3


@dataclass(frozen=True, eq=False)
class DelayCycleProblem(CycleProblem):
    """A kink gets no mesh point of its own, since it comes back after each delay."""

    def absent(self, z: Array) -> tuple[Array, Absent | None]:
        orbit = self.orbit(z)
        if orbit.values[0, 0].all():
            return np.zeros(self.system.n, bool), None
        found = with_past(self.system, orbit, self.parameters(z), orbit.scheme.gauss.at)
        sizes = np.abs(found.jacobians).max(axis=(0, 1))
        by_parameters = sizes[:, self.system.lagged.moving :]
        slopes = np.hstack([sum(present_and_past(self.system, sizes)), by_parameters])
        peaks = (np.abs(part).max(axis=(0, 1)) for part in (orbit.values, found.rates))
        return resting_states(next(peaks), next(peaks), slopes), None

    def _equations(self, z: Array, borders: Array) -> DelayCollocation:
        orbit, parameters = self.orbit(z), self.parameters(z)
        # A step past the end of a range must land on it instead.
        if self.system.coefficients(parameters)[0].min() < -ROUNDING * orbit.period:
            raise NoSolution
        return DelayCollocation(self.system, orbit, parameters, borders, self.sliding_sizes(orbit))

    def responses(self, z: Array, borders: Array) -> tuple[Array, float]:
        equations = self._equations(z, borders)
        if not np.isfinite(rows := equations.correction_and_tangents()).all():
            raise NoSolution
        self.keep_at_zero(rows, self.absent(z)[0])
        return rows, equations.determinant_sign

    def response(self, z: Array, border: Array, jumps: Array) -> Array:
        return self._equations(z, border[None]).response(jumps)

    def pinned(self, z: Array) -> tuple[CycleProblem, Array]:
        return self, z

    def spectrum(self, node: Node) -> Spectrum:
        orbit, parameters = self.orbit(node.z), self.parameters(node.z)
        if not orbit.spans.any():
            return self._spectrum_at_hopf(orbit, parameters)
        result = leading_multipliers(self.system, orbit, parameters)
        return Spectrum.sorted(result.exponents, result.error + MESH_NOISE * self.tolerance)

    def floquet(self, z: Array, *, resolve_all: bool) -> Floquet:
        """The largest, those near the unit circle, and the others that a finer mesh bears out."""
        orbit, parameters = self.orbit(z), self.parameters(z)
        finer = orbit.remeshed(np.arange(2 * self.intervals + 1) / 2)
        rough, fine = (
            leading_multipliers(self.system, o, parameters, resolve_all=True)
            for o in (orbit, finer)
        )
        reals = fine.exponents.real
        gaps = np.abs(reals[:, None] - rough.exponents.real).min(axis=1)
        is_kept = np.logical_and.accumulate((gaps < _RELIABLE) | (reals > -1) | (reals == reals[0]))
        return Floquet(fine.exponents[is_kept], fine.trivial, gaps[is_kept].max() + rough.error)
