"""What an encounter model, a constraint or an objective is shown: an encounter, or a point of the path.

Every quantity is a symbol. Vectors are in ECLIPJ2000, relative to the central body, and epochs are TDB
seconds past J2000.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from importlib import import_module
from typing import Any, NamedTuple

from lgaframe.astro.bodies import Body
from lgaframe.astro.units import Quantity
from lgaframe.errors import InputError
from lgaframe.problem.ephemerides import Ephemerides
from lgaframe.problem.expressions import maximum, norm, vector
from lgaframe.problem.flyby import FlybyModel


class BodyState(NamedTuple):
    """Says where a body is, and how it moves."""

    position_km: Quantity
    velocity_km_s: Quantity


@dataclass(frozen=True)
class ModelUnknown:
    """A number that an encounter model leaves to the optimiser."""

    symbol: Quantity
    least: float
    most: float
    start: float


@dataclass(frozen=True)
class Corner:
    """A function with a corner, such as |x|, which the optimisers replace by an unknown that is no less."""

    symbol: Quantity
    value: Quantity
    """The function itself."""
    floors: tuple[Quantity, ...] = ()
    """It is the greatest of these."""
    vector: Quantity | None = None
    """Or else it is the length of this."""


def symbol(name: str, size: int = 1) -> Quantity:
    """Return a new symbol, or a column of them."""
    return import_module("casadi").SX.sym(name, size)


class Instant:
    """An epoch, at which any body's state can be asked for."""

    def __init__(self, ephemerides: Ephemerides) -> None:
        self.epoch_s = symbol("epoch_s")
        self.body_states: dict[str, Quantity] = {}
        """The symbol of each state that has been asked for."""
        self._ephemerides = ephemerides

    def has_state_of(self, name: str) -> bool:
        """Return whether the ephemeris covers a body on every date of the flight."""
        body = self._ephemerides.find(name)
        return body.name == self._ephemerides.mission.centre.name or self._ephemerides.is_available(body.name)

    def state_of(self, name: str) -> BodyState:
        """Return the state now of the Sun, a planet, a moon of the centre, or a body of the mission."""
        body = self._ephemerides.find(name)
        if body.name == self._ephemerides.mission.centre.name:
            return BodyState(vector(0, 0, 0), vector(0, 0, 0))
        if not self.has_state_of(name):
            raise InputError(
                f"a limit or a model of the mission needs the state of {body.name}, but the ephemeris does "
                "not cover it on every date of the flight"
            )
        return self._state(body)

    def _state(self, body: Body) -> BodyState:
        if body.name not in self.body_states:
            self.body_states[body.name] = symbol(body.name, 6)
        state = self.body_states[body.name]
        return BodyState(state[:3], state[3:])


class Event(Instant):
    """One encounter of a trajectory."""

    def __init__(
        self, ephemerides: Ephemerides, flyby: FlybyModel, index: int, body: Body, launch_s: Quantity | None
    ) -> None:
        super().__init__(ephemerides)
        mission = ephemerides.mission
        self.index, self.body = index, body
        """`mission.encounter[index]` has the encounter's keys."""
        self.is_launch, self.is_arrival = index == 0, index == len(mission.encounter) - 1
        self.since_launch_s = 0.0 if launch_s is None else self.epoch_s - launch_s
        self.vinf_in_km_s = vector(0, 0, 0) if self.is_launch else symbol("vinf_in", 3)
        self.has_vinf_out = not self.is_arrival or mission.arrival.final_orbit is not None
        self.vinf_out_km_s = symbol("vinf_out", 3) if self.has_vinf_out else vector(0, 0, 0)
        self.is_stay = mission.encounter[index].stay_days is not None
        self.departure = Instant(ephemerides) if self.is_stay else self
        """The instant of leaving, which only after a stay is not the encounter's own."""
        self.has_chemical_engine = mission.chemical is not None
        self.leg_dv_km_s = symbol("leg_dv") if mission.chemical and not self.is_launch else 0.0
        """The Δv of the chemical manoeuvres on the leg that arrives here."""
        self.mass_kg = symbol("mass_kg")
        """The mass on arriving here, or else the launch mass."""
        self.mass_after_kg, self.dv_km_s, self.dropped_kg = self.mass_kg, 0.0, 0.0
        """These follow from the encounter's model, so only constraints and objectives can read them."""
        self.min_periapsis_km = mission.min_periapsis_km(index, body)
        self._flyby: Any = flyby
        self.unknowns: dict[str, ModelUnknown] = {}
        self.corners: list[Corner] = []

    @property
    def instants(self) -> tuple[Instant, ...]:
        """The arrival, and then any departure from a stay."""
        return (self, self.departure) if self.is_stay else (self,)

    @property
    def position_km(self) -> Quantity:
        """The position of the body that is met."""
        return self._state(self.body).position_km

    @property
    def velocity_km_s(self) -> Quantity:
        """The velocity of the body that is met."""
        return self._state(self.body).velocity_km_s

    def flyby_constraints(self) -> tuple[list[Quantity], list[Quantity]]:
        """Return what the mission's flyby model asks here: rows that are zero, and rows not above it."""
        rows: tuple[list[Quantity], list[Quantity]] = self._flyby.constraints(
            self.vinf_in_km_s, self.vinf_out_km_s, self.body, self.min_periapsis_km, epoch_s=self.epoch_s
        )
        return rows

    def unknown(self, name: str, least: float, most: float, start: float | None = None) -> Quantity:
        """Return a number that the optimiser chooses between two bounds, and the solution stores by name.

        It starts from `start`, or else from the middle. Asking again for a name gives the same number.
        """
        if name not in self.unknowns:
            if not (-float("inf") < least < most < float("inf")):
                raise ValueError(f'the unknown "{name}" needs finite bounds, the least below the most')
            first = (least + most) / 2 if start is None else start
            self.unknowns[name] = ModelUnknown(symbol(name), float(least), float(most), float(first))
        return self.unknowns[name].symbol

    def length(self, vector_km_s: Quantity) -> Quantity:
        """Return the length of a vector, for a burn that may best be zero, where `norm` has a corner."""
        self.corners.append(Corner(symbol("length"), norm(vector_km_s), vector=vector_km_s))
        return self.corners[-1].symbol

    def greatest(self, *values_km_s: Quantity) -> Quantity:
        """Return the greatest of some values, for a burn whose best may lie where `maximum` has a corner.

        The optimisers see a number that is at least each value, so it must never pay to make it larger.
        """
        self.corners.append(Corner(symbol("greatest"), reduce(maximum, values_km_s), floors=values_km_s))
        return self.corners[-1].symbol


class PathPoint(Instant):
    """The spacecraft at one instant of a leg.

    A condition that reads any of the thrust's quantities holds at each impulse, just after it.
    """

    def __init__(self, ephemerides: Ephemerides) -> None:
        super().__init__(ephemerides)
        self.position_km = symbol("position_km", 3)
        self.velocity_km_s = symbol("velocity_km_s", 3)
        self.mass_kg, self.since_launch_s = symbol("mass_kg"), symbol("since_launch_s")
        self.next_encounter = symbol("next_encounter")
        """The index in `mission.encounter` of the encounter that this leg reaches."""
        self.throttle = symbol("throttle", 3)
        """The thrust, as a share of what is available."""
        self.throttle_size = symbol("throttle_size")
        """The length of the throttle. Unlike its `norm`, this is smooth where the engines are off."""
        self.max_dv_km_s, self.segment_s = symbol("max_dv_km_s"), symbol("segment_s")
        """The impulse at full throttle, and the length of the segment that it stands for."""

    @property
    def dv_km_s(self) -> Quantity:
        """The impulse, as a vector."""
        return self.throttle * self.max_dv_km_s

    @property
    def dv_size_km_s(self) -> Quantity:
        """The length of the impulse, which like `throttle_size` is smooth where the engines are off."""
        return self.throttle_size * self.max_dv_km_s

    @property
    def available_thrust_n(self) -> Quantity:
        """The thrust at full throttle."""
        return 1e3 * self.max_dv_km_s * self.mass_kg / self.segment_s


def total_dv_km_s(events: Sequence[Event]) -> Quantity:
    """Return the Δv of every chemical burn, at the encounters and on the legs."""
    return sum(event.dv_km_s + event.leg_dv_km_s for event in events)
