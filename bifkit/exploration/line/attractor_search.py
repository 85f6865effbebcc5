"""Integrating across the range, for the attractors to which no branch leads."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.fate import Fate
from bifkit.attractors.observer import Observer
from bifkit.attractors.search import AttractorSearch
from bifkit.attractors.starts import Start, anywhere, usual_starts
from bifkit.exploration.draft import DraftDiagram
from bifkit.exploration.line.bands import BandSearch
from bifkit.exploration.line.budget import STABLE_LEFT
from bifkit.exploration.line.known_solutions import (
    equilibria_at,
    known_at,
    values_across,
    values_in_gaps,
    values_to_try,
)
from bifkit.sampling import fixed_random

_GAP_ROUNDS = 3
# Within this share of the range of something irregular, following that does the searching.
_BESIDE = 0.015


def search_for_attractors(
    draft: DraftDiagram, observer: Observer, take: Callable[[Fate], object], *, deeply: bool
) -> None:
    """`deeply`, it also looks at many more values, and follows chaos and tori."""
    system, random = draft.system, fixed_random()
    search = AttractorSearch(
        observer,
        draft.options.tolerance,
        partial(known_at, draft),
        partial(_is_beside, draft.irregular),
    )

    def starts_at(value: float) -> list[Start]:
        return list(usual_starts(system, value, equilibria_at(draft, value), random))

    def finds_more(starts: Iterable[Start], *, holds_back: bool = False) -> bool:
        """If it `holds_back`, cycles are taken only where they prove to be no windows in chaos."""
        known, held = list(draft.branches), []
        for fate in search.finds(starts):
            if fate.irregular is not None:
                draft.irregular.append(fate.irregular.plain_z)
            elif holds_back and fate.cycle is not None:
                held.append(fate)
            elif not draft.has_warned(STABLE_LEFT):
                take(fate)
        for fate in () if draft.irregular else held:
            take(fate)
        return draft.branches != known

    def unless_irregular(values: Iterable[float]) -> Iterable[float]:
        return (value for value in values if not _is_beside(draft.irregular, value))

    finds_more(start for value in values_to_try(draft) for start in starts_at(value))
    if not deeply:
        return
    holds_back = not draft.options.follows_windows
    finds_more(anywhere(system, values_across(draft, random), random), holds_back=holds_back)
    for _ in range(_GAP_ROUNDS):
        choices = map(starts_at, unless_irregular(values_in_gaps(draft, random)))
        if not finds_more((_one_of(s, random) for s in choices if s), holds_back=holds_back):
            break
    else:
        draft.warnings += [STABLE_LEFT] * (not draft.irregular)
    if draft.irregular:
        BandSearch(draft, observer, search, take).run()


def _is_beside(seen: list[Array], value: float) -> bool:
    return any(abs(z[-1] - value) < _BESIDE for z in seen)


def _one_of(starts: list[Start], random: np.random.Generator) -> Start:
    """Off every face, if there is such a start."""
    inside = [start for start in starts if start.z[:-1].all()] or starts
    return inside[random.integers(len(inside))]
