import pytest
from diagrams import scalar
from verdicts import TREATMENT

import bifkit as bk


@pytest.mark.parametrize(
    ("rate", "direction"),
    [
        ("x*(p - x)", "forward"),
        ("x*(-p - x)", "forward"),
        ("x*(p + x)", "backward"),
        ("x*(p + 0.001*x - x^2)", "backward"),
        ("x*(p - x^2)", "forward"),
        ("x*(p + x^2)", "backward"),
        ("(x - 1)*(p + 1 - x)", None),
    ],
)
def test_the_direction_does_not_depend_on_which_way_the_parameter_runs(rate, direction):
    assert scalar(rate, domain=(0, 2))["BP1"].details.get("direction") == direction


@pytest.mark.parametrize(("k", "direction"), [(0.199, "forward"), (0.201, "backward")])
def test_the_direction_turns_where_the_closed_form_says(k, direction):
    # At R0 = 1, b = 0.06, and k u = b for k = 0.2.
    diagram = bk.bifurcation_diagram(TREATMENT.with_parameters({"k": k}), {"b": (0.01, 0.2)})
    assert diagram["BP1"].direction == direction and direction in repr(diagram)


@pytest.mark.parametrize("start", [{"S": 0.99, "I": 0.01}, {"S": 0.01, "I": 0.99}])
def test_the_state_that_invades_may_be_the_one_that_a_law_eliminates(start):
    model = bk.Model({"S": "I - b*S*I", "I": "b*S*I - I"}, {"b": 1}, "non-negative", start=start)
    assert bk.bifurcation_diagram(model, {"b": (0.5, 2)})["BP1"].direction == "forward"
