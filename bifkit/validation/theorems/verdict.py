"""The verdict on a theorem: refuted by a counterexample, proved, or supported by the search."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bifkit.analysis.preparation import presumed_non_negative
from bifkit.model.values import NON_NEGATIVE, Interval
from bifkit.sampling import fixed_random
from bifkit.system.conservation import formula
from bifkit.system.signs import kept_non_negative
from bifkit.system.system import System
from bifkit.text import number
from bifkit.validation.claims.cache import ResultCache
from bifkit.validation.claims.claim import Claim
from bifkit.validation.claims.domains import opened
from bifkit.validation.claims.outcome import Judgement
from bifkit.validation.claims.theorem import Theorem
from bifkit.validation.claims.verdicts import CONFIRMED, REFUTED, SUPPORTED, UNDECIDED
from bifkit.validation.theorems.identities import Shown, shown_of
from bifkit.validation.theorems.refuting import Refuter
from bifkit.validation.theorems.search import batches
from bifkit.validation.theorems.solving import Solver
from bifkit.validation.theorems.space import Space
from bifkit.validation.theorems.trials import Status, Trials

# By default a parameter runs from its value over this to its value times this.
_FACTOR = 10
_FEWEST_CASES = 30
# Of the cases that meet the assumptions. Those right beside an edge are often too close to call.
_MOST_UNCLEAR = 0.15
_IDENTITY = "the formulas make the rates vanish identically"
_FIXED = "the formulas are a fixed point identically"


def check_theorem(claim: Claim, cache: ResultCache) -> Judgement:
    assert claim.theorem is not None
    cache, theorem = cache.unreported, claim.theorem
    system = cache.system(opened(claim.model))
    if system.domain.crowded:
        # Equilibria go on without end, so the domain is part of the claim.
        system = cache.system(claim.model)
    model = system.model.with_domain(dict.fromkeys(presumed_non_negative(system), NON_NEGATIVE))
    ranges = _ranges(claim, theorem, system)
    margins = theorem.margins(model, on_states=False)
    solver = Solver(replace(system, model=model), ranges, theorem.selection)
    shown = shown_of(theorem, model, ranges, has_laws=bool(solver.system.laws))
    states = [list(equilibrium.state.values()) for equilibrium in cache.equilibria(model)]
    known = np.reshape(states, (-1, len(model.states)))
    is_free = ~np.isin(model.states, list(model.domain))
    space = Space(ranges, model.parameters, margins, fixed_random())
    presumed = is_free & kept_non_negative(replace(solver.system, laws=()))
    trials = Trials(theorem, space, solver, known, presumed, shown.identity and theorem.is_explicit)
    judgement = _tried(claim, trials, shown, cache)
    if judgement.values.get("cases") == 0 and trials.presumed.any():
        # The theorem is about negative states after all.
        trials = replace(trials, presumed=np.zeros_like(trials.presumed))
        judgement = _tried(claim, trials, shown, cache)
    return judgement.remarking("; ".join(_premises(claim, trials, judgement)))


def _premises(claim: Claim, trials: Trials, judgement: Judgement) -> Iterator[str]:
    """What bifkit took for granted, and what a reader might."""
    system, domain = trials.solver.system, claim.model.domain
    varied = {*trials.space.names, *claim.given}
    zeros = [k for k, value in claim.model.parameters.items() if not value and k not in varied]
    if zeros and judgement.verdict != REFUTED:
        yield f"with {' = '.join(zeros)} = 0, which only 'vary' changes"
    if not trials.theorem.is_explicit:
        states = zip(system.model.states, trials.presumed, strict=True)
        names = [k for k, is_so in states if is_so or k in system.model.domain.keys() - domain]
        if names and (judgement.verdict == SUPPORTED or not judgement.certificate):
            yield f"with no domain, {', '.join(names)} counted as non-negative"
        for law in system.laws:
            yield f"with {formula(system, law)} = {number(law.total)}"
    if any(not low <= judgement.state.get(k, low) <= high for k, (low, high) in domain.items()):
        yield "that lies outside the domain"


def _ranges(claim: Claim, theorem: Theorem, system: System) -> dict[str, Interval]:
    """A parameter that equals a conserved total stands for it, and cannot change without it."""
    totals = [] if theorem.is_explicit else [law.total for law in system.laws]
    ranges = {}
    for name, value in claim.model.parameters.items():
        ends = [float(number(end, 15)) for end in (value / _FACTOR, value * _FACTOR)]
        is_fixed = name in claim.given or any(math.isclose(value, total) for total in totals)
        if name in theorem.vary:
            ranges[name] = theorem.vary[name]
        elif value and math.isfinite(ends[1]) and not is_fixed:
            ranges[name] = min(ends), max(ends)
    return ranges


def _tried(claim: Claim, trials: Trials, shown: Shown, cache: ResultCache) -> Judgement:
    tally, refuter = np.zeros(len(Status), int), Refuter(claim, trials, cache, shown.conclusion)
    for batch in batches(trials):
        tally += np.bincount(batch.status, minlength=len(Status))
        if judgement := refuter.among(batch):
            return judgement
    theorem, held, unclear = trials.theorem, int(tally[Status.HOLDS]), int(tally[Status.UNCLEAR])
    is_map = claim.is_on_map
    identity = _FIXED if is_map else _IDENTITY
    if held and shown.conclusion:
        test = "Jury's conditions decide" if is_map else "Routh and Hurwitz decide"
        rest = test if theorem.is_on_stability else "their signs follow"
        return Judgement(CONFIRMED, f"{identity}, and {rest} for all the parameters", True)
    if refuter.has_given_up:
        reason = "some cases seem to fail, and a full search does not bear that out"
        return Judgement(UNDECIDED, reason)
    if reason := _why_too_few(trials, held, unclear):
        return Judgement(UNDECIDED, reason, values={"cases": held + unclear})
    judgement = _without_counterexample(theorem, identity * shown.identity, held)
    judgement = replace(judgement, values={"cases": held})
    return judgement.remarking(f"too close to call in {unclear} more" * bool(unclear))


def _why_too_few(trials: Trials, held: int, unclear: int) -> str:
    met = held + unclear
    if met < (_FEWEST_CASES if trials.space.names else 1):
        what = " and had such an equilibrium" * trials.theorem.is_on_stability
        cases = f"only {met}" if met else "no"
        return f"{cases} cases met the assumptions{what}; 'vary' widens the search"
    if unclear > _MOST_UNCLEAR * met:
        cause = "an eigenvalue lies on the imaginary axis"
        if trials.solver.system.is_map:
            cause = "a multiplier lies on the unit circle"
        return f"in {unclear} of {met} cases {cause}, or the rates have no value"
    return ""


def _without_counterexample(theorem: Theorem, identity: str, held: int) -> Judgement:
    """`identity` says that the formulas are an equilibrium, if that is shown."""
    searched = f"the {held} cases that met the assumptions" if held > 1 else "the one case given"
    says_no_more = not theorem.selection.positive and theorem.selection.stable is None
    if identity and theorem.then in ("exists", "unique") and says_no_more:
        return Judgement(CONFIRMED, f"{identity}, and are feasible in {searched}")
    return Judgement(SUPPORTED, f"no counterexample in {searched}").remarking(identity)
