"""The kinds of defining equations in a saved file, and what each stores.

The names and keys here are part of format 1. When a class changes, they stay, and its reader
converts.
"""

from typing import Any, NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.curves.augmented import Augmented
from bifkit.curves.cycle_problem import CycleCurveProblem
from bifkit.curves.homoclinic import HomoclinicProblem
from bifkit.curves.hopf import HopfProblem
from bifkit.curves.kinks import CollisionProblem
from bifkit.curves.zero import CrossingProblem, ZeroProblem
from bifkit.cycles.problem import CycleProblem
from bifkit.equilibria.problem import EquilibriumProblem


class Definition(NamedTuple):
    """The class of a problem, and the type under which each of its fields is stored."""

    problem: type
    fields: dict[str, str]


_AT_REST = {"system": "coordinates", "resting": "flags"}
_BORDERS = {"rows": "array", "left": "array", "right": "array"}
_ZERO = {**_AT_REST, "block": "indices", **_BORDERS}
_ON_CYCLES = {"kind": "text", "cycles": "definition", "across": "array", "target": "number"}
_ORBIT = {"intervals": "count", "degree": "count", "tolerance": "number", "pins": "pins"}

DEFINITIONS = {
    "equilibrium": Definition(EquilibriumProblem, {"system": "coordinates"}),
    "cycle": Definition(CycleProblem, {"system": "coordinates", **_ORBIT, "focus": "pair"}),
    "zero eigenvalue": Definition(ZeroProblem, _ZERO),
    "crossing": Definition(CrossingProblem, {**_ZERO, "across": "array", "kernel": "array"}),
    "imaginary pair": Definition(HopfProblem, {**_AT_REST, "unit": "number", **_BORDERS}),
    "collision": Definition(CollisionProblem, {**_AT_REST, "surface": "count"}),
    "critical cycle": Definition(CycleCurveProblem, _ON_CYCLES),
    "long cycle": Definition(HomoclinicProblem, _ON_CYCLES),
}
NAMES = {definition.problem: name for name, definition in DEFINITIONS.items()}


def units_of(problem: Any) -> Array:
    """The factors from z to the model's own units. They are powers of two, and so exact."""
    scale, n = problem.system.scale, problem.system.n
    if isinstance(problem, Augmented):
        return problem.widened(scale, 1.0)
    cycles = problem.cycles if isinstance(problem, CycleCurveProblem) else problem
    if not isinstance(cycles, CycleProblem):
        return scale
    nodal = np.tile(scale[:n], cycles.intervals * cycles.degree)
    return np.concatenate([nodal, np.ones(cycles.intervals), scale[n:]])
