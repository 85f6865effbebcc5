"""What the reports share: titled tables and remarks, as text, Markdown or HTML."""

import html
import re
from collections.abc import Sequence

from bifkit.text import printable, table
from bifkit.validation import upward

Table = tuple[list[str], list[list[str]]]

_MARKUP = re.compile(r"[\\`*_\[\]|~$#]")


class Report:
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def _tables(self) -> dict[str, Table]:
        raise NotImplementedError

    @property
    def summary(self) -> str:
        """The result in one sentence."""
        raise NotImplementedError

    def _remarks(self) -> list[str]:
        return [self.summary, *self.notes, *(f"Warning: {text}" for text in self.warnings)]

    def __repr__(self) -> str:
        parts = [f"{title}\n{table(*body)}" for title, body in self._tables().items()]
        return printable("\n\n".join([*parts, "\n".join(self._remarks())]))

    def to_markdown(self) -> str:
        """The tables and remarks, to paste into a review or a page."""
        parts = []
        for title, (header, rows) in self._tables().items():
            lines = [_row(header), "|" + "---|" * len(header), *map(_row, rows)]
            parts += [f"**{_escaped(title)}**", "\n".join(lines)]
        return "\n\n".join([*parts, *map(_escaped, self._remarks())]) + "\n"

    def _repr_html_(self) -> str:
        return upward.report_html(self._tables(), [self.summary, *self.notes], self.warnings)


def _row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(map(_escaped, cells))} |"


def _escaped(text: str) -> str:
    plain = html.escape(" ".join(printable(text).split()), quote=False)
    return _MARKUP.sub(lambda mark: "\\" + mark[0], plain)


def without_empty_columns(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    used = [i for i in range(len(header)) if any(row[i] for row in rows)]
    return [header[i] for i in used], [[row[i] for i in used] for row in rows]
