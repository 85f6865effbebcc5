"""The certificate of an equilibrium, of a bifurcation of one, or of a cycle."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from flint import ctx

from bifkit.formulas.exact.balls import Ball, NotProved
from bifkit.frozen import FrozenDict
from bifkit.model.timing import DISCRETE
from bifkit.results.cycle import Cycle
from bifkit.results.equilibrium import Equilibrium
from bifkit.results.point import SpecialPoint
from bifkit.rounding import ERROR_ROOM
from bifkit.text import printable, table
from bifkit.validation.proofs.enclosure import Enclosure, enclosure_of
from bifkit.validation.proofs.exact import exact_system
from bifkit.validation.proofs.points import (
    Proof,
    prove_branch_point,
    prove_equilibrium,
    prove_flip,
    prove_fold,
    prove_hopf,
    prove_neimark_sacker,
)

DIGITS = 20
MAX_DIGITS = 1_000_000
_NOUNS = {
    "equilibrium": "equilibrium",
    "cycle": "cycle",
    "LP": "fold",
    "BP": "branch point",
    "H": "Hopf point",
    "PD": "period doubling",
    "NS": "Neimark-Sacker point",
}
_PROOFS = {
    "equilibrium": prove_equilibrium,
    "LP": prove_fold,
    "BP": prove_branch_point,
    "PD": prove_flip,
}
# The precision that picks the side of each kink, and what each attempt has beyond the digits asked.
_SYSTEM_BITS, _SPARE_BITS = 256, (128, 512, 2048)


@dataclass(frozen=True, repr=False)
class Certificate:
    """What is proved of a point or a cycle. Whatever is not proved is empty or None.

    `certificate["x"]` is the enclosure of the free parameter, a state or one of the quantities.

    Attributes
    ----------
    kind : str
        "equilibrium", "cycle", or the kind of the special point.
    proved : bool
        Whether the whole theorem holds. If not, see `reason`.
    reason : str
        Why the proof failed.
    parameters, state : mapping of Enclosure
        The defining system has a solution in these. Of a cycle, `state` is the point at time 0.
    unique_in : mapping of Enclosure
        A wider box that holds no other solution.
    quantities : mapping of Enclosure
        `crossing`, with `quadratic` at LP and a transcritical BP, `cubic` at PD and a pitchfork,
        `omega` and `l1` at H, and `angle` and `l1` at NS. Of a cycle, the `period` and the
        `distance` from the computed orbit.
    unstable : int or None
        How many eigenvalues have a positive real part, or multipliers lie outside the unit circle.
    conserved : tuple of str
        All of it holds on the set that these equations define.

    Examples
    --------
    >>> import bifkit as bk
    >>> model = bk.Model({"x": "2 - x^2"}, domain={"x": (0, 2)})
    >>> certificate = bk.certify(bk.find_equilibria(model)[0])
    >>> certificate.stable, "1.41421356237309504880169" in certificate["x"]
    (True, True)
    """

    kind: str
    proved: bool
    reason: str = ""
    parameters: Mapping[str, Enclosure] = field(default_factory=FrozenDict)
    state: Mapping[str, Enclosure] = field(default_factory=FrozenDict)
    unique_in: Mapping[str, Enclosure] = field(default_factory=FrozenDict)
    quantities: Mapping[str, Enclosure] = field(default_factory=FrozenDict)
    unstable: int | None = None
    conserved: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.proved

    @property
    def exists(self) -> bool:
        """Whether existence and uniqueness are proved, whatever else is."""
        return bool(self.state)

    @property
    def stable(self) -> bool | None:
        """Whether an equilibrium or a cycle is asymptotically stable."""
        return self.unstable == 0 if self.proved and self.kind in ("equilibrium", "cycle") else None

    @property
    def type(self) -> str | None:
        """Of a branch point, "transcritical" or "pitchfork"."""
        if self.kind != "BP" or not self.proved:
            return None
        return "pitchfork" if "cubic" in self.quantities else "transcritical"

    @property
    def criticality(self) -> str | None:
        """Of H, NS, PD or a pitchfork, "supercritical" or "subcritical"."""
        if "cubic" in self.quantities:
            is_positive = self.quantities["cubic"].low > 0
            return "supercritical" if is_positive == (self.kind == "PD") else "subcritical"
        if "l1" not in self.quantities:
            return None
        return "supercritical" if self.quantities["l1"].high < 0 else "subcritical"

    def __getitem__(self, name: str) -> Enclosure:
        """The enclosure of the free parameter, a state or one of the quantities."""
        return FrozenDict({**self.quantities, **self.state, **self.parameters})[name]

    # Indexing is by name, so Python must not try 0, 1, 2, ...
    __iter__ = None

    def as_dict(self) -> dict[str, Any]:
        """Gives the certificate as plain data.

        Returns
        -------
        dict
            The attributes by name, with each enclosure as two strings.

        Examples
        --------
        >>> import bifkit as bk
        >>> model = bk.Model({"x": "2 - x^2"}, domain={"x": (0, 2)})
        >>> certificate = bk.certify(bk.find_equilibria(model)[0])
        >>> certificate.as_dict()["proved"]
        True
        """
        facts = ("kind", "proved", "reason", "exists", "stable", "unstable", "criticality", "type")
        plain = {name: getattr(self, name) for name in facts}
        for group in ("parameters", "state", "quantities", "unique_in"):
            plain[group] = {name: ends.as_list() for name, ends in getattr(self, group).items()}
        return plain | {"conserved": list(self.conserved)}

    def __repr__(self) -> str:
        if not self.exists:
            return f"Not proved. {self.reason}"
        quality = {True: "stable", False: "unstable", None: self.criticality}[self.stable]
        what = " ".join(filter(None, [quality, self.type, _NOUNS[self.kind]]))
        heading = f"Proved: {what}."
        if not self.proved:
            heading = f"Not proved. {self.reason} Only existence and uniqueness are proved."
        rows = [
            [name, repr(ends), repr(self.unique_in[name]) if name in self.unique_in else ""]
            for name, ends in (*self.parameters.items(), *self.state.items())
        ]
        rows += [[name, repr(ends), ""] for name, ends in self.quantities.items()]
        header = ["", "lies in", "unique in" * bool(self.unique_in)]
        laws = [f"This holds where {law}." for law in self.conserved]
        return printable("\n".join([heading, table(header, rows), *laws]))


@np.errstate(all="ignore")
def certified(
    point: Equilibrium | SpecialPoint, digits: int = DIGITS
) -> tuple[Certificate, Proof | None]:
    """The certificate, and the balls behind it if the point is proved to exist."""
    kind = point.kind
    is_on_cycle = isinstance(point, SpecialPoint) and isinstance(point.solution, Cycle)
    if kind not in _NOUNS or is_on_cycle:
        what = f"{kind} points{' of cycles' * is_on_cycle}"
        is_map = point.model.time == DISCRETE
        provable = "The LP, BP, PD and NS of fixed points" if is_map else "LP, BP and H"
        return Certificate(kind, False, f"{provable} can be proved, but not {what}."), None
    free = {} if kind == "equilibrium" else dict(list(point.parameters.items())[:1])
    if isinstance(point, SpecialPoint):
        # A value is its own scale, which rounding beside zero must not set.
        free = {k: value * (abs(value) > ERROR_ROOM * point.error) for k, value in free.items()}
    try:
        with ctx.workprec(_SYSTEM_BITS):
            system = exact_system(point.model, point.state, free)
    except NotProved as failure:
        return Certificate(kind, False, str(failure)), None
    for spare in _SPARE_BITS:
        with ctx.workprec(math.ceil(max(digits, DIGITS) * math.log2(10)) + spare):
            proof = Proof(system)
            reason = _attempt(proof, point)
            if proof.root is None:
                certificate = Certificate(kind, False, reason)
                continue
            try:
                certificate = _certificate(kind, proof, reason, digits)
            except NotProved as failure:
                return Certificate(kind, False, str(failure)), None
            if not reason and _is_sharp(proof, digits):
                break
    return certificate, proof if proof.root else None


def _attempt(proof: Proof, point: Any) -> str:
    """The reason why the proof stopped, or nothing."""
    try:
        if point.kind == "H":
            prove_hopf(proof, point.omega)
        elif point.kind == "NS":
            prove_neimark_sacker(proof, point.angle)
        else:
            _PROOFS[point.kind](proof)
    except NotProved as failure:
        return str(failure)
    return ""


def _is_sharp(proof: Proof, digits: int) -> bool:
    """A ball round zero never is, so a tiny number gets all the precision that there is."""
    balls = [*proof.point, *proof.state.values(), *proof.quantities.values()]
    bits = (digits + 2) * math.log2(10)
    return all(ball.is_zero() or ball.rel_accuracy_bits() > bits for ball in balls)


def _certificate(kind: str, proof: Proof, reason: str, digits: int) -> Certificate:
    def enclosed(balls: Mapping[str, Ball]) -> FrozenDict[Enclosure]:
        return FrozenDict(
            (name, enclosure_of(ball, 2 if ball.contains(0) else digits + 1))
            for name, ball in balls.items()
        )

    assert proof.root is not None
    system, n = proof.system, len(proof.system.states)
    return Certificate(
        kind=kind,
        proved=not reason,
        reason=reason,
        parameters=enclosed(dict(zip(system.names[n:], proof.point[n:], strict=True))),
        state=enclosed(proof.state),
        unique_in=FrozenDict(zip(system.names, map(_shrunk, proof.root.wide), strict=False)),
        quantities=enclosed(proof.quantities),
        unstable=proof.unstable,
        conserved=system.laws,
    )


def _shrunk(ball: Ball) -> Enclosure:
    """Rounded inward, so that uniqueness holds all over what is shown."""
    return enclosure_of(ball, 3 + math.ceil(max(ball.rel_accuracy_bits(), 0) / 3.3), inward=True)
