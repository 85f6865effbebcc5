import codecs
import json
from pathlib import Path

import pytest
from evaluation import rates

import bifkit as bk
from bifkit.cli.main import main

SAMPLES = Path(__file__).with_name("samples")
FILES = ["brusselator.toml", "brusselator.ode", "brusselator.xml", "brusselator.ant"]


def load(tmp_path, content, name="model.toml"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return bk.load_model(path)


def brusselator(state, p):
    x, y = state
    return [p["a"] - (p["b"] + 1) * x + x**2 * y, p["b"] * x - x**2 * y]


def test_every_source_gives_the_same_diagram():
    models = [bk.load_model(SAMPLES / name) for name in FILES]
    start = {"x": 0.5, "y": 1.25}
    models.append(
        bk.Model.from_function(brusselator, ["x", "y"], {"a": 1.5, "b": 2.5}, start=start)
    )
    periods = []
    for model in models:
        diagram = bk.bifurcation_diagram(model, {"b": (2, 4)})
        assert [item.label for item in (*diagram.points, *diagram.branches)] == ["H1", "E1", "C1"]
        assert diagram["H1"].parameters["b"] == pytest.approx(1 + 1.5**2, abs=1e-13)
        assert diagram["H1"].omega == pytest.approx(1.5, abs=1e-13)
        periods.append(diagram["C1"].at(3.9)[0].period)
    assert periods == pytest.approx([periods[0]] * len(models), rel=1e-10)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
def test_encodings_and_line_ends(tmp_path, name, line_end, encoding):
    text = (SAMPLES / name).read_text("utf-8").replace("\n", line_end)
    assert rates(load(tmp_path, text.encode(encoding), name)) == [0.0625, 0.9375]


def test_a_code_page_is_read_and_the_guess_is_told(tmp_path):
    text = '# Rössler\n[equations]\nx = "{}"\n'
    assert rates(load(tmp_path, text.format("2*x").encode("cp1252")), x=3) == [6]
    with pytest.warns(bk.BifkitWarning, match="Windows-1252, which gives '×' on line 3"):
        model = load(tmp_path, text.format("2×x² – 1").encode("cp1252"))
    assert rates(model, x=3) == [17]
    with pytest.raises(bk.InputError, match="not in UTF-8"):
        load(tmp_path, '[equations]\nx = "χχ"'.encode("cp1253"))


def test_a_stray_byte_in_a_comment_leaves_the_rest_as_utf_8(tmp_path):
    content = b"# R\xf6ssler\r\n" + '[equations]\nx = "μ×x"\n[parameters]\n"μ" = 2'.encode()
    model = load(tmp_path, content)
    assert (model.parameters, model.warnings, rates(model, x=3)) == ({"μ": 2}, (), [6])


def test_a_raised_letter_is_a_power_and_no_part_of_a_name(tmp_path):
    model = load(tmp_path, '[equations]\nx = "xⁿ⁻¹ + xⁿ"\n[parameters]\nn = 3\nxn = 100')
    assert rates(model, x=2) == [12]


def test_a_file_pasted_with_its_markdown_fence(tmp_path):
    assert rates(load(tmp_path, '```toml\n[equations]\nx = "2*x"\n```\n'), x=3) == [6]


def test_a_file_as_people_type_it(tmp_path):
    text = """
        title = “Lorenz's model”
        description = '''
        x' = stays as it is
        '''
        [equations]
        x' = "σ·(y − x)"   # it's a comment
        dy/dt = x*(ρ - z) - y
        z′\u00a0= ‘x×y − β*hill(z, 2)’
        [definitions]
        hill(u, n) = "u^n"
        [parameters]
        σ = 1_0
        ρ = −.5
        β = 8/3
        [domain]
        x = [−2, .5]
        [[claims]]
        given = { σ = 2, ρ = -1.5e0 }
    """
    model = load(tmp_path, text)
    assert model.title == "Lorenz's model"
    assert model.description.strip() == "x' = stays as it is"
    assert model.domain == {"x": (-2, 0.5)}
    assert model.claims[0]["given"] == {"σ": 2, "ρ": -1.5}
    assert rates(model, x=1, y=2, z=3) == pytest.approx([10, -5.5, -22])


EQUATION = '[equations]\nx = "-x"\n'


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", r"no \[equations\]"),
        (EQUATION + "[parameter]\na = 1", "Did you mean 'parameters'"),
        ('titel = "A"\n' + EQUATION, "Did you mean 'title'"),
        ("a = 1\n" + EQUATION, "under a heading"),
        (EQUATION + 'title = "A"', "Move it above"),
        (EQUATION + 'x = "1"', "Line 3.*given before"),
        (EQUATION + "a note", "Line 3.*comment begins"),
        ('[equations]\nx = "-x(t - x)"', "state-dependent delays"),
        (
            EQUATION + "y = 'max(x" + "".join(f", x + {i}" for i in range(3000)) + ")'",
            "limit of 200000",
        ),
        (EQUATION + "[claims]", "double brackets"),
        (EQUATION + "[parameters]\na = 0,5", "decimals with a point"),
        (EQUATION + "[parameters]\na = nan", "finite number"),
        (EQUATION + "[domain]\nx = [0, 1,5]", "decimals with a point"),
        (EQUATION + "[parameters]\na = " + "9" * 5000, "too many digits"),
        (EQUATION + "[domain]\nx = " + "[" * 10_000, "nested too deeply"),
        ("a" + ".a" * 100_000 + " = 1", "nested too deeply"),
        ("#" * 2_000_001, "limit of 2 MB"),
        (b"PK\x03\x04", "zip archive"),
        (b"\x7fELF" + bytes(500), "not text"),
        (codecs.BOM_UTF8 + b"\xff", "byte 0 does not fit"),
    ],
    ids=lambda value: repr(value)[-24:],
)
def test_unusable_files_are_refused_with_their_cause(tmp_path, content, cause):
    with pytest.raises(bk.InputError, match=cause):
        load(tmp_path, content)


def test_a_missing_file_gets_the_nearest_name(tmp_path):
    with pytest.raises(bk.InputError, match=r"Did you mean '.*brusselator\.ode'"):
        bk.load_model(SAMPLES / "brusselater.ode")
    with pytest.raises(bk.InputError, match="cannot be read"):
        bk.load_model(tmp_path)


def test_values_can_be_replaced_on_loading():
    assert bk.load_model(SAMPLES / FILES[1], {"b": "1/4"}).parameters == {"a": 1.5, "b": 0.25}


@pytest.mark.parametrize(
    "command", ["equilibria", "diagram a=1:2", "portrait", "check", "crosscheck a=1:2"]
)
def test_every_command_offers_and_takes_the_option_for_events(tmp_path, capsys, command):
    path = tmp_path / "reset.ode"
    path.write_text("par a=2\nx'=a-x\ny'=-y\nglobal 1 x-1 {x=0}\n")
    name, *ranges = command.split()
    assert main([name, str(path), *ranges]) == 2
    assert "add --ignore-events" in capsys.readouterr().err
    # An unknown name stops the command just after the model has loaded.
    assert main([name, str(path), *ranges, "--ignore-events", "b=1"]) == 2
    assert "'b' is not a parameter" in capsys.readouterr().err


def test_a_result_says_which_events_were_left_out(tmp_path, capsys):
    path = tmp_path / "reset.ode"
    path.write_text("par a=2\nx'=a-x\nglobal 1 x-1 {x=0}\n")
    assert main(["equilibria", str(path), "--ignore-events", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert [found["state"] for found in result["equilibria"]] == [pytest.approx({"x": 2})]
    assert "1 event was left out: 'global 1 x-1 {x=0}' on line 3." in result["notes"]
    assert bk.load_model("lorenz", ignore_events=True).notes == ()


def test_the_time_of_a_toml_file_can_be_held(tmp_path, capsys):
    path = tmp_path / "ramp.toml"
    path.write_text('[equations]\nx = "ramp - x"\n[definitions]\nramp = "2*t"\n')
    with pytest.raises(bk.InputError, match=r"not periodic.*add t=0"):
        bk.load_model(path)
    assert rates(bk.load_model(path, {"t": 3}), x=1) == [5]
    assert main(["equilibria", str(path), "t=3", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["equilibria"][0]["state"] == {"x": 6}
    with pytest.raises(bk.InputError, match="'t' is not a parameter"):
        bk.load_model("lorenz", {"t": 0})


def test_a_state_named_t_is_not_the_time(tmp_path, capsys):
    path = tmp_path / "cells.toml"
    path.write_text('[equations]\nt = "t*(1 - t)"\n')
    assert main(["equilibria", str(path), "t=0.5:2", "--json"]) == 0
    assert [e["state"] for e in json.loads(capsys.readouterr().out)["equilibria"]] == [{"t": 1}]


def test_the_forcing_period_of_a_file_can_be_stated(tmp_path):
    path = tmp_path / "two.ode"
    path.write_text("par a=2,b=3\nx'=sin(a*t)+sin(b*t)-x\n")
    with pytest.raises(bk.InputError, match="no common one"):
        bk.load_model(path)
    assert bk.load_model(path, forcing_period="2*pi").forcing_period == "2*pi"
