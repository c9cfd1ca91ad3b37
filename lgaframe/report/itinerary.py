"""This module sets out one trajectory's itinerary, burns and final orbit, for the terminal and the report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from lgaframe.astro.epochs import utc_date
from lgaframe.astro.sky import period_s
from lgaframe.astro.units import DAY_S
from lgaframe.plugin.stages import Stages
from lgaframe.report.burns import LEAST_KM_S, Burn
from lgaframe.report.cells import BLANK, number
from lgaframe.report.events import Events, Row
from lgaframe.report.sampled import Conics
from lgaframe.report.scales import Scales
from lgaframe.trajectory import Solution, Trajectory
from lgaframe.trajectory.flight_path import final_state
from lgaframe.trajectory.solution import Budget

BRIEF_LEG_S = 20 * DAY_S
"""An itinerary with a leg shorter than this shows the time of day."""


@dataclass(frozen=True)
class Column:
    """A column has a cell for each row of a table, and may have a second from before optimisation."""

    name: str
    unit: str
    cells: list[str]
    before: list[str] | None = None

    @property
    def heading(self) -> str:
        return f"{self.name}\n{self.unit}" if self.unit else self.name

    @property
    def is_blank(self) -> bool:
        return set(self.cells) <= {BLANK}

    @property
    def has_before(self) -> bool:
        return not set(self.before or ()) <= {BLANK}


class Figure(NamedTuple):
    """This is one named number, as it is shown."""

    name: str
    text: str
    unit: str

    def __str__(self) -> str:
        return f"{self.name} {self.text}{'' if self.unit in ('', '°') else ' '}{self.unit}"


@dataclass(frozen=True)
class Itinerary:
    """An itinerary has a row for each encounter, and two for a stay."""

    rows: list[Row]
    names: list[str]
    columns: list[Column]

    @classmethod
    def of(cls, solution: Solution, models: Stages | None) -> Self:
        """Describe a solution or a candidate, beside its origin if that meets the same bodies."""
        trajectory = solution.trajectory
        origin = solution.origin
        chemical = is_chemical(solution, models)
        events = Events.of(trajectory, models, solution.budget)
        columns = _columns(trajectory, events, chemical)
        if origin and (origin.route, origin.bodies) == (trajectory.route, trajectory.bodies):
            before = Events.of(origin, models)
            if len(before.rows) == len(events.rows):
                earlier = _columns(origin, before, chemical)
                columns = [replace(new, before=old.cells) for new, old in zip(columns, earlier)]
        names = [_name(trajectory, row) for row in events.rows]
        return cls(events.rows, names, [each for each in columns if _is_wanted(each, columns, chemical)])

    @property
    def has_origin(self) -> bool:
        return self.columns[0].before is not None


def is_chemical(solution: Solution, models: Stages | None) -> bool:
    """Return whether a solution is of a chemical mission. One that carries no mission shows it by itself."""
    trajectory = solution.trajectory
    if mission := solution.mission or (models.mission if models and models.mission.is_optimized else None):
        return mission.chemical is not None
    return trajectory.masses_kg is None or any(len(leg.burns) for leg in trajectory.impulses)


def _name(trajectory: Trajectory, row: Row) -> str:
    is_half = 0 < row.place < trajectory.legs and row.arrives != row.leaves
    return trajectory.bodies[row.place].title() + (", arrive" if row.arrives else ", leave") * is_half


def _columns(trajectory: Trajectory, events: Events, chemical: bool) -> list[Column]:
    def column(name: str, unit: str, values: Sequence[float] | np.ndarray, decimals: int) -> Column:
        return Column(name, unit, [number(value, decimals) for value in values])

    stays_days = [
        (row.epoch_s - trajectory.epochs_s[row.place]) / DAY_S if row.place and not row.arrives else math.nan
        for row in events.rows
    ]
    is_flyby = [row.arrives and row.leaves for row in events.rows]
    burns = [column("Burn", "km/s", np.where(events.burn_km_s < LEAST_KM_S, np.nan, events.burn_km_s), 3)]
    return [
        Column("Date", "", [_date(trajectory, row.epoch_s) for row in events.rows]),
        column("Stay", "days", stays_days, 1),
        *[column("v∞ in", "km/s", np.where(is_flyby, events.vinf_in_km_s, np.nan), 3)] * chemical,
        column("v∞", "km/s", events.vinf_km_s, 3),
        column("Altitude", "km", events.altitude_km, 0),
        column("Mass", "kg", events.mass_kg, 1),
        column("Mismatch", "km/s", events.mismatch_km_s, 3),
        *burns * chemical,
        column("Leg Δv", "km/s", events.on_leg_km_s if chemical else events.leg_dv_km_s, 3),
    ]


def _is_wanted(column: Column, columns: list[Column], chemical: bool) -> bool:
    """Return whether to show a column. Those of the paper's table always stand, unless there are burns."""
    if column.name == "v∞ in":
        outgoing = next(each.cells for each in columns if each.name == "v∞")
        return any(cell not in (BLANK, other) for cell, other in zip(column.cells, outgoing))
    if column.name == "Mismatch" and chemical:
        return not set(column.cells) <= {BLANK, number(0, 3)}
    return not column.is_blank or (not chemical and column.name != "Stay")


def _date(trajectory: Trajectory, epoch_s: float) -> str:
    shortest_s = (trajectory.epochs_s[1:] - trajectory.leaves_s[:-1]).min()
    return utc_date(epoch_s, bool(shortest_s < BRIEF_LEG_S))


def burn_columns(trajectory: Trajectory, burns: Sequence[Burn]) -> list[Column]:
    """Return the table of burns and drops, less its empty columns. The first three hold words."""

    def event(place: int) -> str:
        return f"{trajectory.route[place] + 1} {trajectory.bodies[place].title()}"

    def lost_kg(of_drops: bool) -> list[str]:
        return [number(it.before_kg - it.after_kg, 1) if it.is_drop == of_drops else BLANK for it in burns]

    places = [event(it.place) + (f" to {event(it.place + 1)}" if it.is_on_leg else "") for it in burns]
    columns = [
        Column("Date", "", [_date(trajectory, burn.epoch_s) for burn in burns]),
        Column("Kind", "", [burn.kind for burn in burns]),
        Column("Where", "", places),
        Column("Δv", "m/s", [number(1e3 * burn.dv_km_s, 1) for burn in burns]),
        Column("Propellant", "kg", lost_kg(of_drops=False)),
        Column("Dropped", "kg", lost_kg(of_drops=True)),
        Column("Mass after", "kg", [number(burn.after_kg, 1) for burn in burns]),
    ]
    return [column for column in columns if not column.is_blank]


def burns_title(burns: Sequence[Burn]) -> str:
    """Return the heading of a table of burns, which may also hold drops."""
    kinds = {burn.is_drop for burn in burns}
    return "Burns and drops" if len(kinds) > 1 else "Drops" if True in kinds else "Burns"


def totals(solution: Solution) -> list[Figure]:
    """Return what a solution spends: the chemical Δv, and each propellant that its mission has."""
    budget, mission = solution.budget, solution.mission
    if budget is None:
        on_legs_km_s = sum(leg.burns.total_km_s for leg in solution.trajectory.impulses)
        return [Figure("Deep-space Δv", number(on_legs_km_s, 4), "km/s")] if on_legs_km_s else []
    has_chemical = bool(mission and mission.chemical) or solution.chemical_dv_km_s > 0
    figures = [Figure("Chemical Δv", number(solution.chemical_dv_km_s, 4), "km/s")] * has_chemical
    figures += [Figure("Chemical propellant", number(budget.chemical_kg, 1), "kg")] * has_chemical
    figures += [Figure("Electric propellant", number(budget.electric_kg, 1), "kg")] * _thrusts(
        solution, budget
    )
    return [figure for figure in figures if figure.text != BLANK]


def _thrusts(solution: Solution, budget: Budget) -> bool:
    return solution.mission.engine is not None if solution.mission else budget.electric_kg > 0


def final_orbit(trajectory: Trajectory, models: Stages | None) -> list[Figure]:
    """Return the elements of the orbit after a last flyby. An open one has no apoapsis and no period."""
    if not models or trajectory.final_vinf_km_s is None:
        return []
    sky, scales = models.sky.precise(), Scales.of(models.mission, trajectory.flight_s)
    covered = sky.covers(trajectory.bodies[-1], trajectory.epochs_s[-1])
    if not covered or (state := final_state(sky, trajectory)) is None:
        return []
    conic, unit = Conics.of(state, sky.mu_km3_s2), scales.length
    figures = [
        Figure("Periapsis", number(float(conic.periapsis_km) / scales.length_km, 4), unit),
        Figure("Apoapsis", number(float(conic.apoapsis_km) / scales.length_km, 4), unit),
        Figure("Eccentricity", number(float(conic.eccentricity), 4), ""),
        Figure("Inclination", number(float(conic.inclination_deg), 2), "°"),
        Figure("Period", number(period_s(state, sky.mu_km3_s2) / DAY_S, 1), "days"),
    ]
    return [figure for figure in figures if figure.text != BLANK]
