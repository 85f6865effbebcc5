"""A plane of two parameters as a figure."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bifkit.analysis.regions import VARIES, Regions, regions_of
from bifkit.model.timing import DISCRETE
from bifkit.results.branch import Branch
from bifkit.results.diagram import Diagram
from bifkit.results.polylines import in_the_plane
from bifkit.scales import Log, scales_of
from bifkit.views.figures.axes import add_legend, axes_or_new, label_axes, set_log
from bifkit.views.figures.marks import Mark, draw_markers, label_marks
from bifkit.views.style import BLACK, BLUE, DASHES, GREEN, ORANGE, PURPLE, SKY, VERMILION, YELLOW

_DOTS, _DASH_DOT = (0, (1, 1.3)), (0, (5, 1.5, 1, 1.5))
# By kind, or by kind and criticality: the words of the legend, the colour and the dashes.
CURVE_STYLES: dict[str, tuple[str, str, Any]] = {
    "LP": ("fold", BLACK, "-"),
    "BP": ("branch point", GREEN, "-"),
    "H supercritical": ("Hopf, supercritical", VERMILION, "-"),
    "H subcritical": ("Hopf, subcritical", VERMILION, DASHES),
    "H": ("Hopf, degenerate", VERMILION, _DOTS),
    "H unclassified": ("Hopf", VERMILION, "-"),
    "H wave": ("Hopf, not uniform", ORANGE, _DASH_DOT),
    "T": ("Turing", BLUE, "-"),
    "BC": ("border collision", "0.5", "-"),
    "LPC": ("fold of cycles", BLUE, "-"),
    "BPC": ("branch point of cycles", GREEN, _DASH_DOT),
    "PD": ("period doubling", PURPLE, "-"),
    "PD subcritical": ("period doubling, subcritical", PURPLE, DASHES),
    "NS": ("torus", SKY, _DASH_DOT),
    "homoclinic": ("homoclinic (large period)", ORANGE, _DOTS),
    "heteroclinic": ("heteroclinic (large period)", PURPLE, _DOTS),
}
_OF_MAPS = {
    "NS supercritical": ("Neimark-Sacker, supercritical", VERMILION, "-"),
    "NS subcritical": ("Neimark-Sacker, subcritical", VERMILION, DASHES),
    "NS": ("Neimark-Sacker", VERMILION, _DASH_DOT),
}
# By kind: the words of the legend, the marker and its colour.
PLANE_POINT_STYLES = {
    "BT": ("Bogdanov-Takens (BT)", "s", ORANGE),
    "CP": ("cusp (CP)", "^", SKY),
    "GH": ("generalised Hopf (GH)", "o", YELLOW),
    "ZH": ("zero-Hopf (ZH)", "D", PURPLE),
    "HH": ("double Hopf (HH)", "p", VERMILION),
    "TH": ("Turing-Hopf (TH)", "*", YELLOW),
    "TT": ("two Turing modes (TT)", "h", SKY),
    "ZT": ("zero-Turing (ZT)", "d", PURPLE),
    "DBP": ("degenerate branch point (DBP)", "v", GREEN),
    "ZZ": ("double zero (ZZ)", "X", GREEN),
    "CPC": ("cusp of cycles (CPC)", "^", BLUE),
    "GPD": ("generalised flip (GPD)", "o", PURPLE),
    "CH": ("Chenciner (CH)", "o", YELLOW),
    "R1": ("1:1 resonance (R1)", "s", ORANGE),
    "R2": ("1:2 resonance (R2)", "D", ORANGE),
    "R3": ("1:3 resonance (R3)", "<", ORANGE),
    "R4": ("1:4 resonance (R4)", ">", ORANGE),
    "LPPD": ("fold-flip (LPPD)", "P", PURPLE),
    "LPNS": ("fold-Neimark-Sacker (LPNS)", "d", SKY),
    "PDNS": ("flip-Neimark-Sacker (PDNS)", "h", PURPLE),
    "NSNS": ("double Neimark-Sacker (NSNS)", "p", VERMILION),
    "BPPD": ("branch point and flip (BPPD)", "P", GREEN),
    "BPNS": ("branch point and Neimark-Sacker (BPNS)", "d", GREEN),
}
_ON_CYCLES = ("point on cycles", ".", "white")

# Paul Tol's pale and light colours, on which every curve stays legible.
_SHADES = ("#BBCCEE", "#EEEEBB", "#CCDDAA", "#FFCCCC", "#CCEEFF", "#EEDD88", "#FFAABB", "#99DDFF")
_HATCHES = (None, "..", "xx")


def plot_plane(diagram: Diagram, ax: Axes | None, regions: bool, log: Log) -> Axes:
    """A curve is drawn thick where it bounds a stable solution, and thin elsewhere."""
    log.check_ranges(diagram.ranges)
    ax = axes_or_new(ax)
    set_log(ax, log)
    (x, x_range), (y, y_range) = diagram.ranges.items()
    legend = _draw_curves(ax, diagram, log) | _draw_points(ax, diagram, x, y)
    if regions:
        legend |= _shade(ax, regions_of(diagram, log))
    ax.set(xlim=x_range, ylim=y_range)
    label_axes(ax, diagram.free)
    add_legend(ax, legend)
    marks = [
        Mark(p.kind, p.label, p.parameters[x], [p.parameters[y]], p.details.get("period", 0.0))
        for p in diagram.points
    ]
    label_marks(ax, marks)
    return ax


def _draw_curves(ax: Axes, diagram: Diagram, log: Log) -> dict[str, Artist]:
    legend: dict[str, Artist] = {}
    styles = CURVE_STYLES | _OF_MAPS if diagram.model.time == DISCRETE else CURVE_STYLES
    for branch in diagram.branches:
        for stretch in branch.stretches:
            refined = styles.get(f"{branch.noun} {stretch.criticality or _plain_word(branch)}")
            words, colour, dashes = refined or styles[branch.noun]
            (line,) = ax.plot(
                *in_the_plane(stretch, scales_of(diagram.ranges, log)).T,
                color=colour,
                linestyle=dashes,
                linewidth=1.8 if stretch.stable else 0.8,
                zorder=2.5 + 0.1 * stretch.stable + 0.2 * (dashes != "-"),
                gid=branch.label,
            )
            if stretch.stable or words not in legend:
                legend[words] = line
    return {words: legend[words] for words, _, _ in styles.values() if words in legend}


def _plain_word(branch: Branch) -> str:
    """For a curve that has no l1."""
    return "wave" if branch.model.diffusion else "unclassified"


def _shade(ax: Axes, regions: Regions) -> dict[str, Artist]:
    legend: dict[str, Artist] = {}
    for index, words in enumerate(regions.words):
        lap, place = divmod(index, len(_SHADES))
        colour, hatch = _SHADES[place], _HATCHES[lap % len(_HATCHES)]
        if words == VARIES:
            colour, hatch = "white", "///"
        inside = (regions.cells == index).T.astype(float)
        area = ax.contourf(*regions.axes, inside, [0.5, 1.5], colors=colour, hatches=[hatch])
        area.set(zorder=0.5, edgecolor="0.75", linewidth=0, gid="region")
        legend[words] = Patch(facecolor=colour, edgecolor="0.6", hatch=hatch, linewidth=0.4)
    if regions.irregular.any() and not regions.irregular.all():
        style: dict[str, Any] = {"colors": "0.35", "linestyles": "dotted", "linewidths": 0.9}
        edge = ax.contour(*regions.axes, regions.irregular.T.astype(float), [0.5], **style)
        edge.set(zorder=1, gid="approximate edge")
        legend["approximate edge"] = Line2D([], [], color="0.35", linestyle=":", linewidth=0.9)
    return legend


def _draw_points(ax: Axes, diagram: Diagram, x: str, y: str) -> dict[str, Artist]:
    legend: dict[str, Artist] = {}
    for point in diagram.points:
        words, marker, colour = PLANE_POINT_STYLES.get(point.kind, _ON_CYCLES)
        place = (point.parameters[x], point.parameters[y])
        legend[words] = draw_markers(ax, [place], marker, color=colour, zorder=5, gid=point.label)
    return legend
