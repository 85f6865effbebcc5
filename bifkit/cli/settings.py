"""The model and the NAME=VALUE and NAME=LOW:HIGH words of a command."""

import argparse

from bifkit.errors import InputError
from bifkit.formats.loading import load_model
from bifkit.model.model import Model
from bifkit.model.values import Interval, check_known, interval


def model_and_ranges(arguments: argparse.Namespace) -> tuple[Model, dict[str, Interval]]:
    model = load_model(arguments.model)
    settings: dict[str, str] = {}
    for word in arguments.settings:
        name, equals, value = (part.strip() for part in word.partition("="))
        if not (name and equals and value):
            raise InputError(
                f"Cannot read '{word}'. Write NAME=VALUE or NAME=LOW:HIGH, with no spaces."
            )
        if name in model.states:
            raise InputError(
                f"'{name}' is a state. Set its bounds under [domain] in the model file."
            )
        if name in settings:
            raise InputError(f"'{name}' is given twice.")
        settings[check_known(name, model.parameters, "a parameter")] = value
    ranges = {
        name: interval(value.split(":"), f"the range of {name}")
        for name, value in settings.items()
        if ":" in value
    }
    return model.with_parameters({k: v for k, v in settings.items() if k not in ranges}), ranges


def fixed_model(arguments: argparse.Namespace) -> Model:
    model, ranges = model_and_ranges(arguments)
    if ranges:
        raise InputError(f"Give one value for {next(iter(ranges))}. `bifkit diagram` takes ranges.")
    return model
