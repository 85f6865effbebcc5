"""The self-check: stability may change, and a branch turn back, only at a reported point."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bifkit.continuation.corrector import NoSolution
from bifkit.continuation.problem import Spectrum
from bifkit.exploration.traced import TracedBranch

# In the scaled parameter. A canard wavers by less.
_CLEAR_TURN = 1e-5


class Span(NamedTuple):
    """The arcs from junction `first` to junction `last`, over which stability is the same."""

    first: int
    last: int
    stable: bool
    unstable: int


def spans_of(branch: TracedBranch) -> tuple[list[Span], list[int]]:
    """The spans, and the junctions at which stability changes though nothing was found there.

    This counts eigenvalues or multipliers afresh at every node, and does not rely on the logic
    that detected the points.
    """
    spans, unexplained = [], []
    for first, last in _between_findings(branch):
        spectra = _clearest_spectra(branch, first, last)
        begins, current = first, spectra[0][1]
        for junction, spectrum in spectra[1:]:
            if spectrum.unstable != current.unstable:
                spans.append(Span(begins, junction, current.stable, current.unstable))
                unexplained.append(junction)
                begins, current = junction, spectrum
        if begins < last:
            spans.append(Span(begins, last, current.stable, current.unstable))
    return spans, unexplained


def unexplained_turns(branch: TracedBranch) -> list[int]:
    """The junctions at which a branch in one parameter clearly turns back between its points."""
    turns = []
    for first, last in _between_findings(branch):
        heights = np.array([node.z[-1] for node in branch.nodes[first : last + 1]])
        for signed in (heights, -heights):
            peak = int(np.argmax(signed))
            clear = signed[peak] - max(signed[0], signed[-1]) > _CLEAR_TURN
            if clear and not branch.nodes[first + peak].spectrum.neutral:
                turns.append(first + peak)
    return turns


def _between_findings(branch: TracedBranch) -> Iterable[tuple[int, int]]:
    return pairwise(sorted({0, len(branch.arcs), *branch.findings}))


def _clearest_spectra(branch: TracedBranch, first: int, last: int) -> list[tuple[int, Spectrum]]:
    """At the regular nodes of a stretch where the fewest signs are lost in noise."""
    regular = [j for j in range(first, last + 1) if j not in branch.findings]
    spectra = [(j, branch.nodes[j].spectrum) for j in regular]
    if not spectra:
        arc = branch.arcs[first]
        try:
            return [(first, arc.at(0.5).spectrum)]
        except NoSolution:
            return [(first, arc.interpolated(0.5).spectrum)]
    fewest = min(spectrum.neutral for _, spectrum in spectra)
    return [(j, spectrum) for j, spectrum in spectra if spectrum.neutral == fewest]
