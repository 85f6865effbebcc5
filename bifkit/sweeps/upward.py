"""The seam through which a sweep reaches the views, imported when used."""

from collections.abc import Callable
from contextlib import AbstractContextManager


def progress() -> AbstractContextManager[Callable[[int, int], None]]:
    from bifkit.views.progress import progress_bar

    return progress_bar("members")


def no_progress() -> AbstractContextManager[None]:
    from bifkit.views.progress import hidden

    return hidden()
