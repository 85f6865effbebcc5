"""`crosscheck`: a diagram against PyDSTool's own continuation, and its cycles against scipy."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bifkit.errors import BifkitWarning, ComputationError, InputError
from bifkit.model.model import Model, symbolic
from bifkit.model.values import real_number
from bifkit.results.branch import Branch
from bifkit.results.diagram import Diagram
from bifkit.results.internals import options_of
from bifkit.results.tables import Table
from bifkit.text import assignments
from bifkit.validation.pydstool.branches import compare_curve, compare_cycles
from bifkit.validation.pydstool.building import missing_tool
from bifkit.validation.pydstool.closing import close_cycles
from bifkit.validation.pydstool.points import KINDS, Found, compare_points, found_in
from bifkit.validation.pydstool.process import Crash, Peer, check_installed
from bifkit.validation.pydstool.rows import AGREES, NOT_COMPARED, Comparison
from bifkit.validation.pydstool.tasks import CURVE_TYPES, curve_task, cycle_task
from bifkit.validation.reports import Report, without_empty_columns

# In seconds. The longest is as good as none, and is still a time that a wait accepts.
TIMEOUT, _LONGEST_TIMEOUT = 300.0, 1e6
# By the number of free parameters. PyCont loses or blurs points that share a step, so a branch
# with a disagreement is run again with shorter steps.
_STEPS = {1: (0.01, 0.002), 2: (0.02, 0.004)}
_CYCLE_STEP = 0.03
_COLUMNS = ("label", "kind", "against", "verdict", "difference", "bifkit", "peer", "remark")


@dataclass(frozen=True, eq=False, repr=False)
class Crosscheck(Report):
    """A row for each special point and each branch. `notes` says what was left out."""

    rows: tuple[Comparison, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def agree(self) -> bool:
        """Whether something was compared, and all that was compared agrees."""
        return {row.verdict for row in self.rows} - {NOT_COMPARED} == {AGREES}

    def __bool__(self) -> bool:
        return self.agree

    @property
    def summary(self) -> str:
        """The outcome in one line."""
        counts = Counter(row.verdict for row in self.rows)
        tally = ", ".join(f"{verdict}: {count}" for verdict, count in counts.items())
        return f"{'The results agree' if self.agree else 'The results do not agree'} ({tally})."

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as the command line prints it with --json."""
        return self._framed(agree=self.agree, rows=[row.as_dict() for row in self.rows])

    def _tables(self) -> dict[str, Table]:
        points = [_cells(row) for row in self.rows if row.subject == "point"]
        branches = [_cells(row) for row in self.rows if row.subject != "point"]
        groups = ("Points", points), ("Branches", branches)
        return {title: without_empty_columns(_COLUMNS, rows) for title, rows in groups if rows}


def _cells(row: Comparison) -> list[str]:
    shown = row.subject == "point" or row.kind == "cycle" or row.verdict != AGREES
    sides = (assignments(side, 12) if side and shown else "" for side in (row.ours, row.theirs))
    difference = "" if row.difference is None else f"{row.difference:.0e}"
    return [row.label, row.kind, row.peer, row.verdict, difference, *sides, row.remark]


def check_request(model: Model, timeout: float) -> float:
    """Refuses what cannot be done before any time is spent on it, and gives the timeout."""
    if symbolic(model).equations.derivative_error:
        raise InputError(
            "PyDSTool needs the model's expressions, and this one is a Python function."
        )
    if not (timeout := real_number(timeout, "the timeout")) > 0:
        raise InputError(f"The timeout must be a positive number of seconds, not {timeout:g}.")
    check_installed()
    return min(timeout, _LONGEST_TIMEOUT)


@np.errstate(all="ignore")
def crosscheck(diagram: Diagram, *, cycles: bool = True, timeout: float = TIMEOUT) -> Crosscheck:
    """Compares a diagram with what PyDSTool finds from one regular solution on each branch.

    cycles: also compare the periods of cycles, and close the cycles with scipy.
    timeout: the seconds that PyDSTool may take in all.
    """
    if not isinstance(diagram, Diagram):
        raise InputError(f"Expected a diagram, not {diagram!r}. Make one with bifurcation_diagram.")
    peer = Peer(check_request(diagram.model, timeout))
    if not diagram.branches:
        raise ComputationError("The diagram has no branch, so there is nothing to compare.")
    families = [branch for branch in diagram.branches if branch.kind == "cycle"]
    with warnings.catch_warnings(action="ignore", category=BifkitWarning):
        # A solution that cannot be computed shows as a row.
        rows = _curve_rows(diagram, peer)
        rows += _cycle_rows(diagram, families, peer) if cycles else []
    notes = (*diagram.model.notes, *_notes(diagram, families, cycles))
    return Crosscheck(tuple(rows), notes, diagram.warnings)


def _curve_rows(diagram: Diagram, peer: Peer) -> list[Comparison]:
    tasks = [curve_task(diagram, b) for b in diagram.branches if b.kind in CURVE_TYPES]
    found: list[Found] = []
    branch_rows: dict[str, Comparison] = {}
    for step in _STEPS[len(diagram.ranges)]:
        runs = peer.run([task.with_step(step) for task in tasks])
        found = [point for point in found if point.branch not in runs] + found_in(tasks, runs)
        point_rows = list(compare_points(diagram, found))
        for task in tasks:
            branch_rows[task.branch.label] = compare_curve(diagram, task, runs[task.branch.label])
        rows = [*point_rows, *branch_rows.values()]
        disputed = {row.label for row in rows if row.verdict != AGREES}
        tasks = [task for task in tasks if _is_disputed(task.branch, disputed)]
    return rows


def _is_disputed(branch: Branch, disputed: set[str]) -> bool:
    return branch.label in disputed or any(point.label in disputed for point in branch.points)


def _cycle_rows(diagram: Diagram, families: Sequence[Branch], peer: Peer) -> Iterator[Comparison]:
    for branch in families:
        if not missing_tool():
            task = cycle_task(diagram, branch)
            try:
                # A process for each family, as PyCont's C code can end the whole process.
                runs = peer.run([task.with_step(_CYCLE_STEP)])
            except Crash as crash:
                about = "branch", branch.label, branch.kind, "PyDSTool"
                yield Comparison(*about, NOT_COMPARED, str(crash))
            else:
                yield compare_cycles(diagram, task, runs[branch.label])
        yield close_cycles(diagram, branch)


def _notes(diagram: Diagram, families: Sequence[Branch], cycles: bool) -> Iterator[str]:
    if not (cycles and options_of(diagram).cycles):
        yield "Cycles were left out, as asked."
    elif families and (tool := missing_tool()):
        yield f"Cycles were left out of PyDSTool, which needs {tool}. Only scipy checked them."
    compared = (*CURVE_TYPES, "cycle")
    others = [point.label for point in diagram.points if point.kind not in KINDS]
    others += [branch.label for branch in diagram.branches if branch.kind not in compared]
    if others:
        yield f"These kinds are not compared with PyDSTool: {', '.join(others)}."
