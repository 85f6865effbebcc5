"""Which equilibria or cycles a claim is about."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bifkit.equilibria.spectrum import spiralling
from bifkit.errors import InputError, suggestion
from bifkit.model.model import Model
from bifkit.model.values import check_known
from bifkit.results.cycle import Cycle
from bifkit.results.equilibrium import Equilibrium
from bifkit.validation.certificate import Certificate
from bifkit.validation.claims.entries import Entries

_STABILITIES = {"stable": True, "unstable": False, "sink": True, "source": False}
_SHAPES = {
    **{shape: shape for shape in ("node", "focus", "saddle", "saddle-focus", "centre")},
    "spiral": "focus",
    "center": "centre",
    "saddle focus": "saddle-focus",
}
# Against the largest eigenvalue: a growth that shows instability beside a neutral direction.
_CLEAR_GROWTH = 1e-6


@dataclass(frozen=True)
class Selection:
    stable: bool | None = None
    zero: tuple[str, ...] = ()
    positive: tuple[str, ...] = ()
    shape: str | None = None
    # Of a cycle: its steps in a map, and the turns of some angles.
    steps: int | None = None
    winding: tuple[tuple[str, int], ...] = ()

    def fits(self, solution: Equilibrium | Cycle) -> bool:
        return self.fits_states(solution) and self._has_quality(solution) is True

    def is_unclear_on(self, solution: Equilibrium | Cycle) -> bool:
        """Whether it turns on a stability or a type that the eigenvalues do not decide."""
        return self.fits_states(solution) and self._has_quality(solution) is None

    def fits_states(self, solution: Equilibrium | Cycle) -> bool:
        if isinstance(solution, Cycle):
            is_wound = all(solution.winding[name] == turns for name, turns in self.winding)
            if not is_wound or self.steps not in (None, round(solution.period)):
                return False
            zero = {k for k, high in solution.max.items() if high == 0 == solution.min[k]}
            positive = set(solution.log10_min)
        else:
            zero = {k for k, value in solution.state.items() if abs(value) <= solution.error[k]}
            positive = {k for k, value in solution.state.items() if value > 0} - zero
        return zero.issuperset(self.zero) and positive.issuperset(self.positive)

    def _has_quality(self, solution: Equilibrium | Cycle) -> bool | None:
        if isinstance(solution, Cycle):
            return self.stable in (None, solution.stable)
        eigenvalues = np.array(solution.eigenvalues)
        if solution.type != "non-hyperbolic":
            return self.stable in (None, solution.stable) and _has_shape(solution, self.shape)
        growth = np.abs(eigenvalues) - 1 if solution.multipliers else eigenvalues.real
        grows = growth.max() > _CLEAR_GROWTH * np.abs(eigenvalues).max()
        # A fractional system can be stable with such an eigenvalue.
        grows = grows and not solution.model.orders
        stability = True if self.stable is None else not self.stable if grows else None
        return all_of(stability, None if self.shape else True)

    def decide(self, certificate: Certificate) -> bool | None:
        """Whether an equilibrium is proved to fit, or proved not to. None if neither is."""
        if not certificate.exists:
            return None
        signs = {name: ends.sign for name, ends in certificate.state.items()}
        return self.decide_from(signs, certificate.unstable, len(certificate.unique_in))

    def decide_from(
        self, signs: Mapping[str, int | None], unstable: int | None, dimension: int
    ) -> bool | None:
        """The same from the signs of the states and the unstable directions, as far as proved."""
        wanted = dict.fromkeys(self.zero, 0) | dict.fromkeys(self.positive, 1)
        answers = [None if signs[k] is None else signs[k] == sign for k, sign in wanted.items()]
        if self.stable is not None:
            answers.append(None if unstable is None else (unstable == 0) == self.stable)
        if self.shape is not None:
            answers.append(None if unstable is None else _is_of(self.shape, unstable, dimension))
        return all_of(*answers)

    def describe(self, noun: str) -> str:
        """As in "stable equilibrium with x = 0, y > 0"."""
        quality = {True: "stable ", False: "unstable ", None: ""}[self.stable]
        if self.shape:
            noun = self.shape if noun == "equilibrium" else f"{self.shape} {noun}"
        noun += f" of period {self.steps}" * bool(self.steps)
        signs = [*(f"{k} = 0" for k in self.zero), *(f"{k} > 0" for k in self.positive)]
        signs += (f"winding {name} = {turns}" for name, turns in self.winding)
        return f"{quality}{noun}{' with ' if signs else ''}{', '.join(signs)}"


def _has_shape(hyperbolic: Equilibrium, shape: str | None) -> bool | None:
    """With real and complex eigenvalues together, some authors say node and others focus."""
    if shape is None or hyperbolic.type.endswith(f" {shape}"):
        return True
    if shape == "source":
        return hyperbolic.type.startswith("unstable")
    spirals = spiralling(np.array(hyperbolic.eigenvalues))
    if shape.startswith("saddle") or hyperbolic.type.startswith("saddle") or shape == "centre":
        return hyperbolic.type.startswith(shape)
    return None if spirals.any() and not spirals.all() else False


def _is_of(shape: str, unstable: int, dimension: int) -> bool | None:
    """A proof counts the unstable eigenvalues, and does not say which are real."""
    if shape == "source":
        return unstable == dimension
    if shape == "centre" or (0 < unstable < dimension) != shape.startswith("saddle"):
        return False
    return True if shape == "saddle" else None


def all_of(*answers: bool | None) -> bool | None:
    """None stands for "not known"."""
    return False if False in answers else None if None in answers else True


def read_selection(model: Model, entries: Entries) -> Selection:
    zero, positive = (
        tuple(check_known(name, model.states, "a state") for name in entries.listed(key, "states"))
        for key in ("zero", "positive")
    )
    for name in (name for name in zero if name in positive):
        raise InputError(f"{name} cannot be both zero and positive.")
    stable, shape = _type(entries.typed("type", str)) if "type" in entries else (None, None)
    if entries.typed("stable", bool, stable) != stable is not None:
        raise InputError("'stable' and 'type' contradict each other.")
    winding = tuple(entries.by_name("winding", model.angles, "an angle", _turns).items())
    return Selection(entries.typed("stable", bool, stable), zero, positive, shape, winding=winding)


def _turns(value: Any, what: str) -> int:
    if type(value) is not int:
        raise InputError(f"Expected a whole number of turns for {what}, not {value!r}.")
    return value


def _type(text: str) -> tuple[bool | None, str | None]:
    """From words such as "stable focus" or "saddle point"."""
    words = text.lower().replace("–", "-").removesuffix(" point").split()
    stabilities = {_STABILITIES[word] for word in words if word in _STABILITIES}
    shape = " ".join(word for word in words if word not in _STABILITIES)
    if words == ["source"]:
        return None, "source"
    if len(stabilities) > 1 or not words or (shape and shape not in _SHAPES):
        known = [*(f"{s} {k}" for s in ("stable", "unstable") for k in ("node", "focus")), *_SHAPES]
        raise InputError(f"There is no type '{text}'. {suggestion(text, known)}")
    return next(iter(stabilities), None), _SHAPES.get(shape)
