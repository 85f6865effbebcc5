"""`bifkit diagram`."""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bifkit.analysis.diagram import explored
from bifkit.cli.files import check_files, save_plot
from bifkit.cli.output import (
    INTERRUPTED,
    NO_RESULT,
    print_heading,
    print_json,
    print_remarks,
    print_table,
)
from bifkit.cli.settings import model_with_ranges
from bifkit.errors import InputError, collected_warnings
from bifkit.exploration.options import OPTION_NAMES, checked_cut, checked_ranges, options_for
from bifkit.files import write_atomically
from bifkit.model.model import Model
from bifkit.model.values import Interval, Ranges, check_known
from bifkit.results.diagram import Diagram, check_view, tables_of
from bifkit.results.solutions import Solution, solution_table
from bifkit.scales import Log

# A solution, after the label of its curve if it lies in a plane.
Labelled = tuple[dict[str, str], Solution]


def run(arguments: argparse.Namespace) -> int:
    model, ranges = model_with_ranges(arguments)
    given = {name: getattr(arguments, name) for name in OPTION_NAMES}
    options = options_for(checked_ranges(model, ranges), **given)
    cuts = [_cut(ranges, word) for words in arguments.at for word in words.split(",")]
    check_view(
        model,
        ranges,
        arguments.state,
        arguments.regions,
        arguments.against,
        arguments.orbits or arguments.exponent,
        arguments.maxima,
    )
    _check_targets(arguments, model, ranges)
    _check_proof(arguments, ranges)

    diagram = explored(model, ranges, options, interruptible=True)
    with collected_warnings() as raised:
        solutions = [found for cut in cuts for found in _solutions(diagram, cut)]
    doubts = [*diagram.warnings, *raised]
    if not arguments.json:
        _print_tables(diagram, solutions, bool(cuts))
        print_remarks(diagram.notes, doubts)
    proof: dict[str, Any] = {}
    # An interrupt of the proof must not lose the diagram.
    try:
        if arguments.prove and diagram.complete:
            proof = _proof(arguments, diagram)
    finally:
        if arguments.json:
            listed = [solution.as_dict() | about for about, solution in solutions]
            more = {"warnings": [*doubts, *proof.get("warnings", ())], "solutions": listed}
            print_json(diagram.as_dict() | more | ({"certificate": proof} if proof else {}))
        _write_files(arguments, diagram)
    if not diagram.complete:
        return INTERRUPTED
    if proof.get("warnings"):
        return NO_RESULT
    # A plane with no curve in it is a result, unless bifkit is unsure of it.
    return int(not diagram.branches and (len(ranges) == 1 or bool(diagram.warnings)))


def _check_proof(arguments: argparse.Namespace, ranges: Ranges) -> None:
    if arguments.prove and len(ranges) > 1:
        raise InputError("--prove needs one free parameter: a plane cannot be proved.")
    if arguments.effort is not None:
        from bifkit.validation.certify import checked_effort

        if not arguments.prove:
            raise InputError("--effort is that of a proof. Add --prove.")
        checked_effort(arguments.effort)


def _proof(arguments: argparse.Namespace, diagram: Diagram) -> dict[str, Any]:
    """The certificate as plain data. Without --json it is printed too."""
    from bifkit.validation.certify import certify

    with collected_warnings() as faults:
        certificate = certify(diagram, effort=arguments.effort or 1)
    if not arguments.json:
        print_remarks(["\n" * bool(diagram.notes) + repr(certificate)], faults)
    return certificate.as_dict()


def _cut(ranges: Ranges, word: str) -> dict[str, float]:
    """From VALUE or NAME=VALUE."""
    name, equals, value = word.partition("=")
    return dict([checked_cut(ranges, {name.strip(): value} if equals else word)])


def _solutions(diagram: Diagram, cut: Mapping[str, float]) -> list[Labelled]:
    if len(diagram.free) == 1:
        return [({}, solution) for solution in diagram.at(cut)]
    return [({"curve": b.label}, solution) for b in diagram.branches for solution in b.at(cut)]


def _print_tables(diagram: Diagram, solutions: Sequence[Labelled], asked: bool) -> None:
    print_heading(diagram.model.title)
    if diagram.branches and not diagram.points:
        print(f"No special point lies in this {'plane' if len(diagram.free) > 1 else 'range'}.\n")
    for title, body in tables_of(diagram).items():
        print_table(title, *body)
    if solutions:
        curves = [about["curve"] for about, _ in solutions if about]
        print_table("Solutions", *solution_table([found for _, found in solutions], curves))
    elif asked:
        print("There is no solution at the values asked for.\n")


def _check_targets(
    arguments: argparse.Namespace, model: Model, ranges: Mapping[str, Interval]
) -> None:
    """Refuses what cannot be written, before the computation is spent on it."""
    if arguments.state is not None:
        check_known(arguments.state, model.states, "a state")
    if arguments.against is not None and (arguments.plot is None or arguments.html is not None):
        raise InputError(
            f"--against serves --plot alone. To have {arguments.against} everywhere, give it the "
            f"range, as in {arguments.against}=0.5:2."
        )
    log = Log.read(arguments.log)
    if any(log) and arguments.plot is None and arguments.html is None:
        raise InputError("--log is for a picture. Add --plot FILE.")
    if arguments.against is None:
        log.check_ranges(ranges)
    if _has_orbits(arguments) and arguments.plot is None:
        raise InputError("--orbits, --exponent and --maxima go into the picture. Add --plot FILE.")
    check_files(arguments, ("save", "csv", "points", "html"), ("plot",))
    if arguments.points is not None and _suffix(arguments.points) not in (".csv", ".tex"):
        raise InputError(
            f"Cannot tell what to write to '{arguments.points}'. End its name in .csv or .tex."
        )
    if arguments.html is not None:
        from bifkit.views.explorer import check_explorer

        check_explorer(arguments.html, model, ranges, log)


def _has_orbits(arguments: argparse.Namespace) -> bool:
    return bool(arguments.orbits or arguments.exponent or arguments.maxima)


def _suffix(path: str) -> str:
    return Path(path).suffix.lower()


def _write_files(arguments: argparse.Namespace, diagram: Diagram) -> None:
    # First, so that a picture that fails does not lose the computation.
    if arguments.save is not None:
        diagram.save(arguments.save)
    if arguments.csv is not None:
        diagram.to_csv(arguments.csv)
    if arguments.points is not None and _suffix(arguments.points) == ".tex":
        write_atomically(arguments.points, diagram.to_latex().encode())
    elif arguments.points is not None:
        diagram.to_csv(arguments.points, "points")
    if arguments.plot is not None:
        view = {
            name: getattr(arguments, name)
            for name in ("regions", "against", "orbits", "exponent", "log")
        }
        with collected_warnings() as raised:
            view["maxima"] = arguments.maxima or None
            save_plot(arguments.plot, lambda ax: diagram.plot(arguments.state, ax, **view))
        print_remarks((), raised)
    if arguments.html is not None:
        diagram.to_html(arguments.html, arguments.state, log=arguments.log)
