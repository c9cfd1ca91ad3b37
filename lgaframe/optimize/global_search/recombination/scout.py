"""A scout guesses new legs that lead into good ones, so that a chain can start in a way that is new.

With `flight_time_ratio`, the optimisers may fly legs that the search never saw. A better family may then
differ from every candidate in all its first legs, and no hop changes so many at once. So the scout works back
from the last body, one leg at a time, and keeps the arcs whose v∞ matches that of a leg which it already has.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lgaframe.astro.kepler import TAU
from lgaframe.astro.units import DAY_S, Floats, Ints, lengths
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.global_search.draws import drawn
from lgaframe.optimize.global_search.solved_legs import SolvedLegs, first_return, radian_s
from lgaframe.optimize.guess.geometry import prograde_angle_rad, to_whole_mm_s
from lgaframe.optimize.guess.leg_guesses import LegGuesses, encounter_mismatch_km_s, powered_guesses
from lgaframe.problem.body_table import all_states, tabulate_bodies
from lgaframe.problem.local import Goal

TARGETS, MOST_LEGS = 240, 1200
"""At each place, arcs are sought into this many legs, and at most this many are kept."""
STEP_RAD, MOST_LAUNCHES = 0.1, 10
"""Departures lie this much of their body's motion apart, but a first leg has at most this many."""
MOST_ARCS = 3000
"""The dates lie further apart if one target would otherwise have more Lambert arcs than this."""
SPEED_LEEWAY = 1.25
"""A leg may depart with up to this many times the greatest v∞ of the solved legs at its place."""
QUICKEST, USUAL = 0.4, 0.8
"""The legs before a target take at least the first share of their usual time, and are expected to take the
second."""

# These are shares of the speed of the quickest body.
MOST_MISMATCH, SURCHARGE, SPREAD = 0.012, 0.001, 0.01
"""An arc may miss its target's v∞ by the first. It costs the second more than it seems to, since it has not
been solved. A target or an arc that is dearer by the third is e times less likely to be kept."""


class Targets(NamedTuple):
    """These are the departures of some legs, which new legs should reach."""

    epochs_s: Floats
    speeds_km_s: Floats
    values_km_s: Floats
    """This is the least cost of each leg and those after it."""

    def at(self, rows: Ints) -> "Targets":
        return Targets(*(column[rows] for column in self))


class Scout:
    """A scout is made for one recombination, from the solved legs of each place."""

    def __init__(
        self, context: OptimizationContext, solved: list[SolvedLegs], rng: np.random.Generator
    ) -> None:
        self._context, self._solved, self._rng = context, solved, rng
        self._problem = context.problem(Goal(), rough=True)
        self._speed_km_s = context.scales.speed_km_s
        self._route, self._bodies = solved[0].route, solved[0].bodies
        self._returns = first_return(context, self._route, self._bodies)

    def widened(self, place: int, later: SolvedLegs, values_km_s: Floats) -> SolvedLegs:
        """Return a place's solved legs, and guesses that lead into the `later` legs, whose V is given."""
        solved = self._solved[place]
        encounter = self._problem.mission.encounter[self._route[place + 1]]
        if place >= self._returns or encounter.stay_days or not (len(solved) and len(later)):
            return solved
        targets = self._targets(place + 1, later, values_km_s)
        rows, leaves_s = self._departures(place, targets)
        if not len(rows):
            return solved
        pairs, guesses = self._guesses(place, leaves_s, targets.at(rows))
        leaves_s, targets = leaves_s[pairs], targets.at(rows[pairs])

        # What the solved legs cost besides their Δv, such as the launcher's share, a guess will cost too.
        overhead_km_s = max(np.median(solved.costs_km_s - solved.dv_km_s), 0) + SURCHARGE * self._speed_km_s
        costs_km_s = guesses.dv_km_s + overhead_km_s
        if place == 0:
            launch = self._problem, self._route[0], self._bodies[0], None
            costs_km_s += encounter_mismatch_km_s(*launch, guesses.vinf_out_km_s, leaves_s)
        mismatches_km_s = np.abs(lengths(guesses.vinf_in_km_s) - targets.speeds_km_s)
        kept = self._drawn(costs_km_s + mismatches_km_s + targets.values_km_s, MOST_LEGS)
        guesses = replace(guesses, dv_km_s=costs_km_s)[kept]
        return solved.with_guesses(leaves_s[kept], (targets.epochs_s - leaves_s)[kept], guesses)

    def _targets(self, place: int, legs: SolvedLegs, values_km_s: Floats) -> Targets:
        """Return the departures at a place that are most worth reaching, with no two alike."""
        context, name = self._context, self._bodies[place]
        opens_s, closes_s = self._problem.mission.launch_window_s
        usual_s = sum(float(np.median(each.flights_s)) for each in self._solved[:place] if len(each))
        rows: Ints = np.arange(len(legs))
        epochs_s, speeds_km_s = legs.leaves_s, lengths(legs.vinf_out_km_s)
        cell = STEP_RAD * radian_s(context, name, len(self._solved)), MOST_MISMATCH / 2 * self._speed_km_s
        if place == self._returns:
            # A return may leave in any period. Those that are far slower than any arrival are of no use.
            period_s = context.periods_s[name]
            slowest_km_s = lengths(self._solved[place - 1].vinf_in_km_s).min()
            rows = np.flatnonzero(speeds_km_s > slowest_km_s / SPEED_LEEWAY)
            periods = np.arange(opens_s // period_s, (closes_s + context.longest_s) // period_s)
            epochs_s = (epochs_s[rows, None] % period_s + period_s * periods).ravel()
            rows = rows.repeat(len(periods))
        spent = np.maximum(epochs_s - closes_s, USUAL * usual_s) / context.longest_s
        columns = np.rint((1 - spent).clip(0) * (values_km_s.shape[1] - 1)).astype(int)
        is_in_reach = epochs_s > opens_s + QUICKEST * usual_s
        values_km_s = np.where(is_in_reach, values_km_s[rows, columns], np.inf)
        targets = Targets(epochs_s, speeds_km_s[rows], values_km_s).at(np.argsort(values_km_s, kind="stable"))
        _, firsts = np.unique(np.rint(np.column_stack(targets[:2]) / cell), axis=0, return_index=True)
        return targets.at(firsts[self._drawn(targets.values_km_s[firsts], TARGETS)])

    def _departures(self, place: int, targets: Targets) -> tuple[Ints, Floats]:
        """Return pairs of a target's row and a date on which to leave for it."""
        context, mission, name = self._context, self._problem.mission, self._bodies[place]
        stated_days = mission.encounter[self._route[place + 1]].leg_days
        longest_s = DAY_S * stated_days[1] if stated_days else self._solved[place].flights_s.max()
        longest_s = min(longest_s * (mission.optimize.flight_time_ratio or 1), context.longest_s)
        step_s = STEP_RAD * radian_s(context, name, len(self._solved))
        step_s = max(step_s, longest_s * (2 * self._most_revs(place) + 1) / MOST_ARCS)
        limits = mission.route_limits(self._route)
        earliest_s, latest_s = limits.windows_s[limits.legs[place][0]]
        earliest_s = np.maximum(targets.epochs_s - longest_s, max(earliest_s, context.tracks[name].start_s))
        latest_s = np.minimum(targets.epochs_s - step_s, latest_s)
        if place == 0:
            shares = (np.arange(MOST_LAUNCHES) + self._rng.random((len(earliest_s), 1))) / MOST_LAUNCHES
            leaves_s = earliest_s[:, None] + shares * (latest_s - earliest_s)[:, None]
        else:
            # A whole number of steps makes a period, so that a return's resonances are among the dates.
            period_s = context.periods_s[name]
            step_s = period_s / np.ceil(period_s / step_s) if np.isfinite(period_s) else step_s
            leaves_s = targets.epochs_s[:, None] - step_s * np.arange(1, longest_s // step_s + 1)
        rows, columns = np.nonzero((earliest_s[:, None] <= leaves_s) & (leaves_s <= latest_s[:, None]))
        return rows, leaves_s[rows, columns]

    def _guesses(self, place: int, leaves_s: Floats, targets: Targets) -> tuple[Ints, LegGuesses]:
        """Return the guesses between pairs of dates that match their targets, and the pair of each."""
        context, mission = self._context, self._problem.mission
        origin, name = self._bodies[place : place + 2]
        solved = self._solved[place]
        mu = mission.centre.mu_km3_s2
        flights_s = targets.epochs_s - leaves_s
        left, reached = (
            all_states(tabulate_bodies([context.tracks[body]]), epochs_s)[:, 0]
            for body, epochs_s in ((origin, leaves_s), (name, targets.epochs_s))
        )
        angles_rad, revs = prograde_angle_rad(left, reached), self._most_revs(place)
        arcs = context.stages.lambert.solve(left[:, :3].copy(), reached[:, :3].copy(), flights_s, mu, revs)
        vinf_out = to_whole_mm_s(arcs.v_depart_km_s) - left[arcs.pair, 3:]
        vinf_in = to_whole_mm_s(arcs.v_arrive_km_s) - reached[arcs.pair, 3:]
        fastest_km_s = SPEED_LEEWAY * lengths(solved.vinf_out_km_s).max()
        mismatches_km_s = np.abs(lengths(vinf_in) - targets.speeds_km_s[arcs.pair])
        fit = np.flatnonzero(
            (mismatches_km_s < MOST_MISMATCH * self._speed_km_s) & (lengths(vinf_out) < fastest_km_s)
        )
        pairs = arcs.pair[fit]
        guesses = LegGuesses(
            vinf_out[fit], vinf_in[fit], angles_rad[pairs] + TAU * arcs.revs[fit], np.zeros(len(fit))
        )
        if origin != name:
            return pairs, guesses

        # Lambert's arcs miss a resonance, and a first leg's thrust may raise v∞ beyond the launcher's.
        periods = flights_s / context.periods_s[name]
        returns = np.flatnonzero((np.abs(periods - np.rint(periods)) < 1e-6) | (place == 0)).repeat(revs + 1)
        sweeps_rad = angles_rad[returns] + TAU * (np.arange(len(returns)) % (revs + 1))
        in_km_s = targets.speeds_km_s[returns]
        out_km_s = np.minimum(in_km_s, mission.launch_vinf_max_km_s if place == 0 else np.inf)
        ends = np.stack([left, reached], axis=1)
        speeds_km_s = np.column_stack([out_km_s, in_km_s])
        cases, powered = powered_guesses(ends, flights_s, returns, sweeps_rad, speeds_km_s, mu)
        fit = np.flatnonzero(
            lengths(powered.vinf_in_km_s) < in_km_s[cases] + MOST_MISMATCH * self._speed_km_s
        )
        return np.append(pairs, returns[cases[fit]]), guesses + powered[fit]

    def _most_revs(self, place: int) -> int:
        """Return one more revolution than any solved leg of a place makes."""
        return int(self._solved[place].sweeps_rad.max() // TAU) + 1

    def _drawn(self, costs_km_s: Floats, count: int) -> Ints:
        return drawn(self._rng, costs_km_s, count, SPREAD * self._speed_km_s)
