"""`find_equilibria`."""

from collections.abc import Sequence

import numpy as np

from bifkit.analysis.preparation import domain_of, notes_on, prepare
from bifkit.arrays import Array
from bifkit.attractors.remarks import on_end, on_equilibrium
from bifkit.continuation.bounds import is_inside
from bifkit.equilibria.corners import lies_on_surface
from bifkit.equilibria.problem import bounds_of
from bifkit.equilibria.search import CONTINUUM, Search
from bifkit.equilibria.settling import Integration, settled_precisely
from bifkit.equilibria.spectrum import spectrum_at
from bifkit.errors import InputError, emit
from bifkit.model.model import Model, check_model
from bifkit.results.equilibrium import Equilibria, Equilibrium, equilibrium_at
from bifkit.rounding import LONG_ROUNDING, NEGLIGIBLE
from bifkit.system.system import System
from bifkit.text import assignments, number

# Enough for a stiff transient, or for some dozens of damped oscillations.
_SETTLING_STEPS = 4000
# States are ordered by so many digits, lest rounding decide. Of a continuum, so many are listed.
_ORDER_DIGITS, _LISTED = 9, 3
NO_DERIVATIVE = "The model has no derivative"
FILL_A_CURVE = "The equilibria are not isolated: they fill a curve or a surface"


@np.errstate(all="ignore")
def find_equilibria(model: Model) -> Equilibria:
    """Finds every equilibrium (steady state, fixed point) in the domain, faces included.

    With no domain, bifkit chooses one, and the result's `domain` and `notes` say which. If the
    model's start settles at an equilibrium, that is among them, or a warning says why not.

    Parameters
    ----------
    model : Model
        The model, at the parameter values to use.

    Returns
    -------
    Equilibria
        In the order of their states.

    Examples
    --------
    >>> import bifkit as bk
    >>> bk.find_equilibria(bk.Model({"x": "x - x^3"}, domain={"x": (-2, 2)}))
    x   type           eigenvalues
    -1  stable node    -2
    0   unstable node  1
    1   stable node    -2
    """
    if check_model(model).forcing_period:
        raise InputError(
            "A periodically forced model has no equilibria. Find its responses with "
            "find_attractors or bifurcation_diagram, or hold the time by giving t a value."
        )
    found = equilibria_of(prepare(model, {}))
    emit(found.warnings)
    return found


@np.errstate(all="ignore")
def equilibria_of(system: System) -> Equilibria:
    if system.is_forced:
        return _listed(system, [], (), ())
    search = Search(system)
    roots, settled = search.at(np.empty((1, 0)))
    reached, about_start = _reached_from_start(search)
    roots, caveats = _without_continua(system, search.merged(reached, roots), len(reached))
    if not settled and not caveats:
        caveats.append(
            "The search was still finding new equilibria when it stopped. Narrow the domain."
        )
    found = [equilibrium_at(system, z) for z in roots]
    for z, equilibrium in zip(roots, found, strict=True):
        if lies_on_surface(system, z) or not np.isfinite(system.jacobian(z)).all():
            caveats.append(
                f"{NO_DERIVATIVE} at {assignments(equilibrium.state)}, so the "
                "eigenvalues there are one-sided and may not decide its stability."
            )
    found.sort(key=lambda e: [float(number(x, _ORDER_DIGITS)) for x in e.state.values()])
    return _listed(system, found, search.notes, (*search.warnings, *about_start, *caveats))


def _listed(
    system: System, found: list[Equilibrium], notes: Sequence[str], warnings: tuple[str, ...]
) -> Equilibria:
    result = Equilibria(found)
    result.domain = domain_of(system)
    result.notes, result.warnings = (*notes_on(system), *notes), warnings
    return result


def _reached_from_start(search: Search) -> tuple[Array, list[str]]:
    """The equilibrium that the model's start settles on, as one row or none, and any warning."""
    system, nothing = search.system, np.empty((0, search.system.n))
    if system.start is None or not is_inside(bounds_of(system), system.start):
        return nothing, []
    run = Integration(system, system.start, search.faces)
    root = run.until_rest(_SETTLING_STEPS)
    if root is not None and is_inside(bounds_of(system), root, NEGLIGIBLE):
        return settled_precisely(system, system.start, root, search.faces)[None], []
    # With orders or diffusion the run is that of the ODE, and only suggests an equilibrium.
    if (not run.ended and root is None) or (system.extension and not system.has_delays):
        return nothing, []
    remark = on_end(run) if root is None else on_equilibrium(system, root)
    return nothing, [f"The solution from the model's start {remark.text}"] * remark.is_warning


def _without_continua(system: System, roots: Array, reached: int) -> tuple[Array, list[str]]:
    """Keeps a few points of a continuum, and says so. The start leads to the first `reached`."""
    singular = np.array([spectrum_at(system, z, LONG_ROUNDING).neutral > 0 for z in roots], bool)
    if np.count_nonzero(singular) <= CONTINUUM:
        return roots, []
    points, is_reached = roots[singular], bool(singular[:reached].any())
    if is_reached:
        # Samples keep to the signs of what is reached, so that no amount is negative.
        states = system.model_states(points)
        points = points[((states >= 0) | (states[0] < 0)).all(axis=1)]
    which = "on which the start settles at" if is_reached else "which passes through"
    warning = (
        f"{FILL_A_CURVE}, "
        f"{which} {assignments(system.state_at(points[0]))}. "
        f"Only {('one', 'two', 'three')[len(points[:_LISTED]) - 1]} of its points "
        f"{'is' if len(points) == 1 else 'are'} listed."
    )
    return np.vstack([roots[~singular], points[:_LISTED]]), [warning]
