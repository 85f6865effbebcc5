"""Diagrams of bundled models, computed once in each test process."""

import warnings
from functools import cache

import bifkit as bk

CHAOS = "may be chaotic"


@cache
def diagram_of(name, parameter, low, high, cycles=True):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f".*{CHAOS}", bk.BifkitWarning)
        return bk.bifurcation_diagram(bk.load_model(name), {parameter: (low, high)}, cycles=cycles)
