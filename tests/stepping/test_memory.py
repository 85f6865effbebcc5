"""Simulating delay equations and fractional systems, against closed forms."""

import math

import numpy as np
import pytest
from scipy.special import erfcx

import bifkit as bk

LAGGING = bk.Model({"x": "-x(t - 1)"})


def mittag_leffler(order, x):
    return sum(x**k / math.gamma(order * k + 1) for k in range(int(160 / order)))


def test_a_constant_history_gives_a_polynomial_for_each_delay():
    times = np.linspace(0, 8, 97)
    exact = sum(
        (-1) ** k * np.maximum(times - k + 1, 0) ** k / math.factorial(k) for k in range(10)
    )
    assert bk.simulate(LAGGING, {"x": 1}, 8)(times)["x"] == pytest.approx(exact, abs=1e-10)


def test_a_function_for_a_history():
    model = bk.Model({"x": "-pi/2*x(t - 1)"})
    run = bk.simulate(model, lambda t: {"x": math.sin(math.pi * t / 2)}, 100)
    assert run["x"] == pytest.approx(np.sin(np.pi * run.times / 2), abs=1e-9)


def test_a_history_that_jumps_at_the_start():
    run = bk.simulate(LAGGING, lambda t: float(t >= 0), 3)
    assert run([0.5, 1.5, 3])["x"] == pytest.approx([1, 0.5, -0.5], abs=1e-9)


@pytest.mark.parametrize("delay", [500, 123.456, 333.3, 77.7, 0.1 + 0.2])
def test_a_narrow_pulse_comes_back_after_a_long_delay(delay):
    model = bk.Model({"x": "-1000*x", "y": "1000*x(t - tau)"}, {"tau": delay})
    run = bk.simulate(model, lambda t: {"x": float(t >= 0), "y": 0}, 600)
    assert run.state["y"] == pytest.approx(1, abs=1e-6)


def test_a_delay_far_shorter_than_a_step():
    run = bk.simulate(bk.Model({"x": "x*(1 - x(t - 1e-9))"}), {"x": 0.5}, 20)
    assert run["x"] == pytest.approx(1 / (1 + np.exp(-run.times)), abs=1e-8)
    assert len(run.times) < 1000


def test_a_population_recovers_from_below_the_range_of_a_double():
    run = bk.simulate(bk.Model({"x": "x*(1 - x(t - 7))"}), {"x": 0.5}, 2000)
    assert run.log10["x"].min() < -400
    # For a long delay, the peak tends to exp(tau - 1).
    assert run["x"][run.times > 1000].max() == pytest.approx(math.exp(7 - 1), rel=0.01)


@pytest.mark.parametrize("order", [0.1, 0.5, 0.9, 0.999])
def test_the_mittag_leffler_function(order):
    run = bk.simulate(bk.Model({"x": "-x"}, orders={"x": order}), {"x": 1}, 0.9)
    times = np.array([1e-6, 0.1, 0.9])
    assert run(times)["x"] == pytest.approx(mittag_leffler(order, -(times**order)), abs=1e-10)


@pytest.mark.parametrize("rate", [1, 1e6])
def test_the_algebraic_tail_of_a_stiff_decay(rate):
    run = bk.simulate(bk.Model({"x": f"-{rate}*x"}, orders={"x": 0.5}), {"x": 1}, 1e4)
    assert run.state["x"] == pytest.approx(erfcx(rate * 100), rel=1e-7)
    assert len(run.times) < 5000


def test_unequal_orders_and_an_ordinary_derivative():
    model = bk.Model({"s": "1", "x": "s^2", "y": "x"}, orders={"x": 0.3, "y": 0.8})
    state = bk.simulate(model, {"s": 0, "x": 0, "y": 0}, 2).state
    exact = [2, 2 * 2**2.3 / math.gamma(3.3), 2 * 2**3.1 / math.gamma(4.1)]
    assert list(state.values()) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize(
    ("model", "start", "duration", "cause"),
    [
        (LAGGING, {"x": 1}, -1, "cannot run backwards"),
        (LAGGING, lambda t: (1, 2), 1, "a value for each of x"),
        (LAGGING, lambda t: {"x": math.nan if t else 1}, 1, "the history of x at t = -0"),
        (bk.Model({"x": "-x"}), lambda t: 1, 1, "no delay"),
        (bk.Model({"x": "-x"}, diffusion={"x": 1}), {"x": 1}, 1, "model with diffusion"),
    ],
)
def test_what_cannot_be_simulated(model, start, duration, cause):
    with pytest.raises(bk.InputError, match=cause):
        bk.simulate(model, start, duration)


def test_a_solution_that_blows_up():
    with pytest.raises(bk.ComputationError, match="cannot be continued past t = 1"):
        bk.simulate(bk.Model({"x": "x^2*x(t - 2)"}), {"x": 1}, 3)
