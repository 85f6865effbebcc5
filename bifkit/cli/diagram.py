"""`bifkit diagram`."""

import argparse
import math
import warnings
from collections.abc import Sequence
from dataclasses import fields

from bifkit.cli.diagram_files import check_targets, write_files
from bifkit.cli.output import print_json, print_remarks, print_table
from bifkit.cli.settings import model_and_ranges
from bifkit.cycles.cycle import Cycle
from bifkit.diagram.branch import checked_value
from bifkit.diagram.diagram import Diagram, explored, tables_of
from bifkit.diagram.options import Options
from bifkit.diagram.solutions import Solution
from bifkit.errors import BifkitWarning, InputError, suggestion
from bifkit.text import assignments, from_logarithm, number, printable


def run(arguments: argparse.Namespace) -> int:
    model, ranges = model_and_ranges(arguments)
    if not ranges:
        raise InputError(
            f"Give a parameter a range, as NAME=LOW:HIGH. {suggestion('', model.parameters)}"
        )
    given = {field.name: getattr(arguments, field.name) for field in fields(Options)}
    options = Options(**{name: value for name, value in given.items() if value is not None})
    values = [checked_value(ranges, word) for words in arguments.at for word in words.split(",")]
    check_targets(arguments, model)

    diagram = explored(model, ranges, options, interruptible=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BifkitWarning)
        solutions = [solution for value in values for solution in diagram.at(value)]
    doubts = [*diagram.warnings, *(str(w.message) for w in caught if w.category is BifkitWarning)]
    if arguments.json:
        print_json(
            diagram.as_dict() | {"warnings": doubts, "solutions": [s.as_dict() for s in solutions]}
        )
    else:
        _print_tables(diagram, solutions, bool(values))
        print_remarks(diagram.notes, doubts)
    write_files(arguments, diagram)
    return 130 if not diagram.complete else int(not diagram.branches)


def _print_tables(diagram: Diagram, solutions: Sequence[Solution], asked: bool) -> None:
    if diagram.model.title:
        print(printable(diagram.model.title), end="\n\n")
    if diagram.branches and not diagram.points:
        print("No special point lies in this range.\n")
    for title, body in tables_of(diagram).items():
        print_table(title, *body)
    if solutions:
        rows = [[*map(number, s.parameters.values()), *_solution_cells(s)] for s in solutions]
        print_table("Solutions", [*diagram.free, "solution", "state"], rows)
    elif asked:
        print("There is no solution at the values asked for.\n")


def _solution_cells(solution: Solution) -> list[str]:
    if not isinstance(solution, Cycle):
        return [solution.type, assignments(solution.state)]
    largest = from_logarithm(solution.log_multipliers[1].real, 4)
    kind = f"{'stable' if solution.stable else 'unstable'} cycle, period {number(solution.period)}"
    spans = [
        f"{name} {_lowest(solution, name)} to {number(solution.max[name], 6)}"
        for name in solution.model.states[:8]
    ]
    return [f"{kind}, |multiplier| {largest}", ", ".join(spans)]


def _lowest(cycle: Cycle, name: str) -> str:
    if cycle.log10_min.get(name, 0.0) < -300:
        return from_logarithm(cycle.log10_min[name] * math.log(10))
    return number(cycle.min[name], 6)
