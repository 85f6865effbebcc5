"""`sweep`: one diagram for each of many sets of parameters."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from itertools import islice
from numbers import Integral
from typing import Any

from bifkit.analysis.progress import progress_bar
from bifkit.errors import BifkitWarning, InputError
from bifkit.exploration.options import checked_ranges, options_for
from bifkit.frozen import FrozenDict
from bifkit.model.model import Model, check_model
from bifkit.model.values import check_known, named, real_number
from bifkit.sweeps.folder import Folder
from bifkit.sweeps.member import Member, Task
from bifkit.sweeps.running import as_executor, on_executor, on_processes
from bifkit.sweeps.table import Sweep

MAX_MEMBERS = 100_000


def sweep(
    model: Model,
    ranges: Mapping[str, Sequence[float]],
    parameter_sets: Iterable[Mapping[str, float]] | Mapping[str, Iterable[float]],
    *,
    workers: int | None = None,
    executor: Any = None,
    folder: str | os.PathLike[str] | None = None,
    cycles: bool = True,
    doublings: int | None = None,
    tolerance: float | None = None,
    max_step: float | None = None,
    max_steps: int | None = None,
) -> Sweep:
    """Finds the critical values of one parameter, for each set of values of the others.

    Parameters
    ----------
    model : Model
        The model, with the values of the parameters that are not swept.
    ranges : mapping
        (low, high) for one parameter.
    parameter_sets : iterable of mapping, or mapping of arrays
        A list of {name: value}, or columns {name: values}, or a data frame; up to 100,000 sets.
    workers : int, optional
        How many local processes to use; by default one for each core.
    executor : concurrent.futures.Executor or Dask client, optional
        To use in their place.
    folder : str or path, optional
        Where to keep each finished member, so that the same call resumes after an interruption.
    cycles, doublings, tolerance, max_step, max_steps
        As for `bifurcation_diagram`.

    Returns
    -------
    Sweep
        One member for each set.

    Examples
    --------
    >>> import bifkit as bk
    >>> model = bk.Model({"x": "r - a - x^2"}, {"r": 1, "a": 0}, {"x": (-2, 2)})
    >>> result = bk.sweep(model, {"r": (0, 1)}, {"a": [0.25, 0.5]}, workers=1)
    >>> result["LP1"].round(9).tolist()
    [0.25, 0.5]
    """
    checked = checked_ranges(check_model(model), ranges)
    if len(checked) != 1:
        raise InputError("A sweep takes the range of one parameter.")
    (free,) = checked
    sets = _checked_sets(model, free, parameter_sets)
    if workers is not None and (not isinstance(workers, Integral) or workers < 1 or executor):
        raise InputError("Give either an executor or a positive whole number of workers.")
    pool = None if executor is None else as_executor(executor)
    steps = {"max_step": max_step, "max_steps": max_steps}
    options = options_for(checked, cycles=cycles, doublings=doublings, tolerance=tolerance, **steps)
    task = Task(model, checked, options)

    store = None if folder is None else Folder(folder, task)
    stored = ((index, store and store.load(values)) for index, values in enumerate(sets))
    members: dict[int, Member] = {index: member for index, member in stored if member}
    left = {index: values for index, values in enumerate(sets) if index not in members}
    finishing = on_executor(task, left, pool) if pool else on_processes(task, left, workers)
    with progress_bar("members") as show, closing(finishing):
        for index, member in finishing:
            members[index] = member
            if store:
                store.store(member)
            show(len(members), len(sets) - len(members) - 1)
    result = Sweep(free, tuple(members[index] for index in range(len(sets))))
    for message in result.warnings:
        warnings.warn(message, BifkitWarning, stacklevel=2)
    return result


def _checked_sets(model: Model, free: str, given: Any) -> list[FrozenDict[float]]:
    """Each with the same names: what a set leaves out keeps the model's value."""
    rows = [named(row, "each parameter set") for row in islice(_rows(given), MAX_MEMBERS + 1)]
    if not 0 < len(rows) <= MAX_MEMBERS:
        raise InputError(f"A sweep needs from 1 to {MAX_MEMBERS} parameter sets.")
    names = dict.fromkeys(check_known(k, model.parameters, "a parameter") for r in rows for k in r)
    if free in names:
        raise InputError(f"'{free}' has a range, so the parameter sets cannot fix it.")
    return [
        FrozenDict(
            (name, real_number(row.get(name, model.parameters[name]), f"{name} in set {index}"))
            for name in names
        )
        for index, row in enumerate(rows)
    ]


def _rows(given: Any) -> Iterable[Any]:
    try:
        if not hasattr(given, "items"):
            return iter(given)
        columns = {name: list(islice(values, MAX_MEMBERS + 1)) for name, values in given.items()}
    except TypeError:
        raise InputError(
            'Give the parameter sets as [{"eta": 0.2}, {"eta": 0.3}] or as {"eta": [0.2, 0.3]}.'
        ) from None
    if len(lengths := set(map(len, columns.values()))) > 1:
        raise InputError(f"The columns of values differ in length: {sorted(lengths)}.")
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
