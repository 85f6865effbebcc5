"""`bifkit portrait`."""

import argparse
from typing import Any

from bifkit.cli.files import check_files, save_plot
from bifkit.cli.output import print_heading, print_json, print_remarks, print_table
from bifkit.cli.settings import fixed_model, listed_start, listed_states
from bifkit.errors import InputError
from bifkit.results.equilibrium import equilibrium_table
from bifkit.results.nouns import in_terms_for, period_of, span_of, stability_word
from bifkit.scales import Log
from bifkit.text import assignments, number
from bifkit.views.figures.axes import save_figure
from bifkit.views.figures.portrait import draw_scene
from bifkit.views.figures.series import series_figure
from bifkit.views.scene import Scene, scene_of

_MOST_SERIES = 8


def run(arguments: argparse.Namespace) -> int:
    model = fixed_model(arguments)
    check_files(arguments, pictures=("plot", "series"))
    starts = [listed_start(text) for text in arguments.starts]
    if arguments.series is not None and len(starts) > _MOST_SERIES:
        raise InputError(f"--series draws {_MOST_SERIES} starts at most, not {len(starts)}.")
    states = listed_states(model, arguments.states)
    wanted = arguments.series is not None
    scene = scene_of(
        model,
        states,
        starts,
        arguments.duration,
        with_trajectory=wanted,
        log=Log.read(arguments.log),
    )
    if arguments.json:
        print_json(_as_dict(scene))
    else:
        _print_tables(scene)
        hint = (
            [] if arguments.plot or arguments.series else ["Add --plot FILE to draw the portrait."]
        )
        print_remarks([*scene.equilibria.notes, *hint], scene.warnings)
    _write_files(arguments, scene)
    return 0


def _as_dict(scene: Scene) -> dict[str, Any]:
    return {
        "format": 1,
        "parameters": scene.model.parameters,
        "domain": scene.equilibria.domain,
        "notes": scene.equilibria.notes,
        "warnings": scene.warnings,
        "equilibria": [equilibrium.as_dict() for equilibrium in scene.equilibria],
        "cycles": [cycle.as_dict() for cycle in scene.cycles],
        "trajectories": [
            {"start": run.model.start, "duration": float(run.times[-1]), "state": run.state}
            for run in scene.trajectories
        ],
    }


def _print_tables(scene: Scene) -> None:
    print_heading(scene.model.title)
    if scene.equilibria:
        print_table(in_terms_for(scene.model, "Equilibria"), *equilibrium_table(scene.equilibria))
    elif not scene.model.forcing_period:
        print(in_terms_for(scene.model, "There is no equilibrium in the domain.\n"))
    cycles = []
    for cycle in scene.cycles:
        spans = [span_of(cycle, state) for state in scene.states]
        cycles.append([stability_word(cycle.stable), period_of(cycle), *spans])
    if cycles:
        print_table("Cycles", ["stability", "period", *scene.states], cycles)
    runs = [
        [assignments(run.model.start, 6), number(run.times[-1]), assignments(run.state, 6)]
        for run in scene.trajectories
    ]
    if runs:
        print_table("Trajectories", ["from", "duration", "to"], runs)


def _write_files(arguments: argparse.Namespace, scene: Scene) -> None:
    if arguments.plot is not None:
        save_plot(arguments.plot, lambda ax: draw_scene(scene, ax), solid=len(scene.states) == 3)
    if arguments.series is not None:
        save_figure(series_figure(scene.trajectories, scene.states, scene.log), arguments.series)
