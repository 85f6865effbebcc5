"""Claims that a family of cycles ends in a homoclinic or heteroclinic loop, or in a SNIC."""

from dataclasses import replace

from bifkit.diagram.branch import End
from bifkit.diagram.diagram import Diagram
from bifkit.text import assignments, known_digits
from bifkit.validation.checks.claim import Claim
from bifkit.validation.checks.cycles import diagram_with_cycles, missable
from bifkit.validation.checks.examined import ERROR_ROOM
from bifkit.validation.checks.kinds import LOOPS
from bifkit.validation.checks.outcome import Judgement, first_doubt
from bifkit.validation.checks.points import absence
from bifkit.validation.checks.printed import CLOSE, REFUTED, VERDICTS, span_round
from bifkit.validation.checks.workbench import Workbench, is_cut_off, is_within, points_in

_UNSEEN = "a connection between saddles is seen only where a family of cycles ends in it"


def check_loop(claim: Claim, bench: Workbench) -> Judgement:
    ((name, figure),) = claim.figures.items()

    def ends_in(diagram: Diagram) -> list[End]:
        ends = (end for branch in diagram.branches for end in branch.ends if end.noun in LOOPS)
        return [end for end in ends if is_within(claim.ranges[name], end.parameters[name])]

    def on_value(end: End) -> str:
        return figure.grade(
            span_round(end.parameters[name], ERROR_ROOM * (end.error or 0.0))
        ).verdict

    def rank(end: End) -> tuple[bool, bool, int, float]:
        verdict, gap = on_value(end), abs(end.parameters[name] - float(figure.value))
        return verdict == REFUTED, end.noun != claim.kind, VERDICTS.index(verdict), gap

    diagram = diagram_with_cycles(claim, bench, ends_in)
    doubt = first_doubt(diagram.warnings)
    if (best := min(ends_in(diagram), key=rank, default=None)) is None:
        judgement = Judgement(REFUTED, absence(claim, points_in(diagram, claim.ranges)))
        doubt = doubt or missable(claim, bench)
    else:
        verdict = on_value(best) if best.noun == claim.kind else REFUTED
        text = f"{best.noun} at {name} = {known_digits(best.parameters[name], best.error or 0.0)}"
        saddles = " and ".join(f"({assignments(saddle, 6)})" for saddle in best.saddles)
        text += f", through {saddles}" * bool(saddles)
        if on_value(best) != REFUTED:
            bench.mentioned += [diagram[best.point]] if best.point else []
            if verdict != CLOSE:
                return Judgement(verdict, text, values=best.parameters)
        judgement = Judgement(
            verdict,
            f"the nearest is {text}" if verdict == REFUTED else text,
            values=best.parameters,
        )
    if claim.kind == "heteroclinic" and (best is None or best.noun != claim.kind):
        doubt = doubt or _UNSEEN
    return replace(judgement, by_absence=True, doubt=doubt, is_cut_off=is_cut_off(diagram))
