"""Exploring a whole diagram: seed, follow, switch at every point found, and look again."""

from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from functools import partial

import numpy as np

from bifkit.arrays import Array, fixed_random
from bifkit.attractors.fate import Fate
from bifkit.attractors.starts import usual_starts
from bifkit.attractors.trawl import Trawl
from bifkit.continuation.arc import Arc
from bifkit.continuation.newton import NoSolution, stepped
from bifkit.continuation.problem import Node
from bifkit.continuation.walls import is_inside
from bifkit.cycles.covers import run_once
from bifkit.cycles.effort import effort
from bifkit.cycles.endings import domain_margins
from bifkit.cycles.hopf_cycles import first_arcs
from bifkit.cycles.points import CycleFinding
from bifkit.cycles.problem import problem_of
from bifkit.cycles.switching import doubled_arc, nodes_across
from bifkit.diagram.atlas import Atlas, Point, position_of
from bifkit.diagram.curve import Curve, curve_from, curve_through
from bifkit.diagram.holdings import equilibria_at, known_at, values_to_try
from bifkit.diagram.outskirts import cycles_from_outside
from bifkit.diagram.seeding import off_curve, seeds_from
from bifkit.diagram.start_check import StartCheck
from bifkit.diagram.thrift import Thrift, borders_on_stable
from bifkit.equilibria.corners import lies_on_surface
from bifkit.equilibria.findings import Finding
from bifkit.equilibria.problem import node_at, walls_of
from bifkit.equilibria.search import Search
from bifkit.equilibria.switching import nodes_around, regular_beside
from bifkit.text import assignments

MOST_CURVES = {"equilibrium": 500, "cycle": 40}
_MOST_ROUNDS = 12
# An equilibrium that rounding moves further than this, in units, is too singular to start from.
_MOST_NOISE = 1e-9
_CENTRES = (
    "a branch has eigenvalues on the imaginary axis all along, as in a conservative model. "
    "Cycles round it are then not isolated, and none are drawn."
)
_NO_DERIVATIVE = "the model has no derivative along a branch, so its stability is left open."


class Exploration:
    def __init__(self, atlas: Atlas, *, checks_start: bool = True) -> None:
        self.atlas, self._checks_start = atlas, checks_start
        self.search, self._thrift = Search(atlas.system), Thrift(atlas)
        # Each point to switch at, with the number of period doublings that led to it.
        self.waiting: deque[tuple[Point, int]] = deque()

    def run(self) -> None:
        self._seed_equilibria()
        self._switch_at_points()
        if self._checks_start:
            StartCheck(self.atlas, self.search.faces, self._take).run()
        if self.atlas.options.cycles and self.atlas.system.n > 1:
            self._trawl()
            for node in cycles_from_outside(self.atlas):
                self._follow_cycle(node, 0)
                self._switch_at_points()
        self._switch_at_points(stable_only=False)
        self.atlas.notes += self._thrift.notes()

    def _trawl(self) -> None:
        atlas, random = self.atlas, fixed_random()
        starts = [
            start
            for value in values_to_try(atlas)
            for start in usual_starts(atlas.system, value, equilibria_at(atlas, value), random)
        ]
        known = partial(known_at, atlas)
        for fate in Trawl(atlas.system, self.search.faces, atlas.options.tolerance, known).finds(
            starts
        ):
            self._take(fate)

    def _take(self, fate: Fate) -> bool:
        """Follows what a trajectory has reached. Returns whether the atlas then holds it."""
        system, node = self.atlas.system, fate.cycle
        if node is not None:
            # The closed orbits round a centre are no limit cycles.
            if node.spectrum.neutral or domain_margins(node).min() < 0:
                return bool(node.spectrum.neutral) and self._has_centres
            self._follow_cycle(node, 0)
        elif fate.equilibrium is not None and is_inside(walls_of(system), fate.equilibrium, 1e-9):
            with suppress(NoSolution):
                node = node_at(system, fate.equilibrium)
                if node.noise > _MOST_NOISE:
                    return False
                self._follow_equilibrium(node)
        self._switch_at_points()
        return node is not None and self.atlas.holds("cycle" if fate.cycle else "equilibrium", node)

    @property
    def _has_centres(self) -> bool:
        return any(warning.endswith(_CENTRES) for warning in self.atlas.warnings)

    def _seed_equilibria(self) -> None:
        """Rounds of the search, at fresh parameter values, until one leads to no new branch."""
        atlas, random = self.atlas, fixed_random()
        atlas.warnings += self.search.warnings
        atlas.notes += self.search.notes
        stranded: list[Array] = []
        for attempt in range(_MOST_ROUNDS):
            known = len(atlas.curves)
            stranded += self._follow_all(seeds_from(self.search, random, 1 + min(known / 8, 10)))
            if attempt and len(atlas.curves) == known:
                break
        else:
            text = "The search was still finding new branches when it stopped. Narrow the domain."
            atlas.warnings.append(text)
        self._report_stranded(stranded)

    def _follow_all(self, seeds: Array) -> list[Array]:
        """Returns the seeds that are too singular to start from."""
        system, sifted = self.atlas.system, 0
        stranded: list[Array] = []
        while len(stranded) < 20:
            for curve in self.atlas.curves[sifted:]:
                seeds = off_curve(system, seeds, curve)
            sifted = len(self.atlas.curves)
            if not len(seeds):
                break
            found, seeds = self.search.confirmed(seeds[:1]), seeds[1:]
            for z in found:
                try:
                    node = node_at(system, z)
                except NoSolution:
                    node = None
                if node is None or node.noise > _MOST_NOISE:
                    stranded += [z] * (z[-1] not in system.box[:, -1])
                else:
                    self._follow_equilibrium(node)
        return stranded

    def _report_stranded(self, seeds: list[Array]) -> None:
        """Seeds too singular to start from are harmless only on a branch that is known."""
        arcs = [arc for curve in self.atlas.curves for arc in curve.arcs]
        for z in seeds:
            places = (arc.position(z) for arc in arcs)
            if not any(-0.1 < s < 1.1 and offset < 0.05 for s, offset in places):
                state = assignments(self.atlas.system.state_at(z))
                self.atlas.warn(
                    z,
                    f"no branch could be followed from the equilibrium {state}. "
                    "The equilibria there are not isolated, or the model has no derivative.",
                )
                return

    def _follow_equilibrium(self, node: Node) -> None:
        if self._is_new("equilibrium", node):
            curve = curve_through("equilibrium", regular_beside(node), self.atlas.run_equilibria)
            self._keep(curve, 0)
            if len(curve.arcs) > 3 and all(map(_is_centre, curve.nodes)):
                self.atlas.warn(node.z, _CENTRES)
            if curve.arcs and all(np.isinf(n.spectrum.noise).any() for n in curve.nodes):
                self.atlas.warn(node.z, _NO_DERIVATIVE)
            if curve.arcs and all(lies_on_surface(self.atlas.system, n.z) for n in curve.nodes):
                self.atlas.warn(
                    node.z, "a branch runs along a kink, so its eigenvalues are one-sided."
                )

    def _follow_cycle(self, node: Node, doublings: int) -> None:
        node = run_once(node)
        if self._is_new("cycle", node):
            start = problem_of(node).adapt(node)
            self._keep(curve_through("cycle", start, self._thrift.runner(doublings)), doublings)

    def _follow_family_from(self, point: Point, first: Arc, doublings: int) -> None:
        if not self.atlas.holds("cycle", first.end) and self._has_room("cycle", first.end):
            self._keep(curve_from("cycle", point, first, self._thrift.runner(doublings)), doublings)

    def _is_new(self, kind: str, node: Node) -> bool:
        inside = is_inside(node.problem.walls, node.z, node.noise)
        return inside and not self.atlas.holds(kind, node) and self._has_room(kind, node)

    def _has_room(self, kind: str, node: Node) -> bool:
        curves = list(self.atlas.of_kind(kind))
        if len(curves) >= MOST_CURVES[kind]:
            text = f"bifkit reached its limit of {len(curves)} {kind} branches. Narrow the range."
        elif kind == "cycle" and sum(map(_effort, curves)) > 3 * self.atlas.options.max_steps:
            text = "further families of cycles were left out. Narrow the range, or raise max_steps."
        else:
            return True
        if not any(warning.endswith(text) for warning in self.atlas.warnings):
            self.atlas.warn(node.z, text)
        return False

    def _keep(self, curve: Curve, doublings: int) -> None:
        self.waiting += [(point, doublings) for point in self.atlas.add(curve)]

    def _switch_at_points(self, *, stable_only: bool = True) -> None:
        """Equilibria before cycles, stable before unstable, and short periods before long ones."""

        def rank(entry: tuple[Point, int]) -> tuple[bool, bool, int]:
            point, doublings = entry
            return (
                point.kind == "PD" and not borders_on_stable(point),
                point.kind != "BP",
                doublings,
            )

        while self.waiting:
            entry = min(self.waiting, key=rank)
            if stable_only and rank(entry)[0]:
                return
            self.waiting.remove(entry)
            point, doublings = entry
            try:
                if isinstance(point, Finding):
                    self._switch_at_equilibrium(point)
                else:
                    self._switch_at_cycle(point, doublings)
            except (NoSolution, np.linalg.LinAlgError):
                text = f"the branch born at the {point.kind} point could not be started."
                self.atlas.warn(position_of(point), text)

    def _switch_at_equilibrium(self, point: Finding) -> None:
        atlas = self.atlas
        if not any(
            point in found for c in atlas.of_kind("equilibrium") for found in c.findings.values()
        ):
            # A family of cycles led here, to a branch that the search had not met.
            self._follow_equilibrium(node_at(atlas.system, point.z))
        if point.kind == "BP":
            for node in _at_least(0 if point.doubt else 4, nodes_around(point)):
                self._follow_equilibrium(node)
        if point.kind == "H" and atlas.options.cycles and (point.doubt or not atlas.ends_at(point)):
            if self._thrift.passes_over(point):
                return
            gaps = [abs(position_of(h)[-1] - point.z[-1]) for h in atlas.points if h.kind == "H"]
            room = min((gap for gap in gaps if gap > 1e-11), default=1.0)
            arcs = (arc for arc in first_arcs(point, atlas.options.tolerance, room) if arc)
            for arc in _at_least(1, arcs):
                self._follow_family_from(point, arc, 0)

    def _switch_at_cycle(self, point: CycleFinding, doublings: int) -> None:
        if point.kind == "BPC" and not self._thrift.passes_over(point):
            for node in _at_least(0 if point.doubt else 1, nodes_across(point)):
                self._follow_cycle(node, doublings)
        if point.kind == "PD" and self.atlas.ends_at(point):
            # From beside the point, so that it is met like any other.
            self._follow_cycle(stepped(point.node, 1e-3), max(doublings - 1, 0))
        elif point.kind == "PD" and self._thrift.switches_at(point, doublings):
            self._follow_family_from(point, doubled_arc(point), doublings + 1)


def _at_least(count: int, starts: Iterable) -> Iterable:
    """Passes the starts on, and then fails if there were too few."""
    for start in starts:
        count -= 1
        yield start
    if count > 0:
        raise NoSolution


def _effort(family: Curve) -> float:
    return sum(effort(node, j in family.findings) for j, node in enumerate(family.nodes))


def _is_centre(node: Node) -> bool:
    return bool(((node.spectrum.signs == 0) & (node.spectrum.rates.imag != 0)).any())
