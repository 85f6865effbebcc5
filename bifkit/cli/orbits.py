"""`bifkit orbits`."""

import argparse

from bifkit.analysis.orbits import orbit_diagram
from bifkit.cli.files import check_files, save_plot
from bifkit.cli.output import print_json, print_remarks
from bifkit.cli.settings import model_with_ranges
from bifkit.errors import InputError
from bifkit.model.values import check_known


def run(arguments: argparse.Namespace) -> int:
    model, ranges = model_with_ranges(arguments)
    check_files(arguments, ("csv",), ("plot",))
    if arguments.state is not None:
        check_known(arguments.state, model.states, "a state")
    if not (arguments.json or arguments.plot or arguments.csv):
        raise InputError("Say where the orbit diagram goes: --plot FILE, --csv FILE or --json.")
    orbits = orbit_diagram(
        model, ranges, values=arguments.values, exponent=arguments.exponent, log=arguments.log
    )
    if arguments.json:
        arrays = {k: getattr(orbits, k) for k in ("values", "exponents", "exponent_errors")}
        print_json(
            {"format": 1, "free": orbits.free, "notes": orbits.notes, "warnings": orbits.warnings}
            | {name: None if array is None else array.tolist() for name, array in arrays.items()}
            | {"maxima": {k: [some.tolist() for some in v] for k, v in orbits.maxima.items()}}
        )
    else:
        print_remarks(orbits.notes, orbits.warnings)
    if arguments.csv is not None:
        orbits.to_csv(arguments.csv)
    if arguments.plot is not None:
        save_plot(arguments.plot, lambda ax: orbits.plot(arguments.state, ax))
    return 0
