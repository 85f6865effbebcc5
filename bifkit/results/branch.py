"""A branch as users see it: arrays along it, its ends, its stretches, and solutions on it."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, overload

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.corrector import NoSolution
from bifkit.continuation.problem import Node
from bifkit.errors import BifkitWarning, ComputationError
from bifkit.exploration.nodes import nodes_at, system_of, without_repeats
from bifkit.exploration.options import checked_cut
from bifkit.exploration.stability import Span
from bifkit.exploration.traced import TracedBranch
from bifkit.frozen import FrozenDict, frozen_array
from bifkit.model.model import Model
from bifkit.results.loops import is_heteroclinic
from bifkit.results.point import Points, SpecialPoint
from bifkit.results.solutions import Solution, Solutions, nodes_where, sample, solution_at
from bifkit.results.tables import Listing, Table
from bifkit.rounding import DERIVED_ZERO
from bifkit.text import assignments, number

# What a table adds to the place of an end. Other reasons speak for themselves.
_END_WORDS = {
    "range": "",
    "domain": "edge of the domain",
    "point": "an unclassified point",
    "homoclinic": "homoclinic orbit",
    "heteroclinic": "heteroclinic loop",
    "unbounded": "goes to infinity",
    "effort": "not followed further",
    "steps": "limit on steps",
    "failed": "could not be followed",
    "undoubled": "the period halves",
    "resonance": "tip of the tongue",
}


@dataclass(frozen=True)
class End:
    """Why and where a branch ends.

    Attributes
    ----------
    reason : str
        Such as "range", "domain", "point", "closed", "homoclinic" or "SNIC".
    parameters : mapping
        The free parameters there. At a homoclinic or SNIC end, their limit.
    point : str or None
        The label of the special point there.
    error : float or None
        That of such a limit.
    state : mapping or None
        The equilibrium that the cycles run into there.
    saddles : tuple of mapping
        Every saddle of a homoclinic end's loop. If there are several, it is heteroclinic.

    Examples
    --------
    >>> import bifkit as bk
    >>> diagram = bk.bifurcation_diagram(bk.load_model("hopf"), {"mu": (-1, 1)})
    >>> [(end.reason, end.point) for end in diagram["C1"].ends]
    [('point', 'H1'), ('range', None)]
    """

    reason: str
    parameters: Mapping[str, float]
    point: str | None = None
    error: float | None = None
    state: Mapping[str, float] | None = None
    saddles: tuple[Mapping[str, float], ...] = ()

    @property
    def noun(self) -> str:
        """The reason as people call it: a loop through several saddles is "heteroclinic"."""
        return "heteroclinic" if len(self.saddles) > 1 else self.reason

    def as_dict(self) -> dict[str, Any]:
        """Gives the end as plain data.

        Returns
        -------
        dict
            The attributes that apply, by name.

        Examples
        --------
        >>> import bifkit as bk
        >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
        >>> diagram["E1"].ends[0].as_dict()
        {'reason': 'range', 'parameters': {'r': 1.0}}
        """
        given = {name: value for name, value in vars(self).items() if value not in (None, ())}
        given |= {"saddles": list(map(dict, self.saddles))} if self.saddles else {}
        return {name: dict(v) if isinstance(v, Mapping) else v for name, v in given.items()}

    def __str__(self) -> str:
        if self.reason == "point" and self.point:
            return self.point
        words = _END_WORDS.get(self.noun, self.noun)
        return assignments(self.parameters) + f" ({words})" * bool(words)


class _Sampled:
    """Arrays over a run of nodes, by name: a free parameter, a state, "period" and so on."""

    def _nodes(self) -> Sequence[Node]:
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_columns"}

    @cached_property
    def _columns(self) -> tuple[FrozenDict[Array], FrozenDict[Array], FrozenDict[Array]]:
        nodes = self._nodes()
        system = system_of(nodes[0])
        with np.errstate(all="ignore"):
            columns = zip(*map(sample, nodes), strict=True)
            parameters, lows, means, highs, further = map(np.array, columns)

        def named(names: Sequence[str], rows: Array) -> FrozenDict[Array]:
            return FrozenDict(zip(names, map(frozen_array, rows.T), strict=False))

        states = system.model.states
        values = {name: frozen_array([row[name] for row in further]) for name in further[0]}
        values |= named(list(system.ranges), parameters) | named(states, means)
        return FrozenDict(values), named(states, lows), named(states, highs)

    @property
    def min(self) -> Mapping[str, Array]:
        """By state, an array of its least value on each cycle; at an equilibrium, the state."""
        return self._columns[1]

    @property
    def max(self) -> Mapping[str, Array]:
        """Likewise, of its greatest value."""
        return self._columns[2]


@dataclass(frozen=True, eq=False)
class Stretch(_Sampled):
    """The part of a branch between two special points or ends, sampled finely for drawing.

    `stretch["x"]` is an array along it, as for a `Branch`.

    Attributes
    ----------
    stable : bool
        On a curve in a plane, this leaves out the critical eigenvalues, as `unstable` does.
    unstable : int
        How many eigenvalues or multipliers are unstable, which is the same all along.
    between : tuple of str
        Its two nodes in the diagram's graph.
    criticality : str or None
        Of a stretch of Hopf points, or of a map's PD or NS points.

    Examples
    --------
    >>> import bifkit as bk
    >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
    >>> sorted(stretch.unstable for stretch in diagram["E1"].stretches)
    [0, 1]
    """

    stable: bool
    unstable: int
    between: tuple[str, str]
    _traced: TracedBranch = field(repr=False)
    _span: Span = field(repr=False)
    criticality: str | None = None

    def __getitem__(self, name: str) -> Array:
        return self._columns[0][name]

    def _nodes(self) -> Sequence[Node]:
        arcs = self._traced.arcs[self._span.first : self._span.last]
        nodes = [arcs[0].start]
        for arc in arcs:
            nodes += [replace(arc.start, z=arc.guess(s)) for s in (1 / 3, 2 / 3)]
            nodes.append(arc.end)
        return nodes


@dataclass(frozen=True, eq=False, repr=False)
class Branch(_Sampled):
    """A branch of equilibria, a family of cycles, or a curve of bifurcations in a plane.

    `branch["r"]` is an array along it for a free parameter, a state (on cycles, its mean over time)
    or "period"; on a curve of Hopf points also for "omega" and "l1". `branch[i]` is the equilibrium
    or the cycle at index i of those arrays, and `len(branch)` is their length.

    Attributes
    ----------
    label : str
        Such as "E1" or "C1".
    kind : str
        "equilibrium" or "cycle"; in a plane, the kind of its points.
    ends : tuple of End
        Its two ends.
    points : tuple of SpecialPoint
        In order along it.
    stretches : tuple of Stretch
        The parts between them.
    warnings : tuple of str
        Where it is unsure.

    Examples
    --------
    >>> import bifkit as bk
    >>> diagram = bk.bifurcation_diagram(bk.load_model("hopf"), {"mu": (-1, 1)})
    >>> family = diagram["C1"]
    >>> print(abs(family.max["x"] ** 2 - family["mu"]).max() < 1e-7)  # the radius is sqrt(mu)
    True
    """

    label: str
    kind: str
    ends: tuple[End, End]
    points: tuple[SpecialPoint, ...]
    stretches: tuple[Stretch, ...]
    warnings: tuple[str, ...]
    _traced: TracedBranch

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", Points(self.points))

    def _nodes(self) -> Sequence[Node]:
        return self._traced.nodes

    @property
    def model(self) -> Model:
        """The model that it belongs to."""
        return system_of(self._traced.nodes[0]).model

    @cached_property
    def noun(self) -> str:
        """The kind as people call it: a curve of loops through several saddles is heteroclinic."""
        is_loop = self.kind == "homoclinic"
        return "heteroclinic" if is_loop and is_heteroclinic(self._traced) else self.kind

    @property
    def stable(self) -> Array:
        """Whether each solution is stable. A special point counts with the stretch before it."""
        counts = [stretch._span.last - stretch._span.first for stretch in self.stretches]
        counts[0] += 1
        return frozen_array(np.repeat([stretch.stable for stretch in self.stretches], counts))

    def __len__(self) -> int:
        return len(self._traced.nodes)

    @overload
    def __getitem__(self, key: str) -> Array: ...
    @overload
    def __getitem__(self, key: int) -> Solution: ...
    def __getitem__(self, key: str | int) -> Array | Solution:
        if isinstance(key, str):
            return self._columns[0][key]
        with np.errstate(all="ignore"):
            return solution_at(self._traced.nodes[key])

    def __iter__(self) -> Iterator[Solution]:
        return (self[index] for index in range(len(self)))

    def at(self, value: float | Mapping[str, float]) -> tuple[Solution, ...]:
        """Solves for the solutions at a value. Nothing is interpolated.

        Parameters
        ----------
        value : float or mapping
            That of the first free parameter, or {name: value}.

        Returns
        -------
        tuple of Equilibrium and Cycle
            It prints as a table.

        Examples
        --------
        >>> import bifkit as bk
        >>> diagram = bk.bifurcation_diagram(bk.load_model("hopf"), {"mu": (-1, 1)})
        >>> diagram["C1"].at(0.25)[0]
        <stable cycle of period 6.283185307 at mu = 0.25>
        """
        return solutions_at([self], value)

    @np.errstate(all="ignore")
    def where(self, function: Callable[[Any], float]) -> tuple[Solution, ...]:
        """Solves for the solutions at which a function of the solution changes sign.

        Parameters
        ----------
        function : callable
            From an equilibrium or a cycle to a number, as in `lambda cycle: cycle.period - 50`.

        Returns
        -------
        tuple of Equilibrium and Cycle
            It prints as a table.

        Examples
        --------
        >>> import bifkit as bk
        >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
        >>> diagram["E1"].where(lambda solution: solution.state["x"] - 0.3)[0]
        <stable node at r = 0.09, x = 0.3>
        """
        try:
            return Solutions(map(solution_at, nodes_where(self._traced, function)))
        except NoSolution:
            raise ComputationError(
                f"The function changes sign on {self.label}, but its zero could not be solved for."
            ) from None

    def as_dict(self) -> dict[str, Any]:
        """Gives the branch as plain data, with no solutions but the places along a curve.

        Returns
        -------
        dict
            The keys that the command line prints with `--json`.

        Examples
        --------
        >>> import bifkit as bk
        >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
        >>> diagram["E1"].as_dict()["points"]
        ['LP1']
        """
        return {
            "label": self.label,
            "kind": self.kind,
            "ends": [end.as_dict() for end in self.ends],
            "points": [point.label for point in self.points],
        } | (self._as_curve() if len(self.ends[0].parameters) == 2 else {})

    def _as_curve(self) -> dict[str, Any]:
        stretches = [
            {
                "between": list(stretch.between),
                "stable": stretch.stable,
                **({"criticality": stretch.criticality} if stretch.criticality else {}),
                "parameters": {
                    name: self[name][stretch._span.first : stretch._span.last + 1].tolist()
                    for name in self.ends[0].parameters
                },
            }
            for stretch in self.stretches
        ]
        return {"approximate": self.kind == "homoclinic", "stretches": stretches}

    def __repr__(self) -> str:
        shape = "curve" if len(self.ends[0].parameters) == 2 else "branch"
        return f"<{self.noun} {shape} {self.label}: {route(self)}>"


class Branches(Listing[Branch]):
    _IF_EMPTY = "There is no branch."

    def _table(self) -> Table:
        return branch_table(self)


def branch_table(branches: Sequence[Branch]) -> Table:
    return ["label", "kind", "course"], [[b.label, b.noun, route(b)] for b in branches]


def route(branch: Branch) -> str:
    """The branch's ends and the special points between them, in order."""
    at_ends = {end.point for end in branch.ends if end.reason == "point"}
    stops = [point.label for point in branch.points if point.label not in at_ends]
    through = f" through {', '.join(stops)}" if stops else ""
    if branch.ends[0].reason == "closed":
        return f"a closed loop{through}"
    return f"from {branch.ends[0]}{through} to {branch.ends[1]}"


@np.errstate(all="ignore")
def solutions_at(branches: Sequence[Branch], cut: Any) -> tuple[Solution, ...]:
    nodes = []
    for branch in branches:
        system = system_of(branch._traced.nodes[0])
        name, value = checked_cut(system.ranges, cut)
        low, high = system.ranges[name]
        index = list(system.ranges).index(name) - len(system.ranges)
        passed, close = branch[name], DERIVED_ZERO * (high - low)
        if np.abs(passed - value).max() < close:
            trouble = "has a whole continuum of solutions. Pick from it with Branch.where"
        else:
            found = list(nodes_at(branch._traced, value / system.scale[index], index))
            nodes += [node for node in found if node is not None]
            limits = np.array([end.parameters[name] for end in branch.ends])
            is_lost = ((passed[[0, -1]] - value) * (limits - value) < 0).any() or None in found
            trouble = "has a solution too near its end to compute" if is_lost else ""
        if trouble:
            message = f"At {name} = {number(value)}, {branch.label} {trouble}."
            warnings.warn(message, BifkitWarning, stacklevel=4)
    return Solutions(map(solution_at, without_repeats(nodes)))
