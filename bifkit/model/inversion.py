"""Solving a definition for one of its parameters, so that R0 can stand in the place of beta."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import symengine as se

from bifkit.errors import InputError
from bifkit.formulas.algebra_systems import readable_text
from bifkit.formulas.exact.balls import NotProved
from bifkit.formulas.exact.closed_forms import solutions
from bifkit.formulas.exact.rational import coefficients, numerator
from bifkit.formulas.expression import Expression
from bifkit.formulas.quantity import Quantity
from bifkit.model.symbolic import INVERSE_AGREEMENT, Symbolic
from bifkit.model.values import check_known, nearest_floats


def solved_for(model: Symbolic, name: str, via: str | None) -> tuple[str, str]:
    """The parameter that gives way to the definition, and its formula."""
    quantity, values = model.definition_in_parameters(name), nearest_floats(model.parameters)
    if via is not None and check_known(via, model.parameters, "a parameter") not in quantity.names:
        raise InputError(f"{name} does not depend on {via}, but on {', '.join(quantity.names)}.")
    for chosen in [via] if via else model.parameters_to_vary(name):
        if (inverse := _inverse(quantity, values, chosen)) is not None:
            named = {s: se.Symbol(name if k == chosen else k) for k, s in quantity.symbols.items()}
            taken = [*quantity.symbols, *model.definitions]
            return chosen, readable_text(inverse.xreplace(named), taken, chosen)
    raise InputError(
        f"{name} cannot be solved for {via or 'any of its parameters'} in closed form. Vary a "
        f"parameter itself, and draw the diagram against {name}."
    )


def _inverse(quantity: Quantity, present: Mapping[str, float], parameter: str) -> Expression | None:
    """The parameter in terms of the others, with its own symbol standing for the definition."""
    symbol, target = quantity.symbols[parameter], se.Symbol("target")
    values = {**present, parameter: quantity(present)}
    with suppress(NotProved):
        for candidate in _solved(quantity.expression, target, symbol):
            inverse = replace(quantity, expression=candidate.xreplace({target: symbol}))
            if math.isclose(inverse(values), present[parameter], rel_tol=INVERSE_AGREEMENT):
                return inverse.expression
    return None


def _solved(side: Expression, target: Expression, symbol: Expression) -> Iterator[Expression]:
    """Undoes one operation after another, and at last solves a polynomial."""
    holding = [part for part in side.args if part.has(symbol)]
    others = [part for part in side.args if not part.has(symbol)]
    undone = None
    if side == symbol:
        yield target
    elif len(holding) == 1 and side.is_Add:
        undone = target - se.Add(*others)
    elif len(holding) == 1 and side.is_Mul:
        undone = target / se.Mul(*others)
    elif len(holding) == 1 and side.is_Pow:
        is_base = holding[0] == side.args[0]
        undone = target ** (1 / others[0]) if is_base else se.log(target) / se.log(others[0])
    elif isinstance(side, se.log):
        undone = se.exp(target)
    else:
        equation = _without_square_roots(side - target, symbol)
        yield from (found[symbol] for found in solutions([equation], [symbol]) if found)
    if undone is not None:
        yield from _solved(holding[0], undone, symbol)


def _without_square_roots(equation: Expression, symbol: Expression) -> Expression:
    equation = numerator(equation)
    for root in sorted(equation.atoms(se.Pow), key=str):
        is_root = root.args[1] == se.Rational(1, 2) and root.has(symbol)
        if is_root and len(terms := coefficients(equation, root) or []) == 2:
            equation = numerator(terms[0] ** 2 - terms[1] ** 2 * root.args[0])
    return equation
