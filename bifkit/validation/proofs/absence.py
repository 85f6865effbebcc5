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
from bifkit.model.timing import turn_of
from bifkit.rounding import NEGLIGIBLE
from bifkit.validation.proofs.elimination import possible_values
from bifkit.validation.proofs.exact import ExactSystem, exact_system, iterated
from bifkit.validation.proofs.krawczyk import Box, Equations, is_empty
from bifkit.validation.proofs.minors import determinant_by_minors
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
    steps: int = 1,
) -> bool:
    """Whether no such point lies within the bounds and the domain, but for the known equilibria.

    Bounds on a parameter free it. Points count only if the states in `zero` vanish and those in
    `positive` are so. The domain of an angle is a whole turn. In a map, the points are those of the
    orbits that close after so many `steps`. False means only that this could not be shown.
    """
    box = {**{name: _domain_of(model, name) for name in model.states}, **bounds}
    box |= {k: _domain_of(model, k) for k, p in model.angles.items() if box[k][1] - box[k][0] > p}
    box |= {name: (max(box[name][0], Fraction(0)), box[name][1]) for name in positive}
    box |= dict.fromkeys(zero, (Fraction(0), Fraction(0)))
    if any(low > high for low, high in box.values()):
        return False
    inside = {name: _inside(*ends) for name, ends in box.items()}
    state = {name: inside.pop(name) for name in model.states}
    try:
        with ctx.workprec(_BITS):
            system = iterated(exact_system(model, state, inside), steps)
            expressions = [*system.residuals, *_conditions(system, kind)]
            boxes = [b for p in known if p.root for b in _in_each_turn(system, p.root.wide, box)]
            if not all(math.isfinite(end) for name in system.names for end in box[name]):
                return _is_none_left(system, expressions, box, boxes, positive)
            balls = [between(*map(_ball, box[name])) for name in system.names]
            equations = Equations(expressions, system.unknowns, system.guards)
            return is_empty(equations, balls, system.sizes, boxes, _EFFORT // equations.cost)
    except NotProved:
        return False


def _in_each_turn(system: ExactSystem, known: Box, bounds: Region) -> list[Box]:
    """A box of uniqueness, and its copies whole turns away that reach into the bounds."""
    sides = [[ball] for ball in known]
    for index, exact in system.periods.items():
        (period,), ball = Program([exact], [])([]), known[index]
        within = between(*map(_ball, bounds[system.names[index]]))
        nearest = round(float((within - ball) / period))
        for turns in {nearest - 1, nearest, nearest + 1} - {0}:
            # A copy must not be rounded outward.
            copy = arb((ball + turns * period).mid(), ball.rad() / 2)
            if copy.overlaps(within) and ball.contains(copy - turns * period):
                sides[index].append(copy)
    return list(map(list, product(*sides)))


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
    return name in model.angles or (least <= Fraction(low) and Fraction(high) <= most)


def _domain_of(model: Model, name: str) -> tuple[Fraction | float, Fraction | float]:
    bounds = model.domain.get(name, (-math.inf, math.inf))
    if period := model.angles.get(name):
        # A little more, as the double may fall short of the period.
        first = Fraction(turn_of(period, bounds)[0])
        return first, first + Fraction(period * (1 + NEGLIGIBLE))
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
    kinds = ("LP", "BP", "PD", "NS") if system.is_map else ("LP", "BP", "H")
    if kind not in kinds or n > _MAX_TESTED_STATES:
        raise NotProved("There is no test for this kind of point.")
    a, pairs = system.jacobian, [(i, j) for i in range(n) for j in range(i)]

    def sums(i: int, j: int, k: int, m: int) -> Expression:
        terms = ((a[i][k], j == m), (a[j][m], i == k), (-a[i][m], j == k), (-a[j][k], i == m))
        return se.Add(*(term for term, present in terms if present))

    def products(i: int, j: int, k: int, m: int) -> Expression:
        return a[i][k] * a[j][m] - a[i][m] * a[j][k]

    # A bialternate product has the sums, or the products, of pairs of the eigenvalues of a.
    entry, matrix = {"H": sums, "NS": products}.get(kind), a
    if entry:
        matrix = [[entry(*row, *other) for other in pairs] for row in pairs]
    critical = -1 if kind == "PD" else system.neutral
    rows = [[x - critical * (i == j) for j, x in enumerate(row)] for i, row in enumerate(matrix)]
    return [determinant_by_minors(rows)]
