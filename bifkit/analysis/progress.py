"""A progress bar, shown only on a terminal and only once a run has proved long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

DELAY_SECONDS = 2.0

_hidden = ContextVar("hidden", default=False)


@contextmanager
def hidden() -> Iterator[None]:
    """For a run that is one item of a larger one, which has its own bar."""
    token = _hidden.set(True)
    try:
        yield
    finally:
        _hidden.reset(token)


@contextmanager
def progress_bar(unit: str = "branches") -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with the number of items finished and the number still waiting."""
    if _hidden.get() or not (sys.stderr and sys.stderr.isatty()):
        yield lambda finished, waiting: None
        return
    due = time.monotonic() + DELAY_SECONDS
    bar: Any = None
    with ExitStack() as cleanup:

        def show(finished: int, waiting: int) -> None:
            nonlocal bar
            if bar is None and time.monotonic() >= due:
                bar = cleanup.enter_context(_bar(unit))
            if bar is not None:
                bar.update(bar.task_ids[0], completed=finished, total=finished + waiting + 1)

        yield show


def _bar(unit: str) -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn

    columns = SpinnerColumn(), BarColumn(), TextColumn(f"{{task.completed}} {unit} done")
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    bar.add_task("")
    return bar
