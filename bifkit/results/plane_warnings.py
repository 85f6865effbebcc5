"""One warning for each cause in a plane.

What troubles a curve is seldom a point. It is mostly a line or a region, which that curve, its
mirror images and its neighbours meet again and again.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bifkit.results.assembly import warnings_on
from bifkit.results.branch import Branch
from bifkit.results.point import SpecialPoint

_PLACE = re.compile(r"At \S+ = [^\s,]+, \S+ = [^\s,]+|")
# The most labels that one warning lists.
_MOST_NAMED = 6


class _Trouble(NamedTuple):
    label: str
    place: str
    # The kind of curve or point, and the warning without its place and label.
    cause: tuple[str, str]
    text: str


def warnings_by_cause(points: Sequence[SpecialPoint], branches: Sequence[Branch]) -> list[str]:
    """The first warning of each cause, with a word on where else it holds."""
    groups: dict[tuple[str, str], list[_Trouble]] = {}
    for trouble in _troubles(points, branches):
        groups.setdefault(trouble.cause, []).append(trouble)
    return [first.text + _elsewhere(first, others) for first, *others in groups.values()]


def _troubles(points: Sequence[SpecialPoint], branches: Sequence[Branch]) -> Iterator[_Trouble]:
    for point in points:
        yield from (_trouble(point, text) for text in warnings_on((point,)))
    for branch in branches:
        # Of those at one place the last is kept, which says so if the curve stopped there.
        troubles = (_trouble(branch, text) for text in branch.warnings)
        yield from {trouble.place or trouble.text: trouble for trouble in troubles}.values()


def _trouble(owner: SpecialPoint | Branch, text: str) -> _Trouble:
    place = _PLACE.findall(text)[0]
    cause = text.removeprefix(place).replace(owner.label, "")
    return _Trouble(owner.label, place, (owner.kind, cause), text)


def _elsewhere(first: _Trouble, others: list[_Trouble]) -> str:
    if not others:
        return ""
    labels = list(dict.fromkeys(other.label for other in others))
    named = ", ".join(labels[:_MOST_NAMED]) + (", ..." if len(labels) > _MOST_NAMED else "")
    more = len({other.place for other in others} - {first.place})
    where = f"at {more} more place{'s' * (more > 1)}" if more else "there"
    return f" The same holds {where} for {named}."
