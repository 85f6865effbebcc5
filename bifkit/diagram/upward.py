"""The one seam through which results reach the layers above them, each imported when used."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any


def plot(diagram: Any, state: str | None, ax: Any) -> Any:
    from bifkit.views.diagram_plot import plot_diagram

    return plot_diagram(diagram, state, ax)


def progress() -> AbstractContextManager[Callable[[int, int], None]]:
    from bifkit.views.progress import progress_bar

    return progress_bar()
