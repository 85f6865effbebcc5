"""Reading from formulas whether they are periodic in the time or a state, and with what period."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import symengine as se

from bifkit.arrays import Array
from bifkit.formulas.expression import Expression, Expressions
from bifkit.formulas.field import Compiled
from bifkit.formulas.syntax import Tree
from bifkit.formulas.translation import Definitions, Translator
from bifkit.rounding import NEGLIGIBLE
from bifkit.sampling import fixed_random

_WAVES = ("sin", "cos", "tan", "sec", "csc", "cot")
# A common period may hold so many of the longest wave.
_MOST_WAVES = 100
# Samples over a period, enough to meet a narrow pulse; and how often a period may be halved.
_SAMPLES, _MOST_HALVINGS = 2048, 3


class NotPeriodic(Exception):
    """If there are `frequencies`, each term is periodic but they share no period."""

    def __init__(self, frequencies: Expressions = ()) -> None:
        self.frequencies = frequencies


class _WaveFinder(Translator):
    """Puts a fresh symbol for each function that is plainly periodic in the variable."""

    def __init__(
        self,
        symbols: Mapping[str, Expression],
        definitions: Definitions,
        variable: Expression,
        constants: Iterable[Expression],
    ) -> None:
        super().__init__(symbols, definitions)
        self._variable, self._constants = variable, set(constants)
        self.frequencies: list[Expression] = []

    def _apply(self, tree: Tree, operands: list[Expression]) -> Expression:
        if tree.kind != "call" or tree.text not in (*_WAVES, "mod", "floor", "ceil"):
            return super()._apply(tree, operands)
        turn = 2 * se.pi if tree.text in _WAVES else operands[1] if tree.text == "mod" else 1
        frequency = se.expand(operands[0] / turn).diff(self._variable)
        if frequency == 0 or not frequency.free_symbols <= self._constants:
            return super()._apply(tree, operands)
        self.frequencies.append(frequency)
        wave = se.Symbol(f"wave_{len(self.frequencies)}")
        return operands[0] + wave if tree.text in ("floor", "ceil") else wave


def period_in(
    variable: Expression,
    texts: Iterable[str],
    symbols: Mapping[str, Expression],
    definitions: Definitions,
    constants: Iterable[Expression],
) -> Expression:
    """A period of all the formulas, in the `constants` and of either sign."""
    finder = _WaveFinder(symbols, definitions, variable, constants)
    for rest in (finder.translate(text, "a formula") for text in texts):
        if variable in rest.free_symbols and variable in se.expand(rest).free_symbols:
            raise NotPeriodic
    if not finder.frequencies:
        raise NotPeriodic
    frequencies = list(dict.fromkeys(finder.frequencies))
    ratios = [frequency / frequencies[0] for frequency in frequencies]
    if not all(ratio.is_Rational for ratio in ratios):
        raise NotPeriodic(frequencies)
    above, below = zip(*(map(int, ratio.get_num_den()) for ratio in ratios), strict=True)
    common = se.Rational(math.gcd(*above), math.lcm(*below))
    if min(abs(ratio) for ratio in ratios) > _MOST_WAVES * common:
        raise NotPeriodic(frequencies)
    return 1 / (common * frequencies[0])


@np.errstate(all="ignore")
def least_period(
    period: Expression,
    variable: Expression,
    rates: Expressions,
    surfaces: Expressions,
    usual: Mapping[Expression, float],
) -> Expression:
    """Positive near the `usual` values, and halved for as long as it can be, as for sin(t)^2."""
    others = sorted(set().union(*(e.free_symbols for e in (*rates, period))) - {variable}, key=str)
    others += sorted(
        set().union(*(s.free_symbols for s in surfaces)) - {*others, variable}, key=str
    )
    random = fixed_random()
    rows = np.array([*(usual.get(symbol) or 1.0 for symbol in others), 0.0])
    rows = rows * random.uniform(0.5, 1.0, (_SAMPLES, len(rows)))
    function = Compiled([*others, variable], [period, *rates, *map(se.Abs, surfaces)])
    periods = function(rows)[:, 0]

    def at(shift: float) -> Array:
        rows[:, -1] = periods * ((np.arange(_SAMPLES) + np.pi / 4) / _SAMPLES + shift)
        return function(rows)[:, 1:]

    first, parts = at(0.0), 1
    for _ in range(_MOST_HALVINGS if np.isfinite(first).any(axis=0).all() else 0):
        if (np.abs(at(0.5 / parts) - first) > NEGLIGIBLE * np.abs(first) + NEGLIGIBLE**2).any():
            break
        parts *= 2
    return period / parts * (-1 if periods[0] < 0 else 1)
