"""Every bundled model gives the diagram that its description offers, with no warning."""

import json
import re

import numpy as np
import pytest
from papers import diagram_of
from pictures import new_axes, text_faults

import bifkit as bk
from bifkit.cli.main import main
from bifkit.formats.loading import bundled_models

# A fold of the budworm lies where 2 x^3 = k (x^2 - 1), at r = 2 x^3 / (1 + x^2)^2.
BUDWORM = sorted(2 * x**3 / (1 + x**2) ** 2 for x in np.roots([2, -10, 0, 10]).real if x > 0)
# The trace of FitzHugh and Nagumo's Jacobian vanishes at v^2 = 1 - epsilon b.
NAGUMO = [v**3 / 3 - v + (v + 0.7) / 0.8 for v in np.array([-1, 1]) * (1 - 0.064) ** 0.5]
# Schnakenberg's mode m is neutral where (0.8 - k^2) (1 + d k^2) = 1.8, with k = m pi / 20.
SQUARES = (np.array([4, 3, 5, 2]) * np.pi / 20) ** 2
WITH_DIFFUSION = {
    "brusselator_turing": {"T": [(1 + 0.5**0.5) ** 2], "H": [5]},
    "schnakenberg": {"T": list((1.8 / (0.8 - SQUARES) - 1) / SQUARES)},
}
# Closed forms; for the last four, Newton's method in 40 digits and, on cycles, AUTO-07p.
KNOWN = {
    "fold": {"LP": [0]},
    "transcritical": {"BP": [0]},
    "pitchfork": {"BP": [0]},
    "cusp": {"LP": [-2 / 27**0.5, 2 / 27**0.5]},
    "hopf": {"H": [0]},
    "bautin": {"H": [0], "LPC": [-0.25]},
    "bogdanov_takens": {"H": [0], "LP": [0.25]},
    "brusselator": {"H": [2]},
    "van_der_pol": {"H": [1], "LPC": []},
    "fitzhugh_nagumo": {"H": NAGUMO},
    "lorenz": {"BP": [1], "H": [470 / 19] * 2},
    "rosenzweig_macarthur": {"BP": [0.5], "H": [2]},
    "spruce_budworm": {"LP": BUDWORM},
    "sir": {"BP": [0.12]},
    "logistic": {"BP": [1]},
    "henon": {"LP": [-(0.7**2) / 4]},
    "delayed_logistic": {"BP": [1], "NS": [2]},
    "circle_map": {"LP": [0.7 / (2 * np.pi)]},
    "parametric_oscillator": {"LPC": []},
    "pendulum": {"LP": [1]},
    "theta_neuron": {"LP": [0]},
    "hutchinson": {"H": [np.pi / 2]},
    "fractional_brusselator": {"H": [2 / 3]},
    "mackey_glass": {"H": [np.arccos(-0.25) / 0.15**0.5]},
    "duffing": {"LPC": [1.63530555134, 2.21316595463]},
    "morris_lecar": {"LP": [-9.949039323, 39.96315309], "H": [97.64616392], "LPC": [115.9487215]},
    "hodgkin_huxley": {"H": [9.775437995, 154.5224337]},
    "rossler": {"H": [0.1249674823], "PD": [0.3348566226, 0.3747579648, 0.3833336554]},
}


@pytest.mark.parametrize("name", bundled_models())
def test_the_diagram_that_the_description_offers(name):
    offer = re.search(r"\. Try (\w+)=(\S+):(\S+)\.$", bk.load_model(name).description)
    parameter, low, high = offer[1], float(offer[2]), float(offer[3])
    diagram = diagram_of(name, parameter, low, high)
    assert diagram.points
    assert diagram.warnings == ()
    for kind, values in (KNOWN | WITH_DIFFUSION).get(name, {}).items():
        found = [point.parameters[parameter] for point in diagram.points if point.kind == kind]
        assert found == pytest.approx(values, rel=1e-8, abs=1e-9)
    assert text_faults(diagram.plot(ax=new_axes()).figure) == []


@pytest.mark.parametrize("name", KNOWN)
def test_the_portrait_of_each_classic_model(name):
    ax = bk.portrait(bk.load_model(name), ax=new_axes())
    assert ax.get_legend() is not None
    assert text_faults(ax.figure) == []


def test_the_list_says_in_a_line_what_each_shows(capsys):
    assert main(["models"]) == 0
    lines = capsys.readouterr().out.strip().splitlines()[1:]
    assert main(["models", "--json"]) == 0
    entries = json.loads(capsys.readouterr().out)["models"]
    assert set(KNOWN) < {entry["name"] for entry in entries}
    for line, entry in zip(lines, entries, strict=True):
        assert line.startswith(entry["name"])
        assert line.endswith(entry["description"])
