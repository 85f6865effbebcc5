"""Maps, forced models and models with angles, for tests in several folders."""

import math
from functools import cache

import bifkit as bk

TURN = 2 * math.pi


def a_map(equations, parameters, **more):
    return bk.Model(equations, parameters, time="discrete", **more)


def values_of(diagram, kind, period=None):
    """The first free parameter at the points of a kind, on fixed points or on such cycles."""
    return [
        point.parameters[diagram.free[0]]
        for point in diagram.points
        if point.kind == kind and point.details.get("period") == period
    ]


@cache
def logistic():
    return bk.bifurcation_diagram(bk.load_model("logistic"), {"r": (0.5, 3.9)})


@cache
def pendulum():
    return bk.bifurcation_diagram(bk.load_model("pendulum"), {"I": (0.1, 1.5)})


@cache
def parametric():
    return bk.bifurcation_diagram(bk.load_model("parametric_oscillator"), {"w": (1.5, 2.6)})


@cache
def henon_plane():
    ranges = {"a": (-1.5, 3.5), "b": (-1.3, -0.5)}
    model = bk.load_model("henon").with_domain({"y": (-5, 5)})
    return bk.bifurcation_diagram(model, ranges, cycles=False)
