"""The options of a diagram, and the checks on the ranges asked for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bifkit.continuation.loop import Stepping
from bifkit.errors import InputError
from bifkit.frozen import FrozenDict
from bifkit.model.model import Model, symbolic
from bifkit.model.values import (
    Interval,
    Ranges,
    check_known,
    interval,
    named,
    real_number,
    whole_number,
)
from bifkit.text import number

# The options that users give.
OPTION_NAMES = ("cycles", "doublings", "tolerance", "max_step", "max_steps")
# Below these, rounding rules. Above them, points are stepped over or the work has no end.
_REAL_LIMITS = {"tolerance": (1e-12, 1e-4), "max_step": (1e-5, 0.5)}
_WHOLE_LIMITS = {"doublings": (0, 8), "max_steps": (1, 1_000_000)}
# `longest` is in units of max_step. A cycle's norm counts the parameter four times over, and
# codimension-2 points crowd where a curve bends.
ALONG_EQUILIBRIA = Stepping(first=1e-4, longest=1, finest=1e-7, angle=0.22, most_steps=0)
ALONG_CYCLES = Stepping(first=0.01, longest=5, finest=1e-5, angle=0.35, most_steps=0)
ALONG_CURVES = ALONG_EQUILIBRIA._replace(angle=0.12)


@dataclass(frozen=True)
class Options:
    cycles: bool = True
    doublings: int = 4
    tolerance: float = 1e-8
    max_step: float = 0.05
    max_steps: int = 3000
    # Whether the work on unstable cycles is bounded, as it is unless `doublings` is given.
    bounds_work: bool = False

    def __post_init__(self) -> None:
        for name, (low, high) in _REAL_LIMITS.items():
            value = real_number(getattr(self, name), name)
            if not low <= value <= high:
                raise InputError(f"{name} must lie between {low:g} and {high:g}, not at {value:g}.")
            object.__setattr__(self, name, value)
        for name, (low, high) in _WHOLE_LIMITS.items():
            whole_number(getattr(self, name), name, low, high)

    @property
    def follows_windows(self) -> bool:
        """Fewer doublings than usual ask for less of a cascade, and windows lie beyond its end."""
        return self.doublings >= Options.doublings

    def stepping(self, usual: Stepping) -> Stepping:
        first, longest = usual.first, usual.longest * self.max_step
        return usual._replace(first=min(first, longest), longest=longest, most_steps=self.max_steps)


def options_for(ranges: Ranges, **given: Any) -> Options:
    """With defaults for what is None. In a plane doubled cycles bring curves by the dozen."""
    defaults: dict[str, Any] = {"doublings": 0} if len(ranges) == 2 else {}
    defaults["bounds_work"] = len(ranges) == 1 and given.get("doublings") is None
    return Options(**defaults | {name: v for name, v in given.items() if v is not None})


def checked_ranges(model: Model, ranges: Any) -> FrozenDict[Interval]:
    for name in (
        name for name in named(ranges, "the ranges") if name in symbolic(model).definitions
    ):
        raise InputError(f"{name} is a definition. To vary it, use model.in_terms_of({name!r}).")
    checked = FrozenDict(
        (check_known(name, model.parameters, "a parameter"), interval(ends, f"the range of {name}"))
        for name, ends in named(ranges, "the ranges").items()
    )
    if len(checked) not in (1, 2):
        raise InputError(f"Give a range for one parameter or for two, not for {len(checked)}.")
    return checked


def checked_cut(ranges: Ranges, cut: Any) -> tuple[str, float]:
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
