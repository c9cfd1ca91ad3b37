"""An itinerary becomes first guesses once the stays, revolutions and v∞ that it leaves out are chosen."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lgaframe.astro.kepler import TAU, propagate
from lgaframe.astro.units import DAY_S, Bools, Floats, Ints, lengths
from lgaframe.errors import InputError
from lgaframe.mission.itinerary import Itinerary
from lgaframe.mission.limits import MAX_REVS
from lgaframe.optimize.guess.geometry import (
    body_states,
    leg_end_states,
    nearest_transfer_angles_rad,
    prograde_angle_rad,
    to_whole_mm_s,
    with_transfer_angles,
)
from lgaframe.optimize.guess.leg_guesses import (
    NEAR_RAD,
    LegGuesses,
    encounter_mismatch_km_s,
    leg_guesses,
    stated_max_revs,
)
from lgaframe.plugin.protocols import LambertSolver
from lgaframe.problem.local import Problem
from lgaframe.trajectory import Impulses, Trajectory

ITINERARY_GUESSES = 8
"""At an effort of 1, this many of an itinerary's guesses are solved coarsely and compared."""
SPEEDS = 16
"""This many v∞ speeds are tried at each end of a leg that returns to its body."""
SPEED_MARGIN = 1.2
"""Those speeds reach this multiple of the greatest that the search allows."""
MIN_TOP_SPEED = 0.1
"""They reach this fraction of the body's own speed, even if the search allows less."""
MAX_LEG_GUESSES = 400
"""A leg keeps this many of its guesses, those of least Δv."""
STAYS = 16
"""A stay whose length is not given is tried at this many lengths."""


class GuessChain(NamedTuple):
    """A chain takes one guess for each leg. Chains sort by their cost."""

    cost_km_s: float
    rows: tuple[int, ...]
    """Each leg's guess is this row of its `LegGuesses`."""


class CheapestPaths(NamedTuple):
    """These are the results of one pass of dynamic programming over the legs, in the order of the pass."""

    costs_km_s: list[Floats]
    """Each guess of each leg has this least cost, up to and including itself."""
    predecessors: list[Ints]
    """Each guess of each leg but the first has that cost by way of this row of the leg before."""

    def rows_before(self, leg: int, row: int) -> list[int]:
        """Return the rows of the cheapest path to a guess, from the leg before it back to the first."""
        rows = []
        for predecessors in reversed(self.predecessors[:leg]):
            row = int(predecessors[row])
            rows.append(row)
        return rows


def guesses_from(problem: Problem, lambert: LambertSolver, itinerary: Itinerary) -> list[Trajectory]:
    """Return an itinerary's likeliest guess, then the likeliest with each other transfer angle of a leg."""
    given = Trajectory(
        itinerary.route,
        itinerary.bodies,
        itinerary.epochs_s,
        itinerary.vinf_out_km_s,
        itinerary.vinf_in_km_s,
        (Impulses(),) * len(itinerary.revs),
        stays_s=itinerary.stays_s,
        final_vinf_km_s=itinerary.final_vinf_km_s,
    )
    for place in np.flatnonzero(np.isnan(given.leaves_s)).tolist():
        given = _with_likeliest_stay(problem, lambert, given, itinerary, place)
    legs = [_guesses_of_leg(problem, lambert, given, leg, revs) for leg, revs in enumerate(itinerary.revs)]
    distinct_rows = dict.fromkeys(chain.rows for chain in sorted(_cheapest_chains(problem, given, legs)))
    guesses = [
        replace(
            given,
            vinf_out_km_s=np.array([leg.vinf_out_km_s[row] for leg, row in zip(legs, rows)]),
            vinf_in_km_s=np.array([leg.vinf_in_km_s[row] for leg, row in zip(legs, rows)]),
            sweeps_rad=np.array([leg.sweeps_rad[row] for leg, row in zip(legs, rows)]),
        )
        for rows in distinct_rows
    ]
    return [_with_burns(problem, guess, np.array(itinerary.burn_epochs_s)) for guess in guesses]


def _with_likeliest_stay(
    problem: Problem, lambert: LambertSolver, given: Trajectory, itinerary: Itinerary, place: int
) -> Trajectory:
    """Return the trajectory with the length of one stay that makes the leg after it cheapest."""
    ends = list(zip(given.route, given.bodies))[place : place + 2]
    tried: list[tuple[float, Trajectory]] = []
    for stay_s in _stays_to_try_s(problem, given, itinerary, place):
        stays_s = np.where(np.arange(given.legs + 1) == place, stay_s, np.asarray(given.stays_s))
        trial = replace(given, stays_s=stays_s)
        try:
            guesses = _guesses_of_leg(problem, lambert, trial, place, itinerary.revs[place])
        except InputError:  # The revolutions may fit after a shorter stay. If none do, that is raised later.
            tried.append((np.inf, trial))
            continue
        rest_km_s = np.zeros_like(guesses.vinf_out_km_s)
        costs_km_s = guesses.dv_km_s + encounter_mismatch_km_s(
            problem, *ends[0], rest_km_s, guesses.vinf_out_km_s
        )
        if place + 1 == given.legs:
            costs_km_s += encounter_mismatch_km_s(problem, *ends[1], guesses.vinf_in_km_s, None)
        elif problem.mission.encounter[given.route[place + 1]].stay_days:
            costs_km_s += encounter_mismatch_km_s(problem, *ends[1], guesses.vinf_in_km_s, rest_km_s)
        tried.append((float(costs_km_s.min()), trial))
    return min(tried, key=lambda each: each[0])[1]


def _stays_to_try_s(problem: Problem, given: Trajectory, itinerary: Itinerary, place: int) -> Floats:
    """Return lengths within `stay_days` that end before the next date given, and suit any `leg_days`."""
    here, onward = (problem.mission.encounter[index] for index in given.route[place : place + 2])
    start_s, end_s = given.epochs_s[place : place + 2]
    next_s = min([end_s, *(at_s for at_s in itinerary.burn_epochs_s if at_s > start_s)])
    least_s, most_s = np.minimum(DAY_S * np.array(here.stay_days), next_s - start_s)
    if onward.leg_days:
        least_s, most_s = np.clip(end_s - start_s - DAY_S * np.flip(onward.leg_days), least_s, most_s)
    return np.unique(least_s + (most_s - least_s) * (np.arange(STAYS) + 0.5) / STAYS)


def _with_burns(problem: Problem, guess: Trajectory, epochs_s: Floats) -> Trajectory:
    """Add manoeuvres on some dates. Those of a leg share the change from its first orbit to its last."""
    impulses, mu = list(guess.impulses), problem.mission.centre.mu_km3_s2
    for leg, (left, reached) in enumerate(zip(*leg_end_states(problem, guess))):
        start_s, end_s = guess.leg_span_s(leg)
        if len(at_s := epochs_s[(start_s < epochs_s) & (epochs_s < end_s)]):
            before = propagate(left + np.r_[0, 0, 0, guess.vinf_out_km_s[leg]], at_s - start_s, mu)
            after = propagate(reached + np.r_[0, 0, 0, guess.vinf_in_km_s[leg]], at_s - end_s, mu)
            impulses[leg] = Impulses(
                at_s, np.zeros(len(at_s)), to_whole_mm_s((after - before)[:, 3:] / len(at_s))
            )
    return replace(guess, impulses=tuple(impulses))


def _guesses_of_leg(
    problem: Problem, lambert: LambertSolver, given: Trajectory, leg: int, revs: int | None
) -> LegGuesses:
    """Return the guesses for one leg that keep whatever v∞ and revolutions the itinerary gives it."""
    ends = slice(leg, leg + 2)
    span_s = np.array(given.leg_span_s(leg))
    states = body_states(problem, given.bodies[ends], span_s)
    given_out, given_in = given.vinf_out_km_s[[leg]], given.vinf_in_km_s[[leg]]
    if np.isfinite([given_out, given_in]).all():
        alone = Trajectory(given.route[ends], given.bodies[ends], span_s, given_out, given_in, (Impulses(),))
        angle_rad = np.array(with_transfer_angles(problem, alone).sweeps_rad)
        if revs is not None and not _has_revs(angle_rad, revs).all():
            stated_rad = float(prograde_angle_rad(*states)) + TAU * revs
            angle_rad = nearest_transfer_angles_rad(states, np.array([stated_rad]))
        return LegGuesses(given_out, given_in, angle_rad, np.zeros(1))

    flight_s = np.ptp(span_s)
    max_revs = _max_revs(problem, given, leg, states) if revs is None else revs
    speeds_km_s = _speeds_to_try_km_s(problem, given, leg, states)
    found = leg_guesses(problem, lambert, states, flight_s, max_revs, speeds_km_s)
    vinf_out = np.where(np.isfinite(given_out), given_out, found.vinf_out_km_s)
    vinf_in = np.where(np.isfinite(given_in), given_in, found.vinf_in_km_s)
    dv_km_s = found.dv_km_s + lengths(vinf_out - found.vinf_out_km_s) + lengths(vinf_in - found.vinf_in_km_s)
    possible = np.flatnonzero(_has_revs(found.sweeps_rad, revs))
    if not len(possible):
        raise InputError(
            f"encounter {given.route[leg + 1] + 1} of the itinerary: no orbit has revs = {revs} in that time"
        )
    keep = possible[np.argsort(dv_km_s[possible], kind="stable")[:MAX_LEG_GUESSES]]
    return LegGuesses(vinf_out[keep], vinf_in[keep], found.sweeps_rad[keep], dv_km_s[keep])


def _speeds_to_try_km_s(problem: Problem, given: Trajectory, leg: int, states: Floats) -> Floats:
    """Return pairs of v∞ speeds: a grid if the leg returns to its body, or else the zeros of a spiral."""
    if given.bodies[leg] != given.bodies[leg + 1]:
        return np.zeros((1, 2))
    allowed_km_s = max(problem.mission.vinf_range_km_s(index)[1] for index in given.route[leg : leg + 2])
    body_km_s = float(lengths(states[0, 3:]))
    speeds_km_s = np.linspace(0, max(SPEED_MARGIN * allowed_km_s, MIN_TOP_SPEED * body_km_s), SPEEDS)
    return np.stack(np.meshgrid(speeds_km_s, speeds_km_s), axis=-1).reshape(-1, 2)


def _max_revs(problem: Problem, given: Trajectory, leg: int, states: Floats) -> int:
    """Return the stated limit, or else as many revolutions as an arc or a spiral can make in the time."""
    encounter = problem.mission.encounter[given.route[leg + 1]]
    if (stated := stated_max_revs(problem, given.route[leg + 1])) is not None:
        return stated
    flight_s = np.ptp(given.leg_span_s(leg))
    coasting = encounter.max_revs_in(flight_s, lengths(states[:, :3]).max(), problem.mission.centre.mu_km3_s2)
    radian_s = min(problem.tracks[name].radian_s for name in given.bodies[leg : leg + 2])
    return max(coasting, min(int(flight_s / (TAU * radian_s)), MAX_REVS))


def _has_revs(angles_rad: Floats, revs: int | None) -> Bools:
    """Say which transfer angles make this many whole revolutions. Near a resonance, either count will do."""
    if revs is None:
        return np.ones(len(angles_rad), bool)
    return (TAU * revs - NEAR_RAD <= angles_rad) & (angles_rad <= TAU * (revs + 1) + NEAR_RAD)


def _cheapest_chains(problem: Problem, given: Trajectory, legs: list[LegGuesses]) -> Iterator[GuessChain]:
    """Yield the cheapest whole chain through each transfer angle of each leg.

    A chain costs the Δv of its legs plus the mismatch at its encounters. A forward and a backward pass give
    the least cost on each side of every guess, and their sum counts that guess's own Δv twice.
    """
    launch, *flybys, arrival = zip(given.route, given.bodies)
    flybys_km_s = [
        encounter_mismatch_km_s(
            problem, *flyby, before.vinf_in_km_s[:, None], after.vinf_out_km_s[None], epoch_s
        )
        for flyby, before, after, epoch_s in zip(flybys, legs, legs[1:], given.epochs_s[1:])
    ]
    launch_km_s = encounter_mismatch_km_s(problem, *launch, None, legs[0].vinf_out_km_s)
    arrival_km_s = encounter_mismatch_km_s(problem, *arrival, legs[-1].vinf_in_km_s, None)
    forward = _cheapest_paths(launch_km_s, flybys_km_s, legs)
    backward = _cheapest_paths(arrival_km_s, [costs.T for costs in reversed(flybys_km_s)], legs[::-1])
    for leg, guesses in enumerate(legs):
        from_end = len(legs) - 1 - leg
        totals_km_s = forward.costs_km_s[leg] + backward.costs_km_s[from_end] - guesses.dv_km_s
        for angle_rad in np.unique(guesses.sweeps_rad):
            row = int(np.argmin(np.where(guesses.sweeps_rad == angle_rad, totals_km_s, np.inf)))
            earlier = forward.rows_before(leg, row)
            later = backward.rows_before(from_end, row)
            yield GuessChain(float(totals_km_s[row]), (*reversed(earlier), row, *later))


def _cheapest_paths(start_km_s: Floats, flybys_km_s: list[Floats], legs: list[LegGuesses]) -> CheapestPaths:
    """Run Bellman's recursion over the legs: cost[j] = Δv[j] + min over i of (cost[i] + mismatch[i, j])."""
    paths = CheapestPaths([start_km_s + legs[0].dv_km_s], [])
    for mismatch_km_s, guesses in zip(flybys_km_s, legs[1:]):
        totals_km_s = paths.costs_km_s[-1][:, None] + mismatch_km_s
        paths.costs_km_s.append(totals_km_s.min(axis=0) + guesses.dv_km_s)
        paths.predecessors.append(totals_km_s.argmin(axis=0))
    return paths
