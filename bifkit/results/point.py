"""A special point as users see it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bifkit.arrays import Array
from bifkit.curves.cycles.homoclinic import period_form
from bifkit.curves.equilibria.coefficients import coefficient_errors
from bifkit.cycles.points import CycleBifurcation
from bifkit.cycles.problem import problem_of
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.equilibria.sensitivity import has_sensitivities, sensitivities
from bifkit.errors import InputError, suggestion
from bifkit.exploration.draft import Point
from bifkit.frozen import FrozenDict
from bifkit.model.model import Model
from bifkit.results.cycle import Cycle, cycle_at
from bifkit.results.equilibrium import Equilibrium, equilibrium_at
from bifkit.results.tables import Listing, Table
from bifkit.rounding import EPSILON
from bifkit.text import assignments, known_digits, number

# The most digits that are printed of a coefficient.
_DETAIL_DIGITS = 7
# A parameter that is exactly zero is no sharper than an eighth of a unit in the last place.
_LEAST_ERROR = EPSILON / 8


@dataclass(frozen=True, repr=False)
class SpecialPoint:
    """A bifurcation. Its printed form leaves out the digits that are in doubt.

    Attributes
    ----------
    label, kind : str
        Such as "H1" and "H".
    parameters : mapping
        The critical value of each free parameter.
    error : float
        The estimated absolute error of those values.
    state : mapping
        The equilibrium, or the cycle's point at time 0.
    details : mapping
        What belongs to the kind; each entry is an attribute too. H has `omega`, `l1` and
        `criticality`; LP has `quadratic`; BP has `type`, and on a face `direction`; points on
        cycles have `period`, and NS has `angle`. In a plane, BT has `a` and `b`; CP has `cubic`; GH
        has `omega` and `l2`; ZH has `omega`, `s` and `theta`; HH has `omega1` and `omega2`.
    solution : Equilibrium or Cycle
        The solution itself.

    Examples
    --------
    >>> import bifkit as bk
    >>> diagram = bk.bifurcation_diagram(bk.load_model("hopf"), {"mu": (-1, 1)})
    >>> point = diagram["H1"]
    >>> point.criticality, round(point.omega, 9), abs(point.parameters["mu"]) <= point.error
    ('supercritical', 1.0, True)
    """

    label: str
    kind: str
    parameters: Mapping[str, float]
    state: Mapping[str, float]
    error: float
    details: Mapping[str, Any]
    solution: Equilibrium | Cycle = field(compare=False)
    _finding: Point = field(compare=False)
    # The tangent of the branch on which the point was first met.
    _arrival: Array | None = field(compare=False)

    @property
    def model(self) -> Model:
        """The model at the point's parameter values."""
        return self.solution.model

    @cached_property
    def detail_errors(self) -> Mapping[str, float]:
        """The estimated absolute errors of the `details`. On a cycle, of the period in a plane."""
        if isinstance(self._finding, Bifurcation):
            return FrozenDict(coefficient_errors(self._finding))
        if len(self.parameters) == 1:
            return FrozenDict({})
        return FrozenDict({"period": _period_error(self._finding)})

    @property
    def sensitivities(self) -> Mapping[str, float]:
        """The exact derivative of the critical value by each other parameter.

        LP, H and T have them in a diagram of one parameter, and so do a fixed point's PD and NS.
        """
        if not isinstance(self._finding, Bifurcation) or not has_sensitivities(self._finding):
            raise InputError(
                f"{self.label} is no simple fold or Hopf point of a one-parameter diagram, "
                "so it has no sensitivities."
            )
        return sensitivities(self._finding)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or "details" not in self.__dict__:
            raise AttributeError(name)
        if name not in self.details:
            known = [*self.details, "label", "kind", "parameters", "state", "error", "solution"]
            raise AttributeError(f"{self.label} has no '{name}'. {suggestion(name, known)}")
        return self.details[name]

    def as_dict(self) -> dict[str, Any]:
        """Gives the point as plain data.

        Returns
        -------
        dict
            The keys that the command line prints with `--json`.

        Examples
        --------
        >>> import bifkit as bk
        >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
        >>> diagram["LP1"].as_dict()["quadratic"]
        -1.0
        """
        return {
            "label": self.label,
            "kind": self.kind,
            "parameters": dict(self.parameters),
            "state": dict(self.state),
            "error": self.error,
            **self.details,
            **({"detail_errors": dict(self.detail_errors)} if len(self.parameters) > 1 else {}),
        }

    def __repr__(self) -> str:
        summary = describe(self)
        where = ", ".join(
            f"{k} = {known_digits(v, self.error)}" for k, v in self.parameters.items()
        )
        return f"<{self.label} at {where}{': ' if summary else ''}{summary}>"


class Points(Listing[SpecialPoint]):
    _IF_EMPTY = "There is no special point."

    def _table(self) -> Table:
        return point_table(self)


def point_table(points: Sequence[SpecialPoint]) -> Table:
    rows = [
        [
            point.label,
            *map(number, point.parameters.values()),
            f"{point.error:.0e}",
            "" if "period" in point.details else assignments(point.state, 6, 4),
            describe(point),
        ]
        for point in points
    ]
    return ["label", *points[0].parameters, "error", "state", "details"], rows


def describe(point: SpecialPoint) -> str:
    """The details in a line: words first, then numbers, without the digits that are not known."""
    words = [value for value in point.details.values() if isinstance(value, str)]
    numbers = [
        f"{name} = {known_digits(value, point.detail_errors.get(name, 0.0), _DETAIL_DIGITS)}"
        for name, value in point.details.items()
        if isinstance(value, float)
    ]
    words += [f"{name} {value}" for name, value in point.details.items() if type(value) is int]
    return ", ".join(words + numbers)


def state_errors(point: SpecialPoint) -> Mapping[str, float]:
    """On an equilibrium. The point's own system is regular, and fixes the state more sharply."""
    found = point._finding
    assert isinstance(found, Bifurcation)
    system, n = found.system, found.system.n
    scaled = found.error[:n] + EPSILON * np.abs(found.z[:n])
    return system.named_states(np.abs(system.lift[0]) @ scaled)


def _period_error(point: CycleBifurcation) -> float:
    """What the mesh leaves, and what the period changes by within the point's error."""
    cycles, z, tangent = problem_of(point.node), point.node.z, point.node.tangent
    growth = abs(period_form(cycles, z) @ tangent) / np.abs(tangent[-2:]).max()
    return float((cycles.tolerance + growth * point.error) * cycles.orbit(z).period)


def special_point(label: str, finding: Point, arrival: Array | None) -> SpecialPoint:
    solution: Equilibrium | Cycle
    error: Array | float
    if isinstance(finding, Bifurcation):
        solution, details = equilibrium_at(finding.system, finding.z), finding.details
        error = finding.error[finding.system.n :]
    else:
        solution = cycle_at(finding.node)
        details = {"period": solution.period, **finding.details}
        error = finding.error
    widths = finding.system.scale[finding.system.n :]
    error = float((np.maximum(error, _LEAST_ERROR) * widths).max())
    place = solution.parameters, solution.state, error
    return SpecialPoint(
        label, finding.kind, *place, FrozenDict(details), solution, finding, arrival
    )
