"""`bifkit equilibria`."""

import argparse

from bifkit.analysis.equilibria import find_equilibria
from bifkit.cli.files import check_files, save_plot
from bifkit.cli.output import print_json, print_remarks, print_table
from bifkit.cli.settings import fixed_model
from bifkit.errors import InputError
from bifkit.results.equilibrium import equilibrium_table
from bifkit.results.nouns import in_terms_for


def run(arguments: argparse.Namespace) -> int:
    model = fixed_model(arguments)
    check_files(arguments, pictures=("dispersion",))
    if arguments.dispersion is not None and not model.diffusion:
        raise InputError("--dispersion needs a model with a [diffusion] table.")
    found = find_equilibria(model)
    if arguments.dispersion is not None and found:
        from bifkit.views.figures.dispersion import plot_dispersion

        save_plot(arguments.dispersion, lambda ax: plot_dispersion(found, ax))
    if arguments.json:
        about = {name: getattr(found, name) for name in ("domain", "notes", "warnings")}
        equilibria = [equilibrium.as_dict() for equilibrium in found]
        print_json({"format": 1, "parameters": model.parameters, **about, "equilibria": equilibria})
        return 0
    if found:
        print_table(model.title, *equilibrium_table(found))
    else:
        print(in_terms_for(model, "There is no equilibrium in the domain."))
    print_remarks(found.notes, found.warnings)
    return 0
