"""A curve of Hopf or Turing points of a model with delays, fractional orders or diffusion."""

import cmath
import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bifkit.arrays import Array, unit_vector
from bifkit.continuation.problem import Bounds, Node
from bifkit.curves.equilibria.hopf import lyapunov_with_terms
from bifkit.curves.equilibria.problem import Augmented, Residual, structure_at
from bifkit.equilibria.problem import bounds_of
from bifkit.stability.conditions import Conditions
from bifkit.stability.diffusion import peak_near
from bifkit.stability.matrices import DiffusionMatrix
from bifkit.stability.roots import Perturbation
from bifkit.system.system import System

# A further unknown has this weight in a step, relative to its size down to a floor.
_WEIGHT, _FLOOR = 0.1, 0.05
# With delays, a step must also keep to a small part of a turn in the phase of the past.
_PHASE_WEIGHT = 0.05
# In a fingerprint the frequency has the first weight, and is logarithmic above one over the second.
_OMEGA_WEIGHT, _LOGARITHMIC = 0.01, 100
# With fractional orders the curve is left where omega^q falls to this share of the slowest rate.
_LEAST_POWER = 1e-5
ZERO_FREQUENCY = "zero frequency"


@dataclass(frozen=True, eq=False)
class CriticalProblem(Augmented):
    """f = 0, and the `Conditions` of a neutral perturbation, with their further unknowns."""

    neutral: Conditions

    @classmethod
    def near(
        cls, system: System, point: Array, guess: Perturbation, *, oscillates: bool
    ) -> tuple["CriticalProblem", Array]:
        """With a guess for z."""
        conditions, unknowns = Conditions.near(system, point, guess, oscillates=oscillates)
        problem = cls(system, structure_at(system, point)[0], conditions)
        return problem, problem.widened(point, unknowns)

    @property
    def extras(self) -> int:
        return len(self.neutral.units)

    @property
    def kind(self) -> str:
        return "H" if self.neutral.oscillates else "T"

    @property
    def has_l1(self) -> bool:
        return self.kind == "H" and self.neutral.mode == 0 and not self.neutral.is_fractional

    def unknowns(self, z: Array) -> Array:
        return z[self.system.n : -2]

    def perturbation(self, z: Array) -> Perturbation:
        return self.neutral.perturbation(self.point(z), self.unknowns(z))

    def omega(self, z: Array) -> float:
        return self.perturbation(z).omega

    def conditions(self, z: Array, full: Array) -> Residual:
        values, slopes = self.neutral.linearised(self.point(z), self.unknowns(z))
        jacobian = self.widened(slopes[:, : self.system.n + 2])
        jacobian[:, self.system.n : -2] = slopes[:, self.system.n + 2 :]
        return Residual(values, jacobian, np.ones(len(values)))

    def critical(self, z: Array) -> tuple[complex, ...]:
        rate = complex(self.neutral.rate(self.unknowns(z)))
        rate = cmath.exp(rate) if self.neutral.is_fractional else rate
        return (rate, -rate) if self.neutral.oscillates else (0j,)

    def overshoot(self, z: Array) -> float:
        """Positive where the squared frequency or wavenumber has passed zero."""
        return -1.0 if self.neutral.is_fractional else -float(self.unknowns(z).min(initial=1.0))

    def has_peak(self, z: Array) -> bool:
        """False where a free wavenumber has a minimum of growth, or is not real."""
        if self.neutral.mode is not None:
            return True
        matrix, own = DiffusionMatrix.of(self.system, self.point(z)), self.perturbation(z)
        return bool(peak_near(matrix, own.wavenumber**2, self.neutral.oscillates))

    def placed(self, point: Array, near: Array) -> Array:
        return self.widened(point, self.neutral.fitted(point, self.unknowns(near))[0])

    def renewed(self, node: Node) -> tuple[Augmented, Array]:
        conditions, found = self.neutral, self.perturbation(node.z)
        conditions = replace(
            conditions,
            frequency_unit=max(conditions.frequency_unit, found.omega),
            wavenumber_unit=max(conditions.wavenumber_unit, found.wavenumber),
        )
        factors = self.widened(np.ones(self.system.n + 2), self.neutral.units / conditions.units)
        conditions = conditions.balanced(self.point(node.z), self.unknowns(node.z * factors))
        return replace(self, neutral=conditions), factors

    @cached_property
    def bounds(self) -> Bounds:
        normals, levels, reasons = bounds_of(self.system)
        normals = self.widened(normals)
        if not self.neutral.is_fractional:
            return Bounds(normals, levels, reasons)
        ends = self.system.box[:, self.system.n :]
        highest = self.system.coefficients(np.array(list(itertools.product(*ends.T))))[0].max()
        level = math.log(_LEAST_POWER * self.system.slowest_rate)
        # Lower orders reach that power only at a far lower frequency.
        row = unit_vector(normals.shape[1], self.system.n) * highest
        return Bounds(
            np.vstack([normals, row]), np.append(levels, level), (*reasons, ZERO_FREQUENCY)
        )

    def weights(self, z: Array) -> Array:
        weights, sizes = super().weights(z), np.abs(self.unknowns(z)) + _FLOOR
        weights[self.system.n : -2] = _WEIGHT / (2.0 if self.neutral.is_fractional else sizes)
        if self.system.has_delays:
            delays, slopes = self.system.coefficients(z)
            omega = self.neutral.frequency_unit * sizes[0] ** 0.5
            weights[self.system.n] += _PHASE_WEIGHT * omega * delays.max() / (2 * sizes[0])
            weights[-2:] += _PHASE_WEIGHT * omega * np.abs(slopes).max(axis=0)
        return weights

    def fingerprint(self, z: Array) -> Array:
        # Two such curves that cross differ only in their frequency or their mode.
        values = self.unknowns(z) * self.neutral.units
        frequency = values[0] if self.neutral.oscillates else 0.0
        if not self.neutral.is_fractional:
            frequency = np.arcsinh(_LOGARITHMIC * frequency / self.system.slowest_rate**2)
        mode = -1 if self.neutral.mode is None else self.neutral.mode
        return np.append(super().fingerprint(z), [_OMEGA_WEIGHT * frequency, mode])

    def lyapunov(self, z: Array) -> tuple[float, float]:
        """l1 and the size of the terms that cancel in it; NaN where it has no value."""
        if not (self.has_l1 and (omega := self.omega(z))):
            return np.nan, np.nan
        q = self.neutral.null_vectors(self.point(z), self.unknowns(z), 0.0)[:, 0]
        return lyapunov_with_terms(self.system, self.point(z), omega, q)
