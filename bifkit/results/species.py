"""Which states are species, and which of those are present along a branch."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bifkit.exploration.nodes import system_of
from bifkit.results.branch import Branch, Stretch
from bifkit.rounding import LONG_ROUNDING
from bifkit.system.signs import kept_non_negative
from bifkit.system.system import System

# So many names fit into a table's cell.
_MOST_NAMED = 4


def is_bounded_by_zero(system: System, name: str) -> bool:
    return bool(system.domain.low[system.names.index(name)] == 0)


@np.errstate(all="ignore")
def species_in(branches: Sequence[Branch]) -> tuple[str, ...]:
    """The states with the lower bound 0.

    With no lower bound, also those that the flow keeps non-negative, unless one of them is ever
    stable below zero, as in a normal form.
    """
    if not branches:
        return ()
    system = system_of(branches[0]._traced.nodes[0]).plain
    states, is_open = system.model.states, system.domain.open[0]
    kept = kept_non_negative(replace(system, laws=())) & is_open if is_open.any() else is_open
    presumed = [name for name, is_kept in zip(states, kept, strict=False) if is_kept]
    stable = (_extremes(b, s) for b in branches for s in b.stretches if s.stable and presumed)
    if any(least[name] < 0 for least, _ in stable for name in presumed):
        presumed = []
    return tuple(name for name in states if name in presumed or is_bounded_by_zero(system, name))


def present_on(
    branch: Branch, species: Sequence[str], stretch: Stretch | None = None
) -> tuple[str, ...]:
    """Those that are not zero all along the branch, or along one stretch of it."""
    least, greatest = _extremes(branch, stretch) if species else ({}, {})
    return tuple(name for name in species if least[name] or greatest[name])


def _extremes(branch: Branch, stretch: Stretch | None) -> tuple[dict[str, float], ...]:
    """A state that a total fixes has the rounding of that total. Other zeros are exact."""
    system = system_of(branch._traced.nodes[0])
    blur = {system.names[law.index]: LONG_ROUNDING * abs(law.total) for law in system.laws}
    first, last = (stretch._span.first, stretch._span.last) if stretch else (0, len(branch) - 1)
    # The special points at its ends are less sharp.
    inner = slice(first + 1, last) if last - first > 1 else slice(first, last + 1)
    sides = [
        {name: float(extreme(values[inner])) for name, values in side.items()}
        for side, extreme in ((branch.min, np.min), (branch.max, np.max))
    ]
    return tuple({k: v * (abs(v) > blur.get(k, 0.0)) for k, v in side.items()} for side in sides)


def presence(present: Sequence[str], species: Sequence[str]) -> str:
    """The words that follow a solution in a table."""
    if not species:
        return ""
    absent = [name for name in species if name not in present]
    if len(present) <= _MOST_NAMED:
        words = ", ".join(present) or "none"
    elif len(absent) <= _MOST_NAMED:
        words = f"all but {', '.join(absent)}" if absent else "all"
    else:
        words = f"{len(present)} of {len(species)} species"
    return f" ({words} present)"
