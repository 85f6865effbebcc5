"""From the [[claims]] tables of a model to claims."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from bifkit.errors import InputError, located, suggestion
from bifkit.formulas.translation import Definition
from bifkit.model.characteristic import quantity_at_equilibria
from bifkit.model.declarations import check_distinct, formulas
from bifkit.model.model import Model, symbolic, with_symbolic
from bifkit.model.timing import DISCRETE
from bifkit.model.values import Interval, check_known, check_name, interval, named, real_number
from bifkit.system.admissible import admissible_part
from bifkit.text import number
from bifkit.validation.claims.claim import SCALINGS, Claim
from bifkit.validation.claims.eigenvalues import read_eigenvalues
from bifkit.validation.claims.entries import Entries
from bifkit.validation.claims.formula import needs_equilibrium
from bifkit.validation.claims.kinds import (
    KEYS,
    MAP_KEYS,
    PLANE_KINDS,
    POINT_KINDS,
    QUALITIES,
    kind_named,
)
from bifkit.validation.claims.printed import Printed
from bifkit.validation.claims.scope import (
    HOLD_THE_TIME,
    NO_EQUILIBRIA,
    check_extension,
    check_scope,
)
from bifkit.validation.claims.selection import Selection, read_selection
from bifkit.validation.claims.theorem import read_theorem

# Each costs a diagram, if the first does not confirm the claim.
_MOST_VARIED = 6


def read_claims(model: Model) -> list[Claim]:
    """All are read before any is checked, so that a slip in the last costs no time."""
    if not model.claims:
        raise InputError(
            "This model has no claims to check. Add a [[claims]] table to its file, with lines "
            'such as kind = "H", parameter = "r" and value = "0.3012".'
        )
    claims = []
    for index, table in enumerate(model.claims, 1):
        with located(f"In claim {index}"):
            claims.append(_by_any_parameter(model, *_checked_keys(model, table)))
    return claims


def _checked_keys(model: Model, table: Mapping[str, Any]) -> tuple[str, Entries]:
    if "kind" not in table:
        raise InputError(f"Give it a kind. {suggestion('', KEYS)}")
    kind, qualities = kind_named(Entries(table).typed("kind", str))
    for key in (key for key, word in qualities.items() if table.get(key, word) != word):
        raise InputError(f"Its kind says {qualities[key]}, and its {key} says otherwise.")
    check_scope(model, kind, entries := Entries({**table, **qualities}))
    known = ("kind", "where", "given", "via", *KEYS[kind].needed, *KEYS[kind].optional)
    known += MAP_KEYS.get(kind, ()) if model.time == DISCRETE else ()
    for key in (key for key in table if key not in known):
        raise InputError(f"The kind '{kind}' has no key '{key}'. {suggestion(key, known)}")
    for key in (key for key in KEYS[kind].needed if table.get(key) in (None, {})):
        raise InputError(f"The kind '{kind}' needs '{key}'.")
    if kind == "equilibrium" and not any(map(table.get, ("state", "zero", "positive"))):
        raise InputError("The kind 'equilibrium' needs 'state', or else 'zero' or 'positive'.")
    if "eigenvalues" in table and "multipliers" in table:
        raise InputError("The 'eigenvalues' of a fixed point are its 'multipliers'. Give one list.")
    return kind, entries


def _by_any_parameter(model: Model, kind: str, entries: Entries) -> Claim:
    """A claim may set a definition such as R0, which then takes the place of a parameter."""
    set_names = [entries.typed("parameter", str)]
    given = named(entries.table.get("given"), "given")
    set_names += [*given, *named(entries.table.get("values"), "values")]
    defined = {name for name in set_names if name in symbolic(model).definitions}
    via = entries.typed("via", str)
    if len(defined) > 1 or (via and not defined):
        raise InputError("A claim can set one definition, and 'via' names the parameter for it.")
    if not defined:
        return _read(model, kind, entries)
    name, claims, faults = defined.pop(), [], []
    # The parameter that gives way may not be given a value, so the others are set first.
    model = model.with_parameters({k: value for k, value in given.items() if k != name})
    for varied in [via] if via else symbolic(model).parameters_to_vary(name):
        try:
            if varied in set_names:
                raise InputError(f"{varied} cannot both be set and vary {name}.")
            claim = _read(model.in_terms_of(name, varied), kind, entries)
            claims.append(replace(claim, via=varied))
        except InputError as fault:
            faults.append(fault)
        if len(claims) == _MOST_VARIED:
            break
    if not claims:
        raise faults[0] if faults else InputError(f"{name} depends on no parameter.")
    return replace(claims[0], alternatives=tuple(claims[1:]))


def _read(model: Model, kind: str, entries: Entries) -> Claim:
    given = named(entries.table.get("given"), "given")
    model = _with_definitions(model, entries).with_parameters(given)
    start_key = "from" if "from" in entries else "near"
    start = entries.by_name(start_key, model.states, "a state", real_number)
    if "from" in entries:
        model = model.with_start(entries.table["from"])
        if missing := [name for name in model.states if name not in model.start]:
            raise InputError(f"'from' has no value for {', '.join(missing)}.")
    is_point, formula = kind in (*POINT_KINDS, *PLANE_KINDS), entries.typed("formula", str)
    name = entries.typed("name", str, formula or "")
    figures = _figures(model, kind, entries, name)
    numbers = (key for key in ("omega", "angle", "l1", "cubic", "wavenumber") if key in entries)
    details = {key: Printed.read(entries.table[key], key) for key in numbers}
    details |= {"period": _period(model, kind, entries, figures)} if "period" in entries else {}
    spectrum = entries.listed(
        "multipliers" if "multipliers" in entries else "eigenvalues", "figures"
    )
    qualities = {key: words for key, words in QUALITIES.get(kind, {}).items() if key in entries}
    ends = entries.table.get("range", ()) if kind == "interval" else ()
    claim = Claim(
        kind=kind,
        where=entries.typed("where", str, ""),
        given={name: model.parameters[name] for name in given},
        model=model,
        selection=Selection() if is_point else read_selection(model, entries),
        figures=figures,
        details=details,
        eigenvalues=read_eigenvalues(spectrum, math.inf if model.delays else len(model.states)),
        exponents=_exponents(model, entries),
        qualities={key: entries.choice(key, words) for key, words in qualities.items()},
        scaling=entries.choice("scaling", SCALINGS),
        ranges=_ranges(model, entries, figures if is_point else None),
        ends=tuple(Printed.read(e, "an end of the range") for e in ends if isinstance(e, str)),
        start=start,
        widths={k: high - low for k, (low, high) in model.domain.items() if high - low < math.inf}
        | dict(model.angles),
        name=name,
        quantity=None if formula is None else quantity_at_equilibria(model, formula),
        solution=entries.choice("solution", ("equilibrium", "cycle")) or "equilibrium",
        counts=_counts(kind, entries),
        mode=entries.typed("mode", int),
    )
    symbolic(model).check_attainable(claim.ranges)
    check_extension(model, kind, claim.solution, claim.ranges)
    if claim.solution == "cycle" and "type" in entries:
        raise InputError("A cycle has no 'type'.")
    if kind == "interval":
        for key in (k for k in ("period", "winding") if k in entries and claim.solution != "cycle"):
            raise InputError(f"An equilibrium has no '{key}'.")
        claim = replace(claim, selection=replace(claim.selection, steps=claim.steps))
    if model.forcing_period and claim.quantity and needs_equilibrium(claim.quantity, model):
        raise InputError(f"{NO_EQUILIBRIA}, so a formula may hold only parameters. {HOLD_THE_TIME}")
    if kind == "theorem":
        return replace(claim, theorem=read_theorem(model, entries, claim.selection))
    return replace(claim, state=entries.by_name("state", model.states, "a state", Printed.read))


def _period(model: Model, kind: str, entries: Entries, point: Mapping[str, Printed]) -> Printed:
    """In a map it counts steps, and needs no quotes. In a flow it is a time."""
    given = entries.table["period"]
    figure = Printed.read(str(given) if model.time == DISCRETE else given, "period")
    if model.time == DISCRETE:
        if figure.value.denominator != 1 or figure.value < 1:
            raise InputError(f"A period in a map is a whole number of steps, not {figure.text}.")
        if figure.value == 1 and kind in ("cycle", "interval"):
            raise InputError('An orbit of period 1 is a fixed point: claim an "equilibrium".')
        if figure.value > 1 and "state" in entries:
            raise InputError("A 'state' is that of a fixed point, so the period can only be 1.")
        return replace(figure, unit=Fraction(0))
    if model.forcing_period and figure.text.isdigit():
        there = model.with_parameters({name: printed.text for name, printed in point.items()})
        forcing = there.evaluate(model.forcing_period)
        if 0 < forcing < math.inf and not _is_whole(figure.value / Fraction(forcing)):
            raise InputError(
                f"The period is a time, and {figure.text} looks like a count. The forcing has the "
                f"period {number(forcing)}: give a multiple of that, with its decimals."
            )
    return figure


def _is_whole(value: Fraction) -> bool:
    return math.isclose(value, round(value))


def _with_definitions(model: Model, entries: Entries) -> Model:
    """Names that serve one claim, as the abbreviations in a theorem do."""
    table = named(entries.table.get("definitions"), "the definitions")
    own = [check_name(name, "a definition") for name in table]
    defined = symbolic(model).definitions
    check_distinct(state=model.states, parameter=[*model.parameters], definition=[*defined, *own])
    texts = formulas(table, (), "the definitions")
    added = {name: Definition((), texts[name]) for name in own}
    return with_symbolic(model, definitions={**defined, **added})


def _exponents(model: Model, entries: Entries) -> tuple[Printed, ...]:
    texts = entries.listed("exponents", "figures")
    # Papers often count the time of a forced model as a state.
    most = len(model.states) + bool(model.forcing_period)
    if "exponents" in entries and not 0 < len(texts) <= most:
        raise InputError(f"Give from 1 to {most} exponents, not {len(texts)}.")
    return tuple(Printed.read(text, "an exponent") for text in texts)


def _parameter(model: Model, entries: Entries) -> str:
    return check_known(entries.typed("parameter", str), model.parameters, "a parameter")


def _figures(model: Model, kind: str, entries: Entries, name: str) -> dict[str, Printed]:
    if "value" in entries:
        name = _parameter(model, entries) if kind in POINT_KINDS else name
        return {name: Printed.read(entries.table["value"], "the value")}
    key = "values" if kind in PLANE_KINDS else "indices"
    figures = entries.by_name(key, model.parameters, "a parameter", Printed.read)
    if kind in PLANE_KINDS and len(figures) != 2:
        raise InputError("Give two parameters in 'values'.")
    return figures


def _ranges(
    model: Model, entries: Entries, point: Mapping[str, Printed] | None
) -> dict[str, Interval]:
    ranges = entries.by_name("ranges", point or (), "a free parameter", interval)
    if point is None and ("range" in entries) != ("parameter" in entries):
        raise InputError("Give 'parameter' and 'range' together.")
    if "range" in entries:
        ranges[_parameter(model, entries)] = interval(entries.table["range"], "the range")
    if point is None:
        return ranges
    return {k: _range_round(model, k, figure, ranges.get(k)) for k, figure in point.items()}


def _range_round(model: Model, name: str, figure: Printed, given: Interval | None) -> Interval:
    """It covers every value that would not refute the figure."""
    value, (least, most) = float(figure.value), map(float, figure.near)
    usual = value - (abs(value) / 2 or 1.0), value + (abs(value) / 2 or 1.0)
    low, high = given or symbolic(model).attainable(name, usual) or usual
    if not low <= value <= high:
        raise InputError(f"{name} = {figure.text} lies outside its range, {low:g} to {high:g}.")
    return admissible_part(model, name, (min(low, least), max(high, most)))


def _counts(kind: str, entries: Entries) -> tuple[int, int | None]:
    if kind != "equilibria":
        return (1, None) if entries.typed("exists", bool, True) else (0, 0)
    count, at_least = (entries.typed(key, int) for key in ("count", "at_least"))
    if (count is None) == (at_least is None) or (count or at_least or 0) < 0:
        raise InputError("Give either 'count' or 'at_least', as a number that is not negative.")
    return (at_least, None) if count is None else (count, count)
