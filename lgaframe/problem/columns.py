"""Lays out the unknowns at the encounters of one sequence, as a matrix with a line for each encounter.

The first columns are v∞ in, v∞ out, the logarithm of the arriving mass as a share of `max_mass_kg`, and the
epoch. A chemical mission then has the Δv of the manoeuvres on the arriving leg. The rest depend on the
encounter: its model's own unknowns, each scaled to lie from 0 to 1, the unknowns that stand for corners, the
leaving log mass if the encounter costs any, and the date of leaving a stay.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from lgaframe.astro.units import Ints
from lgaframe.mission import Mission
from lgaframe.problem.at_encounters import LIGHTEST_KG
from lgaframe.problem.views import Event

VINF_IN, VINF_OUT, LOG_MASS, EPOCH, LEG_DV = slice(0, 3), slice(3, 6), 6, 7, 8
MAX_LOG_GAIN = 2.0
"""Mass that is taken aboard may make the spacecraft up to e² times as heavy as `max_mass_kg`."""


@dataclass(frozen=True)
class Extra:
    """Says where an encounter model's own unknown lies in the matrix, and how it is scaled."""

    place: int
    column: int
    name: str
    least: float
    most: float
    start: float


class Columns:
    """Says where each unknown lies, and gives its first bounds. A column that is not used is held at zero."""

    def __init__(self, mission: Mission, events: Sequence[Event]) -> None:
        self.has_leg_dv = mission.chemical is not None
        self.extras: list[Extra] = []
        corners, leaving_mass, leaving_epoch, self.width = [], [], [], 0
        for place, event in enumerate(events):
            free = count(LEG_DV + self.has_leg_dv)
            for name, unknown in event.unknowns.items():
                self.extras.append(Extra(place, next(free), name, unknown.least, unknown.most, unknown.start))
            corners += [(place, next(free)) for _ in event.corners]
            is_costly = event.mass_after_kg is not event.mass_kg and not event.is_arrival
            leaving_mass.append(next(free) if is_costly else LOG_MASS)
            leaving_epoch.append(next(free) if event.is_stay else EPOCH)
            self.width = max(self.width, next(free))
        self.places = np.arange(len(events))
        self.corners: tuple[Ints, Ints] = tuple(np.array(corners, int).reshape(-1, 2).T)  # type: ignore[assignment]
        """The place and the column of each corner, in order."""
        self.leaving_mass: Ints = np.array(leaving_mass)
        """The column of the log mass with which each encounter's next leg starts."""
        self.leaving_epoch: Ints = np.array(leaving_epoch)
        """The column of the date on which that leg starts."""
        dates = [(place, each) for place, last in enumerate(leaving_epoch) for each in sorted({EPOCH, last})]
        self.dates: tuple[Ints, Ints] = tuple(np.array(dates).T)
        """The place and the column of each of the route's dates, as `timeline.dated` lists them."""
        self.costs_mass = any(event.mass_after_kg is not event.mass_kg for event in events)
        self._bound(mission, events)

    def _bound(self, mission: Mission, events: Sequence[Event]) -> None:
        is_free = np.zeros((len(events), self.width), bool)
        is_free[1:, VINF_IN] = is_free[self.dates] = is_free[self.corners] = True
        is_free[[event.has_vinf_out for event in events], VINF_OUT] = True
        if self.has_leg_dv:
            is_free[1:, LEG_DV] = [mission.leg_burns(event.index) > 0 for event in events[1:]]
        self.lower = np.where(is_free, -np.inf, 0.0)
        self.upper = np.where(is_free, np.inf, 0.0)
        for extra in self.extras:
            self.upper[extra.place, extra.column] = 1.0
        # This floor never binds if there is a dry mass, which is a condition of its own.
        masses = mission.masses
        floor_kg = min(masses.dry_mass_kg / 2 or LIGHTEST_KG, masses.max_mass_kg / 100)
        for columns in (LOG_MASS, self.leaving_mass):
            self.lower[self.places, columns] = np.log(floor_kg / masses.max_mass_kg)
            if self.costs_mass or mission.spacecraft is None:  # Mass may be taken aboard, or may never fall.
                self.upper[self.places, columns] = MAX_LOG_GAIN
        self.upper[0, LOG_MASS] = 0.0
        if mission.spacecraft is None:
            self.lower[0, LOG_MASS] = 0.0
