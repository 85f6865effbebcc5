"""The searches, diagrams and proofs that the claims of one model share."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property, partial
from typing import Any

from bifkit.analysis.attractors import attractors_of
from bifkit.analysis.diagram import bifurcation_diagram
from bifkit.analysis.equilibria import equilibria_of
from bifkit.analysis.preparation import prepare
from bifkit.errors import ComputationError
from bifkit.exploration.options import Options
from bifkit.model.model import Model, symbolic
from bifkit.model.timing import DISCRETE
from bifkit.model.values import Interval, Ranges
from bifkit.results.attractor import Attractors
from bifkit.results.diagram import Diagram
from bifkit.results.equilibrium import Equilibria, Equilibrium
from bifkit.results.internals import options_of
from bifkit.results.point import SpecialPoint
from bifkit.system.admissible import admissible_part
from bifkit.system.system import System
from bifkit.text import assignments
from bifkit.validation.claims.claim import Claim
from bifkit.validation.claims.examined import Examined
from bifkit.validation.claims.kinds import LOOPS
from bifkit.validation.claims.outcome import first_doubt
from bifkit.validation.proofs.krawczyk import ELSEWHERE


class Cycles(IntEnum):
    NONE = 0
    # With the usual bound on the work on unstable cycles.
    USUAL = 1
    # For a claim on cycles, which may be about an unstable one.
    ALL = 2


@dataclass
class ResultCache:
    """`mentioned` collects the points that claims have named; the rest are the doubts raised."""

    mentioned: list[SpecialPoint] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _results: dict[Hashable, Any] = field(default_factory=dict)

    @cached_property
    def unreported(self) -> "ResultCache":
        """For searches that no claim asked for. Their notes and warnings stay out of the report."""
        return ResultCache(self.mentioned, _results=self._results)

    def system(self, model: Model) -> System:
        return self._once(("system", _key(model, ())), lambda: prepare(model, {}))

    def equilibria(self, model: Model) -> Equilibria:
        found = self._once(_key(model, ()), lambda: equilibria_of(self.system(model)))
        return self._remarked(found)

    def attractors(self, model: Model) -> Attractors:
        key = "attractors", _key(model, ())
        return self._remarked(self._once(key, lambda: attractors_of(self.system(model))))

    def doubt(self, model: Model) -> str:
        """Why the search for its equilibria may have missed one, if it may."""
        return first_doubt(self.equilibria(model).warnings)

    def examined(self, model: Model, digits: int) -> list[Examined[Equilibrium]]:
        found = self.equilibria(model)
        key = ("examined", digits, _key(model, ()))
        examined = self._once(key, lambda: [Examined(equilibrium, digits) for equilibrium in found])
        # A parameter may sit right on a step, as in floor(log10(n)), and doubles on its other side.
        for one in examined if symbolic(model).equations.surfaces else ():
            if one.certificate.reason == ELSEWHERE and one.found.type != "non-hyperbolic":
                raise ComputationError(
                    f"Exact arithmetic does not bear out {assignments(one.found.state, 6)}. A "
                    "parameter may lie right on a step of the equations."
                )
        return examined

    def diagram(self, model: Model, ranges: Ranges, cycles: Cycles) -> Diagram:
        """A diagram over at least these ranges, with at least these cycles."""
        ranges = {name: admissible_part(model, name, ends) for name, ends in ranges.items()}
        key = (_key(model, ranges), tuple(ranges.items()), cycles)
        doublings = Options.doublings if cycles == Cycles.ALL and len(ranges) == 1 else None
        anew = partial(bifurcation_diagram, model, ranges, cycles=bool(cycles), doublings=doublings)
        return self._remarked(self._known_diagram(model, ranges, cycles) or self._once(key, anew))

    def _known_diagram(self, model: Model, ranges: Ranges, cycles: Cycles) -> Diagram | None:
        if cycles and model.time == DISCRETE:
            # A wider range has fewer of the periodic windows.
            return None
        for result in self._results.values():
            if (
                isinstance(result, Diagram)
                and _key(result.model, result.ranges) == _key(model, ranges)
                and list(result.ranges) == list(ranges)
                and all(is_within(result.ranges[k], *ends) for k, ends in ranges.items())
                # Trouble with cycles is no reason to doubt what is said of equilibria.
                and (_cycles_in(result) >= cycles if cycles else not result.warnings)
            ):
                return result
        return None

    def _once(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        if key not in self._results:
            self._results[key] = compute()
        return self._results[key]

    def _remarked(self, result: Any) -> Any:
        self.notes += result.notes
        self.warnings += result.warnings
        return result


def cycles_for(claim: Claim) -> Cycles:
    """Those that its verdict needs."""
    is_on_cycles = claim.kind in (*LOOPS, "cycle") or claim.solution == "cycle"
    if not (is_on_cycles or claim.may_lie_on_cycle):
        return Cycles.NONE
    # A map has unstable cycles without end.
    return Cycles.USUAL if claim.is_on_map else Cycles.ALL


def _cycles_in(diagram: Diagram) -> Cycles:
    if not (options := options_of(diagram)).cycles:
        return Cycles.NONE
    return Cycles.USUAL if options.bounds_work else Cycles.ALL


def _key(model: Model, free: Any) -> Hashable:
    fixed = tuple(item for item in symbolic(model).parameters.items() if item[0] not in free)
    givens = (model.domain, symbolic(model).start, model.definitions)
    return fixed, *(tuple(given.items()) for given in givens)


def is_within(ends: Interval, *values: float) -> bool:
    return all(ends[0] <= value <= ends[1] for value in values)


def points_in(diagram: Diagram, ranges: Ranges) -> list[SpecialPoint]:
    return [
        point
        for point in diagram.points
        if all(is_within(ends, point.parameters[name]) for name, ends in ranges.items())
    ]


def is_cut_off(diagram: Diagram) -> bool:
    return any(end.reason == "domain" for branch in diagram.branches for end in branch.ends)
