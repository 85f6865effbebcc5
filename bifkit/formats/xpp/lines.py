"""The statements of an .ode file: comments dropped, lines joined and arrays written out."""

import operator
import re
from collections.abc import Iterator
from typing import NamedTuple

from bifkit.errors import InputError
from bifkit.model.syntax import FROM_TYPESET, MAX_LENGTH

MAX_STATEMENTS = 20_000
MAX_EXPANDED_CHARACTERS = 2_000_000

_RANGE = re.compile(r"\[\s*(-?[0-9]{1,12})\s*\.\.\s*(-?[0-9]{1,12})\s*\]")
_INDEX = re.compile(r"\[\s*j\s*(?:([-+*])\s*([0-9]{1,9})\s*)?\]|\[([0-9]{1,9})\]", re.I)
_FIXED_INDEX = re.compile(r"(?<!\bint)\[([0-9]+)\]")
_INDEX_OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_DONE = re.compile(r"d(?:one\b[^=]*)?", re.I)
_PRIMES = str.maketrans("′’", "''")


class Line(NamedTuple):
    number: int
    text: str
    in_array: bool = False

    def fault(self, message: str) -> InputError:
        return InputError(f"Line {self.number}: {message}\n    {self.text[:100]}")

    def not_an_ode(self, what: str) -> InputError:
        return self.fault(f"{what}, and bifkit reads only ordinary differential equations.")


def statements(text: str) -> list[Line]:
    lines: list[Line] = []
    characters = 0
    for line in _expanded(_joined(text)):
        lines.append(line)
        characters += len(line.text)
        if len(lines) > MAX_STATEMENTS or characters > MAX_EXPANDED_CHARACTERS:
            raise line.fault(
                f"with its arrays written out, the file passes the limit of {MAX_STATEMENTS} "
                f"statements or {MAX_EXPANDED_CHARACTERS} characters."
            )
    return lines


def _joined(text: str) -> Iterator[Line]:
    pending: list[str] = []
    for number, raw in enumerate([*text.translate(FROM_TYPESET | _PRIMES).split("\n"), ""], 1):
        part = raw.strip()
        if not pending and re.match(r"#include\s", part):
            raise Line(number, part).fault("#include is not followed. Paste that file in here.")
        if not pending and part.startswith(("#", '"', "“")):
            continue
        code = part.partition("#")[0].rstrip()
        pending.append(code.removesuffix("\\"))
        if code.endswith("\\"):
            continue
        # Blanks before a backslash are kept, as they part the entries of a list.
        line = Line(number - len(pending) + 1, "".join(pending).strip())
        pending = []
        if len(line.text) > MAX_LENGTH:
            raise line.fault(f"it is longer than the limit of {MAX_LENGTH} characters.")
        if _DONE.fullmatch(line.text):
            return
        if line.text:
            yield line


def _expanded(lines: Iterator[Line]) -> Iterator[Line]:
    for line in lines:
        span = _RANGE.search(line.text)
        if line.text.startswith("%"):
            if span and not line.text[1 : span.start()].strip():
                block = _block(line, lines)
                indices = _indices(line, span) if block else ()
                yield from (_at(inner, j) for j in indices for inner in block)
        elif span:
            template = line._replace(text=line.text.replace(span[0], "[j]"))
            yield from (_at(template, j) for j in _indices(line, span))
        else:
            yield line._replace(text=_FIXED_INDEX.sub(r"\1", line.text))


def _block(opening: Line, lines: Iterator[Line]) -> list[Line]:
    block: list[Line] = []
    for line in lines:
        if line.text.startswith("%"):
            return block
        block.append(line)
    raise opening.fault("this block is never closed. End it with a line that holds only %.")


def _indices(line: Line, span: re.Match[str]) -> range:
    indices = range(int(span[1]), int(span[2]) + 1)
    if not indices:
        raise line.fault(f"the array {span[0]} is empty. Put the lower index first.")
    if len(indices) > MAX_STATEMENTS:
        raise line.fault(f"the array {span[0]} is longer than the limit of {MAX_STATEMENTS}.")
    return indices


def _at(line: Line, j: int) -> Line:
    def index(match: re.Match[str]) -> str:
        value = _INDEX_OPERATIONS[match[1]](j, int(match[2])) if match[1] else int(match[3] or j)
        # The brackets keep 2-[j-3] and [j-3]^2 right, and make x[j-3] an error.
        return str(value) if value >= 0 else f"({value})"

    return Line(line.number, _INDEX.sub(index, line.text), in_array=True)
