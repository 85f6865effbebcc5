"""An interval with decimal ends, as users get it."""

from dataclasses import dataclass
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

from bifkit.validation.proofs.balls import Ball

_EXACT = Context(prec=MAX_PREC, Emin=MIN_EMIN, Emax=MAX_EMAX)


@dataclass(frozen=True, repr=False)
class Enclosure:
    """A number that is proved to lie between the decimals `low` and `high`, ends included."""

    low: Decimal
    high: Decimal

    @property
    def width(self) -> Decimal:
        return _EXACT.subtract(self.high, self.low)

    def __contains__(self, value: Any) -> bool:
        """Exact, so give a string, a Decimal or a Fraction: a float has only 16 digits."""
        return bool(self.low <= (Decimal(value) if isinstance(value, str) else value) <= self.high)

    def __float__(self) -> float:
        return float(_EXACT.add(self.low, self.high)) / 2

    def as_list(self) -> list[str]:
        """The ends as text, which JSON keeps in full."""
        return [f"{self.low:g}", f"{self.high:g}"]

    def __repr__(self) -> str:
        low, high = self.as_list()
        return f"exactly {low}" if self.low == self.high else f"[{low}, {high}]"


def enclosure_of(ball: Ball, digits: int, *, inward: bool = False) -> Enclosure:
    """The ends are rounded outward to so many digits, or else inward."""
    middle, radius = _decimal(ball.mid()), _decimal(ball.rad())
    down, up = (
        Context(prec=digits, rounding=rounding, Emin=MIN_EMIN, Emax=MAX_EMAX)
        for rounding in ((ROUND_CEILING, ROUND_FLOOR) if inward else (ROUND_FLOOR, ROUND_CEILING))
    )
    if not radius and not middle:
        return Enclosure(Decimal(0), Decimal(0))
    return Enclosure(down.subtract(middle, radius), up.add(middle, radius))


def _decimal(exact: Ball) -> Decimal:
    mantissa, exponent = exact.man_exp()
    shift = int(exponent)
    power = _EXACT.power(2, shift) if shift >= 0 else _EXACT.power(Decimal("0.5"), -shift)
    return _EXACT.multiply(Decimal(str(mantissa)), power)
