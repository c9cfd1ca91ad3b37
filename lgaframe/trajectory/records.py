"""This module lays out a solution file. JSON has no NaN, so an unknown number is stored as null."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    FiniteFloat,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from lgaframe.astro.bodies import canonical_name
from lgaframe.mission.limits import MAX_ENCOUNTERS
from lgaframe.options import Name
from lgaframe.trajectory.trajectory import Impulses, Trajectory


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return math.nan if value is None else value


Number = Annotated[float, BeforeValidator(_number)]
Finite = Annotated[FiniteFloat, BeforeValidator(_number)]
Vector = tuple[Number, Number, Number]
Epoch = Annotated[FiniteFloat, Field(gt=-1e12, lt=1e12), BeforeValidator(_number)]


class Record(BaseModel):
    """A record of a solution file ignores unknown keys, so that other programs may add their own."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class EventRecord(Record):
    """This is the stored form of one encounter."""

    encounter: Annotated[int, Field(ge=1, le=MAX_ENCOUNTERS), BeforeValidator(_number)]
    body: Annotated[Name, BeforeValidator(lambda name: str(name) if type(name) is int else name)]
    epoch_tdb_s: Epoch
    mass_kg: Number = math.nan
    vinf_in_km_s: Vector | None = None
    vinf_out_km_s: Vector | None = None
    leave_tdb_s: Epoch | None = None
    unknowns: dict[str, Number] | None = None

    @model_serializer(mode="wrap")
    def _without_absent_keys(self, dump: SerializerFunctionWrapHandler) -> Any:
        absent = [key for key in ("leave_tdb_s", "unknowns") if getattr(self, key) is None]
        return {key: value for key, value in dump(self).items() if key not in absent}


class ImpulseRecord(Record):
    """This is the stored form of one impulse."""

    epoch_tdb_s: Number
    duration_s: Number
    dv_km_s: Vector


class LegRecord(Record):
    """This is the stored form of one leg: its transfer angle and its impulses."""

    sweep_rad: Number = math.nan
    impulses: list[ImpulseRecord]

    def as_impulses(self) -> Impulses:
        return Impulses(
            np.array([impulse.epoch_tdb_s for impulse in self.impulses]),
            np.array([impulse.duration_s for impulse in self.impulses]),
            np.reshape([impulse.dv_km_s for impulse in self.impulses], (-1, 3)),
        )


class TrajectoryRecord(Record):
    """This is the stored form of a trajectory: its encounters, and the legs between them."""

    events: list[EventRecord] = Field(min_length=2, max_length=MAX_ENCOUNTERS)
    legs: list[LegRecord]

    @model_validator(mode="after")
    def _has_whole_legs(self) -> Self:
        if len(self.legs) != len(self.events) - 1:
            raise ValueError(
                f"{len(self.events)} events need {len(self.events) - 1} legs, not {len(self.legs)}"
            )
        for number, (start, end) in enumerate(zip(self.events, self.events[1:]), 1):
            if start.vinf_out_km_s is None or end.vinf_in_km_s is None:
                raise ValueError(f"leg {number} needs vinf_out_km_s at its start and vinf_in_km_s at its end")
        return self

    def as_trajectory(self) -> Trajectory:
        events = self.events
        sweeps_rad = np.array([leg.sweep_rad for leg in self.legs])
        masses_kg = np.array([event.mass_kg for event in events])
        final_km_s = events[-1].vinf_out_km_s
        stays_s = np.array(
            [0.0 if at.leave_tdb_s is None else at.leave_tdb_s - at.epoch_tdb_s for at in events]
        )
        return Trajectory(
            route=tuple(event.encounter - 1 for event in events),
            bodies=tuple(canonical_name(event.body) for event in events),
            epochs_s=np.array([event.epoch_tdb_s for event in events]),
            vinf_out_km_s=np.array([event.vinf_out_km_s for event in events[:-1]]),
            vinf_in_km_s=np.array([event.vinf_in_km_s for event in events[1:]]),
            impulses=tuple(leg.as_impulses() for leg in self.legs),
            sweeps_rad=None if np.isnan(sweeps_rad).any() else sweeps_rad,
            masses_kg=None if np.isnan(masses_kg).all() else masses_kg,
            model_unknowns=tuple(
                (place, *named)
                for place, event in enumerate(events)
                for named in (event.unknowns or {}).items()
            ),
            stays_s=stays_s if stays_s.any() else None,
            final_vinf_km_s=None if final_km_s is None else np.array(final_km_s),
        )


class ObjectiveRecord(Record):
    """This is the stored form of an objective's value."""

    name: str
    what: str
    unit: str
    value: Finite
    maximize: bool
    resolution: Annotated[Finite, Field(gt=0)]


class BudgetRecord(Record):
    """This is the stored form of a `Budget`."""

    arriving_km_s: tuple[Finite, ...]
    leaving_km_s: tuple[Finite, ...]
    chemical_kg: Number
    electric_kg: Number


class SolutionRecord(TrajectoryRecord):
    """This is a whole solution file: a trajectory, how it was found, and its mission."""

    format: int
    final_mass_kg: Finite | None
    objective: ObjectiveRecord | None = None
    budget: BudgetRecord | None = None
    constraints: tuple[str, ...] | None = None
    cluster: int | None = None
    found_by: str = ""
    history: tuple[tuple[Number, Number], ...] = ()
    origin: TrajectoryRecord | None = None
    mission: dict[str, Any] | None = None

    @model_validator(mode="after")
    def _has_a_burn_for_each_event(self) -> Self:
        if (burns := self.budget) and {len(burns.arriving_km_s), len(burns.leaving_km_s)} != {
            len(self.events)
        }:
            raise ValueError(
                f"the budget needs a burn on arriving and on leaving for {len(self.events)} events"
            )
        return self


def events_and_legs(trajectory: Trajectory) -> dict[str, Any]:
    """Return the fields of a `TrajectoryRecord`."""
    return {
        "events": [_event(trajectory, place) for place in range(trajectory.legs + 1)],
        "legs": [_leg(trajectory, leg) for leg in range(trajectory.legs)],
    }


def _event(trajectory: Trajectory, place: int) -> EventRecord:
    outgoing_km_s = trajectory.vinf_out_km_s[place] if place < trajectory.legs else trajectory.final_vinf_km_s
    arrives_s, leaves_s = trajectory.epochs_s[place], trajectory.leaves_s[place]
    return EventRecord(
        encounter=int(trajectory.route[place]) + 1,
        body=trajectory.bodies[place],
        epoch_tdb_s=arrives_s,
        leave_tdb_s=None if leaves_s == arrives_s else leaves_s,
        mass_kg=math.nan if trajectory.masses_kg is None else trajectory.masses_kg[place],
        vinf_in_km_s=trajectory.vinf_in_km_s[place - 1].tolist() if place > 0 else None,
        vinf_out_km_s=None if outgoing_km_s is None else outgoing_km_s.tolist(),
        unknowns={name: value for at, name, value in trajectory.model_unknowns if at == place} or None,
    )


def _leg(trajectory: Trajectory, leg: int) -> LegRecord:
    burns = trajectory.impulses[leg]
    rows = zip(burns.epochs_s.tolist(), burns.durations_s.tolist(), burns.dv_km_s.tolist())
    return LegRecord(
        sweep_rad=math.nan if trajectory.sweeps_rad is None else trajectory.sweeps_rad[leg],
        impulses=[ImpulseRecord(epoch_tdb_s=at, duration_s=span, dv_km_s=dv) for at, span, dv in rows],
    )
