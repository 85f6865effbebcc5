"""The rates of a delay equation, with a symbol for each past value."""

from dataclasses import dataclass, field
from typing import NamedTuple

import symengine as se

from bifkit.formulas.expression import Expression
from bifkit.formulas.field import Field
from bifkit.formulas.lags import Lag, Lags
from bifkit.formulas.logarithmic import logarithmic_rate

# Each law is the index of the state that it determines, and its coefficients.
Laws = tuple[tuple[int, tuple[float, ...]], ...]


class Form(NamedTuple):
    """How a system holds its model. See `Equations` for each."""

    laws: Laws
    logs: tuple[int, ...]
    zeros: tuple[int, ...]
    free: tuple[int, ...]


class LaggedField(NamedTuple):
    """Its variables are the states, their past values and the free parameters."""

    field: Field
    # For each past value, the index of its state and that of its delay.
    states: tuple[int, ...]
    delays: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class DelayedRates:
    states: tuple[Expression, ...]
    rates: tuple[Expression, ...]
    # The state and the delay that each further symbol stands for.
    lags: dict[Expression, Lag]
    _fields: dict[Form, LaggedField] = field(default_factory=dict, repr=False)

    @classmethod
    def of(
        cls, states: tuple[Expression, ...], rates: list[Expression], lags: Lags
    ) -> "DelayedRates | None":
        used = set().union(*(rate.free_symbols for rate in rates))
        needed = {symbol: lag for lag, symbol in lags.symbols.items() if symbol in used}
        return cls(states, tuple(rates), needed) if needed else None

    @property
    def delays(self) -> tuple[Expression, ...]:
        return tuple(dict.fromkeys(lag.delay for lag in self.lags.values()))

    def compiled(
        self, form: Form, parameters: tuple[Expression, ...], offsets: tuple[Expression, ...]
    ) -> LaggedField:
        """The totals of the laws are the last of the `parameters`."""
        if form not in self._fields:
            self._fields[form] = self._built(form, parameters, offsets)
        return self._fields[form]

    def _built(
        self, form: Form, parameters: tuple[Expression, ...], offsets: tuple[Expression, ...]
    ) -> LaggedField:
        dropped = {parameters[i]: se.Integer(0) for i in form.zeros}
        # A row of symbols for the present, and one for each delay that is not zero.
        copies = [list(self.states)]
        for k, delay in enumerate(self.delays):
            past = [se.Symbol(f"past_{k}_{i}") for i in range(len(self.states))]
            copies.append(copies[0] if delay.xreplace(dropped) == 0 else past)
        renamed = {
            symbol: copies[1 + self.delays.index(lag.delay)][self.states.index(lag.state)]
            for symbol, lag in self.lags.items()
        }
        totals, solved = parameters[len(parameters) - len(form.laws) :], {}
        for (index, law), total in zip(form.laws, totals, strict=True):
            for copy in copies:
                others = (c * copy[i] for i, c in enumerate(law) if c and i != index)
                solved[copy[index]] = total - se.Add(*others)
        kept = [i for i, state in enumerate(self.states) if state not in solved]
        copies = [[copy[i] for i in kept] for copy in copies]
        rates = [self.rates[i].xreplace(renamed).xreplace(solved) for i in kept]
        used = set().union(*(rate.free_symbols for rate in rates)) - set(copies[0])
        lags = {x: (i, k) for k, past in enumerate(copies[1:]) for i, x in enumerate(past)}
        lags = {symbol: place for symbol, place in lags.items() if symbol in used}
        if positive := [copy[i] for copy in copies for i in form.logs]:
            exponentials = {symbol: se.exp(symbol) for symbol in positive}
            rates = [
                logarithmic_rate(rate.xreplace(dropped), state, positive)
                if state in positive
                else rate.xreplace(exponentials)
                for state, rate in zip(copies[0], rates, strict=True)
            ]
        moving = (*copies[0], *lags)
        variables = (*moving, *(parameters[i] for i in form.free))
        fixed = (p for i, p in enumerate(parameters) if i not in form.free)
        compiled = Field(rates, (), variables, (*fixed, *offsets), len(moving))
        return LaggedField(compiled, *(tuple(at[j] for at in lags.values()) for j in (0, 1)))
