import pytest
from chaos import COEXISTING, LORENZ, ROSSLER, TWO_CIRCLES, lorenz_diagram
from diagrams import circular, values
from pictures import legend_of, new_axes

import bifkit as bk


def regime_at(diagram, value):
    return next(regime for regime in diagram.regimes if regime.low < value < regime.high)


def test_chaos_begins_near_the_crisis_and_outlives_the_equilibria():
    calm, both, chaotic = lorenz_diagram().regimes
    assert [(len(r.equilibria), r.others) for r in (calm, both, chaotic)] == [
        (2, ()),
        (2, ("chaos",)),
        (0, ("chaos",)),
    ]
    # The crisis lies at 24.06, and transients outlast the search from a little below.
    assert (both.low, both.high) == (pytest.approx(24.06, abs=0.4), pytest.approx(470 / 19))
    assert (both.approximate, chaotic.approximate) == ((True, False), (False, False))
    assert repr(both).startswith("<~2")
    assert lorenz_diagram().warnings == ()


def test_chaos_is_saved_and_drawn(tmp_path):
    lorenz_diagram().save(tmp_path / "lorenz.bifkit")
    again = bk.load_diagram(tmp_path / "lorenz.bifkit")
    assert again.regimes == lorenz_diagram().regimes
    assert again.as_dict()["regimes"][-1]["others"] == ["chaos"]
    assert "chaos" in legend_of(again.plot(ax=new_axes()))


def test_a_torus_begins_exactly_at_its_torus_point():
    cycle, torus = bk.bifurcation_diagram(TWO_CIRCLES, {"p": (-0.5, 0.5)}).regimes
    assert (cycle.others, torus.others, torus.approximate) == ((), ("torus",), (False, False))
    assert torus.low == pytest.approx(0, abs=1e-9)


@pytest.mark.filterwarnings("ignore:.*runs along a kink")
def test_chaos_is_named_beside_a_stable_cycle():
    regime = regime_at(bk.bifurcation_diagram(COEXISTING, {"a": (4.995, 5.005)}), 5.001)
    assert (len(regime.cycles), regime.others) == (1, ("chaos",))


def test_a_periodic_window_is_followed_and_is_not_chaos():
    diagram = bk.bifurcation_diagram(ROSSLER, {"c": (5.0, 5.45)})
    assert regime_at(diagram, 5.05).others == ("chaos",)
    window = regime_at(diagram, 5.3)
    assert (len(window.cycles), window.others, window.approximate) == (1, (), (False, False))
    # Three laps of about 5.9, which a fold opens.
    (cycle,) = (solution for solution in diagram.at(5.3) if solution.stable)
    assert cycle.period == pytest.approx(17.6, abs=0.3)
    assert window.low in values(diagram, "LPC")


def test_a_slow_approach_to_a_cycle_is_no_torus():
    model = circular("1 - s", u="-1e-4*(1 + p^2)*u - 1.7*v", v="1.7*u - 1e-4*(1 + p^2)*v")
    assert [regime.others for regime in bk.bifurcation_diagram(model, {"p": (0, 1)}).regimes] == [
        ()
    ]


def test_an_isola_over_a_twentieth_of_the_range_is_found():
    diagram = bk.bifurcation_diagram(
        circular("1 - ((p - 0.613)/0.025)^2 - 4*(s - 1)^2", z="-z"), {"p": (0, 1)}
    )
    assert values(diagram, "LPC") == pytest.approx([0.588, 0.638])


def test_a_range_within_transient_chaos_has_none():
    diagram = bk.bifurcation_diagram(LORENZ, {"rho": (22.9, 23.0)})
    assert [regime.others for regime in diagram.regimes] == [()]


def test_chaos_at_the_models_own_value_is_kept_however_narrow():
    # rho is 28 at p = 0.5, and below 20 unless p lies within 0.0007 of that.
    rates = {**LORENZ.equations, "y": "(10 + 18/(1 + (1300*(p - 0.5))^2))*x - y - x*z"}
    model = bk.Model(rates, {**LORENZ.parameters, "p": 0.5}, LORENZ.domain, start=LORENZ.start)
    diagram = bk.bifurcation_diagram(model, {"p": (0, 1)})
    assert (regime_at(diagram, 0.5).others, regime_at(diagram, 0.503).others) == (("chaos",), ())


def test_no_torus_is_seen_on_the_stable_side_of_its_torus_point():
    diagram = bk.bifurcation_diagram(TWO_CIRCLES, {"p": (-0.002, -0.0001)})
    assert [regime.others for regime in diagram.regimes] == [()]
