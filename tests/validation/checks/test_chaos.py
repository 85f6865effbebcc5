import pytest
from chaos import HENON_HEILES, LORENZ, TWO_CIRCLES
from verdicts import checked

import bifkit as bk


def test_claims_on_lorenzs_attractor():
    claims = [
        ({"kind": "strange attractor"}, "confirmed"),
        ({"kind": "chaos", "exists": False}, "refuted"),
        ({"kind": "lyapunov", "exponents": ["0.9", "0"]}, "confirmed"),
        ({"kind": "Lyapunov exponents", "exponents": ["0.9056", "0", "-14.5723"]}, "supported"),
        ({"kind": "lyapunov", "exponents": ["0.87", "0.002", "-14.54"]}, "close"),
        ({"kind": "lyapunov", "exponents": ["1.3", "0", "-21"]}, "confirmed"),
        ({"kind": "lyapunov", "exponents": ["1.8"], "from": {"x": 2}}, "refuted"),
    ]
    model = bk.Model(
        LORENZ.equations,
        LORENZ.parameters,
        LORENZ.domain,
        start=LORENZ.start,
        claims=[claim for claim, _ in claims],
    )
    results = bk.check_claims(model).claims
    assert [result.verdict for result in results] == [verdict for _, verdict in claims]
    assert not any(result.proved for result in results)
    assert "in bits" in results[5].found


def test_a_periodic_window_refutes_chaos():
    result = checked(
        LORENZ.with_domain({"z": (0, 300)}), "chaos", given={"rho": 160}, **{"from": {"x": 1}}
    )
    assert (result.verdict, "cycle of period 1.15" in result.found) == ("refuted", True)


def test_absence_rests_on_the_search():
    result = checked(LORENZ, "chaos", given={"rho": 10})
    assert (result.verdict, result.rests_on_domain) == ("refuted", True)


def test_a_torus_is_quasiperiodic_and_not_chaotic():
    start = {"from": dict.fromkeys("xyuv", 1)}
    assert [checked(TWO_CIRCLES, kind, **start).verdict for kind in ("quasiperiodic", "chaos")] == [
        "confirmed",
        "refuted",
    ]


def test_conservative_chaos_needs_a_start():
    assert checked(HENON_HEILES, "chaos").verdict == "undecided"
    # At the energy 0.16, nearly all orbits are chaotic.
    start = {"from": {"x": 0, "y": -0.2, "p": 0.524, "q": 0}}
    assert checked(HENON_HEILES, "chaos", **start).verdict == "confirmed"


@pytest.mark.parametrize(
    ("exponents", "words"), [([], "from 1 to 3"), ([0.9], "in quotes"), ("0.9", "a list")]
)
def test_bad_exponents_are_named(exponents, words):
    with pytest.raises(bk.InputError, match=words):
        checked(LORENZ, "lyapunov", exponents=exponents)
