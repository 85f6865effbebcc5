"""`crosscheck`: a diagram against PyDSTool's own continuation, and its cycles against scipy."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bifkit.cycles.problem import problem_of
from bifkit.errors import BifkitWarning, ComputationError, InputError
from bifkit.model.model import Model, declared_extension, symbolic
from bifkit.model.timing import DISCRETE
from bifkit.model.values import Ranges, real_number
from bifkit.results.branch import Branch
from bifkit.results.diagram import Diagram
from bifkit.results.internals import options_of, traced_of
from bifkit.results.point import SpecialPoint
from bifkit.results.tables import Table
from bifkit.rounding import NEGLIGIBLE
from bifkit.text import assignments
from bifkit.validation.pydstool.branches import compare_curve, compare_cycles
from bifkit.validation.pydstool.building import missing_tool
from bifkit.validation.pydstool.closing import close_cycles
from bifkit.validation.pydstool.points import Found, compare_points, found_in, is_compared
from bifkit.validation.pydstool.process import Crash, Peer, check_installed
from bifkit.validation.pydstool.rows import AGREES, NOT_COMPARED, Comparison
from bifkit.validation.pydstool.tasks import LONGEST_PERIOD, curve_task, cycle_task, is_curve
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
    """How a diagram compares with PyDSTool's.

    Attributes
    ----------
    rows : tuple of Comparison
        One for each special point and each branch.
    notes, warnings : tuple of str
        What was left out; the diagram's warnings.

    Examples
    --------
    >>> import bifkit as bk
    >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
    >>> [(row.label, row.verdict) for row in bk.crosscheck(diagram).rows]
    [('LP1', 'agrees'), ('E1', 'agrees')]
    """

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
        """Gives the report as plain data.

        Returns
        -------
        dict
            The keys that the command line prints with `--json`.

        Examples
        --------
        >>> import bifkit as bk
        >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
        >>> bk.crosscheck(diagram).as_dict()["agree"]
        True
        """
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


def check_request(model: Model, ranges: Ranges, timeout: float) -> float:
    """Refuses what cannot be done before any time is spent on it, and gives the timeout."""
    if symbolic(model).equations.derivative_error:
        raise InputError(
            "PyDSTool needs the model's expressions, and this one is a Python function."
        )
    if model.forcing_period:
        raise InputError(
            "The cross-check takes no periodically forced model, as PyCont cannot follow one."
        )
    if extension := declared_extension(model):
        raise InputError(f"The cross-check takes no model with {extension.value}: PyCont has none.")
    if model.time == DISCRETE and len(ranges) > 1:
        raise InputError("The cross-check takes a map along one parameter, and not in a plane.")
    if not (timeout := real_number(timeout, "the timeout")) > 0:
        raise InputError(f"The timeout must be a positive number of seconds, not {timeout:g}.")
    check_installed()
    return min(timeout, _LONGEST_TIMEOUT)


@np.errstate(all="ignore")
def crosscheck(diagram: Diagram, *, cycles: bool = True, timeout: float = TIMEOUT) -> Crosscheck:
    """Compares a diagram with what PyDSTool finds from one regular solution on each branch.

    It needs the extra `crosscheck`.

    Parameters
    ----------
    diagram : Diagram
        What to compare.
    cycles : bool, default True
        Also compare the periods of cycles, and close the cycles with scipy.
    timeout : float, default 300
        The seconds that PyDSTool may take in all.

    Returns
    -------
    Crosscheck
        It is true if the two agree.

    Examples
    --------
    >>> import bifkit as bk
    >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
    >>> bk.crosscheck(diagram).agree
    True
    """
    if not isinstance(diagram, Diagram):
        raise InputError(f"Expected a diagram, not {diagram!r}. Make one with bifurcation_diagram.")
    peer = Peer(check_request(diagram.model, diagram.ranges, timeout))
    if not diagram.branches:
        raise ComputationError("The diagram has no branch, so there is nothing to compare.")
    branches = [branch for branch in diagram.branches if cycles or branch.kind != "cycle"]
    curves = [branch for branch in branches if is_curve(diagram, branch)]
    families = [b for b in branches if b.kind == "cycle" and diagram.model.time != DISCRETE]
    points = [
        p for p in diagram.points if is_compared(p) and (cycles or p.solution.kind != "cycle")
    ]
    with warnings.catch_warnings(action="ignore", category=BifkitWarning):
        # A solution that cannot be computed shows as a row.
        rows = [*_curve_rows(diagram, curves, points, peer), *_cycle_rows(diagram, families, peer)]
    notes = (*diagram.model.notes, *_notes(diagram, families, cycles))
    return Crosscheck(tuple(rows), notes, diagram.warnings)


def _curve_rows(
    diagram: Diagram, curves: Sequence[Branch], points: Sequence[SpecialPoint], peer: Peer
) -> list[Comparison]:
    tasks = [curve_task(diagram, b) for b in curves if not _is_vertical(diagram, b)]
    found: list[Found] = []
    remark = "all its cycles lie at one value, where every test of PyCont's is zero"
    branch_rows = {
        b.label: Comparison("branch", b.label, b.kind, "PyDSTool", NOT_COMPARED, remark)
        for b in curves
    }
    for step in _STEPS[len(diagram.ranges)]:
        runs = peer.run([task.with_step(step) for task in tasks])
        found = [point for point in found if point.branch not in runs] + found_in(tasks, runs)
        point_rows = list(compare_points(diagram, points, found))
        for task in tasks:
            branch_rows[task.branch.label] = compare_curve(diagram, task, runs[task.branch.label])
        rows = [*point_rows, *branch_rows.values()]
        disputed = {row.label for row in rows if row.verdict != AGREES}
        tasks = [task for task in tasks if _is_disputed(task.branch, disputed)]
    return rows


def _is_vertical(diagram: Diagram, branch: Branch) -> bool:
    """As are the doubled cycles of a linear map."""
    name, (low, high) = next(iter(diagram.ranges.items()))
    return branch.kind == "cycle" and bool(np.ptp(branch[name]) <= NEGLIGIBLE * (high - low))


def _is_disputed(branch: Branch, disputed: set[str]) -> bool:
    return branch.label in disputed or any(point.label in disputed for point in branch.points)


def _cycle_rows(diagram: Diagram, families: Sequence[Branch], peer: Peer) -> Iterator[Comparison]:
    for branch in families:
        if not (missing_tool() or _rotates(branch)):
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


def _rotates(branch: Branch) -> bool:
    return any(problem_of(traced_of(branch).nodes[0]).winding)


def _notes(diagram: Diagram, families: Sequence[Branch], cycles: bool) -> Iterator[str]:
    if not (cycles and options_of(diagram).cycles):
        yield "Cycles were left out, as asked."
    elif families and (tool := missing_tool()):
        yield f"Cycles were left out of PyDSTool, which needs {tool}. Only scipy checked them."
    elif rotations := [branch.label for branch in families if _rotates(branch)]:
        yield f"PyDSTool follows no rotation, so only scipy checked {', '.join(rotations)}."
    others = [point.label for point in diagram.points if not is_compared(point)]
    left = [branch for branch in diagram.branches if not is_curve(diagram, branch)]
    if diagram.model.time == DISCRETE:
        others += (branch.label for branch in left)
        what = f"Cycles of more than {LONGEST_PERIOD} steps"
    else:
        others += (branch.label for branch in left if branch.kind != "cycle")
        what = "These kinds"
    if others:
        yield f"{what} are not compared with PyDSTool: {', '.join(others)}."
