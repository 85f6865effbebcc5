"""Integrating from many starts, to find the attractors that are not yet known."""

from collections.abc import Callable, Iterable, Iterator

from bifkit.attractors.fate import Fate, Outcome, lapping
from bifkit.attractors.irregular import irregular_kind
from bifkit.attractors.known import KnownAttractors
from bifkit.attractors.observer import Motion, Observer, Sighting
from bifkit.attractors.starts import Start
from bifkit.continuation.bounds import is_inside
from bifkit.cycles.from_trajectory import NEARLY_CLOSED
from bifkit.equilibria.problem import bounds_of
from bifkit.equilibria.settling import polished
from bifkit.system.poles import behind_a_pole

# The work in steps for all starts. One gets at most this share of what is left, or the last number.
_WORK, _SHARE, _FEWEST_STEPS = 3e6, 0.1, 300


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
        self._steps_left = _WORK / observer.step_cost

    def finds(self, starts: Iterable[Start]) -> Iterator[Fate]:
        """The equilibria, the cycles and the irregular motions that these starts lead to."""
        system = self._observer.system
        bounds = bounds_of(system)
        for z, direction in starts:
            if not is_inside(bounds, z) or behind_a_pole(system, z[None])[0]:
                continue
            steps = max(_SHARE * self._steps_left, _FEWEST_STEPS)
            sighting = self._observer.look(z, direction, steps)
            self._steps_left -= sighting.steps
            is_left = sighting.motion is Motion.WANDERS and self._leaves_to_others(float(z[-1]))
            if not is_left and (fate := self.fate_after(sighting, direction)):
                yield fate
                if fate.end is not Outcome.IRREGULAR:
                    self._known.clear()

    def fate_after(self, sighting: Sighting, direction: float = 1.0) -> Fate | None:
        """None unless it is something new."""
        if sighting.motion in (Motion.LEAVES, Motion.STOPS):
            return None
        form, leg, known = sighting.form, sighting.leg, self.known(sighting, direction)
        if known.holds(sighting):
            return None
        if sighting.motion is Motion.RESTS:
            root = polished(self._observer.system, sighting.plain_z)
            return None if root is None else Fate(Outcome.EQUILIBRIUM, root)
        if direction > 0 and irregular_kind(self._observer, sighting):
            return Fate(Outcome.IRREGULAR, irregular=sighting)
        if not sighting.closest.gap < NEARLY_CLOSED:
            return None
        course, parameters = leg.filled_in(), sighting.parameters
        fate = lapping(form, *course, parameters, known, self._tolerance, hastily=True)
        return fate if fate and fate.end is Outcome.CYCLE else None

    def known(self, sighting: Sighting, direction: float = 1.0) -> KnownAttractors:
        key = float(sighting.parameters[-1]), direction
        if key not in self._known:
            self._known[key] = self._known_at(*key)
        return self._known[key]

    def forget(self) -> None:
        """After the caller has kept something."""
        self._known.clear()
