"""Finds the folds, branch points and Hopf points on each step along a branch of equilibria.

Three signs are watched: the real part of every eigenvalue, the parameter's direction, and the
bordered determinant. A step is kept only when every change in them is explained by a point that
was solved from its own defining system and that lies on the step.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.continuation.arc import Arc
from bifkit.continuation.bounds import ON_BOUND
from bifkit.continuation.bracketing import bracketed_root
from bifkit.continuation.corrector import LEAST_LENGTH, NoSolution
from bifkit.continuation.loop import Event
from bifkit.continuation.problem import Node, Spectrum
from bifkit.continuation.step_control import (
    OVERSHOOT,
    distances_to_zero,
    may_hide_crossings,
    safe_step,
)
from bifkit.equilibria.bifurcation import REPEATED, Bifurcation, Unexplained
from bifkit.equilibria.corners import corner
from bifkit.equilibria.points import branch_point, critical_point, fold_point, hopf_point
from bifkit.equilibria.problem import EquilibriumProblem
from bifkit.equilibria.short_waves import short_wave_onset
from bifkit.equilibria.spectrum import perturbation_near, spectrum_at
from bifkit.equilibria.unbounded import UnboundedEnd
from bifkit.equilibria.unit_circle import unit_circle_point
from bifkit.model.operators import Extension
from bifkit.rounding import DERIVED_ZERO, HALF_PRECISION
from bifkit.stability.bands import Along, band_onsets, distance_to_onset, has_bands
from bifkit.stability.matrices import DiffusionMatrix
from bifkit.stability.roots import Uncounted
from bifkit.system.system import System

# A degenerate crossing lingers in the noise. It is judged from the last clear node within this.
_LONGEST_NEUTRAL = 0.2
_VERY_SHORT, _SHORTEST_PARTED = 1e-4, 1e-5
_FURTHER = "further eigenvalues are critical too, so branches born there may be missing."
# Against its change over the step: a part that is zero, and a frequency too high for a fold.
_ZERO_PART, _FREQUENCY_AT_FOLD = 1e-4, 1e-2
# Slopes that peak at this many times those at the ends of a step belong to a pole.
_POLE = 100
_STEADY = ("LP", "BP")
# For a flow, and for a map.
_WORDS = (
    ("branch", "eigenvalues", "no fold, branch or Hopf point could be found"),
    ("branch", "multipliers", "no bifurcation could be located"),
)


class EquilibriumEvents:
    """With `may_crowd`, it raises Crowded on a branch whose points go on outwards without end."""

    def __init__(self, may_crowd: bool = False) -> None:
        self._may_crowd, self._met = may_crowd, list[Array]()
        self._unbounded: UnboundedEnd | None = None
        self._anchor: Node | None = None
        self._last: Arc | None = None

    def events(self, arc: Arc, last_resort: bool) -> list[Event]:
        system = _system_of(arc)
        if any(isinstance(node.spectrum, Uncounted) for node in (arc.start, arc.end)):
            return self._with_ends(arc, [_event(arc, f) for f in _salvaged(system, arc)])
        long = arc.length > _SHORTEST_PARTED and not last_resort
        if long and may_hide_crossings(arc, lambda z: spectrum_at(system, z).rates):
            raise NoSolution
        if self._anchor is None or self._anchor.problem is not arc.start.problem:
            self._anchor, self._last = arc.start, None
        span = arc if self._anchor is arc.start else Arc(self._anchor, arc.end)
        events = []
        if not self._stays_neutral(span):
            try:
                findings = _explained(system, span, self._last)
                events = [_event(arc, f) for f in findings if not _is_idle_crossing(f)]
            except NoSolution:
                if not last_resort:
                    raise
                events = [_event(arc, finding) for finding in _salvaged(system, span)]
                caveat = (
                    Unexplained(_FURTHER)
                    if events
                    else Unexplained.on(span, *_WORDS[system.is_map])
                )
                events.append(Event(1.0, arc.end, caveat))
        if has_bands(system):
            events += _band_events(system, arc, last_resort)
        if system.extension is Extension.DIFFUSION:
            events += short_wave_onset(system, arc)
        return self._with_ends(arc, events)

    def _with_ends(self, arc: Arc, events: list[Event]) -> list[Event]:
        system = _system_of(arc)
        self._met = [event.node.z for event in events]
        if self._unbounded is None and system.domain.soft.any():
            self._unbounded = UnboundedEnd(system, self._may_crowd)
        ends = corner(system, arc), self._unbounded.end(arc) if self._unbounded else None
        return [*events, *filter(None, ends)]

    def accepted(self, arc: Arc) -> float:
        if self._unbounded:
            self._unbounded.count(self._met)
        if self._anchor is None or any(isinstance(s, Uncounted) for s in arc.spectra):
            self._anchor, self._last = arc.end, None
            return np.inf
        earlier = self._last if self._last and self._last.end is arc.start else None
        if not self._stays_neutral(Arc(self._anchor, arc.end)):
            self._anchor, self._last = arc.end, arc
        longest = safe_step(arc, earlier)
        if has_bands(system := _system_of(arc)):
            return min(longest, OVERSHOOT * distance_to_onset(_along(system, arc), arc.length))
        return longest

    @staticmethod
    def _stays_neutral(span: Arc) -> bool:
        has_more = span.end.spectrum.neutral > span.start.spectrum.neutral
        return has_more and span.length < _LONGEST_NEUTRAL


def _system_of(arc: Arc) -> System:
    assert isinstance(arc.start.problem, EquilibriumProblem)
    return arc.start.problem.system


def _along(system: System, arc: Arc) -> Along:
    return lambda s: (DiffusionMatrix.of(system, arc.guess(s)), 0.0)


def _band_events(system: System, arc: Arc, last_resort: bool) -> Iterator[Event]:
    for s, perturbation in band_onsets(_along(system, arc)):
        try:
            yield _event(arc, _on(arc, critical_point(system, arc.guess(s), perturbation), s))
        except NoSolution:
            if not last_resort:
                raise
            yield Event(1.0, arc.end, Unexplained("a Turing point could not be located."))


def _is_idle_crossing(finding: Bifurcation) -> bool:
    """A range that ends where a process stops ends in a continuum. Nothing bifurcates there."""
    gaps = np.abs(finding.z[-1] - finding.system.box[:, -1])
    return finding.details.get("type") == "vertical" and gaps.min() <= ON_BOUND


def _explained(system: System, arc: Arc, last: Arc | None) -> list[Bifurcation]:
    """The points on the arc. Raises NoSolution if they do not account for all that changed."""
    before, after = arc.spectra
    if max(arc.start.spectrum.unstable, arc.end.spectrum.unstable) > len(before.rates):
        raise NoSolution
    (crossing,) = (before.rates.real * after.rates.real < 0).nonzero()
    if len(crossing):
        (crossing,) = (before.signs * after.signs < 0).nonzero()
    flipped = arc.start.orientation != arc.end.orientation
    slopes = arc.start.tangent[-1], arc.end.tangent[-1]
    turned = slopes[0] * slopes[1] < 0 and not (before.neutral or after.neutral)
    doubles = system.is_map and _beyond_minus_one(before) != _beyond_minus_one(after)
    if not (len(crossing) or flipped or turned or doubles) and arc.length >= _VERY_SHORT:
        return []
    findings: list[Bifurcation] = []
    accounted = 0
    conjugate = (before.rates.imag < 0) & (after.rates.imag < 0) & _is_paired(before, after)
    for index in crossing[~conjugate[crossing]]:
        finding = _crossing_point(system, arc, index, turned and not flipped)
        if not any(finding.coincides_with(other) for other in findings):
            findings.append(finding)
            accounted += _critical_eigenvalues(finding)
    kinds = [finding.kind for finding in findings]
    if flipped and "BP" not in kinds:
        findings.append(_on(arc, branch_point(system, _where_determinant_vanishes(system, arc))))
    elif turned and "LP" not in kinds and "BP" not in kinds:
        findings.append(_on(arc, branch_point(system, arc.guess(slopes[0] / np.subtract(*slopes)))))
    if doubles and not len(crossing) and before.neutral + after.neutral > 1:
        # In a map that keeps areas, a pair meets at -1 and only then leaves the unit circle.
        findings.append(_on(arc, unit_circle_point(system, arc.guess(0.5), np.pi)))
    hides_fold = turned and flipped and len(crossing) % 2 and len(findings) < 2
    if accounted < len(crossing) or hides_fold:
        raise NoSolution
    if last and arc.length < _VERY_SHORT:
        expected = np.array(distances_to_zero(last))
        for finding in _cancelling_points(system, arc, expected, crossing):
            if not any(finding.coincides_with(other) for other in findings):
                findings.append(finding)
    is_said = before.neutral or any(f.kind not in _STEADY and f.caveat for f in findings)
    return findings if is_said else [_flagged_if_also_hopf(f) for f in findings]


def _beyond_minus_one(spectrum: Spectrum) -> int:
    return int(np.count_nonzero((spectrum.signs > 0) & (spectrum.rates.imag == np.pi)) % 2)


def _flagged_if_also_hopf(finding: Bifurcation) -> Bifurcation:
    """A pair that crosses the other way at the same point leaves no trace in the count."""
    if finding.kind not in _STEADY or finding.caveat:
        return finding
    rates = spectrum_at(finding.system, finding.z).rates
    turning = rates[rates.imag > REPEATED * finding.system.typical_rates.max()]
    on_axis = (np.abs(turning.real) < DERIVED_ZERO * turning.imag).any()
    return replace(finding, caveat=_FURTHER) if on_axis else finding


def _salvaged(system: System, arc: Arc) -> list[Bifurcation]:
    """The fold or branch point on a step where more happens at once than can be told apart."""
    with suppress(NoSolution):
        if arc.start.orientation != arc.end.orientation:
            return [_on(arc, branch_point(system, arc.guess(0.5)))]
        if arc.start.tangent[-1] * arc.end.tangent[-1] < 0:
            return [_on(arc, fold_point(system, arc.guess(0.5)))]
    return []


def _is_paired(*spectra: Spectrum) -> Array:
    """Where a rate is the conjugate of the one before it, and so crosses at the same point."""
    return np.logical_and.reduce([s.rates == np.roll(s.rates, 1).conj() for s in spectra])


def _crossing_point(system: System, arc: Arc, index: int, fold_likely: bool) -> Bifurcation:
    """The point at which the real part of rank `index` is zero."""

    def rates_at(s: float) -> Array:
        return spectrum_at(system, arc.guess(s)).rates

    s = bracketed_root(lambda s: rates_at(s).take(index, mode="clip").real, HALF_PRECISION)
    guess, rates = arc.guess(s), rates_at(s)
    if index >= len(rates):
        raise NoSolution
    if (perturbation := perturbation_near(system, guess, rates[index])).mode:
        return _on(arc, critical_point(system, guess, perturbation), s)
    change = abs(arc.end.spectrum.rates[index].real - arc.start.spectrum.rates[index].real)
    if abs(rates[index].imag) > _ZERO_PART * change:
        try:
            return _on(arc, _oscillatory_point(system, guess, perturbation.omega), s)
        except NoSolution:
            # Beside a fold with a double zero, the two eigenvalues are a complex pair.
            if not fold_likely or abs(rates[index].imag) > _FREQUENCY_AT_FOLD * change:
                raise
    together = min(int(np.count_nonzero(np.abs(rates) < _ZERO_PART * change)), system.n)
    if not fold_likely or together > 1:
        for multiplicity in dict.fromkeys([max(together, 1), 1]):
            with suppress(NoSolution):
                return _on(arc, branch_point(system, guess, multiplicity), s)
    if arc.start.tangent[-1] * arc.end.tangent[-1] >= 0:
        raise NoSolution
    return _on(arc, fold_point(system, guess), s)


def _oscillatory_point(system: System, guess: Array, frequency: float) -> Bifurcation:
    return (unit_circle_point if system.is_map else hopf_point)(system, guess, float(frequency))


def _cancelling_points(system: System, arc: Arc, expected: Array, seen: Array) -> list[Bifurcation]:
    """Crossings that were due on this very short step but hid each other in the count."""
    due = np.setdiff1d(np.flatnonzero(expected < arc.length), seen)
    rates = arc.start.spectrum.rates[due]
    if not ((rates.real > 0).any() and (rates.real < 0).any()):
        return []
    findings = []
    for rate in rates[rates.imag >= 0]:
        with suppress(NoSolution):
            omega, mode, _ = perturbation = perturbation_near(system, arc.start.z, rate)
            if mode:
                findings.append(_on(arc, critical_point(system, arc.start.z, perturbation)))
            elif omega:
                findings.append(_on(arc, _oscillatory_point(system, arc.start.z, omega)))
            else:
                together = min(int(np.count_nonzero(rates.imag == 0)), system.n)
                findings.append(_on(arc, branch_point(system, arc.start.z, together)))
    return findings


def _where_determinant_vanishes(system: System, arc: Arc) -> Array:
    def determinant(s: float) -> float:
        bordered = np.vstack([system.separated.linearised(arc.guess(s))[1], arc.start.border])
        sign, logarithm = np.linalg.slogdet(bordered)
        return float(sign * np.exp(logarithm / len(bordered)))

    return arc.guess(bracketed_root(determinant, LEAST_LENGTH))


def _on(arc: Arc, finding: Bifurcation, near: float | None = None) -> Bifurcation:
    """The finding, if it lies on the arc and is the one that was sought."""
    # Through a pole, too, eigenvalues and determinants change sign.
    places = arc.start.z, arc.end.z, finding.z
    *at_ends, there = (np.abs(finding.system.linearised(z)[1]).max() for z in places)
    error = norm(finding.error * arc.start.weights)
    if there > _POLE * max(at_ends) or not arc.covers(finding.z, error, near):
        raise NoSolution
    return finding


def _critical_eigenvalues(finding: Bifurcation) -> int:
    assert finding.vectors is not None
    columns = finding.vectors.shape[1]
    if finding.kind in ("H", "NS"):
        return 2 * columns
    return {"PD": columns, "T": columns, "BP": columns - 1, "LP": 1}[finding.kind]


def _event(arc: Arc, finding: Bifurcation) -> Event:
    s = arc.position(finding.z)[0]
    if s < -LEAST_LENGTH:
        return Event(0.0, arc.start, finding)
    s = min(s, 1.0)
    return Event(s, arc.marker(finding.z, s), finding)
