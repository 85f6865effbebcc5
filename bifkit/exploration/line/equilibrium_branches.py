"""Following every branch of equilibria that the search leads to, and saying what is odd."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.remarks import NOT_ISOLATED
from bifkit.continuation.arc import OFF_ARC
from bifkit.continuation.bounds import is_inside
from bifkit.continuation.corrector import NoSolution
from bifkit.continuation.problem import Node
from bifkit.equilibria.corners import lies_on_surface
from bifkit.equilibria.events import EquilibriumEvents
from bifkit.equilibria.multistart import newton_steps
from bifkit.equilibria.problem import bounds_of, is_beside_singularity, node_at, rounding_in_rates
from bifkit.equilibria.search import Search
from bifkit.equilibria.switching import regular_beside
from bifkit.exploration.draft import DraftDiagram
from bifkit.exploration.line.seeding import off_branch, seeds_from
from bifkit.exploration.line.touching import with_touching_points
from bifkit.exploration.options import ALONG_EQUILIBRIA
from bifkit.exploration.traced import FEW_NODES, TracedBranch, branch_through, runner
from bifkit.rounding import CLEAR_MARGIN, LONG_ROUNDING, NEGLIGIBLE
from bifkit.sampling import fixed_random
from bifkit.stability.diffusion import MOST_MODES
from bifkit.stability.roots import MOST_UNSTABLE, Patterned, Uncounted
from bifkit.system.conservation import conserves_more_at
from bifkit.text import assignments

_MOST_ROUNDS, _MOST_STRANDED = 12, 20
# In units: no step can be taken this near to a point at which the rates are 0/0.
_AT_SINGULARITY = 1e-4
CENTRES = (
    "a branch has eigenvalues on the imaginary axis all along, as in a conservative model. "
    "Cycles round it are then not isolated, and none are drawn."
)
_NO_DERIVATIVE = "the model has no derivative along a branch, so its stability is left open."
_ALONG_A_KINK = "a branch runs along a kink, so its eigenvalues are one-sided."
# The search grows by its first size for so many known branches, at most so many times.
_PER_BRANCHES, _MOST_GROWTH = 8, 10
# A seed lies on an arc within this share beyond it, and on a singular end within this of the range.
_BEYOND_ARC, _AT_END = 0.1, 0.01
_UNCOUNTED = (
    f"a branch passes that has in places more than {MOST_UNSTABLE} unstable roots, or too many to "
    "count. Hopf points are missing there. Narrow the range or the domain."
)
_HIGH_MODES = (
    f"a branch passes on which modes above {MOST_MODES} grow in places. They count for its "
    "stability, but their points are not listed. Leave out the length to treat all wavenumbers."
)


class EquilibriumBranches:
    """Each new branch goes to `keep`."""

    def __init__(
        self,
        draft: DraftDiagram,
        search: Search,
        keep: Callable[[TracedBranch], None],
        may_crowd: bool,
    ) -> None:
        self._draft, self._search, self._keep = draft, search, keep
        detector = partial(EquilibriumEvents, may_crowd)
        self._run = runner(detector, draft.options.stepping(ALONG_EQUILIBRIA), draft.on_step)
        self._ends_in_continua: list[float] = []
        self._stranded: list[Array] = []

    def seed(self) -> None:
        """Rounds of the search, at fresh parameter values, until one leads to no new branch."""
        draft, search, random = self._draft, self._search, fixed_random()
        if draft.system.is_forced:
            return
        draft.warnings += search.warnings
        draft.notes += search.notes
        for attempt in range(_MOST_ROUNDS):
            known = len(draft.branches)
            effort = 1 + min(known / _PER_BRANCHES, _MOST_GROWTH)
            self._stranded += self._follow_all(seeds_from(search, random, effort))
            if attempt and len(draft.branches) == known:
                break
        else:
            text = "The search was still finding new branches when it stopped. Narrow the domain."
            draft.warnings.append(text)

    def _follow_all(self, seeds: Array) -> list[Array]:
        """Returns the seeds that are too singular to start from."""
        system, sifted = self._draft.system, 0
        stranded: list[Array] = []
        while len(stranded) < _MOST_STRANDED:
            for branch in self._draft.branches[sifted:]:
                seeds = off_branch(system, seeds, branch)
            sifted = len(self._draft.branches)
            if not len(seeds):
                break
            found, seeds = self._search.confirmed(seeds[:1]), seeds[1:]
            for z in found:
                if not self.follow_from(z) and z[-1] not in system.box[:, -1]:
                    stranded.append(z)
        return stranded

    def report_stranded(self) -> None:
        """Seeds too singular to start from are harmless only on a branch that is known."""
        draft, system = self._draft, self._draft.system
        z = next((z for z in self._stranded if not self._is_harmless(z)), None)
        if z is None:
            return
        if conserves_more_at(system, system.parameters_at(z)):
            (name,) = system.ranges
            draft.notes.append(
                f"The model also conserves a total whose weights depend on {name}. bifkit cannot "
                f"follow such equilibria in {name}, but find_equilibria gives them at one value."
            )
        if not draft.has_warned(NOT_ISOLATED):
            draft.warn(
                z,
                "no branch could be followed from the equilibrium "
                f"{assignments(system.state_at(z))}. "
                "The equilibria there are not isolated, or the model has no derivative.",
            )

    def _is_harmless(self, z: Array) -> bool:
        near = self._draft.system.angles.near
        arcs = (arc for branch in self._draft.of_kind("equilibrium") for arc in branch.arcs)
        along = (
            s
            for s, offset in (arc.position(near(z, arc.start.z)) for arc in arcs)
            if offset < OFF_ARC
        )
        is_known = any(-_BEYOND_ARC < s < 1 + _BEYOND_ARC for s in along)
        return is_known or self._is_at_singularity(z) or self._has_stalled(z)

    def _has_stalled(self, z: Array) -> bool:
        """With the parameter free, Newton's method can stop where a huge slope hides the rest."""
        system = self._draft.system.separated
        rates, jacobian = system.linearised(z[None])
        is_near = np.abs(newton_steps(rates, jacobian[..., :-1])) < np.maximum(np.abs(z[:-1]), 1.0)
        is_clear = np.abs(rates) > CLEAR_MARGIN * rounding_in_rates(system, z)
        return bool(np.isfinite(jacobian).all() and is_clear.any() and not is_near.all())

    def follow_from(self, z: Array) -> Node | None:
        """Returns the equilibrium as a node, unless it is too singular to start from."""
        try:
            node = node_at(self._draft.system, z)
        except NoSolution:
            return None
        if node.noise > NEGLIGIBLE:
            return None
        self.follow(node)
        return node

    def follow(self, node: Node) -> None:
        draft = self._draft
        if self._is_new(node):
            branch = branch_through("equilibrium", regular_beside(node), self._run)
            if branch.is_vertical and self._is_idle(node.z):
                return
            self._keep(self._with_singular_ends(with_touching_points(branch)))
            if branch.arcs and (oddity := self._oddity_of(branch)):
                draft.warn(node.z, oddity)

    def _is_new(self, node: Node) -> bool:
        draft, value = self._draft, node.z[-1]
        if any(abs(value - end) < LONG_ROUNDING for end in self._ends_in_continua):
            return False
        if self._is_at_singularity(node.z):
            # The last of a branch that ends there.
            ends = (end.z for branch in draft.of_kind("equilibrium") for end, _ in branch.ends)
            if any(self._is_at_singularity(z) and abs(z[-1] - value) < _AT_END for z in ends):
                return False
        inside = is_inside(bounds_of(draft.system), node.z, node.noise)
        is_new = inside and not draft.holds("equilibrium", node)
        return is_new and draft.has_room("equilibrium", node)

    def _is_idle(self, z: Array) -> bool:
        """Notes a continuum. At an end of the range, where a process stops, it is not drawn."""
        system = self._draft.system
        ends = [end for end in system.box[:, -1].tolist() if abs(z[-1] - end) < LONG_ROUNDING]
        self._ends_in_continua += ends
        where = assignments(system.parameters_at(np.array(ends or [round(z[-1], 13)])))
        what = ", which is not drawn" if ends else ""
        self._draft.notes.append(
            f"At {where} the equilibria are not isolated: they fill a curve{what}."
        )
        return bool(ends)

    def _is_at_singularity(self, z: Array) -> bool:
        return is_beside_singularity(self._draft.system, z, _AT_SINGULARITY)

    def _with_singular_ends(self, branch: TracedBranch) -> TracedBranch:
        """A branch that runs into a point of 0/0 on a face has reached the edge of the domain."""
        if not branch.arcs:
            return branch
        first, last = (
            "domain" if reason == "failed" and self._is_at_singularity(node.z) else reason
            for node, reason in branch.ends
        )
        return replace(branch, reasons=(first, last))

    def _oddity_of(self, branch: TracedBranch) -> str | None:
        if len(branch.arcs) > FEW_NODES and all(map(_is_centre, branch.nodes)):
            return CENTRES
        if all(np.isinf(node.spectrum.noise).any() for node in branch.nodes):
            return _NO_DERIVATIVE
        marks = {type(node.spectrum) for node in branch.nodes}
        if Uncounted in marks:
            return _UNCOUNTED
        if Patterned in marks and self._draft.system.model.length:
            return _HIGH_MODES
        on_kink = all(lies_on_surface(self._draft.system, node.z) for node in branch.nodes)
        return _ALONG_A_KINK if on_kink else None


def _is_centre(node: Node) -> bool:
    return bool(((node.spectrum.signs == 0) & (node.spectrum.rates.imag != 0)).any())
