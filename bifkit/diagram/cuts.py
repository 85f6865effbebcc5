"""Cutting branches at a value of a free parameter."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bifkit.diagram.solutions import Solution, nodes_at, solution_at, system_of, without_repeats
from bifkit.errors import BifkitWarning, InputError
from bifkit.model.values import Interval, check_known, real_number
from bifkit.text import number

if TYPE_CHECKING:
    from bifkit.diagram.branch import Branch


def checked_cut(ranges: Mapping[str, Interval], cut: Any) -> tuple[str, float]:
    """The name and the value, from {name: value} or from a value of the first free parameter."""
    name = next(iter(ranges))
    if isinstance(cut, Mapping):
        if len(cut) != 1:
            raise InputError(f"Give a value for one free parameter, such as {{{name!r}: ...}}.")
        ((name, cut),) = cut.items()
    low, high = ranges[check_known(name, ranges, "a free parameter")]
    value = real_number(cut, f"the value of {name}")
    if not low <= value <= high:
        raise InputError(
            f"{name} = {number(value)} lies outside the range, {number(low)} to {number(high)}."
        )
    return name, value


@np.errstate(all="ignore")
def solutions_at(branches: Sequence["Branch"], cut: Any) -> tuple[Solution, ...]:
    nodes = []
    for branch in branches:
        system = system_of(branch._curve.nodes[0])
        name, value = checked_cut(system.ranges, cut)
        low, high = system.ranges[name]
        index = list(system.ranges).index(name) - len(system.ranges)
        passed, close = branch[name], 1e-10 * (high - low)
        if np.abs(passed - value).max() < close:
            trouble = "has a whole continuum of solutions. Pick from it with Branch.where"
        else:
            found = list(nodes_at(branch._curve, value / system.scale[index], index))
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
