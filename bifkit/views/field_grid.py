"""The vector field of a model with one or two independent states, in the states on the axes."""

from dataclasses import dataclass

import numpy as np

from bifkit.arrays import Array
from bifkit.rounding import NEGLIGIBLE
from bifkit.scales import LINEAR, Log
from bifkit.views.flow import Flow

# After so many bisections, a rate that keeps more than this share of its jump has no zero there.
_BISECTIONS, _MOST_JUMP = 16, 0.1
# Points to a side of the window: to trace nullclines, and to see that a rate is zero on an edge.
_GRID, _EDGE_GRID = 301, 41


@dataclass(frozen=True, eq=False)
class FieldGrid:
    """`shown` holds the model's indices of as many states as determine all the others."""

    flow: Flow
    shown: list[int]
    log: Log

    @classmethod
    def of(cls, flow: Flow, shown: list[int], log: Log = LINEAR) -> "FieldGrid | None":
        """None where the axes show only a projection, in which there is no one field."""
        has_field = flow.system.has_trivial_multiplier and is_whole_space(flow, shown)
        # With a memory, the state does not say where a solution goes next.
        has_field = has_field and not flow.system.extension
        return cls(flow, shown, log) if has_field else None

    def rates(self, points: Array) -> Array:
        """At points along the last axis; NaN where a conserved total leaves no valid state."""
        system, domain = self.flow.system, self.flow.system.domain
        matrix, offset = (part[self.shown] for part in system.lift)
        z = (points - offset) @ np.linalg.inv(matrix).T
        rates = system.rates(z) @ matrix.T
        hidden = np.delete(np.arange(len(domain.low)), self.shown)
        states = system.model_states(z)[..., hidden]
        negative = (domain.low[hidden] == 0) & (states < -NEGLIGIBLE * domain.width[hidden])
        return np.where(np.isfinite(rates) & ~negative.any(axis=-1)[..., None], rates, np.nan)

    def points(self, shares: Array) -> Array:
        """From shares of the window's width to states."""
        scales = self.flow.scales(self.shown, self.log)
        return np.stack([scale.at(shares[..., k]) for k, scale in enumerate(scales)], axis=-1)

    def mesh(self, shares: Array) -> Array:
        """The points of a square grid, as [row, column, state]."""
        return self.points(np.dstack(np.meshgrid(shares, shares)))

    def nullclines(self, axis: int, count: int = _GRID) -> list[Array]:
        """The curves on which the rate of one of the two states is zero."""
        from contourpy import contour_generator

        # A hair inside the window, since a rate that is zero all along an edge has no sign there.
        # The two margins have no simple ratio, so that no grid line lies on a straight nullcline.
        shares = np.linspace(NEGLIGIBLE, 1 - np.pi * NEGLIGIBLE, count)
        mesh = self.mesh(shares)
        rates = self.rates(mesh)[..., axis]
        # Exact zeros are lifted, so that every crossing lies strictly between two signs.
        signs = np.ma.masked_invalid(np.where(rates == 0, 1.0, np.sign(rates)))
        curves = []
        for line in contour_generator(z=signs, line_type="Separate", corner_mask=False).lines(0):
            first, last = (ends(np.asarray(line)).astype(int).T for ends in (np.floor, np.ceil))
            curves.append(self._zeros(mesh[first[1], first[0]], mesh[last[1], last[0]], axis))
        return [curve for curve in curves if np.isfinite(curve).any()] + self._still_edges(axis)

    def _zeros(self, first: Array, last: Array, axis: int) -> Array:
        """Bisects each segment. NaN where the sign changes through a pole or a step."""
        at_first, at_last = self.rates(first)[:, axis], self.rates(last)[:, axis]
        for _ in range(_BISECTIONS):
            middle = (first + last) / 2
            same = ((self.rates(middle)[:, axis] < 0) == (at_first < 0))[:, None]
            first, last = np.where(same, middle, first), np.where(same, last, middle)
        jump = np.abs(self.rates(last) - self.rates(first))[:, axis]
        is_zero = jump <= _MOST_JUMP * np.abs(at_last - at_first)
        return np.where(is_zero[:, None], middle, np.nan)

    def _still_edges(self, axis: int) -> list[Array]:
        mesh = self.mesh(np.linspace(0, 1, _EDGE_GRID))
        curves = []
        for edge in (mesh[0], mesh[-1], mesh[:, 0], mesh[:, -1]):
            rates = self.rates(edge)[:, axis]
            if (defined := np.isfinite(rates)).sum() > 2 and not rates[defined].any():
                curves.append(edge[defined][[0, -1]])
        return curves


def is_whole_space(flow: Flow, shown: list[int]) -> bool:
    """Whether these are one state or two, and determine all the others."""
    matrix = flow.system.lift[0][shown] / flow.width[shown, None]
    return bool(np.linalg.matrix_rank(matrix) == len(shown) == dimension_of(flow) <= 2)


def dimension_of(flow: Flow) -> int:
    return flow.system.n - flow.system.is_forced


def leading_states(flow: Flow, first: int = 0) -> list[int]:
    """States for the axes: `first` and then the earliest others that are independent of it."""
    matrix = flow.system.lift[0] / flow.width[:, None]
    chosen: list[int] = []
    for index in (first, *range(len(flow.system.model.states))):
        if len(chosen) < 2 and np.linalg.matrix_rank(matrix[[*chosen, index]]) > len(chosen):
            chosen.append(index)
    return chosen
