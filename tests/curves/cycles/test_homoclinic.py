"""Homoclinic curves, which must be ones: a long period alone does not make a loop."""

import numpy as np
import pytest
from diagrams import reasons
from planes import assert_at, curve_from, only
from scipy.integrate import solve_ivp
from scipy.optimize import root
from scipy.special import expit
from shooting import flow

import bifkit as bk


def test_a_loop_of_known_place_is_followed_from_the_end_of_a_family():
    # The level set energy = p - q^2 is a cycle, and the saddle has the energy 0.
    model = bk.Model(
        {"x": "y", "y": "x - x^2 - y*(energy - p + q^2)"},
        {"p": 0, "q": 0.3},
        {"x": (-1, 2), "y": (-1, 1)},
        definitions={"energy": "y^2/2 - x^2/2 + x^3/3"},
    )
    family = only("cycle", bk.bifurcation_diagram(model, {"p": (-0.1, 0.3)}).branches)
    ranges = {"p": (-0.1, 0.3), "q": (0.1, 0.5)}
    loops = bk.follow(family[-1], ranges)
    assert loops["p"] == pytest.approx(loops["q"] ** 2, abs=1e-6)
    assert sorted(end.parameters["q"] for end in loops.ends) == [0.1, 0.5]
    (cut,) = loops.at({"q": 0.3})
    assert cut.parameters["p"] == pytest.approx(family.ends[1].parameters["p"], abs=1e-6)
    with pytest.raises(bk.InputError, match="not close to a homoclinic"):
        bk.follow(family[3], ranges)


def test_a_loop_ends_with_its_saddle_and_does_not_run_on_as_a_canard():
    model = bk.Model({"v": "v - v^3/3 - w + I", "w": "0.08*(v + 0.7 - b*w)"}, {"I": 0, "b": 2})
    ranges = {"I": (-0.5, 2), "b": (0.1, 4)}
    hopf = curve_from(model, "H2", ranges, cycles=False)
    takens = only("BT", hopf.points)
    b, v = 0.08**-0.5, -((1 - 0.08**0.5) ** 0.5)
    assert_at(takens, b=b, I=(v + 0.7) / b - v + v**3 / 3)

    loops = bk.follow(takens, ranges, kind="homoclinic")
    assert reasons(loops) == ["SNIC", "point"]
    # There are three equilibria while this is positive.
    room = 2 / 3 * (1 - 1 / loops["b"]) ** 1.5 - np.abs(loops["I"] - 0.7 / loops["b"])
    assert (room > -1e-12).all() and max(room[0], room[-1]) < 1e-4 < room.max()


def test_the_end_of_a_loop_on_a_fold_curve_is_solved_for():
    # For b = 0 the curve y^2 = x^2 - x^3 is invariant. Its node has the eigenvalues 2a and -2a - 4.
    model = bk.Model(
        {"x": "b - 2*(1 + a)*y - 2*x*(1 - x)", "y": "(3*x - 2)*((1 + a)*x + y)"},
        {"p": 0.6, "q": 0.14},
        {"x": (-1, 2), "y": (-1.5, 1.5)},
        definitions={"a": "p - 1/3", "b": "q - 1/7"},
    )
    plane = bk.bifurcation_diagram(model, {"p": (0.1, 0.8), "q": (0.05, 0.25)})
    loops = only("homoclinic", plane.branches)
    assert reasons(loops) == ["SNIC", "range"]
    assert loops["q"] == pytest.approx(1 / 7, abs=1e-7)
    (end,) = (end for end in loops.ends if end.reason == "SNIC")
    assert_at(end, 1e-5, p=1 / 3, q=1 / 7)
    assert loops["p"].min() == pytest.approx(1 / 3, abs=end.error)


def plankton(state, G, K):
    A, Z = state
    eaten = 0.4 * A * Z / (0.6 + A)
    grazed = G * Z**2 / (Z**2 + 0.25)
    return np.array([A * (1 - A / K) / 2 + K / 100 - eaten, 0.6 * eaten - 0.15 * Z - grazed])


def side_of_return(rates, K, guess):
    """On which side of its stable manifold the orbit that leaves a saddle-node comes back."""

    def jacobian(x, G):
        return np.array([rates(x + 1e-30j * e, G, K).imag * 1e30 for e in np.eye(2)]).T

    def fold(y):
        return [*rates(y[:2], y[2], K), np.linalg.det(jacobian(y[:2], y[2]))]

    *rest, G = root(fold, guess, tol=1e-14).x
    values, vectors = np.linalg.eig(jacobian(np.array(rest), G))
    slow, fast = np.argsort(np.abs(values))
    left = np.linalg.inv(vectors)
    away = 1e-2 * vectors[:, slow]
    away *= np.sign(left[slow] @ rates(rest + away, G, K))

    def back(t, x):
        # Close by along the stable direction, where the manifold is straight to 1e-10.
        return max(abs(left[fast] @ (x - rest)) - 1e-5, abs(left[slow] @ (x - rest)) - 1e-3)

    back.terminal, back.direction = True, -1
    options = {"events": back, "method": "DOP853", "rtol": 1e-12, "atol": 1e-13}
    orbit = solve_ivp(lambda t, x: rates(x, G, K), (0, 1e5), rest + away, **options)
    return np.sign(left[slow] @ (orbit.y_events[0][0] - rest) * (left[slow] @ away))


def test_no_sliver_lies_between_a_loop_and_its_fold():
    """Algae and zooplankton under grazing by fish."""
    equations = {
        "A": "A*(1 - A/K)/2 + K/100 - uptake*Z",
        "Z": "(0.6*uptake - 0.15)*Z - G*Z^2/(Z^2 + 1/4)",
    }
    domain, terms = dict.fromkeys("AZ", (0, 12)), {"uptake": "0.4*A/(0.6 + A)"}
    model = bk.Model(equations, {"G": 0.05, "K": 6}, domain, definitions=terms)
    plane = bk.bifurcation_diagram(model, {"G": (0.001, 0.15), "K": (1, 10)})
    loops = [branch for branch in plane.branches if branch.kind == "homoclinic"]
    assert [reasons(loop) for loop in loops] == [["SNIC", "range"]] * 2
    for end in (end for loop in loops for end in loop.ends if end.reason == "SNIC"):
        guess, K = [end.state["A"], end.state["Z"], end.parameters["G"]], end.parameters["K"]
        below, above = (side_of_return(plankton, K + k * end.error, guess) for k in (-1, 1))
        assert below * above < 0 and end.error < 1e-4


# The one-parameter diagrams cannot classify the origin.
@pytest.mark.filterwarnings("ignore::bifkit.BifkitWarning")
def test_a_loop_through_a_point_where_the_rates_are_zero_over_zero_is_one_curve():
    equations = {"x": "x*(1 - x) - a*x*y/(x + y)", "y": "y*(x/(x + y) - d)"}
    model = bk.Model(equations, {"a": 1.2, "d": 0.5}, {"x": (0, 1.2), "y": (0, 2)})
    plane = bk.bifurcation_diagram(model, {"a": (0.5, 2.5), "d": (0.1, 0.9)})
    loops = only("homoclinic", plane.branches)
    assert reasons(loops) == ["range", "range"]

    def prey_recover(a):
        def rates(logs):
            share = expit(logs[0] - logs[1])
            return [1 - np.exp(logs[0]) - a * (1 - share), share - 0.5]

        return flow(rates, [0, -20], 500)[0] > -20

    (cut,) = loops.at({"d": 0.5})
    assert prey_recover(cut.parameters["a"] - 1e-4) and not prey_recover(cut.parameters["a"] + 1e-4)
