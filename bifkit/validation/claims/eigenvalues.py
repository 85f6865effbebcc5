"""Printed eigenvalues, held against those of an equilibrium."""

import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import acb_mat, ctx
from scipy.optimize import linear_sum_assignment

from bifkit.errors import InputError
from bifkit.model.characteristic import neutral_eigenvalue
from bifkit.model.model import Model, symbolic
from bifkit.results.equilibrium import Equilibrium
from bifkit.rounding import CLEAR_MARGIN
from bifkit.validation.claims.examined import Examined, span_of
from bifkit.validation.claims.printed import Grade, Printed, Span, span_round, worst
from bifkit.validation.claims.verdicts import UNDECIDED, VERDICTS
from bifkit.validation.proofs.enclosure import bits_for, enclosure_of
from bifkit.validation.proofs.points import jacobian_on

_NUMBER = r"[\d.]+(?:[eE][-+]?\d+)?(?:/\d+)?"
_COMPLEX = re.compile(
    rf"([-+]?{_NUMBER}(?=[-+±]))?([-+±]?)(?:({_NUMBER})?\*?[ij]|[ij]\*?({_NUMBER}))"
)
# Of the largest eigenvalue: the error of a simple one, and of one in a cluster this tight.
_SIMPLE, _CLUSTERED, _CLUSTER = 1e-11, 1e-5, 1e-4
# An exact figure has no digits to say how small the part is that was left out.
_UNSEEN = Fraction(1, 10**9)
# A longer text is no figure, and is kept from the pattern, which would be slow on it.
_LONGEST = 1000


class PrintedEigenvalue(NamedTuple):
    text: str
    real: Printed
    imaginary: Printed

    def grade(self, real: Span, imaginary: Span) -> Grade:
        return worst([self.real.grade(real), self.imaginary.grade(imaginary)])


def read_eigenvalues(texts: Sequence[Any], most: float) -> tuple[PrintedEigenvalue, ...]:
    """From "-0.5", "0.1 - 2.3i" or, for a pair, "0.1 ± 2.3i". The second of a pair has no text."""
    read = [value for text in texts for value in _eigenvalues_in(text)]
    if len(read) > most:
        raise InputError(f"There are {len(read)} eigenvalues, but only {most} states.")
    return tuple(read)


def _eigenvalues_in(text: Any) -> list[PrintedEigenvalue]:
    plain = re.sub(r"\s", "", str(text)).replace("−", "-")
    parts = _COMPLEX.fullmatch(re.sub(r"\+/?-", "±", plain)) if len(plain) < _LONGEST else None
    if parts is None:
        real = Printed.read(text, "an eigenvalue")
        return [PrintedEigenvalue(real.text, real, _left_out_beside(real))]
    size = Printed.read(parts[3] or parts[4] or "1", "an eigenvalue")
    real = Printed.read(parts[1], "an eigenvalue") if parts[1] else _left_out_beside(size)
    negative = replace(size, value=-size.value)
    first = PrintedEigenvalue(text.strip(), real, negative if parts[2] == "-" else size)
    return [first, PrintedEigenvalue("", real, negative)] if parts[2] == "±" else [first]


def _left_out_beside(figure: Printed) -> Printed:
    """A part that is not printed rounds to zero."""
    return Printed("", Fraction(0), figure.unit or _UNSEEN)


def grade_eigenvalues(
    printed: Sequence[PrintedEigenvalue], equilibrium: Examined[Equilibrium]
) -> Grade:
    """In whichever order fits best. It is firm only if every order is decided by enclosures."""
    if not printed:
        return worst(())
    enclosed = _enclosures(equilibrium)
    spans = enclosed or _estimates(equilibrium.found)
    if equilibrium.found.model.delays:
        # Only the rightmost roots are known, and any other may lie beyond them.
        leftmost = min(real[0] for real, _ in spans)
        if len(printed) > len(spans) or any(value.real.near[1] < leftmost for value in printed):
            return Grade(UNDECIDED, False)
    # Each conservation law adds the neutral eigenvalue.
    zero, neutral = Fraction(0), Fraction(neutral_eigenvalue(equilibrium.found.model))
    spans += [((neutral, neutral), (zero, zero))] * (len(equilibrium.found.state) - len(spans))
    grades = [[value.grade(*parts) for parts in spans] for value in printed]
    # Each verdict outweighs any number of better ones.
    costs = [[(len(spans) + 1) ** VERDICTS.index(g.verdict) for g in row] for row in grades]
    best = worst(grades[i][j] for i, j in zip(*linear_sum_assignment(costs), strict=True))
    return Grade(best.verdict, bool(enclosed) and all(g.firm for row in grades for g in row))


def eigenvalue_error(model: Model) -> float:
    """Of a simple eigenvalue as computed, against the largest."""
    return _SIMPLE + CLEAR_MARGIN * symbolic(model).equations.derivative_error


def _estimates(equilibrium: Equilibrium) -> list[tuple[Span, Span]]:
    values = np.array(equilibrium.eigenvalues)
    size = np.abs(values).max(initial=neutral_eigenvalue(equilibrium.model))
    blurs = (equilibrium.error[name] / abs(x) for name, x in equilibrium.state.items() if x)
    simple = eigenvalue_error(equilibrium.model) + min(max(blurs, default=0), _CLUSTERED)
    crowds = (np.abs(values[:, None] - values) < _CLUSTER * size).sum(axis=1)
    errors = size * np.where(crowds > 1, max(_CLUSTERED, simple), simple)
    pairs = zip(values.tolist(), errors.tolist(), strict=True)
    return [(span_round(z.real, error), span_round(z.imag, error)) for z, error in pairs]


def _enclosures(equilibrium: Examined[Equilibrium]) -> list[tuple[Span, Span]] | None:
    if (proof := equilibrium.proof) is None:
        return None
    with ctx.workprec(bits_for(equilibrium.digits)):
        matrix = acb_mat(jacobian_on(proof.system, proof.point))
        values = matrix.eig(multiple=True, nonstop=True)
        if not all(value.is_finite() for value in values):
            return None
        parts = (part for value in values for part in (value.real, value.imag))
        spans = [span_of(enclosure_of(part, equilibrium.digits)) for part in parts]
        return list(zip(spans[::2], spans[1::2], strict=True))
