"""Markers, and Okabe and Ito's colours, which colour-blind readers can tell apart."""

BLACK = "#000000"
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
YELLOW = "#F0E442"

BRANCH_COLOURS = {"equilibrium": BLACK, "cycle": BLUE}
DASHES = (0, (4, 2.5))

# By kind: the words of the legend, the marker and its colour. Shapes differ too, for grey print.
POINT_STYLES = {
    "LP": ("fold", "s", ORANGE),
    "BP": ("branch point", "D", GREEN),
    "H": ("Hopf point", "o", VERMILION),
    "BC": ("border collision", "X", PURPLE),
    "LPC": ("fold of cycles", "^", ORANGE),
    "BPC": ("branch point of cycles", "d", GREEN),
    "PD": ("period doubling", "v", PURPLE),
    "NS": ("torus point", "p", SKY),
    "homoclinic": ("homoclinic end", "*", YELLOW),
    "SNIC": ("SNIC end", "P", YELLOW),
}
