"""This module holds the trajectories that a search finds, as a table with a row for each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Self, TypeAlias, overload

import numpy as np

from lgaframe.astro.units import Bools, Floats, Ints
from lgaframe.errors import InputError
from lgaframe.mission import Mission
from lgaframe.trajectory.trajectory import Impulses, Trajectory

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

Rows: TypeAlias = Ints | Bools | Sequence[int] | slice
"""Rows are chosen by their numbers, by a mask with an item for each row, or by a slice."""
TRAJECTORY_COLUMNS = (
    "encounters", "bodies", "epochs_tdb_s", "vinf_out_km_s", "vinf_in_km_s",
    "burn_legs", "burn_epochs_tdb_s", "burn_dv_km_s",
)  # fmt: skip
"""A trajectory needs these, and `leaves_tdb_s` if it has stays."""
ROWS_AT_ONCE = 1024
"""Iterating turns this many rows into Python's values at a time."""


class MissingColumn(InputError, KeyError):
    """A table of candidates lacks a column, perhaps since another program has rewritten its file."""

    __str__ = InputError.__str__  # A KeyError would put its message in quotes.


@dataclass(frozen=True)
class Candidates:
    """Candidates are rows in order of sequence, cluster and rank. `docs/formats.md` lists the columns."""

    table: "pa.Table"
    mission: Mission | None = field(default=None, repr=False, compare=False)
    """This is the mission that was searched, if it is known."""

    def __len__(self) -> int:
        return int(self.table.num_rows)

    def __iter__(self) -> Iterator[Trajectory]:
        require_columns(self, *TRAJECTORY_COLUMNS)
        wanted = [name for name in self.table.column_names if name in (*TRAJECTORY_COLUMNS, "leaves_tdb_s")]
        batches = self.table.select(wanted).to_batches(ROWS_AT_ONCE)
        return (self._trajectory(row) for batch in batches for row in batch.to_pylist())

    @overload
    def __getitem__(self, index: int) -> Trajectory: ...
    @overload
    def __getitem__(self, index: Rows) -> Self: ...
    def __getitem__(self, index: int | Rows) -> Trajectory | Self:
        """Return the trajectory of one row, or the candidates of several."""
        if not isinstance(index, int | np.integer):
            return self.take(index)
        require_columns(self, *TRAJECTORY_COLUMNS)
        return self._trajectory(self.row(index))

    @staticmethod
    def _trajectory(row: dict[str, Any]) -> Trajectory:
        if column := _unfit_column(row):
            raise InputError(f"candidates: in one row, {column} does not fit the encounters. Search again")
        leg = np.array(row["burn_legs"], int)
        epochs_s = np.array(row["burn_epochs_tdb_s"])
        dv_km_s = np.reshape(row["burn_dv_km_s"], (-1, 3))
        impulses = [Impulses()] * (len(row["bodies"]) - 1)
        for burning in set(row["burn_legs"]):
            on = leg == burning
            impulses[burning] = Impulses(epochs_s[on], np.zeros(on.sum()), dv_km_s[on])
        return Trajectory(
            route=tuple(number - 1 for number in row["encounters"]),
            bodies=tuple(row["bodies"]),
            epochs_s=np.array(row["epochs_tdb_s"]),
            vinf_out_km_s=np.array(row["vinf_out_km_s"]),
            vinf_in_km_s=np.array(row["vinf_in_km_s"]),
            impulses=tuple(impulses),
            stays_s=np.subtract(row["leaves_tdb_s"], row["epochs_tdb_s"]) if "leaves_tdb_s" in row else None,
        )

    def row(self, index: int) -> dict[str, Any]:
        """Return every column of one row, as Python values."""
        row: dict[str, Any] = self.table.slice(range(len(self))[index], 1).to_pylist()[0]
        return row

    def column(self, name: str) -> Any:
        """Return a column of plain values, as a NumPy array."""
        require_columns(self, name)
        return np.array(self.table[name].to_pylist())

    def lists(self, name: str) -> list[Floats]:
        """Return a column of lists, as an array for each row."""
        require_columns(self, name)
        return [np.array(items) for items in self.table[name].to_pylist()]

    def to_pandas(self) -> "pd.DataFrame":
        """Return the rows and columns as a pandas DataFrame, with an array for each list."""
        if find_spec("pandas") is None:
            raise ModuleNotFoundError("to_pandas needs pandas. Install it: pip install pandas", name="pandas")
        return self.table.to_pandas()

    def take(self, rows: Rows) -> Self:
        """Return the rows that NumPy would choose for this index. Raises `IndexError` as it would."""
        from lgaframe.trajectory.columns import as_column

        index = rows if isinstance(rows, slice) else np.asarray(rows, None if np.size(rows) else int)
        return replace(self, table=self.table.take(as_column(np.arange(len(self))[index].ravel())))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        import pyarrow as pa

        return cls(pa.concat_tables([part.table for part in parts]), parts[0].mission)


def require_columns(candidates: Candidates, *names: str) -> None:
    """Raise `MissingColumn` unless the candidates have each of these columns."""
    present = candidates.table.column_names
    for name in names:
        if name not in present:
            raise MissingColumn(f'candidates: there is no column "{name}", only {", ".join(present)}')


def _unfit_column(row: dict[str, Any]) -> str | None:
    """Return the name of any column whose list does not suit the number of encounters or burns in a row."""
    encounters, burns = len(row["encounters"] or ()), len(row["burn_legs"] or ())
    counts = dict.fromkeys(("encounters", "bodies", "epochs_tdb_s", "leaves_tdb_s"), encounters)
    counts |= dict.fromkeys(("vinf_out_km_s", "vinf_in_km_s"), encounters - 1)
    counts |= dict.fromkeys(("burn_legs", "burn_epochs_tdb_s", "burn_dv_km_s"), burns)
    for name, count in counts.items():
        if name in row and (row[name] is None or len(row[name]) != count or None in row[name]):
            return name
    return None if set(row["burn_legs"]) <= set(range(encounters - 1)) else "burn_legs"
