"""`bifkit attractors`."""

import argparse

from bifkit.analysis.attractors import basins, find_attractors
from bifkit.cli.files import check_files, save_plot
from bifkit.cli.output import print_heading, print_json, print_remarks, print_table
from bifkit.cli.settings import fixed_model, listed_states
from bifkit.errors import InputError
from bifkit.results.attractor import attractor_tables


def run(arguments: argparse.Namespace) -> int:
    model = fixed_model(arguments)
    states = listed_states(model, arguments.states)
    check_files(arguments, pictures=("plot", "basins"))
    count = len(states or model.states[:2])
    if (arguments.plot and count not in (2, 3)) or (arguments.basins and count != 2):
        hint = " `bifkit portrait` draws a model of one state." * (len(model.states) == 1)
        raise InputError(f"--basins draws two states and --plot two or three, not {count}." + hint)
    found = find_attractors(model, starts=arguments.starts, duration=arguments.duration)
    if arguments.json:
        about = {name: getattr(found, name) for name in ("domain", "notes", "warnings")}
        listed = [attractor.as_dict() for attractor in found]
        print_json({"format": 1, "parameters": model.parameters, **about, "attractors": listed})
    else:
        print_heading(model.title)
        for title, body in attractor_tables(found).items():
            print_table(title, *body)
        print_remarks(["No attractor was found."] * (not found) + [*found.notes], found.warnings)
    if arguments.plot is not None:
        save_plot(arguments.plot, lambda ax: found.plot(states, ax), solid=count == 3)
    if arguments.basins is not None:
        shaded = basins(model, states, resolution=arguments.resolution)
        print_remarks((), [w for w in shaded.attractors.warnings if w not in found.warnings])
        save_plot(arguments.basins, shaded.plot)
    return 0
