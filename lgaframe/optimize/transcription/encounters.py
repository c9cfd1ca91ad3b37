"""The part of the program that belongs to the encounters: dates, v∞, masses, and the objective."""

from dataclasses import dataclass
from functools import lru_cache

import casadi as ca
import numpy as np

from lgaframe.astro.chebyshev import ChebyshevEphemeris
from lgaframe.astro.units import DAY_S, SLACK_S, Floats, Ints, Quantity, lengths
from lgaframe.errors import NothingFeasible
from lgaframe.optimize.transcription.blocks import Formula
from lgaframe.optimize.transcription.dynamics import Units
from lgaframe.optimize.transcription.program import OBJECTIVE, Builder
from lgaframe.problem.body_table import MOTION
from lgaframe.problem.columns import VINF_IN, VINF_OUT
from lgaframe.problem.legs import EpochBounds, schedule
from lgaframe.problem.local import Problem
from lgaframe.problem.sequence import SequenceProblem
from lgaframe.trajectory import Trajectory

ROUNDING_KM_S = 1e-5
"""The length of a vector is rounded by this at zero, since IPOPT needs derivatives there."""


@dataclass(frozen=True)
class Clock:
    """Dates as variables: time since an origin, in the program's unit."""

    origin_s: float
    units: Units

    def dates(self, epochs_s: Floats) -> Floats:
        return (epochs_s - self.origin_s) / float(self.units.time_s)

    def epochs_s(self, dates: Floats) -> Floats:
        return self.origin_s + dates * float(self.units.time_s)


@dataclass(frozen=True)
class Pieces:
    """The constants of `Dynamics.boundary`, from whichever piece of a track holds each date."""

    tracks: tuple[ChebyshevEphemeris, ...]
    clock: Clock

    def __call__(self, unknowns: Floats) -> Floats:
        epochs_s = np.nan_to_num(self.clock.epochs_s(unknowns[:, -1]))
        return np.array([self._piece(track, epoch_s) for track, epoch_s in zip(self.tracks, epochs_s)])

    def _piece(self, track: ChebyshevEphemeris, epoch_s: float) -> Floats:
        units, scale = self.clock.units, self.clock.units.state
        piece = int(min(max((epoch_s - track.start_s) / track.piece_s, 0), len(track.coefficients) - 1))
        middle_s = track.start_s - self.clock.origin_s + (piece + 0.5) * track.piece_s
        head = units.length_km, units.speed_km_s, middle_s / units.time_s, track.piece_s / 2 / units.time_s
        return np.concatenate([head, (track.coefficients[piece] / scale).ravel()])


def tight_schedule(problem: Problem, guess: Trajectory) -> EpochBounds:
    """Return the limits on dates with fixed ones made exact, since an interior point needs room or none."""
    stated = schedule(problem, guess)
    earliest_s, latest_s = stated.earliest_s.copy(), stated.latest_s.copy()
    for limit in stated.durations * len(earliest_s):
        i, j = limit.start, limit.end
        earliest_s[[i, j]] = np.maximum(
            earliest_s[[i, j]], earliest_s[[j, i]] + [-limit.most_s, limit.least_s]
        )
        latest_s[[i, j]] = np.minimum(latest_s[[i, j]], latest_s[[j, i]] + [-limit.least_s, limit.most_s])
        if (gap_s := np.max(earliest_s - latest_s)) > 2 * SLACK_S:
            raise NothingFeasible(f"the limits on dates conflict, by {gap_s / DAY_S:.4g} days")
        fixed = latest_s - earliest_s < SLACK_S
        earliest_s[fixed] = latest_s[fixed] = (earliest_s[fixed] + latest_s[fixed]) / 2
    movable = [limit for limit in stated.durations if not fixed[[limit.start, limit.end]].all()]
    return EpochBounds(earliest_s, latest_s, tuple(movable))


@lru_cache(maxsize=1)
def duration_excess() -> Formula:
    """Return a sign times the excess of the time between two dates over a bound. Both are constants."""
    return Formula(lambda x, given: given[0] * (x[1] - x[0] - given[1]), 2, 2)


def add_dates(builder: Builder, schedule: EpochBounds, dates_s: Floats, clock: Clock) -> Ints:
    """Add a variable for each date, and the limits between them."""
    dates = builder.variables(*map(clock.dates, (dates_s, schedule.earliest_s, schedule.latest_s)))
    for limit in schedule.durations:
        ends, exact = dates[[limit.start, limit.end]], limit.least_s == limit.most_s
        sides = [(1, limit.most_s)] if exact else [(1, limit.most_s), (-1, limit.least_s)]
        for sign, bound_s in sides:
            if 0 < bound_s < np.inf or (bound_s == 0 and limit.end == limit.start + 1):
                row = builder.equalities(1) if exact else builder.inequalities(1)
                builder.add(duration_excess(), row, ends, np.array([sign, bound_s / clock.units.time_s]))
    return dates


def add_encounters(
    builder: Builder, problem: Problem, sequence: SequenceProblem, initial: Floats, dates: Ints, clock: Clock
) -> Ints:
    """Add the encounters' unknowns, their conditions and the objective, and return the unknowns."""
    fastest_km_s = max(lengths(initial[:, vinf]).max() for vinf in (VINF_IN, VINF_OUT))
    far_km_s = clock.units.speed_km_s + 2 * fastest_km_s  # Some algorithms need a bound on every variable.
    bounds = (
        np.nan_to_num(each, neginf=-far_km_s, posinf=far_km_s) for each in (sequence.lower, sequence.upper)
    )
    is_date, variables = np.zeros(initial.shape, bool), np.empty(initial.shape, np.int64)
    is_date[sequence.columns.dates], variables[sequence.columns.dates] = True, dates
    variables[~is_date] = builder.variables(*(each[~is_date] for each in (initial, *bounds)))

    is_equality = np.delete(sequence.is_equality, sequence.cones[:, 1:])
    rows = np.empty(len(is_equality), np.int64)
    rows[is_equality] = builder.equalities(is_equality.sum())
    rows[~is_equality] = builder.inequalities((~is_equality).sum())
    formula = _formula(sequence, problem.goal.objective)
    builder.add(formula, np.r_[OBJECTIVE, rows], variables.ravel(), Motions(sequence, clock))
    return variables


@dataclass(frozen=True)
class Motions:
    """The constants of the encounters' formula: the clock, the dates, and the bodies' motions then."""

    sequence: SequenceProblem
    clock: Clock

    def __call__(self, unknowns: Floats) -> Floats:
        dates = unknowns.reshape(-1, self.sequence.width)[self.sequence.columns.dates]
        epochs_s = np.nan_to_num(self.clock.epochs_s(dates))
        clock, motions = self.clock, self.sequence.motions(epochs_s).ravel()
        return np.concatenate([[clock.origin_s, clock.units.time_s], epochs_s, motions])[None]


@lru_cache(maxsize=64)
def _formula(sequence: SequenceProblem, objective: str) -> Formula:
    """Return the objective and then the rows, as a formula of all the encounters' unknowns.

    The rows of each cone become the one row |v| - b.
    """
    count, dates, probes = len(sequence.lower), len(sequence.dated), len(sequence.probes)

    def rows(x: Quantity, given: Quantity) -> Quantity:
        (origin_s, time_s), epochs_s = ca.vertsplit(given[:2]), given[2 : 2 + dates]
        unknowns = ca.reshape(x, sequence.width, count)
        motions = ca.reshape(given[2 + dates :], MOTION, probes)
        for place, column in np.transpose(sequence.columns.dates).tolist():
            unknowns[column, place] = origin_s + time_s * unknowns[column, place]
        conditions, costs_km_s, _ = sequence.program(unknowns, epochs_s, motions)
        cones = [
            conditions[bound] + ca.sqrt(ca.sumsqr(conditions[vector]) + ROUNDING_KM_S**2)
            for bound, *vector in sequence.cones.tolist()
        ]
        plain = ca.vertsplit(conditions)[: conditions.numel() - sequence.cones.size]
        return ca.vertcat(costs_km_s[sequence.objectives.index(objective)], *plain, *cones)

    return Formula(rows, sequence.width * count, 2 + dates + MOTION * probes)
