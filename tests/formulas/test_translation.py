import math

import pytest
from evaluation import jacobian, rates

import bifkit as bk


def fault(equation, **definitions):
    with pytest.raises(bk.InputError) as caught:
        bk.Model({"x": equation}, {"alpha": 1}, definitions=definitions)
    return str(caught.value)


SMOOTH = "exp log log10 log2 sqrt sin cos tan asin acos atan sinh cosh tanh asinh erf"


@pytest.mark.parametrize("name", SMOOTH.split())
def test_smooth_functions(name):
    assert rates(bk.Model({"x": f"{name}(x)"}), x=0.3) == pytest.approx([getattr(math, name)(0.3)])


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("abs(x)", abs),
        ("sign(x)", lambda x: (x > 0) - (x < 0)),
        ("heaviside(x)", lambda x: x >= 0),
        ("max(x, 1, -x)", lambda x: max(x, 1, -x)),
        ("min(x, 1)", lambda x: min(x, 1)),
        ("if(x < 1, x, 7)", lambda x: x if x < 1 else 7),
        ("(x <= 1) + (x > 1)*2", lambda x: 1 + (x > 1)),
        ("floor(x)", math.floor),
        ("ceil(x)", math.ceil),
        ("mod(x, 2)", lambda x: x % 2),
        ("atan2(x, -1)", lambda x: math.atan2(x, -1)),
    ],
)
def test_kinks_and_steps_on_and_beside_their_edges(text, function):
    model = bk.Model({"x": text})
    for x in (-3.0, -2.0, -1.5, -1.0, 0.0, 0.25, 1.0, 2.0, 3.0, 4.75):
        assert rates(model, x=x) == pytest.approx([float(function(x))])


def test_a_remainder_has_a_slope_between_its_jumps():
    assert jacobian(bk.Model({"x": "mod(3*x, 2)^2"}), x=1.1)[0, 0] == pytest.approx(2 * 1.3 * 3)


@pytest.mark.parametrize(("n", "power"), [(2.5, 0), (0.5, 0), (0, 1)])
def test_zero_to_a_varying_power(n, power):
    definitions = {"hill(u, w)": "(u^2 + w^n)/(1 + u^2 + w^n)"}
    equations = {"x": "hill(x, 0)", "n": "0^n"}
    model = bk.Model(equations, definitions=definitions, start={"x": 1, "n": n})
    assert rates(model) == pytest.approx([(1 + power) / (2 + power), power])
    assert jacobian(model).ravel() == pytest.approx([2 / (2 + power) ** 2, 0, 0, 0])


def test_zero_to_a_varying_power_leaves_higher_derivatives_finite():
    equations = {"x": "r + 0^n + 0^(1 + x^2) + (dose*exp(x))^n - x^2"}
    model = bk.Model(equations, {"r": 1, "n": 1.5, "dose": 0}, {"x": (-2, 2)})
    fold = bk.bifurcation_diagram(model, {"r": (-1, 1)})["LP1"]
    assert (fold.parameters["r"], abs(fold.quadratic)) == pytest.approx((0, 1))
    assert fold.sensitivities == pytest.approx({"n": 0, "dose": 0})


def test_a_root_of_a_term_that_a_parameter_switches_off_is_flat():
    model = bk.Model({"x": "(dose/x)^n - 3*x"}, {"dose": 0, "n": 0.5})
    assert jacobian(model, x=2)[0, 0] == pytest.approx(-3)
    assert jacobian(model.with_parameters({"dose": 8}), x=2)[0, 0] == pytest.approx(-3.5)


def test_a_branch_that_is_never_taken_needs_no_value():
    definitions = {"f(u)": "if(u > 0, g(u), 5) + if(u, 1/u, 7)", "g(u)": "x*log(u)"}
    assert rates(bk.Model({"x": "f(0) + f(1)"}, definitions=definitions), x=2) == [13]
    assert "'y' has no value" in fault("if(1 > 0, x, y)")
    assert "no finite real value" in fault("if(1 > 0, log(0), x)")
    assert "no finite real value" in fault("if(1 > 0, x, bad) + bad", bad="log(0)")


def test_definitions_nest_and_their_arguments_hide_other_names():
    definitions = {"hill(x, k)": "x^2/(k^2 + x^2)", "twice": "2*k", "f(y)": "hill(y, twice) + x"}
    model = bk.Model({"x": "f(3)"}, {"k": 2}, definitions=definitions)
    assert rates(model, x=10) == pytest.approx([9 / 25 + 10])


def test_the_models_names_hide_built_in_ones():
    names = {"pi": 2, "e": 3, "E": 5, "I": 7, "gamma": 11, "lambda": 13, "t": 17, "exp": 19}
    model = bk.Model({"S": "*".join(names) + "*sin(S)"}, names, definitions={"sin(x)": "x + 1"})
    assert rates(model, S=1) == [2 * math.prod(names.values())]


def test_states_named_like_the_compilers_temporaries():
    equations = {f"x{i}": f"exp(x0 + x1)*x{(i + 1) % 4} + (x0 + x1)^2" for i in range(4)}
    values = {"x0": 0.1, "x1": 0.2, "x2": 0.7, "x3": 1.3}
    expected = [math.exp(0.3) * x + 0.09 for x in (0.2, 0.7, 1.3, 0.1)]
    assert rates(bk.Model(equations), **values) == pytest.approx(expected)


def test_pasted_letters_stand_for_the_declared_ones():
    model = bk.Model({"x1": "\u00b5*𝑥₁"}, {"\u03bc": 3})
    assert rates(model, x1=2) == [6]
    with pytest.raises(bk.InputError, match="'ϕ' has no value"):
        bk.Model({"x": "ϕ*x"}, {"φ": 1})


def test_a_fault_shows_its_equation_its_place_and_the_nearest_name():
    heading, excerpt, pointer = fault("x - alhpa*x").split("\n")
    assert heading.startswith("In the equation for x, at character 5: 'alhpa' has no value.")
    assert "Did you mean 'alpha'?" in heading
    assert excerpt[pointer.index("^") :].startswith("alhpa")


@pytest.mark.parametrize(
    ("equation", "cause"),
    [
        ("alpha(1 - x)", "write alpha*(...)"),
        ("sinn(x)", "Did you mean 'sin'?"),
        ("sin(x, 1)", "takes 1 argument, not 2"),
        ("max(x)", "takes 2 or more"),
        ("e^x", "write exp(x)"),
        ("x/0", "divides by zero"),
        ("mod(x, 0)", "divides by zero"),
        ("log(0)", "no finite real value"),
        ("sqrt(-1)", "no finite real value"),
        ("(-8)^(1/3)", "no real value"),
        ("(-1)^x", "positive base"),
        ("floor(log2(asin(-1)))", "no finite real value"),
        ("1e999", "beyond the range"),
        ("9^9^9^9", "limited to 1000"),
        ("x^1001", "limited to 1000"),
        ("(x^999)^999", "limited to 1000"),
        ("9^(x + 1e12)/9^x", "limited to 1000"),
    ],
)
def test_faults_in_an_equation(equation, cause):
    assert cause in fault(equation)


def test_faults_in_definitions():
    assert "circular: a -> b -> a" in fault("a", a="b", b="a + 1")
    assert "circular: f -> f" in fault("f(x)", **{"f(y)": "f(y)"})
    assert "In the definition of unused, at character 3" in fault("x", unused="2*y")
    assert "Give its arguments" in fault("f", **{"f(y)": "y"})


def test_a_high_power_inside_a_kink_is_not_multiplied_out():
    model = bk.Model({"x": "abs((x + sin(x) + cos(x) + exp(x) - 3)^999)"})
    assert rates(model, x=0) == [1]


def test_definitions_cannot_grow_without_bound():
    doubling = {f"a{i}": f"sin(a{i - 1}) + cos(a{i - 1})" for i in range(1, 40)}
    assert "limit of 200000 operations" in fault("a39", a0="x", **doubling)
    with pytest.raises(bk.InputError, match="all the equations pass the limit"):
        shared = {"a0": "x0"} | {f"a{i}": doubling[f"a{i}"] for i in range(1, 15)}
        bk.Model({f"x{i}": "a14" for i in range(200)}, definitions=shared)
    chain = {f"a{i}": f"sin(a{i - 1})" for i in range(1, 2000)}
    assert "nested deeper" in fault("a1999", a0="x", **chain)
