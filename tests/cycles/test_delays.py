"""Cycles of delay equations, against scipy's integration and against rotating waves."""

import math
from itertools import pairwise

import numpy as np
import pytest
from diagrams import cycles_at, families, values
from extensions import hutchinson
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, newton

import bifkit as bk

# z' = (p + i - |z|^2) z + K z(t - tau) has waves r exp(i W t), where W = 1 - K sin(W tau) and
# r^2 = p + K cos(W tau).
K = 0.4
WAVES = bk.Model(
    {"x": f"g*x - y + {K}*x(t - tau)", "y": f"x + g*y + {K}*y(t - tau)"},
    {"p": 0.6, "tau": 2.6},
    dict.fromkeys("xy", (-2, 2)),
    definitions={"g": "p - x^2 - y^2"},
)


def characteristic(exponent, frequency, p, tau):
    """Of a wave's perturbations, in the frame that turns with it."""
    past, phase = K * (1 - np.exp(-exponent * tau)), frequency * tau
    along = exponent + past * math.cos(phase)
    return (along + 2 * (p + K * math.cos(phase))) * along + (past * math.sin(phase)) ** 2


def by_steps(rate, history, tau, count):
    """The method of steps: a function for the solution over each of so many delays."""
    pieces = [history]
    for k in range(count):
        past, span = pieces[-1], (k * tau, (k + 1) * tau)
        options = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-13, "dense_output": True}
        run = solve_ivp(
            lambda t, x, past=past: rate(x, past(t - tau)), span, past(span[0]), **options
        )
        pieces.append(run.sol)
    return pieces[1:]


def test_a_cycle_is_what_an_independent_integration_settles_on():
    (cycle,) = cycles_at(hutchinson(), 2.2)
    pieces = by_steps(lambda x, past: x * (1 - past), lambda t: np.array([0.5]), 2.2, 70)

    def x(t):
        return pieces[int(t / 2.2)](t)[0]

    times = np.linspace(125, 153, 300)
    rising = [brentq(lambda t: x(t) - 1, a, b) for a, b in pairwise(times) if x(a) < 1 <= x(b)]
    assert cycle.stable
    assert cycle.period == pytest.approx(rising[1] - rising[0], rel=1e-8)
    assert cycle.max["x"] == pytest.approx(x(rising[0] + 2.2), rel=1e-7)


def test_a_cycle_is_found_with_no_hopf_point_in_the_range():
    model = bk.Model({"x": "x*(1 - x(t - tau))"}, {"tau": 2}, "non-negative")
    (family,) = families(bk.bifurcation_diagram(model, {"tau": (2.2, 2.3)}))
    assert family.at(2.2)[0].period == pytest.approx(10.35004317, rel=1e-8)


def test_mackey_and_glass_double_their_period():
    """The reference is from another collocation code, checked by simulation."""
    run = bk.simulate(bk.load_model("mackey_glass"), None, 1000)
    (doubling,) = bk.follow(run, {"tau": (11.9, 14)}).points
    assert doubling.parameters["tau"] == pytest.approx(13.249215258, abs=3e-7)
    (doubled,) = bk.follow(doubling, {"tau": (13, 13.6)}).at(13.5)
    rate = lambda x, past: 0.2 * past / (1 + past**10) - 0.1 * x  # noqa: E731
    pieces = by_steps(rate, lambda t: np.array([doubled(t)["x"]]), 13.5, 6)
    assert doubled.stable
    assert 1.9 < doubled.period / doubling.period < 2.2
    assert pieces[-1](81.0)[0] == pytest.approx(doubled(81.0)["x"], abs=1e-6)


def fold_delay(low, high):
    """With the phase f = W tau between these, a fold has 1 + K tau cos(f) = 0."""
    phase = brentq(lambda f: 1 - K * math.sin(f) + K * f * math.cos(f), low, high)
    return phase / (1 - K * math.sin(phase))


def test_the_folds_and_multipliers_of_rotating_waves():
    family = bk.follow(bk.simulate(WAVES, {"x": 0.5, "y": 0}, 100), {"tau": (2.5, 3.8)})
    folds = [point for point in family.points if point.kind == "LPC"]
    exact = [fold_delay(2, math.pi), fold_delay(math.pi, 4.7)]
    assert [point.parameters["tau"] for point in folds] == pytest.approx(exact, abs=1e-8)
    (cycle,) = family.at(2.6)
    frequency = brentq(lambda w: w - 1 + K * math.sin(2.6 * w), 0.5, 1.5)
    assert cycle.period == pytest.approx(math.tau / frequency, rel=1e-9)
    assert len(cycle.multipliers) > 2
    for logarithm in cycle.log_multipliers[1:]:
        guesses = (logarithm + 1j * math.tau * np.arange(-3, 4)) / cycle.period
        guess = min(guesses, key=lambda e: abs(characteristic(e, frequency, 0.6, 2.6)))
        exponent = newton(characteristic, guess, args=(frequency, 0.6, 2.6))
        assert abs(exponent.real * cycle.period - logarithm.real) <= cycle.multiplier_error < 1e-3


def test_the_torus_point_of_a_rotating_wave():
    model = WAVES.with_parameters({"tau": 10, "p": -0.5})
    hopf = bk.bifurcation_diagram(model, {"p": (-0.5, 0.8)}, cycles=False)["H2"]
    family = bk.follow(hopf, {"p": (-0.5, 0.8)})
    (p,) = (point.parameters["p"] for point in family.points if point.kind == "NS")
    exponent = newton(characteristic, 0.4j, args=(hopf.omega, p, 10))
    assert exponent.real == pytest.approx(0, abs=1e-8)
    assert [stretch.unstable for stretch in family.stretches] == [2, 0]


def test_a_predator_cannot_invade_a_cycle_that_swings_too_far():
    equations = {"x": "x*(1 - x(t - tau) - y)", "y": "y*(x/(1 + x) - 0.4 - 0.1*y)"}
    model = bk.Model(equations, {"tau": 1}, "non-negative")
    (tau,) = values(bk.bifurcation_diagram(model, {"tau": (1.5, 2.1)}), "BPC")
    (cycle,) = cycles_at(hutchinson(), tau)
    prey = cycle(np.linspace(0, cycle.period, 2000, endpoint=False))["x"]
    assert np.mean(prey / (1 + prey)) == pytest.approx(0.4, abs=1e-8)
