"""Where a family of a map's cycles meets a fixed point, or a kink of the model."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.arc import Arc
from bifkit.continuation.corrector import UNSOLVED, NoSolution, correct, correct_at_parameter
from bifkit.continuation.defining_system import solve
from bifkit.continuation.loop import Event
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation.equations import pack
from bifkit.cycles.collocation.orbit import Orbit
from bifkit.cycles.kinds import problem_for
from bifkit.cycles.map_problem import MapCycleProblem, map_problem_of
from bifkit.cycles.points import CycleBifurcation
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.equilibria.points import on_face
from bifkit.equilibria.unit_circle import unit_circle_point
from bifkit.rounding import CONVERGED, LONG_ROUNDING, ROUNDING

# A cycle is about to end in a doubling from this near, and with this critical exponent.
_SMALL, _JUST_BORN = 0.02, 0.02
# The family beyond a kink starts this near. A larger gap is a step.
_CONTINUOUS = 1e-7
# A cycle is taken to end on a fixed point at a kink from this near.
_AT_KINK = 1e-4


def as_cycle_point(flip: Bifurcation, tolerance: float) -> CycleBifurcation:
    """The period doubling of a fixed point as that of a cycle of period 1."""
    system = flip.system.plain
    orbit = Orbit.through(flip.z[None, : system.n])
    node = correct_at_parameter(problem_for(system, orbit, tolerance), pack(orbit, flip.z[-1:]))
    return CycleBifurcation("PD", node.problem.adapt(node), float(flip.error[-1]))


def fixed_point_ahead(node: Node) -> tuple[Node, Bifurcation] | None:
    """The point that a shrinking cycle has all but reached, and that point as a node."""
    problem = map_problem_of(node)
    system, size = problem.system, problem.amplitude(node.z)
    points = system.angles.together(problem.points(node.z))
    centre, found = on_face(system, points.mean(axis=0), 0.0), None
    with suppress(*UNSOLVED):
        if len(set(problem.sides)) > 1:
            found = _collision_near(problem, centre) if size < _AT_KINK else None
        elif problem.intervals == 2 and np.abs(node.spectrum.rates).min() < _JUST_BORN:
            found = unit_circle_point(system.held_as_at(centre), centre, np.pi)
    if found is None or np.abs(found.z - centre).max() > _SMALL:
        return None
    still = system.angles.near(np.tile(found.z, (len(points), 1)), problem.points(node.z))
    z = pack(Orbit.through(still[:, : system.n]), found.z[-1:])
    direction = z - node.z
    if found.kind == "PD":
        # The family touches the parameter's value there.
        direction[-1] = 0.0
    end = Node.heading(problem, z, direction, node.weights)
    is_clear = end.spectrum.signs != 0
    has_changed = (end.spectrum.signs != node.spectrum.signs)[is_clear].any()
    return None if has_changed or size > _SMALL else (end, found)


def _collision_near(problem: MapCycleProblem, guess: Array) -> Bifurcation:
    system = problem.system.held_as_at(guess)
    surface = int(np.argmax(np.ptp(problem.sides, axis=0)))

    def equations(z: Array) -> tuple[Array, Array]:
        (rates, jacobian), (levels, gradients) = system.linearised(z), system.surfaces(z)
        return np.append(rates, levels[surface]), np.vstack([jacobian, gradients[surface]])

    root = solve(equations, guess)
    return Bifurcation("BC", system, root.y, root.error + ROUNDING)


def border_collision(arc: Arc) -> Event | None:
    """Where a point of the cycle first crosses a kink or a step, and how the family goes on."""
    problem = arc.start.problem
    if not isinstance(problem, MapCycleProblem) or not problem.sides:
        return None

    def clearances(z: Array) -> Array:
        levels, gradients = problem.system.surfaces(problem.points(z))
        return np.nan_to_num(levels * problem.sides / np.abs(gradients).max(axis=-1), nan=np.inf)

    if not (crossed := clearances(arc.end.z) < -CONVERGED).any():
        return None
    s, node = 0.0, arc.start
    if clearances(node.z)[crossed].min() > 0:
        s, node = arc.root(lambda at: float(clearances(at.z)[crossed].min()), ROUNDING)
    reached = crossed & (clearances(node.z) < CONVERGED)
    sides = np.where(reached, -1, 1) * problem.sides
    step, surface = np.argwhere(reached | ~reached.any() & crossed)[0]
    gradient = (
        sides[step, surface] * problem.system.surfaces(problem.points(node.z)[step])[1][surface]
    )
    inward, n = np.zeros(len(node.z)), problem.system.n
    inward[step * n : (step + 1) * n], inward[-1] = gradient[:n], gradient[-1]
    collision = CycleBifurcation("BC", node, LONG_ROUNDING)
    try:
        beyond = replace(problem, sides=tuple(map(tuple, sides.tolist())))
        restart = correct(beyond, node.z, inward, _CONTINUOUS)
    except NoSolution:
        return Event(s, node, collision, end="point")
    turns = node.tangent[-1] * restart.tangent[-1] < 0
    has_changed = turns or (node.spectrum.signs != restart.spectrum.signs).any()
    return Event(s, node, collision if has_changed else None, restart=restart)
