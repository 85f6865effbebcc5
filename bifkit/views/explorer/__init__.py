"""The explorer: one HTML page on which a diagram can be clicked, with no network."""

import os
from html import escape
from importlib.resources import files
from importlib.util import find_spec
from string import Template

from bifkit.errors import InputError
from bifkit.files import check_writable, write_atomically
from bifkit.model.model import Model, check_is_ode
from bifkit.model.values import Ranges
from bifkit.results.diagram import Diagram
from bifkit.scales import Log

MAX_BYTES = 9_800_000


def check_explorer(path: str | os.PathLike[str], model: Model, ranges: Ranges, log: Log) -> None:
    """Refuses what cannot become a page, before the computation is spent on it."""
    check_is_ode(model, "The explorer", ranges)
    if len(ranges) != 1:
        raise InputError(
            "The explorer shows a diagram in one parameter, and this one has two. Give one of "
            "them a single value, or draw the plane as a picture."
        )
    if log.y:
        raise InputError("In the explorer only the parameter can be logarithmic. Give log as 'x'.")
    log.check_ranges(ranges)
    if find_spec("plotly") is None:
        raise InputError("The explorer needs Plotly, the extra `html`. Run: pip install plotly")
    check_writable(path)


def write_explorer(
    diagram: Diagram, path: str | os.PathLike[str], state: str | None, log: Log
) -> None:
    """The page opens on `state`, by default the one that a figure draws."""
    check_explorer(path, diagram.model, diagram.ranges, log)
    from plotly.offline import get_plotlyjs

    from bifkit.views.default_state import state_to_draw
    from bifkit.views.explorer.content import content_of
    from bifkit.views.explorer.packing import as_json

    model, state = diagram.model, state_to_draw(diagram, state)
    folder = files(__package__)
    parts = {
        "title": escape(model.title or "Bifurcation diagram"),
        "plotly": get_plotlyjs(),
        "style": (folder / "page.css").read_text("utf-8"),
        "script": "\n".join((folder / name).read_text("utf-8") for name in ("plots.js", "page.js")),
    }
    page = Template((folder / "page.html").read_text("utf-8"))
    room = MAX_BYTES - len(page.substitute(parts, content="").encode(errors="replace"))
    content = as_json(content_of(diagram, state, room, log.x))
    write_atomically(path, page.substitute(parts, content=content).encode(errors="replace"))
