"""By default the work on unstable cycles is bounded, and one note says what was left."""

import json
import math

import pytest
from diagrams import circular, cycles_at, families, reasons, values

import bifkit as bk
from bifkit.exploration.line import budget

# Every doubled family has several doublings of its own.
JERK = bk.Model(
    {"x": "y", "y": "z", "z": "-a*z - y - x + x^2"}, {"a": -1}, dict.fromkeys("xyz", (-3, 3))
)
# Cycles have p = s^2 - s. Those with s < 1/2 are unstable.
SUBCRITICAL = circular("p + s - s^2", z="-z")


def notes_on_work(diagram):
    return [note for note in diagram.notes if "bound the work" in note]


@pytest.fixture
def nothing_to_spare(monkeypatch):
    monkeypatch.setattr(budget, "_FOR_OTHERS", 3.0)


def test_one_note_says_what_was_left_and_how_to_get_it():
    diagram = bk.bifurcation_diagram(JERK, {"a": (-1.3, 1.6)})
    (note,) = notes_on_work(diagram)
    assert "doublings=4" in note and "--doublings 4" in note
    ends = {reason for family in families(diagram) for reason in reasons(family)}
    assert "effort" in ends and not ends & {"steps", "failed"}
    # The first doubling, as AUTO-07p 0.9.2 finds it.
    assert values(diagram, "PD")[-1] == pytest.approx(0.6303020062, abs=1e-8)
    (stable,) = (cycle for cycle in cycles_at(diagram, 0.575) if cycle.stable)
    assert stable.period == pytest.approx(8 * math.pi, rel=0.03)


def test_an_explicit_number_of_doublings_is_followed_to_the_end(monkeypatch):
    monkeypatch.setattr(budget, "_FOR_DOUBLED", 1.0)
    diagram = bk.bifurcation_diagram(JERK, {"a": (-1.3, 1.6)}, doublings=1)
    assert not notes_on_work(diagram)
    assert [reasons(family) for family in families(diagram)] == [["point", "point"]] * 2


def test_what_is_stable_is_found_when_nothing_is_left_for_the_rest(nothing_to_spare):
    diagram = bk.bifurcation_diagram(SUBCRITICAL, {"p": (-0.5, 0.5)})
    assert len(notes_on_work(diagram)) == 1
    assert values(diagram, "LPC") == pytest.approx([-0.25])
    (stable,) = (cycle for cycle in cycles_at(diagram, -0.09) if cycle.stable)
    assert stable.max["x"] == pytest.approx(0.9**0.5)


def test_a_family_that_reaches_a_loose_end_is_joined_to_it(monkeypatch):
    limits = iter([3.0, math.inf])
    monkeypatch.setattr(
        budget.WorkBudget,
        "runner",
        lambda self, doublings: self._draft.cycle_runner(budget.Allowance(next(limits))),
    )
    diagram = bk.bifurcation_diagram(SUBCRITICAL, {"p": (-0.5, 0.5)})
    (family,) = families(diagram)
    assert reasons(family) == ["point", "range"] and not notes_on_work(diagram)
    assert [point.kind for point in family.points] == ["H", "LPC"]
    radii = sorted(cycle.max["x"] ** 2 for cycle in cycles_at(diagram, -0.09))
    assert radii == pytest.approx([0.1, 0.9])


def test_a_diagram_with_a_loose_end_is_saved_whole(nothing_to_spare, tmp_path):
    diagram = bk.bifurcation_diagram(SUBCRITICAL, {"p": (-0.5, 0.5)})
    diagram.save(tmp_path / "left.bifkit")
    assert bk.load_diagram(tmp_path / "left.bifkit").as_dict() == diagram.as_dict()


def test_a_sweep_folder_does_not_mix_bounded_and_full_work(tmp_path):
    model, ranges = bk.Model({"x": "p - q*x^2"}, {"p": 0, "q": 1}), {"p": (-1, 1)}
    bk.sweep(model, ranges, {"q": [1]}, folder=tmp_path, workers=1)
    with pytest.raises(bk.InputError, match="bound on work"):
        bk.sweep(model, ranges, {"q": [1]}, folder=tmp_path, workers=1, doublings=4)
    # A folder that names no bound serves both.
    header = json.loads((tmp_path / "sweep.json").read_text("utf-8"))
    del header["bound on work"]
    (tmp_path / "sweep.json").write_text(json.dumps(header))
    assert len(bk.sweep(model, ranges, {"q": [1]}, folder=tmp_path, workers=1, doublings=4)) == 1
