"""Claims that the solution from a start settles at a state."""

from collections.abc import Sequence

import numpy as np

from bifkit.attractors.at_fixed_parameters import FixedSearch
from bifkit.cycles.cycle import Cycle
from bifkit.diagram.options import Options
from bifkit.equilibria.equilibrium import Equilibrium, equilibrium_at
from bifkit.equilibria.preparation import prepare
from bifkit.model.model import Model
from bifkit.text import assignments, number
from bifkit.validation.checks.claim import Claim
from bifkit.validation.checks.outcome import (
    CheckedClaim,
    describe,
    outcome,
    printed_figures,
    shown_digits,
)
from bifkit.validation.checks.printed import REFUTED, UNDECIDED
from bifkit.validation.checks.states import differing, grade_state, printed_state, reaching
from bifkit.validation.checks.workbench import Workbench, prove
from bifkit.validation.proofs.absence import none_within

_MOST_STEPS = 100_000
# A start may lie near the edge of a basin, and an equilibrium near another.
_ACCURACY, _ARRIVED = 1e-10, 1e-7


def check_trajectory(claim: Claim, bench: Workbench) -> CheckedClaim:
    printed = f"from {assignments(claim.start)} it settles at {printed_figures(claim)}"
    model = reaching(
        reaching(claim.model.with_start(claim.start), claim.start), printed_state(claim)
    )
    equilibria = bench.equilibria(model)
    end = _end_of(model, equilibria)
    certificate, values, verdict = None, {}, UNDECIDED if isinstance(end, str) else REFUTED
    text = end if isinstance(end, str) else f"it settles on {describe(end, shown_digits(claim))}"
    if isinstance(end, Equilibrium):
        certificate, values = prove(end, claim)[0], dict(end.state)
        verdict = grade_state(claim, end, certificate).verdict
        text += differing(claim, end, certificate) if verdict != REFUTED else ""
    proved = False
    if verdict in (REFUTED, UNDECIDED):
        bounds = {name: figure.near for name, figure in claim.figures.items()}
        meant = [e for e in equilibria if grade_state(claim, e).verdict != REFUTED]
        if meant:
            text += f"; the printed state is {describe(meant[0], shown_digits(claim))}"
        elif len(bounds) == len(model.states) and none_within(model, "equilibrium", bounds):
            text, verdict, proved = f"{text}; the printed state is no equilibrium", REFUTED, True
    return outcome(claim, printed, text, verdict, proved, values, certificate)


def _end_of(model: Model, equilibria: Sequence[Equilibrium]) -> Equilibrium | Cycle | str:
    """What the solution from the model's start settles on, or else how far it got."""
    system = prepare(model, {})
    search = FixedSearch(system, [], Options.tolerance)
    fate, run = search.fate(system.scaled(model.start), _ACCURACY, _ARRIVED, _MOST_STEPS)
    if fate.cycle and not fate.cycle.spectrum.neutral:
        return search.cycle(fate.cycle)
    if fate.equilibrium is not None:
        root = fate.equilibrium[: system.n]
        listed = (e for e in equilibria if np.allclose(system.scaled(e.state), root, 1e-9, 1e-14))
        return next(listed, None) or equilibrium_at(system, root)
    state = assignments(system.state_at(run.last), 6)
    return f"it has not settled by t = {number(run.times[-1], 3)}, at {state}"
