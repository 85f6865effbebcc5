"""Claims at fixed parameters about equilibria: one of them, their number, a quantity at one."""

from collections.abc import Sequence
from itertools import combinations

from flint import ctx

from bifkit.equilibria.equilibrium import Equilibrium
from bifkit.model.model import Model
from bifkit.text import assignments, number
from bifkit.validation.certificate import Certificate
from bifkit.validation.checks.claim import Claim
from bifkit.validation.checks.outcome import (
    CheckedClaim,
    describe,
    describe_all,
    outcome,
    printed_figures,
    shown_digits,
    with_article,
)
from bifkit.validation.checks.printed import CLOSE, CONFIRMED, REFUTED, UNDECIDED, VERDICTS, Span
from bifkit.validation.checks.states import (
    differing,
    distance,
    grade_state,
    printed_state,
    reaching,
)
from bifkit.validation.checks.workbench import Workbench, digits_for, prove
from bifkit.validation.proofs.absence import Bounds, is_in_domain, none_within
from bifkit.validation.proofs.balls import NotProved


def check_equilibrium(claim: Claim, bench: Workbench) -> CheckedClaim:
    printed = f"{with_article(claim.selection.describe('equilibrium'))} at {printed_figures(claim)}"
    model = reaching(claim.model, printed_state(claim))
    found = bench.equilibria(model)
    nearby = [e for e in found if grade_state(claim, e).verdict != REFUTED]
    fitting = [e for e in nearby if claim.selection.fits(e) or claim.selection.is_unclear_on(e)]

    def rank(equilibrium: Equilibrium) -> tuple[int, float]:
        verdict = grade_state(claim, equilibrium).verdict
        return VERDICTS.index(verdict), distance(equilibrium, printed_state(claim))

    best = min(fitting or nearby or found, key=rank, default=None)
    certificate, text, verdict, proved = None, "no equilibrium in the domain", REFUTED, False
    if best is not None:
        certificate = prove(best, claim)[0]
        text = describe(best, shown_digits(claim)) + differing(claim, best, certificate)
        if fitting:
            verdict, firm = grade_state(claim, best, certificate)
            proved = firm and claim.selection.decide(certificate) is True
            verdict = UNDECIDED if claim.selection.is_unclear_on(best) else verdict
        elif not nearby:
            text = f"the nearest is {text}"
    if verdict == CLOSE:
        bounds = {name: figure.confirming for name, figure in claim.figures.items()}
        proved = proved and _only_these_fit(claim, model, bounds, nearby, [])
    elif verdict == REFUTED:
        bounds = {name: figure.near for name, figure in claim.figures.items()}
        proved = _only_these_fit(claim, model, bounds, nearby, [])
        verdict = UNDECIDED if found.warnings and not proved else verdict
    values = best.state if best else {}
    return outcome(claim, printed, text, verdict, proved, values, certificate)


def _only_these_fit(
    claim: Claim,
    model: Model,
    bounds: Bounds,
    found: Sequence[Equilibrium],
    fitting: Sequence[Equilibrium],
) -> bool:
    """Proves that no other equilibrium within the bounds fits the claim's selection."""
    known = []
    for equilibrium in found:
        certificate, proof = prove(equilibrium, claim)
        if proof and (equilibrium in fitting or claim.selection.decide(certificate) is False):
            known.append(proof)
    return none_within(model, "equilibrium", bounds, known)


def check_count(claim: Claim, bench: Workbench) -> CheckedClaim:
    fewest, most = claim.counts
    noun = claim.selection.describe("equilibrium" if fewest == 1 else "equilibria")
    printed = f"{'at least ' if most is None else ''}{fewest or 'no'} {noun}"
    found = bench.equilibria(claim.model)
    fitting = [equilibrium for equilibrium in found if claim.selection.fits(equilibrium)]
    count, witnessed = len(fitting), _proved_count(claim, fitting)
    holds = fewest <= count and (most is None or count <= most)
    if holds if most is None else count > most:
        proved = witnessed >= fewest if most is None else witnessed > most
    else:
        complete = _only_these_fit(claim, claim.model, {}, found, fitting)
        proved = complete and (witnessed == count or not holds)
    doubtful = bool(found.warnings) or any(map(claim.selection.is_unclear_on, found))
    verdict = UNDECIDED if doubtful and not proved else CONFIRMED if holds else REFUTED
    listed = f": {describe_all(fitting)}" if 0 < count <= 3 else ""
    return outcome(claim, printed, f"{count or 'none'}{listed}", verdict, proved, {"count": count})


def _proved_count(claim: Claim, fitting: Sequence[Equilibrium]) -> int:
    """How many are proved to fit, to lie in the domain and to be distinct."""
    certificates = [prove(equilibrium, claim)[0] for equilibrium in fitting]
    states = [
        certificate.state
        for certificate in certificates
        if claim.selection.decide(certificate) and lies_in_domain(certificate, claim.model)
    ]
    distinct = all(
        any(one[k].high < other[k].low or other[k].high < one[k].low for k in one)
        for one, other in combinations(states, 2)
    )
    return len(states) if distinct else 0


def lies_in_domain(certificate: Certificate, model: Model) -> bool:
    state = certificate.state
    return all(is_in_domain(model, k, state[k].low, state[k].high) for k in model.domain)


def check_quantity(claim: Claim, bench: Workbench) -> CheckedClaim:
    assert claim.formula is not None
    ((name, figure),) = claim.figures.items()
    printed, place, certificate = printed_figures(claim), "", None
    digits, rigorous = digits_for(claim), True
    try:
        with ctx.workprec(4 * digits + 64):
            if not claim.formula.needs_equilibrium:
                span: Span = claim.formula.constant(digits)
            else:
                equilibrium = _chosen_equilibrium(claim, bench)
                place = f" at {assignments(equilibrium.state, 6)}"
                certificate, proof = prove(equilibrium, claim)
                rigorous = claim.selection.decide(certificate) is True
                if proof is None:
                    span = claim.formula.estimated(equilibrium, digits)
                else:
                    span = claim.formula.proved(proof, digits)
    except NotProved as failure:
        return outcome(claim, printed, str(failure), UNDECIDED)
    verdict, firm = figure.grade(span)
    if verdict != CONFIRMED and claim.formula.needs_equilibrium:
        rigorous = rigorous and _choice_is_complete(claim, bench)
    value = float(sum(span) / 2)
    text = f"{number(value, shown_digits(claim))}{place}"
    return outcome(claim, printed, text, verdict, firm and rigorous, {name: value}, certificate)


def _choice_is_complete(claim: Claim, bench: Workbench) -> bool:
    """The paper might mean an equilibrium that the search missed, so prove that there is none."""
    found = bench.equilibria(claim.model)
    fitting = list(filter(claim.selection.fits, found))
    return _only_these_fit(claim, claim.model, {}, found, fitting)


def _chosen_equilibrium(claim: Claim, bench: Workbench) -> Equilibrium:
    fitting = list(filter(claim.selection.fits, bench.equilibria(claim.model)))
    if not fitting:
        raise NotProved(f"No {claim.selection.describe('equilibrium')} was found.")
    if len(fitting) > 1 and not claim.start:
        raise NotProved(
            f"{len(fitting)} equilibria fit. Choose one with zero, positive, stable or near."
        )
    return min(fitting, key=lambda equilibrium: distance(equilibrium, claim.start))
