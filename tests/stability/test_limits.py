"""A delay of 0, an order of 1 and no diffusion give the ODE, and values near them nearly do."""

from functools import cache

import pytest
from diagrams import values

import bifkit as bk

RATES = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "x*y/(1 + x) - y/3"}
KINDS = {
    "delay": ({"y": "x(t - e)*y(t - e)/(1 + x(t - e)) - y/3"}, {}),
    "order": ({}, {"orders": {"x": "1 - e", "y": "1 - 2*e"}}),
    "diffusion": ({}, {"diffusion": {"x": "e", "y": "2*e"}}),
}


@cache
def diagram_of(kind=None, e=0.0):
    changed, tables = KINDS.get(kind, ({}, {}))
    model = bk.Model(RATES | changed, {"K": 1, "e": e}, dict.fromkeys("xy", (0, 4)), **tables)
    return bk.bifurcation_diagram(model, {"K": (0.2, 2.5)})


@pytest.mark.parametrize("kind", KINDS)
def test_the_diagram_is_the_odes(kind):
    found, plain = diagram_of(kind), diagram_of()
    assert list(map(repr, found.points + found.regimes)) == list(
        map(repr, plain.points + plain.regimes)
    )
    assert list(map(repr, found.at(2.4))) == list(map(repr, plain.at(2.4)))
    assert (len(found.at(2.4)), found.notes) == (4, plain.notes)


@pytest.mark.parametrize("kind", KINDS)
def test_it_is_the_limit_of_the_further_machinery(kind):
    diagram = diagram_of(kind, 1e-9)
    assert values(diagram, "BP") + values(diagram, "H") == pytest.approx([0.5, 2], abs=1e-7)
    stable = [regime.equilibria for regime in diagram.regimes]
    assert stable == [regime.equilibria for regime in diagram_of().regimes]


def test_the_cycles_of_a_tiny_delay_are_the_odes():
    delayed, plain = (d.at(2.4)[-1] for d in (diagram_of("delay", 1e-9), diagram_of()))
    assert delayed.period == pytest.approx(plain.period, rel=1e-7)
    assert delayed.multipliers[:2] == pytest.approx(plain.multipliers, rel=1e-6)
    assert diagram_of("delay", 1e-9)["H1"].l1 == pytest.approx(diagram_of()["H1"].l1, rel=1e-6)
