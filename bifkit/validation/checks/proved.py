"""Proofs of verdicts on cycles, and on equilibria all over an interval."""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bifkit.errors import BifkitError
from bifkit.formulas.exact.balls import NotProved
from bifkit.model.model import Model
from bifkit.model.values import exact_fraction
from bifkit.results.cycle import Cycle
from bifkit.validation.certificate import Certificate
from bifkit.validation.claims.cache import Cycles, ResultCache
from bifkit.validation.claims.claim import Claim
from bifkit.validation.claims.domains import bounded_states
from bifkit.validation.claims.printed import Grade, Span
from bifkit.validation.claims.verdicts import CONFIRMED
from bifkit.validation.cycle_certificate import certified_cycle
from bifkit.validation.diagram_certificate import stretches_of
from bifkit.validation.proofs.diagrams.stretches import Run, Stretches
from bifkit.validation.proofs.diagrams.theorem import gaps_in
from bifkit.validation.proofs.effort import Effort
from bifkit.validation.proofs.signs import Signs, signs_on_orbit, signs_on_run

# For each proof. It comes to some seconds.
_EFFORT = 0.2
# The diagram reaches this share of the interval past each end, as a bifurcation may lie on one.
_PAST = 0.02


@np.errstate(all="ignore")
def proved_cycle(claim: Claim, cycle: Cycle) -> tuple[Certificate, bool]:
    """At the claim's exact parameters; and whether it is proved to fit the selection."""
    certificate, orbit = certified_cycle(replace(cycle, model=claim.model), Effort(_EFFORT))
    if orbit is None:
        return certificate, False
    system, selection, signs = orbit.ring.steps.system, claim.selection, signs_on_orbit(orbit)
    turns = dict(zip(system.names, orbit.ring.turns.sum(axis=0), strict=True))
    is_wound = all(turns[name] == count for name, count in selection.winding)
    fits = selection.decide_from(signs, certificate.unstable, len(system.states))
    return certificate, bool(fits and is_wound and _keeps_signs(claim.model, signs))


def _keeps_signs(model: Model, signs: Signs) -> bool:
    """Those that the domain asks for. Its other bounds only limit the search."""
    return all(signs[k] in (0, 1) for k, (low, _) in bounded_states(model).items() if low >= 0)


class _End(NamedTuple):
    """Of a run: where the parameter lies, and the label of the point there, if any."""

    span: Span
    label: str | None


@np.errstate(all="ignore")
def is_proved_throughout(claim: Claim, cache: ResultCache) -> bool:
    """That an equilibrium fits all over the interval; or none anywhere in it and in the domain."""
    ((name, (low, high)),), exists = claim.ranges.items(), claim.counts[0] > 0
    bounds = [
        claim.model.domain.get(k, (math.inf,))
        for k in claim.model.states
        if k not in claim.model.angles
    ]
    if not (exists or all(math.isfinite(bound) for ends in bounds for bound in ends)):
        return False
    reach = (min(_PAST * (high - low), abs(end) / 2) for end in (low, high))
    ranges = {name: (low - next(reach), high + next(reach))}
    with suppress(NotProved, BifkitError):
        diagram = cache.unreported.diagram(claim.model, ranges, Cycles.NONE)
        stretches, _ = stretches_of(diagram, Effort(_EFFORT))
        return _is_covered(claim, stretches) if exists else _is_empty(claim, stretches)
    return False


def _is_covered(claim: Claim, stretches: Stretches) -> bool:
    """By runs that overlap, or that meet in a point if stability does not matter."""
    fitting = [
        _ends(run, stretches) for run in stretches.runs if _fits(claim, run, stretches, True)
    ]
    reached = [last for first, last in fitting if _is_past(claim, first, 0)]
    is_plain = claim.selection.stable is None and claim.selection.shape is None
    for _ in fitting:
        reached += [
            last
            for first, last in fitting
            if last not in reached
            and any(
                first.span[1] < end.span[0] or (is_plain and _is_one_point(first, end, stretches))
                for end in reached
            )
        ]
    return any(_is_past(claim, last, 1) for last in reached)


def _is_one_point(one: _End, other: _End, stretches: Stretches) -> bool:
    """A state may vanish at a branch point that is positive on both sides."""
    return (
        one.label is not None
        and one.label == other.label
        and stretches.diagram[one.label].kind != "BP"
    )


def _is_empty(claim: Claim, stretches: Stretches) -> bool:
    ((low, high),) = claim.ranges.values()
    for run in stretches.runs:
        first, last = _ends(run, stretches)
        is_outside = _is_past(claim, last, 0) or _is_past(claim, first, 1)
        if not is_outside and _fits(claim, run, stretches, False) is not False:
            return False
    return all(gap.box.high[-1] < low or high < gap.box.low[-1] for gap in gaps_in(stretches))


def _fits(claim: Claim, run: Run, stretches: Stretches, is_witness: bool) -> bool | None:
    signs, dimension = signs_on_run(run, stretches.region), len(stretches.region.system.states)
    if is_witness and not _keeps_signs(claim.model, signs):
        return None
    return claim.selection.decide_from(signs, run.unstable, dimension)


def _ends(run: Run, stretches: Stretches) -> list[_End]:
    """The lower one first."""
    ends = []
    for index, anchor in enumerate(run.anchors):
        place = run.ends[index, -1]
        span = Fraction(float(place.low)), Fraction(float(place.high))
        if anchor and (exact := stretches.proofs[anchor.label].exact):
            span = (exact_fraction(exact[stretches.diagram.free[0]]),) * 2
        ends.append(_End(span, anchor.label if anchor else None))
    return sorted(ends, key=lambda end: end.span)


def _is_past(claim: Claim, end: _End, side: int) -> bool:
    """Whether it lies at or beyond that end of the interval, or is a point that rounds to it."""
    (bounds,) = claim.ranges.values()
    figure = next((f for f in claim.ends if float(f.value) == bounds[side]), None)
    if figure and end.label and figure.grade(end.span) == Grade(CONFIRMED, True):
        return True
    bound = figure.value if figure else Fraction(repr(bounds[side]))
    return end.span[0] >= bound if side else end.span[1] <= bound
