"""Textbook models, against closed forms, published values and independent integration."""

import math

import numpy as np
import pytest
from diagrams import cycles_at, families, kinds, reasons, values
from shooting import closed_period, multipliers

import bifkit as bk


def run(rates, low, high, domain=None, **options):
    bounds = dict.fromkeys(rates, domain) if domain else None
    return bk.bifurcation_diagram(
        bk.Model(rates, {"p": low}, bounds), {"p": (low, high)}, **options
    )


def state_of(solution):
    return list(solution.state.values())


def test_selkov_glycolysis():
    diagram = run({"x": "-x + 0.08*y + x^2*y", "y": "p - 0.08*y - x^2*y"}, 0, 1.2)
    assert values(diagram, "H") == pytest.approx([0.12**0.5, 0.72**0.5], abs=1e-13)
    assert [reasons(family) for family in families(diagram)] == [["point", "point"]]


def test_rosenzweig_macarthur_far_into_enrichment():
    diagram = run({"x": "x*(1 - x/p) - x*y/(1 + x)", "y": "2*x*y/(1 + x) - y"}, 0.1, 40, (0, 50))
    assert values(diagram, "BP") + values(diagram, "H") == pytest.approx([1, 3], abs=1e-12)
    (cycle,) = cycles_at(diagram, 40)

    def in_logarithms(z):
        x, y = np.exp(z)
        return [1 - x / 40 - y / (1 + x), 2 * x / (1 + x) - 1]

    assert cycle.period == pytest.approx(
        closed_period(in_logarithms, np.log(state_of(cycle)), cycle.period), rel=1e-8
    )


def test_the_repressilator():
    diagram = run({"x": "p/(1 + z^3) - x", "y": "p/(1 + x^3) - y", "z": "p/(1 + y^3) - z"}, 0, 50)
    assert kinds(diagram) == ["H"]
    assert (values(diagram, "H")[0], diagram["H1"].omega) == pytest.approx(
        (3 * 2 ** (1 / 3), 3**0.5)
    )


def test_the_goodwin_oscillator_with_a_free_hill_exponent():
    diagram = run({"x": "5/(1 + z^p) - x", "y": "x - y", "z": "y - z"}, 1, 20, (0, 6))
    n, z = values(diagram, "H")[0], diagram["H1"].state["z"]
    # The secant condition for three equal stages.
    assert (n * z**n / (1 + z**n), z * (1 + z**n)) == pytest.approx((8, 5), rel=1e-12)


def test_van_der_pol_has_a_cycle_with_no_hopf_point_in_the_range():
    (cycle,) = cycles_at(run({"x": "y", "y": "p*(1 - x^2)*y - x"}, 0.1, 100), 1)
    assert (cycle.period, cycle.max["x"]) == pytest.approx((6.6632868593, 2.0086198609), rel=1e-8)


def test_the_stiff_oregonator():
    rates = {
        "x": "(8e-4*y - x*y + x*(1 - x))/0.04",
        "y": "(-8e-4*y - x*y + p*z)/4e-4",
        "z": "x - z",
    }
    model = bk.Model(rates, {"p": 1}, {"x": (0, 1), "y": (0, 2000), "z": (0, 1)})
    diagram = bk.bifurcation_diagram(model, {"p": (0.1, 3)})
    # Each subcritical Hopf point needs one fold to reach the stable cycles, and no more.
    assert [p.criticality for p in diagram.points if p.kind == "H"] == ["subcritical"] * 2
    assert kinds(diagram) == ["H", "H", "LPC", "LPC"]
    assert [(len(r.equilibria), len(r.cycles)) for r in diagram.regimes] == [
        (1, 0),
        (1, 1),
        (0, 1),
        (1, 1),
        (1, 0),
    ]


def test_may_leonard_has_a_vertical_family_that_ends_on_a_heteroclinic_loop():
    rates = {a: f"{a}*(1 - {a} - p*{b} - 0.5*{c})" for a, b, c in ("xyz", "yzx", "zxy")}
    diagram = run(rates, 1.1, 2, (0, 1.5))
    assert kinds(diagram) == ["H"]
    end = families(diagram)[0].ends[1]
    assert (end.reason, end.parameters["p"]) == ("homoclinic", pytest.approx(1.5, abs=1e-8))


def test_wilson_cowan_has_a_snic_at_one_end_and_a_homoclinic_at_the_other():
    rates = {
        "E": "-E + 1/(1 + exp(-1.3*(16*E - 12*I + p - 4)))",
        "I": "-I + 1/(1 + exp(-2*(15*E - 3*I - 3.7)))",
    }
    (family,) = families(run(rates, -5, 12, (0, 1)))
    assert reasons(family) == ["SNIC", "homoclinic"]
    for end in family.ends:
        e, i = end.state.values()
        # The Jacobian by hand: it is singular at a SNIC, and has a saddle's sign at a homoclinic.
        determinant = (20.8 * e * (1 - e) - 1) * (-1 - 6 * i * (1 - i)) + 468 * e * (1 - e) * i * (
            1 - i
        )
        assert abs(determinant) < 1e-10 if end.reason == "SNIC" else determinant < -1e-3


def test_lorenz():
    diagram = run({"x": "10*(y - x)", "y": "p*x - y - x*z", "z": "x*y - 8/3*z"}, 0, 30)
    assert values(diagram, "BP") + values(diagram, "H") == pytest.approx(
        [1, 470 / 19, 470 / 19], abs=1e-11
    )
    ends = [family.ends[1] for family in families(diagram)]
    assert [(end.reason, end.parameters["p"]) for end in ends] == [
        ("homoclinic", pytest.approx(13.926557, abs=1e-6))
    ] * 2


def test_rossler_doubles_four_times():
    diagram = run({"x": "-y - z", "y": "x + p*y", "z": "2 + z*(x - 4)"}, 0.05, 0.386, (-12, 12))
    assert values(diagram, "PD")[:4] == pytest.approx(
        [0.3348566, 0.374758, 0.3833337, 0.3851548], abs=2e-7
    )
    periods = [cycle.period for cycle in cycles_at(diagram, 0.386)]
    assert np.array(periods) / periods[0] == pytest.approx([1, 2, 4, 8, 16], rel=0.01)


def test_a_doubled_cycle_found_by_integration_leads_back_to_its_parent():
    diagram = run({"x": "-y - z", "y": "x + p*y", "z": "2 + z*(x - 4)"}, 0.33, 0.37, (-12, 12))
    assert values(diagram, "PD") == pytest.approx([0.3348566], abs=1e-7)
    assert [cycle.period for cycle in cycles_at(diagram, 0.36)] == pytest.approx(
        [6.19, 12.39], abs=0.01
    )


def test_the_food_chain_of_hastings_and_powell():
    def rates(s, b):
        x, y, z = s
        grazing, hunting = 5 * x * y / (1 + b * x), 0.1 * y * z / (1 + 2 * y)
        return [x * (1 - x) - grazing, grazing - hunting - 0.4 * y, hunting - 0.01 * z]

    equations = {"x": "x*(1 - x) - f", "y": "f - g - 0.4*y", "z": "g - 0.01*z"}
    terms = {"f": "5*x*y/(1 + p*x)", "g": "0.1*y*z/(1 + 2*y)"}
    model = bk.Model(
        equations, {"p": 2}, {"x": (0, 1.2), "y": (0, 1), "z": (0, 15)}, definitions=terms
    )
    diagram = bk.bifurcation_diagram(model, {"p": (2, 2.3)})
    doubling = diagram["PD1"]
    found = multipliers(
        lambda s: rates(s, doubling.parameters["p"]), state_of(doubling), doubling.period
    )
    assert found.real.min() == pytest.approx(-1, abs=1e-6)
    # The two lower species cycle by themselves too, and no Hopf point in the range leads there.
    assert any(cycle.max["z"] == 0 for cycle in cycles_at(diagram, 2.2))


def test_hodgkin_huxley_has_doublings_right_beside_its_folds():
    diagram = bk.bifurcation_diagram(bk.load_model("hodgkin_huxley"), {"I": (0, 200)}, doublings=0)
    assert values(diagram, "LPC") == pytest.approx([6.260321, 7.842347, 7.917785], abs=1e-6)
    assert values(diagram, "PD") == pytest.approx([7.845337, 7.917778], abs=1e-6)


def test_a_brusselator_on_a_line_with_twenty_states():
    cells, coupling = 10, (11 / 0.5) ** 2
    rates = {}
    for i in range(1, cells + 1):
        u, v = (
            [f"{k}{j}" if 1 <= j <= cells else edge for j in (i - 1, i, i + 1)]
            for k, edge in (("u", "2"), ("v", "p/2"))
        )
        rates[u[1]] = (
            f"0.008*{coupling}*({u[0]} - 2*{u[1]} + {u[2]}) + 2 - (p + 1)*{u[1]} + {u[1]}^2*{v[1]}"
        )
        rates[v[1]] = f"0.004*{coupling}*({v[0]} - 2*{v[1]} + {v[2]}) + p*{u[1]} - {u[1]}^2*{v[1]}"
    diagram = run(rates, 4, 5.6, (0, 8))
    assert values(diagram, "H") == pytest.approx(
        [5 + 0.048 * coupling * math.sin(math.pi / 22) ** 2], abs=1e-11
    )
    (cycle,) = cycles_at(diagram, 5.6)
    assert (len(cycle.multipliers), cycle.stable) == (20, True)
    assert cycle.multipliers[0] == pytest.approx(1, abs=1e-7)
