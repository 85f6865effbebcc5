"""From a diagram to the record that is saved."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from bifkit.continuation.problem import Node
from bifkit.curves.points import PlaneFinding
from bifkit.cycles.problem import CycleProblem
from bifkit.diagram.branch import Branch
from bifkit.diagram.diagram import Diagram
from bifkit.diagram.point import SpecialPoint
from bifkit.equilibria.findings import Finding
from bifkit.formats.saved.archive import NumbersOut, Record
from bifkit.formats.saved.schema import DEFINITIONS, NAMES, units_of
from bifkit.model.algebra_systems import text_of
from bifkit.model.model import Model
from bifkit.model.system import System
from bifkit.model.values import exact_number

_OPTIONS = ("cycles", "doublings", "tolerance", "max_step", "max_steps")
_MODEL_AS_GIVEN = "title source description definitions domain start claims notes warnings"


def record_of(diagram: Diagram) -> tuple[Record, NumbersOut]:
    writer = _Writer(diagram)
    record = {
        "model": _model_record(diagram.model),
        "ranges": diagram.ranges,
        "domain": diagram.domain,
        "options": {name: getattr(diagram._options, name) for name in _OPTIONS},
        "complete": diagram.complete,
        "notes": diagram.notes,
        "warnings": diagram.warnings,
        "points": [writer.point(point) for point in diagram.points],
        "branches": [writer.branch(branch) for branch in diagram.branches],
    }
    return record | writer.tables, writer.numbers


def _model_record(model: Model) -> Record:
    def exactly(name: str, value: float) -> float | str:
        exact = model._exact_parameters[name]
        return value if exact == exact_number(value, name) else text_of(exact, (), name)

    return {
        "states": model.states,
        "equations": None if model._symbolic.derivative_error else model.equations,
        "parameters": {name: exactly(name, value) for name, value in model.parameters.items()},
        **{key: getattr(model, key) for key in _MODEL_AS_GIVEN.split()},
    }


class _Writer:
    """What is shared goes once into one of the `tables`, and is referred to by its index."""

    def __init__(self, diagram: Diagram) -> None:
        self.model = diagram.model
        self.labels = {point._finding: point.label for point in diagram.points}
        self.numbers = NumbersOut()
        self.tables: dict[str, list[Record]] = {"coordinates": [], "defining": [], "solutions": []}
        self.indices: dict[Hashable, int] = {}

    def point(self, point: SpecialPoint) -> Record:
        found = point._finding
        record = {
            "label": point.label,
            "kind": point.kind,
            "parameters": point.parameters,
            "state": point.state,
            "error": point.error,
            "details": point.details,
            "doubt": found.doubt,
            "arrival": None if point._arrival is None else self.numbers(point._arrival),
        }
        if not isinstance(found, Finding):
            return record | {"solution": self.solution(found.node), "scaled_error": found.error}
        equilibrium = {
            "codimension": 2 if isinstance(found, PlaneFinding) else 1,
            "coordinates": self.coordinates(found.system),
            "values": self.numbers(found.z * found.system.scale),
            "errors": self.numbers(found.error * found.system.scale),
            "vectors": None if found.vectors is None else self.complex_array(found.vectors),
        }
        return record | {"equilibrium": equilibrium}

    def branch(self, branch: Branch) -> Record:
        curve = branch._curve
        stretches = [
            {
                "first": stretch._span.first,
                "last": stretch._span.last,
                "between": stretch.between,
                "stable": stretch.stable,
                "unstable": stretch.unstable,
                "criticality": stretch.criticality,
            }
            for stretch in branch.stretches
        ]
        return {
            "label": branch.label,
            "kind": branch.kind,
            "ends": [end.as_dict() for end in branch.ends],
            "warnings": branch.warnings,
            "points": [
                [index, self.labels[finding]]
                for index, found in curve.findings.items()
                for finding in found
                if finding in self.labels
            ],
            "stretches": stretches,
            "arcs": [[self.solution(arc.start), self.solution(arc.end)] for arc in curve.arcs],
        }

    def shared(self, table: str, item: Any, describe: Callable[[Any], Record]) -> int:
        if item not in self.indices:
            record = describe(item)
            self.indices[item] = len(self.tables[table])
            self.tables[table].append(record)
        return self.indices[item]

    def solution(self, node: Node) -> int:
        return self.shared("solutions", node, self.node_record)

    def defining(self, problem: Any) -> int:
        return self.shared("defining", problem, self.problem_record)

    def coordinates(self, system: System) -> int:
        """Equal systems share one entry, since a long branch makes many copies of its own."""
        record, known = self.system_record(system), self.tables["coordinates"]
        if record not in known:
            known.append(record)
        return known.index(record)

    def node_record(self, node: Node) -> Record:
        units = units_of(node.problem)
        record = {
            "defining": self.defining(node.problem),
            "values": self.numbers(node.z * units),
            "tangent": self.numbers(node.tangent * units),
            "weights": self.numbers(node.weights / units),
            "orientation": node.orientation,
            "noise": node.noise,
        }
        if isinstance(node.problem, CycleProblem):
            record["exponents"] = self.complex_array(node.spectrum.rates)
            record["exponent_errors"] = self.numbers(node.spectrum.noise)
        return record

    def problem_record(self, problem: Any) -> Record:
        encoders: dict[str, Callable[[Any], Any]] = {
            "coordinates": self.coordinates,
            "definition": self.defining,
            "array": self.numbers,
        }
        record: Record = {"type": NAMES[type(problem)]}
        for key, kind in DEFINITIONS[record["type"]].fields.items():
            value = getattr(problem, key)
            record[key] = encoders[kind](value) if kind in encoders else value
        return record

    def system_record(self, system: System) -> Record:
        values, domain = system.model.parameters, system.domain
        return {
            "ranges": dict(system.ranges),
            "parameters": {k: v for k, v in values.items() if v != self.model.parameters[k]},
            "domain": np.column_stack([domain.low, domain.high]).tolist(),
            "chosen": domain.chosen.tolist(),
            "crowded": domain.crowded,
            "laws": [[law.index, law.coefficients, law.total] for law in system.laws],
            "logarithms": system.logs,
            "sides": system.sides,
            "scale": system.scale.tolist(),
        }

    def complex_array(self, array: Any) -> list[list[int]]:
        """The real part, and the imaginary part if there is one."""
        parts = (array.real, array.imag) if np.iscomplexobj(array) else (array,)
        return [self.numbers(part) for part in parts]
