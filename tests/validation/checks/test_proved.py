"""When a verdict on an interval, a cycle or a branch point is marked proved, and when not."""

import pytest
from verdicts import GRAZING, checked, verdict

import bifkit as bk

# Coexistence begins at K = 0.75, and is stable up to 2.5.
BOUNDED = GRAZING.with_domain({"x": (0, 10), "y": (0, 10)})


@pytest.mark.parametrize(
    ("ends", "selection", "expected"),
    [
        (["0.75", "2.5"], {"positive": ["y"], "stable": True}, "confirmed proved"),
        ([0.75, 4], {"positive": ["x", "y"]}, "confirmed proved"),
        ([1, 4], {"zero": ["y"], "positive": ["x"], "type": "saddle"}, "confirmed proved"),
        ([0.1, "0.75"], {"positive": ["y"], "exists": False}, "confirmed proved"),
        (["2.5", 4], {"stable": True, "exists": False}, "confirmed proved"),
        # At K = 0.75 itself nothing is hyperbolic, and a count does not tell a focus from a node.
        ([0.5, 2], {"stable": True}, "confirmed"),
        ([1.5, 2], {"type": "stable focus"}, "confirmed"),
        # These fail by less than the diagram resolves.
        ([0.75 - 1e-12, 2], {"positive": ["y"]}, "confirmed"),
        ([0.1, 0.75 + 1e-12], {"positive": ["y"], "exists": False}, "confirmed"),
    ],
)
def test_an_interval_of_equilibria(ends, selection, expected):
    claim = {"parameter": "K", "range": ends, "solution": "equilibrium", **selection}
    assert verdict(BOUNDED, "interval", **claim) == expected


def test_an_absence_is_proved_only_within_a_finite_domain():
    claim = {"parameter": "K", "range": [3, 4], "solution": "equilibrium", "stable": True}
    row = checked(BOUNDED, "interval", **claim, exists=False)
    assert row.rests_on_domain and "proved within the domain" in row.found
    assert not checked(
        GRAZING.with_domain("non-negative"), "interval", **claim, exists=False
    ).proved


def test_a_certified_cycle_refutes_its_absence():
    claim = {"parameter": "K", "range": [2, 3], "solution": "cycle", "exists": False}
    row = checked(BOUNDED, "interval", **claim, positive=["x", "y"])
    assert (row.verdict, row.proved, row.certificate.kind) == ("refuted", True, "cycle")


def test_a_period_is_proved_only_to_the_digits_enclosed():
    model = bk.Model({"x": "g*x - y", "y": "x + g*y"}, {"p": 1}, definitions={"g": "p - x^2 - y^2"})
    assert verdict(model, "cycle", period="6.283185307", stable=True) == "confirmed proved"
    assert not checked(model, "cycle", period="6.283185307179586").proved


def test_the_type_of_a_branch_point_is_proved():
    assert verdict(BOUNDED, "transcritical", parameter="K", value="3/4") == "confirmed proved"
    assert verdict(BOUNDED, "pitchfork", parameter="K", value="0.75") == "refuted"
