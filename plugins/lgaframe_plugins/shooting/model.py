"""The model whose legs are integrated among all the planets, from periapsis to periapsis."""

from dataclasses import replace

import numpy as np

from lgaframe.astro.units import SLACK_S, Floats, lengths
from lgaframe.hardware.propulsion import max_segment_dv_km_s
from lgaframe.nbody.forces import BY_CONTROL, BY_LAUNCH, LOG_MASS, forces_of
from lgaframe.nbody.integrator import BURN, COAST, Arcs
from lgaframe.nbody.planets import Planets
from lgaframe.problem import columns
from lgaframe.problem.body_table import tabulate_bodies
from lgaframe.problem.columns import EPOCH, LEG_DV
from lgaframe.problem.legs import EpochBounds, dated_bodies, schedule, segment_counts
from lgaframe.problem.local import Problem
from lgaframe.trajectory import Trajectory
from lgaframe.trajectory.flown import fly as fly_patched
from lgaframe_plugins.scp.adjoint import DEFECTS
from lgaframe_plugins.scp.legs import ARRIVAL, DEPARTURE, LAUNCH
from lgaframe_plugins.scp.model import Linearised, Model, Point
from lgaframe_plugins.scp.watches import path_rows
from lgaframe_plugins.shooting.axes import Axes
from lgaframe_plugins.shooting.ends import VINF_OF_SIDE, Ends
from lgaframe_plugins.shooting.grid import APART, Grid, plan_leg, share_limits
from lgaframe_plugins.shooting.legs import Half, ShotLegs, shoot
from lgaframe_plugins.shooting.path import ShotWatches

SHORTEST_STAY_S = 60.0
"""A stay has two nodes, which cannot share an epoch."""
AZIMUTHS, HIGHEST_LATITUDE_RAD, UNIT_DIRECTION_RAD = 12, 1.4, 0.7
"""A slow end starts from the best of this many directions in its planet's orbital plane."""


class ShotModel(Model[ShotLegs]):
    """Each throttle is constant in inertial space. It is given in the RTN axes of its arc's middle."""

    watches: ShotWatches

    def __init__(self, problem: Problem, guess: Trajectory, planets: Planets) -> None:
        mission = problem.mission
        self.ends = Ends(problem, guess)
        legs = range(guess.legs)
        within_s = [
            [self.ends.within_sphere_s(leg + side, side) for side in (DEPARTURE, ARRIVAL)] for leg in legs
        ]
        limits = [share_limits(problem, guess, leg, np.array(within_s[leg])) for leg in legs]
        plans = [
            plan_leg(problem, guess, *each) for each in zip(legs, segment_counts(problem, guess), limits)
        ]
        self.grids = [Grid.of(problem, guess, leg, plan) for leg, plan in enumerate(plans)]
        self._kinds = np.concatenate([grid.kinds for grid in self.grids])
        self._first_arc = np.cumsum([0, *(len(grid.kinds) for grid in self.grids)])
        self._controlled = np.flatnonzero(self._kinds != COAST)
        self._forces = forces_of(mission, mission.refine.forces, planets, guess.epochs_s[0])
        self.defects_read_launch = bool(self._forces.engine.log_ageing_per_s)

        leg_of_arc = np.repeat(legs, np.diff(self._first_arc))
        is_burn = self._kinds[self._controlled] == BURN
        watches = ShotWatches(*path_rows(problem), leg_of_arc, self._controlled, is_burn, mission)
        names = dated_bodies(guess, self.ends.rows.sequence.dated)
        bodies = tabulate_bodies([problem.tracks[name] for name in names])
        free_burns = [len(it.shares) for it in plans]
        dates = _with_stays(schedule(problem, guess))
        super().__init__(problem, guess, dates, plans, np.array(free_burns), bodies, self.ends.rows, watches)
        for leg, (first, last) in enumerate(limits):
            at = self.share_columns(leg)
            self.lower[at] = np.maximum(self.lower[at] + APART, first)
            self.upper[at] = np.minimum(self.upper[at] - APART, last)
        for place, side in np.argwhere(self.ends.is_slow).tolist():
            self.lower[place, VINF_OF_SIDE[side]] = self.upper[place, VINF_OF_SIDE[side]] = 0.0
            at = place, self.ends.direction_columns(side)
            self.upper[at], self.units[at] = (np.inf, HIGHEST_LATITUDE_RAD), UNIT_DIRECTION_RAD
            self.lower[at] = -self.upper[at]

    def start(self) -> Point[ShotLegs]:
        """Return the point of the solution, with each impulse spread over its time as a steady thrust."""
        unknowns = self.ends.with_turns(self.first_unknowns())
        self.stiffness = self.stiffness + self.ends.stiffness(unknowns)
        middles_s, states, caps_km_s = self._patched_middles(unknowns)
        self.scale_the_burns(states[self.is_burn])
        self._hold_axes(middles_s, states)
        self._caps_km_s = np.where(self.is_burn, self.burn_caps_km_s, caps_km_s)
        sizes_km_s = np.maximum(
            np.maximum(self._caps_km_s, lengths(self.first_dv_km_s)), np.finfo(float).tiny
        )
        controls = self._as_controls(self.first_dv_km_s / sizes_km_s[:, None])
        point = self.evaluate(unknowns, controls, self.first_sweeps_rad)
        for place, side in np.argwhere(self.ends.is_slow).tolist():
            tried = np.tile(point.unknowns, (AZIMUTHS, 1, 1))
            tried[:, place, self.ends.direction_columns(side).start] = (
                np.arange(AZIMUTHS) * 2 * np.pi / AZIMUTHS
            )
            points = (self.evaluate(each, controls, point.sweeps_rad) for each in tried)
            point = min(points, key=lambda each: np.nan_to_num(each.violation, nan=np.inf))
        return point

    def without_waste(self, point: Point[ShotLegs]) -> Point[ShotLegs]:
        """Leave at home any propellant that a point burns with no thrust.

        The subproblem lets s exceed |u|. That ties with a lighter launch, where the mass is only a burden.
        """
        arcs, arc, unknowns = point.flight.arcs, self._controlled, point.unknowns.copy()
        log_masses, controls = arcs.step_states[:, LOG_MASS], point.controls.copy()
        burnt = log_masses[arcs.first_step[arc]] - log_masses[arcs.first_step[arc + 1] - 1]
        controls[:, 0] = lengths(controls[:, 1:])
        wasted = burnt * (1 - controls[:, 0] / np.maximum(point.controls[:, 0], np.finfo(float).tiny))
        still_to_waste = np.bincount(arcs.leg[arc], wasted, len(unknowns))[::-1].cumsum()[::-1]
        for place, column in enumerate(self.columns.leaving_mass):
            unknowns[place, sorted({columns.LOG_MASS, column})] -= still_to_waste[place]
        return self.evaluate(unknowns, controls, point.sweeps_rad)

    def realigned(self, point: Point[ShotLegs]) -> Point[ShotLegs]:
        """Move the axes to where the arcs now are, and turn each throttle back within its pointing limits."""
        arcs, arc = point.flight.arcs, self._controlled
        middles_s = (arcs.start_s[arc] + arcs.end_s[arc]) / 2
        throttles = np.einsum("nji,nj->ni", self._axes.at(middles_s), point.controls[:, 1:])
        self._hold_axes(middles_s, arcs.states(arc, middles_s))
        return self.evaluate(point.unknowns, self._as_controls(throttles), point.sweeps_rad)

    def _hold_axes(self, middles_s: Floats, states: Floats) -> None:
        """Only a limit on the pointing reads the axes, so only under one need they follow the dates."""
        self._axes = Axes.of(middles_s, states, follow=~self.is_burn & bool(len(self.pointing.sides)))

    def fly(
        self,
        unknowns: Floats,
        frames: Floats,
        controls: Floats,
        sweeps_rad: Floats,
        values: Floats,
        jacobian: Floats,
    ) -> Linearised[ShotLegs]:
        rows, (states, by_unknowns) = self.rows, self.ends.states(unknowns, frames)
        epochs_s, by_times = zip(*(self._epochs_s(unknowns, leg) for leg in range(self.guess.legs)))
        middles_s = np.concatenate([(each[:-1] + each[1:]) / 2 for each in epochs_s])
        axes = self._axes.at(middles_s[self._controlled])
        flight = self._shoot(unknowns, states, controls, axes, epochs_s)
        is_finite = all(np.isfinite(half.flown.ends[-1]).all() for pair in flight.halves for half in pair)
        by_controls = np.zeros((len(self._kinds), rows.count_of_leg.max(), 4))
        if not is_finite:
            values[rows.of_legs] = np.inf
            return Linearised(flight, self._caps_km_s, by_controls[self._controlled])

        turning = np.zeros((len(self._kinds), 3))
        turning[self._controlled] = self._axes.turning(flight.layout.controls[self._controlled, 1:])
        values[rows.along_path], watched = self.watches.linearised(flight)
        for leg, (first_row, pair) in enumerate(zip(rows.first_of_leg, flight.halves)):
            weights = self.weights[leg, :DEFECTS]
            values[first_row : first_row + DEFECTS] = weights * flight.defects(leg)
            for half in pair:
                own = np.flatnonzero(np.isin(watched.arc, half.arcs)) if len(watched.arc) else watched.arc
                seeds = half.defect_seeds(weights).followed_by(watched, own)
                own_rows = np.r_[first_row : first_row + DEFECTS, rows.along_path[own]]
                by_arc, by_node = half.slopes(seeds, turning[half.arcs])
                by_controls[half.arcs[:, None], own_rows - first_row] = by_arc[
                    ..., BY_CONTROL:BY_LAUNCH
                ].swapaxes(0, 1)
                by_end = by_unknowns[leg + half.side, half.side]
                jacobian[own_rows] += self._by_encounters(
                    leg, half, by_arc, by_node @ by_times[leg][half.nodes], by_end
                )

        by_controls = (
            by_controls[self._controlled] * np.where(self.is_burn, self.burn_caps_km_s, 1.0)[:, None, None]
        )
        by_controls[..., 1:] = np.einsum("nij,nrj->nri", axes, by_controls[..., 1:])
        if self.columns.has_leg_dv:  # This row ties the Δv of a leg's manoeuvres to its unknown.
            leg_of_control, dv_rows = self.watches.leg_of_arc[self._controlled], rows.defects[:, DEFECTS]
            spent_km_s = np.bincount(leg_of_control, controls[:, 0] * self.burn_caps_km_s, len(dv_rows))
            values[dv_rows] = spent_km_s - unknowns[1:, LEG_DV]
            jacobian[dv_rows, ARRIVAL, LEG_DV] = -1.0
            by_controls[:, DEFECTS, 0] = self.burn_caps_km_s
        return Linearised(flight, self._caps_km_s, by_controls)

    def _epochs_s(self, unknowns: Floats, leg: int) -> tuple[Floats, Floats]:
        start_s = unknowns[leg, self.columns.leaving_epoch[leg]]
        end_s = unknowns[leg + 1, EPOCH]
        return self.grids[leg].epochs_s(start_s, end_s, unknowns[self.share_columns(leg)])

    def _mass_column(self, leg: int, side: int) -> int:
        return int(self.columns.leaving_mass[leg]) if side == DEPARTURE else columns.LOG_MASS

    def _shoot(
        self, unknowns: Floats, states: Floats, controls: Floats, axes: Floats, epochs_s: tuple[Floats, ...]
    ) -> ShotLegs:
        forces = self._forces._replace(launch_s=float(unknowns[0, EPOCH]))
        inertial = np.zeros((len(self._kinds), 4))
        inertial[self._controlled] = (
            np.column_stack([controls[:, 0], np.einsum("nji,nj->ni", axes, controls[:, 1:])])
            * np.where(self.is_burn, self.burn_caps_km_s, 1.0)[:, None]
        )
        starts_s, ends_s = (
            np.concatenate([each[part] for each in epochs_s]) for part in (np.s_[:-1], np.s_[1:])
        )
        layout, halves = Arcs(starts_s, ends_s, self._kinds, inertial, np.empty(0)), []
        log_max_kg = np.log(self.problem.mission.masses.max_mass_kg)
        for leg, grid in enumerate(self.grids):
            pair = []
            for side, nodes in enumerate(
                (np.arange(grid.forward + 1), np.arange(len(grid.kinds), grid.forward - 1, -1))
            ):
                log_mass = log_max_kg + unknowns[leg + side, self._mass_column(leg, side)]
                arcs = self._first_arc[leg] + np.minimum(nodes[:-1], nodes[1:])
                pair.append(
                    shoot(forces, layout, side, arcs, nodes, np.append(states[leg + side, side], log_mass))
                )
            halves.append((pair[DEPARTURE], pair[ARRIVAL]))
        return ShotLegs(forces, self.guess.route, self.watches.leg_of_arc, layout, halves)

    def _by_encounters(
        self, leg: int, half: Half, by_arc: Floats, by_times: Floats, by_end: Floats
    ) -> Floats:
        """Return the derivatives of a half's rows by the unknowns of each encounter that they touch."""
        slopes = np.zeros((len(by_arc), *self.rows.places.shape[1:], self.encounters.width))
        slopes[:, half.side] = by_arc[:, 0, :LOG_MASS] @ by_end
        slopes[:, half.side, self._mass_column(leg, half.side)] += by_arc[:, 0, LOG_MASS]
        slopes[:, DEPARTURE, self.columns.leaving_epoch[leg]] += by_times[:, 0]
        slopes[:, ARRIVAL, EPOCH] += by_times[:, 1]
        slopes[:, ARRIVAL, self.share_columns(leg)[1]] += by_times[:, 2:]
        if (by_launch := by_arc[..., BY_LAUNCH].sum(axis=1)).any():
            slopes[:, LAUNCH if leg else DEPARTURE, EPOCH] += by_launch
        return slopes

    def _patched_middles(self, unknowns: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the middle of each control's arc, the solution's state then, and the Δv available."""
        mission, guess, middles, states, caps_km_s = self.problem.mission, self.guess, [], [], []
        for leg, grid in enumerate(self.grids):
            epochs_s = self._epochs_s(unknowns, leg)[0]
            flown = fly_patched(mission, self.problem.stated.ephemerides.sky, guess, leg)
            middles_s = ((epochs_s[1:] + epochs_s[:-1]) / 2)[grid.kinds != COAST]
            durations_s = np.diff(epochs_s)[grid.kinds != COAST]
            middles.append(middles_s)
            states.append(flown.states(middles_s))
            thrust_n = 0.0
            masses_kg = np.interp(middles_s, flown.epochs_s, flown.masses_kg)
            if mission.engine:
                thrust_n, _ = mission.propulsion.performance(
                    lengths(states[-1][:, :3]), middles_s - guess.epochs_s[0]
                )
            caps_km_s.append(max_segment_dv_km_s(thrust_n, durations_s, masses_kg))
        return np.concatenate(middles), np.concatenate(states), np.concatenate(caps_km_s)

    def _as_controls(self, throttles: Floats) -> Floats:
        in_axes = np.einsum("nij,nj->ni", self._axes.rtn, throttles)
        return self.pointing.allowed(np.column_stack([lengths(throttles), in_axes]))


def _with_stays(dates: EpochBounds) -> EpochBounds:
    """Return the limits on dates, under which no two coincide. A stay of no time gets some of its slack."""
    roomy = (replace(it, most_s=max(it.most_s, SLACK_S / 2)) for it in dates.durations)
    least = (replace(it, least_s=min(max(it.least_s, SHORTEST_STAY_S), it.most_s)) for it in roomy)
    return replace(dates, durations=tuple(least))
