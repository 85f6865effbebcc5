"""The certificate of a whole diagram, as users get it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

import numpy as np

from bifkit.exploration.nodes import system_of
from bifkit.formulas.exact.balls import NotProved
from bifkit.frozen import FrozenDict
from bifkit.model.timing import DISCRETE
from bifkit.model.values import Interval
from bifkit.results.diagram import Diagram
from bifkit.results.internals import traced_of
from bifkit.system.poles import behind_a_pole
from bifkit.text import assignments, number, printable, table
from bifkit.validation.certificate import DIGITS, Certificate, certified
from bifkit.validation.claims.kinds import QUALITIES
from bifkit.validation.proofs.diagrams.region import Region
from bifkit.validation.proofs.diagrams.stretches import Gap, Stretches, points_of_equilibria
from bifkit.validation.proofs.diagrams.theorem import gaps_in, region_of
from bifkit.validation.proofs.effort import OUT_OF_EFFORT, Effort
from bifkit.validation.proofs.intervals.arithmetic import Intervals

_MOST_SHOWN, _SHOWN_DIGITS = 8, 7


@dataclass(frozen=True)
class Leftover:
    """A box of which nothing is proved, or in which the diagram is proved to be wrong.

    Attributes
    ----------
    box : mapping
        (low, high) for the parameter and each state.
    reason : str
        Why it is left.
    is_fault : bool
        Whether the diagram is proved to be wrong there.
    equilibrium : mapping or None
        One that the diagram lacks.

    Examples
    --------
    >>> import bifkit as bk
    >>> kinked = bk.Model({"x": "r - abs(x)"}, {"r": 1}, {"x": (-2, 2)})
    >>> left = bk.certify(bk.bifurcation_diagram(kinked, {"r": (-1, 1)})).leftover
    >>> any(low <= 0 <= high for low, high in (part.box["x"] for part in left))
    True
    """

    box: Mapping[str, Interval]
    reason: str
    is_fault: bool = False
    equilibrium: Mapping[str, float] | None = None

    def as_dict(self) -> dict[str, Any]:
        """Gives the box as plain data.

        Returns
        -------
        dict
            The attributes by name.

        Examples
        --------
        >>> import bifkit as bk
        >>> kinked = bk.Model({"x": "r - abs(x)"}, {"r": 1}, {"x": (-2, 2)})
        >>> left = bk.certify(bk.bifurcation_diagram(kinked, {"r": (-1, 1)})).leftover
        >>> left[0].as_dict()["is_fault"]
        False
        """
        lacking = self.equilibrium and dict(self.equilibrium)
        return vars(self) | {"box": _plain(self.box), "equilibrium": lacking}


@dataclass(frozen=True, repr=False)
class DiagramCertificate:
    """What is proved about the equilibria of a diagram. Its cycles are no part of that.

    Within `region`, and outside the boxes of `leftover`: each equilibrium lies on a listed branch,
    has the stability shown, and is hyperbolic but at the listed points. `certificate["H1"]` is the
    certificate of a point.

    Attributes
    ----------
    proved : bool
        Whether no box is left over.
    reason : str
        If one is, why.
    region : mapping
        (low, high) for the parameter and each state. It is empty if no proof could be begun.
    leftover : tuple of Leftover
        The boxes of which nothing is proved.
    points : mapping of Certificate
        By label. The theorem does not need `l1` or `quadratic` to be nonzero.
    conserved : tuple of str
        All of it holds on the set that these equations define.
    warnings : tuple of str
        Where the diagram is proved to be wrong.

    Examples
    --------
    >>> import bifkit as bk
    >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
    >>> certificate = bk.certify(diagram)
    >>> certificate.proved, certificate.leftover, 0 in certificate["LP1"]["r"]
    (True, (), True)
    """

    proved: bool
    reason: str = ""
    region: Mapping[str, Interval] = field(default_factory=FrozenDict)
    leftover: tuple[Leftover, ...] = ()
    points: Mapping[str, Certificate] = field(default_factory=FrozenDict)
    conserved: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _is_map: bool = False

    def __bool__(self) -> bool:
        return self.proved

    def __getitem__(self, label: str) -> Certificate:
        """The certificate of a point."""
        return self.points[label]

    # Indexing is by label, so Python must not try 0, 1, 2, ...
    __iter__ = None

    @property
    def kind(self) -> str:
        """Always "diagram"."""
        return "diagram"

    def as_dict(self) -> dict[str, Any]:
        """Gives the certificate as plain data.

        Returns
        -------
        dict
            The keys that the command line prints with `--json`.

        Examples
        --------
        >>> import bifkit as bk
        >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
        >>> bk.certify(diagram).as_dict()["region"]
        {'r': [-1.0, 1.0], 'x': [-2.0, 2.0]}
        """
        return {
            **{name: getattr(self, name) for name in ("kind", "proved", "reason")},
            "region": _plain(self.region),
            "leftover": [left.as_dict() for left in self.leftover],
            "points": {label: point.as_dict() for label, point in self.points.items()},
            "conserved": list(self.conserved),
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        if not self.region:
            return f"Not proved. {self.reason}"
        noun = "fixed point" if self._is_map else "equilibrium"
        theorem = (
            f"every {noun} lies on a listed branch and has the stability shown, "
            "which changes at the listed points alone."
        )
        bounds = ", ".join(f"{name} in {_ends(ends, 10)}" for name, ends in self.region.items())
        where = [f"This holds for {bounds}.", *(f"It holds where {law}." for law in self.conserved)]
        if self.proved:
            return printable("\n".join([f"Proved: {theorem}", *where]))
        rows = [
            [*(_ends(ends, _SHOWN_DIGITS) for ends in left.box.values()), left.reason]
            for left in self.leftover[:_MOST_SHOWN]
        ]
        more = len(self.leftover) - len(rows)
        boxes = [table([*self.region, "why it is left"], rows), *[f"and {more} more"] * bool(more)]
        outside = f"Outside these boxes it is proved that {theorem}"
        return printable("\n".join([f"Not proved. {self.reason}", *boxes, outside, *where]))


def _plain(box: Mapping[str, Interval]) -> dict[str, list[float]]:
    return {name: list(ends) for name, ends in box.items()}


def _ends(ends: Interval, digits: int) -> str:
    """Rounded outward."""
    down, up = (Context(digits, rounding) for rounding in (ROUND_FLOOR, ROUND_CEILING))
    low, high = down.create_decimal(repr(ends[0])), up.create_decimal(repr(ends[1]))
    return f"[{number(float(low), digits)}, {number(float(high), digits)}]"


def stretches_of(
    diagram: Diagram, effort: Effort, digits: int = DIGITS
) -> tuple[Stretches, dict[str, Certificate]]:
    """The first part of the proof, which covers what is listed. It may raise `NotProved`."""
    region, certificates, proofs = region_of(diagram), {}, {}
    for point in points_of_equilibria(diagram):
        certificates[point.label], proof = certified(point, digits)
        # Only a branch point needs all of its theorem.
        if proof and (point.kind != "BP" or certificates[point.label].proved):
            proofs[point.label] = proof
    stretches = Stretches(diagram, region, proofs, effort)
    stretches.prove()
    return stretches, certificates


@np.errstate(all="ignore")
def certified_diagram(diagram: Diagram, effort: Effort, digits: int = DIGITS) -> DiagramCertificate:
    try:
        stretches, certificates = stretches_of(diagram, effort, digits)
        stretches.gaps += _misnamed(stretches, certificates)
        gaps = gaps_in(stretches)
    except NotProved as failure:
        return DiagramCertificate(False, str(failure))
    region = stretches.region
    boxes = (_unless_behind_a_pole(diagram, _leftover(region, gap)) for gap in gaps)
    leftover = tuple(sorted(boxes, key=lambda left: not left.is_fault))
    warnings = tuple(_warning(left) for left in leftover if left.is_fault)
    return DiagramCertificate(
        proved=not leftover,
        reason=_reason(leftover, certificates),
        region=region.named(region.box),
        leftover=leftover,
        points=FrozenDict(certificates),
        conserved=region.system.laws,
        warnings=warnings[:_MOST_SHOWN],
        _is_map=diagram.model.time == DISCRETE,
    )


def _misnamed(stretches: Stretches, certificates: Mapping[str, Certificate]) -> Iterator[Gap]:
    for label, proof in stretches.proofs.items():
        for quality, words in QUALITIES.get(certificates[label].kind, {}).items():
            listed = stretches.diagram[label].details.get(quality)
            true = getattr(certificates[label], quality, None)
            if true and listed in words and listed != true:
                place = Intervals.from_balls(proof.point)
                yield Gap(place, f"{label} is {true}, not {listed}", fault=True)


def _leftover(region: Region, gap: Gap) -> Leftover:
    example = None
    if gap.equilibrium is not None:
        box = region.named(gap.equilibrium)
        example = FrozenDict((k, (a + b) / 2 * (a * b > 0)) for k, (a, b) in box.items())
    return Leftover(region.named(gap.box), gap.reason, gap.fault, example)


def _unless_behind_a_pole(diagram: Diagram, left: Leftover) -> Leftover:
    """With an open domain such roots are left out on purpose, as the diagram's notes say."""
    if left.equilibrium and diagram.branches:
        system = system_of(traced_of(diagram.branches[0]).nodes[0])
        if behind_a_pole(system, system.scaled(left.equilibrium)[None])[0]:
            reason = "an equilibrium lies behind a pole, and is not listed"
            return replace(left, reason=reason, is_fault=False)
    return left


def _warning(left: Leftover) -> str:
    name, ends = next(iter(left.box.items()))
    example = f", such as {assignments(left.equilibrium)}" if left.equilibrium else ""
    return (
        f"The proof shows that the diagram is wrong: for {name} in {_ends(ends, _SHOWN_DIGITS)}, "
        f"{left.reason}{example}."
    )


def _reason(leftover: tuple[Leftover, ...], certificates: Mapping[str, Certificate]) -> str:
    if not leftover:
        return ""
    if leftover[0].is_fault:
        return f"The diagram is WRONG: {leftover[0].reason}."
    for label, point in certificates.items():
        if any(left.reason == f"{label} is not proved" for left in leftover):
            return f"{label}: {point.reason}"
    for left in (left for left in leftover if left.reason != OUT_OF_EFFORT):
        return f"In a part of the region, {left.reason}."
    return "The effort ran out. More of it may finish the proof."
