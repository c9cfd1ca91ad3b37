"""This module gives first values to a leg's nodes and controls, from a guess that need not close."""

import math
from dataclasses import dataclass

import numpy as np

from lgaframe.astro.elements import from_equinoctial, to_equinoctial
from lgaframe.astro.kepler import coast
from lgaframe.astro.units import Floats, lengths
from lgaframe.mission.timeline import coasts_s
from lgaframe.optimize.transcription.dynamics import POSITION, VELOCITY, Dynamics, Units
from lgaframe.optimize.transcription.grid import Grid
from lgaframe.problem.legs import LegPlan, segment_counts, thrust_span_s
from lgaframe.problem.local import Problem
from lgaframe.trajectory import Trajectory

MIN_THROTTLE = 1e-3
"""Throttles start at least this large, since a zero control is a stationary point that is never left."""
IDLE_THROTTLE = 1e-14
"""A solution's coasts start at this throttle instead. It moves nothing, but gives controls a direction."""
SETBACK_RAD = 0.2
SEGMENTS_PER_STEP = 3
"""A piece with no thrust has a step for each this many segments that its whole leg would have."""


@dataclass(frozen=True)
class LegStart:
    """This holds the grid of one piece of a leg, and the first values of its variables."""

    grid: Grid
    nodes: Floats
    anomalies: Floats
    throttles: Floats


def leg_starts(
    problem: Problem,
    guess: Trajectory,
    leg: int,
    plan: LegPlan,
    dynamics: Dynamics,
    units: Units,
    mass: float,
    as_flown: bool = False,
) -> list[LegStart]:
    """Return the start of each piece of a leg, by following its plan from the log mass `mass`."""
    edges_s = piece_edges_s(problem, guess, leg, plan)
    grids = _grids(problem, guess, leg, plan)
    sizes, durations_s = [len(grid.delays) for grid in grids], np.diff(edges_s)
    firsts = np.cumsum(sizes) - sizes
    # The last node of a piece and the first of the next are at one time, with a manoeuvre between them.
    epochs_s = np.concatenate(
        [at_s + grid.delays_s(took_s) for grid, at_s, took_s in zip(grids, edges_s, durations_s)]
    )
    thrusting = np.concatenate([first + grid.burns for first, grid in zip(firsts, grids)])
    dv_km_s = np.zeros((len(epochs_s), 3))
    dv_km_s[thrusting], dv_km_s[firsts[1:]] = plan.thrust_km_s, plan.burns_km_s
    steps = np.diff(epochs_s) / units.time_s
    states = _states(problem, guess, leg, steps, dv_km_s / units.speed_km_s, units)
    anomalies = [coast(tuple(y[POSITION]), tuple(y[VELOCITY]), dt, 1.0)[2] for y, dt in zip(states, steps)]

    segments_s = np.repeat([grid.span_s(took_s) for grid, took_s in zip(grids, durations_s)], sizes)
    distances_km = units.length_km * lengths(states[:, POSITION])
    reach_km_s, exhaust_km_s = dynamics.reach(distances_km, epochs_s - guess.epochs_s[0], segments_s, 1.0)
    exhaust_km_s[firsts[1:]] = dynamics.chemical_exhaust_km_s
    masses = mass - np.cumsum(lengths(dv_km_s) / exhaust_km_s)
    throttles = dv_km_s / np.maximum(reach_km_s / np.exp(masses), 1e-12)[:, None]
    throttles = _within_limits(throttles, states[:, VELOCITY], as_flown)
    nodes = np.column_stack([states, masses])
    return [
        LegStart(
            grid,
            nodes[first : first + size],
            np.array(anomalies[first : first + size - 1]),
            throttles[first + grid.burns],
        )
        for grid, first, size in zip(grids, firsts, sizes)
    ]


def piece_edges_s(problem: Problem, guess: Trajectory, leg: int, plan: LegPlan) -> Floats:
    """Return the epochs of a leg's departure, its manoeuvres and its arrival."""
    (start_s, end_s) = guess.leg_span_s(leg)
    (first_s, last_s) = thrust_span_s(problem, guess, leg)
    edges_s: Floats = np.r_[start_s, first_s + plan.shares * (last_s - first_s), end_s]
    return edges_s


def piece_coasts_s(problem: Problem, guess: Trajectory, leg: int, pieces: int) -> list[tuple[float, float]]:
    """Return the forced coasts of each piece of a leg, which only its first and last can have."""
    after_s, before_s = coasts_s(problem.mission, guess.route, leg)
    return [(after_s * (piece == 0), before_s * (piece == pieces - 1)) for piece in range(pieces)]


def _grids(problem: Problem, guess: Trajectory, leg: int, plan: LegPlan) -> list[Grid]:
    steps = math.ceil(segment_counts(problem, guess)[leg] / SEGMENTS_PER_STEP)
    coasts = piece_coasts_s(problem, guess, leg, len(plan.counts))
    durations_s = np.diff(piece_edges_s(problem, guess, leg, plan))
    return [
        Grid.of(count or steps, forced_s, took_s, thrusts=count > 0)
        for count, forced_s, took_s in zip(plan.counts.tolist(), coasts, durations_s)
    ]


def swept_angles_rad(states: Floats) -> Floats:
    """Return the transfer angle from each state to the next, in the direction of motion."""
    r, next_r = states[:-1, POSITION], states[1:, POSITION]
    normal = np.cross(r, states[:-1, VELOCITY])
    sine = np.sum(np.cross(r, next_r) * normal, axis=1) / lengths(normal)
    angles: Floats = np.arctan2(sine, np.sum(r * next_r, axis=1))
    return _onward(angles)


def _onward(angles_rad: Floats) -> Floats:
    """Wrap angles into one turn forward. A step that an impulse has set slightly back is not a whole turn."""
    return (angles_rad + SETBACK_RAD) % (2 * np.pi) - SETBACK_RAD


def _within_limits(throttles: Floats, velocities: Floats, as_flown: bool) -> Floats:
    least, most = (IDLE_THROTTLE, np.inf) if as_flown else (MIN_THROTTLE, 1.0)
    sizes = lengths(throttles)[:, None]
    directions = np.where(sizes > 1e-9, throttles, velocities)
    return directions / lengths(directions)[:, None] * np.clip(sizes, least, most)


def _states(problem: Problem, guess: Trajectory, leg: int, steps: Floats, dv: Floats, units: Units) -> Floats:
    """Fade from the orbits flown forward to those flown backward, which spreads any gap over the leg."""
    ends_s = np.array(guess.leg_span_s(leg))
    first, last = (problem.tracks[guess.bodies[leg + end]].states(ends_s[[end]])[0] for end in (0, 1))
    first[VELOCITY] += guess.vinf_out_km_s[leg]
    last[VELOCITY] += guess.vinf_in_km_s[leg]
    forward = _fly(first / units.state, steps, dv[1:])
    backward = _fly(last / units.state, -steps[::-1], -dv[-2::-1])[::-1]
    backward[:, VELOCITY] += dv

    retrograde = bool(np.cross(first[POSITION], first[VELOCITY])[2] < 0)
    ahead, behind = (_unwrapped_elements(states, retrograde) for states in (forward, backward))
    assert guess.sweeps_rad is not None
    missing_turns = np.round((ahead[0, 5] + guess.sweeps_rad[leg] - behind[-1, 5]) / (2 * np.pi))
    behind[:, 5] += 2 * np.pi * missing_turns
    share = np.r_[0, np.cumsum(steps)][:, None] / steps.sum()
    return from_equinoctial((1 - share) * ahead + share * behind, 1.0, retrograde)


def _fly(state: Floats, steps: Floats, dv: Floats) -> Floats:
    states = np.tile(state, (len(steps) + 1, 1))
    for before, after, elapsed, change in zip(states, states[1:], steps, dv):
        r, v, _ = coast(tuple(before[POSITION]), tuple(before[VELOCITY]), elapsed, 1.0)
        after[POSITION], after[VELOCITY] = r, v + change
    return states


def _unwrapped_elements(states: Floats, retrograde: bool) -> Floats:
    elements = to_equinoctial(states, 1.0, retrograde)
    elements[1:, 5] = elements[0, 5] + np.cumsum(_onward(np.diff(elements[:, 5])))
    return elements
