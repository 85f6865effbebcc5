"""How time enters a model: in steps, through periodic forcing, or round an angle."""

import math
import re
from collections.abc import Collection, Mapping
from typing import Any

from bifkit.errors import InputError, suggestion
from bifkit.formulas.expression import Expression
from bifkit.formulas.syntax import NAME, ExpressionFault, parse
from bifkit.frozen import FrozenDict
from bifkit.model.declarations import NEXT_VALUE
from bifkit.model.values import (
    Interval,
    check_known,
    exact_number,
    named,
    nearest_float,
    real_number,
)

CONTINUOUS, DISCRETE = "continuous", "discrete"
# The hidden last state of a forced model: the time, in forcing periods. No user can give its name.
PHASE = "(phase)"
_INDICES = ("n", "t", "k")
_OUTER_MOD = re.compile(r"\s*mod\s*\((.*),([^,]*)\)\s*", re.S)


def is_discrete(time: object, keys: Collection[Any]) -> bool:
    """From the key `time`, and from equations headed x(n+1)."""
    if time not in (None, CONTINUOUS, DISCRETE):
        raise InputError(f"The time cannot be {time!r}. {suggestion(time, (CONTINUOUS, DISCRETE))}")
    written = [key.strip() for key in keys if isinstance(key, str)]
    stepping = [key for key in written if NEXT_VALUE.fullmatch(key)]
    if stepping and time == CONTINUOUS:
        raise InputError(f"{stepping[0]} belongs to a map, but the time is given as continuous.")
    # With time = "discrete", x' is a common way to write the next value.
    flowing = [k for k in written if "/" in k or (time is None and k.endswith(("'", "′", "’")))]
    if flowing and (stepping or time == DISCRETE):
        raise InputError(f"{flowing[0]} is a derivative, and a model cannot be part map, part ODE.")
    return bool(stepping) or time == DISCRETE


def without_index(text: str, states: Collection[str]) -> str:
    """In a map, x(n) and x[n] stand for x."""

    def plain(match: re.Match[str]) -> str:
        name, index = match[1], "".join(match[2].split())
        if name in states and index in _INDICES:
            return name
        if name in states and index.startswith(_INDICES) and index[1] in "+-−":
            remedy = "Write out its formula."
            if index[1] != "+":
                remedy = f'Give the past value a state of its own, as in {name}_1 = "{name}".'
            raise InputError(f"A map's formulas hold present values, not {match[0]}. {remedy}")
        return match[0]

    return re.sub(rf"({NAME.pattern})\s*[(\[]([^()\[\]]*)[)\]]", plain, text)


def checked_angles(given: Any, states: Collection[str]) -> dict[str, Expression]:
    """The exact period of each."""
    angles = {
        check_known(name, states, "a state"): exact_number(period, f"the period of {name}")
        for name, period in named(given, "the angles").items()
    }
    for name, period in angles.items():
        if not (length := nearest_float(period)) > 0:
            raise InputError(f"The period of the angle {name} must be positive, not {length:g}.")
    return angles


def without_outer_mod(texts: Mapping[str, str], angles: Mapping[str, float]) -> FrozenDict[str]:
    """The next value of an angle needs no mod, which would hide how far it has turned."""
    lifted = dict(texts)
    for name, period in angles.items():
        if match := _OUTER_MOD.fullmatch(texts[name]):
            try:
                is_outer = parse(texts[name]).kind == "call"
                if is_outer and real_number(match[2], "the modulus") == period:
                    lifted[name] = match[1].strip()
            except (ExpressionFault, InputError):
                continue
    return FrozenDict(lifted)


def turn_of(period: float, bounds: Interval | None) -> Interval:
    """The one turn in which an angle is shown: from its lower bound, or else as is usual."""
    low = -math.pi if period == 2 * math.pi else 0.0
    if bounds and math.isfinite(bounds[0]):
        low = bounds[0]
    return low, low + period
