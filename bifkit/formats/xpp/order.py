"""Where XPPAUT's order of evaluation gives a definition another value than its formula does.

XPPAUT works out derived parameters before a run, and terms at each step, both in the order of the
file. A function has no place in that order: its body counts where it is called.
"""

from collections.abc import Collection, Iterator, Mapping

from bifkit.formats.xpp.declarations import Declarations, Declared

# xppaut 6.11 goes through the derived parameters this often before it integrates.
_DERIVED_PASSES = 3

# The names that each definition's formula holds.
Uses = Mapping[str, Collection[Declared]]


def check_terms(declarations: Declarations, uses: Uses) -> None:
    earlier: set[str] = set()
    for term in declarations.of_role("term"):
        earlier.add(term.name)
        for used in _reached(term, uses, ("function",)):
            if used.role == "term" and used.name not in earlier:
                declarations.warn(
                    term.line,
                    f"{term.name} uses {used.name}, which comes later. "
                    "XPPAUT takes its value from the previous step, and bifkit the present one.",
                )


def check_derived(declarations: Declarations, uses: Uses) -> None:
    derived = declarations.of_role("derived")
    inputs = {d.name: list(_reached(d, uses, ("function",))) for d in derived}
    settled: set[str] = set()
    for declared in derived * _DERIVED_PASSES:
        if all(used.role != "derived" or used.name in settled for used in inputs[declared.name]):
            settled.add(declared.name)
    for declared in derived:
        for used in _reached(declared, uses, ("function", "term")):
            if used.role == "state":
                raise declared.line.fault(
                    f"a derived parameter cannot depend on the variable {used.name}."
                )
        if declared.name not in settled or any(u.role == "term" for u in inputs[declared.name]):
            declarations.warn(
                declared.line,
                f"XPPAUT works out {declared.name} before what it depends on, and bifkit after.",
            )


def _reached(start: Declared, uses: Uses, through: Collection[str]) -> Iterator[Declared]:
    """What a formula holds, and what the definitions of the roles `through` hold in turn."""
    seen, waiting = set(), [start]
    while waiting:
        for used in uses.get(waiting.pop().name, ()):
            if used.name not in seen:
                seen.add(used.name)
                yield used
                if used.role in through:
                    waiting.append(used)
