"""Reading a model from a TOML file."""

import tomllib

from bifkit.errors import InputError, suggestion
from bifkit.model.model import Model

_TABLES = ("equations", "parameters", "domain", "definitions", "start", "claims")
_TEXTS = ("title", "source", "description")


def model_from_toml(text: str) -> Model:
    try:
        content = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"This is not valid TOML: {error}. Formulas go in quotes.") from None
    for key in content:
        if key not in (*_TABLES, *_TEXTS):
            raise InputError(f"A model file has no '{key}'. {suggestion(key, (*_TABLES, *_TEXTS))}")
    if "equations" not in content:
        raise InputError(
            'There is no [equations] table. Add one, with lines such as x = "r*x - x^3".'
        )
    if not isinstance(content.get("claims", []), list):
        raise InputError("Begin each claim with [[claims]], in double brackets.")
    return Model(**content)
