"""Claims on critical delays, orders and Turing thresholds."""

import pytest

import bifkit as bk
from bifkit.formats.loading import bundled_models


def checked(name, claim, folder):
    path = folder / "paper.toml"
    model = bundled_models()[name].read_text("utf-8")
    path.write_text(f"{model}\n[[claims]]\n" + claim.replace("; ", "\n"), "utf-8")
    return bk.check_claims(bk.load_model(path)).claims[0]


def point(kind, parameter, value):
    return f'kind = "{kind}"; parameter = "{parameter}"; value = "{value}"'


@pytest.mark.parametrize(
    ("name", "claim", "verdict"),
    [
        (
            "hutchinson",
            point("supercritical Hopf", "tau", "1.5708") + '; omega = "1.00"',
            "confirmed",
        ),
        ("hutchinson", point("H", "tau", "1.75"), "refuted"),
        ("hutchinson", 'kind = "equilibrium"; state = {x = "1"}; stable = true', "refuted"),
        ("hutchinson", 'kind = "cycle"; period = "7.53"; stable = true', "confirmed"),
        ("hutchinson", 'kind = "trajectory"; from = {x = 0.5}; state = {x = "1"}', "refuted"),
        (
            "hutchinson",
            'kind = "equilibrium"; positive = ["x"]; eigenvalues = ["-9 ± 9i"]',
            "undecided",
        ),
        ("fractional_brusselator", point("H", "q", "0.667"), "confirmed"),
        ("fractional_brusselator", point("H", "q", "0.95"), "refuted"),
        (
            "fractional_brusselator",
            'kind = "equilibria"; count = 1; stable = true; given = {q = 0.6}',
            "confirmed",
        ),
        (
            "fractional_brusselator",
            'kind = "cycle"; period = "7.157"; given = {q = 1}',
            "confirmed",
        ),
        (
            "brusselator_turing",
            point("Turing", "b", "2.914") + '; wavenumber = "0.841"',
            "confirmed",
        ),
        ("brusselator_turing", point("T", "b", "2.914") + '; wavenumber = "0.707"', "refuted"),
        (
            "brusselator_turing",
            'kind = "Turing-Hopf"; values = {a = "0.808", b = "1.653"}',
            "confirmed",
        ),
        ("schnakenberg", point("T", "d", "8.72") + "; mode = 4", "confirmed"),
        ("schnakenberg", point("T", "d", "8.72") + "; mode = 3", "refuted"),
    ],
)
def test_the_verdict_is_never_marked_proved(name, claim, verdict, tmp_path):
    result = checked(name, claim, tmp_path)
    assert (result.verdict, result.proved) == (verdict, False)


@pytest.mark.parametrize(
    ("name", "claim", "cause"),
    [
        ("hutchinson", 'kind = "theorem"; then = "stable"', "not checked for a model with delays"),
        ("mackey_glass", 'kind = "chaos"', "model with delays"),
        ("fractional_brusselator", 'kind = "cycle"', "no exactly periodic"),
        ("schnakenberg", point("PD", "d", "9"), "model with diffusion"),
        ("brusselator", point("T", "b", "2"), "needs diffusion"),
        ("brusselator_turing", point("T", "b", "2") + "; mode = 1", "Give it a length"),
    ],
)
def test_a_claim_that_does_not_apply(name, claim, cause, tmp_path):
    with pytest.raises(bk.InputError, match=cause):
        checked(name, claim, tmp_path)
