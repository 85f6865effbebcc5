"""Functions of an equilibrium, one of which vanishes wherever its stability can change.

Let a_0 x^n + ... + a_n be the characteristic polynomial; for a map, take it from the unit circle
to the imaginary axis first. An eigenvalue 0 needs a_n = 0, and a multiplier -1 needs a_0 = 0. If x
and -x are both roots, the vector (..., x^4, x^2, 1) lies in the kernel of Hurwitz's matrix of order
n - 1. So its determinant vanishes, and by Cramer's rule two of its minors give the sign of x^2.
"""

from contextlib import suppress

import numpy as np
import symengine as se
from flint import arb_poly, ctx

from bifkit.arrays import Array
from bifkit.formulas.exact.balls import NotProved
from bifkit.formulas.exact.rational import factored
from bifkit.validation.proofs.counting import hyperbolic_count, on_half_plane
from bifkit.validation.proofs.diagrams.curves import fluxes_in
from bifkit.validation.proofs.effort import Effort
from bifkit.validation.proofs.exact import ExactSystem
from bifkit.validation.proofs.intervals.arithmetic import Intervals
from bifkit.validation.proofs.intervals.formulas import Formulas
from bifkit.validation.proofs.minors import Minors, characteristic_terms

# The column of the function that vanishes at each kind of point.
COLUMNS = {"LP": 0, "BP": 0, "PD": 1, "H": 2, "NS": 2}
_PAIR, _IS_REAL = 2, 3
# The values on a box, those at a point, and the slopes, which count as three.
_PASSES = 5
# The ratio of two rate constants from which on one is fast.
_FAST = 1e4
_BITS = 128


class CriticalFunctions:
    def __init__(self, system: ExactSystem, effort: Effort) -> None:
        n, one = len(system.states), se.Integer(1)
        a = characteristic_terms(system.jacobian)
        if system.is_map:
            a = on_half_plane(a[::-1])[::-1]
        places = [[2 * column - row + 1 for column in range(n - 1)] for row in range(n - 1)]
        minor = Minors([[a[k] if 0 <= k <= n else 0 for k in row] for row in places])
        # It is positive where a pair x, -x can only be real, as at a neutral saddle.
        is_real = -a[0] * a[n]
        if n > 2:
            rows, first = range(n - 2), list(range(n - 3))
            is_real = -minor(rows, [*first, n - 3]) * minor(rows, [*first, n - 2])
        pair = minor(range(n - 1), range(n - 1))
        functions = [a[n], a[0] if system.is_map else one, pair, is_real]
        if _has_fast_flux(system):
            with suppress(NotProved):
                functions, a = ([factored(se.sympify(e)) for e in part] for part in (functions, a))
        self._coefficients = Formulas(a[::-1], system.unknowns)
        self._formulas, self._effort = Formulas(functions, system.unknowns), effort

    def unstable_at(self, equilibrium: Intervals) -> int | None:
        self._effort.spend(1, self._coefficients.cost)
        coefficients = self._coefficients(equilibrium[None])[0]
        if not (coefficients.is_finite.all() and coefficients.sign[-1]):
            return None
        with ctx.workprec(_BITS):
            return hyperbolic_count(arb_poly(coefficients.balls()), is_map=False)

    def are_clear_on(self, boxes: Intervals) -> Array:
        """For each column, whether no point of that kind lies in the box."""
        self._effort.spend(len(boxes), self._formulas.cost)
        return _are_clear(self._formulas(boxes))

    def along(
        self, hulls: Intervals, tangents: Intervals, centres: Intervals, runs: Intervals
    ) -> tuple[Array, Array]:
        """The same on arcs, which reach `runs` from a point; and whether each is monotone there."""
        self._effort.spend(len(hulls), _PASSES * self._formulas.cost)
        slopes = self._formulas.slopes(hulls, tangents)
        values = self._formulas(hulls).meet(self._formulas(centres) + slopes * runs[:, None])
        return _are_clear(values), slopes.sign[:, :_IS_REAL] != 0


def _has_fast_flux(system: ExactSystem) -> bool:
    """Then its square cancels in a determinant, and should do so before any rounding."""
    fluxes, mixing = fluxes_in(system.rates)
    sizes = [max(abs(float(c)) for c in flux.as_coefficients_dict().values()) for flux in fluxes]
    is_shared = (mixing.sign != 0).sum(axis=0) > 1
    return any(size > _FAST * min(sizes) > 0 for size in np.compress(is_shared, sizes))


def _are_clear(values: Intervals) -> Array:
    are_clear = values.sign[:, :_IS_REAL] != 0
    are_clear[:, _PAIR] |= values.low[:, _IS_REAL] > 0
    return np.asarray(are_clear)
