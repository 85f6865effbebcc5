import csv
import math
import sys
from pathlib import Path

import pandas
import pytest

import bifkit as bk
from bifkit.cli.main import main

FORMAT_1 = Path(__file__).with_name("format_1")


@pytest.fixture(scope="module")
def diagram():
    """Bautin's normal form: cycles have a + 2r/3 - r^2 = 0, with r the square of the radius."""
    return bk.load_diagram(FORMAT_1 / "line.bifkit")


def test_branches(diagram):
    frame = diagram.to_frame()
    assert list(frame)[:8] == ["branch", "kind", "point", "stable", "a", "x", "y", "period"]
    cycles = frame[frame.kind == "cycle"]
    r = cycles["max(x)"].to_numpy() ** 2
    assert cycles.a.to_numpy() == pytest.approx(r**2 - 2 * r / 3, abs=1e-7)
    assert cycles.period.to_numpy() == pytest.approx(2 * math.pi)
    assert (cycles.stable == (r > 1 / 3))[cycles.point.isna()].all()
    assert cycles.a[cycles.point == "LPC1"].item() == pytest.approx(-1 / 9)
    assert frame[frame.kind == "equilibrium"].period.isna().all()


@pytest.mark.parametrize("table", ["branches", "points"])
def test_csv_keeps_every_digit(diagram, tmp_path, table):
    diagram.to_csv(tmp_path / "table.csv", table)
    frame = diagram.to_frame(table)
    pandas.testing.assert_frame_equal(pandas.read_csv(tmp_path / "table.csv"), frame)
    rows = csv.DictReader((tmp_path / "table.csv").read_text("utf-8").splitlines())
    assert [float(row["a"]) for row in rows] == frame.a.tolist()


def test_a_curve_of_hopf_points_has_its_frequency():
    frame = bk.load_diagram(FORMAT_1 / "takens.bifkit").to_frame()
    hopf = frame[frame.kind == "H"]
    assert hopf.omega.to_numpy() ** 2 == pytest.approx(-hopf.b.to_numpy(), abs=1e-12)


def test_the_models_names_keep_their_columns(tmp_path):
    equations = {"σ_1": "(omega - 1/3)*σ_1 - 2*big_y", "big_y": "2*σ_1 - big_y^3"}
    model = bk.Model(equations, {"omega": 0}, dict.fromkeys(equations, (-0.1, 0.1)))
    diagram = bk.bifurcation_diagram(model, {"omega": (0, 1)}, cycles=False)
    diagram.to_csv(tmp_path / "points.csv", "points")
    (row,) = csv.DictReader((tmp_path / "points.csv").read_text("utf-8-sig").splitlines())
    assert (float(row["omega"]), float(row["omega_"])) == pytest.approx((1 / 3, 2))
    latex = diagram.to_latex()
    assert latex.isascii()
    assert r"Point & $\omega$ & $\sigma_{1}$ & $\mathrm{big}_{y}$ & Details \\" in latex
    assert r"H1 & $0.3333333333$ & $0$ & $0$ & supercritical, $\omega = 2$" in latex


def test_bad_requests(diagram, monkeypatch):
    with pytest.raises(bk.InputError, match="Did you mean 'points'"):
        diagram.to_frame("point")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(bk.InputError, match="need pandas"):
        diagram.to_frame()


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("fold.toml").write_text('[equations]\nx = "r - x^2"\n[parameters]\nr = 1')
    return lambda flags: main(["diagram", "fold.toml", "r=-1:1", *flags.split()])


def test_the_command_writes_each_file(command):
    assert command("--save d.bifkit --csv b.csv --points p.tex") == 0
    assert bk.load_diagram("d.bifkit")["LP1"].parameters["r"] == pytest.approx(0)
    branch = pandas.read_csv("b.csv")
    assert branch.r.to_numpy() == pytest.approx(branch.x.to_numpy() ** 2)
    assert "LP1 & $0$" in Path("p.tex").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--points p.txt", ".csv or .tex"),
        ("--csv missing/b.csv", "does not exist"),
        ("--save fold.toml", "the file of the model"),
        ("--csv same.csv --points same.csv", "the file of --csv"),
    ],
)
def test_the_command_refuses_a_target_before_it_computes(command, capsys, flags, cause):
    assert command(flags) == 2
    printed = capsys.readouterr()
    assert cause in printed.err
    assert not printed.out
