"""Where each constraint sits among the rows. They are sorted by encounter, so that the system is banded."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lgaframe.astro.units import Bools, Floats, Ints
from lgaframe.problem.columns import Columns
from lgaframe.problem.legs import EpochBounds
from lgaframe_plugins.scp.adjoint import DEFECTS
from lgaframe_plugins.scp.encounters import EncounterRows
from lgaframe_plugins.scp.watches import Watches


@dataclass(frozen=True)
class Durations:
    """Limits on the time between two dates, as rows that must not be positive."""

    places: Ints
    """The encounters of the earlier and the later date of each limit. They are the same for a stay."""
    columns: Ints
    bounds_s: Floats
    per_s: Floats
    """This factor turns each row into km/s. It is negative for a least duration."""

    @classmethod
    def of(cls, dates: EpochBounds, columns: Columns, units: Floats) -> Self:
        limits = [((d.start, d.end), d.most_s, 1.0) for d in dates.durations if d.most_s < np.inf]
        limits += [
            ((d.start, d.end), d.least_s, -1.0)
            for d in dates.durations
            if d.least_s > 0 or d.end == d.start + 1
        ]
        ends, bounds_s, signs = map(np.array, zip(*limits))
        places, date_columns = (each[ends] for each in columns.dates)
        return cls(places, date_columns, bounds_s, signs / units[places, date_columns].min(axis=1))

    def values(self, unknowns: Floats) -> Floats:
        starts_s, ends_s = unknowns[self.places, self.columns].T
        rows: Floats = self.per_s * (ends_s - starts_s - self.bounds_s)
        return rows

    def slopes(self, units: Floats) -> Floats:
        """Return the derivatives of each row by a unit step in its two dates."""
        slopes: Floats = self.per_s[:, None] * units[self.places, self.columns] * (-1, 1)
        return slopes

    @property
    def sides(self) -> Ints:
        """Which of the encounters that a row touches has each of its dates."""
        sides: Ints = (self.places != self.places[:, :1]).astype(int)
        return sides


@dataclass(frozen=True)
class Rows:
    """The order of all the rows, and the place in it of each kind."""

    places: Ints
    """The encounters that each row touches, padded with its first."""
    touched: Ints
    """Each row touches this many encounters."""
    is_equality: Bools
    first_of_leg: Ints
    """A leg's rows follow one another: its defects, and then those of its watched places."""
    count_of_leg: Ints
    of_legs: Ints
    defects: Ints
    along_path: Ints
    encounters: Ints
    durations: Ints
    cones: Ints
    """The four rows of each length that the encounters ask for."""

    @classmethod
    def of(
        cls, watches: Watches[Any], encounters: EncounterRows, durations: Durations, defects_read_launch: bool
    ) -> Self:
        count = DEFECTS + encounters.sequence.columns.has_leg_dv
        count_of_leg = count + np.diff(watches.first)
        reads_launch = defects_read_launch, defects_read_launch or watches.reads_launch_date
        of_legs = [
            [leg, leg + 1, 0] if leg and reads_launch[row >= count] else [leg, leg + 1]
            for leg, rows in enumerate(count_of_leg.tolist())
            for row in range(rows)
        ]
        touches = [*of_legs, *encounters.places, *map(sorted, map(set, durations.places.tolist()))]
        touched, most = np.array([*map(len, touches)]), max(map(len, touches))
        places = np.array([each + each[:1] * (most - len(each)) for each in touches])
        order = np.lexsort((touched == 1, places.max(axis=1)))
        in_legs, at_encounters, in_durations = np.split(
            np.argsort(order), np.cumsum([len(of_legs), len(encounters.places)])
        )

        first_of_leg = in_legs[np.cumsum(count_of_leg) - count_of_leg]
        defects = first_of_leg[:, None] + np.arange(count)
        is_equality = np.zeros(len(order), bool)
        is_equality[defects], is_equality[at_encounters] = True, encounters.is_equality
        along_path = in_legs[~is_equality[in_legs]]
        return cls(
            places[order],
            touched[order],
            is_equality,
            first_of_leg,
            count_of_leg,
            in_legs,
            defects,
            along_path,
            at_encounters,
            in_durations,
            at_encounters[encounters.sequence.cones],
        )

    def __len__(self) -> int:
        return len(self.places)

    def violations(self, values: Floats) -> Floats:
        return np.where(self.is_equality, np.abs(values), np.maximum(values, 0))
