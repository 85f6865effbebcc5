"""Unstable cycles that are born at a Hopf point just outside the range, and reach into it.

Nothing inside the range leads to them, and no trajectory settles on them.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bifkit.continuation.arc import Arc
from bifkit.continuation.corrector import NoSolution
from bifkit.continuation.problem import Node
from bifkit.cycles.hopf_cycles import first_arcs, swings_below_zero
from bifkit.cycles.problem import problem_of
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.equilibria.problem import node_at
from bifkit.exploration.draft import DraftDiagram
from bifkit.exploration.line.budget import is_hopeless
from bifkit.exploration.traced import branch_from

# A family that is born on a finer mesh is too costly to follow on the chance that it enters.
_MOST_INTERVALS = 100
# Steps outside the range; and the widths beyond it within which a Hopf point must be foreseen.
_MOST_STEPS, _FORESEEN = 400, 4


def cycles_from_outside(draft: DraftDiagram) -> Iterator[Node]:
    """Cycles at the ends of the range, from Hopf points up to one range's width beyond."""
    system = draft.system
    if not system.has_trivial_multiplier:
        return
    ((name, (low, high)),) = system.ranges.items()
    options = replace(draft.options, max_steps=min(draft.options.max_steps, _MOST_STEPS))
    for side, ends in ((-1, (2 * low - high, low)), (1, (high, 2 * high - low))):
        # The same width gives the same scale, so solutions carry over unchanged.
        outside = DraftDiagram(replace(system, ranges={name: ends}), options, lambda: None)
        if not np.array_equal(outside.system.scale, system.scale):
            continue
        level = system.box[int(side > 0), -1]
        for branch in list(draft.of_kind("equilibrium")):
            for arc in (branch.arcs[0].reversed(), branch.arcs[-1]):
                if arc.end.z[-1] == level and _nears_hopf(arc):
                    for node in _entering(outside, arc.end, side):
                        problem = problem_of(node)
                        inside = replace(system, logs=problem.system.logs)
                        yield replace(node, problem=replace(problem, system=inside))


def _nears_hopf(arc: Arc) -> bool:
    """Whether a complex pair heads for the imaginary axis, and is not very far from it."""
    before, after = (spectrum.rates for spectrum in arc.spectra)
    closing = (np.abs(before.real) - np.abs(after.real)) / abs(arc.end.z[-1] - arc.start.z[-1])
    return bool(((after.imag > 0) & (np.abs(after.real) < _FORESEEN * closing)).any())


def _entering(outside: DraftDiagram, last: Node, side: int) -> Iterator[Node]:
    try:
        node = node_at(outside.system, last.z)
    except NoSolution:
        return
    onward = outside.run_equilibria(node if side > 0 else node.reversed())
    for finding in (finding for found in onward.findings.values() for finding in found):
        if not (isinstance(finding, Bifurcation) and finding.kind == "H"):
            continue
        if is_hopeless(finding) or swings_below_zero(finding):
            continue
        for first in filter(None, first_arcs(finding, outside.options.tolerance)):
            inward = side * (first.end.z[-1] - first.start.z[-1]) < 0
            is_cheap = problem_of(first.end).intervals <= _MOST_INTERVALS
            if inward and is_cheap and not first.end.spectrum.stable:
                family = branch_from("cycle", finding, first, outside.run_cycles)
                if family.arcs and family.nodes[-1].z[-1] == last.z[-1]:
                    yield family.nodes[-1]
