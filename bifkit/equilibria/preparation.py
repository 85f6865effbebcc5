"""From a model and ranges to the system that the numerics use, choosing a domain if need be."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bifkit.arrays import fixed_random
from bifkit.equilibria.reach import chosen_domain
from bifkit.errors import InputError
from bifkit.model.conservation import formula, without_conserved_states
from bifkit.model.domain import Domain, graded_samples
from bifkit.model.model import Model
from bifkit.model.system import System
from bifkit.model.values import Interval
from bifkit.text import number


def prepare(model: Model, ranges: Mapping[str, Interval]) -> System:
    system = System(model, Domain.of(model), dict(ranges))
    _check_has_values(system)
    system = without_conserved_states(system)
    return replace(system, domain=chosen_domain(system)) if system.domain.is_chosen else system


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
    domain = system.domain
    chosen = [
        f"{system.model.states[i]} in [{number(domain.low[i])}, {number(domain.high[i])}]"
        for i in np.flatnonzero(domain.chosen)
    ]
    if chosen:
        listed = ", ".join(chosen if len(chosen) <= 10 else [*chosen[:9], "..."])
        notes.append(f"With no domain given, bifkit searched {listed}.")
    if domain.crowded:
        notes.append(
            "There are many more equilibria further out. Give a domain to see others. If a state "
            "is an angle, orbits that wind round it are not found."
        )
    return notes


def _check_has_values(system: System) -> None:
    low, high = system.box
    positive = np.where(high > 0, np.maximum(low, 0), low)
    reach = np.append(np.where(system.domain.chosen, 1e6, 1.0), np.ones(len(system.ranges)))
    points = [
        graded_samples(end * reach, high * reach, 200, fixed_random(), 9) for end in (low, positive)
    ]
    defined = np.isfinite(system.rates(np.vstack(points))).any(axis=0)
    if not defined.all():
        raise InputError(
            f"The equation for {system.model.states[np.argmin(defined)]} has no finite value in "
            "the domain. Look for a division by a parameter that is 0, or a root or a logarithm "
            "of a negative number."
        )
