"""Printed angles: a paper may give one in any turn, and means the same point."""

from collections.abc import Mapping
from fractions import Fraction

from flint import ctx

from bifkit.formulas.exact.balls import Program
from bifkit.model.model import Model, symbolic
from bifkit.model.values import exact_fraction
from bifkit.validation.claims.printed import Span
from bifkit.validation.proofs.enclosure import bits_for, enclosure_of


def state_near(
    model: Model, state: Mapping[str, float], reference: Mapping[str, float]
) -> dict[str, float]:
    """The same state, with each angle within half a turn of the reference, if that has it."""
    moved = dict(state)
    for name in model.angles.keys() & reference.keys():
        period = model.angles[name]
        moved[name] += period * round((reference[name] - state[name]) / period)
    return moved


def span_near(model: Model, name: str, span: Span, reference: Fraction, digits: int) -> Span:
    """An enclosure of the same angle within half a turn of the reference. Other spans stay."""
    if name not in model.angles:
        return span
    turns = round((reference - sum(span) / 2) / Fraction(model.angles[name]))
    shift = turns * symbolic(model).angles[name]
    if shift.is_Rational:
        return span[0] + exact_fraction(shift), span[1] + exact_fraction(shift)
    with ctx.workprec(bits_for(digits)):
        ends = enclosure_of(Program([shift], [])([])[0], digits)
    return span[0] + Fraction(ends.low), span[1] + Fraction(ends.high)
