"""Turning a Python function into formulas, by calling it with values that record what is done."""

from collections.abc import Callable, Collection, Sequence
from numbers import Integral, Real
from typing import Any, NoReturn

import numpy as np

from bifkit.formulas import writing
from bifkit.formulas.syntax import names_in
from bifkit.formulas.universal_functions import OPERATIONS
from bifkit.formulas.writing import ONE, ZERO, Formula

MAX_PATHS = 64
# A longer term gets a name, so that using it again and again does not multiply the text.
_LONGEST_TERM = 300


class Untraceable(TypeError):
    """The function does something that a formula cannot say."""


class Recorder:
    """Runs the function once for each way through its `if` statements."""

    def __init__(self, taken: Collection[str]) -> None:
        self._taken = taken
        self._names: dict[str, str] = {}
        self._decisions: dict[Formula, bool] = {}
        self._paths = 0
        self._refusal: Untraceable | None = None

    def formulas(self, run: Callable[[], Sequence[Any]]) -> tuple[list[str], dict[str, str]]:
        """The text of each result, and the definitions that those use."""
        texts = [formula.text for formula in self._results(run, {})]
        used = {name for text in texts for name in names_in(text)}
        definitions = {}
        for text, name in reversed(self._names.items()):
            if name in used:
                definitions[name] = text
                used |= names_in(text)
        return texts, dict(reversed(definitions.items()))

    def _results(
        self, run: Callable[[], Sequence[Any]], fixed: dict[Formula, bool]
    ) -> list[Formula]:
        self._paths += 1
        if self._paths > MAX_PATHS:
            raise Untraceable(f"it has more than {MAX_PATHS} ways through its conditions")
        self._decisions = dict(fixed)
        results = [_formula_of(value) for value in run()]
        if self._refusal:
            raise self._refusal
        decided = list(self._decisions.items())
        for index in reversed(range(len(fixed), len(decided))):
            condition = decided[index][0]
            others = self._results(run, dict(decided[:index]) | {condition: False})
            results = [
                yes if yes == no else self.shortened(writing.choice(condition, yes, no))
                for yes, no in zip(results, others, strict=True)
            ]
        return results

    def decide(self, condition: Formula) -> bool:
        if len(self._decisions) > MAX_PATHS:
            self.refuse("it loops until a condition holds")
        return self._decisions.setdefault(condition, True)

    def refuse(self, reason: str) -> NoReturn:
        """The refusal is kept, since the function may catch it and return something else."""
        self._refusal = Untraceable(reason)
        raise self._refusal

    def shortened(self, formula: Formula) -> Formula:
        if len(formula.text) <= _LONGEST_TERM:
            return formula
        name = f"term{len(self._names) + 1}"
        while name in self._taken:
            name += "_"
        return Formula(self._names.setdefault(formula.text, name), is_truth=formula.is_truth)


class Traced(np.lib.mixins.NDArrayOperatorsMixin):
    """A number that is known only by its formula."""

    def __init__(self, formula: Formula, recorder: Recorder) -> None:
        self.formula, self.recorder = recorder.shortened(formula), recorder

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        # x += y must leave the old x as it was, as it does for a float.
        if isinstance(options.get("out", (None,))[0], Traced):
            del options["out"]
        return _universal(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _array_function(function, arguments, options)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """On a plain array of objects, np.exp calls the method `exp` of each, and so on."""
        if name not in OPERATIONS:
            raise AttributeError(f"a number has no attribute '{name}'")
        return lambda *others: _applied(OPERATIONS[name], self, *others)

    def __bool__(self) -> bool:
        return self.recorder.decide(self.formula)

    def __float__(self) -> float:
        self.recorder.refuse("it turns a state or a parameter into a float, as math.exp does")

    def __round__(self, digits: int | None = None) -> NoReturn:
        self.recorder.refuse("it rounds a state or a parameter")

    __int__ = __round__


class TracedArray(np.ndarray):
    """An array of traced numbers, on which np.maximum and np.where need no `if` for each entry."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        return _universal(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _array_function(function, arguments, options)


def _universal(ufunc: np.ufunc, method: str, inputs: Sequence[Any], options: Any) -> Any:
    if "out" in options:
        options["out"] = tuple(map(np.asarray, options["out"]))
    if ufunc.__name__ in OPERATIONS:
        ufunc = _entrywise(OPERATIONS[ufunc.__name__], ufunc, ufunc.nin)
        if method == "reduce" and options.get("axis", 0) is None:
            inputs, options["axis"] = [np.ravel(inputs[0])], 0
    elif ufunc.signature is None:
        for entry in (entry for value in inputs for entry in _plain(value).flat):
            if isinstance(entry, Traced):
                entry.recorder.refuse(f"no formula stands for {ufunc.__name__}")
    return _viewed(getattr(ufunc, method)(*map(_plain, inputs), **options))


def _array_function(function: Any, arguments: Sequence[Any], options: Any) -> Any:
    if function is np.where and len(arguments) == 3:
        return _viewed(_entrywise(writing.choice, np.where, 3)(*map(_plain, arguments)))
    return _viewed(function._implementation(*arguments, **options))


def _entrywise(operation: Callable[..., Formula], on_numbers: Any, count: int) -> np.ufunc:
    def entry(*values: Any) -> Any:
        if any(isinstance(value, Traced) for value in values):
            return _applied(operation, *values)
        return on_numbers(*values)[()]

    return np.frompyfunc(entry, count, 1)


def _plain(value: Any) -> np.ndarray:
    return np.asarray(value, dtype=object)


def _viewed(result: Any) -> Any:
    is_traced = isinstance(result, np.ndarray) and result.dtype == object
    return result.view(TracedArray) if is_traced else result


def _applied(operation: Callable[..., Formula], *values: Any) -> Traced:
    formulas = [_formula_of(value) for value in values]
    recorder = next(value.recorder for value in values if isinstance(value, Traced))
    # A sparse matrix of couplings then gives sparse equations.
    if operation is writing.multiply and ZERO in formulas:
        return Traced(ZERO, recorder)
    if operation is writing.add and ZERO in formulas:
        return Traced(formulas[formulas[0] == ZERO], recorder)
    return Traced(operation(*formulas), recorder)


def _formula_of(value: Any) -> Formula:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, Traced):
        return value.formula
    if isinstance(value, bool | np.bool_):
        return (ONE if value else ZERO)._replace(is_truth=True)
    if not isinstance(value, Real):
        raise Untraceable(f"it works with {type(value).__name__} values")
    return writing.number(int(value) if isinstance(value, Integral) else float(value))
