"""Normal forms, whose points and coefficients are known in closed form."""

import math

import numpy as np
import pytest
from diagrams import circular, kinds, reasons, scalar, values

import bifkit as bk


def test_a_fold_has_its_quadratic_coefficient():
    (fold,) = scalar("p - 0.3 + 3*(x - 0.5)^2").points
    assert fold.kind == "LP"
    assert abs(fold.parameters["p"] - 0.3) <= fold.error < 1e-14
    assert (fold.state["x"], fold.quadratic) == pytest.approx((0.5, 3))


def test_the_folds_of_the_cusp():
    assert values(scalar("p + x - x^3"), "LP") == pytest.approx(
        [-2 / 27**0.5, 2 / 27**0.5], abs=1e-15
    )


@pytest.mark.parametrize(
    ("rate", "kind", "other"),
    [("p*x - x^2", "transcritical", [0.25]), ("p*x - x^3", "pitchfork", [-0.5, 0.5])],
)
def test_branch_points_are_classified_and_switched_at(rate, kind, other):
    diagram = scalar(rate)
    assert [(p.kind, p.type, p.parameters["p"]) for p in diagram.points] == [("BP", kind, 0)]
    assert sorted(e.state["x"] for e in diagram.at(0.25)) == pytest.approx(sorted([0, *other]))
    assert [branch.points for branch in diagram.branches] == [diagram.points] * 2


def test_a_pitchfork_off_the_axes_is_one_branch_point():
    (point,) = scalar("(p - 0.3)*(x - 0.7 - p/3) - (x - 0.7 - p/3)^3", domain=(-2, 3)).points
    assert (point.kind, point.type) == ("BP", "pitchfork")
    assert (point.parameters["p"], point.state["x"]) == pytest.approx((0.3, 0.8), abs=1e-13)


@pytest.mark.parametrize("flaw", [1e-3, 1e-9])
def test_close_branches_are_not_jumped_between(flaw):
    diagram = scalar(f"{flaw} + p*x - x^3")
    assert kinds(diagram) == ["LP"]
    assert values(diagram, "LP") == pytest.approx([3 * (flaw / 2) ** (2 / 3)], rel=1e-9)
    assert len(diagram.branches) == 2


def test_a_branch_ends_where_it_meets_a_face():
    diagram = scalar("p*x - x^2", domain=(0, 2))
    assert [reasons(branch) for branch in diagram.branches] == [
        ["range", "range"],
        ["point", "range"],
    ]
    assert not diagram["E1"]["x"].any()
    assert diagram["BP1"].state["x"] == 0


def test_branches_land_exactly_on_the_range_and_the_domain():
    (branch,) = scalar("3*p - x", low=0.1, domain=(0, 2)).branches
    assert [end.reason for end in branch.ends] == ["range", "domain"]
    assert (branch["p"][0], branch["x"][-1]) == (0.1, 2)


@pytest.mark.parametrize(("rate", "kind"), [("p - x^2", "LP"), ("p*x - x^3", "BP")])
def test_a_point_at_the_very_end_of_the_range_is_kept(rate, kind):
    assert [(p.kind, p.parameters["p"]) for p in scalar(rate, low=0).points] == [(kind, 0)]


def test_an_asymptote_ends_as_unbounded():
    diagram = scalar("p*x - 1", domain=None)
    assert [reasons(branch) for branch in diagram.branches] == [["range", "unbounded"]] * 2
    assert not diagram.points


@pytest.mark.parametrize("cubic", [-0.7, 0.4])
def test_the_hopf_normal_form(cubic):
    model = circular(f"p - 0.1 + {cubic}*s", "3 + s")
    (hopf,) = bk.bifurcation_diagram(model, {"p": (-1, 1)}, cycles=False).points
    # With <q, q> = 1 the radius is sqrt(2)|w|, so Re c1 is twice the cubic coefficient.
    assert (hopf.parameters["p"], hopf.omega, hopf.l1) == pytest.approx(
        (0.1, 3, 2 * cubic / 3), rel=1e-13
    )
    assert hopf.criticality == ("supercritical" if cubic < 0 else "subcritical")


def test_l1_takes_in_the_quadratic_terms():
    rates = {"x": "p*x - 2*y + x^2 + 3*x*y", "y": "2*x + p*y + y^2 - x*y"}
    model = bk.Model(rates, {"p": 0}, dict.fromkeys("xy", (-0.1, 0.1)))
    (hopf,) = bk.bifurcation_diagram(model, {"p": (-0.1, 0.1)}, cycles=False).points
    # The planar formula: a = (f_xy (f_xx + f_yy) - g_xy (g_xx + g_yy))/(16 omega) here.
    assert hopf.l1 == pytest.approx(2 * ((3 * 2 + 1 * 2) / 32) / 2, rel=1e-13)


def test_a_vanishing_l1_is_called_degenerate():
    (hopf,) = bk.bifurcation_diagram(circular("p - s^2"), {"p": (-1, 1)}, cycles=False).points
    assert (hopf.l1, hopf.criticality) == (0, "degenerate")


def test_a_neutral_saddle_is_no_hopf_point():
    model = bk.Model({"x": "y", "y": "x + p*y"}, {"p": 0})
    assert not bk.bifurcation_diagram(model, {"p": (-1, 1)}).points


def test_two_pairs_that_cross_together_in_opposite_directions_are_both_found():
    model = circular("p - 0.2 - s", u="(0.2 - p)*u - 3*v - u^3", v="3*u + (0.2 - p)*v")
    diagram = bk.bifurcation_diagram(
        model.with_domain(dict.fromkeys("uv", (-1, 1))), {"p": (-1, 1)}, cycles=False
    )
    assert sorted(point.omega for point in diagram.points) == pytest.approx([1, 3])


def test_a_degenerate_fold_is_still_a_fold():
    assert values(scalar("p - 0.1 - x^4"), "LP") == pytest.approx([0.1], abs=1e-14)


def test_an_inflection_is_no_fold():
    assert not scalar("p - x^3").points


def test_branches_that_touch_give_a_warning_and_are_all_returned():
    with pytest.warns(bk.BifkitWarning, match=r"\(BP1\), the branches through it touch"):
        diagram = scalar("p^2*x - x^2")
    assert sorted(e.state["x"] for e in diagram.at(-0.5)) == pytest.approx([0, 0.25])


def test_many_folds_on_one_branch():
    diagram = scalar("p - sin(x)", -2, 2, domain=(-20, 20))
    assert sorted(p.state["x"] / math.pi for p in diagram.points) == pytest.approx(
        [k + 0.5 for k in range(-6, 6)]
    )


def test_a_pitchfork_met_from_its_side_gives_no_doubt():
    weights = np.array([[0, -0.95, -1.14], [1.49, -0.88, -1.3], [0.33, -2.5, -3.04]])
    rates = {
        name: f"-{name} + {a or 'p'}*tanh(x) + ({b})*tanh(y) + ({c})*tanh(z)"
        for name, (a, b, c) in zip("xyz", weights, strict=True)
    }
    model = bk.Model(rates, {"p": 0}, dict.fromkeys("xyz", (-12, 12)))
    (point,) = bk.bifurcation_diagram(model, {"p": (-1, 4)}, cycles=False).points
    weights[0, 0] = point.parameters["p"]
    assert (point.type, np.linalg.det(weights - np.eye(3))) == ("pitchfork", pytest.approx(0))


@pytest.mark.parametrize("damping", ["x", "-0.41*x + 0.4*x^2"])
def test_a_fold_that_is_exactly_a_bogdanov_takens_point(damping):
    rates = {"x": "y", "y": f"p + 0.2*x^2 + y*({damping})"}
    model = bk.Model(rates, {"p": 0}, dict.fromkeys("xy", (-1, 1)))
    (fold,) = bk.bifurcation_diagram(model, {"p": (-1, 1)}, cycles=False).points
    assert (fold.kind, fold.quadratic) == ("LP", None)
    assert abs(fold.parameters["p"]) <= fold.error < 1e-12


@pytest.mark.parametrize("low", [-1, -0.7])
def test_a_fold_that_coincides_with_a_hopf_point_is_listed_with_a_warning(low):
    rates = {"x": "-z*x - y", "y": "x - z*y", "z": "p + z^2 + x^2 + y^2"}
    model = bk.Model(rates, {"p": 0}, dict.fromkeys(rates, (-2, 2)))
    with pytest.warns(bk.BifkitWarning, match="further eigenvalue"):
        diagram = bk.bifurcation_diagram(model, {"p": (low, 1)}, cycles=False)
    assert len(diagram.warnings) == 1
    assert values(diagram, "LP") == pytest.approx([0])


def test_the_folds_of_the_spruce_budworm_have_their_coefficients():
    diagram = bk.bifurcation_diagram(bk.load_model("spruce_budworm"), {"r": (0.1, 0.8)})
    assert kinds(diagram) == ["LP", "LP"]
    for fold in diagram.points:
        # Half the second derivative of r x (1 - x/k) - x^2/(1 + x^2).
        x, (r, k) = fold.state["x"], fold.model.parameters.values()
        assert fold.quadratic == pytest.approx(-r / k - (1 - 3 * x**2) / (1 + x**2) ** 3)
