"""The folder from which a sweep resumes: what is being swept, and one file a finished member."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bifkit.errors import InputError
from bifkit.exploration.options import OPTION_NAMES
from bifkit.files import write_atomically
from bifkit.model.model import is_plain_ode, symbolic, timing_of
from bifkit.sampling import fixed_random, uniform_samples
from bifkit.sweeps.member import Member, Task, finished
from bifkit.system.domain import Domain
from bifkit.system.system import System

FORMAT = 1
# Part of the format: the digits in a file's name, and the states at which a function is sampled.
_NAME_DIGITS, _SAMPLES = 20, 8


class Folder:
    def __init__(self, path: str | os.PathLike[str], task: Task) -> None:
        self.path = Path(path)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot use '{path}' as a folder: {error.strerror}.") from None
        header, wanted = self.path / "sweep.json", json.loads(json.dumps(_description(task)))
        if not _read(header):
            self._check_no_members(header)
            _write(header, wanted)
        # A folder that names no bound had none, so its members serve either way.
        held = {"bound on work": wanted["bound on work"]} | _read(header)
        if different := [key for key in wanted if held.get(key) != wanted[key]]:
            raise InputError(
                f"'{path}' holds another sweep, which differs in its {different[0]}. "
                "Give a new folder."
            )

    def _check_no_members(self, header: Path) -> None:
        """Without the header, nothing says which sweep they belong to."""
        if any(self.path.glob("member-*.json")):
            state = "is empty or damaged" if header.exists() else "is missing"
            raise InputError(
                f"'{header}' {state}, so the results beside it may be those of any sweep. Restore "
                "that file, or give a new folder."
            )
        if header.exists() and (not header.is_file() or header.read_bytes().strip()):
            raise InputError(
                f"'{header}' is damaged, or not bifkit's. Remove it, or give a new folder."
            )

    def load(self, parameters: Mapping[str, float]) -> Member | None:
        """None for a member that is not there, or whose file is damaged: it is computed again."""
        held = _read(self._file(parameters))
        try:
            member = finished(held["parameters"], held["points"], held["warnings"])
        except (KeyError, TypeError, ValueError, AttributeError):
            return None
        return member if member.parameters == parameters else None

    def store(self, member: Member) -> None:
        """A failure is not kept, so that the next run tries again."""
        if member.failure is None:
            _write(self._file(member.parameters), vars(member))

    def _file(self, parameters: Mapping[str, float]) -> Path:
        digest = hashlib.sha256(json.dumps(parameters, sort_keys=True).encode()).hexdigest()
        return self.path / f"member-{digest[:_NAME_DIGITS]}.json"


def _description(task: Task) -> dict[str, Any]:
    model = task.model
    parts = ("states", "equations", "definitions", "parameters", "domain", "start")
    described = {name: getattr(model, name) for name in parts}
    if symbolic(model).equations.derivative_error:
        # A Python function has no text to compare, so its values stand in.
        system = System(model, Domain.of(model))
        with np.errstate(all="ignore"):
            low, high = system.box
            rates = system.rates(uniform_samples(low, high, _SAMPLES, fixed_random()))
        described["equations"] = [f"{rate:.10g}" for rate in rates.ravel()]
    if not is_plain_ode(model):
        # Among the equations, so that a release which knows only ODEs sees a difference too.
        described["equations"] = {"formulas": described["equations"], **timing_of(model)}
    options = {name: getattr(task.options, name) for name in OPTION_NAMES}
    work = {"bound on work": task.options.bounds_work}
    return {"format": FORMAT, **described, "range": task.ranges, "options": options, **work}


def _write(path: Path, content: Mapping[str, Any]) -> None:
    write_atomically(path, json.dumps(content, indent=1).encode())


def _read(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}
