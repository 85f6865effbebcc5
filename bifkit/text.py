"""Plain-text numbers and tables, shared by the results' reprs and the command line."""

import math
from collections.abc import Iterable, Mapping, Sequence

from bifkit.rounding import LARGEST_LOGARITHM

_GREEK = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma
tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"""
# The letters that LaTeX has a command for.
GREEK_NAMES = tuple(_GREEK.split())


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
    lines = [header, *rows]
    widths = [max(len(line[column]) for line in lines) for column in range(len(header))]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip()
        for line in lines
    )


def remarks(notes: Iterable[str], warnings: Iterable[str]) -> list[str]:
    return [*notes, *(f"Warning: {text}" for text in warnings)]
