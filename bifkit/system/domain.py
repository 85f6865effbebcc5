"""The box of states in which bifkit looks."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bifkit.arrays import Array
from bifkit.model.model import Model
from bifkit.model.timing import PHASE
from bifkit.rounding import NEGLIGIBLE
from bifkit.sampling import finite_box


@dataclass(frozen=True, eq=False)
class Domain:
    """Finite bounds for each state. Those that are `open` only guide the searches."""

    low: Array
    high: Array
    # A row for the lower bounds and one for the upper.
    open: Array
    # The share of its box that each state usually fills. Its unit is that much smaller.
    fill: Array
    # The period of each angle, whose bounds stop nothing; 0 for the other states.
    periods: Array
    # Equilibria go on without end, so the open bounds must stop branches too.
    crowded: bool = False
    # Equilibria that were seen, one to a row. Searches start from them and round them.
    seen_equilibria: Array = field(default_factory=lambda: np.empty((0, 0)))
    # The indices of the denominators that no trajectory from the start takes through zero.
    poles: tuple[int, ...] = ()
    # In a model whose fast terms bury its slow ones: a usual state, at which to compare them.
    stiff_at: Array | None = None

    @classmethod
    def of(cls, model: Model) -> "Domain":
        """The model's own bounds, with a provisional box round the start where it has none."""
        names, periods = all_states(model), periods_of(model)
        given = np.array([model.domain.get(name, (-math.inf, math.inf)) for name in names]).T
        # Centred, so that no angle passes for an amount with the bound zero.
        given = np.where(periods > 0, np.outer([-0.5, 0.5], periods), given)
        half_width = np.array([2 * abs(model.start.get(name, 0.0)) or 1.0 for name in names])
        unplaced = cls(given[0], given[1], np.isinf(given), np.ones(len(names)), periods)
        return unplaced.with_half_widths(half_width)

    def with_half_widths(self, half_widths: Array) -> "Domain":
        """With the open bounds this far from zero."""
        low, high = finite_box(np.array([self.low, self.high]), self.open, half_widths)
        return replace(self, low=low, high=high)

    def crowded_within(self, half_width: Array) -> "Domain":
        """With open bounds that stop branches, at this half-width or, for NaN, where they are."""
        stays = np.isnan(half_width)
        present = np.maximum(-self.low, self.high)
        bounded = self.with_half_widths(np.where(stays, present, half_width))
        return replace(bounded, fill=np.where(stays, self.fill, 1.0), crowded=True)

    def from_zero(self, states: Array) -> "Domain":
        """With a firm lower bound of zero for these states."""
        is_open = np.array([self.open[0] & ~states, self.open[1]])
        return replace(self, low=np.where(states, 0.0, self.low), open=is_open)

    def holds(self, rows: Array) -> Array:
        """Whether each row of all the states lies within the bounds that stop a branch."""
        slack = np.where(self.soft | (self.periods > 0), np.inf, NEGLIGIBLE * self.width)
        low, high = np.array([self.low - slack[0], self.high + slack[1]])[:, : rows.shape[-1]]
        return np.asarray(((rows >= low) & (rows <= high)).all(axis=-1))

    @property
    def width(self) -> Array:
        return self.high - self.low

    @property
    def chosen(self) -> Array:
        """The states with a bound that bifkit chose."""
        return np.asarray(self.open.any(axis=0))

    @cached_property
    def is_chosen(self) -> bool:
        return bool(self.open.any())

    @cached_property
    def spans_many_units(self) -> bool:
        """Whether a solution can lie many units out."""
        return self.is_chosen or bool((self.fill < 1).any())

    @property
    def soft(self) -> Array:
        """The bounds that a branch may pass, in two rows."""
        return self.open & (not self.crowded)


def all_states(model: Model) -> tuple[str, ...]:
    """The model's states, and last the phase of its forcing, which users never see."""
    return (*model.states, PHASE) if model.forcing_period else model.states


def periods_of(model: Model) -> Array:
    return np.array([{**model.angles, PHASE: 1.0}.get(name, 0.0) for name in all_states(model)])
