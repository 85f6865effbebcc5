"""From a model and ranges to the system that the numerics use, choosing a domain if need be."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bifkit.arrays import Array, fixed_random
from bifkit.equilibria.search import Search
from bifkit.errors import InputError
from bifkit.model.conservation import formula, without_conserved_states
from bifkit.model.domain import Domain, graded_samples
from bifkit.model.model import Model
from bifkit.model.system import System
from bifkit.model.values import Interval
from bifkit.text import number

# A missing domain is sought in boxes of these sizes round the origin.
_REACHES = (1e-6, 1e-3, 1.0, 30.0, 1e3, 1e6, 1e9, 1e12)


def prepare(model: Model, ranges: Mapping[str, Interval]) -> System:
    system = System(model, Domain.of(model), dict(ranges))
    _check_has_values(system)
    system = without_conserved_states(system)
    return replace(system, domain=_chosen_domain(system)) if system.domain.chosen.any() else system


def notes_on(system: System) -> list[str]:
    """What bifkit decided on the user's behalf."""
    notes = [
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


def _chosen_domain(system: System) -> Domain:
    """A box round the origin with room for the start and for the equilibria of a wide search."""
    domain, n = system.domain, system.n
    low, high = system.box[:, n:] * system.scale[n:]
    values = low + (high - low) * np.array([[0.13], [0.53], [0.91]])[: 3 if len(low) else 1]
    found = [np.empty((0, len(domain.low)))]
    for reach in _REACHES if n <= 12 else _REACHES[2:5]:
        trial = replace(system, domain=_with_reach(domain, np.full(len(domain.low), reach)))
        roots = Search(trial).glance(values / system.scale[n:])
        found.append(trial.model_states(_isolated(trial, roots)))
    sizes = np.abs(np.vstack(found)).max(axis=0, initial=0.0)
    sizes = np.maximum(
        sizes, [abs(system.model.start.get(name, 0.0)) for name in system.model.states]
    )
    # A state that is zero at every equilibrium takes its size from the others.
    sizes = np.where(sizes > 0, sizes, sizes.max() or 1.0)
    decade = 10 ** np.floor(np.log10(2 * sizes))
    return _with_reach(domain, np.ceil(2 * sizes / decade - 1e-9) * decade)


def _with_reach(domain: Domain, reach: Array) -> Domain:
    low, high = np.where(domain.chosen, [-reach, reach], [domain.low, domain.high])
    return Domain(low, high, domain.chosen)


def _isolated(system: System, roots: Array) -> Array:
    """The regular roots in the box, with rounding errors in place of zeros removed.

    Far from the origin a rate can underflow to zero where there is no equilibrium.
    """
    n = system.n
    roots = roots[((roots >= system.box[0]) & (roots <= system.box[1]))[:, :n].all(axis=1)]
    rates, jacobian = system.linearised(roots)
    jacobian = np.nan_to_num(jacobian[..., :n], posinf=0.0, neginf=0.0)
    regular = np.linalg.slogdet(jacobian)[0] != 0
    roots, rates, jacobian = roots[regular], rates[regular], jacobian[regular]
    terms = np.abs(jacobian) @ np.abs(roots[:, :n, None])
    blur = (np.abs(np.linalg.inv(jacobian)) @ (1e-12 * terms + 100 * np.abs(rates[..., None])))[
        ..., 0
    ]
    roots[:, :n] *= np.abs(roots[:, :n]) > blur + 1e-13
    return roots
