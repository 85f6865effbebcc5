"""One-parameter diagrams along lines of the plane, and the curves' starting points on them."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.continuation.corrector import NEARBY, SIDE_STEP, NoSolution, correct
from bifkit.continuation.loop import OnStep
from bifkit.continuation.problem import Node
from bifkit.curves.cycles.problem import curve_problem_of
from bifkit.cycles.ends import Limit
from bifkit.exploration.draft import DraftDiagram
from bifkit.exploration.line.exploration import Exploration
from bifkit.exploration.options import Options
from bifkit.exploration.traced import TracedBranch, branch_through
from bifkit.system.system import System
from bifkit.text import assignments

# Shares of a range. None is round, because special points like round values. A curve that is
# not closed and has no end inside the plane must cross the outermost slices.
_WITH_CYCLES = (0.2713, 0.7387)
_SPARE = (0.5137, 0.1491, 0.8483, 0.3871, 0.6269)
_OUTERMOST = (0.0013, 0.9987)
# A range that starts below the first share of its end gets a slice at the second.
_NEAR_ZERO, _SLICE_NEAR_ZERO = 0.01, 0.023


class Line(NamedTuple):
    """Parameter number `free` runs over its range, and the other has this value."""

    free: int
    value: float
    cycles: bool
    # The model's own value is often special, so doubts that arise there say little of the plane.
    own: bool = False
    # Searched for cycles too, if they prove cheap.
    spare: bool = False


def lines_across(system: System) -> list[Line]:
    """Those of the two directions in turn."""
    first, second = (_lines_at_values_of(system, held) for held in (0, 1))
    return [line for pair in zip_longest(first, second) for line in pair if line]


def _lines_at_values_of(system: System, held: int) -> list[Line]:
    name, (low, high) = list(system.ranges.items())[held]

    def at(share: float, *, cycles: bool = False, spare: bool = False) -> Line:
        return Line(1 - held, low + share * (high - low), cycles, spare=spare)

    lines = [*(at(share, spare=True) for share in _SPARE), *map(at, _OUTERMOST)]
    costly = [at(share, cycles=True) for share in _WITH_CYCLES]
    # Every point of the model's own one-parameter diagrams must lie on a curve.
    if low < (own := system.model.parameters[name]) < high:
        nearer = int(own > (low + high) / 2)
        lines.append(at(_WITH_CYCLES[nearer], spare=True))
        costly[nearer] = Line(1 - held, own, cycles=True, own=True)
    # A range that starts near zero often spans several decades.
    nearest, farthest = sorted((low, high), key=abs)
    if low * high >= 0 and abs(nearest) < _NEAR_ZERO * abs(farthest):
        lines.append(Line(1 - held, _SLICE_NEAR_ZERO * farthest, cycles=False))
    return lines + costly


def system_along(system: System, line: Line) -> System:
    """Its states and its free parameter are scaled as in the plane."""
    names = list(system.ranges)
    free, held = names[line.free], names[1 - line.free]
    model = system.model.with_parameters({held: line.value})
    return replace(system, model=model, ranges={free: system.ranges[free]})


def slice_along(
    system: System,
    line: Line,
    options: Options,
    on_step: OnStep,
    earlier: DraftDiagram | None = None,
) -> DraftDiagram:
    """`earlier` is the same slice without cycles."""
    along = earlier.system if earlier else system_along(system, line)
    draft = DraftDiagram(along, replace(options, cycles=line.cycles), on_step)
    Exploration(draft, checks_start=line.own).run(earlier)
    return draft


def add_families_through(draft: DraftDiagram, line: Line, nodes: Iterable[Node]) -> None:
    """Adds to a slice the cycles at which the plane's curves cross it, which it may have missed."""
    held = -1 - line.free
    for node in nodes:
        curve = curve_problem_of(node)
        problem = replace(curve.cycles, system=replace(draft.system, logs=curve.system.logs))
        along = curve.across * node.tangent[held] - node.tangent * curve.across[held]
        z, along = np.delete(node.z, held), np.delete(along, held)
        weights = problem.weights(z)
        along /= norm(along * weights)
        with suppress(NoSolution):
            start = problem.adapt(
                correct(problem, z + SIDE_STEP * along, along * weights**2, NEARBY)
            )
            if draft.holds("cycle", start):
                continue
            family = branch_through("cycle", start, draft.run_cycles)
            # A cycle near a homoclinic orbit may lie just beyond the end of a known family.
            if family.arcs and not any(draft.holds("cycle", node) for node in samples_of(family)):
                draft.add(family)


def samples_of(curve: TracedBranch) -> list[Node]:
    """A few nodes well away from the ends."""
    return [curve.nodes[len(curve.nodes) * quarter // 4] for quarter in (1, 2, 3)]


def is_incomplete(draft: DraftDiagram) -> bool:
    """Whether the slice's own diagram would carry a warning that concerns the plane."""
    lost = any(reason in ("failed", "steps") for c in draft.branches for reason in c.reasons)
    return lost or bool(draft.warnings)


def gaps_in(draft: DraftDiagram, system: System, line: Line, consequence: str) -> list[str]:
    return [gap_warning(system, [line], consequence)] if is_incomplete(draft) else []


def gap_warning(system: System, lines: Iterable[Line], consequence: str) -> str:
    """One warning for all the incomplete slices, which mostly share their cause."""
    names = list(system.ranges)
    first, *others = dict.fromkeys(assignments({names[1 - at.free]: at.value}) for at in lines)
    more = f", like {len(others)} more across the plane" if others else ""
    return (
        f"The one-parameter diagram at {first} is incomplete{more}, so {consequence}. "
        "Compute it to see why."
    )


def lifted(system: System, line: Line, z: Array) -> Array:
    """The states and both parameters, from a z of the slice."""
    held = system.n + 1 - line.free
    return np.insert(z, held, line.value / system.scale[held])


def homoclinic_ends(draft: DraftDiagram) -> Iterator[Node]:
    """The last cycle of each family that ends in a homoclinic orbit."""
    for curve in draft.of_kind("cycle"):
        for junction, found in curve.findings.items():
            if any(isinstance(finding, Limit) and not finding.fold for finding in found):
                yield curve.nodes[junction]
