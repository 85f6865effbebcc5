"""What users write for delays, orders and diffusion, and what is refused by name."""

import pickle

import pytest
from extensions import at_rest, brusselator, hutchinson, spreading

import bifkit as bk

FRACTIONAL = brusselator({"q": 0.9}, orders={"u": "q"})


def test_every_way_to_write_a_past_value():
    model = bk.Model(
        {"x": "x(t) - f(t-a) + delay(x*y, 2*a)", "y": "late(x) + y(t − a - b) + y(-b + t)"},
        {"a": 1, "b": 2},
        definitions={"f": "x^2", "late(u)": "u(t - 3)"},
    )
    assert sorted(model.delays) == ["2*a", "3", "a", "a + b", "b"]
    assert model.forcing_period is None
    assert pickle.loads(pickle.dumps(model)).delays == model.delays


@pytest.mark.parametrize(
    ("rate", "more", "cause"),
    [
        ("-x(t - x)", {}, "state-dependent delays"),
        ("-x(t - 1 - x(t - 1))", {}, "state-dependent delays"),
        ("-x(t/2)", {}, "vary in time"),
        ("-x(t - 2 - sin(t))", {}, "vary in time"),
        ("-x'(t - 1)", {}, "Neutral delays"),
        ("-integral(x, 1)", {}, "Distributed delays"),
        ("-x(t + 1)", {}, "delay is negative"),
        ("-x(t + p)", {}, "delay -p must not be negative"),
        ("-p(t - 1)", {}, "For a product"),
        ("sin(t) - x(t - 1)", {}, "forced model with delays"),
        ("delay(x, 1)", {"time": "discrete"}, "map with delays"),
        ("-x(t - 1)", {"orders": {"x": 0.5}}, "both delays and fractional orders"),
        ("-x(t - 1)", {"diffusion": {"x": 1}}, "both delays and diffusion"),
        ("-x", {"orders": {"x": 0}}, r"order of x must lie in \(0, 1\]"),
        ("-x", {"orders": {"x": "p"}}, "and is 2"),
        ("-x", {"orders": {"y": 0.5}}, "'y' is not a state"),
        ("-x", {"diffusion": {"x": -1}}, "coefficient of x must not be negative"),
        ("-x", {"diffusion": {"x": "x"}}, "x is a state"),
        ("-x", {"diffusion": {"x": 1}, "length": 0}, "length must be positive"),
        ("-x", {"length": 1}, "needs a .diffusion. table"),
    ],
)
def test_a_model_is_refused(rate, more, cause):
    with pytest.raises(bk.InputError, match=cause):
        bk.Model({"x": rate}, {"p": 2}, **more)


@pytest.mark.parametrize(
    ("model", "ranges", "cause"),
    [
        (bk.load_model("hutchinson"), {"tau": (-1, 1)}, "must not be negative, and comes to -1"),
        (bk.load_model("hutchinson", {"tau": -2}), {"r": (1, 2)}, "and is -2"),
        (FRACTIONAL, {"q": (0.5, 1.2)}, "comes to 1.2"),
        (FRACTIONAL, {"q": (0, 1)}, "comes to 0"),
        (spreading(), {"d": (-1, 1)}, "coefficient of v"),
    ],
)
def test_a_range_is_refused(model, ranges, cause):
    with pytest.raises(bk.InputError, match=cause):
        at_rest(model, **ranges)


@pytest.mark.parametrize(
    ("inflow", "more", "cause"),
    [
        ("x(t - 1)", {}, "integral over the past"),
        ("x", {"orders": {"x": 0.5}}, "unequal orders"),
        ("x", {"diffusion": {"x": 1}}, "unequal diffusion"),
    ],
)
def test_a_total_that_only_the_ode_conserves(inflow, more, cause):
    model = bk.Model({"x": "y - x", "y": f"{inflow} - y"}, start={"x": 1, "y": 0}, **more)
    with pytest.raises(bk.InputError, match=cause):
        bk.find_equilibria(model)


@pytest.mark.parametrize("model", [bk.load_model("hutchinson"), FRACTIONAL, spreading()])
def test_nothing_quietly_takes_it_for_an_ode(model):
    ranges, start = {next(iter(model.parameters)): (1, 2)}, dict.fromkeys(model.states, 1)
    for attempt in (
        lambda: bk.find_attractors(model),
        lambda: bk.basins(model),
        lambda: bk.lyapunov_spectrum(model, start),
        lambda: bk.orbit_diagram(model, ranges),
        lambda: bk.return_map(model, model.states[0]),
        lambda: bk.crosscheck(at_rest(model, **ranges)),
        lambda: at_rest(model, **ranges).to_html("page.html"),
    ):
        with pytest.raises(bk.InputError, match=r"model with (delays|fractional orders|diffusion)"):
            attempt()
    certificate = bk.certify(bk.find_equilibria(model)[-1])
    assert not certificate.proved
    assert "Proofs do not cover" in certificate.reason


def test_no_curve_of_cycles_is_followed_with_delays():
    with pytest.raises(bk.InputError, match="curve of cycles in a plane is not available"):
        bk.follow(hutchinson().at(2)[-1], {"tau": (1, 3), "r": (0.5, 2)})


def test_an_untraced_function_can_have_orders():
    def rates(state, p):
        x, y = map(float, state)
        return [1 - 4 * x + x * x * y, 3 * x - x * x * y]

    box, orders = dict.fromkeys("xy", (0, 5)), dict.fromkeys("xy", "q")
    model = bk.Model.from_function(rates, ["x", "y"], {"q": 0.9}, box, orders=orders)
    (point,) = at_rest(model, q=(0.4, 1)).points
    assert abs(point.parameters["q"] - 2 / 3) <= point.error < 1e-5
