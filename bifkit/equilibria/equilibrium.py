"""Equilibria as users see them, and `find_equilibria`."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from bifkit.arrays import EPSILON, Array
from bifkit.continuation.problem import Spectrum
from bifkit.continuation.walls import is_inside
from bifkit.equilibria import upward
from bifkit.equilibria.corners import lies_on_surface
from bifkit.equilibria.preparation import notes_on, prepare
from bifkit.equilibria.problem import rounding_in_rates, walls_of
from bifkit.equilibria.search import CONTINUUM, Search
from bifkit.equilibria.settling import Run, settled_precisely
from bifkit.equilibria.spectrum import spectrum_at, spiralling
from bifkit.equilibria.start_remarks import on_end, on_equilibrium
from bifkit.errors import BifkitWarning
from bifkit.frozen import FrozenDict
from bifkit.model.faces import resting_states
from bifkit.model.model import Model, check_model
from bifkit.model.system import System
from bifkit.model.values import Interval
from bifkit.text import assignments, number, table

# Enough for a stiff transient, or for some dozens of damped oscillations.
_SETTLING_STEPS = 4000


@dataclass(frozen=True, repr=False)
class Equilibrium:
    """A steady state. `stable` means that every eigenvalue has a negative real part.

    `parameters` holds the free parameters, if it comes from a diagram; `model` holds them all.
    `error` estimates the absolute error of each state. Each conservation law removes one
    eigenvalue, which would be zero.
    """

    kind: ClassVar[str] = "equilibrium"
    state: Mapping[str, float]
    parameters: Mapping[str, float]
    eigenvalues: tuple[complex, ...]
    stable: bool
    type: str
    error: Mapping[str, float]
    model: Model = field(compare=False)

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as the command line prints it with --json."""
        return {
            "kind": self.kind,
            "parameters": dict(self.parameters),
            "state": dict(self.state),
            "stable": self.stable,
            "type": self.type,
            "eigenvalues": [[value.real, value.imag] for value in self.eigenvalues],
            "error": dict(self.error),
        }

    def __repr__(self) -> str:
        return f"<{self.type} at {assignments({**self.parameters, **self.state})}>"


class Equilibria(tuple[Equilibrium, ...]):
    """A tuple of equilibria, with the `domain` that was searched, `notes` and `warnings`."""

    domain: Mapping[str, Interval]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def _repr_html_(self) -> str | None:
        return upward.html(*equilibrium_table(self), self.notes, self.warnings) if self else None

    def __repr__(self) -> str:
        lines = [
            table(*equilibrium_table(self)) if self else "There is no equilibrium in the domain."
        ]
        return "\n".join([*lines, *self.notes, *(f"Warning: {text}" for text in self.warnings)])


def equilibrium_table(equilibria: Sequence[Equilibrium]) -> tuple[list[str], list[list[str]]]:
    rows = [
        [*map(number, e.state.values()), e.type, listed_eigenvalues(e.eigenvalues)]
        for e in equilibria
    ]
    return [*equilibria[0].state, "type", "eigenvalues"], rows


def listed_eigenvalues(eigenvalues: Sequence[complex], most: int = 6, digits: int = 5) -> str:
    shown = [
        f"{number(value.real, digits)} ± {number(value.imag, digits)}i"
        if value.imag
        else number(value, digits)
        for value in eigenvalues
        if value.imag >= 0
    ]
    return ", ".join(shown if len(shown) <= most else [*shown[:most], "..."])


@np.errstate(all="ignore")
def find_equilibria(model: Model) -> Equilibria:
    """Every equilibrium in the model's domain, faces included, in the order of their states.

    With no domain, bifkit chooses one, and the result's `domain` and `notes` say which.
    """
    system = prepare(check_model(model), {})
    search = Search(system)
    roots, settled = search.at(np.empty((1, 0)))
    reached, about_start = _reached_from_start(search)
    roots, doubts = _without_continua(system, search.merged(reached, roots), len(reached))
    if not settled and not doubts:
        doubts.append(
            "The search was still finding new equilibria when it stopped. Narrow the domain."
        )
    found = [equilibrium_at(system, z) for z in roots]
    for z, equilibrium in zip(roots, found, strict=True):
        if lies_on_surface(system, z) or not np.isfinite(system.jacobian(z)).all():
            doubts.append(
                f"The model has no derivative at {assignments(equilibrium.state)}, so the "
                "eigenvalues there are one-sided and may not decide its stability."
            )
    result = Equilibria(
        sorted(found, key=lambda e: [float(number(x, 9)) for x in e.state.values()])
    )
    result.domain = domain_of(system)
    result.notes, result.warnings = (
        (*notes_on(system), *search.notes),
        (*search.warnings, *about_start, *doubts),
    )
    emit(result.warnings)
    return result


def _reached_from_start(search: Search) -> tuple[Array, list[str]]:
    """The equilibrium that the model's start settles on, as one row or none, and any warning."""
    system, nothing = search.system, np.empty((0, search.system.n))
    if system.start is None or not is_inside(walls_of(system), system.start):
        return nothing, []
    run = Run(system, system.start, search.faces)
    root = run.until_rest(_SETTLING_STEPS)
    if root is not None and is_inside(walls_of(system), root, 1e-9):
        return settled_precisely(system, system.start, root, search.faces)[None], []
    if not run.ended and root is None:
        return nothing, []
    remark = on_end(run) if root is None else on_equilibrium(system, root)
    return nothing, [f"The solution from the model's start {remark.text}"] * remark.is_warning


def emit(messages: Sequence[str]) -> None:
    """Raise each message as a Python warning at the user's call, past numpy's errstate wrapper."""
    for message in messages:
        warnings.warn(message, BifkitWarning, stacklevel=4)


def domain_of(system: System) -> FrozenDict[Interval]:
    bounds = zip(system.domain.low.tolist(), system.domain.high.tolist(), strict=True)
    return FrozenDict(zip(system.model.states, bounds, strict=True))


def equilibrium_at(system: System, z: Array) -> Equilibrium:
    error = _state_error(system, z)
    spectrum = _spectrum_within(system, z, error)
    parameters = system.parameters_at(z)
    return Equilibrium(
        state=system.state_at(z),
        parameters=parameters,
        eigenvalues=tuple(spectrum.rates.tolist()),
        stable=spectrum.stable,
        type=_type(spectrum),
        error=system.named_states(np.abs(system.lift[0]) @ error),
        model=system.model.with_parameters(parameters),
    )


def _spectrum_within(system: System, z: Array, error: Array) -> Spectrum:
    """Near a multiple root the state is so uncertain that an eigenvalue's sign can be too."""
    # Beyond its unit, a state's error counts relative to its size.
    sizes = np.maximum(np.abs(z[: system.n]), 1.0)
    blur = float((error / sizes).max())
    spectrum = spectrum_at(system, z, blur)
    if blur < 1e-12:
        return spectrum
    jacobian = np.nan_to_num(system.separated.jacobian(z)) * sizes
    jacobian /= (np.abs(jacobian).max(axis=1) + system.typical_rates + 1e-300)[:, None]
    shift = np.zeros(len(z))
    shift[: system.n] = 2 * blur * sizes * np.linalg.svd(jacobian)[2][-1]
    moved = spectrum_at(system, z + shift).rates.real
    return spectrum._replace(noise=spectrum.noise + np.abs(moved - spectrum.rates.real))


def _state_error(system: System, z: Array) -> Array:
    n = system.n
    moving, system = ~resting_states(z[:n], *system.linearised(z)), system.separated
    rates, jacobian = system.linearised(z)
    jacobian = np.nan_to_num(jacobian, posinf=0.0, neginf=0.0)
    blur = rounding_in_rates(system, z) + np.abs(rates)
    error = np.zeros(n)
    try:
        error[moving] = np.abs(np.linalg.inv(jacobian[moving][:, :n][:, moving])) @ blur[moving]
    except np.linalg.LinAlgError:
        error[moving] = np.inf
    # At a double root the error is the square root of the rounding, however small the slope.
    double_root = 3 * np.sqrt((blur / np.maximum(system.typical_rates, 1e-300)).max())
    return np.minimum(2 * error, double_root) + EPSILON * np.abs(z[:n])


def _type(spectrum: Spectrum) -> str:
    if spectrum.neutral:
        return "non-hyperbolic"
    spirals = spiralling(spectrum.rates)
    if 0 < spectrum.unstable < len(spirals):
        return "saddle-focus" if spirals.any() else "saddle"
    leading = spirals[0 if spectrum.stable else -1]
    return f"{'stable' if spectrum.stable else 'unstable'} {'focus' if leading else 'node'}"


def _without_continua(system: System, roots: Array, reached: int) -> tuple[Array, list[str]]:
    """Keeps a few points of a continuum, and says so. The start leads to the first `reached`."""
    singular = np.array([spectrum_at(system, z, 1e-13).neutral > 0 for z in roots], bool)
    if np.count_nonzero(singular) <= CONTINUUM:
        return roots, []
    points, is_reached = roots[singular], bool(singular[:reached].any())
    if is_reached:
        # Samples keep to the signs of what is reached, so that no amount is negative.
        states = system.model_states(points)
        points = points[((states >= 0) | (states[0] < 0)).all(axis=1)]
    which = "on which the start settles at" if is_reached else "which passes through"
    warning = (
        "The equilibria are not isolated: they fill a curve or a surface, "
        f"{which} {assignments(system.state_at(points[0]))}. "
        f"Only {('one', 'two', 'three')[len(points[:3]) - 1]} of its points "
        f"{'is' if len(points) == 1 else 'are'} listed."
    )
    return np.vstack([roots[~singular], points[:3]]), [warning]
