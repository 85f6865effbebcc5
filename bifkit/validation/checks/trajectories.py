"""Claims that the solution from a start settles at a state."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bifkit.analysis.fixed_search import FixedSearch
from bifkit.exploration.options import Options
from bifkit.results.cycle import Cycle
from bifkit.results.equilibrium import Equilibrium, equilibrium_at
from bifkit.rounding import NEGLIGIBLE, ROOT_ROUNDING
from bifkit.system.system import System
from bifkit.text import assignments, number
from bifkit.validation.claims.cache import ResultCache
from bifkit.validation.claims.claim import Claim
from bifkit.validation.claims.domains import domain_holding
from bifkit.validation.claims.examined import Examined
from bifkit.validation.claims.outcome import Judgement, describe
from bifkit.validation.claims.printed import differences, span_round, worst
from bifkit.validation.claims.singular import singular_places
from bifkit.validation.claims.turns import span_near
from bifkit.validation.claims.verdicts import REFUTED, UNDECIDED
from bifkit.validation.proofs.absence import none_within

_MOST_STEPS = 100_000
# A start may lie near the edge of a basin, and an equilibrium near another.
_ACCURACY, _ARRIVED = 1e-10, 1e-7


def check_trajectory(claim: Claim, cache: ResultCache) -> Judgement:
    model = domain_holding(domain_holding(claim.model, claim.start), claim.printed_state)
    equilibria, digits = cache.examined(model, claim.digits), claim.shown_digits
    end = _end_of(cache.system(model), [equilibrium.found for equilibrium in equilibria])
    if isinstance(end, str):
        judgement = Judgement(UNDECIDED, end)
    elif isinstance(end, Cycle):
        judgement = _on_a_cycle(claim, end)
    else:
        reached = Examined(end, claim.digits)
        grades = reached.grades(claim.state)
        verdict = worst(grades.values()).verdict
        text = f"it settles on {describe(end, digits)}"
        text += differences(grades) if verdict != REFUTED else ""
        judgement = Judgement(verdict, text, False, end.state, reached.certificate)
    if judgement.verdict not in (REFUTED, UNDECIDED):
        return judgement
    for meant in equilibria:
        if meant.rough_verdict(claim.state) != REFUTED:
            return judgement.remarking(f"the printed state is {describe(meant.found, digits)}")
    bounds = {name: figure.near for name, figure in claim.state.items()}
    if len(bounds) == len(model.states) and none_within(model, "equilibrium", bounds):
        judgement = judgement.remarking("the printed state is no equilibrium")
        return replace(judgement, verdict=REFUTED, proved=True)
    places = singular_places(claim, cache) if judgement.verdict == UNDECIDED else []
    return judgement.remarking(places[0] if places else "")


def _on_a_cycle(claim: Claim, cycle: Cycle) -> Judgement:
    """A forced model has only cycles, on which the states that are named may yet stand still."""
    text = f"it settles on {describe(cycle)}"
    if not claim.model.forcing_period:
        return Judgement(REFUTED, text)
    grades, extents = [], []
    for name, figure in claim.state.items():
        ends = cycle.min[name], cycle.max[name]
        for end in ends:
            span = span_round(end, NEGLIGIBLE * abs(end))
            grades.append(
                figure.grade(span_near(claim.model, name, span, figure.value, claim.digits))
            )
        extents.append(f"{name} from {number(ends[0], 6)} to {number(ends[1], 6)}")
    return Judgement(worst(grades).verdict, f"{text}, with {', '.join(extents)}")


def _end_of(system: System, equilibria: Sequence[Equilibrium]) -> Equilibrium | Cycle | str:
    """What the solution from the model's start settles on, or else how far it got."""
    search = FixedSearch(system, [], Options.tolerance)
    fate, run = search.fate(system.scaled(system.model.start), _ACCURACY, _ARRIVED, _MOST_STEPS)
    if fate.cycle and not fate.cycle.spectrum.neutral:
        return search.cycle(fate.cycle)
    if fate.equilibrium is not None:
        root = fate.equilibrium[: system.n]
        for listed in equilibria:
            if np.allclose(
                system.angles.near(system.scaled(listed.state), root),
                root,
                NEGLIGIBLE,
                ROOT_ROUNDING,
            ):
                return listed
        return equilibrium_at(system, root)
    state = assignments(system.state_at(run.last), 6)
    return f"it has not settled by t = {number(run.times[-1], 3)}, at {state}"
