import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bifkit as bk
from bifkit.formulas.syntax import MAX_LENGTH, ExpressionFault, parse
from bifkit.model.values import real_number

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=150)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2*3", 7),
        ("2^3^2", 512),
        ("2**3**2", 512),
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("2^-1*4", 2),
        ("8/4/2", 1),
        ("8/4*2", 4),
        ("8 - 4 - 2", 2),
        ("2*-3", -6),
        ("--2", 2),
        ("1 + 1 < 3", 1),
        ("2 ≥ 3", 0),
        (".5 + 1. + 2e-1 + 1E2", 101.7),
        ("3 − 1 – 1", 1),
        ("2×3·2⋅2∗2÷4", 12),
        ("3² + 2⁻¹", 9.5),
        ("2²⁺¹ + ¾", 8.75),
        ("2×10⁻³", 0.002),
        ("1\u00a0+\u20092\u200b", 3),
    ],
)
def test_precedence_and_typeset_signs(text, value):
    assert real_number(text, "a test") == value


@pytest.mark.parametrize(
    ("text", "position", "cause"),
    [
        ("", 0, "empty"),
        ("x +", 3, "ends where"),
        ("2x", 1, "write 2*x"),
        ("2(x + 1)", 1, "write 2*(...)"),
        ("a*(x + 1", 2, "never closed"),
        ("x + 1)", 5, "closes nothing"),
        ("0,5*x", 1, "decimals with a point"),
        ("x, y", 1, "separates the arguments"),
        ("x * / y", 4, "before '/'"),
        ("a < x < b", 6, "cannot be chained"),
        ("a*[x]", 2, "round brackets"),
        ("y' + x", 1, "derivative"),
        ("y = x", 2, "right-hand side"),
        ("np.exp(x)", 2, "Write exp(x)"),
        ("__import__('os')", 11, "not part of any formula"),
        ("(" * 10_000 + "x" + ")" * 10_000, 60, "nested deeper"),
        ("x+" * MAX_LENGTH, 0, "longer than the limit"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_faults_name_their_cause_and_place(text, position, cause):
    with pytest.raises(ExpressionFault) as caught:
        parse(text)
    assert cause in str(caught.value)
    assert caught.value.position == position


def test_a_long_sum_is_not_deep():
    assert real_number("+".join(["1"] * 5000), "a test") == 5000


def joined(parts):
    return st.tuples(parts, st.sampled_from(["+", "-", "*", "*-"]), parts).map("".join)


@SEEDED
@given(
    st.recursive(
        st.integers(0, 9).map(str),
        lambda parts: joined(parts) | parts.map("({})".format) | parts.map("-({})**2".format),
        max_leaves=6,
    )
)
def test_arithmetic_is_that_of_python(text):
    assert real_number(text, "a test") == float(eval(text))


WORDS = "x a 0 1 2.5 1e308 9 + - * / ^ ( ) , < >= exp( log( abs( max( if( mod( sqrt( ² pi"


@SEEDED
@given(st.lists(st.sampled_from(WORDS.split()), max_size=12).map("".join) | st.text(max_size=20))
def test_any_text_gives_a_model_or_a_message(text):
    try:
        model = bk.Model({"x": text}, {"a": 1})
    except bk.InputError as error:
        assert "In the equation for x" in str(error)
    else:
        assert model.equations["x"] == text
