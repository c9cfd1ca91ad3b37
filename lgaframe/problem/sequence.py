"""The conditions and objectives at the encounters of one sequence of bodies, as CasADi functions.

The unknowns are the matrix that `columns` lays out.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real

import casadi as ca
import numpy as np

from lgaframe.astro.units import Bools, Floats, Ints, Quantity
from lgaframe.errors import InputError
from lgaframe.mission.timeline import dated
from lgaframe.problem import rows
from lgaframe.problem.at_encounters import LIGHTEST_KG, gather_conditions, merit_cost_km_s
from lgaframe.problem.body_table import MOTION, BodyTable, body_motions, expanded_state, tabulate_bodies
from lgaframe.problem.columns import EPOCH, LEG_DV, LOG_MASS, VINF_IN, VINF_OUT, Columns
from lgaframe.problem.evaluation import evaluate
from lgaframe.problem.expressions import Condition, Merit
from lgaframe.problem.parts import Parts
from lgaframe.problem.rows import Row, column
from lgaframe.problem.scales import PROPELLANT_TIE_BREAK, mass_weight_km_s
from lgaframe.problem.views import Event, total_dv_km_s
from lgaframe.trajectory import Trajectory
from lgaframe.trajectory.solution import ObjectiveValue

DEFAULT_RESOLUTION = 1e-3
"""Two merits tie if they differ by less than this share of their scale."""
CONE_ROWS = 4
"""The length b of a vector v has this many rows in `program`: -b, and then -v. They stand for |v| ≤ b."""
ALL = slice(None)


@dataclass(frozen=True)
class EncounterCosts:
    """Holds what each encounter of a trajectory costs: a burn, a drop, and a second burn."""

    arriving_km_s: Floats
    dropped_kg: Floats
    leaving_km_s: Floats
    exhaust_km_s: Floats

    def leaving_kg(self, place: int | slice, arriving_kg: Quantity) -> Quantity:
        """Return the mass on leaving, by the rocket equation."""
        first, second = self._mass_ratios(place)
        return (arriving_kg / first - self.dropped_kg[place]) / second

    def arriving_kg(self, place: int | slice, leaving_kg: Quantity) -> Quantity:
        """Return the mass on arriving that leaves this much."""
        first, second = self._mass_ratios(place)
        return (leaving_kg * second + self.dropped_kg[place]) * first

    def _mass_ratios(self, place: int | slice) -> Floats:
        burns_km_s = np.array([self.arriving_km_s[place], self.leaving_km_s[place]])
        ratios: Floats = np.exp(burns_km_s / self.exhaust_km_s[place])
        return ratios


class SequenceProblem:
    """All that must hold at the encounters of one sequence, and what each objective makes of them.

    `program(unknowns, dates_s, motions)` returns the rows, each objective's cost in km/s, and the final
    log mass. `motions` are those of the bodies at `dates_s`, about which their states are expanded.
    """

    def __init__(self, parts: Parts, route: tuple[int, ...], bodies: tuple[str, ...]) -> None:
        self.mission, self.ephemerides = parts.mission, parts.ephemerides
        traced = parts.traced_flight(route, bodies)
        events = [each.event for each in traced]
        merits = {name: objective.merit(events) for name, objective in parts.objectives.items()}
        own_name, own_merit = next(iter(merits.items()))
        conditions = list(gather_conditions(parts, traced, own_merit))

        self._refuse_absent_masses(events, [own_merit.value, *(each.value for _, each in conditions)])

        self.columns = Columns(self.mission, events)
        self.dated = dated(self.mission, route)
        self.lower, self.upper, self.width = self.columns.lower, self.columns.upper, self.columns.width
        self.mass_weight_km_s = mass_weight_km_s(self.mission)
        self._instants = [instant for event in events for instant in event.instants]
        self.probes = [(date, name) for date, each in enumerate(self._instants) for name in each.body_states]
        """Each state that is asked for: at which of the route's dates, and of which body."""
        self.objectives = list(merits)
        self._unknowns = ca.SX.sym("unknowns", self.width, len(events))
        self._events = events
        program_rows = [
            *self._rows([condition for _, condition in conditions]),
            *self._mass_rows(),
            *self._floor_rows(),
        ]
        cone_rows = list(self._cone_rows())
        self.cones: Ints = len(program_rows) + np.arange(len(cone_rows)).reshape(-1, CONE_ROWS)
        """The rows of each cone, which come last."""
        program_rows += cone_rows
        self.is_equality: Bools = np.array([row.is_equality for row in program_rows], bool)
        self.program = self._program(program_rows, list(merits.values()))

        checked = [(label, condition) for label, condition in conditions if rows.is_checked(condition)]
        self._labels = [label for label, _ in checked]
        self._checks = self._exact_function(column(rows.check_of(condition) for _, condition in checked))
        costs = [
            (it.rules.dv_km_s, it.rules.dropped_kg, it.rules.leaving_dv_km_s, it.exhaust_km_s)
            for it in traced
        ]
        self._costs = self._exact_function(column(cost for costs_here in costs for cost in costs_here))
        self._corners = self._exact_function(
            column(each.symbol for event in events for each in event.corners)
        )
        self._merit = self._exact_function(column([own_merit.value]))
        self._unvalued = _unvalued(own_name, own_merit)
        del self._unknowns, self._events, self._instants  # Symbols cannot be pickled, but functions can.

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"body_table": self.body_table, "ephemerides": None}

    @cached_property
    def body_table(self) -> BodyTable:
        """The fit of each probe's body."""
        return tabulate_bodies(self.ephemerides.fits([name for _, name in self.probes]))

    def motions(self, dates_s: Floats) -> Floats:
        """Return the motion of each probe's body, given the route's dates."""
        return body_motions(self.body_table, dates_s[[date for date, _ in self.probes]])

    def unknowns_of(self, trajectory: Trajectory) -> Floats:
        """Return a trajectory's matrix of unknowns. One with no masses is launched as heavy as can be."""
        columns, unknowns = self.columns, np.zeros((trajectory.legs + 1, self.width))
        unknowns[1:, VINF_IN], unknowns[:-1, VINF_OUT] = trajectory.vinf_in_km_s, trajectory.vinf_out_km_s
        if self.mission.arrival.final_orbit:
            final_km_s = trajectory.final_vinf_km_s
            unknowns[-1, VINF_OUT] = trajectory.vinf_in_km_s[-1] if final_km_s is None else final_km_s
        unknowns[columns.places, columns.leaving_epoch] = trajectory.leaves_s
        unknowns[:, EPOCH] = trajectory.epochs_s
        if columns.has_leg_dv:
            unknowns[1:, LEG_DV] = [impulses.burns.total_km_s for impulses in trajectory.impulses]
        stated = {(place, name): value for place, name, value in trajectory.model_unknowns}
        for extra in columns.extras:
            value = stated.get((extra.place, extra.name), extra.start)
            unknowns[extra.place, extra.column] = (value - extra.least) / (extra.most - extra.least)
        if len(columns.corners[0]):
            unknowns[columns.corners] = self._exactly(self._corners, unknowns)
        if self.mission.spacecraft:
            log_masses = np.log(
                np.divide(self._masses_kg(trajectory, unknowns), self.mission.masses.max_mass_kg)
            )
            unknowns[columns.places, columns.leaving_mass], unknowns[:, LOG_MASS] = log_masses
        return unknowns

    def _masses_kg(self, trajectory: Trajectory, unknowns: Floats) -> tuple[Floats, Floats]:
        """Return the masses on leaving each encounter, and on arriving."""
        heaviest_kg, stated_kg = self.mission.heaviest_launch_kg, trajectory.masses_kg
        leaving_kg = np.full(len(unknowns), heaviest_kg) if stated_kg is None else stated_kg.copy()
        if not self.columns.costs_mass:
            return leaving_kg, leaving_kg
        costs = self._costs_at(unknowns)
        arriving_kg = np.r_[leaving_kg[0], costs.arriving_kg(ALL, leaving_kg)[1:]]
        for place in range(len(unknowns) if stated_kg is None else 1):
            arriving_kg[place] = leaving_kg[max(place - 1, 0)]
            leaving_kg[place] = max(costs.leaving_kg(place, arriving_kg[place]), LIGHTEST_KG)
        return leaving_kg, arriving_kg

    def with_unknowns(self, trajectory: Trajectory, unknowns: Floats) -> Trajectory:
        """Return a trajectory with the dates, v∞, masses and model unknowns of a matrix."""
        columns = self.columns
        masses_kg = self.mission.masses.max_mass_kg * np.exp(unknowns[:, LOG_MASS])
        if columns.costs_mass:
            masses_kg[1:] = self._costs_at(unknowns).leaving_kg(ALL, masses_kg)[1:]
        stays_s = unknowns[columns.places, columns.leaving_epoch] - unknowns[:, EPOCH]
        return replace(
            trajectory,
            epochs_s=unknowns[:, EPOCH].copy(),
            vinf_in_km_s=unknowns[1:, VINF_IN].copy(),
            vinf_out_km_s=unknowns[:-1, VINF_OUT].copy(),
            masses_kg=masses_kg if self.mission.spacecraft else None,
            model_unknowns=tuple(
                (
                    each.place,
                    each.name,
                    float(each.least + unknowns[each.place, each.column] * (each.most - each.least)),
                )
                for each in columns.extras
            ),
            stays_s=stays_s if len(self.dated) > len(unknowns) else None,
            final_vinf_km_s=unknowns[-1, VINF_OUT].copy() if self.mission.arrival.final_orbit else None,
        )

    def cost_km_s(self, trajectory: Trajectory, objective: str) -> float:
        """Return what the optimisers minimise for an objective."""
        unknowns = self.unknowns_of(trajectory)
        dates_s = unknowns[self.columns.dates]
        costs_km_s = evaluate(self.program, unknowns, dates_s, self.motions(dates_s))[1]
        return float(costs_km_s[self.objectives.index(objective)])

    def merit(self, trajectory: Trajectory) -> ObjectiveValue:
        """Return the value of the mission's own objective."""
        return replace(
            self._unvalued, value=float(self._exactly(self._merit, self.unknowns_of(trajectory))[0])
        )

    def encounter_costs(self, trajectory: Trajectory) -> EncounterCosts:
        return self._costs_at(self.unknowns_of(trajectory))

    def faults(self, trajectory: Trajectory) -> Iterator[tuple[str, str]]:
        """Yield each condition that is broken or NaN: the constraint that states it, and a sentence."""
        stated = {(place, name) for place, name, _ in trajectory.model_unknowns}
        for extra in self.columns.extras:
            if (extra.place, extra.name) not in stated:
                yield (
                    "",
                    f'encounter {trajectory.route[extra.place] + 1}: its model needs "{extra.name}"',
                )
        checks = self._exactly(self._checks, self.unknowns_of(trajectory)).reshape(len(self._labels), 4)
        for index in np.flatnonzero(~(rows.excesses(checks) <= checks[:, rows.TOLERANCE])):
            yield self._labels[index].source, self._labels[index].fault(checks[index])

    def _costs_at(self, unknowns: Floats) -> EncounterCosts:
        return EncounterCosts(*self._exactly(self._costs, unknowns).reshape(len(unknowns), -1).T)

    def _exactly(self, function: ca.Function, unknowns: Floats) -> Floats:
        """Evaluate a function on the ephemeris itself, or on its fits where only they are at hand."""
        dates_s = unknowns[self.columns.dates]
        if self.ephemerides is None:
            return evaluate(function, unknowns, self.motions(dates_s)[:, :6])[0]
        states = [self.ephemerides.sky.states(name, dates_s[date]) for date, name in self.probes]
        return evaluate(function, unknowns, np.array(states))[0]

    def _refuse_absent_masses(self, events: Sequence[Event], values: Sequence[Quantity]) -> None:
        masses_kg = [event.mass_kg for event in events]
        if self.mission.spacecraft is None and rows.depends_on(column(values), masses_kg):
            raise InputError("spacecraft: a limit or the objective reads the mass, so add this table")

    def _rows(self, conditions: Sequence[Condition]) -> Iterator[Row]:
        """Yield the rows of the conditions, but for those that are plain bounds on one unknown."""
        for condition in rows.imposed(conditions):
            if not self._tighten_bounds(condition):
                yield from rows.rows_of(condition)

    def _tighten_bounds(self, condition: Condition) -> bool:
        value = ca.SX(condition.value)
        least = -math.inf if condition.least is None else condition.least
        most = math.inf if condition.most is None else condition.most
        if not (value.is_symbolic() and isinstance(least, Real) and isinstance(most, Real)):
            return False
        for place, event in enumerate(self._events):
            symbols = ca.vertsplit(column([event.vinf_in_km_s, event.vinf_out_km_s, event.mass_kg]))
            for index in (index for index, each in enumerate(symbols) if ca.is_equal(each, value)):
                bounds = np.array([least, most], float)
                if index == LOG_MASS:
                    bounds = np.log(np.maximum(bounds, LIGHTEST_KG) / self.mission.masses.max_mass_kg)
                self.lower[place, index], self.upper[place, index] = np.clip(
                    bounds, self.lower[place, index], self.upper[place, index]
                )
                return True
        return False

    def _mass_rows(self) -> Iterator[Row]:
        """Yield the rows that tie each leaving mass to its encounter's costs."""
        for place in np.flatnonzero(self.columns.leaving_mass != LOG_MASS).tolist():
            leaving = self._unknowns[int(self.columns.leaving_mass[place]), place]
            gap_km_s = self.mass_weight_km_s * (leaving - self._log_mass(self._events[place]))
            yield Row(gap_km_s, is_equality=True)

    def _floor_rows(self) -> Iterator[Row]:
        """Yield the rows that hold each `Event.greatest` above its values."""
        for event in self._events:
            yield from (Row(floor - corner.symbol) for corner in event.corners for floor in corner.floors)

    def _cone_rows(self) -> Iterator[Row]:
        """Yield the rows of each `Event.length`."""
        for corner in (each for event in self._events for each in event.corners if each.vector is not None):
            yield Row(-corner.symbol)
            yield from (Row(-part, is_equality=True) for part in ca.vertsplit(corner.vector))

    def _log_mass(self, event: Event) -> Quantity:
        return ca.log(event.mass_after_kg / self.mission.masses.max_mass_kg)

    def _program(self, program_rows: Sequence[Row], merits: Sequence[Merit]) -> ca.Function:
        events, final_log_mass = self._events, self._log_mass(self._events[-1])
        costs = [merit_cost_km_s(merit) for merit in merits]
        dates = [
            *(instant.epoch_s for instant in self._instants),
            *(state for instant in self._instants for state in instant.body_states.values()),
        ]
        self.ignores_dates = [not rows.depends_on(cost, dates) for cost in costs]
        for index, cost in enumerate(costs):
            if self.mission.spacecraft is None:
                if not rows.depends_on(cost, [event.leg_dv_km_s for event in events]):
                    costs[index] = cost + PROPELLANT_TIE_BREAK * total_dv_km_s(events)
            elif not rows.depends_on(cost, [events[-1].mass_kg]):
                # The price is on the propellant too, or wasting it would be free once the dry mass binds.
                burnt_log_mass = ca.log(events[0].mass_kg / self.mission.masses.max_mass_kg) - final_log_mass
                costs[index] = cost + PROPELLANT_TIE_BREAK * self.mass_weight_km_s * (
                    burnt_log_mass - final_log_mass
                )
        whole = self._function([column(row.value for row in program_rows), column(costs), final_log_mass])
        dates = [self._unknowns[int(column), int(place)] for place, column in zip(*self.columns.dates)]
        dates_s = ca.SX.sym("dates_s", len(dates))
        motions = ca.SX.sym("motions", MOTION, len(self.probes))
        states = [
            expanded_state(motions[:, probe], dates[date] - dates_s[date])
            for probe, (date, _) in enumerate(self.probes)
        ]
        return ca.Function(
            "program", [self._unknowns, dates_s, motions], whole(self._unknowns, column(states))
        )

    def _exact_function(self, output: Quantity) -> ca.Function:
        """Return `_function` of an expression, with each corner's own value in place of its unknown."""
        for corner in reversed([corner for event in self._events for corner in event.corners]):
            output = ca.substitute(output, corner.symbol, corner.value)
        return self._function([output])

    def _function(self, outputs: list[Quantity]) -> ca.Function:
        """Return expressions of the events as a function of the unknowns and of the probes' states."""
        events, unknowns, columns, pairs = self._events, self._unknowns, self.columns, []
        for place, event in enumerate(events):
            pairs += [(event.mass_kg, self.mission.masses.max_mass_kg * ca.exp(unknowns[LOG_MASS, place]))]
            pairs += [(event.vinf_in_km_s, unknowns[VINF_IN, place])] * (not event.is_launch)
            pairs += [(event.vinf_out_km_s, unknowns[VINF_OUT, place])] * event.has_vinf_out
            if columns.has_leg_dv and not event.is_launch:
                pairs.append((event.leg_dv_km_s, unknowns[LEG_DV, place]))
        placed = (
            ([instant.epoch_s for instant in self._instants], columns.dates),
            ([corner.symbol for event in events for corner in event.corners], columns.corners),
        )
        for symbols, places in placed:
            pairs += [(each, unknowns[int(at), int(place)]) for each, place, at in zip(symbols, *places)]
        for extra in columns.extras:
            value = extra.least + (extra.most - extra.least) * unknowns[extra.column, extra.place]
            pairs.append((events[extra.place].unknowns[extra.name].symbol, value))
        substituted = ca.substitute(outputs, *([column(side)] for side in zip(*pairs)))
        states = column(self._instants[date].body_states[name] for date, name in self.probes)
        return ca.Function("encounters", [unknowns, states], substituted)


def _unvalued(name: str, merit: Merit) -> ObjectiveValue:
    resolution = DEFAULT_RESOLUTION * merit.scale if merit.resolution is None else merit.resolution
    return ObjectiveValue(name, merit.what, merit.unit, math.nan, merit.maximize, resolution)
