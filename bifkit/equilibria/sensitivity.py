"""How the critical value of a fold or a Hopf point moves with every other parameter."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress

import numpy as np

from bifkit.arrays import Array
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.equilibria.normal_forms import left_vector
from bifkit.equilibria.spectrum import eigenvalue_for
from bifkit.frozen import FrozenDict
from bifkit.rounding import DERIVED_ZERO, TINY
from bifkit.sampling import FEW_SAMPLES, fixed_random, graded_samples
from bifkit.stability.conditions import Conditions
from bifkit.system.system import System


def has_sensitivities(finding: Bifurcation) -> bool:
    """Only a simple point of a smooth branch moves differentiably."""
    is_simple = finding.vectors is not None and not finding.caveat
    return (
        is_simple
        and finding.kind in ("LP", "H", "T", "PD", "NS")
        and len(finding.system.ranges) == 1
    )


@np.errstate(all="ignore")
def sensitivities(finding: Bifurcation) -> FrozenDict[float]:
    """The exact derivative of the free parameter's critical value by each of the others.

    The point is where one function of the parameters vanishes: at a fold the rates along the
    left null vector, and elsewhere the real part of the critical growth rate. If that is
    g, the implicit function theorem gives dp/dk = -(dg/dk) / (dg/dp).
    """
    assert finding.vectors is not None
    old, q = finding.system, finding.vectors[:, 0]
    (free,) = old.ranges
    values = {**old.model.parameters, **old.parameters_at(finding.z)}
    system, z = with_all_free(old, finding.z, values)
    n = system.n
    full = system.linearised(z)[1]
    jacobian, by_parameters = full[:, :n], full[:, n:]
    if finding.kind == "LP":
        slopes = np.linalg.svd(jacobian / _rows(full))[0][:, -1] @ (by_parameters / _rows(full))
    elif old.extension:
        conditions, unknowns = Conditions.near(system, z, finding.perturbation)
        by_z, by_unknowns = np.hsplit(conditions.linearised(z, unknowns)[1], [len(z)])
        drift = np.vstack([-np.linalg.solve(jacobian, by_parameters), np.eye(len(values))])
        # The one combination of the conditions that the further unknowns cannot restore.
        slopes = (
            np.linalg.svd(np.column_stack([by_unknowns, 0 * by_z[:, 0]]))[0][:, -1] @ by_z @ drift
        )
    else:
        eigenvalue = eigenvalue_for(system, 1j * finding.frequency)
        p = left_vector(jacobian - eigenvalue * np.eye(n), q)
        drift = np.vstack([-np.linalg.solve(jacobian, by_parameters), np.eye(len(values))])
        slopes = (p @ system.hessian(z).along(q) @ drift / (1 + eigenvalue * system.is_map)).real
    named = dict(zip(values, slopes / system.scale[n:], strict=True))
    lawful = (name for name in compress(values, keep_the_laws(system, z)) if name != free)
    return FrozenDict((name, float(-named[name] / named[free]) + 0.0) for name in lawful)


def with_all_free(old: System, z: Array, values: Mapping[str, float]) -> tuple[System, Array]:
    """The system with derivatives by every parameter, and in it the states of z at these values."""
    system = replace(old, ranges={k: (v, v + (abs(v) or 1.0)) for k, v in values.items()})
    return system, np.append(z[: old.n], np.array(list(values.values())) / system.scale[old.n :])


def _rows(matrix: Array) -> Array:
    return np.abs(matrix).max(axis=1, keepdims=True) + TINY


def keep_the_laws(system: System, z: Array) -> Array:
    """For each parameter, whether the conservation laws still hold as they are when it changes."""
    if not system.laws:
        return np.ones(len(system.ranges), bool)
    whole = replace(system, laws=(), sides=())
    points = graded_samples(whole.box[0], whole.box[1], FEW_SAMPLES, fixed_random(), 1)
    points[:, whole.n :] = z[system.n :]
    slopes = np.nan_to_num(whole.linearised(points)[1][..., whole.n :])
    laws = np.array([law.coefficients for law in system.laws]) * whole.scale[: whole.n]
    return (np.abs(laws @ slopes) <= DERIVED_ZERO * np.abs(laws) @ np.abs(slopes)).all(axis=(0, 1))
