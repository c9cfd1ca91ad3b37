"""The parts that state a problem. Each is written once, as expressions with no derivatives."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, TypeAlias, runtime_checkable

from lgaframe.astro.units import G0_KM_S2, Quantity
from lgaframe.errors import InputError
from lgaframe.mission import Mission
from lgaframe.problem.ephemerides import Ephemerides
from lgaframe.problem.expressions import Condition, EncounterRules, Merit, exp
from lgaframe.problem.flyby import FlybyModel
from lgaframe.problem.views import Event, PathPoint


@runtime_checkable
class EncounterModel(Protocol):
    """The physics of one kind of encounter, such as a launch, a flyby or a capture.

    The optional method `search_cost_km_s(event)` returns what the search charges for it, from the date and
    the two v∞. Without that method, an encounter in mid-flight is priced by the mission's flyby model. With
    it, a model of a flyby may have a `row_kernel` too, as a flyby model may.
    """

    def rules(self, event: Event) -> EncounterRules:
        """Return what must hold at the encounter, and the Δv and mass that it costs."""


class EncounterConstraint(Protocol):
    def at_encounter(self, event: Event) -> Iterable[Condition]:
        """Return the conditions at one encounter."""


class PathConstraint(Protocol):
    def along_path(self, point: PathPoint) -> Iterable[Condition]:
        """Return the conditions that hold at every instant, or at every impulse if they involve thrust."""


class FlightConstraint(Protocol):
    def over_flight(self, events: Sequence[Event]) -> Iterable[Condition]:
        """Return the conditions that join several encounters."""


Constraint: TypeAlias = EncounterConstraint | PathConstraint | FlightConstraint
"""A limit that binds every solution. It has any of the three methods above.

The search drops the legs and chains that break any condition which it can evaluate: one that involves no
mass or thrust. Set `prunes_search = False` to leave that to the optimisers, or give a pruner's `keep` or
`keep_chains` to do it another way. Set `binds_coarse_solves = False` if the conditions along the path are
too cheap to keep to matter to a ranking.
"""


@runtime_checkable
class Objective(Protocol):
    """States what the best trajectory is best at."""

    def merit(self, events: Sequence[Event]) -> Merit:
        """Return the merit of a trajectory with these encounters."""


@dataclass(frozen=True)
class ModelWithLimits:
    """A model that adds to the one which the mission's own tables give a launch, a stay or an arrival."""

    limits: EncounterModel
    model: EncounterModel

    def rules(self, event: Event) -> EncounterRules:
        stated, own = self.limits.rules(event), self.model.rules(event)
        if not stated.has_burns:
            return replace(own, conditions=[*stated.conditions, *own.conditions])
        if own.has_burns and own.isp_s is not None:
            raise InputError(
                f"encounter {event.index + 1}, model: its burn has an isp_s of its own, and the encounter "
                "already has a burn of [chemical]. One encounter's burns come from one engine"
            )
        return EncounterRules(
            [*stated.conditions, *own.conditions],
            dv_km_s=stated.dv_km_s + own.dv_km_s,
            dropped_kg=own.dropped_kg,
            leaving_dv_km_s=stated.leaving_dv_km_s + own.leaving_dv_km_s,
        )

    @property
    def search_cost_km_s(self) -> Callable[[Event], Quantity]:
        """The sum of the two models' methods. If neither has one, then neither has this."""
        methods = [getattr(each, "search_cost_km_s", None) for each in (self.limits, self.model)]
        if not any(methods):
            raise AttributeError("search_cost_km_s")
        return lambda event: sum(method(event) for method in methods if method)


@dataclass(frozen=True)
class TracedEvent:
    """An encounter, after its model has been asked for its rules."""

    event: Event
    rules: EncounterRules
    """These include the encounter's `drop_kg`."""
    exhaust_km_s: float


@dataclass(frozen=True)
class Parts:
    """The parts that one mission has chosen."""

    mission: Mission
    ephemerides: Ephemerides
    flyby: FlybyModel
    encounter_models: Sequence[EncounterModel]
    """There is one for each of the mission's encounters."""
    constraints: Mapping[str, Constraint]
    objectives: Mapping[str, Objective]
    """The mission's own comes first. A run also solves for the ends of its front, which have others."""

    def traced_event(self, index: int, body: str, launch_s: Quantity | None) -> TracedEvent:
        """Return an encounter whose masses follow from its model."""
        event = Event(self.ephemerides, self.flyby, index, self.mission.bodies[body], launch_s)
        rules = self.encounter_models[index].rules(event)
        rules = replace(rules, dropped_kg=rules.dropped_kg + self.mission.encounter[index].drop_kg)
        exhaust_km_s = self.mission.chemical_exhaust_km_s
        if rules.isp_s and self.mission.spacecraft:
            exhaust_km_s = G0_KM_S2 * rules.isp_s
        event.dv_km_s = rules.dv_km_s + rules.leaving_dv_km_s
        event.dropped_kg = rules.dropped_kg
        if self.mission.spacecraft and not rules.is_free:
            between_kg = event.mass_kg * exp(-rules.dv_km_s / exhaust_km_s) - rules.dropped_kg
            event.mass_after_kg = between_kg * exp(-rules.leaving_dv_km_s / exhaust_km_s)
        return TracedEvent(event, rules, exhaust_km_s)

    def traced_flight(self, route: Sequence[int], bodies: Sequence[str]) -> list[TracedEvent]:
        """Return the encounters of one sequence of bodies."""
        launch = self.traced_event(route[0], bodies[0], None)
        return [
            launch,
            *(self.traced_event(*each, launch.event.epoch_s) for each in zip(route[1:], bodies[1:])),
        ]

    def conditions(self, method: str, shown: object) -> Iterator[tuple[str, Condition]]:
        """Yield each condition that one of a constraint's methods states, after the constraint's name."""
        for name, constraint in self.constraints.items():
            if hasattr(constraint, method):
                yield from ((name, condition) for condition in getattr(constraint, method)(shown))
