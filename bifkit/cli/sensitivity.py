"""`bifkit sensitivity`."""

import argparse
from typing import Any

from bifkit.analysis.equilibria import find_equilibria
from bifkit.analysis.sensitivity import sensitivity_indices
from bifkit.cli.output import print_json, print_remarks, print_table
from bifkit.cli.settings import fixed_model
from bifkit.errors import ComputationError, InputError
from bifkit.model.characteristic import quantity_at_equilibria
from bifkit.model.model import Model
from bifkit.text import assignments, number


def run(arguments: argparse.Namespace) -> int:
    model, formula = fixed_model(arguments), arguments.of or "R0"
    if arguments.of is None and formula not in model.definitions:
        raise InputError("This model defines no R0. Name a state or give a formula with --of.")
    notes, warnings, results = list(model.notes), list[str](), []
    if set(quantity_at_equilibria(model, formula).names) <= set(model.parameters):
        indices = sensitivity_indices(model, formula)
        results.append({"indices": indices, "value": model.evaluate(formula)})
    else:
        found = find_equilibria(model)
        notes, warnings = list(found.notes), list(found.warnings)
        for equilibrium in found:
            place = {"state": dict(equilibrium.state), "type": equilibrium.type}
            try:
                results.append({"indices": sensitivity_indices(equilibrium, formula), **place})
            except ComputationError as error:
                notes.append(f"At {assignments(equilibrium.state, 6)}: {error}")
    if arguments.json:
        about = {"parameters": dict(model.parameters), "notes": notes, "warnings": warnings}
        print_json({"format": 1, "formula": formula, **about, "results": results})
    else:
        for result in results:
            _print(model, formula, result)
        print_remarks(notes, warnings)
    return int(not results)


def _print(model: Model, formula: str, result: dict[str, Any]) -> None:
    if "value" in result:
        title = f"Sensitivity indices of {formula} = {number(result['value'])}"
    else:
        place = f"{result['type']} at {assignments(result['state'], 6)}"
        title = f"Sensitivity indices of {formula}, at the {place}"
    ranked = sorted(result["indices"].items(), key=lambda item: -round(abs(item[1]), 9))
    rows = [
        [name, number(model.parameters[name]), f"{index:+.6g}" if index else " 0"]
        for name, index in ranked
    ]
    print_table(title, ["parameter", "value", "index"], rows)
