"""The scaled rates of a delay equation, as a function of the present and the past."""

from functools import cached_property

import numpy as np

from bifkit.arrays import Array
from bifkit.formulas.field import Hessian
from bifkit.model.delays import LaggedField
from bifkit.system.evaluation import ScaledFunction


class Lagged:
    """Methods take y: the states, the past values, then the free parameters; or a stack of them.

    Past value j is that of the state `states[j]`, at the delay of the index `delays[j]`.
    """

    def __init__(self, lagged: LaggedField, n: int, scale: Array, constants: Array) -> None:
        self.field, self.n, self.constants = lagged.field, n, constants
        self.states, self.delays = np.array(lagged.states, int), np.array(lagged.delays, int)
        self.moving = n + len(self.states)
        # For each entry of y, the entry of z that it belongs to.
        self._places = np.concatenate([np.arange(n), self.states, np.arange(n, len(scale))])
        self.scale = scale[self._places]

    def at_rest(self, z: Array) -> Array:
        """The y whose past equals its present."""
        return z[..., self._places]

    @cached_property
    def _linearised(self) -> ScaledFunction:
        factors = np.append(self.scale, 1.0) / self.scale[: self.n, None]
        return ScaledFunction(*self.field.compiled_jacobian, self.scale, self.constants, factors)

    def linearised(self, y: Array) -> tuple[Array, Array]:
        """The rates, and their Jacobian by all of y."""
        matrix = self._linearised(y)
        return matrix[..., -1], matrix[..., :-1]

    def inputs(self, y: Array) -> Array:
        return np.append(y * self.scale, self.constants)

    def hessian(self, y: Array) -> Hessian:
        return self.field.hessian(self.inputs(y)).scaled(self.scale)

    def cubic(self, y: Array, directions: Array) -> Array:
        along = directions * self.scale[: self.moving]
        return self.field.cubic(self.inputs(y), along) / self.scale[: self.n]
