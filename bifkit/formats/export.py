"""A diagram's branches and points as tables: CSV, pandas data frames and LaTeX."""

import math
import os
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from bifkit.errors import InputError, suggestion
from bifkit.formats.tables import Row, frame_of, write_csv, write_rows
from bifkit.model.timing import DISCRETE
from bifkit.results.branch import Branch
from bifkit.results.cycle import Cycle
from bifkit.results.diagram import Diagram
from bifkit.results.internals import junctions_of, traced_of
from bifkit.results.orbits import OrbitDiagram, PoincareSection
from bifkit.results.point import SpecialPoint
from bifkit.results.solutions import Solution, sample
from bifkit.text import GREEK_NAMES, known_digits, number

if TYPE_CHECKING:
    import pandas

_MOST_LATEX_STATES = 6
# Of a state or a detail in LaTeX.
_DIGITS = 6
_GREEK = {name: f"\\{name}" for name in GREEK_NAMES}
_NAME_PARTS = re.compile(r"([^\W\d_]+)(?:_?([0-9]+)|_(\w+))?")


def to_csv(diagram: Diagram, path: str | os.PathLike[str], table: str = "branches") -> None:
    write_csv(path, *_table(diagram, table))


def to_frame(diagram: Diagram, table: str = "branches") -> "pandas.DataFrame":
    return frame_of(*_table(diagram, table))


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
        hint = suggestion(table, ("branches", "points"))
        raise InputError(f"There is no table {table!r}. {hint}")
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
        yield _named(about | _windings(point.solution), names) | {**point.parameters, **point.state}


def _windings(solution: Solution) -> Row:
    turns = solution.winding if isinstance(solution, Cycle) else {}
    return {f"winding({angle})": count for angle, count in turns.items()}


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
    if branch.model.angles:
        about |= {name: [turns] * len(branch) for name, turns in _windings(branch[0]).items()}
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


def to_latex(diagram: Diagram) -> str:
    """The special points, as a table that needs no package.

    Each free parameter is rounded to the digits that its error estimate supports.
    """
    states = diagram.model.states if len(diagram.model.states) <= _MOST_LATEX_STATES else ()
    header = ["Point", *(f"${_symbol(name)}$" for name in (*diagram.free, *states)), "Details"]
    rows = [_latex_row(point, states) for point in diagram.points]
    lines = [
        f"\\begin{{tabular}}{{l{'r' * (len(header) - 2)}l}}",
        "\\hline",
        " & ".join(header) + " \\\\",
        "\\hline",
        *(" & ".join(row) + " \\\\" for row in rows),
        "\\hline",
        "\\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _latex_row(point: SpecialPoint, states: Sequence[str]) -> list[str]:
    parameters = [f"${_number(known_digits(v, point.error))}$" for v in point.parameters.values()]
    # The state of a cycle is an arbitrary point on it, which says nothing in a table.
    on_cycle = "period" in point.details
    state = ["" if on_cycle else f"${_number(number(point.state[s], _DIGITS))}$" for s in states]
    details = [_escaped(value) for value in point.details.values() if isinstance(value, str)]
    errors = point.detail_errors
    details += [
        f"${_symbol(name)} = {_number(known_digits(value, errors.get(name, 0.0), _DIGITS))}$"
        for name, value in point.details.items()
        if isinstance(value, float) and math.isfinite(value)
    ]
    turns = point.solution.winding if isinstance(point.solution, Cycle) else {}
    details += [f"winding of ${_symbol(x)}$: ${count}$" for x, count in turns.items() if count]
    return [_escaped(point.label), *parameters, *state, ", ".join(details)]


def _number(decimal: str) -> str:
    mantissa, _, exponent = decimal.partition("e")
    return f"{mantissa} \\times 10^{{{int(exponent)}}}" if exponent else mantissa


def _symbol(name: str) -> str:
    parts = _NAME_PARTS.fullmatch(name)
    if parts is None:
        return _word(name)
    subscript = parts[2] or parts[3]
    return _word(parts[1]) + (f"_{{{_word(subscript)}}}" if subscript else "")


def _word(word: str) -> str:
    if word in _GREEK:
        return _GREEK[word]
    spelt = "".join(map(_character, word)).strip()
    return spelt if len(word) == 1 or word.isdigit() else f"\\mathrm{{{spelt}}}"


def _character(character: str) -> str:
    """pdfLaTeX has no Greek characters, so they go by their commands."""
    plain = unicodedata.normalize("NFKC", character)[0]
    words = unicodedata.name(plain, "").replace("LAMDA", "LAMBDA").split()
    if words[:1] == ["GREEK"]:
        name = words[-1].title() if "CAPITAL" in words else words[-1].lower()
        return _GREEK.get(name, name[0]) + " "
    return _escaped(plain) if plain.isascii() else f"\\mbox{{{plain}}}"


def _escaped(text: str) -> str:
    return re.sub(r"[\\^~]", " ", text).translate({ord(c): f"\\{c}" for c in "&%$#_{}"})


def orbits_to_csv(orbits: OrbitDiagram, path: str | os.PathLike[str]) -> None:
    exponents = () if orbits.exponents is None else (orbits.exponents, orbits.exponent_errors)
    header = [orbits.free, "state", "iterate" if orbits.model.time == DISCRETE else "maximum"]
    header += ["largest exponent", "its error"] if exponents else []
    rows = [
        [value, state, maximum, *(column[place] for column in exponents)]  # type: ignore[index]
        for state, maxima in orbits.maxima.items()
        for place, value in enumerate(orbits.values.tolist())
        for maximum in maxima[place].tolist()
    ]
    write_rows(path, header, rows)


def section_to_csv(section: PoincareSection, path: str | os.PathLike[str]) -> None:
    columns = (
        column.tolist() for column in (section.runs, section.times, *section.states.values())
    )
    write_rows(path, ["start no.", "time t", *section.states], zip(*columns, strict=True))
