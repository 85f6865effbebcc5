"""`bifkit models`."""

import argparse

from bifkit.cli.output import print_json, print_table
from bifkit.formats.loading import bundled_models, load_model


def run(arguments: argparse.Namespace) -> int:
    models = {name: load_model(name) for name in bundled_models()}
    if arguments.json:
        entries = [
            {
                "name": name,
                **{key: getattr(model, key) for key in ("title", "description", "source")},
                "states": model.states,
                "parameters": model.parameters,
            }
            for name, model in models.items()
        ]
        print_json({"format": 1, "models": entries})
    else:
        rows = [
            [name, ", ".join(model.states), model.description] for name, model in models.items()
        ]
        print_table("", ["name", "states", "what it shows"], rows)
    return 0
