"""An optimised trajectory, where it came from, and its file."""

import json
import math
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from lgaframe.astro.units import DAY_S
from lgaframe.errors import InputError
from lgaframe.files import FilePath, write_atomically
from lgaframe.formats import FIRST_FORMAT, FLIGHT_MODEL, SOLUTION, oldest_format
from lgaframe.mission import Mission
from lgaframe.mission.mistakes import validated
from lgaframe.mission.reading import mission_tables
from lgaframe.trajectory.records import SolutionRecord, events_and_legs
from lgaframe.trajectory.tolerances import MASS_KG
from lgaframe.trajectory.trajectory import Trajectory

_latest_mission: dict[str, Mission] = {}
"""The mission that was last read from a solution, by its tables as JSON."""


class FalseClaim(InputError):
    """A well-formed solution file whose stated final mass is not that of its own trajectory."""


@dataclass(frozen=True)
class ObjectiveValue:
    """A solution's merit. It is stored, so that solutions can be ranked without the objective's plugin."""

    name: str
    what: str
    unit: str
    value: float
    maximize: bool
    resolution: float
    """Values that differ by less than this are a tie."""

    @property
    def cost(self) -> float:
        """The value, with the sign that makes lower better."""
        return -self.value if self.maximize else self.value


@dataclass(frozen=True)
class Budget:
    """What a solution spends. It is stored, so that tables need no encounter model's plugin."""

    arriving_km_s: tuple[float, ...]
    """The chemical burn on arriving at each encounter. That of a powered flyby is here."""
    leaving_km_s: tuple[float, ...]
    """The chemical burn on leaving each encounter."""
    chemical_kg: float
    """The chemical propellant that is burnt. Like the electric, it is NaN if there are no masses."""
    electric_kg: float


@dataclass(frozen=True)
class Solution:
    """A trajectory that has been optimised and re-flown."""

    trajectory: Trajectory
    """It has its masses, unless the mission has no `[spacecraft]`."""
    origin: Trajectory | None = None
    """The candidate or itinerary that the optimiser started from."""
    cluster: int | None = None
    history: tuple[tuple[float, float], ...] = ()
    """The final mass in kg and the violation, at each iteration."""
    found_by: str = ""
    mission: Mission | None = field(default=None, repr=False)
    """This lets the file stand alone. A run fills it in, as it does the next three."""
    merit: ObjectiveValue | None = None
    constraints: tuple[str, ...] | None = None
    """The names of the constraints that it was held to, or None if its file does not say."""
    budget: Budget | None = None

    @property
    def final_mass_kg(self) -> float:
        """The mass at the end, which like the launch mass is NaN if there are no masses."""
        return math.nan if self.trajectory.masses_kg is None else float(self.trajectory.masses_kg[-1])

    @property
    def launch_mass_kg(self) -> float:
        return math.nan if self.trajectory.masses_kg is None else float(self.trajectory.masses_kg[0])

    @property
    def chemical_dv_km_s(self) -> float:
        """The Δv of every manoeuvre and every burn at an encounter, or NaN if there is no budget."""
        if self.budget is None:
            return math.nan
        on_legs_km_s = sum(impulses.burns.total_km_s for impulses in self.trajectory.impulses)
        return on_legs_km_s + sum(self.budget.arriving_km_s) + sum(self.budget.leaving_km_s)

    @property
    def flight_days(self) -> float:
        return self.trajectory.flight_s / DAY_S

    def save(self, path: FilePath) -> None:
        write_atomically(path, self.as_record().model_dump_json() + "\n")

    def as_record(self) -> SolutionRecord:
        fields = {
            "format": max(oldest_format(self.mission), _oldest_format_of(self.trajectory)),
            "final_mass_kg": None if self.trajectory.masses_kg is None else self.final_mass_kg,
            "objective": self.merit and asdict(self.merit),
            "budget": self.budget and asdict(self.budget),
            "constraints": self.constraints,
            "cluster": None if self.cluster is None else int(self.cluster),
            "found_by": self.found_by,
            "history": self.history,
            "origin": self.origin and events_and_legs(self.origin),
            "mission": self.mission and mission_tables(self.mission),
        }
        return SolutionRecord.model_validate(fields | events_and_legs(self.trajectory))

    @classmethod
    def load(cls, path: FilePath) -> Self:
        stored = SOLUTION.read_json(path)
        if stored.get("model") == FLIGHT_MODEL:
            raise InputError(f"{path}: is a flight, and this needs a solution")
        return cls.from_record(validated(SolutionRecord, stored, source=str(path)), path)

    @classmethod
    def from_record(cls, record: SolutionRecord, path: FilePath) -> Self:
        last_kg = record.events[-1].mass_kg
        stated_kg = math.nan if record.final_mass_kg is None else record.final_mass_kg
        if not (abs(stated_kg - last_kg) <= MASS_KG or (math.isnan(stated_kg) and math.isnan(last_kg))):
            raise FalseClaim(
                f"{path}: final_mass_kg is {stated_kg:.2f}, but the last event has {last_kg:.2f}"
            )
        return cls(
            trajectory=record.as_trajectory(),
            origin=record.origin.as_trajectory() if record.origin else None,
            cluster=record.cluster,
            history=record.history,
            found_by=record.found_by,
            mission=_mission_of(record.mission, path) if record.mission else None,
            merit=ObjectiveValue(**dict(record.objective)) if record.objective else None,
            constraints=record.constraints,
            budget=Budget(**dict(record.budget)) if record.budget else None,
        )


def _mission_of(tables: dict[str, Any], path: FilePath) -> Mission:
    """Return a file's mission. A run's solutions all have the same, so it is not checked again for each."""
    text = json.dumps(tables)
    if (mission := _latest_mission.get(text)) is None:
        mission = validated(Mission, tables, ("mission",), str(path))
        _latest_mission.clear()
        _latest_mission[text] = mission
    return mission


def _oldest_format_of(trajectory: Trajectory) -> int:
    """Return the first format that can hold a trajectory, whatever its mission."""
    is_low_thrust = trajectory.masses_kg is not None and not any(
        len(leg.burns) for leg in trajectory.impulses
    )
    has_plain_encounters = trajectory.stays_s is None and trajectory.final_vinf_km_s is None
    return FIRST_FORMAT if is_low_thrust and has_plain_encounters else 2
