"""Timing one equilibrium branch in PyDSTool's PyCont. It runs in a process of its own."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import bifkit as bk
from bifkit.validation.pydstool.tasks import curve_task


def run(diagram: bk.Diagram, branch: bk.Branch) -> tuple[float, list[float]]:
    """The seconds from equations to branch, without PyDSTool's import, and its Hopf values."""
    task = curve_task(diagram, branch)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "task.json")
        path.write_text(json.dumps(task.with_step(0.05)))
        command = [sys.executable, "-W", "ignore", __file__, path]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        seconds, points = json.loads(path.read_text())
    hopf = [task.named(point) for kind, point in points if kind == "H" and task.holds(point)]
    return seconds, sorted(point[diagram.free[0]] for point in hopf)


def _in_own_process(path: Path) -> None:
    from bifkit.validation.pydstool.compatibility import import_pydstool
    from bifkit.validation.pydstool.worker import curve_runs

    tool, task = import_pydstool(), json.loads(path.read_text())
    began = time.perf_counter()
    points = [point for run in curve_runs(tool, task) for point in run["points"]]
    path.write_text(json.dumps([time.perf_counter() - began, points]))


if __name__ == "__main__":
    _in_own_process(Path(sys.argv[1]))
