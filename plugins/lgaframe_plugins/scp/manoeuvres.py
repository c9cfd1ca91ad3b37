"""Chooses where a leg's chemical manoeuvres go.

The *relaxed* leg may burn at every edge of a grid. Least Δv makes those burns sparse: one is used only where
the primer vector is longest (Lawden, Optimal Trajectories for Space Navigation, 1963), so the convex
subproblem applies that test as it goes. Neighbouring burns are then merged, down to the number allowed.
"""

from dataclasses import replace

import numpy as np

from lgaframe.astro.units import SLACK_S, lengths
from lgaframe.problem.legs import LegPlan, fastest_km_s, gridded, largest, manoeuvres, thrust_span_s
from lgaframe.problem.local import Problem
from lgaframe.trajectory import Impulses, Trajectory

SETTLED = 1e-3
"""A manoeuvre of more than this share of the quickest body's speed is taken to be where it is needed."""
IDLE = 3e-6
"""A manoeuvre of less than this share is the solver's noise, and is dropped."""
AT_THE_END = 1e-4
"""A manoeuvre within this share of a leg from an encounter is at that encounter."""
MINOR = 0.03
"""On a relaxed leg, a burn of less than this share of the largest does not join its neighbours into one."""


def open_legs(problem: Problem, guess: Trajectory) -> list[bool]:
    """Return whether each leg has more manoeuvres than it may, or has one to spare."""
    least_km_s, is_open = SETTLED * fastest_km_s(problem), []
    for leg, index in enumerate(guess.route[1:]):
        allowed = problem.mission.leg_burns(index)
        sizes_km_s = lengths(manoeuvres(problem, guess, leg)[0].dv_km_s) if allowed else np.empty(0)
        is_open.append(bool(len(sizes_km_s) > allowed or (sizes_km_s > least_km_s).sum() < allowed))
    return is_open


def relaxed_plan(problem: Problem, guess: Trajectory, leg: int, segments: int) -> LegPlan:
    """Return a leg's plan with a burn at each edge of its segments. The guess's own replace the nearest."""
    burns = manoeuvres(problem, guess, leg)[0]
    (start_s, end_s) = thrust_span_s(problem, guess, leg)
    own = np.clip((burns.epochs_s - start_s) / max(end_s - start_s, SLACK_S), 0, 1)
    grid = np.linspace(0, 1, segments + 1)
    grid = np.delete(grid, np.rint(own * segments).astype(int))
    order = np.argsort(np.append(own, grid), kind="stable")
    shares = np.append(own, grid)[order]
    burns_km_s = np.vstack([burns.dv_km_s, np.zeros((len(grid), 3))])[order]
    counts = np.zeros(len(shares) + 1, int)
    if not problem.mission.leg_thrusts(guess.route[leg + 1]):
        return LegPlan(shares, burns_km_s, counts, np.empty((0, 3)))
    counts += np.diff(np.r_[0, shares, 1]) > 0
    return gridded(problem, guess, leg, shares, burns_km_s, counts)


def merged(problem: Problem, relaxed: Trajectory, is_open: list[bool]) -> Trajectory:
    """Return a trajectory whose relaxed legs keep only their largest manoeuvres, as many as they may."""
    legs = list(relaxed.impulses)
    for leg in np.flatnonzero(is_open).tolist():
        burns = largest(_clusters(legs[leg].burns), problem.mission.leg_burns(relaxed.route[leg + 1]))
        legs[leg] = legs[leg].with_burns(burns)
    return _folded(problem, replace(relaxed, impulses=tuple(legs)))


def without_idle_burns(problem: Problem, trajectory: Trajectory) -> Trajectory:
    """Return a trajectory less the manoeuvres that are too small to be real, or are part of another burn."""
    trajectory = _folded(problem, trajectory)
    least_km_s = IDLE * fastest_km_s(problem)
    kept = (
        leg.where((leg.durations_s > 0) | (lengths(leg.dv_km_s) > least_km_s)) for leg in trajectory.impulses
    )
    return replace(trajectory, impulses=tuple(kept))


def _folded(problem: Problem, trajectory: Trajectory) -> Trajectory:
    """Move into v∞ each manoeuvre at the very end of a leg, where the encounter burns that v∞ anyway.

    One burn costs no more than its two parts, and the leg then has a manoeuvre to spare.
    """
    mission, legs = problem.mission, list(trajectory.impulses)
    vinf_out, vinf_in = trajectory.vinf_out_km_s.copy(), trajectory.vinf_in_km_s.copy()
    for leg, impulses in enumerate(legs):
        start_s, end_s = trajectory.leg_span_s(leg)
        shares = (impulses.epochs_s - start_s) / (end_s - start_s)
        is_burn = impulses.durations_s == 0
        leaving, arriving = (mission.encounter[index] for index in trajectory.route[leg : leg + 2])
        first, last = is_burn & (shares < AT_THE_END), is_burn & (shares > 1 - AT_THE_END)
        if leg == 0:
            speed_km_s = lengths(vinf_out[0] + impulses.dv_km_s[first].sum(axis=0))
            first &= mission.launch.free_vinf_km_s == 0 and speed_km_s <= mission.launch_vinf_max_km_s
        else:
            first &= bool(leaving.stay_days and not leaving.orbit)
        if leg == len(legs) - 1:
            last &= mission.burns_to_rendezvous and not mission.arrival.capture
        else:
            last &= bool(arriving.stay_days and not arriving.orbit)
        last &= arriving.vinf_max_km_s is None
        vinf_out[leg] += impulses.dv_km_s[first].sum(axis=0)
        vinf_in[leg] -= impulses.dv_km_s[last].sum(axis=0)
        legs[leg] = impulses.where(~(first | last))
    return replace(trajectory, vinf_out_km_s=vinf_out, vinf_in_km_s=vinf_in, impulses=tuple(legs))


def _clusters(burns: Impulses) -> Impulses:
    """Return one manoeuvre for each run of neighbouring burns: their sum, at their mean time by size."""
    sizes_km_s = lengths(burns.dv_km_s)
    if not len(used := np.flatnonzero(sizes_km_s > MINOR * sizes_km_s.max(initial=0))):
        return Impulses()
    firsts, sizes_km_s = np.flatnonzero(np.diff(used, prepend=-2) > 1), sizes_km_s[used]
    epochs_s = np.add.reduceat(sizes_km_s * burns.epochs_s[used], firsts) / np.add.reduceat(
        sizes_km_s, firsts
    )
    return Impulses(epochs_s, np.zeros(len(firsts)), np.add.reduceat(burns.dv_km_s[used], firsts))
