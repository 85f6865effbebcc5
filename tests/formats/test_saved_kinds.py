"""Saved diagrams of every further kind of model."""

import json
import zipfile

import extensions
import kinds
import pytest

import bifkit as bk


@pytest.mark.parametrize(
    ("name", "value"),
    [("logistic", 3.84), ("pendulum", 0.8), ("parametric", 2.0), ("henon_plane", 2.0)],
)
def test_a_diagram_comes_back_whole_in_format_2(name, value, tmp_path):
    diagram, path = getattr(kinds, name)(), tmp_path / "diagram.bifkit"
    diagram.save(path)
    with zipfile.ZipFile(path) as archive:
        assert json.loads(archive.read("diagram.json"))["format"] == 2
    loaded = bk.load_diagram(path)
    assert loaded.as_dict() == diagram.as_dict()
    assert repr(loaded.model) == repr(diagram.model)
    assert len(diagram.at(value)) > 1
    for new, old in zip(loaded.at(value), diagram.at(value), strict=True):
        assert (new.kind, new.stable) == (old.kind, old.stable)
        assert getattr(new, "max", new.state) == pytest.approx(getattr(old, "max", old.state))
        assert getattr(new, "winding", None) == getattr(old, "winding", None)


def test_a_loaded_point_can_be_followed(tmp_path):
    kinds.logistic().save(path := tmp_path / "logistic.bifkit")
    family = bk.follow(bk.load_diagram(path)["PD1"], {"r": (2.5, 3.5)})
    assert [p.parameters["r"] for p in family.points] == pytest.approx([3, 1 + 6**0.5])


@pytest.mark.parametrize(
    ("name", "value"),
    [("hutchinson", 2.0), ("delay_plane", 0.1), ("fractional_plane", 0.7), ("turing_plane", 2.0)],
)
def test_delays_orders_and_diffusion_come_back(name, value, tmp_path):
    diagram = getattr(extensions, name)()
    diagram.save(path := tmp_path / "diagram.bifkit")
    loaded = bk.load_diagram(path)
    assert repr(loaded) == repr(diagram)
    assert repr(loaded.model) == repr(diagram.model)
    assert diagram.at(value)
    for new, old in zip(loaded.at(value), diagram.at(value), strict=True):
        assert (new.kind, new.stable) == (old.kind, old.stable)
        assert {**new.parameters, **new.state} == pytest.approx({**old.parameters, **old.state})
    loaded.to_csv(path := tmp_path / "branches.csv")
    assert loaded.branches[-1].label in path.read_text("utf-8")
