"""The check of every diagram: it holds what the model's own start settles on, or says not."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from bifkit.arrays import Array, peaks_by_part
from bifkit.attractors.fate import Fate, Outcome, fate_of
from bifkit.attractors.irregular import irregular_kind
from bifkit.attractors.observer import Motion, Observer, Sighting
from bifkit.attractors.remarks import OUTSIDE, Remark, names_of, on_end, on_equilibrium
from bifkit.continuation.bounds import is_inside
from bifkit.continuation.problem import Node
from bifkit.cycles.ends import domain_margins
from bifkit.cycles.problem import orbit_of
from bifkit.equilibria.problem import bounds_of
from bifkit.equilibria.settling import Integration, settled_precisely
from bifkit.exploration.draft import DraftDiagram
from bifkit.exploration.line.known_solutions import known_at, own_value, values_to_try
from bifkit.text import assignments, number

# Steps for each value, and the further ones that all the values share.
_STEPS, _SPARE_STEPS = 3000, 48_000
# A state grows for good if each quarter of a run takes it this much further.
_STEADY_GROWTH = 1.1
# A smaller change between quarters may come from where the steps happen to fall.
_DRIFT = 2e-3
# A step costs double at this number of states.
_COSTLY_STATES = 20
# The work in steps on a start that has still not settled.
_LAST_WORK = 2e5


class StartCheck:
    """`take` adds what a trajectory has reached to the draft, and says whether that holds it."""

    def __init__(
        self, draft: DraftDiagram, observer: Observer, take: Callable[[Fate], bool]
    ) -> None:
        self._draft, self._observer, self._take = draft, observer, take
        self._faces = observer.faces
        self._has_been_unsettled = False
        self._spare_steps = _SPARE_STEPS / (1 + (draft.system.n / _COSTLY_STATES) ** 2)

    def run(self) -> None:
        draft, system = self._draft, self._draft.system
        if system.start is None:
            return
        by_cause: dict[str, list[tuple[Array, Remark]]] = defaultdict(list)
        for value in values_to_try(draft):
            z = np.append(system.start, value)
            if is_inside(bounds_of(system), z) and (remark := self._check(z)):
                by_cause[remark.cause].append((z, remark))
        for (z, remark), *others in by_cause.values():
            where = f"At {assignments(system.parameters_at(z))}"
            where += f", and at {len(others)} more of the values tried" * bool(others)
            is_warning = remark.is_warning and not (remark.cause == OUTSIDE and self._is_cut_off(z))
            remarks = draft.warnings if is_warning else draft.notes
            remarks.append(f"{where}, the solution from the model's start {remark.text}")

    def _is_cut_off(self, z: Array) -> bool:
        """Whether the diagram shows a branch leaving the user's own domain, away from the model's
        own parameter value."""
        system = self._draft.system
        is_shown = any("domain" in branch.reasons for branch in self._draft.branches)
        return is_shown and not system.domain.is_chosen and z[-1] not in own_value(self._draft)

    def _check(self, z: Array) -> Remark | None:
        draft, system = self._draft, self._draft.system
        known, sighting = known_at(draft, z[-1]), self._observer.look(z)
        if known.holds(sighting):
            return None
        tolerance = draft.options.tolerance if draft.options.cycles else None
        if tolerance and self._is_irregular(sighting, patient=False):
            return None
        run = Integration(system, z, self._faces)
        fate = fate_of(run, known, tolerance, _STEPS)
        last_step = run.steps_taken + (self._spare_steps / 2 if tolerance else 0)
        while fate.end is Outcome.UNSETTLED and run.steps_taken < last_step:
            # Once the warning is due, it is not worth as much to add another value to it.
            patience = 0 if self._has_been_unsettled else 2 * _STEPS
            if run.steps_taken > patience and not _drifts(run):
                break
            fate = fate_of(run, known, tolerance, _STEPS)
            self._spare_steps -= _STEPS
        if fate.end is Outcome.UNSETTLED and tolerance:
            # Transient chaos can outlast all that.
            later = self._observer.look(np.append(run.states[-1], z[-1]), form=run.form)
            if not self._has_been_unsettled:
                later = self._observer.onward(later, later.steps_for(_LAST_WORK))
            if known.holds(later) or self._is_irregular(
                later, patient=not self._has_been_unsettled
            ):
                return None
            if later.motion in (Motion.RESTS, Motion.REPEATS):
                run = Integration(system, later.z, self._faces, form=later.form)
                fate = fate_of(run, known, tolerance, _STEPS)
        if fate.equilibrium is not None and not self._take(fate):
            root = settled_precisely(system, z, fate.equilibrium, self._faces)
            return on_equilibrium(system, root)
        if fate.cycle is not None and not self._take(fate):
            return _on_cycle(fate.cycle)
        if fate.end in (Outcome.ESCAPE, Outcome.STOP):
            return on_end(run)
        if fate.end is Outcome.UNSETTLED and tolerance:
            self._has_been_unsettled = True
            return _on_unsettled(run)
        return None

    def _is_irregular(self, sighting: Sighting, *, patient: bool) -> bool:
        if is_irregular := bool(irregular_kind(self._observer, sighting, patient=patient)):
            self._draft.irregular.append(sighting.plain_z)
        return is_irregular


def _on_cycle(cycle: Node) -> Remark:
    period = number(orbit_of(cycle).period, 6)
    is_outside = domain_margins(cycle).min() < 0
    cause = OUTSIDE if is_outside else "cycle"
    why = "leaves the domain" if is_outside else "could not be followed"
    return Remark(cause, f"settles on a cycle of period {period} that {why}, and is not listed.")


def _on_unsettled(run: Integration) -> Remark:
    heights = _heights(run)
    growing = np.all(heights[1:] > _STEADY_GROWTH * heights[:-1], axis=0, keepdims=True)[0]
    why = (
        f"{names_of(run.system, growing)} kept growing"
        if growing.any()
        else "it may be chaotic or quasiperiodic, or a slow transient, and bifkit cannot tell which"
    )
    time = number(run.times[-1], 3)
    return Remark("unsettled", f"had reached no equilibrium or cycle by t = {time}: {why}.")


def _heights(run: Integration) -> Array:
    """The largest size of each state in each quarter of the run."""
    return peaks_by_part(run.recent(len(run.states)), 4)


def _drifts(run: Integration) -> bool:
    """Whether some state still moves one way, where a chaotic one would only wander."""
    ratios = (heights := _heights(run))[1:] / heights[:-1]
    return bool(((ratios > 1 + _DRIFT).all(axis=0) | (ratios < 1 - _DRIFT).all(axis=0)).any())
