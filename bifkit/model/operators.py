"""Delays, fractional orders and diffusion: they keep the equilibria, and change stability."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import numpy as np
import symengine as se

from bifkit.arrays import Array
from bifkit.errors import InputError
from bifkit.formulas.algebra_systems import readable_text
from bifkit.formulas.expression import Expression
from bifkit.formulas.field import Field
from bifkit.formulas.lags import symbols_for
from bifkit.formulas.quantity import Quantity
from bifkit.formulas.translation import Definitions
from bifkit.frozen import FrozenDict
from bifkit.model.declarations import formulas
from bifkit.model.values import check_known, named
from bifkit.rounding import ROUNDING
from bifkit.text import number

# The search for growing waves solves a problem with a row for each pair of states.
MOST_DIFFUSING_STATES = 30


class Extension(Enum):
    """Each value completes the words "a model with"."""

    DELAYS = "delays"
    ORDERS = "fractional orders"
    DIFFUSION = "diffusion"


@dataclass(frozen=True, eq=False)
class Operators:
    """The `coefficients` are in the parameters alone, and messages call them by their `names`.

    They are the delays; or an order for each state; or a diffusion coefficient for each state, and
    then any length.
    """

    extension: Extension
    coefficients: tuple[Expression, ...]
    names: tuple[str, ...]
    has_length: bool = False
    _fields: dict[tuple[int, ...], Field] = field(default_factory=dict, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_fields": {}}

    def are_idle(self, fixed: Mapping[Expression, Expression]) -> bool:
        """Whether they leave the ODE at these values: no delay, the order 1, or no diffusion."""
        neutral = int(self.extension is Extension.ORDERS)
        acting = self.coefficients[: len(self.coefficients) - self.has_length]
        return all(coefficient.xreplace(dict(fixed)) == neutral for coefficient in acting)

    def compiled(self, parameters: Collection[str], free: tuple[int, ...]) -> Field:
        """It takes the free parameters, then the others, and then one number that it ignores."""
        if free not in self._fields:
            symbols = list(symbols_for((), parameters).values())
            fixed = (symbol for i, symbol in enumerate(symbols) if i not in free)
            variables = [symbols[i] for i in free]
            self._fields[free] = Field(
                self.coefficients, (), variables, (*fixed, se.Symbol("unused"))
            )
        return self._fields[free]


def formulas_by_state(
    given: Any, states: Collection[str], names: Collection[str], what: str
) -> FrozenDict[str]:
    table = {check_known(k, states, "a state"): v for k, v in named(given, what).items()}
    return formulas(table, names, what)


def operators_of(
    states: Collection[str],
    parameters: Collection[str],
    definitions: Definitions,
    delays: tuple[Expression, ...],
    orders: Mapping[str, str],
    diffusion: Mapping[str, str],
    length: str | None,
) -> Operators | None:
    symbols = symbols_for(states, parameters)

    def constants(texts: Mapping[str, str]) -> tuple[tuple[Expression, ...], tuple[str, ...]]:
        read = {where: Quantity.read(t, where, symbols, definitions) for where, t in texts.items()}
        for where, quantity in read.items():
            for state in (name for name in quantity.names if name in states):
                raise InputError(f"Only parameters may stand in {where}, and {state} is a state.")
        return tuple(quantity.expression for quantity in read.values()), tuple(read)

    tables = zip(Extension, (delays, orders, diffusion), strict=True)
    if len(declared := [extension.value for extension, table in tables if table]) > 1:
        raise InputError(f"A model with both {declared[0]} and {declared[1]} is not supported.")
    if length is not None and not diffusion:
        raise InputError('A length needs a [diffusion] table, with lines such as u = "d1".')
    if delays:
        texts = delay_texts(delays, parameters)
        return Operators(Extension.DELAYS, delays, tuple(f"the delay {text}" for text in texts))
    if orders:
        by_name = {f"the order of {name}": orders.get(name, "1") for name in states}
        return Operators(Extension.ORDERS, *constants(by_name))
    if not diffusion:
        return None
    if len(states) > MOST_DIFFUSING_STATES:
        raise InputError(f"A model with diffusion may have {MOST_DIFFUSING_STATES} states at most.")
    by_name = {f"the diffusion coefficient of {name}": diffusion.get(name, "0") for name in states}
    by_name |= {} if length is None else {"the length": length}
    return Operators(Extension.DIFFUSION, *constants(by_name), length is not None)


def delay_texts(delays: tuple[Expression, ...], parameters: Collection[str]) -> tuple[str, ...]:
    names = {symbol: se.Symbol(name) for name, symbol in symbols_for((), parameters).items()}
    return tuple(readable_text(delay.xreplace(names), parameters, "a delay") for delay in delays)


def fault_in(operators: Operators, values: Array) -> str:
    """What is wrong with the coefficients, if anything. `values` has a row for each set of them."""
    for index, (name, column) in enumerate(zip(operators.names, values.T, strict=True)):
        # The end of a range can round beyond its limit, as 1 - r does at r = 1.
        fits, rule = column >= -ROUNDING * np.abs(column).max(), "must not be negative"
        if operators.extension is Extension.ORDERS:
            fits, rule = (column > 0) & (column <= 1 + ROUNDING), "must lie in (0, 1]"
        elif operators.has_length and index == len(operators.names) - 1:
            fits, rule = column > 0, "must be positive"
        if not np.isfinite(column).all():
            return f"T{name[1:]} has no finite value"
        if not fits.all():
            worst = column.min() if column.min() <= 0 else column.max()
            return (
                f"T{name[1:]} {rule}, and {'comes to' if np.ptp(column) else 'is'} {number(worst)}"
            )
    return ""
