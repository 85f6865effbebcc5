"""Solving a definition for one of its parameters, so that R0 can stand in the place of beta."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import symengine as se

from bifkit.errors import InputError
from bifkit.model.algebra_systems import readable_text
from bifkit.model.balls import NotProved
from bifkit.model.builtins import Expression
from bifkit.model.closed_forms import solutions
from bifkit.model.model import Model
from bifkit.model.quantity import Quantity
from bifkit.model.rational import coefficients, numerator
from bifkit.model.values import Interval, check_known, nearest_float
from bifkit.text import number

# An inverse must give the definition's value back to this share, or it belongs to another root.
_AGREEMENT = 1e-8
_SAMPLES = 201


def in_terms_of(model: Model, name: str, via: str | None) -> Model:
    quantity = model._definition_in_parameters(name)
    if via is not None and check_known(via, model.parameters, "a parameter") not in quantity.names:
        raise InputError(f"{name} does not depend on {via}, but on {', '.join(quantity.names)}.")
    for parameter in [via] if via else levers(model, name):
        if (inverse := _inverse(model, quantity, parameter)) is not None:
            return _exchanged(model, name, parameter, inverse)
    raise InputError(
        f"{name} cannot be solved for {via or 'any of its parameters'} in closed form. Vary a "
        f"parameter itself, and draw the diagram against {name}."
    )


def levers(model: Model, name: str) -> list[str]:
    """The parameters of a definition, those first that papers vary: rates of transmission."""
    quantity, equations = model._definition_in_parameters(name), model._symbolic

    def rank(parameter: str) -> tuple[bool, int]:
        symbol = quantity.symbols[parameter]
        rises = quantity.slope(parameter)(model.parameters) * model.parameters[parameter] > 0
        terms = (rate.diff(symbol) for rate in equations.rates if rate.has(symbol))
        return not rises, -max(
            (len(t.free_symbols & {*equations.states}) for t in terms), default=0
        )

    return sorted(quantity.names, key=rank)


def _inverse(model: Model, quantity: Quantity, parameter: str) -> Expression | None:
    """The parameter in terms of the others, with its own symbol standing for the definition."""
    symbol, target = quantity.symbols[parameter], se.Symbol("target")
    values = {**model.parameters, parameter: quantity(model.parameters)}
    with suppress(NotProved):
        for candidate in _solved(quantity.expression, target, symbol):
            inverse = replace(quantity, expression=candidate.xreplace({target: symbol}))
            if math.isclose(inverse(values), model.parameters[parameter], rel_tol=_AGREEMENT):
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


def _exchanged(model: Model, name: str, via: str, inverse: Expression) -> Model:
    symbols = model._quantity(name).symbols
    named = {symbol: se.Symbol(name if k == via else k) for k, symbol in symbols.items()}
    formula = readable_text(inverse.xreplace(named), [*symbols, *model._defined], via)
    value = Quantity.read(name, name, model._exact_parameters, model._defined).expression
    exact = {
        name if k == via else k: value if k == via else v
        for k, v in model._exact_parameters.items()
    }
    exchanged = Model(
        model.equations,
        {key: nearest_float(value) for key, value in exact.items()},
        definitions={k: v for k, v in model.definitions.items() if k.strip() != name}
        | {via: formula},
    )
    changed = ("parameters", "definitions", "_defined", "_symbolic")
    return model._changed(
        **{key: getattr(exchanged, key) for key in changed},
        _exact_parameters=exact,
        notes=(*model.notes, f"{name} is varied through {via} = {formula}."),
        _exchanges=(*model._exchanges, (model, name, via)),
    )


@np.errstate(all="ignore")
def attainable(model: Model, name: str, ends: Interval) -> Interval | None:
    """The part of a range that a definition, now a parameter, really takes."""
    for original in (before for before, defined, _ in model._exchanges if defined == name):
        targets = np.linspace(*ends, _SAMPLES)
        values = {**model.parameters, name: targets}
        values |= {k: model._quantity(k)(values) for k in original.parameters if k not in values}
        missed = np.abs(original._quantity(name)(values) - targets)
        valid = missed <= _AGREEMENT * (np.abs(targets).max() or 1.0)
        if np.count_nonzero(valid) < 2:
            return None
        ends = float(targets[valid][0]), float(targets[valid][-1])
    return ends


def check_attainable(model: Model, ranges: Mapping[str, Interval]) -> None:
    for _, name, via in model._exchanges:
        ends = ranges.get(name, (model.parameters[name],) * 2)
        if (part := attainable(model, name, ends)) != ends:
            reach = f" only from about {number(part[0], 3)} to {number(part[1], 3)}" if part else ""
            raise InputError(
                f"By varying {via}, {name} {'runs' if part else 'cannot be what is asked'}{reach}. "
                "Change what is asked, or vary another parameter."
            )
