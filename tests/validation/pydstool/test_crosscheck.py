"""These run the real PyDSTool."""

import json
from dataclasses import replace

import pytest
from papers import diagram_of
from tools import lacking

import bifkit as bk
from bifkit.cli.main import main
from bifkit.validation.pydstool import process
from bifkit.validation.pydstool.building import missing_tool


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp()))


def rows_of(report, kind, peer="PyDSTool"):
    return [row for row in report.rows if (row.kind, row.peer) == (kind, peer)]


def small_diagram(rate="r + x - x^3", ends=(-1, 1)):
    return bk.bifurcation_diagram(bk.Model({"x": rate}, {"r": 0}, {"x": (-2, 2)}), {"r": ends})


@pytest.mark.parametrize(
    ("name", "parameter", "ends", "value"),
    [
        ("beay2021", "zeta", (0.1, 1), 0.3012184633962072),
        ("beay2021", "eta", (0.05, 0.6), 0.1623485678712272),
        ("beay2021", "mu", (0.01, 0.6), 0.3243516486588762),
        ("firdiansyah2021", "sigma", (0, 0.9), 0.2631280755047314),
    ],
)
def test_pydstool_agrees_on_the_papers(name, parameter, ends, value):
    cycles = parameter in ("zeta", "sigma")
    if cycles and (tool := missing_tool()):
        lacking(tool)
    diagram = (
        diagram_of(name, parameter, *ends)
        if cycles
        else diagram_of(name, parameter, *ends, cycles=False)
    )
    report = bk.crosscheck(diagram)
    assert report.agree and {row.verdict for row in report.rows} == {"agrees"}
    assert rows_of(report, "H")[0].theirs[parameter] == pytest.approx(value, abs=1e-7)
    assert len(report.rows) == len(diagram.points) + len(diagram.branches) + cycles
    if cycles:
        (periods,), (closing,) = rows_of(report, "cycle"), rows_of(report, "cycle", "scipy")
        assert periods.theirs["period"] == pytest.approx(periods.ours["period"], rel=1e-6)
        assert closing.difference < 1e-6


def test_a_moved_a_missing_and_an_invented_point_each_get_a_row():
    diagram, fold = small_diagram(), 2 / 27**0.5
    moved = replace(diagram["LP1"], parameters={"r": -fold + 1e-6})
    invented = replace(diagram["LP1"], label="BP1", kind="BP")
    report = bk.crosscheck(replace(diagram, points=(moved, invented)))
    assert not report.agree
    assert [(row.kind, row.verdict) for row in report.rows if row.subject == "point"] == [
        ("LP", "differs"),
        ("BP", "only bifkit"),
        ("LP", "only PyDSTool"),
    ]
    assert [row.theirs["r"] for row in rows_of(report, "LP")] == pytest.approx([-fold, fold])


def test_the_diagram_of_slightly_other_equations_fails():
    if tool := missing_tool():
        lacking(tool)
    growth = "(r - k*(x^2 + y^2))"
    equations = {"x": f"{growth}*x - w*y", "y": f"w*x + {growth}*y", "z": "k - z"}
    model = bk.Model(equations, {"r": 0, "w": 1, "k": 1}, dict.fromkeys("xyz", (-2, 2)))
    diagram = bk.bifurcation_diagram(model, {"r": (-1, 1)})
    report = bk.crosscheck(
        replace(diagram, model=model.with_parameters({"w": 1.00001, "k": 1.00001}))
    )
    assert [row.verdict for row in report.rows if row.subject == "branch"] == ["differs"] * 3
    assert rows_of(report, "cycle")[0].difference == pytest.approx(1e-5, rel=1e-2)


def test_awkward_names_functions_kinks_and_a_conservation_law():
    flow = "3/2*gamma*E*int/(1 + abs(E)) - max(int, -1)*sech(0.1*int)^2 - asinh(int)*erfc(int)/10"
    model = bk.Model(
        {"E": f"-({flow})", "int": flow},
        {"gamma": 1},
        dict.fromkeys(("E", "int"), (0, 1)),
        start={"E": 0.9, "int": 0.1},
    )
    report = bk.crosscheck(bk.bifurcation_diagram(model, {"gamma": (0.5, 4)}))
    assert report.agree
    assert rows_of(report, "BP")[0].theirs["gamma"] == pytest.approx(1.1 / 0.75)


def test_the_report_says_that_events_were_left_out(tmp_path):
    path = tmp_path / "reset.ode"
    path.write_text("par a=2\nx'=a-x\nglobal 1 x-1 {x=0}\n")
    diagram = bk.bifurcation_diagram(bk.load_model(path, ignore_events=True), {"a": (1, 3)})
    assert bk.crosscheck(diagram).notes[0].startswith("1 event was left out")


def test_an_isola_is_lapped_once():
    report = bk.crosscheck(small_diagram("0.25 - x^2 - r^2"))
    assert report.agree and "stopped" not in repr(report)
    assert [row.theirs["r"] for row in rows_of(report, "LP")] == pytest.approx([-0.5, 0.5])


def test_without_a_compiler_scipy_still_closes_the_cycles(monkeypatch, capsys):
    monkeypatch.setenv("CC", "no-such-compiler")
    assert main(["crosscheck", "beay2021", "zeta=0.25:0.35", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["agree"] and "needs a C compiler" in report["notes"][0]
    assert [row["peer"] for row in report["rows"] if row["kind"] == "cycle"] == ["scipy"]


@pytest.mark.parametrize(
    ("stand_in", "timeout", "message"),
    [
        ("raise ImportError('broken')", 60, "stopped with an error: ImportError: broken"),
        ("import os; os.abort()", 60, "stopped on a signal"),
        ("import os; os._exit(0)", 60, "stopped early"),
        ("import time; time.sleep(60)", 1, "did not finish in 1 seconds"),
    ],
)
def test_a_crash_or_a_hang_gives_a_message(stand_in, timeout, message, tmp_path, monkeypatch):
    (tmp_path / "PyDSTool.py").write_text(stand_in)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(bk.ComputationError, match=message):
        bk.crosscheck(small_diagram(), timeout=timeout)


def test_a_missing_extra_names_the_remedy(monkeypatch, capsys):
    monkeypatch.setattr(process, "find_spec", lambda name: None)
    assert main(["crosscheck", "beay2021", "zeta=0.1:1"]) == 2
    assert "pip install" in capsys.readouterr().err


def test_bad_requests_are_refused():
    with pytest.raises(bk.InputError, match="Expected a diagram"):
        bk.crosscheck(bk.load_model("beay2021"))
    with pytest.raises(bk.InputError, match="positive"):
        bk.crosscheck(small_diagram(), timeout=0)
    assert main(["crosscheck", "beay2021"]) == 2


def bogdanov_takens():
    equations = {"x": "y", "y": "a + b*x + x^2 - x*y"}
    model = bk.Model(equations, {"a": 0, "b": 0}, dict.fromkeys("xy", (-2, 2)))
    return bk.bifurcation_diagram(model, {"a": (-0.5, 0.5), "b": (-1, 1)}, cycles=False)


def test_fold_and_hopf_curves_agree_and_lie_on_their_closed_forms():
    report = bk.crosscheck(bogdanov_takens())
    assert {row.verdict for row in report.rows} == {"agrees"}
    (fold,), (hopf,), (point,) = (rows_of(report, kind) for kind in ("LP", "H", "BT"))
    assert fold.theirs["a"] == pytest.approx(fold.theirs["b"] ** 2 / 4, abs=1e-8)
    assert hopf.theirs["a"] == pytest.approx(0, abs=1e-8) and hopf.theirs["b"] < 0
    assert point.theirs == pytest.approx({"a": 0, "b": 0}, abs=1e-8)


def test_a_shifted_curve_and_cusp_fail():
    model = bk.Model({"x": "a + s + b*x - x^3"}, {"a": 0, "b": 0, "s": 0}, {"x": (-2, 2)})
    diagram = bk.bifurcation_diagram(model, {"a": (-1, 1), "b": (-1, 1)})
    report = bk.crosscheck(replace(diagram, model=model.with_parameters({"s": 1e-5})))
    assert [(row.kind, row.verdict) for row in report.rows] == [
        ("CP", "differs"),
        ("LP", "differs"),
    ]


def test_the_fixed_points_and_cycles_of_a_map():
    henon = bk.Model(
        {"x(n+1)": "1 - a*x^2 + y", "y(n+1)": "0.3*x"}, {"a": 0}, {"x": (-4, 4), "y": (-2, 2)}
    )
    diagram = bk.bifurcation_diagram(henon, {"a": (-0.2, 0.95)})
    report = bk.crosscheck(diagram)
    assert {row.verdict for row in report.rows} == {"agrees"}
    assert len(report.rows) == len(diagram.points) + len(diagram.branches)
    theirs = [row.theirs["a"] for row in report.rows if row.subject == "point"]
    assert theirs == pytest.approx([-(0.7**2) / 4, 3 * 0.7**2 / 4, 0.7**2 + 1.3**2 / 4], abs=1e-7)


def test_a_moved_point_of_a_map_differs():
    model = bk.Model(
        {"x(n+1)": "r*(x + y)", "y(n+1)": "-x"}, {"r": 1}, {"x": (-1, 1), "y": (-1, 1)}
    )
    diagram = bk.bifurcation_diagram(model, {"r": (0.9, 1.1)}, cycles=False)
    moved = replace(diagram["NS1"], parameters={"r": 1.0001})
    (row,) = rows_of(bk.crosscheck(replace(diagram, points=(moved,))), "NS")
    # The determinant is r.
    assert row.verdict == "differs" and row.theirs["r"] == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize(
    ("equations", "ends"),
    [
        ({"x": "w - 1 - sin(2*pi*x)/10"}, (0.8, 1.2)),
        ({"x(n+1)": "x + w - sin(2*pi*x)/10"}, (0.88, 1.12)),
    ],
)
def test_angles_are_compared_modulo_their_period(equations, ends):
    model = bk.Model(equations, {"w": 1}, angles={"x": 1})
    report = bk.crosscheck(bk.bifurcation_diagram(model, {"w": ends}, cycles="x" in equations))
    assert {row.verdict for row in report.rows} == {"agrees"}
    assert [row.theirs["w"] for row in rows_of(report, "LP")] == pytest.approx([0.9, 1.1])
    assert len(rows_of(report, "cycle", "scipy")) == 2 * ("x" in equations)


@pytest.mark.parametrize(
    ("equation", "ranges", "message"),
    [
        ('x = "cos(t) - a*b*x"', ["a=1:2"], "periodically forced"),
        ('"x(n+1)" = "a*x*(b - x)"', ["a=1:2", "b=1:2"], "not in a plane"),
    ],
)
def test_what_pycont_cannot_follow_is_refused(tmp_path, capsys, equation, ranges, message):
    path = tmp_path / "model.toml"
    path.write_text(f"[equations]\n{equation}\n[parameters]\na = 1\nb = 1\n")
    assert main(["crosscheck", str(path), *ranges]) == 2
    assert message in capsys.readouterr().err
