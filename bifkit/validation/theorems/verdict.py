"""The verdict on a theorem: refuted by a counterexample, proved, or supported by the search."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bifkit.arrays import Array, fixed_random
from bifkit.equilibria.preparation import presumed_non_negative
from bifkit.errors import BifkitError
from bifkit.model.conservation import formula
from bifkit.model.signs import kept_non_negative
from bifkit.model.system import System
from bifkit.model.values import NON_NEGATIVE, Interval
from bifkit.text import number
from bifkit.validation.checks.claim import Claim
from bifkit.validation.checks.domains import opened
from bifkit.validation.checks.formula import needs_equilibrium
from bifkit.validation.checks.outcome import Judgement
from bifkit.validation.checks.printed import CONFIRMED, SUPPORTED, UNDECIDED
from bifkit.validation.checks.singular import singular_places
from bifkit.validation.checks.workbench import Workbench
from bifkit.validation.theorems.counterexample import refutation
from bifkit.validation.theorems.identities import shown_of
from bifkit.validation.theorems.search import batches
from bifkit.validation.theorems.shortening import shortened, still_failing
from bifkit.validation.theorems.solving import Solver
from bifkit.validation.theorems.space import Space
from bifkit.validation.theorems.statement import Theorem
from bifkit.validation.theorems.trials import Cases, Status, Trials

# By default a parameter runs from its value over this to its value times this.
_FACTOR = 10
_FEWEST_CASES = 30
# Of the cases that meet the assumptions. Those right beside an edge are often too close to call.
_MOST_UNCLEAR = 0.25
# Suspects that are searched thoroughly in each batch, and that are shortened and certified in all.
_MOST_SUSPECTS, _MOST_REFUTATIONS = 60, 6


def check_theorem(claim: Claim, bench: Workbench) -> Judgement:
    assert claim.theorem is not None
    aside, theorem = bench.aside, claim.theorem
    system = aside.system(opened(claim.model))
    if system.domain.crowded:
        # As with an angle, equilibria go on without end, so the domain is part of the claim.
        system = aside.system(claim.model)
    model = system.model.with_domain(dict.fromkeys(presumed_non_negative(system), NON_NEGATIVE))
    system, ranges = replace(system, model=model), _ranges(claim, theorem, system)
    margins = [i.margin for i in theorem.inequalities if not needs_equilibrium(i.margin, model)]
    space = Space(ranges, model.parameters, margins, fixed_random())
    solver = Solver(system, ranges, theorem.selection)
    known = np.reshape(
        [list(e.state.values()) for e in aside.equilibria(model)], (-1, len(model.states))
    )
    presumed = kept_non_negative(replace(solver.system, laws=())) & ~np.isin(
        model.states, list(model.domain)
    )
    judgement = _tried(claim, Trials(theorem, space, solver, known, presumed), ranges, aside)
    if judgement.verdict == UNDECIDED and presumed.any():
        presumed = np.zeros_like(presumed)
        judgement = _tried(claim, Trials(theorem, space, solver, known, presumed), ranges, aside)
    bounded = [
        k
        for k, is_presumed in zip(model.states, presumed, strict=True)
        if is_presumed or (k in model.domain and k not in claim.model.domain)
    ]
    if bounded and not theorem.is_explicit and judgement.verdict == SUPPORTED:
        judgement = judgement.remarking(
            f"with no domain, {', '.join(bounded)} were taken as non-negative"
        )
    if solver.system.laws and not theorem.is_explicit:
        laws = (
            f"{formula(solver.system, law)} = {number(law.total)}" for law in solver.system.laws
        )
        judgement = judgement.remarking(f"with {' and '.join(laws)}")
    beyond = any(
        not low <= judgement.state.get(k, low) <= high
        for k, (low, high) in claim.model.domain.items()
    )
    return judgement.remarking("that lies outside the domain" * beyond)


def _ranges(claim: Claim, theorem: Theorem, system: System) -> dict[str, Interval]:
    """A parameter that equals a conserved total stands for it, and cannot change without it."""
    totals = [] if theorem.is_explicit else [law.total for law in system.laws]
    ranges = {
        name: (min(ends), max(ends))
        for name, value in claim.model.parameters.items()
        if name not in claim.given and not any(math.isclose(value, total) for total in totals)
        for ends in [(float(number(value / _FACTOR, 15)), float(number(value * _FACTOR, 15)))]
        if value and math.isfinite(ends[1])
    }
    return {
        k: theorem.vary.get(k) or ranges[k]
        for k in claim.model.parameters
        if k in {*ranges, *theorem.vary}
    }


def _tried(
    claim: Claim, trials: Trials, ranges: Mapping[str, Interval], bench: Workbench
) -> Judgement:
    tally, attempts = np.zeros(len(Status), int), 0
    doubt = ""
    for batch in batches(trials):
        tally += np.bincount(batch.status[batch.status != Status.FAILS], minlength=len(Status))
        failing = _suspects(trials, batch)
        for row in range(min(len(failing.values), _MOST_REFUTATIONS - attempts, 2)):
            attempts += 1
            case = shortened(trials, failing.rows([row]))
            if judgement := _refuted(claim, trials, case, bench):
                return judgement
        if len(failing.values):
            doubt = "some cases seem to fail, and a full search does not bear that out"
    held, unclear = int(tally[Status.HOLDS]), int(tally[Status.UNCLEAR])
    values = {"cases": held + unclear}
    if doubt:
        return Judgement(UNDECIDED, doubt, values=values)
    if held + unclear < (_FEWEST_CASES if ranges else 1):
        cases = f"only {held + unclear}" if held + unclear else "no"
        what = " and have such an equilibrium" * trials.theorem.then.endswith("stable")
        text = f"{cases} cases were found that meet the assumptions{what}; 'vary' widens the search"
        return Judgement(UNDECIDED, text, values=values)
    if unclear > _MOST_UNCLEAR * (held + unclear):
        cause = "an eigenvalue lies on the imaginary axis, or the rates have no value"
        return Judgement(
            UNDECIDED, f"in {unclear} of {held + unclear} cases {cause}", values=values
        )
    return replace(_without_counterexample(trials, ranges, held), values={"cases": held})


def _suspects(trials: Trials, batch: Cases) -> Cases:
    """Those that still fail under a thorough search, from the nearest to the model on."""
    space, failing = trials.space, batch.rows(np.flatnonzero(batch.status == Status.FAILS))
    away: Array = np.abs(space.points(failing.values) - space.points(space.home)).sum(axis=1)
    order = np.argsort(away, kind="stable")
    failing = failing.rows(order[:: len(order) // _MOST_SUSPECTS + 1])
    return still_failing(trials, failing.values, failing.states) if len(order) else failing


def _refuted(claim: Claim, trials: Trials, case: Cases, bench: Workbench) -> Judgement | None:
    try:
        judgement = refutation(trials, case, bench)
    except BifkitError:
        return None
    if judgement and not judgement.proved and not case.witnesses.any():
        for place in singular_places(replace(claim, model=trials.model), bench):
            return judgement.undecided(place)
    return judgement


def _without_counterexample(trials: Trials, ranges: Mapping[str, Interval], held: int) -> Judgement:
    theorem, searched = trials.theorem, f"the {held} cases that met the assumptions"
    shown = shown_of(theorem, trials.model, ranges, has_laws=bool(trials.solver.system.laws))
    identity = "the formulas make the rates vanish identically"
    is_existence = theorem.then in ("exists", "unique")
    if shown.conclusion:
        rest = "their signs follow" if is_existence else "Routh and Hurwitz's conditions decide"
        return Judgement(CONFIRMED, f"{identity}, and {rest} for all the parameters", True)
    if (
        shown.identity
        and is_existence
        and not theorem.selection.positive
        and theorem.selection.stable is None
    ):
        return Judgement(CONFIRMED, f"{identity}, and are feasible in {searched}")
    return Judgement(SUPPORTED, f"no counterexample in {searched}").remarking(
        identity * shown.identity
    )
