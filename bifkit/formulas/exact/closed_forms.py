"""Solving equations for all values of the parameters, as one would by hand.

An equation is split into its factors, and each is solved for an unknown in which it is linear or,
if it has no other, quadratic. What is found solves the equations; other solutions may be missed.
"""

from collections.abc import Iterator
from itertools import count

import symengine as se

from bifkit.formulas.exact.balls import NotProved
from bifkit.formulas.exact.rational import coefficients, factored, factors_of, numerator
from bifkit.formulas.expression import Expression, Expressions

Solution = dict[Expression, Expression]
# An unknown, and the values that make one factor vanish.
_Step = tuple[Expression, list[Expression]]

_MOST_STEPS = 500


def solutions(equations: Expressions, unknowns: Expressions) -> list[Solution]:
    """An unknown that the equations leave free is in no solution's keys."""
    found: list[Solution] = []
    for solution in _solved(list(equations), list(unknowns), count()):
        if solution not in found:
            found.append(solution)
    return found


def _solved(
    equations: list[Expression], unknowns: list[Expression], steps: Iterator[int]
) -> Iterator[Solution]:
    if next(steps) > _MOST_STEPS:
        raise NotProved("The equations have too many cases to solve by hand.")
    equations = [above for above in map(numerator, equations) if above != 0]
    if not equations:
        yield {}
        return
    # An equation with no unknown left has no choices, and so ends this case.
    factored_out = ([f for f in factors_of(e) if f.free_symbols & {*unknowns}] for e in equations)
    choices = [[_easiest_step(factor, unknowns) for factor in factors] for factors in factored_out]
    easiest = min(choices, key=lambda ways: (max((c for c, _ in ways), default=0), len(ways)))
    for unknown, values in (step for _, step in easiest if step):
        others = [other for other in unknowns if other != unknown]
        for value in values:
            for rest in _solved([e.xreplace({unknown: value}) for e in equations], others, steps):
                if is_defined(whole := value.xreplace(rest)):
                    yield {unknown: factored(whole), **rest}


def _easiest_step(factor: Expression, unknowns: list[Expression]) -> tuple[int, _Step | None]:
    """With its difficulty. Dividing by an unknown loses the solutions at which that is zero."""
    present = [unknown for unknown in unknowns if factor.has(unknown)]
    steps: list[tuple[int, _Step | None]] = [(5, None)]
    for unknown in present:
        terms = coefficients(factor, unknown) or []
        if len(terms) == 2:
            difficulty = 1 if len(present) == 1 else 3 if terms[1].free_symbols & {*present} else 2
            steps.append((difficulty, (unknown, [-terms[0] / terms[1]])))
        elif len(terms) == 3 and len(present) == 1:
            c, b, a = terms
            root = se.sqrt(factored(b**2 - 4 * a * c))
            if not root.has(se.I):
                steps.append((4, (unknown, [(root - b) / (2 * a), (-root - b) / (2 * a)])))
    return min(steps, key=lambda step: step[0])


def is_defined(expression: Expression) -> bool:
    """False after a division by zero."""
    return not any(number in (se.zoo, se.nan) for number in expression.atoms(se.Number))
