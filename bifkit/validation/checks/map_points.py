"""Where to look for a bifurcation of a map, which may lie on a fixed point or on any cycle."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from bifkit.errors import BifkitError
from bifkit.results.diagram import Diagram
from bifkit.results.point import SpecialPoint
from bifkit.validation.checks.cycles import unlisted_cycles
from bifkit.validation.claims.cache import Cycles, ResultCache, points_in
from bifkit.validation.claims.claim import Claim
from bifkit.validation.claims.kinds import NAMESAKES
from bifkit.validation.claims.printed import Printed
from bifkit.validation.claims.verdicts import CONFIRMED, REFUTED, VERDICTS, is_better

# The least half-width of a range, as a share of the value, that continuation still resolves.
_NARROWEST = 1e-6


def steps_of(point: SpecialPoint) -> int:
    """The period of the orbit that bifurcates."""
    return round(point.details.get("period", 1))


def points_meant(claim: Claim, diagram: Diagram) -> list[SpecialPoint]:
    def is_meant(point: SpecialPoint) -> bool:
        is_alike = claim.kind in (point.kind, NAMESAKES.get(point.kind))
        if claim.steps is None:
            return is_alike and (steps_of(point) > 1 or claim.kind not in ("LPC", "BPC"))
        return is_alike and steps_of(point) == claim.steps

    return list(filter(is_meant, points_in(diagram, claim.ranges)))


def diagram_of_map(claim: Claim, cache: ResultCache) -> Diagram:
    """The cheapest that has the point. A narrow range shows windows that a wide one passes over."""
    if claim.may_lie_on_equilibrium:
        fixed = cache.diagram(claim.model, claim.ranges, Cycles.NONE)
        if not claim.may_lie_on_cycle or _best_in(claim, fixed) == CONFIRMED:
            return fixed
    best = cache.diagram(claim.model, claim.ranges, Cycles.USUAL)
    closer = _closer(claim, cache)
    while _best_in(claim, best) != CONFIRMED and (diagram := next(closer, None)) is not None:
        best = diagram if is_better(_best_in(claim, diagram), _best_in(claim, best)) else best
    return best


def hidden_among_cycles(claim: Claim, diagram: Diagram) -> str:
    """Why the point may lie on a cycle that the diagram lacks, if it may."""
    if len(claim.figures) > 1:
        return "a plane has the curves of only some of a map's cycles" * bool(claim.steps)
    (figure,) = claim.figures.values()
    reason = unlisted_cycles(claim, diagram, *map(float, figure.near))
    return reason and reason + "; give the 'period', 1 for a fixed point" * (claim.steps is None)


def other_reading(claim: Claim, diagram: Diagram) -> str:
    """Some papers name a period doubling after the cycle that is born in it."""
    if claim.kind != "PD" or not claim.steps or claim.steps % 2:
        return ""
    halved = replace(claim, details={"period": Printed.read(str(claim.steps // 2), "period")})
    if _best_in(halved, diagram) != CONFIRMED:
        return ""
    return f"period {claim.steps} is born there, but 'period' is that of the orbit that doubles"


def _closer(claim: Claim, cache: ResultCache) -> Iterator[Diagram]:
    if len(claim.figures) > 1:
        return
    ((name, figure),) = claim.figures.items()
    value = float(figure.value)
    widths = {float(high - low) for low, high in (figure.near, figure.confirming)}
    for width in sorted({max(w, _NARROWEST * (abs(value) or 1.0)) for w in widths}, reverse=True):
        with suppress(BifkitError):
            ranges = {name: (value - width, value + width)}
            yield cache.unreported.diagram(claim.model, ranges, Cycles.USUAL)


def _best_in(claim: Claim, diagram: Diagram) -> str:
    """The best verdict on the values alone."""
    verdicts = (
        max(
            (figure.verdict_on(point.parameters[k]) for k, figure in claim.figures.items()),
            key=VERDICTS.index,
        )
        for point in points_meant(claim, diagram)
    )
    return min(verdicts, key=VERDICTS.index, default=REFUTED)
