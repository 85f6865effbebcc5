"""Not found is not refuted: before a verdict rests on an absence, the search goes further."""

import math
from collections.abc import Callable
from dataclasses import replace

from bifkit.errors import BifkitError
from bifkit.model.model import Model
from bifkit.validation.claims.cache import ResultCache
from bifkit.validation.claims.claim import Claim
from bifkit.validation.claims.domains import bounded_states, never_negative, opened, unbounded
from bifkit.validation.claims.outcome import Judgement
from bifkit.validation.claims.verdicts import CONFIRMED, REFUTED, UNDECIDED, is_better

Check = Callable[[Claim, ResultCache], Judgement]

# Two searches that agree to this share have found the same thing.
_AGREEMENT = 1e-6
_OUTSIDE = "that lies outside the domain"


def judged_widely(check: Check, claim: Claim, cache: ResultCache) -> Judgement:
    """In the result, `by_absence` means that the verdict rests on the domain, as its text says."""
    judgement, searched = check(claim, cache), claim.model
    if not judgement.by_absence:
        return judgement

    def within(model: Model) -> Judgement:
        try:
            return check(replace(claim, model=model), cache.unreported)
        except BifkitError as error:
            return replace(judgement, proved=False, doubt=str(error))

    wide = opened(claim.model)
    if wide.domain != claim.model.domain and not _goes_on_without_end(wide, cache):
        beyond = within(wide)
        if not _are_alike(judgement, beyond):
            judgement, searched = _reconciled(claim, judgement, beyond), wide
        elif beyond.proved or (judgement.is_cut_off and not (beyond.doubt or judgement.proved)):
            judgement, searched = beyond, wide
        elif judgement.is_cut_off and beyond.doubt:
            judgement = judgement.undecided(f"a branch leaves the domain, and {beyond.doubt}")
    signless = _below_zero(claim, wide)
    if judgement.by_absence and _basis(judgement, searched) and signless.domain != wide.domain:
        judgement = _with_negative_states(claim, judgement, within(signless))
    if not judgement.by_absence or judgement.verdict == UNDECIDED:
        return replace(judgement, by_absence=False)
    if (judgement := judgement.unless_doubted()).verdict == UNDECIDED:
        return judgement
    basis = _basis(judgement, searched)
    return replace(judgement.remarking(basis), by_absence=bool(basis))


def _goes_on_without_end(model: Model, cache: ResultCache) -> bool:
    """Then, as with an undeclared angle, the domain is part of the claim."""
    try:
        return cache.unreported.system(model).domain.crowded
    except BifkitError:
        return False


def _are_alike(one: Judgement, other: Judgement) -> bool:
    return (one.verdict, one.values.keys()) == (other.verdict, other.values.keys()) and all(
        math.isclose(value, other.values[name], rel_tol=_AGREEMENT, abs_tol=_AGREEMENT**2)
        for name, value in one.values.items()
    )


def _reconciled(claim: Claim, first: Judgement, beyond: Judgement) -> Judgement:
    """Of the judgement within the domain and a different one without its upper bounds."""
    if beyond.verdict in (first.verdict, UNDECIDED):
        return beyond
    says_no_more = claim.counts[1] is not None
    if first.verdict == UNDECIDED or not (says_no_more or first.verdict == CONFIRMED):
        return beyond.remarking(_OUTSIDE)
    # The bounds may be meant, as for shares that cannot pass 1, or they may be too tight.
    return first.undecided(f"that holds within the domain, but beyond it: {beyond.found}")


def _basis(judgement: Judgement, searched: Model) -> str:
    """What the verdict needs of the domain, if anything."""
    bounds = bounded_states(searched).values()
    if not judgement.proved:
        is_chosen = not bounds and len(searched.angles) < len(searched.states)
        return "that rests on a search of the domain" + " that bifkit chose" * is_chosen
    if any(math.isfinite(high) for _, high in bounds):
        return "proved within the domain"
    is_signed = any(math.isfinite(low) for low, _ in bounds)
    return "proved above the domain's lower bounds" * is_signed


def _below_zero(claim: Claim, wide: Model) -> Model:
    """Without the lower bounds that the claim may not have meant.

    That is all of them if a figure is too sharp to match by accident, and else those that the flow
    crosses, as a voltage crosses zero.
    """
    has_state = claim.kind == "equilibrium" and any(f.value for f in claim.state.values())
    if has_state or (claim.may_lie_on_equilibrium and not claim.may_lie_on_cycle):
        return unbounded(wide, wide.states)
    kept = never_negative(wide)
    return unbounded(wide, [k for k, (low, _) in wide.domain.items() if low == 0 and k not in kept])


def _with_negative_states(claim: Claim, judgement: Judgement, signless: Judgement) -> Judgement:
    """Negative equilibria are everywhere, so they can speak only for the paper. Cycles are not."""
    is_contradicted = claim.solution == "cycle" and signless.verdict == REFUTED != judgement.verdict
    if not (is_better(signless.verdict, judgement.verdict) or is_contradicted):
        return judgement
    if min(signless.state.values(), default=-1.0) >= 0 and not signless.by_absence:
        return signless.remarking(_OUTSIDE)
    return judgement.undecided(f"but with negative states: {signless.found}")
