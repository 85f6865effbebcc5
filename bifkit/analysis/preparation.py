"""From a model and ranges to the system that the numerics use, choosing a domain if need be."""

import numpy as np

from bifkit.equilibria.search import START_DECADES
from bifkit.equilibria.survey import fitted_to_start, surveyed
from bifkit.errors import InputError
from bifkit.frozen import FrozenDict
from bifkit.model.model import Model, symbolic
from bifkit.model.operators import Extension
from bifkit.model.values import Interval, Ranges
from bifkit.sampling import fixed_random, graded_samples, positive_part
from bifkit.system.admissible import check_laws_hold, check_operators
from bifkit.system.conservation import formula, without_conserved_states
from bifkit.system.domain import Domain
from bifkit.system.periodic import check_periodic, undeclared_angles
from bifkit.system.system import System
from bifkit.text import number

# A value is sought at so many points, up to this many times a provisional box.
_SAMPLES, _FAR_OUT = 200, 1e6
_ON_EXTENSIONS: dict[Extension | None, str] = {
    Extension.ORDERS: (
        "A system of fractional order has no exactly periodic solutions, so no cycle is drawn. "
        "The eigenvalues are the Jacobian's, and stability goes by their angles."
    ),
    Extension.DIFFUSION: (
        "With diffusion, the solutions are the uniform equilibria, and stable means stable at "
        "every wavenumber. Patterns and oscillations are not computed."
    ),
}


@np.errstate(all="ignore")
def prepare(model: Model, ranges: Ranges, *, at_rest: bool = False) -> System:
    """`at_rest` says that the model's start is an equilibrium, and the only one of interest."""
    symbolic(model).check_attainable(ranges)
    system = System(model, Domain.of(model), dict(ranges))
    check_periodic(system)
    check_operators(system)
    if state := equation_without_value(system):
        raise InputError(
            f"The equation for {state} has no finite value in the domain. Look for a division by a "
            "parameter that is 0, or a root or a logarithm of a negative number."
        )
    system = without_conserved_states(system)
    check_laws_hold(system)
    return fitted_to_start(system) if at_rest and not system.domain.is_chosen else surveyed(system)


def notes_on(system: System) -> list[str]:
    """What bifkit decided on the user's behalf."""
    notes = list(system.model.notes)
    notes += [
        f"The model conserves {formula(system, law)} = {number(law.total)}, as fixed by its start."
        for law in system.laws
    ]
    if system.equations.derivative_error:
        notes.append(
            "The model's derivatives are numerical, and the error estimates allow for that."
        )
    notes += [_ON_EXTENSIONS[system.extension]] if system.extension in _ON_EXTENSIONS else []
    domain = system.domain
    chosen = [
        f"{system.model.states[i]} in [{number(domain.low[i])}, {number(domain.high[i])}]"
        for i in np.flatnonzero(domain.chosen)
    ]
    if chosen:
        is_open = np.isin(system.names, list(system.model.domain))[domain.chosen].any()
        why = "Where the domain is open" if is_open else "With no domain given"
        notes.append(f"{why}, bifkit searched {_listed(chosen)}.")
    if names := presumed_non_negative(system):
        are_amounts = set(names) <= set(symbolic(system.model).amounts)
        why = "species are amounts" if are_amounts else "the formulas break down below zero"
        notes.append(
            f"bifkit took {_listed(names)} to be non-negative, since the flow keeps "
            f"{'them' if len(names) > 1 else 'it'} so and {why}. A domain overrides that."
        )
    if domain.poles:
        notes.append(
            "Roots that a pole of the rates cuts off from the start are left out. Finite bounds "
            "for every state bring them back."
        )
    if domain.crowded:
        notes.append("There are many more equilibria further out. Give a domain to see others.")
    if angles := undeclared_angles(system.model):
        lines = _listed([f'{name} = "{period}"' for name, period in angles.items()])
        notes.append(
            f"The model is periodic in {_listed(list(angles))}. With {lines} under [angles], each "
            "solution is listed once, and those that wind round are found too."
        )
    return notes


def presumed_non_negative(system: System) -> list[str]:
    """The states to which bifkit has given the lower bound zero."""
    model = system.model
    bounded = Domain.of(model).open[0] & ~system.domain.open[0]
    return [model.states[i] for i in np.flatnonzero(bounded)]


def _listed(items: list[str], most: int = 10) -> str:
    return ", ".join(items if len(items) <= most else [*items[: most - 1], "..."])


def equation_without_value(system: System) -> str | None:
    low, high = system.box
    factors = np.append(np.where(system.domain.chosen, _FAR_OUT, 1.0), [1.0] * len(system.ranges))
    lows, highs = (low * factors, positive_part(low, high) * factors), high * factors
    points = [graded_samples(end, highs, _SAMPLES, fixed_random(), START_DECADES) for end in lows]
    if system.start is not None:
        points.append(np.hstack([np.tile(system.start, (_SAMPLES, 1)), points[0][:, system.n :]]))
    defined = np.isfinite(system.rates(np.vstack(points))).any(axis=0)
    return None if defined.all() else system.names[np.argmin(defined)]


def domain_of(system: System) -> FrozenDict[Interval]:
    return FrozenDict(zip(system.model.states, map(tuple, system.window.T.tolist()), strict=False))
