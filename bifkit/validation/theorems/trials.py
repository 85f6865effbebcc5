"""Whether a theorem holds at each of many sets of parameters, in floating point."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.model.characteristic import coefficients_from, neutral_eigenvalue
from bifkit.model.model import Model
from bifkit.validation.claims.theorem import Theorem
from bifkit.validation.theorems.solving import Solver
from bifkit.validation.theorems.space import Space

# Of the largest eigenvalue, or of the unit circle's radius. A growth below this decides nothing.
_NEUTRAL = 1e-10
# A state and its formula agree to the first share, or differ by the second. A state that all
# but vanishes, as beside an edge, is measured against the third share of its unit.
_MATCHES, _DIFFERS, _SMALL = 1e-10, 1e-6, 1e-4
# Against the usual number of starts: enough that "none" and "just one" can be believed.
THOROUGH = 16.0


class Status(IntEnum):
    UNMET = 0
    HOLDS = 1
    UNCLEAR = 2
    FAILS = 3


class Gap(IntEnum):
    """How far a case is from something of interest, by its nearest equilibrium."""

    FOLD = 0
    HOPF = 1
    CHANGE_OF_STABILITY = 2
    ASSUMPTIONS = 3


class Cases(NamedTuple):
    """A row for each set of `values`. `witnesses` marks the `states` that break the theorem.

    `gaps` has a column for each of the measures in `Gap`.
    """

    values: Array
    status: Array
    states: Array
    witnesses: Array
    gaps: Array

    def rows(self, chosen: Array | Sequence[int]) -> "Cases":
        return Cases(*(part[chosen] for part in self))


def joined(*batches: Cases) -> Cases:
    width = max(batch.states.shape[1] for batch in batches)

    def widened(batch: Cases) -> Cases:
        padding = ((0, 0), (0, width - batch.states.shape[1]))
        states = np.pad(batch.states, (*padding, (0, 0)), constant_values=np.nan)
        return batch._replace(states=states, witnesses=np.pad(batch.witnesses, padding))

    return Cases(*map(np.concatenate, zip(*map(widened, batches), strict=True)))


@dataclass(frozen=True, eq=False)
class Trials:
    theorem: Theorem
    space: Space
    solver: Solver
    # The equilibria at the model's own values, a row for each.
    known: Array
    # Marks the states with no domain in which no counterexample may be negative.
    presumed: Array
    # Whether the formulas are proved to be an equilibrium, however badly doubles evaluate them.
    is_identity: bool

    @property
    def model(self) -> Model:
        return self.solver.system.model

    def run(self, values: Array, hints: Array | None = None, effort: float = 1.0) -> Cases:
        """`hints` are states of each case that lie near its equilibria."""
        states = self._points(values, hints, effort)
        at_rest, jacobians, terms = self.solver.linearised(values, states)
        if not self.theorem.is_explicit:
            # A root that is not at rest was too small to keep, as beside an infinite slope.
            at_rest = np.maximum(at_rest, 0)
        eigenvalues = np.full(jacobians.shape[:-1], np.nan, complex)
        smooth = np.isfinite(jacobians).all(axis=(-1, -2))
        eigenvalues[smooth] = np.linalg.eigvals(jacobians[smooth])
        growth, damping = _growth_and_damping(eigenvalues, self.solver.system.is_map)
        eigenvalues += neutral_eigenvalue(self.model)
        named = self.space.named(values[:, None])
        named |= dict(zip(self.model.states, np.moveaxis(states, -1, 0), strict=True))
        on_states = self.theorem.margins(self.model, on_states=True)
        named |= coefficients_from(self.model, eigenvalues) if on_states else {}
        margins = np.zeros((len(on_states), *states.shape[:2]))
        for margin, values_of_it in zip(on_states, margins, strict=True):
            values_of_it[:] = margin(named)
        facts = _Facts(
            signed=self._has_signs(states),
            plausible=np.asarray((states[..., self.presumed] >= 0).all(axis=-1)),
            assumed=np.asarray((margins > 0).all(axis=0)),
            at_rest=np.ones(at_rest.shape) if self.is_identity else at_rest,
            matches=self._matches(states, named),
            stable=1.0 * (growth < -_NEUTRAL) - (growth > _NEUTRAL),
        )
        status, witnesses = _conclusion(self.theorem, facts, bool(on_states))
        status[~(self.space.margins(values) > 0).all(axis=1)] = Status.UNMET
        gaps = np.full((*states.shape[:2], len(Gap)), np.inf)
        relevant = facts.signed & facts.assumed & smooth
        parts = (part[relevant] for part in (jacobians, terms, damping, growth))
        gaps[relevant, : Gap.ASSUMPTIONS] = _gaps(*parts)
        gaps[facts.signed, Gap.ASSUMPTIONS] = np.log1p(np.maximum(-margins, 0)).sum(0)[facts.signed]
        least = np.where(gaps >= 0, gaps, np.inf).min(axis=1)
        return Cases(values, status, states, witnesses, least)

    def _points(self, values: Array, hints: Array | None, effort: float) -> Array:
        if self.theorem.is_explicit:
            named, formulas = self.space.named(values), self.theorem.formulas.values()
            columns = [np.broadcast_to(formula(named), len(values)) for formula in formulas]
            return self.solver.without_rounding_below_zero(np.stack(columns, axis=-1)[:, None])
        if hints is None:
            hints = np.broadcast_to(self.known, (len(values), *self.known.shape))
        return self.solver.equilibria(values, hints, effort, self.space.random)

    def _has_signs(self, states: Array) -> Array:
        model, selection = self.model, self.theorem.selection
        lows = np.array([model.domain.get(name, (-np.inf,))[0] for name in model.states])
        positive = np.isin(model.states, selection.positive) | (lows > 0)
        fits = np.isfinite(states) & ((lows < 0) | (states >= 0)) & (~positive | (states > 0))
        return np.asarray((fits & ((states == 0) | ~np.isin(model.states, selection.zero))).all(-1))

    def _matches(self, states: Array, named: Mapping[str, Array | float]) -> Array:
        gaps = np.zeros(states.shape[:2])
        for name, formula in self.theorem.formulas.items():
            true, said = named[name], formula(named)
            least = _SMALL * self.solver.units[self.model.states.index(name)]
            gap = np.abs(true - said) / (np.abs(true) + np.abs(said) + least)
            gaps = np.maximum(gaps, np.nan_to_num(gap, nan=1.0))
        return 1.0 * (gaps < _MATCHES) - (gaps > _DIFFERS)


class _Facts(NamedTuple):
    """For each point of each case. The last three are 1 for yes, -1 for no and 0 for unclear."""

    signed: Array
    plausible: Array
    assumed: Array
    at_rest: Array
    matches: Array
    stable: Array


def _conclusion(theorem: Theorem, facts: _Facts, assumes_states: bool) -> tuple[Array, Array]:
    """The status of each case, and its witnesses. The minimum of answers stands for "and"."""
    selected = np.where(facts.signed, 1.0, -1.0)
    if theorem.selection.stable is not None:
        selected = np.minimum(selected, facts.stable * (1 if theorem.selection.stable else -1))
    meant = np.where(facts.assumed, np.minimum(selected, facts.matches), -1.0)
    real = np.minimum(meant, facts.at_rest)
    is_met: Any = np.ones(len(meant), bool)
    if theorem.is_on_stability:
        meant = np.where(facts.plausible, meant, -1.0)
        follows = np.minimum(facts.at_rest, facts.stable * (1 if theorem.then == "stable" else -1))
        against, is_met = np.minimum(meant, -follows), (meant >= 0).any(axis=1)
        fails = np.maximum(against.max(axis=1), -meant.max(axis=1))
    elif theorem.then == "absent":
        against = np.where(facts.plausible, real, -1.0)
        fails = against.max(axis=1)
    else:
        against, fails = np.full(meant.shape, -1.0), -real.max(axis=1)
        if assumes_states:
            is_met = (facts.assumed & (selected >= 0)).any(axis=1)
        if theorem.then == "unique" and meant.shape[1] > 1:
            counted = np.minimum(selected, facts.at_rest) if theorem.has_selection else real
            counted = np.where(facts.plausible, counted, -1.0)
            second = np.sort(counted, axis=1)[:, -2]
            against, fails = np.minimum(counted, second[:, None]), np.maximum(fails, second)
    return np.where(is_met, Status.UNCLEAR + fails.astype(int), Status.UNMET), against > 0


def _growth_and_damping(eigenvalues: Array, is_map: bool) -> tuple[Array, Array]:
    """From the rates' eigenvalues: the greatest relative growth, and the least in size."""
    if is_map:
        growths = np.abs(1 + eigenvalues) - 1
        return growths.max(axis=-1), np.abs(growths).min(axis=-1)
    real, sizes = eigenvalues.real, np.abs(eigenvalues)
    return real.max(axis=-1) / sizes.max(axis=-1), (np.abs(real) / sizes).min(axis=-1)


def _gaps(jacobians: Array, terms: Array, damping: Array, growth: Array) -> Array:
    """The first is the determinant against the rates' terms."""
    rows = np.hypot(np.linalg.norm(jacobians, axis=-1), terms)[..., None]
    determinant = np.abs(np.linalg.det(jacobians / np.where(rows, rows, 1.0)))
    return np.transpose([determinant, damping, np.abs(growth)])
