"""Writing a file so that a failure leaves the old one untouched."""

import os
import secrets
from pathlib import Path

from bifkit.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that cannot be written, before any long computation is spent on it."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"Cannot write '{target}': it is a folder. Name a file.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write '{target}': the folder '{target.parent}' does not exist.")


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    check_writable(path)
    # Resolved, so that a link keeps pointing at the new content.
    target = Path(path).resolve()
    draft = target.with_name(f".bifkit-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write '{path}': {error.strerror}.") from error
    finally:
        draft.unlink(missing_ok=True)
