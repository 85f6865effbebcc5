"""Formulas at an equilibrium, which may hold the coefficients of its characteristic polynomial.

det(lambda I - A) = lambda^n + charpoly_1 lambda^(n-1) + ... + charpoly_n, where A is the
Jacobian of the rates, or of a map's next values.
"""

import numpy as np

from bifkit.arrays import Array
from bifkit.formulas.quantity import Quantity
from bifkit.model.model import Model, symbolic
from bifkit.model.timing import DISCRETE


def neutral_eigenvalue(model: Model) -> int:
    """That of a direction in which nothing moves: 0, or for a map the multiplier 1."""
    return int(model.time == DISCRETE)


def coefficient_names(model: Model) -> dict[str, int]:
    """With the index of each. A name that the model defines hides one of them."""
    if model.delays:
        # Its characteristic equation is no polynomial.
        return {}
    taken = {*model.states, *model.parameters, *symbolic(model).definitions}
    names = (f"charpoly_{k}" for k in range(1, len(model.states) + 1))
    return {name: k for k, name in enumerate(names, 1) if name not in taken}


def quantity_at_equilibria(model: Model, text: str, where: str = "the formula") -> Quantity:
    return symbolic(model).quantity(text, where, list(coefficient_names(model)))


def coefficients_from(model: Model, eigenvalues: Array) -> dict[str, Array]:
    """For a stack of spectra. Each conservation law adds the neutral eigenvalue."""
    polynomial = np.zeros((len(model.states) + 1, *eigenvalues.shape[:-1]), complex)
    polynomial[0] = 1.0
    laws = [neutral_eigenvalue(model)] * (len(model.states) - eigenvalues.shape[-1])
    for eigenvalue in (*np.moveaxis(eigenvalues, -1, 0), *laws):
        polynomial[1:] = polynomial[1:] - eigenvalue * polynomial[:-1]
    return {name: polynomial[k].real for name, k in coefficient_names(model).items()}
