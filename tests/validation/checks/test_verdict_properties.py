"""On models with closed forms, true claims are never refuted and false ones never confirmed."""

import math

from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from verdicts import GRAZING, checked

import bifkit as bk

seeded = settings(derandomize=True, database=None, deadline=None, phases=[Phase.generate])
hundredths = st.integers(10, 300).map(lambda n: n / 100)
# None, or an upper bound that is often too tight.
bounds = st.sampled_from([None, 0.3, 2, 50])
digits = st.integers(3, 9)
slips = st.sampled_from([0.5, 0.97, 1.03, 2.0])


def assert_judged(model, kind, claim_at, true, digits, slip):
    assert checked(model, kind, **claim_at(f"{true:.{digits - 1}e}")).verdict == "confirmed"
    wrong = checked(model, kind, **claim_at(f"{true * slip:.{digits - 1}e}"))
    assert wrong.verdict in ("refuted", "undecided")


def grazing(r, h, d, gain, richness, bound):
    """With the coexistence state and the Hopf point."""
    c = round(d + gain, 2)
    x = h * d / (c - d)
    K = float(f"{x * (1 + richness):.2g}")
    model = GRAZING.with_parameters({"r": r, "K": K, "h": h, "c": c, "d": d})
    domain = dict.fromkeys("xy", (0, bound)) if bound else {}
    return model.with_domain(domain), x, r * (1 - x / K) * (h + x), h + 2 * x


models = st.builds(grazing, *[hundredths] * 5, bounds)


@settings(seeded, max_examples=5)
@given(models, digits, slips)
def test_critical_values(case, digits, slip):
    model, x, _, hopf = case
    for kind, true in (("H", hopf), ("BP", x)):
        assert_judged(model, kind, lambda v: {"parameter": "K", "value": v}, true, digits, slip)


@settings(seeded, max_examples=6)
@given(models, digits, slips)
def test_equilibria_and_quantities(case, digits, slip):
    model, x, y, hopf = case
    r, K, h, *_ = model.parameters.values()
    assert_judged(model, "equilibrium", lambda v: {"state": {"y": v}}, y, digits, slip)
    if not math.isclose(K, hopf):
        trace = {"formula": "-charpoly_1", "positive": ["y"]}
        true = r * x * (K - hopf) / (K * (h + x))
        assert_judged(model, "quantity", lambda v: trace | {"value": v}, true, digits, slip)
        for stable in (True, False):
            found = checked(model, "equilibrium", positive=["y"], stable=stable).verdict
            assert found != ("refuted" if stable == (hopf > K) else "confirmed")
    assert checked(model, "equilibria", count=3).verdict != "refuted"
    assert checked(model, "equilibria", count=2).verdict != "confirmed"


@settings(seeded, max_examples=5)
@given(hundredths, hundredths, bounds, digits, slips)
def test_folds(r, K, bound, digits, slip):
    domain = {"x": (0, bound)} if bound else None
    model = bk.Model({"x": "r*x*(1 - x/K) - h"}, {"r": r, "K": K, "h": 0}, domain)

    def claim(value):
        return {"parameter": "h", "value": value, "state": {"x": f"{K / 2:.3f}"}}

    assert_judged(model, "LP", claim, r * K / 4, digits, slip)


@settings(seeded, max_examples=2)
@given(models, st.sampled_from([1.001, 1.05]))
def test_theorems(case, slip):
    for then, edge in (("stable", "K < {}*(h + 2*xs)"), ("exists", "{}*K > xs")):
        true, false = (
            checked(case[0], "theorem", assume=["c > d", edge.format(f)], positive=["y"], then=then)
            for f in (1, slip)
        )
        assert (true.verdict, false.verdict) == ("supported", "refuted")
