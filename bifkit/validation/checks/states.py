"""Comparing printed states with equilibria."""

import math
from collections.abc import Mapping
from fractions import Fraction

from bifkit.equilibria.equilibrium import Equilibrium
from bifkit.model.model import Model
from bifkit.validation.certificate import Certificate
from bifkit.validation.checks.claim import Claim
from bifkit.validation.checks.printed import CLOSE, REFUTED, Grade, Span, span_round, worst
from bifkit.validation.proofs.enclosure import Enclosure


def span_of(enclosure: Enclosure) -> Span:
    return Fraction(enclosure.low), Fraction(enclosure.high)


def _grades(
    claim: Claim, equilibrium: Equilibrium, certificate: Certificate | None
) -> dict[str, Grade]:
    if certificate is not None and certificate.exists:
        return {k: f.grade(span_of(certificate.state[k])) for k, f in claim.figures.items()}
    spans = {k: span_round(x, equilibrium.error[k]) for k, x in equilibrium.state.items()}
    return {k: f.grade(spans[k])._replace(firm=False) for k, f in claim.figures.items()}


def grade_state(
    claim: Claim, equilibrium: Equilibrium, certificate: Certificate | None = None
) -> Grade:
    """It is firm only if it rests on a certificate."""
    return worst(_grades(claim, equilibrium, certificate).values())


def printed_state(claim: Claim) -> dict[str, float]:
    return {name: float(figure.value) for name, figure in claim.figures.items()}


def distance(equilibrium: Equilibrium, values: Mapping[str, float]) -> float:
    """Relative, so that small states count as much as large ones."""
    state = equilibrium.state
    return sum(
        ((state[name] - value) / (max(abs(state[name]), abs(value)) or 1.0)) ** 2
        for name, value in values.items()
    )


def reaching(model: Model, state: Mapping[str, float]) -> Model:
    """The model with a domain that holds the state: what lies outside is not thereby false."""
    wider = {
        name: (min(low, value - abs(value)), high) if value < low else (low, value + abs(value))
        for name, value in state.items()
        for low, high in [model.domain.get(name, (value, value))]
        if not low <= value <= high
    }
    # With no domain, the state might be taken for a non-negative one.
    negative = (name for name, value in state.items() if value < 0 and name not in model.domain)
    return model.with_domain(wider | dict.fromkeys(negative, (-math.inf, math.inf)))


def differing(claim: Claim, equilibrium: Equilibrium, certificate: Certificate) -> str:
    """Names the states whose printed figures are not confirmed, if only some are."""
    grades = _grades(claim, equilibrium, certificate)
    names = [name for name, grade in grades.items() if grade.verdict in (CLOSE, REFUTED)]
    return f" (differs in {', '.join(names)})" if 0 < len(names) < len(grades) else ""
