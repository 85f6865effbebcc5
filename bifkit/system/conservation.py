"""Linear conservation laws, which make every Jacobian singular until they are eliminated."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np
import symengine as se

from bifkit.arrays import Array
from bifkit.errors import InputError
from bifkit.model.equations import Equations
from bifkit.model.model import symbolic
from bifkit.model.values import exact_fraction
from bifkit.rounding import CONVERGED, HALF_PRECISION, HUGE, LONG_ROUNDING, TINY
from bifkit.sampling import fixed_random, graded_samples, positive_part
from bifkit.system.stoichiometry import Terms, conserved_combinations, echelon
from bifkit.system.system import Law, System
from bifkit.text import number

# One coefficient for each of the model's states.
Coefficients = list[Fraction]

# An identity is tested in this many bits, and must hold to 60 digits of its largest term.
_BITS, _IDENTITY = 400, 1e-60
_IDENTITY_SAMPLES = 12
# Rates are sampled at a base count and more for each state, over so many decades.
_SAMPLES, _PER_STATE, _DECADES = 40, 4, 8
# No stoichiometric fraction has a larger denominator.
_LARGEST_DENOMINATOR = 1000


def without_conserved_states(system: System) -> System:
    """The system with one state eliminated for each law. The model's start fixes the totals."""
    basis = _conserved_combinations(system)
    if len(basis) == system.n:
        raise InputError("Every rate of this model is zero, so there is nothing to analyse.")
    # A total that holds an angle is known only up to whole turns.
    basis = [row for row in basis if not any(row[i] for i in system.angles.indices)]
    sizes = [abs(system.model.start.get(name, 0.0)) for name in system.names]
    return _eliminating(system, basis, np.array(sizes)) if basis else system


def conserves_more_at(system: System, parameters: Mapping[str, float]) -> bool:
    """Whether there is a further law when the free parameters are fixed at these values."""
    fixed = System(system.model.with_parameters(parameters), system.domain)
    return len(_conserved_combinations(fixed)) > len(system.laws)


def eliminating_largest(system: System, sizes: Array) -> System:
    """The same laws, solved for the largest states.

    A state that is the difference of a total and the others has only the total's absolute
    accuracy, and is never exactly zero.
    """
    basis = [list(law.exact) for law in system.laws]
    return _eliminating(system, basis, sizes) if basis else system


def _eliminating(system: System, basis: list[Coefficients], sizes: Array) -> System:
    model, order = system.model, np.argsort(-sizes, kind="stable")
    laws = []
    for pivot, row in echelon([[row[i] for i in order] for row in basis]).items():
        exact = tuple(row[place] for place in np.argsort(order))
        law = Law(int(order[pivot]), tuple(map(float, exact)), 0.0, exact)
        terms = {name: c for name, c in zip(system.names, exact, strict=True) if c}
        if missing := [name for name in terms if name not in model.start]:
            raise InputError(
                f"The model conserves {formula(system, law)}, so its equilibria depend on that "
                f"total. Fix it by giving {', '.join(missing)} a value under [start]."
            )
        total = sum(c * exact_fraction(symbolic(model).start[name]) for name, c in terms.items())
        laws.append(replace(law, total=float(total)))
    return replace(system, laws=tuple(sorted(laws, key=lambda law: law.index)))


def formula(system: System, law: Law) -> str:
    terms = [
        f"{'-' if c < 0 else '+'} {'' if abs(c) == 1 else number(abs(c)) + '*'}{name}"
        for name, c in zip(system.names, law.coefficients, strict=True)
        if c
    ]
    return " ".join(terms).removeprefix("+ ")


def _conserved_combinations(system: System) -> list[Coefficients]:
    """From the terms of the formulas. Only a Python function has to be judged by samples."""
    equations, sampled = symbolic(system.model).equations, _sampled_combinations(system)
    if not isinstance(equations, Equations):
        return sampled
    terms = Terms(system.exact_constants(equations))
    exact = conserved_combinations([terms(rate) for rate in equations.rates])
    basis = [[combination.get(i, Fraction(0)) for i in range(system.n)] for combination in exact]
    # Terms that look different may still be dependent, as x/(1 + x), 1/(1 + x) and 1 are.
    if len(sampled) > len(basis):
        basis += [row for row in sampled if _is_identity(system, equations, row)]
    return list(echelon(basis).values()) if basis else []


def _is_identity(system: System, equations: Equations, coefficients: Coefficients) -> bool:
    """Whether the combination of rates vanishes far beyond rounding, on all sides of any kinks."""
    random, low, high = fixed_random(), *system.box
    symbols = dict(zip(system.model.parameters, equations.parameters, strict=True))
    variables = [*equations.states, *(symbols[name] for name in system.ranges)]
    constants = system.exact_constants(equations)
    for z in graded_samples(positive_part(low, high), high, _IDENTITY_SAMPLES, random, 2):
        values = constants | dict(zip(variables, map(Fraction, z * system.scale), strict=True))
        values |= {o: Fraction(float(random.choice([-HUGE, HUGE]))) for o in equations.offsets}
        numbers = {symbol: _precisely(value) for symbol, value in values.items()}
        try:
            terms = zip(coefficients, equations.rates, strict=True)
            parts = [(_precisely(c) * rate.xreplace(numbers)).n(_BITS) for c, rate in terms if c]
            if abs(complex(se.Add(*parts))) > _IDENTITY * max(abs(complex(p)) for p in parts):
                return False
        except (RuntimeError, TypeError):
            return False
    return True


def _precisely(value: Fraction) -> se.Basic:
    return se.Rational(value.numerator, value.denominator).n(_BITS, real=True)


def _sampled_combinations(system: System) -> list[Coefficients]:
    """Rows c with c . rates = 0 to rounding, at samples all over the box."""
    n = system.n
    low, high = system.box
    random, count = fixed_random(), _PER_STATE * n + _SAMPLES
    ends = (low, positive_part(low, high))
    samples = [graded_samples(end, high, count, random, _DECADES) for end in ends]
    rates = system.rates(np.vstack(samples))
    rates = rates[np.isfinite(rates).all(axis=1)]
    if len(rates) < 2 * n:
        return []
    # Balanced, so that neither a slow state nor a sample with huge rates looks like a law.
    column_size = np.median(np.abs(rates), axis=0)
    column_size = np.where(column_size > 0, column_size, np.abs(rates).max(axis=0))
    column_size[column_size == 0] = 1.0
    rates /= column_size
    rates /= np.maximum(np.abs(rates).max(axis=1, keepdims=True), TINY)
    _, singular, rows = np.linalg.svd(rates, full_matrices=False)
    basis = rows[singular <= LONG_ROUNDING * singular[0]]
    basis[:, np.abs(basis).max(axis=0, initial=0) < CONVERGED] = 0.0
    return _simplified(basis / column_size / system.scale[:n]) if len(basis) else []


def _simplified(basis: Array) -> list[Coefficients]:
    """The echelon form, in the fractions that rounding has blurred."""
    size = np.maximum(np.abs(basis).max(axis=0), TINY)
    rows = np.linalg.qr((basis / size).T)[0].T
    pivots: list[int] = []
    for index in range(len(size)):
        if np.linalg.matrix_rank(rows[:, [*pivots, index]], tol=HALF_PRECISION) > len(pivots):
            pivots.append(index)
    rows = np.linalg.solve(rows[:, pivots], rows)
    rows[np.abs(rows) < CONVERGED] = 0.0
    return [list(map(_simplest, row)) for row in (rows * size / size[pivots, None]).tolist()]


def _simplest(coefficient: float) -> Fraction:
    """A stoichiometric fraction, or else a short decimal."""
    for tidy in (
        Fraction(coefficient).limit_denominator(_LARGEST_DENOMINATOR),
        Fraction(f"{coefficient:.8g}"),
    ):
        if abs(tidy - coefficient) <= CONVERGED * abs(coefficient):
            return tidy
    return Fraction(coefficient)
