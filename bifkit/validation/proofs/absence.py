"""Proofs that a box holds no equilibrium, or no bifurcation, beyond those that are known."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

import symengine as se
from flint import arb, ctx, fmpq

from bifkit.model.builtins import Expression
from bifkit.model.model import Model
from bifkit.validation.proofs.balls import NotProved, between
from bifkit.validation.proofs.exact import ExactSystem, exact_system
from bifkit.validation.proofs.krawczyk import Equations, is_empty
from bifkit.validation.proofs.theorems import Proof

Bounds = Mapping[str, tuple[Fraction, Fraction]]

# The determinants below are written out, and their size grows as a factorial.
_MAX_TESTED_STATES = 4
# Operations on balls, which come to a few seconds. A limit on time would not be repeatable.
_EFFORT = 3_000_000


def none_within(model: Model, kind: str, bounds: Bounds, known: Sequence[Proof] = ()) -> bool:
    """Whether no such point lies within the bounds and the domain, but for the known equilibria.

    Bounds on a parameter free it. False means only that this could not be shown.
    """
    finite = (name for name, ends in model.domain.items() if all(map(math.isfinite, ends)))
    box = {**{name: tuple(map(_decimal, model.domain[name])) for name in finite}, **bounds}
    if not set(model.states) <= set(box):
        return False
    middle = {name: float(sum(ends) / 2) for name, ends in box.items()}
    state = {name: middle.pop(name) for name in model.states}
    try:
        with ctx.workprec(128):
            system = exact_system(model, state, middle)
            expressions = [*system.rates, *_conditions(system, kind)]
            balls = [between(*map(_ball, box[name])) for name in system.names]
            boxes = [proof.root.wide for proof in known if proof.root]
            equations = Equations(expressions, system.unknowns, system.guards)
            return is_empty(equations, balls, system.sizes, boxes, _EFFORT // equations.cost)
    except NotProved:
        return False


def is_in_domain(
    model: Model, name: str, low: Fraction | Decimal, high: Fraction | Decimal
) -> bool:
    """Whether the interval lies within the bounds of the state, as they were written."""
    least, most = model.domain.get(name, (-math.inf, math.inf))
    return (least == -math.inf or _decimal(least) <= low) and (
        most == math.inf or high <= _decimal(most)
    )


def _decimal(bound: float) -> Fraction:
    return Fraction(repr(bound))


def _ball(value: Fraction) -> arb:
    return arb(fmpq(value.numerator, value.denominator))


def _conditions(system: ExactSystem, kind: str) -> list[Expression]:
    """What vanishes at every point of this kind, besides the rates."""
    n = len(system.states)
    if kind == "equilibrium":
        return []
    if kind not in ("LP", "BP", "H") or n > _MAX_TESTED_STATES:
        raise NotProved("There is no test for this kind of point.")
    a = [[rate.diff(state) for state in system.states] for rate in system.rates]
    if kind != "H":
        return [_determinant(a)]
    # The bialternate product, whose eigenvalues are the sums of pairs of those of a.
    pairs = [(i, j) for i in range(n) for j in range(i)]

    def entry(i: int, j: int, k: int, m: int) -> Expression:
        terms = ((a[i][k], j == m), (a[j][m], i == k), (-a[i][m], j == k), (-a[j][k], i == m))
        return se.Add(*(term for term, present in terms if present))

    return [_determinant([[entry(*row, *other) for other in pairs] for row in pairs])]


def _determinant(rows: list[list[Expression]]) -> Expression:
    """By minors, as elimination would divide by entries that may vanish."""
    if not rows:
        return se.Integer(1)
    return se.Add(
        *(
            (-1) ** j * entry * _determinant([row[:j] + row[j + 1 :] for row in rows[1:]])
            for j, entry in enumerate(rows[0])
            if entry != 0
        )
    )
