"""The five papers' claims, against values from Newton's method in 40 digits and from AUTO-07p."""

from functools import cache
from pathlib import Path

import pytest
from counterexamples import breaks

import bifkit as bk


@cache
def report_on(name):
    return bk.check_claims(bk.load_model(name))


def verdicts(name):
    return [claim.verdict for claim in report_on(name).claims if claim.kind != "theorem"]


def unmentioned(name):
    return [(p.kind, *next(iter(p.parameters.items()))) for p in report_on(name).unmentioned]


def near(value, error=1e-8):
    return pytest.approx(value, abs=error)


def test_beay2021():
    assert verdicts("beay2021") == ["confirmed"] * 8
    hopf = [claim for claim in report_on("beay2021").claims if claim.kind == "H"]
    true = {"zeta": 0.3012184633962072, "eta": 0.1623485678712272, "mu": 0.3243516486588762}
    for claim, (name, value) in zip(hopf, true.items(), strict=True):
        assert claim.proved and claim.values == {name: near(value, 1e-13)}
        assert claim.certificate[name].width < 1e-12
        assert claim.certificate.criticality == "supercritical"
    assert unmentioned("beay2021") == [
        ("LPC", "eta", near(0.16232397)),
        ("LPC", "eta", near(0.16236060)),
        ("H", "eta", near(0.3849710661668722)),
        ("BP", "eta", near(0.4845360825)),
        ("BP", "zeta", near(0.2063829787)),
        ("H", "zeta", near(0.5477991057334635)),
    ]


def test_firdiansyah2021():
    assert verdicts("firdiansyah2021") == ["confirmed"] * 14
    hopf, count, *_ = claims = report_on("firdiansyah2021").claims
    assert hopf.proved and hopf.values["sigma"] == near(0.2631280755047314, 1e-13)
    assert hopf.certificate.criticality == "supercritical"
    assert count.proved and count.values["count"] == 6
    (cycle,) = (claim for claim in claims if claim.kind == "cycle")
    assert cycle.proved and cycle.values["period"] == near(25.59050219)


def test_beay2023():
    assert verdicts("beay2023") == ["confirmed", "refuted", *["confirmed"] * 5]
    _, interior, *quantities = claims = report_on("beay2023").claims[:7]
    assert all(claim.proved for claim in claims)
    assert interior.values["y2"] == near(0.139787289)
    true = [3.3800561091, 2.6769981940, 0.4915316145, 0.0455204896, 4 / 3]
    assert [value for claim in quantities for value in claim.values.values()] == near(true, 1e-10)
    assert unmentioned("beay2023") == [("BP", "beta", near(v)) for v in (0.262672811, 0.375)]


def test_mrakhan2022():
    assert verdicts("mrakhan2022") == ["close", "close", "close", "refuted"]
    last = report_on("mrakhan2022").claims[3]
    assert last.values == near(
        {"x": 359.687285, "y": 376.222360, "w": 454.564164, "u": 45.435836}, 1e-6
    )
    assert "the printed state is a stable" in last.found and not last.proved
    assert unmentioned("mrakhan2022") == [("LP", "sigma1", near(0.02261802))]


def test_lyimo2019():
    assert verdicts("lyimo2019") == ["confirmed", "confirmed"]
    cycle, count, *_ = report_on("lyimo2019").claims
    assert cycle.values["period"] == near(3899.601114, 1e-5)
    assert count.proved and "saddle at x1 = 63.0738" in count.found


FALLEN = {
    "beay2021": ["formulas for E1", "Theorem 1 (ii),", "Theorem 1 (iii)"],
    "firdiansyah2021": [],
    "beay2023": ["P4", "formulas for P*", "P* (ii)", "Theorem 1", "Lemma 1"],
    "mrakhan2022": ["Stability, E3"],
    "lyimo2019": ["Theorems 3 and 4", "Theorem 5", "Theorem 9, otherwise", "Theorem 10"],
}


@pytest.mark.parametrize("name", FALLEN)
def test_each_counterexample_holds_in_sympy(name):
    model, claims = bk.load_model(name), report_on(name).claims
    refuted = [
        (table, claim)
        for table, claim in zip(model.claims, claims, strict=True)
        if claim.kind == "theorem" and claim.verdict == "refuted"
    ]
    for (table, claim), place in zip(refuted, FALLEN[name], strict=True):
        assert place in claim.where and claim.proved and not {"given", "vary"} & set(table)
        assert breaks(model, table, claim.values), claim.where


@pytest.mark.parametrize(
    "name", ["beay2021", "firdiansyah2021", "beay2023", "mrakhan2022", "lyimo2019"]
)
def test_the_page_on_the_papers_is_up_to_date(name):
    page = (Path(__file__).parents[2] / "docs" / "papers.md").read_text("utf-8")
    section = page.split(f"## {name}\n")[1].split("\n## ")[0]
    assert report_on(name).summary in section, "Run scripts/check_papers.py."
