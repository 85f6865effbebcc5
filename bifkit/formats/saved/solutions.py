"""Solutions as a file holds them: in the model's units, and with nothing of the solver in them.

Scales, borders and step controls may change from release to release, so reading makes them afresh.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.continuation.arc import Arc
from bifkit.continuation.corrector import UNSOLVED
from bifkit.continuation.problem import Node, Spectrum
from bifkit.curves.cycles.homoclinic import HomoclinicProblem
from bifkit.curves.cycles.problem import CycleCurveProblem
from bifkit.curves.equilibria.critical import CriticalProblem
from bifkit.curves.equilibria.hopf import HopfProblem, hopf_problem
from bifkit.curves.equilibria.kinks import collision_problem
from bifkit.curves.equilibria.problem import Augmented
from bifkit.curves.equilibria.zero import FlipProblem, crossing_problem, zero_problems
from bifkit.cycles.collocation.equations import Pin
from bifkit.cycles.kinds import problem_type
from bifkit.cycles.problem import CycleProblem
from bifkit.equilibria.problem import EquilibriumProblem
from bifkit.formats.saved.archive import NumbersIn, NumbersOut, Record, require
from bifkit.model.operators import Extension
from bifkit.sampling import fixed_random
from bifkit.stability.roots import Perturbation
from bifkit.system.system import System

_MOST_DEGREE, _MOST_INTERVALS = 20, 100_000
# How far off a kink, in scaled units, a point lies clearly on one side of it.
_CLEARANCE = 1e-8


def solution_record(node: Node, numbers: NumbersOut) -> Record:
    problem: Any = node.problem
    z, tangent, weights, units = node.z, node.tangent, node.weights, _units(problem)
    vectors = {"values": z * units, "tangent": tangent * units, "weights": weights / units}
    if _stores_point_only(problem):
        vectors = {key: problem.point(vector) for key, vector in vectors.items()}
    record: Record = {key: numbers(vector) for key, vector in vectors.items()}
    if isinstance(problem, CycleCurveProblem):
        record |= _mesh_record(problem.cycles)
        return record | ({"cosine": problem.target} if problem.kind == "NS" else {})
    if isinstance(problem, CycleProblem):
        rates, errors = node.spectrum
        exponents = {"exponents": numbers.complex(rates), "exponent_errors": numbers(errors)}
        return record | _mesh_record(problem) | exponents
    point = problem.point(z) if isinstance(problem, Augmented) else z
    if isinstance(problem, CriticalProblem):
        record["mode"] = problem.neutral.mode
    return record | sides_record(problem.system, point, numbers)


def _mesh_record(cycles: CycleProblem) -> Record:
    system = cycles.system
    return {
        "intervals": cycles.intervals,
        "degree": cycles.degree,
        "logarithms": [system.model.states[system.kept[index]] for index in system.logs],
        "kinks": [pin.point for pin in cycles.pins],
    } | ({"winding": cycles.winding} if cycles.winding else {})


def sides_record(system: System, z: Array, numbers: NumbersOut) -> Record:
    """Which formulas of a kinked model hold at z, as a point close by at which they plainly do."""
    if not system.sides:
        return {}
    values, gradients = system.surfaces(z)
    wanted = _CLEARANCE * np.abs(gradients).max(axis=1)
    sides = np.array(system.sides)
    if (unclear := sides * values < wanted).any():
        z = z + np.linalg.lstsq(gradients[unclear], (sides * wanted - values)[unclear])[0]
    return {"formulas_as_at": numbers(z * system.scale)}


def _stores_point_only(problem: Any) -> bool:
    """Of a curve's further unknowns those of frequency and wavenumber count. Others are zero."""
    return isinstance(problem, Augmented) and not isinstance(problem, HopfProblem | CriticalProblem)


def _units(problem: Any) -> Array:
    """The factors from z to the model's own units."""
    scale, n = problem.system.scale, problem.system.n
    if isinstance(problem, CriticalProblem):
        return problem.widened(scale, problem.neutral.units)
    if isinstance(problem, Augmented):
        return problem.widened(scale, problem.unit**2 if isinstance(problem, HopfProblem) else 1.0)
    cycles = problem.cycles if isinstance(problem, CycleCurveProblem) else problem
    if not isinstance(cycles, CycleProblem):
        return scale
    nodal = np.tile(scale[:n], cycles.intervals * cycles.degree)
    return np.concatenate([nodal, np.ones(cycles.intervals), scale[n:]])


class SolutionReader:
    """Makes nodes and arcs of the stored solutions, for this release's solver."""

    def __init__(
        self, records: list[Record], numbers: NumbersIn, system: System, tolerance: float
    ) -> None:
        self._records, self._numbers = records, numbers
        self._system, self._tolerance = system, tolerance
        # Solutions share their systems, each of which works some things out only once.
        self._variant = cache(lambda logs, sides: replace(system, logs=logs, sides=sides))
        self.node = cache(self._plain_node)

    def system_for(self, record: Record) -> System:
        system = self._system
        kept = [system.names[index] for index in system.kept]
        logs, sides = tuple(map(kept.index, record.get("logarithms", ()))), system.sides
        if "formulas_as_at" in record:
            sides = system.held_as_at(self.scaled(record["formulas_as_at"], system.scale)).sides
        return self._variant(logs, sides)

    def scaled(self, reference: list[int], units: Array) -> Array:
        vector = self._numbers(reference)
        require(vector.shape == units.shape, "a solution has the wrong length")
        return vector / units

    def arc(self, kind: str, first: int, last: int) -> Arc:
        records = self._records[first], self._records[last]
        shapes = {(record["values"][1], record.get("degree")) for record in records}
        require(len(shapes) == 1, "an arc is broken")
        if kind in ("equilibrium", "cycle"):
            return Arc(self.node(first), self.node(last))
        if "degree" in records[0]:
            problem = _curve_of_cycles(kind, Arc(self.node(first), self.node(last)), records[0])
            return Arc(*(self._node_of(problem, record) for record in records))
        system = self.system_for(records[0])
        middle = np.mean([self._numbers(record["values"]) for record in records], axis=0)
        if system.extension and kind in ("H", "T"):
            curve: Augmented = _critical_curve(kind, system, middle, records[0]["mode"])
        elif kind in ("H", "NS"):
            point, squared = np.delete(middle, system.n) / system.scale, middle[system.n]
            omega = math.sqrt(max(squared, 0.0))
            # A map's unknown is 2 - 2 cos(angle), the square of a chord.
            omega = 2 * math.asin(min(omega / 2, 1.0)) if system.is_map else omega
            curve = hopf_problem(system, point, omega)[0]
        else:
            middle = Arc(self.node(first), self.node(last)).guess(0.5)
            curve = _curve_of_equilibria(kind, system, middle)
        return Arc(*(self._node_of(curve, record) for record in records))

    def _plain_node(self, index: int) -> Node:
        """As an equilibrium or a cycle, whatever curve it lies on."""
        record = self._records[index]
        system = self.system_for(record)
        if "degree" not in record:
            return self._node_of(EquilibriumProblem(system), record)
        intervals, degree = int(record["intervals"]), int(record["degree"])
        fits = 0 < degree <= _MOST_DEGREE and 0 < intervals <= _MOST_INTERVALS
        require(fits, "an orbit has an impossible mesh")
        winding = tuple(map(int, record.get("winding", ())))
        turns = 0 if system.is_map else len(system.angles.indices)
        require(
            len(winding) == turns and (degree == 1 or not system.is_map),
            "an orbit does not fit the model",
        )
        kind = problem_type(system)
        cycles = kind(system, intervals, self._tolerance, degree=degree, winding=winding)
        node = self._node_of(cycles, record)
        if record["kinks"]:
            pins = tuple(_pin(cycles, node.z, int(point)) for point in record["kinks"])
            node = replace(node, problem=replace(cycles, pins=pins))
        if "exponents" in record:
            rates = self._numbers.complex(record["exponents"])
            count = len(rates) if system.has_delays else system.n - (not system.is_map)
            errors = self.scaled(record["exponent_errors"], np.ones(count))
            require(rates.shape == errors.shape, "a solution has the wrong length")
            vars(node)["spectrum"] = Spectrum(rates, errors)
        return node

    def _node_of(self, problem: Any, record: Record) -> Node:
        units = problem.system.scale if _stores_point_only(problem) else _units(problem)
        z, tangent = (self.scaled(record[key], units) for key in ("values", "tangent"))
        weights = self.scaled(record["weights"], 1 / units)
        require(np.isfinite(z).all(), "a solution is not finite")
        if _stores_point_only(problem):
            z, tangent = problem.widened(z), problem.widened(tangent)
            weights = problem.widened(weights, 1.0)
        return Node(problem, z, tangent, weights)


def _pin(cycles: CycleProblem, z: Array, point: int) -> Pin:
    """The mesh point, with the kink that passes through it."""
    place = np.append(cycles.orbit(z).values[point, 0], cycles.parameters(z))
    values, gradients = cycles.system.surfaces(place)
    distances = np.abs(values) / np.abs(gradients[:, : cycles.system.n]).max(axis=1)
    return Pin(point, int(np.nanargmin(distances)))


def _critical_curve(kind: str, system: System, values: Array, mode: int | None) -> Augmented:
    further, omega = values[system.n : -2], 0.0
    require(len(further) == (kind == "H") + (mode is None), "a solution has the wrong length")
    if kind == "H":
        is_logarithm = system.extension is Extension.ORDERS
        omega = math.exp(further[0]) if is_logarithm else math.sqrt(max(further[0], 0.0))
    wavenumber = math.sqrt(max(further[-1], 0.0)) if mode is None else 0.0
    critical = Perturbation(omega, mode if mode is None else int(mode), wavenumber)
    point = np.delete(values, slice(system.n, -2)) / system.scale
    return CriticalProblem.near(system, point, critical, oscillates=kind == "H")[0]


def _curve_of_equilibria(kind: str, system: System, point: Array) -> Augmented:
    if kind == "BC":
        return collision_problem(system, point)
    if kind == "PD" and system.is_map:
        return zero_problems(system, point, FlipProblem)[0]
    require(kind in ("LP", "BP"), "a curve is of no known kind")
    nearest = zero_problems(system, point)[0]
    # A branch point on a face has an invading block. Any other breaks a symmetry.
    return crossing_problem(system, point) if kind == "BP" != nearest.kind else nearest


def _curve_of_cycles(kind: str, arc: Arc, record: Record) -> CycleCurveProblem:
    cycles: Any = arc.start.problem
    weights = arc.start.weights
    across = fixed_random().standard_normal(len(weights)) / weights
    across /= norm(across * weights)
    if kind == "homoclinic":
        period = cycles.orbit(arc.start.z).period
        problem: CycleCurveProblem = HomoclinicProblem(kind, cycles, across, math.log(period))
    else:
        require(kind in ("LPC", "PD", "NS"), "a curve is of no known kind")
        problem = CycleCurveProblem(kind, cycles, across, float(record.get("cosine", 0.0)))
    # Any direction off the curve will do, but one that lies in the surface of cycles is best.
    with suppress(*UNSOLVED):
        problem = problem.renewed(arc.interpolated(0.5))
    return problem
