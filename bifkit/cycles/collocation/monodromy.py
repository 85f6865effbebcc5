"""The leading Floquet multipliers of a delay equation's cycle.

The monodromy operator takes a perturbation's past over the longest delay to its past one period
later. It is compact, so Arnoldi's method needs few of its products. The orbit's own velocity is
projected out, which removes the trivial multiplier. How well it is kept shows the error.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import splu

from bifkit.arrays import Array, norm
from bifkit.continuation.corrector import NoSolution
from bifkit.cycles.collocation.delayed import sparse_matrix, variational_entries
from bifkit.cycles.collocation.floquet import Floquet
from bifkit.cycles.collocation.orbit import Orbit
from bifkit.cycles.collocation.past import with_past
from bifkit.rounding import DERIVED_ZERO, HALF_PRECISION, LONG_ROUNDING, ROUNDING, TINY
from bifkit.sampling import fixed_uniform
from bifkit.system.system import System

# The Krylov space begins with this size, and grows by this factor up to the last.
_FIRST_SIZE, _GROWTH, _LARGEST_SIZE = 12, 1.5, 160
_FOR_EACH_LAP = 8
# A rough multiplier may err by this share of its distance from the unit circle.
_ROUGH = 1e-5
# So many multipliers inside the unit circle are listed.
_INSIDE = 3
# Below this share of the largest, or of 1, a multiplier is lost in the error of the mesh.
_LEAST_MULTIPLIER = 1e-9
# Other multipliers may err by so many times the trivial one.
_TRIVIAL_ROOM = 3


def leading_multipliers(
    system: System, orbit: Orbit, parameters: Array, *, resolve_all: bool = False
) -> Floquet:
    """Without `resolve_all`, those far from the unit circle are rough."""
    apply, velocity = _operator(system, _from_its_fastest(orbit), parameters)
    largest = min(_LARGEST_SIZE, len(velocity))
    basis, projected = np.zeros((largest + 1, len(velocity))), np.zeros((largest + 1, largest))
    basis[0] = velocity / norm(velocity)
    image = apply(basis[0])
    _extend(basis, 1, fixed_uniform(-1, 1, velocity.shape))
    # A delay of several periods brings as many multipliers near the unit circle.
    laps = system.coefficients(parameters)[0].max() / orbit.period
    size, wanted = 1, _FIRST_SIZE + int(_FOR_EACH_LAP * laps)
    while True:
        while size < min(wanted, largest):
            projected[: size + 2, size] = _extend(basis, size + 1, apply(basis[size]))
            size += 1
        projected[: size + 1, 0] = basis[: size + 1] @ image
        if not np.isfinite(projected).all():
            return Floquet(np.zeros(1, complex), np.nan, np.inf)
        multipliers, unconverged = _ritz_values(
            projected[1 : size + 1, 1:size], 0.0 if resolve_all else _ROUGH
        )
        rounding = LONG_ROUNDING * max(abs(multipliers[0]), 1.0)
        if unconverged < DERIVED_ZERO + rounding or size == largest:
            break
        wanted = int(_GROWTH * size)

    if (gap := norm(image - basis[0])) > HALF_PRECISION:
        # What an unstable direction adds to the velocity's image does not move the others.
        gap = min(gap, np.abs(np.linalg.eigvals(projected[:size, :size]) - 1).min())
    sign = np.sign(projected[0, 0] - 1)
    error = _TRIVIAL_ROOM * gap + unconverged + rounding
    return Floquet(np.log(multipliers + TINY), float(sign * gap), float(error))


def _from_its_fastest(orbit: Orbit) -> Orbit:
    """From a slow place, the velocity's error would grow as the orbit speeds up."""
    rises = np.abs(orbit.values[:, -1] - orbit.values[:, 0]) / (orbit.spans + TINY)
    first = int(np.argmax(rises.sum(axis=1) / orbit.steps)) + 1
    values = np.concatenate([orbit.values[first:], orbit.values[:first] + orbit.shift])
    return Orbit(orbit.scheme, np.roll(orbit.steps, -first), values)


def _operator(
    system: System, orbit: Orbit, parameters: Array
) -> tuple[Callable[[Array], Array], Array]:
    """On the nodal values of the past; and those of the orbit's velocity."""
    scheme, (count, _, n) = orbit.scheme, orbit.values.shape
    found = with_past(system, orbit, parameters, scheme.radau.at)
    back = -scheme.degree * min(int((found.laps * count + found.intervals).min()), 0)
    known, unknown = (back + 1) * n, count * scheme.degree * n
    entries = variational_entries(system, orbit, scheme.radau, found, lambda node: node + back)
    # With no delay, the end of the period may round into the next.
    matrix = sparse_matrix(entries, (unknown, known + unknown + scheme.degree * n))
    # Of a state that has no past value in the rates, only the present counts.
    (kept,) = np.nonzero(np.append(np.tile(np.isin(range(n), system.lagged.states), back), [1] * n))
    from_past, own = matrix[:, kept], matrix[:, known : known + unknown]
    joined = np.zeros(known + unknown)
    try:
        factors = splu(own, "NATURAL", relax=1, panel_size=4)
    except RuntimeError:
        raise NoSolution from None

    def apply(past: Array) -> Array:
        joined[kept], joined[known:] = past, -factors.solve(from_past @ past)
        return joined[unknown + kept]

    rates = with_past(system, orbit, parameters, scheme.nodes.at[:-1]).rates.reshape(-1, n)
    return apply, rates.take(np.arange(-back, 1), axis=0, mode="wrap").ravel()[kept]


def _extend(basis: Array, index: int, vector: Array) -> Array:
    """Makes the vector a further row of the basis, and returns its coordinates."""
    coordinates, earlier = np.zeros(index + 1), basis[:index]
    for _ in range(2):
        coordinates[:index] += (parts := earlier @ vector)
        vector = vector - parts @ earlier
    coordinates[index] = norm(vector)
    if coordinates[index] > ROUNDING * norm(coordinates):
        basis[index] = vector / coordinates[index]
    elif index < basis.shape[1]:
        # The space is invariant, and a repeated multiplier may have a direction outside it.
        _extend(basis, index, np.random.default_rng(index).uniform(-1, 1, len(vector)))
    return coordinates


def _ritz_values(hessenberg: Array, slack: float) -> tuple[Array, float]:
    """The leading multipliers, and by how much their residuals pass what is allowed."""
    values, vectors = np.linalg.eig(hessenberg[:-1])
    sizes = np.abs(values)
    least = np.sort(sizes)[::-1][: np.count_nonzero(sizes > 1) + _INSIDE][-1]
    floor = min(_LEAST_MULTIPLIER * max(sizes.max(), 1.0), _LEAST_MULTIPLIER**0.25, sizes.max())
    listed = np.flatnonzero(sizes >= max(least, floor))
    listed = listed[np.argsort(-sizes[listed], kind="stable")]
    residuals = np.abs(hessenberg[-1, -1] * vectors[-1, listed]) / np.maximum(sizes[listed], 1.0)
    allowed = slack * np.abs(1 - sizes[listed]) / (1 + sizes[listed])
    return values[listed] + 0j, float((residuals - allowed).max(initial=0.0))
