"""Plain-text numbers and tables, shared by the results' reprs and the command line."""

import math
import re
import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest

from bifkit.rounding import LARGEST_LOGARITHM

_GREEK = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma
tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"""
# The letters that LaTeX has a command for.
GREEK_NAMES = tuple(_GREEK.split())
# Between columns; the width below which wrapped text is hard to read; and a phrase kept whole.
_GAP, _LEAST_WRAPPED, _MOST_WHOLE = "  ", 14, 26
_Column = tuple[str, ...]


def printable(text: str) -> str:
    """The text without control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def number(value: complex, digits: int = 10) -> str:
    if isinstance(value, complex) and value.imag:
        return f"{value.real:.{digits}g}{value.imag:+.{digits}g}i"
    return f"{value.real + 0.0:.{digits}g}"


def supported(value: float, error: float, most: int) -> tuple[float, int]:
    """What to print, and with how many digits: to the last place worth twice the error."""
    if not (error > 0 and math.isfinite(value)):
        return value, most
    if not abs(value) > error:
        return 0.0, 1
    digits = math.floor(math.log10(abs(value))) - math.ceil(math.log10(2 * error)) + 1
    return value, min(max(digits, 1), most)


def known_digits(value: float, error: float, most: int = 10) -> str:
    return number(*supported(value, error, most))


def with_error(value: float, error: float) -> str:
    """To the error's first digit, as in 0.906 ± 0.008; or six digits that it spares."""
    if not error > 1e-6 * abs(value) or math.isinf(error):
        return number(value, 6) + " ± inf" * math.isinf(error)
    places = -math.floor(math.log10(error))
    rounded_up = math.ceil(error * 10.0**places) / 10.0**places
    if not 0 <= places <= 6:
        return f"{number(round(value, places), 7)} ± {number(rounded_up, 1)}"
    return f"{round(value, places) + 0.0:.{places}f} ± {rounded_up:.{places}f}"


def from_logarithm(logarithm: float, digits: int = 6) -> str:
    """exp(logarithm) in decimal, even where it lies beyond the range of a double."""
    if abs(logarithm) < LARGEST_LOGARITHM or not math.isfinite(logarithm):
        return number(math.exp(logarithm), digits)
    exponent, fraction = divmod(logarithm / math.log(10), 1)
    return f"{10**fraction:.3g}e{int(exponent):+d}"


def assignments(values: Mapping[str, float], digits: int = 10, most: int = 8) -> str:
    shown = [f"{name} = {number(value, digits)}" for name, value in values.items()]
    return ", ".join(shown if len(shown) <= most else [*shown[: most - 1], "..."])


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Fitted to a terminal; elsewhere one line a row, for grep and the like."""
    is_terminal = sys.stdout is not None and sys.stdout.isatty()
    room = shutil.get_terminal_size().columns if is_terminal else sys.maxsize
    columns = list(zip(header, *rows, strict=True))
    return "\n\n".join(_laid_out(block, room) for block in _blocks(columns, room))


def _blocks(columns: list[_Column], room: int) -> list[list[_Column]]:
    """Columns that cannot fit side by side go on below, each time beside the first."""
    blocks = [columns[:2]]
    for column in columns[2:]:
        if sum(_least_width(c) + len(_GAP) for c in blocks[-1]) + _least_width(column) > room:
            blocks.append(columns[:1])
        blocks[-1].append(column)
    return blocks


def _least_width(column: _Column) -> int:
    """A number is never cut, nor parted from its name."""
    longest = max(len(word) for cell in column for word in _words(cell))
    return max(longest, min(max(map(len, column)), _LEAST_WRAPPED))


def _words(cell: str) -> list[str]:
    phrases = re.split(r"(?<=,) ", cell)
    parted = (re.split(r"(?<![=±]) (?![=±])", p) if len(p) > _MOST_WHOLE else [p] for p in phrases)
    return [word for words in parted for word in words]


def _laid_out(columns: list[_Column], room: int) -> str:
    widths, least = [max(map(len, c)) for c in columns], list(map(_least_width, columns))
    for _ in range(sum(widths) + len(_GAP) * (len(widths) - 1) - room):
        if wrappable := [k for k, width in enumerate(widths) if width > least[k]]:
            widths[max(wrappable, key=widths.__getitem__)] -= 1
    return "\n".join(
        _GAP.join(map(str.ljust, line, widths)).rstrip()
        for row in zip(*columns, strict=True)
        for line in zip_longest(*map(_wrapped, row, widths), fillvalue="")
    )


def _wrapped(cell: str, width: int) -> list[str]:
    first, *rest = _words(cell)
    lines = [first]
    for word in rest:
        if len(lines[-1]) + 1 + len(word) > width:
            lines.append(word)
        else:
            lines[-1] += f" {word}"
    return lines


def remarks(notes: Iterable[str], warnings: Iterable[str]) -> list[str]:
    return [*notes, *(f"Warning: {text}" for text in warnings)]
