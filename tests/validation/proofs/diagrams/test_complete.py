"""That a diagram is proved complete if it is so, and never if something is taken out of it."""

import json
import math
import pickle
import warnings
from dataclasses import replace
from fractions import Fraction

import pytest
from diagrams import circular, scalar, values
from extensions import hutchinson
from kinds import a_map, logistic, parametric, pendulum
from papers import diagram_of

import bifkit as bk

PREY = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.4)"}
EPIDEMIC = {"S": "R/50 - b*S*I", "E": "b*S*I - E/5", "I": "E/5 - I/10", "R": "I/10 - R/50"}


def over(model, **ranges):
    return bk.bifurcation_diagram(model, ranges, cycles=False)


def prey():
    return over(bk.Model(PREY, {"K": 1}, {"x": (0, 6), "y": (0, 4)}), K=(0.1, 5))


def without(diagram, *labels):
    points, branches = (
        tuple(item for item in items if item.label not in labels)
        for items in (diagram.points, diagram.branches)
    )
    return replace(diagram, points=points, branches=branches)


def faulted(diagram):
    with pytest.warns(bk.BifkitWarning, match="the diagram is wrong"):
        certificate = bk.certify(diagram)
    assert not certificate and not certificate.proved and "WRONG" in certificate.reason
    return certificate


def is_left(certificate, **place):
    return any(
        all(left.box[name][0] <= value <= left.box[name][1] for name, value in place.items())
        for left in certificate.leftover
    )


@pytest.mark.parametrize(
    "run",
    [
        ("beay2021", "zeta", 0.1, 1),
        ("beay2021", "eta", 0.01, 0.6),
        ("beay2021", "mu", 0.01, 1),
        ("firdiansyah2021", "sigma", 0, 0.9),
    ],
)
def test_the_published_diagrams(run):
    diagram = diagram_of(*run, cycles=False)
    certificate = bk.certify(diagram)
    assert certificate.proved and not certificate.leftover and certificate.region[run[1]] == run[2:]
    assert list(certificate.points) == [point.label for point in diagram.points]
    assert all(certificate.points.values())


@pytest.mark.parametrize(
    ("model", "ranges", "kinds"),
    [
        # Branch points: on a face of two states, at a state of 1, in a mirror, at the angle pi.
        (bk.Model(EPIDEMIC, {"b": 1}, start={"S": 0.9, "E": 0, "I": 0.1, "R": 0}), (0.01, 1), "BP"),
        (bk.Model({"x": "x*(1 - x)*(b - x)"}, {"b": 1}, {"x": (0, 1)}), (-0.5, 1.5), "BP BP"),
        (bk.Model({"u": "b/(1 + v^2) - u", "v": "b/(1 + u^2) - v"}, {"b": 1}), (0.5, 5), "BP"),
        (
            bk.Model({"x": "sin(x)*(b*cos(x) - 1)"}, {"b": 1}, angles={"x": "2*pi"}),
            (-3, 3),
            "BP BP",
        ),
        (bk.Model({"x": "b*x - x^3"}, {"b": 1}, {"x": (-2, 2)}), (0, 1), "BP"),
        # A neutral saddle at b = 1, a kink off the branch, and a root at the domain's edge.
        (bk.Model({"x": "b*x + y^2", "y": "-y", "z": "x - 3*z"}, {"b": 1}), (0.5, 2), ""),
        (bk.Model({"x": "b - abs(x) - 0.3*x"}, {"b": 1}, {"x": (-5, 5)}), (0.5, 2), ""),
        (bk.Model({"x": "0.05 + x^b/(0.5^b + x^b) - x"}, {"b": 2}, {"x": (0, 3)}), (1, 6), "LP"),
        (bk.Model({"x": "b + x^2"}, {"b": 1}, {"x": (-2, 2)}), (0.1, 1), ""),
        (
            bk.Model(
                {"x": "b - x^2 - 1e8*(x*(1 - y) - y)", "y": "1e8*(x*(1 - y) - y)"},
                {"b": 1},
                {"x": (-0.3, 2), "y": (-1, 1)},
            ),
            (-1, 1),
            "LP",
        ),
        (a_map({"x": "b*x*(1 - y)", "y": "x"}, {"b": 1}), (0.5, 2.5), "BP NS"),
    ],
)
@pytest.mark.filterwarnings("ignore:No equilibrium")
def test_each_kind_of_point_and_of_model(model, ranges, kinds):
    diagram = over(model, b=ranges)
    assert " ".join(point.kind for point in diagram.points) == kinds
    assert bk.certify(diagram).proved


def test_cycles_are_no_part_of_the_theorem():
    assert bk.certify(pendulum()).proved
    assert "every fixed point lies" in repr(bk.certify(logistic()))


def test_a_branch_that_is_taken_out_is_found():
    diagram = prey()
    (inner,) = (branch for branch in diagram.branches if branch["y"].max() > 0)
    certificate = faulted(without(diagram, inner.label, "H1"))
    for k in (0.7, 1, 7 / 3, 5):
        assert is_left(certificate, K=k, x=2 / 3, y=5 / 3 * (1 - 2 / (3 * k)))
    assert not is_left(certificate, K=3, x=3, y=0)
    found = certificate.leftover[0].equilibrium
    assert (found["x"], found["y"]) == pytest.approx((2 / 3, 5 / 3 * (1 - 2 / (3 * found["K"]))))


def test_no_branch_can_be_spared():
    diagram = prey()
    for branch in diagram.branches:
        faulted(without(diagram, branch.label))


def test_a_tiny_isola_is_found():
    radius = 1e-6
    listed = scalar("p - x")
    hidden = bk.Model({"x": f"(p - x)*((x - 1.3)^2 + (p - 0.2)^2 - {radius**2})"}, {"p": 0})
    certificate = faulted(replace(listed, model=hidden))
    assert is_left(certificate, p=0.2 + 0.999 * radius, x=1.3 + 0.0447 * radius)
    assert all(b - a < 1e-2 for left in certificate.leftover for a, b in left.box.values())


def test_a_close_pair_of_hopf_points_is_found():
    gap = 1e-6
    hidden = circular(f"{gap**2} - (p - 0.3)^2 - s")
    certificate = faulted(replace(over(circular("-1 - s"), p=(0, 1)), model=hidden))
    assert all(is_left(certificate, p=0.3 + side * gap, x=0, y=0) for side in (1, -1))
    assert not is_left(certificate, p=0.301)


@pytest.mark.parametrize("kind", ["H", "BP"])
def test_a_point_that_is_taken_out_is_left_over(kind):
    diagram = prey()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bk.BifkitWarning)
        certificate = bk.certify(without(diagram, f"{kind}1"))
    assert not certificate and is_left(certificate, K={"H": 7 / 3, "BP": 2 / 3}[kind], x=2 / 3)


def test_a_fold_that_is_taken_out_is_found():
    diagram = scalar("p - x^2")
    assert values(diagram, "LP") == pytest.approx([0], abs=1e-12)
    assert is_left(faulted(without(diagram, "LP1")), p=0, x=0)


def test_a_wrong_stability_or_criticality_is_a_fault():
    assert "1 unstable" in faulted(replace(scalar("p - x"), model=scalar("x - p").model)).reason
    diagram = over(circular("p - s"), p=(-1, 1))
    (hopf,) = diagram.points
    wrong = replace(hopf, details={**hopf.details, "criticality": "subcritical"})
    assert "H1 is supercritical" in faulted(replace(diagram, points=(wrong,))).reason


def test_a_branch_that_is_cut_short_or_displaced_is_not_certified():
    whole = scalar("p - x")
    assert is_left(faulted(replace(whole, branches=scalar("p - x", -1, 0.999).branches)), p=1, x=1)
    assert not bk.certify(replace(whole, model=scalar("p - x + 0.0001").model)).proved


@pytest.mark.parametrize(
    ("diagram", "place", "reason"),
    [
        (lambda: scalar("(x - p)*(x - 2*p + 0.3)"), {"p": 0.3, "x": 0.3}, "no invariant face"),
        (lambda: scalar("p - x - abs(x)/2"), {"p": 0, "x": 0}, "a kink"),
        (lambda: over(circular("0*p"), p=(0, 1)), {"p": 0.5, "x": 0}, "may be critical"),
    ],
)
@pytest.mark.filterwarnings("ignore::bifkit.BifkitWarning")
def test_what_cannot_be_proved_is_left_in_one_small_box(diagram, place, reason):
    certificate = bk.certify(diagram())
    (left,) = certificate.leftover
    assert not certificate and reason in certificate.reason and not certificate.warnings
    assert is_left(certificate, **place) and left.box["x"][1] - left.box["x"][0] < 0.01
    assert "Outside these boxes it is proved" in repr(certificate)


def test_a_root_that_is_left_out_behind_a_pole_is_no_fault():
    model = bk.Model({"x": "p*(1 - x)/(1.1 - x) - x"}, {"p": 0.5}, start={"x": 0.5})
    certificate = bk.certify(over(model, p=(0.3, 0.6)))
    found = next(left.equilibrium for left in certificate.leftover if left.equilibrium)
    assert not certificate and not certificate.warnings and "behind a pole" in certificate.reason
    assert found["p"] * (1 - found["x"]) == pytest.approx((1.1 - found["x"]) * found["x"])
    assert bk.certify(over(model.with_domain({"x": (0, 1)}), p=(0.3, 0.6))).proved


def test_effort_bounds_the_work():
    diagram = prey()
    certificate = bk.certify(diagram, effort=1e-4)
    assert not certificate and "effort ran out" in certificate.reason and not certificate.warnings
    assert is_left(certificate, K=3, x=5, y=3)
    for effort in (0, -1, 101, "1", True, math.nan):
        with pytest.raises(bk.InputError, match="effort"):
            bk.certify(diagram, effort=effort)


def test_other_kinds_of_diagram_are_refused_by_name():
    seven = bk.Model({f"x{k}": f"p - x{k}" for k in range(7)}, {"p": 1})
    for diagram, name in [
        (hutchinson(), "delays"),
        (parametric(), "forced"),
        (over(seven, p=(0, 1)), "6 independent states"),
        (over(bk.Model({"x": "p + q - x"}, {"p": 1, "q": 1}), p=(0, 1), q=(0, 1)), "planes"),
    ]:
        certificate = bk.certify(diagram)
        assert not certificate and name in certificate.reason and not certificate.region


def test_a_saved_diagram_has_the_same_certificate(tmp_path):
    (diagram := prey()).save(tmp_path / "prey.bifkit")
    certificate = bk.certify(bk.load_diagram(tmp_path / "prey.bifkit"))
    assert certificate == bk.certify(diagram) == pickle.loads(pickle.dumps(certificate))
    assert Fraction(7, 3) in certificate["H1"]["K"] and Fraction(2, 3) in certificate["BP1"]["K"]
    assert json.loads(json.dumps(certificate.as_dict()))["region"]["K"] == [0.1, 5]


@pytest.mark.parametrize(
    ("rate", "kind", "numbers"),
    [
        ("x*(2*p - 3*x)", "transcritical", {"crossing": 2, "quadratic": -3}),
        ("x*(2*p - 3*x^2)", "supercritical pitchfork", {"crossing": 2, "cubic": -3}),
        ("x*(-p + x^2/2)", "subcritical pitchfork", {"crossing": -1, "cubic": "0.5"}),
    ],
)
def test_the_normal_form_of_a_branch_point(rate, kind, numbers):
    certificate = bk.certify(scalar(rate)["BP1"])
    assert f"Proved: {kind} branch point" in repr(certificate) and 0 in certificate["p"]
    assert all(value in certificate[name] for name, value in numbers.items())


def test_the_pitchfork_of_lorenz_bends_through_the_third_state():
    """On the branch x^2 = b (r - 1), and a unit eigenvector has x = w / sqrt(2)."""
    certificate = bk.certify(over(bk.load_model("lorenz"), rho=(0.5, 2))["BP1"])
    assert certificate.type == "pitchfork" and Fraction(10, 11) in certificate["crossing"]
    assert -Fraction(10, 11) / (2 * Fraction(8, 3)) in certificate["cubic"]


@pytest.mark.filterwarnings("ignore::bifkit.BifkitWarning")
def test_an_imperfect_or_degenerate_crossing_is_not_proved():
    point = scalar("x*(p - x)")["BP1"]
    for rate in ("x*(p - x) + 1e-30", "x*(p - x^2 - x^3)", "x*(p^2 - x)"):
        other = replace(point.solution, model=bk.Model({"x": rate}, {"p": 0}, {"x": (-2, 2)}))
        assert not bk.certify(replace(point, solution=other)).proved
