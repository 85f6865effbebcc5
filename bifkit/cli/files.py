"""The files that a command writes."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from bifkit.errors import InputError
from bifkit.files import check_writable


def check_files(
    arguments: argparse.Namespace, flags: Sequence[str] = (), pictures: Sequence[str] = ()
) -> None:
    """Refuses what cannot be written, before the computation is spent on it."""
    uses = {Path(arguments.model).resolve(): "the model"} if Path(arguments.model).is_file() else {}
    for flag in (*flags, *pictures):
        if (path := getattr(arguments, flag)) is None:
            continue
        check_writable(path)
        if (use := uses.setdefault(Path(path).resolve(), f"--{flag}")) != f"--{flag}":
            raise InputError(f"--{flag} would overwrite '{path}', the file of {use}.")
        if flag in pictures:
            from bifkit.views.figures.axes import picture_format

            picture_format(path)


def save_plot(path: str, draw: Callable[[Any], object], *, solid: bool = False) -> None:
    from bifkit.views.figures.axes import offscreen_figure, save_figure

    figure = offscreen_figure()
    draw(figure.add_subplot(projection="3d" if solid else None))
    save_figure(figure, path)
