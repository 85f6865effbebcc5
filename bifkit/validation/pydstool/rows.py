"""One row of a cross-check."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bifkit.frozen import FrozenDict

AGREES, DIFFERS, NOT_COMPARED = "agrees", "differs", "not compared"
ONLY_OURS, ONLY_THEIRS = "only bifkit", "only PyDSTool"


@dataclass(frozen=True)
class Comparison:
    """A special point, or the worst of the solutions compared along a branch.

    `subject` is "point" or "branch", with its `label` and `kind`. A point that only PyDSTool
    found has the label of the branch on which it lies. `peer` is PyDSTool or scipy. `ours` and
    `theirs` hold the numbers compared. `difference` is relative, like `tolerance`. `verdict` is
    agrees, differs, only bifkit, only PyDSTool or not compared.
    """

    subject: str
    label: str
    kind: str
    peer: str
    verdict: str
    remark: str = ""
    ours: Mapping[str, float] | None = None
    theirs: Mapping[str, float] | None = None
    difference: float | None = None
    tolerance: float | None = None

    def __post_init__(self) -> None:
        for side in ("ours", "theirs"):
            if (values := getattr(self, side)) is not None:
                object.__setattr__(self, side, FrozenDict(values))

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as the command line prints it with --json."""
        return {k: dict(v) if isinstance(v, Mapping) else v for k, v in vars(self).items()}


def verdict_on(difference: float, tolerance: float) -> str:
    return AGREES if difference <= tolerance else DIFFERS
