"""What the readers say about what is no ODE, and about events, which they can leave out."""

import re
from collections.abc import Collection, Sequence

HOW_TO_IGNORE = (
    "To leave the events out, add --ignore-events to the command, or call "
    "load_model(path, ignore_events=True)."
)
_MOST_LISTED = 40
CONSTANT_HISTORY = (
    "bifkit takes the states to have had their initial values at all earlier times. simulate "
    "accepts another history."
)


def only_odes(what: str, remedy: str = "") -> str:
    kinds = "differential equations and maps"
    return f"{what}, and bifkit reads only {kinds}. {remedy}".strip()


def is_zero(formula: str) -> bool:
    return bool(re.fullmatch(r"-?[0.]+", formula))


def notes_on_events(events: Sequence[str], targets: Collection[str]) -> list[str]:
    """`targets` are the parameters that the events would have set."""
    if not events:
        return []
    count = "1 event was" if len(events) == 1 else f"{len(events)} events were"
    note = f"{count} left out: {_listed(events, '; ')}."
    if targets:
        note += f" What only events change is a parameter: {_listed(list(targets), ', ')}."
    return [note]


def _listed(entries: Sequence[str], separator: str) -> str:
    rest = [f"and {len(entries) - _MOST_LISTED} more"] if entries[_MOST_LISTED:] else []
    return separator.join([*entries[:_MOST_LISTED], *rest])
