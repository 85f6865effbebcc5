import pickle
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest
from papers import diagram_of

import bifkit as bk

FUNCTIONS = "exp log log10 sqrt sin cos tan sec csc cot asin acos atan erf erfc"
FUNCTIONS += " sinh cosh tanh sech csch coth asinh atanh"


def only_point(equations, parameters, ends, kind, **more):
    model = bk.Model(equations, parameters, dict.fromkeys(equations, (-2, 2)), **more)
    diagram = bk.bifurcation_diagram(model, {next(iter(parameters)): ends}, cycles=False)
    (point,) = (point for point in diagram.points if point.kind == kind)
    return point


def hopf_form(cubic):
    radius = f"({cubic})*(x^2 + y^2)"
    equations = {"x": f"(r - 0.1)*x - 2*y + {radius}*x", "y": f"2*x + (r - 0.1)*y + {radius}*y"}
    return only_point(equations, {"r": 0}, (-1, 1), "H")


# From Newton's method in 40 digits.
@pytest.mark.parametrize(
    ("name", "parameter", "ends", "value", "l1"),
    [
        ("beay2021", "zeta", (0.1, 1), 0.3012184633962072, -0.915405),
        ("beay2021", "eta", (0.05, 0.6), 0.1623485678712272, -0.212404),
        ("beay2021", "mu", (0.01, 0.6), 0.3243516486588762, -0.193189),
        ("firdiansyah2021", "sigma", (0, 0.9), 0.2631280755047314, -0.0354854),
    ],
)
def test_the_papers_hopf_points_are_proved_supercritical(name, parameter, ends, value, l1):
    certificate = bk.certify(diagram_of(name, parameter, *ends, cycles=False)["H1"])
    assert certificate.proved and certificate.criticality == "supercritical"
    assert certificate[parameter].width < 1e-19
    assert float(certificate[parameter]) == pytest.approx(value, abs=1e-16)
    assert float(certificate["l1"]) == pytest.approx(l1, rel=3e-6)
    assert certificate.unstable == 0


@pytest.mark.parametrize(("cubic", "criticality"), [(-3, "supercritical"), (3, "subcritical")])
def test_the_hopf_normal_form_has_its_exact_coefficients(cubic, criticality):
    certificate = bk.certify(hopf_form(cubic))
    assert certificate.criticality == criticality
    # A unit eigenvector doubles the cubic coefficient, and omega halves it again.
    for name, exact in {"r": "0.1", "omega": 2, "crossing": 1, "l1": cubic}.items():
        assert exact in certificate[name]
    # The double nearest 0.1 is not what was written.
    assert Fraction(0.1) not in certificate["r"]


def test_lorenz_to_a_thousand_digits():
    equations = {"x": "s*(y - x)", "y": "r*x - y - x*z", "z": "x*y - b*z"}
    model = bk.Model(equations, {"r": 20, "s": 10, "b": "8/3"}, dict.fromkeys("xyz", (1, 40)))
    point = bk.bifurcation_diagram(model, {"r": (20, 30)}, cycles=False)["H1"]
    certificate = bk.certify(point, digits=1000)
    assert Fraction(470, 19) in certificate["r"]
    assert certificate["r"].width < Decimal("1e-998")
    assert certificate.criticality == "subcritical"


def test_a_fold_of_a_transcendental_equation():
    certificate = bk.certify(only_point({"x": "r*exp(x) - x"}, {"r": 0.2}, (0.1, 1), "LP"), 50)
    with mpmath.workdps(70):
        assert str(1 / mpmath.e) in certificate["r"]
        assert str(+mpmath.e) in certificate["crossing"]
    assert 1 in certificate["x"] and "0.5" in certificate["quadratic"]


@pytest.mark.parametrize("function", FUNCTIONS.split())
def test_each_function_is_enclosed(function):
    model = bk.Model(
        {"x": "0.7 - x", "y": f"{function}(x) - y"}, {}, {"x": (0.5, 0.9), "y": (-9, 9)}
    )
    (equilibrium,) = bk.find_equilibria(model)
    with mpmath.workdps(60):
        assert str(getattr(mpmath, function)(mpmath.mpf("0.7"))) in bk.certify(equilibrium, 30)["y"]


@pytest.mark.parametrize(
    ("equations", "unstable"),
    [
        ({"x": "y", "y": "x"}, 1),
        ({"x": "-x + y", "y": "-y + z", "z": "-z"}, 0),
        ({"x": "x", "y": "y", "z": "-2*z"}, 2),
        ({"x": "1e-30*x - y", "y": "x + 1e-30*y"}, 2),
        ({"x": "-1e-30*x - y", "y": "x - 1e-30*y"}, 0),
    ],
)
def test_unstable_eigenvalues_are_counted(equations, unstable):
    (equilibrium,) = bk.find_equilibria(bk.Model(equations, {}, dict.fromkeys(equations, (-1, 1))))
    certificate = bk.certify(equilibrium)
    assert certificate.proved
    assert (certificate.unstable, certificate.stable) == (unstable, unstable == 0)


def test_a_state_on_a_face_is_exactly_zero_and_a_tiny_one_is_not():
    domain = {"x": (0, 2), "y": (0, 1)}
    for inflow, exact in (("0", 0), ("1e-60", Fraction(1, 10**60))):
        (equilibrium,) = bk.find_equilibria(
            bk.Model({"x": "1 - x", "y": f"{inflow} - x*y"}, {}, domain)
        )
        enclosure = bk.certify(equilibrium)["y"]
        assert exact in enclosure and enclosure.width <= exact / 10**19


def test_a_conservation_law_is_proved_and_uses_the_exact_total():
    model = bk.Model(
        {"a": "2*b/(1 + b) - 2*a", "b": "a - b/(1 + b)"},
        domain={"a": (0, 2), "b": (0, 2)},
        start={"a": 0.7, "b": 0.9},
    )
    certificate = bk.certify(bk.find_equilibria(model)[0])
    assert certificate.stable and certificate.conserved in [
        ("a + 2*b = 5/2",),
        ("0.5*a + b = 5/4",),
    ]
    assert "0.5" in certificate["a"] and 1 in certificate["b"]


# Rates 1e25 apart are beyond the integrator, which says so.
@pytest.mark.filterwarnings("ignore:.*followed no further:bifkit.BifkitWarning")
def test_a_law_that_holds_only_to_rounding_proves_nothing():
    equations = {"a": "b - a - 1e-25*a", "b": "a - b"}
    model = bk.Model(equations, domain={"a": (0, 2), "b": (0, 2)}, start={"a": 1, "b": 1})
    for equilibrium in bk.find_equilibria(model):
        assert equilibrium.state["a"] == 0 or not bk.certify(equilibrium).exists


def test_a_kink_elsewhere_does_no_harm():
    model = bk.Model({"x": "max(k, 1) - abs(x)^k"}, {"k": 2}, {"x": (-3, 0)})
    certificate = bk.certify(bk.find_equilibria(model)[0])
    assert certificate.stable is False
    assert Fraction(certificate["x"].high) ** 2 < 2 < Fraction(certificate["x"].low) ** 2


@pytest.mark.filterwarnings("ignore::bifkit.BifkitWarning")
@pytest.mark.parametrize(
    "rate",
    [
        "-x - abs(x)/2",
        "max(0.3 - x, 0.6 - 2*x)",
        "x/(exp(x) - 1) - 1",
        "-x - x^1.5",
        "-x^3",
        # Zero in doubles, but there is no real root.
        "(x - 0.3)^2 + 1e-40",
    ],
)
def test_what_is_not_smooth_or_not_regular_is_not_proved(rate):
    model = bk.Model({"x": rate}, {}, {"x": (0, 1)})
    (regular,) = bk.find_equilibria(bk.Model({"x": "-x"}, {}, {"x": (-1, 1)}))
    point = replace(regular, model=model, state={"x": 0.3 if "0.3" in rate else 0.0})
    certificate = bk.certify(point)
    assert not certificate and not certificate.exists and certificate.stable is None
    assert repr(certificate).startswith("Not proved.")


def test_a_point_that_is_not_there_is_not_certified():
    diagram = diagram_of("beay2021", "zeta", 0.1, 1, cycles=False)
    hopf, (equilibrium, *_) = diagram["H1"], diagram.at(0.25)
    for point in (
        replace(hopf, parameters={"zeta": 0.3013}),
        replace(hopf, kind="LP"),
        replace(diagram["BP1"], kind="LP"),
        replace(equilibrium, state={"a": 0.5, "b": 0.5, "c": 0.5}),
    ):
        assert not bk.certify(point).exists


def test_a_degenerate_point_exists_but_is_not_proved():
    centre = bk.find_equilibria(bk.Model({"x": "y", "y": "-x"}, {}, dict.fromkeys("xy", (-1, 1))))[
        0
    ]
    hopf = hopf_form(1)
    flat = bk.Model({"x": "(r - 0.1)*x - 2*y - x^5", "y": "2*x + (r - 0.1)*y"}, {"r": 0.1})
    for point in (centre, replace(hopf, solution=replace(hopf.solution, model=flat))):
        certificate = bk.certify(point)
        assert certificate.exists and not certificate.proved
        assert certificate.stable is None and certificate.criticality is None


def test_the_bifurcations_of_cycles_are_not_proved():
    reason = bk.certify(diagram_of("beay2021", "eta", 0.01, 0.6)["LPC1"]).reason
    assert "can be proved, but not LPC points of cycles" in reason


@pytest.mark.parametrize("digits", [0, 2.5, True, "20", 10**7])
def test_bad_digits_are_refused(digits):
    with pytest.raises(bk.InputError, match="digits"):
        bk.certify(hopf_form(1), digits)


def test_a_certificate_pickles_and_lies_within_its_box_of_uniqueness():
    certificate = bk.certify(hopf_form(-1))
    assert pickle.loads(pickle.dumps(certificate)) == certificate
    for name, wide in certificate.unique_in.items():
        assert wide.low < certificate[name].low <= certificate[name].high < wide.high
    with pytest.raises(bk.InputError, match="Certify an equilibrium"):
        bk.certify("H1")
