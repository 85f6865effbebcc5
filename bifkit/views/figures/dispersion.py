"""The dispersion relation: how fast each wavenumber grows round a uniform equilibrium."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bifkit.arrays import Array
from bifkit.errors import InputError
from bifkit.results.equilibrium import Equilibrium, system_at
from bifkit.results.point import SpecialPoint
from bifkit.stability.diffusion import neutral_squares
from bifkit.stability.matrices import DiffusionMatrix
from bifkit.text import assignments
from bifkit.views.figures.axes import add_legend, axes_or_new
from bifkit.views.style import DASHES, line_style

_SAMPLES, _MOST_CURVES = 801, 12
# The axis reaches this factor beyond the wavenumbers at which anything happens.
_ROOM = 1.6
# More modes than this would be a smear of dots.
_MOST_DOTS = 80


@np.errstate(all="ignore")
def plot_dispersion(
    where: Equilibrium | SpecialPoint | Sequence[Equilibrium | SpecialPoint], ax: Axes | None = None
) -> Axes:
    """Draws the dispersion relation: the greatest growth rate against the wavenumber.

    A dashed part oscillates. On an interval, dots mark the modes that fit into it.

    Parameters
    ----------
    where : Equilibrium, SpecialPoint, or a sequence of them
        Of a model with diffusion.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on new axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import bifkit as bk
    >>> uniform = bk.find_equilibria(bk.load_model("brusselator_turing"))
    >>> bk.plot_dispersion(uniform).figure.savefig("dispersion.png")
    """
    given = list(where) if isinstance(where, Sequence) else [where]
    equilibria: list[Any] = [getattr(item, "solution", item) for item in given]
    if not (equilibria and all(isinstance(e, Equilibrium) for e in equilibria)):
        raise InputError("Give an equilibrium, a point such as diagram['T1'], or a list of them.")
    if len(equilibria) > _MOST_CURVES:
        raise InputError(f"Give {_MOST_CURVES} equilibria at most, not {len(equilibria)}.")
    wavenumbers = max(map(telling_wavenumbers, equilibria), key=lambda k: k[-1])
    ax, legend, oscillates = axes_or_new(ax), {}, False
    ax.axhline(0, color="0.6", linewidth=0.8)
    for index, equilibrium in enumerate(equilibria):
        leading, colour = equilibrium.dispersion(wavenumbers)[:, 0], line_style(index)["color"]
        swings = leading.imag != 0
        steady = ~(swings & np.roll(swings, 1) & np.roll(swings, -1))
        steady[[0, -1]] = ~swings[[0, -1]]
        ax.plot(wavenumbers, np.where(swings, leading.real, np.nan), color=colour, linestyle=DASHES)
        (line,) = ax.plot(wavenumbers, np.where(steady, leading.real, np.nan), color=colour)
        legend[_words_for(equilibrium, equilibria)] = line
        oscillates |= bool(swings.any())
        if length := equilibrium.model.length:
            modes = np.arange(0, wavenumbers[-1], np.pi / equilibrium.model.evaluate(length))
            if len(modes) <= _MOST_DOTS:
                rates = equilibrium.dispersion(modes)[:, 0].real
                ax.plot(modes, rates, "o", color=colour, markersize=4.5, gid="modes")
    if oscillates:
        legend["oscillating"] = Line2D([], [], color="0.35", linestyle=DASHES)
    if any(line.get_gid() == "modes" for line in ax.lines):
        legend["modes"] = Line2D([], [], color="0.35", linestyle="none", marker="o", markersize=4.5)
    ax.set(xlim=(0, wavenumbers[-1]), xlabel="wavenumber $k$", ylabel="growth rate")
    add_legend(ax, legend)
    return ax


def _words_for(equilibrium: Equilibrium, others: Sequence[Equilibrium]) -> str:
    """Its parameters, and its state where they do not tell it apart."""
    values = equilibrium.model.parameters
    differing = {
        k: v for k, v in values.items() if any(e.model.parameters.get(k) != v for e in others)
    }
    shown = {**equilibrium.parameters, **differing}
    is_alone = sum(e.model.parameters == values for e in others) == 1
    return assignments(shown if shown and is_alone else {**shown, **equilibrium.state}, 4, 4)


def telling_wavenumbers(equilibrium: Equilibrium) -> Array:
    """From 0 to beyond every one at which a growth rate is zero, or comes near that."""
    equilibrium.dispersion(0.0)
    matrix = DiffusionMatrix.of(*system_at(equilibrium))
    squares = np.concatenate(neutral_squares(matrix))
    squares = squares[squares.real > 0] if (squares.real > 0).any() else squares
    natural = np.abs(equilibrium.eigenvalues).max() / (matrix.coefficients.max() or 1.0)
    highest = np.fmax(np.abs(squares).max(initial=natural) ** 0.5, matrix.fundamental) or 1.0
    return np.linspace(0, _ROOM * highest, _SAMPLES)
