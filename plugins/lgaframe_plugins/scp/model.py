"""A trajectory as the convex subproblem sees it: unknowns, scaled rows, and their derivatives.

All that happens at the encounters is here. A subclass flies the legs: as patched conics for the optimiser,
or among all the planets for the refiner.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple

import numpy as np

from lgaframe.astro.units import Bools, Floats, Ints, lengths
from lgaframe.problem.body_table import BodyTable
from lgaframe.problem.columns import EPOCH, LEG_DV, VINF_IN, VINF_OUT
from lgaframe.problem.legs import EpochBounds, LegPlan, fastest_km_s, thrust_span_s
from lgaframe.problem.local import Problem
from lgaframe.trajectory import Trajectory
from lgaframe_plugins.scp.encounters import EncounterRows
from lgaframe_plugins.scp.legs import ARRIVAL, AXES, DEPARTURE, SPIN, body_frames
from lgaframe_plugins.scp.pointing import Pointing
from lgaframe_plugins.scp.rows import Durations, Rows
from lgaframe_plugins.scp.scales import defect_weights, stiffness, unit_shares, unit_steps
from lgaframe_plugins.scp.watches import Legs, Watches

BURN_CAP, BURN_GROWTH = 0.1, 1.5
"""In one descent a manoeuvre may reach this share of the quickest body's speed, plus this times its guess."""
NEARLY_FEASIBLE_KM_S = 2e-3


class Linearised(NamedTuple, Generic[Legs]):
    """Holds what a subclass gives for its legs, besides their rows."""

    flight: Legs
    caps_km_s: Floats
    by_controls: Floats


@dataclass(frozen=True)
class Point(Generic[Legs]):
    """A trajectory, linearised. Derivatives by the encounters' unknowns are by a unit step in each."""

    unknowns: Floats
    controls: Floats
    """The throttle s and the vector u of each segment and manoeuvre."""
    caps_km_s: Floats
    """The Δv of each at full throttle."""
    flight: Legs
    sweeps_rad: Floats
    frames: Floats
    """The frame of each encounter's body on leaving it, and on arriving."""
    cost: float
    gradient: Floats
    rows: Floats
    jacobian: Floats
    """The derivatives of each row by the unknowns of each encounter that it touches."""
    by_controls: Floats
    """The derivatives of each leg's rows by the control of each of its impulses."""
    hessians: Floats
    cones_km_s: Floats
    """The length and the components of each vector whose length the encounters ask for."""
    violations: Floats
    final_mass_kg: float

    @property
    def violation(self) -> float:
        return float(self.violations.sum())

    def merit(self, weights: Floats) -> float:
        """Return the cost, plus a weighted penalty on each row that is broken."""
        return self.cost + float(weights @ self.violations)


class Model(ABC, Generic[Legs]):
    """Holds what stays fixed while one trajectory is improved. Only its watched places may grow."""

    defects_read_launch = False
    """Whether the defects of every leg have derivatives by the launch date."""

    def __init__(
        self,
        problem: Problem,
        guess: Trajectory,
        dates: EpochBounds,
        plans: Sequence[LegPlan],
        free_burns: Ints,
        bodies: BodyTable,
        encounters: EncounterRows,
        watches: Watches[Legs],
    ) -> None:
        """`bodies` has a line for each date, and `free_burns` counts each leg's manoeuvres that may move."""
        sequence = encounters.sequence
        self.problem, self.guess, self.plans, self.free_burns = problem, guess, plans, free_burns
        self.bodies, self.encounters, self.columns = bodies, encounters, sequence.columns
        self.counts = np.array([len(plan.burns_km_s) + len(plan.thrust_km_s) for plan in plans])
        """The number of each leg's controls."""
        self.is_burn: Bools = watches.is_burn
        self.pointing = Pointing(problem, ~self.is_burn)
        self._sides = np.column_stack(
            [
                np.searchsorted(sequence.dated, guess.route, "right") - 1,
                np.searchsorted(sequence.dated, guess.route),
            ]
        )
        """The number of each encounter's date on leaving it, and on arriving."""
        dates_s = guess.dates_s(sequence.dated)
        by_date = body_frames(bodies, dates_s.clip(dates.earliest_s, dates.latest_s))
        self.first_frames = by_date[self._sides]
        self.first_sweeps_rad = np.array(guess.sweeps_rad, float)
        mu = problem.mission.centre.mu_km3_s2
        self.weights = defect_weights(sequence, self.first_frames, self.first_sweeps_rad, mu)

        self.lower = self._widened(sequence.lower)
        self.upper = self._widened(sequence.upper)
        self.lower[self.columns.dates], self.upper[self.columns.dates] = dates.earliest_s, dates.latest_s
        self.units = unit_steps(sequence, by_date, dates_s, encounters.width)
        self.stiffness = stiffness(sequence, encounters.width)
        self._free_the_burns()
        self._durations = Durations.of(dates, self.columns, self.units)
        self._max_mass_kg = problem.mission.masses.max_mass_kg if problem.mission.spacecraft else np.nan
        self._idling_per_s = problem.idling_price_per_s(guess)

        self.first_dv_km_s = np.empty((self.counts.sum(), 3))
        self.first_dv_km_s[self.is_burn] = np.concatenate([plan.burns_km_s for plan in plans])
        self.first_dv_km_s[~self.is_burn] = np.concatenate([plan.thrust_km_s for plan in plans])
        caps_km_s = BURN_CAP * fastest_km_s(problem) + BURN_GROWTH * lengths(self.first_dv_km_s)
        self.burn_caps_km_s = caps_km_s * self.is_burn
        """The greatest size of each manoeuvre, and zero for each segment."""
        self._watch(watches)

    @abstractmethod
    def start(self) -> Point[Legs]:
        """Return the point of the guess."""

    @abstractmethod
    def fly(
        self,
        unknowns: Floats,
        frames: Floats,
        controls: Floats,
        sweeps_rad: Floats,
        values: Floats,
        jacobian: Floats,
    ) -> Linearised[Legs]:
        """Fly the legs, write their rows into `values` and the zeroed `jacobian`, and update `sweeps_rad`.

        The derivatives are by the unknowns themselves, and not yet by unit steps.
        """

    def _widened(self, matrix: Floats) -> Floats:
        """Return a matrix of the statement's, with zeros in the columns of the manoeuvres' times."""
        return np.hstack([matrix, np.zeros((len(matrix), self.encounters.width - self.columns.width))])

    def share_columns(self, leg: int) -> tuple[int, slice]:
        """Return where the times of a leg's manoeuvres lie among the unknowns, if they are free."""
        return leg + 1, slice(self.columns.width, self.columns.width + self.free_burns[leg])

    def _free_the_burns(self) -> None:
        """Let each manoeuvre move half way to its neighbours, which keeps them in order."""
        for leg in np.flatnonzero(self.free_burns).tolist():
            plan, at = self.plans[leg], self.share_columns(leg)
            between = (plan.shares[:-1] + plan.shares[1:]) / 2
            self.lower[at], self.upper[at] = np.append(0, between), np.append(between, 1)

    def scale_the_burns(self, states: Floats) -> None:
        """Set the unit step in each free manoeuvre's time, given the state at every manoeuvre."""
        by_leg = np.split(states, np.cumsum([len(plan.burns_km_s) for plan in self.plans]))
        for leg in np.flatnonzero(self.free_burns).tolist():
            span_s = np.ptp(thrust_span_s(self.problem, self.guess, leg))
            self.units[self.share_columns(leg)] = unit_shares(
                self.plans[leg].burns_km_s, by_leg[leg], self.first_sweeps_rad[leg], span_s
            )
        self._row_units = self.units[self.rows.places]

    def _watch(self, watches: Watches[Legs]) -> None:
        """Lay the rows out, for these watched places."""
        rows = Rows.of(watches, self.encounters, self._durations, self.defects_read_launch)
        self.watches, self.rows = watches, rows
        self._row_units = self.units[rows.places]
        row, place, column = self.encounters.pattern
        side = (rows.places[rows.encounters[row]] == place[:, None]).argmax(axis=1)
        self._encounter_slopes = rows.encounters[row], side, column
        self._duration_slopes = self._durations.slopes(self.units)
        self._duration_places = rows.durations[:, None], self._durations.sides, self._durations.columns

    def watch_broken_limits(self, point: Point[Legs]) -> Point[Legs] | None:
        """If a point breaks a limit where there is no row, add rows and return the point with them."""
        if not (len(self.watches.on_coasts) or len(self.watches.at_impulses)):
            return None
        launch_s, flies = point.unknowns[0, EPOCH], point.violation < NEARLY_FEASIBLE_KM_S
        watches = self.watches.widened(point.flight, launch_s, flies)
        if watches is None:
            return None
        self._watch(watches)
        return self.evaluate(point.unknowns, point.controls, point.sweeps_rad)

    def first_unknowns(self) -> Floats:
        """Return the unknowns of the guess, within their bounds."""
        unknowns = self._widened(self.encounters.sequence.unknowns_of(self.guess))
        for side, vinf in ((ARRIVAL, VINF_IN), (DEPARTURE, VINF_OUT)):
            unknowns[:, vinf] = np.einsum("nij,nj->ni", _axes(self.first_frames, side), unknowns[:, vinf])
        for leg, plan in enumerate(self.plans if self.columns.has_leg_dv else ()):
            unknowns[leg + 1, LEG_DV] = lengths(plan.burns_km_s).sum()
            unknowns[self.share_columns(leg)] = plan.shares[: self.free_burns[leg]]
        return unknowns.clip(self.lower, self.upper)

    def frames_at(self, unknowns: Floats) -> Floats:
        """Return the frame of each encounter's body on leaving it, and on arriving."""
        frames: Floats = body_frames(self.bodies, unknowns[self.columns.dates])[self._sides]
        return frames

    def evaluate(
        self, unknowns: Floats, controls: Floats, sweeps_rad: Floats, multipliers: Floats | None = None
    ) -> Point[Legs]:
        """Fly and linearise a trajectory."""
        rows = self.rows
        unknowns = unknowns.clip(self.lower, self.upper)
        sweeps_rad = sweeps_rad.copy()
        multipliers = np.zeros(len(rows)) if multipliers is None else multipliers
        epochs_s, frames = unknowns[self.columns.dates], self.frames_at(unknowns)
        values, jacobian = np.empty(len(rows)), np.zeros(self._row_units.shape)
        legs = self.fly(unknowns, frames, controls, sweeps_rad, values, jacobian)
        jacobian *= self._row_units
        values[rows.durations] = self._durations.values(unknowns)
        jacobian[self._duration_places] = self._duration_slopes
        at_encounters = self.encounters(unknowns, frames, self.units, multipliers[rows.encounters])
        values[rows.encounters], jacobian[self._encounter_slopes] = at_encounters.rows, at_encounters.slopes
        cones_km_s = -values[rows.cones]
        if len(cones_km_s):  # The control of each cone is taken to be its vector, which leaves |v| - b.
            cones_km_s[:, 0] = lengths(cones_km_s[:, 1:])
            values[rows.cones] += cones_km_s

        gradient = at_encounters.gradient
        gradient[0, EPOCH] -= self._idling_per_s * self.units[0, EPOCH]
        gradient[-1, EPOCH] += self._idling_per_s * self.units[-1, EPOCH]
        return Point(
            unknowns=unknowns,
            controls=controls,
            caps_km_s=legs.caps_km_s,
            flight=legs.flight,
            sweeps_rad=sweeps_rad,
            frames=frames,
            cost=at_encounters.cost_km_s + self._idling_per_s * (epochs_s[-1] - epochs_s[0]),
            gradient=gradient,
            rows=values,
            jacobian=jacobian,
            by_controls=legs.by_controls,
            hessians=at_encounters.hessians,
            cones_km_s=cones_km_s,
            violations=rows.violations(values),
            final_mass_kg=self._max_mass_kg * np.exp(at_encounters.final_log_mass),
        )

    def at_encounters(self, point: Point[Legs]) -> Trajectory:
        """Return the guess, with the dates, v∞ and masses of a point."""
        unknowns = point.unknowns[:, : self.columns.width].copy()
        for side, vinf in ((ARRIVAL, VINF_IN), (DEPARTURE, VINF_OUT)):
            unknowns[:, vinf] = np.einsum("nji,nj->ni", _axes(point.frames, side), unknowns[:, vinf])
        return self.encounters.sequence.with_unknowns(self.guess, unknowns)


def _axes(frames: Floats, side: int) -> Floats:
    return frames[:, side, AXES:SPIN].reshape(-1, 3, 3)
