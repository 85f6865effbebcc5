"""Claims on the value of a formula, or on its sensitivity indices."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from bifkit.analysis.sensitivity import indices_of
from bifkit.formulas.exact.balls import NotProved
from bifkit.formulas.quantity import Quantity
from bifkit.model.characteristic import coefficients_from
from bifkit.model.model import symbolic
from bifkit.results.equilibrium import Equilibrium
from bifkit.rounding import CLEAR_MARGIN, NEGLIGIBLE
from bifkit.text import assignments, number
from bifkit.validation.checks.equilibria import is_complete
from bifkit.validation.claims.cache import ResultCache
from bifkit.validation.claims.claim import Claim
from bifkit.validation.claims.examined import Examined
from bifkit.validation.claims.formula import constant_span, needs_equilibrium, span_at
from bifkit.validation.claims.outcome import Judgement
from bifkit.validation.claims.printed import Span, differences, span_round, worst
from bifkit.validation.claims.turns import state_near
from bifkit.validation.claims.verdicts import CONFIRMED, UNDECIDED

# An equilibrium this little further from `near` than the nearest may be meant as well.
_AS_NEAR = 1 + 1e-6


def check_quantity(claim: Claim, cache: ResultCache) -> Judgement:
    assert claim.quantity is not None
    if not needs_equilibrium(claim.quantity, claim.model):
        return judged_at(claim, None)
    found, selection = cache.examined(claim.model, claim.digits), claim.selection
    fitting = [e for e in found if selection.fits(e.found)]
    if not fitting:
        text = f"No {selection.describe('equilibrium')} was found."
        return Judgement(UNDECIDED, text, by_absence=True)
    searched = cache.equilibria(claim.model).domain
    widths = {name: high - low for name, (low, high) in searched.items()} | dict(claim.widths)
    gaps = {e: _distance(e.found, claim.start, widths) for e in fitting}
    meant = [e for e in fitting if gaps[e] <= _AS_NEAR * min(gaps.values())]
    judgement, *others = (judged_at(claim, equilibrium) for equilibrium in meant)
    if any(other.verdict != judgement.verdict for other in others):
        text = f"{len(meant)} equilibria fit. Choose one with zero, positive, stable or near."
        return Judgement(UNDECIDED, text)
    if judgement.verdict in (CONFIRMED, UNDECIDED):
        return judgement
    if angle := _turn_that_matters(claim, meant[0].found):
        return judgement.undecided(f"that depends on the turn in which {angle} is taken")
    # The paper might mean an equilibrium that the search missed.
    proved = all(j.proved for j in (judgement, *others)) and is_complete(claim, found, fitting)
    return replace(judgement, proved=proved, by_absence=True, doubt=cache.doubt(claim.model))


def _turn_that_matters(claim: Claim, found: Equilibrium) -> str | None:
    """An angle in which the formula is not periodic."""
    assert claim.quantity is not None
    model = claim.model
    values: dict[str, Any] = {**model.parameters, **found.state}
    values |= coefficients_from(model, np.array(found.eigenvalues))
    for name, period in model.angles.items():
        turned = {name: found.state[name] + period * np.array([0, 1, -1])}
        results = np.atleast_1d(claim.quantity(values | turned))
        if not np.allclose(results, results[0], NEGLIGIBLE, NEGLIGIBLE):
            return name
    return None


def _distance(found: Equilibrium, near: Mapping[str, float], widths: Mapping[str, float]) -> float:
    state = state_near(found.model, found.state, near)
    return math.hypot(*((state[name] - value) / widths[name] for name, value in near.items()))


def judged_at(claim: Claim, equilibrium: Examined[Equilibrium] | None) -> Judgement:
    assert claim.quantity is not None
    try:
        spans, is_rigorous = _spans(claim, equilibrium)
    except NotProved as failure:
        return Judgement(UNDECIDED, str(failure))
    grades = {name: figure.grade(spans[name]) for name, figure in claim.figures.items()}
    verdict, firm = worst(grades.values())
    values = {name: float(sum(span) / 2) for name, span in spans.items()}
    text = ", ".join(number(value, claim.shown_digits) for value in values.values())
    if verdict == UNDECIDED and claim.kind == "quantity":
        text = "between {} and {}".format(*(number(float(end), 17) for end in spans[claim.name]))
    if claim.kind == "sensitivity":
        text = assignments(values, 6, len(values)) + differences(grades)
    proved = firm and is_rigorous and not claim.quantity.has_assumed_a_tie
    if equilibrium is None:
        return Judgement(verdict, text, proved, values)
    certificate, state = equilibrium.certificate, equilibrium.found.state
    proved = proved and claim.selection.decide(certificate) is True
    text += f" at {assignments(state, 6)}"
    return Judgement(verdict, text, proved, values, certificate, state=state)


def _spans(claim: Claim, equilibrium: Examined[Equilibrium] | None) -> tuple[dict[str, Span], bool]:
    """One for each figure, and whether they are rigorous."""
    quantity, model = claim.quantity, claim.model
    assert quantity is not None
    if claim.kind == "quantity":
        if equilibrium is None:
            return {claim.name: constant_span(quantity, model, claim.digits)}, True
        return {claim.name: span_at(quantity, equilibrium)}, equilibrium.proof is not None
    if equilibrium is None:
        with suppress(NotProved):
            formulas = {name: _index_of(quantity, name) for name in claim.figures}
            return {k: constant_span(f, model, claim.digits) for k, f in formulas.items()}, True
    indices = indices_of(quantity, equilibrium.found if equilibrium else model)
    for name in (name for name in claim.figures if name not in indices):
        raise NotProved(f"A change of {name} breaks a conservation law, so it has no index.")
    share = NEGLIGIBLE + CLEAR_MARGIN * symbolic(model).equations.derivative_error
    error = share * max(1.0, *map(abs, indices.values()))
    return {name: span_round(indices[name], error) for name in claim.figures}, False


def _index_of(quantity: Quantity, name: str) -> Quantity:
    """(p / Q) dQ/dp, for the quantity Q and the parameter p."""
    symbol, expression = quantity.symbols[name], quantity.expression
    return replace(quantity, expression=symbol * expression.diff(symbol) / expression)
