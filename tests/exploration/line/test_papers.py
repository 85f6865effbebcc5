"""The five papers, against values from 40-digit Newton iterations and from AUTO-07p."""

import pytest
from diagrams import cycles_at, families, kinds, values
from papers import diagram_of


@pytest.mark.parametrize(
    ("run", "value", "l1"),
    [
        (("beay2021", "zeta", 0.1, 1), 0.3012184633962072, -0.915405),
        (("beay2021", "eta", 0.01, 0.6), 0.1623485678712272, -0.212404),
        (("beay2021", "mu", 0.01, 1), 0.3243516486588762, -0.193189),
        (("firdiansyah2021", "sigma", 0, 0.9), 0.2631280755047314, -0.0354854),
        (("lyimo2019", "h", 0.4, 2), 1.762080930884658, -0.584234),
    ],
)
def test_the_critical_values(run, value, l1):
    hopf = diagram_of(*run)["H1"]
    assert abs(hopf.parameters[run[1]] - value) <= hopf.error + 2e-16 < 1e-10
    assert (hopf.l1, hopf.criticality) == (pytest.approx(l1, rel=3e-6), "supercritical")


def test_cycles_join_the_two_hopf_points_of_beay2021():
    diagram = diagram_of("beay2021", "zeta", 0.1, 1)
    assert kinds(diagram) == ["BP", "H", "H"]
    assert values(diagram, "BP") == pytest.approx([0.2 * 0.97 / 0.94], abs=1e-14)
    assert values(diagram, "H")[1] == pytest.approx(0.5477991057334635, abs=1e-13)
    assert [{end.point for end in family.ends} for family in families(diagram)] == [{"H1", "H2"}]
    (cycle,) = cycles_at(diagram, 0.302)
    assert (cycle.period, cycle.multipliers[1]) == pytest.approx((162.3542, 3.33928e-6), rel=1e-5)


def test_two_folds_of_cycles_lie_right_beside_a_hopf_point():
    diagram = diagram_of("beay2021", "eta", 0.01, 0.6)
    assert values(diagram, "LPC") == pytest.approx([0.16232397, 0.16236060], abs=1e-8)


def test_the_period_in_firdiansyah2021():
    (cycle,) = cycles_at(diagram_of("firdiansyah2021", "sigma", 0, 0.9), 0.21)
    assert (cycle.period, cycle.stable) == (pytest.approx(25.59050219, abs=1e-7), True)


def test_the_disease_invades_in_beay2023():
    assert values(diagram_of("beay2023", "beta", 0.05, 3), "BP") == pytest.approx(
        [0.262672811, 0.375], abs=1e-9
    )


def test_coexistence_is_bistable_until_a_fold_in_mrakhan2022():
    diagram = diagram_of("mrakhan2022", "sigma1", 0.0005, 0.1)
    assert values(diagram, "LP") == pytest.approx([0.02261802], abs=1e-8)
    assert [len(regime.equilibria) for regime in diagram.regimes] == [2, 1]


@pytest.mark.parametrize(("run", "value"), [(("h", 0.4, 2), 0.5), (("a", 0.003, 0.7), 0.674)])
def test_the_prey_of_lyimo2019_falls_below_the_range_of_a_double(run, value):
    (cycle,) = cycles_at(diagram_of("lyimo2019", *run), value)
    assert cycle.period == pytest.approx(3899.601114, rel=1e-8)
    assert cycle.log10_min["x2"] == pytest.approx(-457, abs=1)
    assert (cycle.max["x2"], cycle.max["y"]) == pytest.approx((210.46, 157.39), abs=0.01)
    assert cycle.stable
