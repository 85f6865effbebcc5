"""Homoclinic curves, which must be ones: a long period alone does not make a loop."""

import numpy as np
import pytest
from planes import assert_at, curve_from, only
from results import reasons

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
