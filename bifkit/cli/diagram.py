"""`bifkit diagram`."""

import argparse
from collections.abc import Mapping, Sequence

from bifkit.analysis.diagram import explored
from bifkit.cli.diagram_files import check_targets, write_files
from bifkit.cli.output import print_json, print_remarks, print_table
from bifkit.cli.settings import model_with_ranges
from bifkit.errors import collected_warnings
from bifkit.exploration.options import OPTION_NAMES, checked_cut, checked_ranges, options_for
from bifkit.model.values import Interval
from bifkit.results.cycle import Cycle
from bifkit.results.diagram import Diagram, check_view, tables_of
from bifkit.results.solutions import Solution
from bifkit.text import assignments, from_logarithm, number, printable
from bifkit.views.sentences import span_of

# A solution, after the label of its curve if it lies in a plane.
Labelled = tuple[dict[str, str], Solution]


def run(arguments: argparse.Namespace) -> int:
    model, ranges = model_with_ranges(arguments)
    given = {name: getattr(arguments, name) for name in OPTION_NAMES}
    options = options_for(checked_ranges(model, ranges), **given)
    cuts = [_cut(ranges, word) for words in arguments.at for word in words.split(",")]
    check_view(model, ranges, arguments.state, arguments.regions, arguments.against)
    check_targets(arguments, model, ranges)

    diagram = explored(model, ranges, options, interruptible=True)
    with collected_warnings() as raised:
        solutions = [found for cut in cuts for found in _solutions(diagram, cut)]
    doubts = [*diagram.warnings, *raised]
    if arguments.json:
        listed = [solution.as_dict() | about for about, solution in solutions]
        print_json(diagram.as_dict() | {"warnings": doubts, "solutions": listed})
    else:
        _print_tables(diagram, solutions, bool(cuts))
        print_remarks(diagram.notes, doubts)
    write_files(arguments, diagram)
    if not diagram.complete:
        return 130
    # A plane with no curve in it is a result, unless bifkit is unsure of it.
    return int(not diagram.branches and (len(ranges) == 1 or bool(diagram.warnings)))


def _cut(ranges: Mapping[str, Interval], word: str) -> dict[str, float]:
    """From VALUE or NAME=VALUE."""
    name, equals, value = word.partition("=")
    return dict([checked_cut(ranges, {name.strip(): value} if equals else word)])


def _solutions(diagram: Diagram, cut: Mapping[str, float]) -> list[Labelled]:
    if len(diagram.free) == 1:
        return [({}, solution) for solution in diagram.at(cut)]
    return [({"curve": b.label}, solution) for b in diagram.branches for solution in b.at(cut)]


def _print_tables(diagram: Diagram, solutions: Sequence[Labelled], asked: bool) -> None:
    if diagram.model.title:
        print(printable(diagram.model.title), end="\n\n")
    if diagram.branches and not diagram.points:
        print(f"No special point lies in this {'plane' if len(diagram.free) > 1 else 'range'}.\n")
    for title, body in tables_of(diagram).items():
        print_table(title, *body)
    if solutions:
        rows = [
            [*about.values(), *map(number, s.parameters.values()), *_solution_cells(s)]
            for about, s in solutions
        ]
        print_table("Solutions", [*solutions[0][0], *diagram.free, "solution", "state"], rows)
    elif asked:
        print("There is no solution at the values asked for.\n")


def _solution_cells(solution: Solution) -> list[str]:
    if not isinstance(solution, Cycle):
        return [solution.type, assignments(solution.state)]
    largest = from_logarithm(solution.log_multipliers[1].real, 4)
    kind = f"{'stable' if solution.stable else 'unstable'} cycle, period {number(solution.period)}"
    spans = [f"{name} {span_of(solution, name)}" for name in solution.model.states[:8]]
    return [f"{kind}, |multiplier| {largest}", ", ".join(spans)]
