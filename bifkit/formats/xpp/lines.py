"""The statements of an .ode file: comments dropped, lines joined and arrays written out."""

import operator
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from bifkit.errors import InputError
from bifkit.formats.events import only_odes
from bifkit.formulas.syntax import FROM_TYPESET, MAX_LENGTH

MAX_STATEMENTS = 20_000
MAX_EXPANDED_CHARACTERS = 2_000_000

_RANGE = re.compile(r"\[\s*(-?[0-9]{1,12})\s*\.\.\s*(-?[0-9]{1,12})\s*\]")
_INDEX = re.compile(r"\[\s*j\s*(?:([-+*])\s*([0-9]{1,9})\s*)?\]|\[(-?[0-9]{1,9})\]", re.I)
_FIXED_INDEX = re.compile(r"(?<!\bint)\[(-?[0-9]+)\]")
_INDEX_OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_TIGHT_OPERATOR = re.compile(r"\s*(?:\^|\*\*|[<>]|[=!]=)")
_DONE = re.compile(r"d(?:one\b[^=]*)?", re.I)
_COMMENT_MARKS = ("#", '"', "“")
_PRIMES = str.maketrans("′’", "''")


class Line(NamedTuple):
    number: int
    text: str
    # What follows a # on the line, which XPPAUT does not take for a comment.
    remark: str = ""
    # Whether the line itself holds a range, as x[1..3] does.
    is_array: bool = False

    @property
    def excerpt(self) -> str:
        return self.text if len(self.text) <= 60 else f"{self.text[:57]}..."

    def fault(self, message: str) -> InputError:
        return InputError(f"Line {self.number}: {message}\n    {self.text[:100]}")

    def not_an_ode(self, what: str, remedy: str = "") -> InputError:
        return self.fault(only_odes(what, remedy))


Warn = Callable[[Line, str], None]


def statements(text: str, warn: Warn) -> Iterator[Line]:
    characters = 0
    for count, line in enumerate(_expanded(_joined(text, warn), warn), 1):
        characters += len(line.text) + len(line.remark)
        if count > MAX_STATEMENTS or characters > MAX_EXPANDED_CHARACTERS:
            raise line.fault(
                f"with its arrays written out, the file passes the limit of {MAX_STATEMENTS} "
                f"statements or {MAX_EXPANDED_CHARACTERS} characters."
            )
        yield line


def _joined(text: str, warn: Warn) -> Iterator[Line]:
    pending: list[str] = []
    comment = ""
    for number, raw in enumerate([*text.translate(FROM_TYPESET | _PRIMES).split("\n"), ""], 1):
        part = raw.strip()
        if not pending and re.match(r"#include\s", part):
            raise Line(number, part).fault("#include is not followed. Paste that file in here.")
        is_comment = not pending and (part.startswith(_COMMENT_MARKS) or not part)
        if is_comment or _continues(comment, Line(number, part), warn):
            comment = part
            continue
        comment = ""
        code, _, remark = part.partition("#")
        # XPPAUT drops whatever follows a backslash.
        code, backslash, _ = code.partition("\\")
        # Blanks before a backslash are kept, as they part the entries of a list.
        pending.append(code)
        if backslash:
            continue
        line = Line(number - len(pending) + 1, "".join(pending).strip(), remark)
        pending = []
        if len(line.text) > MAX_LENGTH:
            raise line.fault(f"it is longer than the limit of {MAX_LENGTH} characters.")
        if _DONE.fullmatch(line.text):
            return
        if line.text:
            yield line


def _continues(comment: str, line: Line, warn: Warn) -> bool:
    """Whether a line belongs to the comment above it, as when one # turns off a long formula."""
    if "\\" not in comment or _DONE.fullmatch(line.text):
        return False
    cause = f"a backslash joins '{line.excerpt}' to the comment above it"
    if comment.endswith("\\"):
        warn(line, f"{cause}, so XPPAUT passes over it, and so does bifkit.")
        return True
    # Inside a comment it is LaTeX or a path, and was never meant to hide the next line.
    warn(line, f"for XPPAUT {cause}, but bifkit reads that line.")
    return False


def _expanded(lines: Iterator[Line], warn: Warn) -> Iterator[Line]:
    for line in lines:
        span = _RANGE.search(line.text)
        if line.text.startswith("%"):
            if span and not line.text[1 : span.start()].strip():
                block = _block(line, lines)
                indices = _indices(line, span) if block else ()
                yield from (_at(inner, j, warn) for j in indices for inner in block)
        elif span:
            template = line._replace(text=line.text.replace(span[0], "[j]"), is_array=True)
            yield from (_at(template, j, warn) for j in _indices(line, span))
        else:
            if re.match(r"[^\s=]*\]\(0\)", line.text):
                warn(line, "XPPAUT ignores a start such as x[1](0), but bifkit reads it.")
            yield line._replace(text=_FIXED_INDEX.sub(r"\1", line.text))


def _block(opening: Line, lines: Iterator[Line]) -> list[Line]:
    block: list[Line] = []
    for line in lines:
        if line.text.startswith("%"):
            return block
        block.append(line)
    raise opening.fault("this block is never closed. End it with a line that holds only %.")


def _indices(line: Line, span: re.Match[str]) -> range:
    first, last = int(span[1]), int(span[2])
    if abs(last - first) >= MAX_STATEMENTS:
        raise line.fault(f"the array {span[0]} is longer than the limit of {MAX_STATEMENTS}.")
    return range(first, last + 1) if first <= last else range(first, last - 1, -1)


def _at(line: Line, j: int, warn: Warn) -> Line:
    """XPPAUT pastes each index in as text, with no brackets round a negative one."""

    def index(match: re.Match[str]) -> str:
        value = _INDEX_OPERATIONS[match[1]](j, int(match[2])) if match[1] else int(match[3] or j)
        if not match[3] and not match[0].startswith("[j"):
            warn(line, f"XPPAUT reads {match[0]} as 0, and bifkit as an index. Write [j...].")
        in_name = re.match(r"\w", line.text[match.start() - 1 : match.start()])
        if value < 0 and (in_name or _TIGHT_OPERATOR.match(line.text, match.end())):
            warn(
                line,
                f"XPPAUT pastes a negative {match[0]} in with no brackets, and so does bifkit. "
                "Then x[-1] is x-1, and [-1]^2 is -1.",
            )
        return str(value)

    return line._replace(text=_INDEX.sub(index, line.text))
