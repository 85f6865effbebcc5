"""Claims that are read off a diagram: a cycle at one value, or a behaviour over an interval."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, product

from bifkit.attractors.at_fixed_parameters import with_a_parameter
from bifkit.cycles.cycle import Cycle
from bifkit.diagram.diagram import Diagram
from bifkit.diagram.solutions import Solution
from bifkit.equilibria.equilibrium import Equilibrium
from bifkit.errors import BifkitWarning
from bifkit.model.values import Interval
from bifkit.text import number
from bifkit.validation.checks.claim import Claim
from bifkit.validation.checks.equilibria import lies_in_domain
from bifkit.validation.checks.outcome import (
    CheckedClaim,
    describe,
    describe_all,
    outcome,
    with_article,
)
from bifkit.validation.checks.printed import CONFIRMED, REFUTED, UNDECIDED, VERDICTS, span_round
from bifkit.validation.checks.workbench import Workbench, is_within, prove

# Values that agree to this share of the range are one.
_RESOLUTION = 1e-9


@dataclass(frozen=True)
class _Slice:
    """The solutions at one value. It is `doubtful` if some may be missing or misjudged."""

    value: float
    solutions: tuple[Solution, ...]
    fitting: list[Solution]
    doubtful: bool

    @classmethod
    def of(cls, diagram: Diagram, value: float, claim: Claim, kind: str) -> "_Slice":
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", BifkitWarning)
            solutions = diagram.at(value)
        alike = [solution for solution in solutions if solution.kind == kind]
        doubtful = bool(caught or diagram.warnings) or any(
            map(claim.selection.is_unclear_on, alike)
        )
        return cls(value, solutions, list(filter(claim.selection.fits, alike)), doubtful)

    def instead(self) -> str:
        stable = [solution for solution in self.solutions if solution.stable]
        return f"there is {describe_all(stable)}" if stable else "nothing stable was found"


def check_cycle(claim: Claim, bench: Workbench) -> CheckedClaim:
    figure = claim.figures.get("period")
    printed = with_article(claim.selection.describe("cycle"))
    printed += f" of period {figure.text}" if figure else ""

    def verdict_on(cycle: Cycle) -> str:
        error = cycle.period * max(cycle.error / 10, 1e-12)
        return figure.grade(span_round(cycle.period, error)).verdict if figure else CONFIRMED

    def rank(cycle: Cycle) -> tuple[int, float]:
        gap = abs(cycle.period - float(figure.value)) if figure else cycle.period
        return VERDICTS.index(verdict_on(cycle)), gap

    for diagram, value in _diagrams_round(claim, bench):
        found = _Slice.of(diagram, value, claim, "cycle")
        best = min((s for s in found.fitting if isinstance(s, Cycle)), key=rank, default=None)
        if best is not None and verdict_on(best) != REFUTED:
            return outcome(claim, printed, describe(best), verdict_on(best), False, _period(best))
    cycles = [solution for solution in found.solutions if solution.kind == "cycle"]
    text = f"only {describe_all(cycles)}" if cycles else f"no cycle; {found.instead()}"
    return outcome(
        claim, printed, text, UNDECIDED if found.doubtful else REFUTED, False, _period(best)
    )


def _period(cycle: Cycle | None) -> dict[str, float]:
    return {"period": cycle.period} if cycle else {}


def _diagrams_round(claim: Claim, bench: Workbench) -> Iterator[tuple[Diagram, float]]:
    """First a narrow one, which finds stable cycles, then a wide one, which leads to the others."""
    model = with_a_parameter(claim.model)
    name = next(iter({**claim.ranges, **claim.given, **model.parameters}))
    value = model.parameters[name]
    reach = abs(value) / 2 or 1.0
    narrow: Mapping[str, Interval] = {name: (value - reach / 1000, value + reach / 1000)}
    wide = claim.ranges
    if not (wide and is_within(wide[name], value)):
        wide = {name: (value - reach, value + reach)}
    for ranges in (narrow, wide):
        yield bench.diagram(model, ranges), value


def check_interval(claim: Claim, bench: Workbench) -> CheckedClaim:
    ((name, (low, high)),) = claim.ranges.items()
    exists, noun = claim.counts[0] > 0, claim.selection.describe(claim.solution)
    printed = f"{with_article(noun) if exists else 'no ' + noun} for {_stretch(name, low, high)}"
    diagram = bench.diagram(claim.model, claim.ranges)
    cuts = _cuts(claim, diagram)
    if claim.ends and cuts:
        bench.mentioned += [p for p in diagram.points if p.parameters[name] in (cuts[0], cuts[-1])]
    slices = {
        ends: _Slice.of(diagram, _plainest(*ends), claim, claim.solution) for ends in pairwise(cuts)
    }
    failing = {ends: found for ends, found in slices.items() if bool(found.fitting) != exists}
    if not failing:
        doubtful = not slices or any(found.doubtful for found in slices.values())
        text = "as stated, throughout" if slices else "a range too narrow for its printed ends"
        return outcome(claim, printed, text, UNDECIDED if doubtful else CONFIRMED)
    example = failing[max(failing, key=lambda ends: ends[1] - ends[0])]
    stretches = _joined(list(failing))
    text = f"not for {' or '.join(_stretch(name, *ends) for ends in stretches)}; "
    text += f"at {name} = {number(example.value)} "
    text += example.instead() if exists else f"there is {describe_all(example.fitting)}"
    certificate, proved = None, False
    if not exists and isinstance(witness := example.fitting[0], Equilibrium):
        certificate = prove(witness, claim)[0]
        proved = bool(claim.selection.decide(certificate)) and lies_in_domain(
            certificate, claim.model
        )
    verdict = UNDECIDED if example.doubtful and not proved else REFUTED
    values = {"low": stretches[0][0], "high": stretches[0][1]}
    return outcome(claim, printed, text, verdict, proved, values, certificate)


def _cuts(claim: Claim, diagram: Diagram) -> list[float]:
    """Where anything can change. A printed end stands for the bifurcation that rounds to it."""
    ((name, (low, high)),) = claim.ranges.items()
    events = {point.parameters[name] for point in diagram.points}
    events |= {end.parameters[name] for branch in diagram.branches for end in branch.ends}
    for figure in claim.ends:
        end = float(figure.value)
        meant = [
            event
            for event in events - set(diagram.ranges[name])
            if figure.grade(span_round(event, 0)).verdict == CONFIRMED
        ]
        nearest = min(meant, key=lambda event: abs(event - end), default=end)
        low, high = (max(low, nearest), high) if end == low else (low, min(high, nearest))
    cuts = [low]
    for event in sorted({*events, *_changes_of_sign(claim, diagram)}):
        if min(event - cuts[-1], high - event) > _RESOLUTION * (high - low):
            cuts.append(event)
    return [*cuts, high] if low < high else []


def _changes_of_sign(claim: Claim, diagram: Diagram) -> Iterator[float]:
    """A state with no invariant face can turn negative with no bifurcation."""
    for branch, state in product(diagram.branches, claim.selection.positive):
        if branch.kind == claim.solution and branch.min[state].min() < 0 < branch.min[state].max():
            for solution in branch.where(partial(_least, state)):
                yield from solution.parameters.values()


def _least(state: str, solution: Solution) -> float:
    return solution.min[state] if isinstance(solution, Cycle) else solution.state[state]


def _plainest(low: float, high: float) -> float:
    """The value with the fewest digits in the middle half of an interval."""
    middle = (low + high) / 2
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next(value for value in rounded if abs(value - middle) <= (high - low) / 4)


def _joined(stretches: list[Interval]) -> list[Interval]:
    joined = stretches[:1]
    for low, high in stretches[1:]:
        joined.append((joined.pop()[0] if joined[-1][1] == low else low, high))
    return joined


def _stretch(name: str, low: float, high: float) -> str:
    return f"{number(low)} < {name} < {number(high)}"
