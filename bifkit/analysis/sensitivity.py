"""Normalised sensitivity indices: by what share a quantity grows with a share of each parameter."""

import math
from collections.abc import Mapping

import numpy as np

from bifkit.arrays import Array
from bifkit.equilibria.sensitivity import keep_the_laws, with_all_free
from bifkit.errors import ComputationError, InputError
from bifkit.formulas.quantity import Quantity
from bifkit.frozen import FrozenDict
from bifkit.model.characteristic import (
    coefficient_names,
    coefficients_from,
    neutral_eigenvalue,
    quantity_at_equilibria,
)
from bifkit.model.model import Model
from bifkit.results.equilibrium import Equilibrium
from bifkit.rounding import LONG_ROUNDING
from bifkit.system.conservation import without_conserved_states
from bifkit.system.domain import Domain
from bifkit.system.system import System

# The coefficients are polynomials in the Jacobian, so a central difference of this share of it is
# good to ten digits.
_DIFFERENCE = 1e-5


@np.errstate(all="ignore")
def sensitivity_indices(where: Model | Equilibrium, formula: str = "R0") -> Mapping[str, float]:
    """Computes the normalised sensitivity index (p/Q) dQ/dp of a formula Q, for each parameter p.

    Parameters
    ----------
    where : Model or Equilibrium
        A model, for a formula in its parameters and definitions. An equilibrium, for one that holds
        states or `charpoly_1` and its kin; it then moves with each parameter.
    formula : str, default "R0"
        The quantity Q.

    Returns
    -------
    mapping
        The index by parameter. One that would change a conservation law is left out.

    Examples
    --------
    >>> import bifkit as bk
    >>> indices = bk.sensitivity_indices(bk.load_model("sir"), "beta/(gamma + mu)")
    >>> round(indices["beta"], 6), round(indices["gamma"], 6)
    (1.0, -0.833333)
    """
    if not isinstance(where, Model | Equilibrium):
        raise InputError(f"Expected a model or an equilibrium, not {where!r}.")
    model = where if isinstance(where, Model) else where.model
    return indices_of(quantity_at_equilibria(model, formula), where)


def indices_of(quantity: Quantity, where: Model | Equilibrium) -> Mapping[str, float]:
    model, formula = where if isinstance(where, Model) else where.model, quantity.text
    values: dict[str, Array | float] = dict(model.parameters)
    motions: dict[str, Mapping[str, float]] = {name: {name: 1.0} for name in values}
    if moving := [name for name in quantity.names if name not in values]:
        if isinstance(where, Model):
            raise InputError(
                f"{formula} depends on {moving[0]}. Give an equilibrium in place of the model."
            )
        values |= {**where.state, **coefficients_from(model, np.array(where.eigenvalues))}
        motions = _motions(where, quantity)
    if not (value := float(quantity(values))) or not math.isfinite(value):
        raise ComputationError(f"{formula} is {value:g} here, so it has no sensitivity indices.")
    slopes = {name: float(quantity.slope(name)(values)) for name in quantity.names}
    totals = {p: sum(slopes.get(k, 0.0) * v for k, v in motions[p].items()) for p in motions}
    indices = {name: model.parameters[name] * total / value for name, total in totals.items()}
    noise = LONG_ROUNDING * max(map(abs, indices.values()), default=0.0)
    return FrozenDict((k, 0.0 if abs(v) <= noise else float(v)) for k, v in indices.items())


def _motions(equilibrium: Equilibrium, quantity: Quantity) -> dict[str, Mapping[str, float]]:
    """For each parameter, how the states and the coefficients move with it."""
    model = equilibrium.model
    neutral = neutral_eigenvalue(model)
    sizes = np.abs(np.array(equilibrium.eigenvalues) - neutral)
    is_regular = sizes.min() > _DIFFERENCE * max(sizes.max(), neutral)
    if equilibrium.type == "non-hyperbolic" and not is_regular:
        cause = "A multiplier is 1" if neutral else "An eigenvalue is zero"
        raise ComputationError(f"{cause}, so the equilibrium does not move smoothly.")
    fixed = without_conserved_states(System(model, Domain.of(model)))
    system, z = with_all_free(fixed, fixed.scaled(equilibrium.state), model.parameters)
    n = system.n
    full = system.linearised(z)[1]
    drifts = np.vstack([-np.linalg.solve(full[:, :n], full[:, n:]), np.eye(len(z) - n)])
    motions: dict[str, Mapping[str, float]] = {}
    lawful = keep_the_laws(system, z)
    for name, drift, keeps in zip(
        system.ranges, (drifts / system.scale[n:]).T, lawful, strict=True
    ):
        motion = {name: 1.0, **dict(zip(model.states, system.lift[0] @ drift[:n], strict=True))}
        if set(quantity.names) & set(coefficient_names(model)):
            motion |= _coefficient_slopes(model, full[:, :n], system.hessian(z).along(drift)[:, :n])
        if keeps:
            motions[name] = motion
    return motions


def _coefficient_slopes(model: Model, jacobian: Array, change: Array) -> dict[str, float]:
    step = _DIFFERENCE * np.abs(jacobian).max() / (np.abs(change).max() or 1.0)
    moved = [jacobian + s * change for s in (step, -step)]
    ends = coefficients_from(model, np.linalg.eigvals(moved) + neutral_eigenvalue(model))
    return {name: float(above - below) / (2 * step) for name, (above, below) in ends.items()}
