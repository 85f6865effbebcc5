"""Computing a diagram with Debian's AUTO-07p (apt-get install auto-07p gfortran)."""

import os
import re
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import symengine as se

import bifkit as bk
from bifkit.model.model import symbolic
from bifkit.validation.pydstool.writing import written

LIBRARY = Path("/usr/lib/auto-07p/lib")
HOPF, REQUESTED = 3, 4
LONGEST_PERIOD = 1e4

SOURCE = """\
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  implicit none
  integer, intent(in) :: ndim, icp(*), ijac
  double precision, intent(in) :: u(ndim), par(*)
  double precision, intent(out) :: f(ndim)
  double precision, intent(inout) :: dfdu(ndim, ndim), dfdp(ndim, *)
{rates}
  if (ijac == 0) return
{by_states}
  if (ijac == 1) return
{by_parameter}
end subroutine
"""
UNUSED = "".join(
    f"subroutine {name}\nend subroutine\n" for name in ("stpnt", "bcnd", "icnd", "fopt", "pvls")
)


@dataclass(frozen=True)
class Run:
    seconds: float
    hopf_values: list[float]
    periods: list[float]


def fortran(expression: se.Basic) -> str:
    text = re.sub(r"(\d\.\d+)(?:e([-+]\d+))?", lambda m: f"{m[1]}d{m[2] or 0}", written(expression))
    text = re.sub(r"(?<![\d.])(\d)e([-+]\d+)", r"\1d\2", text)
    while "pow(" in text:
        start = text.rindex("pow(")
        depths = np.cumsum([{"(": 1, ")": -1}.get(c, 0) for c in text[start + 3 :]])
        inside = text[start + 4 : start + 3 + int(np.argmin(depths > 0))]
        base, exponent = inside.rsplit(",", 1)
        whole = re.sub(r"\.0d0\b", "", exponent)
        text = f"{text[:start]}(({base})**{whole}){text[start + len(inside) + 5 :]}"
    return text


def source_of(model: bk.Model, free: str) -> str:
    """With exact derivatives, and the other parameters as constants."""
    equations = symbolic(model).equations
    states = [se.Symbol(f"u({i + 1})") for i in range(len(model.states))]
    parameter = se.Symbol("par(1)")
    constants = [parameter if k == free else v for k, v in symbolic(model).parameters.items()]
    values = dict(zip(equations.states + equations.parameters, states + constants, strict=True))
    rates = [rate.xreplace(values) for rate in equations.rates]

    def lines(target: str, symbols: list[se.Symbol]) -> str:
        return "\n".join(
            f"  {target}({i}, {j}) = {fortran(rate.diff(symbol))}"
            for i, rate in enumerate(rates, 1)
            for j, symbol in enumerate(symbols, 1)
        )

    return UNUSED + SOURCE.format(
        rates="\n".join(f"  f({i}) = {fortran(rate)}" for i, rate in enumerate(rates, 1)),
        by_states=lines("dfdu", states),
        by_parameter=lines("dfdp", [parameter]),
    )


def run(diagram: bk.Diagram, at: float, intervals: int) -> Run:
    """The same branches, each from its start in bifkit's diagram, which AUTO could not find."""
    ((free, (low, high)),) = diagram.ranges.items()
    model, source = diagram.model, source_of(diagram.model, free)
    common = {"NDIM": len(model.states), "JAC": 1, "ILP": 1, "ISP": 2, "NMX": 2000, "NPR": 2000}
    common |= {"EPSL": 1e-8, "EPSU": 1e-8, "EPSS": 1e-8, "MXBF": 0, "IID": 0, "IADS": 1}
    hopf_values, periods = [], []
    with tempfile.TemporaryDirectory() as name:
        folder, began = Path(name), time.perf_counter()
        (folder / "model.f90").write_text(source)
        build = [
            "gfortran",
            "-O2",
            "-fopenmp",
            "-ffree-line-length-none",
            "model.f90",
            "-o",
            "auto",
        ]
        subprocess.run([*build, *LIBRARY.glob("*.o")], cwd=folder, check=True)
        for branch in (branch for branch in diagram.branches if branch.kind == "equilibrium"):
            values = np.array([branch[key] for key in (free, *model.states)])
            values = values if branch.ends[0].reason == "range" else values[:, ::-1]
            longest = 0.05 * float(np.linalg.norm(np.ptp(values, axis=1)))
            margin = 1e-9 * (high - low)
            steps = {"DSMAX": longest, "DSMIN": 1e-9 * longest}
            steps |= {"RL0": min(values[0]) - margin, "RL1": max(values[0]) + margin}
            start = {
                "U": dict(enumerate(values[1:, 0].tolist(), 1)),
                "PAR": {1: float(values[0, 0])},
            }
            first = float(np.sign(values[0, 1] - values[0, 0])) * longest / 10
            rows = _call(folder, "eq", common | steps | start | {"IPS": 1, "ICP": [1], "DS": first})
            for label, value in rows[rows[:, 2] % 10 == HOPF][:, 3:5]:
                hopf_values.append(float(value))
                restart = {
                    "s": "eq",
                    "IRS": int(label),
                    "IPS": 2,
                    "ICP": [1, 11],
                    "DS": longest / 10,
                }
                mesh = {
                    "NTST": intervals,
                    "NCOL": 4,
                    "IAD": 3,
                    "THL": {11: 0.0},
                    "RL0": low,
                    "RL1": high,
                }
                stops = {"UZR": {1: at}, "UZSTOP": {11: LONGEST_PERIOD}}
                cycles = _call(folder, "cycles", common | steps | restart | mesh | stops)
                asked = np.abs(cycles[:, 4] - at) < 1e-6 * (high - low)
                periods += cycles[asked & (abs(cycles[:, 2]) % 10 == REQUESTED), -1].tolist()
        return Run(time.perf_counter() - began, sorted(hopf_values), sorted(periods))


def _call(folder: Path, name: str, constants: dict[str, object]) -> np.ndarray:
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in constants.items()}
    lines = [f"{key} = {value!r}\n" for key, value in {**plain, "sv": name}.items()]
    (folder / "fort.2").write_text("".join(lines))
    environment = {**os.environ, "OMP_NUM_THREADS": "1"}
    subprocess.run(["./auto"], cwd=folder, env=environment, check=True, capture_output=True)
    rows = [line.split() for line in (folder / f"b.{name}").read_text().splitlines()]
    return np.array([row for row in rows if row and row[0] != "0"], float)
