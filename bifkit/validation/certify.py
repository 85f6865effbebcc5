"""`certify`: a computer-assisted proof of a point, a cycle or a whole diagram."""

import warnings
from numbers import Integral, Real
from typing import Any, overload

from bifkit.analysis.progress import progress_bar
from bifkit.errors import BifkitWarning, InputError
from bifkit.results.cycle import Cycle
from bifkit.results.diagram import Diagram
from bifkit.results.equilibrium import Equilibrium
from bifkit.results.point import SpecialPoint
from bifkit.validation.certificate import DIGITS, MAX_DIGITS, Certificate, certified
from bifkit.validation.cycle_certificate import certified_cycle
from bifkit.validation.diagram_certificate import DiagramCertificate, certified_diagram
from bifkit.validation.proofs.effort import Effort

# That is nearly an hour.
MOST_EFFORT = 100


@overload
def certify(point: Diagram, digits: int = ..., *, effort: float = ...) -> DiagramCertificate: ...
@overload
def certify(
    point: Equilibrium | SpecialPoint | Cycle, digits: int = ..., *, effort: float = ...
) -> Certificate: ...
def certify(
    point: Diagram | Equilibrium | SpecialPoint | Cycle, digits: int = DIGITS, *, effort: float = 1
) -> Certificate | DiagramCertificate:
    """Proves an equilibrium, a bifurcation of one, a cycle, or that a diagram misses nothing.

    The parameters are taken as the exact decimals given. A proof that fails raises no error: the
    certificate then has `proved` false and gives the `reason`.

    Parameters
    ----------
    point : Equilibrium, SpecialPoint, Cycle or Diagram
        What to prove. Its numbers serve only as a guess.
    digits : int, default 20
        How many significant ones a point is enclosed to; up to a million.
    effort : float, default 1
        The most work for a diagram or a cycle, up to 100. 1 comes to about half a minute.

    Returns
    -------
    Certificate or DiagramCertificate
        The latter for a diagram. It is true if the whole theorem is proved.

    Examples
    --------
    >>> import bifkit as bk
    >>> diagram = bk.bifurcation_diagram(bk.load_model("brusselator"), {"b": (1, 3)}, cycles=False)
    >>> hopf = bk.certify(diagram["H1"])
    >>> hopf.proved, hopf.criticality, 2 in hopf["b"]
    (True, 'supercritical', True)
    """
    if not isinstance(point, Diagram | Equilibrium | SpecialPoint | Cycle):
        raise InputError(
            "Certify an equilibrium, a cycle, a diagram or a special point, such as "
            f"diagram['H1'], not {point!r}."
        )
    if isinstance(digits, bool) or not isinstance(digits, Integral) or not 0 < digits <= MAX_DIGITS:
        raise InputError(f"digits must be a whole number from 1 to {MAX_DIGITS}, not {digits!r}.")
    allowed = checked_effort(effort)
    if not isinstance(point, Diagram | Cycle):
        return certified(point, int(digits))[0]
    with progress_bar("boxes") as show:
        if isinstance(point, Cycle):
            return certified_cycle(point, Effort(allowed, show))[0]
        certificate = certified_diagram(point, Effort(allowed, show), int(digits))
    for warning in certificate.warnings:
        warnings.warn(warning, BifkitWarning, stacklevel=2)
    return certificate


def checked_effort(effort: Any) -> float:
    if (
        isinstance(effort, bool)
        or not isinstance(effort, Real)
        or not 0 < float(effort) <= MOST_EFFORT
    ):
        raise InputError(
            f"effort must be a number above 0 and at most {MOST_EFFORT}, not {effort!r}."
        )
    return float(effort)
