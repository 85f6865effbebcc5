"""Finding a model by its bundled name or its path, and reading it."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bifkit.errors import BifkitWarning, InputError, suggestion
from bifkit.formats.antimony.screening import has_reactions
from bifkit.formats.decoding import decode
from bifkit.formats.toml_model import model_from_toml
from bifkit.formats.xpp.reader import model_from_ode
from bifkit.model.model import Model, amended
from bifkit.model.values import named

MAX_FILE_BYTES = 2_000_000
MAX_SBML_BYTES = 20_000_000


def bundled_models() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    # A wheel carries the models inside the package, and a checkout keeps them beside it.
    folder = package / "models" if (package / "models").is_dir() else package.parent / "models"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_model(
    source: str | os.PathLike[str],
    parameters: Mapping[str, float | str] | None = None,
    *,
    forcing_period: float | str | None = None,
    ignore_events: bool = False,
) -> Model:
    """Reads a bundled model, or a TOML, XPPAUT, SBML or Antimony file.

    Parameters
    ----------
    source : str or path
        The name of a bundled model, or the path of a file.
    parameters : mapping, optional
        Values that replace the file's. {"t": 0} holds the time at a value, so that a model which
        depends on it is autonomous. Otherwise such a model must be periodic in time.
    forcing_period : float or str, optional
        That period, where the formulas do not show it.
    ignore_events : bool, default False
        Load a model that has events (SBML's, or XPPAUT's `global`) without them, and name them in
        its `notes`.

    Returns
    -------
    Model
        The model.

    Examples
    --------
    >>> import bifkit as bk
    >>> model = bk.load_model("lorenz", {"rho": 10})
    >>> model.states, model.parameters["rho"]
    (('x', 'y', 'z'), 10.0)
    """
    values = named(parameters, "the parameters")
    model = model_in(source, ignore_events, holds_time="t" in values, forcing_period=forcing_period)
    try:
        model = model.with_parameters(values)
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None
    for message in model.warnings:
        warnings.warn(f"{source}: {message}", BifkitWarning, stacklevel=2)
    return model


def model_in(source: str | os.PathLike[str], ignore_events: bool, **timing: Any) -> Model:
    """With the file's own values. `timing` is `holds_time` and `forcing_period`."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected the name of a bundled model or a path, not {source!r}.")
    if not isinstance(ignore_events, bool):
        raise InputError(f"Expected True or False for ignore_events, not {ignore_events!r}.")
    bundled = bundled_models()
    path = bundled[source] if isinstance(source, str) and source in bundled else Path(source)
    if not os.path.exists(path):
        raise InputError(
            f"'{source}' is neither a bundled model nor a file. "
            + suggestion(source, _files_like(path) or bundled)
        )
    try:
        return _read(path, ignore_events, timing)
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None


def _files_like(path: Path) -> list[str]:
    try:
        return sorted(str(p) for p in path.parent.iterdir() if p.suffix == path.suffix != "")
    except (OSError, ValueError):
        return []


def _read(path: Path, ignore_events: bool, timing: Mapping[str, Any]) -> Model:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_SBML_BYTES + 1)
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.") from None
    _check_size(content, MAX_SBML_BYTES)
    text, doubts = decode(content)
    # Browsers and Notepad add ".txt" to what they save.
    suffix = Path(path.name.lower().removesuffix(".txt")).suffix
    if suffix in (".xml", ".sbml") or text.lstrip().startswith("<"):
        from bifkit.formats.sbml.reader import model_from_sbml

        return model_from_sbml(text, ignore_events=ignore_events, **timing)
    _check_size(content, MAX_FILE_BYTES)
    try:
        if suffix == ".ode":
            model = model_from_ode(text, ignore_events=ignore_events, **timing)
        elif suffix in (".ant", ".antimony") or (suffix != ".toml" and has_reactions(text)):
            from bifkit.formats.antimony.reader import model_from_antimony

            model = model_from_antimony(text, ignore_events=ignore_events, **timing)
        else:
            model = model_from_toml(text, **timing)
    except InputError as error:
        raise type(error)("\n".join([str(error), *doubts])) from None
    return amended(model, warnings=(*doubts, *model.warnings))


def _check_size(content: bytes, limit: int) -> None:
    if len(content) > limit:
        raise InputError(f"The file is larger than the limit of {limit // 10**6} MB.")
