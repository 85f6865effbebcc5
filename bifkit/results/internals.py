"""What the rest of bifkit may know of a result.

These are functions and no attributes, so that users do not come to rely on them.
"""

from bifkit.arrays import Array
from bifkit.continuation.problem import Node
from bifkit.exploration.draft import Band, Point
from bifkit.exploration.options import Options
from bifkit.exploration.traced import TracedBranch
from bifkit.results.branch import Branch, Stretch
from bifkit.results.cycle import Cycle
from bifkit.results.diagram import Diagram
from bifkit.results.orbits import OrbitDiagram
from bifkit.results.point import SpecialPoint
from bifkit.results.trajectory import Trajectory


def options_of(diagram: Diagram) -> Options:
    return diagram._options


def traced_of(branch: Branch) -> TracedBranch:
    return branch._traced


def junctions_of(stretch: Stretch) -> tuple[int, int]:
    return stretch._span.first, stretch._span.last


def finding_of(point: SpecialPoint) -> Point:
    return point._finding


def arrival_of(point: SpecialPoint) -> Array | None:
    return point._arrival


def node_of(cycle: Cycle) -> Node:
    return cycle._node


def bands_of(diagram: Diagram) -> tuple[Band, ...]:
    return diagram._bands


def unit_in(result: Trajectory | OrbitDiagram, state: str) -> float:
    """The size against which its error was measured. A logarithm has no such error."""
    system = result._system
    return (
        0.0
        if system.names.index(state) in system.kept[system.is_logarithm]
        else system.units[state]
    )
