"""An interval with decimal ends, as users get it."""

from dataclasses import dataclass
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

from flint import arb

from bifkit.formulas.exact.balls import Ball, NotProved

_EXACT = Context(prec=MAX_PREC, Emin=MIN_EMIN, Emax=MAX_EMAX)
# Some 10,000 decades, far beyond any printed figure.
_DEEPEST_BIT = 33_000


@dataclass(frozen=True, repr=False)
class Enclosure:
    """A number that is proved to lie between two decimals, ends included.

    `value in enclosure` is exact, so give a string, a Decimal or a Fraction: a float has only 16
    digits. `float(enclosure)` is its middle.

    Attributes
    ----------
    low, high : decimal.Decimal
        The ends.

    Examples
    --------
    >>> import bifkit as bk
    >>> model = bk.Model({"x": "2 - x^2"}, domain={"x": (0, 2)})
    >>> certificate = bk.certify(bk.find_equilibria(model)[0])
    >>> float(certificate["x"]), "1.4142135623731" in certificate["x"]
    (1.4142135623730951, False)
    """

    low: Decimal
    high: Decimal

    @property
    def width(self) -> Decimal:
        """The distance between the ends, as a Decimal."""
        return _EXACT.subtract(self.high, self.low)

    @property
    def sign(self) -> int | None:
        """1, -1 or 0, or None if that is open."""
        low, high = ((end > 0) - (end < 0) for end in (self.low, self.high))
        return low if low == high else None

    def __contains__(self, value: Any) -> bool:
        """Exact, so give a string, a Decimal or a Fraction: a float has only 16 digits."""
        return bool(self.low <= (Decimal(value) if isinstance(value, str) else value) <= self.high)

    def __float__(self) -> float:
        return float(_EXACT.add(self.low, self.high)) / 2

    def as_list(self) -> list[str]:
        """Gives the ends as text, which JSON keeps in full.

        Returns
        -------
        list of str
            The low end and the high one.

        Examples
        --------
        >>> import bifkit as bk
        >>> model = bk.Model({"x": "2 - x^2"}, domain={"x": (0, 2)})
        >>> certificate = bk.certify(bk.find_equilibria(model)[0])
        >>> [end[:12] for end in certificate["x"].as_list()]
        ['1.4142135623', '1.4142135623']
        """
        return [f"{self.low:g}", f"{self.high:g}"]

    def __repr__(self) -> str:
        low, high = self.as_list()
        return f"exactly {low}" if self.low == self.high else f"[{low}, {high}]"


def bits_for(digits: int) -> int:
    """With some to spare."""
    return 4 * digits + 64


def enclosure_of(ball: Ball, digits: int, *, inward: bool = False) -> Enclosure:
    """The ends are rounded outward to so many digits, or else inward."""
    middle, radius = _with_bounded_exponents(ball, digits, inward)
    down, up = (
        Context(prec=digits, rounding=rounding, Emin=MIN_EMIN, Emax=MAX_EMAX)
        for rounding in ((ROUND_CEILING, ROUND_FLOOR) if inward else (ROUND_FLOOR, ROUND_CEILING))
    )
    if not radius and not middle:
        return Enclosure(Decimal(0), Decimal(0))
    return Enclosure(down.subtract(middle, radius), up.add(middle, radius))


def _with_bounded_exponents(ball: Ball, digits: int, inward: bool) -> tuple[Decimal, Decimal]:
    """The middle and the radius. Written out, exp(-exp(25)) would have 10^11 digits."""
    least = arb(2) ** -(_DEEPEST_BIT + 8 * digits)
    middle, radius = ball.mid(), ball.rad()
    if not abs(middle) + radius < 1 / least:
        raise NotProved("A number is too large to write down.")
    if 0 < abs(middle) < least or 0 < radius < least:
        middle = middle if abs(middle) >= least else arb(0)
        radius = (radius - least).lower() if inward else (radius + least).upper()
    return _decimal(middle), _decimal(radius)


def _decimal(exact: Ball) -> Decimal:
    mantissa, exponent = exact.man_exp()
    shift = int(exponent)
    power = _EXACT.power(2, shift) if shift >= 0 else _EXACT.power(Decimal("0.5"), -shift)
    return _EXACT.multiply(Decimal(str(mantissa)), power)
