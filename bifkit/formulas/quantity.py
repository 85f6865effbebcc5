"""A formula in the names of a model, such as R0 or a condition of a theorem."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import symengine as se

from bifkit.arrays import Array
from bifkit.formulas.calculus import gradient
from bifkit.formulas.expression import Expression
from bifkit.formulas.field import Compiled
from bifkit.formulas.translation import Definitions, Translator


@dataclass(frozen=True, eq=False)
class Quantity:
    """`symbols` are those of the model's equations, by the names that users know."""

    text: str
    expression: Expression
    symbols: Mapping[str, Expression]
    # If so, no proof may rest on it. See `Switches`.
    has_assumed_a_tie: bool = False

    @classmethod
    def read(
        cls, text: str, where: str, symbols: Mapping[str, Expression], definitions: Definitions
    ) -> "Quantity":
        translator = Translator(symbols, definitions)
        expression, switches = translator.translate(text, where), translator.switches
        as_written = dict.fromkeys(switches.offsets.values(), se.Integer(0))
        return cls(text, expression.xreplace(as_written), symbols, switches.has_assumed_a_tie)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Those on which it depends, in the model's order."""
        used = self.expression.free_symbols
        return tuple(name for name, symbol in self.symbols.items() if symbol in used)

    @cached_property
    def _compiled(self) -> Compiled:
        inputs = [*(self.symbols[name] for name in self.names), se.Dummy()]
        return Compiled(inputs, [self.expression])

    def __call__(self, values: Mapping[str, Any]) -> Array:
        """At numbers, or at arrays of them. NaN where it has no real value."""
        columns = np.broadcast_arrays(*(values[name] for name in self.names), 0.0)
        return self._compiled(np.stack(columns, axis=-1).astype(float))[..., 0]

    def slope(self, name: str) -> "Quantity":
        return replace(self, expression=gradient(self.expression, [self.symbols[name]])[0])
