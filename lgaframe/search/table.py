"""Stores every way to fly one leg compactly, since a search may hold tens of millions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lgaframe.astro.units import Floats, Ints
from lgaframe.plugin.batches import Legs
from lgaframe.search.threads import on_each, runs

ROW = np.dtype(
    [
        ("depart", np.int32),  # index of the date
        ("arrive", np.int32),
        ("vinf_out", np.float32, 3),
        ("vinf_in", np.float32, 3),
        ("dv", np.float32),
        ("first_burn", np.int32),
        ("burns", np.int16),
        ("revs", np.int16),
        ("model", np.int8),  # index among the leg's models
        ("branch", np.int8),
    ],
    align=True,
)
"""A row is one way to fly the leg, as in the paper's leg database, Eq. 22."""
RUN_ROWS = 2**17
"""A thread takes this many rows of a table at a time."""
BURN_FRACTION, BURN_DV = 0, slice(1, 4)
"""These index a burn: the fraction of the leg that has been flown, and the Δv vector."""


@dataclass(frozen=True)
class LegTable:
    """Holds the ways to fly one leg, and their manoeuvres."""

    rows: np.ndarray
    """Each is a `ROW`."""
    burns: Floats
    """Each row of `rows` owns `burns` consecutive rows of this, from its `first_burn`."""

    def __len__(self) -> int:
        return len(self.rows)

    @classmethod
    def pack(cls, legs: Legs, depart: Ints, arrive: Ints, model: int) -> Self:
        """Return the table of a model's legs, given the two dates of each pair."""
        rows = np.empty(len(legs), ROW)
        counts = np.bincount(legs.burns.leg, minlength=len(legs))
        rows["depart"], rows["arrive"] = depart[legs.pair], arrive[legs.pair]
        rows["vinf_out"], rows["vinf_in"], rows["dv"] = legs.vinf_out_km_s, legs.vinf_in_km_s, legs.dv_km_s
        rows["first_burn"], rows["burns"] = np.cumsum(counts) - counts, counts
        rows["revs"], rows["model"], rows["branch"] = legs.revs, model, legs.branch
        return cls(
            rows, np.concatenate([legs.burns.fraction[:, None], legs.burns.dv_km_s], 1, dtype=np.float32)
        )

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Return several tables as one, end to end."""
        starts = np.cumsum([(0, 0), *((len(part), len(part.burns)) for part in parts)], axis=0)
        rows = np.empty(starts[-1, 0], ROW)
        burns = np.empty((starts[-1, 1], 4), np.float32)

        def copy(number: int) -> None:
            (row, burn), (end_row, end_burn) = starts[number : number + 2]
            # As plain bytes, since NumPy copies structured rows a field at a time.
            rows[row:end_row].view(np.uint8)[:] = parts[number].rows.view(np.uint8)
            rows["first_burn"][row:end_row] += burn
            burns[burn:end_burn] = parts[number].burns

        on_each(copy, range(len(parts)))
        return cls(rows, burns)

    def take(self, rows: Ints) -> Self:
        """Return a table of some of the rows. It shares all the burns of this one."""
        taken = np.empty(len(rows), ROW)
        on_each(lambda run: self.rows.take(rows[run], out=taken[run], mode="clip"), runs(len(rows), RUN_ROWS))
        return replace(self, rows=taken)
