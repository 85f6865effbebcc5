"""The intervals of the parameter, each with what is stable in it."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from bifkit.exploration.draft import UNFOLLOWED, Band
from bifkit.frozen import FrozenDict
from bifkit.results.branch import Branch, Stretch
from bifkit.results.point import SpecialPoint
from bifkit.results.species import presence, present_on, species_in
from bifkit.results.tables import Listing, Table
from bifkit.rounding import DERIVED_ZERO
from bifkit.text import number

# An edge within this share of the range is at a cut. Others get so many digits of the range.
_AT_CUT, _EDGE_DIGITS = 1e-4, 3


@dataclass(frozen=True, repr=False)
class Regime:
    """An interval of the parameter, with what is stable in it.

    Attributes
    ----------
    low, high : float
        Its ends.
    equilibria, cycles : tuple of str
        The labels of the branches that are stable there. A label appears once for each stable
        solution, so twice where an S-shaped branch is bistable.
    present : mapping
        For each of those labels, the species that are not zero there.
    others : tuple of str
        "chaos" or "torus", where such an attractor was found too.
    approximate : tuple of bool
        For `low` and `high`, whether it was estimated by integration and is no bifurcation point. A
        table marks that with `~`.
    unfollowed_cycle : bool
        Whether solutions settle on a cycle that lies on no branch, as at the end of a cascade.

    Examples
    --------
    >>> import bifkit as bk
    >>> diagram = bk.bifurcation_diagram(bk.load_model("sir"), {"beta": (0.05, 0.5)})
    >>> [(round(regime.low, 9), *regime.present.values()) for regime in diagram.regimes]
    [(0.05, ('S',)), (0.12, ('S', 'I'))]
    """

    low: float
    high: float
    equilibria: tuple[str, ...]
    cycles: tuple[str, ...]
    others: tuple[str, ...] = ()
    approximate: tuple[bool, bool] = (False, False)
    unfollowed_cycle: bool = False
    present: Mapping[str, tuple[str, ...]] = field(default_factory=FrozenDict, compare=False)
    _species: tuple[str, ...] = field(default=(), compare=False)

    def as_dict(self) -> dict[str, Any]:
        """Gives the regime as plain data.

        Returns
        -------
        dict
            The attributes by name.

        Examples
        --------
        >>> import bifkit as bk
        >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
        >>> diagram.regimes[-1].as_dict()["equilibria"]
        ['E1']
        """
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        present = {label: list(names) for label, names in self.present.items()}
        return {k: list(v) if isinstance(v, tuple) else v for k, v in public.items()} | {
            "present": present
        }

    def __repr__(self) -> str:
        return f"<{' to '.join(edges_of(self))}: {stable_in(self)}>"


class Regimes(Listing[Regime]):
    _IF_EMPTY = "A plane has no regimes. Draw its regions with plot(regions=True)."
    _free: str

    def _table(self) -> Table:
        return regime_table(self, self._free)


def regime_table(regimes: Sequence[Regime], free: str) -> Table:
    return [f"{free} from", "to", "stable"], [[*edges_of(r), stable_in(r)] for r in regimes]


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
    parts = [
        f"{words} on {label}" + presence(regime.present.get(label, ()), regime._species)
        for kind in counted(regime)
        for label, words in kind
    ]
    return ", ".join([*parts, *others_in(regime)]) or "none found"


class _Cover(NamedTuple):
    """A stable stretch, with the values of the parameter that it spans."""

    low: float
    high: float
    branch: Branch
    stretch: Stretch


def regimes_of(
    branches: Sequence[Branch],
    points: Sequence[SpecialPoint],
    name: str,
    low: float,
    high: float,
    bands: Sequence[Band] = (),
) -> tuple[Regime, ...]:
    exact = {point.label: point.parameters[name] for point in points}
    covers: list[_Cover] = []
    for branch in branches:
        for side, end in zip(("start", "end"), branch.ends, strict=True):
            exact[f"{branch.label}:{side}"] = end.parameters[name]
        for stretch in (stretch for stretch in branch.stretches if stretch.stable):
            computed = branch[name][[stretch._span.first, stretch._span.last]].tolist()
            ends = [exact.get(*pair) for pair in zip(stretch.between, computed, strict=True)]
            if max(ends) - min(ends) > DERIVED_ZERO * (high - low):
                covers.append(_Cover(min(ends), max(ends), branch, stretch))
    cuts = [low]
    for value in sorted(end for cover in covers for end in cover[:2]):
        if min(value - cuts[-1], high - value) > DERIVED_ZERO * (high - low):
            cuts.append(value)
    cuts.append(high)
    bands = [Band(kind, *(_placed(end, cuts) for end in ends)) for kind, *ends in bands]
    estimated = {end for band in bands for end in band[1:] if band.low < band.high} - set(cuts)
    regimes, species = [], species_in(branches)
    # Where none is ever absent, as in most chemistry, naming them would only be clutter.
    is_telling = any(present_on(b, species) != species for b in branches)
    for first, last in pairwise(sorted({*cuts, *estimated})):
        stable = [cover for cover in covers if cover.low < (first + last) / 2 < cover.high]
        equilibria, cycles = (
            tuple(cover.branch.label for cover in stable if cover.branch.kind == kind)
            for kind in ("equilibrium", "cycle")
        )
        kinds = [kind for kind, start, stop in bands if start < (first + last) / 2 < stop]
        regime = Regime(
            first,
            last,
            equilibria,
            cycles,
            others=tuple(kind for kind in kinds if kind != UNFOLLOWED),
            approximate=(first in estimated, last in estimated),
            unfollowed_cycle=UNFOLLOWED in kinds,
            present=FrozenDict(
                (c.branch.label, present_on(c.branch, species, c.stretch))
                for c in stable
                if species
            ),
            _species=species if is_telling else (),
        )
        regimes.append(regime)
    listing = Regimes(regimes)
    listing._free = name
    return listing


def _placed(edge: float, cuts: Sequence[float]) -> float:
    """The cut that a band's edge stands for, or else the edge in no more digits than it has."""
    nearest, width = min(cuts, key=lambda cut: abs(cut - edge)), cuts[-1] - cuts[0]
    rounded = round(edge, _EDGE_DIGITS - math.floor(math.log10(width)))
    return nearest if abs(nearest - edge) <= max(_AT_CUT * width, abs(rounded - edge)) else rounded
