"""Equilibria as users see them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bifkit.arrays import Array
from bifkit.continuation.problem import Spectrum
from bifkit.equilibria.accuracy import spectrum_within, state_error
from bifkit.equilibria.spectrum import (
    eigenvectors_for,
    jacobian_spectrum,
    multipliers_at,
    spiralling,
)
from bifkit.errors import InputError
from bifkit.frozen import frozen_array
from bifkit.model.model import Model, right_hand_side
from bifkit.model.operators import Extension
from bifkit.model.timing import DISCRETE
from bifkit.model.values import Interval
from bifkit.results.tables import Table, as_html, lists_states_downwards, transposed
from bifkit.stability.matrices import DiffusionMatrix
from bifkit.stability.roots import Uncounted
from bifkit.system.domain import Domain
from bifkit.system.system import System
from bifkit.text import assignments, number, remarks, table

TURING_UNSTABLE = "Turing unstable"


@dataclass(frozen=True, repr=False)
class Equilibrium:
    """A steady state of a flow, or a fixed point of a map.

    Attributes
    ----------
    state, error : mapping
        Each state's value, and its estimated absolute error.
    eigenvalues : tuple of complex
        By falling real part; each conservation law removes a zero. In a map, those of the map's
        Jacobian by falling modulus. With delays, the rightmost roots. With fractional orders or
        diffusion they are the Jacobian's, and do not alone decide `stable`.
    stable : bool
        Whether every real part is clearly negative, or in a map every modulus is below 1.
    type : str
        "stable" or "unstable" with "node" or "focus"; "saddle"; "saddle-focus"; "non-hyperbolic";
        with diffusion, "Turing unstable". Node or focus goes by the eigenvalue nearest the
        imaginary axis.
    parameters : mapping
        The free parameters, if it comes from a diagram.
    model : Model
        The model at these values.
    kind : str
        Always "equilibrium".

    Examples
    --------
    >>> import bifkit as bk
    >>> (rest,) = bk.find_equilibria(bk.Model({"x": "y - 2*x", "y": "3 - 3*y"}))
    >>> rest, rest.jacobian.tolist()
    (<stable node at x = 0.5, y = 1>, [[-2.0, 1.0], [0.0, -3.0]])
    >>> rest.eigenvalues[0].real, rest.eigenvectors[:, 0].tolist()
    (-2.0, [1.0, 0.0])
    """

    kind: ClassVar[str] = "equilibrium"
    state: Mapping[str, float]
    parameters: Mapping[str, float]
    eigenvalues: tuple[complex, ...]
    stable: bool
    type: str
    error: Mapping[str, float]
    model: Model = field(compare=False)
    _system: System = field(compare=False)
    _z: Array = field(compare=False)

    @property
    def multipliers(self) -> tuple[complex, ...]:
        """In a map, the same as `eigenvalues`. In a flow it is empty."""
        return self.eigenvalues if self.model.time == DISCRETE else ()

    @property
    def jacobian(self) -> Array:
        """`jacobian[i, j]` is the derivative of equation i by state j, in the model's own units.

        It has a row for every state, so each conservation law adds a zero to `eigenvalues`. A model
        with delays has no single Jacobian, and refuses.
        """
        if self._system.has_delays:
            raise InputError(
                "With delays there is no single Jacobian. See eigenvalues and eigenvectors."
            )
        state = np.array(list(self.state.values()))
        return frozen_array(right_hand_side(self.model).jacobian(0.0, state))

    @property
    @np.errstate(all="ignore")
    def eigenvectors(self) -> Array:
        """`eigenvectors[:, k]` belongs to `eigenvalues[k]`, and has an entry for every state.

        Each has length 1, and its largest entry is real and positive.
        """
        scaled = eigenvectors_for(self._system, self._z, np.array(self.eigenvalues))
        vectors = self._system.lift[0] @ scaled
        largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]
        vectors = vectors * largest.conj() / np.abs(largest) / np.linalg.norm(vectors, axis=0)
        return frozen_array(vectors if vectors.imag.any() else vectors.real)

    @np.errstate(all="ignore")
    def dispersion(self, wavenumbers: ArrayLike) -> Array:
        """Computes the dispersion relation of a model with diffusion.

        Parameters
        ----------
        wavenumbers : array
            The wavenumbers k of waves cos(k x).

        Returns
        -------
        numpy.ndarray
            A row of eigenvalues for each, by falling real part.

        Examples
        --------
        >>> import bifkit as bk
        >>> (rest,) = bk.find_equilibria(bk.Model({"u": "1 - u"}, diffusion={"u": 2}))
        >>> rest.dispersion([0, 1, 2]).real.ravel().tolist()  # -1 - 2 k^2
        [-1.0, -3.0, -9.0]
        """
        if not self.model.diffusion:
            raise InputError("A dispersion relation needs a model with a [diffusion] table.")
        try:
            squares = np.asarray_chkfinite(wavenumbers, float) ** 2
        except (TypeError, ValueError):
            raise InputError(f"Expected finite wavenumbers, not {wavenumbers!r}.") from None
        rates = np.linalg.eigvals(DiffusionMatrix.of(*system_at(self)).damped(squares)) + 0j
        return -np.sort(-rates, axis=-1)

    def as_dict(self) -> dict[str, Any]:
        """Gives the equilibrium as plain data.

        Returns
        -------
        dict
            The keys that the command line prints with `--json`. A complex number is a pair.

        Examples
        --------
        >>> import bifkit as bk
        >>> bk.find_equilibria(bk.Model({"x": "1 - x"}))[0].as_dict()["eigenvalues"]
        [[-1.0, 0.0]]
        """
        pairs = [[value.real, value.imag] for value in self.eigenvalues]
        return {
            "kind": self.kind,
            "parameters": dict(self.parameters),
            "state": dict(self.state),
            "stable": self.stable,
            "type": self.type,
            "eigenvalues": pairs,
            "error": dict(self.error),
        } | ({"multipliers": pairs} if self.multipliers else {})

    def __repr__(self) -> str:
        return f"<{self.type} at {assignments({**self.parameters, **self.state})}>"


class Equilibria(tuple[Equilibrium, ...]):
    """A tuple of `Equilibrium`, which prints as a table.

    Attributes
    ----------
    domain : mapping
        (low, high) for each state, as searched.
    notes, warnings : tuple of str
        What bifkit decided for you; where it is unsure.

    Examples
    --------
    >>> import bifkit as bk
    >>> found = bk.find_equilibria(bk.load_model("fold"))
    >>> len(found), found.domain["x"], found.warnings
    (2, (-2.0, 2.0), ())
    """

    domain: Mapping[str, Interval]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def _repr_html_(self) -> str | None:
        return as_html({"": equilibrium_table(self)}, self.notes, self.warnings) if self else None

    def __repr__(self) -> str:
        head = table(*equilibrium_table(self)) if self else "There is no equilibrium in the domain."
        return "\n".join([head, *remarks(self.notes, self.warnings)])


def system_at(equilibrium: Equilibrium) -> tuple[System, Array]:
    """With no state eliminated, since a wave can move what the uniform state conserves."""
    model = equilibrium.model.with_start(equilibrium.state)
    system = System(model, Domain.of(model))
    return system, system.scaled(equilibrium.state)


def equilibrium_table(equilibria: Sequence[Equilibrium]) -> Table:
    states, noun = equilibria[0].state, "multiplier" if equilibria[0].multipliers else "eigenvalue"
    rows = [[*map(number, e.state.values()), e.type] for e in equilibria]
    if not lists_states_downwards(len(states), len(rows)):
        listed = (listed_eigenvalues(e.eigenvalues) for e in equilibria)
        return [*states, "type", f"{noun}s"], [[*r, e] for r, e in zip(rows, listed, strict=True)]
    leading = list(zip_longest(*(_leading(e.eigenvalues) for e in equilibria), fillvalue=""))
    header, lines = transposed(["type", *states], [[row[-1], *row[:-1]] for row in rows])
    return header, lines + [[f"{noun}s" * (k == 0), *line] for k, line in enumerate(leading)]


def listed_eigenvalues(eigenvalues: Sequence[complex], most: int = 6, digits: int = 5) -> str:
    return ", ".join(_leading(eigenvalues, most, digits))


def _leading(eigenvalues: Sequence[complex], most: int = 6, digits: int = 5) -> list[str]:
    shown = [
        f"{number(value.real, digits)} ± {number(value.imag, digits)}i"
        if value.imag
        else number(value, digits)
        for value in eigenvalues
        if value.imag >= 0
    ]
    return shown if len(shown) <= most else [*shown[:most], "..."]


def equilibrium_at(system: System, z: Array) -> Equilibrium:
    error = state_error(system, z)
    spectrum = spectrum_within(system, z, error)
    parameters = system.parameters_at(z)
    eigenvalues = multipliers_at(system, z) if system.is_map else spectrum.rates
    kind = _type(spectrum, spiralling(eigenvalues))
    if system.has_delays and kind.startswith("saddle"):
        # Among infinitely many decaying roots, some always spiral.
        kind = "saddle-focus" if spiralling(eigenvalues[: spectrum.unstable]).any() else "saddle"
    elif system.extension in (Extension.ORDERS, Extension.DIFFUSION):
        plain = jacobian_spectrum(system, z)
        eigenvalues, is_uniform = plain.rates, system.extension is Extension.DIFFUSION
        kind = _type(
            plain if is_uniform and not spectrum.neutral else spectrum, spiralling(eigenvalues)
        )
        kind = TURING_UNSTABLE if kind.startswith("stable") and not spectrum.stable else kind
    if isinstance(spectrum, Uncounted) and not spectrum.unstable:
        kind = "non-hyperbolic"
    return Equilibrium(
        state=system.state_at(z),
        parameters=parameters,
        eigenvalues=tuple(eigenvalues.tolist()),
        stable=spectrum.stable,
        type=kind,
        error=system.named_states(np.abs(system.lift[0]) @ error),
        model=system.model.with_parameters(parameters),
        _system=system,
        _z=z,
    )


def _type(spectrum: Spectrum, spirals: Array) -> str:
    if spectrum.neutral:
        return "non-hyperbolic"
    if 0 < spectrum.unstable < len(spirals):
        return "saddle-focus" if spirals.any() else "saddle"
    leading = spirals[0 if spectrum.stable else -1]
    return f"{'stable' if spectrum.stable else 'unstable'} {'focus' if leading else 'node'}"
