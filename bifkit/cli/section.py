"""`bifkit section`."""

import argparse

from bifkit.analysis.sections import CROSSINGS, poincare_section
from bifkit.cli.files import check_files, save_plot
from bifkit.cli.output import print_json, print_remarks
from bifkit.cli.settings import fixed_model, listed_start, listed_states
from bifkit.errors import InputError
from bifkit.model.model import is_stepwise
from bifkit.model.values import check_known


def run(arguments: argparse.Namespace) -> int:
    model = fixed_model(arguments)
    states = listed_states(model, arguments.states)
    check_files(arguments, ("csv",), ("plot",))
    if arguments.return_map is not None:
        check_known(arguments.return_map, model.states, "a state")
    surface = arguments.surface
    if surface is None and not is_stepwise(model):
        if arguments.return_map is None:
            raise InputError(
                'Give a surface, as in --surface "z = 27", or a state for --return-map.'
            )
        surface = f"max {arguments.return_map}"
    section = poincare_section(
        model,
        surface,
        starts=list(map(listed_start, arguments.starts)),
        crossings=CROSSINGS if arguments.crossings is None else arguments.crossings,
        direction=arguments.direction,
        transient=arguments.transient,
    )
    if arguments.json:
        print_json(
            {"format": 1, "surface": section.surface, "warnings": section.warnings}
            | {"times": section.times.tolist(), "runs": section.runs.tolist()}
            | {"states": {name: values.tolist() for name, values in section.states.items()}}
        )
    else:
        hint = (
            [] if arguments.plot or arguments.csv else ["Add --plot FILE or --csv FILE for them."]
        )
        what = "points at" if surface is None else "crossings of"
        print_remarks([f"{len(section.times)} {what} {section.surface}.", *hint], section.warnings)
    if arguments.csv is not None:
        section.to_csv(arguments.csv)
    if arguments.plot is not None and arguments.return_map is not None:
        save_plot(arguments.plot, section.return_map(arguments.return_map).plot)
    elif arguments.plot is not None:
        save_plot(arguments.plot, lambda ax: section.plot(states, ax))
    return int(not len(section.times))
