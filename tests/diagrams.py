"""Short ways to build models and to read diagrams in tests."""

import bifkit as bk


def values(diagram, kind):
    """The parameter values of the points of a kind, in rising order."""
    return sorted(p.parameters[diagram.free[0]] for p in diagram.points if p.kind == kind)


def kinds(diagram):
    return sorted(point.kind for point in diagram.points)


def families(diagram):
    return [branch for branch in diagram.branches if branch.kind == "cycle"]


def cycles_at(diagram, value):
    return sorted((s for s in diagram.at(value) if s.kind == "cycle"), key=lambda c: c.period)


def reasons(branch):
    return sorted(end.reason for end in branch.ends)


def scalar(rate, low=-1, high=1, domain=(-2, 2)):
    """The diagram of dx/dt = rate over the parameter p."""
    model = bk.Model({"x": rate}, {"p": low}, {"x": domain} if domain else None)
    return bk.bifurcation_diagram(model, {"p": (low, high)})


def circular(growth, turning="1", **more):
    """dr/dt = r growth and dθ/dt = turning, where s is r^2, with any further equations."""
    equations = {"x": "g*x - w*y", "y": "w*x + g*y", **more}
    definitions = {"s": "x^2 + y^2", "g": growth, "w": turning}
    return bk.Model(
        equations, {"p": 0.5}, dict.fromkeys(equations, (-2, 2)), definitions=definitions
    )
