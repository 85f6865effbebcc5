"""Reading a model from a TOML file."""

import re
import tomllib
from typing import Any

from bifkit.errors import InputError, suggestion
from bifkit.formats.toml_repair import repaired, without_strings
from bifkit.model.model import Model

_TABLES = ("equations", "parameters", "domain", "definitions", "start", "next_generation", "claims")
_TEXTS = ("title", "source", "description")
# tomllib's time grows with the square of the number of parts in a dotted key.
_MOST_DOTS = 200


def model_from_toml(text: str) -> Model:
    content = _content(text)
    for key in content:
        if key not in (*_TABLES, *_TEXTS):
            raise InputError(f"A model file has no '{key}'. {_remedy_for(key, content)}")
    if "equations" not in content:
        raise InputError(
            'There is no [equations] table. Add one, with lines such as x = "r*x - x^3".'
        )
    if not isinstance(content.get("claims", []), list):
        raise InputError("Begin each claim with [[claims]], in double brackets.")
    _check_texts_come_first(content)
    return Model(**content)


def _content(text: str) -> dict[str, Any]:
    if any(line.count(".") > _MOST_DOTS for line in without_strings(text).split("\n")):
        raise InputError("A dotted key is nested too deeply, or a long formula lacks its quotes.")
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            # With a last line end, every error has a line number.
            return tomllib.loads(repaired(text) + "\n")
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
    near = suggestion(key, (*_TABLES, *_TEXTS))
    if isinstance(content[key], dict | list) or near.startswith("Did"):
        return near
    return f"Put it under a heading such as [equations] or [parameters]. {near}"


def _check_texts_come_first(content: dict[str, Any]) -> None:
    """TOML gives a line to the table above it, where a title would pass for a formula."""
    for table in _TABLES[:-1]:
        entries = content.get(table)
        for key in ("title", "description") if isinstance(entries, dict) else ():
            if isinstance(content[table].get(key), str):
                raise InputError(f"The {key} stands under [{table}]. Move it above every table.")
