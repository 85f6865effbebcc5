"""The one seam through which reports reach the views above them."""

from collections.abc import Mapping, Sequence
from typing import Any


def report_html(tables: Mapping[str, Any], notes: Sequence[str], warnings: Sequence[str]) -> str:
    from bifkit.views.notebook import remarks_html, table_html

    parts = [table_html(header, rows, title) for title, (header, rows) in tables.items()]
    return "\n".join(parts) + remarks_html(notes, warnings)
