"""Each kind of claim can be confirmed and can fail, on models with closed forms."""

import json
import math
import pickle

import pytest

import bifkit as bk
from bifkit.cli.main import main

# The origin loses stability at r = 1/3 to a cycle of radius sqrt(r - 1/3) and period pi.
HOPF = {"x": "(r - 1/3 - x^2 - y^2)*x - 2*y", "y": "2*x + (r - 1/3 - x^2 - y^2)*y"}
# At r = 2: (0, 0), (1, 0) and the stable (1/2, 1/2). The predator invades at r = 1.
PREY = {"x": "x*(1 - x - y)", "y": "y*(r*x - 1)"}
# Stable at 0 and 1, with a threshold between.
ALLEE = {"x": "x*(1 - x)*(x - r/8)"}


def report(equations, *claims, r=2):
    low = -2 if equations is HOPF else 0
    domain = dict.fromkeys(equations, (low, 2))
    return bk.check_claims(bk.Model(equations, {"r": r}, domain, claims=claims))


def check(equations, kind, **claim):
    (checked,) = report(equations, {"kind": kind, **claim}).claims
    return checked


def outcome(checked):
    return checked.verdict + " proved" * checked.proved


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ({"value": "0.3333"}, "confirmed proved"),
        ({"value": "0.3333333333333333333333333333333333333333"}, "confirmed proved"),
        ({"value": "0.3333333333333333333333333333333333343333"}, "close proved"),
        ({"value": "0.3335"}, "close proved"),
        ({"value": "0.3433"}, "refuted proved"),
        ({"value": "1.5"}, "refuted proved"),
        ({"value": "0.33", "criticality": "supercritical"}, "confirmed proved"),
        ({"value": "0.33", "criticality": "subcritical"}, "refuted"),
    ],
)
def test_a_wrong_digit_of_a_hopf_point_is_refuted(claim, expected):
    assert outcome(check(HOPF, "H", parameter="r", **claim)) == expected


def test_a_point_of_another_kind_is_named():
    checked = check(PREY, "H", parameter="r", value="1.00")
    assert checked.verdict == "refuted" and "BP at r = 1" in checked.found
    assert outcome(check(PREY, "BP", parameter="r", value="1.00")) == "confirmed proved"


def test_only_what_no_claim_names_is_unmentioned():
    surveying = {"kind": "equilibria", "count": 3, "parameter": "r", "range": [0.5, 3]}
    overlapping = {**surveying, "range": [0.2, 1.5]}
    (point,) = report(PREY, surveying, overlapping).unmentioned
    assert point.kind == "BP" and point.parameters["r"] == pytest.approx(1)
    assert not report(PREY, surveying, {"kind": "BP", "parameter": "r", "value": "1.0"}).unmentioned


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ({"state": {"x": "0.500", "y": "0.500"}, "stable": True}, "confirmed proved"),
        ({"state": {"x": "0.500", "y": "0.500"}, "stable": False}, "refuted proved"),
        ({"state": {"x": "0.5002", "y": "0.500"}}, "close proved"),
        ({"state": {"x": "0.510", "y": "0.500"}}, "refuted proved"),
        ({"state": {"x": "0.5", "y": "0"}}, "refuted proved"),
        ({"state": {"y": "0"}, "stable": True}, "refuted proved"),
        ({"state": {"y": "0"}, "stable": True, "given": {"r": 0.5}}, "confirmed proved"),
        ({"state": {"x": "2.00", "y": "-1.00"}, "given": {"r": 0.5}}, "confirmed proved"),
        ({"state": {"x": "1", "y": "0"}, "stable": True, "given": {"r": 1}}, "undecided"),
    ],
)
def test_an_equilibrium(claim, expected):
    assert outcome(check(PREY, "equilibrium", **claim)) == expected


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ({"count": 3}, "confirmed proved"),
        ({"count": 2}, "refuted proved"),
        ({"count": 4}, "refuted proved"),
        ({"at_least": 2, "zero": ["y"]}, "confirmed proved"),
        ({"at_least": 2, "positive": ["y"]}, "refuted proved"),
        ({"count": 1, "stable": True}, "confirmed proved"),
    ],
)
def test_a_count(claim, expected):
    assert outcome(check(PREY, "equilibria", **claim)) == expected


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ({"formula": "r/3", "value": "0.667"}, "confirmed proved"),
        ({"formula": "r*x", "value": "2.0", "zero": ["y"], "positive": ["x"]}, "confirmed proved"),
        (
            {"formula": "charpoly_1*charpoly_2", "value": "0.250", "stable": True},
            "confirmed proved",
        ),
        ({"formula": "charpoly_1", "value": "-0.5", "near": {"y": 0.4}}, "refuted proved"),
        ({"formula": "x", "value": "0.5"}, "undecided"),
        ({"formula": "1/y", "value": "1", "zero": ["x"]}, "undecided"),
    ],
)
def test_a_quantity(claim, expected):
    assert outcome(check(PREY, "quantity", **claim)) == expected


def test_a_quantity_is_not_proved_wrong_while_another_equilibrium_might_be_meant():
    claim = {"kind": "quantity", "formula": "x", "value": "7.0"}
    model = bk.Model({"x": "exp(-x) - x"}, claims=[claim])
    assert outcome(bk.check_claims(model).claims[0]) == "refuted"
    assert outcome(bk.check_claims(model.with_domain({"x": (0, 9)})).claims[0]) == "refuted proved"


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ({"stable": True, "period": "3.1416"}, "confirmed proved"),
        ({"period": "3.24"}, "refuted"),
        ({"stable": False}, "refuted"),
        ({"given": {"r": 0.3}}, "refuted"),
    ],
)
def test_a_cycle(claim, expected):
    assert outcome(check(HOPF, "cycle", **claim)) == expected


def test_a_cycle_of_a_model_with_no_parameters():
    claim = {"kind": "cycle", "period": "6.6633"}
    model = bk.Model({"x": "y", "y": "(1 - x^2)*y - x"}, claims=[claim])
    assert bk.check_claims(model).claims[0].verdict == "confirmed"


@pytest.mark.parametrize(
    ("equations", "start", "state", "expected"),
    [
        (ALLEE, {"x": 0.26}, {"x": "1.000"}, "confirmed"),
        (ALLEE, {"x": 0.24}, {"x": "1.000"}, "refuted"),
        (ALLEE, {"x": 0.24}, {"x": "0"}, "confirmed"),
        (ALLEE, {"x": 0.24}, {"x": "0.70"}, "refuted proved"),
        # A saddle attracts along its face, and only detains what starts beside it.
        (PREY, {"x": 0.1, "y": 0}, {"x": "1.0", "y": "0"}, "confirmed"),
        (PREY, {"x": 0.1, "y": 1e-200}, {"x": "1.0", "y": "0"}, "refuted"),
        (HOPF, {"x": 0.1, "y": 0}, {"x": "0", "y": "0"}, "refuted"),
    ],
)
def test_a_trajectory(equations, start, state, expected):
    assert outcome(check(equations, "trajectory", state=state, **{"from": start})) == expected


def test_an_interval_is_refuted_where_it_fails():
    claim = {"parameter": "r", "solution": "cycle", "stable": True}
    assert outcome(check(HOPF, "interval", range=["0.33", 1], **claim)) == "confirmed"
    checked = check(HOPF, "interval", range=[0.33, 1], **claim)
    assert checked.verdict == "refuted"
    assert checked.values == pytest.approx({"low": 0.33, "high": 1 / 3})

    claim = {"parameter": "r", "solution": "equilibrium", "positive": ["y"], "exists": False}
    assert outcome(check(PREY, "interval", range=[0.1, 1], **claim)) == "confirmed proved"
    assert outcome(check(PREY, "interval", range=[0.1, 1.001], **claim)) == "refuted proved"


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({}, "Give it a kind"),
        ({"kind": "Hopff"}, "no kind 'Hopff'. Did you mean 'Hopf'"),
        ({"kind": "backward Hopf"}, "no kind"),
        ({"kind": "pitchfork", "type": "transcritical"}, "says otherwise"),
        ({"kind": "equilibrium", "zero": ["x"], "positive": ["x"]}, "both zero and positive"),
        ({"kind": "equilibrium", "zero": ["x"], "type": "sadle"}, "Did you mean 'saddle'"),
        ({"kind": "equilibrium", "zero": ["x"], "type": "sink", "stable": False}, "contradict"),
        ({"kind": "equilibrium", "zero": ["x"], "eigenvalues": [-1.5]}, "in quotes"),
        ({"kind": "equilibrium", "zero": ["x"], "eigenvalues": ["1 ± 2i", "3"]}, "only 2 states"),
        ({"kind": "cycle", "via": "r"}, "one definition"),
        ({"kind": "theorem"}, "needs 'then'"),
        ({"kind": "theorem", "then": "globally stable"}, "Global stability cannot be checked"),
        ({"kind": "theorem", "then": "stable", "assume": ["r = 1"]}, "no inequality"),
        ({"kind": "theorem", "then": "stable", "assume": ["R0 < 1"]}, "'R0' has no value"),
        ({"kind": "theorem", "then": "stable", "assume": [1]}, "inequality in quotes"),
        ({"kind": "theorem", "then": "exists", "state": {"x": "y", "y": "x"}}, "circular"),
        ({"kind": "theorem", "then": "exists", "vary": {"r": [2, 1]}}, "lower end first"),
        ({"kind": "theorem", "then": "exists", "definitions": {"r": "1"}}, "names both"),
        ({"kind": "H", "parameter": "r"}, "needs 'value'"),
        ({"kind": "H", "parameter": "r", "value": 0.3}, "in quotes"),
        ({"kind": "H", "parameter": "R", "value": "0.3"}, "Did you mean 'r'"),
        ({"kind": "H", "parameter": "r", "value": "3", "range": [0, 1]}, "outside its range"),
        ({"kind": "LP", "parameter": "r", "value": "3", "criticality": "x"}, "no key"),
        ({"kind": "cycle", "stabel": True}, "Did you mean 'stable'"),
        ({"kind": "cycle", "stable": "yes"}, "true or false"),
        ({"kind": "cycle", "given": {"q": 1}}, "not a parameter"),
        ({"kind": "cycle", "range": [0, 1]}, "together"),
        ({"kind": "cycle", "zero": "x"}, "list of states"),
        ({"kind": "cycle", "zero": [["x"]]}, "not a state"),
        ({"kind": "equilibrium", "state": {"z": "1"}}, "not a state"),
        ({"kind": "equilibrium", "state": {}}, "needs 'state'"),
        ({"kind": "equilibria"}, "either 'count' or 'at_least'"),
        ({"kind": "quantity", "formula": "x +* y", "value": "1"}, "at character"),
        ({"kind": "trajectory", "from": {"x": 1}, "state": {"x": "1"}}, "no value for y"),
        ({"kind": "BT", "values": {"r": "1"}}, "two parameters"),
    ],
)
def test_a_faulty_claim_is_refused_by_its_number(claim, message):
    with pytest.raises(bk.InputError, match=f"(?s)In claim 2: .*{message}"):
        report(PREY, {"kind": "equilibria", "count": 3}, claim)


def test_a_report_pickles_and_keeps_users_text_as_text():
    where = "<script>| *a*\n\x1b[2J"
    checked = report(PREY, {"kind": "equilibria", "count": 3, "where": where})
    assert pickle.loads(pickle.dumps(checked)).claims == checked.claims
    assert "\x1b" not in repr(checked) and "<script>" not in checked._repr_html_()
    assert r"| &lt;script&gt;\| \*a\* \[2J |" in checked.to_markdown()


@pytest.mark.parametrize(("value", "status"), [("0.25", 0), ("0.2502", 0), ("0.35", 1)])
def test_the_command(value, status, tmp_path, capsys):
    path = tmp_path / "fold.toml"
    path.write_text(
        '[equations]\nx = "x - x^2 - h"\n[parameters]\nh = 0.1\n[domain]\nx = [0, 1]\n'
        f'[[claims]]\nkind = "LP"\nparameter = "h"\nvalue = "{value}"\n'
    )
    assert main(["check", str(path), "--json"]) == status
    (claim,) = json.loads(capsys.readouterr().out)["claims"]
    assert claim["proved"] and claim["values"] == {"h": pytest.approx(0.25)}
    assert main(["check", str(path), "--markdown"]) == status
    assert f"| LP at h = {value} |" in capsys.readouterr().out
    assert main(["check", str(path)]) == status
    assert claim["verdict"] in capsys.readouterr().out


def test_a_model_without_claims_is_bad_input(capsys):
    assert main(["check", "lorenz"]) == 2
    assert "[[claims]]" in capsys.readouterr().err


def test_a_point_in_a_plane():
    claims = [{"kind": "CP", "values": {"a": a, "b": "0.667"}} for a in ("0.333", "0.343")]
    claims[0]["ranges"] = {"a": [0, 1], "b": [0, 1.5]}
    equations = {"x": "a - 1/3 + (b - 2/3)*x - x^3"}
    checked = bk.check_claims(bk.Model(equations, {"a": 0, "b": 0}, {"x": (-2, 2)}, claims=claims))
    assert [outcome(claim) for claim in checked.claims] == ["confirmed", "refuted"]
    assert not checked.unmentioned


def test_a_model_with_numerical_derivatives_is_checked_but_never_proved():
    claims = [
        {"kind": "LP", "parameter": "r", "value": "0.3679"},
        {"kind": "equilibria", "count": 2},
        {"kind": "equilibrium", "state": {"x": "0.30"}},
        {"kind": "quantity", "formula": "charpoly_1 + x", "stable": True, "value": "1.00"},
    ]
    model = bk.Model.from_function(
        lambda x, p: [p["r"] * math.exp(x[0]) - x[0]],
        ["x"],
        {"r": 0.2},
        {"x": (0, 4)},
        claims=claims,
    )
    outcomes = [outcome(claim) for claim in bk.check_claims(model).claims]
    assert outcomes == ["confirmed", "confirmed", "refuted", "confirmed"]
    with pytest.raises(bk.InputError, match="Python function"):
        bk.crosscheck(bk.bifurcation_diagram(model, {"r": (0.1, 1)}))


def test_an_interval_sees_a_state_turn_negative_with_no_bifurcation():
    claim = {"kind": "interval", "parameter": "r", "range": [0, 1], "solution": "equilibrium"}
    model = bk.Model(
        {"x": "0.9 - r - x"}, {"r": 0}, {"x": (-2, 2)}, claims=[claim | {"positive": ["x"]}]
    )
    (checked,) = bk.check_claims(model).claims
    assert checked.verdict == "refuted"
    assert checked.values == pytest.approx({"low": 0.9, "high": 1})


def test_in_an_open_domain_absence_is_proved_only_of_rational_equations():
    def verdict(equations, count):
        claims = [{"kind": "equilibria", "count": count}]
        model = bk.Model(equations, {"r": 2}, "non-negative", claims=claims)
        return outcome(bk.check_claims(model).claims[0])

    ricker = {"x": "x*(r*exp(-x) - 1)"}
    assert [verdict(PREY, 2), verdict(PREY, 3)] == ["refuted proved", "confirmed proved"]
    assert [verdict(ricker, 1), verdict(ricker, 2)] == ["refuted proved", "confirmed"]


def test_a_printed_negative_state_is_looked_for_where_none_is_presumed():
    claim = {"kind": "equilibrium", "state": {"x": "-3.00"}}
    model = bk.Model({"x": "(3 - x)/(1 + x) - x"}, claims=[claim])
    assert outcome(bk.check_claims(model).claims[0]) == "confirmed proved"
