"""Sorting many starts by the attractor that each ends on, at one value of the parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.cloud import MOSTLY, Cloud
from bifkit.attractors.fate import as_known, cycle_after
from bifkit.attractors.irregular import CHAOS, dives_ever_deeper, irregular_kind, is_conservative
from bifkit.attractors.known import KnownAttractors
from bifkit.attractors.long_run import LongRun, long_run
from bifkit.attractors.observer import Motion, Observer, Sighting
from bifkit.attractors.starts import shaken
from bifkit.attractors.workers import Workers, in_batches
from bifkit.continuation.problem import Node
from bifkit.cycles.from_trajectory import NEARLY_CLOSED
from bifkit.cycles.problem import is_same_cycle
from bifkit.equilibria.settling import polished
from bifkit.equilibria.spectrum import spectrum_at
from bifkit.sampling import fixed_random
from bifkit.stepping.leg import Leg
from bifkit.system.system import System

# Labels of starts that reach no attractor. A neutral motion neither attracts nor repels.
LEAVES, UNDECIDED, NEUTRAL = -1, -2, -3
# The work in steps on slow starts: in all, for one, and in patient tests for chaos.
_SLOW_WORK, _WORK_A_START, _TESTING_WORK = 2e7, 1.5e6, 2.5e6
# A slow start first runs on for this work, and then ever so many times longer.
_FIRST_WAIT, _LONGER = 3000, 2
# Within this share of a sink, a trajectory has reached it.
_CLOSE = 3e-3
# Distinct attractors lie apart, so a run with this share on one is on no other.
_PARTLY = 0.4
# A leg of so many steps is long enough to be known by a cloud. Looks as long are worth a thread.
_TELLING = 190
# So many of its points are compared with the cloud.
_COMPARED = 24
# Only so many attractors are kept, and so many vain tries are made at a cycle, and at chaos.
MOST_ATTRACTORS, _MOST_FAILURES, _VAIN_LONG_RUNS = 50, 40, 5
_FIRST_BATCH, _LONGEST_BATCH = 4, 256


@dataclass(eq=False)
class Irregular:
    """Chaos or a torus."""

    kind: str
    run: LongRun
    cloud: Cloud


class Census:
    """`found` holds equilibria as plain z, cycles as nodes, and irregular attractors.

    The system has one free parameter, which is held still.
    """

    def __init__(
        self, workers: Workers, equilibria: Sequence[Array], are_isolated: bool, tolerance: float
    ) -> None:
        self._workers, self._observer, self._tolerance = workers, workers.observer, tolerance
        self._system, self._random = workers.observer.system, fixed_random()
        self._equilibria, self._are_isolated = equilibria, are_isolated
        self.found: list[Array | Node | Irregular] = []
        self._known: dict[int, KnownAttractors] = {}
        self._clouds: dict[int, Cloud] = {}
        # Irregular motions that came to an end. What passes along them is only run on.
        self._transients: list[Cloud] = []
        self.has_transient_chaos, self._long_runs_left = False, _VAIN_LONG_RUNS
        self._work_left, self._failures = _SLOW_WORK, 0
        self._tested = 0.0
        for z in equilibria:
            if spectrum_at(self._system, z).stable:
                self._keep(z)

    def labels(self, starts: Array, on_progress: Callable[[int], None]) -> Array:
        """For each plain z, the index of its attractor in `found`, or why it has none."""
        labels, steps = np.empty(len(starts), int), 0.0
        for batch in in_batches(len(starts), _FIRST_BATCH, _LONGEST_BATCH):
            looks = self._workers.map(
                self._look, list(starts[batch]), are_long=steps > 4 * _TELLING
            )
            for row, sighting in zip(batch, looks, strict=True):
                labels[row] = self._label(sighting, len(starts) - row)
                on_progress(row + 1)
            steps = sum(sighting.steps for sighting in looks) / len(looks)
        return labels

    def _look(self, observer: Observer, z: Array) -> Sighting:
        return observer.look(z, is_enough=self._is_known)

    def _is_known(self, form: System, leg: Leg) -> bool:
        latest = form.to_plain(leg.states[-1:])
        if any(known.at_a_sink(latest) for known in self._known.values()):
            return True
        return self._nearest_cloud(form, leg)[1] >= MOSTLY

    def _nearest_cloud(self, form: System, leg: Leg) -> tuple[int, float]:
        """Its label, and the share of the leg that lies on it."""
        if not self._clouds or len(leg.methods) < _TELLING:
            return UNDECIDED, 0.0
        states = form.placed(leg.scattered(_COMPARED))
        shares = {label: cloud.share_of(states) for label, cloud in self._clouds.items()}
        return max(shares.items(), key=lambda item: item[1])

    def _label(self, sighting: Sighting, waiting: int) -> int:
        """It runs on for as long as its share of the work lasts."""
        allowed, wait = min(_WORK_A_START, self._work_left / waiting**0.5), _FIRST_WAIT
        while (label := self._recognised(sighting)) is None:
            if allowed <= 0 or dives_ever_deeper(sighting):
                return UNDECIDED
            if sighting.motion is not Motion.WANDERS and wait == _FIRST_WAIT:
                # It may lie right on something that repels.
                states = shaken(sighting.plain_z[:-1], self._random)
                sighting = self._observer.look(np.append(states, sighting.parameters))
            else:
                sighting = self._observer.onward(sighting, sighting.steps_for(min(wait, allowed)))
            spent, wait = max(sighting.work, wait), _LONGER * wait
            allowed, self._work_left = allowed - spent, self._work_left - sighting.work
        return label

    def _recognised(self, sighting: Sighting) -> int | None:
        if sighting.motion.is_lost:
            return LEAVES
        for label, known in self._known.items():
            if known.holds(sighting) and known.has_period_of(sighting):
                return label
        if sighting.motion is Motion.RESTS:
            return self._at_rest(sighting)
        form, leg = sighting.form, sighting.leg
        if sighting.motion is Motion.WANDERS:
            cloud, share = self._nearest_cloud(form, leg)
            if share >= MOSTLY:
                return cloud
            states = form.placed(leg.scattered(_COMPARED))
            is_passing = any(cloud.share_of(states) > _PARTLY for cloud in self._transients)
            if is_passing or share >= _PARTLY:
                return None
            if is_conservative(sighting):
                return NEUTRAL
            if self._has_room and self._long_runs_left and (kind := self._kind_of(sighting)):
                count, passing = len(self.found), len(self._transients)
                lasting = self._if_lasting(sighting)
                self._long_runs_left -= len(self.found) == count
                self.has_transient_chaos |= kind == CHAOS and len(self._transients) > passing
                return lasting
        return self._on_a_cycle(sighting) if sighting.closest.gap < NEARLY_CLOSED else None

    def _kind_of(self, sighting: Sighting) -> str | None:
        """Where few starts are slow, each is worth a patient look."""
        before = self._observer.work
        if self._tested > 2 * _TESTING_WORK:
            return None
        kind = irregular_kind(self._observer, sighting, patient=self._tested < _TESTING_WORK)
        self._tested += self._observer.work - before
        return kind

    @property
    def _has_room(self) -> bool:
        return len(self.found) < MOST_ATTRACTORS

    def _at_rest(self, sighting: Sighting) -> int | None:
        z, short, near = sighting.plain_z, self._system.angles.short, self._system.angles.near
        listed = (root for root in self._equilibria if np.abs(short(root - z)).max() < _CLOSE**2)
        root = next(listed, None)
        if root is None and (root := polished(self._system, z)) is None:
            return None
        spectrum = spectrum_at(self._system, root)
        if spectrum.unstable:
            return None
        if spectrum.neutral and not self._are_isolated:
            return NEUTRAL
        for label, other in enumerate(self.found):
            if isinstance(other, np.ndarray) and np.allclose(
                near(other, root), root, _CLOSE, _CLOSE**2
            ):
                return label
        return self._keep(root) if self._has_room else UNDECIDED

    def _on_a_cycle(self, sighting: Sighting) -> int | None:
        if sighting.motion is Motion.REPEATS and is_conservative(sighting):
            return NEUTRAL
        if not self._has_room or self._failures >= _MOST_FAILURES:
            return None
        node = cycle_after(sighting, KnownAttractors(self._system), self._tolerance)
        if node is None or node.spectrum.unstable:
            self._failures += 1
            return None
        if node.spectrum.neutral:
            return NEUTRAL
        for label, other in enumerate(self.found):
            if isinstance(other, Node) and is_same_cycle(node, other):
                return label
        return self._keep(node)

    def _if_lasting(self, sighting: Sighting) -> int | None:
        run = long_run(self._workers, sighting)
        if run.has_settled:
            self._transients.append(Cloud(run.stretches))
            return None
        for label, cloud in self._clouds.items():
            if cloud.share_of(run.stretches[-1][:_TELLING]) > _PARTLY:
                return label
        kinds = {irregular_kind(self._observer, end, patient=True) for end in run.ends} - {None}
        if len(kinds) != 1:
            return None
        return self._keep(Irregular(str(kinds.pop()), run, Cloud(run.stretches)))

    def _keep(self, found: Array | Node | Irregular) -> int:
        label = len(self.found)
        self.found.append(found)
        if isinstance(found, Irregular):
            self._clouds[label] = found.cloud
        elif isinstance(found, Node):
            self._known[label] = KnownAttractors(self._system, cycles=[as_known(found)])
        else:
            self._known[label] = KnownAttractors(self._system, [found], closeness=_CLOSE)
        return label
