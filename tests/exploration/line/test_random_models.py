"""A few seeds of scripts/random_models, and proof that its oracle notices each kind of fault."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from random_models import __main__ as command
from random_models.attractors import attractor_from
from random_models.case import Case
from random_models.families import FAMILIES, case_of
from random_models.faults import misnamed, missed, wrongly_listed
from random_models.flow import Flow
from random_models.trial import diagram_of, judge

import bifkit as bk

# Two of each family, with folds, Hopf points and cycles among them.
SEEDS = (0, 8, 1, 45, 2, 22, 3, 7)


def circle_rates(state, p, speed=2):
    x, y = state
    growth = p - x * x - y * y
    return [growth * x - speed * y, growth * y + speed * x]


# Its cycle has the radius sqrt(p) and the period pi.
CIRCLE = Case(
    "Hopf normal form",
    {"x": "(p - x^2 - y^2)*x - 2*y", "y": "(p - x^2 - y^2)*y + 2*x"},
    {},
    circle_rates,
    (-1, 2),
    (1, 0),
    is_positive=False,
)
FOLD = Case("fold", {"x": "p - x^2"}, {}, lambda s, p: [p - s[0] ** 2], (-1, 2), (1,))


@cache
def circle_diagram():
    return diagram_of(CIRCLE)


def without(diagram, kind):
    return replace(diagram, branches=tuple(b for b in diagram.branches if b.kind != kind))


def listing_faults(solutions, case=CIRCLE, value=1):
    return " ".join(wrongly_listed(Flow(case, value), solutions))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_model_agrees_with_the_oracle(seed):
    case = case_of(seed)
    verdict = judge(case, diagram_of(case), seed)
    assert (verdict.faults, verdict.outcome) == ([], "clean")
    assert verdict.checked["listed equilibria"]
    assert not verdict.checked["trajectories that did not settle"]


def test_the_seeds_cover_every_family_and_are_repeatable():
    assert len({case_of(seed).name.partition(",")[0] for seed in SEEDS}) == len(FAMILIES)
    assert case_of(5).constants == case_of(5).constants != case_of(9).constants


def test_the_oracle_finds_attractors_that_have_closed_forms():
    cycle = attractor_from(Flow(CIRCLE, 0.25), np.array([2.0, 1.0]))
    assert cycle.period == pytest.approx(math.pi, rel=1e-7)
    assert [*cycle.min, *cycle.max] == pytest.approx([-0.5, -0.5, 0.5, 0.5], abs=1e-3)
    equilibrium = attractor_from(Flow(FOLD, 2), np.array([0.1]))
    assert (equilibrium.period, *equilibrium.min) == pytest.approx((0, math.sqrt(2)))


@pytest.mark.parametrize(("value", "start"), [(-1e-4, [1.0, 0.0]), (1, [0.0, 0.0])])
def test_a_slow_spiral_and_an_unstable_equilibrium_are_no_attractors(value, start):
    assert attractor_from(Flow(CIRCLE, value), np.array(start)) is None


@pytest.mark.parametrize(
    ("kind", "fault"),
    [("cycle", "cycle of period 3.142 is missing"), ("equilibrium", "(0, 0) is missing")],
)
def test_a_removed_branch_is_a_fault_and_silent_unless_there_is_a_warning(kind, fault):
    lacking = without(circle_diagram(), kind)
    verdict = judge(CIRCLE, lacking, 0)
    assert verdict.outcome == "silent" and all(fault in text for text in verdict.faults)
    assert judge(CIRCLE, replace(lacking, warnings=("?",)), 0).outcome == "faulty with a warning"


def test_the_solutions_of_other_equations_are_faults():
    solutions = circle_diagram().at(1)
    assert not listing_faults(solutions)
    faster = replace(CIRCLE, rates=lambda s, p: circle_rates(s, p, speed=2.001))
    assert "does not close" in listing_faults(solutions, faster)
    assert "wrong stability" in listing_faults(solutions, value=-1)
    shifted = replace(CIRCLE, rates=lambda s, p: circle_rates(s + 1e-6, p))
    assert "is no root" in listing_faults(solutions, shifted)


def test_an_attractor_that_is_listed_as_unstable_is_a_fault():
    origin = attractor_from(Flow(CIRCLE, -1), np.array([1.0, 0.0]))
    (fault,) = missed(CIRCLE, origin, circle_diagram().at(1))
    assert fault.endswith("is listed as unstable")


def test_a_solution_that_is_listed_twice_is_a_fault():
    assert listing_faults(2 * circle_diagram().at(1)).count("is listed twice") == 2


def test_a_cycle_that_is_run_through_three_times_is_a_fault(monkeypatch):
    cycle = circle_diagram().at(1)[-1]

    class ThreeLaps:
        period, times = 3 * math.pi, np.linspace(0, 3 * math.pi, 60)
        min, max, state = cycle.min, cycle.max, cycle.state

        def __call__(self, times):
            return {"x": np.cos(2 * times), "y": np.sin(2 * times)}

    monkeypatch.setattr(bk, "Cycle", ThreeLaps)
    assert listing_faults([ThreeLaps()]) == (
        "the cycle of period 9.425 is a shorter one run through 3 times"
    )


def test_a_point_without_the_eigenvalues_of_its_name_is_a_fault():
    hopf, fold = circle_diagram()["H1"], diagram_of(FOLD)["LP1"]
    assert [*misnamed(Flow(CIRCLE, 0), hopf), *misnamed(Flow(FOLD, 0), fold)] == []
    assert list(misnamed(Flow(CIRCLE, 1e-4), hopf)) == ["H1 has no eigenvalues ±2i"]
    false_fold = replace(hopf, kind="LP", label="LP1")
    assert list(misnamed(Flow(CIRCLE, 0), false_fold)) == ["LP1 has no zero eigenvalue"]
    assert list(misnamed(Flow(FOLD, 1e-4), fold)) == ["LP1 is no equilibrium"]


def test_the_command_prints_a_line_for_each_faulty_model_and_a_summary(monkeypatch, capsys):
    assert command.main(["--seed", "1", "--count", "1"]) == 0
    assert capsys.readouterr().out.startswith("Of 1: 1 clean, ")
    monkeypatch.setattr(command, "diagram_of", lambda c: without(diagram_of(c), "equilibrium"))
    assert command.main(["--seed", "1", "--count", "1"]) == 1
    line, summary, *_ = capsys.readouterr().out.splitlines()
    assert line.startswith("seed 1, gene circuit") and summary.endswith(" 1 silent")


def test_a_model_can_be_shown_as_a_file(tmp_path, capsys):
    command.main(["--seed", "2", "--count", "1", "--show"])
    (path := tmp_path / "model.toml").write_text(capsys.readouterr().out)
    assert bk.load_model(path).equations == case_of(2).equations
