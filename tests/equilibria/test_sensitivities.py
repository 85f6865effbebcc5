import pytest
from papers import diagram_of

import bifkit as bk


def test_the_hopf_point_of_the_brusselator():
    rates = {"x": "a - (b + 1)*x + k*x^2*y", "y": "b*x - k*x^2*y"}
    model = bk.Model(rates, {"a": 1.5, "b": 1, "k": 2, "unused": 0}, dict.fromkeys("xy", (0, 9)))
    hopf = bk.bifurcation_diagram(model, {"b": (1, 9)}, cycles=False)["H1"]
    # b = 1 + k a^2
    assert hopf.sensitivities == pytest.approx({"a": 6, "k": 2.25, "unused": 0}, rel=1e-13)


def test_the_fold_of_a_harvested_population():
    model = bk.Model({"x": "r*y*(1 - y/K) - h", "y": "5*(x - y)"}, {"r": 0.2, "K": 3e6, "h": 0})
    fold = bk.bifurcation_diagram(model, {"h": (0, 2e5)})["LP1"]
    # h = r K/4
    assert fold.sensitivities == pytest.approx({"r": 7.5e5, "K": 0.05}, rel=1e-12)


def test_zeta_star_against_differences_of_whole_runs():
    model, step = bk.load_model("beay2021"), 1e-5
    slopes = diagram_of("beay2021", "zeta", 0.1, 1)["H1"].sensitivities
    for name in ("m", "eta"):
        moved = (model.with_parameters({name: model.parameters[name] + s}) for s in (-step, step))
        low, high = (
            bk.bifurcation_diagram(m, {"zeta": (0.1, 1)}, cycles=False)["H1"] for m in moved
        )
        expected = (high.parameters["zeta"] - low.parameters["zeta"]) / (2 * step)
        assert slopes[name] == pytest.approx(expected, rel=1e-6)


def test_a_parameter_that_would_change_a_conservation_law_is_left_out():
    rates = {"x": "p - c*x*y", "y": "-k*(p - c*x*y)"}
    model = bk.Model(
        rates, {"p": 0, "c": 3, "k": 2}, dict.fromkeys("xy", (0, 9)), start={"x": 1, "y": 2}
    )
    # With y = 4 - 2x the fold is at p = 2c.
    assert bk.bifurcation_diagram(model, {"p": (0, 9)})["LP1"].sensitivities == pytest.approx(
        {"c": 2}
    )


def test_other_points_have_none():
    with pytest.raises(bk.InputError, match="BP1"):
        _ = diagram_of("beay2021", "zeta", 0.1, 1)["BP1"].sensitivities
