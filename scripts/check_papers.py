"""Checks the five bundled papers and writes the results to docs/papers.md.

Usage: python scripts/check_papers.py [FILE]

It needs the crosscheck extra and a C compiler. It prints the processor time of each check.
"""

import argparse
import time
from pathlib import Path

import bifkit as bk
from bifkit.files import write_atomically

PAPERS = ["beay2021", "firdiansyah2021", "beay2023", "mrakhan2022", "lyimo2019"]
CRITICAL_VALUES = [
    ("beay2021", "zeta", (0.1, 1)),
    ("beay2021", "eta", (0.05, 0.6)),
    ("beay2021", "mu", (0.01, 0.6)),
    ("firdiansyah2021", "sigma", (0, 0.9)),
]
INTRODUCTION = """\
# The five papers

bifkit comes with the models of five papers, each with its figures and theorems as claims. This
page holds the results. `python scripts/check_papers.py` writes it, and `bifkit check NAME` repeats
any one table. [Checking a paper](checking-a-paper.md) explains the verdicts.

A verdict concerns the equations and values as they are printed. A refuted row may come from a
misprint, and says nothing about the rest of a paper. We worked from machine transcriptions, so a
row marked "as transcribed" may be our copy's slip and not the authors'. The comments in each model
file say how a theorem was turned into a claim. The tests check each counterexample with sympy.
"""
TABLE_HEAD = """\
## The four critical values

Each Hopf point and its first Lyapunov coefficient are enclosed by [`certify`](proofs.md).
The last two columns come from [`crosscheck`](crosscheck.md): how far PyDSTool's value lies
from bifkit's, and the largest relative difference in the periods of the cycles born there.

| model | parameter | proved to lie in | l1 | PyDSTool, value | PyDSTool, periods |
|---|---|---|---|---|---|"""


def critical_values() -> str:
    lines = [TABLE_HEAD]
    for name, parameter, ends in CRITICAL_VALUES:
        diagram = bk.bifurcation_diagram(bk.load_model(name), {parameter: ends})
        proof = bk.certify(diagram["H1"], digits=16)
        rows = {row.label: row for row in bk.crosscheck(diagram).rows if row.peer == "PyDSTool"}
        if not proof or any(row.verdict != "agrees" for row in rows.values()) or "C1" not in rows:
            raise SystemExit(f"{name}, {parameter}: the proof or the cross-check is incomplete.")
        gap = abs(rows["H1"].theirs[parameter] - float(proof[parameter]))
        lines.append(
            f"| `{name}` | {parameter} | {proof[parameter]} "
            f"| {float(proof['l1']):.6f}, {proof.criticality} "
            f"| {gap:.0e} | {rows['C1'].difference:.0e} |"
        )
    return "\n".join(lines) + "\n"


def paper(name: str) -> str:
    model, began = bk.load_model(name), time.process_time()
    report = bk.check_claims(model)
    print(f"{name}: {time.process_time() - began:.1f} s")
    return f"## {name}\n\n{model.title}. {model.source}.\n\n{report.to_markdown()}"


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the page on the five papers.")
    default = Path(__file__).parents[1] / "docs" / "papers.md"
    parser.add_argument("file", nargs="?", type=Path, default=default)
    target = parser.parse_args().file
    papers = [paper(name) for name in PAPERS]
    write_atomically(target, "\n".join([INTRODUCTION, critical_values(), *papers]).encode())


if __name__ == "__main__":
    main()
