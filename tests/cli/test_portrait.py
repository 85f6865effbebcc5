import json
import math

import pytest

from bifkit.cli.main import main


def test_json_and_both_pictures(tmp_path, capsys):
    plot, series = tmp_path / "plane.svg", tmp_path / "series.png"
    words = ["hopf", "mu=0.25", "--from", "x=-1,y=0", "--duration", "60", "--json"]
    assert main(["portrait", *words, "--plot", str(plot), "--series", str(series)]) == 0
    result = json.loads(capsys.readouterr().out)
    (equilibrium,), (cycle,), (run,) = (result[k] for k in ("equilibria", "cycles", "trajectories"))
    assert equilibrium["type"] == "unstable focus"
    assert (cycle["period"], cycle["max"]["x"]) == pytest.approx((2 * math.pi, 0.5))
    assert run["state"] == pytest.approx({"x": -0.5 * math.cos(60), "y": -0.5 * math.sin(60)})
    assert b"<svg" in plot.read_bytes()
    assert b"PNG" in series.read_bytes()


def test_without_a_file_it_prints_what_it_would_draw(capsys):
    assert main(["portrait", "fold", "r=0.25"]) == 0
    printed = capsys.readouterr().out
    assert "-0.5  unstable node" in printed
    assert "Add --plot FILE" in printed


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--from", "1,2"], "Cannot read --from"),
        (["--from", "x=1,x=2"], "each state once"),
        (["--from", "x=1"], "no value for y"),
        (["--states", "x,z"], "'z' is not a state"),
        (["--plot", "out.txt"], ".png, .svg or .pdf"),
        (["--plot", "a.png", "--series", "a.png"], "would overwrite"),
        (["--duration", "nan"], "finite"),
        (["mu=0:1"], "one value for mu"),
    ],
)
def test_bad_input_is_refused(words, message, capsys):
    assert main(["portrait", "hopf", *words]) == 2
    assert message in capsys.readouterr().err
