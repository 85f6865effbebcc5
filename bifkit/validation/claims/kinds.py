"""The kinds of claim, the keys of each, and the names that papers give them."""

import re
from typing import NamedTuple

from bifkit.errors import InputError, suggestion

EQUILIBRIUM_POINTS = ("LP", "BP", "H", "T")
CYCLE_POINTS = ("LPC", "BPC", "PD", "NS")
LOOPS = ("homoclinic", "heteroclinic", "SNIC")
POINT_KINDS = (*EQUILIBRIUM_POINTS, *CYCLE_POINTS, *LOOPS)
FLOW_PLANE_KINDS = ("BT", "CP", "GH", "ZH", "HH")
MAP_PLANE_KINDS = ("GPD", "CH", "R1", "R2", "R3", "R4", "LPPD", "LPNS", "PDNS", "NSNS")
TURING_PLANE_KINDS = ("TH", "TT", "ZT")
PLANE_KINDS = (*FLOW_PLANE_KINDS, *MAP_PLANE_KINDS, *TURING_PLANE_KINDS)
# In a map, papers give these one name on a fixed point and on a cycle.
NAMESAKES = {"LP": "LPC", "BP": "BPC", "LPC": "LP", "BPC": "BP", "CPC": "CP"}

# The words that refine a kind of point, by their key, which is also their name in `details`.
QUALITIES = {
    **{kind: {"criticality": ("supercritical", "subcritical")} for kind in ("H", "PD", "NS")},
    "BP": {"type": ("transcritical", "pitchfork"), "direction": ("forward", "backward")},
}


class Keys(NamedTuple):
    needed: tuple[str, ...]
    optional: tuple[str, ...]


SPATIAL_KEYS = ("wavenumber", "mode")
_SIGNS = ("zero", "positive")
_SELECTION = ("stable", "type", *_SIGNS)
_SURVEY = ("parameter", "range")
_POINT = ("parameter", "value")
_FORMULA = ("name", "definitions", "near", *_SELECTION, *_SURVEY)
KEYS: dict[str, Keys] = {
    "LP": Keys(_POINT, ("range", "state")),
    "BP": Keys(_POINT, ("range", "state", "type", "direction")),
    "H": Keys(_POINT, ("range", "state", "criticality", "omega", "l1", "scaling", *SPATIAL_KEYS)),
    "T": Keys(_POINT, ("range", "state", *SPATIAL_KEYS)),
    **dict.fromkeys(CYCLE_POINTS, Keys(_POINT, ("range", "period"))),
    **dict.fromkeys(LOOPS, Keys(_POINT, ("range",))),
    **dict.fromkeys(PLANE_KINDS, Keys(("values",), ("ranges", "state"))),
    "equilibrium": Keys((), ("state", "eigenvalues", *_SELECTION, *_SURVEY)),
    "equilibria": Keys((), ("count", "at_least", *_SELECTION, *_SURVEY)),
    "quantity": Keys(("formula", "value"), _FORMULA),
    "sensitivity": Keys(("formula", "indices"), _FORMULA),
    "cycle": Keys((), ("period", "winding", "stable", *_SIGNS, *_SURVEY)),
    "trajectory": Keys(("from", "state"), _SURVEY),
    **dict.fromkeys(("chaos", "quasiperiodic"), Keys((), ("from", "exists"))),
    "lyapunov": Keys(("exponents",), ("from",)),
    "interval": Keys((*_SURVEY, "solution"), ("exists", "winding", *_SELECTION)),
    "theorem": Keys(("then",), ("assume", "definitions", "state", "vary", "stable", *_SIGNS)),
}
# The further keys that a kind has in a map.
MAP_KEYS = {
    **dict.fromkeys(("LP", "BP", "CP", "interval", *MAP_PLANE_KINDS), ("period",)),
    "PD": ("state", "criticality", "cubic"),
    "NS": ("state", "criticality", "angle", "l1"),
    "equilibrium": ("multipliers",),
}

_NAMES = {
    "LP": "fold, saddle node, SN, limit, turning, tangent",
    "BP": "branch, branching",
    "H": "Hopf, Andronov Hopf, Poincare Andronov Hopf, HB",
    "T": "Turing, Turing instability, diffusion driven instability",
    "TH": "Turing Hopf, Hopf Turing",
    "TT": "Turing Turing",
    "ZT": "zero Turing, fold Turing, Turing fold",
    "LPC": "fold of cycles, fold of limit cycles, cyclic fold, limit point of cycles, "
    "saddle node of cycles, saddle node of limit cycles, saddle node of periodic orbits",
    "BPC": "branch point of cycles",
    "PD": "period doubling, flip",
    "NS": "Neimark Sacker, torus",
    "homoclinic": "saddle loop, saddle homoclinic",
    "SNIC": "saddle node on an invariant circle, saddle node on invariant circle, SNIPER, "
    "saddle node homoclinic",
    "BT": "Bogdanov Takens, Takens Bogdanov",
    "CP": "cusp",
    "GH": "Bautin, generalised Hopf, generalized Hopf",
    "ZH": "zero Hopf, fold Hopf",
    "HH": "double Hopf, Hopf Hopf",
    "GPD": "generalised flip, generalized flip, generalised period doubling, "
    "generalized period doubling",
    "CH": "Chenciner",
    **{f"R{k}": f"1:{k} resonance, resonance 1:{k}, 1:{k} strong resonance" for k in range(1, 5)},
    "LPPD": "fold flip",
    "LPNS": "fold Neimark Sacker",
    "PDNS": "flip Neimark Sacker",
    "NSNS": "double Neimark Sacker",
    "equilibrium": "fixed",
    "equilibria": "fixed points",
    "chaos": "chaotic, chaotic attractor, strange attractor",
    "quasiperiodic": "quasi periodic, quasiperiodicity, attracting torus, invariant torus, "
    "invariant circle, invariant curve, closed invariant curve, invariant closed curve",
    "lyapunov": "Lyapunov exponent, Lyapunov exponents, Lyapunov spectrum",
    "theorem": "lemma, proposition, corollary",
}
_KINDS = {kind.lower(): kind for kind in KEYS}
_KINDS |= {name.lower(): kind for kind, names in _NAMES.items() for name in names.split(", ")}
# The key of each word, and the kind that it names when it stands alone.
_QUALITY_WORDS = {
    word: (kind, key)
    for kind in ("H", "BP")
    for key, words in QUALITIES[kind].items()
    for word in words
}


def kind_named(name: str) -> tuple[str, dict[str, str]]:
    """The kind, and the qualities that the name holds, as "subcritical Hopf" does."""
    words = re.sub(r"[\s_\-‐‑–—]+", " ", name.lower().replace("é", "e")).split()
    if words[1:] and words[-1] in ("bifurcation", "point"):
        words.pop()
    refined = {word: _QUALITY_WORDS[word] for word in words if word in _QUALITY_WORDS}
    rest = " ".join(word for word in words if word not in refined)
    kind = _KINDS.get(rest) if rest else next((kind for kind, _ in refined.values()), None)
    qualities = {key: word for word, (_, key) in refined.items()}
    if not kind or qualities.keys() - QUALITIES.get(kind, {}) or len(qualities) < len(refined):
        raise InputError(f"There is no kind '{name}'. {suggestion(name, [*KEYS, *_USUAL_NAMES])}")
    return kind, qualities


_USUAL_NAMES = (
    "Hopf",
    "Turing",
    "saddle-node",
    "transcritical",
    "pitchfork",
    "forward",
    "backward",
)
