"""Enclosing a formula at the model's parameters, and at an equilibrium."""

from collections.abc import Mapping

import numpy as np
import symengine as se
from flint import arb, ctx, fmpq_mat

from bifkit.formulas.exact.balls import Ball, NotProved, Program, rational
from bifkit.formulas.expression import Expression
from bifkit.formulas.quantity import Quantity
from bifkit.model.characteristic import coefficient_names, neutral_eigenvalue
from bifkit.model.model import Model, symbolic
from bifkit.model.values import exact_fraction
from bifkit.results.equilibrium import Equilibrium
from bifkit.rounding import HUGE
from bifkit.validation.claims.eigenvalues import eigenvalue_error
from bifkit.validation.claims.examined import Examined, span_of
from bifkit.validation.claims.printed import Span
from bifkit.validation.proofs.enclosure import bits_for, enclosure_of
from bifkit.validation.proofs.points import Proof, jacobian_on
from bifkit.validation.proofs.smoothing import Smoothing

# The share of the largest eigenvalue whose error all may feel.
_SPREAD = 1e-3


def needs_equilibrium(quantity: Quantity, model: Model) -> bool:
    return any(name not in model.parameters for name in quantity.names)


def constant_span(quantity: Quantity, model: Model, digits: int) -> Span:
    """Of a formula in the parameters. Raises NotProved if it has no value."""
    with ctx.workprec(bits_for(digits)):
        return _span(quantity, symbolic(model).parameters, {}, digits)


def span_at(quantity: Quantity, equilibrium: Examined[Equilibrium]) -> Span:
    """By the proof, if there is one, and else with room for the errors of the computed values."""
    model, proof = equilibrium.found.model, equilibrium.proof
    wanted = {k: index for k, index in coefficient_names(model).items() if k in quantity.names}
    exact = dict(symbolic(model).parameters)
    with ctx.workprec(bits_for(equilibrium.digits)):
        if proof is None:
            balls, polynomial = _estimates(equilibrium.found)
        else:
            exact |= proof.exact
            balls, polynomial = proof.state, _polynomial(proof) if wanted else []
        while wanted and len(polynomial) <= len(model.states):
            polynomial = _with_a_law(polynomial, neutral_eigenvalue(model))
        for name, index in wanted.items():
            value = polynomial[index]
            (balls if isinstance(value, arb) else exact)[name] = value
        balls = {name: ball for name, ball in balls.items() if name not in exact}
        return _span(quantity, exact, balls, equilibrium.digits)


def _with_a_law(terms: list[Ball | Expression], neutral: int) -> list[Ball | Expression]:
    """Each conservation law adds the neutral eigenvalue."""
    if not neutral:
        return [*terms, se.Integer(0)]
    return [term - before for term, before in zip([*terms, 0], [0, *terms], strict=True)]


def _polynomial(proof: Proof) -> list[Ball | Expression]:
    """From the leading coefficient down; as fractions where the Jacobian holds nothing else."""
    system = proof.system
    if proof.exact and proof.root and proof.root.exact:
        exactly = Smoothing(proof.root.exact, {})
        rows = [list(map(exactly, row)) for row in system.jacobian]
        if all(entry.is_Rational for row in rows for entry in row):
            terms = fmpq_mat([list(map(rational, row)) for row in rows]).charpoly().coeffs()
            return [se.Rational(int(term.p), int(term.q)) for term in terms[::-1]]
    return list(jacobian_on(system, proof.point).charpoly().coeffs()[::-1])


def _estimates(equilibrium: Equilibrium) -> tuple[dict[str, Ball], list[Ball]]:
    state = {k: arb(x, min(equilibrium.error[k], HUGE)) for k, x in equilibrium.state.items()}
    eigenvalues = np.array(equilibrium.eigenvalues)
    share = eigenvalue_error(equilibrium.model)
    size = np.abs(eigenvalues).max(initial=neutral_eigenvalue(equilibrium.model))
    blur = share * np.poly(-np.abs(eigenvalues) - _SPREAD * size)
    return state, list(map(arb, np.poly(eigenvalues).real.tolist(), blur.tolist()))


def _span(
    quantity: Quantity, exact: Mapping[str, Expression], balls: Mapping[str, Ball], digits: int
) -> Span:
    point = {quantity.symbols[name]: ball for name, ball in balls.items()}
    values = {quantity.symbols[name]: value for name, value in exact.items()}
    expression = Smoothing(values, point)(quantity.expression)
    (value,) = Program([expression], list(point))(list(point.values()))
    if not abs(value) < HUGE:
        raise NotProved("The formula has no finite value here.")
    if expression.is_Rational:
        return (exact_fraction(expression),) * 2
    return span_of(enclosure_of(value, digits))
