"""A model's right-hand side as a Python function f(state, parameters)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from bifkit.arrays import Array
from bifkit.errors import InputError, UnknownNameError
from bifkit.formulas.object_arrays import with_object_arrays
from bifkit.formulas.tracing import Recorder, Traced, TracedArray, Untraceable
from bifkit.formulas.writing import Formula
from bifkit.frozen import FrozenDict
from bifkit.model.equations import Equations
from bifkit.model.values import Interval
from bifkit.rounding import NEGLIGIBLE
from bifkit.sampling import finite_box, fixed_random, positive_part

_SAMPLES = 24
_CONVENTION = (
    "bifkit calls it as f(state, parameters), with an array of the states in their order and a "
    "mapping from names to values, and expects one rate for each state."
)
# Half of the samples move each parameter by up to this share, to reach other branches of an `if`.
_SHIFT = 0.2


class Outline(Protocol):
    """A model, but for its equations."""

    states: tuple[str, ...]
    parameters: Mapping[str, float]
    domain: Mapping[str, Interval]
    start: Mapping[str, float]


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

    def as_calls(self) -> FrozenDict[str]:
        """What stands for the equations when there are no formulas."""
        name = getattr(self.function, "__name__", "f")
        return FrozenDict((x, f"{name}(state, parameters)[{i}]") for i, x in enumerate(self.states))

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
    def check(self, model: Outline) -> None:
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

    def formulas(self) -> tuple[dict[str, str], dict[str, str]]:
        """The equations and the definitions that the function amounts to."""
        recorder = Recorder({*self.states, *self.parameters})

        function = with_object_arrays(self.function)

        def run() -> list[Any]:
            state = np.array([Traced(Formula(name), recorder) for name in self.states], object)
            named = FrozenDict((name, Traced(Formula(name), recorder)) for name in self.parameters)
            rates = self._ordered(function(state.view(TracedArray), named))
            return list(np.asarray(rates, object).ravel())

        texts, definitions = recorder.formulas(run)
        return dict(zip(self.states, texts, strict=True)), definitions

    @np.errstate(all="ignore")
    def confirm(self, traced: Equations, model: Outline) -> None:
        """A function can tell traced numbers from real ones, so compare the two."""
        field, offsets = traced.compiled(()), np.zeros(len(traced.offsets))
        for state, values in _samples(model):
            expected, inputs = self(state, values), np.concatenate([state, values, offsets])
            matrix = field.linearised(inputs)
            terms = np.abs(expected) + np.abs(np.nan_to_num(matrix[:, :-1])) @ np.abs(state)
            agrees = np.abs(matrix[:, -1] - expected) <= NEGLIGIBLE * terms
            if not (agrees | ~np.isfinite(expected)).all():
                raise Untraceable("its traced formulas give other values than the function does")


def untraced_note(error: Exception) -> str:
    cause = error.__cause__ if isinstance(error.__cause__, Untraceable) else error
    reason = str(cause).partition("\n")[0].rstrip(".") or type(cause).__name__
    return f"The function could not be traced to exact formulas: {reason}."


def typical_sizes(model: Outline) -> tuple[float, ...]:
    """Of the states and then of the parameters."""
    widths = {name: high - low for name, (low, high) in model.domain.items()}
    widths = {name: width for name, width in widths.items() if width < np.inf}
    states = [widths.get(name) or abs(model.start.get(name, 0.0)) for name in model.states]
    return tuple(size or 1.0 for size in (*states, *map(abs, model.parameters.values())))


def _samples(model: Outline) -> list[tuple[Array, Array]]:
    random, n = fixed_random(), len(model.states)
    given = np.array([model.domain.get(name, (-np.inf, np.inf)) for name in model.states]).T
    low, high = finite_box(given, np.isinf(given), 2 * np.array(typical_sizes(model)[:n]))
    values = np.array(list(model.parameters.values()))
    samples = []
    for index in range(_SAMPLES):
        # Half of them positive where that can be, since many models mean nothing below zero.
        least = low if index % 2 else positive_part(low, high)
        shifted = values + (values + (values == 0)) * _SHIFT * random.random(len(values))
        samples.append((random.uniform(least, high), shifted if index % 4 > 1 else values))
    return samples
