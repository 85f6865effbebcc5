"""Claims on the number of equilibria."""

from collections.abc import Sequence
from itertools import combinations

from bifkit.results.equilibrium import Equilibrium
from bifkit.validation.checks.equilibria import none_but
from bifkit.validation.claims.cache import ResultCache
from bifkit.validation.claims.claim import Claim
from bifkit.validation.claims.domains import never_negative, unbounded
from bifkit.validation.claims.examined import Examined, are_distinct
from bifkit.validation.claims.outcome import Judgement, describe, describe_all, first_doubt
from bifkit.validation.claims.printed import CONFIRMED, REFUTED
from bifkit.validation.claims.selection import Selection
from bifkit.validation.claims.singular import singular_places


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
    listed = f": {describe_all([e.found for e in fitting])}" if 0 < count <= 3 else ""
    judgement = Judgement(
        CONFIRMED if holds else REFUTED,
        f"{count or 'none'}{listed}",
        proved,
        {"count": count},
        by_absence=by_absence,
        doubt=first_doubt(cache.equilibria(claim.model).warnings),
    )
    unclear = [e.found for e in found if selection.is_unclear_on(e.found)]
    if unclear and not proved and (by_absence or _allows(claim, count + len(unclear)) != holds):
        return judgement.undecided(f"the eigenvalues do not decide on {describe(unclear[0])}")
    if not holds and (reason := _other_reading(claim, cache, [e.found for e in fitting])):
        return judgement.undecided(reason)
    return judgement if by_absence else judgement.unless_doubted()


def _allows(claim: Claim, count: int) -> bool:
    fewest, most = claim.counts
    return fewest <= count and (most is None or count <= most)


def is_complete(
    claim: Claim, found: Sequence[Examined[Equilibrium]], fitting: Sequence[Examined[Equilibrium]]
) -> bool:
    """Proves that the domain holds no equilibrium which fits the selection, but for these."""
    known = [e for e in found if e in fitting or claim.selection.decide(e.certificate) is False]
    return none_but(claim, {}, known)


def proved_count(selection: Selection, fitting: Sequence[Examined[Equilibrium]]) -> int:
    """How many are proved to fit, to lie in the domain and to be distinct."""
    proved = [
        e.certificate for e in fitting if selection.decide(e.certificate) and e.lies_in_domain
    ]
    return len(proved) if all(are_distinct(*pair) for pair in combinations(proved, 2)) else 0


def _other_reading(claim: Claim, cache: ResultCache, fitting: Sequence[Equilibrium]) -> str:
    """How the paper's count can be right after all, if it can."""
    model, count = claim.model, len(fitting)
    places = singular_places(claim, cache)
    if any(_allows(claim, count + extra + 1) for extra in range(len(places))):
        return places[0]
    if not (free := [name for name in model.states if name not in model.domain]):
        return ""
    amounts = never_negative(model) & set(free)
    feasible = sum(all(e.state[name] >= -e.error[name] for name in amounts) for e in fitting)
    if feasible < count and any(_allows(claim, feasible + k) for k in range(len(places) + 1)):
        return f"{feasible} of them have no negative state; a domain says which count"
    signed = cache.unreported.equilibria(unbounded(model, free))
    if _allows(claim, total := sum(map(claim.selection.fits, signed))):
        return f"with negative states there are {total}; a domain says which count"
    return ""
