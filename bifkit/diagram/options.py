"""The options of a diagram, and the checks on the ranges asked for."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from bifkit.continuation.loop import Stepping
from bifkit.errors import InputError
from bifkit.frozen import FrozenDict
from bifkit.model.model import Model
from bifkit.model.values import Interval, check_known, interval, named, real_number

# The options that users give.
OPTION_NAMES = ("cycles", "doublings", "tolerance", "max_step", "max_steps")


@dataclass(frozen=True)
class Options:
    cycles: bool = True
    doublings: int = 4
    tolerance: float = 1e-8
    max_step: float = 0.05
    max_steps: int = 3000
    # Whether the work on unstable cycles is bounded, as it is unless `doublings` is given.
    thrifty: bool = False

    def __post_init__(self) -> None:
        for name, low, high in (("tolerance", 1e-12, 1e-4), ("max_step", 1e-5, 0.5)):
            value = real_number(getattr(self, name), name)
            if not low <= value <= high:
                raise InputError(f"{name} must lie between {low:g} and {high:g}, not at {value:g}.")
            object.__setattr__(self, name, value)
        for name, low, high in (("doublings", 0, 8), ("max_steps", 1, 1_000_000)):
            value = getattr(self, name)
            if not isinstance(value, Integral) or not low <= int(value) <= high:
                raise InputError(
                    f"{name} must be a whole number from {low} to {high}, not {value!r}."
                )

    @property
    def equilibrium_stepping(self) -> Stepping:
        return Stepping(min(1e-4, self.max_step), self.max_step, 1e-7, 0.22, self.max_steps)

    @property
    def curve_stepping(self) -> Stepping:
        # Codimension-2 points crowd where a curve bends.
        return self.equilibrium_stepping._replace(angle=0.12)

    @property
    def cycle_stepping(self) -> Stepping:
        # A cycle's norm counts the parameter four times over.
        longest = 5 * self.max_step
        return Stepping(min(0.01, longest), longest, 1e-5, 0.35, self.max_steps)


def options_for(ranges: Mapping[str, Interval], **given: Any) -> Options:
    """With defaults for what is None. In a plane doubled cycles bring curves by the dozen."""
    defaults: dict[str, Any] = {"doublings": 0} if len(ranges) == 2 else {}
    defaults["thrifty"] = len(ranges) == 1 and given.get("doublings") is None
    return Options(**defaults | {name: v for name, v in given.items() if v is not None})


def checked_ranges(model: Model, ranges: Any) -> FrozenDict[Interval]:
    for name in (name for name in named(ranges, "the ranges") if name in model._defined):
        raise InputError(f"{name} is a definition. To vary it, use model.in_terms_of({name!r}).")
    checked = FrozenDict(
        (check_known(name, model.parameters, "a parameter"), interval(ends, f"the range of {name}"))
        for name, ends in named(ranges, "the ranges").items()
    )
    if len(checked) not in (1, 2):
        raise InputError(f"Give a range for one parameter or for two, not for {len(checked)}.")
    return checked
