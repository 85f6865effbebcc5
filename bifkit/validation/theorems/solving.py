"""The equilibria that a theorem may be about, at many sets of parameters at once."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bifkit.arrays import Array
from bifkit.equilibria.search import FADING, USUAL, Damping, Search
from bifkit.model.values import Ranges
from bifkit.system.conservation import without_conserved_states
from bifkit.system.poles import behind_a_pole
from bifkit.system.system import System
from bifkit.validation.claims.selection import Selection

_MOST_STARTS_ON_A_FACE, _USUAL_STARTS, _MOST_STARTS = 8, 48, 200
# Starts lie round this share of a state's unit, with this spread in decades.
_TYPICAL, _SPREAD = 0.3, 0.9
_NEGATIVE_SHARE = 0.35
# In widths of the domain. Each of many parameters can move a state by a decade or more.
_FAR, _LEAPS = 1e100, Damping(longest=30.0)
# In one batch: its starts times the entries of a Jacobian.
_MOST_WORK = 3e6
# In units, less than this is zero; and roots that agree to this share are one.
_ZERO, _SAME_ROOT = 1e-12, 1e-6
# Of the terms of a rate. A formula may lose some digits near an edge, as in R0 - 1.
_AT_REST, _NOT_AT_REST = 1e-9, 1e-6


class Linearised(NamedTuple):
    """For each point of each case. States are independent, and each in its own size if not zero."""

    # 1, or -1, or 0 if that is unclear.
    at_rest: Array
    jacobians: Array
    # The size of the terms of each rate, in the Jacobian's units.
    terms: Array


class Solver:
    """States are the model's own, in arrays (case, equilibrium, state) that NaN fills up."""

    def __init__(self, fixed: System, ranges: Ranges, selection: Selection) -> None:
        domain = replace(fixed.domain, stiff_at=None)
        self._whole = System(fixed.model, replace(domain, poles=()), dict(ranges))
        # A law may hold at the model's own values only.
        system = without_conserved_states(self._whole)
        has_same_laws = len(system.laws) == len(fixed.laws)
        self.system = replace(system, domain=domain) if has_same_laws else system
        self._search, self._selection = Search(self.system, _FAR), selection
        self.units = self._whole.scale[: self._whole.n]

    @cached_property
    def _faces(self) -> Array:
        """A row for each start: the states that it holds at zero."""
        faces, names = self._search.faces, np.array(self.system.model.states)[self.system.kept]
        faces = faces[~faces[:, np.isin(names, self._selection.positive)].any(axis=1)]
        selected = faces[faces[:, np.isin(names, self._selection.zero)].all(axis=1)]
        faces = selected if len(selected) else faces
        return faces.repeat(np.clip(2 * (~faces).sum(axis=1), 1, _MOST_STARTS_ON_A_FACE), axis=0)

    def equilibria(self, values: Array, hints: Array, effort: float, random: Generator) -> Array:
        """From the `hints`, and from fresh starts whose number is in proportion to the effort."""
        system, n, cases = self.system, self.system.n, len(values)
        fresh, zeros = self._starts(cases, effort, random)
        known = hints[..., system.kept] / system.scale[:n]
        starts = self._with_parameters(system, np.concatenate([known, fresh], axis=1), values)
        zeros = np.concatenate([np.zeros(known.shape, bool), zeros], axis=1).reshape(-1, n)
        flat = starts.reshape(-1, starts.shape[-1])
        tried = np.flatnonzero(np.isfinite(flat).all(axis=1))
        found = np.full((len(flat), n), np.nan)
        # With more than the usual effort, the starts that get nowhere try again in other strides.
        for damping in (USUAL, _LEAPS, FADING) if effort > 1 else (USUAL,):
            if len(tried := tried[np.isnan(found[tried, 0])]):
                roots, rows = self._search.roots_from(flat[tried], zeros[tried], damping=damping)
                kept = ~behind_a_pole(system, roots)
                found[tried[rows[kept]]] = roots[kept, :n] * (np.abs(roots[kept, :n]) >= _ZERO)
        states = system.model_states(_each_once(found.reshape(cases, -1, n)))
        return np.where(np.abs(states) < _ZERO * self.units, 0.0, states)

    def _starts(self, cases: int, effort: float, random: Generator) -> tuple[Array, Array]:
        """Scaled states, and those that each holds at zero. Each case goes round all the faces."""
        system, faces = self.system, self._faces
        count = int(np.clip(round(effort * min(len(faces), _USUAL_STARTS)), 1, _MOST_STARTS))
        count = min(count, max(2, int(_MOST_WORK / (cases * system.n**2))))
        turns = np.arange(count) * max(1, len(faces) // count)
        zeros = faces[(random.integers(len(faces), size=(cases, 1)) + turns) % len(faces)]
        # Parameters often scale all the states together.
        decades = random.normal(size=zeros.shape) + random.normal(size=(cases, count, 1))
        negative = (system.box[0, : system.n] < 0) & (random.random(zeros.shape) < _NEGATIVE_SHARE)
        states = _TYPICAL * 10 ** (_SPREAD * decades) * ~zeros * np.where(negative, -1, 1)
        states = system.within_totals(states.reshape(-1, system.n), random)
        return states.reshape(zeros.shape), zeros

    def without_rounding_below_zero(self, states: Array) -> Array:
        return np.where((states < 0) & (states > -_ZERO * self.units), 0.0, states)

    def _with_parameters(self, system: System, scaled: Array, values: Array) -> Array:
        parameters = values / system.scale[system.n :]
        stacked = np.broadcast_to(parameters[:, None], (*scaled.shape[:2], values.shape[1]))
        return np.concatenate([scaled, stacked], axis=-1)

    def linearised(self, values: Array, states: Array) -> Linearised:
        whole, kept = self._whole, self.system.kept
        z = self._with_parameters(whole, states / self.units, values)
        present = np.isfinite(states).all(axis=-1)
        rates, full = whole.linearised(z[present])
        terms = np.nansum(np.abs(full * z[present][:, None, :]), axis=-1)
        excess = np.where(rates == 0, 0.0, np.abs(rates) / terms).max(axis=-1, initial=0.0)
        at_rest = np.zeros(present.shape)
        at_rest[present] = 1.0 * (excess < _AT_REST) - (excess > _NOT_AT_REST)
        reduced = full[:, kept, : whole.n] @ (self.system.lift[0] / self.units[:, None])
        sizes = np.where(z[present][:, kept] == 0, 1.0, np.abs(z[present][:, kept]))
        jacobians = np.full((*present.shape, len(kept), len(kept)), np.nan)
        jacobians[present] = reduced * sizes[:, None, :] / sizes[:, :, None]
        scales = np.full(jacobians.shape[:-1], np.nan)
        scales[present] = terms[:, kept] / sizes
        return Linearised(at_rest, jacobians, scales)


def _each_once(roots: Array) -> Array:
    """In as few columns as the case with the most needs."""
    columns: list[Array] = []
    while (present := np.isfinite(roots).all(axis=-1)).any() and len(columns) < _USUAL_STARTS:
        first = roots[np.arange(len(roots)), np.argmax(present, axis=1)][:, None]
        columns.append(first)
        same = (np.abs(roots - first) <= _SAME_ROOT * np.abs(first) + _ZERO).all(axis=-1)
        roots = np.where(same[..., None], np.nan, roots)
    return np.concatenate(columns, axis=1) if columns else roots[:, :1]
