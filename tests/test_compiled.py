"""The kernels are compiled once, wherever bifkit is installed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import bifkit as bk

SMALL_JOB = (
    "import numpy as np; from bifkit.elimination import eliminate;"
    "m = np.array([[0.0, 2, 4], [1, 0, 3]]); print(eliminate(m, np.empty(2, np.int64)), *m[:, 2])"
)


def python(script, cwd, **variables):
    known = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "BIFKIT"))}
    command, environment = [sys.executable, "-c", script], known | variables
    return subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True, check=True
    )


def test_the_first_run_says_that_it_compiles_and_the_second_has_no_need(tmp_path):
    first, second = (python(SMALL_JOB, tmp_path, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert first.stdout == second.stdout == "-1.0 3.0 2.0\n"
    assert (first.stderr.count("\n"), "once" in first.stderr, second.stderr) == (1, True, "")


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    # A file in the place of each folder stops even the superuser.
    package = tmp_path / "bifkit"
    shutil.copytree(Path(bk.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (blocked := package / "__pycache__").touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(blocked))
    run = python(SMALL_JOB, tmp_path, **homes)
    assert run.stdout == "-1.0 3.0 2.0\n"
    assert "NUMBA_CACHE_DIR" in run.stderr


def test_help_and_the_list_of_models_load_no_compiler(tmp_path):
    script = (
        "import sys, contextlib; from bifkit.cli.main import main; main(['models'])\n"
        "with contextlib.suppress(SystemExit): main(['--help'])\n"
        "print('numba' in sys.modules)"
    )
    assert python(script, tmp_path).stdout.endswith("False\n")


def test_no_kernel_is_compiled_for_a_second_kind_of_array():
    model = bk.load_model("beay2021")
    diagram = bk.bifurcation_diagram(model, {"zeta": (0.1, 1)})
    bk.simulate(model, diagram.at(0.3)[-1].state, 10)([1, 2])
    modules = [module for name, module in sys.modules.items() if name.startswith("bifkit.")]
    kernels = {
        value for module in modules for value in vars(module).values() if hasattr(value, "py_func")
    }
    assert {len(kernel.signatures) for kernel in kernels} - {0} == {1}
