"""Models with chaos or a torus, and what is known of them."""

from functools import cache

import bifkit as bk

LORENZ = bk.load_model("lorenz")
ROSSLER = (
    bk.load_model("rossler")
    .with_parameters({"a": 0.2, "b": 0.2, "c": 5.7})
    .with_domain({"z": (0, 40)})
)
# A cycle and chaos coexist at a = 5.
COEXISTING = bk.Model({"x": "y - x", "y": "-x*z + 0.1*abs(z)", "z": "x*y - a"}, {"a": 5})
# Two circles of radii 1 and sqrt(p), so a torus for p > 0, with the exponents 0, 0, -2 p and -2.
TWO_CIRCLES = bk.Model(
    {
        "x": "x*(1 - x^2 - y^2) - y",
        "y": "y*(1 - x^2 - y^2) + x",
        "u": "u*(p - u^2 - v^2) - w*v",
        "v": "v*(p - u^2 - v^2) + w*u",
    },
    {"p": 0.25, "w": "sqrt(2)"},
    dict.fromkeys("xyuv", (-2, 2)),
)
DUFFING = bk.Model({"x": "y", "y": "x - x^3 - d*y"}, {"d": 0.25}, {"x": (-2, 2), "y": (-2, 2)})
HENON_HEILES = bk.Model(
    {"x": "p", "y": "q", "p": "-x - 2*x*y", "q": "-y - x^2 + y^2"},
    {},
    dict.fromkeys("xypq", (-0.4, 0.4)),
)


@cache
def lorenz_diagram():
    return bk.bifurcation_diagram(LORENZ, {"rho": (20, 30)})
