import math

import pytest

import bifkit as bk


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("floor(log10(1000))", 3),
        ("floor(log(1000)/log(10))", 3),
        ("ceil(log2(2^29))", 29),
        ("floor(log10(0.001))", -3),
        ("floor(tanh(100))", 0),
        ("floor(1 - exp(-exp(20)))", 0),
        ("step(log(8)/log(2) - 3)", 1),
        ("sqrt(2) - 1.41421356237309504881 >= 0", 0),
        ("acos((sqrt(3) + 1)/(2*sqrt(2)))", math.pi / 12),
        ("asin(-(sqrt(3) + 1)/(2*sqrt(2)))", -5 * math.pi / 12),
        ("asin(sqrt(5 - sqrt(5))/8)", math.asin(math.sqrt(5 - math.sqrt(5)) / 8)),
        ("acos(-1/2)", 2 * math.pi / 3),
    ],
)
def test_a_constant_is_worked_out_exactly(formula, value):
    assert bk.Model({"x": "-x"}, {"k": formula}).parameters["k"] == pytest.approx(value, rel=1e-14)


def test_a_start_stays_exact_in_a_saved_diagram(tmp_path):
    model = bk.Model({"x": "k*y - x", "y": "x - k*y"}, {"k": 1}, start={"x": "1/3", "y": "2/3"})
    bk.bifurcation_diagram(model, {"k": (0.5, 2)}).save(tmp_path / "thirds.bifkit")
    (equilibrium,) = bk.load_diagram(tmp_path / "thirds.bifkit").at(1)
    assert bk.certify(equilibrium).conserved == ("x + y = 1",)
