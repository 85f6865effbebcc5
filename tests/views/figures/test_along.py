import numpy as np
import pytest
from matplotlib import pyplot
from papers import diagram_of
from pictures import legend_of, lines_of, new_axes, points_of, text_faults

import bifkit as bk


@pytest.fixture(scope="module")
def hopf():
    return diagram_of("hopf", "mu", -1, 1)


def test_eigenvalues_along_a_branch(hopf):
    ax = bk.plot_spectrum(hopf["E1"], new_axes())
    mu, real_part = points_of(ax, "complex pair").T
    assert real_part == pytest.approx(mu, abs=1e-12)
    assert legend_of(ax) == ["complex pair", "Hopf point (H)"]
    assert text_faults(ax.figure) == []


def test_multipliers_along_a_family(hopf):
    ax = bk.plot_spectrum(hopf["C1"], new_axes())
    mu, height = points_of(ax, "real").T
    assert height == pytest.approx(-4 * np.pi * mu / np.log(10), abs=1e-6)
    assert "complex pair" not in legend_of(ax)


def test_the_period_along_a_family():
    # On the circle of radius sqrt(mu) the angle advances at the rate 1 + mu.
    model = bk.Model(
        {"x": "(mu - s)*x - (1 + s)*y", "y": "(mu - s)*y + (1 + s)*x"},
        {"mu": 0.5},
        {"x": (-2, 2), "y": (-2, 2)},
        definitions={"s": "x^2 + y^2"},
    )
    ax = bk.plot_period(bk.bifurcation_diagram(model, {"mu": (-1, 1)}), new_axes())
    mu, period = points_of(ax, "C1").T
    assert period == pytest.approx(2 * np.pi / (1 + mu), rel=1e-3)
    assert points_of(ax, "H") == pytest.approx(np.array([[0, 2 * np.pi]]))
    assert text_faults(ax.figure) == []


def test_a_family_in_three_dimensions(hopf):
    ax = bk.plot_family(hopf["C1"], ["y", "x"], new_axes(projection="3d"))
    assert len(lines_of(ax, "C1")) > 10
    for line in lines_of(ax, "C1"):
        mu, y, x = line.get_data_3d()
        assert x**2 + y**2 == pytest.approx(mu, abs=1e-6)
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_zlabel()) == ("$μ$", "$y$", "$x$")


def test_all_states_side_by_side():
    axes = bk.plot_states(diagram_of("beay2021", "zeta", 0.1, 1))
    assert [ax.get_ylabel() for ax in axes] == ["$a$", "$b$", "$c$"]
    assert len(axes[0].figure.legends) == 1
    assert text_faults(axes[0].figure) == []
    pyplot.close(axes[0].figure)


def test_states_go_on_the_axes_given(hopf):
    given = [new_axes(), new_axes()]
    assert bk.plot_states(hopf, ["y", "x"], given) == given
    assert given[0].get_ylabel() == "$y$"


def test_a_plane_is_refused():
    plane = bk.bifurcation_diagram(bk.load_model("cusp"), {"h": (-1, 1), "r": (-1, 1)})
    for draw, source in [(bk.plot_states, plane), (bk.plot_spectrum, plane.branches[0])]:
        with pytest.raises(bk.InputError, match="one free parameter"):
            draw(source)


def test_each_view_says_what_it_needs(hopf):
    for draw, words in [
        (lambda: bk.plot_spectrum(hopf), "one branch"),
        (lambda: bk.plot_period(hopf["E1"]), "no cycles"),
        (lambda: bk.plot_period(hopf["H1"]), "a diagram or a branch"),
        (lambda: bk.plot_family(hopf, ax=new_axes()), "projection='3d'"),
        (lambda: bk.plot_family(hopf, ["x"]), "two states"),
        (lambda: bk.plot_states(hopf, axes=[new_axes()]), "as many axes"),
    ]:
        with pytest.raises(bk.InputError, match=words):
            draw()
