"""The Combo module, which lists the cheapest whole chains of legs from one launch date.

The method is A* (Hart, Nilsson and Raphael 1968) with lazy bounds. A partial chain is queued by

    f = (the cost of its earlier legs and flybys) + (the cost to go from its last leg),

which is never more than the cost of a whole chain that starts with it. The cost to go respects the limits on
each flyby and on each two legs, but it may belong to a chain that misses the deadline. It is tightened only
when its chain comes to the front of the queue, and a chain is extended only once it is exact. So the search
walks straight to each whole chain, in order of cost. Every other limit on time is checked on the way.
"""

import heapq
from typing import NamedTuple

import numpy as np

from lgaframe.astro.compiled import add, dot, kernel, norm, vec
from lgaframe.astro.units import SLACK_S, Floats, Ints
from lgaframe.search.flyby import CostToGo, Scratch, tighten_bound
from lgaframe.search.graph import Graph, onward_flybys, own_cost

EVERY_CHAIN = 0
"""This mode lists all chains. It extends every partial chain."""
CHEAPEST_CHAIN = 1
"""This mode finds the cheapest chain. Of partial chains with the same continuations, it extends the first."""
ONE_PER_FAMILY = 2
"""This mode lists unlike chains. Of partial chains in the same family, it extends the first.

A *family* is the chains whose legs have the same shapes (see `_leg_shape`), and a *head* is the family of
the first half of a chain. The chain that is listed is cheap, but need not be the cheapest of its family.
"""
COST, FAMILY, HEAD, FIRST_LEG = range(4)
"""These are the columns of a row of `best_chains`. The chain's legs fill the rest of the row."""
OVERSHOOT = 100_000
"""A bound is tightened this far past the next in the queue, so that two do not leapfrog in tiny steps."""
HIGH_THRUST_FRACTION = 0.1
"""A leg whose Δv is more than this fraction of its first speed does not turn as its first orbit would."""
MAX_HALF_PERIODS = 4096
"""The code of a leg's shape has room for this many half periods of the body."""


class ChainRules(NamedTuple):
    """Holds what limits the chains of one sequence, and what sorts them into families."""

    most_s: Floats
    """Entry [i, j] is the greatest time from encounter i to j, as in `Timeline`."""
    anchors: np.ndarray
    """Entry [leg, i] says whether the date of encounter i still limits what can follow that leg."""
    states: Floats
    """This is the body's state at each node."""
    mu: float
    periods_s: Floats
    """This is the period of the quicker body of each leg."""
    per_head: int
    """No more families than this may share a head."""


class ChainQuery(NamedTuple):
    """Says which chains to list."""

    launch_node: int
    deadline: int
    """This is the last node at which a chain may arrive."""
    max_cost: int
    mode: int
    """This is `EVERY_CHAIN`, `CHEAPEST_CHAIN` or `ONE_PER_FAMILY`."""
    max_count: int


class PartialChain(NamedTuple):
    """Holds the last leg of a partial chain, and points to the chain of the legs before it."""

    leg: int
    parent: int
    """This is the index of the chain that it extends. It means nothing on a first leg."""
    spent: int
    """This is the cost of all that comes before the last leg, the flyby that starts it included."""
    parent_family: int
    parent_head: int


class QueueEntry(NamedTuple):
    """Orders the partial chains in the queue: by bound, then the longest first, then by last leg."""

    bound: int
    minus_depth: int
    """This is minus the number of legs before the last."""
    leg: int
    partial: int
    """This is the index of the `PartialChain`."""


@kernel
def best_chains(
    graph: Graph, to_go: CostToGo, scratch: Scratch, rules: ChainRules, query: ChainQuery
) -> Ints:
    """Return a row for each chain that a query asks for, cheapest first. This tightens `to_go` as it goes."""
    legs = len(graph.first_node) - 2
    chain = np.empty(legs, np.int64)
    found = np.empty((16, FIRST_LEG + legs), np.int64)
    count = 0
    queue, partials = _first_legs(graph, to_go, query)
    # Numba takes the type of a set from its first item, so each starts with a dummy.
    extended = {0}
    places_taken = {0}  # hashes of a head and a place under it: a dictionary of counts is slow to compile
    while queue and count < query.max_count:
        entry = heapq.heappop(queue)
        partial = partials[entry.partial]
        depth = -entry.minus_depth
        _trace_back(partials, entry.partial, depth, chain)
        family = _hash(partial.parent_family, _leg_shape(graph, rules, entry.leg, depth))
        head = family if depth <= (legs - 1) // 2 else partial.parent_head
        key = family if query.mode == ONE_PER_FAMILY else _continuation_key(graph, rules, chain, depth)

        is_repeat = query.mode != EVERY_CHAIN and key in extended
        head_is_full = query.mode == ONE_PER_FAMILY and _hash(head, rules.per_head) in places_taken
        if is_repeat or head_is_full or not _is_in_time(graph, rules, chain, depth):
            continue

        if to_go.arrival[entry.leg] > query.deadline and partial.spent + to_go.cost[entry.leg] == entry.bound:
            tighten_bound(
                graph, to_go, scratch, entry.leg, query.deadline, _budget(queue, query) - partial.spent
            )
        bound = partial.spent + to_go.cost[entry.leg]
        if to_go.arrival[entry.leg] > query.deadline or bound > entry.bound:  # It must wait its turn again.
            if bound <= query.max_cost:
                heapq.heappush(queue, QueueEntry(bound, entry.minus_depth, entry.leg, entry.partial))
            continue

        extended.add(key)
        if depth == legs - 1:
            if count == len(found):
                found = np.concatenate((found, found))
            _write_row(found[count], entry.bound, family, head, chain)
            count += 1
            place = 1
            while place < rules.per_head and _hash(head, place) in places_taken:
                place += 1
            places_taken.add(_hash(head, place))
            continue

        costs = scratch.costs[0]
        start, end = onward_flybys(graph, entry.leg, scratch.incoming, costs)
        paid = partial.spent + own_cost(graph, entry.leg)
        for leg in range(start, end):
            spent = paid + costs[leg - start]
            if spent + to_go.cost[leg] <= query.max_cost:
                heapq.heappush(queue, QueueEntry(spent + to_go.cost[leg], -(depth + 1), leg, len(partials)))
                partials.append(PartialChain(leg, entry.partial, spent, family, head))
    return found[:count]


@kernel
def _first_legs(
    graph: Graph, to_go: CostToGo, query: ChainQuery
) -> tuple[list[QueueEntry], list[PartialChain]]:
    """Return the queue, and the chains in it, when it holds each affordable leg from the launch date."""
    leaving = range(graph.first_leg[query.launch_node], graph.first_leg[query.launch_node + 1])
    legs = [leg for leg in leaving if to_go.cost[leg] <= query.max_cost]
    queue = [QueueEntry(0, 0, 0, 0) for _ in range(0)]  # Numba must be told what an empty list will hold.
    for index, leg in enumerate(legs):
        # Numba gives a list one type of item, so the 32-bit costs are widened, as sums of them are.
        heapq.heappush(queue, QueueEntry(int(np.int64(to_go.cost[leg])), 0, leg, index))
    return queue, [PartialChain(leg, 0, 0, 0, 0) for leg in legs]


@kernel
def _budget(queue: list[QueueEntry], query: ChainQuery) -> int:
    """Return the cost at which the chain just taken from the queue is no longer worth tightening."""
    return min(queue[0].bound + OVERSHOOT, query.max_cost + 1) if queue else query.max_cost + 1


@kernel
def _trace_back(partials: list[PartialChain], index: int, depth: int, chain: Ints) -> None:
    """Write the legs of a partial chain into `chain[: depth + 1]`."""
    for position in range(depth, -1, -1):
        chain[position] = partials[index].leg
        index = partials[index].parent


@kernel
def _write_row(row: Ints, cost: int, family: int, head: int, chain: Ints) -> None:
    row[COST] = cost
    row[FAMILY] = family
    row[HEAD] = head
    for position in range(len(chain)):
        row[FIRST_LEG + position] = chain[position]


@kernel
def _is_in_time(graph: Graph, rules: ChainRules, chain: Ints, depth: int) -> bool:
    """Return whether the end of a partial chain keeps its limits on time from every earlier encounter."""
    arrival_s = graph.epochs_s[graph.arrive[chain[depth]]]
    for earlier in range(depth):
        elapsed_s = arrival_s - graph.epochs_s[graph.rows[chain[earlier]].depart]
        least_s = -rules.most_s[depth + 1, earlier]
        most_s = rules.most_s[earlier, depth + 1]
        if not least_s - SLACK_S <= elapsed_s <= most_s + SLACK_S:
            return False
    return True


@kernel
def _continuation_key(graph: Graph, rules: ChainRules, chain: Ints, depth: int) -> int:
    """Return a key that is equal for two partial chains if whatever can follow one can follow the other."""
    key = _hash(0, chain[depth])
    for earlier in range(depth):
        if rules.anchors[depth, earlier]:
            key = _hash(key, graph.rows[chain[earlier]].depart)
    return key


@kernel
def _leg_shape(graph: Graph, rules: ChainRules, leg: int, depth: int) -> int:
    """Return a code for a leg's shape, whichever model made it.

    The shape is the nearest whole number of the spacecraft's revolutions, the nearest whole number of the
    quicker body's half periods, and whether the v∞ at departure points outward or inward.
    """
    row = graph.rows[leg]
    r = vec(rules.states[row.depart], 0)
    vinf = vec(row.vinf_out, 0)
    v = add(vec(rules.states[row.depart], 3), vinf)
    flight_s = graph.epochs_s[row.arrive] - graph.epochs_s[row.depart]
    inverse_axis = 2 / norm(r) - dot(v, v) / rules.mu
    revs = flight_s * np.sqrt(rules.mu * max(inverse_axis, 0.0) ** 3) / (2 * np.pi)
    if row.dv > HIGH_THRUST_FRACTION * norm(v):
        revs = row.revs
    half_periods = 2 * flight_s / rules.periods_s[depth]
    return (int(revs + 0.5) * MAX_HALF_PERIODS + int(half_periods + 0.5)) * 2 + (dot(r, vinf) > 0)


@kernel
def _hash(key: int, value: int) -> int:
    """Return the 64-bit hash of a sequence, from the hash of all but its last value and that value."""
    key = (key ^ (value + 1)) * 0x2545F4914F6CDD1D
    return key ^ (key >> 29)
