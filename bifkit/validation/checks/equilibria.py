"""Claims on which equilibria there are: one with certain figures, or so many in all."""

from collections.abc import Sequence
from dataclasses import replace

from bifkit.results.equilibrium import Equilibrium, listed_eigenvalues
from bifkit.rounding import NEGLIGIBLE
from bifkit.validation.claims.cache import ResultCache
from bifkit.validation.claims.claim import Claim
from bifkit.validation.claims.domains import domain_holding, never_negative, unbounded
from bifkit.validation.claims.eigenvalues import grade_eigenvalues
from bifkit.validation.claims.examined import Examined, are_distinct, none_but
from bifkit.validation.claims.outcome import MOST_LISTED, Judgement, describe, describe_all
from bifkit.validation.claims.printed import Grade, differences, worst
from bifkit.validation.claims.selection import Selection
from bifkit.validation.claims.singular import singular_places
from bifkit.validation.claims.turns import state_near
from bifkit.validation.claims.verdicts import CONFIRMED, REFUTED, UNDECIDED, VERDICTS, is_better


def check_equilibrium(claim: Claim, cache: ResultCache) -> Judgement:
    claim = replace(claim, model=domain_holding(claim.model, claim.printed_state))
    found = cache.examined(claim.model, claim.digits)
    signed = [e for e in found if claim.selection.fits_states(e.found)]
    if nearby := [e for e in signed if e.rough_verdict(claim.state) != REFUTED]:
        judgement = _among(claim, nearby)
    elif found:
        nearest = judged_at(claim, min(signed or found, key=lambda e: _gap(claim, e.found)))
        judgement = replace(nearest, verdict=REFUTED, found=f"the nearest is {nearest.found}")
    else:
        judgement = Judgement(REFUTED, "no equilibrium")
    if (verdict := judgement.verdict) in (CONFIRMED, UNDECIDED):
        return judgement
    if verdict == REFUTED and _fits_other_totals(claim, cache):
        return judgement.undecided("the printed state fits other conserved totals than the start's")
    bounds = {name: figure.region_against(verdict) for name, figure in claim.state.items()}
    beaten = [e for e in found if _is_proved_no_better(claim, e, verdict)]
    is_firm = verdict == REFUTED or judgement.proved
    proved = is_firm and none_but(claim.model, claim.selection, bounds, beaten)
    if not proved and (places := singular_places(claim, cache)):
        return judgement.undecided(places[0])
    is_local = proved and len(claim.state) == len(claim.model.states)
    doubt = cache.doubt(claim.model)
    return replace(judgement, proved=proved, by_absence=not is_local, doubt=doubt)


def _fits_other_totals(claim: Claim, cache: ResultCache) -> bool:
    if len(claim.state) < len(claim.model.states) or not cache.system(claim.model).laws:
        return False
    model = claim.model.with_start({name: figure.text for name, figure in claim.state.items()})
    found = cache.unreported.examined(model, claim.digits)
    return any(judged_at(claim, equilibrium).verdict != REFUTED for equilibrium in found)


def _among(claim: Claim, nearby: Sequence[Examined[Equilibrium]]) -> Judgement:
    """The printed state picks the equilibrium, and all else is then said of that one."""
    states = {e: worst(e.grades(claim.state).values()).verdict for e in nearby}
    best_state = min(states.values(), key=VERDICTS.index)
    judged = {e: judged_at(claim, e) for e in sorted(nearby, key=lambda e: _gap(claim, e.found))}
    best = min(judged, key=lambda e: (VERDICTS.index(judged[e].verdict), states[e] != best_state))
    meant = (e for e in judged if states[e] == best_state)
    rivals = (judged[e] for e in meant if not _look_alike(claim, best.found, e.found))
    return judged[best].unless_rivalled(rivals)


def judged_at(claim: Claim, equilibrium: Examined[Equilibrium]) -> Judgement:
    found, selection = equilibrium.found, claim.selection
    unfit = UNDECIDED if selection.is_unclear_on(found) else REFUTED
    fits = CONFIRMED if selection.fits(found) else unfit
    states = equilibrium.grades(claim.state)
    spectrum = grade_eigenvalues(claim.eigenvalues, equilibrium)
    selected = Grade(fits, selection.decide(equilibrium.certificate) is True)
    verdict, firm = worst([*states.values(), spectrum, selected])
    text = describe(found, claim.shown_digits) + differences(states)
    if claim.eigenvalues or selection.shape:
        text += f", with {claim.spectrum} {listed_eigenvalues(found.eigenvalues, digits=8)}"
    proved = firm and equilibrium.certificate.exists
    return Judgement(verdict, text, proved, found.state, equilibrium.certificate, state=found.state)


def _is_proved_no_better(claim: Claim, equilibrium: Examined[Equilibrium], verdict: str) -> bool:
    spectrum = grade_eigenvalues(claim.eigenvalues, equilibrium)
    grades = [*equilibrium.grades(claim.state).values(), spectrum]
    is_no_better = any(grade.firm and not is_better(grade.verdict, verdict) for grade in grades)
    return is_no_better or claim.selection.decide(equilibrium.certificate) is False


def _look_alike(claim: Claim, one: Equilibrium, other: Equilibrium) -> bool:
    """Then no rounding confuses them, and the claim only says that one of them fits."""
    beside = state_near(claim.model, other.state, one.state)
    pairs = ((one.state[name], beside[name]) for name in claim.state)
    return all(abs(x - y) <= NEGLIGIBLE * abs(x) for x, y in pairs)


def _gap(claim: Claim, equilibrium: Equilibrium) -> float:
    """Relative, since small states are printed to as many digits as large ones."""
    state = state_near(claim.model, equilibrium.state, claim.printed_state)
    pairs = ((state[name], value) for name, value in claim.printed_state.items())
    return sum(((true - said) / (max(abs(true), abs(said)) or 1.0)) ** 2 for true, said in pairs)


def check_count(claim: Claim, cache: ResultCache) -> Judgement:
    (fewest, most), selection = claim.counts, claim.selection
    found = cache.examined(claim.model, claim.digits)
    fitting = [e for e in found if selection.fits(e.found)]
    count, witnessed = len(fitting), proved_count(selection, fitting)
    holds = _allows(claim, count)
    by_absence = not (holds if most is None else count > most)
    if by_absence:
        proved = (witnessed == count or not holds) and is_complete(claim, found, fitting)
    else:
        proved = witnessed >= fewest if most is None else witnessed > most
    listed = f": {describe_all([e.found for e in fitting])}" if 0 < count <= MOST_LISTED else ""
    verdict, text = CONFIRMED if holds else REFUTED, f"{count or 'none'}{listed}"
    judgement = Judgement(verdict, text, proved, {"count": count}, by_absence=by_absence)
    judgement = replace(judgement, doubt=cache.doubt(claim.model))
    unclear = [e.found for e in found if selection.is_unclear_on(e.found)]
    if unclear and not proved and (by_absence or _allows(claim, count + len(unclear)) != holds):
        return judgement.undecided(f"the eigenvalues do not decide on {describe(unclear[0])}")
    if not holds and (reason := _other_reading(claim, cache, [e.found for e in fitting])):
        return judgement.undecided(reason)
    return judgement if by_absence else judgement.unless_doubted()


def _allows(claim: Claim, count: int) -> bool:
    fewest, most = claim.counts
    return fewest <= count and (most is None or count <= most)


def is_complete(claim: Claim, found: Sequence[Examined], fitting: Sequence[Examined]) -> bool:
    """Proves that the domain holds no equilibrium which fits the selection, but for these."""
    known = [e for e in found if e in fitting or claim.selection.decide(e.certificate) is False]
    return none_but(claim.model, claim.selection, {}, known)


def proved_count(selection: Selection, fitting: Sequence[Examined[Equilibrium]]) -> int:
    """How many are proved to fit, to lie in the domain and to be distinct."""
    proved = [e for e in fitting if selection.decide(e.certificate) and e.lies_in_domain]
    return len(proved) if are_distinct(proved) else 0


def _other_reading(claim: Claim, cache: ResultCache, fitting: Sequence[Equilibrium]) -> str:
    """How the paper's count can be right after all, if it can."""
    model, count = claim.model, len(fitting)
    places = singular_places(claim, cache)
    if any(_allows(claim, count + extra + 1) for extra in range(len(places))):
        return places[0]
    if not (free := [name for name in model.states if name not in {*model.domain, *model.angles}]):
        return ""
    amounts = never_negative(model) & set(free)
    feasible = sum(all(e.state[name] >= -e.error[name] for name in amounts) for e in fitting)
    if feasible < count and any(_allows(claim, feasible + k) for k in range(len(places) + 1)):
        return f"{feasible} of them have no negative state; a domain says which count"
    signed = cache.unreported.equilibria(unbounded(model, free))
    if _allows(claim, total := sum(map(claim.selection.fits, signed))):
        return f"with negative states there are {total}; a domain says which count"
    return ""
