"""More views of a diagram: spectra, periods, families of cycles, and all states at once."""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from bifkit.arrays import Array
from bifkit.continuation.corrector import NoSolution
from bifkit.continuation.problem import Node
from bifkit.equilibria.spectrum import spectrum_at
from bifkit.errors import InputError
from bifkit.exploration.nodes import system_of
from bifkit.model.timing import DISCRETE
from bifkit.results.branch import Branch
from bifkit.results.cycle import Cycle, nontrivial_logarithms
from bifkit.results.diagram import Diagram
from bifkit.results.equilibrium import system_at
from bifkit.results.internals import traced_of
from bifkit.results.nouns import noun_for, stability_word
from bifkit.results.polylines import polyline
from bifkit.results.solutions import Solution, sample, solution_at
from bifkit.rounding import NEGLIGIBLE, SIGNIFICANT, TINY
from bifkit.scales import Log, Scale, scales_of
from bifkit.stability.bands import has_bands
from bifkit.views.figures.axes import (
    LEGEND_STYLE,
    add_legend,
    axes_or_new,
    keep_noise_flat,
    label_axes,
    new_figure,
    set_log,
)
from bifkit.views.figures.diagram import draw_diagram
from bifkit.views.figures.dispersion import telling_wavenumbers
from bifkit.views.figures.marks import Mark, draw_marks, label_marks
from bifkit.views.lines import not_yet_dashed
from bifkit.views.names import axis_label, chosen_states
from bifkit.views.seams import Seams
from bifkit.views.style import BLUE, VERMILION, stability_style

_MOST_RATES = 8
_FEWEST_SPECTRA = 80
# A map's multiplier can pass through zero. It is drawn no lower than this.
_LEAST_MULTIPLIER = 1e-4
_MOST_PANELS = 24
_CYCLES_IN_A_FAMILY = 22
# An axis is logarithmic above this ratio, and a period constant within this share of itself.
_WIDE_RATIO, _CONSTANT = 30, 1e-3


def plot_spectrum(branch: Branch, ax: Axes | None = None, *, log: str | None = None) -> Axes:
    """Draws what decides stability along a branch, which is stable where all of it is below zero.

    For equilibria, the real parts of the eigenvalues; for cycles and the fixed points of a map, the
    decimal logarithms of the moduli of the multipliers, without a trivial one. With fractional
    orders or diffusion, the rates that decide stability in their place. It shows the leading eight,
    on a symmetric logarithmic scale if fast directions would flatten the slow one.

    Parameters
    ----------
    branch : Branch
        With one free parameter.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on new axes.
    log : {"x"}, optional
        Makes the parameter's axis logarithmic.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import bifkit as bk
    >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
    >>> bk.plot_spectrum(diagram["E1"]).figure.savefig("eigenvalues.png")
    """
    if not isinstance(branch, Branch):
        raise InputError("Give one branch, such as diagram['E1'] or diagram['C1'].")
    parameter, _ = _parameter_and_branches(branch)
    if (axes := Log.read(log)).y:
        raise InputError("A spectrum has both signs, so only its x axis can be logarithmic.")
    solutions = _closely_spaced(branch, _scale_along(branch, axes))
    x, rates = [solution.parameters[parameter] for solution in solutions], _growth_rates(solutions)
    if not rates.size:
        raise InputError("A rotation on the circle has only the trivial multiplier to draw.")
    ax, has_multipliers = axes_or_new(ax), bool(solutions[0].multipliers)
    set_log(ax, axes)
    ax.axhline(0, color="0.6", linewidth=0.8)
    # The imaginary part of a multiplier's logarithm is its angle.
    real = np.abs(np.sin(rates.imag)) < NEGLIGIBLE if has_multipliers else rates.imag == 0
    heights = rates.real / math.log(10) if has_multipliers else rates.real
    legend = {}
    kinds = (("real", real, BLUE, 1.3), ("complex pair", ~real, VERMILION, 2.3))
    for words, shown, colour, width in kinds:
        if shown.any():
            # Real curves run one sample on, so that no gap opens where a pair is born.
            reach = _widened(shown) if shown is real else shown
            curves = np.where(reach, heights, np.nan)
            legend[words] = ax.plot(x, curves, color=colour, linewidth=width, gid=words)[0]
    leading = np.percentile(np.nanmin(np.abs(heights), axis=1), 75)
    size = np.nanmax(np.abs(rates[np.isfinite(rates)]), initial=0.0)
    if np.nanmax(np.abs(heights)) <= SIGNIFICANT * size:
        keep_noise_flat(ax, "y", SIGNIFICANT, size)
    elif np.nanmax(np.abs(heights)) > _WIDE_RATIO * leading > 0:
        # Fast directions would flatten the slow one that matters.
        ax.set_yscale("symlog", linthresh=10 ** math.ceil(math.log10(leading)))
        ax.yaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
    marks = [Mark(p.kind, p.label, p.parameters[parameter], [0.0]) for p in branch.points]
    legend |= draw_marks(ax, marks, branch.model)
    quantity = "$\\log_{10}$ |multiplier|" if has_multipliers else "real part of eigenvalue"
    if branch.model.orders or branch.model.diffusion:
        quantity = "$|s^q| \\cos(\\arg s)$ of root $s$" if branch.model.orders else "growth rate"
    ax.set(xlabel=axis_label(parameter), ylabel=quantity)
    ax.margins(y=0.1)
    label_marks(ax, marks)
    add_legend(ax, legend)
    return ax


@np.errstate(all="ignore")
def _closely_spaced(branch: Branch, scale: Scale) -> list[Solution]:
    """A spectrum can bend sharply within a step, so a short branch gets solutions in between."""
    arcs = traced_of(branch).arcs
    shares = np.linspace(0, 1, math.ceil(_FEWEST_SPECTRA / len(arcs)) + 1)[1:]
    values = branch[_parameter_and_branches(branch)[0]]
    grid = scale.spaced(_FEWEST_SPECTRA * scale.is_log)
    nodes = [arcs[0].start]
    for arc, (first, last) in zip(arcs, pairwise(values), strict=True):
        passed = grid[(grid - first) * (grid - last) < 0]
        for share in np.union1d(shares, (passed - first) / (last - first)):
            with suppress(NoSolution):
                nodes.append(arc.at(share))
    return list(map(solution_at, nodes))


def _scale_along(branch: Branch, log: Log) -> Scale:
    ranges = system_of(traced_of(branch).nodes[0]).ranges
    log.check_ranges(ranges)
    return scales_of(ranges, log)[0]


def _growth_rates(solutions: Sequence[Solution]) -> Array:
    rows = [nontrivial_logarithms(s) if isinstance(s, Cycle) else s.eigenvalues for s in solutions]
    if solutions[0].model.orders or solutions[0].model.diffusion:
        rows = list(map(_deciding_rates, solutions))
    # With delays or diffusion their number varies.
    rates = np.full((len(rows), min(max(map(len, rows)), _MOST_RATES)), np.nan, complex)
    for padded, row in zip(rates, rows, strict=True):
        padded[: len(row)] = row[:_MOST_RATES]
    if solutions[0].model.time != DISCRETE:
        return rates
    if not isinstance(solutions[0], Cycle):
        rates = np.log(np.where(rates == 0, TINY, rates))
    return np.maximum(rates.real, math.log(_LEAST_MULTIPLIER)) + 1j * rates.imag


def _deciding_rates(solution: Solution) -> tuple[complex, ...]:
    """Where the Jacobian's eigenvalues do not decide. On the whole line, the greatest at any k."""
    if isinstance(solution, Cycle):
        return nontrivial_logarithms(solution)
    system, z = system_at(solution)
    if not has_bands(system):
        return tuple(spectrum_at(system, z).rates)
    rates = solution.dispersion(telling_wavenumbers(solution))
    return tuple(rates[rates.real.argmax(axis=0), np.arange(system.n)])


def _widened(mask: Array) -> Array:
    padded = np.pad(mask, ((1, 1), (0, 0)))
    return padded[:-2] | mask | padded[2:]


def plot_period(
    source: Diagram | Branch, ax: Axes | None = None, *, log: str | None = None
) -> Axes:
    """Draws the period of cycles against the parameter.

    Parameters
    ----------
    source : Diagram or Branch
        One family of cycles, or all of a diagram with one free parameter.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on new axes.
    log : {"x", "y", "xy"}, optional
        The logarithmic axes. Periods that differ widely get one anyway.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import bifkit as bk
    >>> diagram = bk.bifurcation_diagram(bk.load_model("hopf"), {"mu": (-1, 1)})
    >>> bk.plot_period(diagram).get_ylabel()
    'period'
    """
    parameter, families = _families(source)
    periods = np.concatenate([family["period"] for family in families])
    axes = Log.read(log)
    axes = axes._replace(y=axes.y or periods.max() > _WIDE_RATIO * periods.min())
    is_constant = np.ptp(periods) < _CONSTANT * periods.max()
    # The rounding errors of a constant period would otherwise fill the axes.
    limits = np.multiply((periods.min(), periods.max()), (0.9, 1.1) if is_constant else 1.0)
    scales = _scale_along(families[0], axes), Scale(limits[0], limits[1], axes.y)
    ax = axes_or_new(ax)
    set_log(ax, axes)
    legend = {}
    dashed: list[tuple[Array, Array]] = []
    marks = {}
    for family in families:
        noun = noun_for(family[0])
        for stretch in family.stretches:
            (x, y), stable = polyline(stretch, _parameter_and_period, scales).T, stretch.stable
            y = y if stable else not_yet_dashed(x, y, dashed, y.min())
            (line,) = ax.plot(x, y, color=BLUE, gid=family.label, **stability_style(stable))
            legend[f"{stability_word(stable)} {noun}"] = line
        for point in family.points:
            period = 2 * math.pi / point.omega if point.kind == "H" else point.details.get("period")
            if period := period or float(source.model.time == DISCRETE):
                value = point.parameters[parameter]
                marks[point.label] = Mark(point.kind, point.label, value, [period], period)
    for doubling in (mark for mark in marks.values() if mark.kind == "PD"):
        if any(end.point == doubling.label for family in families for end in family.ends):
            # Leads the eye from the cycle to the doubled one that leaves it.
            ax.vlines(doubling.x, doubling.ys[0], 2 * doubling.ys[0], "0.6", ":", linewidth=0.8)
    if is_constant:
        ax.set_ylim(scales[1][:2])
    legend = dict(sorted(legend.items())) | draw_marks(ax, list(marks.values()), source.model)
    ax.set(xlabel=axis_label(parameter), ylabel="period")
    ax.margins(y=0.08)
    label_marks(ax, list(marks.values()))
    add_legend(ax, legend)
    return ax


def _parameter_and_period(node: Node) -> list[float]:
    (value,), *_, further = sample(node)
    return [value, further["period"]]


def plot_family(
    source: Diagram | Branch, states: Sequence[str] | None = None, ax: Axes | None = None
) -> Axes:
    """Draws cycles in three dimensions: two states along the parameter.

    Parameters
    ----------
    source : Diagram or Branch
        One family of cycles, or all of a diagram with one free parameter.
    states : sequence of str, optional
        The two; by default the first.
    ax : matplotlib.axes.Axes, optional
        Axes in 3D; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import bifkit as bk
    >>> diagram = bk.bifurcation_diagram(bk.load_model("hopf"), {"mu": (-1, 1)})
    >>> bk.plot_family(diagram["C1"], ["x", "y"]).name
    '3d'
    """
    parameter, families = _families(source)
    names = source.model.states[:2] if states is None else chosen_states(source.model, states)
    if len(names) != 2:
        raise InputError(f"Name two states to draw along {parameter}, not {len(names)}.")
    ax = axes_or_new(ax, solid=True)
    legend, seams = {}, Seams.of(source.model, [None, *names])
    for family in families:
        for index in _evenly_spread(family, parameter, names):
            cycle = family[index]
            assert isinstance(cycle, Cycle)
            orbit, stable = cycle(cycle.times), bool(family.stable[index])
            x = np.full(len(cycle.times), cycle.parameters[parameter])
            curve, style = np.column_stack([x, *(orbit[k] for k in names)]), stability_style(stable)
            if source.model.time == DISCRETE:
                style = {"linestyle": "none", "marker": ".", "markersize": 4}
            else:
                curve = seams.cut(curve)
            (line,) = ax.plot(*curve.T, **style)
            line.set(color=BLUE if stable else VERMILION, linewidth=1.0, gid=family.label)
            legend[f"{stability_word(stable)} {noun_for(cycle)}"] = line
    label_axes(ax, (parameter, *names))
    add_legend(ax, dict(sorted(legend.items())))
    return ax


def _evenly_spread(family: Branch, parameter: str, names: Sequence[str]) -> list[int]:
    """Indices of cycles that look evenly spaced."""
    columns = [family[parameter], *(side[n] for side in (family.min, family.max) for n in names)]
    strides = np.abs(np.diff(columns)) / np.maximum(np.ptp(columns, axis=1), TINY)[:, None]
    along = np.cumsum([0.0, *(2 * strides[0] + strides[1:].mean(axis=0))])
    wanted = np.linspace(0, along[-1], _CYCLES_IN_A_FAMILY)
    return np.unique(np.abs(along - wanted[:, None]).argmin(axis=1)).tolist()


def plot_states(
    diagram: Diagram,
    states: Sequence[str] | None = None,
    axes: Sequence[Axes] | None = None,
    *,
    log: str | None = None,
) -> list[Axes]:
    """Draws the diagram of each state, side by side.

    Parameters
    ----------
    diagram : Diagram
        With one free parameter.
    states : sequence of str, optional
        By default all.
    axes : sequence of matplotlib.axes.Axes, optional
        One for each state; by default new ones.
    log : {"x", "y", "xy"}, optional
        The logarithmic axes.

    Returns
    -------
    list of matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import bifkit as bk
    >>> diagram = bk.bifurcation_diagram(bk.load_model("hopf"), {"mu": (-1, 1)})
    >>> len(bk.plot_states(diagram))
    2
    """
    if not isinstance(diagram, Diagram):
        raise InputError("Give a diagram, as made by bifurcation_diagram.")
    _parameter_and_branches(diagram)
    names = chosen_states(diagram.model, states)
    if len(names) > _MOST_PANELS:
        raise InputError(f"One figure holds {_MOST_PANELS} states at most. Name those to draw.")
    panels = _panels(len(names)) if axes is None else list(np.ravel(np.array(axes, object)))
    if len(panels) < len(names):
        raise InputError(f"{len(names)} states need as many axes, not {len(panels)}.")
    panels = [axes_or_new(ax) for ax in panels[: len(names)]]
    legend: dict[str, Artist] = {}
    for name, ax in zip(names, panels, strict=True):
        legend |= draw_diagram(diagram, name, ax, Log.read(log))
    if axes is not None:
        add_legend(panels[-1], legend)
    elif legend:
        figure = panels[0].figure
        figure.legend(
            legend.values(), list(legend), loc="outside lower center", ncols=3, **LEGEND_STYLE
        )
    return panels


def _panels(count: int) -> list[Axes]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = new_figure((max(7.0, 3.7 * columns), 3.0 * rows + 0.7))
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _parameter_and_branches(source: Diagram | Branch) -> tuple[str, tuple[Branch, ...]]:
    if isinstance(source, Diagram):
        free, branches = source.free, source.branches
    elif isinstance(source, Branch):
        free, branches = tuple(source.ends[0].parameters), (source,)
    else:
        raise InputError(f"Expected a diagram or a branch, not {source!r}.")
    if len(free) != 1:
        raise InputError("This view needs one free parameter. Give the other a single value.")
    return free[0], branches


def _families(source: Diagram | Branch) -> tuple[str, list[Branch]]:
    parameter, branches = _parameter_and_branches(source)
    families = [branch for branch in branches if branch.kind == "cycle"]
    if not families:
        raise InputError("There are no cycles here to draw. Give a family, such as diagram['C1'].")
    return parameter, families
