"""Following every branch of equilibria that the search leads to, and saying what is odd."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from bifkit.arrays import Array, fixed_random
from bifkit.continuation.newton import NoSolution
from bifkit.continuation.problem import Node
from bifkit.continuation.walls import is_inside
from bifkit.diagram.atlas import Atlas
from bifkit.diagram.curve import Curve, curve_through, runner
from bifkit.diagram.seeding import off_curve, seeds_from
from bifkit.equilibria.corners import lies_on_surface
from bifkit.equilibria.points import ONE_VALUE
from bifkit.equilibria.problem import is_beside_singularity, node_at, walls_of
from bifkit.equilibria.search import Search
from bifkit.equilibria.start_remarks import NOT_ISOLATED
from bifkit.equilibria.switching import regular_beside
from bifkit.equilibria.watcher import EquilibriumWatcher
from bifkit.model.conservation import conserves_more_at
from bifkit.text import assignments

_MOST_ROUNDS, _MOST_STRANDED = 12, 20
# An equilibrium that rounding moves further than this, in units, is too singular to start from.
_MOST_NOISE = 1e-9
# In units: no step can be taken this near to a point at which the rates are 0/0.
_AT_SINGULARITY = 1e-4
CENTRES = (
    "a branch has eigenvalues on the imaginary axis all along, as in a conservative model. "
    "Cycles round it are then not isolated, and none are drawn."
)
_NO_DERIVATIVE = "the model has no derivative along a branch, so its stability is left open."
_ALONG_A_KINK = "a branch runs along a kink, so its eigenvalues are one-sided."


class EquilibriumBranches:
    """Each new branch goes to `keep`."""

    def __init__(
        self, atlas: Atlas, search: Search, keep: Callable[[Curve], None], may_crowd: bool
    ) -> None:
        self._atlas, self._search, self._keep = atlas, search, keep
        watcher = partial(EquilibriumWatcher, may_crowd)
        self._run = runner(watcher, atlas.options.equilibrium_stepping, atlas.on_step)
        self._ends_in_continua: list[float] = []
        self._stranded: list[Array] = []

    def seed(self) -> None:
        """Rounds of the search, at fresh parameter values, until one leads to no new branch."""
        atlas, search, random = self._atlas, self._search, fixed_random()
        atlas.warnings += search.warnings
        atlas.notes += search.notes
        for attempt in range(_MOST_ROUNDS):
            known = len(atlas.curves)
            self._stranded += self._follow_all(seeds_from(search, random, 1 + min(known / 8, 10)))
            if attempt and len(atlas.curves) == known:
                break
        else:
            text = "The search was still finding new branches when it stopped. Narrow the domain."
            atlas.warnings.append(text)

    def _follow_all(self, seeds: Array) -> list[Array]:
        """Returns the seeds that are too singular to start from."""
        system, sifted = self._atlas.system, 0
        stranded: list[Array] = []
        while len(stranded) < _MOST_STRANDED:
            for curve in self._atlas.curves[sifted:]:
                seeds = off_curve(system, seeds, curve)
            sifted = len(self._atlas.curves)
            if not len(seeds):
                break
            found, seeds = self._search.confirmed(seeds[:1]), seeds[1:]
            for z in found:
                if not self.follow_from(z) and z[-1] not in system.box[:, -1]:
                    stranded.append(z)
        return stranded

    def report_stranded(self) -> None:
        """Seeds too singular to start from are harmless only on a branch that is known."""
        atlas, system = self._atlas, self._atlas.system
        z = next((z for z in self._stranded if not self._is_harmless(z)), None)
        if z is None:
            return
        if conserves_more_at(system, system.parameters_at(z)):
            (name,) = system.ranges
            atlas.notes.append(
                f"The model also conserves a total whose weights depend on {name}. bifkit cannot "
                f"follow such equilibria in {name}, but find_equilibria gives them at one value."
            )
        if not atlas.has_warned(NOT_ISOLATED):
            atlas.warn(
                z,
                "no branch could be followed from the equilibrium "
                f"{assignments(system.state_at(z))}. "
                "The equilibria there are not isolated, or the model has no derivative.",
            )

    def _is_harmless(self, z: Array) -> bool:
        places = (
            arc.position(z) for curve in self._atlas.of_kind("equilibrium") for arc in curve.arcs
        )
        is_known = any(-0.1 < s < 1.1 and offset < 0.05 for s, offset in places)
        return is_known or self._is_at_singularity(z)

    def follow_from(self, z: Array) -> Node | None:
        """Returns the equilibrium as a node, unless it is too singular to start from."""
        try:
            node = node_at(self._atlas.system, z)
        except NoSolution:
            return None
        if node.noise > _MOST_NOISE:
            return None
        self.follow(node)
        return node

    def follow(self, node: Node) -> None:
        atlas = self._atlas
        if self._is_new(node):
            curve = curve_through("equilibrium", regular_beside(node), self._run)
            if curve.is_vertical and self._is_idle(node.z):
                return
            self._keep(self._with_singular_ends(curve))
            if curve.arcs and (oddity := self._oddity_of(curve)):
                atlas.warn(node.z, oddity)

    def _is_new(self, node: Node) -> bool:
        atlas, value = self._atlas, node.z[-1]
        if any(abs(value - end) < ONE_VALUE for end in self._ends_in_continua):
            return False
        if self._is_at_singularity(node.z):
            # The last of a branch that ends there.
            ends = (curve.nodes[j].z for curve in atlas.of_kind("equilibrium") for j in (0, -1))
            if any(self._is_at_singularity(z) and abs(z[-1] - value) < 0.01 for z in ends):
                return False
        inside = is_inside(walls_of(atlas.system), node.z, node.noise)
        return (
            inside and not atlas.holds("equilibrium", node) and atlas.has_room("equilibrium", node)
        )

    def _is_idle(self, z: Array) -> bool:
        """Notes a continuum. At an end of the range, where a process stops, it is not drawn."""
        system = self._atlas.system
        ends = [end for end in system.box[:, -1].tolist() if abs(z[-1] - end) < ONE_VALUE]
        self._ends_in_continua += ends
        where = assignments(system.parameters_at(np.array(ends or [round(z[-1], 13)])))
        what = ", which is not drawn" if ends else ""
        self._atlas.notes.append(
            f"At {where} the equilibria are not isolated: they fill a curve{what}."
        )
        return bool(ends)

    def _is_at_singularity(self, z: Array) -> bool:
        return is_beside_singularity(self._atlas.system, z, _AT_SINGULARITY)

    def _with_singular_ends(self, curve: Curve) -> Curve:
        """A branch that runs into a point of 0/0 on a face has reached the edge of the domain."""
        if not curve.arcs:
            return curve
        first, last = (
            "domain" if reason == "failed" and self._is_at_singularity(node.z) else reason
            for reason, node in zip(curve.reasons, (curve.nodes[0], curve.nodes[-1]), strict=True)
        )
        return replace(curve, reasons=(first, last))

    def _oddity_of(self, curve: Curve) -> str | None:
        if len(curve.arcs) > 3 and all(map(_is_centre, curve.nodes)):
            return CENTRES
        if all(np.isinf(node.spectrum.noise).any() for node in curve.nodes):
            return _NO_DERIVATIVE
        on_kink = all(lies_on_surface(self._atlas.system, node.z) for node in curve.nodes)
        return _ALONG_A_KINK if on_kink else None


def _is_centre(node: Node) -> bool:
    return bool(((node.spectrum.signs == 0) & (node.spectrum.rates.imag != 0)).any())
