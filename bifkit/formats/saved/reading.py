"""From a saved record back to a diagram."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.continuation.arc import Arc
from bifkit.continuation.problem import Node, Spectrum
from bifkit.curves.points import PlaneFinding
from bifkit.cycles.collocation import Pin
from bifkit.cycles.points import CycleFinding
from bifkit.diagram.atlas import Point
from bifkit.diagram.branch import Branch, End, Stretch
from bifkit.diagram.curve import Curve
from bifkit.diagram.diagram import Diagram
from bifkit.diagram.options import Options, checked_ranges
from bifkit.diagram.point import SpecialPoint, special_point
from bifkit.diagram.stability import Span
from bifkit.equilibria.findings import Finding
from bifkit.errors import InputError
from bifkit.formats.saved.archive import NumbersIn, Record, require
from bifkit.formats.saved.schema import DEFINITIONS, units_of
from bifkit.frozen import FrozenDict
from bifkit.model.domain import Domain
from bifkit.model.model import Model
from bifkit.model.system import Law, System
from bifkit.model.values import interval

_MOST_DEGREE, _MOST_INTERVALS = 20, 100_000
_MODEL_KEYS = "equations parameters domain definitions start title source description claims"


def diagram_from(record: Record, numbers: NumbersIn, given: Model | None) -> Diagram:
    model = _model(record["model"], given)
    reader = _Reader(record, numbers, model)
    if given is not None:
        _check_solves(reader.nodes)
    return Diagram(
        model=model,
        ranges=checked_ranges(model, record["ranges"]),
        domain=FrozenDict((k, interval(ends, k)) for k, ends in record["domain"].items()),
        points=tuple(reader.points.values()),
        branches=tuple(map(reader.branch, record["branches"])),
        notes=_texts(record["notes"]),
        warnings=_texts(record["warnings"]),
        complete=bool(record["complete"]),
        _options=Options(**record["options"]),
    )


def _model(record: Record, given: Model | None) -> Model:
    if record["equations"] is not None:
        if given is not None:
            raise InputError("The file holds its own model, so give none.")
        model = Model(**{key: record[key] for key in _MODEL_KEYS.split()})
        return model._changed(notes=_texts(record["notes"]), warnings=_texts(record["warnings"]))
    if given is None:
        raise InputError(
            "The model is a Python function, which a file cannot hold. Make it again with "
            "Model.from_function, and call load_diagram(path, model)."
        )
    if [*given.states, *given.parameters] != [*record["states"], *record["parameters"]]:
        raise InputError("The model given has other states or parameters than the saved one.")
    model = given.with_parameters(record["parameters"]).with_start(record["start"])
    return model.with_domain(record["domain"])


def _check_solves(nodes: list[Node]) -> None:
    """Stored solutions must be solutions of a model that is given again."""
    for node in nodes[:: len(nodes) // 20 + 1]:
        step = node.problem.linearise(node.z, node.border) if node.orientation else None
        if step is not None and norm(step.correction * node.weights) > 1e-4:
            raise InputError("The model given is not the one from which the diagram was computed.")


class _Reader:
    def __init__(self, record: Record, numbers: NumbersIn, model: Model) -> None:
        self.numbers, self.model = numbers, model
        self.systems = [self.system(entry) for entry in record["coordinates"]]
        self.problems: list[Any] = []
        for entry in record["defining"]:
            self.problems.append(self.problem(entry))
        self.nodes = [self.node(entry) for entry in record["solutions"]]
        self.points = {entry["label"]: self.point(entry) for entry in record["points"]}

    def system(self, record: Record) -> System:
        model = (
            self.model.with_parameters(record["parameters"]) if record["parameters"] else self.model
        )
        (low, high), chosen = np.array(record["domain"], float).T, np.array(record["chosen"], bool)
        require(low.shape == chosen.shape == (len(model.states),), "a domain is cut short")
        system = System(
            model,
            Domain(low, high, chosen, bool(record["crowded"])),
            dict(checked_ranges(model, record["ranges"])),
            tuple(
                Law(int(i), tuple(map(float, c)), float(total)) for i, c, total in record["laws"]
            ),
            tuple(map(int, record["logarithms"])),
            tuple(map(int, record["sides"])),
        )
        # Directions are stored in these units. A release that scales otherwise must convert them.
        require(system.scale.tolist() == record["scale"], "its scales do not fit its domain")
        require(len(system.sides) in (0, len(model._symbolic.surfaces)), "its kinks do not fit")
        return system

    def problem(self, record: Record) -> Any:
        decoders: dict[str, Callable[[Any], Any]] = {
            "coordinates": self.systems.__getitem__,
            "definition": self.problems.__getitem__,
            "array": self.numbers,
            "flags": lambda values: np.array(values, bool),
            "indices": lambda values: np.array(values, int),
            "pins": lambda pins: tuple(Pin(int(point), int(surface)) for point, surface in pins),
            "pair": lambda pair: (float(pair[0]), float(pair[1])),
            "count": int,
            "number": float,
            "text": str,
        }
        problem, fields = DEFINITIONS[record["type"]]
        if "degree" in fields:
            fits = (
                0 < record["degree"] <= _MOST_DEGREE and 0 < record["intervals"] <= _MOST_INTERVALS
            )
            require(fits, "an orbit has an impossible mesh")
        return problem(**{key: decoders[kind](record[key]) for key, kind in fields.items()})

    def vector(self, reference: list[int], units: Array) -> Array:
        vector = self.numbers(reference)
        require(vector.shape == units.shape, "a solution has the wrong length")
        return vector

    def node(self, record: Record) -> Node:
        problem = self.problems[record["defining"]]
        units = units_of(problem)
        z, tangent, weights = (
            self.vector(record[k], units) for k in ("values", "tangent", "weights")
        )
        require(np.isfinite(z).all(), "a solution is not finite")
        orientation, noise = float(record["orientation"]), float(record["noise"])
        node = Node(problem, z / units, tangent / units, weights * units, orientation, noise)
        if "exponents" in record:
            rates = self.complex_array(record["exponents"])
            vars(node)["spectrum"] = Spectrum(rates, self.vector(record["exponent_errors"], rates))
        return node

    def complex_array(self, parts: list[list[int]]) -> Array:
        real = self.numbers(parts[0])
        if len(parts) == 1:
            return real
        whole = real.astype(complex)
        whole.imag = self.numbers(parts[1])
        return whole

    def point(self, record: Record) -> SpecialPoint:
        arrival = record["arrival"] and self.numbers(record["arrival"])
        point = special_point(_word(record["label"]), self.finding(record), arrival)
        # What was published stays as it was, even if a later release would work it out otherwise.
        return replace(
            point,
            parameters=_values(record["parameters"]),
            state=_values(record["state"]),
            error=float(record["error"]),
            details=FrozenDict(record["details"]),
        )

    def finding(self, record: Record) -> Point:
        kind, details, doubt = _word(record["kind"]), dict(record["details"]), str(record["doubt"])
        if "solution" in record:
            node = self.nodes[record["solution"]]
            return CycleFinding(kind, node, float(record["scaled_error"]), details, doubt)
        at = record["equilibrium"]
        system = self.systems[at["coordinates"]]
        z, error = (
            self.vector(at[key], system.scale) / system.scale for key in ("values", "errors")
        )
        vectors = at["vectors"] and self.complex_array(at["vectors"])
        finding = PlaneFinding if at["codimension"] == 2 else Finding
        return finding(kind, system, z, error, details, vectors, doubt)

    def branch(self, record: Record) -> Branch:
        kind, (first, last) = _word(record["kind"]), map(_end, record["ends"])
        arcs = tuple(Arc(self.nodes[start], self.nodes[end]) for start, end in record["arcs"])
        require(all(arc.start.z.shape == arc.end.z.shape for arc in arcs), "an arc is broken")
        findings: dict[int, list[Any]] = {}
        for index, label in record["points"]:
            findings.setdefault(int(index), []).append(self.points[label]._finding)
        curve = Curve(kind, arcs, findings, (first.reason, last.reason))
        stretches = tuple(_stretch(entry, curve) for entry in record["stretches"])
        edges = [0, *(stretch._span.last for stretch in stretches)]
        starts = [*(stretch._span.first for stretch in stretches), len(arcs)]
        require(arcs and edges == starts == sorted(set(edges)), "a branch has a gap")
        labels = dict.fromkeys(label for _, label in record["points"])
        return Branch(
            label=_word(record["label"]),
            kind=kind,
            ends=(first, last),
            points=tuple(self.points[label] for label in labels),
            stretches=stretches,
            warnings=_texts(record["warnings"]),
            _curve=curve,
        )


def _stretch(record: Record, curve: Curve) -> Stretch:
    stable, unstable = bool(record["stable"]), int(record["unstable"])
    start, end = map(_word, record["between"])
    span = Span(int(record["first"]), int(record["last"]), stable, unstable)
    criticality = record["criticality"] and _word(record["criticality"])
    return Stretch(stable, unstable, (start, end), curve, span, criticality)


def _end(record: Record) -> End:
    return End(
        _word(record["reason"]),
        _values(record["parameters"]),
        _word(record["point"]) if "point" in record else None,
        float(record["error"]) if "error" in record else None,
        _values(record["state"]) if "state" in record else None,
    )


def _values(record: Record) -> FrozenDict[float]:
    return FrozenDict((name, float(value)) for name, value in record.items())


def _texts(texts: list[str]) -> tuple[str, ...]:
    return tuple(map(str, texts))


def _word(text: str) -> str:
    """Labels and kinds go into plots and spreadsheets as they are, so they hold no markup."""
    require(re.fullmatch(r"[A-Za-z][\w:. -]{0,60}", text), "a label is not a plain word")
    return text
