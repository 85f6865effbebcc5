import sys

import pytest

import bifkit as bk
from bifkit.formats.antimony.screening import screened

DECAY = "S -> ; k*S\nk = 2; S = 3\n"


@pytest.fixture
def load(tmp_path):
    def loaded(text, name="model.ant", **options):
        (tmp_path / name).write_text(text, "utf-8")
        return bk.load_model(tmp_path / name, **options)

    return loaded


def test_reactions_become_equations_with_nothing_added(load):
    model = load("J: $A + 2 X -> 3 X; k*A*X^2\nX => ; d*X\nA = 2; k = 3; d = 5; X = 7")
    assert (model.states, model.start) == (("X",), {"X": 7})
    assert model.parameters == {"A": 2, "k": 3, "d": 5}
    assert model.rates([7]) == [3 * 2 * 49 - 35]


def test_schloegls_reactions_have_their_folds(load):
    model = load("2 X -> 3 X; 6*X^2 - X^3\n-> X; a - 9*X\na = 1; X = 0.1")
    diagram = bk.bifurcation_diagram(model, {"a": (0.5, 6)})
    # a = X^3 - 6 X^2 + 9 X turns at X = 1.
    assert [(p.parameters["a"], p.state["X"]) for p in diagram.points] == [pytest.approx((4, 1))]


def test_compartments_rules_functions_and_submodels(load):
    model = load(
        """function hill(s, k) s/(k + s) end
        model pool()
          compartment cell = 4; species S in cell = 2
          S -> ; hill(S, 2)
        end
        model *both()
          A: pool(); B: pool(); A.S is low; B.S is high; high = 6
          total := low + high
          v' = total - v; v = 1
        end"""
    )
    assert (model.title, model.notes) == ("both", ())
    rates = dict(zip(model.states, model.rates(model.start), strict=True))
    assert rates == {"low": -1 / 8, "high": -3 / 16, "v": 7}


def test_what_is_left_open_is_noted(load):
    model = load(f"model other()\n{DECAY}end\nmodel last()\nS -> P; S\nS = 1\nend")
    assert model.start == {"S": 1, "P": 0}
    assert "read last and not other" in model.notes[0]
    assert "no initial value for P" in model.notes[1]


def test_time_and_events_are_treated_as_in_sbml(load):
    assert load("x' = sin(time) - x; x = 0").forcing_period == "2*pi"
    text = f"{DECAY}dose: at (time > 5): k = 4"
    with pytest.raises(bk.InputError, match=r"Line 3: .*'dose'.*--ignore-events"):
        load(text)
    assert "'dose'" in load(text, ignore_events=True).notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "S → ; k×S\nk\u00a0= 4 − 2; S = 3",
        "S <-> ; k*S**1\nk = 2; S = 3",
        "S’ = −k·S\nk = 2; S = 3",
        f'# import "a"\n{DECAY}/* import "b"\n µM */ S is “nuclear import” // import "c"',
        f'{DECAY}S notes ```\nimport "a"\n```\nimported = 1',
        "S -> ; k /* a rate\nconstant */ *S\nk = 2; S = 3",
    ],
)
def test_text_as_people_type_it(load, text):
    assert load(text).rates([3]) == pytest.approx([-6])


@pytest.mark.parametrize("name", ["model.txt", "model.ant.txt", "MODEL.ANT", "model.antimony"])
def test_any_usual_name_will_do(load, name):
    assert load(DECAY, name).states == ("S",)


@pytest.mark.parametrize(
    "statement",
    [
        'import "{}"',
        'import"{}"',
        'k = 1; import \\\n "{}"',
        '/* # */ import /* */ "{}"',
        "import “{}”",
    ],
)
def test_import_is_refused_before_the_library_sees_it(load, tmp_path, statement):
    (tmp_path / "other.ant").write_text(DECAY)
    text = "\n" + statement.format((tmp_path / "other.ant").as_posix())
    for read in load, screened:
        with pytest.raises(bk.InputError, match="Line 2: 'import' is refused"):
            read(text)


def nested(heading, count):
    return "".join(heading.format(k, k - 1) for k in range(1, count))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("/* one\ntwo */\nS -> ; k*S\nk = = 2", "Line 4: syntax error"),
        ("S = 1\nS -> ; k*S", "Line 2: 'k' has no finite value"),
        ("x' = sin(t)", "called 'time'"),
        ("A + B -> C;\nA = 1", r"'A \+ B -> C' has no rate law"),
        ("S = 1\nS -> ; α*S", "Line 2: Antimony cannot read 'α'"),
        ("I -> R; gamma*I\ngamma = 1", "reserved word"),
        (f"{DECAY}/* open", "Line 3: .* never closed"),
        (f"model a()\n{DECAY}end\nk = 3", "outside the model 'a'"),
        ("0 = x - y\ny' = x; x = 1", "algebraic rule"),
        ("", "Nothing changes"),
        ("x' = " + "x + " * 3000 + "x", "limit of 4,000"),
        ("a0 := x\n" + nested("a{0} := a{1} + a{1}\n", 40), "limit of 200,000"),
        (f"model m0()\n{DECAY}end\n" + nested("model m{0}()\nA: m{1}()\nend\n", 40), "of 50,000"),
        (nested("S{0} -> S{1}; k{0}*S{0}\n", 8000), "limit of 50,000"),
    ],
    ids=lambda value: value[:20],
)
def test_errors_name_the_cause(load, text, words):
    with pytest.raises(bk.InputError, match=words):
        load(text)


def test_a_missing_package_is_named(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "antimony", None)
    with pytest.raises(bk.InputError, match="extra `sbml`"):
        load(DECAY)
