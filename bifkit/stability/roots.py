"""The roots of a characteristic equation: polishing them, and counting them along a contour."""

from contextlib import suppress
from typing import Any, NamedTuple, Protocol

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.problem import Spectrum
from bifkit.rounding import (
    CONVERGED,
    DERIVED_ZERO,
    EPSILON,
    ERROR_MARGIN,
    HALF_PRECISION,
    SIGNIFICANT,
    TINY,
)

# Enough for the linear convergence at a repeated root.
_MOST_ITERATIONS = 45
# A contour is divided at most so often, until the phase turns by less than this on each piece.
_MOST_DIVISIONS, _SMOOTH_TURN = 24, 1.0
MOST_SAMPLES = 8000
# With more unstable roots than this, they are no longer counted or followed.
MOST_UNSTABLE = 60
# Below this relative step, convergence may be quadratic.
_QUADRATIC = 1e-2


class Analytic(Protocol):
    def at(self, rate: Any, /) -> Array: ...

    def slope(self, rate: Any, /) -> Array: ...


class Perturbation(NamedTuple):
    """One that neither grows nor decays: exp(i omega t) cos(wavenumber x).

    Mode 0 is uniform. On the whole line any other has the mode None.
    """

    omega: float = 0.0
    mode: int | None = 0
    wavenumber: float = 0.0


# That of a fold or a branch point.
STEADY = Perturbation()


class Patterned(Spectrum):
    """Of an equilibrium at which some wavenumber beyond those listed does not decay."""

    __slots__ = ()

    @property
    def unstable(self) -> int:
        return max(super().unstable, 1)

    @property
    def stable(self) -> bool:
        return False


class Uncounted(Spectrum):
    """Some of the roots, where there are too many beside the imaginary axis to have them all."""

    __slots__ = ()

    @property
    def unstable(self) -> int:
        return MOST_UNSTABLE if super().unstable else 0

    @property
    def stable(self) -> bool:
        return False


class Roots(NamedTuple):
    """A spectrum, with the frequency and the spatial mode of each of its rates."""

    spectrum: Spectrum
    omegas: Array
    modes: Array

    @classmethod
    def sorted(cls, rates: Array, noise: Array, omegas: Any = None, modes: Any = 0) -> "Roots":
        omegas = rates.imag if omegas is None else omegas
        # The two of a pair stay together, and the upper one leads.
        order = np.lexsort((-rates.imag, np.abs(rates.imag), -rates.real))
        whole = cls(Spectrum(rates + 0j, noise), omegas, np.broadcast_to(modes, rates.shape))
        return whole.only(order)

    def only(self, kept: Array | slice) -> "Roots":
        spectrum = type(self.spectrum)(*(part[kept] for part in self.spectrum))
        return Roots(spectrum, self.omegas[kept], self.modes[kept])

    def marked(self, kind: type[Spectrum]) -> "Roots":
        return self._replace(spectrum=kind(*self.spectrum))

    def perturbation(self, index: int) -> Perturbation:
        return Perturbation(abs(float(self.omegas[index])), int(self.modes[index]))

    def without(self, values: tuple[complex, ...], mode: int | None) -> "Roots":
        """Less the nearest root of this mode to each value."""
        roots = self
        for value in values:
            gaps = np.abs(roots.spectrum.rates.real + 1j * roots.omegas - value)
            if (is_own := roots.modes == mode).any():
                nearest = np.argmin(np.where(is_own, gaps, np.inf))
                roots = roots.only(np.arange(len(gaps)) != nearest)
        return roots


def newton_steps_at(matrix: Analytic, rates: Array) -> Array:
    """det / det' = 1 / trace(inverse(matrix) slope)."""
    values, slopes = matrix.at(rates), matrix.slope(rates)
    if values.shape[-1] == 1:
        return np.asarray(values / slopes)[:, 0, 0]
    with suppress(np.linalg.LinAlgError):
        return 1 / np.trace(np.linalg.solve(values, slopes), axis1=1, axis2=2)
    steps, is_regular = np.zeros(len(rates), complex), np.linalg.slogdet(values)[0] != 0
    solved = np.linalg.solve(values[is_regular], slopes[is_regular])
    steps[is_regular] = 1 / np.trace(solved, axis1=1, axis2=2)
    return steps


def newton_roots(
    matrix: Analytic, starts: Array, unit: float, reach: Array | float, blur: float = HALF_PRECISION
) -> Array:
    """The root from each start, in the upper half plane. NaN if there is none within reach.

    Sizes below the `unit` count as that. Rounding may stall the steps below the `blur`.
    """
    roots, reach = starts.astype(complex), np.broadcast_to(reach, starts.shape)
    active, last = np.arange(len(roots)), np.full(len(roots), np.inf)
    for _ in range(_MOST_ITERATIONS):
        if not len(active):
            break
        steps = newton_steps_at(matrix, roots[active])
        sizes = np.abs(steps) / (np.abs(roots[active]) + unit)
        # Rounding keeps the steps at a double root from shrinking.
        stalls = (sizes >= last[active]) & (last[active] < blur)
        # Quadratic convergence foretells the next step.
        is_foretold = (sizes**3 < EPSILON * last[active] ** 2) & (last[active] < _QUADRATIC)
        is_done = is_foretold | (sizes < SIGNIFICANT)
        roots[active] -= np.where(stalls, 0.0, steps)
        is_lost = ~(np.abs(roots[active] - starts[active]) <= reach[active])
        roots[active[is_lost]], last[active] = np.nan, sizes
        active = active[~(stalls | is_lost | is_done)]
    roots[active] = np.nan
    is_real = np.abs(roots.imag) < CONVERGED * (np.abs(roots) + unit)
    return roots.real + 1j * np.where(is_real, 0.0, np.abs(roots.imag))


def merged(
    matrix: Analytic, known: Array, further: Array, unit: float, blur: float = HALF_PRECISION
) -> Array:
    """With the further roots that are new, each as often as the matrix loses a rank there."""
    further = further[np.isfinite(further)]
    is_same = np.abs(further[:, None] - np.append(further, known)) < ERROR_MARGIN * blur * (
        np.abs(further[:, None]) + unit
    )
    is_old = np.tril(is_same[:, : len(further)], -1).any(axis=1)
    new = further[~(is_old | is_same[:, len(further) :].any(axis=1))]
    if not len(new):
        return known
    values = matrix.at(new)
    rows = np.abs(values).max(axis=2) + np.abs(matrix.slope(new)).max(axis=2) * unit + TINY
    singular = np.linalg.svd(values / rows[..., None], compute_uv=False)
    return np.append(known, np.repeat(new, np.maximum((singular < DERIVED_ZERO).sum(axis=1), 1)))


def with_conjugates(roots: Array) -> Array:
    return np.append(roots, roots[roots.imag != 0].conj())


def turning(matrix: Analytic, path: Array, known: Array) -> float:
    """How far the phase of the determinant turns along a path, or NaN if that is not clear.

    The known roots are divided out, so that one beside the path cannot hide a turn. What is left
    turns sharply only at a root that was missed, and there the path is divided.
    """
    signs = np.linalg.slogdet(matrix.at(path))[0]
    for _ in range(_MOST_DIVISIONS):
        by_known = np.angle((path[1:, None] - known) / (path[:-1, None] - known)).sum(axis=1)
        rest = np.angle(signs[1:] / signs[:-1] * np.exp(-1j * by_known))
        (rough,) = np.nonzero(np.abs(rest) > _SMOOTH_TURN)
        if not len(rough):
            return float((rest + by_known).sum())
        if len(path) > 2 * MOST_SAMPLES:
            break
        middles = (path[rough] + path[rough + 1]) / 2
        path = np.insert(path, rough + 1, middles)
        signs = np.insert(signs, rough + 1, np.linalg.slogdet(matrix.at(middles))[0])
    return np.nan


def noise_in(matrix: Analytic, roots: Array, errors: Array) -> Array:
    """Errors E in the entries move a root by |p| E |q| / |p slope q|, with null vectors p and q."""
    if errors.shape[-1] == 1:
        return np.abs(errors / matrix.slope(roots))[:, 0, 0]
    values = matrix.at(roots)
    rows = np.abs(errors).max(axis=-1, keepdims=True) + TINY
    left, _, right = np.linalg.svd(values / rows)
    p, q = left[:, None, :, -1].conj() / rows.swapaxes(-1, -2), right[:, -1, :, None].conj()
    return np.abs((np.abs(p) @ errors @ np.abs(q)) / (p @ matrix.slope(roots) @ q))[:, 0, 0]


def within_blocks(acts: Array) -> Array:
    """Which pairs of states act on each other both ways. Other entries move no root."""
    reach = acts | np.eye(len(acts), dtype=bool)
    for _ in range((len(acts) - 1).bit_length()):
        reach = reach @ reach
    return np.asarray(reach & reach.T)
