"""What the reports share: titled tables and remarks, as text, Markdown or HTML."""

import html
import re
from collections.abc import Sequence
from typing import Any

from bifkit.results.tables import Table, as_html, as_text
from bifkit.text import printable, remarks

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

    def _framed(self, **content: Any) -> dict[str, Any]:
        return {"format": 1, **content, "notes": list(self.notes), "warnings": list(self.warnings)}

    def __repr__(self) -> str:
        return as_text(self._tables(), [self.summary, *self.notes], self.warnings)

    def to_markdown(self) -> str:
        """Writes the tables and remarks in Markdown, to paste into a review or a page.

        Returns
        -------
        str
            The text.

        Examples
        --------
        >>> import bifkit as bk
        >>> claim = {"kind": "fold", "parameter": "r", "value": "1.414"}
        >>> model = bk.Model({"x": "r^2 - 2 - x^2"}, {"r": 2}, {"x": (-2, 2)}, claims=[claim])
        >>> bk.check_claims(model).to_markdown().splitlines()[0]
        '**Claims**'
        """
        parts = []
        for title, (header, rows) in self._tables().items():
            lines = [_row(header), "|" + "---|" * len(header), *map(_row, rows)]
            parts += [f"**{_escaped(title)}**", "\n".join(lines)]
        parts += map(_escaped, remarks([self.summary, *self.notes], self.warnings))
        return "\n\n".join(parts) + "\n"

    def _repr_html_(self) -> str:
        return as_html(self._tables(), [self.summary, *self.notes], self.warnings)


def tables_in(report: Report) -> dict[str, Table]:
    return report._tables()


def _row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(map(_escaped, cells))} |"


def _escaped(text: str) -> str:
    plain = html.escape(" ".join(printable(text).split()), quote=False)
    return _MARKUP.sub(lambda mark: "\\" + mark[0], plain)


def without_empty_columns(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    used = [i for i in range(len(header)) if any(row[i] for row in rows)]
    return [header[i] for i in used], [[row[i] for i in used] for row in rows]
