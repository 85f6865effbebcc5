"""The equations that say that a perturbation of an equilibrium neither grows nor decays.

The determinant of the characteristic matrix vanishes, in its real and its imaginary part if the
perturbation oscillates. On the whole line, the growth rate also peaks at the wavenumber. So there
is one more condition than there are further unknowns, and those are:

- for an oscillation, (omega / unit)^2, which passes zero at a double zero root; but with fractional
  orders, where nothing is smooth at zero, log omega;
- on the whole line, (wavenumber / its unit)^2.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bifkit.arrays import Array, finite
from bifkit.continuation.corrector import NoSolution
from bifkit.model.operators import Extension
from bifkit.rounding import EPSILON, NEGLIGIBLE, TINY
from bifkit.stability.matrices import (
    DelayMatrix,
    DiffusionMatrix,
    OrderMatrix,
    determinant_slope,
    slope_at_zero,
)
from bifkit.stability.roots import Perturbation
from bifkit.system.system import System

# Gradients are central differences, with steps of this share of each size, plus a floor. They set
# the speed of Newton's method and not its limit.
_STEP, _LEAST_SIZE = 2e-6, 1e-2
# So many Gauss-Newton steps fit the further unknowns to a nearby point.
_FITTING_STEPS = 4


@dataclass(frozen=True, eq=False)
class Conditions:
    """Methods take a point, of states and parameters, and the further unknowns; or stacks."""

    system: System
    oscillates: bool
    mode: int | None
    frequency_unit: float
    wavenumber_unit: float
    # What each row and the determinant are divided by.
    rows: Array
    size: float = 1.0
    # Under a symmetry the determinant has a repeated root, and the least eigenvalue stands in.
    is_repeated: bool = False

    @classmethod
    def near(
        cls, system: System, point: Array, guess: Perturbation, *, oscillates: bool | None = None
    ) -> tuple["Conditions", Array]:
        """With the further unknowns of the guess. One that `oscillates` may have omega = 0."""
        oscillates = bool(guess.omega) if oscillates is None else oscillates
        frequency = guess.omega or system.slowest_rate
        if system.has_delays and not guess.omega:
            frequency = min(frequency, 1 / (system.coefficients(point)[0].max() + TINY))
        wavenumber = guess.wavenumber
        if guess.mode is None and not wavenumber:
            wavenumber = (frequency / DiffusionMatrix.of(system, point).coefficients.max()) ** 0.5
        rough = cls(system, oscillates, guess.mode, frequency, wavenumber, np.ones(system.n))
        unknowns = rough.unknowns_for(guess)
        return rough.balanced(point, unknowns), unknowns

    @property
    def is_fractional(self) -> bool:
        return self.system.extension is Extension.ORDERS

    @property
    def units(self) -> Array:
        """The factors from the further unknowns to omega^2, or its logarithm, and to k^2."""
        frequency = 1.0 if self.is_fractional else self.frequency_unit**2
        return np.array(
            [frequency] * self.oscillates + [self.wavenumber_unit**2] * (self.mode is None)
        )

    def unknowns_for(self, perturbation: Perturbation) -> Array:
        frequency = np.log(perturbation.omega) if self.is_fractional else perturbation.omega**2
        values = [frequency] * self.oscillates + [perturbation.wavenumber**2] * (self.mode is None)
        return np.array(values) / self.units

    def perturbation(self, point: Array, unknowns: Array) -> Perturbation:
        rate = complex(self.rate(unknowns))
        omega = np.exp(rate.real) if self.is_fractional else rate.imag
        square = 0.0
        if self.mode != 0:
            square = float(self._squares(DiffusionMatrix.of(self.system, point), unknowns))
        return Perturbation(float(omega), self.mode, max(square, 0.0) ** 0.5)

    def balanced(self, point: Array, unknowns: Array) -> "Conditions":
        matrix = self.matrix(point, unknowns)
        if not np.isfinite(matrix).all():
            raise NoSolution
        rows = np.abs(matrix).max(axis=1) + self.system.typical_rates + TINY
        singular = np.linalg.svd(matrix / rows[:, None], compute_uv=False)
        size = float(np.prod(np.maximum(singular[:-1], NEGLIGIBLE)))
        return replace(self, rows=rows, size=size or TINY)

    def rate(self, unknowns: Array) -> Array:
        """i omega, or its logarithm. Beyond a double zero it is real."""
        if not self.oscillates:
            return np.zeros(unknowns.shape[:-1])
        if self.is_fractional:
            return unknowns[..., 0] + 0.5j * np.pi
        squares = np.where(unknowns[..., 0] == 0, EPSILON, unknowns[..., 0])
        return self.frequency_unit * np.sqrt(0j - squares)

    def _squares(self, matrix: DiffusionMatrix, unknowns: Array) -> Array:
        if self.mode is None:
            return unknowns[..., -1] * self.wavenumber_unit**2
        return finite(self.mode * matrix.fundamental) ** 2

    def _of_rate(self, points: Array, unknowns: Array) -> Callable[[Array], Array]:
        if self.system.extension is not Extension.DIFFUSION:
            return (OrderMatrix if self.is_fractional else DelayMatrix).of(self.system, points).at
        matrix = DiffusionMatrix.of(self.system, points)
        return lambda rate: matrix.at(rate, self._squares(matrix, unknowns))

    def matrix(self, points: Array, unknowns: Array) -> Array:
        return self._of_rate(points, unknowns)(self.rate(unknowns))

    def null_vectors(self, point: Array, unknowns: Array, within: float) -> Array:
        """As columns. There is always one."""
        matrix = self.matrix(point, unknowns) / self.rows[:, None]
        _, singular, right = np.linalg.svd(matrix)
        return right[-max(int((singular < within).sum()), 1) :].conj().T

    def _measure(self, matrices: Array) -> Array:
        if not self.is_repeated:
            return np.asarray(np.linalg.det(matrices / self.rows[:, None]) / self.size)
        values = np.linalg.eigvals(finite(matrices)) / self.rows.max()
        return np.take_along_axis(values, np.abs(values).argmin(axis=-1)[..., None], -1)[..., 0]

    def values(self, points: Array, unknowns: Array) -> Array:
        at, rate = self._of_rate(points, unknowns), self.rate(unknowns)
        matrices = at(rate)
        first = self._measure(matrices)
        if self.is_fractional:
            return np.stack([first.real, first.imag], axis=-1)
        columns = [first]
        if self.oscillates:
            # The even and the odd part, which are both smooth in the square of the rate.
            second = first.conj() if rate.imag.all() else self._measure(at(-rate))
            columns = [(first + second) / 2, (first - second) / (2 * rate / self.frequency_unit)]
        if self.mode is None:
            columns.append(self._peak_test(points, matrices))
        return np.stack(columns, axis=-1).real

    def _peak_test(self, points: Array, matrices: Array) -> Array:
        """The determinant's slope in k^2; for an oscillation, over its slope in the rate."""
        matrices, unit = matrices / self.rows[:, None], np.diag(1 / self.rows)
        spread = DiffusionMatrix.of(self.system, points).coefficients * self.wavenumber_unit**2
        slope = determinant_slope(matrices, spread[..., None] * unit)
        if not self.oscillates:
            return slope / self.size
        return slope / determinant_slope(matrices, self.frequency_unit * unit)

    def linearised(
        self, point: Array, unknowns: Array, *, at_point: bool = False
    ) -> tuple[Array, Array]:
        """The values, and their Jacobian by the unknowns, after the point unless `at_point`."""
        y, count = np.append(point, unknowns), len(point)
        sizes = np.abs(y) + _LEAST_SIZE
        sizes[count:] = 1.0 if self.is_fractional else sizes[count:]
        # Numerical derivatives are too rough to be differenced over so short a step.
        steps = (_STEP + self.system.equations.derivative_error**0.5) * sizes
        shifts = np.diag(steps)[count * at_point :]
        stack = np.vstack([y, y + shifts, y - shifts])
        values = self.values(stack[:, :count], stack[:, count:])
        ahead, behind = np.split(values[1:], 2)
        return values[0], finite((ahead - behind).T / (2 * steps[count * at_point :]))

    def fitted(self, point: Array, unknowns: Array) -> tuple[Array, float]:
        """The unknowns that fit a point best, and a test whose zero is an exact fit."""
        for _ in range(_FITTING_STEPS if len(unknowns) else 1):
            values, slopes = self.linearised(point, unknowns, at_point=True)
            if not np.isfinite(values).all():
                raise NoSolution
            unknowns = unknowns - np.linalg.lstsq(slopes, values)[0]
        return unknowns, float(np.linalg.det(np.column_stack([slopes, values])))


def second_zero_test(system: System, point: Array, steady: Perturbation, rows: Array) -> float:
    """Where a perturbation has the rate 0, this changes sign as a second one passes 0 too."""
    matrix = system.jacobian(point)
    if steady.mode != 0:
        matrix = DiffusionMatrix.of(system, point).damped(steady.wavenumber**2)
    slope = slope_at_zero(system, point) * rows.min()
    return float(determinant_slope(-finite(matrix) / rows[:, None], slope / rows[:, None]))


def long_wave_test(system: System, point: Array, omega: float, rows: Array) -> float:
    """Changes sign where long waves begin to outgrow a neutral uniform perturbation."""
    matrix = DiffusionMatrix.of(system, point)
    values, unit = matrix.at(1j * omega, 0.0) / rows[:, None], np.diag(rows.min() / rows)
    slope = determinant_slope(values, unit * matrix.coefficients / (matrix.coefficients.max() or 1))
    return float((slope / determinant_slope(values, unit) if omega else slope).real)
