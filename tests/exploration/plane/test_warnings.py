"""One cause gives one warning in a plane."""

import pytest
from diagrams import reasons

import bifkit as bk


def plane_with_warnings(model, ranges, **options):
    with pytest.warns(bk.BifkitWarning) as caught:
        plane = bk.bifurcation_diagram(model, ranges, **options)
    assert [str(warning.message) for warning in caught] == list(plane.warnings)
    return plane


def test_curves_and_lines_that_meet_the_edge_of_a_square_root():
    # The folds at x = -1 and x = 1 both lie on p = -sqrt(q), and end where q = 0.
    model = bk.Model({"x": "p + sqrt(q) - (x^2 - 1)^2"}, {"p": 0.1, "q": 0.5}, {"x": (-3, 3)})
    plane = plane_with_warnings(model, {"p": (-1, 0.5), "q": (-0.5, 1)})
    stopped = [branch for branch in plane.branches if "failed" in reasons(branch)]
    assert sorted(branch["x"][0] for branch in stopped) == pytest.approx([-1, 1])
    assert [len(branch.warnings) for branch in stopped] == [1, 1]
    (warning,) = (text for text in plane.warnings if "could not be followed" in text)
    assert all(branch.label in warning for branch in stopped)
    assert sum("one-parameter diagram" in text for text in plane.warnings) <= 1


def test_mirror_images_share_a_doubt():
    # At z = -1 and z = 1 the growth has no term in s^2.
    equations = {"x": "k*x - y", "y": "x + k*y", "z": "1 - z^2"}
    terms = {"s": "x^2 + y^2", "k": "p + q*s - s^3"}
    domain = dict.fromkeys("xyz", (-2, 2))
    model = bk.Model(equations, {"p": 0.1, "q": 0.3}, domain, definitions=terms)
    plane = plane_with_warnings(model, {"p": (-0.3, 0.4), "q": (-0.4, 0.7)}, cycles=False)
    (warning,) = plane.warnings
    assert "l2 cannot be told from zero" in warning and "GH1" in warning and "GH2" in warning


def test_a_curve_that_runs_out_of_steps_at_both_ends():
    model = bk.Model({"x": "h + r*x - x^3"}, {"r": 1, "h": 0}, {"x": (-2, 2)})
    fold = bk.bifurcation_diagram(model, {"h": (-1.5, 1.5)})["LP1"]
    with pytest.warns(bk.BifkitWarning, match="limit on steps.* 1 more place") as caught:
        curve = bk.follow(fold, {"r": (-1, 2), "h": (-1.5, 1.5)}, max_steps=4)
    assert reasons(curve) == ["steps", "steps"] and len(caught) == 1


def test_curves_of_cycles_that_the_limit_on_work_leaves_out(monkeypatch):
    monkeypatch.setattr("bifkit.exploration.plane.exploration._TOTAL_EFFORT", 0)
    terms = {"s": "x^2 + y^2", "k": "p + q*s - s^2"}
    equations, domain = {"x": "k*x - y", "y": "x + k*y"}, dict.fromkeys("xy", (-2, 2))
    model = bk.Model(equations, {"p": 0.1, "q": 0.3}, domain, definitions=terms)
    plane = plane_with_warnings(model, {"p": (-0.3, 0.4), "q": (-0.4, 0.7)})
    (warning,) = plane.warnings
    assert "Raise max_steps" in warning and [branch.kind for branch in plane.branches] == ["H"]
