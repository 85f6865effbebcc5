"""From the tubes round a diagram's stretches to what is proved of each, and what is left open."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.formulas.exact.balls import NotProved
from bifkit.model.values import exact_number
from bifkit.results.branch import Branch, Stretch
from bifkit.results.diagram import Diagram
from bifkit.results.internals import junctions_of
from bifkit.results.point import SpecialPoint
from bifkit.validation.proofs.diagrams.boxes import clusters
from bifkit.validation.proofs.diagrams.critical import CriticalFunctions
from bifkit.validation.proofs.diagrams.crossings import HALVES, Crossing, Half, crossing_at
from bifkit.validation.proofs.diagrams.curves import Curves
from bifkit.validation.proofs.diagrams.region import Region
from bifkit.validation.proofs.diagrams.tubes import NEAR, Anchor, Chain, Settled, Tubes
from bifkit.validation.proofs.effort import OUT_OF_EFFORT, Effort
from bifkit.validation.proofs.intervals.arithmetic import Intervals
from bifkit.validation.proofs.points import Proof

# So many links of a run are tried for its count.
_WITNESSES = 4


class Gap(NamedTuple):
    """A box of which nothing is proved. A `fault` is proved to be one of the diagram's."""

    box: Intervals
    reason: str
    fault: bool = False
    equilibrium: Intervals | None = None


class Run(NamedTuple):
    """Consecutive links of one stretch, whose equilibria all have so many unstable eigenvalues.

    The parameter is monotone along it. `ends` has the two outermost equilibria, each with its
    anchor and its half of a crossing if it has one, and `hulls` has a row for each link.
    """

    unstable: int
    ends: Intervals
    anchors: tuple[Anchor | None, Anchor | None]
    halves: tuple[Half | None, Half | None]
    hulls: Intervals
    boxes: Intervals


@dataclass
class Stretches:
    """After `prove`, all equilibria in the `known` boxes lie on the `runs` or in the `gaps`."""

    diagram: Diagram
    region: Region
    # By label, for each listed point that is proved to exist.
    proofs: Mapping[str, Proof]
    effort: Effort
    runs: list[Run] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    known: list[Intervals] = field(default_factory=list)

    def __post_init__(self) -> None:
        system = self.region.system
        self.curves = Curves(system.rates, system.unknowns, self.effort)
        self._tubes = Tubes(self.region, self.curves, CriticalFunctions(system, self.effort))

    def prove(self) -> None:
        points = points_of_equilibria(self.diagram)
        anchors = {point.label: self._anchor(point) for point in points}
        listed = [
            (b, s) for b in self.diagram.branches if b.kind == "equilibrium" for s in b.stretches
        ]
        settled = self._tubes.round([self._chain(*pair, anchors) for pair in listed])
        self.known.append(settled.box[settled.box.are_bounded])
        for members in _runs_in(settled):
            self._count(settled, members, *listed[settled.links.chain[members[0]]])
        self._report_failures(settled, [branch for branch, _ in listed])
        for anchor in anchors.values():
            if anchor.crossing:
                self.known.append(anchor.crossing.box[None])
                self._account_for_halves(anchor.label, anchor.crossing)

    def _place(self, point: SpecialPoint) -> Intervals:
        values = {**point.state, **point.parameters}
        guess = np.array([values[name] for name in self.region.system.names])
        return Intervals.around(guess, NEAR * self.region.sizes)

    def _anchor(self, point: SpecialPoint) -> Anchor:
        proof, place = self.proofs.get(point.label), self._place(point)
        try:
            if proof is None or proof.system.names != self.region.system.names:
                raise NotProved("is not proved")
            crossing = None
            if point.kind == "BP":
                crossing = crossing_at(proof, self.curves, self._tubes.critical, self.region.sizes)
            return Anchor(point.label, point.kind, Intervals.from_balls(proof.point), crossing)
        except NotProved as failure:
            self.gaps.append(Gap(place, f"{point.label} {failure}"))
            return Anchor(point.label, point.kind, place.only_where(False))

    def _chain(self, branch: Branch, stretch: Stretch, anchors: Mapping[str, Anchor]) -> Chain:
        start, end = junctions_of(stretch)
        columns = [branch[name][start : end + 1] for name in self.region.system.names]
        for index in self.region.system.periods:
            columns[index] = np.unwrap(columns[index], period=self.region.periods.middle[index])
        first, last = map(anchors.get, stretch.between)
        return Chain(np.array(columns).T, (first, last))

    def _count(self, settled: Settled, members: Array, branch: Branch, stretch: Stretch) -> None:
        """One equilibrium speaks for a whole run. The longest links have the clearest."""
        links, hulls = settled.links.only(members), settled.hull[members]
        lengths = np.abs(links.chords / self.region.sizes).max(axis=1)
        longest = links.only(np.argsort(-lengths, kind="stable")[:_WITNESSES])
        witnesses = longest.ends[longest.anchors < 0]
        tried = (self._tubes.critical.unstable_at(witnesses[k]) for k in range(len(witnesses)))
        unstable = next((count for count in tried if count is not None), None)
        if unstable is None:
            self.gaps.append(
                Gap(hulls.span(), f"the eigenvalues on {branch.label} are not counted")
            )
        elif (unstable, unstable == 0) != (stretch.unstable, stretch.stable):
            reason = f"{branch.label} has {unstable} unstable directions, not {stretch.unstable}"
            self.gaps.append(Gap(hulls.span(), reason, fault=True))
        else:
            outermost = [0, -1], [0, 1]
            first, last = links.anchors[outermost].tolist()
            anchor, half = dict(enumerate(self._tubes.anchors)).get, self._tubes.halves.get
            at_ends = (anchor(first), anchor(last)), (half(first), half(last))
            boxes = settled.box[members]
            self.runs.append(Run(unstable, links.ends[outermost], *at_ends, hulls, boxes))

    def _report_failures(self, settled: Settled, branches: list[Branch]) -> None:
        listed = [gap.box for gap in self.gaps]
        for index in np.unique(settled.links.chain[~settled.is_clear]):
            failed = np.flatnonzero(~settled.is_clear & (settled.links.chain == index))
            for members in clusters(settled.hull[failed], self.region.sizes):
                label = branches[index].label
                self.gaps.append(self._failure(settled, failed[members], label, listed))

    def _failure(self, settled: Settled, rows: Array, label: str, listed: list[Intervals]) -> Gap:
        box, chords = settled.hull[rows].span(), Intervals.of(settled.links.guesses[rows]).span(1)
        if not self.curves.linearised(chords).is_smooth.all():
            return Gap(box, f"{label} meets a kink, a pole or a 0/0")
        if settled.is_unfinished[rows].any():
            return Gap(box, OUT_OF_EFFORT)
        if not settled.box[rows].is_finite.all():
            return Gap(box, f"{label} cannot be isolated, as where an eigenvalue is 0")
        is_alone = all(box.is_apart_from(other).any() for other in listed)
        if is_alone and self._changes(settled, rows):
            return Gap(box, f"stability changes on {label} where no point is listed", fault=True)
        return Gap(box, f"an eigenvalue on {label} may be critical")

    def _changes(self, settled: Settled, rows: Array) -> bool:
        """Whether the count differs across a series of these links."""
        for series in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
            ends = settled.links.ends[series[[0, -1]], [0, 1]]
            counts = {self._tubes.critical.unstable_at(ends[end]) for end in (0, 1)}
            if len(counts - {None}) > 1:
                return True
        return False

    def _account_for_halves(self, label: str, crossing: Crossing) -> None:
        """Each must be listed, or leave the region right at the point."""
        anchors = self._tubes.anchors
        listed = {
            half for index, half in self._tubes.halves.items() if anchors[index].label == label
        }
        if not all(half in listed or self._leaves(crossing, half) for half in HALVES):
            self.gaps.append(Gap(crossing.box, f"a branch from {label} is not listed"))

    def _leaves(self, crossing: Crossing, half: Half) -> bool:
        *_, name = bounds = self.region.bounds
        levels = {k: [exact_number(end, k) for end in ends] for k, ends in bounds.items()}
        outward = crossing.parameter_side(half)
        if crossing.proof.exact.get(name) == levels[name][outward > 0]:
            return True
        system = crossing.face.system
        angles = [system.names[index] for index in system.periods]
        return any(
            crossing.state_side(half, state, level) == side
            for key, state in system.lifted.items()
            if key not in angles
            for level, side in zip(levels[key], (-1, 1), strict=True)
        )


def points_of_equilibria(diagram: Diagram) -> list[SpecialPoint]:
    return [point for point in diagram.points if point.solution.kind == "equilibrium"]


def _runs_in(settled: Settled) -> list[Array]:
    rows, links = np.flatnonzero(settled.is_clear), settled.links
    follows = links.order[rows[1:], 0] == links.order[rows[:-1], 1]
    return np.split(rows, np.flatnonzero(~follows) + 1) if len(rows) else []
