import pytest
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
