"""Special points as a LaTeX table that needs no package."""

import math
import re
import unicodedata
from collections.abc import Sequence

from bifkit.results.point import SpecialPoint
from bifkit.text import GREEK_NAMES, supported

_MOST_STATES = 6
_MOST_DIGITS = 10
_DETAIL_DIGITS = 6
_GREEK = {name: f"\\{name}" for name in GREEK_NAMES}
_NAME_PARTS = re.compile(r"([^\W\d_]+)(?:_?([0-9]+)|_(\w+))?")


def points_table(free: Sequence[str], states: Sequence[str], points: Sequence[SpecialPoint]) -> str:
    """Each free parameter is rounded to the digits that its error estimate supports."""
    states = states if len(states) <= _MOST_STATES else ()
    header = ["Point", *(f"${_symbol(name)}$" for name in (*free, *states)), "Details"]
    rows = [_row(point, states) for point in points]
    lines = [
        f"\\begin{{tabular}}{{l{'r' * (len(header) - 2)}l}}",
        "\\hline",
        " & ".join(header) + " \\\\",
        "\\hline",
        *(" & ".join(row) + " \\\\" for row in rows),
        "\\hline",
        "\\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _row(point: SpecialPoint, states: Sequence[str]) -> list[str]:
    parameters = [f"${_supported(value, point.error)}$" for value in point.parameters.values()]
    # The state of a cycle is an arbitrary point on it, which says nothing in a table.
    on_cycle = "period" in point.details
    state = ["" if on_cycle else f"${_number(point.state[s], _DETAIL_DIGITS)}$" for s in states]
    details = [_escaped(value) for value in point.details.values() if isinstance(value, str)]
    errors = point.detail_errors
    details += [
        f"${_symbol(name)} = {_supported(value, errors.get(name, 0.0), _DETAIL_DIGITS)}$"
        for name, value in point.details.items()
        if isinstance(value, float) and math.isfinite(value)
    ]
    return [_escaped(point.label), *parameters, *state, ", ".join(details)]


def _supported(value: float, error: float, most: int = _MOST_DIGITS) -> str:
    return _number(*supported(value, error, most))


def _number(value: float, digits: int) -> str:
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return f"{mantissa} \\times 10^{{{int(exponent)}}}" if exponent else mantissa


def _symbol(name: str) -> str:
    parts = _NAME_PARTS.fullmatch(name)
    if parts is None:
        return _word(name)
    subscript = parts[2] or parts[3]
    return _word(parts[1]) + (f"_{{{_word(subscript)}}}" if subscript else "")


def _word(word: str) -> str:
    if word in _GREEK:
        return _GREEK[word]
    spelt = "".join(map(_character, word)).strip()
    return spelt if len(word) == 1 or word.isdigit() else f"\\mathrm{{{spelt}}}"


def _character(character: str) -> str:
    """pdfLaTeX has no Greek characters, so they go by their commands."""
    plain = unicodedata.normalize("NFKC", character)[0]
    words = unicodedata.name(plain, "").replace("LAMDA", "LAMBDA").split()
    if words[:1] == ["GREEK"]:
        name = words[-1].title() if "CAPITAL" in words else words[-1].lower()
        return _GREEK.get(name, name[0]) + " "
    return _escaped(plain) if plain.isascii() else f"\\mbox{{{plain}}}"


def _escaped(text: str) -> str:
    return re.sub(r"[\\^~]", " ", text).translate({ord(c): f"\\{c}" for c in "&%$#_{}"})
