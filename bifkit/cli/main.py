"""The `bifkit` command: its arguments, and the exit status of each kind of outcome."""

import argparse
import atexit
import gc
import os
import sys
import warnings
from collections.abc import Callable, Sequence

from bifkit.cli.arguments import build_parser, with_attached_values
from bifkit.cli.output import BAD_INPUT, INTERRUPTED, NO_RESULT
from bifkit.errors import BifkitError, BifkitWarning, InputError
from bifkit.text import printable
from bifkit.version import __version__


def main(words: Sequence[str] | None = None) -> int:
    # Before the arguments are read, as the help has letters that a terminal may lack.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    arguments = _parse(sys.argv[1:] if words is None else words)
    # The matrices are small, and threads on them cost more than they give.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if words is None:
        # The process makes little garbage, and need not look for any on its way out.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    try:
        with warnings.catch_warnings(action="ignore", category=BifkitWarning):
            # Each command prints the warnings of its result itself.
            status = _command(arguments.command)(arguments)
        sys.stdout.flush()
    except BifkitError as error:
        print(f"bifkit: {printable(str(error))}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else NO_RESULT
    except KeyboardInterrupt:
        print("bifkit: interrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return int(status)


def _command(name: str) -> Callable[[argparse.Namespace], int]:
    """Each is imported only when it is asked for, as some bring matplotlib or flint along."""
    match name:
        case "models":
            from bifkit.cli.models import run
        case "equilibria":
            from bifkit.cli.equilibria import run
        case "diagram":
            from bifkit.cli.diagram import run
        case "portrait":
            from bifkit.cli.portrait import run
        case "attractors":
            from bifkit.cli.attractors import run
        case "orbits":
            from bifkit.cli.orbits import run
        case "section":
            from bifkit.cli.section import run
        case "sensitivity":
            from bifkit.cli.sensitivity import run
        case "check":
            from bifkit.cli.check import run
        case "crosscheck":
            from bifkit.cli.crosscheck import run
    return run


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = build_parser(__version__)
    arguments, rest = parser.parse_known_args(with_attached_values(words))
    # argparse takes positionals in one run only, but a setting may follow an option.
    if unknown := [word for word in rest if word.startswith("-") or "settings" not in arguments]:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    if rest:
        arguments.settings += rest
    return arguments
