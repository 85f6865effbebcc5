"""A model's right-hand side as a Python function f(state, parameters)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from bifkit.arrays import Array, fixed_random
from bifkit.errors import InputError, UnknownNameError
from bifkit.frozen import FrozenDict
from bifkit.model.differences import NumericalEquations
from bifkit.model.domain import Domain
from bifkit.model.model import Model
from bifkit.model.roomy_numpy import with_roomy_arrays
from bifkit.model.tracing import Recorder, Traced, TracedArray, Untraceable
from bifkit.model.writing import Formula

_SAMPLES = 24
_CONVENTION = (
    "bifkit calls it as f(state, parameters), with an array of the states in their order and a "
    "mapping from names to values, and expects one rate for each state."
)


@dataclass(frozen=True)
class PythonFunction:
    function: Callable[[Any, Mapping[str, Any]], Any]
    states: tuple[str, ...]
    parameters: tuple[str, ...]

    def __call__(self, state: Array, values: Array) -> Array:
        """The rates, with NaN where the function has no real value."""
        try:
            return self._strictly(state, values)
        except InputError:
            raise
        except (ArithmeticError, ValueError):
            return np.full(len(state), np.nan)

    def model(
        self, outline: Model, build: Callable[[dict[str, str], dict[str, str]], Model]
    ) -> Model:
        """`outline` has all but the equations; `build` makes it again from formulas."""
        self._check(outline)
        try:
            traced = build(*self._formulas())
            self._confirm(traced)
        except Exception as error:  # users' code can fail in any way on traced numbers
            cause = error.__cause__ if isinstance(error.__cause__, Untraceable) else error
            reason = str(cause).partition("\n")[0].rstrip(".")
            return self._numerical(outline, reason or type(cause).__name__)
        return traced

    def _numerical(self, outline: Model, reason: str) -> Model:
        name = getattr(self.function, "__name__", "f")
        equations = {x: f"{name}(state, parameters)[{i}]" for i, x in enumerate(self.states)}
        return outline._changed(
            equations=FrozenDict(equations),
            notes=(f"The function could not be traced to exact formulas: {reason}.",),
            _symbolic=NumericalEquations(self, len(self.states), _typical_sizes(outline)),
        )

    def _strictly(self, state: Array, values: Array) -> Array:
        named = FrozenDict(zip(self.parameters, values, strict=True))
        rates = np.array(self._ordered(self.function(state.copy(), named))).ravel()
        if len(rates) != len(state) or rates.dtype.kind not in "fiubc":
            raise InputError(f"The function returned {rates.tolist()!r}, but {_CONVENTION}")
        if rates.dtype.kind == "c":
            return np.where(rates.imag == 0, rates.real, np.nan)
        return rates.astype(float, copy=False)

    def _ordered(self, rates: Any) -> Any:
        if isinstance(rates, Mapping) and set(rates) == set(self.states):
            return [rates[name] for name in self.states]
        return rates

    @np.errstate(all="ignore")
    def _check(self, model: Model) -> None:
        """Refuses a function that fails everywhere, or whose result is not fixed by its inputs."""
        failure: Exception | None = None
        for state, values in _samples(model):
            try:
                first, second = self._strictly(state, values), self._strictly(state, values)
            except UnknownNameError as error:
                raise InputError(
                    f"The function asks for a parameter. {error} {_CONVENTION}"
                ) from error
            except InputError:
                raise
            except Exception as error:
                failure = error
                continue
            if not np.array_equal(first, second, equal_nan=True):
                raise InputError(
                    "The function gave two results for one input. A model cannot be random or "
                    "keep a memory."
                )
            return
        raise InputError(f"The function raised {failure!r}. {_CONVENTION}") from failure

    def _formulas(self) -> tuple[dict[str, str], dict[str, str]]:
        """The equations and the definitions that the function amounts to."""
        recorder = Recorder({*self.states, *self.parameters})

        function = with_roomy_arrays(self.function)

        def run() -> list[Any]:
            state = np.array([Traced(Formula(name), recorder) for name in self.states], object)
            named = FrozenDict((name, Traced(Formula(name), recorder)) for name in self.parameters)
            rates = self._ordered(function(state.view(TracedArray), named))
            return list(np.asarray(rates, object).ravel())

        texts, definitions = recorder.formulas(run)
        return dict(zip(self.states, texts, strict=True)), definitions

    @np.errstate(all="ignore")
    def _confirm(self, traced: Model) -> None:
        """A function can tell traced numbers from real ones, so compare the two."""
        field = traced._symbolic.compiled(())
        offsets = np.zeros(len(traced._symbolic.offsets))
        for state, values in _samples(traced):
            expected, inputs = self(state, values), np.concatenate([state, values, offsets])
            matrix = field.linearised(inputs)
            terms = np.abs(expected) + np.abs(np.nan_to_num(matrix[:, :-1])) @ np.abs(state)
            agrees = np.abs(matrix[:, -1] - expected) <= 1e-9 * terms
            if not (agrees | ~np.isfinite(expected)).all():
                raise Untraceable("its traced formulas give other values than the function does")


def with_fitted_steps(model: Model) -> Model:
    """The model with its difference steps fitted to its present domain."""
    equations = cast(NumericalEquations, model._symbolic)
    return model._changed(_symbolic=replace(equations, sizes=_typical_sizes(model)))


def _typical_sizes(model: Model) -> tuple[float, ...]:
    """Of the states and then of the parameters."""
    widths = {name: high - low for name, (low, high) in model.domain.items()}
    widths = {name: width for name, width in widths.items() if width < np.inf}
    states = [widths.get(name) or abs(model.start.get(name, 0.0)) for name in model.states]
    return tuple(size or 1.0 for size in (*states, *map(abs, model.parameters.values())))


def _samples(model: Model) -> list[tuple[Array, Array]]:
    random, n = fixed_random(), len(model.states)
    sizes = _typical_sizes(model)[:n]
    box = Domain.of(model).reaching(2 * np.array(sizes))
    low, high = box.low, box.high
    values = np.array(list(model.parameters.values()))
    samples = []
    for index in range(_SAMPLES):
        # Half of them positive where that can be, since many models mean nothing below zero.
        least = low if index % 2 else np.where(high > 0, np.maximum(low, 0), low)
        shifted = values + (values + (values == 0)) * 0.2 * random.random(len(values))
        samples.append((random.uniform(least, high), shifted if index % 4 > 1 else values))
    return samples
