"""A vector field and its exact derivatives, each compiled when it is first needed."""

import ctypes
from functools import cached_property, partial
from math import inf
from typing import Any, NamedTuple

import numpy as np
import symengine as se

from bifkit.arrays import Array
from bifkit.formulas.calculus import along, gradient
from bifkit.formulas.expression import Expression, Expressions

# Above this many outputs LLVM's optimiser costs more time than it ever wins back.
_MOST_OPTIMISED_OUTPUTS = 60
_TALL, _VERY_TALL = 64, 1024
# From this many rates on, compiling pays for a tall stack. Fewer need a very tall one.
_MANY_RATES = 8


class Hessian(NamedTuple):
    """The non-zero second derivatives H[i, j, k] of rate i by variables j and k."""

    values: Array
    i: Array
    j: Array
    k: Array
    shape: tuple[int, int]

    def along(self, direction: Array) -> Array:
        """How the Jacobian changes in a direction: the sum over k of H[i, j, k] direction[k]."""
        padded = np.zeros(self.shape[1], direction.dtype)
        padded[: len(direction)] = direction
        matrix = np.zeros(self.shape, direction.dtype)
        np.add.at(matrix, (self.i, self.j), self.values * padded[self.k])
        return matrix

    def scaled(self, units: Array) -> "Hessian":
        """For variables in these units, of which the first are those of the rates too."""
        return self._replace(values=self.values * units[self.j] * units[self.k] / units[self.i])

    def of_combination(self, weights: Array) -> Array:
        """The symmetric Hessian matrix of the scalar function weights . f."""
        matrix = np.zeros((self.shape[1], self.shape[1]), weights.dtype)
        np.add.at(matrix, (self.j, self.k), self.values * weights[self.i])
        return matrix


class CFunction(NamedTuple):
    """void f(double *outputs, double *inputs, void *data), for as long as its owner lives."""

    address: int
    data: int
    owner: Any

    @classmethod
    def of(cls, owner: Any, function: Any, data: Any = None) -> "CFunction":
        address, place = (
            ctypes.cast(part, ctypes.c_void_p).value or 0 for part in (function, data)
        )
        return cls(address, place, owner)


class Compiled:
    """Evaluates expressions at one row of inputs, or at a stack of rows.

    symengine's interpreter is ready at once and as quick as the call itself for a few rows. LLVM
    takes milliseconds to set up, so it is kept for stacks of `native_from` rows or more. The two
    round differently, so the choice must not depend on earlier calls.
    """

    def __init__(self, inputs: Expressions, outputs: Expressions, native_from: float = inf) -> None:
        self.size, self._native_from = len(outputs), native_from if se.have_llvm else inf
        self._build = partial(se.Lambdify, inputs, list(outputs) or [0], real=True, cse=True)
        self._interpreted = self._build(backend="lambda")

    @cached_property
    def _native(self) -> Any:
        return self._build(backend="llvm", opt_level=int(self.size <= _MOST_OPTIMISED_OUTPUTS))

    @cached_property
    def _c_native(self) -> CFunction:
        return CFunction.of(self._native, *self._native.as_ctypes())

    @cached_property
    def _c_interpreted(self) -> CFunction:
        return CFunction.of(self._interpreted, *self._interpreted.as_ctypes())

    def c_function_for(self, rows: int) -> CFunction:
        """For a kernel that holds Python's lock."""
        return self._c_native if rows >= self._native_from else self._c_interpreted

    def c_function_for_kernel(self, *, native: bool) -> CFunction:
        """For one that holds no lock. An interpreter keeps values in itself, so it gets its own."""
        if native and se.have_llvm:
            return self._c_native
        own = self._build(backend="lambda")
        return CFunction.of(own, *own.as_ctypes())

    def __call__(self, inputs: Array) -> Array:
        if inputs.ndim == 1 and self.size:
            outputs = np.empty(self.size)
            self._interpreted.unsafe_real(inputs, outputs)
            return outputs
        if not self.size or not inputs.size:
            return np.empty((*inputs.shape[:-1], self.size))
        rows = inputs.reshape(-1, inputs.shape[-1])
        function = self._native if len(rows) >= self._native_from else self._interpreted
        return function(rows).reshape(*inputs.shape[:-1], self.size)


class Field:
    """Every method takes the variables followed by the constants, along the last axis."""

    def __init__(
        self,
        rates: Expressions,
        surfaces: Expressions,
        variables: Expressions,
        constants: Expressions,
        moving: int | None = None,
    ) -> None:
        """So many variables are `moving`, if there are past values beside the states."""
        self._moving = moving or len(rates)
        self._rates, self._surfaces, self._variables = rates, surfaces, variables
        self._inputs = [*variables, *constants]
        self._shape = (len(rates), len(variables))

    def rates(self, inputs: Array) -> Array:
        return self.compiled_rates(inputs)

    def linearised(self, inputs: Array) -> Array:
        """The matrix [Jacobian | rates]."""
        return _scattered(*self.compiled_jacobian, inputs, self._shape)

    def surfaces(self, inputs: Array) -> Array:
        """The matrix [gradients | values] of the functions that vanish on kinks and steps."""
        shape = (len(self._surfaces), len(self._variables))
        return _scattered(*self._compiled_surfaces, inputs, shape)

    def denominators(self, inputs: Array) -> Array:
        """The values that the rates divide by, outside any choice between formulas."""
        return self._compiled_denominators(inputs)

    def hessian(self, inputs: Array) -> Hessian:
        function, (i, j, k) = self._compiled_hessian
        return Hessian(function(inputs), i, j, k, self._shape)

    def cubic(self, inputs: Array, directions: Array) -> Array:
        """The third derivative of the rates along each row of `directions` in the states."""
        repeated = np.broadcast_to(inputs, (len(directions), len(inputs)))
        return self._compiled_cubic(np.hstack([repeated, directions]))

    def _slopes(self, expression: Expression) -> dict[int, Expression]:
        present = expression.free_symbols
        columns = [j for j, variable in enumerate(self._variables) if variable in present]
        slopes = gradient(expression, [self._variables[j] for j in columns])
        return {j: slope for j, slope in zip(columns, slopes, strict=True) if slope != 0}

    def _with_slopes(self, expressions: Expressions) -> tuple[Compiled, Array]:
        width = len(self._variables) + 1
        entries = {
            i * width + j: entry
            for i, expression in enumerate(expressions)
            for j, entry in (*self._slopes(expression).items(), (width - 1, expression))
        }
        if len(expressions) * width <= _MOST_OPTIMISED_OUTPUTS:
            # In a small matrix, computing the zeros is cheaper than placing the rest.
            entries = {k: entries.get(k, se.Integer(0)) for k in range(len(expressions) * width)}
        function = Compiled(self._inputs, list(entries.values()), _TALL)
        return function, np.array(list(entries), int)

    @cached_property
    def compiled_rates(self) -> Compiled:
        return Compiled(
            self._inputs, self._rates, _TALL if self._shape[0] >= _MANY_RATES else _VERY_TALL
        )

    @cached_property
    def compiled_jacobian(self) -> tuple[Compiled, Array]:
        """With the place of each output in the flattened [Jacobian | rates]."""
        return self._with_slopes(self._rates)

    @cached_property
    def _compiled_surfaces(self) -> tuple[Compiled, Array]:
        return self._with_slopes(self._surfaces)

    @cached_property
    def _compiled_denominators(self) -> Compiled:
        return Compiled(self._inputs, denominators_in(self._rates))

    @cached_property
    def _compiled_hessian(self) -> tuple[Compiled, Array]:
        entries = {
            (i, j, k): second
            for i, rate in enumerate(self._rates)
            for j, first in self._slopes(rate).items()
            for k, second in self._slopes(first).items()
        }
        function = Compiled(self._inputs, list(entries.values()))
        return function, np.array(list(entries), int).reshape(-1, 3).T

    @cached_property
    def _compiled_cubic(self) -> Compiled:
        states = self._variables[: self._moving]
        direction = [se.Symbol(f"v_{i}") for i in range(len(states))]
        derivatives = self._rates
        for _ in range(3):
            derivatives = [along(rate, states, direction) for rate in derivatives]
        return Compiled([*self._inputs, *direction], derivatives)


def denominators_in(expressions: Expressions) -> list[Expression]:
    found, seen, waiting = set(), set(expressions), list(expressions)
    while waiting:
        part = waiting.pop()
        if part.is_Pow and part.args[1].is_Number and part.args[1] < 0:
            found.add(part.args[0])
        if not isinstance(part, se.Piecewise):
            waiting += (fresh := set(part.args) - seen)
            seen |= fresh
    return sorted(found, key=str)


def evaluated(symbols: Expressions, expressions: Expressions, inputs: Array) -> Array:
    """For expressions that are needed once."""
    return Compiled(symbols, expressions)(inputs)


def _scattered(function: Compiled, places: Array, inputs: Array, shape: tuple[int, int]) -> Array:
    stack = inputs.shape[:-1]
    if len(places) == shape[0] * (shape[1] + 1):
        return function(inputs).reshape(*stack, shape[0], shape[1] + 1)
    matrix = np.zeros((*stack, shape[0] * (shape[1] + 1)))
    matrix[..., places] = function(inputs)
    return matrix.reshape(*stack, shape[0], shape[1] + 1)
