"""Claims that a bifurcation lies at a printed value."""

from bifkit.diagram.point import SpecialPoint, describe
from bifkit.text import assignments, number
from bifkit.validation.certificate import Certificate
from bifkit.validation.checks.claim import Claim
from bifkit.validation.checks.outcome import CheckedClaim, outcome, printed_figures, shown_digits
from bifkit.validation.checks.printed import (
    CLOSE,
    CONFIRMED,
    REFUTED,
    UNDECIDED,
    VERDICTS,
    Grade,
    span_round,
    worst,
)
from bifkit.validation.checks.states import span_of
from bifkit.validation.checks.workbench import Workbench, points_in, prove
from bifkit.validation.proofs.absence import none_within


def check_point(claim: Claim, bench: Workbench) -> CheckedClaim:
    printed = f"{claim.criticality or ''} {claim.kind} at {printed_figures(claim)}".lstrip()
    diagram = bench.diagram(claim.model, claim.ranges)
    points = points_in(diagram, claim.ranges)
    candidates = [point for point in points if point.kind == claim.kind]
    best = min(candidates, key=lambda point: _rank(claim, point), default=None)
    certificate, text, verdict, proved = None, _absence(claim, points), REFUTED, False
    if best is not None:
        certificate = prove(best, claim)[0]
        verdict, proved = _grade(claim, best, certificate)
        text = f"{best.kind} at {assignments(best.parameters, shown_digits(claim) + 3)}"
        text += f" ({describe(best)})" if describe(best) else ""
        # Mirror images share the value, and the claim speaks for them all.
        bench.mentioned += [best, *(p for p in candidates if _grade(claim, p).verdict == CONFIRMED)]
    if verdict in (CLOSE, REFUTED):
        close = verdict == CLOSE
        bounds = {name: f.confirming if close else f.near for name, f in claim.figures.items()}
        proved = (proved or not close) and none_within(claim.model, claim.kind, bounds)
    if verdict == REFUTED:
        text = f"the nearest is {text}" if best else text
        verdict = UNDECIDED if diagram.warnings and not proved else verdict
    elif best is not None and claim.criticality not in (None, _criticality(best, certificate)):
        decided = _criticality(best, certificate) in ("supercritical", "subcritical")
        verdict, proved = REFUTED if decided else UNDECIDED, False
    values = best.parameters if best else {}
    return outcome(claim, printed, text, verdict, proved, values, certificate)


def _grade(claim: Claim, point: SpecialPoint, certificate: Certificate | None = None) -> Grade:
    if certificate:
        return worst(f.grade(span_of(certificate.parameters[k])) for k, f in claim.figures.items())
    # The error is an estimate, so it is given room.
    spans = {name: span_round(value, 3 * point.error) for name, value in point.parameters.items()}
    return worst(f.grade(spans[k]) for k, f in claim.figures.items())._replace(firm=False)


def _rank(claim: Claim, point: SpecialPoint) -> tuple[bool, bool, int, float]:
    verdict = _grade(claim, point).verdict
    contrary = verdict != REFUTED and claim.criticality not in (None, _criticality(point))
    return verdict == REFUTED, contrary, VERDICTS.index(verdict), _gap(claim, point)


def _gap(claim: Claim, point: SpecialPoint) -> float:
    return max(
        abs(point.parameters[name] - float(claim.figures[name].value)) / (high - low)
        for name, (low, high) in claim.ranges.items()
    )


def _criticality(point: SpecialPoint, certificate: Certificate | None = None) -> str | None:
    return certificate.criticality if certificate else point.details.get("criticality")


def _absence(claim: Claim, points: list[SpecialPoint]) -> str:
    spans = (f"{k} from {number(low)} to {number(high)}" for k, (low, high) in claim.ranges.items())
    text = f"no {claim.kind} for {' and '.join(spans)}"
    if not points:
        return text
    nearest = min(points, key=lambda point: _gap(claim, point))
    return f"{text}; the nearest bifurcation is {nearest.kind} at {assignments(nearest.parameters)}"
