import numpy as np
import pytest
from diagrams import circular, families, values

import bifkit as bk
from bifkit.analysis.preparation import prepare


def ensemble_of(rates, rows, directions):
    model = bk.Model(rates, {"p": 1}, dict.fromkeys(rates, (0, 1)))
    system = prepare(model, {"p": (0, 1)})
    return Ensemble(system, np.array(rows, float), np.array(directions, float), 1e-9)


def test_each_trajectory_has_its_own_parameter_and_direction():
    leg = ensemble_of({"x": "p*x*(1 - x)"}, [[0.1, 1], [0.5, 30]], [1, -1]).advance(40)
    logistic = 1 / (1 + np.array([9, 1]) * np.exp(-np.array([1, 30]) * leg.times))
    assert leg.states[..., 0] == pytest.approx(logistic, abs=1e-8)
    assert (leg.times[-1] * [1, -30] > 2).all()


def test_stiffness_and_blow_up_are_told():
    ensemble = ensemble_of({"x": "x^2", "y": "p*(x - y)"}, [[1, 1, 1], [1e-3, 1e-3, 1e4]], [1, 1])
    leg = ensemble.advance(900)
    assert (list(leg.stuck), leg.stiff[1]) == ([True, False], True)
    assert leg.times[-1, 0] == pytest.approx(1)


def test_an_isola_of_stiff_cycles_is_found():
    model = circular("0.25 - p^2 - (s - 1)^2", z="1e5*(x*y - z)")
    diagram = bk.bifurcation_diagram(model, {"p": (-1, 1)})
    assert len(families(diagram)) == 1
    assert values(diagram, "LPC") == pytest.approx([-0.5, 0.5], abs=1e-9)
