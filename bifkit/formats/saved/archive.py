"""The container of a saved diagram: a zip of one JSON record and one run of doubles."""

import io
import json
import math
import os
import zipfile
import zlib
from typing import Any

import numpy as np

from bifkit.arrays import Array
from bifkit.errors import InputError
from bifkit.files import write_atomically
from bifkit.version import __version__

FORMAT = 2
_RECORD, _NUMBERS = "diagram.json", "numbers.bin"
MAX_BYTES = {_RECORD: 200_000_000, _NUMBERS: 2_000_000_000}
# Arrays can be shared, so a small file could otherwise stand for any amount of memory.
_MOST_SHARING = 100
_DOUBLE = np.dtype("<f8")

Record = dict[str, Any]


class Damaged(Exception):
    """The text says what is wrong with the file."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise Damaged(fault)


class NumbersOut:
    """Collects arrays, and gives for each the reference [offset, *shape]."""

    def __init__(self) -> None:
        self._offsets: dict[bytes, int] = {}
        self._count = 0

    def __call__(self, array: Array) -> list[int]:
        content = np.asarray(array, _DOUBLE).tobytes()
        if content not in self._offsets:
            self._offsets[content] = self._count
            self._count += array.size
        return [self._offsets[content], *array.shape]

    def complex(self, array: Array) -> list[list[int]]:
        """The real part, and the imaginary part if there is one."""
        parts = (array.real, array.imag) if np.iscomplexobj(array) else (array,)
        return [self(part) for part in parts]

    def content(self) -> bytes:
        return b"".join(self._offsets)


class NumbersIn:
    def __init__(self, content: bytes) -> None:
        self._numbers = np.frombuffer(content, _DOUBLE)
        self._allowance = _MOST_SHARING * len(self._numbers)

    def __call__(self, reference: list[int]) -> Array:
        offset, *shape = map(int, reference)
        size = math.prod(shape)
        self._allowance -= size
        is_inside = min(offset, *shape) >= 0 and offset + size <= len(self._numbers)
        require(is_inside and self._allowance >= 0, "an array lies outside the stored numbers")
        return self._numbers[offset : offset + size].astype(float).reshape(shape)

    def complex(self, parts: list[list[int]]) -> Array:
        real = self(parts[0])
        if len(parts) == 1:
            return real
        whole = real.astype(np.complex128)
        whole.imag = self(parts[1])
        return whole


def write_archive(path: str | os.PathLike[str], record: Record, numbers: NumbersOut) -> None:
    """The record gives its own format: the oldest that can hold it."""
    record = {"format": record["format"], "written_by": f"bifkit {__version__}", **record}
    text = json.dumps(_plain(record), allow_nan=False, separators=(",", ":"))
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in ((_RECORD, text.encode()), (_NUMBERS, numbers.content())):
            _check_size(name, len(content))
            # A ZipInfo has a fixed date, so that the same diagram gives the same file.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    write_atomically(path, buffer.getvalue())


def read_archive(path: str | os.PathLike[str]) -> tuple[Record, NumbersIn]:
    try:
        with open(path, "rb") as file:
            if file.read(2) != b"PK":
                raise InputError("This is not a saved diagram. A model opens with load_model.")
            return _contents(file)
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.") from None


def _contents(file: io.BufferedReader) -> tuple[Record, NumbersIn]:
    try:
        with zipfile.ZipFile(file) as archive:
            if _RECORD not in archive.namelist():
                raise InputError(f"This is not a saved diagram: the archive has no {_RECORD}.")
            record = json.loads(_member(archive, _RECORD), object_hook=_with_floats)
            _check_format(record)
            return record, NumbersIn(_member(archive, _NUMBERS))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError):
        raise Damaged("it is cut short, or some of its bytes have changed") from None


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    entry = archive.getinfo(name)
    _check_size(name, entry.file_size)
    is_known = entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    require(is_known, "unknown compression")
    with archive.open(entry) as member:
        return member.read(entry.file_size + 1)


def _check_size(name: str, size: int) -> None:
    if size > MAX_BYTES[name]:
        raise InputError(f"The diagram's {name} passes the limit of {MAX_BYTES[name] // 10**6} MB.")


def _check_format(record: Record) -> None:
    version = record["format"]
    require(type(version) is int and version >= 1, "it has no format number")
    if version > FORMAT:
        raise InputError(
            f"The file has format {version}, from a newer bifkit, and bifkit {__version__} reads "
            f"up to format {FORMAT}. Upgrade bifkit."
        )


def _plain(value: Any) -> Any:
    """JSON has no infinity or NaN, so those are written {"$float": "inf"} and so on."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": str(value)}
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _with_floats(entries: Record) -> Any:
    return float(entries["$float"]) if list(entries) == ["$float"] else entries
