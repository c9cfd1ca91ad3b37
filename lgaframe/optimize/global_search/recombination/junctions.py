"""Says which legs may be flown at each place of a route, and what it would cost to join two of them."""

from typing import NamedTuple

import numpy as np

from lgaframe.astro.units import DAY_S, Floats, Ints, lengths
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.global_search.solved_legs import SolvedLegs, first_return, radian_s
from lgaframe.optimize.guess.leg_guesses import encounter_mismatch_km_s
from lgaframe.problem.local import Goal

MOST_RETURNS = 400
"""Returns to the last body fit many places, so only this many are used."""

# These are shares of the speed of the quickest body.
SPEED_BIN = 0.01
"""Where returns are too many, the same number is kept from each bin of departure v∞ of this width."""
MISFIT_PER_RAD = 0.04
"""Two legs' misfit is this for each radian that their body moves between their dates, plus what no flyby
can mend of their v∞."""
MOST_MISFIT = 0.02
"""Legs with a greater misfit are never joined."""
LEVERAGE, DOUBLING = 0.25, 0.005
"""Thrust far from a body changes v∞ by several times its own Δv. So a small misfit is priced at this share of
itself, and at twice that share when it is this large."""


class Junctions(NamedTuple):
    """These are the pairs of legs that nearly meet at one encounter, in order of the leg that arrives."""

    arriving: Ints
    leaving: Ints
    burns_km_s: Floats
    """A chemical engine would spend this at the encounter."""
    prices_km_s: Floats
    """This is the estimated cost of making the two legs meet."""
    elapsed_s: Floats
    """This is the time from the departure of the one leg to that of the other."""
    misfits_s: Floats
    """The one leaves this much later than the arrival of the other allows."""


def legs_at(context: OptimizationContext, library: SolvedLegs, place: int) -> SolvedLegs:
    """Return the legs that may be flown at a place. Returns may come in any order, up to the last leg."""
    returns = first_return(context, library.route, library.bodies)
    is_inner_return = returns <= place < len(library.bodies) - 2
    legs = library[library.places >= returns if is_inner_return else library.places == place]
    limits = context.stages.mission.route_limits(library.route)
    for limit in limits.durations:
        if (limit.start, limit.end) == limits.legs[place]:
            legs = legs[np.abs(legs.flights_s - legs.flights_s.clip(limit.least_s, limit.most_s)) < DAY_S]
    if place < returns:
        return legs
    bins = np.rint(lengths(legs.vinf_out_km_s) / (SPEED_BIN * context.scales.speed_km_s))
    order = np.lexsort((legs.scores_km_s, bins))
    ranks_in_bins = np.arange(len(order)) - np.searchsorted(bins[order], bins[order])
    return legs[order[np.argsort(ranks_in_bins, kind="stable")[:MOST_RETURNS]]]


def junctions_at(
    context: OptimizationContext, place: int, before: SolvedLegs, after: SolvedLegs
) -> Junctions:
    """Return the junctions at the encounter of a place, from the legs before it to those after it."""
    problem, mission = context.problem(Goal(), rough=True), context.stages.mission
    index, name, speed_km_s = after.route[place], after.bodies[place], context.scales.speed_km_s
    arrivals_s = before.leaves_s + before.flights_s
    least_s, most_s = DAY_S * np.array(mission.encounter[index].stay_days or (0.0, 0.0))
    misfit_per_s = MISFIT_PER_RAD / radian_s(context, name, len(after.bodies) - 1)
    leeway_s = MOST_MISFIT / misfit_per_s
    is_return = place >= first_return(context, after.route, after.bodies)
    arriving, leaving, gaps_s = _pairs_in_time(
        arrivals_s,
        after.leaves_s,
        (least_s - leeway_s, most_s + leeway_s),
        context.periods_s[name] if is_return else None,
    )
    if not mission.chemical:
        changes_km_s = lengths(after.vinf_out_km_s)[leaving] - lengths(before.vinf_in_km_s)[arriving]
        are_near = np.abs(changes_km_s) < MOST_MISFIT * speed_km_s
        arriving, leaving, gaps_s = arriving[are_near], leaving[are_near], gaps_s[are_near]

    misfits_s = gaps_s - gaps_s.clip(least_s, most_s)
    vinfs_km_s = before.vinf_in_km_s[arriving], after.vinf_out_km_s[leaving]
    mismatches_km_s = encounter_mismatch_km_s(problem, index, name, *vinfs_km_s, arrivals_s[arriving])
    burns_km_s = mismatches_km_s * bool(mission.chemical)
    misfits = misfit_per_s * np.abs(misfits_s) + (mismatches_km_s - burns_km_s) / speed_km_s
    prices_km_s = speed_km_s * LEVERAGE * misfits * (1 + misfits / DOUBLING)
    elapsed_s = before.flights_s[arriving] + gaps_s
    columns = arriving, leaving, burns_km_s, prices_km_s, elapsed_s, misfits_s
    return Junctions(*(column[misfits < MOST_MISFIT] for column in columns))


def _pairs_in_time(
    arrivals_s: Floats, leaves_s: Floats, gap_s: tuple[float, float], period_s: float | None
) -> tuple[Ints, Ints, Floats]:
    """Return the rows of each arrival and departure whose gap is within limits, by arrival, and that gap.

    With a period, a departure is moved by whole periods to lie nearest to the arrival.
    """
    if period_s:
        gaps_s = leaves_s - arrivals_s[:, None]
        gaps_s -= period_s * np.rint(gaps_s / period_s)
        arriving, leaving = np.nonzero((gap_s[0] < gaps_s) & (gaps_s < gap_s[1]))
        return arriving, leaving, gaps_s[arriving, leaving]
    by_date = np.argsort(leaves_s, kind="stable")
    firsts, stops = leaves_s[by_date].searchsorted(np.add.outer(gap_s, arrivals_s))
    counts = stops - firsts
    arriving = np.arange(len(arrivals_s)).repeat(counts)
    leaving = by_date[np.arange(len(arriving)) + (firsts - counts.cumsum() + counts)[arriving]]
    return arriving, leaving, leaves_s[leaving] - arrivals_s[arriving]
