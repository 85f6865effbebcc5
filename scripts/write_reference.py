"""Writes docs/python.md, the Python reference, from the docstrings.

Usage: python scripts/write_reference.py
"""

import inspect
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import docstring_parser
from docstring_parser import Docstring, DocstringParam

import bifkit as bk
from bifkit.results.attractor import Attractors, Basins, LyapunovSpectrum
from bifkit.results.branch import End, Stretch
from bifkit.results.equilibrium import Equilibria
from bifkit.results.orbits import OrbitDiagram, PoincareSection, ReturnMap
from bifkit.results.regimes import Regime
from bifkit.sweeps.member import Member
from bifkit.sweeps.table import Sweep
from bifkit.validation.certificate import Certificate
from bifkit.validation.claim_report import ClaimReport
from bifkit.validation.claims.outcome import CheckedClaim
from bifkit.validation.crosscheck import Crosscheck
from bifkit.validation.diagram_certificate import DiagramCertificate, Leftover
from bifkit.validation.proofs.enclosure import Enclosure
from bifkit.validation.pydstool.rows import Comparison

PAGE = Path(__file__).parents[1] / "docs" / "python.md"

TOPICS: dict[str, list[Any]] = {
    "Models": [bk.load_model, bk.Model],
    "Steady states": [bk.find_equilibria, Equilibria, bk.Equilibrium],
    "Diagrams": [
        *(bk.bifurcation_diagram, bk.follow, bk.load_diagram),
        *(bk.Diagram, bk.SpecialPoint, bk.Branch, End, Stretch, bk.Cycle, Regime),
    ],
    "Attractors and chaos": [
        *(bk.find_attractors, Attractors, bk.Attractor, bk.lyapunov_spectrum, LyapunovSpectrum),
        *(bk.basins, Basins, bk.orbit_diagram, OrbitDiagram),
        *(bk.poincare_section, PoincareSection, bk.return_map, ReturnMap),
    ],
    "Simulation and pictures": [
        *(bk.simulate, bk.Trajectory, bk.portrait, bk.plot_states, bk.plot_spectrum),
        *(bk.plot_period, bk.plot_family, bk.plot_dispersion),
    ],
    "Sweeps and sensitivities": [bk.sweep, Sweep, Member, bk.sensitivity_indices],
    "Checks and proofs": [
        *(bk.check_claims, ClaimReport, CheckedClaim),
        *(bk.certify, Certificate, DiagramCertificate, Enclosure, Leftover),
        *(bk.crosscheck, Crosscheck, Comparison),
    ],
    "Errors and warnings": [bk.BifkitError, bk.InputError, bk.ComputationError, bk.BifkitWarning],
}

LISTED = {thing.__name__: thing for things in TOPICS.values() for thing in things}

INTRODUCTION = """\
<!-- Written by scripts/write_reference.py from the docstrings. Edit those, and run it. -->

# Python reference

This page is the public interface. A program written against it keeps working in later releases.
Names that start with `bk.` come from `import bifkit as bk`. The others are types that bifkit
returns: rely on their attributes and methods, and not on the modules that hold them, which may
move. `help` shows the same text, with an example for each method too.

Results are immutable, print as tables and pickle. On one machine the same input gives the same
output on every run. A run of more than two seconds shows a progress bar on a terminal; nothing
else is printed, but for [one line on the first run](speed.md#the-first-run).
"""


def parsed(thing: Any) -> Docstring:
    # Not `inspect.getdoc`, which would lend an undocumented method the text of its base.
    return docstring_parser.parse(thing.__doc__ or "", docstring_parser.Style.NUMPYDOC)


def listed(docstring: Docstring, section: str) -> list[DocstringParam]:
    """The entries under Parameters ("param") or Attributes ("attribute")."""
    return [entry for entry in docstring.params if entry.args[0] == section]


def members(kind: type) -> dict[str, Any]:
    """Its public methods and properties, with those that it inherits within bifkit."""
    found: dict[str, Any] = {}
    for base in kind.__mro__:
        if base.__module__.startswith("bifkit."):
            for name in vars(base):
                member = getattr(base, name)
                is_method = inspect.isfunction(member) or inspect.ismethod(member)
                if not name.startswith("_") and (is_property(member) or is_method):
                    found.setdefault(name, member)
    return found


def is_property(member: Any) -> bool:
    return isinstance(member, property | cached_property)


def methods(kind: type) -> dict[str, Any]:
    return {name: member for name, member in members(kind).items() if not is_property(member)}


def arguments(function: Any) -> list[inspect.Parameter]:
    return [p for p in inspect.signature(function).parameters.values() if p.name != "self"]


def is_exported(thing: Any) -> bool:
    return thing.__name__ in bk.__all__


def _line(text: str | None) -> str:
    """On one line, with the products of formulas kept from turning into italics."""
    parts = " ".join((text or "").split()).split("`")
    return "`".join(part if i % 2 else part.replace("*", r"\*") for i, part in enumerate(parts))


def _heading(thing: Any) -> str:
    """`sweep` and `Sweep` must not share an anchor."""
    return f"class {thing.__name__}" if inspect.isclass(thing) else thing.__name__


def _link(thing: Any) -> str:
    return f"[{thing.__name__}](#{_heading(thing).lower().replace(' ', '-')})"


def _call(name: str, function: Any) -> str:
    """Without the types, which the table below it gives."""
    bare = [argument.replace(annotation=argument.empty) for argument in arguments(function)]
    return f"`{name}{inspect.Signature(bare)}`"


def _table(heading: str, rows: list[tuple[str, str, str]]) -> Iterator[str]:
    if rows:
        cells = [" | ".join(cell.replace("|", "&#124;") for cell in row) for row in rows]
        yield "\n".join([f"| {heading} | Type | |", "|---|---|---|", *(f"| {c} |" for c in cells)])


def _row(entry: DocstringParam) -> tuple[str, str, str]:
    names = ", ".join(f"`{name.strip()}`" for name in entry.arg_name.split(","))
    return names, entry.type_name or "", _line(entry.description)


def _text(docstring: Docstring) -> Iterator[str]:
    yield (docstring.description or "").strip()
    yield from _table("Argument", [_row(entry) for entry in listed(docstring, "param")])
    for result in docstring.many_returns:
        named = (result.type_name or "").split(" or ")
        kinds = [_link(LISTED[kind]) if kind in LISTED else kind for kind in named]
        yield f"Returns {' or '.join(kinds)}: {_line(result.description)}"
    for error in docstring.raises:
        yield f"Raises `{error.type_name}`: {_line(error.description)}"


def example(thing: Any) -> str:
    return inspect.cleandoc(thing.__doc__ or "").partition("Examples\n--------\n")[2]


def _entry(thing: Any) -> Iterator[str]:
    name, docstring = thing.__name__, parsed(thing)
    yield f"### {_heading(thing)}"
    if is_exported(thing):
        is_called = inspect.isfunction(thing) or listed(docstring, "param")
        yield _call(f"bk.{name}", thing) if is_called else f"`bk.{name}`"
    yield from _text(docstring)
    if inspect.isclass(thing):
        properties = [
            (f"`{name}`", "", _line(member.__doc__))
            for name, member in members(thing).items()
            if is_property(member)
        ]
        yield from _table("Attribute", [*map(_row, listed(docstring, "attribute")), *properties])
    shown = example(thing).removeprefix(">>> import bifkit as bk\n")
    yield f"```pycon\n{shown}\n```"
    for method, function in methods(thing).items() if inspect.isclass(thing) else ():
        yield f"#### {name}.{method}"
        yield _call(method, function)
        yield from _text(parsed(function))


def reference() -> str:
    rows = [f"| {topic} | {', '.join(map(_link, things))} |" for topic, things in TOPICS.items()]
    blocks = [INTRODUCTION.strip(), "\n".join(["| Topic | Names |", "|---|---|", *rows])]
    for topic, things in TOPICS.items():
        blocks += [f"## {topic}", *(block for thing in things for block in _entry(thing))]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
