"""Claims that a kind of solution exists all over an interval, or nowhere in it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise, product

from bifkit.model.values import Interval
from bifkit.results.cycle import Cycle
from bifkit.results.diagram import Diagram
from bifkit.results.equilibrium import Equilibrium
from bifkit.results.solutions import Solution
from bifkit.rounding import NEGLIGIBLE
from bifkit.text import number
from bifkit.validation.checks.cycles import Slice, missable, unlisted_cycles
from bifkit.validation.checks.equilibria import is_complete, proved_count
from bifkit.validation.checks.proved import is_proved_throughout, proved_cycle
from bifkit.validation.claims.cache import ResultCache, cycles_for, is_cut_off
from bifkit.validation.claims.claim import Claim
from bifkit.validation.claims.examined import Examined
from bifkit.validation.claims.outcome import Judgement, describe, describe_all, stretch
from bifkit.validation.claims.singular import singular_places
from bifkit.validation.claims.verdicts import CONFIRMED, REFUTED, UNDECIDED


def check_interval(claim: Claim, cache: ResultCache) -> Judgement:
    (name,), exists = claim.ranges, claim.counts[0] > 0
    diagram = cache.diagram(claim.model, claim.ranges, cycles_for(claim))
    events = {point.parameters[name] for point in diagram.points}
    events |= {end.parameters[name] for branch in diagram.branches for end in branch.ends}
    events = (events - set(diagram.ranges[name])) | set(_changes_of_sign(claim, diagram))
    widest, (low, high) = _meant_ends(claim, events)
    cuts = _cuts(*widest, events)
    if claim.ends:
        cache.mentioned += [p for p in diagram.points if p.parameters[name] in (*widest, low, high)]
    if not low < high:
        return Judgement(UNDECIDED, "a range too narrow for its printed ends")
    slices = {e: Slice.of(diagram, _plainest(*e), claim, claim.solution) for e in pairwise(cuts)}
    failing = {ends: found for ends, found in slices.items() if bool(found.fitting) != exists}
    if failing:
        judgement = _refutation(claim, failing)
        if not any(low < sum(ends) / 2 < high for ends in failing):
            return judgement.undecided("a printed end fits two bifurcations, and this lies between")
    else:
        doubt = next((found.doubt for found in slices.values() if found.doubt), "")
        text = "as stated, throughout"
        proved = claim.solution == "equilibrium" and is_proved_throughout(claim, cache)
        judgement = Judgement(CONFIRMED, text, proved, by_absence=not exists, doubt=doubt)
    if not judgement.by_absence:
        return judgement.unless_doubted()
    if claim.solution == "equilibrium" and (places := singular_places(claim, cache)):
        return judgement.undecided(places[0])
    doubt = judgement.doubt
    if claim.solution == "cycle":
        empty = (_example(failing).value,) * 2 if failing else (low, high)
        doubt = doubt or missable(claim, cache) or unlisted_cycles(claim, diagram, *empty)
        doubt = doubt or (_attracting_after_all(claim, cache, _example(failing)) if failing else "")
    return replace(judgement, doubt=doubt, is_cut_off=is_cut_off(diagram))


def _attracting_after_all(claim: Claim, cache: ResultCache, example: Slice) -> str:
    """A diagram follows only the first few doublings of a cascade, and the wider windows."""
    if any(solution.stable for solution in example.solutions) and not claim.is_on_map:
        return ""
    there = claim.model.with_parameters(dict.fromkeys(claim.ranges, example.value))
    for cycle in (attractor.solution for attractor in cache.unreported.attractors(there)):
        if isinstance(cycle, Cycle) and claim.selection.fits(cycle):
            return f"but solutions there settle on {describe(cycle)}, which the diagram lacks"
    return ""


def _example(failing: dict[Interval, Slice]) -> Slice:
    return failing[max(failing, key=lambda ends: ends[1] - ends[0])]


def _refutation(claim: Claim, failing: dict[Interval, Slice]) -> Judgement:
    (name,), exists = claim.ranges, claim.counts[0] > 0
    example = _example(failing)
    stretches = _joined(list(failing))
    text = f"not for {' or '.join(stretch(name, *ends) for ends in stretches)}; "
    text += f"at {name} = {number(example.value)} "
    text += example.instead() if exists else f"there is {describe_all(example.fitting)}"
    values = {"low": stretches[0][0], "high": stretches[0][1]}
    judgement = Judgement(REFUTED, text, False, values, by_absence=exists, doubt=example.doubt)
    equilibria = [s for s in example.solutions if isinstance(s, Equilibrium)]
    there = replace(claim, model=claim.model.with_parameters({name: example.value}))
    if claim.solution == "cycle":
        if not (example.fitting and isinstance(cycle := example.fitting[0], Cycle)):
            return judgement
        certificate, proved = proved_cycle(there, cycle)
        return replace(judgement, proved=proved, certificate=certificate)
    if exists:
        return replace(judgement, proved=is_complete(there, list(map(Examined, equilibria)), []))
    witness = Examined(next(filter(claim.selection.fits, equilibria)))
    proved = proved_count(claim.selection, [witness]) > 0
    return replace(judgement, proved=proved, certificate=witness.certificate)


def _meant_ends(claim: Claim, events: set[float]) -> tuple[Interval, Interval]:
    """The widest and the narrowest reading. A printed end stands for an event that rounds to it."""
    ((low, high),) = claim.ranges.values()
    meant = {low: [low], high: [high]}
    for figure in claim.ends:
        fitting = [e for e in events if figure.verdict_on(e) == CONFIRMED]
        end = min(meant, key=lambda value: abs(value - figure.value))
        meant[end] = [min(max(event, low), high) for event in fitting] or [end]
    return (min(meant[low]), max(meant[high])), (max(meant[low]), min(meant[high]))


def _cuts(low: float, high: float, events: set[float]) -> list[float]:
    """Where anything can change."""
    cuts = [low]
    for event in sorted(events):
        if min(event - cuts[-1], high - event) > NEGLIGIBLE * (high - low):
            cuts.append(event)
    return [*cuts, high]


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
