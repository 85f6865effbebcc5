"""The domains that the words of a command ask of the model."""

from math import inf

import pytest

from bifkit.cli.arguments import build_parser
from bifkit.cli.main import main
from bifkit.cli.settings import model_and_ranges


@pytest.fixture
def domain_asked_by(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text('[equations]\nx = "-x"\ny = "-y"\nz = "-z"\n[domain]\nz = [-1, 1]\n')

    def domain(words):
        arguments = build_parser("").parse_args(["equilibria", str(path), *words.split()])
        return model_and_ranges(arguments)[0].domain

    return domain


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("x=0:", {"x": (0, inf)}),
        ("x=0:inf", {"x": (0, inf)}),
        ("x=1/4:Infinity", {"x": (0.25, inf)}),
        ("x=:5", {"x": (-inf, 5)}),
        ("x=-inf:0", {"x": (-inf, 0)}),
        ("x=-inf:inf", {"x": (-inf, inf)}),
        ("z=0:", {"z": (0, inf)}),
        ("--non-negative", {"x": (0, inf), "y": (0, inf)}),
        ("y=-2: --non-negative", {"x": (0, inf), "y": (-2, inf)}),
    ],
)
def test_a_domain_may_be_open_ended(domain_asked_by, words, expected):
    assert domain_asked_by(words) == {"z": (-1, 1), **expected}


@pytest.mark.parametrize("setting", ["rho=0:", "rho=0:inf", "rho=-inf:1", "x=:"])
def test_only_the_domain_of_a_state_may_lack_an_end(capsys, setting):
    assert main(["diagram", "lorenz", setting]) == 2
    assert "A range reads" in capsys.readouterr().err
