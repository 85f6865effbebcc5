"""Integrating across the range, for the attractors to which no branch leads."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bifkit.arrays import Array, fixed_random
from bifkit.attractors.fate import Fate
from bifkit.attractors.starts import Start, usual_starts
from bifkit.attractors.trawl import Trawl
from bifkit.diagram.atlas import Atlas
from bifkit.diagram.holdings import equilibria_at, known_at, values_in_gaps, values_to_try
from bifkit.diagram.thrift import STABLE_LEFT

_GAP_ROUNDS = 2


def trawl(atlas: Atlas, faces: Array, take: Callable[[Fate], object], *, in_gaps: bool) -> None:
    """With `in_gaps`, it looks again and more closely where nothing stable is known."""
    system, random = atlas.system, fixed_random()
    search = Trawl(system, faces, atlas.options.tolerance, partial(known_at, atlas))

    def starts_at(value: float) -> list[Start]:
        return list(usual_starts(system, value, equilibria_at(atlas, value), random))

    def finds_more(starts: list[Start]) -> bool:
        known = list(atlas.curves)
        for fate in search.finds(starts):
            take(fate)
            if atlas.has_warned(STABLE_LEFT):
                return False
        return atlas.curves != known

    finds_more([start for value in values_to_try(atlas) for start in starts_at(value)])
    if not in_gaps or atlas.has_warned(STABLE_LEFT):
        return
    for _ in range(_GAP_ROUNDS):
        choices = map(starts_at, values_in_gaps(atlas, random))
        if not finds_more([_one_of(starts, random) for starts in choices if starts]):
            return
    atlas.warnings.append(STABLE_LEFT)


def _one_of(starts: list[Start], random: np.random.Generator) -> Start:
    """Off every face, if there is such a start."""
    inside = [start for start in starts if start.z[:-1].all()] or starts
    return inside[random.integers(len(inside))]
