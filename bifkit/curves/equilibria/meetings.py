"""Codimension-2 points under delays, orders or diffusion: two neutral perturbations at once."""

from dataclasses import replace
from functools import partial

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.corrector import NoSolution
from bifkit.curves.equilibria.critical import CriticalProblem
from bifkit.curves.equilibria.points import Codim2Point, solved_with
from bifkit.curves.equilibria.problem import Augmented, row_sizes
from bifkit.equilibria.bifurcation import REPEATED, Bifurcation
from bifkit.stability.conditions import Conditions, long_wave_test, second_zero_test
from bifkit.stability.details import details_of, names_at, perturbation_in
from bifkit.stability.roots import STEADY, Perturbation

# As a share of the slowest typical rate.
_LEAST_FREQUENCY = 1e-5


def meeting_point(problem: Augmented, guess: Array, other: Perturbation) -> Codim2Point:
    """Where the other perturbation is neutral too: ZH, HH, TH, TT or ZT."""
    system = problem.system
    conditions, unknowns = Conditions.near(system, problem.point(guess), other)
    unknowns = conditions.fitted(problem.point(guess), unknowns)[0]

    def described(finding: Codim2Point, z: Array) -> Codim2Point:
        found = conditions.perturbation(finding.z, conditions.fitted(finding.z, unknowns)[0])
        own = problem.perturbation(z)
        is_own = found.mode == own.mode and np.allclose(found[::2], own[::2], REPEATED, 0.0)
        # A double zero that rounding has split is no imaginary pair.
        least = 0.0 if conditions.is_fractional else _LEAST_FREQUENCY * system.slowest_rate
        if is_own or (other.omega and found.omega < max(0.5 * other.omega, least)):
            raise NoSolution
        if not isinstance(problem, CriticalProblem):
            details = details_of(system, found) | _type_of(problem)
            return replace(finding, kind="ZH" if found.omega else "ZT", details=details)
        steady, swinging = sorted((own, found))
        kind = "HH" if steady.omega else "TH" if swinging.omega else "TT"
        both = (swinging, steady) if kind == "HH" else (steady, swinging)
        first, second = map(partial(details_of, system), both, names_at(kind))
        return replace(finding, kind=kind, details=first | second)

    def test(z: Array) -> float:
        return conditions.fitted(problem.point(z), unknowns)[1]

    return solved_with("", problem, guess, test, described)


def _type_of(zero_curve: Augmented) -> dict[str, str]:
    return {"type": "fold" if zero_curve.kind == "LP" else "branch point"}


def spatial_double_zero(turing: Augmented, guess: Array) -> Codim2Point:
    """A BT point of a mode that is not uniform, on its curve of Turing points."""
    system, rows = turing.system, row_sizes(turing.system, turing.point(guess))

    def test(z: Array) -> float:
        return second_zero_test(system, turing.point(z), turing.perturbation(z), rows)

    def described(finding: Codim2Point, z: Array) -> Codim2Point:
        return replace(finding, details=details_of(system, turing.perturbation(z)))

    return solved_with("BT", turing, guess, test, described)


def long_wave_point(uniform: Augmented, guess: Array) -> Codim2Point:
    """Where a curve ends whose free wavenumber reaches 0: ZT on folds, and HH on Hopf points."""
    system, rows = uniform.system, row_sizes(uniform.system, uniform.point(guess))

    def test(z: Array) -> float:
        return long_wave_test(system, uniform.point(z), uniform.perturbation(z).omega, rows)

    def described(finding: Codim2Point, z: Array) -> Codim2Point:
        if omega := uniform.perturbation(z).omega:
            details = {"omega1": omega, "omega2": omega, "wavenumber2": 0.0}
            return replace(finding, kind="HH", details=details)
        return replace(finding, details={"wavenumber": 0.0, **_type_of(uniform)})

    return solved_with("ZT", uniform, guess, test, described)


def perturbations_at(point: Bifurcation) -> list[Perturbation]:
    """Those that its details name. A zero eigenvalue of the uniform state is not among them."""
    named = (perturbation_in(point.details, names) for names in names_at(point.kind))
    return [perturbation for perturbation in named if perturbation != STEADY]
