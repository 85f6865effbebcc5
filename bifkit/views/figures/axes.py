"""Making axes and legends, and writing a figure to a file."""

import io
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from bifkit.errors import InputError
from bifkit.files import check_writable, write_atomically
from bifkit.scales import Log
from bifkit.views.names import axis_label

SIZE = (7.0, 4.9)
LEGEND_STYLE: dict[str, Any] = {"frameon": False, "fontsize": "small"}
# Dates are left out, so that the same input gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def new_figure(size: tuple[float, float] = SIZE) -> Figure:
    """It belongs to pyplot, so that it shows in notebooks and with plt.show()."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def axes_or_new(ax: Axes | None, *, solid: bool = False) -> Axes:
    """The axes given, if they suit the plot, or new ones. `solid` axes have three dimensions."""
    if ax is None:
        return new_figure().add_subplot(projection="3d" if solid else None)
    if not isinstance(ax, Axes):
        raise InputError(f"Expected matplotlib axes for ax, not {ax!r}.")
    if solid != (ax.name == "3d"):
        how = "with" if solid else "without"
        raise InputError(f"This plot needs axes made {how} projection='3d'.")
    return ax


def set_log(ax: Axes, log: Log) -> None:
    ax.set(
        **{name: "log" for name, is_log in zip(("xscale", "yscale"), log, strict=True) if is_log}
    )


def keep_noise_flat(ax: Axes, axis: str, share: float, unit: float = 0.0) -> None:
    """Values that differ by no more than this share of their size or unit are drawn as one."""
    low, high = getattr(ax.dataLim, f"interval{axis}")
    size = max(abs(low), abs(high))
    if (
        size
        and 0 <= high - low <= share * max(size, unit)
        and getattr(ax, f"get_{axis}scale")() == "linear"
    ):
        reach = 0.05 * (size if size > share * unit else unit)
        ax.set(**{f"{axis}lim": (low - reach, high + reach)})


def label_axes(ax: Any, names: Sequence[str]) -> None:
    """Names two axes or three."""
    ax.set(**dict(zip(("xlabel", "ylabel", "zlabel"), map(axis_label, names), strict=False)))
    if len(names) == 3:
        # Slanted axes have room for few numbers, and no layout makes room for their names.
        for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
            axis.set_major_locator(MaxNLocator(5))
            axis.set_rotate_label(False)
        ax.set_box_aspect(None, zoom=0.92)


def add_legend(ax: Axes, entries: Mapping[str, Artist]) -> None:
    """Below the axes, clear of the curves and of a title, if the figure can make room there."""
    if not entries:
        return
    figure = ax.figure
    handles, words = list(entries.values()), list(entries)
    if isinstance(figure, Figure) and figure.get_layout_engine() is None:
        ax.legend(handles, words, loc="best", fontsize="small")
        return
    size = FontProperties(size="small").get_size_in_points()
    room = 72 * ax.get_position(original=True).width * figure.bbox.width / figure.dpi
    column = size * (0.5 * max(map(len, words)) + 3.5)
    rows = math.ceil(len(words) / max(1, int(1.1 * room // column)))
    drop = 0 if ax.name == "3d" else -3.9 * size / 72
    ax.legend(
        handles,
        words,
        loc="upper center",
        bbox_to_anchor=(0.5, 0.0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, drop, figure.dpi_scale_trans),
        ncols=math.ceil(len(words) / rows),
        columnspacing=1.2,
        **LEGEND_STYLE,
    )


def offscreen_figure(size: tuple[float, float] = SIZE) -> Figure:
    return Figure(figsize=size, layout="constrained")


def picture_format(path: str | os.PathLike[str]) -> str:
    check_writable(path)
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in _METADATA:
        raise InputError(
            f"Cannot tell what to write to '{path}'. End its name in .png, .svg or .pdf."
        )
    return suffix


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    suffix, content = picture_format(path), io.BytesIO()
    # Journals refuse the Type 3 fonts that matplotlib puts in a PDF by default.
    with rc_context({"svg.hashsalt": "bifkit", "pdf.fonttype": 42}):
        figure.savefig(content, format=suffix, dpi=200, metadata=_METADATA[suffix])
    write_atomically(path, content.getvalue())
