"""A diagram's branches and points as tables: CSV, pandas data frames and LaTeX."""

import os
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

import numpy as np

from bifkit.errors import InputError, suggestion
from bifkit.formats.latex_table import points_table
from bifkit.formats.tables import Row, frame_of, write_csv
from bifkit.results.branch import Branch
from bifkit.results.diagram import Diagram
from bifkit.results.internals import junctions_of, traced_of
from bifkit.results.solutions import sample

if TYPE_CHECKING:
    import pandas


def to_csv(diagram: Diagram, path: str | os.PathLike[str], table: str = "branches") -> None:
    write_csv(path, *_table(diagram, table))


def to_frame(diagram: Diagram, table: str = "branches") -> "pandas.DataFrame":
    return frame_of(*_table(diagram, table))


def to_latex(diagram: Diagram) -> str:
    return points_table(diagram.free, diagram.model.states, diagram.points)


def _table(diagram: Diagram, table: str) -> tuple[list[str], list[Row]]:
    names = (*diagram.free, *diagram.model.states)
    if table == "branches":
        first = [*_own(names, "branch", "kind", "point", "stable"), *names]
        rows = [row for branch in diagram.branches for row in _branch_rows(branch, names)]
    elif table == "points":
        first = [*_own(names, "label", "kind"), *diagram.free, *_own(names, "error")]
        first += diagram.model.states
        rows = list(_point_rows(diagram, names))
    else:
        raise InputError(
            f"There is no table {table!r}. {suggestion(table, ('branches', 'points'))}"
        )
    return list(dict.fromkeys([*first, *(column for row in rows for column in row)])), rows


def _own(names: Collection[str], *columns: str) -> list[str]:
    """bifkit's columns give way to the model's names, such as a parameter `omega`."""
    renamed = []
    for column in columns:
        while column in names:
            column += "_"
        renamed.append(column)
    return renamed


def _point_rows(diagram: Diagram, names: Collection[str]) -> Iterator[Row]:
    for point in diagram.points:
        about = {"label": point.label, "kind": point.kind, "error": point.error, **point.details}
        yield _named(about, names) | {**point.parameters, **point.state}


@np.errstate(all="ignore")
def _branch_rows(branch: Branch, names: Collection[str]) -> list[Row]:
    columns = {name: branch[name].tolist() for name in names}
    about = {"stable": branch.stable.tolist()}
    # From the nodes, since a model's own `period` or `omega` hides these in branch[name].
    further = [sample(node)[-1] for node in traced_of(branch).nodes]
    about |= {name: [float(row[name]) for row in further] for name in further[0]}
    if "period" in about:
        for state in branch.model.states:
            about[f"min({state})"] = branch.min[state].tolist()
            about[f"max({state})"] = branch.max[state].tolist()
    labels, rows = _labels_along(branch), []
    for index in range(len(branch)):
        row = {"branch": branch.label, "kind": branch.kind, "point": labels.get(index)}
        row |= {name: values[index] for name, values in about.items()}
        rows.append(_named(row, names) | {name: values[index] for name, values in columns.items()})
    return rows


def _labels_along(branch: Branch) -> dict[int, str]:
    """The label of the special point at each index that has one."""
    known = {point.label for point in branch.points}
    return {
        index: label
        for stretch in branch.stretches
        for index, label in zip(junctions_of(stretch), stretch.between, strict=True)
        if label in known
    }


def _named(row: Row, names: Collection[str]) -> Row:
    return dict(zip(_own(names, *row), row.values(), strict=True))
