"""A quantity at an equilibrium, given by a formula."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np
import symengine as se
from flint import arb

from bifkit.equilibria.equilibrium import Equilibrium
from bifkit.model.model import Model
from bifkit.validation.checks.printed import Span
from bifkit.validation.proofs.balls import Ball, NotProved, Program
from bifkit.validation.proofs.enclosure import enclosure_of
from bifkit.validation.proofs.exact import Smoothing
from bifkit.validation.proofs.theorems import Proof, jacobian_on


class Formula:
    """In the model's states, parameters and definitions, and `charpoly_1` to `charpoly_n`.

    Those are the coefficients of det(lambda I - A) = lambda^n + charpoly_1 lambda^(n-1) + ...
    """

    def __init__(self, model: Model, text: str) -> None:
        self._model = model
        taken = {*model.states, *model.parameters, *model.definitions}
        names = (f"charpoly_{k}" for k in range(1, len(model.states) + 1))
        self._coefficients = {name: k for k, name in enumerate(names, 1) if name not in taken}
        inputs = dict.fromkeys([*model.states, *model.parameters, *self._coefficients], 1)
        # It is read as the one equation of a model in which every name is a parameter.
        heading = "quantity"
        while heading in taken:
            heading += "_"
        self._read = Model({heading: text}, inputs, definitions=model.definitions)._symbolic
        self._symbols = dict(zip(inputs, self._read.parameters, strict=True))

    @property
    def needs_equilibrium(self) -> bool:
        used = self._read.rates[0].free_symbols
        return any(self._symbols[k] in used for k in (*self._model.states, *self._coefficients))

    def constant(self, digits: int) -> Span:
        return self._value({}, [], digits)

    def proved(self, proof: Proof, digits: int) -> Span:
        polynomial = jacobian_on(proof.system, proof.point).charpoly().coeffs()[::-1]
        return self._value(proof.state, polynomial, digits)

    def estimated(self, equilibrium: Equilibrium, digits: int) -> Span:
        """From the computed state and eigenvalues, with room for their errors."""
        state = {k: arb(x, min(equilibrium.error[k], 1e300)) for k, x in equilibrium.state.items()}
        eigenvalues = np.array(equilibrium.eigenvalues)
        share = 1e-11 + 100 * self._model._symbolic.derivative_error
        blur = share * np.poly(-np.abs(eigenvalues) - 1e-3 * np.abs(eigenvalues).max())
        polynomial = list(map(arb, np.poly(eigenvalues).real.tolist(), blur.tolist()))
        return self._value(state, polynomial, digits)

    def _value(self, state: Mapping[str, Ball], polynomial: list[Ball], digits: int) -> Span:
        # Each conservation law adds the eigenvalue zero.
        padded = [*polynomial, *[arb(0)] * (len(self._model.states) + 1)]
        balls = {**state, **{name: padded[k] for name, k in self._coefficients.items()}}
        point = {self._symbols[name]: ball for name, ball in balls.items()}
        exact = {self._symbols[name]: v for name, v in self._model._exact_parameters.items()}
        smooth = Smoothing(exact | dict.fromkeys(self._read.offsets, se.Integer(0)), point)
        (value,) = Program([smooth(self._read.rates[0])], list(point))(list(point.values()))
        if not value.is_finite() or abs(value) > 1e300:
            raise NotProved("The formula has no finite value here.")
        ends = enclosure_of(value, digits)
        return Fraction(ends.low), Fraction(ends.high)
