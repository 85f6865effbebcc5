"""Chains of boxes round the listed stretches, each with one arc on which stability cannot change.

A link joins two equilibria that are proved to exist, and its box holds both. So the arcs of a chain
are one curve. A link that fails is halved.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.validation.proofs.diagrams.arcs import enclosed_arcs, enclosed_points
from bifkit.validation.proofs.diagrams.critical import COLUMNS, CriticalFunctions
from bifkit.validation.proofs.diagrams.crossings import Crossing, Half
from bifkit.validation.proofs.diagrams.curves import Curves
from bifkit.validation.proofs.diagrams.region import Region
from bifkit.validation.proofs.intervals.arithmetic import Intervals, joined, stacked, where

# As shares of the sizes: how far a listed equilibrium may lie from the true one; how far a chain
# runs on past the end of a branch; the shortest link; and how far a box reaches past its link.
NEAR, _PAST_END, _SHORTEST, _OVERLAP = 1e-6, 2.0**-25, 2.0**-36, 2.0**-42
# A box is wider than its link by this share of it, which makes it quick to clear what is round it.
_GIRTH = 0.2
# The least margin round a link that has failed, so that no work is wasted right beside it.
_GIVEN_UP = 2.0**-14
_BATCH, _SHARE_OF_EFFORT = 2048, 0.6
# For an effort of 1. They take some 100 MB.
_MOST_LINKS = 100_000


class Anchor(NamedTuple):
    """A listed point at the end of a stretch. `place` has no bounds if it is not proved."""

    label: str
    kind: str
    place: Intervals
    crossing: Crossing | None = None


class Chain(NamedTuple):
    """The listed equilibria of a stretch, as rows, and what is at its two ends."""

    nodes: Array
    anchors: tuple[Anchor | None, Anchor | None]


class Links(NamedTuple):
    """Row by row. `guesses`, `ends` and `anchors` have both ends, and `order` sorts a chain."""

    chain: Array
    order: Array
    guesses: Array
    ends: Intervals
    # Indices into the list of anchors, or -1.
    anchors: Array

    def __len__(self) -> int:
        return len(self.chain)

    @property
    def chords(self) -> Array:
        return np.asarray(self.guesses[:, 1] - self.guesses[:, 0])

    def only(self, key: Array | slice) -> "Links":
        return Links(
            self.chain[key], self.order[key], self.guesses[key], self.ends[key], self.anchors[key]
        )


def _all_of(parts: Sequence[Links]) -> Links:
    chain, order, guesses, ends, anchors = zip(*parts, strict=True)
    every = np.concatenate
    return Links(every(chain), every(order), every(guesses), joined(ends), every(anchors))


class Settled(NamedTuple):
    """Links that are done with. Only a proved one has a `box`, and its arc lies in `hull`.

    On one that `is_clear`, no eigenvalue is critical but at its anchor.
    """

    links: Links
    box: Intervals
    hull: Intervals
    is_clear: Array
    is_unfinished: Array


@dataclass
class Tubes:
    region: Region
    curves: Curves
    critical: CriticalFunctions
    anchors: list[Anchor] = field(default_factory=list)
    # For each anchor at a branch point, the half by which its chain leaves.
    halves: dict[int, Half] = field(default_factory=dict)
    # Boxes round the anchors that are not proved.
    _hopeless: list[Intervals] = field(default_factory=list)

    def round(self, chains: Sequence[Chain]) -> Settled:
        """In order along each chain."""
        waiting, effort = self._first_links(chains), self.curves.effort
        done = [self._settled(waiting.only(slice(0)))[0]]
        count, most = len(waiting), _MOST_LINKS * math.sqrt(effort.allowed)
        while len(waiting) and count < most and effort.lasts(_SHARE_OF_EFFORT):
            settled, halves = self._settled(waiting.only(slice(_BATCH)))
            done.append(settled)
            count += len(halves) // 2
            waiting = _all_of([waiting.only(slice(_BATCH, None)), halves])
            effort.report(len(settled.links), len(waiting))
        hulls, none = self._neighbourhoods(waiting), np.zeros(len(waiting), bool)
        done.append(Settled(waiting, hulls.only_where(none), hulls, none, ~none))
        links, boxes, all_hulls, *flags = zip(*done, strict=True)
        every = _all_of(links)
        order = np.lexsort((every.order[:, 0], every.chain))
        sorted_flags = (np.concatenate(flag)[order] for flag in flags)
        return Settled(
            every.only(order), joined(boxes)[order], joined(all_hulls)[order], *sorted_flags
        )

    def _first_links(self, chains: Sequence[Chain]) -> Links:
        sizes = self.region.sizes
        rows = [self._junctions(chain) for chain in chains]
        guesses = np.concatenate([np.empty((0, len(sizes))), *rows])
        chords = np.concatenate([guesses[:0], *(np.gradient(nodes, axis=0) for nodes in rows)])
        places = enclosed_points(self.curves, guesses, _longest(chords, sizes), sizes)
        room = NEAR * np.maximum(sizes, np.abs(guesses))
        places = places.only_where(((places - guesses).size < room).all(axis=1))
        chain_of = np.repeat(np.arange(len(chains)), list(map(len, rows)))
        anchor_of = np.full(len(guesses), -1)
        for index, chain in enumerate(chains):
            for node, anchor in zip(
                np.flatnonzero(chain_of == index)[[0, -1]], chain.anchors, strict=True
            ):
                if anchor is not None:
                    place = self.region.turned(anchor.place, guesses[node])
                    places.low[node], places.high[node] = place.low, place.high
                    anchor_of[node] = len(self.anchors)
                    self.anchors.append(anchor)
                    if not place.is_finite.all():
                        self._hopeless.append(Intervals.around(guesses[node], _GIVEN_UP * sizes))
        pairs = np.flatnonzero(chain_of[1:] == chain_of[:-1])[:, None] + np.arange(2)
        order = pairs.astype(float)
        return Links(chain_of[pairs[:, 0]], order, guesses[pairs], places[pairs], anchor_of[pairs])

    def _junctions(self, chain: Chain) -> Array:
        """The nodes, without those that crowd round an anchor.

        A branch ends on a bound only to rounding, so an open end is moved a little further.
        """
        nodes, sizes = chain.nodes.copy(), self.region.sizes
        is_kept = np.ones(len(nodes), bool)
        for anchor, step in zip(chain.anchors, (1, -1), strict=True):
            inward = nodes[::step]
            if anchor is not None:
                reach = anchor.crossing.box.radius if anchor.crossing else 4 * _SHORTEST * sizes
                is_near = (np.abs(inward - inward[0]) < reach).all(axis=1)
                is_kept[::step] &= ~np.logical_and.accumulate(is_near)
            elif (outward := inward[0] - inward[1]).any():
                inward[0] += _PAST_END * outward / np.abs(outward / sizes).max()
        is_kept[[0, -1]] = True
        return nodes[is_kept]

    def _neighbourhoods(self, links: Links) -> Intervals:
        """Wide enough to hold the curve, though nothing rests on that."""
        sizes, chords = self.region.sizes, links.chords
        margin = _GIRTH * np.abs(chords / sizes).max(axis=1, keepdims=True) + _GIVEN_UP
        return Intervals.of(links.guesses).span(1) + Intervals.around(0.0, margin * sizes)

    def _settled(self, links: Links) -> tuple[Settled, Links]:
        """Those that pass or are given up, and the halves of the others."""
        links = links.only(self.region.meets(self._neighbourhoods(links)))
        sizes, rows = self.region.sizes, np.arange(len(links))
        chords, guesses = links.chords, links.guesses.mean(axis=1)
        running, lengths = _longest(chords, sizes), np.abs(chords / sizes).max(axis=1)
        middles = enclosed_points(self.curves, guesses, running, sizes)
        # One that has strayed belongs to another curve.
        is_near = (middles - guesses).size < (lengths[:, None] + NEAR) * sizes
        middles = middles.only_where(is_near.all(axis=1))

        reach = links.ends.span(1) + Intervals.around(0.0, _OVERLAP * sizes)
        spans, girth = reach[rows, running], _GIRTH * np.abs(chords) + _OVERLAP * sizes
        box, hull, tangent = enclosed_arcs(self.curves, middles.middle, running, spans, girth)
        is_proved = np.asarray((box.holds(links.ends.span(1)) & box.holds(middles)).all(axis=1))
        runs = spans - middles[rows, running]
        are_clear, are_monotone = self.critical.along(hull, tangent, middles, runs)
        are_clear |= are_monotone & self._vanishing_at_anchors(links)
        # A chain needs an equilibrium between its anchors, at which to count the eigenvalues.
        is_clear = is_proved & are_clear.all(axis=1) & (links.anchors < 0).any(axis=1)
        hull = where(is_proved[:, None], hull, self._neighbourhoods(links))
        is_clear |= self._end_in_crossings(links, hull)

        is_found = middles.are_bounded
        is_done = is_clear | self._are_hopeless(links, middles, is_proved) | ~(lengths > _SHORTEST)
        box = box.only_where(is_proved)
        flags = is_clear[is_done], np.zeros(is_done.sum(), bool)
        guesses = np.where(is_found[:, None], middles.middle, guesses)
        return (
            Settled(links.only(is_done), box[is_done], hull[is_done], *flags),
            _halved(links.only(~is_done), guesses[~is_done], middles[~is_done]),
        )

    def _are_hopeless(self, links: Links, middles: Intervals, is_proved: Array) -> Array:
        """Critical or singular all along, as at a centre; or beside a point that is not proved."""
        places = joined([links.ends, middles[:, None]], 1).reshape(-1, self.curves.size)
        is_regular = self.critical.are_clear_on(places).all(axis=1).reshape(-1, 3).any(axis=1)
        are_hopeless = (
            ~is_regular & (links.anchors < 0).all(axis=1) & (is_proved | ~middles.are_bounded)
        )
        for zone in self._hopeless:
            are_hopeless |= zone.holds(Intervals.of(links.guesses)).all(axis=(1, 2))
        return np.asarray(are_hopeless)

    def _vanishing_at_anchors(self, links: Links) -> Array:
        columns = [-1 if a.kind == "BP" else COLUMNS.get(a.kind, -1) for a in self.anchors]
        at_ends = np.array([*columns, -1])[links.anchors]
        return np.asarray(
            (at_ends[:, :, None] == np.arange(len(set(COLUMNS.values())))).any(axis=1)
        )

    def _end_in_crossings(self, links: Links, hulls: Intervals) -> Array:
        """Whether each link lies on a half of a crossing. If so, it gets that one's hull."""
        are_within = np.zeros(len(links), bool)
        for row, end in np.argwhere((links.anchors >= 0) & (links.anchors[:, ::-1] < 0)):
            index, other = links.anchors[row, end], links.ends[row, 1 - end]
            crossing = self.anchors[index].crossing
            if crossing and (
                half := crossing.half_of(self.region.turned(other, crossing.point.middle))
            ):
                hull = self.region.turned(crossing.hull, other.middle)
                self.halves[index], are_within[row] = half, True
                hulls.low[row], hulls.high[row] = hull.low, hull.high
        return are_within


def _longest(chords: Array, sizes: Array) -> Array:
    return np.asarray(np.abs(chords / sizes).argmax(axis=1))


def _halved(links: Links, guesses: Array, middles: Intervals) -> Links:
    def half(end: int) -> Links:
        def with_middle(both: Array, middle: Array) -> Array:
            return np.stack([both[:, end], middle][:: 1 - 2 * end], 1)

        return Links(
            links.chain,
            with_middle(links.order, links.order.mean(axis=1)),
            with_middle(links.guesses, guesses),
            stacked([links.ends[:, end], middles][:: 1 - 2 * end], 1),
            with_middle(links.anchors, np.full(len(links), -1)),
        )

    return _all_of([half(0), half(1)])
