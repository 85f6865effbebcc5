"""Planes of maps and forced models, against closed forms."""

import numpy as np
import pytest
from kinds import TURN, a_map, henon_plane

import bifkit as bk


def places(diagram, kind):
    points = (p for p in diagram.points if p.kind == kind and "period" not in p.details)
    return [tuple(point.parameters.values()) for point in points]


def test_the_four_strong_resonances_of_the_henon_map():
    diagram = henon_plane()
    assert diagram.warnings == ()
    # At b = -1 the trace is 2 - 2 sqrt(1 + a).
    for kind, a in (("R1", -1), ("R4", 0), ("R3", 1.25), ("R2", 3)):
        assert places(diagram, kind) == [pytest.approx((a, -1), abs=1e-12)]
    for label, factor in (("LP1", -0.25), ("PD1", 0.75)):
        assert diagram[label]["a"] == pytest.approx(factor * (1 - diagram[label]["b"]) ** 2)
    assert {end.point for end in diagram["NS1"].ends} == {"R1-1", "R2-1"}


def test_a_cusp_and_generalised_flips():
    model = a_map({"x": "a + b*x - x^3"}, {"a": 0, "b": 0}, domain={"x": (-2, 2)})
    diagram = bk.bifurcation_diagram(model, {"a": (-1, 1), "b": (-1.5, 1.5)}, cycles=False)
    assert places(diagram, "CP") == [pytest.approx((0, 1), abs=1e-12)]
    # cubic = 9 x^2 - 1.
    assert places(diagram, "GPD") == [pytest.approx((a, -2 / 3)) for a in (-16 / 27, 16 / 27)]
    words = [stretch.criticality for stretch in diagram["PD1"].stretches]
    assert words == ["supercritical", "subcritical", "supercritical"]


def test_a_chenciner_point():
    model = a_map(
        {"x": "g*(x*cos(1) - y*sin(1))", "y": "g*(x*sin(1) + y*cos(1))"},
        {"p": 0, "d": 0},
        definitions={"g": "1 + p + (d - 0.1)*(x^2 + y^2) - (x^2 + y^2)^2"},
        domain={"x": (-0.5, 0.5), "y": (-0.5, 0.5)},
    )
    diagram = bk.bifurcation_diagram(model, {"p": (-0.1, 0.2), "d": (-1, 1)}, cycles=False)
    assert [(p.kind, *p.parameters.values()) for p in diagram.points] == [
        ("CH", pytest.approx(0, abs=1e-12), pytest.approx(0.1))
    ]


def test_a_flip_meets_a_curve_of_invasions():
    equations = {"x": "a*x*(1 - x) - x*y", "y": "c*x*y"}
    model = a_map(equations, {"a": 2, "c": 2}, domain={"x": (0, 1), "y": (0, 4)})
    diagram = bk.bifurcation_diagram(model, {"a": (2, 4), "c": (1.2, 2)}, cycles=False)
    assert places(diagram, "BPPD") == [pytest.approx((3, 1.5))]
    assert [branch.kind for branch in diagram.branches] == ["BP", "PD", "PD"]


def test_the_flips_of_a_cycle_are_followed_by_hand():
    model = bk.load_model("henon")
    flip = bk.bifurcation_diagram(model, {"a": (0.2, 1)}, doublings=1)["PD2"]
    curve = bk.follow(flip, {"a": (0.2, 2), "b": (-0.2, 0.5)})
    assert curve["a"] == pytest.approx((1 - curve["b"]) ** 2 + (1 + curve["b"]) ** 2 / 4)


def test_the_edges_of_a_locking_tongue():
    model = bk.Model({"x": "w - K*sin(x - t)"}, {"w": 1, "K": 0.4}, angles={"x": TURN})
    diagram = bk.bifurcation_diagram(model, {"w": (0.5, 1.5), "K": (0.1, 0.45)})
    assert [branch.kind for branch in diagram.branches] == ["LPC", "LPC"]
    for edge in diagram.branches:
        assert np.abs(edge["w"] - 1) == pytest.approx(edge["K"], abs=1e-8)
