"""Printing results as JSON or as tables."""

import json
import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from bifkit.text import printable, table

BAD_INPUT, NO_RESULT, INTERRUPTED = 2, 1, 130


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(_finite(content), allow_nan=False))


def _finite(value: Any) -> Any:
    """JSON has no infinity or NaN, so they become null."""
    if isinstance(value, dict):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_heading(heading: str) -> None:
    if heading:
        print(printable(heading), end="\n\n")


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print(printable(f"{title}\n" * bool(title) + table(header, rows)), end="\n\n")


def print_remarks(notes: Iterable[str], warnings: Iterable[str]) -> None:
    for note in notes:
        print(printable(note))
    sys.stdout.flush()
    for warning in warnings:
        print(f"Warning: {printable(warning)}", file=sys.stderr)
