"""Theorems on models with closed forms. A counterexample is checked against those."""

import json
import math

import pytest
from verdicts import GRAZING, TREATMENT, checked, verdict

import bifkit as bk
from bifkit.cli.main import main

BOTH = {"positive": ["x", "y"]}
FORMULAS = {"state": {"x": "xs", "y": "ys"}}


def theorem(model, then, *assume, **claim):
    return checked(model, "theorem", then=then, assume=assume, **claim)


def outcome(model, then, *assume, **claim):
    return verdict(model, "theorem", then=then, assume=assume, **claim)


@pytest.mark.parametrize(
    ("then", "assume", "claim", "expected"),
    [
        ("stable", ["c > d", "K < h + 2*xs"], BOTH, "supported"),
        ("stable", ["x > (K - h)/2"], BOTH, "supported"),
        ("unique", ["c > d", "K > xs"], BOTH, "supported"),
        ("absent", ["c ≤ d"], {"positive": ["y"]}, "supported"),
        ("exists", ["c > d", "K > xs"], FORMULAS, "confirmed proved"),
        ("exists", ["c > d", "K > xs"], {"state": {"x": "xs"}, **BOTH}, "confirmed proved"),
        ("stable", ["c > d", "xs < K < h + 2*xs"], FORMULAS, "confirmed proved"),
        ("unstable", [], {"zero": ["x", "y"]}, "confirmed proved"),
        ("stable", ["c > d", "K > xs"], FORMULAS, "refuted proved"),
        ("exists", ["c > d"], FORMULAS | BOTH, "refuted proved"),
        ("exists", ["c > d", "K > xs"], {"state": {"x": "xs", "y": "2*ys"}}, "refuted proved"),
        ("exists", ["c > d", "K > xs"], {"state": {"x": "2*xs"}, **BOTH}, "refuted proved"),
        ("stable", ["c > d", "K < h + 2*xs"], {"state": {"x": "xs"}, **BOTH}, "supported"),
        # It is right only on the edge K = xs.
        ("stable", ["c > d", "xs < K < h + 2*xs"], {"state": {"x": "K"}, **BOTH}, "undecided"),
        ("unique", [], {"zero": ["y"]}, "refuted proved"),
        ("stable", ["c > 2*d", "c < d"], BOTH, "undecided"),
        ("stable", ["c < d"], BOTH, "undecided"),
    ],
)
def test_each_conclusion(then, assume, claim, expected):
    assert outcome(GRAZING, then, *assume, **claim) == expected


@pytest.mark.parametrize(
    "assume",
    [
        ["c > d", "K < 1.0001*(h + 2*xs)"],
        ["x > 0.9999*(K - h)/2"],
        # The model's own values, and every line through them, are far from these.
        ["c > 3", "r < 0.2", "h > 4", "0.999 < K/(h + 2*xs) < 1.0001"],
    ],
)
def test_a_sliver_beside_an_edge_is_found_and_given_in_few_digits(assume):
    refuted = theorem(GRAZING, "stable", *assume, **BOTH)
    K, h, c, d = (refuted.values[name] for name in "Khcd")
    assert refuted.verdict == "refuted" and refuted.proved and refuted.certificate.stable is False
    assert 1 < K / (h + 2 * h * d / (c - d)) < 1.00021
    assert sum(len(f"{value:.15g}") for value in refuted.values.values()) < 30


def test_a_backward_bifurcation_refutes_the_threshold_at_one():
    refuted = theorem(TREATMENT, "absent", "R0 < 1", positive=["I"])
    L, b, m, g, u, k = refuted.values.values()
    # With S = L/m - I, the endemic states solve (b S - m - g)(1 + k I) = u.
    spare = b * L / m - m - g
    assert refuted.proved and spare < u and spare * k > b
    assert (spare * k - b) ** 2 > 4 * b * k * (u - spare)
    assert outcome(TREATMENT, "absent", "R0 < 1", "k*u < b", positive=["I"]) == "supported"


def test_a_pocket_that_no_edge_leads_to():
    growth = "0.0004 - (a - 3)^2 - (b - 0.4)^2 - (c - 2)^2"
    model = bk.Model({"x": f"({growth})*x - y", "y": "x"}, {"a": 1, "b": 1, "c": 1})
    refuted = theorem(model, "stable", zero=["x", "y"])
    assert refuted.proved and math.dist(refuted.values.values(), (3, 0.4, 2)) < 0.02


def test_the_tip_of_a_cusp():
    # Three equilibria need K > 3 sqrt(3) = 5.196.
    model = bk.Model({"x": "r*x*(1 - x/K) - x^2/(1 + x^2)"}, {"r": 0.3, "K": 4}, "non-negative")
    assert outcome(model, "unique", "K < 3*sqrt(3)", positive=["x"]) == "supported"
    assert outcome(model, "unique", "K < 5.3", positive=["x"]) == "refuted proved"


def test_a_state_too_small_to_resolve_is_no_counterexample():
    # For n well below 1 the substrate is tiny, and the uptake has an infinite slope at zero.
    equations = {"s": "D*(2 - s) - uptake*x", "x": "(uptake - D)*x"}
    uptake = {"uptake": "mu*s^n/(0.5^n + s^n)"}
    model = bk.Model(equations, {"D": 0.3, "mu": 1, "n": 1.5}, "non-negative", definitions=uptake)
    assert outcome(model, "stable", positive=["x"]) in ("supported", "undecided")


def test_vary_widens_the_search_and_given_holds_a_parameter():
    model, origin = bk.Model({"x": "(a - 50*b)*x"}, {"a": 0.1, "b": 1}), {"zero": ["x"]}
    assert outcome(model, "stable", **origin) == "supported"
    assert outcome(model, "stable", **origin, vary={"a": [0, 10]}) == "refuted proved"
    assert outcome(model, "stable", **origin, vary={"a": [0, 10]}, given={"b": 1}) == "supported"
    assert outcome(model, "stable", **origin, given={"a": 60, "b": 1}) == "refuted proved"


def test_a_row_says_that_a_parameter_at_zero_was_not_varied():
    model = bk.Model({"x": "a - h - x"}, {"a": 1, "h": 0})
    assert "with h = 0" in theorem(model, "exists", state={"x": "a"}).found
    assert outcome(model, "exists", state={"x": "a"}, vary={"h": [0, 1]}) == "refuted proved"


def test_the_upper_bounds_of_the_domain_do_not_limit_a_theorem():
    tight = GRAZING.with_domain({"x": (0, 1), "y": (0, 1)})
    assert outcome(tight, "exists", "c > d", "K > xs", **BOTH) == "supported"
    assert "outside the domain" in theorem(tight, "stable", "K > 9", **BOTH).found


@pytest.mark.parametrize(
    ("then", "limit", "sign", "expected"),
    [
        ("exists", "r*K/4", "-", "confirmed proved"),
        ("stable", "r*K/4", "+", "confirmed proved"),
        ("stable", "r*K/4", "-", "refuted proved"),
        ("exists", "r*K/3.9", "-", "refuted proved"),
    ],
)
def test_formulas_with_a_square_root(then, limit, sign, expected):
    model = bk.Model({"x": "r*x*(1 - x/K) - h"}, {"r": 1, "K": 1, "h": 0.1}, "non-negative")
    state = {"x": f"K/2*(1 {sign} sqrt(1 - 4*h/(r*K)))"}
    assert outcome(model, then, f"h < {limit}", state=state) == expected


def test_a_model_that_is_not_rational():
    model = bk.Model({"x": "r*x*exp(-a*x) - d*x"}, {"r": 2, "a": 1, "d": 1}, "non-negative")
    assert outcome(model, "exists", "r > d", state={"x": "log(r/d)/a"}) == "confirmed proved"
    assert outcome(model, "exists", "r > 0.99*d", positive=["x"]) == "refuted"


def test_a_parameter_that_stands_for_a_conserved_total_is_held():
    equations = {"S": "g*I - b*S*I/N", "I": "b*S*I/N - g*I"}
    model = bk.Model(equations, {"b": 0.3, "g": 0.1, "N": 1000}, start={"S": 999, "I": 1})
    assert outcome(model, "stable", "b < g", zero=["I"]) == "supported"
    assert outcome(model, "stable", "b < 1.1*g", zero=["I"]) == "refuted proved"


def test_with_no_domain_a_negative_population_is_no_counterexample():
    model = bk.Model({"x": "x*(r - x)"}, {"r": -1})
    assert outcome(model, "stable", "r < 0") == "supported"
    assert outcome(model, "stable", "x < 0") == "refuted proved"


def test_where_newtons_method_fails_is_no_counterexample():
    equations = {"x": "a*off(z) - x", "y": "2*off(x) - y", "z": "3*off(y) - z"}
    definitions = {"off(u)": "1/(1 + u^200)"}
    model = bk.Model(equations, {"a": 1}, "non-negative", definitions=definitions)
    assert outcome(model, "exists") in ("supported", "undecided")


def test_an_equilibrium_that_the_parameters_carry_far_off_still_exists():
    equations = {"x": "exp(a) - d*x", "y": "b*x^2 - d*y", "z": "c*y - d*z"}
    model = bk.Model(equations, dict.fromkeys("abcd", 1), dict.fromkeys(equations, (0, 9)))
    assert outcome(model, "unique", positive=["x", "y", "z"]) == "supported"


def test_an_absence_beside_a_kink_is_found_though_not_proved():
    model = bk.Model({"x": "r - x - 0.2*max(x - 1, 0) - 0.3"}, {"r": 1}, "non-negative")
    refuted = theorem(model, "exists", "r > 0.25")
    assert refuted.verdict == "refuted" and 0.25 < refuted.values["r"] < 0.3


def test_a_centre_decides_nothing():
    model = bk.Model({"x": "x*(a - y)", "y": "y*(x - b)"}, {"a": 1, "b": 1}, "non-negative")
    assert outcome(model, "stable", **BOTH) == "undecided"


def test_a_python_function_is_tried_but_never_proved():
    def rates(x, p):
        return [p["r"] * math.exp(-x[0]) * x[0] - x[0]]

    claims = [
        {"kind": "theorem", "assume": [f"r < {limit}"], "zero": ["x"], "then": "stable"}
        for limit in (1, 2)
    ]
    model = bk.Model.from_function(rates, ["x"], {"r": 0.5}, {"x": (0, 3)}, claims=claims)
    found = [(claim.verdict, claim.proved) for claim in bk.check_claims(model).claims]
    assert found == [("supported", False), ("refuted", False)]


def test_the_command_gives_the_same_answer_twice_and_passes_what_is_supported(tmp_path, capsys):
    path = tmp_path / "logistic.toml"
    path.write_text(
        '[equations]\nx = "x*(r - d - x)"\n[parameters]\nr = 2\nd = 1\n[[claims]]\n'
        'kind = "theorem"\nassume = ["r > d"]\npositive = ["x"]\nthen = "stable"\n'
    )
    assert [main(["check", str(path), "--json"]) for _ in range(2)] == [0, 0]
    first, second = capsys.readouterr().out.splitlines()
    (claim,) = json.loads(first)["claims"]
    assert first == second and claim["verdict"] == "supported" and not claim["proved"]
    assert f"the {claim['values']['cases']} cases" in claim["found"]
