"""The periodic windows of a map: its cycles that are stable over a visible part of the range."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.fate import Fate, Outcome
from bifkit.attractors.periods import ESCAPED, periods_from
from bifkit.attractors.starts import at_random
from bifkit.continuation.corrector import ROUGHLY_NEAR, NoSolution, correct_at_parameter
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation.orbit import Orbit
from bifkit.cycles.from_trajectory import LONGEST_PERIOD, cycle_from
from bifkit.cycles.map_problem import MOST_UNKNOWNS
from bifkit.cycles.problem import problem_of
from bifkit.exploration.draft import DraftDiagram
from bifkit.exploration.line.budget import STABLE_LEFT
from bifkit.exploration.stability import spans_of
from bifkit.sampling import fixed_random, uniform_samples
from bifkit.stepping.right_hand_side import affordable

# A cycle's own share of its window, of which the rest goes to its cascade.
_OWN_SHARE = 0.6
# So many values lie in the narrowest window. Each gets so many starts a state, up to a limit.
_VALUES_A_WINDOW, _STARTS_A_STATE, _MOST_STARTS = 2, 5, 12
# Fewer values are tried if a step costs more than this.
_CHEAP_STEP, _FEWEST_VALUES = 2.0, 20
# Later starts lie this share beyond what the first ones reached.
_MARGIN = 0.1
# A known cycle has the same moments to this share of its spread.
_SAME_MOMENTS = 0.01
# Orbits whose moments agree to so many decimals are one.
_DECIMALS = 5


class WindowSearch:
    """For windows that span this `share` of the range, up to the `longest` period."""

    def __init__(self, draft: DraftDiagram, share: float, longest: int = LONGEST_PERIOD) -> None:
        self._longest = min(longest, MOST_UNKNOWNS // draft.system.n)
        self._draft, self._system = draft, draft.system
        self._share, self._random = share, fixed_random()

    def run(self, take: Callable[[Fate], object]) -> None:
        """`take` adds a cycle to the draft.

        Short periods first: they have the wide windows, and lead to their own doublings.
        """
        periods, ends = self._scan()
        for period in np.unique(periods[(periods > 1) & (periods <= self._longest)]):
            orbits = self._orbits(ends[periods == period], int(period))
            while len(orbits := self._unknown(orbits)) and not self._draft.has_warned(STABLE_LEFT):
                # The middle one is least likely to lie at an edge of its window.
                points = orbits[len(orbits) // 2]
                orbits = np.delete(orbits, len(orbits) // 2, axis=0)
                lap = Orbit.through(self._system.angles.together(points[:, :-1]))
                node = cycle_from(self._system, lap, points[0, -1:], self._draft.options.tolerance)
                if node is not None and node.spectrum.stable:
                    take(Fate(Outcome.CYCLE, cycle=node))
                self._draft.on_step()

    def is_wide(self, node: Node) -> bool:
        """Whether the cycle is still stable half a window off, on one side."""
        problem, width = node.problem, self._system.range_width_at(node.z[-1])
        for way in (-1, 1):
            with suppress(NoSolution):
                beside = node
                for _ in range(2):
                    shift = way * _OWN_SHARE * self._share * width / 4
                    guess = beside.z + shift / beside.tangent[-1] * beside.tangent
                    beside = correct_at_parameter(problem, guess, ROUGHLY_NEAR)
                if beside.spectrum.stable:
                    return True
        return False

    def _scan(self) -> tuple[Array, Array]:
        """From all over the domain, and then from round what those starts have reached."""
        system, random = self._system, self._random
        count = affordable(int(_VALUES_A_WINDOW / self._share), system, _CHEAP_STEP)
        low, high = system.box[:, -1]
        count = max(count, _FEWEST_VALUES)
        grid = low + (high - low) * (np.arange(count) + random.random()) / count
        values = np.repeat(grid, min(_STARTS_A_STATE * system.n, _MOST_STARTS))
        starts = np.column_stack([at_random(system, len(values), random), values])
        periods, ends = periods_from(system, starts)
        reached = ends[(periods != ESCAPED) & system.domain.holds(system.model_states(ends)), :-1]
        if not len(reached):
            return periods, ends
        margin = _MARGIN * np.ptp(reached, axis=0)
        least = np.where(reached.min(axis=0) < 0, -np.inf, 0.0)
        box = np.maximum(reached.min(axis=0) - margin, least), reached.max(axis=0) + margin
        starts[:, :-1] = system.within_totals(uniform_samples(*box, len(values), random), random)
        further, further_ends = periods_from(system, starts)
        return np.append(periods, further), np.vstack([ends, further_ends])

    def _orbits(self, ends: Array, period: int) -> Array:
        """As [orbit, step, z], by rising parameter, and each once."""
        system, points = self._system, [ends]
        for _ in range(period - 1):
            images = system.angles.short(system.images.rates(points[-1]))
            points.append(np.hstack([images, ends[:, -1:]]))
        orbits = np.stack(points, axis=1)
        marks = np.column_stack([ends[:, -1], self._moments(orbits)[0].round(_DECIMALS)])
        return orbits[np.unique(marks, axis=0, return_index=True)[1]]

    def _moments(self, orbits: Array) -> tuple[Array, Array]:
        """The means and the spreads, as a fingerprint has them; and the largest spread.

        Means alone would not do: all the cycles of a Ricker map have the same.
        """
        placed = self._system.placed(orbits[..., :-1])
        spreads = placed.std(axis=1)
        return np.arcsinh(np.hstack([placed.mean(axis=1), spreads])), spreads.max(axis=1)

    def _unknown(self, orbits: Array) -> Array:
        (moments, spreads), values = self._moments(orbits), orbits[:, 0, -1]
        is_known = np.zeros(len(orbits), bool)
        for branch in self._draft.of_kind("cycle"):
            if problem_of(branch.nodes[0]).intervals != orbits.shape[1]:
                continue
            for span in (span for span in spans_of(branch)[0] if span.stable):
                nodes = sorted(branch.nodes[span.first : span.last + 1], key=lambda n: n.z[-1])
                *columns, levels = np.transpose([node.fingerprint for node in nodes])
                along = [
                    np.interp(values, levels, c, np.nan, np.nan)
                    for c in columns[: moments.shape[1]]
                ]
                is_known |= (
                    np.abs(np.transpose(along) - moments).max(axis=1) < _SAME_MOMENTS * spreads
                )
        return orbits[~is_known]
