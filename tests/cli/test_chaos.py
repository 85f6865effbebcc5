import json
import math

import pytest

from bifkit.cli.main import main


def test_attractors_as_json_and_both_pictures(tmp_path, capsys):
    plot, basins = tmp_path / "all.svg", tmp_path / "basins.png"
    files = ["--plot", str(plot), "--basins", str(basins), "--resolution", "9"]
    assert main(["attractors", "hopf", "mu=0.25", "--json", *files]) == 0
    (cycle,) = json.loads(capsys.readouterr().out)["attractors"]
    assert (cycle["kind"], cycle["share"], cycle["lyapunov"]) == (
        "cycle",
        1,
        pytest.approx([0, -0.5]),
    )
    assert cycle["solution"]["period"] == pytest.approx(2 * math.pi)
    assert (b"<svg" in plot.read_bytes(), b"PNG" in basins.read_bytes()) == (True, True)


def test_orbits_as_json(capsys):
    assert main(["orbits", "hopf", "mu=-1:1", "--values", "4", "--exponent", "--json"]) == 0
    orbits = json.loads(capsys.readouterr().out)
    assert [column[0] for column in orbits["maxima"]["x"]] == pytest.approx(
        [0, 0, 3**-0.5, 1], abs=1e-4
    )
    assert orbits["exponents"] == pytest.approx([-1, -1 / 3, 0, 0], abs=1e-6)


def test_a_return_map_and_its_table(tmp_path):
    files = ["--plot", str(tmp_path / "map.png"), "--csv", str(tmp_path / "map.csv")]
    assert main(["section", "lorenz", "--return-map", "z", "--crossings", "50", *files]) == 0
    header, *rows = (tmp_path / "map.csv").read_text("utf-8").splitlines()
    assert (header.split(",")[2:], len(rows)) == (["x", "y", "z"], 50)
    x, y, z = map(float, rows[-1].split(",")[2:])
    assert x * y == pytest.approx(8 / 3 * z)


def test_a_diagram_over_its_orbits(tmp_path):
    assert main(["diagram", "fold", "r=-1:1", "--exponent", "--plot", str(tmp_path / "a.svg")]) == 0
    assert "exponent" in (tmp_path / "a.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("diagram rossler c=2:6 --orbits", "Add --plot"),
        ("diagram rossler c=2:6 a=0:1 --orbits --plot a.png", "one free parameter"),
        ("orbits rossler c=2:6", "Say where"),
        ("orbits rossler c=2:6 a=0:1 --json", "one free parameter"),
        ("attractors rossler c=2:6", "one value for c"),
        ("attractors fold --basins a.png", "two states"),
        ("attractors lorenz --plot a.png --basins a.png", "would overwrite"),
        ("section lorenz", "Give a surface"),
    ],
)
def test_refusals_name_the_cause(words, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err
