"""Reading a model from a TOML file."""

import json
import re
import tomllib
from typing import Any

from bifkit.errors import InputError, suggestion
from bifkit.formulas.syntax import FROM_TYPESET, names_in
from bifkit.model.declarations import by_state
from bifkit.model.model import Model
from bifkit.model.timing import CONTINUOUS, DISCRETE
from bifkit.model.values import named

_TABLES = (
    "equations",
    "parameters",
    "domain",
    "definitions",
    "start",
    "angles",
    "orders",
    "diffusion",
)
_TABLES_AND_LISTS = (*_TABLES, "next_generation", "claims")
_TEXTS = ("title", "source", "description", "time", "forcing_period", "length")
# tomllib's time grows with the square of the number of parts in a dotted key.
_MOST_DOTS = 200

_SPACE = r"[^\S\n]*+"
_NAME = r"[^\W\d]\w*+"
# Greek letters, x', dx/dt and hill(x, k) are keys that TOML wants in quotes.
_KEY = rf"{_NAME}(?:{_SPACE}(?:['′’″]++|/{_SPACE}\w++|\([\w, +]*+\)))?"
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


def model_from_toml(
    text: str, *, holds_time: bool = False, forcing_period: float | str | None = None
) -> Model:
    content = _content(text)
    for key in content:
        if key not in (*_TABLES_AND_LISTS, *_TEXTS):
            raise InputError(f"A model file has no '{key}'. {_remedy_for(key, content)}")
    if "equations" not in content:
        raise InputError(
            'There is no [equations] table. Add one, with lines such as x = "r*x - x^3".'
        )
    if not isinstance(content.get("claims", []), list):
        raise InputError("Begin each claim with [[claims]], in double brackets.")
    _check_texts_come_first(content)
    if forcing_period is not None:
        content["forcing_period"] = forcing_period
    return (holds_time and _with_time_held(content)) or Model(**content)


def _with_time_held(content: dict[str, Any]) -> Model | None:
    """With t as a parameter. None if t is not the time, or no formula holds it."""
    parameters, terms = (named(content.get(k), f"the {k}") for k in ("parameters", "definitions"))
    if "t" in (*by_state(content["equations"]), *parameters, *terms):
        return None
    held: dict[str, Any] = content | {"parameters": {**parameters, "t": 0}}
    model = Model(**held)
    texts = (*model.equations.values(), *model.definitions.values())
    return model if any("t" in names_in(text) for text in texts) else None


def _content(text: str) -> dict[str, Any]:
    without_strings = re.sub(rf"{_STRING}|#[^\n]*+", "", text, flags=re.DOTALL)
    if any(line.count(".") > _MOST_DOTS for line in without_strings.split("\n")):
        raise InputError("A dotted key is nested too deeply, or a long formula lacks its quotes.")
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            # With a last line end, every error has a line number.
            return tomllib.loads(_PIECE.sub(_mended, text) + "\n")
    except RecursionError:
        raise InputError("Brackets are nested too deeply.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explained(str(error), text)) from None
    except ValueError:
        raise InputError("A number has too many digits.") from None


def _explained(error: str, text: str) -> str:
    place = re.search(r" \(at line (\d+), column \d+\)", error)
    if place is None:
        return f"This is not valid TOML: {error}."
    line = f"{text}\n".split("\n")[int(place[1]) - 1].strip()
    fault = error[: place.start()]
    if fault.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        fault = "this name was given before. Remove one of the two"
    elif "=" not in line and not line.startswith("["):
        fault += ". A line gives name = value, and a comment begins with #"
    return f"Line {place[1]} is not valid TOML: {fault}.\n    {line[:100]}"


def _remedy_for(key: str, content: dict[str, Any]) -> str:
    near = suggestion(key, (*_TABLES_AND_LISTS, *_TEXTS))
    if isinstance(content[key], dict | list) or near.startswith("Did"):
        return near
    return f"Put it under a heading such as [equations] or [parameters]. {near}"


def _check_texts_come_first(content: dict[str, Any]) -> None:
    """TOML gives a line to the table above it, where a title would pass for a formula."""
    for table in _TABLES_AND_LISTS[:-1]:
        entries = content.get(table)
        if not isinstance(entries, dict):
            continue
        is_misplaced = entries.get("time") in (CONTINUOUS, DISCRETE)
        if table == "diffusion" and "length" in entries.keys() - by_state(content["equations"]):
            raise InputError("The length stands under [diffusion]. Move it above every table.")
        for key in ("title", "description", *["time"] * is_misplaced):
            if isinstance(entries.get(key), str):
                raise InputError(f"The {key} stands under [{table}]. Move it above every table.")


def _mended(piece: re.Match[str]) -> str:
    """Mends what people type into a TOML file where it can only mean one thing. No line moves."""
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
