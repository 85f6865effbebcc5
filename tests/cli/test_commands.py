import json
import subprocess
import sys

import pytest

from bifkit.analysis import progress
from bifkit.cli.main import main
from bifkit.exploration.line.exploration import Exploration


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        return main(line.split()), *capfd.readouterr()

    return run


def test_the_main_job(run, tmp_path):
    status, out, err = run("diagram beay2021 zeta=0.1:1 --plot zeta.png")
    assert (status, err) == (0, "")
    assert all(value in out for value in ("0.2063829787", "0.3012184634", "0.5477991057"))
    assert out.index("Points") < out.index("Regimes") < out.index("cycle on C1")
    assert (tmp_path / "zeta.png").read_bytes().startswith(b"\x89PNG")


def test_the_json_of_a_diagram(run):
    status, out, _ = run("diagram beay2021 --json zeta=0.1:1 --at=0.35,0.5 eta=1/5")
    result = json.loads(out)
    assert (status, result["format"], result["free"], result["warnings"]) == (0, 1, ["zeta"], [])
    hopf = next(point for point in result["points"] if point["label"] == "H1")
    assert {"kind", "parameters", "state", "error", "omega", "l1"} <= set(hopf)
    assert [end["reason"] for end in result["branches"][-1]["ends"]] == ["point", "point"]
    cycles = [solution for solution in result["solutions"] if solution["kind"] == "cycle"]
    assert [cycle["period"] for cycle in cycles] == pytest.approx([67.43561, 43.85035])
    assert cycles[0]["multipliers"] == [
        pytest.approx([1, 0]),
        pytest.approx([0.00090565, 0], rel=1e-4),
        pytest.approx([0, 0]),
    ]


def test_negative_values_need_no_quoting(run, tmp_path):
    (tmp_path / "fold.toml").write_text('[equations]\nx = "r + x^2"\n[parameters]\nr = 0')
    _, out, _ = run("diagram fold.toml r=-1:1 --at -2.5e-1 --json")
    assert sorted(s["state"]["x"] for s in json.loads(out)["solutions"]) == pytest.approx(
        [-0.5, 0.5]
    )


def test_equilibria_with_parameters_set(run):
    _, out, _ = run("equilibria beay2021 phi=0.6 m=0.9 theta=0.4 delta=0.6 --json")
    (stable,) = (e for e in json.loads(out)["equilibria"] if e["stable"])
    assert stable["state"] == pytest.approx({"a": 0.1, "b": 1 / 15, "c": 0})


def test_a_state_takes_bounds_on_the_command_line(run):
    _, out, _ = run("equilibria beay2021 a=0.5:1 --json")
    assert [e["state"]["a"] for e in json.loads(out)["equilibria"]] == pytest.approx([0.94])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("diagram beay2012 zeta=0:1", "Did you mean 'beay202"),
        ("diagram beay2021", "NAME=LOW:HIGH"),
        ("diagram beay2021 zetta=0:1", "Did you mean 'zeta'"),
        ("diagram beay2021 zeta=1:0", "lower end first"),
        ("diagram beay2021 zeta=0:1:2", "zeta=LOW:HIGH"),
        ("diagram beay2021 zeta=0..1", "zeta=LOW:HIGH"),
        ("diagram beay2021 zeta=0:1 zeta=2", "given twice"),
        ("diagram beay2021 zeta", "NAME=VALUE"),
        ("diagram beay2021 zeta=0:1 eta=0,3", "decimals with a point"),
        ("diagram beay2021 zeta=0:1 --at 3", "outside the range"),
        ("diagram beay2021 zeta=0:1 --plot zeta.bmp", ".png, .svg or .pdf"),
        ("diagram beay2021 zeta=0:1 --plot nowhere/zeta.png", "does not exist"),
        ("equilibria beay2021 zeta=0:1", "one value"),
    ],
)
def test_bad_input_gives_status_2_and_a_short_message(run, line, message):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert message in err


def test_an_empty_diagram_gives_status_1(run, tmp_path):
    (tmp_path / "none.toml").write_text('[equations]\nx = "r + x^2"\n[parameters]\nr = 1')
    status, _, err = run("diagram none.toml r=1:2")
    assert status == 1
    assert "No equilibrium or cycle" in err


def test_ctrl_c_keeps_what_is_finished(run, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(Exploration, "_follow_family_from", interrupt)
    status, out, _ = run("diagram beay2021 zeta=0.1:1 --json")
    result = json.loads(out)
    assert (status, result["complete"], len(result["points"])) == (130, False, 3)
    assert "interrupted" in result["warnings"][0]


def test_a_long_run_shows_a_progress_bar_on_a_terminal(run, monkeypatch):
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    _, out, err = run("diagram beay2021 zeta=0.1:1 --no-cycles --json")
    assert "branches done" in err
    assert json.loads(out)["complete"]


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "bifkit", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "diagram" in done.stdout
    assert not any(name in done.stderr for name in ("numpy", "scipy", "matplotlib", "symengine"))


def test_help_on_a_terminal_that_has_ascii_alone(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    done = subprocess.run([sys.executable, "-m", "bifkit", "--help"], capture_output=True)
    assert done.returncode == 0
    assert b"Poincar" in done.stdout


def test_prove(run):
    status, out, err = run("diagram spruce_budworm r=0.2:0.7 --prove")
    assert (status, err) == (0, "") and "Proved: every equilibrium lies on a listed branch" in out
    status, out, _ = run("diagram spruce_budworm r=0.2:0.7 --prove --effort 1e-6 --json")
    certificate = json.loads(out)["certificate"]
    assert status == 0 and not certificate["proved"] and certificate["leftover"]
    assert "Add --prove" in run("diagram spruce_budworm r=0.2:0.7 --effort 2")[2]
    assert "effort must be" in run("diagram spruce_budworm r=0.2:0.7 --prove --effort 0")[2]
    assert "a plane cannot" in run("diagram beay2021 zeta=0.1:1 eta=0.1:1 --prove")[2]


def test_a_proof_that_finds_a_fault_fails_the_command(run):
    status, _, err = run("diagram spruce_budworm r=0.2:0.7 --prove --max-steps 3")
    assert status == 1 and "The proof shows that the diagram is wrong" in err
