"""From a census of starts to the attractors that users see, with what to say about the rest."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bifkit.analysis.equilibria import FILL_A_CURVE, NO_DERIVATIVE, equilibria_of
from bifkit.analysis.fixed_search import fixed_cycle, with_held_parameter
from bifkit.analysis.progress import progress_bar
from bifkit.arrays import Array
from bifkit.attractors.census import LEAVES, MOST_ATTRACTORS, NEUTRAL, UNDECIDED, Census, Irregular
from bifkit.attractors.irregular import CHAOS
from bifkit.attractors.lyapunov import exponents_at_rest, lyapunov_exponents
from bifkit.attractors.observer import Sighting, has_settled
from bifkit.attractors.starts import at_random, usual_starts
from bifkit.attractors.workers import Workers
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation.equations import with_parameters
from bifkit.exploration.options import Options
from bifkit.frozen import FrozenDict, frozen_array
from bifkit.results.attractor import Attractor, Attractors, LyapunovSpectrum
from bifkit.results.cycle import Cycle, nontrivial_logarithms
from bifkit.results.equilibrium import equilibrium_at
from bifkit.sampling import fixed_random
from bifkit.stepping.leg import phase_height
from bifkit.system.faces import invariant_faces
from bifkit.system.poles import behind_a_pole
from bifkit.system.system import System

# The label of a start that lies outside the domain.
OUTSIDE = -4
# The work in steps on a spectrum, which gives about 1 % for Lorenz's, and the fewest steps.
_SPECTRUM_WORK, _FEWEST_STEPS = 3.2e5, 6000
# Starts near zero and beside equilibria find small basins. So many rounds of them are tried.
_TELLING_ROUNDS, _SMALL_STARTS = 3, 12
# So many steps of an irregular attractor are kept to draw, or looked at once in each period.
_PATH_STEPS, _STROBED_STEPS = 2500, 60_000
DO_NOT_ATTRACT = "motions that do not attract"
TRANSIENT_CHAOS = "Some solutions move irregularly for a while and then settle: transient chaos."


def spectrum_steps(sighting: Sighting) -> float:
    return max(sighting.steps_for(_SPECTRUM_WORK), _FEWEST_STEPS)


def spectrum_at_rest(system: System, z: Array) -> LyapunovSpectrum:
    values, errors = exponents_at_rest(system, z)
    return LyapunovSpectrum(tuple(values.tolist()), tuple(errors.tolist()), math.inf)


class Inventory:
    """Takes plain scaled states of a system with no free parameter."""

    def __init__(self, system: System) -> None:
        self._system, self._equilibria = system, equilibria_of(system)
        self._held, self._value = with_held_parameter(system)
        self._roots = [np.append(system.scaled(e.state), self._value) for e in self._equilibria]
        self._workers = Workers(self._held, invariant_faces(system))
        are_isolated = not any(FILL_A_CURVE in text for text in self._equilibria.warnings)
        self._census = Census(self._workers, self._roots, are_isolated, Options.tolerance)
        self._has_doubt = False

    def labels(self, states: Array) -> Array:
        """For states along the last axis: an index into the census, or why there is none."""
        rows, system = states.reshape(-1, states.shape[-1]), self._system
        is_inside = self._system.domain.holds(system.model_states(rows)) & ~behind_a_pole(
            system, rows
        )
        starts = with_parameters(rows[is_inside], np.array([self._value]))
        labels = np.full(len(rows), OUTSIDE)
        with progress_bar("starts") as show:
            labels[is_inside] = self._census.labels(starts, lambda k: show(k, len(starts) - k))
        return labels.reshape(states.shape[:-1])

    def try_telling_starts(self) -> None:
        """They count for no share."""
        system, random = self._system, fixed_random()
        starts = [*([] if system.start is None else [system.start])]
        for _ in range(_TELLING_ROUNDS):
            usual = usual_starts(self._held, self._value, self._roots, random)
            starts += [z[:-1] for z, direction in usual if direction > 0 and z[:-1].all()]
        labels = self.labels(np.vstack([*starts, at_random(system, _SMALL_STARTS, random)]))
        self._has_doubt = bool((labels == UNDECIDED).any())

    def attractors(self, labels: Array, duration: float | None) -> tuple[Attractors, Array]:
        """Those of the census by falling share of these labels, and the labels in that order."""
        kept: dict[int, Attractor] = {}
        relabelled, sampled = labels.copy(), int(np.count_nonzero(labels != OUTSIDE)) or 1
        for label, found in enumerate(self._census.found):
            share = int(np.count_nonzero(labels == label)) / sampled
            attractor = self._attractor(found, duration)
            if attractor is None:
                relabelled[labels == label], self._has_doubt = UNDECIDED, True
            elif self._keeps_volumes(attractor):
                relabelled[labels == label] = NEUTRAL
            elif self._system.domain.holds(
                np.column_stack(list(map(attractor.__getitem__, attractor.state)))
            ).any():
                kept[label] = replace(attractor, share=share)
            else:
                relabelled[labels == label] = LEAVES
        order = sorted(kept, key=lambda label: -kept[label].share)
        for place, label in enumerate(order):
            relabelled[labels == label] = place
        result = Attractors(kept[label] for label in order)
        result.model, result.domain = self._system.model, self._equilibria.domain
        shares = {
            k: int(np.count_nonzero(relabelled == k)) / sampled
            for k in (LEAVES, UNDECIDED, NEUTRAL)
        }
        result.notes = (*self._equilibria.notes, *self._notes(result, shares))
        # Trajectories show what attracts, whatever the derivatives are.
        doubts = (text for text in self._equilibria.warnings if not text.startswith(NO_DERIVATIVE))
        result.warnings = (*doubts, *self._warnings(shares[UNDECIDED]))
        return result, relabelled

    def _keeps_volumes(self, attractor: Attractor) -> bool:
        """A map can fold what it stretches, and a flow of angles alone has nowhere to contract."""
        must_contract = not (self._system.is_map or self._system.angles.periods.all())
        is_neutral = sum(attractor.lyapunov) > -attractor.lyapunov_error[-1]
        return must_contract and is_neutral and not attractor.solution

    def _notes(self, attractors: Attractors, shares: dict[int, float]) -> Iterator[str]:
        if shares[LEAVES]:
            yield (
                f"{_percent(shares[LEAVES])} of the starts leave the domain for good, or end "
                "where the rates have no value."
            )
        if shares[NEUTRAL]:
            yield (
                f"{_percent(shares[NEUTRAL])} of the starts keep to {DO_NOT_ATTRACT}, as in a "
                "conservative system or on a continuum of equilibria."
            )
        if self._census.has_transient_chaos:
            yield TRANSIENT_CHAOS
        for place, attractor in enumerate(attractors, 1):
            corners = np.array([list(attractor.min.values()), list(attractor.max.values())])
            if not self._system.domain.holds(corners).all():
                yield f"Attractor {place} reaches beyond the domain."

    def _warnings(self, undecided: float) -> Iterator[str]:
        if len(self._census.found) >= MOST_ATTRACTORS:
            yield f"The search stopped at {MOST_ATTRACTORS} attractors. Narrow the domain."
        elif undecided or self._has_doubt:
            some = f"{_percent(undecided)} of the starts" if undecided else "Some solutions"
            yield (
                f"{some} had not settled when the search stopped, and bifkit cannot tell where "
                "they end. They may be slow transients, approach a heteroclinic cycle, or lie on "
                "an attractor that is not listed."
            )

    def _attractor(
        self, found: Array | Node | Irregular, duration: float | None
    ) -> Attractor | None:
        if isinstance(found, Irregular):
            return self._irregular(found, duration)
        if isinstance(found, Node):
            return _of_cycle(fixed_cycle(found, self._system.model))
        point, spectrum = (
            equilibrium_at(self._system, found[:-1]),
            spectrum_at_rest(self._system, found[:-1]),
        )
        path = FrozenDict((name, frozen_array([value])) for name, value in point.state.items())
        places = point.state, point.state, point.state
        return Attractor(point.kind, spectrum.exponents, spectrum.errors, 0.0, *places, point, path)

    def _irregular(self, found: Irregular, duration: float | None) -> Attractor | None:
        """None if the longer look at its spectrum does not bear it out."""
        system, observer, sighting = self._system, self._workers.observer, found.run.ends[0]
        with progress_bar("parts") as show:
            values, errors, _, ends = lyapunov_exponents(
                self._workers, sighting, spectrum_steps(sighting), duration, show
            )
        looks = [observer.look(end.z, form=end.form) for end in ends]
        lasts = not any(has_settled(look, observer.onward(look, _PATH_STEPS)) for look in looks)
        # A duration that the user chose may be too short to show anything.
        fits = duration is not None or (values[0] > errors[0]) == (found.kind == CHAOS)
        if not (lasts and fits):
            return None
        form, stepper = sighting.form, observer.stepper(sighting.form).begin(sighting.z)
        if form.is_forced:
            points = stepper.advance(_STROBED_STEPS).crossings(phase_height)[1]
        else:
            points = stepper.advance(_PATH_STEPS).filled_in()[1]
        rows = form.wrapped(form.model_states(points))
        seen = np.vstack([rows, found.run.lowest, found.run.highest])
        state, low, high = map(system.named_states, (rows[-1], seen.min(axis=0), seen.max(axis=0)))
        path = FrozenDict(zip(system.model.states, map(frozen_array, rows.T), strict=False))
        spectrum = tuple(values.tolist()), tuple(errors.tolist())
        return Attractor(found.kind, *spectrum, 0.0, state, low, high, None, path)


def _of_cycle(cycle: Cycle) -> Attractor:
    """The exponents are the logarithms of the multipliers over the period."""
    others = [logarithm.real / cycle.period for logarithm in nontrivial_logarithms(cycle)]
    trivial = [0.0] * (len(cycle.multipliers) - len(others))
    exponents = (*trivial, *others)
    errors = (*trivial, *[cycle.multiplier_error / cycle.period] * len(others))
    places = cycle.state, cycle.min, cycle.max
    return Attractor(cycle.kind, exponents, errors, 0.0, *places, cycle, cycle(cycle.times))


def _percent(share: float) -> str:
    return f"{100 * share:.3g} %"
