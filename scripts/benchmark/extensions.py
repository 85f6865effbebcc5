"""Diagrams with delays, orders and diffusion beside the ODE's, and the cost of a long memory."""

from timing import best_of, in_turns, print_table, timer

import bifkit as bk

CASES = (
    ("hutchinson", "tau", 0, 2.5),
    ("mackey_glass", "tau", 1, 16),
    ("fractional_brusselator", "q", 0.4, 1),
    ("brusselator_turing", "b", 2, 6),
    ("schnakenberg", "d", 1, 40),
)


def seconds(name: str, parameter: str, low: float, high: float, *, cycles: bool) -> float:
    model, ranges = bk.load_model(name), {parameter: (low, high)}
    return best_of(lambda: bk.bifurcation_diagram(model, ranges, cycles=cycles), 3)[0]


def diagrams() -> list[list[str]]:
    units = [seconds("brusselator", "b", 1, 4, cycles=cycles) for cycles in (False, True)]
    rows = []
    for case in CASES:
        times = [seconds(*case, cycles=cycles) for cycles in (False, True)]
        cells = [f"{t:.2f} s = {t / unit:.1f}" for t, unit in zip(times, units, strict=True)]
        has_cycles = bool(bk.load_model(case[0]).delays)
        rows.append(["`{} {}={}:{}`".format(*case), cells[0], cells[1] * has_cycles])
    return rows


def memory() -> list[str]:
    model = bk.load_model("fractional_brusselator")
    runs = [lambda end=end: bk.simulate(model, None, end) for end in (200, 3200)]
    steps = [len(run().times) for run in runs]
    short, long = in_turns(*map(timer, runs), repeats=3)
    what = f"`simulate` of `fractional_brusselator` with {steps[1] / steps[0]:.1f} times the steps"
    return [what, f"{long:.2f} s / {short:.2f} s = {long / short:.1f}"]


def main() -> None:
    print_table(["case", "equilibria", "with cycles"], diagrams())
    print_table(["measure", "result"], [memory()])
