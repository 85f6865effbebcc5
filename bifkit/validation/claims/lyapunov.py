"""A printed first Lyapunov coefficient, whose size depends on how an author scales it."""

from fractions import Fraction

from bifkit.validation.claims.printed import (
    REFUTED,
    UNDECIDED,
    Grade,
    Printed,
    Span,
)

# Both have an eigenvector of length 1. The second leaves out Kuznetsov's division by omega.
SCALINGS = ("Kuznetsov", "without omega")


def grade_l1(figure: Printed, scaling: str | None, l1: Span, omega: Span) -> tuple[Grade, str]:
    """With a remark. Unless the scaling is named, only a wrong sign refutes the figure."""
    products = [a * b for a in l1 for b in omega]
    spans = dict(zip(SCALINGS, (l1, (min(products), max(products))), strict=True))
    undivided = f"without the division by omega, l1 = {float(sum(products) / 4):.7g}"
    for name in [scaling] if scaling else SCALINGS:
        grade = figure.grade(spans[name])
        if scaling or grade.verdict != REFUTED:
            return grade, undivided * (name != SCALINGS[0])
    if all(_sign(end) != _sign(figure.value) for end in l1):
        return Grade(REFUTED, True), ""
    remark = "l1 has the sign printed, and its size depends on the scaling, which is not named"
    return Grade(UNDECIDED, False), remark


def _sign(number: Fraction) -> int:
    return (number > 0) - (number < 0)
