"""The intervals of the parameter, each with what is stable in it."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from bifkit.results.branch import Branch
from bifkit.results.point import SpecialPoint
from bifkit.rounding import DERIVED_ZERO
from bifkit.text import number


@dataclass(frozen=True, repr=False)
class Regime:
    """Between `low` and `high`, the labels of the branches of stable `equilibria` and `cycles`.

    A label appears once for each stable solution, so twice where an S-shaped branch is bistable.
    """

    low: float
    high: float
    equilibria: tuple[str, ...]
    cycles: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as the command line prints it with --json."""
        return {**vars(self), "equilibria": list(self.equilibria), "cycles": list(self.cycles)}

    def __repr__(self) -> str:
        return f"<{number(self.low)} to {number(self.high)}: {stable_in(self)}>"


def counted(regime: Regime, key: Callable[[str], str] = str) -> list[list[tuple[str, str]]]:
    """For equilibria and for cycles: each key of a label, with words such as "2 cycles"."""
    kinds = (regime.equilibria, "equilibrium", "equilibria"), (regime.cycles, "cycle", "cycles")
    return [
        [(k, one if n == 1 else f"{n} {many}") for k, n in Counter(map(key, labels)).items()]
        for labels, one, many in kinds
    ]


def stable_in(regime: Regime) -> str:
    parts = [f"{words} on {label}" for kind in counted(regime) for label, words in kind]
    return ", ".join(parts) or "none found"


def regimes_of(
    branches: Sequence[Branch], points: Sequence[SpecialPoint], name: str, low: float, high: float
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
    regimes = []
    for first, last in pairwise([*cuts, high]):
        stable = [branch for start, stop, branch in covers if start < (first + last) / 2 < stop]
        labels = [tuple(b.label for b in stable if b.kind == k) for k in ("equilibrium", "cycle")]
        regimes.append(Regime(first, last, *labels))
    return tuple(regimes)
