import pickle
import re
import sys

import pytest
from diagrams import scalar
from papers import diagram_of

import bifkit as bk
from bifkit.formulas.typesetting import latex_formula
from bifkit.results.tables import table_html


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("r*x - x^3", r"r \, x - x^{3}"),
        ("a - (b - c)", r"a - \left(b - c\right)"),
        ("a - (-b)", r"a - \left(-b\right)"),
        ("-a*(b + c)", r"-a \, \left(b + c\right)"),
        ("a*-b", r"a \, \left(-b\right)"),
        ("(a + b)/c*d", r"\frac{a + b}{c} \, d"),
        ("a/b/c", r"\frac{a}{b} \cdot \frac{1}{c}"),
        ("2*3*x", r"2 \cdot 3 \, x"),
        ("(-x)^2 - x^y^2", r"\left(-x\right)^{2} - x^{y^{2}}"),
        ("2e-3^2", r"\left(2 \times 10^{-3}\right)^{2}"),
        ("σ*mu_1*birth_rate", r"\sigma \, \mu_{\mathrm{1}} \, \mathrm{birth\_rate}"),
        ("sqrt(abs(x))*exp(-x)", r"\sqrt{\left|x\right|} \, \exp\left(-x\right)"),
        ("(x < 1)*y", r"\left[x \lt 1\right] \, y"),
    ],
)
def test_typesetting_keeps_the_meaning(text, latex):
    assert latex_formula(text) == latex


def test_a_model_shows_as_equations_with_its_values():
    latex = bk.load_model("rosenzweig_macarthur")._repr_latex_()
    assert r"\frac{d{y}}{dt} &= e \, \mathrm{uptake} \, y - m \, y" in latex
    assert r"\mathrm{uptake} &= \frac{a \, x}{h + x}" in latex
    assert "K = 3" in latex


def test_a_large_model_is_left_to_plain_text():
    assert bk.Model({f"x{i}": f"-x{i}" for i in range(100)})._repr_latex_() is None


def test_a_diagram_shows_as_tables():
    page = diagram_of("cusp", "h", -1, 1)._repr_html_()
    assert page.count("<table") == 3
    assert f">{2 / 27**0.5:.10g}</td>" in page


def test_users_text_stays_text():
    model = bk.Model({"x": "r - x"}, {"r": 0}, title="<img src=x>")
    assert "&lt;img src=x&gt;" in bk.bifurcation_diagram(model, {"r": (0, 1)})._repr_html_()
    assert "<b>" not in table_html(["<b>"], [["<b>"]], "<b>")


def test_the_parts_of_a_diagram_are_tuples_that_show_as_tables():
    diagram = diagram_of("cusp", "h", -1, 1)
    parts = diagram.points, diagram.regimes, diagram.branches, diagram.at(0), diagram["E1"].points
    for part, heading in zip(parts, ("label", "h from", "label", "h ", "label"), strict=True):
        assert part == tuple(part)
        assert repr(part).startswith(heading)
        assert len(repr(part).splitlines()) == part._repr_html_().count("<tr>") == len(part) + 1
    assert repr(pickle.loads(pickle.dumps(diagram)).regimes) == repr(diagram.regimes)
    assert repr(scalar("p - x^2").at(-0.5)) == "There is no solution there."


def test_a_course_is_a_sentence():
    assert repr(scalar("p - x^2")["E1"]).endswith("from p = 1 through LP1 to p = 1>")
    assert "p = 0.25 (edge of the domain)" in repr(scalar("p - x^2", domain=(-0.5, 2)))
    assert "a closed loop through LP" in repr(scalar("0.25 - p^2 - x^2"))


@pytest.mark.parametrize("domain", ["non-negative", None])
def test_regimes_name_the_species_that_are_present(domain):
    # The prey can grow from r = 0, and feeds the predator from r = 1.
    model = bk.Model({"x": "x*(r - x - y)", "y": "y*(x - 1)"}, {"r": 1}, domain)
    regimes = bk.bifurcation_diagram(model, {"r": (-1, 2)}, cycles=False).regimes
    assert [list(r.present.values()) for r in regimes] == [[()], [("x",)], [("x", "y")]]
    assert list(regimes[1].as_dict()["present"].values()) == [["x"]]
    assert re.findall(r"\((.*) present\)", repr(regimes)) == ["none", "x", "x, y"]


def test_a_state_of_either_sign_is_no_species():
    assert "present" not in repr(scalar("p*x - x^3", domain=None))


CHAIN = bk.Model(
    {"species_0": "r - species_0^2"}
    | {f"species_{k}": f"species_{k - 1} - 3*species_{k}" for k in range(1, 14)},
    {"r": 0.5},
)


def test_many_states_are_listed_downwards():
    for table in bk.find_equilibria(CHAIN), bk.bifurcation_diagram(CHAIN, {"r": (-1, 1)}).at(0.5):
        assert re.search(r"^species_13 +-?4\.43515\d+e-07 +-?4\.43515", repr(table), re.MULTILINE)


@pytest.mark.parametrize("columns", [50, 80])
def test_tables_fit_a_terminal_and_cut_no_number(columns, monkeypatch):
    diagram = diagram_of("beay2021", "zeta", 0.1, 1)
    wide = repr(diagram) + repr(diagram.at(0.35))
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", str(columns))
    fitted = f"{diagram!r}\n{diagram.at(0.35)!r}"
    assert max(map(len, fitted.splitlines())) <= columns < max(map(len, wide.splitlines()))
    assert set(re.findall(r"\d\.\d+", fitted)) == set(re.findall(r"\d\.\d+", wide))
