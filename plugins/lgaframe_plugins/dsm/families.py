"""Grows families of legs from Lambert arcs, by continuation in the size of the manoeuvre.

A *family* is a Lambert arc and a sense (see `placement`). It has a leg for each size of manoeuvre, each grown
from the last. It ends when its aim stops rising, or a v∞ strays from its forecast.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from lgaframe.astro.compiled import (
    Vec,
    add,
    cross,
    inline_kernel,
    kernel,
    norm,
    put,
    scale,
    sub,
    unit,
)
from lgaframe.astro.units import Floats, Ints
from lgaframe.search.pairs import PairColumns
from lgaframe_plugins.dsm.flight import (
    ZERO,
    EncounterPair,
    fly,
    inverse_phi_rv,
    primer_at_burn,
    response,
    target_arrival,
)
from lgaframe_plugins.dsm.forecast import Forecast, Range, allowed, overlap, within
from lgaframe_plugins.dsm.placement import MAX_POINTS, SENSES, best_times, primer_ends

AtEnds: TypeAlias = tuple[float, float]
"""This is a number for the departure and one for the arrival."""
Ranges: TypeAlias = tuple[Range, Range]

BLOCK = 32
"""This many arcs share scratch space and a table of results."""
VINF_OUT, VINF_IN, BURN, DV, FRACTION, ARC, SENSE, WIDTH = 0, 3, 6, 9, 10, 11, 12, 13
"""These are the first columns of each field in a row of results, and then the row's width."""


class DsmSettings(NamedTuple):
    """Holds what every pair of dates in a batch shares."""

    mu: float
    coast_after_s: float
    coast_before_s: float
    dv_max: float
    sizes: int


class BlockResults(NamedTuple):
    """Holds the legs of each block of arcs."""

    rows: Floats
    """This has the shape (blocks, room for every leg of a block, `WIDTH`)."""
    counts: Ints


class DsmFamily(NamedTuple):
    """Holds a Lambert arc, a sense, and the best time for their manoeuvre."""

    pair: EncounterPair
    depart: Vec
    """This is the Lambert arc's velocity at departure."""
    sense: AtEnds
    burn_s: float


@inline_kernel
def _vec(table: Floats, i: int, start: int) -> Vec:
    return table[i, start], table[i, start + 1], table[i, start + 2]


@kernel
def _read(columns: PairColumns, i: int, mu: float) -> tuple[EncounterPair, Ranges]:
    """Return one pair of encounters, and the useful range of v∞ at each."""
    one, two, flight_s, useful1, useful2 = columns
    pair = EncounterPair(_vec(one, i, 0), _vec(one, i, 3), _vec(two, i, 0), _vec(two, i, 3), flight_s[i], mu)
    return pair, ((useful1[i, 0], useful1[i, 1]), (useful2[i, 0], useful2[i, 1]))


@kernel
def grow(
    columns: PairColumns, pairs: Ints, departs: Floats, settings: DsmSettings, found: BlockResults
) -> None:
    """Find the useful legs of the arcs that have these pairs and departure velocities."""
    for block in range(len(found.counts)):
        _grow_block(columns, pairs, departs, settings, found, block)


@kernel
def _grow_block(
    columns: PairColumns, pairs: Ints, departs: Floats, settings: DsmSettings, found: BlockResults, block: int
) -> None:
    first, last, samples = np.empty((6, 6)), np.empty((6, 6)), np.empty((3, MAX_POINTS))
    rows = found.rows[block]
    count = 0
    for arc in range(block * BLOCK, min((block + 1) * BLOCK, len(pairs))):
        pair, useful = _read(columns, pairs[arc], settings.mu)
        depart = _vec(departs, arc, 0)
        times_s = best_times(pair, depart, (settings.coast_after_s, settings.coast_before_s), first, samples)
        for sense in range(len(SENSES)):
            family = DsmFamily(pair, depart, SENSES[sense], times_s[sense // 2])
            if math.isfinite(family.burn_s):
                legs = _grow_family(family, useful, settings, first, last, rows[count:])
                for row in range(count, count + legs):
                    rows[row, ARC], rows[row, SENSE] = arc, sense
                count += legs
    found.counts[block] = count


@kernel
def _grow_family(
    family: DsmFamily, useful: Ranges, settings: DsmSettings, first: Floats, last: Floats, rows: Floats
) -> int:
    """Write a family's useful legs, and count them. `first` and `last` are scratch space."""
    pair, depart, sense, burn_s = family
    _, arrive = fly(pair, depart, burn_s, ZERO, first, last)
    inverse = inverse_phi_rv(first, last)
    speeds = _speeds(pair, depart, arrive)
    direction = unit(primer_at_burn(first, last, inverse, *primer_ends(pair, depart, arrive, sense)))
    response_out, response_in = response(first, last, inverse, direction)
    out = Forecast(sub(depart, pair.body1), response_out)
    into = Forecast(sub(arrive, pair.body2), response_in)
    burn = ZERO
    second_order = ZERO  # The last linear prediction erred by this, and the next will err about as much.
    count = 0
    for size in range(1, _last_useful_size(out, into, useful, settings) + 1):
        aim = _aim(sense, speeds)
        if not aim < _highest_aim(sense, useful):
            break
        dv = settings.dv_max * (size / settings.sizes)
        linear = add(depart, response(first, last, inverse, sub(scale(dv, direction), burn))[0])
        burn = scale(dv, direction)
        closed, depart, arrive, inverse = target_arrival(
            pair, add(linear, second_order), burn_s, burn, first, last
        )
        second_order = sub(depart, linear)
        speeds = _speeds(pair, depart, arrive)
        reach = allowed(out, dv, settings.dv_max), allowed(into, dv, settings.dv_max)
        if not (closed and _aim(sense, speeds) > aim and _holds(reach, speeds)):
            break
        is_prograde = min(cross(pair.r1, depart)[2], cross(pair.r2, arrive)[2]) > 0
        if is_prograde and _holds(useful, speeds):
            _write(rows[count], family, depart, arrive, burn, dv)
            count += 1
        # Turning only half way to the new primer keeps the direction from swinging about it.
        primer = primer_at_burn(first, last, inverse, *primer_ends(pair, depart, arrive, sense))
        direction = unit(add(direction, unit(primer)))
    return count


@inline_kernel
def _speeds(pair: EncounterPair, depart: Vec, arrive: Vec) -> AtEnds:
    return norm(sub(depart, pair.body1)), norm(sub(arrive, pair.body2))


@inline_kernel
def _aim(sense: AtEnds, speeds: AtEnds) -> float:
    """Return s₁|v∞ out| + s₂|v∞ in|, which the manoeuvre is placed to raise."""
    return sense[0] * speeds[0] + sense[1] * speeds[1]


@inline_kernel
def _highest_aim(sense: AtEnds, useful: Ranges) -> float:
    (low1, high1), (low2, high2) = useful
    return _aim(sense, (high1 if sense[0] > 0 else low1, high2 if sense[1] > 0 else low2))


@kernel
def _last_useful_size(out: Forecast, into: Forecast, useful: Ranges, settings: DsmSettings) -> int:
    """Return the greatest size of manoeuvre that the forecast allows to be useful at both ends, or 0."""
    for size in range(settings.sizes, 0, -1):
        most = settings.dv_max
        dv = most * (size / settings.sizes)
        if overlap(allowed(out, dv, most), useful[0]) and overlap(allowed(into, dv, most), useful[1]):
            return size
    return 0


@inline_kernel
def _holds(ranges: Ranges, speeds: AtEnds) -> bool:
    return within(speeds[0], ranges[0]) and within(speeds[1], ranges[1])


@kernel
def _write(row: Floats, family: DsmFamily, depart: Vec, arrive: Vec, burn: Vec, dv: float) -> None:
    pair = family.pair
    put(row, VINF_OUT, sub(depart, pair.body1))
    put(row, VINF_IN, sub(arrive, pair.body2))
    put(row, BURN, burn)
    row[DV] = dv
    row[FRACTION] = family.burn_s / pair.flight_s
