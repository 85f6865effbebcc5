import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from papers import diagram_of
from pictures import legend_of, lines_of, new_axes, points_of, text_faults

import bifkit as bk
from bifkit.views.figures.axes import save_figure
from bifkit.views.figures.labels import label_points
from bifkit.views.names import axis_label

OKABE_ITO = {"#000000", "#E69F00", "#56B4E9", "#009E73", "#F0E442", "#0072B2", "#D55E00", "#CC79A7"}


@pytest.fixture(scope="module")
def bautin():
    return diagram_of("bautin", "mu", -0.5, 0.5)


def by_stability(ax, label):
    lines = lines_of(ax, label)
    solid = [line.get_xydata() for line in lines if line.get_linestyle() == "-"]
    dashed = [line.get_xydata() for line in lines if line.get_linestyle() == "--"]
    return np.vstack(solid), np.vstack(dashed)


def test_solid_turns_to_dashed_exactly_at_the_point():
    solid, dashed = by_stability(diagram_of("brusselator", "b", 1, 4).plot(ax=new_axes()), "E1")
    assert (solid[:, 0].min(), solid[:, 0].max()) == pytest.approx((1, 2), abs=1e-12)
    assert (dashed[:, 0].min(), dashed[:, 0].max()) == pytest.approx((2, 4), abs=1e-12)


def test_cycles_are_drawn_as_their_least_and_greatest_values(bautin):
    solid, dashed = by_stability(bautin.plot(ax=new_axes()), "C1")
    for mu, radius in (solid.T, dashed.T):
        assert mu == pytest.approx(radius**4 - radius**2, abs=1e-3)
        assert radius.min() == pytest.approx(-radius.max(), abs=1e-6)
    assert np.abs(solid[:, 1]).min() == pytest.approx(0.5**0.5, abs=1e-6)
    assert np.abs(dashed[:, 1]).max() == pytest.approx(0.5**0.5, abs=1e-6)


def test_points_are_marked_labelled_and_explained(bautin):
    ax = bautin.plot("y", new_axes())
    assert points_of(ax, "LPC") == pytest.approx(
        np.array([[-0.25, -(0.5**0.5)], [-0.25, 0.5**0.5]])
    )
    assert sorted(text.get_text() for text in ax.texts) == ["H1", "LPC1"]
    assert legend_of(ax) == [
        "stable equilibrium",
        "unstable equilibrium",
        "stable cycle (min, max)",
        "unstable cycle (min, max)",
        "Hopf point (H)",
        "fold of cycles (LPC)",
    ]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$μ$", "$y$")
    assert {line.get_color() for line in ax.lines} <= OKABE_ITO


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("lambda", "$λ$"),
        ("Omega", "$Ω$"),
        ("sigma_1", "$σ_{\\mathrm{1}}$"),
        ("g_Na", "$g_{\\mathrm{Na}}$"),
        ("etalon", "etalon"),
        ("growth_rate", "growth_rate"),
    ],
)
def test_names_become_symbols_where_they_are_symbols(name, label):
    assert axis_label(name) == label


def test_mirror_images_do_not_fill_each_others_dashes():
    ax = diagram_of("lorenz", "rho", 0, 30).plot("z", new_axes())
    assert len(points_of(ax, "C2")) < 0.2 * len(points_of(ax, "C1"))
    assert "H1, H2" in [text.get_text() for text in ax.texts]


def test_a_branch_that_runs_to_infinity_does_not_flatten_the_rest():
    diagram = bk.bifurcation_diagram(bk.Model({"x": "1 - r*x"}, {"r": 1}), {"r": (0, 2)})
    assert diagram.plot(ax=new_axes()).get_ylim()[1] < 100


def test_a_family_that_grows_without_bound_keeps_both_its_halves():
    centre = bk.Model({"x": "r*x - y", "y": "x + r*y"}, {"r": 0.5})
    diagram = bk.bifurcation_diagram(centre, {"r": (-1, 1)})
    ax = diagram.plot(ax=new_axes())
    assert ax.get_ylim() == pytest.approx(diagram.domain["x"], rel=0.2)
    _, heights = points_of(ax, "C1").T
    assert np.count_nonzero((heights > 0.1) & (heights < 2)) > 2
    assert np.count_nonzero((heights < -0.1) & (heights > -2)) > 2


def test_crowded_labels_are_moved_apart():
    ax = new_axes()
    places = [(f"LPC{i}", 0.5 + 0.004 * i, 0.5 + 0.003 * i) for i in range(12)]
    for label, x, y in places:
        ax.text(x, y, label)
    assert text_faults(ax.figure)
    ax.clear()
    label_points(ax, places)
    assert text_faults(ax.figure) == []


@pytest.mark.parametrize("size", [(3.4, 3.4), (12, 4)])
def test_text_is_clear_in_a_column_and_on_a_slide_with_a_title(size):
    ax = diagram_of("morris_lecar", "I", -30, 150).plot(ax=new_axes(size))
    ax.set_title("A title of the user's")
    assert text_faults(ax.figure) == []


def test_the_legend_stays_on_a_figure_that_makes_no_room_for_it(bautin):
    ax = bautin.plot(ax=Figure().add_subplot())
    assert text_faults(ax.figure) == []


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")])
def test_each_format_is_written_the_same_every_time(bautin, tmp_path, suffix, mark):
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path in paths:
        save_figure(bautin.plot(ax=new_axes()).figure, path)
    first, second = (path.read_bytes() for path in paths)
    assert mark in first[:400]
    assert b"/Type3" not in first
    assert first == second


def test_global_settings_are_left_alone(bautin, tmp_path):
    pyplot.close("all")
    pyplot.get_backend()
    before = dict(matplotlib.rcParams)
    ax = new_axes()
    assert bautin.plot(ax=ax) is ax
    save_figure(ax.figure, tmp_path / "a.pdf")
    assert pyplot.get_fignums() == []
    pyplot.close(bautin.plot().figure)
    assert dict(matplotlib.rcParams) == before


def test_bad_arguments_are_named(bautin, tmp_path):
    with pytest.raises(bk.InputError, match="Did you mean 'x'"):
        bautin.plot("X")
    with pytest.raises(bk.InputError, match="matplotlib axes"):
        bautin.plot("x", "out.png")
    with pytest.raises(bk.InputError, match=r"\.png, \.svg or \.pdf"):
        save_figure(Figure(), tmp_path / "a.bmp")
