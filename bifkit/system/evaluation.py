"""Evaluating compiled formulas at scaled points, in one kernel and with no arrays in between."""

import math

import numpy as np

from bifkit.arrays import Array
from bifkit.compiled import call_at, locked_kernel
from bifkit.formulas.field import Compiled


class ScaledFunction:
    """From z, or a stack of them, to arrays of one shape.

    The inputs are z times `scale`, and then the `constants`. Each output goes to its place in the
    flattened array, whose entries are multiplied by `factors`.
    """

    def __init__(
        self, function: Compiled, places: Array, scale: Array, constants: Array, factors: Array
    ) -> None:
        self._function, self._shape, self._size = function, factors.shape, factors.size
        inputs = np.concatenate([scale, constants])
        self._arrays = scale, inputs, np.empty(len(places) + 1), places, factors.ravel()[places]

    def __call__(self, z: Array) -> Array:
        rows = np.array(z, float, order="C").reshape(math.prod(z.shape[:-1]), z.shape[-1])
        values = np.zeros((len(rows), self._size))
        function = self._function.c_function_for(len(rows))
        _evaluate(function.address, function.data, *self._arrays, rows, values)
        return values.reshape(z.shape[:-1] + self._shape)


@locked_kernel
def _evaluate(
    address: int,
    data: int,
    scale: Array,
    inputs: Array,
    outputs: Array,
    places: Array,
    factors: Array,
    rows: Array,
    values: Array,
) -> None:
    for row in range(len(rows)):
        for i in range(len(scale)):
            inputs[i] = rows[row, i] * scale[i]
        call_at(address, data, inputs, outputs)
        for k in range(len(places)):
            values[row, places[k]] = outputs[k] * factors[k]
