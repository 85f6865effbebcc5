"""Flat sets that the flow is proved never to leave, such as those where species are absent."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import chain, combinations, islice

import symengine as se
from flint import arb

from bifkit.formulas.exact.balls import NotProved, Program
from bifkit.formulas.exact.rational import vanishes
from bifkit.formulas.expression import Expression, Expressions
from bifkit.rounding import HALF_PRECISION
from bifkit.validation.proofs.exact import ExactSystem
from bifkit.validation.proofs.smoothing import Smoothing

# A face may hold a state at a fraction with a denominator up to this.
_SHORT = 10**4
_MOST_TRIED = 300
# A candidate is first tried at one point, which lies about this share of the sizes off the guess.
_PROBE = 1e-3


@dataclass(frozen=True)
class Face:
    """Where some affine `forms` of the states vanish."""

    system: ExactSystem
    forms: tuple[Expression, ...]

    @classmethod
    def through(cls, system: ExactSystem, forms: Expressions) -> "Face | None":
        """With each form that is independent of those before it. None if no form is."""
        face = None
        for form in forms:
            wider = cls(system, (*face.forms, form) if face else (form,))
            face = wider if wider._is_proper else face
        return face

    @property
    def _is_proper(self) -> bool:
        return bool((self._gradients * self._gradients.T).det() != 0)

    @cached_property
    def _gradients(self) -> Expression:
        return se.Matrix([[form.diff(x) for x in self.system.states] for form in self.forms])

    @cached_property
    def _to_normal(self) -> Expression:
        return self._gradients.T * (self._gradients * self._gradients.T).inv()

    @cached_property
    def offset(self) -> list[Expression]:
        """From the nearest point of the face to the state."""
        return [se.expand(entry) for entry in self._to_normal * se.Matrix(list(self.forms))]

    @cached_property
    def foot(self) -> list[Expression]:
        """That nearest point."""
        return [se.expand(x - w) for x, w in zip(self.system.states, self.offset, strict=True)]

    def across(self, vector: Expressions) -> list[Expression]:
        """The part of a vector that is normal to the face."""
        return list(self._to_normal * self._gradients * se.Matrix(list(vector)))

    def along(self, vector: Expressions) -> list[Expression]:
        projector = se.eye(len(vector)) - self._to_normal * self._gradients
        return list(projector * se.Matrix(list(vector)))

    @property
    def steady(self) -> list[Expression]:
        """These vanish at the equilibria on the face, and nowhere else."""
        return [w + f for w, f in zip(self.offset, self.along(self.system.rates), strict=True)]

    def restricted(self, expression: Expression) -> Expression:
        return moved(self.system, [expression], self.foot)[0]

    @property
    def is_invariant(self) -> bool:
        return _vanish(self.system, self.across(self.system.rates), self.foot)

    @cached_property
    def is_mirror(self) -> bool:
        """Whether the reflection in the face maps solutions to solutions."""
        states, rates = self.system.states, self.system.rates
        image = [se.expand(x - 2 * w) for x, w in zip(states, self.offset, strict=True)]
        with suppress(NotProved):
            parts = moved(self.system, rates, image), rates, self.across(rates)
            return all(vanishes(g - f + 2 * normal) for g, f, normal in zip(*parts, strict=True))
        return False

    def _may_be_invariant(self, rates: Program) -> bool:
        system, n = self.system, len(self.system.states)
        pairs = enumerate(zip(system.guess, system.sizes, strict=True))
        probe = [x + _PROBE * size / arb(k + 2).sqrt() for k, (x, size) in pairs]
        changes = rates([*Program(self.foot, system.unknowns)(probe), *probe[n:]])
        normal = Program(self.across(system.states), system.states)(changes)
        return all(entry.contains(0) for entry in normal)


def moved(system: ExactSystem, expressions: Expressions, place: Expressions) -> list[Expression]:
    """With these expressions for the states."""
    return list(map(Smoothing(dict(zip(system.states, place, strict=True)), None), expressions))


def _vanish(system: ExactSystem, expressions: Expressions, place: Expressions) -> bool:
    try:
        return all(map(vanishes, moved(system, expressions, place)))
    except NotProved:
        return False


def faces_at_guess(system: ExactSystem) -> Iterator[Face]:
    """Invariant faces through the guess, on which states are zero, constant, equal or opposite.

    Those with the fewest conditions come first, and zeros before all others.
    """
    zeros, others = _forms_at_guess(system)
    rates, most = Program(system.rates, system.unknowns), len(system.states)

    def subsets(forms: list[Expression]) -> Iterator[tuple[Expression, ...]]:
        sizes = range(1, min(most, len(forms)) + 1)
        return chain.from_iterable(combinations(forms, size) for size in sizes)

    mixed = (forms for forms in subsets([*others, *zeros]) if forms[0] in others)
    # With many zeros, as in an epidemic, the likeliest face has them all.
    fewest_first = chain(islice(subsets(zeros), most), [tuple(zeros)] * bool(zeros), subsets(zeros))
    candidates = chain(islice(fewest_first, _MOST_TRIED), islice(mixed, _MOST_TRIED))
    for face in (Face(system, forms) for forms in dict.fromkeys(candidates)):
        if face._is_proper and face._may_be_invariant(rates) and face.is_invariant:
            yield face


def _forms_at_guess(system: ExactSystem) -> tuple[list[Expression], list[Expression]]:
    states = [state for state in system.lifted.values() if state.free_symbols]
    balls = Program(states, system.unknowns)(list(map(arb, system.guess)))
    sizes = dict(zip(system.states, system.sizes, strict=False))
    periods = {system.states[index]: period for index, period in system.periods.items()}
    zeros, others, placed = [], [], []
    for state, value in zip(states, map(float, balls), strict=True):
        room = HALF_PRECISION * max(sizes[x] for x in state.free_symbols)
        unit = periods.get(state, se.Integer(1))
        share = Fraction(value / float(unit)).limit_denominator(_SHORT)
        if abs(value) < room:
            zeros.append(state)
            continue
        if abs(value - float(share) * float(unit)) < room:
            others.append(state - unit * se.Rational(*share.as_integer_ratio()))
        placed.append((state, value, room))
    pairs = combinations([*placed, *((state, 0.0, HALF_PRECISION) for state in zeros)], 2)
    equal = [
        se.expand(x - side * y)
        for (x, a, room), (y, b, _) in pairs
        for side in (1, -1)
        if abs(a - side * b) < room
    ]
    return zeros, [*equal, *others]
