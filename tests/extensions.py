"""Models with delays, fractional orders and diffusion, for tests in several folders."""

from functools import cache

import bifkit as bk

BRUSSELATOR = {"u": "a - (b + 1)*u + u^2*v", "v": "b*u - u^2*v"}


def brusselator(parameters=(), **tables):
    """Its Jacobian at (a, b/a) has the trace b - 1 - a^2 and the determinant a^2."""
    values = {"a": 2, "b": 2, **dict(parameters)}
    return bk.Model(BRUSSELATOR, values, {"u": (0, 8), "v": (0, 12)}, **tables)


def spreading(**more):
    return brusselator({"d": 8}, diffusion={"u": 1, "v": "d"}, **more)


def at_rest(model, **ranges):
    return bk.bifurcation_diagram(model, ranges, cycles=False)


@cache
def hutchinson():
    return bk.bifurcation_diagram(bk.load_model("hutchinson"), {"tau": (0, 2.3)})


@cache
def turing_plane():
    return at_rest(spreading(), b=(1, 6), a=(0.3, 2))


@cache
def fractional_plane():
    return at_rest(bk.load_model("fractional_brusselator"), q=(0.3, 1), b=(1, 6))


@cache
def delay_plane():
    """x' = a - x^2 - b (x(t - 1) - x) has a fold at a = 0, with a double zero root at b = 1."""
    model = bk.Model({"x": "a - x^2 - b*(x(t - 1) - x)"}, {"a": 0, "b": 0}, {"x": (-2, 2)})
    return at_rest(model, a=(-1, 1), b=(0, 2))
