"""Writing a file so that a failure leaves the old one untouched."""

import os
import secrets
from pathlib import Path

from bifkit.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that cannot be written, before any long computation is spent on it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {path!r}.")
    target = Path(path)
    try:
        is_folder, has_folder = target.is_dir(), target.parent.is_dir()
    except OSError as error:
        raise InputError(f"Cannot write '{target}': {error.strerror}.") from None
    if is_folder:
        raise InputError(f"Cannot write '{target}': it is a folder. Name a file.")
    if not has_folder:
        raise InputError(f"Cannot write '{target}': the folder '{target.parent}' does not exist.")


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    check_writable(path)
    target = Path(path)
    try:
        if target.exists() and not target.is_file():
            # A pipe or a device is written to, and must never be replaced.
            target.write_bytes(content)
        else:
            # Resolved, so that a link keeps pointing at the new content.
            _replace(target.resolve(), content)
    except OSError as error:
        raise InputError(f"Cannot write '{path}': {error.strerror}.") from error


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".bifkit-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
