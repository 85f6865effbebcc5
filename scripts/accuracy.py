"""Prints the table of docs/accuracy.md: true errors beside bifkit's estimates."""

import math
from collections.abc import Iterator

import bifkit as bk

Row = tuple[str, float, float]


def diagram_of(equations: dict[str, str], low: float, high: float, **terms: str) -> bk.Diagram:
    domain = dict.fromkeys(equations, (-2, 2))
    model = bk.Model(equations, {"p": low}, domain, definitions=terms)
    return bk.bifurcation_diagram(model, {"p": (low, high)})


def round_cycles(growth: str, turning: str, low: float, high: float, **more: str) -> bk.Diagram:
    """dr/dt = r growth and dθ/dt = turning, where s is r^2."""
    equations = {"x": "g*x - w*y", "y": "w*x + g*y", **more}
    return diagram_of(equations, low, high, s="x^2 + y^2", g=growth, w=turning)


def row(what: str, point: bk.SpecialPoint, exact: float) -> Row:
    (value,) = point.parameters.values()
    return what, abs(value - exact), point.error


def rows() -> Iterator[Row]:
    cubic = diagram_of({"x": "p + x - x^3"}, 0, 1)
    yield row("LP of x' = p + x − x³", cubic["LP1"], 2 / 27**0.5)
    lorenz = bk.bifurcation_diagram(bk.load_model("lorenz"), {"rho": (0.5, 30)}, cycles=False)
    yield row("BP of the Lorenz system", lorenz["BP1"], 1)
    yield row("H of the Lorenz system", lorenz["H1"], 470 / 19)

    # Each circle is travelled unevenly, so that no mesh suits it by symmetry.
    uneven = "1 - 0.6*y"
    folding = round_cycles("p + 0.7*s - s^2", uneven, -1, 0.5)
    yield row("LPC", folding["LPC1"], -0.1225)
    spiral = {"u": "(s - 0.3)*u - 0.37*v", "v": "0.37*u + (s - 0.3)*v"}
    yield row("NS", round_cycles("p - s", uneven, -0.2, 0.6, **spiral)["NS1"], 0.3)
    twisted = {"u": "(x - 0.6)*u + (y - 0.5)*v - u*(u^2 + v^2)"}
    twisted["v"] = "(y + 0.5)*u - (x + 0.6)*v - v*(u^2 + v^2)"
    yield row("PD", round_cycles("p - s", "1", -0.2, 0.6, **twisted)["PD1"], 0.36)
    yield row("BPC", round_cycles("p - s", uneven, -0.2, 0.6, u="(s - 0.3)*u - u^3")["BPC1"], 0.3)

    looping = diagram_of({"x": "y", "y": "x - x^2 - y*(y^2/2 - x^2/2 + x^3/3 - p)"}, -0.3, 0.2)
    end = looping["C1"].ends[1]
    yield "A homoclinic end", abs(end.parameters["p"]), end.error
    (cycle,) = (s for s in round_cycles("p - s", uneven, -1, 2).at(1) if s.kind == "cycle")
    period = 2 * math.pi / 0.8
    yield "A cycle's period, relative", abs(cycle.period / period - 1), cycle.error
    yield "Its maximum, relative to its span", abs(cycle.max["x"] - 1) / 2, cycle.error
    exponent = abs(cycle.log_multipliers[1] + 2 * period)
    yield "The logarithm of its multiplier", exponent, cycle.multiplier_error


if __name__ == "__main__":
    print("| Quantity | True error | Estimate |\n|---|---|---|")
    for what, error, estimate in rows():
        print(f"| {what} | {f'{error:.0e}' if error else 0} | {estimate:.0e} |")
