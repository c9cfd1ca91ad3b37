"""Bounds how light and how heavy the spacecraft can be, and how old its arrays must be, when a leg begins.

The search builds each leg before it knows the legs that lead to it, so these are bounds over all of them.
"""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lgaframe.astro.units import DAY_S, Floats
from lgaframe.mission import Encounter, Mission, Timeline, timelines
from lgaframe.plugin.batches import Ends

MIN_MASS_FRACTION = 0.1
"""No less than this fraction of the launch mass is taken to remain, even if there is no dry mass."""
MIN_LIFTED_FRACTION = 1e-3
"""A launcher is taken to lift at least this fraction of the heaviest launch, so that costs are finite."""
POWER_LEVELS = 32
"""This many power levels are sampled to find the greatest flow of propellant."""
Choice = Callable[[list[float]], float]
"""This picks the least or the greatest cost of an encounter that may be skipped, or has several bodies."""


@dataclass(frozen=True)
class Depletion:
    """Bounds what a spacecraft of a given launch mass can have used up by each encounter."""

    mission: Mission
    launch_kg: float

    def empty_kg(self, depart: Ends) -> float:
        """Return the mass at which the tank is empty, or only the dry mass and later drops are left."""
        masses, heaviest_kg = self.mission.masses, self.heaviest_kg(depart)
        without_tank_kg = (
            self.launch_kg - self._dropped_kg(depart, max) - (masses.propellant_max_kg or np.inf)
        )
        to_drop_kg = sum(min(_drops_kg(each)) for each in self.mission.encounter[len(self._passed(depart)) :])
        return min(
            max(masses.dry_mass_kg + to_drop_kg, without_tank_kg, MIN_MASS_FRACTION * heaviest_kg),
            heaviest_kg,
        )

    def heaviest_kg(self, depart: Ends) -> float:
        """Return the mass at a departure if only the drops, and the burns of orbits, have lightened it."""
        return self._after_encounters_kg(depart, min)

    def lightest_kg(self, depart: Ends) -> Floats:
        """Return the mass at each departure if the engines have also run at their greatest flow."""
        _, longest_s = self.since_launch_s(depart)
        idle_days = sum(
            (each.stay_days or (0.0,))[0] + (0.0 if each.leg_thrust else (each.leg_days or (0.0,))[0])
            for each in self._passed(depart)
            if not each.optional
        )
        burnt_kg = self._greatest_flow_kg_s * np.maximum(longest_s - idle_days * DAY_S, 0)
        lightest_kg: Floats = self._after_encounters_kg(depart, max) - burnt_kg
        return lightest_kg.clip(self.empty_kg(depart))

    def _passed(self, depart: Ends) -> tuple[Encounter, ...]:
        return self.mission.encounter[: (depart.encounter or 0) + 1]

    def _dropped_kg(self, depart: Ends, choose: Choice) -> float:
        return sum(choose(_drops_kg(each)) for each in self._passed(depart))

    def _after_encounters_kg(self, depart: Ends, choose: Choice) -> float:
        """Return the launch mass less the drops, and the least burns into and out of each orbit, so far."""
        mission, mass_kg = self.mission, self.launch_kg
        for each in self._passed(depart):
            burns_km_s = [
                each.orbit.dv_km_s(mission.bodies[name], 0.0) if each.orbit else 0.0 for name in each.body
            ]
            left = math.exp(-choose([*burns_km_s, *[0.0] * each.optional]) / mission.chemical_exhaust_km_s)
            mass_kg = (mass_kg * left - choose(_drops_kg(each))) * left
        return max(mass_kg, MIN_MASS_FRACTION**2 * self.launch_kg)

    def since_launch_s(self, depart: Ends) -> tuple[Floats, Floats]:
        """Return the least and the most time from launch to each departure, or zeros if that is unknown."""
        durations_s = [
            timeline.duration_s(0, bisect_right(timeline.route, depart.encounter) - 1)
            for timeline in self._timelines
            if depart.encounter is not None and depart.encounter in timeline.route
        ]
        least_s, most_s = np.min(durations_s or 0.0), np.max(durations_s or 0.0)
        opens_s, closes_s = self.mission.launch_window_s
        shortest_s, longest_s = np.clip(
            [depart.epochs_s - closes_s, depart.epochs_s - opens_s], least_s, most_s
        )
        return shortest_s, longest_s

    @cached_property
    def _timelines(self) -> list[Timeline]:
        return timelines(self.mission)

    @cached_property
    def _greatest_flow_kg_s(self) -> float:
        engine = self.mission.propulsion.engine
        offered_kw = (
            engine.count * np.linspace(*engine.power_kw, POWER_LEVELS)[1:] if engine.power_kw else None
        )
        thrust_n, exhaust_km_s = engine.performance(offered_kw)
        return float(np.max(1e-3 * thrust_n / exhaust_km_s))


def unlifted_km_s(mission: Mission, vinf_km_s: float | Floats) -> Floats:
    """Return the electric Δv that would burn the mass which the launcher cannot lift at each v∞."""
    _, exhaust_km_s = mission.propulsion.engine.performance()
    fraction = mission.launch.lifted_kg(vinf_km_s**2) / mission.heaviest_launch_kg
    unlifted: Floats = -exhaust_km_s * np.log(np.clip(fraction, MIN_LIFTED_FRACTION, 1))
    return unlifted


def _drops_kg(encounter: Encounter) -> list[float]:
    return [encounter.drop_kg, *[0.0] * encounter.optional]
