"""Proofs that a region holds no equilibrium, or no bifurcation, beyond those that are known."""

import math
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import product

import symengine as se
from flint import arb, ctx, fmpq

from bifkit.formulas.exact.balls import Ball, NotProved, Program, between
from bifkit.formulas.exact.rational import numerator
from bifkit.formulas.expression import Expression, Expressions
from bifkit.model.model import Model
from bifkit.validation.proofs.elimination import possible_values
from bifkit.validation.proofs.exact import ExactSystem, exact_system
from bifkit.validation.proofs.krawczyk import Box, Equations, is_empty
from bifkit.validation.proofs.points import Proof

# A float stands only for an infinite end.
Region = Mapping[str, tuple[Fraction | float, Fraction | float]]

# The determinants below are written out, and their size grows as a factorial.
_MAX_TESTED_STATES = 4
# Operations on balls, which come to a few seconds. A limit on time would not be repeatable.
_EFFORT = 3_000_000
_BITS = 128


def none_within(
    model: Model,
    kind: str,
    bounds: Region,
    known: Sequence[Proof] = (),
    zero: Collection[str] = (),
    positive: Collection[str] = (),
) -> bool:
    """Whether no such point lies within the bounds and the domain, but for the known equilibria.

    Bounds on a parameter free it. Points count only if the states in `zero` vanish and those in
    `positive` are so. False means only that this could not be shown.
    """
    box = {**{name: _domain_of(model, name) for name in model.states}, **bounds}
    box |= {name: (max(box[name][0], Fraction(0)), box[name][1]) for name in positive}
    box |= dict.fromkeys(zero, (Fraction(0), Fraction(0)))
    if any(low > high for low, high in box.values()):
        return False
    inside = {name: _inside(*ends) for name, ends in box.items()}
    state = {name: inside.pop(name) for name in model.states}
    try:
        with ctx.workprec(_BITS):
            system = exact_system(model, state, inside)
            expressions = [*system.rates, *_conditions(system, kind)]
            boxes = [proof.root.wide for proof in known if proof.root]
            if not all(math.isfinite(end) for name in system.names for end in box[name]):
                return _is_none_left(system, expressions, box, boxes, positive)
            balls = [between(*map(_ball, box[name])) for name in system.names]
            equations = Equations(expressions, system.unknowns, system.guards)
            return is_empty(equations, balls, system.sizes, boxes, _EFFORT // equations.cost)
    except NotProved:
        return False


def _is_none_left(
    system: ExactSystem,
    expressions: Expressions,
    bounds: Region,
    known: Sequence[Box],
    positive: Collection[str],
) -> bool:
    """An open region cannot be halved, but a rational system has few points that could solve it."""
    if system.guards:
        return False
    symbols = dict(zip(system.names, system.unknowns, strict=True))
    values = possible_values(
        [*expressions, *(system.lifted[k] for k in system.lifted if bounds[k] == (0, 0))],
        system.unknowns,
        [symbol for name, symbol in symbols.items() if bounds[name][0] >= 0],
        [symbol for name, symbol in symbols.items() if name in positive],
    )
    every = {**system.lifted, **symbols}
    program = Program([*every.values(), *map(numerator, expressions)], system.unknowns)
    if math.prod(map(len, values)) * (len(program) + 1) > _EFFORT:
        return False

    def is_excluded(name: str, ball: Ball) -> bool:
        low, high = map(_ball, bounds[name])
        return bool(ball < low or ball > high or (name in positive and ball <= 0))

    for point in product(*values):
        results = program(point)
        if not (
            any(map(is_excluded, every, results))
            or any(not residual.contains(0) for residual in results[len(every) :])
            or any(all(map(arb.contains, box, point)) for box in known)
        ):
            return False
    return True


def is_in_domain(
    model: Model, name: str, low: Fraction | Decimal, high: Fraction | Decimal
) -> bool:
    """Whether the interval lies within the bounds of the state, as they were written."""
    least, most = _domain_of(model, name)
    return least <= Fraction(low) and Fraction(high) <= most


def _domain_of(model: Model, name: str) -> tuple[Fraction | float, Fraction | float]:
    bounds = model.domain.get(name, (-math.inf, math.inf))
    low, high = (Fraction(repr(bound)) if math.isfinite(bound) else bound for bound in bounds)
    return low, high


def _inside(low: Fraction | float, high: Fraction | float) -> float:
    if math.isfinite(low) and math.isfinite(high):
        return float(low + high) / 2
    return float(min(max(1.0, low), high))


def _ball(value: Fraction | float) -> arb:
    return arb(fmpq(value.numerator, value.denominator) if isinstance(value, Fraction) else value)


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
    terms = (
        (-1) ** j * entry * _determinant([row[:j] + row[j + 1 :] for row in rows[1:]])
        for j, entry in enumerate(rows[0])
        if entry != 0
    )
    return se.Add(*terms)
