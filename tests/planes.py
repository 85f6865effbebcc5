"""Short ways to get curves in a plane in tests."""

import bifkit as bk


def bent(f, g, parameters, domain, **definitions):
    """dx/dt = f, dy/dt = g, in the states u and v. The change of coordinates is the identity to
    first order at the origin, so it leaves the coefficients of a normal form there as they are."""
    terms = {"y": "v + 0.4*u^2", "x": "u + 0.3*y^2", **definitions, "f": f, "g": g}
    equations = {"u": "f - 0.6*y*g", "v": "g - 0.8*u*(f - 0.6*y*g)"}
    return bk.Model(equations, parameters, dict.fromkeys("uv", domain), definitions=terms)


def straight(f, g, parameters, domain, **definitions):
    domains = dict.fromkeys("xy", domain)
    return bk.Model({"x": f, "y": g}, parameters, domains, definitions=definitions)


def curve_from(model, label, ranges, **options):
    """The curve through a point of the diagram in the first parameter."""
    first = dict([next(iter(ranges.items()))])
    return bk.follow(bk.bifurcation_diagram(model, first, **options)[label], ranges)


def only(kind, items):
    (item,) = (item for item in items if item.kind == kind)
    return item


def assert_at(point, largest_error=1e-11, **exact):
    """The point lies within its own estimate of the error, and that estimate is small."""
    for name, value in exact.items():
        # The closed form is rounded too.
        assert abs(point.parameters[name] - value) <= point.error + 2.3e-16 * abs(value)
    assert point.error < largest_error
