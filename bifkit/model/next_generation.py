"""The basic reproduction number as a formula in the parameters, by the next-generation matrix.

The notation is that of van den Driessche and Watmough (2002). At the disease-free equilibrium, F is
the Jacobian of the new infections by the infected states, and F - V is that of their whole rates.
R0 is the largest eigenvalue of F V^-1, and so the largest root of det(lambda V - F).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import symengine as se

from bifkit.arrays import Array
from bifkit.errors import InputError
from bifkit.formulas.algebra_systems import readable_text
from bifkit.formulas.calculus import gradient
from bifkit.formulas.exact.balls import NotProved
from bifkit.formulas.exact.closed_forms import Solution, is_defined, solutions
from bifkit.formulas.exact.rational import coefficients, determinant, factored, factors_of
from bifkit.formulas.expression import Expression, Expressions
from bifkit.formulas.field import evaluated
from bifkit.rounding import NEGLIGIBLE

Matrix = list[list[Expression]]

_GIVE_IT = 'Give its states under disease_free, as in { S = "Lambda/mu", R = "0" }.'


@dataclass(frozen=True)
class Epidemic:
    """`rates` and `values` are by symbol, for the states and the parameters. `names` names both."""

    rates: Mapping[Expression, Expression]
    values: Mapping[Expression, float]
    names: Mapping[Expression, str]
    new_infections: Mapping[Expression, Expression]

    def text(self, expression: Expression) -> str:
        named = expression.xreplace({s: se.Symbol(name) for s, name in self.names.items()})
        return readable_text(named, self.names.values(), "the reproduction number")

    def describe(self, state: Solution) -> str:
        listed = [s for s in self.rates if s in state and s not in self.new_infections]
        return ", ".join(f"{self.names[s]} = {self.text(state[s])}" for s in listed)

    def numbers(self, matrix: Matrix) -> Array:
        """At the model's parameters. A state that the equilibrium leaves free counts as 1."""
        entries = [entry for row in matrix for entry in row]
        if not all(map(is_defined, entries)):
            return np.full((len(matrix), len(matrix[0])), np.nan)
        point = {**dict.fromkeys(self.rates, 1.0), **self.values}
        values = evaluated(list(point), entries, np.array(list(point.values())))
        return values.reshape(len(matrix), -1)


@np.errstate(all="ignore")
def reproduction_number(epidemic: Epidemic, known: Solution) -> tuple[str, str]:
    """The formulas for R0 and for the disease-free state, of which some states may be `known`."""
    try:
        state = _disease_free(epidemic, known)
        radius = _largest_root(*_split_jacobian(epidemic, state))
    except NotProved as failure:
        raise InputError(f"{failure} Write R0 under [definitions] instead.") from None
    if free := [epidemic.names[s] for s in epidemic.rates if radius.has(s)]:
        raise InputError(
            f"Nothing fixes {', '.join(free)} at the disease-free equilibrium. {_GIVE_IT}"
        )
    return epidemic.text(radius), epidemic.describe(state)


def _jacobian(rates: Expressions, states: Expressions, at: Solution) -> Matrix:
    return [[slope.xreplace(at) for slope in gradient(rate, states)] for rate in rates]


def _disease_free(epidemic: Epidemic, known: Solution) -> Solution:
    """The one that is non-negative, and stable while the known states are held."""
    known = {**known, **dict.fromkeys(epidemic.new_infections, se.Integer(0))}
    unknowns = [state for state in epidemic.rates if state not in known]
    if not unknowns:
        if not _is_at_rest(epidemic, known):
            place = epidemic.describe(known) or "With every state infected, zero"
            raise InputError(f"{place} is no disease-free equilibrium.")
        return known
    rates = [rate.xreplace(known) for rate in epidemic.rates.values()]
    found = [known | s for s in solutions(rates, unknowns)] if all(map(is_defined, rates)) else []
    at_rest = (state for state in found if _is_at_rest(epidemic, state))
    feasible = [state for state in at_rest if epidemic.numbers([[*state.values()]]).min() >= 0]
    lasting = [state for state in feasible if _is_stable_in(epidemic, state, unknowns)]
    # A family of equilibria holds its own special cases.
    chosen = [state for state in lasting if len(state) == min(map(len, lasting))]
    if len(chosen) > 1:
        listed = "; ".join(map(epidemic.describe, chosen[:4]))
        raise InputError(
            f"There are {len(chosen)} disease-free equilibria: {listed}. Choose one by giving a "
            "state under disease_free."
        )
    if not chosen:
        raise InputError(f"No formula for a stable disease-free equilibrium was found. {_GIVE_IT}")
    return chosen[0]


def _is_at_rest(epidemic: Epidemic, state: Solution) -> bool:
    for rate in epidemic.rates.values():
        terms = [term.xreplace(state) for term in (rate.args if rate.is_Add else [rate])]
        slopes = _jacobian([rate], list(state), state)[0]
        changes = [slope * value for slope, value in zip(slopes, state.values(), strict=True)]
        size = np.nansum(np.abs(epidemic.numbers([[*terms, *filter(is_defined, changes)]])))
        if not abs(epidemic.numbers([terms]).sum()) <= NEGLIGIBLE * size:
            return False
    return True


def _is_stable_in(epidemic: Epidemic, state: Solution, states: Expressions) -> bool:
    matrix = epidemic.numbers(_jacobian([epidemic.rates[s] for s in states], states, state))
    if not np.isfinite(matrix).all():
        return False
    return bool(np.linalg.eigvals(matrix).real.max() <= NEGLIGIBLE * np.abs(matrix).max())


def _split_jacobian(epidemic: Epidemic, state: Solution) -> tuple[Matrix, Matrix]:
    """F and V, once they are seen to meet the method's conditions."""
    infected = list(epidemic.new_infections)
    rates = [epidemic.rates[s] for s in infected]
    for other in (s for s in epidemic.rates if s not in infected):
        if any(factored(row[0]) != 0 for row in _jacobian(rates, [other], state)):
            name = epidemic.names[other]
            raise InputError(
                f'{name} feeds the infection, so list it under new_infections, as {name} = "0" if '
                "nobody enters it by infection."
            )
    f = _jacobian(list(epidemic.new_infections.values()), infected, state)
    outflows = [epidemic.new_infections[s] - epidemic.rates[s] for s in infected]
    v = _jacobian(outflows, infected, state)
    gains, losses = epidemic.numbers(f), epidemic.numbers(v)
    if not (np.isfinite(gains).all() and np.isfinite(losses).all()):
        raise InputError("The rates have no derivative at the disease-free equilibrium.")
    slack = NEGLIGIBLE * max(np.abs(gains).max(), np.abs(losses).max())
    if gains.min() < -slack:
        raise InputError("A rate of new infections falls as the infected grow. Look at its sign.")
    transfers = losses - np.diag(losses.diagonal())
    if transfers.max() > slack or np.linalg.eigvals(losses).real.min() <= 0:
        raise InputError(
            "Without the new infections the infected states must die out, and none may lower "
            "another. Give under new_infections just the terms that infect."
        )
    return f, v


def _largest_root(f: Matrix, v: Matrix) -> Expression:
    """Each irreducible factor belongs to a strain or a group that keeps itself going."""
    size = se.Symbol("lambda")
    pencil = [
        [size * loss - gain for gain, loss in zip(*rows, strict=True)]
        for rows in zip(f, v, strict=True)
    ]
    factors = (p for p in factors_of(determinant(pencil)) if p.has(size) and p != size)
    roots = [_largest_of(coefficients(factor, size) or []) for factor in factors]
    if not roots:
        raise InputError("By these new infections nobody infects anybody, so R0 would be zero.")
    return se.Max(*roots)


def _largest_of(terms: list[Expression]) -> Expression:
    """The largest root of a polynomial whose roots are the eigenvalues of a non-negative matrix."""
    degree = len(terms) - 1
    d, *between = (factored(-term / terms[-1]) for term in terms[:-1])
    if all(term == 0 for term in between):
        return d ** se.Rational(1, degree)
    if degree == 2:
        return (between[0] + se.sqrt(between[0] ** 2 + 4 * d)) / 2
    if degree > 3:
        raise NotProved(f"R0 is a root of a polynomial of degree {degree}, and has no formula.")
    # lambda^3 = b lambda^2 + c lambda + d, by Viete's substitution. For such a matrix, r is real.
    c, b = between
    r = se.sqrt(b**2 + 3 * c) / 3
    u = (2 * b**3 + 9 * b * c + 27 * d) / (54 * r**3)
    third = se.Piecewise((se.cosh(se.acosh(u) / 3), se.Ge(u, 1)), (se.cos(se.acos(u) / 3), True))
    return b / 3 + 2 * r * third
