"""The result of a sweep: a table of critical values, one row a member."""

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bifkit.arrays import Array
from bifkit.formats.tables import frame_of, write_csv
from bifkit.frozen import FrozenDict, frozen_array
from bifkit.results.tables import Table, as_html
from bifkit.sweeps.member import Member
from bifkit.text import number, printable, remarks, table

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, repr=False)
class Sweep:
    """A table of critical values, with one row for each set of parameters.

    `sweep["H1"]` is an array of that point's critical value in each member, and NaN where it has
    none. `sweep["eta"]` is a swept parameter. Labels count each kind by rising parameter within one
    member, so where members differ in their points one label may stand for different ones.

    Attributes
    ----------
    free : str
        The parameter of the critical values.
    members : tuple of Member
        In the order of the sets.

    Examples
    --------
    >>> import bifkit as bk
    >>> model = bk.Model({"x": "r - a - x^2"}, {"r": 1, "a": 0}, {"x": (-2, 2)})
    >>> result = bk.sweep(model, {"r": (0, 1)}, {"a": [0.25, 0.5]}, workers=1)
    >>> result.labels, result["a"].tolist()
    (('LP1',), [0.25, 0.5])
    """

    free: str
    members: tuple[Member, ...]

    def __len__(self) -> int:
        return len(self.members)

    def __getitem__(self, name: str) -> Array:
        return FrozenDict({**self._critical, **self._swept})[name]

    # Indexing is by name, so Python must not try 0, 1, 2, ...
    __iter__ = None

    @property
    def labels(self) -> tuple[str, ...]:
        """The labels of the points that any member has."""
        return tuple(self._critical)

    @cached_property
    def _swept(self) -> Mapping[str, Array]:
        names = self.members[0].parameters
        return {name: frozen_array([m.parameters[name] for m in self.members]) for name in names}

    @cached_property
    def _critical(self) -> Mapping[str, Array]:
        rows = [{p["label"]: p["parameters"][self.free] for p in m.points} for m in self.members]
        labels = dict.fromkeys(label for row in rows for label in row)
        return {label: frozen_array([row.get(label, np.nan) for row in rows]) for label in labels}

    @property
    def warnings(self) -> tuple[str, ...]:
        """A summary of the members' warnings and failures."""
        failures = [(i, m.failure) for i, m in enumerate(self.members) if m.failure is not None]
        doubts = [(i, m.warnings[0]) for i, m in enumerate(self.members) if m.warnings]
        lines = []
        for outcome, texts in (("failed", failures), ("gave warnings", doubts)):
            if texts:
                (index, text), some = texts[0], f"{len(texts)} of {len(self)} members"
                lines.append(f"{some} {outcome}. The first, number {index}: {text}")
        counts = [Counter(p["kind"] for p in m.points) for m in self.members if m.failure is None]
        kinds = sorted(set().union(*counts))
        if varying := [kind for kind in kinds if len({c[kind] for c in counts} - {0}) > 1]:
            lines.append(
                f"The members differ in their number of {' and '.join(varying)} points, so one "
                "label may stand for different points."
            )
        return tuple(lines)

    def _rows(self) -> tuple[list[str], list[dict[str, Any]]]:
        """One row a member. A label that is also a parameter's name gives way to it."""
        columns = {name: values.tolist() for name, values in self._swept.items()}
        further: dict[str, list[Any]] = {
            label: [None if np.isnan(value) else float(value) for value in values]
            for label, values in self._critical.items()
        }
        further["failure"] = [member.failure for member in self.members]
        for name, values in further.items():
            columns[f"{name}_" if name in columns else name] = values
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return list(columns), rows

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Writes one row a member: its parameters, each critical value, and any failure.

        Parameters
        ----------
        path : str or path
            The file. A failure leaves an earlier one as it was.

        Examples
        --------
        >>> import bifkit as bk
        >>> model = bk.Model({"x": "r - a - x^2"}, {"r": 1, "a": 0}, {"x": (-2, 2)})
        >>> result = bk.sweep(model, {"r": (0, 1)}, {"a": [0.25, 0.5]}, workers=1)
        >>> result.to_csv("critical.csv")
        """
        header, rows = self._rows()
        for row in rows:
            # A spreadsheet must not take a message for a formula.
            row[header[-1]] = row[header[-1]] and f"Failed: {row[header[-1]]}"
        write_csv(path, header, rows)

    def to_frame(self) -> "pandas.DataFrame":
        """Gives the table for pandas, which must be installed.

        Returns
        -------
        pandas.DataFrame
            With the columns of `to_csv`.

        Examples
        --------
        >>> import bifkit as bk
        >>> model = bk.Model({"x": "r - a - x^2"}, {"r": 1, "a": 0}, {"x": (-2, 2)})
        >>> result = bk.sweep(model, {"r": (0, 1)}, {"a": [0.25, 0.5]}, workers=1)
        >>> list(result.to_frame().columns)
        ['a', 'LP1', 'failure']
        """
        return frame_of(*self._rows())

    def _summary(self) -> Table:
        rows = []
        for label, values in self._critical.items():
            found = values[~np.isnan(values)]
            spread = np.percentile(found, [0, 5, 50, 95, 100])
            rows.append([label, f"{len(found)} of {len(self)}", *(number(v, 7) for v in spread)])
        return [self.free, "members", "least", "5 %", "median", "95 %", "greatest"], rows

    def __repr__(self) -> str:
        summary = table(*self._summary()) if self.labels else "No member has a special point."
        return printable("\n".join([summary, *remarks((), self.warnings)]))

    def _repr_html_(self) -> str:
        return as_html({"": self._summary()}, (), self.warnings)
