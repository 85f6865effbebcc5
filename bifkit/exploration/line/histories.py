"""Integrating a delay equation from constant histories, for what no branch leads to."""

from collections.abc import Callable, Iterator

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.fate import Fate, Outcome, fate_of
from bifkit.attractors.known import KnownAttractors
from bifkit.attractors.starts import constant_histories
from bifkit.continuation.bounds import is_inside
from bifkit.equilibria.problem import bounds_of
from bifkit.equilibria.settling import Integration
from bifkit.exploration.draft import DraftDiagram
from bifkit.exploration.line.known_solutions import equilibria_at, known_at, values_to_try
from bifkit.sampling import fixed_random
from bifkit.text import number

# The points that a run may take, some 80 to a loop: from the model's own start, and from another.
_OWN_STEPS, _STEPS = 40_000, 8000
_VALUES_NAMED = 6


def search_from_histories(
    draft: DraftDiagram, faces: Array, take: Callable[[Fate], object]
) -> None:
    system, random, unsettled = draft.system, fixed_random(), set()
    for value in values_to_try(draft):
        for z, steps in _histories(draft, value, random):
            if value in unsettled or not is_inside(bounds_of(system), z):
                continue
            run, known = Integration(system, z, faces), known_at(draft, value)
            fate = fate_of(run, known, draft.options.tolerance, steps)
            if fate.cycle is not None or fate.equilibrium is not None:
                take(fate)
            elif fate.end is Outcome.UNSETTLED and _lacks_attractors(known, steps):
                unsettled.add(value)
    if unsettled:
        (name,), values = system.ranges, np.array(sorted(unsettled)) * system.scale[-1]
        named = ", ".join(number(value, 4) for value in values[:_VALUES_NAMED])
        draft.notes.append(
            f"At {name} = {named}{', ...' * (len(values) > _VALUES_NAMED)}, a solution from a "
            "constant history reached no equilibrium or cycle. It may be chaotic, quasiperiodic or "
            "a slow transient: with delays, bifkit does not tell which."
        )


def _lacks_attractors(known: KnownAttractors, steps: int) -> bool:
    """A short run may still be on its way to one that is known."""
    return steps == _OWN_STEPS or not (len(known.sinks) or known.polygons)


def _histories(
    draft: DraftDiagram, value: float, random: np.random.Generator
) -> Iterator[tuple[Array, int]]:
    """Each a plain z, with the steps that it gets."""
    if (own := draft.system.start) is not None:
        yield np.append(own, value), _OWN_STEPS
    for z in constant_histories(draft.system, value, equilibria_at(draft, value), random):
        yield z, _STEPS
