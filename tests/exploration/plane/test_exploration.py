"""Whole planes: every curve and point once, their regions, and the picture."""

import math
from functools import cache

import numpy as np
import pytest
from diagrams import kinds, reasons
from matplotlib.figure import Figure
from planes import assert_at, curve_from, only

import bifkit as bk
from bifkit.analysis.regions import regions_of


@cache
def reactor():
    """A stirred tank. Its small loops are canards, whose shape depends on the period."""
    equations = {"u": "-u + D*(1 - u)*exp(v)", "v": "-3*v + B*D*(1 - u)*exp(v)"}
    model = bk.Model(equations, {"D": 0.1, "B": 14}, {"u": (0, 1), "v": (0, 20)})
    return bk.bifurcation_diagram(model, {"D": (0.01, 0.3), "B": (6, 22)})


def words_at(regions, *place):
    cell = tuple(np.searchsorted(axis, x) for axis, x in zip(regions.axes, place, strict=True))
    return regions.words[regions.cells[cell]]


def test_a_reactor_has_each_curve_and_point_once():
    plane = reactor()
    assert kinds(plane) == ["BT", "CP", "GH"]
    assert_at(plane["CP1"], D=math.exp(-2), B=12)
    assert_at(plane["BT1"], D=math.exp(-1.5) / 2, B=13.5)
    assert [b.kind for b in plane.branches] == ["LP", "H", "LPC", *["homoclinic"] * 3]
    assert [point.label for point in only("LPC", plane.branches).points] == ["GH1"]
    assert sum(plane["BT1"] in b.points for b in plane.branches) == 3
    assert any("approximated" in note for note in plane.notes)


def test_the_picture_tells_the_criticalities_apart_and_labels_the_points():
    ax = reactor().plot(ax=Figure().add_subplot())
    assert (ax.get_xlim(), ax.get_ylim()) == ((0.01, 0.3), (6, 22))
    assert {line.get_linestyle() for line in ax.lines if line.get_gid() == "H1"} == {"-", "--"}
    assert {text.get_text() for text in ax.texts} == {"BT1", "CP1", "GH1"}
    legend = {text.get_text() for text in ax.get_legend().get_texts()}
    assert {"Hopf, subcritical", "Hopf, supercritical", "homoclinic (large period)"} <= legend


def test_competitors_have_invasion_curves_and_four_regions_but_no_fold():
    equations = {"x": "x*(1 - x - a*y)", "y": "y*(1 - y - b*x)"}
    model = bk.Model(equations, {"a": 0.5, "b": 0.5}, {"x": (0, 2), "y": (0, 2)})
    plane = bk.bifurcation_diagram(model, {"a": (0.5, 2), "b": (0.5, 2)}, cycles=False)
    assert [branch.kind for branch in plane.branches] == ["BP", "BP"]
    lines = {name for branch in plane.branches for name in "ab" if np.allclose(branch[name], 1)}
    assert lines == {"a", "b"}
    assert "At a = 1, b = 1 the solutions are not isolated." in plane.notes

    regions = regions_of(plane)
    assert words_at(regions, 0.7, 0.7) == "stable: equilibrium"
    assert words_at(regions, 1.5, 0.7) == "stable: equilibrium (x = 0)"
    assert words_at(regions, 0.7, 1.5) == "stable: equilibrium (y = 0)"
    assert words_at(regions, 1.5, 1.5) == "stable: equilibrium (x = 0), equilibrium (y = 0)"


def test_follow_names_the_curves_that_leave_a_point():
    plane = reactor()
    with pytest.raises(bk.InputError, match="Choose from: H, LP, homoclinic"):
        bk.follow(plane["BT1"], plane.ranges, kind="PD")


def test_a_branch_point_that_breaks_up_has_no_curve():
    model = bk.Model({"x": "h + r*x - x^3"}, {"r": 0, "h": 0}, {"x": (-2, 2)})
    point = bk.bifurcation_diagram(model, {"r": (-1, 1)})["BP1"]
    with pytest.raises(bk.InputError, match="does not persist"):
        bk.follow(point, {"r": (-1, 1), "h": (-1, 1)})


def test_gray_scott_has_its_points_and_a_fold_of_cycles_that_starts():
    equations = {"u": "F*(1 - u) - u*v^2", "v": "u*v^2 - (F + k)*v"}
    model = bk.Model(equations, {"k": 0.05, "F": 0.03}, {"u": (0, 1.1), "v": (0, 1)})
    ranges = {"k": (0.03, 0.07), "F": (0.005, 0.3)}
    points = curve_from(model, "H1", ranges, cycles=False).points
    bautin, takens = only("GH", points), only("BT", points)
    assert_at(takens, k=1 / 16, F=1 / 16)
    assert_at(bautin, k=9 / 256, F=3 / 256)
    assert reasons(bk.follow(bautin, ranges)) == ["point", "range"]
