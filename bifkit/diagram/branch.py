"""A branch as users see it: arrays along it, its ends, its stretches, and solutions on it."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, overload

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.newton import NoSolution
from bifkit.continuation.problem import Node
from bifkit.diagram.curve import Curve
from bifkit.diagram.point import SpecialPoint
from bifkit.diagram.solutions import (
    Solution,
    nodes_at,
    nodes_where,
    sample,
    solution_at,
    system_of,
    without_repeats,
)
from bifkit.diagram.stability import Span
from bifkit.errors import BifkitWarning, ComputationError, InputError
from bifkit.frozen import FrozenDict, frozen_array
from bifkit.model.model import Model
from bifkit.model.values import Interval, real_number
from bifkit.text import assignments, number


@dataclass(frozen=True)
class End:
    """Why and where a branch ends. `point` labels the special point there, if there is one.

    A homoclinic or SNIC end gives the limit of the parameter, with its `error`, and the `state`
    of the equilibrium that the cycles run into.
    """

    reason: str
    parameters: Mapping[str, float]
    point: str | None = None
    error: float | None = None
    state: Mapping[str, float] | None = None

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as the command line prints it with --json."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        return {name: dict(v) if isinstance(v, Mapping) else v for name, v in given.items()}

    def __str__(self) -> str:
        if self.reason == "point" and self.point:
            return self.point
        return f"{self.reason} at {assignments(self.parameters)}"


class _Sampled:
    """Arrays over a run of nodes, by name: a free parameter, a state or "period"."""

    def _nodes(self) -> Sequence[Node]:
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_columns"}

    @cached_property
    def _columns(self) -> tuple[FrozenDict[Array], FrozenDict[Array], FrozenDict[Array]]:
        nodes = self._nodes()
        system = system_of(nodes[0])
        with np.errstate(all="ignore"):
            parameters, lows, means, highs, periods = map(
                np.array, zip(*map(sample, nodes), strict=True)
            )

        def named(names: Sequence[str], rows: Array) -> FrozenDict[Array]:
            return FrozenDict(zip(names, map(frozen_array, rows.T), strict=True))

        states = system.model.states
        values = {"period": frozen_array(periods)} if np.isfinite(periods).all() else {}
        values |= named(list(system.ranges), parameters) | named(states, means)
        return FrozenDict(values), named(states, lows), named(states, highs)

    @property
    def min(self) -> Mapping[str, Array]:
        """The least value of each state over each cycle; at an equilibrium, the state itself."""
        return self._columns[1]

    @property
    def max(self) -> Mapping[str, Array]:
        return self._columns[2]


@dataclass(frozen=True, eq=False)
class Stretch(_Sampled):
    """The part of a branch between two special points or ends, sampled finely for drawing.

    `unstable` counts the unstable eigenvalues or multipliers, which is the same all along.
    `between` names its two nodes in the diagram's graph.
    """

    stable: bool
    unstable: int
    between: tuple[str, str]
    _curve: Curve = field(repr=False)
    _span: Span = field(repr=False)

    def __getitem__(self, name: str) -> Array:
        return self._columns[0][name]

    def _nodes(self) -> Sequence[Node]:
        arcs = self._curve.arcs[self._span.first : self._span.last]
        nodes = [arcs[0].start]
        for arc in arcs:
            nodes += [
                Node(arc.start.problem, arc.guess(s), arc.start.tangent, arc.start.weights)
                for s in (1 / 3, 2 / 3)
            ]
            nodes.append(arc.end)
        return nodes


@dataclass(frozen=True, eq=False, repr=False)
class Branch(_Sampled):
    """A branch of equilibria or a family of cycles.

    `branch["r"]` is an array along it for the free parameter, a state (on cycles, its mean over
    time) or "period". `branch[i]` is the equilibrium or cycle at index i of those arrays.
    """

    label: str
    kind: str
    ends: tuple[End, End]
    points: tuple[SpecialPoint, ...]
    stretches: tuple[Stretch, ...]
    warnings: tuple[str, ...]
    _curve: Curve

    def _nodes(self) -> Sequence[Node]:
        return self._curve.nodes

    @property
    def model(self) -> Model:
        return system_of(self._curve.nodes[0]).model

    @property
    def stable(self) -> Array:
        """Whether each solution is stable. A special point counts with the stretch before it."""
        counts = [stretch._span.last - stretch._span.first for stretch in self.stretches]
        counts[0] += 1
        return frozen_array(np.repeat([stretch.stable for stretch in self.stretches], counts))

    def __len__(self) -> int:
        return len(self._curve.nodes)

    @overload
    def __getitem__(self, key: str) -> Array: ...
    @overload
    def __getitem__(self, key: int) -> Solution: ...
    def __getitem__(self, key: str | int) -> Array | Solution:
        if isinstance(key, str):
            return self._columns[0][key]
        with np.errstate(all="ignore"):
            return solution_at(self._curve.nodes[key])

    def __iter__(self) -> Iterator[Solution]:
        return (self[index] for index in range(len(self)))

    def at(self, value: float) -> tuple[Solution, ...]:
        """The solutions on this branch at a value of the free parameter, solved exactly."""
        return solutions_at([self], value)

    @np.errstate(all="ignore")
    def where(self, function: Callable[[Any], float]) -> tuple[Solution, ...]:
        """The solutions at which a function of the solution changes sign, solved exactly.

        For example `branch.where(lambda cycle: cycle.period - 50)`.
        """
        try:
            return tuple(map(solution_at, nodes_where(self._curve, function)))
        except NoSolution:
            raise ComputationError(
                f"The function changes sign on {self.label}, but its zero could not be solved for."
            ) from None

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as the command line prints it with --json."""
        return {
            "label": self.label,
            "kind": self.kind,
            "ends": [end.as_dict() for end in self.ends],
            "points": [point.label for point in self.points],
        }

    def __repr__(self) -> str:
        return f"<{self.kind} branch {self.label}: {route(self)}>"


def route(branch: Branch) -> str:
    """The branch's ends and the special points between them, in order."""
    at_ends = {end.point for end in branch.ends if end.reason == "point"}
    stops = [point.label for point in branch.points if point.label not in at_ends]
    if branch.ends[0].reason == "closed":
        return " - ".join([*stops, "closed"])
    return " - ".join([str(branch.ends[0]), *stops, str(branch.ends[1])])


def checked_value(ranges: Mapping[str, Interval], value: Any) -> float:
    name, (low, high) = next(iter(ranges.items()))
    value = real_number(value, f"the value of {name}")
    if not low <= value <= high:
        raise InputError(
            f"{name} = {number(value)} lies outside the range, {number(low)} to {number(high)}."
        )
    return value


@np.errstate(all="ignore")
def solutions_at(branches: Sequence[Branch], value: float) -> tuple[Solution, ...]:
    nodes = []
    for branch in branches:
        system = system_of(branch._curve.nodes[0])
        ((name, (low, high)),) = system.ranges.items()
        value = checked_value(system.ranges, value)
        passed, close = branch[name], 1e-10 * (high - low)
        if np.abs(passed - value).max() < close:
            trouble = "has a whole continuum of solutions. Pick from it with Branch.where"
        else:
            found = list(nodes_at(branch._curve, value / system.scale[-1]))
            nodes += [node for node in found if node is not None]
            limits = zip(
                passed[[0, -1]], (end.parameters[name] for end in branch.ends), strict=True
            )
            beyond = any((last - value) * (limit - value) < 0 for last, limit in limits)
            trouble = (
                "has a solution too near its end to compute" if beyond or None in found else ""
            )
        if trouble:
            message = f"At {name} = {number(value)}, {branch.label} {trouble}."
            warnings.warn(message, BifkitWarning, stacklevel=4)
    return tuple(map(solution_at, without_repeats(nodes)))
