"""One seed: its model's diagram, with no domain and default options, set against the oracle."""

import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from random import Random

import numpy as np

import bifkit as bk

from .attractors import attractor_from
from .case import Case
from .faults import misnamed, missed, wrongly_listed
from .flow import Flow

# One value of p is drawn from each of this many equal parts of the range.
RANDOM_VALUES = 4
RANDOM_STARTS = 3


@dataclass
class Verdict:
    faults: list[str] = field(default_factory=list)
    # Whether the diagram has a warning, or an error took its place.
    warned: bool = False
    # How much was compared, by kind.
    checked: Counter[str] = field(default_factory=Counter)

    @property
    def outcome(self) -> str:
        if self.faults:
            return "faulty with a warning" if self.warned else "silent"
        return "right with a warning" if self.warned else "clean"


def diagram_of(case: Case) -> bk.Diagram:
    start = dict(zip(case.equations, case.start, strict=True))
    model = bk.Model(case.equations, {**case.constants, "p": case.value}, start=start)
    with warnings.catch_warnings(action="ignore", category=bk.BifkitWarning):
        return bk.bifurcation_diagram(model, {"p": case.range})


def judge(case: Case, diagram: bk.Diagram, seed: int) -> Verdict:
    verdict, random = Verdict(warned=bool(diagram.warnings)), Random(f"oracle {seed}")
    edges = np.linspace(*case.range, RANDOM_VALUES + 1).tolist()
    values = [case.value, *map(random.uniform, edges, edges[1:])]
    with (
        warnings.catch_warnings(action="ignore", category=bk.BifkitWarning),
        np.errstate(all="ignore"),
    ):
        for value in values:
            faults = _faults_at(Flow(case, value), diagram, random, verdict.checked)
            verdict.faults += [f"at p = {value:.6g} {fault}" for fault in dict.fromkeys(faults)]
        for point in diagram.points:
            if point.kind in ("LP", "BP", "H"):
                verdict.checked["special points"] += 1
                verdict.faults += misnamed(Flow(case, point.parameters["p"]), point)
    return verdict


def _faults_at(
    flow: Flow, diagram: bk.Diagram, random: Random, checked: Counter[str]
) -> Iterator[str]:
    case, solutions = flow.case, diagram.at(flow.value)
    for solution in solutions:
        checked["listed cycles" if isinstance(solution, bk.Cycle) else "listed equilibria"] += 1
    yield from wrongly_listed(flow, solutions)
    for start in [np.array(case.start), *(case.random_start(random) for _ in range(RANDOM_STARTS))]:
        if attractor := attractor_from(flow, start):
            checked[f"trajectories to {'a cycle' if attractor.period else 'an equilibrium'}"] += 1
            yield from missed(case, attractor, solutions)
        else:
            checked["trajectories that did not settle"] += 1
