"""Every kind of first guess needs the states of its bodies and the transfer angles of its legs."""

from dataclasses import replace

import numpy as np

from lgaframe.astro.kepler import TAU, coast_and_kick
from lgaframe.astro.units import Floats
from lgaframe.problem.body_table import BodyTable, body_motions
from lgaframe.problem.local import Problem
from lgaframe.trajectory import Trajectory


def to_whole_mm_s(velocities_km_s: Floats) -> Floats:
    """Round velocities toward zero, which keeps any limit on them, to whole mm/s.

    The last digit that the search's Numba kernels give may vary, and an optimiser would amplify that.
    """
    whole: Floats = np.trunc(1e6 * velocities_km_s) / 1e6
    return whole


def body_states(problem: Problem, bodies: tuple[str, ...], epochs_s: Floats) -> Floats:
    """Return the (n, 6) state of each body at its epoch, or at the nearest epoch that its fit covers."""
    states, names = np.empty((len(bodies), 6)), np.array(bodies)
    for name in set(bodies):
        track = problem.tracks[name]
        states[names == name] = track.states(epochs_s[names == name].clip(track.start_s, track.end_s))
    return states


def leg_end_states(problem: Problem, guess: Trajectory) -> tuple[Floats, Floats]:
    """Return the state of the body that each leg leaves, and of the one that it reaches."""
    reached = body_states(problem, guess.bodies, guess.epochs_s)
    left = reached if guess.stays_s is None else body_states(problem, guess.bodies, guess.leaves_s)
    return left[:-1], reached[1:]


def tabulated_leg_ends(bodies: BodyTable, guess: Trajectory) -> Floats:
    """Return those states as (legs, 2, 6), from a table of the guess's bodies that serves many guesses."""
    reached = body_motions(bodies, guess.epochs_s)
    left = reached if guess.stays_s is None else body_motions(bodies, guess.leaves_s)
    return np.stack([left[:-1, :6], reached[1:, :6]], axis=1)


def prograde_angle_rad(r1_km: Floats, r2_km: Floats) -> Floats:
    """Return the angle from one position to another, in [0, 2π), as seen from the ecliptic's north."""
    start, end = (np.arctan2(r[..., 1], r[..., 0]) for r in (r1_km, r2_km))
    angle: Floats = (end - start) % TAU
    return angle


def with_transfer_angles(problem: Problem, guess: Trajectory) -> Trajectory:
    """Give each leg the angle between its bodies that is nearest to the angle that it flies."""
    if guess.sweeps_rad is not None:
        return guess
    left, reached = leg_end_states(problem, guess)
    flown_rad = np.empty(guess.legs)
    for leg, impulses in enumerate(guess.impulses):
        start = left[leg] + np.r_[0, 0, 0, guess.vinf_out_km_s[leg]]
        coasts_s = np.diff(np.r_[guess.leaves_s[leg], impulses.epochs_s, guess.epochs_s[leg + 1]])
        kicks_km_s = np.r_[impulses.dv_km_s, np.zeros((1, 3))]
        _, flown_rad[leg] = coast_and_kick(start, coasts_s, kicks_km_s, problem.mission.centre.mu_km3_s2)
    return replace(guess, sweeps_rad=nearest_angles_rad(left, reached, flown_rad))


def nearest_transfer_angles_rad(states: Floats, about_rad: Floats) -> Floats:
    """Return the transfer angle between each two consecutive states that is nearest to an estimate of it."""
    return nearest_angles_rad(states[:-1], states[1:], about_rad)


def nearest_angles_rad(left: Floats, reached: Floats, about_rad: Floats) -> Floats:
    """Return the transfer angle from each state to another that is nearest to an estimate of it."""
    within_a_turn_rad = prograde_angle_rad(left, reached)
    revs = np.maximum(np.round((about_rad - within_a_turn_rad) / TAU), 0)
    angles_rad: Floats = within_a_turn_rad + TAU * revs
    return angles_rad
