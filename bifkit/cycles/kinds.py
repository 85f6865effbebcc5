"""Which problem holds the cycles of which kind of model."""

from bifkit.cycles.collocation.orbit import Orbit
from bifkit.cycles.map_problem import MapCycleProblem
from bifkit.cycles.problem import CycleProblem
from bifkit.system.system import System


def problem_type(system: System) -> type[CycleProblem]:
    if system.has_delays:
        # Loading the sparse solver would slow every other diagram.
        from bifkit.cycles.delay_problem import DelayCycleProblem

        return DelayCycleProblem
    return MapCycleProblem if system.is_map else CycleProblem


def problem_for(system: System, orbit: Orbit, tolerance: float) -> CycleProblem:
    """The one that suits the kind of model, and this guess."""
    return problem_type(system)(system, len(orbit.steps), tolerance).fitted_to(orbit)
