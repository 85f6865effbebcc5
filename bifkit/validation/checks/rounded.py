"""Figures that belong to a critical value which the paper has rounded.

At a rounded fold there may be no equilibrium at all, or two that differ in half their digits.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from bifkit.errors import BifkitError
from bifkit.results.diagram import Diagram
from bifkit.results.equilibrium import Equilibrium
from bifkit.results.point import SpecialPoint
from bifkit.text import assignments
from bifkit.validation.checks import equilibria, quantities
from bifkit.validation.checks.points import check_point
from bifkit.validation.claims.cache import Cycles, ResultCache
from bifkit.validation.claims.claim import Claim
from bifkit.validation.claims.domains import opened
from bifkit.validation.claims.examined import Examined
from bifkit.validation.claims.formula import needs_equilibrium
from bifkit.validation.claims.outcome import Judgement
from bifkit.validation.claims.printed import MANY_DIGITS, Grade, Printed, worst
from bifkit.validation.claims.turns import state_near
from bifkit.validation.claims.verdicts import CONFIRMED, REFUTED, UNDECIDED, is_better

# Each parameter costs a short diagram.
_MOST_PARAMETERS = 5
# The least half-width of that diagram, as a share of the value.
_LEAST_HALF_WIDTH = 0.01
# A critical value this close to the number given is that number, which was then judged already.
_EXACT = 1e-14
# Between these, any value can be read as a printed figure.
_SMALLEST, _LARGEST = 1e-200, 1e200


def with_rounding_allowed(claim: Claim, cache: ResultCache, judgement: Judgement) -> Judgement:
    """The judgement, or a better one if a bifurcation and its rounded value are taken as one."""
    if judgement.verdict == CONFIRMED:
        return judgement
    if claim.may_lie_on_equilibrium and claim.state:
        return _at_the_printed_value(claim, cache, judgement)
    is_constant = claim.quantity is not None and not needs_equilibrium(claim.quantity, claim.model)
    if claim.kind in ("equilibrium", "equilibria", "quantity") and not is_constant:
        return _at_the_critical_value(claim, cache, judgement)
    return judgement


def _at_the_printed_value(claim: Claim, cache: ResultCache, judgement: Judgement) -> Judgement:
    """The paper may have rounded the value first, and then solved for the state."""
    wide = replace(claim, model=opened(claim.model))
    point = check_point(replace(wide, state={}, details=_on_equilibria(claim)), cache.unreported)
    if not is_better(point.verdict, judgement.verdict):
        return judgement
    ((name, figure),) = claim.figures.items()
    found = cache.unreported.examined(wide.model.with_parameters({name: figure.text}), claim.digits)
    diagram = cache.unreported.diagram(wide.model, claim.ranges, Cycles.NONE)
    for guess in _beside(diagram, point, float(figure.value)) if found else ():
        nearest = min(found, key=lambda e: _distance(e.found, guess))
        verdict, _ = worst([*nearest.grades(claim.state).values(), Grade(point.verdict, False)])
        if is_better(verdict, judgement.verdict):
            state = assignments(nearest.found.state, claim.shown_digits)
            there = point.remarking(f"at the value as printed, {state}")
            return replace(there, verdict=verdict, proved=False, by_absence=False)
    return judgement


def _on_equilibria(claim: Claim) -> dict[str, Printed]:
    """The details, with what only the state said in a map: that a fixed point is meant."""
    return {**claim.details, **({"period": Printed.read("1", "period")} if claim.is_on_map else {})}


def _distance(found: Equilibrium, guess: Mapping[str, float]) -> float:
    return math.dist(state_near(found.model, found.state, guess).values(), guess.values())


def _beside(diagram: Diagram, point: Judgement, value: float) -> Iterator[dict[str, float]]:
    """Rough states at the value, on the stretches of equilibria that end in the point judged."""
    (name,) = diagram.free
    labels = {p.label for p in diagram.points if p.parameters[name] == point.values[name]}
    for branch in (branch for branch in diagram.branches if branch.kind == "equilibrium"):
        for stretch in (s for s in branch.stretches if labels & set(s.between)):
            order = np.argsort(along := stretch[name])
            if along.min() <= value <= along.max():
                yield {k: np.interp(value, along[order], stretch[k][order]) for k in point.state}


def _at_the_critical_value(claim: Claim, cache: ResultCache, judgement: Judgement) -> Judgement:
    for figure, point in _critical_points(claim, cache):
        assert isinstance(point.solution, Equilibrium)
        place = f"{figure.text} is the {point.kind} at {assignments(point.parameters)}, rounded"
        if not claim.selection.fits_states(point.solution):
            continue
        if claim.kind == "equilibria":
            if _may_change_count(claim, judgement, point):
                return judgement.undecided(f"{place}, and the count changes there")
            continue
        check = equilibria if claim.kind == "equilibrium" else quantities
        there = check.judged_at(claim, Examined(point.solution, claim.digits))
        there = replace(there, found=f"{place}: {there.found}", proved=False, certificate=None)
        if there.verdict == UNDECIDED and judgement.verdict == REFUTED:
            return there
        if is_better(there.verdict, judgement.verdict):
            return there if figure.digits >= MANY_DIGITS else there.undecided("that has few digits")
    return judgement


def _may_change_count(claim: Claim, judgement: Judgement, point: SpecialPoint) -> bool:
    """Two equilibria are one at a fold or a crossing, and three are one at a pitchfork."""
    merged = 2 if point.details.get("type") == "pitchfork" else 1
    changes = point.kind in ("LP", "BP") or claim.selection.stable is not None
    is_near = abs(judgement.values.get("count", 0) - claim.counts[0]) <= merged
    return judgement.verdict == REFUTED and changes and is_near


def _critical_points(claim: Claim, cache: ResultCache) -> Iterator[tuple[Printed, SpecialPoint]]:
    """A short number such as 0.3 was chosen, and not computed; unless the claim itself gives it."""
    figures = {
        name: Printed.read(repr(value).removesuffix(".0"), name)
        for name, value in claim.model.parameters.items()
        if _SMALLEST < abs(value) < _LARGEST
    }
    names = [k for k, f in figures.items() if f.digits + (k in claim.given) >= MANY_DIGITS]
    names.sort(key=lambda name: (name not in claim.given, -figures[name].digits))
    for name in names[:_MOST_PARAMETERS]:
        figure, value = figures[name], claim.model.parameters[name]
        half_width = max(2 * float(figure.unit), _LEAST_HALF_WIDTH * abs(value))
        try:
            ranges = {name: (value - half_width, value + half_width)}
            diagram = cache.unreported.diagram(opened(claim.model), ranges, Cycles.NONE)
        except BifkitError:
            continue
        for point in diagram.points:
            critical = point.parameters[name]
            rounds = figure.verdict_on(critical) == CONFIRMED
            is_rounded = abs(critical - value) > point.error + _EXACT * abs(value)
            if rounds and is_rounded and isinstance(point.solution, Equilibrium):
                yield figure, point
