"""Krawczyk's test: that a box holds exactly one solution of F(u) = 0, or none.

With c in the box X and any matrix C, every solution in X lies in

    K(X) = c - C F(c) + (I - C F'(X)) (X - c).

If K(X) lies in the interior of X, there is exactly one, and every matrix in F'(X) is regular.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import symengine as se
from flint import arb, arb_mat, ctx

from bifkit.formulas.exact.balls import Ball, NotProved, Program, between, rational
from bifkit.formulas.expression import Expression, Expressions
from bifkit.validation.proofs.smoothing import Smoothing

Box = list[Ball]

ELSEWHERE = "No solution of the defining system was found at the point given."
_SINGULAR = "The defining system is singular here, or has no solution."
_NOT_SMOOTH = "The equations are not smooth here: there is a kink, a 0/0, or a root of zero."
# How far, as a share of each unknown's size, the solution may lie from the point given.
_NEAR = 1e-6
# A part this small that is still undecided holds a solution, a pole or a kink.
_SMALLEST_PART = 1e-18
# A double tells apart all fractions with denominators up to this.
_SHORT = 10**7
# A box of uniqueness is tried at these decades below the size of each unknown, the widest first.
_DECADES = (2, 3, 4, 6, 8, 11, 15)
# Bits that the tight box leaves for rounding, and by which its centre is sharper than the box.
_LOST_BITS, _CENTRE_BITS = 64, 10
# Newton's steps beyond those that double the digits up to the working precision.
_SPARE_STEPS = 12


class Equations:
    """As many equations as unknowns. They count only where all the guards are positive."""

    def __init__(
        self, expressions: Expressions, unknowns: Expressions, guards: Expressions = ()
    ) -> None:
        self.expressions, self.unknowns, self.guards = expressions, unknowns, guards
        self._values = Program([*expressions, *guards], unknowns)
        self._slopes = Program([e.diff(u) for e in expressions for u in unknowns], unknowns)
        # Roughly the operations in one test.
        self.cost = len(self._values) + len(self._slopes) + 5 * len(unknowns) ** 2

    def values(self, box: Box) -> list[Ball] | None:
        """None unless the equations are analytic all over the box."""
        results = self._values(box)
        values, guards = results[: len(self.expressions)], results[len(self.expressions) :]
        smooth = all(value.is_finite() for value in values) and all(guard > 0 for guard in guards)
        return values if smooth else None

    def jacobian(self, box: Box) -> arb_mat:
        return arb_mat(len(self.expressions), len(box), self._slopes(box))

    def image(self, box: Box) -> Box | None:
        """K(X) = c - C F(c) + (I - C F'(X)) (X - c), or None where it cannot be formed."""
        centre = [ball.mid() for ball in box]
        values = self.values(centre)
        if values is None or self.values(box) is None:
            return None
        identity = identity_matrix(len(box))
        try:
            inverse = self.jacobian(centre).mid().solve(identity, algorithm="approx").mid()
        except ZeroDivisionError:
            return None
        offsets = column([ball - middle for ball, middle in zip(box, centre, strict=True)])
        spread = (identity - inverse * self.jacobian(box)) * offsets
        image = (column(centre) - inverse * column(values) + spread).entries()
        return image if all(ball.is_finite() for ball in image) else None

    def isolates(self, box: Box) -> bool:
        image = self.image(box)
        return image is not None and all(map(arb.contains_interior, box, image))


@dataclass(frozen=True)
class Root:
    """A solution lies in `tight`, and `wide`, which holds `tight`, has no other."""

    tight: Box
    wide: Box
    equations: Equations

    @cached_property
    def exact(self) -> dict[Expression, Expression] | None:
        """The solution itself, if it consists of short fractions."""
        unknowns = self.equations.unknowns
        values = dict(zip(unknowns, map(_short_fraction, self.tight), strict=True))
        pairs = zip(unknowns, self.wide, strict=True)
        if not all(ball.contains(rational(values[u])) for u, ball in pairs):
            return None
        exactly = Smoothing(values, {})
        with suppress(NotProved):
            if all(exactly(expression) == 0 for expression in self.equations.expressions):
                return values
        return None


def _short_fraction(ball: Ball) -> Expression:
    return se.Rational(*Fraction(float(ball)).limit_denominator(_SHORT).as_integer_ratio())


def column(entries: Sequence[Ball]) -> arb_mat:
    return arb_mat(len(entries), 1, list(entries))


def identity_matrix(n: int) -> arb_mat:
    return arb_mat(n, n, [int(i == j) for i in range(n) for j in range(n)])


def enclose(equations: Equations, guess: Sequence[float], sizes: Sequence[float]) -> Root:
    """The solution next to a guess, to nearly the working precision."""
    share = arb(2) ** (_LOST_BITS - ctx.prec)
    centre = _polished(equations, guess, sizes, share / 2**_CENTRE_BITS)
    tight = _around(centre, sizes, share)
    if not equations.isolates(tight):
        raise NotProved(_SINGULAR if equations.values(tight) else _NOT_SMOOTH)
    boxes = (_around(centre, sizes, arb(10) ** -decades) for decades in _DECADES)
    wide = next((box for box in boxes if equations.isolates(box)), tight)
    return Root(_with_exact_zeros(equations, tight), wide, equations)


def _around(centre: Box, sizes: Sequence[float], share: Ball) -> Box:
    return [arb(middle, (size * share).upper()) for middle, size in zip(centre, sizes, strict=True)]


def _polished(
    equations: Equations, guess: Sequence[float], sizes: Sequence[float], share: Ball
) -> Box:
    """Newton's method. Nothing rests on it: the test that follows would fail on a bad centre."""
    point = [arb(value) for value in guess]
    for _ in range(_SPARE_STEPS + ctx.prec.bit_length()):
        if (values := equations.values(point)) is None:
            raise NotProved(_NOT_SMOOTH)
        try:
            steps = equations.jacobian(point).mid().solve(column(values).mid(), algorithm="approx")
        except ZeroDivisionError:
            raise NotProved(_SINGULAR) from None
        point = [(x - step).mid() for x, step in zip(point, steps.entries(), strict=True)]
        if not all(abs(x - g) < _NEAR * s for x, g, s in zip(point, guess, sizes, strict=True)):
            raise NotProved(ELSEWHERE)
        if all(abs(step) < share * size for step, size in zip(steps.entries(), sizes, strict=True)):
            break
    return point


def _with_exact_zeros(equations: Equations, box: Box) -> Box:
    """The box with exact zeros for states that lie on an invariant face.

    Their equations must vanish all over the face. They are then M x in those states x, where M is a
    diagonal block of a triangular matrix in F'(box), and so is regular. Equation i is of unknown i.
    """
    zeros = {i for i, ball in enumerate(box) if ball.contains(0)}
    while zeros:
        face = [arb(0) if i in zeros else ball for i, ball in enumerate(box)]
        values = equations.values(face)
        resting = {i for i in zeros if values and values[i].is_zero()}
        if resting == zeros:
            return face
        zeros = resting
    return box


def is_empty(
    equations: Equations, box: Box, sizes: Sequence[float], known: Sequence[Box], budget: int
) -> bool:
    """Whether no solution lies in the box outside the `known` boxes. False means "not shown".

    The box is halved along its longest side until each part is cleared, `budget` times at most.
    """
    waiting = [box]
    for _ in range(budget):
        part = _undecided_part(equations, waiting.pop(), known)
        if part is not None:
            shares = [float(ball.rad()) / size for ball, size in zip(part, sizes, strict=True)]
            if max(shares) < _SMALLEST_PART:
                return False
            i = shares.index(max(shares))
            for end in (part[i].lower(), part[i].upper()):
                waiting.append([*part[:i], between(end, part[i].mid()), *part[i + 1 :]])
        if not waiting:
            return True
    return False


def _undecided_part(equations: Equations, box: Box, known: Sequence[Box]) -> Box | None:
    """What is left of the box that may hold a new solution, if anything."""
    values = equations.values(box)
    if values is None:
        return box
    if not all(value.contains(0) for value in values):
        return None
    image = equations.image(box)
    if image is None:
        return box
    if not all(map(arb.overlaps, box, image)):
        return None
    remaining = list(map(arb.intersection, box, image))
    return None if any(all(map(arb.contains, other, remaining)) for other in known) else remaining
