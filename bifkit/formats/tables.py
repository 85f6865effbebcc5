"""Rows of named values as a CSV file or a pandas data frame."""

import csv
import io
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from bifkit.errors import InputError
from bifkit.files import write_atomically

if TYPE_CHECKING:
    import pandas

Row = dict[str, Any]


def write_csv(path: str | os.PathLike[str], header: list[str], rows: list[Row]) -> None:
    write_rows(path, header, ([row.get(name) for name in header] for row in rows))


def write_rows(
    path: str | os.PathLike[str], header: list[str], rows: Iterable[Iterable[Any]]
) -> None:
    """Numbers keep every digit, and a cell that does not apply is empty."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    # Without the mark, spreadsheets read Greek names in the local code page.
    encoding = "utf-8" if text.getvalue().isascii() else "utf-8-sig"
    write_atomically(path, text.getvalue().encode(encoding))


def frame_of(header: list[str], rows: list[Row]) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        raise InputError("Data frames need pandas. Install it, or use to_csv.") from None
    return pandas.DataFrame(rows, columns=header)
