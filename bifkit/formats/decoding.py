"""From the bytes of a model file to text, however an editor has saved it."""

import codecs
import re

from bifkit.errors import InputError

# UTF-32 comes first, since its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive, such as a saved diagram, a Word file or a COMBINE archive",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
    b"{\\rtf": "rich text",
}
# So many bytes suffice to tell UTF-16 that has no mark.
_HEAD = 200
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]+)["']""")


def decode(content: bytes) -> tuple[str, list[str]]:
    """The text, and a warning if it rests on a guess."""
    for signature, kind in _OTHER_FILES.items():
        if content.startswith(signature):
            raise InputError(f"The file is {kind}. A model file is plain text.")
    text, guessed = _characters(content)
    if "\0" in text:
        raise InputError("The file is not text. Save the model as plain text in UTF-8.")
    # DOS editors end a file with Ctrl-Z, and joined files can carry a mark in the middle.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    text = re.sub(r"\r+\n|\r", "\n", text)
    return text, _code_page_warning(text, guessed)


def _characters(content: bytes) -> tuple[str, list[int]]:
    """Also lists the lines in a code page that the file does not name: Windows-1252 is a guess."""
    if encoding := _marked_encoding(content):
        try:
            return content.decode(encoding), []
        except UnicodeDecodeError as error:
            raise InputError(
                f"The file begins as {encoding.upper()} text, but byte {error.start} does not "
                "fit. Save it again in UTF-8."
            ) from None
    declared = _XML_ENCODING.match(content)
    for encoding in ("utf-8", declared[1].decode() if declared else "ascii"):
        try:
            return content.decode(encoding), []
        except (UnicodeError, LookupError):
            continue
    return _line_by_line(content)


def _line_by_line(content: bytes) -> tuple[str, list[int]]:
    """One stray byte, as in a pasted comment, must not spoil the UTF-8 of the other lines."""
    lines, guessed = [], []
    for number, line in enumerate(re.split(rb"\r+\n|\r|\n", content), 1):
        try:
            lines.append(line.decode())
        except UnicodeDecodeError:
            lines.append(line.decode("cp1252", errors="replace"))
            guessed.append(number)
    return "\n".join(lines), guessed


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # In UTF-16 every other byte of plain text is zero.
    for first, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if content[first:_HEAD:2].count(0) > len(content[:_HEAD]) / 4:
            return encoding
    return None


def _code_page_warning(text: str, guessed: list[int]) -> list[str]:
    """Names the first line, comments apart, that another code page would read differently."""
    lines = text.split("\n")
    for number in guessed:
        if doubtful := [c for c in lines[number - 1].partition("#")[0] if not c.isascii()]:
            return [
                f"The file is not in UTF-8, so it was read as Windows-1252, which gives "
                f"'{doubtful[0]}' on line {number}. If that is wrong, save the file in UTF-8."
            ]
    return []
