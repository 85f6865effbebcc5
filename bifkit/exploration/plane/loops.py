"""Finding the homoclinic curve that leaves a Bogdanov-Takens point."""

import numpy as np

from bifkit.arrays import norm
from bifkit.continuation.corrector import NoSolution
from bifkit.continuation.loop import OnStep, trace
from bifkit.continuation.problem import Node
from bifkit.curves.equilibria.events import CurveEvents
from bifkit.curves.equilibria.hopf import HopfProblem
from bifkit.curves.equilibria.points import Codim2Point
from bifkit.curves.equilibria.switching import nodes_leaving
from bifkit.cycles.hopf_cycles import first_arcs
from bifkit.equilibria.points import hopf_point
from bifkit.exploration.draft import DraftDiagram
from bifkit.exploration.options import ALONG_CURVES, Options
from bifkit.exploration.plane.slices import Line, homoclinic_ends, system_along
from bifkit.exploration.traced import branch_from

# The Hopf curve is followed for so many steps, and left at these distances from the point.
_MOST_STEPS, _DISTANCES = 80, (2e-2, 2e-3)


def loop_beside(point: Codim2Point, options: Options, on_step: OnStep) -> Node:
    """A cycle all but homoclinic. Near the point, the Hopf curve's cycles soon end in one."""
    stepping = Options().stepping(ALONG_CURVES)._replace(most_steps=_MOST_STEPS)
    for start in nodes_leaving(point):
        if not isinstance(start.problem, HopfProblem):
            continue
        nodes = [arc.end for arc in trace(start, CurveEvents(), stepping).arcs[:-1]]
        distances = np.array([norm(node.z[-2:] - point.z[-2:]) for node in nodes])
        for distance in _DISTANCES if nodes else ():
            nearest = nodes[int(np.argmin(np.abs(distances - distance)))]
            if loop := _loop_from(nearest, options, on_step):
                return loop
    raise NoSolution


def _loop_from(node: Node, options: Options, on_step: OnStep) -> Node | None:
    """The end of the family of cycles along the line that crosses the Hopf curve most steeply."""
    problem = node.problem
    assert isinstance(problem, HopfProblem)
    plane, z = problem.system.plain, problem.point(node.z)
    free = int(np.argmin(np.abs(node.tangent[-2:])))
    held = plane.n + 1 - free
    line = Line(free, float(z[held] * plane.scale[held]), cycles=True)
    family = DraftDiagram(system_along(plane, line), options, on_step)
    z = np.delete(z, held)
    hopf = hopf_point(family.system.held_as_at(z), z, problem.omega(node.z))
    for first in filter(None, first_arcs(hopf, options.tolerance)):
        family.add(branch_from("cycle", hopf, first, family.run_cycles))
    return next(homoclinic_ends(family), None)
