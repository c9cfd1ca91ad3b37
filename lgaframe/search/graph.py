"""Lays out a sequence's legs as one graph for the Numba kernels. Its nodes are the dates of all encounters.

Flybys are never stored: the legs that leave a date lie side by side in order of speed, and a row of costs is
computed whenever it is wanted. Costs are whole numbers, so their sums are exact and the result does not
depend on the order of the work.

A stay has two layers of nodes, for arriving and for leaving, which count here as two encounters. The legs
between them cost nothing, since those on either side carry the stay's burns.
"""

from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from lgaframe.astro.compiled import borrowing_kernel, inline_kernel, kernel, norm, vec
from lgaframe.astro.units import SLACK_S, Floats, Ints
from lgaframe.plugin.stages import Stages
from lgaframe.search.body import Sequence
from lgaframe.search.flyby_rows import MU, NODE, PERIAPSIS, SPEED, X, Y, Z, call_row
from lgaframe.search.table import ROW, LegTable
from lgaframe.search.threads import on_each

Single: TypeAlias = np.float32

UNITS_PER_KM_S = 1e6
"""Costs are whole numbers of mm/s."""
UNREACHABLE = 2**29
"""This cost is beyond any limit, and three of it still fit in 32 bits."""
MOST_KM_S = np.float32(500)
"""No flyby counts for more than this, which is less than `UNREACHABLE`."""
RUN_LEGS = 2**15
"""A thread takes about this many legs at a time."""
SPEED_MARGIN_KM_S = 1e-4
"""The range of speeds that can follow a leg is widened by this, to allow for single precision."""


class Graph(NamedTuple):
    """Holds the legs of one sequence, in order of departure node and then of speed."""

    rows: np.ndarray
    """These are the legs, with `depart` and `arrive` as nodes."""
    outgoing: Floats
    """This (4, legs) array has the x, y, z and speed of each departure v∞."""
    arrive: Ints
    first_leg: Ints
    """The legs that leave node n are `first_leg[n]` up to `first_leg[n + 1]`."""
    first_node: Ints
    """The nodes of encounter i are `first_node[i]` up to `first_node[i + 1]`."""
    encounter: Ints
    """This is the encounter of each node, counted along the sequence."""
    epochs_s: Floats
    two_leg_reach: Ints
    """Each node has the first node that can come two legs after it, and one past the last."""
    flybys: Floats
    """Each encounter has its body's μ and its least periapsis."""
    row_addresses: Ints
    """Each encounter has the function that prices its flybys. It is 0 at a stay, whose legs join freely."""
    flyby_limit_km_s: float
    costs_per_speed: Floats
    """A flyby of each encounter costs at least this times the difference of its two speeds."""
    capacities_km_s: Floats
    """This is empty, or has a capacity for each leg.

    A flyby whose price is m then costs its strain, m² / c, where c is the sum of its two legs' capacities.
    """
    surcharges: Ints
    """This is empty, or has a cost to add to each leg's Δv."""


class FlybyRules(NamedTuple):
    """Holds what prices and limits the flybys after one leg."""

    address: int
    """This is the row function, or 0 at a stay."""
    limit_km_s: float
    cost_per_speed: float
    capacity_km_s: Single
    """This is the leg's own capacity, or 0 if a flyby costs its price and not its strain."""
    first_node: int
    """The next leg must arrive at this node or later, and before `end_node`."""
    end_node: int


def build_graph(stages: Stages, sequence: Sequence, tables: list[LegTable], row_addresses: Ints) -> Graph:
    """Return the graph of a sequence. This empties `tables`, so that the legs are never held twice."""
    mission, dates = stages.mission, sequence.dates
    first_node = np.cumsum([0, *map(len, dates)])
    rows = np.empty(sum(map(len, tables)), ROW)
    arrive = np.empty(len(rows), np.int32)
    outgoing = np.empty((4, len(rows)), np.float32)
    first_leg = np.full(first_node[-1] + 1, len(rows))
    starts = np.cumsum([0, *map(len, tables)])
    for leg in range(sequence.legs):
        _lay_out(
            tables.pop(0).rows, first_node[leg : leg + 2], starts[leg], rows, outgoing, arrive, first_leg
        )
    reach = np.zeros((first_node[-1], 2), np.int32)
    for encounter in range(sequence.legs - 1):
        after = dates[encounter].reach(
            dates[encounter + 2], sequence.timeline.duration_s(encounter, encounter + 2)
        )
        reach[first_node[encounter] : first_node[encounter + 1]] = (
            np.transpose(after) + first_node[encounter + 2]
        )
    return Graph(
        rows=rows,
        outgoing=outgoing,
        arrive=arrive,
        first_leg=first_leg,
        first_node=first_node,
        encounter=np.repeat(np.arange(len(dates)), np.diff(first_node)),
        epochs_s=np.concatenate([grid.epochs_s for grid in dates]),
        two_leg_reach=reach,
        flybys=np.array([(d.body.mu_km3_s2, mission.min_periapsis_km(d.index, d.body)) for d in dates]),
        row_addresses=row_addresses,
        flyby_limit_km_s=mission.search.flyby_limit_km_s,
        costs_per_speed=np.array([stages.statement.cost_per_speed(grid.index) for grid in dates]),
        capacities_km_s=np.empty(0, np.float32),
        surcharges=np.empty(0, np.int32),
    )


def leg_edges(graph: Graph) -> Ints:
    """Return the first of the legs that leave each encounter. For the last, that is the number of legs."""
    edges: Ints = graph.first_leg[graph.first_node[:-1]]
    return edges


def last_node_by(graph: Graph, epoch_s: float) -> int:
    """Return the latest arrival node that is not after an epoch."""
    first = graph.first_node[-2]
    return int(first + np.searchsorted(graph.epochs_s[first:], epoch_s + SLACK_S, "right") - 1)


def _lay_out(
    table: np.ndarray,
    nodes: Ints,
    start: int,
    rows: np.ndarray,
    outgoing: Floats,
    arrive: Ints,
    first_leg: Ints,
) -> None:
    """Copy a table in, in order of date and speed. Ties go by what a leg is, not by when it was made."""
    by_date, edges = _by_date(table, nodes[1] - nodes[0])
    first_leg[nodes[0] : nodes[1]] = start + edges[:-1]

    def lay_out(dates: Ints) -> None:
        bounds = edges[dates[0] : dates[-1] + 2]
        order = by_date[bounds[0] : bounds[-1]]
        keys = _sort_keys(table, order)
        for low, high in pairwise((bounds - bounds[0]).tolist()):
            if high - low > 1:
                order[low:high] = order[low:high][keys[low:high].argsort(kind="stable")]
        _copy_in(table, order, nodes, start + bounds[0], rows, outgoing, arrive)

    on_each(lay_out, _runs_of_nodes(edges))


def _runs_of_nodes(first_legs: Ints) -> list[Ints]:
    """Return runs of consecutive nodes that have about `RUN_LEGS` legs each, given each node's first leg."""
    return np.split(np.arange(len(first_legs) - 1), 1 + np.flatnonzero(np.diff(first_legs[:-1] // RUN_LEGS)))


@kernel
def _by_date(table: np.ndarray, dates: int) -> tuple[Ints, Ints]:
    """Return the order of the rows by departure, from a counting sort, and where each date's rows start."""
    edges, order = np.empty(dates + 2, np.int64), np.empty(len(table), np.int32)
    for date in range(len(edges)):
        edges[date] = 0
    for i in range(len(table)):
        edges[table[i].depart + 2] += 1
    for date in range(2, len(edges)):
        edges[date] += edges[date - 1]
    for i in range(len(table)):
        order[edges[table[i].depart + 1]] = i
        edges[table[i].depart + 1] += 1
    return order, edges[:-1]


@kernel
def _sort_keys(table: np.ndarray, order: Ints) -> Ints:
    """Return integers that sort some rows by speed, arrival and model. A speed has the order of its bits."""
    keys = np.empty(len(order), np.int64)
    for i in range(len(order)):
        row = table[order[i]]
        speed_bits = np.float32(norm(vec(row.vinf_out, 0))).view(np.int32)
        keys[i] = np.int64(speed_bits) << 32 | np.int64(row.arrive) << 8 | row.model
    return keys


@kernel
def _copy_in(
    table: np.ndarray, order: Ints, nodes: Ints, start: int, rows: np.ndarray, outgoing: Floats, arrive: Ints
) -> None:
    """Write some rows of a table to the graph's columns from `start`, with their dates as nodes."""
    for i in range(len(order)):
        leg = start + i
        rows[leg] = table[order[i]]
        row = rows[leg]
        row.depart += nodes[0]
        row.arrive += nodes[1]
        arrive[leg], vinf = row.arrive, vec(row.vinf_out, 0)
        outgoing[X, leg], outgoing[Y, leg], outgoing[Z, leg] = vinf
        outgoing[SPEED, leg] = norm(vinf)


@borrowing_kernel
def own_cost(graph: Graph, leg: int) -> int:
    """Return a leg's own Δv, and any surcharge, as a whole-number cost."""
    surcharge = graph.surcharges[leg] if len(graph.surcharges) else 0
    return int(graph.rows[leg].dv * UNITS_PER_KM_S + 0.5) + int(surcharge)


@inline_kernel
def arrival_of(graph: Graph, leg: int, incoming: Floats) -> FlybyRules:
    """Fill `incoming` for a leg, and return the rules of the flyby at its end."""
    row = graph.rows[leg]
    encounter, vinf = graph.encounter[row.arrive], vec(row.vinf_in, 0)
    incoming[X], incoming[Y], incoming[Z] = vinf
    incoming[SPEED] = norm(vinf)
    incoming[NODE] = row.arrive
    incoming[MU], incoming[PERIAPSIS] = graph.flybys[encounter, 0], graph.flybys[encounter, 1]
    return FlybyRules(
        graph.row_addresses[encounter],
        graph.flyby_limit_km_s,
        graph.costs_per_speed[encounter],
        graph.capacities_km_s[leg] if len(graph.capacities_km_s) else np.float32(0),
        graph.two_leg_reach[row.depart, 0],
        graph.two_leg_reach[row.depart, 1],
    )


@borrowing_kernel
def onward_flybys(graph: Graph, leg: int, incoming: Floats, costs: Ints) -> tuple[int, int]:
    """Return the range of legs whose date and speed let them follow a leg, and write their flybys' costs."""
    rules, row = arrival_of(graph, leg, incoming), graph.rows[leg]
    speed, slope = norm(vec(row.vinf_in, 0)), rules.cost_per_speed
    start, end = graph.first_leg[row.arrive], graph.first_leg[row.arrive + 1]
    gap = rules.limit_km_s / slope + SPEED_MARGIN_KM_S if slope else np.inf
    start = _first_faster(graph.outgoing, start, end, speed - gap)
    end = _first_faster(graph.outgoing, start, end, speed + gap)
    price_flybys(rules, incoming, graph.outgoing, graph.arrive, graph.capacities_km_s, start, end, costs)
    return start, end


@borrowing_kernel
def _first_faster(outgoing: Floats, start: int, end: int, speed: float) -> int:
    """Return the first leg of a range that leaves faster than a speed, by bisection."""
    while start < end:
        middle = (start + end) // 2
        start, end = (start, middle) if outgoing[SPEED, middle] > speed else (middle + 1, end)
    return start


@kernel
def weighed_km_s(price_km_s: Single, capacity_km_s: Single, onward_capacity_km_s: Single) -> Single:
    """Return what a flyby counts for, in single precision: its strain, or with no capacity its price."""
    if not capacity_km_s:
        return price_km_s
    strain_km_s = price_km_s * price_km_s / (capacity_km_s + onward_capacity_km_s)
    return strain_km_s if strain_km_s < MOST_KM_S else MOST_KM_S


@inline_kernel
def price_flybys(
    rules: FlybyRules,
    incoming: Floats,
    outgoing: Floats,
    arrive: Ints,
    capacities_km_s: Floats,
    start: int,
    end: int,
    costs: Ints,
) -> None:
    """Write the cost of the flyby to each of a range of legs, or `UNREACHABLE` where a limit forbids it."""
    count = end - start
    if count <= 0:
        return
    if rules.address:
        first = outgoing.ctypes.data + outgoing.itemsize * start
        call_row(rules.address, incoming.ctypes.data, first, outgoing.shape[1], count, costs.ctypes.data)
    else:
        for i in range(count):
            costs[i] = 0
    limit, units = np.float32(rules.limit_km_s), np.float32(UNITS_PER_KM_S)
    # The model wrote single-precision km/s, which become whole numbers in the same memory.
    km_s = costs.view(np.float32)
    nodes = arrive[start:end]
    onward_km_s = capacities_km_s[start:end]
    for i in range(count if rules.capacity_km_s else 0):
        strain_km_s = weighed_km_s(km_s[i], rules.capacity_km_s, onward_km_s[i])
        km_s[i] = strain_km_s if km_s[i] <= limit else np.float32(np.inf)
    limit = MOST_KM_S if rules.capacity_km_s else limit
    for i in range(count):
        allowed = (km_s[i] <= limit) & (rules.first_node <= nodes[i]) & (nodes[i] < rules.end_node)
        costs[i] = np.int32(km_s[i] * units) if allowed else np.int32(UNREACHABLE)
