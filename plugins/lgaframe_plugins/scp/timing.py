"""When each leg's impulses fall, as linear functions of the leg's few free times.

A leg's *times* are the length of its thrust span and, if its manoeuvres may move, the time of each since that
span began. Every arc and every segment lasts a fixed combination of those, whose factors are its *rates*.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lgaframe.astro.units import Bools, Floats, Ints
from lgaframe.problem.legs import LegPlan


class Timing(NamedTuple):
    """The impulses and arcs of all legs, in order. A leg of n impulses has n + 2 arcs."""

    first_impulse: Ints
    """The first impulse of each leg, and then their number."""
    forward: Ints
    """How many of each leg's impulses come before its match point."""
    free_burns: Ints
    """How many of each leg's manoeuvres may move."""
    is_burn: Bools
    """Whether each impulse is a chemical manoeuvre, and not a segment."""
    segment_rates: Floats
    arc_rates: Floats
    """These are negative in a backward half, and leave out any forced coast."""
    flown_rates: Floats
    """The sum of the arcs' rates, from the half's encounter to each arc's far end."""
    is_backward: Bools


def time_legs(plans: Sequence[LegPlan], is_free: Sequence[bool]) -> Timing:
    """Return the timing of some legs, given whether the manoeuvres of each may move."""
    free_burns = [len(plan.shares) * free for plan, free in zip(plans, is_free)]
    legs = [
        _time_leg(tuple(plan.counts.tolist()), tuple(plan.shares.tolist()), bool(free), 1 + max(free_burns))
        for plan, free in zip(plans, free_burns)
    ]
    forward, is_burn, *arrays = zip(*legs)
    return Timing(
        np.cumsum([0, *map(len, is_burn)]),
        np.array(forward),
        np.array(free_burns),
        *map(np.concatenate, (is_burn, *arrays)),
    )


@lru_cache(maxsize=256)
def _time_leg(
    counts: tuple[int, ...], shares: tuple[float, ...], is_free: bool, times: int
) -> tuple[int, Bools, Floats, Floats, Floats, Bools]:
    """Return one leg's part of a `Timing`. Its halves meet at the edge that is nearest to its middle."""
    knots, now = np.zeros((len(counts) + 1, times)), np.zeros(times)
    knots[-1, 0] = now[0] = 1.0
    if is_free:
        knots[1:-1, 1 : len(counts)], now[1 : len(counts)] = np.eye(len(shares)), shares
    else:
        knots[1:-1, 0] = shares
    # Each piece has its segments, and then the manoeuvre that ends it, as a segment of no length.
    sizes = np.array(counts) + (np.arange(len(counts)) < len(shares))
    piece = np.repeat(np.arange(len(counts)), sizes)
    order = np.arange(len(piece)) - (np.cumsum(sizes) - sizes)[piece]
    of_piece = np.array(counts)[piece]
    is_burn = order == of_piece
    steps = np.diff(knots, axis=0)[piece] / np.maximum(of_piece, 1)[:, None]
    segments = np.where(is_burn[:, None], 0.0, steps)
    starts = np.where(is_burn[:, None], knots[piece + 1], knots[piece] + order[:, None] * steps)
    impulses = starts + segments / 2

    edges = starts if len(starts) else knots[-1:] / 2
    forward = int(np.argmin(np.abs(edges @ now - 0.5 + 1e-9)))
    stops = np.vstack([knots[:1], impulses[:forward], edges[[forward]], impulses[forward:], knots[-1:]])
    is_backward = np.arange(len(impulses) + 2) > forward
    arcs = np.where(is_backward[:, None], -1, 1) * np.diff(stops, axis=0)
    flown = np.where(is_backward[:, None], stops[:-1] - knots[-1], stops[1:])
    return forward, is_burn, segments, arcs, flown, is_backward
