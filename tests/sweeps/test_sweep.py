import csv
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import bifkit as bk
from bifkit.sweeps.folder import Folder
from bifkit.sweeps.member import Member, Task
from bifkit.sweeps.running import on_executor, on_processes

# The fold lies at h = r K/4.
MODEL = bk.Model({"x": "r*x*(1 - x/K) - h"}, {"r": 1, "K": 1, "h": 0}, {"x": (0, 5)})
RANGES = {"h": (0, 1)}


@pytest.fixture
def threads():
    with ThreadPoolExecutor(2) as executor:
        yield executor


def test_local_processes_need_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import bifkit as bk\n"
        "model = bk.Model({'x': 'r*x*(1 - x) - h'}, {'r': 1, 'h': 0}, {'x': (0, 5)})\n"
        "print(*bk.sweep(model, {'h': (0, 1)}, {'r': [1, 2, 3]})['LP1'])\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert list(map(float, done.stdout.split())) == pytest.approx([0.25, 0.5, 0.75])
    assert done.stderr == ""


def test_the_table(threads, tmp_path):
    result = bk.sweep(MODEL, RANGES, [{"r": 2}, {"K": 3}, {"r": 4, "K": 2}], executor=threads)
    assert result["LP1"] == pytest.approx([0.5, 0.75, np.nan], nan_ok=True)
    assert list(result["K"]) == [1, 3, 2]
    assert "2 of 3" in repr(result)
    assert pickle.loads(pickle.dumps(result)) == result
    result.to_csv(tmp_path / "table.csv")
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text("utf-8").splitlines()))
    assert [row["LP1"] and round(float(row["LP1"]), 9) for row in rows] == [0.5, 0.75, ""]
    again = bk.sweep(MODEL, RANGES, result.to_frame()[["r", "K"]], executor=threads)
    assert again == result


def test_a_failing_member_is_recorded_and_the_rest_are_kept(threads):
    with pytest.warns(bk.BifkitWarning, match="1 of 3 members failed"):
        result = bk.sweep(MODEL, RANGES, {"K": [1, 0, 2]}, executor=threads)
    assert result["LP1"] == pytest.approx([0.25, np.nan, 0.5], nan_ok=True)
    assert "no finite value" in result.members[1].failure


def test_on_a_dask_cluster():
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        result = bk.sweep(MODEL, RANGES, {"r": [1, 2, 2, 3]}, executor=client)
    assert result["LP1"] == pytest.approx([0.25, 0.5, 0.5, 0.75])


def deadly_task(marker):
    def task(parameters):
        """Kills its process on member 1 the first time, and on member 3 every time."""
        if parameters["r"] == 3 or (parameters["r"] == 1 and not marker.exists()):
            marker.touch()
            os._exit(9)
        return Member(parameters)

    return task


def test_a_killed_worker_loses_nothing(tmp_path):
    sets = {index: {"r": index} for index in range(5)}
    members = dict(on_processes(deadly_task(tmp_path / "died"), sets, 1))
    assert {index: member.failure is None for index, member in members.items()} == {
        index: index != 3 for index in sets
    }


def test_members_left_by_a_broken_executor_run_locally(tmp_path):
    from loky import ProcessPoolExecutor

    sets = {index: {"r": index} for index in range(3)}
    with ProcessPoolExecutor(1) as executor:
        members = dict(on_executor(deadly_task(tmp_path / "died"), sets, executor))
    assert members == {index: Member(values) for index, values in sets.items()}


def test_an_interrupted_sweep_resumes_from_its_folder(tmp_path, monkeypatch):
    computed, compute = [], Task.__call__

    def counting(task, parameters):
        computed.append(parameters["r"])
        return compute(task, parameters)

    def interrupting(folder, member):
        store(folder, member)
        if len(list(tmp_path.glob("member-*"))) == 2:
            raise KeyboardInterrupt

    store, sets = Folder.store, {"r": [1, 1.5, 2, 3]}
    monkeypatch.setattr(Task, "__call__", counting)
    with (
        monkeypatch.context() as patch,
        ThreadPoolExecutor(1) as one,
        pytest.raises(KeyboardInterrupt),
    ):
        patch.setattr(Folder, "store", interrupting)
        bk.sweep(MODEL, RANGES, sets, executor=one, folder=tmp_path)
    computed.clear()
    with ThreadPoolExecutor(1) as one:
        result = bk.sweep(MODEL, RANGES, sets, executor=one, folder=tmp_path)
        assert computed == [2, 3]
        assert result["LP1"] == pytest.approx([0.25, 0.375, 0.5, 0.75])
        next(tmp_path.glob("member-*")).write_text('{"parameters": ')
        assert bk.sweep(MODEL, RANGES, sets, executor=one, folder=tmp_path) == result
        assert len(computed) == 3


def test_a_folder_of_format_1_serves_without_computing(threads, tmp_path, monkeypatch):
    folder = shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "sweep")
    monkeypatch.delattr(Task, "__call__")
    result = bk.sweep(MODEL, RANGES, {"r": [1, 2]}, executor=threads, folder=folder)
    assert result["LP1"] == pytest.approx([0.25, 0.5])


def test_a_forced_model_with_an_angle_travels_to_a_worker():
    # With y = x - t this is y' = w - 1 - k sin(y), which locks for |w - 1| < k.
    model = bk.Model({"x": "w - k*sin(x - t)"}, {"w": 1, "k": 0.1}, angles={"x": "2*pi"})
    result = bk.sweep(model, {"w": (0.75, 1.25)}, {"k": [0.2]}, workers=1)
    assert [*result["LPC1"], *result["LPC2"]] == pytest.approx([0.8, 1.2])


def test_a_folder_tells_a_map_from_the_ode_with_its_formulas(threads, tmp_path):
    written, ranges = ({"x": "r*x*(1 - x/K)"}, {"r": 2, "K": 1}, {"x": (0, 3)}), {"r": (2, 3.2)}
    options = {"executor": threads, "folder": tmp_path, "cycles": False}
    result = bk.sweep(bk.Model(*written, time="discrete"), ranges, {"K": [1, 2]}, **options)
    assert result["PD1"] == pytest.approx([3, 3])
    with pytest.raises(bk.InputError, match="differs in its equations"):
        bk.sweep(bk.Model(*written), ranges, {"K": [1]}, **options)


def test_a_folder_of_another_sweep_is_refused(threads, tmp_path):
    bk.sweep(MODEL, RANGES, {"r": [1]}, executor=threads, folder=tmp_path)
    with pytest.raises(bk.InputError, match="differs in its parameters"):
        bk.sweep(MODEL.with_parameters({"K": 2}), RANGES, {"r": [1]}, folder=tmp_path)


@pytest.mark.parametrize(
    ("sets", "message"),
    [
        ([], "from 1 to"),
        ({"R": [1]}, "Did you mean 'r'"),
        ({"h": [1]}, "has a range"),
        ({"r": [1, 2], "K": [1]}, "differ in length"),
        ({"r": 1}, "Give the parameter sets as"),
        ({"r": [1, np.nan]}, "finite number for r in set 1"),
    ],
)
def test_bad_sets_are_refused_before_any_work(sets, message):
    with pytest.raises(bk.InputError, match=message):
        bk.sweep(MODEL, RANGES, sets)


def test_critical_delays_and_orders_in_other_processes():
    result = bk.sweep(bk.load_model("hutchinson"), {"tau": (0, 2)}, {"r": [1, 2]}, cycles=False)
    assert result["H1"] == pytest.approx([np.pi / 2, np.pi / 4])
    model = bk.load_model("fractional_brusselator")
    assert bk.sweep(model, {"b": (1, 5)}, {"q": [2 / 3, 1]})["H1"] == pytest.approx([3, 2])


def test_a_folder_tells_one_diffusion_from_another(tmp_path, threads):
    first, second = (
        bk.Model(MODEL.equations, MODEL.parameters, diffusion={"x": d}) for d in (1, 2)
    )
    bk.sweep(first, RANGES, {"r": [1]}, folder=tmp_path, executor=threads)
    with pytest.raises(bk.InputError, match="another sweep"):
        bk.sweep(second, RANGES, {"r": [1]}, folder=tmp_path, executor=threads)


@pytest.mark.parametrize("content", [b"", b"\r\n"])
def test_an_empty_header_is_written_again(tmp_path, threads, content):
    (tmp_path / "sweep.json").write_bytes(content)
    for _ in range(2):
        assert bk.sweep(MODEL, RANGES, {"r": [1]}, folder=tmp_path, executor=threads).labels


@pytest.mark.parametrize(
    ("content", "words"), [(b"", "empty"), (b'{"for', "damaged"), (None, "missing")]
)
def test_results_with_no_header_are_neither_used_nor_lost(tmp_path, threads, content, words):
    bk.sweep(MODEL, RANGES, {"r": [1]}, folder=tmp_path, executor=threads)
    header = tmp_path / "sweep.json"
    header.unlink() if content is None else header.write_bytes(content)
    with pytest.raises(bk.InputError, match=f"sweep.json' is .*{words}"):
        bk.sweep(MODEL, RANGES, {"r": [1]}, folder=tmp_path, executor=threads)
    assert len(list(tmp_path.glob("member-*"))) == 1


def test_a_strange_file_is_not_overwritten_with_a_header(tmp_path, threads):
    (tmp_path / "sweep.json").write_text("[1, 2]")
    with pytest.raises(bk.InputError, match="damaged"):
        bk.sweep(MODEL, RANGES, {"r": [1]}, folder=tmp_path, executor=threads)
    assert (tmp_path / "sweep.json").read_text("utf-8") == "[1, 2]"
