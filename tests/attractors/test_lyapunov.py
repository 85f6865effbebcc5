import numpy as np
import pytest
from chaos import DUFFING, LORENZ
from scipy.linalg import expm
from scipy.optimize import brentq

import bifkit as bk


def assert_within_errors(spectrum, expected):
    assert (np.abs(np.subtract(spectrum.exponents, expected)) <= spectrum.errors).all()


def test_a_longer_run_is_sharper():
    short, long = (bk.lyapunov_spectrum(LORENZ, duration=time) for time in (500, 20_000))
    for spectrum in (short, long):
        assert_within_errors(spectrum, (0.9056, 0, -14.5723))
    assert long.errors[0] < short.errors[0] / 3
    assert (short.duration, sum(long.exponents)) == pytest.approx((500, -41 / 3), rel=1e-4)


def test_stiff_steps_keep_the_fast_exponents():
    rates = {**LORENZ.equations, "u": "1e4*(x*y - u)", "v": "3e5*(u + z - v)"}
    spectrum = bk.lyapunov_spectrum(
        bk.Model(rates, LORENZ.parameters), dict.fromkeys(rates, 1), 100
    )
    assert_within_errors(spectrum, (0.9056, 0, -14.5723, -1e4, -3e5))
    assert (np.array(spectrum.errors[3:]) < [10, 300]).all()


def test_a_jump_in_the_rates_stretches_tangent_vectors():
    # Between its jumps the flow is linear and contracts, so all the chaos comes from them.
    matrix, step = np.array([[0, 1, 0], [0, 0, 1], [-1, -1, -0.6]]), 0.05
    state, tangent, side = np.array([0.1, 0, 0]), np.ones(3), 1
    usual, growth, time = expm(matrix * step), 0.0, 0.0
    while time < 4000:
        rest, flow, length = np.array([side, 0, 0]), usual, step
        if crosses := side * (rest + flow @ (state - rest))[0] < 0:
            length = brentq(lambda t, r=rest, s=state: (r + expm(matrix * t) @ (s - r))[0], 0, step)
            flow = expm(matrix * length)
        state, tangent, time = rest + flow @ (state - rest), flow @ tangent, time + length
        if crosses:
            tangent[2] -= 2 * side * tangent[0] / state[1]
            side, growth = -side, growth + np.log(size := np.linalg.norm(tangent))
            tangent /= size
    model = bk.Model({"x": "y", "y": "z", "z": "-0.6*z - y - x + sign(x)"})
    spectrum = bk.lyapunov_spectrum(model, {"x": 0.1, "y": 0, "z": 0})
    assert spectrum.exponents == pytest.approx((growth / time, 0, -0.6 - growth / time), abs=0.015)
    assert abs(spectrum.exponents[1]) < spectrum.errors[1] < 0.005


def test_at_rest_they_are_the_real_parts_of_the_eigenvalues():
    assert bk.lyapunov_spectrum(DUFFING, {"x": 1.2, "y": 0}).exponents == pytest.approx(
        (-0.125,) * 2
    )


def test_a_solution_that_escapes_has_none():
    with pytest.raises(bk.ComputationError, match="leaves for good"):
        bk.lyapunov_spectrum(bk.Model({"x": "x"}), {"x": 1})
