"""This module works out the figures that describe each encounter of a trajectory."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from lgaframe.astro.flyby import periapsis_km, powered_periapsis_km
from lgaframe.astro.sky import BodyStates
from lgaframe.astro.units import Floats, lengths
from lgaframe.mission import Mission
from lgaframe.plugin.stages import Stages
from lgaframe.report.burns import is_stay, with_budget
from lgaframe.trajectory import Solution, Trajectory
from lgaframe.trajectory.solution import Budget


class Row(NamedTuple):
    """This is one date of an itinerary. A stay has a row that only arrives, and one that only leaves."""

    place: int
    epoch_s: float
    arrives: bool
    leaves: bool


@dataclass(frozen=True)
class Events:
    """Each column has an item for each row, which is NaN if it does not apply or is unknown."""

    rows: list[Row]
    vinf_in_km_s: Floats
    vinf_km_s: Floats
    """This is the outgoing v∞, except where the spacecraft arrives and does not go on."""
    altitude_km: Floats
    """This is the altitude of the pass that makes the turn, or the lowest allowed if none can."""
    mass_kg: Floats
    """This is the mass after the row's burn, but at the launch it is the launch mass."""
    mismatch_km_s: Floats
    burn_km_s: Floats
    """This is the Δv of any burn at the encounter. A candidate knows only what the search charged."""
    on_leg_km_s: Floats
    """This is the Δv on the leg that leaves."""

    @property
    def leg_dv_km_s(self) -> Floats:
        """The Δv of any burn at the encounter, and of the leg that leaves it."""
        is_idle = np.isnan(self.on_leg_km_s) & (self.burn_km_s == 0)
        return np.where(is_idle, np.nan, self.burn_km_s + np.nan_to_num(self.on_leg_km_s))

    @classmethod
    def of(cls, trajectory: Trajectory, models: Stages | None, budget: Budget | None = None) -> Self:
        """Describe a candidate or a solution. One that has no masses is a solution if it has a budget."""
        if trajectory.masses_kg is not None:
            budget = with_budget(Solution(trajectory, budget=budget), models).budget
        rows = list(_rows(trajectory, models.mission if models else None))
        figures = [_Figures(trajectory, models, budget, row).cells() for row in rows]
        return cls(rows, *np.array(figures, float).T)


def _rows(trajectory: Trajectory, mission: Mission | None) -> Iterator[Row]:
    for place, (arrives_s, leaves_s) in enumerate(zip(trajectory.epochs_s, trajectory.leaves_s)):
        if 0 < place < trajectory.legs and is_stay(trajectory, place, mission):
            yield from (Row(place, arrives_s, True, False), Row(place, leaves_s, False, True))
        else:
            yield Row(place, arrives_s, place > 0, outgoing_km_s(trajectory, place) is not None)


def outgoing_km_s(trajectory: Trajectory, place: int) -> Floats | None:
    """Return the v∞ that leaves an encounter. The last has one only if a final orbit follows."""
    return trajectory.vinf_out_km_s[place] if place < trajectory.legs else trajectory.final_vinf_km_s


@dataclass(frozen=True)
class _Figures:
    """This works out the figures of one row."""

    trajectory: Trajectory
    models: Stages | None
    budget: Budget | None
    row: Row

    def cells(self) -> tuple[float, ...]:
        """Return the figures, in the order of the fields of `Events`."""
        trajectory, place = self.trajectory, self.row.place
        speed_in_km_s = float(lengths(self.incoming)[0]) if self.row.arrives else np.nan
        speed_km_s = float(lengths(self.outgoing)[0]) if self.row.leaves else speed_in_km_s
        has_leg = self.row.leaves and place < trajectory.legs
        on_leg_km_s = trajectory.impulses[place].total_km_s if has_leg else np.nan
        altitude_km, mismatch_km_s, burn_km_s = np.nan, np.nan, 0.0
        if self.models and np.isfinite(speed_km_s):
            altitude_km = self._altitude_km(self.models)
            mismatch_km_s, burn_km_s = self._search_costs_km_s(self.models)
        if self.budget:
            arriving_km_s, leaving_km_s = self.budget.arriving_km_s[place], self.budget.leaving_km_s[place]
            burn_km_s = arriving_km_s * self.is_first + leaving_km_s * self.is_last
        return speed_in_km_s, speed_km_s, altitude_km, self._mass_kg(), mismatch_km_s, burn_km_s, on_leg_km_s

    @property
    def incoming(self) -> Floats:
        """The (1, 3) v∞ that arrives."""
        return self.trajectory.vinf_in_km_s[[self.row.place - 1]]

    @property
    def outgoing(self) -> Floats:
        """The (1, 3) v∞ that leaves."""
        return np.array([outgoing_km_s(self.trajectory, self.row.place)])

    @property
    def is_first(self) -> bool:
        """Whether this is the first row of its encounter."""
        return self.row.arrives or self.row.place == 0

    @property
    def is_last(self) -> bool:
        return self.row.leaves or self.row.place == self.trajectory.legs

    @property
    def is_flyby(self) -> bool:
        return self.row.arrives and self.row.leaves

    def _mass_kg(self) -> float:
        if self.trajectory.masses_kg is None:
            return np.nan
        place = self.row.place
        leaving_kg = float(self.trajectory.masses_kg[self.row.place])
        if self.is_last:
            return leaving_kg
        if not (self.models and self.models.mission.spacecraft):
            return np.nan
        mission, burn_km_s = self.models.mission, self.budget.leaving_km_s[place] if self.budget else 0.0
        dropped_kg = mission.encounter[self.trajectory.route[place]].drop_kg
        return float(leaving_kg * np.exp(burn_km_s / mission.chemical_exhaust_km_s) + dropped_kg)

    def _altitude_km(self, models: Stages) -> float:
        mission, index = models.mission, self.trajectory.route[self.row.place]
        if not self.is_flyby:
            is_arrival = self.row.place == self.trajectory.legs
            orbit = mission.arrival.capture if is_arrival else mission.encounter[index].orbit
            return orbit.periapsis_altitude_km if orbit else np.nan
        body = mission.bodies[self.trajectory.bodies[self.row.place]]
        model = mission.encounter_models(index)
        if not (body.mu_km3_s2 and np.isfinite([self.incoming, self.outgoing]).all()):
            return np.nan
        if model[-1] == "flyby":
            passes_km = periapsis_km(self.incoming, self.outgoing, body.mu_km3_s2)[0]
        elif model[-1] == "flyby_burn":
            passes_km = powered_periapsis_km(self.incoming[0], self.outgoing[0], body.mu_km3_s2)
        else:  # Only its own model knows how it passes.
            return np.nan
        return float(max(passes_km, mission.min_periapsis_km(index, body)) - body.radius_km)

    def _search_costs_km_s(self, models: Stages) -> tuple[float, float]:
        """Return what the search would charge for the row: as a mismatch, and as a burn."""
        trajectory = self.trajectory
        place = self.row.place
        mission = models.mission
        statement = models.statement
        index = trajectory.route[place]
        name = trajectory.bodies[place]
        at_s = np.array([self.row.epoch_s])
        model = mission.encounter_models(index)
        is_candidate = trajectory.masses_kg is None and not self.budget
        if self.is_flyby and place < trajectory.legs and (is_candidate or model == ("flyby",)):
            if not np.isfinite(self.incoming).all():
                return np.nan, 0.0
            body = mission.bodies[name]
            cost_km_s = statement.flyby_cost_km_s(index, body, self.incoming, self.outgoing, at_s)[0]
            return (np.nan, cost_km_s) if model == ("flyby_burn",) else (cost_km_s, 0.0)
        if not (is_candidate and statement.has_own_search_cost(index)):
            return np.nan, 0.0
        if place == 0:  # The search's cost may also stand for mass that the launcher cannot lift.
            free_km_s = mission.launch.free_vinf_km_s
            return np.nan, 0.0 if free_km_s is None else max(lengths(self.outgoing)[0] - free_km_s, 0.0)
        if place == trajectory.legs:
            cost_km_s = statement.screening.cost_km_s(index, name, self.incoming, self.incoming, at_s)[0]
            return (cost_km_s, 0.0) if mission.arrival.final_orbit else (np.nan, cost_km_s)
        vinf_km_s = self.incoming if self.row.arrives else self.outgoing
        orbit = mission.encounter[index].orbit
        speed_km_s = float(lengths(vinf_km_s)[0])
        cost_km_s = orbit.dv_km_s(mission.bodies[name], speed_km_s**2) if orbit else speed_km_s
        return (np.nan, cost_km_s) if mission.chemical else (cost_km_s, 0.0)


def speed_gains_km_s(trajectory: Trajectory, sky: BodyStates, mission: Mission | None = None) -> Floats:
    """Return what each flyby adds to the speed about the centre: the paper's ΔV_GA. A stay is no flyby."""
    gains_km_s = []
    for place in (row.place for row in _rows(trajectory, mission) if row.arrives and row.leaves):
        body_km_s = sky.states(trajectory.bodies[place], trajectory.epochs_s[place])[3:]
        before = trajectory.vinf_in_km_s[place - 1]
        after = outgoing_km_s(trajectory, place)
        gains_km_s.append(lengths(body_km_s + np.asarray(after)) - lengths(body_km_s + before))
    return np.array(gains_km_s)
