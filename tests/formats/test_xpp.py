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


def test_a_train_of_pulses_is_forcing_unless_the_time_is_held(tmp_path):
    path = tmp_path / "pulses.ode"
    path.write_text("s(t)=heav(mod(t,10)-5)\nx'=s(T)-x\n")
    assert bk.load_model(path).forcing_period == "10"
    assert rates(bk.load_model(path, {"t": 0})) == [0]
    assert rates(bk.load_model(path, {"t": 17})) == [1]


def test_a_single_pulse_is_refused_with_the_remedy():
    with pytest.raises(bk.InputError, match=r"not periodic.*add t=0"):
        model_from_ode("x'=heav(t-5)-x")


@pytest.mark.parametrize(
    "text",
    [
        "x(t+1)=x/2+1\ny(T+1)=x",
        "x(t+1)=x/2+1\ny'=x\n@ meth=euler",
        "x'=x/2+1\ndy/dt=x\n@ total=5,METH=discrete",
    ],
)
def test_maps(text):
    assert bk.simulate(model_from_ode(text), None, 4).state == {"x": 1.875, "y": 1.75}


@pytest.mark.parametrize(
    ("text", "angles", "remark"),
    [
        ("x'=sin(x)\ny'=x*0\n@ fold=X", {"x": 2 * math.pi}, None),
        ("x'=sin(x-y)\ny'=1\n@ fold=x,fold=y,tor_per=6.283", dict.fromkeys("xy", math.tau), "mean"),
        ("x'=sin(2*pi*x)\n@ tor_per=1\n@ fold=x", {"x": 1}, None),
        ("x(t+1)=mod(x+.3,1)\n@ tor_per=1, fold=x", {"x": 1}, None),
        ("x'=sin(2*x)\n@ fold=x tor_per={pi}", {"x": math.pi}, None),
        ("x'=sin(x)\n@ tor_per=6.28", {}, None),
        ("x'=y\ny'=sin(x)\n@ fold=x,fold=y", {"x": math.tau}, "Line 3: the equations do not"),
        ("x'=sin(x)\n@ fold=z", {}, "'z' has no equation"),
    ],
)
def test_folded_states_are_angles(text, angles, remark):
    model = model_from_ode(text)
    assert model.angles == angles
    assert model.domain == {name: (0, period) for name, period in angles.items()}
    said = [*model.notes, *model.warnings]
    assert remark in said[0] if remark else not said


def test_what_xppaut_misreads_gives_a_warning(tmp_path):
    path = tmp_path / "half.ode"
    path.write_text("par c=1/2\nx'=c")
    with pytest.warns(bk.BifkitWarning, match="Line 1: XPPAUT reads '1/2' as 1"):
        assert bk.load_model(path).parameters == {"c": 1}
    assert "comes later" in model_from_ode("x'=a\na=b\nb=2").warnings[0]
    assert "garbles 'not'" in model_from_ode("x'=2*not(x)").warnings[0]
    assert not model_from_ode("x'=2-not(x)").warnings


@pytest.mark.parametrize(
    "stray",
    [
        "par",
        "init",
        "end",
        "--------",
        "*** a=3 ***",
        ";a=3",
        "! a = 3",
        "slow part",
        "the slow part",
        "model of a cell",
        "with noise",
        "spike threshold=3",
        "potassium current (mV)",
        "Parameters from Smith 1999",
        "Smith et al. (1999) a=3",
        "see 'the paper'",
        "units: mV, ms",
        "+ 3*a",
    ],
)
def test_a_stray_line_is_passed_over_with_a_warning(stray):
    model = model_from_ode(f"par a=2\nx'=a\n{stray}\ny'=3")
    assert (rates(model), model.parameters) == ([2, 3], {"a": 2})
    (warning,) = model.warnings
    assert warning.startswith(f"Line 3: '{stray}' declares nothing")


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("x[0..2]'=[j-1]^2", [-1, 0, 1], "with no brackets"),
        ("x[0..2]'=[j-1]<0", [0, 0, 0], "with no brackets"),
        ("x[0..1]'=x[j-1]\npar x=3", [2, 0], "with no brackets"),
        ("x'=1\nDale et al\ny'=2", [1], "for 'done'"),
        ("x'=1\n#y'=2+\\\n  3*x\nz'=4", [1, 4], "Line 3: a backslash joins"),
        ("x'=a+b\npar a=1,#c=3,b=2", [3], "although it follows a #"),
        ("x'=a+b\npar a=1 (mV) b=2 % from 1999", [3], "no NAME=VALUE"),
        ("x'=a\nNote: in Fig 2 a=5", [5], "no NAME=VALUE"),
        ("x'=a+1\npar a,b", [1], "no value is given"),
        ("dx/dtau=3", [3], "as dx/dt"),
        ("!b=2*x\nx'=b+x\ninit x=1", [3], "at its start"),
        ("%[1..2]\nx[j]'=x[j]\nx[j](0)=[j]*2\n%", [1, 2], "reads '1*2' as 1"),
        ("x[0..2]'=([j-1])^2", [1, 0, 1], None),
        ("x[2..1]'=[j]", [2, 1], None),
        ("x[1..2]'=x[j]\nx[1..2](0)=3\ninit x1=7", [3, 3], None),
        ("x'=1+\\ a remark\n2+\\\\\n4", [7], None),
        ("x'(t)=a\nparameter: a=2", [2], None),
        ("x'=1\n@ meth=discrete\n@ meth=euler", [1], None),
        ("f(u)=u+q\nq=3*x\nw=f(1)\nx'=w\ninit x=1", [4], None),
        ("!b=c*2\n!c=a*2\npar a=1\nx'=b", [4], None),
        ("par a=1,n=2\nact(u,w)=(u^n+w^n)/(1+u^n+w^n)\nx'=act(a,0)", [0.5], None),
    ],
)
def test_oddities_are_read_as_xppaut_reads_them(text, expected, warning):
    model = model_from_ode(text)
    assert rates(model) == expected
    assert warning in model.warnings[0] if warning else not model.warnings


@pytest.mark.parametrize(
    ("text", "meant", "warning"),
    [
        ("f(u)=u+q\nw=f(1)\nq=3*x\nx'=w\ninit x=1", [4], "w uses q, which comes later"),
        ("g(u)=f(u)\nf(u)=u+q\nw=g(1)\nq=3\nx'=w", [4], "w uses q, which comes later"),
        ("!b=2*q\nq=3\nx'=b", [6], "works out b before"),
        ("x'=a\n!a=b+1\n!b=c+1\n!c=d+1\n!d=e+1\npar e=1", [5], "works out a before"),
        ("x'=1\ny '=2", [1, 2], "a blank after its name"),
        ("x'=x\nx (0)=2", [2], "a blank after its name"),
        ("x'=x\nx(0)= -2", [-2], "misreads this start"),
        ("x'=x\nx(0)=2 # mV", [2], "misreads this start"),
        ("x1'=x1\nx[1](0)=2", [2], "ignores a start"),
        ("x[1..2]'=[J]", [1, 2], "reads [J] as 0"),
        ("x[1..2]'=x[j]\nx[1..2](0)=1+ran(4)", [3, 3], "at random"),
        ("x'=1\n# the rate \\alpha\ny'=2", [1, 2], "but bifkit reads that line"),
    ],
)
def test_where_xppaut_departs_from_the_plain_meaning_there_is_a_warning(text, meant, warning):
    model = model_from_ode(text)
    assert rates(model) == meant
    assert warning in model.warnings[0]


def test_dotted_names_stay_as_they_are():
    model = model_from_ode("par g.k=2,g_k=5\nf.a(u.1)=G.K*u.1\ndv.s/dt=g_k-f.a(v.s)\nv.s(0)=3")
    assert (rates(model), model.start, model.warnings) == ([-1], {"v.s": 3}, ())
    diagram = bk.bifurcation_diagram(model.with_domain({"v.s": (0, 9)}), {"g.k": (1, 5)})
    assert [found.state for found in diagram.at(4)] == [pytest.approx({"v.s": 5 / 4})]


def test_other_names_are_respelt_and_the_longest_one_counts():
    model = model_from_ode("par k=5,k-1=2,k_1=7,5HT=3\nCa2+'=k-1*Ca2+ +k_1*5ht+(k-10)\nCa2+(0)=4")
    assert model.parameters == {"k": 5, "k_1_": 2, "k_1": 7, "_5HT": 3}
    assert rates(model) == [2 * 4 + 21 - 5]
    assert "k-1 is k_1_, 5HT is _5HT, Ca2+ is Ca2_" in model.notes[0]


def test_global_flags_can_be_left_out():
    text = """
        par g=2
        v'=drive-g*v+w
        drive'=0
        w'=0
        init drive=3,w=1
        global 1 v-5 {v=0; G=4}
        g 0 {t-10} {drive=delay(v,1)}
    """
    model = model_from_ode(text, ignore_events=True)
    assert (model.states, model.parameters) == (("v", "w"), {"g": 2, "drive": 3})
    assert rates(model, v=1) == [2, 0]
    (note,) = model.notes
    assert note.startswith("2 events were left out: 'global 1 v-5 {v=0; G=4}' on line 7; ")
    assert note.endswith("is a parameter: g, drive.")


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
        ("y'=del_shft(x,1,1)", "'del_shft'"),
        ("y'=normal(0,1)", "'normal'"),
        ("y(t)=int{exp(-t)#x}", "'int'"),
        ("@ fold=x,tor_per=-1", "tor_per must be a positive number"),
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
        ("y'-y", "lacks '='"),
        ("dy/dt -y", "lacks '='"),
        ("dy /dt -y", "lacks '='"),
        ("f(u) 2*u", "lacks '='"),
        ("2*y'=-y", "not a name"),
        ("tau*y'=-y", "not a name"),
        ("x+y=1", "not a name"),
        ("y''=-y", "a state of its own"),
        ("y'=x y", "expected an operator"),
        ("y'=x.y", "'x.y' is not declared"),
        ("init x 4", "'4' is not a name"),
        ("y'=k\nconst k=1", "Line 3, 'const k=1', is no statement"),
        ("y'=k\ndata follow\npar k=1", "takes line 3, 'data follow', for 'done'"),
        ("!c=f(1)\nf(u)=u*x\ny'=c", "cannot depend on the variable x"),
        ("glob 1 {x-1} {x=0}", "--ignore-events.*ignore_events=True"),
        ("y[1..2]'=[j", "both brackets"),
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


PIECES = (
    "x y a ' = ( ) , + - ^ < & 1 .5 t \\ \n % ! . ; ] [j-3] global # @ [1..2] [j] (0) "
    "if then sum of i' shift (t+1) fold=x tor_per="
)


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(st.lists(st.sampled_from([*PIECES.split(" "), "par ", "init ", "\ny'="]), max_size=12))
def test_any_text_gives_a_model_or_a_message(pieces):
    try:
        model = model_from_ode("par a=1\nx'=x" + "".join(pieces))
    except bk.InputError as error:
        assert str(error)
    else:
        assert len(rates(model)) == len(model.states)


def test_a_delay_equation_loads_with_the_end_of_its_history_for_a_start():
    model = model_from_ode("par tau=1\nx'=x*(1-DELAY(x,tau))\nx(0)=.5+sin(t)\n@ delay=10\ndone")
    assert (model.delays, model.start, model.forcing_period) == (("tau",), {"x": 0.5}, None)
    diagram = bk.bifurcation_diagram(model, {"tau": (1, 2)}, cycles=False)
    assert diagram["H1"].parameters["tau"] == pytest.approx(math.pi / 2, abs=1e-13)
