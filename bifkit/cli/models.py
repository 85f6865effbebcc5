"""`bifkit models`."""

import argparse

from bifkit.cli.output import print_json, print_table
from bifkit.formats.loading import bundled_models, load_model


def run(arguments: argparse.Namespace) -> int:
    models = {name: load_model(name) for name in bundled_models()}
    if arguments.json:
        keys = ("title", "description", "source", "states", "parameters")
        entries = [{"name": name} | {k: getattr(m, k) for k in keys} for name, m in models.items()]
        print_json({"format": 1, "models": entries})
    else:
        rows = [[name, ", ".join(m.states), m.description] for name, m in models.items()]
        print_table("", ["name", "states", "what it shows"], rows)
    return 0
