"""Claims that a bifurcation lies at a printed value."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from bifkit.analysis.preparation import equation_without_value
from bifkit.results.branch import End
from bifkit.results.diagram import Diagram
from bifkit.results.point import SpecialPoint, describe
from bifkit.rounding import ERROR_ROOM
from bifkit.system.domain import Domain
from bifkit.system.system import System
from bifkit.text import assignments, known_digits, number
from bifkit.validation.checks.cycles import diagram_with_cycles, missable
from bifkit.validation.checks.map_points import (
    diagram_of_map,
    hidden_among_cycles,
    other_reading,
    points_meant,
)
from bifkit.validation.claims.cache import Cycles, ResultCache, is_cut_off, is_within, points_in
from bifkit.validation.claims.claim import SCALINGS, Claim
from bifkit.validation.claims.domains import domain_holding
from bifkit.validation.claims.examined import Examined, span_of
from bifkit.validation.claims.kinds import LOOPS, NAMESAKES, QUALITIES
from bifkit.validation.claims.outcome import Judgement, first_doubt
from bifkit.validation.claims.printed import Grade, Printed, Span, differences, span_round, worst
from bifkit.validation.claims.verdicts import CONFIRMED, REFUTED, UNDECIDED, VERDICTS
from bifkit.validation.proofs.absence import Region, none_within

# Of its size: the error of a detail that has no estimate of its own, such as a period.
_DETAIL_ERROR = 1e-7
# Mirror images share their value to this share, and no printed digit tells them apart.
_MIRRORED = 1e-9
_UNSEEN = "a connection between saddles is seen only where a family of cycles ends in it"


def check_point(claim: Claim, cache: ResultCache) -> Judgement:
    if fault := _without_value(claim):
        return Judgement(REFUTED, fault)
    claim = replace(claim, model=domain_holding(claim.model, claim.printed_state))
    if claim.is_on_map:
        diagram = diagram_of_map(claim, cache)
    elif claim.may_lie_on_cycle:
        diagram = diagram_with_cycles(claim, cache, lambda found: _of_kind(claim, found))
    else:
        diagram = cache.diagram(claim.model, claim.ranges, Cycles.NONE)
    figures = {**claim.figures, **claim.state}
    candidates = [Examined(point, claim.digits) for point in _of_kind(claim, diagram)]
    candidates.sort(key=lambda point: _gap(claim, point.found))
    places = {point: point.rough_verdict(figures) for point in candidates}
    if nearby := {point: place for point, place in places.items() if place != REFUTED}:
        judgement = _among(claim, cache, nearby)
    elif candidates:
        judgement = _judged_at(claim, candidates[0])
        judgement = replace(judgement, verdict=REFUTED, found=f"the nearest is {judgement.found}")
        cache.mentioned.append(candidates[0].found)
    else:
        judgement = Judgement(REFUTED, _absence(claim, points_in(diagram, claim.ranges)))
    if (verdict := judgement.verdict) in (CONFIRMED, UNDECIDED):
        return judgement
    if nearby and verdict == REFUTED:
        # The point is where the paper puts it, and something else that it says is wrong.
        return replace(judgement, proved=False)
    if reading := other_reading(claim, diagram):
        return judgement.undecided(reading)
    bounds = {name: figure.region_against(verdict) for name, figure in figures.items()}
    is_firm = verdict == REFUTED or judgement.proved
    proved = is_firm and _is_proved_absent(claim, bounds)
    doubt = first_doubt(diagram.warnings)
    if claim.may_lie_on_cycle and not candidates:
        doubt = doubt or missable(claim, cache)
    if claim.may_lie_on_cycle and claim.is_on_map:
        doubt = hidden_among_cycles(claim, diagram) or doubt
    is_local = proved and len(claim.state) == len(claim.model.states)
    judgement = replace(judgement, proved=proved, by_absence=not is_local)
    return replace(judgement, doubt=doubt, is_cut_off=is_cut_off(diagram))


def _is_proved_absent(claim: Claim, bounds: Region) -> bool:
    if not claim.is_on_map:
        return none_within(claim.model, claim.kind, bounds)
    kind = NAMESAKES[claim.kind] if claim.kind in ("LPC", "BPC") else claim.kind
    return claim.steps is not None and none_within(claim.model, kind, bounds, steps=claim.steps)


def _without_value(claim: Claim) -> str:
    """As at K = "0" in x/K. Beside such a value a search sees much that it cannot explain."""
    exact = {name: figure.text for name, figure in claim.figures.items() if not figure.unit}
    model = claim.model.with_parameters(exact)
    if len(exact) == len(claim.figures) and equation_without_value(System(model, Domain.of(model))):
        values = {name: model.parameters[name] for name in exact}
        return f"the equations have no value at {assignments(values)}"
    return ""


def _of_kind(claim: Claim, diagram: Diagram) -> list[SpecialPoint]:
    if claim.is_on_map:
        return points_meant(claim, diagram)
    alike = (point for point in points_in(diagram, claim.ranges) if point.kind == claim.kind)
    return [point for point in alike if claim.mode in (None, point.details.get("mode"))]


def _among(claim: Claim, cache: ResultCache, places: Mapping[Examined, str]) -> Judgement:
    """`places` has for each point the verdict on the figures that say which is meant."""
    judged = {point: _judged_at(claim, point) for point in places}
    best = min(judged, key=lambda point: VERDICTS.index(judged[point].verdict))
    best_place = min(places.values(), key=VERDICTS.index)
    # Mirror images share the value, and the claim speaks for them all.
    cache.mentioned += [p.found for p in places if p is best or places[p] == CONFIRMED]
    mirrored = [p for p in places if _gap(claim, p.found, best.found.parameters) < _MIRRORED]
    rivals = (judged[p] for p in places if places[p] == best_place and p not in mirrored)
    return judged[best].unless_rivalled(rivals)


def _judged_at(claim: Claim, point: Examined[SpecialPoint]) -> Judgement:
    found, place = point.found, point.grades({**claim.figures, **claim.state})
    grades = [*place.values(), *(_grade_quality(point, k, w) for k, w in claim.qualities.items())]
    remark = ""
    # In a map the period has picked the point already.
    details = {k: f for k, f in claim.details.items() if not (claim.is_on_map and k == "period")}
    for name, figure in details.items():
        span, is_rigorous = _detail(point, name)
        if span is None:
            grade = Grade(UNDECIDED, False)
        elif name == "l1" and (omega := _detail(point, "omega")[0]):
            grade, remark = _grade_l1(figure, claim.scaling, span, omega)
        elif name in ("l1", "cubic") and (grade := figure.grade(span)).verdict == REFUTED:
            grade, remark = _by_sign(name, figure, span)
        else:
            grade = figure.grade(span)
        grades.append(Grade(grade.verdict, grade.firm and is_rigorous))
    verdict, proved = worst(grades)
    text = f"{found.kind} at {assignments(found.parameters, claim.shown_digits + 3)}"
    if claim.state:
        text += f", {assignments(found.state, claim.shown_digits)}{differences(place)}"
    text += f" ({describe(found)})" if describe(found) else ""
    values = {**found.parameters, **{name: found.state[name] for name in claim.state}}
    values |= {k: found.details[k] for k in claim.details if found.details.get(k) is not None}
    judgement = Judgement(verdict, text, proved, values, point.certificate, state=found.state)
    return judgement.remarking(remark)


def _grade_quality(point: Examined[SpecialPoint], key: str, word: str) -> Grade:
    proved = getattr(point.certificate, key, None)
    true = proved or point.found.details.get(key)
    if true not in QUALITIES.get(point.found.kind, {}).get(key, ()):
        return Grade(UNDECIDED, False)
    return Grade(CONFIRMED if true == word else REFUTED, proved is not None)


def _detail(point: Examined[SpecialPoint], name: str) -> tuple[Span | None, bool]:
    if name in point.certificate.quantities:
        return span_of(point.certificate.quantities[name]), True
    if (value := point.found.details.get(name)) is None:
        return None, False
    error = point.found.detail_errors.get(name, _DETAIL_ERROR * abs(value))
    return span_round(value, ERROR_ROOM * error), False


def _gap(claim: Claim, point: SpecialPoint, values: Mapping[str, float] | None = None) -> float:
    """From these values, or from those printed, as a share of the ranges."""
    values = values or {name: float(figure.value) for name, figure in claim.figures.items()}
    widths = {name: high - low for name, (low, high) in claim.ranges.items()}
    return max(abs(point.parameters[name] - values[name]) / widths[name] for name in widths)


def _absence(claim: Claim, points: Sequence[SpecialPoint]) -> str:
    spans = (f"{k} from {number(low)} to {number(high)}" for k, (low, high) in claim.ranges.items())
    orbit = {None: "", 1: " of a fixed point"}.get(claim.steps, f" of period {claim.steps}")
    orbit += "" if claim.mode is None else f" of mode {claim.mode}"
    text = f"no {claim.kind}{orbit} for {' and '.join(spans)}"
    if not points:
        return text
    nearest = min(points, key=lambda point: _gap(claim, point))
    return f"{text}; the nearest bifurcation is {nearest.kind} at {assignments(nearest.parameters)}"


def _grade_l1(figure: Printed, scaling: str | None, l1: Span, omega: Span) -> tuple[Grade, str]:
    """With a remark. Authors scale l1 in many ways: if none is named, only a wrong sign refutes."""
    products = [a * b for a in l1 for b in omega]
    spans = dict(zip(SCALINGS, (l1, (min(products), max(products))), strict=True))
    undivided = f"without the division by omega, l1 = {float(sum(products) / 4):.7g}"
    for name in [scaling] if scaling else SCALINGS:
        grade = figure.grade(spans[name])
        if scaling or grade.verdict != REFUTED:
            return grade, undivided * (name != SCALINGS[0])
    return _by_sign("l1", figure, l1)


def _by_sign(name: str, figure: Printed, coefficient: Span) -> tuple[Grade, str]:
    if all(_sign(end) != _sign(figure.value) for end in coefficient):
        return Grade(REFUTED, True), ""
    remark = f"{name} has the sign printed, and its size depends on the scaling, which is not named"
    return Grade(UNDECIDED, False), remark


def _sign(value: Fraction) -> int:
    return (value > 0) - (value < 0)


def check_loop(claim: Claim, cache: ResultCache) -> Judgement:
    """That a family of cycles ends in a homoclinic or heteroclinic loop, or in a SNIC."""
    ((name, figure),) = claim.figures.items()

    def ends_in(diagram: Diagram) -> list[End]:
        ends = (end for branch in diagram.branches for end in branch.ends if end.noun in LOOPS)
        return [end for end in ends if is_within(claim.ranges[name], end.parameters[name])]

    def on_value(end: End) -> str:
        return figure.verdict_on(end.parameters[name], ERROR_ROOM * (end.error or 0.0))

    def rank(end: End) -> tuple[bool, bool, int, float]:
        verdict, gap = on_value(end), abs(end.parameters[name] - float(figure.value))
        return verdict == REFUTED, end.noun != claim.kind, VERDICTS.index(verdict), gap

    diagram = diagram_with_cycles(claim, cache, ends_in)
    best, doubt = min(ends_in(diagram), key=rank, default=None), first_doubt(diagram.warnings)
    if best is None:
        judgement = Judgement(REFUTED, _absence(claim, points_in(diagram, claim.ranges)))
        doubt = doubt or missable(claim, cache)
    elif (verdict := on_value(best)) == REFUTED:
        text = f"the nearest is {_describe_end(best)}"
        judgement = Judgement(REFUTED, text, values=best.parameters)
    else:
        cache.mentioned += [diagram[best.point]] if best.point else []
        judgement = Judgement(verdict, _describe_end(best), values=best.parameters)
        if (claim.kind, best.noun) == ("homoclinic", "heteroclinic"):
            return judgement.undecided("some call that homoclinic too")
        return judgement if best.noun == claim.kind else replace(judgement, verdict=REFUTED)
    if claim.kind == "heteroclinic" and (best is None or best.noun != claim.kind):
        doubt = doubt or _UNSEEN
    return replace(judgement, by_absence=True, doubt=doubt, is_cut_off=is_cut_off(diagram))


def _describe_end(end: End) -> str:
    ((name, value),) = end.parameters.items()
    saddles = " and ".join(f"({assignments(saddle, 6)})" for saddle in end.saddles)
    place = f"{end.noun} at {name} = {known_digits(value, end.error or 0.0)}"
    return place + f", through {saddles}" * bool(saddles)
