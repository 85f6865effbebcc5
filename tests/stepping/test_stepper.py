import math
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from diagrams import circular, families, values

import bifkit as bk
from bifkit.stepping.stepper import Stepper
from bifkit.stepping.tableaux import EXPLICIT, STIFF
from bifkit.system.domain import Domain
from bifkit.system.system import System

# From radius 1/2, r^2 = 1 / (1 + 3 exp(-2 t)) and the angle is t.
SPIRAL = bk.Model({"x": "x*(1 - x^2 - y^2) - y", "y": "y*(1 - x^2 - y^2) + x"})


def spiral(t):
    return np.array([np.cos(t), np.sin(t)]) / np.sqrt(1 + 3 * np.exp(-2 * t))


def system_of(model):
    """In which the states are their own scaled values."""
    model = model.with_domain(dict.fromkeys(model.states, (0, 1)))
    return System(model, Domain.of(model))


def one_step(method, length):
    stepper = Stepper(system_of(SPIRAL), 1e3).begin(spiral(0.0))
    stepper.try_next(method, length)
    leg = stepper.advance(1)
    assert (leg.times[-1], leg.methods[0]) == (length, method)
    within = leg.within(np.array([0]), np.array([0.3]))[0]
    gaps = leg.states[-1] - spiral(length), within - spiral(0.3 * length)
    return np.linalg.norm(gaps, axis=1)


@pytest.mark.parametrize(
    ("method", "length", "orders"), [(EXPLICIT, 0.2, (8, 7)), (STIFF, 0.02, (5, 4))]
)
def test_the_order_of_each_method_at_and_between_its_steps(method, length, orders):
    local_orders = np.log2(one_step(method, length) / one_step(method, length / 2))
    assert local_orders - 1 == pytest.approx(orders, abs=0.4)


# The reference solutions of the Test Set for IVP Solvers (Mazzia and Magherini).
HIRES = (
    {
        "a": "-1.71*a + 0.43*b + 8.32*c + 0.0007",
        "b": "1.71*a - 8.75*b",
        "c": "-10.03*c + 0.43*d + 0.035*e",
        "d": "8.32*b + 1.71*c - 1.12*d",
        "e": "-1.745*e + 0.43*f + 0.43*g",
        "f": "-280*f*h + 0.69*d + 1.71*e - 0.43*f + 0.69*g",
        "g": "280*f*h - 1.81*g",
        "h": "-280*f*h + 1.81*g",
    },
    [1, 0, 0, 0, 0, 0, 0, 0.0057],
    321.8122,
    [0.7371312573325668e-3, 0.1442485726316185e-3, 0.5888729740967575e-4, 0.1175651343283149e-2],
)
OREGONATOR = (
    {"a": "77.27*(b + a*(1 - 8.375e-6*a - b))", "b": "(c - (1 + a)*b)/77.27", "c": "0.161*(a - c)"},
    [1, 2, 3],
    360,
    [0.1000814870318523e1, 0.1228178521549917e4, 0.1320554942846706e3],
)
VAN_DER_POL = (
    {"a": "b", "b": "1000*(1 - a^2)*b - a"},
    [2, 0],
    2000,
    [1.706167732170483, -0.8928097010247975e-3],
)


@pytest.mark.parametrize(("rates", "start", "duration", "end"), [HIRES, OREGONATOR, VAN_DER_POL])
def test_stiff_problems_reach_their_published_values(rates, start, duration, end):
    run = bk.simulate(bk.Model(rates), dict(zip(rates, start, strict=True)), duration)
    assert list(run.state.values())[: len(end)] == pytest.approx(end, rel=1e-7)
    assert len(run.times) < 30_000


def test_the_method_changes_with_the_stiffness_both_ways():
    # The rate of relaxation is 1e6 at s = 0, and about 1 at either end.
    model = bk.Model({"x": "(1 + 1e6*exp(-s^2))*(sin(s) - x) + cos(s)", "s": "1"})
    stepper = Stepper(system_of(model), 1e-8).begin(np.array([math.sin(-9), -9]), 18)
    leg = stepper.advance(5000)
    assert stepper.time == 18
    assert leg.methods[[0, np.searchsorted(leg.times, 9), -1]].tolist() == [
        EXPLICIT,
        STIFF,
        EXPLICIT,
    ]
    assert leg.states[:, 0] == pytest.approx(np.sin(leg.times - 9), abs=1e-7)


def test_a_stiff_step_keeps_an_absent_population_at_zero():
    model = bk.Model({"x": "1e5*(1 - x - 300*y)", "y": "y*(x - 0.5)", "w": "x - w + 1e3*y"})
    leg = Stepper(system_of(model), 1e-6).begin(np.array([0.3, 0.0, 0.0]), 100).advance(1000)
    assert STIFF in leg.methods
    assert not leg.states[:, 1].any()


def test_crossings_are_as_accurate_as_the_steps():
    leg = Stepper(system_of(SPIRAL), 1e-11).begin(spiral(0.0), 20).advance(5000)
    times, _, columns = leg.crossings(lambda states: states)
    assert times[columns == 1] == pytest.approx(2 * math.pi * np.arange(1, 4), abs=1e-9)
    assert times[columns == 0] == pytest.approx(2 * math.pi * (np.arange(3) + 0.75), abs=1e-9)


def test_blow_up_is_told():
    stepper = Stepper(system_of(bk.Model({"x": "x^2"})), 1e-9).begin(np.ones(1), 5)
    stepper.advance(10_000)
    assert (stepper.has_failed, stepper.time) == (True, pytest.approx(1))


def test_threads_share_a_stiff_model_without_disturbing_each_other():
    model = bk.Model(OREGONATOR[0])
    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(lambda _: bk.simulate(model, {"a": 1, "b": 2, "c": 3}, 360), range(8)))
    assert {tuple(run.state.values()) for run in runs} == {tuple(runs[0].state.values())}


def untraced(on_call):
    def rates(state, parameters):
        on_call()
        return [float(state[1]), -float(state[0])]

    return bk.Model.from_function(rates, ["x", "y"], {})


def test_an_untraced_function_is_stepped_too():
    run = bk.simulate(untraced(lambda: None), {"x": 1, "y": 0}, 10)
    assert run["x"] == pytest.approx(np.cos(run.times), abs=1e-8)


@pytest.mark.parametrize("failure", [KeyboardInterrupt, LookupError])
def test_what_an_untraced_function_raises_comes_through_the_kernel(failure):
    calls_left = [math.inf]

    def on_call():
        calls_left[0] -= 1
        if calls_left[0] == 0:
            raise failure

    model = untraced(on_call)
    calls_left[0] = 5000
    with pytest.raises(failure):
        bk.simulate(model, {"x": 1, "y": 0}, 1000)


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_stops_a_run_that_would_take_days():
    script = (
        "import bifkit as bk; m = bk.load_model('lorenz'); bk.lyapunov_spectrum(m, duration=10);"
        "import os, signal, threading; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start();"
        "bk.lyapunov_spectrum(m, duration=1e12)"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=100
    )
    assert run.returncode == -signal.SIGINT


def test_an_isola_of_stiff_cycles_is_found():
    model = circular("0.25 - p^2 - (s - 1)^2", z="1e5*(x*y - z)")
    diagram = bk.bifurcation_diagram(model, {"p": (-1, 1)})
    assert len(families(diagram)) == 1
    assert values(diagram, "LPC") == pytest.approx([-0.5, 0.5], abs=1e-9)
