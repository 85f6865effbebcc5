"""Titled tables with notes and warnings beneath, as text and for a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import ClassVar, TypeVar

from bifkit.text import printable, remarks, table

# MathJax would read a pair of dollar signs in a user's text as a formula.
_AS_TEXT = 'class="tex2jax_ignore mathjax_ignore"'
Table = tuple[list[str], list[list[str]]]
Item = TypeVar("Item")
# More states than this do not fit on a line.
_FEW_STATES = 5


class Listing(tuple[Item, ...]):
    """A tuple that shows as a table."""

    _IF_EMPTY: ClassVar[str]

    def _table(self) -> Table:
        raise NotImplementedError

    def _repr_html_(self) -> str | None:
        return table_html(*self._table()) if self else None

    def __repr__(self) -> str:
        return printable(table(*self._table())) if self else self._IF_EMPTY


def lists_states_downwards(states: int, solutions: int) -> bool:
    return states > max(_FEW_STATES, solutions)


def transposed(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    """Each row becomes a numbered column."""
    lines = [list(line) for line in zip(header, *rows, strict=True)]
    return ["no.", *(str(k + 1) for k in range(len(rows)))], lines


def table_html(header: Sequence[str], rows: Sequence[Sequence[str]], caption: str = "") -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        inner = "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in cells)
        return f"<tr>{inner}</tr>"

    style = "text-align:left;font-weight:bold;caption-side:top"
    heading = f'<caption style="{style}">{escape(caption)}</caption>' if caption else ""
    body = "\n".join(row("td", cells) for cells in rows)
    return (
        f"<table {_AS_TEXT}>{heading}\n<thead>{row('th', header)}</thead>\n"
        f"<tbody>\n{body}\n</tbody></table>"
    )


def as_html(
    tables: Mapping[str, Table], notes: Iterable[str], warnings: Iterable[str], title: str = ""
) -> str:
    parts = [f"<p {_AS_TEXT}><b>{escape(title)}</b></p>"] if title else []
    parts += [table_html(*body, caption) for caption, body in tables.items()]
    lines = [*map(escape, notes), *(f"<b>Warning:</b> {escape(text)}" for text in warnings)]
    return "\n".join(parts) + "".join(f"\n<p {_AS_TEXT}>{line}</p>" for line in lines)


def as_text(
    tables: Mapping[str, Table], notes: Iterable[str], warnings: Iterable[str], title: str = ""
) -> str:
    parts = [title, *(f"{caption}\n{table(*body)}" for caption, body in tables.items())]
    return printable("\n\n".join(filter(None, [*parts, "\n".join(remarks(notes, warnings))])))
