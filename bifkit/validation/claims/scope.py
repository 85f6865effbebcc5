"""Which claims make sense for which kind of model. The others are refused, with a remedy."""

from collections.abc import Collection

from bifkit.errors import InputError
from bifkit.model.model import Model, check_is_ode, declared_extension, extension_of
from bifkit.model.operators import Extension
from bifkit.model.timing import DISCRETE
from bifkit.validation.claims.entries import Entries
from bifkit.validation.claims.kinds import (
    CYCLE_POINTS,
    EQUILIBRIUM_POINTS,
    FLOW_PLANE_KINDS,
    LOOPS,
    MAP_KEYS,
    MAP_PLANE_KINDS,
    TURING_PLANE_KINDS,
)

# What a map, or a forced model, has in place of a kind of point of an autonomous flow.
_IN_A_MAP = {"H": "NS", "BT": "R1", "GH": "CH", "ZH": "LPNS", "HH": "NSNS"}
_WHEN_FORCED = {"LP": "LPC", "BP": "BPC", "H": "NS"}
_ON_EQUILIBRIA = ("equilibrium", "equilibria", "theorem", *EQUILIBRIUM_POINTS, *FLOW_PLANE_KINDS)
NO_EQUILIBRIA = "A periodically forced model has no equilibria"
HOLD_THE_TIME = "To hold the time still, give t a value as a parameter."


def check_scope(model: Model, kind: str, entries: Entries) -> None:
    if model.time == DISCRETE:
        _check_for_map(kind)
    else:
        _check_for_flow(kind, entries)
    if model.forcing_period:
        _check_for_forcing(kind, entries)
    _check_for_space(model, kind, entries)
    if kind == "theorem" and (extension := declared_extension(model)):
        raise InputError(f"Theorems are not checked for a model with {extension.value}.")
    if model.angles and kind == "theorem":
        raise InputError(
            "Theorems are not checked for a model with angles. Take them out of [angles], and give "
            "each a domain of one turn."
        )
    for key in ("zero", "positive"):
        for name in (name for name in model.angles if name in entries.listed(key, "states")):
            raise InputError(f"{name} is an angle, and has no sign for '{key}' to select by.")


def _check_for_space(model: Model, kind: str, entries: Entries) -> None:
    if kind in ("T", *TURING_PLANE_KINDS) and not model.diffusion:
        raise InputError(f"A {kind} point needs diffusion. Give the model a [diffusion] table.")
    if "wavenumber" in entries and not model.diffusion:
        raise InputError("Only a model with a [diffusion] table has a 'wavenumber'.")
    if "mode" in entries and not model.length:
        raise InputError("Only a model on an interval has a 'mode'. Give it a length.")


def check_extension(model: Model, kind: str, solution: str, free: Collection[str]) -> None:
    """For the model with the claim's values, at which a delay may be 0 or an order 1."""
    extension = extension_of(model, free)
    is_on_cycles = kind in (*CYCLE_POINTS, *LOOPS, "cycle") or solution == "cycle"
    if is_on_cycles and extension is Extension.ORDERS:
        raise InputError(
            f"A model with fractional orders has no exactly periodic solution, which this '{kind}' "
            "is about. Claim the Hopf point, or that the equilibrium is unstable."
        )
    needs_cycles = (is_on_cycles or kind == "trajectory") and extension is not Extension.DELAYS
    if needs_cycles or kind in ("chaos", "quasiperiodic", "lyapunov"):
        check_is_ode(model, f"The check of this '{kind}'", free)


def _check_for_map(kind: str) -> None:
    if kind in _IN_A_MAP:
        raise InputError(f'A map has no {kind} point. Its counterpart is "{_IN_A_MAP[kind]}".')
    if kind in LOOPS:
        raise InputError(f"The kind '{kind}' is checked for flows, and this model is a map.")


def _check_for_flow(kind: str, entries: Entries) -> None:
    if kind in MAP_PLANE_KINDS:
        raise InputError(f"The kind '{kind}' is checked only for maps.")
    for key in (key for key in MAP_KEYS.get(kind, ()) if key in entries):
        where = "of a cycle of a flow" if kind in CYCLE_POINTS else "in a flow"
        raise InputError(f"'{key}' is checked for the kind '{kind}' in a map, but not {where}.")


def _check_for_forcing(kind: str, entries: Entries) -> None:
    if kind in LOOPS:
        raise InputError(f"The kind '{kind}' is not checked for a periodically forced model.")
    if kind in _ON_EQUILIBRIA or entries.table.get("solution") == "equilibrium":
        remedy = "Claim a cycle instead."
        if kind in _WHEN_FORCED:
            remedy = (
                f'Its responses are cycles, on which the counterpart is "{_WHEN_FORCED[kind]}".'
            )
        raise InputError(f"{NO_EQUILIBRIA}, which this '{kind}' is about. {remedy} {HOLD_THE_TIME}")
