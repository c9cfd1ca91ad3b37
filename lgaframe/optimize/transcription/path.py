"""The part of the program that holds the conditions along the path.

A condition on the thrust has a row at every impulse. Any other has a row for each coast, which is its
greatest value there. That is found by a search, and the formula is then told the place as a constant.
"""

from dataclasses import dataclass, field
from functools import lru_cache

import casadi as ca
import numpy as np

from lgaframe.astro.compiled import kernel, vec
from lgaframe.astro.kepler import coast as numeric_coast
from lgaframe.astro.units import Floats, Ints, Quantity, lengths
from lgaframe.optimize.transcription.blocks import Formula
from lgaframe.optimize.transcription.dynamics import (
    IMPULSE_CONSTANTS,
    MASS,
    NODE,
    POSITION,
    VELOCITY,
    Dynamics,
    Units,
)
from lgaframe.optimize.transcription.encounters import Clock
from lgaframe.optimize.transcription.kepler import coast
from lgaframe.optimize.transcription.legs import Leg
from lgaframe.optimize.transcription.program import Builder
from lgaframe.problem.body_table import MOTION, all_motions
from lgaframe.problem.coasts import Coasts
from lgaframe.problem.evaluation import evaluate_each
from lgaframe.problem.local import Problem
from lgaframe.problem.peaks import NEAR_KM_S, THRUST_SIZE, PathRows, Steps
from lgaframe.trajectory import Trajectory
from lgaframe.trajectory.flown import fly

ANOMALY, LEG_START, LEG_DURATION, LAUNCH_DATE = range(NODE, NODE + 4)
"""After its first node, these are the unknowns of a coast."""
DELAY_SHARE, DELAY, NEXT_ENCOUNTER = range(3)
"""These place a coast or an impulse: its time in its leg, and where the leg leads."""
NEAR_MISS = 1e-3
"""A leg nearly flies if it misses its body by less than this share of that body's distance."""


def add_path_limits(
    builder: Builder,
    problem: Problem,
    guess: Trajectory,
    legs: list[Leg],
    launch: int,
    dynamics: Dynamics,
    clock: Clock,
) -> None:
    """Add the rows of every condition along the path. `launch` is the variable of the launch date."""
    limits = problem.stated.path
    onward = tuple(guess.route[leg.number + 1] for leg in legs)
    on_coasts = limits.on_coasts_of(problem.rough)
    if len(on_coasts):
        # Which part of a leg is its departure or its arrival is not known until the leg nearly flies.
        exempting_km_s = (
            -NEAR_KM_S if on_coasts.exempts_ends.any() and _nearly_flies(problem, guess) else np.inf
        )
        floors_km_s = np.where(on_coasts.exempts_ends, exempting_km_s, -np.inf)
        _add_coast_rows(
            builder, on_coasts, floors_km_s, legs, onward, launch, Frame(clock, dynamics.max_mass_kg)
        )
    if len(limits.at_impulses) and any(len(leg.controls) for leg in legs):
        columns = np.vstack([leg.burn_columns for leg in legs])
        places = np.vstack([_places(leg, index, clock)[leg.grid.burns] for leg, index in zip(legs, onward)])
        constants = np.vstack([leg.burn_constants for leg in legs])
        builder.add(
            _impulse_formula(limits.at_impulses, dynamics),
            builder.inequalities(len(columns), len(limits.at_impulses)),
            np.c_[columns, np.full(len(columns), launch)],
            ImpulseMotions(limits.at_impulses, Frame(clock, dynamics.max_mass_kg), places, constants),
        )


def _nearly_flies(problem: Problem, guess: Trajectory) -> bool:
    sky = problem.stated.ephemerides.sky
    for leg in range(guess.legs):
        target_km = sky.states(guess.bodies[leg + 1], guess.epochs_s[leg + 1])[POSITION]
        reached_km = fly(problem.mission, sky, guess, leg).nodes[-1, POSITION]
        if not lengths(reached_km - target_km) < NEAR_MISS * lengths(target_km):
            return False
    return True


@dataclass(frozen=True)
class Frame:
    """Turns the program's variables into km, s and kg."""

    clock: Clock
    max_mass_kg: float

    def epochs_s(self, times: Floats, places: Floats) -> Floats:
        """Return the epoch of each place, from its leg's start and duration, and the launch date."""
        leg_start, leg_duration, launch = times.T
        return self.clock.epochs_s(
            launch + leg_start + places[:, DELAY_SHARE] * leg_duration + places[:, DELAY]
        )

    def coasts(self, unknowns: Floats, places: Floats, legs: Ints) -> Coasts:
        """Return the arc that each line of unknowns stands for."""
        units, starts_s = self.clock.units, self.epochs_s(unknowns[:, LEG_START:], places)
        return Coasts(
            leg=legs,
            start_s=starts_s,
            duration_s=units.time_s * evaluate_each(_elapsed(), unknowns[:, :LEG_START])[:, 0],
            known_s=starts_s,
            states=unknowns[:, :MASS] * units.state,
            mass_kg=self.max_mass_kg * np.exp(unknowns[:, MASS]),
            launch_s=self.clock.epochs_s(unknowns[:, LAUNCH_DATE]),
            next_encounter=places[:, NEXT_ENCOUNTER].copy(),
        )


def _places(leg: Leg, next_encounter: int, clock: Clock) -> Floats:
    """Return what places each node of a leg."""
    delays = leg.grid.delays / [1, clock.units.time_s]
    return np.column_stack([delays, np.full(len(delays), next_encounter)])


def _add_coast_rows(
    builder: Builder,
    rows: PathRows,
    floors_km_s: Floats,
    legs: list[Leg],
    onward: tuple[int, ...],
    launch: int,
    frame: Frame,
) -> None:
    """Add each row on the coasts where the guess rises above its floor."""
    piece_of_arc = np.repeat(np.arange(len(legs)), [len(leg.anomalies) for leg in legs])
    leg_of_arc = np.array([leg.number for leg in legs])[piece_of_arc]
    times = np.array([[*leg.times, launch] for leg in legs])[piece_of_arc]
    columns = np.c_[np.vstack([np.c_[leg.nodes[:-1], leg.anomalies] for leg in legs]), times]
    places = np.vstack([_places(leg, index, frame.clock)[:-1] for leg, index in zip(legs, onward)])
    coasts = frame.coasts(builder.initial[columns], places, leg_of_arc)
    # A guess need not close, so each leg's last arc is flown back from its body, where it must end.
    last = np.flatnonzero(np.r_[np.diff(piece_of_arc), 1])
    known_s = coasts.start_s.copy()
    known_s[last] += coasts.duration_s[last]
    coasts.states[last] = builder.initial[[leg.nodes[-1, :MASS] for leg in legs]] * frame.clock.units.state
    steps = rows.steps(coasts._replace(known_s=known_s), floors_km_s)
    for row in np.unique(steps.row).tolist():
        own = steps.take(steps.row == row)
        arcs, lines = np.unique(own.arc, return_inverse=True)
        peaks = PeakPlaces(rows, frame, places[arcs], own._replace(arc=lines))
        builder.add(
            _coast_formula(rows, row, frame.max_mass_kg),
            builder.inequalities(len(arcs), 1),
            columns[arcs],
            peaks,
        )


@dataclass
class PeakPlaces:
    """The constants of `_coast_formula`, for wherever one row now peaks on each of some coasts."""

    rows: PathRows
    frame: Frame
    places: Floats
    steps: Steps
    last: tuple[Floats, Floats] = field(default_factory=lambda: (np.empty(0), np.empty(0)))
    """The last unknowns and their constants, since the derivatives are wanted at the same point."""

    def __call__(self, unknowns: Floats) -> Floats:
        if not np.array_equal(unknowns, self.last[0]):
            self.last = unknowns.copy(), self._search(np.nan_to_num(unknowns))
        return self.last[1]

    def _search(self, unknowns: Floats) -> Floats:
        clock, count = self.frame.clock, len(unknowns)
        coasts = self.frame.coasts(unknowns, self.places, np.arange(count))
        shares = self.rows.peaks(coasts, self.steps, self.steps.arc, -NEAR_KM_S).places.share
        elapsed_s = np.nan_to_num(shares * coasts.duration_s)
        anomalies = _anomalies(np.ascontiguousarray(unknowns[:, :MASS]), elapsed_s / clock.units.time_s)
        with np.errstate(all="ignore"):
            anomaly_shares = np.where(shares < 1, np.nan_to_num(anomalies / unknowns[:, ANOMALY]), 1.0)
        epochs_s = coasts.start_s + elapsed_s
        scales = np.tile([clock.units.length_km, clock.units.speed_km_s, clock.origin_s], (count, 1))
        return np.column_stack(
            [scales, self.places, anomaly_shares, epochs_s, all_motions(self.rows.body_table, epochs_s)]
        )


@dataclass(frozen=True)
class ImpulseMotions:
    """The constants of `_impulse_formula`, with the bodies' motions at the present date of each impulse."""

    rows: PathRows
    frame: Frame
    places: Floats
    constants: Floats

    def __call__(self, unknowns: Floats) -> Floats:
        epochs_s = np.nan_to_num(self.frame.epochs_s(unknowns[:, -3:], self.places))
        origins_s = np.full(len(epochs_s), self.frame.clock.origin_s)
        motions = all_motions(self.rows.body_table, epochs_s)
        return np.column_stack([self.constants, origins_s, self.places[:, NEXT_ENCOUNTER], epochs_s, motions])


@lru_cache(maxsize=64)
def _coast_formula(rows: PathRows, row: int, max_mass_kg: float) -> Formula:
    """Return one row, at a stated share of a coast's universal anomaly."""
    scalars = 8

    def value(x: Quantity, given: Quantity) -> Quantity:
        length_km, speed_km_s, origin_s, delay_share, delay, onward, share, near_s = ca.vertsplit(
            given[:scalars]
        )
        units = Units(length_km, speed_km_s)
        (node, elapsed) = coast(x[:NODE], share * x[ANOMALY])
        since_launch_s = units.time_s * (x[LEG_START] + delay_share * x[LEG_DURATION] + delay + elapsed)
        point = _point(
            node, units, max_mass_kg, origin_s + units.time_s * x[LAUNCH_DATE], since_launch_s, onward
        )
        return rows.expanded(point, ca.SX.zeros(THRUST_SIZE), near_s, given[scalars:])[row]

    return Formula(value, LAUNCH_DATE + 1, scalars + MOTION * len(rows.bodies))


@lru_cache(maxsize=8)
def _impulse_formula(rows: PathRows, dynamics: Dynamics) -> Formula:
    """Return every row at an impulse. The unknowns are those of `Dynamics.impulse`, and the launch date."""
    scalars = IMPULSE_CONSTANTS + 3

    def values(x: Quantity, given: Quantity) -> Quantity:
        node, control, times, launch = ca.vertsplit(x, [0, NODE, NODE + 3, NODE + 5, NODE + 6])
        units = Units(given[0], given[1])
        thrust = dynamics.thrust(node, control, times, given[:IMPULSE_CONSTANTS])
        origin_s, onward, near_s = ca.vertsplit(given[IMPULSE_CONSTANTS:scalars])
        point = _point(
            node, units, dynamics.max_mass_kg, origin_s + units.time_s * launch, thrust.since_launch_s, onward
        )
        shown = ca.vertcat(thrust.throttle, thrust.size, thrust.max_dv_km_s, thrust.segment_s)
        return rows.expanded(point, shown, near_s, given[scalars:])

    return Formula(values, NODE + 6, scalars + MOTION * len(rows.bodies))


def _point(
    node: Quantity,
    units: Units,
    max_mass_kg: float,
    launch_s: Quantity,
    since_launch_s: Quantity,
    onward: Quantity,
) -> Quantity:
    """Return a node as a point of the path."""
    state = units.length_km * node[POSITION], units.speed_km_s * node[VELOCITY]
    return ca.vertcat(
        *state, max_mass_kg * ca.exp(node[MASS]), launch_s + since_launch_s, since_launch_s, onward
    )


@lru_cache(maxsize=1)
def _elapsed() -> ca.Function:
    """Return the time of a coast, as a function of its first node and its anomaly."""
    x = ca.SX.sym("x", NODE + 1)
    return ca.Function("elapsed", [x], [coast(x[:NODE], x[ANOMALY])[1]])


@kernel
def _anomalies(states: Floats, elapsed: Floats) -> Floats:
    anomalies = np.empty(len(states))
    for i, state in enumerate(states):
        anomalies[i] = numeric_coast(vec(state, 0), vec(state, 3), elapsed[i], 1.0)[2]
    return anomalies
