"""The Flyby module, which joins legs at flybys and finds each leg's cheapest way to the end.

The cost to go from leg i obeys Bellman's equation

    V(i) = Δv(i) + min over j of [flyby(i, j) + V(j)],

where j runs over the legs that leave on the date at which i arrives, and V(i) = Δv(i) on a last leg. The
flyby model gives the cost of a flyby; the default is the paper's Eq. 35. A pair of legs that breaks the limit
on that cost, or the one on their time together (the paper's Eq. 34), is left out.

`costs_to_go` solves the equation once, with no limit on the date of arrival. The limit on the whole flight
then gives each launch date a *deadline*. Launch dates are taken latest first, so the deadline only moves
earlier, and every stored cost stays a lower bound. `tighten_bound` raises one when the Combo module needs it.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from lgaframe.astro.compiled import borrowing_kernel
from lgaframe.astro.units import Floats, Ints
from lgaframe.search.bands import BAND, Bands, bands_of, cheapest_onward
from lgaframe.search.flyby_rows import INCOMING_SIZE
from lgaframe.search.graph import RUN_LEGS, UNREACHABLE, Graph, arrival_of, leg_edges, onward_flybys, own_cost
from lgaframe.search.threads import on_each, runs

NEVER = 2**31 - 1
"""This stands for the arrival of a cost that no known chain attains. It is later than any deadline."""
FRAME = np.dtype([("leg", np.int64), ("budget", np.int64), ("start", np.int64), ("end", np.int64)])
"""A frame of `tighten_bound` holds a leg, its budget, and the range of the legs that can follow it."""


class CostToGo(NamedTuple):
    """Holds a lower bound on V for each leg, which is exact if the leg's `arrival` meets the deadline."""

    cost: Ints
    """This counts the leg's own cost, and that of all flybys and legs after it."""
    arrival: Ints
    """This is the last node of a chain with that cost, or `NEVER` if the cost is only a bound."""


class Scratch(NamedTuple):
    """Holds the stack of `tighten_bound`, so that no call allocates memory."""

    incoming: np.ndarray
    """This describes the latest leg's arrival to the flyby model."""
    costs: Ints
    """Row d has the costs of the flybys from the leg of frame d to each leg that can follow it."""
    frames: np.ndarray
    """This has a `FRAME` for each depth."""


def costs_to_go(graph: Graph) -> CostToGo:
    """Return every leg's cost to go with no deadline, by dynamic programming from the last leg backward."""
    count = len(graph.rows)
    to_go = CostToGo(np.full(count, UNREACHABLE, np.int32), np.full(count, NEVER, np.int32))
    first_legs = leg_edges(graph)

    def cost(bands: Bands, first: int, run: slice) -> None:
        room = (
            np.empty(INCOMING_SIZE, np.float32),
            np.empty(len(bands.cheapest), np.int32),
            np.empty(BAND, np.int32),
        )
        _cost_legs(graph, to_go, bands, first + run.start, first + run.stop, room)

    _cost_last_legs(graph, to_go, first_legs[-2])
    for encounter in reversed(range(1, len(first_legs) - 1)):
        first, end = first_legs[encounter - 1 : encounter + 1].tolist()
        on_each(partial(cost, bands_of(graph, to_go.cost, encounter), first), runs(end - first, RUN_LEGS))
    return to_go


@borrowing_kernel
def _cost_last_legs(graph: Graph, to_go: CostToGo, first_leg: int) -> None:
    for leg in range(first_leg, len(graph.rows)):
        to_go.cost[leg] = own_cost(graph, leg)
        to_go.arrival[leg] = graph.arrive[leg]


@borrowing_kernel
def _cost_legs(
    graph: Graph, to_go: CostToGo, onward: Bands, first: int, end: int, room: tuple[Floats, Ints, Ints]
) -> None:
    """Apply Bellman's equation to a range of the legs that reach one encounter."""
    incoming, bounds, costs = room
    for leg in range(first, end):
        rules = arrival_of(graph, leg, incoming)
        best, best_leg = cheapest_onward(onward, graph.arrive[leg], rules, incoming, bounds, costs)
        if best_leg >= 0:
            to_go.cost[leg] = min(best + own_cost(graph, leg), UNREACHABLE)
            to_go.arrival[leg] = to_go.arrival[best_leg]


def scratch_for(graph: Graph) -> Scratch:
    """Return a stack that is deep and wide enough for any leg of a graph."""
    depth = len(graph.first_node)
    most_legs = np.diff(graph.first_leg).max()
    return Scratch(
        incoming=np.empty(INCOMING_SIZE, np.float32),
        costs=np.empty((depth, most_legs), np.int32),
        frames=np.empty(depth, FRAME),
    )


@borrowing_kernel
def tighten_bound(
    graph: Graph, to_go: CostToGo, scratch: Scratch, leg: int, deadline: int, budget: int
) -> None:
    """Raise a leg's cost to go until it is exact under the deadline, or has reached the budget.

    This is a depth-first branch and bound that keeps every bound it proves. It is a recursion, written with
    a stack of frames. These hold throughout, provided that no call has a later deadline than the one before:

    1. Every stored cost is a lower bound on V under the deadline, and never falls.
    2. A cost whose `arrival` meets the deadline is exact.
    3. A frame is popped only when its leg's cost is exact, or is at least the frame's budget.

    Each pass applies Bellman's equation to the top frame. If an exact onward leg attains the minimum, this
    leg is exact too. Otherwise the onward leg that attains it is pushed, with the budget at which it would
    cease to matter. That is above its present bound, so by 3 it comes back exact or higher: the loop ends.
    """
    depth = 0
    _push(graph, scratch, depth, leg, budget)
    while depth >= 0:
        frame = scratch.frames[depth]
        flybys = scratch.costs[depth]
        bounds = to_go.cost[frame.start : frame.end]
        arrivals = to_go.arrival[frame.start : frame.end]

        least = least_exact = np.int32(UNREACHABLE)
        for i in range(len(bounds)):
            total = np.int32(flybys[i] + bounds[i])
            least = min(least, total)
            least_exact = min(least_exact, total if arrivals[i] <= deadline else np.int32(UNREACHABLE))
        is_exact = least_exact == least and least < UNREACHABLE

        best = 0  # This becomes the first onward leg that attains the minimum, and is exact if one is.
        while least < UNREACHABLE and (
            flybys[best] + bounds[best] != least or (is_exact and arrivals[best] > deadline)
        ):
            best += 1

        own = own_cost(graph, frame.leg)
        if is_exact or own + least >= frame.budget:
            to_go.cost[frame.leg] = min(own + int(least), UNREACHABLE)
            to_go.arrival[frame.leg] = arrivals[best] if is_exact else NEVER
            depth -= 1
        else:
            onward_budget = min(frame.budget - own, least_exact) - flybys[best]
            depth += 1
            _push(graph, scratch, depth, frame.start + best, onward_budget)


@borrowing_kernel
def _push(graph: Graph, scratch: Scratch, depth: int, leg: int, budget: int) -> None:
    """Fill the frame at a depth, and price the flybys from its leg."""
    frame = scratch.frames[depth]
    frame.leg = leg
    frame.budget = budget
    frame.start, frame.end = onward_flybys(graph, leg, scratch.incoming, scratch.costs[depth])
