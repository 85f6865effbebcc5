"""Markers, and Okabe and Ito's colours, which colour-blind readers can tell apart."""

from typing import Any

from bifkit.attractors.irregular import CHAOS, TORUS
from bifkit.model.model import Model
from bifkit.model.timing import DISCRETE
from bifkit.results.equilibrium import TURING_UNSTABLE

BLACK = "#000000"
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
YELLOW = "#F0E442"

BRANCH_COLOURS = {"equilibrium": BLACK, "cycle": BLUE}
BAND_COLOURS = {CHAOS: VERMILION, TORUS: GREEN}
# The shortest subharmonics of a forcing take these in turn, and all the others the last.
SUBHARMONIC_COLOURS = (VERMILION, GREEN, PURPLE, ORANGE, SKY, "#777777")
DASHES = (0, (4, 2.5))

# By kind: the words of the legend, the marker and its colour. Shapes differ too, for grey print.
POINT_STYLES = {
    "LP": ("fold", "s", ORANGE),
    "BP": ("branch point", "D", GREEN),
    "H": ("Hopf point", "o", VERMILION),
    "T": ("Turing point", "h", BLUE),
    "BC": ("border collision", "X", PURPLE),
    "LPC": ("fold of cycles", "^", ORANGE),
    "BPC": ("branch point of cycles", "d", GREEN),
    "PD": ("period doubling", "v", PURPLE),
    "NS": ("torus point", "p", SKY),
    "homoclinic": ("homoclinic end", "*", YELLOW),
    "heteroclinic": ("heteroclinic end", "*", PURPLE),
    "SNIC": ("SNIC end", "P", YELLOW),
}

# By type: the marker, how much of it is filled, and with what. Filled means stable.
EQUILIBRIUM_STYLES = {
    "stable node": ("o", "full", BLACK),
    "stable focus": ("D", "full", BLACK),
    "unstable node": ("o", "full", "#FFFFFF"),
    "unstable focus": ("D", "full", "#FFFFFF"),
    "saddle": ("o", "left", BLACK),
    "saddle-focus": ("D", "left", BLACK),
    TURING_UNSTABLE: ("h", "left", BLACK),
    "non-hyperbolic": ("s", "full", "#AAAAAA"),
}
NULLCLINE_COLOURS = (ORANGE, GREEN)
# By whether the arm leads into the saddle: the words of the legend, and the colour.
SEPARATRIX_STYLES = {True: ("stable manifold", PURPLE), False: ("unstable manifold", VERMILION)}

# Yellow is left out: a thin line of it is lost on white.
_LINE_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK)
_LINE_DASHES = ("-", "--", ":", "-.")


def point_styles(model: Model) -> dict[str, tuple[str, str, str]]:
    """From a map's NS comes a closed curve, and no torus."""
    renamed = {"NS": ("Neimark-Sacker", *POINT_STYLES["NS"][1:])}
    return POINT_STYLES | renamed if model.time == DISCRETE else POINT_STYLES


def line_style(index: int) -> dict[str, Any]:
    """For the lines of a plot in turn: the colours first, and then again with other dashes."""
    lap, place = divmod(index, len(_LINE_COLOURS))
    return {"color": _LINE_COLOURS[place], "linestyle": _LINE_DASHES[lap % len(_LINE_DASHES)]}


def stability_style(stable: bool) -> dict[str, Any]:
    return {
        "linestyle": "-" if stable else DASHES,
        "linewidth": 1.7 if stable else 1.1,
        "solid_capstyle": "butt",
    }


def tinted(colour: str, share: float) -> str:
    """This share of the colour, and the rest white."""
    parts = (round(255 - share * (255 - part)) for part in bytes.fromhex(colour[1:]))
    return f"#{bytes(parts).hex()}"
