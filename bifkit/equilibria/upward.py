"""The seam through which a result that is one table reaches the views, imported when used."""

from collections.abc import Sequence


def html(
    header: Sequence[str], rows: list[list[str]], notes: Sequence[str], warnings: Sequence[str]
) -> str:
    from bifkit.views.notebook import remarks_html, table_html

    return table_html(header, rows) + remarks_html(notes, warnings)
