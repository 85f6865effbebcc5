"""The one seam through which results reach the layers above them, each imported when used."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from importlib import import_module
from typing import Any


def call(module: str, function: str, *arguments: Any) -> Any:
    return getattr(import_module(f"bifkit.{module}"), function)(*arguments)


def progress() -> AbstractContextManager[Callable[[int, int], None]]:
    return call("views.progress", "progress_bar")
