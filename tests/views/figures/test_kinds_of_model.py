"""Pictures of maps, forced models and angles, against closed forms."""

import math

import numpy as np
import pytest
from pictures import legend_of, lines_of, new_axes, points_of, text_faults

import bifkit as bk
from bifkit.cli.main import main
from bifkit.views.figures.marks import Mark, label_marks
from bifkit.views.sentences import explanation

LOGISTIC = bk.Model({"x(n+1)": "r*x*(1 - x)"}, {"r": 3.2}, {"x": (0, 1)})
DELAYED = bk.Model({"x(n+1)": "r*x*(1 - y)", "y(n+1)": "x"}, {"r": 1.9}, {"x": (0, 1), "y": (0, 1)})
# Its response is (cos(w t) + w sin(w t)) / (1 + w^2).
FILTER = bk.Model({"x": "cos(w*t) - x"}, {"w": 2}, {"x": (-2, 2)})
ADLER = bk.Model({"u": "w - sin(u)"}, {"w": 2}, angles={"u": "2*pi"})
PENDULUM = bk.Model({"u": "v", "v": "-sin(u)"}, None, {"v": (-4, 4)}, angles={"u": "2*pi"})


def two_cycle(r):
    return [(r + 1 + sign * np.sqrt(np.abs((r - 3) * (r + 1)))) / (2 * r) for sign in (-1, 1)]


def longest_stride(ax, gid, column):
    return max(
        np.nanmax(np.abs(np.diff(line.get_xydata()[:, column]))) for line in lines_of(ax, gid)
    )


@pytest.fixture(scope="module")
def cascade():
    return bk.bifurcation_diagram(LOGISTIC, {"r": (2.5, 3.52)})


def test_a_cascade_forks(cascade):
    ax = cascade.plot(ax=new_axes())
    r, x = points_of(ax, "C1").T
    assert np.abs(x - two_cycle(r)).min(axis=0).max() < 1e-3
    last = sorted(line.get_ydata()[-1] for line in lines_of(ax, "C2"))
    iterates = [0.5]
    for _ in range(2000):
        iterates.append(3.52 * iterates[-1] * (1 - iterates[-1]))
    assert last == pytest.approx(sorted(iterates[-4:]))
    assert legend_of(ax)[:2] == ["stable fixed point", "unstable fixed point"]
    assert "a stable fixed point gives way to" in explanation(cascade, cascade["PD1"])


def test_the_spectrum_of_a_fixed_point_is_its_multiplier(cascade):
    (branch,) = [b for b in cascade.branches if b.kind == "equilibrium" and b.points]
    r, height = points_of(bk.plot_spectrum(branch, new_axes()), "real").T
    assert height == pytest.approx(np.log10(r - 2))


def test_a_fixed_point_has_no_torus_point():
    ax = bk.bifurcation_diagram(DELAYED, {"r": (1.5, 2.1)}, cycles=False).plot(ax=new_axes())
    assert points_of(ax, "NS") == pytest.approx(np.array([[2, 0.5]]))
    assert "Neimark-Sacker (NS)" in legend_of(ax)


def test_in_a_crowd_the_short_periods_are_labelled():
    ax = new_axes()
    ax.set(xlim=(0, 1), ylim=(0, 1))
    label_marks(ax, [Mark("PD", f"PD{k}", k / 100, [0.5], period=100 - k) for k in range(1, 81)])
    assert "PD80" in [text.get_text() for text in ax.texts]
    assert text_faults(ax.figure) == []


def test_a_forced_diagram_is_a_resonance_curve():
    ax = bk.bifurcation_diagram(FILTER, {"w": (0.5, 3)}).plot(ax=new_axes())
    w, height = points_of(ax, "C1").T
    assert height == pytest.approx((1 + w**2) ** -0.5, abs=1e-3)
    assert ax.get_ylabel() == "max $x$"


def test_a_rotation_on_the_circle_is_drawn_at_equal_times():
    diagram = bk.bifurcation_diagram(ADLER, {"w": (1.5, 2)})
    ends = [
        max(line.get_xydata().tolist())[1] for line in lines_of(diagram.plot(ax=new_axes()), "C1")
    ]
    # The time from -pi at w = 2, as a share of the period.
    shares = np.arctan((2 * np.tan(np.array(ends) / 2) - 1) / 3**0.5) / np.pi + 0.5
    assert sorted(shares) == pytest.approx((np.arange(8) + 0.5) / 8, abs=1e-4)
    assert set(diagram.to_frame()["winding(u)"]) == {1}
    with pytest.raises(bk.InputError, match="only the trivial multiplier"):
        bk.plot_spectrum(diagram["C1"], new_axes())


def test_a_branch_passes_the_seam_with_no_line_across():
    model = bk.Model({"u": "sin(a - u)"}, {"a": 0}, angles={"u": "2*pi"})
    diagram = bk.bifurcation_diagram(model, {"a": (1, 5)})
    ax = diagram.plot(ax=new_axes())
    for branch in diagram.branches:
        a, u = points_of(ax, branch.label).T
        assert np.sin(a - u) == pytest.approx(0, abs=1e-9)
        assert (u.min(), u.max()) == pytest.approx((-math.pi, math.pi)) or not branch.stable[0]
        assert longest_stride(ax, branch.label, 1) < 1


def test_the_default_state_is_no_angle_that_winds():
    model = bk.Model({"u": "w", "x": "cos(u) - x"}, {"w": 1}, {"x": (-2, 2)}, angles={"u": "2*pi"})
    ax = bk.bifurcation_diagram(model, {"w": (1, 2)}).plot(ax=new_axes())
    w, x = points_of(ax, "C1").T
    assert np.abs(x) == pytest.approx((1 + w**2) ** -0.5, abs=1e-3)


def test_a_cobweb():
    ax = bk.portrait(LOGISTIC, ax=new_axes(), starts=[{"x": 0.25}], duration=2)
    x, image = points_of(ax, "graph").T
    assert image == pytest.approx(3.2 * x * (1 - x))
    web = [[0.25, 0.25], [0.25, 0.6], [0.6, 0.6], [0.6, 0.768], [0.768, 0.768]]
    assert points_of(ax, "trajectory") == pytest.approx(np.array(web))
    assert np.unique(points_of(ax, "stable cycle").round(9)) == pytest.approx(two_cycle(3.2))
    assert points_of(ax, "unstable node")[-1] == pytest.approx([1 - 1 / 3.2] * 2)


def test_a_forced_model_of_one_state_has_the_cobweb_of_its_period():
    ax = bk.portrait(FILTER, ax=new_axes())
    x, image = points_of(ax, "graph").T
    assert image == pytest.approx(0.2 + (x - 0.2) * math.exp(-math.pi), abs=1e-5)
    assert points_of(ax, "stable response") == pytest.approx(np.array([[0.2, 0.2]]))


def test_a_stroboscopic_portrait():
    model = bk.Model({"x": "v", "v": "cos(t) - x - v"}, None, {"x": (-2, 2), "v": (-2, 2)})
    ax = bk.portrait(model, ax=new_axes(), starts=[{"x": 1, "v": 0}], duration=6 * math.pi)
    # The response is sin(t).
    assert points_of(ax, "stable response") == pytest.approx(np.array([[0, 1]]), abs=1e-6)
    assert np.abs(points_of(ax, "background") - [0, 1]).max() < 1e-4
    assert len(points_of(ax, "trajectory")) == 4


def test_the_iterates_of_a_map_are_dots():
    ax = bk.portrait(DELAYED, ax=new_axes(), starts=[{"x": 0.5, "y": 0.25}], duration=20)
    (line,) = lines_of(ax, "trajectory")
    x, y = line.get_xydata().T
    assert line.get_linestyle() == "None"
    assert x[1:] == pytest.approx(1.9 * x[:-1] * (1 - y[:-1]))


def test_the_pendulum_on_the_cylinder():
    ax = bk.portrait(PENDULUM, ax=new_axes(), starts=[{"u": 0, "v": 3}], duration=10)
    u, v = points_of(ax, "trajectory").T
    assert v**2 / 2 - np.cos(u) == pytest.approx(3.5, abs=0.01)
    assert (u.min(), u.max()) == pytest.approx((-math.pi, math.pi))
    assert longest_stride(ax, "trajectory", 0) < 1
    assert sorted(points_of(ax, "saddle")[:, 0]) == pytest.approx([-math.pi, math.pi])


def test_the_commands_take_each_kind(tmp_path, capsys):
    forced, circle, picture = tmp_path / "filter.ode", tmp_path / "adler.ode", tmp_path / "a.png"
    forced.write_text("x'=cos(2*t)-x\n")
    circle.write_text("par w=2\nu'=w-sin(u)\n@ fold=u\n")
    table = tmp_path / "dots.csv"
    files = ["--csv", str(table), "--plot", str(picture)]
    assert main(["section", str(forced), "--crossings", "5", *files]) == 0
    assert np.loadtxt(table, delimiter=",", skiprows=1)[:, 2] == pytest.approx([0.2] * 5)
    assert main(["diagram", str(circle), "w=1.5:3", "--at", "2"]) == 0
    assert f"stable rotation, period {2 * math.pi / 3**0.5:.6f}"[:-1] in capsys.readouterr().out
