"""Each kind of curve, cut far from its start, gives the point of a one-parameter diagram."""

import pytest
from diagrams import values
from papers import diagram_of
from planes import curve_from, only

import bifkit as bk

BEAY = {"zeta": (0.1, 1), "eta": (0.05, 0.6)}


def crossings(curve, name, **held):
    return sorted(solution.parameters[name] for solution in curve.at(held))


def test_the_hopf_curves_of_beay2021_pass_through_the_papers_values():
    line = diagram_of("beay2021", "zeta", 0.1, 1, cycles=False)
    first, second = (bk.follow(line[label], BEAY) for label in ("H1", "H2"))
    assert crossings(first, "zeta", eta=0.2) == pytest.approx([0.3012184633962072], abs=1e-12)
    assert crossings(first, "eta", zeta=0.5) == pytest.approx([0.3849710661668722], abs=1e-12)
    assert crossings(second, "eta", zeta=0.5) == pytest.approx([0.1623485678712272], abs=1e-12)

    bautin = only("GH", second.points)
    assert bautin.parameters == pytest.approx({"zeta": 0.4986384166, "eta": 0.1613022035}, abs=1e-9)
    folds = bk.follow(bautin, {"zeta": (0.49, 0.51), "eta": (0.15, 0.17)})
    # From AUTO-07p. The curve turns back in a cusp of cycles, so it crosses twice.
    assert crossings(folds, "eta", zeta=0.5) == pytest.approx([0.16232397, 0.16236060], abs=1e-8)

    invasion = bk.follow(line["BP1"], BEAY)
    assert invasion["eta"] == pytest.approx(invasion["zeta"] * 0.94 / 0.97, rel=1e-12)
    assert not invasion["c"].any()


def torus():
    """The unit circle, beside which z and w turn and grow at the rate p - q^2."""
    equations = {
        "x": "(1 - x^2 - y^2)*x - y",
        "y": "(1 - x^2 - y^2)*y + x",
        "z": "(p - q^2 + x^2 + y^2 - 1)*z - q*w",
        "w": "(p - q^2 + x^2 + y^2 - 1)*w + q*z",
    }
    return bk.Model(equations, {"p": 0, "q": 0.2}, dict.fromkeys(equations, (-2, 2)))


def load(name):
    return torus() if name == "torus" else bk.load_model(name)


@pytest.mark.parametrize(
    ("name", "kind", "ranges", "cut"),
    [
        ("spruce_budworm", "LP", {"r": (0.1, 0.8), "k": (4, 12)}, 7),
        ("lorenz", "BP", {"rho": (0, 2), "sigma": (5, 12)}, 6),
        ("lorenz", "H", {"rho": (15, 30), "sigma": (5, 12)}, 7),
        ("bautin", "LPC", {"mu": (-0.5, 0.1), "nu": (0.5, 1.2)}, 0.6),
        ("rossler", "PD", {"a": (0.28, 0.345), "c": (3.9, 4.3)}, 4.25),
        ("torus", "NS", {"p": (0, 0.3), "q": (0.1, 0.45)}, 0.4),
    ],
)
def test_a_cut_of_a_curve_is_a_point_of_a_one_parameter_diagram(name, kind, ranges, cut):
    model, (free, held) = load(name), ranges
    options = {"cycles": kind in ("LPC", "PD", "NS"), "doublings": 0}
    curve = curve_from(model, f"{kind}1", ranges, **options)
    line = bk.bifurcation_diagram(
        model.with_parameters({held: cut}), {free: ranges[free]}, **options
    )
    # Mirror images share a value, and lie on curves of their own.
    expected = sorted({round(value, 12) for value in values(line, kind)})
    assert curve.kind == kind and expected
    assert crossings(curve, free, **{held: cut}) == pytest.approx(expected, abs=1e-8)
