"""Values that are not plain arithmetic are those which xppaut 6.11 prints."""

import math

import pytest
from evaluation import rates
from hypothesis import given, settings
from hypothesis import strategies as st

import bifkit as bk
from bifkit.formats.xpp.reader import model_from_ode


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("2^3^2", 64),
        ("-a^2", -4),
        ("1+1<3", 2),
        ("a*b<4", 2),
        ("a^b<4", 0),
        ("a<b^2", 1),
        ("-a<b", -1),
        ("3>2>1", 0),
        ("1|0+1", 2),
        ("1+0|1", 1),
        ("1|0&0", 1),
        ("-a&1", 1),
        ("1+a==2", 2),
        ("a!=2", 0),
        ("not(0)*3+not(2)<1", 4),
        ("mod(-1,3)", 2),
        ("flr(-1.5)", -2),
        ("sign(0)+heav(0)", 1),
        ("if(-1)then(1)else(2)+5", 6),
        ("if((a>1)&(b>4))then(1)else(2)", 2),
        ("sum(1,3)of(i'*a)", 12),
        ("sum(3,1)of(1)", 0),
        ("sum(0.5,2.7)of(i')", 3),
        ("shift(a,1)", 3),
        ("LOG(A)**2/Pi", math.log(2) ** 2 / math.pi),
    ],
)
def test_xppauts_arithmetic(formula, value):
    assert rates(model_from_ode(f"par a=2,b=3\nx'={formula}")) == pytest.approx([value])


def test_each_kind_of_statement():
    model = model_from_ode("""
        " a comment {a=5}
        % another
        params I=1, lambda = 2 e=3,unset
        p gamma=-.5   # a remark
        number c=10
        !twice=2*i
        p=3
        f(u,V)=u*v+x
        dX/dT = f(twice, c) + \\
            p
        y ' = lambda*E + GAMMA
        i x=1 y=7
        y(0)=2
        aux noisy=ran(1)*t
        unused=delay(x,1)
        b x-x'
        set other {i=4}
        @ meth=cvode
        d
        anything at all
    """)
    assert model.parameters == {"I": 1, "lambda": 2, "e": 3, "unset": 0, "gamma": -0.5}
    assert model.start == {"X": 1, "y": 2}
    assert rates(model) == [24, 5.5]
    assert rates(model.with_parameters({"I": 2})) == [44, 5.5]


def test_arrays():
    model = model_from_ode("""
        par n=3
        u[0..2]'=[j]-u[j]+sum(0,n-1)of(shift(u0,i'))
        %[1..2]
        v[j]'=u[j-1]*[j*2]
        w[j]'=v[j]+u[2]
        %
        u[0..2](0)=1+[j]/4
        init v[1..2]=3
    """)
    assert model.states == ("u0", "u1", "u2", "v1", "w1", "v2", "w2")
    assert rates(model) == [2.75, 3.5, 4.25, 2, 4.5, 5, 4.5]
    assert "n" not in model.parameters
    assert "n counts terms" in model.notes[0]


def test_time_must_be_held(tmp_path):
    path = tmp_path / "pulse.ode"
    path.write_text("s(t)=heav(mod(t,10)-5)\nx'=s(T)-x\n")
    with pytest.raises(bk.InputError, match=r"Line 2.*add t=0"):
        bk.load_model(path)
    assert rates(bk.load_model(path, {"t": 0})) == [0]
    assert rates(bk.load_model(path, {"t": 17})) == [1]


def test_what_xppaut_misreads_gives_a_warning(tmp_path):
    path = tmp_path / "half.ode"
    path.write_text("par c=1/2\nx'=c")
    with pytest.warns(bk.BifkitWarning, match="Line 1: XPPAUT reads '1/2' as 1"):
        assert bk.load_model(path).parameters == {"c": 1}
    assert "comes later" in model_from_ode("x'=a\na=b\nb=2").warnings[0]
    assert "garbles 'not'" in model_from_ode("x'=2*not(x)").warnings[0]
    assert not model_from_ode("x'=2-not(x)").warnings


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("global 1 x-1 {x=0}", "'global' declares an event"),
        ("wiener w", "'wiener'"),
        ("markov z 2", "'markov'"),
        ("table w % 3 0 1 t", "'table'"),
        ("special k=conv(even,3,1,w,x)", "'special'"),
        ("solv y=1", "'solve'"),
        ("0= y+x", "algebraic"),
        ("export {x} {y}", "'export'"),
        ("y'=delay(x,1)", "'delay'"),
        ("y'=normal(0,1)", "'normal'"),
        ("y(t)=int{exp(-t)#x}", "'int'"),
        ("y(t+1)=y/2", "a map"),
        ("@ total=5,METH=discrete", "a map"),
        ("#include other.ode", "#include"),
        ("y'=besselj(0,x)", "'besselj'"),
        ("par X=1", "already declared as 'x' on line 1"),
        ("par a=0,5", "decimals with a point"),
        ("par a=nan", "not a finite number"),
        ("init z=1", "'z' has no equation"),
        ("y'=xx", "Did you mean 'x'"),
        ("y'=x(1-x)", r"write x\*"),
        ("y'=2x", "expected an operator"),
        ("y'=shift(x,x)", "a constant is needed"),
        ("y'=shift(x,2)", "reaches past"),
        ("some prose", "not a statement"),
        ("y[1..2]'=[j", "both brackets"),
        ("y[2..1]'=1", "empty"),
        ("%[1..2]", "never closed"),
        ("y[1..999999999]'=1", "limit of 20000"),
        ("y'=sum(1,1e9)of(x)", "limit of 400000"),
        ("y'=" + "(" * 10_000 + "x" + ")" * 10_000, "nested deeper"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_give_the_line_and_the_cause(statement, cause):
    with pytest.raises(bk.InputError, match=f"Line 2: .*{cause}"):
        model_from_ode(f"x'=-x\n{statement}\n")


PIECES = "x y a ' = ( ) , + - ^ < & 1 .5 t \\ \n % ! # @ [1..2] [j] (0) if then sum of i' shift"


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(st.lists(st.sampled_from([*PIECES.split(" "), "par ", "init ", "\ny'="]), max_size=12))
def test_any_text_gives_a_model_or_a_message(pieces):
    try:
        model = model_from_ode("par a=1\nx'=x" + "".join(pieces), may_use_time=True)
    except bk.InputError as error:
        assert str(error)
    else:
        assert len(rates(model)) == len(model.states)
