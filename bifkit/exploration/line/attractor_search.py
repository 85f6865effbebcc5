"""Integrating across the range, for the attractors to which no branch leads."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.fate import Fate
from bifkit.attractors.search import AttractorSearch
from bifkit.attractors.starts import Start, usual_starts
from bifkit.exploration.draft import DraftDiagram
from bifkit.exploration.line.budget import STABLE_LEFT
from bifkit.exploration.line.known_solutions import (
    equilibria_at,
    known_at,
    values_in_gaps,
    values_to_try,
)
from bifkit.sampling import fixed_random

_GAP_ROUNDS = 2


def search_for_attractors(
    draft: DraftDiagram, faces: Array, take: Callable[[Fate], object], *, in_gaps: bool
) -> None:
    """With `in_gaps`, it looks again and more closely where nothing stable is known."""
    system, random = draft.system, fixed_random()
    search = AttractorSearch(system, faces, draft.options.tolerance, partial(known_at, draft))

    def starts_at(value: float) -> list[Start]:
        return list(usual_starts(system, value, equilibria_at(draft, value), random))

    def finds_more(starts: list[Start]) -> bool:
        known = list(draft.branches)
        for fate in search.finds(starts):
            take(fate)
            if draft.has_warned(STABLE_LEFT):
                return False
        return draft.branches != known

    finds_more([start for value in values_to_try(draft) for start in starts_at(value)])
    if not in_gaps or draft.has_warned(STABLE_LEFT):
        return
    for _ in range(_GAP_ROUNDS):
        choices = map(starts_at, values_in_gaps(draft, random))
        if not finds_more([_one_of(starts, random) for starts in choices if starts]):
            return
    draft.warnings.append(STABLE_LEFT)


def _one_of(starts: list[Start], random: np.random.Generator) -> Start:
    """Off every face, if there is such a start."""
    inside = [start for start in starts if start.z[:-1].all()] or starts
    return inside[random.integers(len(inside))]
