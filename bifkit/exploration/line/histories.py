"""Integrating a delay equation from constant histories, for what no branch leads to."""

from collections.abc import Callable, Iterator

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.fate import Fate, Outcome, fate_of
from bifkit.attractors.known import KnownAttractors
from bifkit.attractors.remarks import Remark, on_end
from bifkit.attractors.starts import constant_histories
from bifkit.continuation.bounds import is_inside
from bifkit.equilibria.problem import bounds_of
from bifkit.equilibria.settling import Integration
from bifkit.exploration.draft import DraftDiagram
from bifkit.exploration.line.known_solutions import (
    equilibria_at,
    known_at,
    values_in_gaps,
    values_to_try,
)
from bifkit.sampling import fixed_random
from bifkit.text import assignments, number

# The points that a run may take, some 80 to a loop: from the model's own start, and from another.
_OWN_STEPS, _STEPS = 40_000, 8000
_VALUES_IN_GAPS, _VALUES_NAMED = 24, 6


def search_from_histories(
    draft: DraftDiagram, faces: Array, take: Callable[[Fate], object]
) -> None:
    system, random, unsettled = draft.system, fixed_random(), set[float]()

    def examine(z: Array, steps: int) -> None:
        if z[-1] in unsettled or not is_inside(bounds_of(system), z):
            return
        run, known = Integration(system, z, faces), known_at(draft, z[-1])
        fate = fate_of(run, known, draft.options.tolerance, steps)
        if fate.cycle is not None or fate.equilibrium is not None:
            take(fate)
        elif fate.end is Outcome.UNSETTLED and _lacks_attractors(known, steps):
            unsettled.add(z[-1])
        elif steps == _OWN_STEPS and fate.end in (Outcome.ESCAPE, Outcome.STOP):
            lost.append((z, on_end(run)))

    lost: list[tuple[Array, Remark]] = []
    for value in values_to_try(draft):
        for z, steps in _histories(draft, value, random):
            examine(z, steps)
    # Where nothing is known to attract, a few more; but in chaos they would only find windows.
    gaps = [] if unsettled else values_in_gaps(draft, random)
    for value in gaps[:: len(gaps) // _VALUES_IN_GAPS + 1]:
        if not (unsettled or known_at(draft, value).polygons):
            examine(*next(_histories(draft, value, random)))

    for z, remark in lost[:1]:
        remarks = draft.warnings if remark.is_warning else draft.notes
        where = assignments(system.parameters_at(z))
        remarks.append(f"At {where}, the solution from the model's start {remark.text}")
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
