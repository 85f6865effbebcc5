"""bifkit beside AUTO-07p and PyCont, on the same models, with the answers compared."""

from dataclasses import replace
from statistics import geometric_mean

import auto
import numpy as np
import pycont
from timing import in_turns, print_table, timer

import bifkit as bk

# A model, a parameter, its range, and a value at which to compare periods.
CASES = [
    ("beay2021", "mu", (0.01, 1), 0.1),
    ("firdiansyah2021", "sigma", (0, 0.9), 0.21),
    ("brusselator", "b", (1, 4), 3.5),
    ("rosenzweig_macarthur", "K", (0.2, 4), 3.8),
    ("lorenz", "rho", (15, 30), 19),
    ("morris_lecar", "I", (-30, 150), 78),
    ("van_der_pol", "a", (0.5, 1.5), 0.6),
]
AGREEMENT = 1e-7


def agree(ours: list[float], theirs: list[float]) -> bool:
    return bool(ours) and len(ours) == len(theirs) and np.allclose(ours, theirs, AGREEMENT, 0)


def hopf_values(points: tuple[bk.SpecialPoint, ...], free: str) -> list[float]:
    return sorted(point.parameters[free] for point in points if point.kind == "H")


def beside_auto(
    name: str, free: str, ends: tuple[float, float], at: float
) -> tuple[float, float, int]:
    """Both start from equations. AUTO gets the coarsest mesh on which the periods agree."""

    def compute() -> bk.Diagram:
        return bk.bifurcation_diagram(bk.load_model(name), {free: ends})

    diagram = compute()
    periods = sorted(s.period for s in diagram.at(at) if s.kind == "cycle")
    hopf = hopf_values(diagram.points, free)
    for intervals in (20, 30, 45, 70, 100, 150):
        run = auto.run(diagram, at, intervals)
        if agree(periods, run.periods) and agree(hopf, run.hopf_values):
            break
    else:
        raise SystemExit(f"AUTO disagrees on {name}: {run}, against {periods} and {hopf}")
    ours, theirs = in_turns(timer(compute), lambda: auto.run(diagram, at, intervals).seconds)
    return ours, theirs, intervals


def beside_pycont(name: str, free: str, ends: tuple[float, float]) -> tuple[float, float]:
    """The branch of the first Hopf point, from equations and one equilibrium on it."""
    diagram = bk.bifurcation_diagram(bk.load_model(name), {free: ends}, cycles=False)
    branch = next(b for b in diagram.branches if diagram["H1"] in b.points)
    start = branch[len(branch) // 3]

    def follow() -> bk.Branch:
        fresh = bk.load_model(name).with_parameters(start.parameters)
        return bk.follow(replace(start, model=fresh), {free: ends})

    hopf, (_, values) = hopf_values(follow().points, free), pycont.run(diagram, branch)
    if not agree(hopf, values):
        raise SystemExit(f"PyCont disagrees on {name}: {values}, against {hopf}")
    ours, theirs = in_turns(timer(follow), lambda: pycont.run(diagram, branch)[0])
    return ours, theirs


def main() -> None:
    bk.bifurcation_diagram(bk.load_model("hopf"), {"mu": (-1, 1)})  # loads every library
    rows, to_auto, to_pycont = [], [], []
    for name, free, ends, at in CASES:
        whole, autos, intervals = beside_auto(name, free, ends, at)
        branch, pyconts = beside_pycont(name, free, ends)
        to_auto.append(whole / autos)
        to_pycont.append(pyconts / branch)
        rows.append(
            [
                f"`{name} {free}={ends[0]}:{ends[1]}`",
                f"{whole:.2f}",
                f"{autos:.2f} ({intervals})",
                f"{to_auto[-1]:.2f}",
            ]
        )
        rows[-1] += [f"{branch:.3f}", f"{pyconts:.2f}", f"{to_pycont[-1]:.1f}"]
    means = [f"{geometric_mean(to_auto):.2f}", "", "", f"{geometric_mean(to_pycont):.1f}"]
    header = ["case", "diagram, s", "AUTO, s (intervals)", "bifkit / AUTO"]
    header += ["branch, s", "PyCont, s", "PyCont / bifkit"]
    print_table(header, [*rows, ["geometric mean", "", "", *means]])
