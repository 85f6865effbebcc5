"""Diagrams of bundled models, computed once in each test process."""

from functools import cache

import bifkit as bk


@cache
def diagram_of(name, parameter, low, high, cycles=True):
    return bk.bifurcation_diagram(bk.load_model(name), {parameter: (low, high)}, cycles=cycles)
