"""The process in which PyCont runs. It reads tasks.json and writes its runs to results.jsonl.

A point is a list: the scaled states, then the scaled free parameters.
"""

import json
import sys
from collections.abc import Iterator
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np

from bifkit.arrays import Array
from bifkit.validation.pydstool.building import MODEL_NAME, build_library
from bifkit.validation.pydstool.compatibility import import_pydstool

Task = dict[str, Any]

_ACCURACY = {"VarTol": 1e-9, "TestTol": 1e-9, "FuncTol": 1e-10, "MaxTestIters": 40}
_ACCURACY |= {"MaxCorrIters": 10}
# PyCont compares these with `is`, so they must be literals and not come from JSON.
_DETECTED = {"EP-C": ["BP", "LP", "H"], "LP-C": ["BT", "ZH", "CP"], "H-C2": ["BT", "ZH"]}
_DETECTED |= {"FP-C": ["BP", "LPC", "PD", "NS"]}
_STATES = {"H": 2, "NS": 2, "BT": 2, "ZH": 3}
# PyCont ignores bounds at times and laps closed curves, so it is run a leg at a time.
_STEPS_A_LEG = 12
_MOST_LENGTH = 30
# For a family of cycles: the points in each interval of the mesh, the steps, and the residual.
_CYCLE_SETTINGS = {"NumCollocation": 4, "MaxNumPoints": 250, "FuncTol": 1e-9}
# The longest step over the first; the shortest step; and the length below which a leg is stuck.
_CAUTION, _SHORTEST_STEP, _SHORTEST_LEG = 10, 1e-8, 1e-7
# The fewest rows of a closed curve, and how well -omega^2 must match the square of an eigenvalue.
_LEAST_LAP, _SAME_FREQUENCY = 20, 1e-6


def main() -> None:
    tool = import_pydstool()
    with Path("results.jsonl").open("w") as results:
        for task in json.loads(Path("tasks.json").read_text()):
            np.random.seed(0)
            runs = _cycle_runs if task["type"] == "LC-C" else curve_runs
            for run in runs(tool, task):
                print(json.dumps({"label": task["label"], **run}), file=results, flush=True)
    # The C code reports some failures by exiting with status 0.
    Path("done").touch()


def _continuer(tool: Any, task: Task) -> Any:
    states, start = task["states"], _named(task, task["start"])
    system = tool.args(
        name=MODEL_NAME,
        varspecs=dict(zip(states, task["rates"], strict=True)),
        pars={name: start[name] for name in task["free"]},
        ics={name: start[name] for name in states},
    )
    if "jacobian" in task:
        rows = ", ".join(f"[{', '.join(row)}]" for row in task["jacobian"])
        matrix = f"[{rows}]" if len(states) > 1 else task["jacobian"][0][0]
        system.fnspecs = {"Jacobian": (["t", *states], matrix)}
    return tool.ContClass(tool.Generator.Vode_ODEsystem(system))


def _named(task: Task, point: list[float]) -> dict[str, float]:
    return dict(zip([*task["states"], *task["free"]], point, strict=True))


def _new_curve(tool: Any, continuer: Any, task: Task, **options: Any) -> Any:
    step, start = task["step"], _named(task, task["start"])
    steps = {"StepSize": step / _CAUTION, "MaxStepSize": step, "MinStepSize": _SHORTEST_STEP}
    about = {"name": "curve", "type": task["type"], "freepars": task["free"], "initpoint": start}
    continuer.newCurve(tool.args(**about, force=True, verbosity=0, **steps | _ACCURACY | options))
    return continuer["curve"]


def curve_runs(tool: Any, task: Task) -> Iterator[dict[str, Any]]:
    """Equilibria, folds, Hopf points or a map's periodic points, each way from the start."""
    continuer, size = _continuer(tool, task), len(task["start"])
    # Every call would parse every name for dots, which takes most of the time. These have none.
    continuer.gensys._FScompatibleNames = copy
    for direction in (1, -1):
        kinds = [k for k in _DETECTED[task["type"]] if len(task["states"]) >= _STATES.get(k, 1)]
        options = {"MaxNumPoints": _STEPS_A_LEG, "LocBifPoints": kinds}
        options |= {"period": task["period"]} if "period" in task else {}
        curve, first = _new_curve(tool, continuer, task, **options), np.array(task["start"])
        if task["type"] == "FP-C":
            _with_slopes_of_one_step(curve)
            _without_turns(curve, first, np.array(task["turns"]))
        if task["type"] == "H-C2":
            first = _with_frequency(curve, first)
        rows: list[Array] = []
        points: list[tuple[str, Array]] = []
        end = _follow(curve, task, first, direction, rows, points)
        specials = [[kind, point[:size].tolist()] for kind, point in points]
        yield {"rows": [row[:size].tolist() for row in rows], "points": specials, "end": end}
        if end == "closed":
            return


def _with_slopes_of_one_step(curve: Any) -> None:
    """Given a Jacobian, FP-C asks the iterated map for those of one step, and so never returns."""
    single = copy(curve)
    single.sysfunc = curve._sysfunc
    curve._sysfunc.jac = single._systemjac


def _without_turns(curve: Any, start: Array, periods: Array) -> None:
    """Takes from the iterated map the whole turns that it makes, which are the same all along."""
    lifted = curve.sysfunc.func
    changes = lifted(start) - start[: len(periods)]
    turns = periods * np.round(changes / np.where(periods > 0, periods, 1.0))
    curve.sysfunc.func = lambda point: lifted(point) - turns


def _with_frequency(curve: Any, point: Array) -> Array:
    """H-C2 has omega^2 as a further unknown, and would start it at zero."""
    extended = np.append(point, 0.0)
    eigenvalues = np.linalg.eigvals(curve.sysfunc.jac(extended, curve.coords))
    turning = eigenvalues[eigenvalues.imag > 0]
    extended[-1] = turning[np.argmin(np.abs(turning.real))].imag ** 2 if len(turning) else 0.0
    return extended


def _follow(
    curve: Any, task: Task, point: Array, direction: int, rows: list[Array], points: list[Any]
) -> str:
    """Adds to `rows` and `points`, and says why it ended."""
    low, high, size = np.array(task["low"]), np.array(task["high"]), len(task["start"])
    tangent, length = None, 0.0
    while length < _MOST_LENGTH and len(rows) < 2 * _MOST_LENGTH / task["step"]:
        leg, found = _leg(curve, point, tangent, direction)
        points += found
        before = length
        for point, tangent in leg:  # noqa: B007 - the last of them starts the next leg
            stride = float(np.linalg.norm(point - rows[-1])) if rows else 0.0
            length += stride
            is_special = any(np.array_equal(point, special) for _, special in found)
            if (stride or not rows) and not is_special:
                rows.append(point)
            is_outside = (point[:size] < low).any() or (point[:size] > high).any()
            # Past a Bogdanov-Takens point, omega^2 is negative.
            if is_outside or (point[size:] < 0).any():
                return "bounds"
            if len(rows) > _LEAST_LAP and _has_closed(rows):
                return "closed"
        if length - before < _SHORTEST_LEG:
            return "stuck"
        direction = 1
    return "steps"


def _has_closed(rows: list[Array]) -> bool:
    """Whether the last stride has passed the start, in the direction in which the curve left it."""
    stride, heading, beyond = rows[-1] - rows[-2], rows[1] - rows[0], rows[-1] - rows[0]
    passed = stride @ heading > 0 and beyond @ heading >= 0 > (rows[-2] - rows[0]) @ heading
    return bool(passed and np.linalg.norm(beyond) <= np.linalg.norm(stride))


def _leg(
    curve: Any, point: Array, tangent: Array | None, direction: int
) -> tuple[list[tuple[Array, Array]], list[tuple[str, Array]]]:
    """Solutions with their tangents, and special points. What precedes an error is kept."""
    curve.loc, curve.BifPoints = -1, {}
    try:
        curve._compute(point.copy(), None if tangent is None else tangent.tolist(), direction)
    except Exception as error:
        print(f"PyCont: {error!r}")
    if curve.loc < 0:
        return [], []
    names = [*curve.varslist, *curve.freepars, *curve.auxpars]
    found = [
        (kind, np.array([special.X[name] for name in names]))
        for kind, finder in curve.BifPoints.items()
        for special in finder.found
    ]
    steps = zip(curve.curve[: curve.loc + 1], curve.V, strict=False)
    return [(row, slope) for row, slope in steps if _solves(curve, row)], found


def _solves(curve: Any, row: Array) -> bool:
    """After a failed step PyCont leaves a last row that is no solution."""
    try:
        residual = np.linalg.norm(curve.CorrFunc(row))
        return bool(residual < curve.FuncTol) and (curve.curvetype != "H-C2" or _turns(curve, row))
    except (ArithmeticError, ValueError):
        return False


def _turns(curve: Any, row: Array) -> bool:
    """H-C2 tests two entries of a 2 by 2 matrix that must vanish, and so has false solutions."""
    squares = np.linalg.eigvals(curve.sysfunc.jac(row, curve.coords)) ** 2
    return bool(np.abs(squares + row[-1]).min() < _SAME_FREQUENCY * max(1.0, row[-1]))


def _cycle_runs(tool: Any, task: Task) -> Iterator[dict[str, Any]]:
    """Rows of the parameter, the period and the largest span of a state, in each direction."""
    continuer, n = _continuer(tool, task), len(task["states"])
    continuer.loadAutoMod(nobuild=True)
    continuer.makeAutoLibSource()
    build_library(Path("auto_temp", f"{MODEL_NAME}_vf.c"))
    sys.path.insert(0, str(Path.cwd()))
    continuer.importAutoLib()
    for direction in (1, -1):
        mesh = {"initcycle": np.array(task["cycle"]), "NumIntervals": task["intervals"]}
        curve = _new_curve(tool, continuer, task, DiagVerbosity=0, **mesh, **_CYCLE_SETTINGS)
        curve._compute(direc=direction)
        # The first row is the start as given, and the last may be a step that failed.
        rows = curve.curve[1:-1]
        spans = np.abs(rows[:, :n] - rows[:, n : 2 * n]).max(axis=1, initial=0.0)
        table = np.column_stack([rows[:, -2:], spans])
        yield {"rows": table.tolist(), "points": [], "end": "steps"}


if __name__ == "__main__":
    main()
