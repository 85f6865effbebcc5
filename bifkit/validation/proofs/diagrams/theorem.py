"""The whole proof of a diagram: tubes round what is listed, and no equilibrium outside them."""

import numpy as np

from bifkit.formulas.exact.balls import NotProved
from bifkit.results.diagram import Diagram
from bifkit.validation.proofs.diagrams.boxes import BoxTree, clusters
from bifkit.validation.proofs.diagrams.exclusion import Exclusion
from bifkit.validation.proofs.diagrams.region import Region
from bifkit.validation.proofs.diagrams.stretches import Gap, Stretches, points_of_equilibria
from bifkit.validation.proofs.diagrams.tubes import NEAR
from bifkit.validation.proofs.effort import OUT_OF_EFFORT
from bifkit.validation.proofs.exact import exact_equations, whole_system
from bifkit.validation.proofs.intervals.arithmetic import joined

# The characteristic polynomial is written out, and the boxes multiply with each state.
MOST_STATES = 6
# An open bound moves this share of the width beyond a listed point that lies outside it.
_BEYOND = 0.1
_UNDECIDED = "the equations are singular or not smooth"


def region_of(diagram: Diagram) -> Region:
    """The diagram's domain and range. Where the domain is open, it grows to hold every point."""
    model, (name, *others) = diagram.model, diagram.free
    if others:
        raise NotProved("Diagrams in one parameter can be proved, but not planes.")
    exact_equations(model)
    system = whole_system(model, {name: diagram.ranges[name][0]})
    if len(system.states) > MOST_STATES:
        raise NotProved(f"Proofs of diagrams are limited to {MOST_STATES} independent states.")
    if system.is_map and system.periods:
        raise NotProved("Proofs of diagrams do not cover a map with angles.")
    bounds = dict(diagram.domain)
    for state, (low, high) in diagram.domain.items():
        values = [point.state[state] for point in points_of_equilibria(diagram)]
        least, most = model.domain.get(state, (-np.inf, np.inf))
        margin, room = _BEYOND * (high - low), NEAR * (high - low)
        if state not in model.angles:
            lows = (max(x - margin, least) for x in values if x < low - room)
            highs = (min(x + margin, most) for x in values if x > high + room)
            bounds[state] = min([low, *lows]), max([high, *highs])
    return Region(system, {**bounds, name: diagram.ranges[name]})


def gaps_in(stretches: Stretches) -> list[Gap]:
    """Those of the stretches, and those that clearing the rest of the region leaves."""
    region, none = stretches.region, stretches.region.box[None][:0]
    gaps = [
        gap._replace(box=copies[index])
        for gap in stretches.gaps
        for copies in [region.in_each_turn(gap.box[None])]
        for index in np.flatnonzero(region.meets(copies))
    ]
    known = region.in_each_turn(joined([none, *stretches.known]), inward=True)
    given_up = [gap.box[None] for gap in gaps]
    rest = Exclusion(region, stretches.curves, BoxTree(joined([known, *given_up])))
    rest.run()
    holding, found = joined([none, *rest.holding]), joined([none, *rest.found])
    for members in clusters(holding, region.sizes):
        example = found[members[len(members) // 2]]
        gaps.append(Gap(holding[members].span(), "the diagram lacks an equilibrium", True, example))
    for boxes, reason in (rest.undecided, _UNDECIDED), (rest.unfinished, OUT_OF_EFFORT):
        left = joined([none, *boxes])
        gaps += (Gap(left[members].span(), reason) for members in clusters(left, region.sizes))
    faults, doubts = ([gap for gap in gaps if gap.fault == fault] for fault in (True, False))
    return [*faults, *_merged(doubts, region)]


def _merged(gaps: list[Gap], region: Region) -> list[Gap]:
    """Those that meet become one, with the reason of the first, which is the nearest to a cause."""
    boxes = joined([region.box[None][:0], *(gap.box[None] for gap in gaps)])
    groups = sorted(clusters(boxes, region.sizes), key=min)
    return [Gap(boxes[members].span(), gaps[members[0]].reason) for members in groups]
