"""Numerical derivatives, for a model whose Python function cannot be traced."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from bifkit.arrays import Array, unit_vector
from bifkit.formulas.field import Hessian

# Takes the states and the parameters of one point, as two vectors.
Rates = Callable[[Array, Array], Array]

# Steps relative to the size of a variable, for the first, second and third derivative.
_FIRST_STEP, _SECOND_STEP, _THIRD_STEP = 2e-4, 2e-3, 1e-2
# A variable near zero counts as this share of its typical size.
_SMALLEST_SHARE = 1e-2
# Two central differences that agree so well leave about the square of this once extrapolated.
_AGREEMENT = 1e-5
_MOST_SHORTENINGS = 8
# Below this logarithm a population no longer changes its own growth rate in double precision.
_LEAST_LOGARITHM = -650.0
# Each shortening divides a step by this power of two, which keeps the shifted points exact.
_SHORTENING = 8


class Changes(NamedTuple):
    """The rates of a map, from the function that gives its next values."""

    images: Rates

    def __call__(self, states: Array, parameters: Array) -> Array:
        return self.images(states, parameters) - states


@dataclass(frozen=True, eq=False)
class NumericalEquations:
    """Stands in for `Equations`. `sizes` are typical of the states and then of the parameters."""

    function: Rates
    count: int
    sizes: tuple[float, ...]
    logs: tuple[int, ...] = ()
    surfaces: ClassVar[tuple[()]] = ()
    offsets: ClassVar[tuple[()]] = ()
    delayed: ClassVar[None] = None
    derivative_error: ClassVar[float] = 1e-8

    def regular(self) -> "NumericalEquations":
        return self

    def compiled(self, free: tuple[int, ...]) -> "NumericalField":
        return NumericalField(self, free)

    def images(self) -> "NumericalEquations":
        assert isinstance(self.function, Changes)
        return replace(self, function=self.function.images)

    def modulo(self, periods: tuple[float, ...]) -> "NumericalEquations":
        turns = np.array(periods)

        def short_way(states: Array, parameters: Array) -> Array:
            changes = self.function(states, parameters)
            return changes - turns * np.round(changes / np.where(turns, turns, np.inf))

        return replace(self, function=short_way) if any(periods) else self

    def eliminating(self, laws: tuple[tuple[int, tuple[float, ...]], ...]) -> "NumericalEquations":
        if not laws:
            return self
        indices = [index for index, _ in laws]
        kept = np.delete(np.arange(self.count), indices)
        coefficients = np.array([law for _, law in laws])[:, kept]

        def reduced(states: Array, parameters: Array) -> Array:
            whole = np.empty(self.count)
            whole[kept] = states
            whole[indices] = parameters[-len(laws) :] - coefficients @ states
            return self.function(whole, parameters[: -len(laws)])[kept]

        sizes = (*np.delete(self.sizes, indices), *(self.sizes[index] for index in indices))
        return NumericalEquations(reduced, len(kept), sizes)

    def logarithmic(self, logs: tuple[int, ...], zeros: tuple[int, ...]) -> "NumericalEquations":
        if not logs:
            return self
        indices = list(logs)

        def per_capita(states: Array, parameters: Array) -> Array:
            plain = states.copy()
            plain[indices] = np.exp(np.maximum(states[indices], _LEAST_LOGARITHM))
            rates = self.function(plain, parameters)
            rates[indices] /= plain[indices]
            return rates

        return replace(self, function=per_capita, logs=logs)


class NumericalField:
    """Stands in for `Field`: inputs are the states, the free parameters, then the fixed ones."""

    def __init__(self, equations: NumericalEquations, free: Sequence[int]) -> None:
        self._equations, self._n = equations, equations.count
        fixed = [i for i in range(len(equations.sizes) - self._n) if i not in free]
        self._parameters = self._n + np.argsort([*free, *fixed]).astype(int)
        variables = [*range(self._n), *(self._n + i for i in free)]
        self._least = _SMALLEST_SHARE * np.array(equations.sizes)[variables]
        self._shape = (self._n, len(variables))

    def rates(self, inputs: Array) -> Array:
        return (
            self._rates(inputs) if inputs.ndim == 1 else _for_each(self._rates, inputs, (self._n,))
        )

    def linearised(self, inputs: Array) -> Array:
        return _for_each(self._linearised, inputs, (self._n, self._shape[1] + 1))

    def surfaces(self, inputs: Array) -> Array:
        return np.empty((*inputs.shape[:-1], 0, self._shape[1] + 1))

    def denominators(self, inputs: Array) -> Array:
        return np.empty((*inputs.shape[:-1], 0))

    def hessian(self, inputs: Array) -> Hessian:
        i, j, k = np.indices((*self._shape, self._shape[1])).reshape(3, -1)
        return Hessian(_for_each(self._hessian, inputs, i.shape), i, j, k, self._shape)

    def cubic(self, inputs: Array, directions: Array) -> Array:
        sizes = self._sizes(inputs)[: self._n]
        return np.array([self._cubic(inputs, direction, sizes) for direction in directions])

    def _rates(self, point: Array) -> Array:
        return self._equations.function(point[: self._n], point[self._parameters])

    def _sizes(self, point: Array) -> Array:
        sizes = np.maximum(np.abs(point[: self._shape[1]]), self._least)
        sizes[list(self._equations.logs)] = 1.0
        return sizes

    def _linearised(self, point: Array) -> Array:
        rates = self._rates(point)
        return np.column_stack([self._slopes(point, rates), rates])

    def _hessian(self, point: Array) -> Array:
        def jacobian(at: Array) -> Array:
            return self._linearised(at)[:, :-1].ravel()

        # The Jacobian's own noise would pass for disagreement, so these steps are not shortened.
        steps = _SECOND_STEP * self._sizes(point)
        columns = [_differences(jacobian, point, j, step)[0] for j, step in enumerate(steps)]
        second = np.column_stack(columns).reshape(*self._shape, -1)
        return (second + second.transpose(0, 2, 1)).ravel() / 2

    def _slopes(self, point: Array, value: Array) -> Array:
        """Each column's step is shortened until the function is nearly straight across it."""
        function, step, sizes = self._rates, _FIRST_STEP, self._sizes(point)
        pairs = [_differences(function, point, j, step * size) for j, size in enumerate(sizes)]
        slopes, gaps = (np.column_stack(part) for part in zip(*pairs, strict=True))
        allowed = _AGREEMENT * (np.abs(value) + np.abs(np.nan_to_num(slopes)) @ sizes)
        for j in np.flatnonzero((gaps * sizes > allowed[:, None]).any(axis=0)).tolist():
            for shortening in range(1, _MOST_SHORTENINGS + 1):
                shorter = step * sizes[j] / _SHORTENING**shortening
                slopes[:, j], gap = _differences(function, point, j, shorter)
                if (gap * sizes[j] <= allowed).all():
                    break
        return slopes

    def _cubic(self, point: Array, direction: Array, sizes: Array) -> Array:
        """(-13 d(h) + 8 d(2h) - d(3h)) / (8 h^3), with d(h) = f(x + h v) - f(x - h v)."""
        if not direction.any():
            return np.zeros(self._n)
        step = _THIRD_STEP / np.abs(direction / sizes).max()
        shift = np.pad(step * direction, (0, len(point) - self._n))
        odd = [self._rates(point + k * shift) - self._rates(point - k * shift) for k in (1, 2, 3)]
        return (-13 * odd[0] + 8 * odd[1] - odd[2]) / (8 * step**3)


def _differences(
    function: Callable[[Array], Array], point: Array, index: int, step: float
) -> tuple[Array, Array]:
    """D(h) + (D(h) - D(2h)) / 3 from central differences D, and the gap between those two."""
    # A power of two, so that the shifted points are exact.
    step = float(2.0 ** np.round(np.log2(step)))
    shift = step * unit_vector(len(point), index)
    near, far = (
        (function(point + k * shift) - function(point - k * shift)) / (2 * k * step) for k in (1, 2)
    )
    if np.isfinite(far).all() and np.isfinite(near).all():
        return near + (near - far) / 3, np.abs(near - far)
    # At the edge of where the function is defined, such as zero under a power.
    for side in (1, -1):
        values = np.array([function(point + side * k * shift) for k in range(5)]) / (side * step)
        if np.isfinite(values).all():
            slope = np.array([-25, 48, -36, 16, -3]) @ values / 12
            return slope, np.abs(slope - np.array([-3, 4, -1]) @ values[:3] / 2)
    return near, np.zeros(len(near))


def _for_each(function: Callable[[Array], Array], inputs: Array, shape: tuple[int, ...]) -> Array:
    results = [function(point) for point in inputs.reshape(-1, inputs.shape[-1])]
    return np.array(results, float).reshape(*inputs.shape[:-1], *shape)
