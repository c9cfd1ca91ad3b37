"""The paper's second convex solve carries the search's controls onto the Sims-Flanagan grid.

It is the problem of the paper's Eq. 53 again, linearised about the path that the first solve's controls fly.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lgaframe.astro.kepler import propagate
from lgaframe.astro.units import Floats, lengths
from lgaframe.convex import Limits, Reference, fly, midpoints, solve
from lgaframe.hardware.propulsion import max_segment_dv_km_s
from lgaframe.optimize.guess.geometry import to_whole_mm_s
from lgaframe.problem.at_encounters import LIGHTEST_KG
from lgaframe.problem.legs import manoeuvres, regrid, segment_counts, thrust_span_s
from lgaframe.problem.local import Problem
from lgaframe.trajectory import Impulses, Trajectory

CLOSED = 1e-6
"""A leg whose miss is a smaller fraction of its state than this has nothing to gain."""


class RefinedLeg(NamedTuple):
    """These are the parts of a leg that the second convex solve changes."""

    vinf_out_km_s: Floats
    vinf_in_km_s: Floats
    impulses: Impulses


def refine_controls(problem: Problem, guess: Trajectory) -> Trajectory:
    """Solve again for each leg that has impulses, linearised about the path that they really fly.

    The guess must have its transfer angles. A leg changes only if the solve brings it nearer to its target.
    """
    vinf_out = np.array(guess.vinf_out_km_s, float)
    vinf_in = np.array(guess.vinf_in_km_s, float)
    impulses = list(guess.impulses)
    for leg, count in enumerate(segment_counts(problem, guess)):
        burns, thrust = manoeuvres(problem, guess, leg)
        is_electric = problem.mission.leg_thrusts(guess.route[leg + 1]) and len(thrust) and not len(burns)
        if is_electric and (better := _refine_leg(problem, guess, leg, count)) is not None:
            vinf_out[leg], vinf_in[leg], impulses[leg] = better
    return replace(guess, vinf_out_km_s=vinf_out, vinf_in_km_s=vinf_in, impulses=tuple(impulses))


def _refine_leg(problem: Problem, guess: Trajectory, leg: int, count: int) -> RefinedLeg | None:
    """Return a leg solved again on `count` segments, or None if that brings it no nearer to its target."""
    given = _as_given(problem, guess, leg)
    miss = fly(given, inertial=True).miss[0]
    start_s, end_s = thrust_span_s(problem, guess, leg)
    if miss < CLOSED or end_s <= start_s:
        return None
    gridded = replace(
        given,
        times_s=midpoints(start_s, end_s, count) - guess.leaves_s[leg],
        impulses_km_s=regrid(guess.impulses[leg], start_s, end_s, count)[None],
    )
    reference = replace(gridded, impulses_km_s=fly(gridded, inertial=True).rtn_km_s)
    caps_km_s = _segment_caps_km_s(problem, guess, leg, reference, segment_s=(end_s - start_s) / count)
    out_max, in_max = (problem.mission.vinf_range_km_s(index)[1] for index in guess.route[leg : leg + 2])
    plan = solve(
        reference,
        Limits(caps_km_s, out_max, in_max, sun_angle_rad=problem.mission.constraints.thrust_sun_angle_rad),
    )
    flight = fly(reference.following(plan))
    if not (plan.feasible[0] and flight.miss[0] < miss):
        return None
    impulses = Impulses.on_grid(start_s, end_s, to_whole_mm_s(flight.inertial_km_s[0]))
    return RefinedLeg(to_whole_mm_s(plan.vinf_out_km_s[0]), to_whole_mm_s(plan.vinf_in_km_s[0]), impulses)


def _as_given(problem: Problem, guess: Trajectory, leg: int) -> Reference:
    """Return a batch of one leg, with its impulses still in inertial axes."""
    ends_s = np.array(guess.leg_span_s(leg))
    depart, arrive = (problem.tracks[guess.bodies[leg + end]].states(ends_s[[end]]) for end in (0, 1))
    return Reference(
        depart=depart,
        arrive=arrive,
        flight_s=np.diff(ends_s),
        vinf_out_km_s=guess.vinf_out_km_s[[leg]],
        vinf_in_km_s=guess.vinf_in_km_s[[leg]],
        times_s=guess.impulses[leg].epochs_s[None] - ends_s[0],
        impulses_km_s=guess.impulses[leg].dv_km_s[None],
        mu_km3_s2=problem.mission.centre.mu_km3_s2,
    )


def _segment_caps_km_s(
    problem: Problem, guess: Trajectory, leg: int, reference: Reference, segment_s: float
) -> Floats:
    """Return the most Δv of each segment, at the distances of the leg's first orbit and its starting mass.

    If the guess has no masses, the rocket equation m = m₀ exp(-Δv / c) gives that from the earlier legs.
    """
    mission = problem.mission
    distance_km = lengths(propagate(reference.start, reference.times_s, reference.mu_km3_s2)[..., :3])
    since_launch_s = reference.times_s + guess.leaves_s[leg] - guess.epochs_s[0]
    thrust_n, exhaust_km_s = mission.propulsion.performance(distance_km, since_launch_s)
    spent_km_s = sum(earlier.total_km_s for earlier in guess.impulses[:leg])
    mass_kg = mission.heaviest_launch_kg * np.exp(-spent_km_s / np.mean(exhaust_km_s))
    dropped_kg = sum(mission.encounter[index].drop_kg for index in guess.route[: leg + 1])
    mass_kg = max(mass_kg - dropped_kg, LIGHTEST_KG)
    if guess.masses_kg is not None:
        mass_kg = guess.masses_kg[leg]
    caps_km_s: Floats = max_segment_dv_km_s(thrust_n, segment_s, mass_kg)
    return caps_km_s
