"""Not found is not refuted, and a figure is read as its author meant it."""

import pytest
from verdicts import ALLEE, GRAZING, checked, verdict

import bifkit as bk

# With d = 0.6, coexistence has x = 6 and y = 7 (1 - 6/K), and its Hopf point is at K = 13.
TIGHT = GRAZING.with_parameters({"d": 0.6, "K": 10}).with_domain({"x": (0, 5), "y": (0, 5)})
COEXISTS = {"parameter": "K", "range": [7, 12], "solution": "equilibrium", "positive": ["y"]}


@pytest.mark.parametrize(
    ("kind", "claim", "expected"),
    [
        ("H", {"parameter": "K", "value": "13.00"}, "confirmed proved"),
        ("H", {"parameter": "K", "value": "12.00"}, "refuted proved"),
        ("BP", {"parameter": "K", "value": "6.00"}, "confirmed proved"),
        ("equilibrium", {"state": {"y": "2.800"}}, "confirmed proved"),
        ("equilibrium", {"state": {"y": "2.900"}}, "refuted proved"),
        ("quantity", {"formula": "y", "positive": ["y"], "value": "2.80"}, "confirmed proved"),
        ("quantity", {"formula": "x", "near": {"x": 9}, "value": "10.0"}, "confirmed proved"),
        ("cycle", {"stable": True, "given": {"K": 14}}, "confirmed proved"),
        ("cycle", {}, "refuted"),
        ("interval", COEXISTS, "confirmed proved"),
        ("interval", COEXISTS | {"exists": False}, "undecided"),
        ("equilibria", {"count": 1}, "undecided"),
        ("equilibria", {"count": 3}, "undecided"),
        ("equilibria", {"at_least": 3}, "confirmed proved"),
        ("equilibria", {"count": 5}, "refuted proved"),
    ],
)
def test_a_domain_that_is_too_tight_decides_nothing(kind, claim, expected):
    assert verdict(TIGHT, kind, **claim) == expected


def test_a_row_says_when_its_verdict_rests_on_the_domain():
    model = bk.Model({"x": "r - x - exp(x)"}, {"r": 1}, {"x": (-1, 1)})
    partial = checked(model, "equilibria", count=2)
    assert partial.proved and partial.rests_on_domain and "within the domain" in partial.found
    assert partial.as_dict()["rests_on_domain"] is True
    whole = checked(model, "equilibrium", state={"x": "0.50"})
    assert whole.proved and not whole.rests_on_domain and "domain" not in whole.found


def test_the_domain_of_an_angle_is_part_of_the_claim():
    pendulum = bk.Model({"x": "y", "y": "0.5 - sin(x) - y"}, {}, {"x": (-3, 3), "y": (-1, 1)})
    assert verdict(pendulum, "equilibria", count=2) == "confirmed proved"


def test_a_bound_of_zero_that_the_flow_crosses_refutes_nothing():
    # The Hopf points are at v = ±sqrt(0.936), and so at I = 0.33128 and 1.41872.
    equations = {"v": "v - v^3/3 - w + I", "w": "0.08*(v + 0.7 - 0.8*w)"}
    model = bk.Model(equations, {"I": 0.5}, dict.fromkeys(equations, (0, 3)))
    assert verdict(model, "H", parameter="I", value="0.3313") == "undecided"
    assert verdict(model, "H", parameter="I", value="1.3") == "refuted proved"
    assert verdict(model, "equilibria", count=1) == "undecided"
    cycles = {"parameter": "I", "range": [0.4, 0.6], "solution": "cycle", "stable": True}
    assert verdict(model, "interval", **cycles) == "undecided"
    assert verdict(model, "interval", **cycles, exists=False) == "undecided"


@pytest.mark.parametrize(
    ("rate", "count", "expected"),
    [
        ("x - x^3", 3, "confirmed proved"),
        ("x - x^3", 2, "undecided"),
        ("x - x^3", 5, "refuted proved"),
        # 1 and -3, of which bifkit takes the second to be meaningless.
        ("(3 - x)/(1 + x) - x", 1, "confirmed"),
        ("(3 - x)/(1 + x) - x", 2, "undecided"),
    ],
)
def test_with_no_domain_negative_states_may_count_or_not(rate, count, expected):
    assert verdict(bk.Model({"x": rate}), "equilibria", count=count) == expected


@pytest.mark.parametrize(
    ("kind", "claim", "expected"),
    [
        ("equilibrium", {"state": {"x": "0", "y": "0"}}, "undecided"),
        ("equilibrium", {"state": {"x": "0.50", "y": "0.50"}}, "refuted proved"),
        ("equilibria", {"count": 2}, "undecided"),
        ("equilibria", {"count": 4}, "refuted"),
        ("equilibria", {"at_least": 1, "stable": True}, "undecided"),
        ("theorem", {"zero": ["x", "y"], "then": "stable"}, "undecided"),
    ],
)
def test_a_point_at_which_the_rates_are_zero_over_zero(kind, claim, expected):
    equations = {"x": "x*(1 - x) - a*x*y/(x + y)", "y": "x*y/(x + y) - 0.3*y"}
    model = bk.Model(equations, {"a": 2.5}, dict.fromkeys(equations, (0, 2)))
    assert verdict(model, kind, **claim) == expected


def test_an_unstable_cycle_is_sought_by_its_period_and_never_refuted_in_space():
    # The shortest periodic orbit, which passes (-13.7636107, -19.5787519, 27).
    found = checked(bk.load_model("lorenz"), "cycle", stable=False, period="1.5587")
    assert found.verdict == "confirmed"
    assert found.values["period"] == pytest.approx(1.5586522, abs=1e-7)
    quiet = bk.Model({"x": "-x", "y": "-y", "z": "-a*z"}, {"a": 1})
    assert [verdict(quiet, "cycle", stable=s) for s in (True, False)] == ["refuted", "undecided"]


def test_figures_that_fit_two_equilibria_decide_only_what_holds_of_both():
    # At m = 0.96, the saddle (1, 0) and the stable (0.96, 0.0184).
    rough, model = {"x": "1.0", "y": "0.0"}, ALLEE.with_parameters({"m": 0.96})
    assert verdict(model, "equilibrium", state=rough) == "confirmed proved"
    assert verdict(model, "equilibrium", state=rough, stable=True) == "undecided"
    assert verdict(model, "equilibrium", state=rough | {"x": "1"}, stable=True) == "refuted proved"


def test_a_value_that_fits_two_hopf_points_does_not_decide_their_criticality():
    growth = "(r - 0.301)*(r - 0.304) + (r - 0.3025)*(x^2 + y^2)"
    model = bk.Model({"x": "g*x - y", "y": "x + g*y"}, {"r": 0}, definitions={"g": growth})
    model = model.with_domain(dict.fromkeys("xy", (-0.1, 0.1)))
    claim = {"parameter": "r", "criticality": "subcritical", "range": [0.29, 0.31]}
    outcomes = [verdict(model, "H", value=value, **claim) for value in ("0.30", "0.301", "0.304")]
    assert outcomes == ["undecided", "refuted", "confirmed proved"]


def test_a_printed_end_that_fits_two_bifurcations():
    model = bk.Model({"x": "x*(r - 0.31 - x)", "y": "y*(r - 0.33 - y)"}, {"r": 1}, "non-negative")
    claim = {"parameter": "r", "solution": "equilibrium", "positive": ["y"]}
    outcomes = [verdict(model, "interval", range=[end, 1], **claim) for end in ("0.3", "0.33", "0")]
    assert outcomes == ["undecided", "confirmed proved", "refuted proved"]


def test_near_is_scaled_by_the_domain_as_given():
    # (1, 0) is nearer in widths of this domain, and (0, 1) in plain units.
    model = bk.Model({"x": "x*(1 - x)", "y": "1 - x - y"}, {}, {"x": (0, 100), "y": (0, 1)})
    claim = {"formula": "x + 2", "near": {"x": 0.1, "y": 0.4}}
    assert verdict(model, "quantity", **claim, value="3.0") == "confirmed proved"
    assert verdict(model, "quantity", **claim, value="2.0") == "refuted proved"


def test_near_measures_plain_distance():
    model = bk.Model({"x": "0.5*x*(x - 1)*(1 - x/5)"}, {}, {"x": (0, 10)})
    for near, value, expected in [(0.1, "0", "confirmed proved"), (0.5, "0", "undecided")]:
        assert verdict(model, "quantity", formula="x", near={"x": near}, value=value) == expected


# The fold is at h = 1/6, where x = 1/3.
HARVEST = bk.Model({"x": "x - 1.5*x^2 - h"}, {"h": 0.1}, {"x": (0, 1)})


@pytest.mark.parametrize(
    ("kind", "claim", "expected"),
    [
        ("equilibrium", {"given": {"h": 0.1667}, "state": {"x": "0.3333"}}, "confirmed"),
        ("equilibrium", {"given": {"h": 0.1666}, "state": {"x": "0.3333"}}, "confirmed"),
        ("equilibrium", {"given": {"h": 0.1667}, "state": {"x": "0.3533"}}, "refuted proved"),
        ("equilibrium", {"given": {"h": 0.1677}, "state": {"x": "0.3333"}}, "refuted proved"),
        ("equilibrium", {"given": {"h": 0.17}, "state": {"x": "0.3333"}}, "undecided"),
        ("equilibrium", {"given": {"h": 0.2}, "state": {"x": "0.3333"}}, "refuted proved"),
        ("equilibria", {"given": {"h": 0.1667}, "count": 1}, "undecided"),
        ("quantity", {"given": {"h": 0.1667}, "formula": "3*x", "value": "1.000"}, "confirmed"),
        ("LP", {"value": "0.1667", "state": {"x": "0.3333"}}, "confirmed proved"),
        ("LP", {"value": "0.1667", "state": {"x": "0.3433"}}, "refuted proved"),
        # At the value as printed, x = 1/3 + 1/150.
        ("LP", {"value": "0.1666", "state": {"x": "0.3400"}}, "confirmed"),
    ],
)
def test_a_state_at_a_rounded_fold(kind, claim, expected):
    free = {"parameter": "h"} if kind == "LP" else {}
    assert verdict(HARVEST, kind, **claim, **free) == expected


def test_a_state_on_another_branch_is_not_that_of_the_point():
    claim = {"parameter": "m", "value": "1.00", "state": {"x": "0.500", "y": "0"}}
    assert verdict(ALLEE, "BP", **claim) == "refuted proved"


def test_a_state_with_another_conserved_total():
    model = bk.Model({"x": "y - x", "y": "x - y"}, start={"x": 1, "y": 0})
    states = [{"x": x, "y": y} for x, y in (("0.60", "0.60"), ("0.60", "0.40"))]
    assert [verdict(model, "equilibrium", state=s) for s in states] == [
        "undecided",
        "refuted proved",
    ]


def test_no_bifurcation_lies_where_the_equations_have_no_value():
    assert verdict(GRAZING, "BP", parameter="K", value="0") == "refuted"


@pytest.mark.parametrize(
    ("formula", "value", "expected"),
    [
        ("1.95*a", "1", "refuted proved"),
        ("(n/3)*(3/n)", "1", "confirmed proved"),
        ("floor(log10(n))", "3.0", "confirmed proved"),
        ("mod(n*0.0003, 0.1)", "0", "confirmed proved"),
        ("asin(sqrt(2)*(1 + sqrt(3))*n/4000)", "1.3090", "confirmed proved"),
        ("((a^n)^n)^n", "2.718", "confirmed proved"),
        ("(1 + 1/n^3)^(n^3)", "2.718", "confirmed proved"),
        ("exp(-exp(n/40))", "0.000", "confirmed proved"),
        ("exp(exp(exp(n)))", "1", "undecided"),
        ("n^n^n", "1", "undecided"),
        ("sin(exp(exp(n/50)))", "0.5", "undecided"),
        ("step(sin(1)^2 + cos(1)^2 - 1)", "1", "confirmed"),
    ],
)
def test_constants_are_exact_and_their_cost_is_bounded(formula, value, expected):
    model = bk.Model({"x": "-x"}, {"a": 1.000000001, "n": 1000})
    assert verdict(model, "quantity", formula=formula, value=value) == expected


def test_a_state_too_small_to_write_down_is_still_certified():
    model = bk.Model({"x": "exp(-exp(k)) - x"}, {"k": 25})
    assert verdict(model, "equilibrium", state={"x": "0.000"}) == "confirmed proved"


def test_doubles_on_the_wrong_side_of_a_step_give_no_verdict():
    model = bk.Model({"x": "floor(log10(n)) - x"}, {"n": 1000})
    assert verdict(model, "equilibrium", state={"x": "3.00"}) in ("undecided", "confirmed proved")
