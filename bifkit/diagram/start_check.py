"""The check of every diagram: it holds what the model's own start settles on, or says not."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.fate import End, Fate, fate_of
from bifkit.continuation.walls import is_inside
from bifkit.cycles.endings import domain_margins
from bifkit.cycles.problem import problem_of
from bifkit.diagram.atlas import Atlas
from bifkit.diagram.holdings import known_at, values_to_try
from bifkit.equilibria.problem import walls_of
from bifkit.equilibria.settling import Run, settled_precisely
from bifkit.equilibria.spectrum import spectrum_at
from bifkit.text import assignments, number

# Steps for each value, and the further ones that all the values share.
_STEPS, _SPARE_STEPS = 3000, 48_000
# A state grows for good if each quarter of a run takes it this much further.
_STEADY_GROWTH = 1.1
# A smaller change between quarters may come from where the steps happen to fall.
_DRIFT = 2e-3

_FROM_START = "the solution from the model's start"


class StartCheck:
    """`take` adds what a trajectory has reached to the atlas, and says whether that holds it."""

    def __init__(self, atlas: Atlas, faces: Array, take: Callable[[Fate], bool]) -> None:
        self._atlas, self._faces, self._take = atlas, faces, take
        self._spare_steps = _SPARE_STEPS / (1 + (atlas.system.n / 20) ** 2)
        # For each cause, the values at which it was met and what to say of the first.
        self._failures: dict[str, list[tuple[Array, str]]] = defaultdict(list)

    def run(self) -> None:
        system = self._atlas.system
        if system.start is None:
            return
        for value in values_to_try(self._atlas):
            z = np.append(system.start, value)
            if is_inside(walls_of(system), z):
                self._check(z)
        for cause, ((z, text), *others) in self._failures.items():
            where = f"At {assignments(system.parameters_at(z))}"
            if others:
                where += f", and at {len(others)} more of the values tried"
            # Nothing is missing when there is nothing to settle on.
            remarks = self._atlas.notes if cause == "ends" else self._atlas.warnings
            remarks.append(f"{where}, {_FROM_START} {text}")

    def _check(self, z: Array) -> None:
        atlas, system = self._atlas, self._atlas.system
        run, known = Run(system, z, self._faces), known_at(atlas, z[-1])
        tolerance = atlas.options.tolerance if atlas.options.cycles else None
        fate = fate_of(run, known, tolerance, _STEPS)
        last_step = run.steps_taken + (self._spare_steps / 2 if tolerance else 0)
        while fate.end is End.UNSETTLED and run.steps_taken < last_step:
            if run.steps_taken > 2 * _STEPS and not _drifts(run):
                break
            fate = fate_of(run, known, tolerance, _STEPS)
            self._spare_steps -= _STEPS
        if fate.equilibrium is not None and not self._take(fate):
            self._failures["equilibrium"].append((z, self._missed_equilibrium(z, fate.equilibrium)))
        elif fate.cycle is not None and not self._take(fate):
            period = number(problem_of(fate.cycle).orbit(fate.cycle.z).period, 6)
            outside = domain_margins(fate.cycle).min() < 0
            why = "leaves the domain" if outside else "could not be followed"
            text = f"settles on a cycle of period {period}, which {why} and is not in the diagram."
            self._failures["cycle"].append((z, text))
        elif fate.end is End.ESCAPE:
            self._failures["ends"].append(
                (z, f"has {self._names(run.escaping)} grow without bound.")
            )
        elif fate.end is End.STOP:
            self._stopped(z, run)
        elif fate.end is End.UNSETTLED and tolerance:
            self._failures["unsettled"].append((z, self._unsettled(run)))

    def _missed_equilibrium(self, start: Array, root: Array) -> str:
        system = self._atlas.system
        root = settled_precisely(system, start, root, self._faces)
        if not is_inside(walls_of(system), root, 1e-9):
            why = "lies outside the domain"
        elif spectrum_at(system, root).neutral:
            why = "is not isolated"
        else:
            why = "could not be followed"
        state = assignments(system.state_at(root), 6, 8)
        return f"settles at {state}. That equilibrium {why}, and is not in the diagram."

    def _stopped(self, z: Array, run: Run) -> None:
        system = self._atlas.system
        state = assignments(system.state_at(run.last), 6, 8)
        if run.reaches_singularity:
            self._failures["ends"].append((z, f"runs into {state}, where the rates have no value."))
        else:
            text = f"comes to a stop at {state}, where bifkit could solve for no equilibrium."
            self._failures["stop"].append((z, text))

    def _unsettled(self, run: Run) -> str:
        heights = _heights(run)
        growing = (heights[1:] > _STEADY_GROWTH * heights[:-1]).all(axis=0)
        why = (
            f"{self._names(growing)} kept growing"
            if growing.any()
            else "it may be chaotic or quasiperiodic, and the diagram lists no such attractor"
        )
        return f"had reached no equilibrium or cycle by t = {number(run.times[-1], 3)}: {why}."

    def _names(self, states: Array) -> str:
        system = self._atlas.system
        return ", ".join(system.model.states[i] for i in system.kept[states][:6])


def _heights(run: Run) -> Array:
    """The largest size of each state in each quarter of the run."""
    quarters = np.array_split(np.abs(run.recent(len(run.states))), 4)
    return np.array([part.max(axis=0) for part in quarters])


def _drifts(run: Run) -> bool:
    """Whether some state still moves one way, where a chaotic one would only wander."""
    ratios = (heights := _heights(run))[1:] / heights[:-1]
    return bool(((ratios > 1 + _DRIFT).all(axis=0) | (ratios < 1 - _DRIFT).all(axis=0)).any())
