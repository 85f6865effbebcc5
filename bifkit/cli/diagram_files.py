"""The files that `bifkit diagram` writes."""

import argparse

from bifkit.diagram.diagram import Diagram
from bifkit.model.model import Model
from bifkit.model.values import check_known


def check_targets(arguments: argparse.Namespace, model: Model) -> None:
    """Refuses what cannot be written, before the computation is spent on it."""
    if arguments.state is not None:
        check_known(arguments.state, model.states, "a state")
    if arguments.plot is not None:
        from bifkit.views.figures import picture_format

        picture_format(arguments.plot)


def write_files(arguments: argparse.Namespace, diagram: Diagram) -> None:
    if arguments.plot is not None:
        from bifkit.views.figures import offscreen_figure, save_figure

        figure = offscreen_figure()
        diagram.plot(arguments.state, figure.add_subplot())
        save_figure(figure, arguments.plot)
