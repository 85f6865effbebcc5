"""Characteristic matrices, which are singular at the growth rates of small perturbations.

Each is built at one z or at a stack of them, and takes one rate or a stack.
"""

from typing import Any, NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.model.operators import Extension
from bifkit.rounding import ALMOST_ZERO, ROUNDING
from bifkit.system.system import System

# An infinite slope, as of sqrt(x) at 0, counts as so many times the largest finite one.
STEEP = 1e8
# A step may pass the end of a range before it is cut back. No order or length falls below this.
_LEAST_POSITIVE = 1e-6
# So many powers of ALMOST_ZERO are still a double.
_MOST_RANKS = 6


def _diagonal(entries: Array) -> Array:
    return entries[..., None] * np.eye(entries.shape[-1])


def with_finite_slopes(jacobian: Array) -> Array:
    if (is_finite := np.isfinite(jacobian)).all():
        return jacobian
    steep = STEEP * (np.abs(jacobian[is_finite]).max(initial=0.0) or 1.0)
    return np.nan_to_num(jacobian, posinf=steep, neginf=-steep)


class DelayMatrix(NamedTuple):
    """rate I - present - the sum of past_j exp(-rate delay_j) in the column of its state."""

    present: Array
    past: Array
    delays: Array
    # A row for each past value, with 1 at its state.
    selection: Array

    @classmethod
    def of(cls, system: System, z: Array) -> "DelayMatrix":
        lagged, n = system.lagged, system.n
        jacobian = with_finite_slopes(lagged.linearised(lagged.at_rest(z))[1])
        delays = system.coefficients(z)[0][..., lagged.delays]
        past = jacobian[..., n : lagged.moving]
        return cls(jacobian[..., :n], past, delays, np.eye(n)[lagged.states])

    def factors(self, rate: Any) -> Array:
        return np.exp(-np.asarray(rate)[..., None] * self.delays)

    def delayed(self, factors: Array) -> Array:
        return (self.past * factors[..., None, :]) @ self.selection

    def at(self, rate: Any) -> Array:
        own = np.asarray(rate)[..., None, None] * np.eye(self.present.shape[-1])
        return own - self.present - self.delayed(self.factors(rate))

    def slope(self, rate: Any) -> Array:
        return np.eye(self.present.shape[-1]) + self.delayed(self.delays * self.factors(rate))


class OrderMatrix(NamedTuple):
    """diag(s^orders) - jacobian, as a function of log s. In that it has no branch cut."""

    jacobian: Array
    orders: Array

    @classmethod
    def of(cls, system: System, z: Array) -> "OrderMatrix":
        orders = np.maximum(system.coefficients(z)[0][..., system.kept], _LEAST_POSITIVE)
        return cls(with_finite_slopes(system.jacobian(z)), orders)

    def powers(self, logarithm: Any) -> Array:
        return np.exp(np.asarray(logarithm)[..., None] * self.orders)

    def at(self, logarithm: Any) -> Array:
        return _diagonal(self.powers(logarithm)) - self.jacobian

    def slope(self, logarithm: Any) -> Array:
        return _diagonal(self.orders * self.powers(logarithm))


class DiffusionMatrix(NamedTuple):
    """rate I - jacobian + k^2 diag(coefficients), for the wavenumber k."""

    jacobian: Array
    coefficients: Array
    # The wavenumber of mode 1 on an interval. NaN on the whole line.
    fundamental: Array

    @classmethod
    def of(cls, system: System, z: Array) -> "DiffusionMatrix":
        values = system.coefficients(z)[0]
        length = values[..., -1] * (1.0 if system.model.length else np.nan)
        fundamental = np.pi / np.where(length <= 0, _LEAST_POSITIVE, length)
        return cls(with_finite_slopes(system.jacobian(z)), values[..., system.kept], fundamental)

    def damped(self, squares: Any) -> Array:
        """The Jacobian for each squared wavenumber."""
        return self.jacobian - _diagonal(np.asarray(squares)[..., None] * self.coefficients)

    def at(self, rate: Any, squares: Any) -> Array:
        own = np.asarray(rate)[..., None, None] * np.eye(self.jacobian.shape[-1])
        return own - self.damped(squares)


def slope_at_zero(system: System, z: Array) -> Array:
    """The matrix that multiplies the rate, or its lowest power, where the rate is small."""
    if system.has_delays:
        return DelayMatrix.of(system, z).slope(0.0)
    if system.extension is Extension.ORDERS:
        orders = OrderMatrix.of(system, z).orders
        # A higher order takes over only where the terms of the lower ones are absent.
        ranks = (orders[:, None] > np.unique(orders) + ROUNDING).sum(axis=1)
        return np.diag(ALMOST_ZERO ** np.minimum(ranks, _MOST_RANKS))
    return np.eye(system.n)


def determinant_slope(matrix: Array, change: Array) -> Array:
    """By Jacobi's formula, a row at a time, which holds for a singular matrix too."""
    is_changed = np.eye(matrix.shape[-1], dtype=bool)[..., None]
    each = np.where(is_changed, change[..., None, :, :], matrix[..., None, :, :])
    return np.asarray(np.linalg.det(each).sum(axis=-1))
