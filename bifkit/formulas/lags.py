"""Past values in formulas, written x(t - tau) or delay(x, tau), and the names of symbols."""

from collections.abc import Iterable
from typing import NamedTuple

import symengine as se

from bifkit.formulas.expression import Expression

# Stands for t inside the brackets of a past value, even where t is held as a parameter.
NOW = se.Symbol("now")
TIME = se.Symbol("time")
_STATE = "s_"


def symbols_for(states: Iterable[str], parameters: Iterable[str]) -> dict[str, Expression]:
    symbols = {name: se.Symbol(f"{_STATE}{i}") for i, name in enumerate(states)}
    return symbols | {name: se.Symbol(f"p_{i}") for i, name in enumerate(parameters)}


def holds_a_state(expression: Expression) -> bool:
    """Present or past."""
    return any(symbol.name.startswith(_STATE) for symbol in expression.free_symbols)


class Lag(NamedTuple):
    state: Expression
    delay: Expression


class Lags:
    """Gives each past value of a state a symbol."""

    def __init__(self) -> None:
        self.symbols: dict[Lag, Expression] = {}

    def delayed(self, expression: Expression, delay: Expression) -> Expression:
        """Raises ArithmeticError, with the reason, for a delay that is not constant."""
        if holds_a_state(delay):
            raise ArithmeticError("state-dependent delays are not supported, only constant ones.")
        if delay.free_symbols & {NOW, TIME} or TIME in expression.free_symbols:
            raise ArithmeticError(
                "delays that vary in time are not supported, only constant ones as in x(t - tau)."
            )
        if not delay.free_symbols and float(delay) < 0:
            raise ArithmeticError("this delay is negative. A past value reads x(t - 2).")
        if delay == 0:
            return expression
        known = {symbol: lag for lag, symbol in self.symbols.items()}
        earlier = {}
        for symbol in sorted(filter(holds_a_state, expression.free_symbols), key=str):
            state, before = known.get(symbol, (symbol, 0))
            fresh = se.Symbol(f"{state}_{len(self.symbols)}")
            earlier[symbol] = self.symbols.setdefault(Lag(state, se.expand(before + delay)), fresh)
        return expression.xreplace(earlier)

    def at_rest(self, expression: Expression) -> Expression:
        """With each past value equal to the present one."""
        present = {symbol: lag.state for lag, symbol in self.symbols.items()}
        return expression.xreplace(present) if present else expression
