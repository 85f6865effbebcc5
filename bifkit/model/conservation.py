"""Linear conservation laws, which make every Jacobian singular until they are eliminated."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from bifkit.arrays import Array, fixed_random
from bifkit.errors import InputError
from bifkit.model.domain import graded_samples
from bifkit.model.faces import invariant_faces
from bifkit.model.system import Law, System
from bifkit.text import number


def without_conserved_states(system: System) -> System:
    """The system with one state eliminated for each law. The model's start fixes the totals."""
    basis = _conserved_combinations(system)
    if not len(basis):
        return system
    model = system.model
    if len(basis) == system.n:
        raise InputError("Every rate of this model is zero, so there is nothing to analyse.")
    laws = []
    for index, row in _echelon(basis, _elimination_order(system)):
        unscaled = row / system.scale[: system.n] * system.scale[index]
        law = Law(index, tuple(_simplest(c) for c in unscaled.tolist()), 0.0)
        terms = {name: c for name, c in zip(model.states, law.coefficients, strict=True) if c}
        if missing := [name for name in terms if name not in model.start]:
            raise InputError(
                f"The model conserves {formula(system, law)}, so its equilibria depend on that "
                f"total. Fix it by giving {', '.join(missing)} a value under [start]."
            )
        laws.append(replace(law, total=sum(c * model.start[name] for name, c in terms.items())))
    return replace(system, laws=tuple(laws))


def formula(system: System, law: Law) -> str:
    terms = [
        f"{'-' if c < 0 else '+'} {'' if abs(c) == 1 else number(abs(c)) + '*'}{name}"
        for name, c in zip(system.model.states, law.coefficients, strict=True)
        if c
    ]
    return " ".join(terms).removeprefix("+ ")


def _conserved_combinations(system: System) -> Array:
    """Rows c with c . rates = 0 to rounding, at samples all over the box."""
    n = system.n
    low, high = system.box
    random, count = fixed_random(), 4 * n + 40
    positive = np.where(high > 0, np.maximum(low, 0), low)
    points = np.vstack([graded_samples(end, high, count, random, 8) for end in (low, positive)])
    rates = system.rates(points)
    rates = rates[np.isfinite(rates).all(axis=1)]
    if len(rates) < 2 * n:
        return np.empty((0, n))
    # Balanced, so that neither a slow state nor a sample with huge rates looks like a law.
    column_size = np.median(np.abs(rates), axis=0)
    column_size = np.where(column_size > 0, column_size, np.abs(rates).max(axis=0))
    column_size[column_size == 0] = 1.0
    rates /= column_size
    rates /= np.maximum(np.abs(rates).max(axis=1, keepdims=True), 1e-300)
    _, singular, rows = np.linalg.svd(rates, full_matrices=False)
    basis = rows[singular <= 1e-13 * singular[0]]
    basis[:, np.abs(basis).max(axis=0, initial=0) < 1e-11] = 0.0
    return basis / column_size


def _elimination_order(system: System) -> list[int]:
    """States on invariant faces come last: a difference of totals is never exactly zero."""
    return np.argsort(invariant_faces(system).sum(axis=0), kind="stable").tolist()


def _echelon(basis: Array, order: list[int]) -> list[tuple[int, Array]]:
    size = np.maximum(np.abs(basis).max(axis=0), 1e-300)
    rows = np.linalg.qr((basis / size).T)[0].T
    pivots: list[int] = []
    for index in order:
        if np.linalg.matrix_rank(rows[:, [*pivots, index]], tol=1e-7) > len(pivots):
            pivots.append(index)
    rows = np.linalg.solve(rows[:, pivots], rows)
    rows[np.abs(rows) < 1e-11] = 0.0
    return [(index, row * size / size[index]) for index, row in zip(pivots, rows, strict=True)]


def _simplest(coefficient: float) -> float:
    """The stoichiometric fraction, or else the short decimal, that rounding has blurred."""
    for tidy in (float(Fraction(coefficient).limit_denominator(1000)), float(f"{coefficient:.8g}")):
        if abs(tidy - coefficient) <= 1e-11 * abs(coefficient):
            return tidy
    return coefficient
