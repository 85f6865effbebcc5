"""From a diagram to the record that is saved."""

from collections.abc import Mapping

from bifkit.continuation.problem import Node
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.exploration.nodes import system_of
from bifkit.exploration.options import OPTION_NAMES
from bifkit.formats.saved.archive import NumbersOut, Record
from bifkit.formats.saved.solutions import sides_record, solution_record
from bifkit.formulas.algebra_systems import text_of
from bifkit.formulas.expression import Expression
from bifkit.model.model import Model, is_plain_ode, symbolic, timing_of
from bifkit.model.values import exact_number
from bifkit.results.branch import Branch
from bifkit.results.diagram import Diagram
from bifkit.results.internals import (
    arrival_of,
    bands_of,
    finding_of,
    junctions_of,
    options_of,
    traced_of,
)
from bifkit.results.point import SpecialPoint
from bifkit.system.domain import Domain
from bifkit.system.system import System

_MODEL_AS_GIVEN = "title source description definitions domain claims notes warnings"


def record_of(diagram: Diagram) -> tuple[Record, NumbersOut]:
    writer = _Writer(diagram)
    system = system_of(traced_of(diagram.branches[0]).nodes[0]) if diagram.branches else None
    record = {
        # A reader of format 1 would take a map, or an angle, for a plain ODE.
        "format": 1 if is_plain_ode(diagram.model) else 2,
        "model": _model_record(diagram.model),
        "ranges": diagram.ranges,
        "domain": diagram.domain,
        "conserved": _conserved(system) if system else [],
        "region": _region(system.domain) if system else None,
        "options": {name: getattr(options_of(diagram), name) for name in OPTION_NAMES},
        "complete": diagram.complete,
        "notes": diagram.notes,
        "warnings": diagram.warnings,
        "points": [writer.point(point) for point in diagram.points],
        "branches": [writer.branch(branch) for branch in diagram.branches],
        "solutions": writer.solutions,
        "bands": [band._asdict() for band in bands_of(diagram)],
    }
    return record, writer.numbers


def _conserved(system: System) -> list[Record]:
    states = system.model.states
    return [
        {"state": states[law.index], "coefficients": law.coefficients, "total": law.total}
        for law in system.laws
    ]


def _region(domain: Domain) -> Record:
    """What decides the units and the equations that the solutions were computed in."""
    return {
        "open": domain.open.tolist(),
        "fill": domain.fill.tolist(),
        "crowded": domain.crowded,
        "stiff_at": None if domain.stiff_at is None else domain.stiff_at.tolist(),
    }


def _model_record(model: Model) -> Record:
    return {
        "states": model.states,
        "amounts": symbolic(model).amounts,
        "equations": None if symbolic(model).equations.derivative_error else model.equations,
        "parameters": _exactly(model.parameters, symbolic(model).parameters),
        "start": _exactly(model.start, symbolic(model).start),
        **{key: getattr(model, key) for key in _MODEL_AS_GIVEN.split()},
        **({} if is_plain_ode(model) else timing_of(model)),
    }


def _exactly(values: Mapping[str, float], exact: Mapping[str, Expression]) -> Record:
    """A number where its decimal is the exact value, and else a formula."""
    return {
        name: value if exact[name] == exact_number(value, name) else text_of(exact[name], (), name)
        for name, value in values.items()
    }


class _Writer:
    """Each solution goes once into `solutions`, and is referred to by its index."""

    def __init__(self, diagram: Diagram) -> None:
        self.labels = {finding_of(point): point.label for point in diagram.points}
        self.numbers = NumbersOut()
        self.solutions: list[Record] = []
        self.indices: dict[str, int] = {}

    def solution(self, node: Node) -> int:
        record = solution_record(node, self.numbers)
        index = self.indices.setdefault(repr(record), len(self.solutions))
        if index == len(self.solutions):
            self.solutions.append(record)
        return index

    def point(self, point: SpecialPoint) -> Record:
        found = finding_of(point)
        shown = ("label", "kind", "parameters", "state", "error", "details")
        record = {key: getattr(point, key) for key in shown} | {"doubt": found.caveat}
        if not isinstance(found, Bifurcation):
            return record | {"solution": self.solution(found.node)}
        scale, vectors = found.system.scale, found.vectors
        equilibrium: Record = {
            "values": self.numbers(found.z * scale),
            "errors": self.numbers(found.error * scale),
            **sides_record(found.system, found.z, self.numbers),
        }
        if vectors is not None:
            equilibrium["directions"] = self.numbers.complex(vectors * scale[: len(vectors), None])
        if point.kind == "BP" and (arrival := arrival_of(point)) is not None:
            equilibrium["arrival"] = self.numbers(arrival * scale)
        return record | {"equilibrium": equilibrium}

    def branch(self, branch: Branch) -> Record:
        traced = traced_of(branch)
        stretches = [
            {
                **dict(zip(("first", "last"), junctions_of(stretch), strict=True)),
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
                for index, found in traced.findings.items()
                for finding in found
                if finding in self.labels
            ],
            "stretches": stretches,
            "arcs": [[self.solution(arc.start), self.solution(arc.end)] for arc in traced.arcs],
        }
