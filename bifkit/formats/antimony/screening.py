"""The text of an Antimony file, made safe for libAntimony. Everything stays on its line.

Comments and notes are removed first, so that the library reads nothing that was not checked here.
"""

import re
from collections import defaultdict
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

from bifkit.errors import InputError
from bifkit.formulas.syntax import FROM_TYPESET, NUMBER

# libAntimony's time grows faster than the length of a statement or of a model, and doubles with
# each level of submodels. It also writes out every definition that it checks.
MAX_STATEMENT, MAX_SYMBOLS, MAX_WRITTEN_OUT = 4_000, 50_000, 200_000
_NO_CODE = re.compile(
    r'(?P<string>["“”][^"“”\n]*["“”])|(?P<notes>```.*?```)|(?P<comment>(?:#|//)[^\n]*|/\*.*?\*/)'
    r'|(?P<unclosed>["“”]|```|/\*)',
    re.DOTALL,
)
# A statement goes on past a comment, so the line ends in that wait for the end of the line.
_LATER = "\0"
_STRING = re.compile(r'"[^"\n]*"')
_SPELLINGS = {"<->": "->", "<=>": "->", "**": "^", "’": "'", "′": "'", "⇒": "=>"}
_SPELLINGS |= dict.fromkeys("→⟶↔⇌⇄", "->") | {"≤": "<=", "≥": ">="}
_SPELT = re.compile("|".join(map(re.escape, _SPELLINGS)))
_SYMBOL = re.compile(rf"{NUMBER}|\w+|:=|\S")
_STATEMENT = re.compile(r"(?:\\\n|[^;\n])+")
_MODULE = re.compile(r"\b(?:model|module|function)[ \t]+\*?[ \t]*(\w+)[ \t]*(?=[(\n;])|\bend\b")
_REACTION = re.compile(r"^[^#=\n\"]*[-=]>[^#\n]*;", re.MULTILINE)


def has_reactions(text: str) -> bool:
    """For a file whose name does not say what it holds."""
    return "[equations]" not in text and bool(_REACTION.search(text))


def screened(text: str) -> str:
    pieces, end = [], 0
    for match in _NO_CODE.finditer(text):
        if match.lastgroup == "unclosed":
            raise InputError(f"Line {line_at(text, match.start())}: {match[0]} is never closed.")
        pieces += [_in_ascii(text[end : match.start()]), _stand_in(match)]
        end = match.end()
    lines = "".join([*pieces, _in_ascii(text[end:])]).split("\n")
    kept = "".join(line.replace(_LATER, "") + "\n" * (1 + line.count(_LATER)) for line in lines)
    _check_code(code := _STRING.sub('""', kept))
    _check_size(code)
    return kept


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _in_ascii(code: str) -> str:
    plain = _SPELT.sub(lambda match: _SPELLINGS[match[0]], code.translate(FROM_TYPESET))
    return re.sub(r"[^\S\n]", " ", plain)


def _stand_in(match: re.Match[str]) -> str:
    if match.lastgroup == "string":
        # With a backslash the library might end the string elsewhere.
        return '"' + match[0][1:-1].replace("\\", "/") + '"'
    return ('""' if match.lastgroup == "notes" else " ") + _LATER * match[0].count("\n")


def _check_code(code: str) -> None:
    if found := re.search(r'(?<![A-Za-z_])import(?=[\s\\]*")|(?<!\w)import(?!\w)', code):
        raise InputError(
            f"Line {line_at(code, found.start())}: 'import' is refused, since a model file may not "
            "open another file. Paste the other model into this one."
        )
    if found := re.search(r"[^ -~\n]", code):
        raise InputError(
            f"Line {line_at(code, found.start())}: Antimony cannot read {found[0]!r}. Its names "
            "have only English letters, digits and '_'."
        )


def models_in(code: str) -> list[str]:
    return [m[1] for m in _MODULE.finditer(_STRING.sub('""', code)) if m[0].startswith("mod")]


def _check_size(code: str) -> None:
    definitions: dict[str, list[str]] = defaultdict(list)
    for statement in _STATEMENT.finditer(code):
        if len(symbols := _SYMBOL.findall(statement[0])) > MAX_STATEMENT:
            raise InputError(
                f"Line {line_at(code, statement.start())}: the statement is longer than the limit "
                f"of {MAX_STATEMENT:,} symbols."
            )
        if signs := [k for k, symbol in enumerate(symbols) if k and symbol in ("=", ":=")]:
            definitions[symbols[signs[0] - 1]] += symbols[signs[0] + 1 :]
    if _longest_written_out(definitions, 1) > MAX_WRITTEN_OUT:
        raise InputError(
            f"A formula passes the limit of {MAX_WRITTEN_OUT:,} symbols, with its definitions "
            "written out."
        )
    if _longest_written_out(_modules(code), 2) > MAX_SYMBOLS:
        raise InputError(
            f"The model passes the limit of {MAX_SYMBOLS:,} symbols, in which those of a submodel "
            "count twice at each use."
        )


def _modules(code: str) -> dict[str, list[str]]:
    """The symbols of each model, and under "" those of the rest of the file."""
    bodies: dict[str, list[str]] = defaultdict(list)
    name, end = "", 0
    for match in _MODULE.finditer(code):
        bodies[name] += _SYMBOL.findall(code[end : match.start()])
        name, end = match[1] if match[0].startswith("mod") else "", match.end()
    bodies[name] += _SYMBOL.findall(code[end:])
    return bodies


def _longest_written_out(bodies: dict[str, list[str]], weight: int) -> int:
    """A name counts for its body, times the weight. One that is used in its own counts once."""
    uses = {name: (bodies.keys() & body) - {name} for name, body in bodies.items()}
    lengths: dict[str, int] = {}
    # Two models may use the same names in another order. A true circle is the library's to name.
    with suppress(CycleError):
        for name in TopologicalSorter(uses).static_order():
            total = sum(weight * lengths[s] if s in uses[name] else 1 for s in bodies[name])
            lengths[name] = min(total, MAX_WRITTEN_OUT + 1)
    return max(lengths.values(), default=0)
