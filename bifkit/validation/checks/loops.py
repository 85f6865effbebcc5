"""Claims that a family of cycles ends in a homoclinic or heteroclinic loop, or in a SNIC."""

from dataclasses import replace

from bifkit.results.branch import End
from bifkit.results.diagram import Diagram
from bifkit.text import assignments, known_digits
from bifkit.validation.checks.cycles import diagram_with_cycles, missable
from bifkit.validation.checks.points import absence
from bifkit.validation.claims.cache import ResultCache, is_cut_off, is_within, points_in
from bifkit.validation.claims.claim import Claim
from bifkit.validation.claims.examined import ERROR_ROOM
from bifkit.validation.claims.kinds import LOOPS
from bifkit.validation.claims.outcome import Judgement, first_doubt
from bifkit.validation.claims.printed import REFUTED, VERDICTS, span_round

_UNSEEN = "a connection between saddles is seen only where a family of cycles ends in it"


def check_loop(claim: Claim, cache: ResultCache) -> Judgement:
    ((name, figure),) = claim.figures.items()

    def ends_in(diagram: Diagram) -> list[End]:
        ends = (end for branch in diagram.branches for end in branch.ends if end.noun in LOOPS)
        return [end for end in ends if is_within(claim.ranges[name], end.parameters[name])]

    def on_value(end: End) -> str:
        error = ERROR_ROOM * (end.error or 0.0)
        return figure.grade(span_round(end.parameters[name], error)).verdict

    def rank(end: End) -> tuple[bool, bool, int, float]:
        verdict, gap = on_value(end), abs(end.parameters[name] - float(figure.value))
        return verdict == REFUTED, end.noun != claim.kind, VERDICTS.index(verdict), gap

    diagram = diagram_with_cycles(claim, cache, ends_in)
    best, doubt = min(ends_in(diagram), key=rank, default=None), first_doubt(diagram.warnings)
    if best is None:
        judgement = Judgement(REFUTED, absence(claim, points_in(diagram, claim.ranges)))
        doubt = doubt or missable(claim, cache)
    elif (verdict := on_value(best)) == REFUTED:
        judgement = Judgement(REFUTED, f"the nearest is {_describe(best)}", values=best.parameters)
    else:
        cache.mentioned += [diagram[best.point]] if best.point else []
        judgement = Judgement(verdict, _describe(best), values=best.parameters)
        if (claim.kind, best.noun) == ("homoclinic", "heteroclinic"):
            return judgement.undecided("some call that homoclinic too")
        return judgement if best.noun == claim.kind else replace(judgement, verdict=REFUTED)
    if claim.kind == "heteroclinic" and (best is None or best.noun != claim.kind):
        doubt = doubt or _UNSEEN
    return replace(judgement, by_absence=True, doubt=doubt, is_cut_off=is_cut_off(diagram))


def _describe(end: End) -> str:
    ((name, value),) = end.parameters.items()
    saddles = " and ".join(f"({assignments(saddle, 6)})" for saddle in end.saddles)
    place = f"{end.noun} at {name} = {known_digits(value, end.error or 0.0)}"
    return place + f", through {saddles}" * bool(saddles)
