"""What every leg is held to: the bounds on its dates, its Sims-Flanagan segments and its manoeuvres."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lgaframe.astro.sky import period_s
from lgaframe.astro.units import SLACK_S, Floats, Ints, lengths
from lgaframe.mission.timeline import DurationLimit, coasts_s
from lgaframe.problem.local import Problem
from lgaframe.trajectory import Impulses, Trajectory
from lgaframe.trajectory.tolerances import MIN_SEGMENTS_PER_REV

GRID_ERROR_S = 1e-3
"""Segments that lie within this much of a grid are on it."""
SHORTEST_LEG_RAD = 1e-2
"""A leg lasts at least this much of its quicker body's motion, which keeps its segments from vanishing."""
SHORTEST_RETURN_RAD = np.pi / 2
"""A leg that returns to its body lasts at least this much, so that it can leave the sphere of influence."""
LARGEST_BURN = 0.25
"""One segment changes the heaviest spacecraft's velocity by at most this share of the quickest body's."""


@dataclass(frozen=True)
class EpochBounds:
    """Limits on a trajectory's dates, as `timeline.dated` lists them."""

    earliest_s: Floats
    latest_s: Floats
    durations: tuple[DurationLimit, ...]
    """There is at most one for each pair of dates."""


def schedule(problem: Problem, guess: Trajectory) -> EpochBounds:
    """Return the limits on dates that the mission, the goal and the ephemeris set together."""
    mission, goal = problem.mission, problem.goal
    stated = mission.route_limits(guess.route)
    windows, indices = stated.windows_s, stated.dated
    dates_s = np.clip(guess.dates_s(indices), *windows.T)
    names = dated_bodies(guess, indices)
    covered = np.array([problem.tracks[name].span_s(at_s) for name, at_s in zip(names, dates_s)])
    earliest_s = np.maximum(windows[:, 0], covered[:, 0])
    latest_s = np.minimum(windows[:, 1], covered[:, 1])
    earliest_s[0], latest_s[0] = np.clip(goal.launch_s, earliest_s[0], latest_s[0])

    limits = list(stated.durations)
    for leg, (start, end) in enumerate(stated.legs):
        limits.append(DurationLimit(start, end, _shortest_s(problem, guess, leg), np.inf, ""))
    limits.append(DurationLimit(0, len(indices) - 1, 0.0, goal.max_flight_s, ""))
    merged: dict[tuple[int, int], DurationLimit] = {}
    for limit in limits:  # Where two conflict the earlier wins, so the mission's own always hold.
        if (known := merged.setdefault((limit.start, limit.end), limit)) is limit:
            continue
        least_s, most_s = (min(max(s, known.least_s), known.most_s) for s in (limit.least_s, limit.most_s))
        merged[limit.start, limit.end] = DurationLimit(limit.start, limit.end, least_s, most_s, known.key)
    return EpochBounds(earliest_s, latest_s, tuple(merged.values()))


def dated_bodies(trajectory: Trajectory, indices: tuple[int, ...]) -> tuple[str, ...]:
    """Return the body of each of a trajectory's dates, given their encounters' indices."""
    return tuple(trajectory.bodies[trajectory.route.index(index)] for index in indices)


def _shortest_s(problem: Problem, guess: Trajectory, leg: int) -> float:
    start, end = guess.bodies[leg : leg + 2]
    radian_s = min(problem.tracks[name].radian_s for name in (start, end))
    coast_s = sum(coasts_s(problem.mission, guess.route, leg)) + SHORTEST_LEG_RAD * radian_s
    return max(coast_s, SHORTEST_RETURN_RAD * radian_s * (start == end))


def segment_counts(problem: Problem, trajectory: Trajectory) -> list[int]:
    """Return each leg's number of segments: `segments_per_rev` times (complete revolutions + 1)."""
    if trajectory.sweeps_rad is None:
        raise ValueError("the trajectory has no sweeps_rad, the transfer angle of each leg")
    return [
        problem.segments_per_rev * (int(max(angle, 0) // (2 * np.pi)) + 1) for angle in trajectory.sweeps_rad
    ]


def thrust_span_s(problem: Problem, trajectory: Trajectory, leg: int) -> tuple[float, float]:
    """Return the part of a leg that its segments cover, which is all but the forced coasts."""
    after_s, before_s = coasts_s(problem.mission, trajectory.route, leg)
    start_s, end_s = trajectory.leg_span_s(leg)
    return start_s + after_s, end_s - before_s


@dataclass(frozen=True)
class LegPlan:
    """A leg's thrust span, cut into pieces by its chemical manoeuvres. Each piece has equal segments.

    The pieces stretch as the manoeuvres move, so that no manoeuvre ever falls inside a segment.
    """

    shares: Floats
    """The time of each manoeuvre, as a share of the span."""
    burns_km_s: Floats
    counts: Ints
    """The segments of each piece. There are none if the electric engines are off."""
    thrust_km_s: Floats
    """The (segments, 3) Δv of every segment."""

    def impulses(self, start_s: float, end_s: float) -> Impulses:
        """Return the segments and the manoeuvres in order, over a span of time."""
        if self.counts[0] and not len(self.shares):
            return Impulses.on_grid(start_s, end_s, self.thrust_km_s)
        edges_s = np.r_[start_s, np.clip(start_s + self.shares * (end_s - start_s), start_s, end_s), end_s]
        parts, pieces_km_s = [], np.split(self.thrust_km_s, np.cumsum(self.counts)[:-1])
        for piece, dv_km_s in enumerate(pieces_km_s):
            if piece:
                parts.append(Impulses(edges_s[[piece]], np.zeros(1), self.burns_km_s[[piece - 1]]))
            if len(dv_km_s) and edges_s[piece + 1] > edges_s[piece]:
                parts.append(Impulses.on_grid(edges_s[piece], edges_s[piece + 1], dv_km_s))
        return Impulses.join(parts)


def manoeuvres(problem: Problem, guess: Trajectory, leg: int) -> tuple[Impulses, Impulses]:
    """Return a guess's chemical manoeuvres on a leg, and the rest of its impulses.

    The impulses of a candidate have no duration, whichever engine they stand for. They are taken to be
    electric if they are more than the leg's chemical burns, and its engines may run.
    """
    mission, index, impulses = problem.mission, guess.route[leg + 1], guess.impulses[leg]
    allowed, thrusts = mission.leg_burns(index), mission.leg_thrusts(index)
    if not allowed or (thrusts and len(impulses) > allowed and not impulses.durations_s.any()):
        return Impulses(), impulses
    is_burn = (impulses.durations_s == 0) | (not thrusts)
    return impulses.where(is_burn), impulses.where(~is_burn)


def largest(burns: Impulses, count: int) -> Impulses:
    """Return no more than `count` of some manoeuvres, the largest, in order of time."""
    return burns.where(np.argsort(np.argsort(-lengths(burns.dv_km_s), kind="stable")) < count)


def leg_plan(problem: Problem, guess: Trajectory, leg: int, segments: int, burns: Impulses) -> LegPlan:
    """Return the plan of a leg with these manoeuvres, and the guess's thrust on about this many segments."""
    start_s, end_s = thrust_span_s(problem, guess, leg)
    thrusts = problem.mission.leg_thrusts(guess.route[leg + 1])
    if thrusts and not len(burns):
        thrust_km_s = regrid(manoeuvres(problem, guess, leg)[1], start_s, end_s, segments)
        return LegPlan(burns.epochs_s, burns.dv_km_s, np.array([segments]), thrust_km_s)
    shares = np.clip((burns.epochs_s - start_s) / max(end_s - start_s, SLACK_S), 0, 1)
    if not thrusts:
        return LegPlan(shares, burns.dv_km_s, np.zeros(len(shares) + 1, int), np.empty((0, 3)))
    return gridded(problem, guess, leg, shares, burns.dv_km_s, piece_counts(segments, shares))


def gridded(
    problem: Problem, guess: Trajectory, leg: int, shares: Floats, burns_km_s: Floats, counts: Ints
) -> LegPlan:
    """Return the plan with these segments, over which the guess's thrust is spread."""
    (start_s, end_s), bounds = thrust_span_s(problem, guess, leg), np.r_[0, shares, 1]
    starts = [
        np.linspace(first, last, n, endpoint=False) for (first, last), n in zip(pairwise(bounds), counts)
    ]
    edges_s = start_s + (end_s - start_s) * np.concatenate([*starts, [1]])
    return LegPlan(shares, burns_km_s, counts, _spread(manoeuvres(problem, guess, leg)[1], edges_s))


def piece_counts(segments: float, shares: Floats) -> Ints:
    """Return the segments of each piece of a leg, so that none is longer than one of `segments` would be."""
    counts: Ints = np.maximum(np.ceil(segments * np.diff(np.r_[0, shares, 1]) - 1e-9), 1).astype(int)
    return counts


def has_enough_segments(problem: Problem, trajectory: Trajectory) -> bool:
    """Return whether the segments are still short enough, now that an optimiser has moved the legs.

    Where manoeuvres stretch the pieces of a leg, any length that `verify` accepts will do.
    """
    for leg, segments in enumerate(segment_counts(problem, trajectory)):
        (start_s, end_s) = thrust_span_s(problem, trajectory, leg)
        durations_s = trajectory.impulses[leg].durations_s
        leeway = 1.0 if durations_s.all() else max(problem.segments_per_rev / MIN_SEGMENTS_PER_REV, 1)
        if durations_s.max(initial=0) * segments > leeway * (end_s - start_s) + SLACK_S:
            return False
    return True


def own_segment_counts(problem: Problem, trajectory: Trajectory, leg: int) -> Ints | None:
    """Return how many equal segments each piece of a leg was flown on, or None if there is no such grid."""
    (start_s, end_s) = thrust_span_s(problem, trajectory, leg)
    impulses = trajectory.impulses[leg]
    counts = []
    for first_s, last_s in pairwise([start_s, *impulses.burns.epochs_s, end_s]):
        inside = (first_s < impulses.epochs_s) & (impulses.epochs_s < last_s)
        if not len(durations_s := impulses.durations_s[inside]):
            return None
        counts.append(round((last_s - first_s) / float(durations_s.min())))
        if np.abs(counts[-1] * durations_s - (last_s - first_s)).max() >= SLACK_S:
            return None
    return np.array(counts)


def regrid(impulses: Impulses, start_s: float, end_s: float, count: int) -> Floats:
    """Return the (count, 3) Δv in each of equal segments, with each impulse spread over its duration."""
    step_s = (end_s - start_s) / count
    if len(impulses) == count and _is_grid(impulses, start_s, step_s):  # Most legs of a hop are as they were.
        return impulses.dv_km_s.copy()
    return _spread(impulses, np.linspace(start_s, end_s, count + 1))


def _is_grid(impulses: Impulses, start_s: float, step_s: float) -> bool:
    """Say whether impulses, which are in order and do not overlap, are equal segments from a date onward."""
    last_s = start_s + (len(impulses) - 0.5) * step_s
    errors_s = (impulses.epochs_s[0] - start_s - step_s / 2, impulses.epochs_s[-1] - last_s)
    return bool(max(*map(abs, errors_s), np.abs(impulses.durations_s - step_s).max()) < GRID_ERROR_S)


def _spread(impulses: Impulses, edges_s: Floats) -> Floats:
    edges_s[0], edges_s[-1] = -np.inf, np.inf
    delivered = 0.5 + (edges_s[:, None] - impulses.epochs_s) / np.maximum(impulses.durations_s, 1e-3)
    dv_km_s: Floats = np.diff(np.clip(delivered, 0, 1), axis=0) @ impulses.dv_km_s
    return dv_km_s


def fastest_km_s(problem: Problem) -> float:
    """Return about the speed of the quickest body, which sets the scale of every burn."""
    return max(track.distance_km / track.radian_s for track in problem.tracks.values())


def body_periods_s(problem: Problem) -> dict[str, float]:
    """Return the period of each body's orbit, which is infinite if that is open."""
    mu = problem.mission.centre.mu_km3_s2
    return {name: period_s(track.samples[0], mu) for name, track in problem.tracks.items()}


def most_impulse_kn_s(problem: Problem) -> float:
    """Return the most impulse that an optimiser gives one segment, however strong the engines are.

    A throttle is a share of what its segment can give. If that were many times the orbital speed, as with
    a chemical engine's thrust, every useful throttle would be lost in the solvers' tolerances.
    """
    return LARGEST_BURN * fastest_km_s(problem) * problem.mission.heaviest_launch_kg
