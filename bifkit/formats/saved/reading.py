"""From a saved record back to a diagram."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from bifkit.arrays import norm
from bifkit.attractors.irregular import CHAOS, TORUS
from bifkit.curves.equilibria.points import Codim2Point
from bifkit.cycles.points import CycleBifurcation
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.errors import InputError
from bifkit.exploration.draft import UNFOLLOWED, Band, Point
from bifkit.exploration.nodes import system_of
from bifkit.exploration.options import Options, checked_ranges
from bifkit.exploration.stability import Span
from bifkit.exploration.traced import TracedBranch
from bifkit.formats.saved.archive import NumbersIn, Record, require
from bifkit.formats.saved.solutions import SolutionReader
from bifkit.frozen import FrozenDict
from bifkit.model.model import Model, amended, with_symbolic
from bifkit.model.timing import CONTINUOUS
from bifkit.model.values import interval
from bifkit.results.branch import Branch, End, Stretch
from bifkit.results.diagram import Diagram
from bifkit.results.internals import finding_of, traced_of
from bifkit.results.point import SpecialPoint, special_point
from bifkit.system.domain import Domain, all_states
from bifkit.system.system import Law, System

_MODEL_KEYS = "equations parameters domain definitions start title source description claims"
_TIMING_KEYS = ("time", "angles", "forcing_period", "orders", "diffusion", "length")
# A given model is tried on so many solutions of a branch, and may correct each by this much.
_SAMPLES, _SOLVED = 7, 1e-5


def diagram_from(record: Record, numbers: NumbersIn, given: Model | None) -> Diagram:
    model = _model(record["model"], given)
    ranges, options = checked_ranges(model, record["ranges"]), Options(**record["options"])
    domain = FrozenDict((name, interval(record["domain"][name], name)) for name in model.states)
    low, high = np.array(list(domain.values())).T
    # Angles, and the phase of any forcing, have bounds of their own.
    own = Domain.of(model)
    low, high = np.where(
        own.periods > 0,
        [own.low, own.high],
        [np.resize(low, len(own.low)), np.resize(high, len(own.low))],
    )
    laws = tuple(_law(entry, model) for entry in record["conserved"])
    region = replace(own, low=low, high=high, **_region(record.get("region"), model))
    system = System(model, region, dict(ranges), laws)
    solutions = SolutionReader(record["solutions"], numbers, system, options.tolerance)
    reader = _Reader(record["points"], numbers, solutions)
    branches = tuple(map(reader.branch, record["branches"]))
    if given is not None and not all(map(_is_solved, branches)):
        raise InputError("The model given is not the one from which the diagram was computed.")
    points, complete = tuple(reader.points.values()), bool(record["complete"])
    notes, warnings = _texts(record["notes"]), _texts(record["warnings"])
    bands = tuple(
        Band(_word(b["kind"]), float(b["low"]), float(b["high"])) for b in record.get("bands", ())
    )
    require({band.kind for band in bands} <= {CHAOS, TORUS, UNFOLLOWED}, "a band has no known kind")
    return Diagram(
        model, ranges, domain, points, branches, notes, warnings, complete, options, bands
    )


def _model(record: Record, given: Model | None) -> Model:
    if record["equations"] is not None:
        if given is not None:
            raise InputError("The file holds its own model, so give none.")
        timing: Record = {key: record.get(key) for key in _TIMING_KEYS}
        model = Model(**{key: record[key] for key in _MODEL_KEYS.split()}, **timing)
        model = with_symbolic(model, amounts=_texts(record.get("amounts", [])))
        return amended(model, notes=_texts(record["notes"]), warnings=_texts(record["warnings"]))
    if given is None:
        raise InputError(
            "The model is a Python function, which a file cannot hold. Make it again with "
            "Model.from_function, and call load_diagram(path, model)."
        )
    if [*given.states, *given.parameters] != [*record["states"], *record["parameters"]]:
        raise InputError("The model given has other states or parameters than the saved one.")
    if (given.time, set(given.angles)) != (
        record.get("time", CONTINUOUS),
        {*record.get("angles", ())},
    ):
        raise InputError("The model given has another time or other angles than the saved one.")
    if any((getattr(given, key) or None) != record.get(key) for key in _TIMING_KEYS[3:]):
        raise InputError("The model given has other orders or diffusion than the saved one.")
    model = given.with_parameters(record["parameters"]).with_start(record["start"])
    return model.with_domain(record["domain"])


def _region(record: Record | None, model: Model) -> dict[str, Any]:
    """A file without one was computed in the units of its domain."""
    if record is None:
        return {}
    is_open, fill = np.array(record["open"], bool), np.array(record["fill"], float)
    stiff_at = None if record["stiff_at"] is None else np.array(record["stiff_at"], float)
    shapes = {is_open.shape[1:], fill.shape, fill.shape if stiff_at is None else stiff_at.shape}
    fits = shapes == {(len(all_states(model)),)} and len(is_open) == 2 and (fill > 0).all()
    require(fits, "the region does not fit the model")
    return {"open": is_open, "fill": fill, "crowded": bool(record["crowded"]), "stiff_at": stiff_at}


def _law(record: Record, model: Model) -> Law:
    coefficients = tuple(map(float, record["coefficients"]))
    require(len(coefficients) == len(all_states(model)), "a conserved total has the wrong length")
    return Law(model.states.index(record["state"]), coefficients, float(record["total"]))


def _is_solved(branch: Branch) -> bool:
    """Whether most of a sample solves the equations. Special points may be too singular to."""
    nodes = traced_of(branch).nodes
    solved = []
    for node in nodes[:: len(nodes) // _SAMPLES + 1]:
        step = node.problem.linearise(node.z, node.border)
        solved.append(step is None or norm(step.correction * node.weights) < _SOLVED)
    return 2 * sum(solved) >= len(solved)


class _Reader:
    def __init__(self, points: list[Record], numbers: NumbersIn, solutions: SolutionReader) -> None:
        self.numbers, self.solutions = numbers, solutions
        self.points = {entry["label"]: self.point(entry) for entry in points}

    def point(self, record: Record) -> SpecialPoint:
        finding, arrival = self.finding(record), None
        if isinstance(finding, Bifurcation) and "arrival" in record["equilibrium"]:
            arrival = self.solutions.scaled(record["equilibrium"]["arrival"], finding.system.scale)
        point = special_point(_word(record["label"]), finding, arrival)
        # What was published stays as it was, even if a later release would work it out otherwise.
        return replace(
            point,
            parameters=_values(record["parameters"]),
            state=_values(record["state"]),
            error=float(record["error"]),
            details=FrozenDict(record["details"]),
        )

    def finding(self, record: Record) -> Point:
        kind, details, caveat = _word(record["kind"]), dict(record["details"]), str(record["doubt"])
        if "solution" in record:
            node = self.solutions.node(record["solution"])
            error = record["error"] / system_of(node).scale[-len(record["parameters"]) :].max()
            return CycleBifurcation(kind, node, float(error), details, caveat)
        at, vectors = record["equilibrium"], None
        system = self.solutions.system_for(at)
        z, errors = (self.solutions.scaled(at[key], system.scale) for key in ("values", "errors"))
        if "directions" in at:
            directions = self.numbers.complex(at["directions"])
            vectors = directions / system.scale[: len(directions), None]
        finding = Codim2Point if len(system.ranges) == 2 else Bifurcation
        return finding(kind, system, z, errors, details, vectors, caveat)

    def branch(self, record: Record) -> Branch:
        kind, (first, last) = _word(record["kind"]), map(_end, record["ends"])
        arcs = tuple(self.solutions.arc(kind, start, end) for start, end in record["arcs"])
        findings: dict[int, list[Any]] = {}
        for index, label in record["points"]:
            findings.setdefault(int(index), []).append(finding_of(self.points[label]))
        traced = TracedBranch(kind, arcs, findings, (first.reason, last.reason))
        stretches = tuple(_stretch(entry, traced) for entry in record["stretches"])
        edges = [0, *(int(entry["last"]) for entry in record["stretches"])]
        starts = [*(int(entry["first"]) for entry in record["stretches"]), len(arcs)]
        require(arcs and edges == starts == sorted(set(edges)), "a branch has a gap")
        labels = dict.fromkeys(label for _, label in record["points"])
        points, warnings = tuple(self.points[label] for label in labels), _texts(record["warnings"])
        label = _word(record["label"])
        return Branch(label, kind, (first, last), points, stretches, warnings, traced)


def _stretch(record: Record, traced: TracedBranch) -> Stretch:
    stable, unstable = bool(record["stable"]), int(record["unstable"])
    start, end = map(_word, record["between"])
    span = Span(int(record["first"]), int(record["last"]), stable, unstable)
    criticality = record["criticality"] and _word(record["criticality"])
    return Stretch(stable, unstable, (start, end), traced, span, criticality)


def _end(record: Record) -> End:
    return End(
        _word(record["reason"]),
        _values(record["parameters"]),
        _word(record["point"]) if "point" in record else None,
        float(record["error"]) if "error" in record else None,
        _values(record["state"]) if "state" in record else None,
        tuple(map(_values, record.get("saddles", ()))),
    )


def _values(record: Record) -> FrozenDict[float]:
    return FrozenDict((name, float(value)) for name, value in record.items())


def _texts(texts: list[str]) -> tuple[str, ...]:
    return tuple(map(str, texts))


def _word(text: str) -> str:
    """Labels and kinds go into plots and spreadsheets as they are, so they hold no markup."""
    require(re.fullmatch(r"[A-Za-z][\w:. -]{0,60}", text), "a label is not a plain word")
    return text
