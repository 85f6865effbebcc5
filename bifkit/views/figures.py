"""Making axes, and writing a figure to a file."""

import io
import os
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bifkit.errors import InputError
from bifkit.files import check_writable, write_atomically

SIZE = (7.0, 4.6)
# Dates are left out, so that the same input gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def axes_or_new(ax: Axes | None) -> Axes:
    """New axes belong to pyplot, so that they show in notebooks and with plt.show()."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=SIZE, layout="constrained").add_subplot()


def offscreen_figure() -> Figure:
    return Figure(figsize=SIZE, layout="constrained")


def picture_format(path: str | os.PathLike[str]) -> str:
    check_writable(path)
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in _METADATA:
        raise InputError(
            f"Cannot tell what to write to '{path}'. End its name in .png, .svg or .pdf."
        )
    return suffix


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    from matplotlib import rc_context

    suffix, content = picture_format(path), io.BytesIO()
    # Journals refuse the Type 3 fonts that matplotlib puts in a PDF by default.
    with rc_context({"svg.hashsalt": "bifkit", "pdf.fonttype": 42}):
        figure.savefig(content, format=suffix, dpi=200, metadata=_METADATA[suffix])
    write_atomically(path, content.getvalue())
