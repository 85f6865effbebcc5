"""Claims on eigenvalues, types, l1, loops, directions and indices, and the names of kinds."""

import pytest
from diagrams import circular
from verdicts import ALLEE, GRAZING, TREATMENT, checked, verdict

import bifkit as bk
from bifkit.validation.claims.kinds import kind_named


@pytest.mark.parametrize(
    ("name", "kind", "qualities"),
    [
        ("Hopf", "H", {}),
        ("Andronov–Hopf bifurcation", "H", {}),
        ("Subcritical Hopf", "H", {"criticality": "subcritical"}),
        ("saddle-node", "LP", {}),
        ("limit point", "LP", {}),
        ("saddle-node of cycles", "LPC", {}),
        ("branch point of cycles", "BPC", {}),
        ("transcritical", "BP", {"type": "transcritical"}),
        ("backward_bifurcation", "BP", {"direction": "backward"}),
        ("period-doubling", "PD", {}),
        ("Bogdanov-Takens point", "BT", {}),
        ("snic", "SNIC", {}),
    ],
)
def test_the_names_that_papers_use(name, kind, qualities):
    assert kind_named(name) == (kind, qualities)


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        # At m = 0.8 the trace is -0.08 and the determinant 0.048.
        ({"eigenvalues": ["-0.0400 ± 0.2154i"]}, "confirmed proved"),
        ({"eigenvalues": ["−0.04 - 0.2154 j", "-0.04+i0.2154"]}, "confirmed proved"),
        ({"eigenvalues": ["-0.0400 +/- 0.2156i"]}, "close proved"),
        ({"eigenvalues": ["0.0400 ± 0.2154i"]}, "refuted proved"),
        ({"eigenvalues": ["-0.0400"]}, "refuted proved"),
        ({"eigenvalues": ["-0.04 + 0.2154i"] * 2}, "refuted proved"),
        ({"eigenvalues": ["±0.2165i"], "given": {"m": 0.75}}, "confirmed proved"),
        ({"type": "stable spiral"}, "confirmed"),
        ({"type": "unstable focus"}, "refuted proved"),
        ({"type": "stable node"}, "refuted"),
        ({"type": "saddle point"}, "refuted proved"),
        ({"type": "centre", "given": {"m": 0.75}}, "undecided"),
    ],
)
def test_the_eigenvalues_and_the_type_of_an_equilibrium(claim, expected):
    model = ALLEE.with_parameters({"m": 0.8})
    assert verdict(model, "equilibrium", positive=["y"], **claim) == expected


def test_a_type_on_which_authors_differ_is_undecided():
    model = bk.Model({"x": "-x", "y": "-2*y - z", "z": "y - 2*z"})
    outcomes = [verdict(model, "equilibrium", zero=["x"], type=t) for t in ("node", "focus")]
    assert outcomes == ["confirmed", "undecided"]


def test_a_conserved_total_adds_the_eigenvalue_zero():
    model = bk.Model({"x": "y - x", "y": "x - y"}, start={"x": "1/3", "y": "2/3"})
    claim = {"state": {"x": "0.500"}, "eigenvalues": ["0", "-2.00"]}
    assert verdict(model, "equilibrium", **claim) == "confirmed proved"


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        # dz/dt = (p + 4i) z - 3 z |z|^2. With a unit eigenvector c1 = -6, and so l1 = -6/4.
        ({"l1": "-1.500", "omega": "4.000"}, "confirmed proved"),
        ({"l1": "-6.000"}, "confirmed proved"),
        ({"l1": "-3.000"}, "undecided"),
        ({"l1": "1.500"}, "refuted"),
        ({"l1": "-6.000", "scaling": "Kuznetsov"}, "refuted"),
        ({"omega": "4.100"}, "refuted"),
    ],
)
def test_the_first_lyapunov_coefficient(claim, expected):
    model = circular("p - 0.3 - 3*s", "4")
    assert verdict(model, "Hopf", parameter="p", value="0.300", **claim) == expected


@pytest.mark.parametrize(
    ("kind", "value", "expected"),
    [
        # On the unit circle dθ/dt = p - sin θ.
        ("SNIC", "1.000", "confirmed"),
        ("SNIC", "1.100", "refuted"),
        ("homoclinic", "1.000", "refuted"),
    ],
)
def test_a_snic(kind, value, expected):
    assert verdict(circular("1 - s", "p - y"), kind, parameter="p", value=value) == expected


@pytest.mark.parametrize(
    ("kind", "value", "expected"),
    [
        # Shooting from both saddles with scipy gives 0.735442.
        ("heteroclinic", "0.735442", "confirmed"),
        ("heteroclinic", "0.725442", "refuted"),
        ("homoclinic", "0.735442", "undecided"),
        ("heteroclinic", "1.7", "undecided"),
    ],
)
def test_a_heteroclinic_loop(kind, value, expected):
    assert verdict(ALLEE, kind, parameter="m", value=value) == expected


def test_a_homoclinic_loop_of_unstable_cycles_born_outside_the_range():
    # The reference value is 13.926557408.
    lorenz = bk.load_model("lorenz")
    assert verdict(lorenz, "homoclinic", parameter="rho", value="13.926") == "confirmed"


@pytest.mark.parametrize(
    ("kind", "claim", "expected"),
    [
        ("forward", {"value": "1"}, "confirmed"),
        ("backward", {"value": "1", "via": "b"}, "refuted"),
        ("backward", {"value": "1", "given": {"k": 2}}, "confirmed"),
        ("pitchfork", {"value": "1", "via": "u"}, "refuted"),
        ("transcritical", {"value": "1.2", "via": "b"}, "refuted proved"),
        # With k = 2, the fold solves (21 b - 0.6)^2 = 8 b (0.6 - 10 b): R0 = 0.73426.
        ("saddle-node", {"value": "0.7343", "given": {"k": 2}}, "confirmed proved"),
    ],
)
def test_r0_as_the_parameter_of_a_claim(kind, claim, expected):
    assert verdict(TREATMENT, kind, parameter="R0", **claim) == expected


def test_a_value_of_a_definition_that_needs_another_parameter_is_undecided():
    # The Hopf point has K = h + 2 xs: xs = 0.5 by way of c or d, and xs = 0.6 by way of h.
    model = GRAZING.with_parameters({"K": 2})
    outcomes = {
        via: checked(
            model, "H", parameter="xs", value="0.6000", **({"via": via} if via else {})
        ).verdict
        for via in ("", "h", "d")
    }
    assert outcomes["h"] == "confirmed" and outcomes["d"] == "refuted"
    assert outcomes[""] in ("confirmed", "undecided")
    assert checked(model, "H", parameter="xs", value="0.5000").verdict != "refuted"


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        # R0 = L b/(m (m + g + u)).
        ({"indices": {"b": "1", "g": "-1/3", "m": "-1.1667", "k": "0"}}, "confirmed proved"),
        ({"indices": {"b": "1", "g": "0.3333"}}, "refuted proved"),
        ({"formula": "S + I", "stable": True, "indices": {"L": "1", "b": "0"}}, "confirmed"),
        ({"formula": "S + I", "stable": True, "indices": {"m": "-0.90"}}, "refuted"),
    ],
)
def test_sensitivity_indices(claim, expected):
    assert verdict(TREATMENT, "sensitivity", **{"formula": "R0"} | claim) == expected
