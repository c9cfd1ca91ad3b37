"""A trajectory as the convex stage sees it: unknowns, scaled constraint rows, and their derivatives."""

from dataclasses import dataclass, replace

import numpy as np

from lgaframe.astro.units import Floats, lengths
from lgaframe.mission.timeline import coasts_s
from lgaframe.optimize.conditions import MASS_WEIGHT_KM_S, prices, propellant_excess, schedule
from lgaframe.optimize.segments import regrid, segment_counts, thrust_span_s
from lgaframe.results import Impulses, Trajectory
from lgaframe.stages import Problem
from lgaframe_plugins.scp.distance import stretch_count
from lgaframe_plugins.scp.encounters import EncounterRows
from lgaframe_plugins.scp.legs import AXES, EPOCH, LOG_MASS, SPIN, WIDTH, Layout, body_frames, leg_defects
from lgaframe_plugins.scp.pointing import Pointing
from lgaframe_plugins.scp.shooting import ROWS, Craft, Segments
from lgaframe_plugins.scp.tables import BodyTable

UNIT_TURN_RAD = 0.1
"""A change of date that moves a body this far is about as nonlinear as 1 km/s of v∞."""


@dataclass(frozen=True)
class Point:
    """A trajectory, linearised."""

    unknowns: Floats
    segments: Segments
    sweeps_rad: Floats
    frames: Floats
    cost: float
    gradient: Floats
    rows: Floats
    jacobian: Floats
    hessians: Floats
    violations: Floats
    final_mass_kg: float

    @property
    def violation(self) -> float:
        return float(self.violations.sum())

    def merit(self, weights: Floats) -> float:
        return self.cost + float(weights @ self.violations)


class Model:
    """What stays fixed while one trajectory is improved. Rows are sorted by encounter, so they are banded."""

    def __init__(
        self, problem: Problem, guess: Trajectory, craft: Craft, bodies: BodyTable, encounters: EncounterRows
    ) -> None:
        self.problem, self.guess, self.craft, self.bodies, self.encounters = (
            problem,
            guess,
            craft,
            bodies,
            encounters,
        )
        dates = schedule(problem, guess)
        self.lower, self.upper = (
            np.c_[encounters.lower, dates.earliest_s],
            np.c_[encounters.upper, dates.latest_s],
        )
        limits = [(d.start, d.end, 1.0, d.most_s) for d in dates.durations if d.most_s < np.inf]
        limits += [(d.start, d.end, -1.0, d.least_s) for d in dates.durations if d.least_s > 0]
        starts, ends, self._signs, self._bounds_s = map(np.array, zip(*limits))

        mission, self.pointing = problem.mission, Pointing(problem)
        self.leg_rows = ROWS + (2 * stretch_count(self._sweeps) if mission.constraints.sun_distance_au else 0)
        legs = np.repeat(np.arange(guess.legs), self.leg_rows)
        tanks = np.tile([0, guess.legs], (int(mission.masses.propellant_max_kg is not None), 1))
        places = np.r_[
            np.c_[legs, legs + 1], np.c_[encounters.places, encounters.places], np.c_[starts, ends], tanks
        ]
        order = np.lexsort((places[:, 0] == places[:, 1], places[:, 1]))
        leg_rows, self._encounter_rows, self._date_rows, self._tank_rows = np.split(
            np.argsort(order), np.cumsum([len(legs), len(encounters.places), len(starts)])
        )
        self.places, self.is_equality = places[order], np.zeros(len(order), bool)
        self.is_equality[leg_rows.reshape(guess.legs, -1)[:, :ROWS]] = True
        self.is_equality[self._encounter_rows] = encounters.is_equality

        self.counts = np.array(segment_counts(problem, guess))
        self._unknowns = np.clip(
            np.c_[np.zeros((guess.legs + 1, EPOCH)), guess.epochs_s], self.lower, self.upper
        )
        self._frames = body_frames(bodies, self._unknowns)
        forced_s = np.array([coasts_s(problem.mission, guess.route, leg) for leg in range(guess.legs)])
        self.layout = Layout(
            np.r_[0, np.cumsum(self.counts)],
            leg_rows[:: self.leg_rows].copy(),
            forced_s,
            self._units(),
            self._weights(),
            mission.constraints.sun_distance_km,
        )
        self._starts, self._ends, unit_s = starts, ends, self.layout.units[:, EPOCH]
        self._per_s = self._signs / np.minimum(unit_s[starts], unit_s[ends])
        self._jacobian = np.zeros((len(order), 2, WIDTH))
        self._jacobian[self._date_rows, :, EPOCH] = (
            self._per_s[:, None] * np.c_[-unit_s[starts], unit_s[ends]]
        )

    def _units(self) -> Floats:
        radian_s = lengths(self._frames[:, :3]) / lengths(self._frames[:, 3:6])
        flights_s = np.diff(self.guess.epochs_s)
        unit_s = UNIT_TURN_RAD * np.minimum(
            radian_s, np.maximum(np.r_[flights_s, 1.0], np.r_[1.0, flights_s])
        )
        return np.column_stack([np.ones((len(unit_s), LOG_MASS)), 0 * unit_s + 1 / MASS_WEIGHT_KM_S, unit_s])

    def _weights(self) -> Floats:
        """About the Δv that mends a unit of each defect, on an orbit between the two bodies'."""
        radii_km = lengths(self._frames[:, :3])
        p_km = 2 / (1 / radii_km[:-1] + 1 / radii_km[1:])
        v, sweeps = np.sqrt(self.craft.mu / p_km), np.abs(self._sweeps)
        for_mass = np.full(len(v), MASS_WEIGHT_KM_S)
        defects = v / (2 * p_km), v / 2, v / 2, 2 * v, 2 * v, v / (1 + 1.5 * sweeps), for_mass
        return np.column_stack([*defects, *[v] * (self.leg_rows - ROWS)])

    @property
    def _sweeps(self) -> Floats:
        return np.array(self.guess.sweeps_rad, float)

    def start(self) -> Point:
        guess, unknowns, axes = self.guess, self._unknowns.copy(), _axes(self._frames)
        unknowns[1:, 0:3] = np.einsum("nij,nj->ni", axes[1:], guess.vinf_in_km_s)
        unknowns[:-1, 3:6] = np.einsum("nij,nj->ni", axes[:-1], guess.vinf_out_km_s)
        if guess.masses_kg is not None:
            unknowns[:, LOG_MASS] = np.log(guess.masses_kg / self.craft.max_mass_kg)
            arrival, body = self.problem.mission.arrival, self.problem.mission.bodies[guess.bodies[-1]]
            unknowns[-1, LOG_MASS] += arrival.burnt_log_mass(body, guess.vinf_in_km_s[-1])
        dv_km_s = [
            regrid(impulses, *thrust_span_s(self.problem, guess, leg), count)
            for leg, (impulses, count) in enumerate(zip(guess.impulses, self.counts))
        ]
        controls, multipliers = np.empty((self.counts.sum(), 4)), np.zeros(len(self.places))
        point = self.evaluate(unknowns, controls, self._sweeps, multipliers, np.concatenate(dv_km_s))
        if not len(self.pointing.sides):
            return point
        return self.evaluate(unknowns, self.pointing.allowed(controls), self._sweeps, multipliers)

    def evaluate(
        self,
        unknowns: Floats,
        controls: Floats,
        sweeps_rad: Floats,
        multipliers: Floats,
        dv_km_s: Floats | None = None,
    ) -> Point:
        """If `dv_km_s` is given, the controls are set from it."""
        unknowns, count, sweeps_rad = unknowns.clip(self.lower, self.upper), len(controls), sweeps_rad.copy()
        segments = Segments(
            controls,
            np.empty((count, 3)) if dv_km_s is None else dv_km_s,
            np.empty(count),
            np.empty((count, self.leg_rows, 4)),
        )
        frames, rows, jacobian = (
            body_frames(self.bodies, unknowns),
            np.empty(len(self.places)),
            self._jacobian.copy(),
        )
        leg_defects(
            self.craft,
            self.layout,
            frames,
            unknowns,
            segments,
            sweeps_rad,
            dv_km_s is not None,
            rows,
            jacobian,
        )

        for_mass, per_s = prices(self.problem, self.guess)
        weights = np.append(multipliers[self._encounter_rows], for_mass + multipliers[self._tank_rows].sum())
        values, gradients, hessians = self.encounters(unknowns, frames, self.layout.units, weights)
        rows[self._encounter_rows], jacobian[self._encounter_rows, 0] = values[:-1], gradients[:-1]
        epochs_s = unknowns[:, EPOCH]
        rows[self._date_rows] = self._per_s * (epochs_s[self._ends] - epochs_s[self._starts] - self._bounds_s)
        for row in self._tank_rows:
            rows[row] = self._tank(unknowns[0, LOG_MASS], values[-1], gradients[-1], jacobian[row])

        cost, gradient = for_mass * values[-1] + per_s * (epochs_s[-1] - epochs_s[0]), np.zeros_like(unknowns)
        gradient[-1] = for_mass * gradients[-1]
        gradient[0, EPOCH] -= per_s * self.layout.units[0, EPOCH]
        gradient[-1, EPOCH] += per_s * self.layout.units[-1, EPOCH]
        mass_kg = self.craft.max_mass_kg * np.exp(-values[-1] / MASS_WEIGHT_KM_S)
        return Point(
            unknowns,
            segments,
            sweeps_rad,
            frames,
            cost,
            gradient,
            rows,
            jacobian,
            hessians,
            self.violations(rows),
            mass_kg,
        )

    def _tank(self, at_launch: float, spent_km_s: float, by_last: Floats, jacobian: Floats) -> float:
        """The row of the propellant limit, from the objective and its gradient. Writes its Jacobian."""
        final = -spent_km_s / MASS_WEIGHT_KM_S
        excess = float(propellant_excess(self.problem.mission, at_launch, final))
        jacobian[0, LOG_MASS], jacobian[1] = (
            1.0,
            np.exp(final - at_launch + excess / MASS_WEIGHT_KM_S) * by_last,
        )
        return excess

    def violations(self, rows: Floats) -> Floats:
        return np.where(self.is_equality, np.abs(rows), np.maximum(rows, 0))

    def trajectory(self, point: Point) -> Trajectory:
        unknowns, axes = point.unknowns, _axes(point.frames)
        moved = replace(
            self.guess,
            epochs_s=unknowns[:, EPOCH].copy(),
            vinf_in_km_s=np.einsum("nji,nj->ni", axes[1:], unknowns[1:, 0:3]),
            vinf_out_km_s=np.einsum("nji,nj->ni", axes[:-1], unknowns[:-1, 3:6]),
            sweeps_rad=point.sweeps_rad,
            masses_kg=np.r_[self.craft.max_mass_kg * np.exp(unknowns[:-1, LOG_MASS]), point.final_mass_kg],
        )
        legs = enumerate(np.split(point.segments.dv_km_s, self.layout.first_segment[1:-1]))
        return replace(
            moved,
            impulses=tuple(
                Impulses.on_grid(*thrust_span_s(self.problem, moved, leg), dv) for leg, dv in legs
            ),
        )


def _axes(frames: Floats) -> Floats:
    return frames[:, AXES:SPIN].reshape(-1, 3, 3)
