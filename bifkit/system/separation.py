"""Equations in which the fast terms of a stiff model have cancelled from its slow rates."""

from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bifkit.arrays import finite
from bifkit.formulas.expression import Expression
from bifkit.formulas.field import evaluated
from bifkit.model.equations import Equations
from bifkit.system.stoichiometry import Combination, Terms, slow_combinations, summed


class Separation(NamedTuple):
    """Each rate with a combination has been replaced by it in the equations."""

    combinations: dict[int, Combination]
    equations: Equations


@lru_cache(maxsize=8)
def separation(
    equations: Equations,
    constants: tuple[tuple[Expression, Fraction], ...],
    point: tuple[float, ...],
) -> Separation:
    """For these values of the constants. Terms are compared at the states and parameters given."""
    split = Terms(dict(constants))
    rows = [split(rate) for rate in equations.rates]
    terms = list(dict.fromkeys(term for row in rows for term in row))
    symbols = [*equations.states, *equations.parameters, *equations.offsets]
    values = evaluated(symbols, terms, np.pad(point, (0, len(equations.offsets))))
    sizes = finite(np.abs(values))
    slow = slow_combinations(rows, dict(zip(terms, sizes.tolist(), strict=True)))
    return Separation(
        {i: combination for i, (combination, _) in slow.items()},
        equations.with_rates({i: summed(row) for i, (_, row) in slow.items()}),
    )
