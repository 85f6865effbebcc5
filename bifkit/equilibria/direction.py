"""Whether a bifurcation on a face, such as that of an epidemic at R0 = 1, is forward or backward.

It is forward if the branch that enters the positive states is stable along the critical direction,
so that it exists where the equilibrium on the face has lost its stability. For a transcritical
point that is a < 0 in dw/dt = a w^2, as in Castillo-Chavez and Song (2004).
"""

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.corrector import SIDE_STEP, NoSolution, correct
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.equilibria.normal_forms import quadratic_along
from bifkit.equilibria.problem import EquilibriumProblem
from bifkit.rounding import EPSILON, ERROR_MARGIN

# An entry of a unit tangent below this is rounding.
_FLAT = 1e-8


def direction_of(finding: Bifurcation, tangents: Array, is_pitchfork: bool) -> str | None:
    """None unless one of the two branches keeps some states at zero and the other raises them."""
    system, n = finding.system, finding.system.n
    lift = system.lift[0]
    sizes = np.abs(lift).sum(axis=1)
    blur = np.abs(lift) @ (ERROR_MARGIN * finding.error[:n] + EPSILON * np.abs(finding.z[:n]))
    zero = np.abs(system.model_states(finding.z)) <= blur
    for on_face, leaving in (tangents.T, tangents.T[::-1]):
        held = zero & (np.abs(lift @ on_face[:n]) <= _FLAT * sizes)
        rises = (lift @ leaving[:n] / sizes)[held]
        signs = set(np.sign(rises[np.abs(rises) > _FLAT]))
        if len(signs) == 1 and abs(on_face[-1]) > _FLAT:
            leaving = leaving * signs.pop()
            if is_pitchfork:
                growth = _eigenvalue_along(finding, leaving)
            else:
                q = (leaving - on_face * leaving[-1] / on_face[-1])[:n]
                growth = quadratic_along(system, finding.z, q)
            return None if not growth else "forward" if growth < 0 else "backward"
    return None


def _eigenvalue_along(finding: Bifurcation, tangent: Array) -> float | None:
    guess = finding.z + SIDE_STEP * tangent
    try:
        node = correct(EquilibriumProblem(finding.system), guess, tangent, 1.0)
    except NoSolution:
        return None
    nearest = np.argmin(np.abs(node.spectrum.rates))
    return float(node.spectrum.signs[nearest])
