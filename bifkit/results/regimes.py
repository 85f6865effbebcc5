"""The intervals of the parameter, each with what is stable in it."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from bifkit.exploration.draft import UNFOLLOWED, Band
from bifkit.results.branch import Branch
from bifkit.results.point import SpecialPoint
from bifkit.rounding import DERIVED_ZERO
from bifkit.text import number

# An edge within this share of the range is at a cut. Others get so many digits of the range.
_AT_CUT, _EDGE_DIGITS = 1e-4, 3


@dataclass(frozen=True, repr=False)
class Regime:
    """Between `low` and `high`, the labels of the branches of stable `equilibria` and `cycles`.

    A label appears once for each stable solution, so twice where an S-shaped branch is bistable.
    `others` has "chaos" or "torus" where such an attractor was found too. `approximate` says of
    `low` and of `high` whether it was estimated by integration, and is no bifurcation point.
    `unfollowed_cycle` says that trajectories there settle on a cycle that lies on no branch, as at
    the end of a cascade.
    """

    low: float
    high: float
    equilibria: tuple[str, ...]
    cycles: tuple[str, ...]
    others: tuple[str, ...] = ()
    approximate: tuple[bool, bool] = (False, False)
    unfollowed_cycle: bool = False

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as the command line prints it with --json."""
        return {k: list(v) if isinstance(v, tuple) else v for k, v in vars(self).items()}

    def __repr__(self) -> str:
        return f"<{' to '.join(edges_of(self))}: {stable_in(self)}>"


def edges_of(regime: Regime) -> list[str]:
    edges = zip((regime.low, regime.high), regime.approximate, strict=True)
    return ["~" * is_approximate + number(value) for value, is_approximate in edges]


def counted(regime: Regime, key: Callable[[str], str] = str) -> list[list[tuple[str, str]]]:
    """For equilibria and for cycles: each key of a label, with words such as "2 cycles"."""
    kinds = (regime.equilibria, "equilibrium", "equilibria"), (regime.cycles, "cycle", "cycles")
    return [
        [(k, one if n == 1 else f"{n} {many}") for k, n in Counter(map(key, labels)).items()]
        for labels, one, many in kinds
    ]


def others_in(regime: Regime) -> list[str]:
    return [*regime.others, *["a cycle that was not followed"] * regime.unfollowed_cycle]


def stable_in(regime: Regime) -> str:
    parts = [f"{words} on {label}" for kind in counted(regime) for label, words in kind]
    return ", ".join([*parts, *others_in(regime)]) or "none found"


def regimes_of(
    branches: Sequence[Branch],
    points: Sequence[SpecialPoint],
    name: str,
    low: float,
    high: float,
    bands: Sequence[Band] = (),
) -> tuple[Regime, ...]:
    exact = {point.label: point.parameters[name] for point in points}
    covers: list[tuple[float, float, Branch]] = []
    for branch in branches:
        for side, end in zip(("start", "end"), branch.ends, strict=True):
            exact[f"{branch.label}:{side}"] = end.parameters[name]
        for stretch in (stretch for stretch in branch.stretches if stretch.stable):
            computed = branch[name][[stretch._span.first, stretch._span.last]].tolist()
            ends = [exact.get(*pair) for pair in zip(stretch.between, computed, strict=True)]
            if max(ends) - min(ends) > DERIVED_ZERO * (high - low):
                covers.append((min(ends), max(ends), branch))
    cuts = [low]
    for value in sorted(end for cover in covers for end in cover[:2]):
        if min(value - cuts[-1], high - value) > DERIVED_ZERO * (high - low):
            cuts.append(value)
    cuts.append(high)
    bands = [Band(kind, *(_placed(end, cuts) for end in ends)) for kind, *ends in bands]
    estimated = {end for band in bands for end in band[1:] if band.low < band.high} - set(cuts)
    regimes = []
    for first, last in pairwise(sorted({*cuts, *estimated})):
        stable = [branch for start, stop, branch in covers if start < (first + last) / 2 < stop]
        labels = [tuple(b.label for b in stable if b.kind == k) for k in ("equilibrium", "cycle")]
        kinds = [kind for kind, start, stop in bands if start < (first + last) / 2 < stop]
        others, is_unfollowed = tuple(k for k in kinds if k != UNFOLLOWED), UNFOLLOWED in kinds
        approximate = first in estimated, last in estimated
        regimes.append(
            Regime(first, last, labels[0], labels[1], others, approximate, is_unfollowed)
        )
    return tuple(regimes)


def _placed(edge: float, cuts: Sequence[float]) -> float:
    """The cut that a band's edge stands for, or else the edge in no more digits than it has."""
    nearest, width = min(cuts, key=lambda cut: abs(cut - edge)), cuts[-1] - cuts[0]
    rounded = round(edge, _EDGE_DIGITS - math.floor(math.log10(width)))
    return nearest if abs(nearest - edge) <= max(_AT_CUT * width, abs(rounded - edge)) else rounded
