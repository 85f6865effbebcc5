"""Mends what people type into a TOML file where it can only mean one thing. No line moves."""

import json
import re

from bifkit.formulas.syntax import FROM_TYPESET

_SPACE = r"[^\S\n]*+"
_NAME = r"[^\W\d]\w*+"
# Greek letters, x', dx/dt and hill(x, k) are keys that TOML wants in quotes.
_KEY = rf"{_NAME}(?:{_SPACE}(?:['′’″]++|/{_SPACE}\w++|\([\w, ]*+\)))?"
_TYPESET_STRING = r"[“„][^“”\"\n]*+[”“\"]|‘[^‘’\n]*+’"
_STRING = (
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|' r"'''(?:[^']|'(?!''))*+'{0,5}|"
    r'"(?:[^"\\\n]|\\.)*+"?|' r"'[^'\n]*+'?"
)  # fmt: skip
_PIECE = re.compile(
    rf"(?P<before>^|[{{,]){_SPACE}(?P<key>{_KEY}){_SPACE}(?==)"
    rf"|(?P<kept>{_STRING}|#[^\n]*+)"
    rf"|(?P<typeset>{_TYPESET_STRING})"
    rf"|={_SPACE}(?P<value>[^\s\"'“„‘\[{{#][^#\n{{}}=]*+)(?=#|$)"
    r"|(?<=[\[,=\s])(?P<entry>[-+−–]?[0-9.][-+−–0-9./eE]*+)(?=[^\S\n]*+[],}])"
    r"|(?P<fence>^```\w*+$)"
    r"|(?P<word>[\w.]++)"
    r"|(?P<space>[^\S\n\t]|\u200b)",
    re.MULTILINE | re.DOTALL,
)
_TOML_SCALAR = re.compile(
    r"true|false|[-+]?(?:inf|nan|(?:0|[1-9](?:_?[0-9])*+)(?:\.[0-9]++)?(?:[eE][-+]?[0-9]++)?)"
)


def repaired(text: str) -> str:
    return _PIECE.sub(_mended, text)


def without_strings(text: str) -> str:
    return re.sub(rf"{_STRING}|#[^\n]*+", "", text, flags=re.DOTALL)


def _mended(piece: re.Match[str]) -> str:
    match piece.lastgroup:
        case "key":
            return f"{piece['before']}{_quoted(piece['key'])} "
        case "typeset":
            return _quoted(piece[0][1:-1])
        case "value":
            return f"= {_scalar(piece['value'].strip())} "
        case "entry":
            return _scalar(piece[0])
        case "space" | "fence":
            return " "
    return piece[0]


def _scalar(text: str) -> str:
    """What is no TOML number goes to the formula parser, which reads it or says what is wrong."""
    plain = text.translate(FROM_TYPESET)
    return plain if _TOML_SCALAR.fullmatch(plain) else _quoted(text)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
