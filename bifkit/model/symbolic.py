"""A model as symengine holds it: parsed formulas and exact numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bifkit.errors import InputError
from bifkit.formulas.expression import Expression
from bifkit.formulas.lags import symbols_for
from bifkit.formulas.quantity import Quantity
from bifkit.formulas.translation import Definitions
from bifkit.model.equations import Equations
from bifkit.model.operators import Operators
from bifkit.model.values import (
    Interval,
    Ranges,
    check_known,
    checked_text,
    nearest_float,
    nearest_floats,
)
from bifkit.text import number

# An inverse must give a definition's value back to this share, or it belongs to another root.
INVERSE_AGREEMENT = 1e-8
# A range is tried at so many values, to see how much of it a definition takes.
_SAMPLES = 201


@dataclass(frozen=True, eq=False)
class Symbolic:
    states: tuple[str, ...]
    equations: Equations
    definitions: Definitions
    parameters: Mapping[str, Expression]
    start: Mapping[str, Expression]
    # The period of each angle.
    angles: Mapping[str, Expression]
    operators: Operators | None = None
    # The states that the file calls amounts of something, such as SBML's species.
    amounts: tuple[str, ...] = ()
    # For each definition that became a parameter: the model before, its name, and the parameter.
    exchanges: tuple[tuple["Symbolic", str, str], ...] = ()

    def quantity(
        self, text: str, where: str = "the formula", further: Sequence[str] = ()
    ) -> Quantity:
        """`further` names may stand in it beside the model's own."""
        symbols = symbols_for(self.states, [*self.parameters, *further])
        return Quantity.read(checked_text(text, where), where, symbols, self.definitions)

    def definition_in_parameters(self, name: str) -> Quantity:
        plain = [key for key, definition in self.definitions.items() if not definition.arguments]
        quantity = self.quantity(check_known(name, plain, "a definition"))
        if states := [key for key in quantity.names if key in self.states]:
            raise InputError(f"{name} depends on the state {states[0]}, not on parameters alone.")
        return quantity

    def parameters_to_vary(self, name: str) -> list[str]:
        """Those of a definition, and first those that papers vary: rates of transmission."""
        quantity, values = self.definition_in_parameters(name), nearest_floats(self.parameters)

        def rank(parameter: str) -> tuple[bool, int]:
            symbol, states = quantity.symbols[parameter], set(self.equations.states)
            rises = quantity.slope(parameter)(values) * values[parameter] > 0
            terms = (rate.diff(symbol) for rate in self.equations.rates if rate.has(symbol))
            return not rises, -max((len(t.free_symbols & states) for t in terms), default=0)

        return sorted(quantity.names, key=rank)

    @np.errstate(all="ignore")
    def attainable(self, name: str, ends: Interval) -> Interval | None:
        """The part of a range that a definition, now a parameter, really takes."""
        for original in (before for before, defined, _ in self.exchanges if defined == name):
            targets = np.linspace(*ends, _SAMPLES)
            values = {**nearest_floats(self.parameters), name: targets}
            values |= {k: self.quantity(k)(values) for k in original.parameters if k not in values}
            missed = np.abs(original.quantity(name)(values) - targets)
            valid = missed <= INVERSE_AGREEMENT * (np.abs(targets).max() or 1.0)
            if np.count_nonzero(valid) < 2:
                return None
            ends = float(targets[valid][0]), float(targets[valid][-1])
        return ends

    def check_attainable(self, ranges: Ranges) -> None:
        for _, name, via in self.exchanges:
            ends = ranges.get(name, (nearest_float(self.parameters[name]),) * 2)
            if (part := self.attainable(name, ends)) != ends:
                what = "cannot be what is asked"
                if part:
                    what = f"runs only from about {number(part[0], 3)} to {number(part[1], 3)}"
                raise InputError(
                    f"By varying {via}, {name} {what}. "
                    "Change what is asked, or vary another parameter."
                )
