"""This module lists a solution's chemical burns and its drops, in order of time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lgaframe.astro.units import lengths
from lgaframe.mission import Mission
from lgaframe.plugin.stages import Stages
from lgaframe.trajectory import Solution, Trajectory
from lgaframe.trajectory.flown import fly, route_faults
from lgaframe.trajectory.solution import Budget
from lgaframe.trajectory.tolerances import SPEED_KM_S
from lgaframe.verify.dates import coverage_faults
from lgaframe.verify.refly import budget_of

MANOEUVRE = "Deep-space manoeuvre"
LEAST_KM_S = SPEED_KM_S / 2
"""A smaller burn is an optimiser's trace of one that it did not need. It is not listed."""


@dataclass(frozen=True)
class Burn:
    """This is one chemical burn, or else a drop, whose Δv is NaN."""

    kind: str
    place: int
    """It is made at this one of the trajectory's encounters, or on the leg that leaves it."""
    epoch_s: float
    dv_km_s: float
    before_kg: float
    """Like the mass after it, this is NaN if it is unknown."""
    after_kg: float

    @property
    def is_drop(self) -> bool:
        return math.isnan(self.dv_km_s)

    @property
    def is_on_leg(self) -> bool:
        return self.kind == MANOEUVRE

    @property
    def label(self) -> str:
        """Its size, after its kind if it is at an encounter. A candidate's impulse may stand for thrust."""
        size = f"{1e3 * self.dv_km_s:,.{0 if self.dv_km_s >= 0.01 else 1}f} m/s"
        return size if self.is_on_leg else f"{self.kind}, {size}"


def with_budget(solution: Solution, models: Stages | None) -> Solution:
    """Return a solution with its budget, which is worked out if its file lacks one and its mission burns."""
    if solution.budget or not (models and _is_priced(solution.trajectory, models)):
        return solution
    return replace(solution, budget=budget_of(models.statement, solution.trajectory))


def burns_of(solution: Solution, models: Stages | None) -> list[Burn]:
    """Return each burn and drop. Without a budget, only the manoeuvres on the legs are known."""
    trajectory, burns = solution.trajectory, list[Burn]()
    for place in range(trajectory.legs + 1):
        burns += _at_encounter(trajectory, place, solution.budget, models) if solution.budget else ()
        burns += _on_leg(trajectory, place, models) if place < trajectory.legs else ()
    return [burn for burn in burns if burn.is_drop or burn.dv_km_s >= LEAST_KM_S]


def has_encounter_costs(mission: Mission) -> bool:
    """Return whether an encounter of a mission may burn or drop anything."""
    has_own = any(encounter.model or encounter.drop_kg for encounter in mission.encounter)
    return bool(mission.chemical or mission.arrival.capture or has_own)


def is_stay(trajectory: Trajectory, place: int, mission: Mission | None) -> bool:
    """Return whether an encounter is a stay. Only the mission knows of one that takes no time."""
    if trajectory.leaves_s[place] != trajectory.epochs_s[place]:
        return True
    return bool(mission and mission.encounter[trajectory.route[place]].stay_days)


def _is_priced(trajectory: Trajectory, models: Stages) -> bool:
    """Return whether the mission's encounters may cost something, and its models can say what."""
    mission = models.mission
    is_solution = trajectory.masses_kg is not None if mission.spacecraft else mission.chemical is not None
    return is_solution and has_encounter_costs(mission) and _can_fly(trajectory, models)


def _can_fly(trajectory: Trajectory, models: Stages) -> bool:
    faults = route_faults(models.mission, trajectory), coverage_faults(models.sky.precise(), trajectory)
    return not any(map(any, faults))


def _at_encounter(
    trajectory: Trajectory, place: int, budget: Budget, models: Stages | None
) -> Iterator[Burn]:
    """Yield the burn on arriving, the drop and the burn on leaving. A stay's drop is dated at its end."""
    arriving_km_s, leaving_km_s = budget.arriving_km_s[place], budget.leaving_km_s[place]
    arrives_s = float(trajectory.epochs_s[place])
    leaves_s = float(trajectory.leaves_s[place])
    first, second = burn_kinds(trajectory, place, models.mission if models else None)
    arriving_kg, stopped_kg, lightened_kg, leaving_kg = _masses_kg(trajectory, place, budget, models)
    yield Burn(first, place, arrives_s, arriving_km_s, arriving_kg, stopped_kg)
    if abs(stopped_kg - lightened_kg) > 0:
        kind = "Drop" if lightened_kg < stopped_kg else "Taken aboard"
        yield Burn(kind, place, leaves_s, math.nan, stopped_kg, lightened_kg)
    yield Burn(second, place, leaves_s, leaving_km_s, lightened_kg, leaving_kg)


def _masses_kg(trajectory: Trajectory, place: int, budget: Budget, models: Stages | None) -> list[float]:
    """Return the mass on arriving at an encounter, and after its first burn, its drop and its second burn."""
    unknown = [math.nan] * 4
    if trajectory.masses_kg is None or not (models and _is_priced(trajectory, models)):
        return unknown
    costs = models.statement.at_encounters(trajectory).encounter_costs(trajectory)
    burns_km_s = np.array([costs.arriving_km_s[place], costs.leaving_km_s[place]])
    if np.abs(burns_km_s - [budget.arriving_km_s[place], budget.leaving_km_s[place]]).max() > SPEED_KM_S:
        return unknown  # The encounter's own model is absent.
    first, second = np.exp(-burns_km_s / costs.exhaust_km_s[place])
    stated_kg = trajectory.masses_kg[place]
    arriving_kg = costs.arriving_kg(place, stated_kg) if place else stated_kg
    lightened_kg = arriving_kg * first - costs.dropped_kg[place]
    return [arriving_kg, arriving_kg * first, lightened_kg, lightened_kg * second]


def burn_kinds(trajectory: Trajectory, place: int, mission: Mission | None) -> tuple[str, str]:
    """Return the names of an encounter's burn on arriving, and of that on leaving."""
    if place == 0:
        return "Launch burn", "Launch burn"
    if is_stay(trajectory, place, mission):
        in_orbit = mission and mission.encounter[trajectory.route[place]].orbit
        return ("Capture", "Escape") if in_orbit else ("Rendezvous", "Departure")
    if place < trajectory.legs or trajectory.final_vinf_km_s is not None:
        return "Powered flyby", "Departure"
    if mission and mission.arrival.capture:
        return "Capture", "Departure"
    return "Rendezvous" if mission and mission.burns_to_rendezvous else "Arrival burn", "Departure"


def _on_leg(trajectory: Trajectory, leg: int, models: Stages | None) -> Iterator[Burn]:
    impulses = trajectory.impulses[leg]
    masses_kg = np.full(len(impulses) + 1, np.nan)
    sudden = np.flatnonzero(impulses.durations_s == 0)
    if len(sudden) and trajectory.masses_kg is not None and models and _can_fly(trajectory, models):
        masses_kg = fly(models.mission, models.sky.precise(), trajectory, leg).masses_kg
    for at in sudden:
        dv_km_s = float(lengths(impulses.dv_km_s[at]))
        yield Burn(MANOEUVRE, leg, float(impulses.epochs_s[at]), dv_km_s, masses_kg[at], masses_kg[at + 1])
