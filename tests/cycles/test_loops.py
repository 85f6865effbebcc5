"""A loop through several saddles ends as `homoclinic`, and is called heteroclinic."""

from functools import cache

import pytest
from diagrams import families
from matplotlib.figure import Figure
from verdicts import ALLEE

import bifkit as bk


@cache
def allee():
    return bk.bifurcation_diagram(ALLEE, {"m": (0.6, 0.9)})


def loop_end(diagram):
    (end,) = (e for family in families(diagram) for e in family.ends if e.reason == "homoclinic")
    return end


def legend_of(diagram):
    ax = diagram.plot(ax=Figure().add_subplot())
    legends = [*ax.figure.legends, ax.get_legend()]
    return " ".join(text.get_text() for legend in legends if legend for text in legend.get_texts())


def test_a_heteroclinic_end_lists_its_saddles(tmp_path):
    allee().save(tmp_path / "allee.bifkit")
    for diagram in (allee(), bk.load_diagram(tmp_path / "allee.bifkit")):
        end = loop_end(diagram).as_dict()
        assert sorted(s["x"] for s in end["saddles"]) == pytest.approx([0.5, 1])
        assert [s["y"] for s in end["saddles"]] == [0, 0] and end["state"] in end["saddles"]
        assert "heteroclinic" in repr(diagram) and "homoclinic" not in repr(diagram)
    assert "heteroclinic end" in legend_of(allee())
    allee().to_html(tmp_path / "allee.html")
    assert "several saddles" in (tmp_path / "allee.html").read_text("utf-8")


@pytest.mark.parametrize(("tilt", "count"), [(0, 2), (0.0002, 1)])
def test_a_loop_that_passes_close_to_a_second_saddle_stays_homoclinic(tilt, count):
    # The energy is y^2/2 + x^2/2 - x^4/4 + tilt x. Cycles lie where it equals p.
    equations = {"x": "y", "y": "x^3 - x - tilt + y*(p - y^2/2 - x^2/2 + x^4/4 - tilt*x)"}
    model = bk.Model(equations, {"p": 0.1, "tilt": tilt}, dict.fromkeys("xy", (-1.5, 1.5)))
    end = loop_end(bk.bifurcation_diagram(model, {"p": (-0.1, 0.4)}))
    assert end.parameters["p"] == pytest.approx(0.25 - tilt, abs=1e-6)
    assert len(end.saddles) == count and ("heteroclinic" in str(end)) == (count > 1)


def test_a_curve_of_such_loops_is_called_heteroclinic():
    plane = bk.follow(families(allee())[0][-1], {"m": (0.6, 0.9), "l": (0.4, 0.6)})
    assert plane.kind == "homoclinic" and repr(plane).startswith("<heteroclinic curve")
