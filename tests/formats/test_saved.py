"""The files in format_1 stand for those that users have saved. Never write them again."""

import json
import math
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from papers import diagram_of

import bifkit as bk
from bifkit.formats.saved import archive
from bifkit.model.model import symbolic

FORMAT_1 = Path(__file__).with_name("format_1")


def fixture(name):
    return bk.load_diagram(FORMAT_1 / f"{name}.bifkit")


def stored_in(diagram):
    """As JSON, in which NaN equals NaN."""
    return json.dumps(
        [
            repr(diagram),
            repr(diagram.model),
            diagram.as_dict(),
            [s[diagram.free[0]].tolist() for b in diagram.branches for s in b.stretches],
            diagram.to_frame().to_dict("list"),
        ]
    )


def solved_afresh(diagram, value):
    solutions = [
        *(point.solution for point in diagram.points),
        *diagram.at(value),
        *(branch[len(branch) // 2] for branch in diagram.branches),
    ]
    numbers = []
    for solution in solutions:
        spectrum = solution.multipliers if solution.kind == "cycle" else solution.eigenvalues
        numbers += [*solution.parameters.values(), *solution.state.values(), *spectrum]
    return numbers


def conserving_and_kinked():
    equations = {"u": "v - k*min(u, 1)", "v": "k*min(u, 1) - v"}
    domain = {"u": (0, 3), "v": (0, 3)}
    model = bk.Model(equations, {"k": "1/3"}, domain, start={"u": 2, "v": 0})
    return bk.bifurcation_diagram(model, {"k": (0.1, 2)})


def plane():
    model = bk.Model({"x": "a + b*x - x^3"}, {"a": 0, "b": 0}, {"x": (-2, 2)})
    return bk.bifurcation_diagram(model, {"a": (-1, 1), "b": (-1, 2)})


@pytest.mark.parametrize(
    "make", [lambda: diagram_of("beay2021", "zeta", 0.1, 1), conserving_and_kinked, plane]
)
def test_a_round_trip_changes_nothing(tmp_path, make):
    diagram = make()
    diagram.save(tmp_path / "first")
    loaded = bk.load_diagram(tmp_path / "first")
    loaded.save(tmp_path / "second")
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()
    assert stored_in(loaded) == stored_in(diagram)
    assert solved_afresh(loaded, 0.35) == solved_afresh(diagram, 0.35)
    assert symbolic(loaded.model).parameters == symbolic(diagram.model).parameters
    assert loaded.model.claims == diagram.model.claims
    assert repr(pickle.loads(pickle.dumps(loaded))) == repr(diagram)


def test_format_1_in_one_parameter_can_be_queried_plotted_and_continued():
    # Cycles have a + b r - r^2 = 0, where r is the square of the radius and b = 2/3.
    diagram = fixture("line")
    assert diagram["LPC1"].parameters["a"] == pytest.approx(-1 / 9, abs=1e-10)
    radii = sorted(s.max["x"] for s in diagram.at(-1 / 12) if s.kind == "cycle")
    assert radii == pytest.approx([math.sqrt(1 / 6), math.sqrt(1 / 2)], abs=1e-7)
    assert diagram.plot("x").get_lines()
    further = bk.follow(diagram["H1"], {"a": (-1, 1 / 3)})
    assert further.max["x"].max() == pytest.approx(1, abs=1e-7)


def test_format_1_in_a_plane():
    (cycle,) = fixture("bautin")["LPC1"].at({"b": 0.6})
    assert cycle.parameters["a"] == pytest.approx(-0.09, abs=1e-7)
    takens = fixture("takens")
    assert takens["LP1"].at({"b": -0.2})[0].parameters["a"] == pytest.approx(0.01)
    assert takens["H1"].at({"b": -0.2})[0].eigenvalues[0].imag ** 2 == pytest.approx(0.2)
    assert takens["HOM1"].at({"b": -0.1})[0].parameters["a"] == pytest.approx(-0.0024, rel=0.03)
    folds = bk.follow(takens["BT1"], {"a": (-1, 1), "b": (-1, 1)}, kind="LP")
    assert folds["a"] == pytest.approx(folds["b"] ** 2 / 4)
    crossed = [solution.parameters["b"] for solution in fixture("kinks").at(-0.5)]
    assert sorted(set(np.round(crossed, 9))) == [-0.5, 0.25]


def test_format_1_with_a_torus_curve():
    # Two oscillators. A cycle of the first has r = a, and the second grows on it at b - 2 a.
    (cycle, *_) = fixture("torus").at({"b": 0.4})
    assert cycle.parameters["a"] == pytest.approx(0.2, abs=1e-6)


def test_format_1_with_logarithms_a_step_and_a_conserved_total():
    # A circle of radius sqrt(a) in log(x) + 8 and y, run at double speed where y > 0.
    diagram = fixture("logarithms")
    (cycle,) = diagram["C1"].at(49)
    assert cycle.period == pytest.approx(1.5 * math.pi, rel=1e-7)
    assert cycle.min["x"] == pytest.approx(math.exp(-15), rel=1e-5)
    assert cycle.mean["u"] == pytest.approx(1)
    further = bk.follow(cycle, {"a": (49, 64)}, tolerance=1e-6, max_step=0.5)
    assert further.max["x"].max() == pytest.approx(1, rel=1e-5)


def test_a_plane_comes_back_to_rounding(tmp_path):
    fixture("takens").save(tmp_path / "again")
    first, second = fixture("takens"), bk.load_diagram(tmp_path / "again")
    assert first.as_dict() == second.as_dict()
    assert second["H1"]["omega"] == pytest.approx(np.sqrt(np.abs(first["H1"]["b"])), abs=1e-7)


def test_each_side_of_a_step_keeps_its_own_formula(tmp_path):
    model = bk.Model({"x": "r - x + heaviside(x - 1)"}, {"r": 0}, {"x": (-2, 4)})
    bk.bifurcation_diagram(model, {"r": (-1, 2)}).save(tmp_path / "d")
    loaded = bk.load_diagram(tmp_path / "d")
    for r in (1e-9, 1 - 1e-9):
        assert sorted(s.state["x"] for s in loaded.at(r)) == pytest.approx([r, r + 1], abs=1e-14)


def test_a_function_is_given_again(tmp_path):
    model = bk.Model.from_function(lambda s, p: [p["r"] - math.exp(s[0])], ["x"], {"r": 1})
    bk.bifurcation_diagram(model.with_domain({"x": (-1, 1)}), {"r": (1, 2)}).save(tmp_path / "d")
    with pytest.raises(bk.InputError, match=r"load_diagram\(path, model\)"):
        bk.load_diagram(tmp_path / "d")
    assert bk.load_diagram(tmp_path / "d", model).at(1.5)[0].state["x"] == pytest.approx(
        math.log(1.5)
    )
    other = bk.Model({"x": "r - 2*exp(x)"}, {"r": 1})
    with pytest.raises(bk.InputError, match="not the one"):
        bk.load_diagram(tmp_path / "d", other)


def altered(tmp_path, change):
    with zipfile.ZipFile(FORMAT_1 / "line.bifkit") as source:
        record, numbers = json.loads(source.read("diagram.json")), source.read("numbers.bin")
    change(record)
    with zipfile.ZipFile(tmp_path / "altered", "w") as target:
        target.writestr("diagram.json", json.dumps(record))
        target.writestr("numbers.bin", numbers)
    return tmp_path / "altered"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda record: record.update(format=3), "format 3, from a newer bifkit"),
        (lambda record: record.pop("branches"), "damaged"),
        (lambda record: record["solutions"][0].update(values=[0, 10**12]), "outside the stored"),
        (lambda record: record["solutions"][0].update(values=[0, 1]), "wrong length"),
        (lambda record: record["branches"][0].update(kind="os.system"), "no known kind"),
        (lambda record: record["branches"][0]["stretches"].pop(), "has a gap"),
        (lambda record: record["points"][0].update(label="=1+1"), "not a plain word"),
    ],
)
def test_a_record_that_does_not_fit_is_refused(tmp_path, change, cause):
    with pytest.raises(bk.InputError, match=cause):
        bk.load_diagram(altered(tmp_path, change))


def test_damaged_bytes_are_refused(tmp_path):
    content = (FORMAT_1 / "line.bifkit").read_bytes()
    middle = len(content) // 2
    for damaged, cause in [
        (content[:middle], "cut short"),
        (content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :], "damaged"),
        (b"", "not a saved diagram"),
        (pickle.dumps([1]), "not a saved diagram"),
    ]:
        (tmp_path / "d").write_bytes(damaged)
        with pytest.raises(bk.InputError, match=cause):
            bk.load_diagram(tmp_path / "d")


def test_the_size_limit_holds_both_ways_and_spares_the_old_file(tmp_path, monkeypatch):
    diagram = fixture("line")
    (tmp_path / "d").write_text("earlier")
    monkeypatch.setitem(archive.MAX_BYTES, "numbers.bin", 100)
    for attempt in (lambda: diagram.save(tmp_path / "d"), lambda: fixture("line")):
        with pytest.raises(bk.InputError, match="passes the limit"):
            attempt()
    assert [path.read_text("utf-8") for path in tmp_path.iterdir()] == ["earlier"]
