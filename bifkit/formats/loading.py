"""Finding a model by its bundled name or its path, and reading it."""

import os
from pathlib import Path

from bifkit.errors import InputError, suggestion
from bifkit.formats.toml_model import model_from_toml
from bifkit.model.model import Model

MAX_FILE_BYTES = 2_000_000


def bundled_models() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    # A wheel carries the models inside the package, and a checkout keeps them beside it.
    folder = package / "models" if (package / "models").is_dir() else package.parent / "models"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_model(source: str | os.PathLike[str]) -> Model:
    """The bundled model of that name, or the model in that file."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected the name of a bundled model or a path, not {source!r}.")
    bundled = bundled_models()
    path = bundled[source] if isinstance(source, str) and source in bundled else Path(source)
    if not os.path.exists(path):
        nearby = [str(other) for other in path.parent.glob("*.toml")] if path.suffix else bundled
        raise InputError(
            f"'{source}' is neither a bundled model nor a file. "
            + suggestion(source, nearby or bundled)
        )
    try:
        return model_from_toml(_text_of(path))
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None


def _text_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
        if len(content) > MAX_FILE_BYTES:
            raise InputError(f"The file is larger than the limit of {MAX_FILE_BYTES} bytes.")
        return content.decode("utf-8-sig")
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError("The file is not UTF-8 text. Save it with that encoding.") from None
