"""The model and the NAME=VALUE and NAME=LOW:HIGH words of a command."""

import argparse
from itertools import zip_longest
from typing import Any

from bifkit.cli.output import print_remarks
from bifkit.errors import InputError, suggestion
from bifkit.formats.loading import model_in
from bifkit.model.model import Model, symbolic
from bifkit.model.values import (
    INFINITE,
    NON_NEGATIVE,
    Interval,
    check_known,
    chosen_names,
    interval,
    real_number,
)


def model_and_ranges(arguments: argparse.Namespace) -> tuple[Model, dict[str, Interval]]:
    settings = _settings(arguments.settings)
    timing = {"holds_time": "t" in settings, "forcing_period": arguments.forcing_period}
    model = model_in(arguments.model, arguments.ignore_events, **timing)
    print_remarks((), model.warnings)
    model, ranges = _with_definitions_set(model, settings, arguments.via), {}
    for name, value in settings.items():
        check_known(name, [*model.parameters, *model.states], "a parameter or a state")
        ends = [end.strip() for end in value.split(":")]
        if len(ends) > 2 or not any(ends) or ".." in value:
            raise InputError(f"Cannot read '{name}={value}'. A range reads {name}=LOW:HIGH.")
        if name in model.states and len(ends) > 1:
            model = model.with_domain({name: (ends[0] or "-inf", ends[1] or "inf")})
        elif name in model.states:
            model = model.with_start({name: value})
        elif len(ends) > 1:
            if any(not end or end.lower() in INFINITE for end in ends):
                raise InputError(
                    f"Cannot read '{name}={value}'. A range reads {name}=LOW:HIGH, and only the "
                    "domain of a state may be open-ended."
                )
            ranges[name] = interval(ends, f"the range of {name}")
        else:
            model = model.with_parameters({name: value})
    if arguments.non_negative:
        unbounded = [name for name in model.states if name not in model.domain]
        model = model.with_domain(dict.fromkeys(unbounded, NON_NEGATIVE))
    return model, ranges


def _with_definitions_set(model: Model, settings: dict[str, Any], via: list[str]) -> Model:
    """A definition that is given a value or a range becomes a parameter."""
    defined = [name for name in settings if name in symbolic(model).definitions]
    if len(via) > len(defined):
        raise InputError("--via goes with a definition that is set, as in R0=0.5:2 --via beta.")
    for name, chosen in zip_longest(defined, via):
        choices = symbolic(model).parameters_to_vary(name) if chosen is None else [chosen]
        if not (unset := [parameter for parameter in choices if parameter not in settings]):
            raise InputError(f"{name} needs a parameter of its own to vary, and that one is set.")
        model = model.in_terms_of(name, unset[0])
    return model


def _settings(words: list[str]) -> dict[str, Any]:
    settings = {}
    for word in words:
        name, equals, value = (part.strip() for part in word.partition("="))
        if not (name and equals and value):
            raise InputError(
                f"Cannot read '{word}'. Write NAME=VALUE or NAME=LOW:HIGH, with no spaces."
            )
        if name in settings:
            raise InputError(f"'{name}' is given twice.")
        settings[name] = value
    return settings


def model_with_ranges(arguments: argparse.Namespace) -> tuple[Model, dict[str, Interval]]:
    model, ranges = model_and_ranges(arguments)
    if not ranges:
        raise InputError(
            f"Give a parameter a range, as NAME=LOW:HIGH. {suggestion('', model.parameters)}"
        )
    return model, ranges


def fixed_model(arguments: argparse.Namespace) -> Model:
    model, ranges = model_and_ranges(arguments)
    if ranges:
        raise InputError(f"Give one value for {next(iter(ranges))}. `bifkit diagram` takes ranges.")
    return model


def listed_start(text: str) -> dict[str, float]:
    start = {}
    for word in text.split(","):
        name, equals, value = (part.strip() for part in word.partition("="))
        if not (name and equals and value) or name in start:
            raise InputError(f"Cannot read --from '{text}'. Give each state once, as in x=1,y=2.")
        start[name] = real_number(value, f"the start of {name}")
    return start


def listed_states(model: Model, text: str | None) -> tuple[str, ...] | None:
    return (
        None if text is None else chosen_names([s.strip() for s in text.split(",")], model.states)
    )
