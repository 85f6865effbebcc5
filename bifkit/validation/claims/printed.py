"""A number as a paper prints it, and the verdict on it."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from bifkit.errors import InputError
from bifkit.rounding import EPSILON, HUGE
from bifkit.validation.claims.verdicts import CLOSE, CONFIRMED, REFUTED, UNDECIDED, VERDICTS

# With fewer significant digits, truncation would pass 0.199 as "0.1".
MANY_DIGITS = 3
_CLOSE_SHARE = Fraction(1, 1000)
# A span this narrow, in units of the last digit, is as good as a point.
_SHARP = Fraction(1, 1000)
# A figure must lie within the range of a double.
_MOST_DECADES = 300
_DECIMAL = re.compile(r"[-+]?(\d{1,200}\.?\d{0,200}|\.\d{1,200})([eE][-+]?[012]?\d{1,2})?")
_FRACTION = re.compile(r"[-+]?\d{1,50}/[1-9]\d{0,49}")

Span = tuple[Fraction, Fraction]


class Grade(NamedTuple):
    """`firm` means that the verdict holds for every number in the span that was graded."""

    verdict: str
    firm: bool


@dataclass(frozen=True)
class Printed:
    """`unit` is the place of the last digit, or zero for a number that is meant exactly."""

    text: str
    value: Fraction
    unit: Fraction

    @classmethod
    def read(cls, text: Any, what: str) -> "Printed":
        if not isinstance(text, str):
            raise InputError(
                f'Put {what} in quotes, as in "0.30", because its digits set the tolerance.'
            )
        plain = text.strip().replace("−", "-")
        if _FRACTION.fullmatch(plain) or plain in ("0", "1"):
            return cls(plain, Fraction(plain), Fraction(0))
        if not _DECIMAL.fullmatch(plain) or abs(Decimal(plain).adjusted()) > _MOST_DECADES:
            raise InputError(f'Cannot read {text!r} for {what}. Write "0.30", "3.0e-1" or "4/3".')
        return cls(plain, Fraction(plain), Fraction(10) ** int(Decimal(plain).as_tuple().exponent))

    @property
    def digits(self) -> int:
        """How many are significant; none in a zero or an exact number."""
        return len(str(abs(self.value) // self.unit)) if self.value and self.unit else 0

    @property
    def confirming(self) -> Span:
        """The numbers that round to this one, or that truncate to it if it has many digits."""
        truncates = self.digits >= MANY_DIGITS
        below = self.unit if truncates and self.value < 0 else self.unit / 2
        above = self.unit if truncates and self.value > 0 else self.unit / 2
        return self.value - below, self.value + above

    @property
    def near(self) -> Span:
        """The numbers that do not refute this one."""
        low, high = self.confirming
        slack = abs(self.value) * _CLOSE_SHARE
        return min(low, self.value - slack), max(high, self.value + slack)

    def region_against(self, verdict: str) -> Span:
        """The numbers that would give a better verdict than this one."""
        return self.confirming if verdict == CLOSE else self.near

    def grade(self, span: Span) -> Grade:
        """The verdict, given that the true value lies in the span."""
        low, high = span
        marks = [mark for mark in sorted({*self.confirming, *self.near}) if low <= mark <= high]
        verdicts = {self._verdict(value) for value in (low, high, *marks)}
        if len(verdicts) == 1:
            return Grade(verdicts.pop(), True)
        # A sharp span across a mark is nearly always a value right on it, as 0.25 is for "0.3".
        sharp = high - low < (self.unit or (abs(self.value) or 1) * _CLOSE_SHARE) * _SHARP
        mark = self.value if low <= self.value <= high else marks[0]
        return Grade(self._verdict(mark) if sharp else UNDECIDED, False)

    def verdict_on(self, value: float, error: float = 0.0) -> str:
        return self.grade(span_round(value, error)).verdict

    def _verdict(self, true: Fraction) -> str:
        low, high = self.confirming
        if true == self.value or (low <= true <= high and abs(true - self.value) < self.unit):
            return CONFIRMED
        return CLOSE if abs(true - self.value) <= abs(self.value) * _CLOSE_SHARE else REFUTED


def span_round(value: float, error: float) -> Span:
    radius = Fraction(min(error, HUGE)) + Fraction(abs(value)) * Fraction(EPSILON)
    return Fraction(value) - radius, Fraction(value) + radius


def differences(grades: Mapping[str, Grade]) -> str:
    """Names the figures that are not confirmed, if only some are."""
    names = [name for name, grade in grades.items() if grade.verdict in (CLOSE, REFUTED)]
    return f" (differs in {', '.join(names)})" if 0 < len(names) < len(grades) else ""


def worst(grades: Iterable[Grade]) -> Grade:
    listed = list(grades)
    verdict = max((grade.verdict for grade in listed), key=VERDICTS.index, default=CONFIRMED)
    return Grade(verdict, all(grade.firm for grade in listed))
