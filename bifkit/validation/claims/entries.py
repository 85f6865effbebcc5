"""The entries of one [[claims]] table, each checked for its type."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from bifkit.errors import InputError, suggestion
from bifkit.model.values import check_known, named

_EXPECTED = {str: "text in quotes", bool: "true or false", int: "a whole number"}


@dataclass(frozen=True)
class Entries:
    table: Mapping[str, Any]

    def __contains__(self, key: str) -> bool:
        return key in self.table

    def typed(self, key: str, wanted: type, default: Any = None) -> Any:
        if key in self and type(self.table[key]) is not wanted:
            raise InputError(f"Expected {_EXPECTED[wanted]} for '{key}', not {self.table[key]!r}.")
        return self.table.get(key, default)

    def choice(self, key: str, choices: Collection[str]) -> Any:
        value = self.typed(key, str)
        if value is not None and value not in choices:
            raise InputError(f"There is no {key} '{value}'. {suggestion(value, choices)}")
        return value

    def by_name(
        self, key: str, known: Collection[str], role: str, read: Callable[[Any, str], Any]
    ) -> dict[str, Any]:
        items = named(self.table.get(key), f"'{key}'").items()
        return {check_known(k, known, role): read(value, f"{k} in '{key}'") for k, value in items}

    def listed(self, key: str, what: str) -> tuple[Any, ...]:
        values = self.table.get(key, ())
        if not isinstance(values, list | tuple):
            raise InputError(f"Expected a list of {what} for '{key}', not {values!r}.")
        return tuple(values)
