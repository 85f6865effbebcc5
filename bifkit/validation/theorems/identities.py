"""Proving a theorem for all its parameters, where formulas for the equilibrium allow it."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import symengine as se
from flint import arb

from bifkit.formulas.exact.balls import NotProved
from bifkit.formulas.exact.closed_forms import is_defined, solutions
from bifkit.formulas.exact.rational import coefficients, determinant, factors_of, vanishes
from bifkit.formulas.expression import Expression, Expressions
from bifkit.formulas.lags import symbols_for
from bifkit.formulas.quantity import Quantity
from bifkit.model.characteristic import neutral_eigenvalue
from bifkit.model.model import Model
from bifkit.model.timing import DISCRETE
from bifkit.model.values import Ranges
from bifkit.validation.claims.theorem import Theorem
from bifkit.validation.proofs.counting import on_half_plane
from bifkit.validation.proofs.exact import exact_equations, fixed_values
from bifkit.validation.proofs.smoothing import Smoothing
from bifkit.validation.theorems.signs import Signs

# The characteristic polynomial of more states is seldom small enough to factor.
_MOST_STATES = 8
# These have a value at every real argument. Of the powers, only exp is left for this list.
_ENTIRE = (se.Add, se.Mul, se.Pow, se.sin, se.cos, se.atan, se.sinh, se.cosh, se.tanh, se.erf)

Formulas = Mapping[str, Quantity]


class Shown(NamedTuple):
    """That the formulas make the rates vanish, and that all the rest of the theorem follows."""

    identity: bool = False
    conclusion: bool = False


def shown_of(theorem: Theorem, model: Model, ranges: Ranges, *, has_laws: bool) -> Shown:
    quantities = [*theorem.formulas.values(), *(i.margin for i in theorem.inequalities)]
    if any(quantity.has_assumed_a_tie for quantity in quantities):
        return Shown()
    if theorem.is_explicit:
        if not is_identity(model, theorem.formulas, ranges):
            return Shown()
        # A law adds a neutral eigenvalue, which stability within its level set leaves out.
        is_decidable = theorem.then in ("exists", "unique") or not has_laws
        return Shown(True, is_decidable and _follows(theorem, model, ranges))
    has_formulas = len(theorem.formulas) > len(theorem.selection.zero)
    if theorem.then == "exists" and has_formulas and not has_laws:
        for formulas in _completions(theorem, model, ranges):
            completed = replace(theorem, formulas=formulas)
            if is_identity(model, formulas, ranges) and _follows(completed, model, ranges):
                return Shown(True, True)
    return Shown()


def _exactly(model: Model, formulas: Formulas, free: Collection[str]) -> Smoothing:
    """It puts in the formulas, and the values of the parameters that are not free."""
    symbols = symbols_for(model.states, model.parameters)
    values = fixed_values(model, free)
    point = {symbol: arb(model.parameters.get(name, 1.0)) for name, symbol in symbols.items()}
    inner = Smoothing(values, point)
    states = {symbols[name]: inner(formula.expression) for name, formula in formulas.items()}
    outer = Smoothing(values | states, point)
    outer.guards += inner.guards
    return outer


def _throughout(exactly: Smoothing, expressions: Expressions) -> list[Expression]:
    results = list(map(exactly, expressions))
    if exactly.guards or not all(map(is_defined, results)):
        raise NotProved("No one formula holds for all the parameters.")
    return results


def rates_at_formulas(model: Model, formulas: Formulas, free: Collection[str]) -> list[Expression]:
    return _throughout(_exactly(model, formulas, free), exact_equations(model).rates)


def is_identity(model: Model, formulas: Formulas, free: Collection[str]) -> bool:
    with suppress(NotProved):
        return all(map(vanishes, rates_at_formulas(model, formulas, free)))
    return False


def _completions(theorem: Theorem, model: Model, free: Collection[str]) -> list[Formulas]:
    """The ways to solve for the states that have no formula."""
    some = next(iter(theorem.formulas.values()))
    unknowns = {some.symbols[name]: name for name in model.states if name not in theorem.formulas}
    try:
        found = solutions(rates_at_formulas(model, theorem.formulas, free), list(unknowns))
    except NotProved:
        return []
    return [
        {k: replace(f, expression=f.expression.xreplace(s)) for k, f in theorem.formulas.items()}
        | {unknowns[symbol]: replace(some, expression=value) for symbol, value in s.items()}
        for s in found
        if len(s) == len(unknowns)
    ]


def _follows(theorem: Theorem, model: Model, ranges: Ranges) -> bool:
    """Given that the formulas are an equilibrium. An assumption that cannot be used is left out."""
    symbols = symbols_for(model.states, model.parameters)
    positive = [symbols[name] for name, (low, _) in ranges.items() if low > 0]
    states = {name: symbols[name] for name in model.states}
    try:
        exactly = _exactly(model, theorem.formulas, ranges)
        point = dict(zip(states, _throughout(exactly, list(states.values())), strict=True))
        strict = (inequality.margin for inequality in theorem.inequalities if inequality.is_strict)
        facts = _throughout(exactly, [m.expression for m in strict if set(m.names) <= set(symbols)])
        if theorem.is_on_stability:
            facts += (point[name] for name in theorem.selection.positive)
        signs = Signs(positive, facts)
        if not _has_values(theorem, model, exactly, signs):
            return False
        if theorem.is_on_stability:
            return _stability(model, exactly, signs) is (theorem.then == "stable")
        is_feasible = all(_has_sign(theorem, model, k, value, signs) for k, value in point.items())
        return theorem.then != "absent" and theorem.selection.stable is None and is_feasible
    except NotProved:
        return False


def _has_values(theorem: Theorem, model: Model, exactly: Smoothing, signs: Signs) -> bool:
    """Whether nothing is divided by zero, and no root or logarithm leaves the real numbers."""
    written = [*exact_equations(model).rates, *(f.expression for f in theorem.formulas.values())]
    waiting, seen = list(written), set(written)
    while waiting:
        part = waiting.pop()
        if part.is_Pow and part.args[0] != se.E:
            base, exponent = _throughout(exactly, part.args)
            if not (exponent.is_Integer and exponent >= 0):
                sign = signs.of(base)
                if not (sign > 0 or (sign and exponent.is_Integer)):
                    return False
        elif isinstance(part, se.log):
            if signs.of(*_throughout(exactly, part.args)) <= 0:
                return False
        elif part.args and not isinstance(part, _ENTIRE):
            return False
        waiting += (fresh := set(part.args) - seen)
        seen |= fresh
    return True


def _has_sign(theorem: Theorem, model: Model, name: str, value: Expression, signs: Signs) -> bool:
    low = model.domain.get(name, (-1.0,))[0]
    if name in theorem.selection.positive or low > 0:
        return signs.of(value) > 0
    return low < 0 or vanishes(value) or signs.of(value) > 0


def _stability(model: Model, exactly: Smoothing, signs: Signs) -> bool | None:
    """By Routh and Hurwitz, on each factor of the characteristic polynomial.

    For a map the unit disc is first mapped to the left half-plane, which gives Jury's conditions.
    """
    equations, eigenvalue = exact_equations(model), se.Symbol("lambda")
    if len(equations.states) > _MOST_STATES:
        return None
    slopes = ([rate.diff(state) for state in equations.states] for rate in equations.rates)
    rows = [_throughout(exactly, row) for row in slopes]
    for index, row in enumerate(rows):
        row[index] += neutral_eigenvalue(model) - eigenvalue
    stable: bool | None = True
    for factor in factors_of(determinant(rows)):
        if not factor.has(eigenvalue):
            continue
        terms = coefficients(factor, eigenvalue) or []
        terms = on_half_plane(terms) if model.time == DISCRETE else terms
        found = [signs.of(term) for term in terms]
        if any(one * other < 0 for one, other in combinations(found, 2)):
            return False
        positive = [term * found[0] for term in terms[::-1]]
        if not (terms and all(found) and all(signs.of(d) > 0 for d in _hurwitz(positive))):
            stable = None
    return stable


def _hurwitz(terms: Expressions) -> list[Expression]:
    """The minors of order 2 to n - 1. With positive coefficients, stability needs just these.

    They are those of H[i, j] = terms[2 j - i + 1], with the leading coefficient first.
    """
    degree = len(terms) - 1

    def entry(row: int, column: int) -> Expression:
        index = 2 * column - row + 1
        return terms[index] if 0 <= index <= degree else se.Integer(0)

    corners = ([[entry(i, j) for j in range(k)] for i in range(k)] for k in range(2, degree))
    return list(map(determinant, corners))
