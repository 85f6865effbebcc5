"""The numbers that describe a special equilibrium, and how well each is known."""

import cmath
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.corrector import UNSOLVED, NoSolution
from bifkit.curves.equilibria import normal_forms
from bifkit.curves.equilibria.bautin import second_lyapunov
from bifkit.curves.equilibria.hopf import lyapunov_with_terms
from bifkit.curves.equilibria.spectra import places_within_error
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.equilibria.map_forms import Iterate
from bifkit.equilibria.normal_forms import fold_coefficient, hopf_form, length_for_user
from bifkit.rounding import EPSILON, SAMPLE_MARGIN
from bifkit.stability.conditions import Conditions
from bifkit.stability.details import details_of, names_at, perturbation_in
from bifkit.stability.roots import STEADY
from bifkit.system.system import System

# Differences lose this much more in a second or third derivative than in a first one.
_HIGHER_DERIVATIVES = 100


@np.errstate(all="ignore")
def coefficient_errors(point: Bifurcation) -> dict[str, float]:
    """An absolute error for each number in the details, from working it out again close by."""
    values = {name: value for name, value in point.details.items() if isinstance(value, float)}
    bias = EPSILON + _HIGHER_DERIVATIVES * point.system.equations.derivative_error
    errors: dict[str, float] = {}
    for z in places_within_error(point) if values else ():
        with suppress(*UNSOLVED):
            for name, (value, own) in _worked_out_at(point, z, values).items():
                # Signs follow the eigenvector's largest entry, and two entries may tie.
                error = abs(abs(value) - abs(values.get(name, np.nan))) + own
                if np.isfinite(error):
                    error = SAMPLE_MARGIN * (error + bias * abs(value))
                    errors[name] = max(errors.get(name, 0.0), float(error))
    return errors


def _worked_out_at(
    point: Bifurcation, z: Array, near: Mapping[str, float]
) -> dict[str, tuple[float, float]]:
    system, values = point.system, dict[str, float]()
    if not system.extension or near.keys() & {"quadratic", "cubic", "a", "l2"}:
        return _worked_out(point.kind, system, z, near)
    for names in names_at(point.kind):
        if (given := perturbation_in(point.details, names)) != STEADY:
            conditions, unknowns = Conditions.near(system, z, given)
            unknowns = conditions.fitted(z, unknowns)[0]
            values |= details_of(system, found := conditions.perturbation(z, unknowns), names)
    if "l1" in near:
        q = conditions.null_vectors(z, unknowns, 0.0)[:, 0]
        values["l1"] = lyapunov_with_terms(system, z, found.omega, q)[0]
    return {name: (value, 0.0) for name, value in values.items()}


def _worked_out(
    kind: str, system: System, z: Array, near: Mapping[str, float]
) -> dict[str, tuple[float, float]]:
    """Each number at z, with the error of its method where that is more than rounding."""
    values: dict[str, float] = {}
    if kind in ("PD", "NS") or any(name.startswith("angle") for name in near):
        return _of_a_map(kind, Iterate(system, z[None]), near)
    if frequencies := [name for name in near if name.startswith("omega")]:
        eigenvalues, vectors = np.linalg.eig(system.jacobian(z))
        for name in frequencies:
            nearest = np.argmin(np.abs(eigenvalues - 1j * near[name]))
            values[name], q = float(eigenvalues[nearest].imag), vectors[:, nearest]
    if near.keys() & {"l1", "l2"}:
        omega = values["omega"]
        if (form := hopf_form(system, z, omega, q / length_for_user(system, q))) is None:
            raise NoSolution
        if kind == "GH":
            return {"omega": (omega, 0.0), "l2": second_lyapunov(system, z, omega, form)}
        values["l1"] = form.c1.real / omega
    elif "quadratic" in near:
        quadratic = fold_coefficient(system, z, normal_forms.null_pair(system, z)[0])
        values["quadratic"] = np.nan if quadratic is None else quadratic
    elif kind == "CP":
        values = normal_forms.cusp_details(system, z)
    elif kind in ("BT", "R1"):
        values = normal_forms.bogdanov_takens_details(system, z)
    elif "theta" in near:
        values |= normal_forms.zero_hopf_details(system, z, values["omega"])
    return {name: (value, 0.0) for name, value in values.items()}


def _of_a_map(
    kind: str, iterate: Iterate, near: Mapping[str, float]
) -> dict[str, tuple[float, float]]:
    angles = (name for name in near if name.startswith("angle"))
    values = {name: cmath.phase(iterate.critical_pair(near[name])[0]) for name in angles}
    if kind in ("PD", "NS"):
        values = iterate.details(values.get("angle", np.pi), 0.0)
    return {name: (value, 0.0) for name, value in values.items() if isinstance(value, float)}
