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

    Attributes
    ----------
    subject : {"point", "branch"}
        What is compared.
    label, kind : str
        Which. A point that only PyDSTool found has the label of the branch on which it lies.
    peer : {"PyDSTool", "scipy"}
        With what.
    verdict : {"agrees", "differs", "only bifkit", "only PyDSTool", "not compared"}
        The outcome.
    remark : str
        What was covered, or why nothing was.
    ours, theirs : mapping or None
        The numbers compared, by name.
    difference, tolerance : float or None
        Both are relative.

    Examples
    --------
    >>> import bifkit as bk
    >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
    >>> row = bk.crosscheck(diagram).rows[0]
    >>> row.subject, row.peer, row.difference < row.tolerance
    ('point', 'PyDSTool', True)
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
        """Gives the row as plain data.

        Returns
        -------
        dict
            The attributes by name.

        Examples
        --------
        >>> import bifkit as bk
        >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
        >>> bk.crosscheck(diagram).rows[0].as_dict()["label"]
        'LP1'
        """
        return {k: dict(v) if isinstance(v, Mapping) else v for k, v in vars(self).items()}


def verdict_on(difference: float, tolerance: float) -> str:
    return AGREES if difference <= tolerance else DIFFERS
