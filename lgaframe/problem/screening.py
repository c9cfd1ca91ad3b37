"""The part of the problem that the search can evaluate: all that needs no mass, thrust or model unknown."""

from collections.abc import Iterator, Sequence
from functools import cache

import casadi as ca
import numpy as np

from lgaframe.astro.units import Bools, Floats, Quantity
from lgaframe.problem import rows
from lgaframe.problem.coasts import Coasts
from lgaframe.problem.ephemerides import Ephemerides
from lgaframe.problem.evaluation import evaluate_each
from lgaframe.problem.expressions import Condition
from lgaframe.problem.parts import Parts
from lgaframe.problem.path import PathLimits
from lgaframe.problem.peaks import PathRows
from lgaframe.problem.rows import column
from lgaframe.problem.views import Event, Instant, symbol


class BatchFunction:
    """Expressions of the dates and v∞ of some encounters, evaluated for many trajectories at once."""

    def __init__(self, events: Sequence[Event], values: Sequence[Quantity], ephemerides: Ephemerides) -> None:
        stacked, self._ephemerides = column(values), ephemerides
        instants = [instant for event in events for instant in event.instants]
        self._dates = len(instants)
        self._probes = [
            (date, name)
            for date, instant in enumerate(instants)
            for name, state in instant.body_states.items()
            if rows.depends_on(stacked, [state])
        ]
        self.bodies = [name for _, name in self._probes]
        inputs = [
            column(symbol("none", 3) if event.is_launch else event.vinf_in_km_s for event in events),
            column(event.vinf_out_km_s if event.has_vinf_out else symbol("none", 3) for event in events),
            column(instant.epoch_s for instant in instants),
            column(instants[date].body_states[name] for date, name in self._probes),
        ]
        self._function = ca.Function("batch", inputs, [stacked])

    def __call__(self, vinf_in_km_s: Floats, vinf_out_km_s: Floats, epochs_s: Floats) -> Floats:
        """Return (n, values), from (n, encounters, 3) vectors and (n, dates) epochs.

        One column of epochs serves for both dates of a lone stay.
        """
        epochs_s = np.broadcast_to(epochs_s, (len(epochs_s), self._dates))
        states = np.empty((len(epochs_s), len(self._probes), 6))
        for probe, (date, name) in enumerate(self._probes):
            distinct_s, which = np.unique(epochs_s[:, date], return_inverse=True)
            states[:, probe] = self._ephemerides.states(name, distinct_s)[which]
        return evaluate_each(self._function, vinf_in_km_s, vinf_out_km_s, epochs_s, states)


class Screening:
    """Each constraint's conditions, sorted by the earliest step of the search that can test them."""

    def __init__(self, parts: Parts) -> None:
        self.parts, self._path = parts, PathLimits(parts)
        self._at_end, self._on_path = cache(self._at_end_of_leg), cache(self._along_leg)
        self._of_chain = cache(self._over_chain)
        self.cost_function = cache(self._search_cost)

    def holds_at_end(
        self, name: str, index: int, body: str, vinf_km_s: Floats, epochs_s: Floats, arriving: bool
    ) -> Bools:
        """Return whether each leg keeps a constraint at one of its ends, given its v∞ and date there."""
        if (excess := self._at_end(name, index, body, arriving)) is None:
            return np.ones(len(epochs_s), bool)
        return np.asarray((excess(vinf_km_s, vinf_km_s, epochs_s[:, None]) <= 0).all(axis=1))

    def tests_paths(self, name: str) -> bool:
        return bool(len(self._on_path(name)))

    def holds_on_paths(self, name: str, coasts: Coasts, legs: int) -> Bools:
        """Return whether each of some legs keeps a constraint all along its arcs."""
        holds = np.ones(legs, bool)
        holds[coasts.leg[self._on_path(name).excesses(coasts).places.arc]] = False
        return holds

    def chain_test(self, name: str, route: tuple[int, ...], bodies: tuple[str, ...]) -> BatchFunction | None:
        """Return the excesses of those conditions of a constraint that no single leg can test, if any."""
        return self._of_chain(name, route, bodies)

    def cost_km_s(
        self, index: int, body: str, vinf_in_km_s: Floats, vinf_out_km_s: Floats, epochs_s: Floats
    ) -> Floats:
        """Return an encounter model's own cost in the search. What is NaN cannot be flown."""
        costs_km_s = self.cost_function(index, body)(vinf_in_km_s, vinf_out_km_s, epochs_s[:, None])[:, 0]
        return np.maximum(np.nan_to_num(costs_km_s, nan=np.inf, posinf=np.inf), 0)

    def _lone_event(self, index: int, body: str) -> tuple[Event, Quantity]:
        """Return an encounter apart from any flight, and the symbol of the launch date that it lacks."""
        launch_s = symbol("launch_s")
        return self.parts.traced_event(index, body, launch_s if index else None).event, launch_s

    def _search_cost(self, index: int, body: str) -> BatchFunction:
        event, _ = self._lone_event(index, body)
        cost_km_s = self.parts.encounter_models[index].search_cost_km_s(event)  # type: ignore[attr-defined]
        return BatchFunction([event], [cost_km_s], self.parts.ephemerides)

    def _at_end_of_leg(self, name: str, index: int, body: str, arriving: bool) -> BatchFunction | None:
        event, launch_s = self._lone_event(index, body)
        hidden = [launch_s, *_beyond_search([event]), event.vinf_out_km_s if arriving else event.vinf_in_km_s]
        if event.is_stay:
            hidden += _symbols_of(event.departure if arriving else event)
        known = [
            each for each in self._excesses(name, "at_encounter", event) if not rows.depends_on(each, hidden)
        ]
        return BatchFunction([event], known, self.parts.ephemerides) if known else None

    def _along_leg(self, name: str) -> PathRows:
        path, point = self._path, self._path.point
        stated = [each for each in path.stated if each.source == name and _can_screen(each.condition)]
        pairs = [(each, rows.excess_of(each.condition)) for each in stated]
        hidden = [point.mass_kg, point.since_launch_s]
        return path.rows_of(
            [pair for pair in pairs if not (path.reads_thrust(pair[1]) or rows.depends_on(pair[1], hidden))]
        )

    def _over_chain(self, name: str, route: tuple[int, ...], bodies: tuple[str, ...]) -> BatchFunction | None:
        events = [each.event for each in self.parts.traced_flight(route, bodies)]
        values = list(self._excesses(name, "over_flight", events))
        for event in events[1:]:
            values += [
                each
                for each in self._excesses(name, "at_encounter", event)
                if rows.depends_on(each, [events[0].epoch_s])
                or all(rows.depends_on(each, [vinf]) for vinf in (event.vinf_in_km_s, event.vinf_out_km_s))
                or (event.is_stay and all(rows.depends_on(each, _symbols_of(at)) for at in event.instants))
            ]
        known = [each for each in values if not rows.depends_on(each, _beyond_search(events))]
        return BatchFunction(events, known, self.parts.ephemerides) if known else None

    def _excesses(self, name: str, method: str, shown: object) -> Iterator[Quantity]:
        conditions: Sequence[Condition] = getattr(self.parts.constraints[name], method, lambda _: ())(shown)
        return map(rows.excess_of, filter(_can_screen, conditions))


def _can_screen(condition: Condition) -> bool:
    """A grid of dates cannot meet an equality, so those are left to the optimisers."""
    return rows.is_checked(condition) and not any(row.is_equality for row in rows.rows_of(condition))


def _beyond_search(events: Sequence[Event]) -> list[Quantity]:
    """Return the symbols that only an optimiser gives values to."""
    unknowns = [unknown.symbol for event in events for unknown in event.unknowns.values()]
    unknowns += [corner.symbol for event in events for corner in event.corners]
    unknowns += [each for event in events for each in (event.mass_kg, event.leg_dv_km_s)]
    return [*unknowns, *(event.vinf_out_km_s for event in events if event.is_arrival)]


def _symbols_of(instant: Instant) -> list[Quantity]:
    return [instant.epoch_s, *instant.body_states.values()]
