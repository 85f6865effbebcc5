"""The commands and their options. Each command is the module of its name, with a `run`."""

import argparse
import re
from collections.abc import Sequence
from typing import Any

_NEGATIVE_NUMBERS = re.compile(r"-[\d.]")


def build_parser(version: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bifkit",
        description="Numerical continuation and bifurcation analysis of ODEs, maps and their kin.",
        epilog="Example: bifkit diagram beay2021 zeta=0.1:1 --plot zeta.png",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"bifkit {version}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    _command(commands, "models", "list the bundled models")
    _model_command(
        commands, "equilibria", "find every equilibrium or fixed point in the domain"
    ).add_argument(
        "--dispersion", metavar="FILE", help="with diffusion, draw growth against the wavenumber"
    )
    diagram = _model_command(commands, "diagram", "compute a bifurcation diagram", ranges=True)
    _diagram_options(diagram)
    _portrait_options(
        _model_command(commands, "portrait", "draw a phase portrait or a cobweb plot")
    )
    _attractor_options(
        _model_command(commands, "attractors", "find every attractor, chaos included")
    )
    _orbit_options(_model_command(commands, "orbits", "draw an orbit diagram", ranges=True))
    _section_options(
        _model_command(
            commands, "section", "draw a Poincaré or stroboscopic section, or a return map"
        )
    )
    _model_command(commands, "sensitivity", "give normalised sensitivity indices").add_argument(
        "--of", metavar="FORMULA", help="a definition, a state or any formula (default: R0)"
    )
    check = _model_command(commands, "check", "check the claims in a model file")
    check.add_argument("--markdown", action="store_true", help="print a Markdown table")
    cross = _model_command(commands, "crosscheck", "compare a diagram with PyDSTool's", ranges=True)
    _crosscheck_options(cross)
    return parser


def _command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object, not tables")
    return parser


def _model_command(
    commands: Any, name: str, summary: str, *, ranges: bool = False
) -> argparse.ArgumentParser:
    parser = _command(commands, name, summary)
    parser.add_argument("model", metavar="MODEL", help="a bundled name or the path of a model file")
    parser.add_argument(
        "settings",
        nargs="*",
        default=[],
        metavar="NAME=VALUE",
        help="set a parameter"
        + ("; NAME=LOW:HIGH frees it over that range" if ranges else "")
        + ". For a state, a value sets its start and LOW:HIGH its domain; x=0: has no upper bound",
    )
    _repeatable(
        parser, "--via", "NAME", "the parameter to change when a definition such as R0 is set"
    )
    parser.add_argument(
        "--non-negative",
        action="store_true",
        help="keep every state that has no domain at or above 0",
    )
    parser.add_argument(
        "--forcing-period",
        metavar="FORMULA",
        help="the period in t, where the formulas do not show it; t=0 holds the time instead",
    )
    parser.add_argument(
        "--ignore-events",
        action="store_true",
        help="leave out the events of an SBML file, or the global flags of an .ode file",
    )
    return parser


def _repeatable(parser: Any, flag: str, metavar: str, summary: str, **more: str) -> None:
    parser.add_argument(flag, action="append", default=[], metavar=metavar, help=summary, **more)


def _log_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--log", choices=("x", "y", "xy"), help="make these axes logarithmic")


def _diagram_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _repeatable(
        parser, "--at", "V1,V2", "list every solution at these values; in a plane, NAME=VALUE"
    )
    add("--plot", metavar="FILE", help="draw the diagram as .png, .svg or .pdf")
    add("--html", metavar="FILE", help="write a page on which the diagram can be explored")
    add("--save", metavar="FILE", help="save the whole diagram, to open with load_diagram")
    add("--csv", metavar="FILE", help="write the branches as CSV")
    add("--points", metavar="FILE", help="write the special points as .csv or .tex")
    add("--prove", action="store_true", help="prove that no equilibrium or bifurcation is missing")
    add(
        "--effort",
        type=float,
        metavar="TIMES",
        help="work for the proof (default: 1, half a minute)",
    )
    add("--regions", action="store_true", help="in a plane, shade the regions by what is stable")
    add("--orbits", action="store_true", help="draw the orbit diagram under the branches")
    add("--exponent", action="store_true", help="and the largest Lyapunov exponent beneath")
    add("--maxima", action="store_true", help="draw cycles by all their local maxima")
    add("--state", metavar="NAME", help="the state to draw (default: one that shows the branches)")
    _log_option(parser)
    add("--against", metavar="NAME", help="draw against a definition in the parameters, such as R0")
    add("--no-cycles", dest="cycles", action="store_false", help="follow equilibria only")
    add(
        "--doublings",
        type=int,
        metavar="N",
        help="period doublings to switch at (default: up to 4, with bounded work; in a plane 0)",
    )
    add("--tolerance", type=float, metavar="X", help="relative error along cycles (default: 1e-8)")
    add(
        "--max-step",
        type=float,
        metavar="X",
        help="longest step, as a share of the range (default: 0.05)",
    )
    add(
        "--max-steps", type=int, metavar="N", help="most steps each way on a branch (default: 3000)"
    )


def _portrait_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--plot", metavar="FILE", help="draw the portrait as .png, .svg or .pdf")
    add("--series", metavar="FILE", help="draw the chosen trajectories against time")
    add("--states", metavar="X,Y[,Z]", help="the states on the axes (default: the first two)")
    _repeatable(parser, "--from", "X=1,Y=2", "add the trajectory from this state", dest="starts")
    add("--duration", type=float, metavar="T", help="how long to follow them; for a map, in steps")
    _log_option(parser)


def _attractor_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--plot", metavar="FILE", help="draw the attractors as .png, .svg or .pdf")
    add("--basins", metavar="FILE", help="draw their basins, with the separatrices")
    add("--states", metavar="X,Y[,Z]", help="the states on the axes (default: the first two)")
    add("--starts", type=int, metavar="N", help="how many starts to sample (default: 400)")
    add("--duration", type=float, metavar="T", help="the time to average Lyapunov exponents over")
    add(
        "--resolution",
        type=int,
        metavar="N",
        help="points along a side of the basins (default: 193)",
    )


def _orbit_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--plot", metavar="FILE", help="draw the orbit diagram as .png, .svg or .pdf")
    add("--csv", metavar="FILE", help="write the maxima, or a map's iterates, as CSV")
    add("--state", metavar="NAME", help="the state to draw (default: the first)")
    add("--exponent", action="store_true", help="also find the largest Lyapunov exponent")
    add("--values", type=int, metavar="N", help="how many values of the range (default: 1000)")
    _log_option(parser)


def _section_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--surface",
        metavar="EQUATION",
        help='such as "z = 27", or "max z" for the maxima of z; a forced model or a map needs none',
    )
    add("--return-map", metavar="NAME", help="draw this state against its value a passage earlier")
    add("--plot", metavar="FILE", help="draw the crossings as .png, .svg or .pdf")
    add("--csv", metavar="FILE", help="write the crossings as CSV")
    add("--states", metavar="X,Y", help="the states on the axes")
    _repeatable(parser, "--from", "X=1,Y=2", "begin from this state", dest="starts")
    add("--crossings", type=int, metavar="N", help="how many from each start (default: 2000)")
    add("--direction", choices=("up", "down", "both"), default="up", help="which crossings count")
    add("--transient", type=float, metavar="T", help="the time to leave out first")


def _crosscheck_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--no-cycles", dest="cycles", action="store_false", help="compare equilibria only")
    add("--timeout", type=float, metavar="SECONDS", help="how long PyDSTool may take")


def with_attached_values(words: Sequence[str]) -> list[str]:
    """Turns `--at -1,2` into `--at=-1,2`, which argparse would otherwise take for an option."""
    joined: list[str] = []
    for word in words:
        awaits_value = joined and joined[-1].startswith("--") and "=" not in joined[-1]
        if awaits_value and _NEGATIVE_NUMBERS.match(word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
