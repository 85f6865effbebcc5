"""Claims that the solution from a start settles at a state."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from bifkit.arrays import Array
from bifkit.cycles.attractors import attracting_cycle
from bifkit.cycles.cycle import Cycle, cycle_at
from bifkit.diagram.options import Options
from bifkit.equilibria.equilibrium import Equilibrium
from bifkit.equilibria.preparation import prepare
from bifkit.model.faces import invariant_faces
from bifkit.model.integration import in_logarithms, steps
from bifkit.model.model import Model
from bifkit.model.system import System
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
from bifkit.validation.checks.regimes import with_a_parameter
from bifkit.validation.checks.states import differing, grade_state, printed_state, reaching
from bifkit.validation.checks.workbench import Workbench, prove
from bifkit.validation.proofs.absence import none_within

_STEPS_A_LOOK = 50
_LOOKS_BEFORE_CYCLES = 200
_MOST_LOOKS = 2000
# The share of the distance to the next equilibrium, or of the domain, that counts as arrived.
_ARRIVED = 1e-7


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
    plain = prepare(model, {})
    start, faces = plain.scaled(model.start), invariant_faces(plain)
    kept_zero = faces[~(faces & (start != 0)).any(axis=1)].any(axis=0)
    targets = [(e, plain.scaled(e.state)) for e in equilibria]
    attracting = [(e, z) for e, z in targets if _attracts(plain, z, start, kept_zero)]
    system, z = in_logarithms(plain, start, faces)
    slowest = plain.typical_rates[plain.typical_rates > 0].min(initial=1.0)
    solution, time = steps(system, z, 1e12 / slowest, 1e-10), 0.0
    for look in range(_MOST_LOOKS):
        for equilibrium, target in attracting:
            gaps = [np.abs(other - target).max() for e, other in targets if e is not equilibrium]
            if np.abs(system.to_plain(z) - target).max() < _ARRIVED * min([1.0, *gaps]):
                return equilibrium
        if look == _LOOKS_BEFORE_CYCLES and (cycle := _cycle_from(system, z)):
            return cycle
        if not (chunk := list(islice(solution, _STEPS_A_LOOK))):
            break
        time, z = chunk[-1]
    return f"it has not settled by t = {number(time, 3)}, at {assignments(system.state_at(z), 6)}"


def _attracts(system: System, z: Array, start: Array, kept_zero: Array) -> bool:
    """A solution may linger at a saddle and leave again, unless a face keeps it from leaving."""
    if np.array_equal(z, start):
        return True
    jacobian = system.jacobian(z)[np.ix_(~kept_zero, ~kept_zero)]
    return bool(np.isfinite(jacobian).all() and (np.linalg.eigvals(jacobian).real < 0).all())


def _cycle_from(system: System, z: Array) -> Cycle | None:
    """Cycles are solved for with one parameter free."""
    model = with_a_parameter(system.model)
    name, value = next(iter(model.parameters.items()))
    freed = replace(system, model=model, ranges={name: (value, value + (abs(value) or 1.0))})
    start = np.append(z, value / freed.scale[-1])
    node = attracting_cycle(freed, start, Options.tolerance, 20_000) if system.n > 1 else None
    return cycle_at(node) if node else None
