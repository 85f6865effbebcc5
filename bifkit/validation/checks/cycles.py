"""Claims that there is a limit cycle, and what the search for cycles can miss."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from bifkit.analysis.fixed_search import FixedSearch, with_a_parameter
from bifkit.cycles.from_trajectory import LONGEST_PERIOD
from bifkit.errors import BifkitError, collected_warnings
from bifkit.exploration.options import Options
from bifkit.model.model import declared_extension, extension_of
from bifkit.model.values import Interval
from bifkit.results.cycle import Cycle
from bifkit.results.diagram import Diagram
from bifkit.results.solutions import Solution
from bifkit.rounding import SIGNIFICANT
from bifkit.validation.checks.proved import proved_cycle
from bifkit.validation.claims.cache import Cycles, ResultCache, cycles_for, is_cut_off, is_within
from bifkit.validation.claims.claim import Claim
from bifkit.validation.claims.examined import span_of
from bifkit.validation.claims.outcome import Judgement, describe, describe_all, first_doubt
from bifkit.validation.claims.printed import Grade
from bifkit.validation.claims.verdicts import CONFIRMED, REFUTED, VERDICTS

# Half-widths, as shares of the parameter's value: of the diagram that finds stable cycles, and of
# the one that leads to others from where they are born.
_NARROW, _WIDE = 5e-4, 0.5
# Factors: by which a widened range may near zero, and by which a period is sharper than its orbit.
_TOWARDS_ZERO, _SHARPER = 4, 10


@dataclass(frozen=True)
class Slice:
    """The solutions at one value. `doubt` says why some may be missing or misjudged."""

    value: float
    solutions: tuple[Solution, ...]
    fitting: list[Solution]
    doubt: str

    @classmethod
    def of(cls, diagram: Diagram, value: float, claim: Claim, kind: str) -> "Slice":
        with collected_warnings() as raised:
            solutions = diagram.at(value)
        alike = [solution for solution in solutions if solution.kind == kind]
        doubt = first_doubt([*diagram.warnings, *raised])
        for unclear in filter(claim.selection.is_unclear_on, alike):
            doubt = f"the eigenvalues do not decide on {describe(unclear)}"
        return cls(value, solutions, list(filter(claim.selection.fits, alike)), doubt)

    def instead(self) -> str:
        stable = [solution for solution in self.solutions if solution.stable]
        return f"there is {describe_all(stable)}" if stable else "nothing stable was found"


def missable(claim: Claim, cache: ResultCache) -> str:
    """In a plane an unstable cycle attracts backwards in time. Elsewhere nothing leads to it.

    Where a cycle of a map with one state bifurcates, something beside it is stable.
    """
    system = cache.system(claim.model)
    dimension = system.n - len(claim.selection.zero)
    if claim.is_on_map:
        is_in_reach = dimension < 2 and claim.may_lie_on_cycle
    else:
        is_in_reach = dimension < (2 if system.angles else 3) and not claim.model.delays
    if claim.selection.stable or is_in_reach:
        return ""
    may_say = claim.kind in ("cycle", "interval") and claim.selection.stable is None
    return "the search can miss an unstable cycle" + "; say stable = true if it is not" * may_say


def unlisted_cycles(claim: Claim, diagram: Diagram, low: float, high: float) -> str:
    """Why the diagram may lack stable cycles somewhere between these values, if it may."""
    regimes = [regime for regime in diagram.regimes if regime.low <= high and low <= regime.high]
    if any(regime.unfollowed_cycle for regime in regimes):
        return "some solutions there settle on a cycle that the search did not follow"
    if claim.is_on_map and low < high and any(regime.others for regime in regimes):
        return "the motion there is irregular, and may hide narrow periodic windows"
    return ""


def diagram_with_cycles(
    claim: Claim, cache: ResultCache, sought: Callable[[Diagram], Sequence[object]]
) -> Diagram:
    """If it lacks what is sought, a wider one may hold the birth of an unstable family."""
    diagram = cache.diagram(claim.model, claim.ranges, cycles_for(claim))
    if sought(diagram) or not missable(claim, cache):
        return diagram
    try:
        ranges = {name: _widened(*ends) for name, ends in claim.ranges.items()}
        wider = cache.unreported.diagram(claim.model, ranges, Cycles.USUAL)
    except BifkitError:
        return diagram
    return wider if sought(wider) else diagram


def _widened(low: float, high: float) -> Interval:
    """About three times, but not across zero."""
    width = high - low
    least = low / _TOWARDS_ZERO if low >= 0 else -math.inf
    most = high / _TOWARDS_ZERO if high <= 0 else math.inf
    return max(low - width, least), min(high + width, most)


def check_cycle(claim: Claim, cache: ResultCache) -> Judgement:
    figure = claim.details.get("period")

    def verdict_on(cycle: Cycle) -> str:
        error = cycle.period * max(cycle.error / _SHARPER, SIGNIFICANT)
        return figure.verdict_on(cycle.period, error) if figure else CONFIRMED

    def rank(cycle: Cycle) -> tuple[int, float]:
        gap = abs(cycle.period - float(figure.value)) if figure else cycle.period
        return VERDICTS.index(verdict_on(cycle)), gap

    diagrams: list[tuple[Diagram, Slice]] = []
    seen: list[Cycle] = []
    for cycles in _searches(claim, cache, diagrams):
        seen += (c for c in cycles if isinstance(c, Cycle) and claim.selection.fits(c))
        best = min(seen, key=rank, default=None)
        if best is not None and verdict_on(best) == CONFIRMED:
            break
    values = {"period": best.period} if best else {}
    if best is not None and verdict_on(best) == CONFIRMED:
        certificate, proved = proved_cycle(claim, best)
        if proved and figure:
            proved = figure.grade(span_of(certificate["period"])) == Grade(CONFIRMED, True)
        return Judgement(CONFIRMED, describe(best), proved, values, certificate)
    if best is not None and verdict_on(best) != REFUTED:
        return Judgement(verdict_on(best), describe(best), values=values)
    diagram, last = diagrams[-1]
    others = [solution for solution in last.solutions if solution.kind == "cycle"]
    text = f"only {describe_all(others)}" if others else f"no cycle; {last.instead()}"
    # Stable cycles are sought at the value itself, so trouble elsewhere does not matter to them.
    doubt = diagrams[0 if claim.selection.stable else -1][1].doubt or missable(claim, cache)
    if (claim.steps or 0) > LONGEST_PERIOD:
        doubt = f"no period of more than {LONGEST_PERIOD} steps is sought"
    judgement = Judgement(REFUTED, text, values=values)
    return replace(judgement, by_absence=True, doubt=doubt, is_cut_off=is_cut_off(diagram))


def _searches(
    claim: Claim, cache: ResultCache, diagrams: list[tuple[Diagram, Slice]]
) -> Iterator[Iterable[Solution]]:
    """From the cheapest on. The diagrams among them are added to the list."""
    model = with_a_parameter(claim.model)
    # Freeing an order of 1 would do away with the cycles.
    names = {**claim.ranges, **claim.given, **model.parameters}
    name = min(names, key=lambda free: extension_of(model, [free]) is not extension_of(model))
    value = model.parameters[name]

    def cut(ends: Interval) -> list[Solution]:
        diagram = cache.diagram(model, {name: ends}, cycles_for(claim))
        diagrams.append((diagram, Slice.of(diagram, value, claim, "cycle")))
        return diagrams[-1][1].fitting

    def around(share: float) -> Interval:
        return value - share * (abs(value) or 2.0), value + share * (abs(value) or 2.0)

    yield cut(around(_NARROW))
    system = cache.system(claim.model)
    equilibria = [system.scaled(e.state) for e in cache.unreported.equilibria(claim.model)]
    search = FixedSearch(system, equilibria, Options.tolerance)
    if claim.is_on_map or declared_extension(model):
        # The value may lie in a window that is too narrow for any diagram.
        yield search.cycles([])
    if "period" in claim.details and system.may_cycle:
        near = search.cycles_near(float(claim.details["period"].value))
        yield from ([cycle] for cycle in near)
    wide = claim.ranges.get(name)
    yield cut(wide if wide and is_within(wide, value) else around(_WIDE))
