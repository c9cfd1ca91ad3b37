"""Sorts the legs that leave an encounter so that the cheapest way on from any arrival is quick to find.

The legs of each date are cut into *bands* of like speed, and each band is put in order of cost to go. A flyby
costs at least `cost_per_speed` times the gap between its two speeds. So once some way on is known, only the
first few legs of the nearest bands can beat it, and only their flybys are priced.
"""

from typing import NamedTuple

import numpy as np

from lgaframe.astro.compiled import inline_kernel
from lgaframe.astro.units import Floats, Ints
from lgaframe.search.flyby_rows import SPEED
from lgaframe.search.graph import (
    SPEED_MARGIN_KM_S,
    UNITS_PER_KM_S,
    UNREACHABLE,
    FlybyRules,
    Graph,
    price_flybys,
    weighed_km_s,
)
from lgaframe.search.threads import on_each, runs

BAND = 128
"""A band has at most this many legs."""
STRIDE = 16
"""The legs of a band are priced in multiples of this, which fill the processor's vectors."""
INDEX_BITS, COST_BITS = 15, 30
"""A key for sorting holds a leg's band, its cost, and its index among those that are sorted together."""
SLOPE_MARGIN = 1e-5
"""The bound on a band's flybys is lowered by this fraction, so that rounding never skips the best leg."""
COST_MARGIN = 2
"""That bound is also lowered by this many units, since costs are cut to whole numbers."""
NO_LEG = 2**31 - 1
"""This comes after the index of every leg."""


class Bands(NamedTuple):
    """Holds the legs that leave one encounter, in order of node, then of band, then of cost to go."""

    leg: Ints
    """This is each leg's index in the graph."""
    cost: Ints
    outgoing: Floats
    arrive: Ints
    capacities_km_s: Floats
    first_band: Ints
    """The bands of node n are `first_band[n]` up to `first_band[n + 1]`."""
    start: Ints
    """The legs of band b are `start[b]` up to `start[b + 1]`."""
    slowest: Floats
    fastest: Floats
    cheapest: Ints
    most_capacity_km_s: Floats


def bands_of(graph: Graph, costs_to_go: Ints, encounter: int) -> Bands:
    """Return the bands of the legs that leave an encounter."""
    legs_of_node = np.diff(graph.first_leg) * (graph.encounter == encounter)
    counts = -(-legs_of_node // BAND)
    first_band = np.r_[0, np.cumsum(counts)]
    node = np.repeat(np.arange(len(counts)), counts)
    first, end = graph.first_leg[graph.first_node[encounter : encounter + 2]]
    edges = np.r_[graph.first_leg[node] + BAND * (np.arange(len(node)) - first_band[node]), end]
    (leg, cost, arrive) = np.empty((3, end - first), np.int32)
    outgoing = np.empty((4, end - first), np.float32)

    def sort(bands: slice) -> None:
        here = edges[bands.start : bands.stop + 1]
        keys = (
            np.repeat(np.arange(len(here) - 1) << COST_BITS, np.diff(here)) | costs_to_go[here[0] : here[-1]]
        )
        order = here[0] + np.sort(keys << INDEX_BITS | np.arange(len(keys))) % 2**INDEX_BITS
        place = slice(here[0] - first, here[-1] - first)
        leg[place] = order
        for column, unsorted in zip((cost, arrive, *outgoing), (costs_to_go, graph.arrive, *graph.outgoing)):
            unsorted.take(order, out=column[place], mode="clip")

    on_each(sort, runs(len(node), 2**INDEX_BITS // BAND))
    start, speeds = edges - first, graph.outgoing[SPEED]
    capacities_km_s, most_km_s = graph.capacities_km_s, np.zeros(len(node), np.float32)
    if len(capacities_km_s):
        capacities_km_s = capacities_km_s[leg]
        most_km_s = np.maximum.reduceat(capacities_km_s, start[:-1])
    return Bands(
        leg=leg,
        cost=cost,
        outgoing=outgoing,
        arrive=arrive,
        capacities_km_s=capacities_km_s,
        first_band=first_band,
        start=start,
        slowest=speeds[edges[:-1]],
        fastest=speeds[edges[1:] - 1],
        cheapest=cost[start[:-1]],
        most_capacity_km_s=most_km_s,
    )


@inline_kernel
def cheapest_onward(
    bands: Bands, node: int, rules: FlybyRules, incoming: Floats, bounds: Ints, costs: Ints
) -> tuple[int, int]:
    """Return the least cost of a flyby at a node and all after it, and the first leg that attains that.

    The leg is -1 if there is no way on. `bounds` is room for a number for each band, and `costs` for a band.
    """
    first, end = bands.first_band[node], bands.first_band[node + 1]
    lowest = _bound_bands(bands, first, end, rules, incoming[SPEED], bounds)
    best, best_leg = UNREACHABLE, -1
    if lowest >= UNREACHABLE:
        return best, best_leg
    likeliest = 0
    while bounds[likeliest] != lowest:
        likeliest += 1
    for turn in range(likeliest, likeliest + end - first):
        number = turn if turn < end - first else turn - (end - first)
        if bounds[number] >= best:
            continue
        high, stop = bands.start[first + number], bands.start[first + number + 1]
        flyby = bounds[number] - bands.cheapest[first + number]
        while high < stop and bands.cost[high] + flyby < best:
            low, high = high, high + STRIDE
            while best_leg >= 0 and high < stop and bands.cost[high] + flyby < best:
                high += STRIDE
            high = min(high, stop)
            price_flybys(
                rules, incoming, bands.outgoing, bands.arrive, bands.capacities_km_s, low, high, costs
            )
            best, best_leg = _better(costs, bands.cost[low:high], bands.leg[low:high], best, best_leg)
    return best, best_leg


@inline_kernel
def _bound_bands(bands: Bands, first: int, end: int, rules: FlybyRules, speed: float, bounds: Ints) -> int:
    """Write a cost that is below that of any way on through each of a range of bands. Return the least."""
    slowest, fastest, cheapest = bands.slowest[first:end], bands.fastest[first:end], bands.cheapest[first:end]
    most_km_s = bands.most_capacity_km_s[first:end]
    slope = np.float32(rules.cost_per_speed * (1 - SLOPE_MARGIN))
    units = np.float32(UNITS_PER_KM_S)
    limit = np.float32(rules.limit_km_s + slope * SPEED_MARGIN_KM_S)
    lowest = np.int32(UNREACHABLE)
    for i in range(end - first):
        flyby = np.float32(slope * max(slowest[i] - speed, speed - fastest[i], np.float32(0)))
        counts_km_s = weighed_km_s(flyby if flyby < limit else limit, rules.capacity_km_s, most_km_s[i])
        bound = np.int32(cheapest[i] + np.int32(counts_km_s * units) - COST_MARGIN)
        bounds[i] = bound if (flyby <= limit) & (cheapest[i] < UNREACHABLE) else np.int32(UNREACHABLE)
        lowest = min(lowest, bounds[i])
    return int(lowest)


@inline_kernel
def _better(flybys: Ints, onward: Ints, legs: Ints, best: int, best_leg: int) -> tuple[int, int]:
    """Return the least cost and its leg, among those so far and some more. Of equals, the first leg wins."""
    least = np.int32(UNREACHABLE)
    for i in range(len(legs)):  # Each of the two loops runs on vector instructions.
        least = min(least, np.int32(flybys[i] + onward[i]))
    if least > best or least == UNREACHABLE:
        return best, best_leg
    first = np.int32(best_leg if least == best else NO_LEG)
    for i in range(len(legs)):
        first = min(first, legs[i] if np.int32(flybys[i] + onward[i]) == least else np.int32(NO_LEG))
    return int(least), int(first)
