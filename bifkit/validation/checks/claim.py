"""A claim as read from a model's [[claims]] table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bifkit.errors import InputError, suggestion
from bifkit.model.model import Model
from bifkit.model.values import Interval, check_known, interval, named, real_number
from bifkit.validation.checks.formula import Formula
from bifkit.validation.checks.printed import Printed
from bifkit.validation.checks.selection import Selection

POINT_KINDS = ("LP", "BP", "H", "LPC", "BPC", "PD", "NS")
PLANE_KINDS = ("BT", "CP", "GH", "ZH", "HH")

_SELECTION = ("stable", "zero", "positive")
_SURVEY = ("parameter", "range")
# For each kind, the keys that it needs and those that it may have.
_KEYS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    **dict.fromkeys(POINT_KINDS, (("parameter", "value"), ("range",))),
    "H": (("parameter", "value"), ("range", "criticality")),
    **dict.fromkeys(PLANE_KINDS, (("values",), ("ranges",))),
    "equilibrium": (("state",), ("stable", *_SURVEY)),
    "equilibria": ((), ("count", "at_least", *_SELECTION, *_SURVEY)),
    "quantity": (("formula", "value"), ("name", "near", *_SELECTION, *_SURVEY)),
    "cycle": ((), ("period", *_SELECTION, *_SURVEY)),
    "trajectory": (("from", "state"), _SURVEY),
    "interval": ((*_SURVEY, "solution"), ("exists", *_SELECTION)),
}


@dataclass(frozen=True)
class Claim:
    """`model` has the `given` values set. `figures` holds what was printed, by name.

    `ranges` says where to look, and `ends` holds the ends of a range that are printed figures.
    """

    kind: str
    where: str
    given: Mapping[str, float]
    model: Model
    selection: Selection
    figures: Mapping[str, Printed] = field(default_factory=dict)
    ranges: Mapping[str, Interval] = field(default_factory=dict)
    ends: tuple[Printed, ...] = ()
    start: Mapping[str, float] = field(default_factory=dict)
    formula: Formula | None = None
    criticality: str | None = None
    solution: str = "equilibrium"
    # The fewest and the most solutions that are claimed; None for no limit.
    counts: tuple[int, int | None] = (1, None)


def read_claims(model: Model) -> list[Claim]:
    """All are read before any is checked, so that a slip in the last costs no time."""
    if not model.claims:
        raise InputError(
            "This model has no claims to check. Add a [[claims]] table to its file, with lines "
            'such as kind = "H", parameter = "r" and value = "0.3012".'
        )
    claims = []
    for number, entries in enumerate(model.claims, 1):
        try:
            claims.append(_read(model, entries))
        except InputError as error:
            raise InputError(f"In claim {number}: {error}") from None
    return claims


def _read(model: Model, entries: Mapping[str, Any]) -> Claim:
    kind = _checked_keys(entries)
    given = named(entries.get("given"), "given")
    model = model.with_parameters(given)
    formula = Formula(model, _typed(entries, "formula", str)) if kind == "quantity" else None
    figures = _figures(model, kind, entries)
    key = "from" if kind == "trajectory" else "near"
    start = _by_name(entries, key, model.states, "a state", real_number)
    if kind == "trajectory" and (missing := set(model.states) - {*start, *model.start}):
        raise InputError(f"'from' has no value for {', '.join(sorted(missing))}.")
    ranges = _ranges(model, kind, entries, figures)
    return Claim(
        kind=kind,
        where=_typed(entries, "where", str, ""),
        given={name: model.parameters[name] for name in given},
        model=model,
        selection=Selection(
            _typed(entries, "stable", bool),
            *(_states(model, entries, key) for key in ("zero", "positive")),
        ),
        figures=figures,
        ranges=ranges,
        ends=tuple(
            Printed.read(end, "an end of the range")
            for end in entries.get("range", ())
            if kind == "interval" and isinstance(end, str)
        ),
        start=start,
        formula=formula,
        criticality=_choice(entries, "criticality", ("supercritical", "subcritical")),
        solution=_choice(entries, "solution", ("equilibrium", "cycle")) or "equilibrium",
        counts=_counts(kind, entries),
    )


def _checked_keys(entries: Mapping[str, Any]) -> str:
    kind = _choice(entries, "kind", tuple(_KEYS))
    if kind is None:
        raise InputError(f"Give it a kind. {suggestion('', _KEYS)}")
    needed, optional = _KEYS[kind]
    known = ("kind", "where", "given", *needed, *optional)
    for key in entries:
        if key not in known:
            raise InputError(f"The kind '{kind}' has no key '{key}'. {suggestion(key, known)}")
    for key in needed:
        if entries.get(key) in (None, {}):
            raise InputError(f"The kind '{kind}' needs '{key}'.")
    return kind


def _typed(entries: Mapping[str, Any], key: str, wanted: type, default: Any = None) -> Any:
    if key in entries and type(entries[key]) is not wanted:
        what = {str: "text in quotes", bool: "true or false", int: "a whole number"}[wanted]
        raise InputError(f"Expected {what} for '{key}', not {entries[key]!r}.")
    return entries.get(key, default)


def _choice(entries: Mapping[str, Any], key: str, choices: tuple[str, ...]) -> str | None:
    value = _typed(entries, key, str)
    if value is not None and value not in choices:
        raise InputError(f"There is no {key} '{value}'. {suggestion(value, choices)}")
    return value


def _by_name(
    entries: Mapping[str, Any], key: str, known: Any, role: str, read: Callable[[Any, str], Any]
) -> dict[str, Any]:
    return {
        check_known(name, known, role): read(value, f"{name} in '{key}'")
        for name, value in named(entries.get(key), f"'{key}'").items()
    }


def _states(model: Model, entries: Mapping[str, Any], key: str) -> tuple[str, ...]:
    names = entries.get(key, ())
    if not isinstance(names, list | tuple):
        raise InputError(f"Expected a list of states for '{key}', not {names!r}.")
    return tuple(check_known(name, model.states, "a state") for name in names)


def _parameter(model: Model, entries: Mapping[str, Any]) -> str:
    return check_known(_typed(entries, "parameter", str), model.parameters, "a parameter")


def _figures(model: Model, kind: str, entries: Mapping[str, Any]) -> dict[str, Printed]:
    def state_figure(text: Any, what: str) -> Printed:
        return Printed.read(text, what, zero_is_exact=True)

    if kind in PLANE_KINDS:
        figures = _by_name(entries, "values", model.parameters, "a parameter", Printed.read)
        if len(figures) != 2:
            raise InputError("Give two parameters in 'values'.")
        return figures
    if kind in POINT_KINDS:
        return {_parameter(model, entries): Printed.read(entries["value"], "the value")}
    if kind == "quantity":
        name = _typed(entries, "name", str, entries["formula"])
        return {name: Printed.read(entries["value"], "the value")}
    if "period" in entries:
        return {"period": Printed.read(entries["period"], "the period")}
    return _by_name(entries, "state", model.states, "a state", state_figure)


def _ranges(
    model: Model, kind: str, entries: Mapping[str, Any], figures: Mapping[str, Printed]
) -> dict[str, Interval]:
    ranges = _by_name(entries, "ranges", figures, "a free parameter", interval)
    is_point = kind in (*POINT_KINDS, *PLANE_KINDS)
    if not is_point and ("range" in entries) != ("parameter" in entries):
        raise InputError("Give 'parameter' and 'range' together.")
    if "range" in entries:
        ranges[_parameter(model, entries)] = interval(entries["range"], "the range")
    if not is_point:
        return ranges
    return {name: _range_round(name, figure, ranges.get(name)) for name, figure in figures.items()}


def _range_round(name: str, figure: Printed, given: Interval | None) -> Interval:
    """It covers every value that would not refute the figure."""
    value, (least, most) = float(figure.value), map(float, figure.near)
    low, high = given or (value - (abs(value) / 2 or 1.0), value + (abs(value) / 2 or 1.0))
    if not low <= value <= high:
        raise InputError(f"{name} = {figure.text} lies outside its range, {low:g} to {high:g}.")
    return min(low, least), max(high, most)


def _counts(kind: str, entries: Mapping[str, Any]) -> tuple[int, int | None]:
    if kind != "equilibria":
        return (1, None) if _typed(entries, "exists", bool, True) else (0, 0)
    count, at_least = (_typed(entries, key, int) for key in ("count", "at_least"))
    if (count is None) == (at_least is None) or (count or at_least or 0) < 0:
        raise InputError("Give either 'count' or 'at_least', as a number that is not negative.")
    return (at_least, None) if count is None else (count, count)
