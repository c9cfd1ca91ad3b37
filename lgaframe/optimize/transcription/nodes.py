"""The form in which every node is a variable: large, very sparse, and with an exact Hessian."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from lgaframe.astro.units import Floats, Ints, lengths
from lgaframe.mission.timeline import leg_dates
from lgaframe.optimize.transcription import encounters
from lgaframe.optimize.transcription.dynamics import MASS, NODE, POSITION, VELOCITY, Dynamics, Units
from lgaframe.optimize.transcription.legs import Leg, add_leg, add_steps, add_timing, add_virtual_impulses
from lgaframe.optimize.transcription.manoeuvres import Manoeuvre, add_leg_dv, add_manoeuvre, plan_of
from lgaframe.optimize.transcription.path import add_path_limits
from lgaframe.optimize.transcription.program import Builder
from lgaframe.optimize.transcription.start import leg_starts, piece_coasts_s, piece_edges_s, swept_angles_rad
from lgaframe.plugin.stages import with_statement
from lgaframe.problem.at_encounters import LIGHTEST_KG
from lgaframe.problem.columns import EPOCH, LEG_DV, LOG_MASS, VINF_IN, VINF_OUT
from lgaframe.problem.legs import LegPlan, thrust_span_s
from lgaframe.problem.local import Problem
from lgaframe.trajectory import Trajectory

UNUSED_KM_S = 1e-10
"""A smaller manoeuvre is left out of the trajectory. It would move the end of a leg by metres."""


class NodesForm:
    """A problem about one guess, as a `program`, and the way back from its variables to a trajectory."""

    def __init__(
        self,
        problem: Problem,
        guess: Trajectory,
        dynamics: Dynamics,
        elastic: bool = False,
        as_flown: bool = False,
    ) -> None:
        problem = with_statement(problem)
        schedule = encounters.tight_schedule(problem, guess)
        self.sequence = sequence = problem.stated.at_encounters(guess)
        dates_s = np.clip(guess.dates_s(sequence.dated), schedule.earliest_s, schedule.latest_s)
        guess = guess.on_dates(sequence.dated, dates_s)
        self.problem, self.guess, self.dynamics = problem, guess, dynamics
        self.units = _units(problem, guess)
        self.clock = encounters.Clock(float(guess.epochs_s[0]), self.units)

        builder = Builder()
        self.dates = encounters.add_dates(builder, schedule, dates_s, self.clock)
        self.plans = [plan_of(problem, guess, leg, as_flown) for leg in range(guess.legs)]
        self.legs: list[Leg] = []
        """Every piece of every leg, in order."""
        self.manoeuvres: dict[int, Manoeuvre] = {}
        """The manoeuvre that starts each piece, if an encounter does not."""
        initial = self._add_legs(builder, as_flown)
        self.encounters = encounters.add_encounters(
            builder, problem, sequence, initial, self.dates, self.clock
        )
        add_timing(builder, self.legs, self.dates[0], self.units)
        add_steps(builder, self.legs, dynamics)
        add_path_limits(builder, problem, guess, self.legs, self.dates[0], dynamics, self.clock)
        self._join_legs_to_encounters(builder)
        if elastic:
            add_virtual_impulses(builder, self.legs)
        self.program = builder.finish()

    def trajectory(self, x: Floats) -> Trajectory:
        dated = self._at_encounters(x)
        impulses = []
        sweeps_rad = np.zeros(self.guess.legs)
        for leg in self.legs:
            sweeps_rad[leg.number] += swept_angles_rad(x[leg.nodes]).sum()
        for number, plan in enumerate(self.plans):
            start_s, end_s = thrust_span_s(self.problem, dated, number)
            burns, speed_km_s = self._manoeuvres_of(number), float(self.units.speed_km_s)
            epochs_s = self.clock.epochs_s(x[[each.date for each in burns]])
            flown = LegPlan(
                (epochs_s - start_s) / (end_s - start_s),
                speed_km_s * np.reshape([each.jump(x, self.dynamics)[VELOCITY] for each in burns], (-1, 3)),
                plan.counts,
                speed_km_s * np.vstack([self._thrust(x, leg) for leg in self.legs if leg.number == number]),
            ).impulses(start_s, end_s)
            impulses.append(flown.where((flown.durations_s > 0) | (lengths(flown.dv_km_s) > UNUSED_KM_S)))
        return replace(dated, impulses=tuple(impulses), sweeps_rad=sweeps_rad)

    def final_mass_kg(self, x: Floats) -> float:
        """Return the final mass, which is NaN if the mission has no masses."""
        masses_kg = self._at_encounters(x).masses_kg
        return np.nan if masses_kg is None else float(masses_kg[-1])

    def end_columns(self, place: int, leaving: bool) -> Ints:
        """Return the variables of the v∞, the log mass and the date, on one side of an encounter."""
        unknowns, columns = self.encounters[place], self.sequence.columns
        rest = [columns.leaving_mass[place], columns.leaving_epoch[place]] if leaving else [LOG_MASS, EPOCH]
        variables: Ints = np.r_[unknowns[VINF_OUT if leaving else VINF_IN], unknowns[rest]]
        return variables

    def end_node(self, x: Floats, piece: int, leaving: bool) -> Floats:
        """Return the first or the last node of a piece, as its encounter or its manoeuvre gives it."""
        if burn := self.manoeuvres.get(piece if leaving else piece + 1):
            return np.asarray(x[burn.node] + leaving * burn.jump(x, self.dynamics))
        place = self.legs[piece].number + (not leaving)
        *vinf_km_s, log_mass, date = x[self.end_columns(place, leaving)]
        state = self.problem.tracks[self.guess.bodies[place]].states(self.clock.epochs_s(np.array([date])))[0]
        state[VELOCITY] += vinf_km_s
        return np.append(state / self.units.state, log_mass)

    def _manoeuvres_of(self, number: int) -> list[Manoeuvre]:
        return [burn for piece, burn in self.manoeuvres.items() if self.legs[piece].number == number]

    def _at_encounters(self, x: Floats) -> Trajectory:
        unknowns, dates = x[self.encounters], self.sequence.columns.dates
        unknowns[dates] = self.clock.epochs_s(unknowns[dates])
        return self.sequence.with_unknowns(self.guess, unknowns)

    def _thrust(self, x: Floats, leg: Leg) -> Floats:
        """Return the Δv of each segment, in the program's unit."""
        jumps = self.dynamics.jump.values(x[leg.burn_columns], leg.burn_constants).reshape(-1, NODE)
        return jumps[:, VELOCITY]

    def _add_legs(self, builder: Builder, as_flown: bool) -> Floats:
        """Add the legs, and return the encounters' first unknowns with the legs' masses."""
        guess, max_mass_kg, columns = self.guess, self.dynamics.max_mass_kg, self.sequence.columns
        initial = self.sequence.unknowns_of(guess)
        costs = self.sequence.encounter_costs(guess)
        initial[0, LOG_MASS] = np.log(_launch_mass_kg(self.problem, guess) / max_mass_kg)
        for number, ends in enumerate(leg_dates(self.problem.mission, guess.route)):
            leaving_kg = costs.leaving_kg(number, max_mass_kg * np.exp(initial[number, LOG_MASS]))
            log_mass = np.log(max(leaving_kg, LIGHTEST_KG) / max_mass_kg)
            initial[number, columns.leaving_mass[number]] = log_mass
            self._add_pieces(builder, number, self.dates[list(ends)], log_mass, as_flown)
            initial[number + 1, LOG_MASS] = builder.initial[self.legs[-1].nodes[-1, MASS]]
            if columns.has_leg_dv:
                initial[number + 1, LEG_DV] = lengths(self.plans[number].burns_km_s).sum()
        return initial

    def _add_pieces(self, builder: Builder, number: int, ends: Ints, log_mass: float, as_flown: bool) -> None:
        """Add the pieces of one leg and the manoeuvres between them, which keep their order."""
        problem, guess, plan, units = self.problem, self.guess, self.plans[number], self.units
        starts = leg_starts(problem, guess, number, plan, self.dynamics, units, log_mass, as_flown)
        burn_dates = self.clock.dates(piece_edges_s(problem, guess, number, plan)[1:-1])
        first, last = self.clock.dates(np.array(problem.stated.ephemerides.flight_dates_s))
        dates = np.r_[ends[0], builder.variables(burn_dates, first - 1, last + 1), ends[1]]
        coasts_s = piece_coasts_s(problem, guess, number, len(starts))
        for piece, (start, own) in enumerate(zip(starts, map(np.array, pairwise(dates)))):
            self.legs.append(add_leg(builder, number, own, start, self.dynamics, units))
            if len(starts) > 1:
                least = np.array([-1, sum(coasts_s[piece]) / units.time_s])
                builder.add(encounters.duration_excess(), builder.inequalities(1), own, least)
            if piece:
                self.manoeuvres[len(self.legs) - 1] = add_manoeuvre(
                    builder,
                    self.legs[-2],
                    self.legs[-1],
                    plan.burns_km_s[piece - 1],
                    self.dynamics,
                    units,
                    as_flown,
                )

    def _join_legs_to_encounters(self, builder: Builder) -> None:
        rows, columns, tracks = [], [], []
        for piece, leg in enumerate(self.legs):
            for side, node in enumerate(leg.nodes[[0, -1]]):
                if piece + side not in self.manoeuvres:
                    rows.append(leg.ends[side])
                    columns.append(np.r_[node, self.end_columns(leg.number + side, leaving=not side)])
                    tracks.append(self.problem.tracks[self.guess.bodies[leg.number + side]])
        builder.add(self.dynamics.boundary, rows, columns, encounters.Pieces(tuple(tracks), self.clock))
        for number, index in enumerate(self.guess.route[1:]):
            if self.problem.mission.leg_burns(index):
                add_leg_dv(builder, self.encounters[number + 1, LEG_DV], self._manoeuvres_of(number))


def _units(problem: Problem, guess: Trajectory) -> Units:
    """Return units from the geometric mean of the encounters' distances."""
    states = np.vstack(
        [problem.tracks[name].states(guess.epochs_s[[i]]) for i, name in enumerate(guess.bodies)]
    )
    length_km = float(np.exp(np.log(lengths(states[:, POSITION])).mean()))
    return Units(length_km, (problem.mission.centre.mu_km3_s2 / length_km) ** 0.5)


def _launch_mass_kg(problem: Problem, guess: Trajectory) -> float:
    mission = problem.mission
    if mission.spacecraft is None:
        return mission.masses.max_mass_kg
    if guess.masses_kg is not None:
        return float(guess.masses_kg[0])
    c3_km2_s2 = min(float(lengths(guess.vinf_out_km_s[0])), mission.launch_vinf_max_km_s) ** 2
    most_kg = mission.heaviest_launch_kg
    return float(np.clip(mission.launch.lifted_kg(c3_km2_s2), 0.1 * most_kg, most_kg))
