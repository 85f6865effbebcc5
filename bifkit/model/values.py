"""Checks on the names, numbers and intervals that users give."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from numbers import Integral, Rational
from typing import Any

import numpy as np
import symengine as se

from bifkit.errors import InputError, UnknownNameError, suggestion
from bifkit.formulas.algebra_systems import is_symbolic, name_of, text_of
from bifkit.formulas.expression import Expression
from bifkit.formulas.syntax import NAME
from bifkit.formulas.translation import Translator
from bifkit.frozen import FrozenDict
from bifkit.rounding import HUGE, SIGNIFICANT

Interval = tuple[float, float]
# Of the free parameters, by name.
Ranges = Mapping[str, Interval]

MAX_NAMES = 20_000
NON_NEGATIVE = "non-negative"
INFINITE = {
    sign + word: float(sign + word) for sign in ("", "+", "-") for word in ("inf", "infinity")
}
_LARGEST = int(np.finfo(float).max)


def exact_number(value: Any, what: str) -> Expression:
    """A number, or a constant formula such as "8/3". A float stands for its shortest decimal."""
    if is_symbolic(value):
        value = text_of(value, (), what)
    if isinstance(value, str):
        translator = Translator({}, {})
        exact = translator.translate(value, what)
        if translator.switches.has_assumed_a_tie:
            # No proof accepts a double.
            exact = se.RealDouble(float(exact))
    elif isinstance(value, bool) or not hasattr(value, "__float__") or np.ndim(value) > 0:
        raise InputError(f"Expected a number for {what}, not {value!r}.")
    elif np.iscomplexobj(value):
        raise InputError(f"Expected a real number for {what}, not {value}.")
    elif isinstance(value, Integral | Rational):
        exact = se.Rational(int(value.numerator), int(value.denominator))
    elif math.isfinite(value):
        exact = se.Rational(*Fraction(repr(float(value))).as_integer_ratio())
    else:
        raise InputError(f"Expected a finite number for {what}, not {value}.")
    if not math.isfinite(float(exact)) or (exact.is_Rational and abs(exact) > _LARGEST):
        raise InputError(f"The number for {what} lies beyond the range of double precision.")
    return exact


def nearest_float(exact: Expression) -> float:
    if exact.is_Rational:
        # symengine truncates where Python rounds.
        numerator, denominator = exact.get_num_den()
        return int(numerator) / int(denominator)
    return float(exact)


def nearest_floats(exact: Mapping[str, Expression]) -> FrozenDict[float]:
    return FrozenDict((name, nearest_float(value)) for name, value in exact.items())


def exact_fraction(exact: Expression) -> Fraction:
    """The number itself if it is rational, and else the nearest double."""
    return Fraction(*map(int, exact.get_num_den())) if exact.is_Rational else Fraction(float(exact))


def real_number(value: Any, what: str) -> float:
    return nearest_float(exact_number(value, what))


def interval(value: Any, what: str) -> Interval:
    if isinstance(value, str | Mapping) or not isinstance(value, Collection) or len(value) != 2:
        commas = isinstance(value, list) and len(value) in (3, 4)
        hint = " Write decimals with a point, as in 0.5." if commas else ""
        raise InputError(f"Expected two numbers, low and high, for {what}, not {value!r}.{hint}")
    low, high = (real_number(end, what) for end in value)
    if not low < high:
        raise InputError(
            f"Nothing lies in {what}, from {low:g} to {high:g}. Put the lower end first."
        )
    if not SIGNIFICANT * max(abs(low), abs(high)) < high - low < HUGE:
        raise InputError(f"Double precision cannot resolve {what}, from {low!r} to {high!r}.")
    return low, high


def checked_bounds(value: Any, what: str) -> Interval:
    """An interval whose ends may be infinite. "non-negative" stands for 0 to infinity."""
    if isinstance(value, str) and value == NON_NEGATIVE:
        return 0.0, math.inf
    if isinstance(value, str):
        raise InputError(f'Expected two numbers or "{NON_NEGATIVE}" for {what}, not {value!r}.')
    if isinstance(value, Collection) and len(value) == 2 and not isinstance(value, Mapping):
        low, high = (INFINITE.get(str(end).strip().lower()) for end in value)
        if low == math.inf or high == -math.inf:
            raise InputError(f"Nothing lies in {what}. Put the lower end first.")
        if low or high:
            first, last = value
            return low or real_number(first, what), high or real_number(last, what)
    return interval(value, what)


def checked_text(value: object, what: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"Expected text in quotes for {what}, not {value!r}.")
    return value


def named(table: Any, what: str) -> Mapping[str, Any]:
    if table is None:
        return {}
    if not isinstance(table, Mapping):
        raise InputError(f"Expected names with their values for {what}, not {table!r}.")
    if len(table) > MAX_NAMES:
        raise InputError(
            f"There are {len(table)} entries in {what}, past the limit of {MAX_NAMES}."
        )
    if all(isinstance(key, str) for key in table):
        return table
    names = [name_of(key) for key in table]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"'{repeated[0]}' is given twice in {what}.")
    return dict(zip(names, table.values(), strict=True))


def check_name(name: Any, what: str) -> str:
    name = name_of(name)
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise InputError(
            f"{name!r} cannot name {what}. A name is a letter followed by letters, digits or '_'."
        )
    return name


def check_known(name: Any, known: Collection[str], what: str) -> str:
    if name not in known:
        raise UnknownNameError(f"'{name}' is not {what} of this model. {suggestion(name, known)}")
    return name


def positive_number(value: Any, what: str) -> float:
    if not (positive := real_number(value, what)) > 0:
        raise InputError(f"Give a positive number for {what}, not {positive:g}.")
    return positive


def whole_number(value: Any, what: str, low: int, high: int) -> int:
    if not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{what} must be a whole number from {low} to {high}, not {value!r}.")
    return int(value)


def chosen_names(names: str | Sequence[str], states: Sequence[str]) -> tuple[str, ...]:
    """One state or several, checked."""
    listed = (names,) if isinstance(names, str) else names
    if (
        not isinstance(listed, Sequence)
        or not listed
        or not all(isinstance(n, str) for n in listed)
    ):
        raise InputError(f"Expected the name of a state or a list of them, not {names!r}.")
    if len(set(listed)) < len(listed):
        raise InputError(f"Name each state once, not as {', '.join(listed)}.")
    return tuple(check_known(name, states, "a state") for name in listed)
