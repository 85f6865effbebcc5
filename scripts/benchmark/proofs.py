"""The proof of a diagram or of a cycle, beside the time that the diagram took."""

from timing import best_of, print_table

import bifkit as bk

# With the value at which a cycle is proved, if any.
CASES = (
    ("beay2021", "zeta", 0.1, 1, 0.35),
    ("beay2021", "eta", 0.01, 0.6, None),
    ("beay2021", "mu", 0.01, 1, None),
    ("firdiansyah2021", "sigma", 0, 0.9, 0.21),
    ("morris_lecar", "I", -30, 150, None),
    ("lorenz", "rho", 0, 20, None),
)


def row(name: str, parameter: str, low: float, high: float, value: float | None) -> list[str]:
    model, ranges = bk.load_model(name), {parameter: (low, high)}
    unit, diagram = best_of(lambda: bk.bifurcation_diagram(model, ranges), 3)

    def cell(result: bk.Diagram | bk.Cycle) -> str:
        seconds, certificate = best_of(lambda: bk.certify(result), 3)
        return f"{seconds:.1f} s = {seconds / unit:.1f}" if certificate else "not proved"

    cycles = [s for s in diagram.at(value) if isinstance(s, bk.Cycle)] if value else []
    at_value = f"{cell(cycles[0])}, at {value}" if cycles else ""
    return [f"`{name} {parameter}={low}:{high}`", cell(diagram), at_value]


def main() -> None:
    print_table(["case", "the diagram", "a cycle"], [row(*case) for case in CASES])
