"""How time and memory grow: with start-up, the mesh, the number of states and the cores."""

import math
import resource
import subprocess
import sys
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from timing import best_of, in_turns, print_table, timer

import bifkit as bk
from bifkit.continuation.arc import Arc
from bifkit.continuation.corrector import stepped
from bifkit.continuation.problem import Node
from bifkit.cycles.events import CycleEvents
from bifkit.cycles.problem import problem_of, transferred
from bifkit.results.internals import node_of

Row = list[str]


def start_up() -> Row:
    def process(*words: str) -> Callable[[], float]:
        command = [sys.executable, *words]
        return timer(lambda: subprocess.run(command, check=True, capture_output=True))

    whole, bare = in_turns(
        process("-m", "bifkit", "diagram", "beay2021", "zeta=0.1:1"),
        process("-c", "import numpy, scipy.linalg"),
    )
    what = "`bifkit diagram beay2021 zeta=0.1:1` against `import numpy, scipy.linalg`"
    return [what, f"{whole:.2f} s / {bare:.2f} s = {whole / bare:.1f}"]


def mesh() -> Row:
    diagram = bk.bifurcation_diagram(bk.load_model("beay2021"), {"zeta": (0.1, 1)})
    node = node_of(diagram.at(0.4)[-1])
    costs = []
    for count in (100, 1000):
        positions = np.linspace(0, problem_of(node).intervals, count + 1)
        fine = transferred(node, replace(problem_of(node), intervals=count), positions)

        def step(start: Node = fine) -> None:
            CycleEvents().events(Arc(start, stepped(start, 0.01)), last_resort=False)

        seconds = best_of(step, 10)[0]
        tracemalloc.start()
        step()
        costs.append(np.array([seconds, tracemalloc.get_traced_memory()[1]]))
        tracemalloc.stop()
    time, memory = costs[1] / costs[0]
    return ["A step on 1000 intervals against 100", f"time {time:.1f}, memory {memory:.1f}"]


def brusselator_on_a_line(cells: int) -> tuple[bk.Model, float]:
    """With fixed ends, and the value of B at its first Hopf point."""
    coupling, rates = (2 * (cells + 1)) ** 2, {}
    u = ["2", *(f"u{i}" for i in range(cells)), "2"]
    v = ["B/2", *(f"v{i}" for i in range(cells)), "B/2"]
    for i in range(1, cells + 1):
        du, dv = (f"{coupling}*({x[i - 1]} - 2*{x[i]} + {x[i + 1]})" for x in (u, v))
        rates[u[i]] = f"0.008*{du} + 2 - (B + 1)*{u[i]} + {u[i]}^2*{v[i]}"
        rates[v[i]] = f"0.004*{dv} + B*{u[i]} - {u[i]}^2*{v[i]}"
    hopf = 5 + 0.048 * coupling * math.sin(math.pi / (2 * cells + 2)) ** 2
    return bk.Model(rates, {"B": 5}, dict.fromkeys(rates, (0, 8))), hopf


def peak_megabytes() -> str:
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"


def states() -> list[Row]:
    per_step, errors = [], []
    for cells in (10, 100):
        model, exact = brusselator_on_a_line(cells)
        seconds, diagram = best_of(
            lambda m=model: bk.bifurcation_diagram(m, {"B": (4, 6.5)}, cycles=False), 2
        )
        per_step.append(seconds / sum(map(len, diagram.branches)))
        errors.append(abs(diagram["H1"].parameters["B"] - exact))
    power = math.log10(per_step[1] / per_step[0])
    growth = f"time a step as n^{power:.1f}; Hopf point within {max(errors):.0e}"
    rows = [["A Brusselator on a line, 200 states against 20", f"{growth}; {peak_megabytes()}"]]
    model, _ = brusselator_on_a_line(10)
    seconds, diagram = best_of(lambda: bk.bifurcation_diagram(model, {"B": (4, 6.5)}), 1)
    count = len(diagram["C1"][-1].multipliers)
    return [
        *rows,
        ["Its cycles with 20 states", f"{seconds:.1f} s, {count} multipliers; {peak_megabytes()}"],
    ]


def cores() -> Row:
    model, sets = bk.load_model("beay2021"), {"eta": np.linspace(0.19, 0.21, 60)}
    run = partial(bk.sweep, model, {"zeta": (0.1, 1)}, sets)
    one, two = in_turns(*(timer(partial(run, workers=count)) for count in (1, 2)), repeats=2)
    return [
        "A sweep of 60 diagrams on 1 core against 2",
        f"{one:.1f} s / {two:.1f} s = {one / two:.2f}",
    ]


def main() -> None:
    print_table(["measure", "result"], [start_up(), mesh(), *states(), cores()])
