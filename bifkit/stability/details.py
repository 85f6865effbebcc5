"""The names under which a special point tells users of its neutral perturbations."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from bifkit.stability.roots import Perturbation
from bifkit.system.system import System


class Names(NamedTuple):
    omega: str = "omega"
    mode: str = "mode"
    wavenumber: str = "wavenumber"


_PLAIN = Names()
_NUMBERED = tuple(Names(*(f"{name}{k}" for name in _PLAIN)) for k in (1, 2))
_TURING_HOPF = Names(omega=""), Names(mode="hopf_mode", wavenumber="hopf_wavenumber")


def names_at(kind: str) -> tuple[Names, ...]:
    """For each perturbation of a kind of point."""
    return {"HH": _NUMBERED, "TT": _NUMBERED, "TH": _TURING_HOPF}.get(kind, (_PLAIN,))


def details_of(system: System, perturbation: Perturbation, names: Names = _PLAIN) -> dict[str, Any]:
    details: dict[str, Any] = {names.omega: perturbation.omega} if perturbation.omega else {}
    if system.model.length:
        details[names.mode] = perturbation.mode
    if perturbation.mode != 0:
        details[names.wavenumber] = perturbation.wavenumber
    return details


def perturbation_in(details: Mapping[str, Any], names: Names = _PLAIN) -> Perturbation:
    """The inverse of `details_of`."""
    mode = details.get(names.mode, None if names.wavenumber in details else 0)
    return Perturbation(details.get(names.omega, 0.0), mode, details.get(names.wavenumber) or 0.0)
