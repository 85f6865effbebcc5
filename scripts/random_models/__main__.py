"""Checks the diagrams of random models against an independent oracle.

    python -m scripts.random_models [--seed FIRST] [--count N] [--show]

It prints a line for each faulty model and a summary, and exits with 1 if there is a fault.
"""

import argparse
import time
from collections import Counter
from collections.abc import Mapping, Sequence

from .case import Case
from .families import case_of
from .trial import Verdict, diagram_of, judge

OUTCOMES = ("clean", "right with a warning", "faulty with a warning", "silent")


def main(words: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--seed", type=int, default=0, help="the first seed (default: 0)")
    parser.add_argument("--count", type=int, default=100, help="how many models (default: 100)")
    parser.add_argument("--show", action="store_true", help="print the model files, and no more")
    arguments = parser.parse_args(words)
    if arguments.seed < 0 or arguments.count < 1:
        parser.error("the seed must be at least 0, and the count at least 1")
    seeds = range(arguments.seed, arguments.seed + arguments.count)
    if arguments.show:
        print(*(_model_file(case_of(seed)) for seed in seeds), sep="\n\n")
        return 0
    verdicts, seconds = [], {}
    for seed in seeds:
        case = case_of(seed)
        verdict, seconds[seed] = _run(case, seed)
        verdicts.append(verdict)
        if verdict.faults:
            more = f" (and {len(verdict.faults) - 1} more)" if verdict.faults[1:] else ""
            line = f"seed {seed}, {case.name}: {verdict.outcome}: {verdict.faults[0]}{more}"
            print(line, flush=True)
    _print_summary(verdicts, seconds)
    return int(any(verdict.faults for verdict in verdicts))


def _run(case: Case, seed: int) -> tuple[Verdict, float]:
    """The verdict, and the processor time of the diagram."""
    began, seconds = time.process_time(), None
    try:
        diagram = diagram_of(case)
        seconds = time.process_time() - began
        return judge(case, diagram, seed), seconds
    except Exception as error:
        # One crash must not hide the verdicts on the other models.
        verdict = Verdict([f"{error!r} was raised"], warned=True)
        return verdict, seconds or time.process_time() - began


def _print_summary(verdicts: Sequence[Verdict], seconds: dict[int, float]) -> None:
    outcomes = Counter(verdict.outcome for verdict in verdicts)
    checked = sum((verdict.checked for verdict in verdicts), Counter[str]())
    slowest = max(seconds, key=seconds.__getitem__)
    print(f"Of {len(verdicts)}:", ", ".join(f"{outcomes[name]} {name}" for name in OUTCOMES))
    print("Compared:", ", ".join(f"{count} {kind}" for kind, count in sorted(checked.items())))
    print(
        f"The diagrams took {sum(seconds.values()):.0f} s, "
        f"and the slowest {seconds[slowest]:.1f} s (seed {slowest})."
    )


def _model_file(case: Case) -> str:
    tables: dict[str, Mapping[str, object]] = {
        "equations": {name: f'"{formula}"' for name, formula in case.equations.items()},
        "parameters": {**case.constants, "p": case.value},
        "start": dict(zip(case.equations, case.start, strict=True)),
    }
    lines = [f"# bifkit diagram FILE p={case.range[0]}:{case.range[1]}", f'title = "{case.name}"']
    for heading, table in tables.items():
        lines += [f"[{heading}]", *(f"{name} = {value}" for name, value in table.items())]
    return "\n".join(lines)


if __name__ == "__main__":
    raise SystemExit(main())
