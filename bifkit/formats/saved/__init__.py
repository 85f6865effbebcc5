"""Saved diagrams. docs/saved-diagrams.md defines the format, which later releases must read."""

import os

import numpy as np

from bifkit.errors import BifkitError, InputError
from bifkit.formats.saved.archive import Damaged, read_archive, write_archive
from bifkit.formats.saved.reading import diagram_from
from bifkit.formats.saved.writing import record_of
from bifkit.model.model import Model, check_model
from bifkit.results.diagram import Diagram


@np.errstate(all="ignore")
def save_diagram(diagram: Diagram, path: str | os.PathLike[str]) -> None:
    write_archive(path, *record_of(diagram))


@np.errstate(all="ignore")
def load_diagram(path: str | os.PathLike[str], model: Model | None = None) -> Diagram:
    """Opens a diagram that `Diagram.save` wrote.

    Parameters
    ----------
    path : str or path
        The file.
    model : Model, optional
        A file holds no code. So if the model was a Python function that could not be traced to
        formulas, give it again.

    Returns
    -------
    Diagram
        Ready to plot, query and follow from.

    Examples
    --------
    >>> import bifkit as bk
    >>> bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)}).save("fold.bifkit")
    >>> bk.load_diagram("fold.bifkit").points[0].label
    'LP1'
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a saved diagram, not {path!r}.")
    given = None if model is None else check_model(model)
    try:
        return diagram_from(*read_archive(path), given)
    except BifkitError as error:
        raise InputError(f"{path}: {error}") from None
    except Damaged as error:
        cause = str(error)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = f"its record does not fit the format ({type(error).__name__}: {error})"
    raise InputError(f"{path}: The file is damaged: {cause}. Compute the diagram again.")
