"""The files that `bifkit diagram` writes."""

import argparse
from collections.abc import Mapping
from pathlib import Path

from bifkit.errors import InputError
from bifkit.files import check_writable, write_atomically
from bifkit.formats.export import to_csv, to_latex
from bifkit.model.model import Model
from bifkit.model.values import Interval, check_known
from bifkit.results.diagram import Diagram

_FLAGS = ("save", "csv", "points", "plot", "html")


def check_targets(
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
    _check_paths(arguments)
    if arguments.points is not None and _suffix(arguments.points) not in (".csv", ".tex"):
        raise InputError(
            f"Cannot tell what to write to '{arguments.points}'. End its name in .csv or .tex."
        )
    if arguments.plot is not None:
        from bifkit.views.figures.axes import picture_format

        picture_format(arguments.plot)
    if arguments.html is not None:
        from bifkit.views.explorer import check_explorer

        check_explorer(arguments.html, ranges)


def _check_paths(arguments: argparse.Namespace) -> None:
    uses = {Path(arguments.model).resolve(): "the model"} if Path(arguments.model).is_file() else {}
    for flag in _FLAGS:
        if (path := getattr(arguments, flag)) is not None:
            check_writable(path)
            if (use := uses.setdefault(Path(path).resolve(), f"--{flag}")) != f"--{flag}":
                raise InputError(f"--{flag} would overwrite '{path}', the file of {use}.")


def _suffix(path: str) -> str:
    return Path(path).suffix.lower()


def write_files(arguments: argparse.Namespace, diagram: Diagram) -> None:
    # First, so that a picture that fails does not lose the computation.
    if arguments.save is not None:
        diagram.save(arguments.save)
    if arguments.csv is not None:
        to_csv(diagram, arguments.csv)
    if arguments.points is not None and _suffix(arguments.points) == ".tex":
        write_atomically(arguments.points, to_latex(diagram).encode())
    elif arguments.points is not None:
        to_csv(diagram, arguments.points, "points")
    if arguments.plot is not None:
        from bifkit.views.figures.axes import offscreen_figure, save_figure

        figure = offscreen_figure()
        view = {"regions": arguments.regions, "against": arguments.against}
        diagram.plot(arguments.state, figure.add_subplot(), **view)
        save_figure(figure, arguments.plot)
    if arguments.html is not None:
        diagram.to_html(arguments.html, arguments.state)
