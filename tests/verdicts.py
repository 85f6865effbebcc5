"""Checking one claim about a small model, and models whose answers have closed forms."""

import warnings

import bifkit as bk

# Coexistence has x = h d/(c - d) =: xs. It exists for K > xs, and has a Hopf point at h + 2 xs.
GRAZING = bk.Model(
    {"x": "r*x*(1 - x/K) - x*y/(h + x)", "y": "c*x*y/(h + x) - d*y"},
    {"r": 1, "K": 2, "h": 1, "c": 0.7, "d": 0.3},
    definitions={"xs": "h*d/(c - d)", "ys": "r*(1 - xs/K)*(h + xs)"},
)
# The population tends to L/m. With saturated treatment, the bifurcation at R0 = 1 is backward
# exactly if k u > b.
TREATMENT = bk.Model(
    {"S": "L - m*S - gain", "I": "gain - m*I"},
    {"L": 1, "b": 0.1, "m": 0.1, "g": 0.2, "u": 0.3, "k": 0.05},
    "non-negative",
    definitions={"gain": "b*S*I - g*I - u*I/(1 + k*I)"},
    next_generation={"new_infections": {"I": "b*S*I"}},
)
# The Hopf point is at m = (1 + l)/2, and its cycles end in a loop through (l, 0) and (1, 0).
ALLEE = bk.Model(
    {"x": "x*(x - l)*(1 - x) - x*y", "y": "(x - m)*y"},
    {"l": 0.5, "m": 0.74},
    {"x": (0, 1.5), "y": (0, 1)},
)


def checked(model, kind, **claim):
    tables = {key: getattr(model, key) for key in ("definitions", "start")}
    claims = [{"kind": kind, **claim}]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bk.BifkitWarning)
        whole = bk.Model(model.equations, model.parameters, model.domain, **tables, claims=claims)
        return bk.check_claims(whole).claims[0]


def verdict(model, kind, **claim):
    result = checked(model, kind, **claim)
    return result.verdict + " proved" * result.proved
