"""Integrating from many starts, to find the attractors that are not yet known."""

from collections.abc import Callable, Iterable, Iterator

from bifkit.attractors.fate import Fate, Outcome, cycle_after
from bifkit.attractors.irregular import irregular_kind
from bifkit.attractors.known import KnownAttractors
from bifkit.attractors.observer import Motion, Observer, Sighting
from bifkit.attractors.starts import Start
from bifkit.continuation.bounds import is_inside
from bifkit.equilibria.problem import bounds_of
from bifkit.equilibria.settling import polished
from bifkit.system.poles import behind_a_pole

# The work in steps for all starts. One gets at most this share of what is left, or the last number.
_WORK, _SHARE, _FEWEST_STEPS = 4e6, 0.05, 600
# And on tests for chaos.
_TESTING_WORK = 2e6


class AttractorSearch:
    """`known_at(value, direction)` is asked again after each find, which the caller may keep.

    At a value that it `leaves_to_others`, a trajectory that does not settle is not examined.
    """

    def __init__(
        self,
        observer: Observer,
        tolerance: float,
        known_at: Callable[[float, float], KnownAttractors],
        leaves_to_others: Callable[[float], bool] = lambda value: False,
    ) -> None:
        self._leaves_to_others = leaves_to_others
        self._observer, self._tolerance = observer, tolerance
        self._known_at, self._known = known_at, dict[tuple[float, float], KnownAttractors]()
        self._work_left, self._testing_left = _WORK, _TESTING_WORK

    def finds(self, starts: Iterable[Start]) -> Iterator[Fate]:
        """The equilibria, the cycles and the irregular motions that these starts lead to."""
        system = self._observer.system
        bounds = bounds_of(system)
        for z, direction in starts:
            if not is_inside(bounds, z) or behind_a_pole(system, z[None])[0]:
                continue
            work = max(_SHARE * self._work_left, _FEWEST_STEPS * self._observer.step_cost)
            sighting = self._observer.look(z, direction, work)
            self._work_left -= sighting.work
            is_left = sighting.motion is Motion.WANDERS and self._leaves_to_others(float(z[-1]))
            if not is_left and (fate := self.fate_after(sighting, direction)):
                yield fate
                if fate.end is not Outcome.IRREGULAR:
                    self._known.clear()

    def fate_after(self, sighting: Sighting, direction: float = 1.0) -> Fate | None:
        """None unless it is something new."""
        if sighting.motion.is_lost:
            return None
        known = self.known(sighting, direction)
        if known.holds(sighting):
            return None
        if sighting.motion is Motion.RESTS:
            root = polished(self._observer.system, sighting.plain_z)
            return None if root is None else Fate(Outcome.EQUILIBRIUM, root)
        if direction > 0 and self._is_irregular(sighting):
            return Fate(Outcome.IRREGULAR, irregular=sighting)
        node = cycle_after(sighting, known, self._tolerance, hastily=True)
        return None if node is None else Fate(Outcome.CYCLE, cycle=node)

    def _is_irregular(self, sighting: Sighting) -> bool:
        before = self._observer.work
        kind = irregular_kind(self._observer, sighting) if self._testing_left > 0 else None
        self._testing_left -= self._observer.work - before
        return kind is not None

    def known(self, sighting: Sighting, direction: float = 1.0) -> KnownAttractors:
        key = float(sighting.parameters[-1]), direction
        if key not in self._known:
            self._known[key] = self._known_at(*key)
        return self._known[key]

    def forget(self) -> None:
        """After the caller has kept something."""
        self._known.clear()
