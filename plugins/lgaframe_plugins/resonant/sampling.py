"""Samples v∞ along each family of resonant transfers, and keeps the legs that are within the limits."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from lgaframe.astro.compiled import borrowing_kernel, cross, dot, kernel, norm, put, sub
from lgaframe.astro.units import Floats, Ints
from lgaframe.search.pairs import PairColumns
from lgaframe_plugins.resonant import MAX_CRANKS
from lgaframe_plugins.resonant.full_revolution import LANES, LANES_SIZE, full_revolutions, resonant_speed
from lgaframe_plugins.resonant.half_revolution import (
    HalfRevFamily,
    half_revolution,
    plane_change_site,
    unfolded_arc,
)
from lgaframe_plugins.resonant.pairs import ResonantLeg, ResonantPair, inertial, make_pair

Range: TypeAlias = tuple[float, float]

ROUNDING = 3e-7
"""Single precision changes a speed by less than this fraction."""
MAX_LEVERAGE = 4.0
"""A full-revolution leg may change v∞ by this many times the limit on its manoeuvre."""
VINF_OUT, VINF_IN, BURN, DV, FRACTION, WIDTH = 0, 3, 6, 9, 10, 11
"""These are the first columns of each field in a row of results, and then the row's width."""


class ResonantSettings(NamedTuple):
    """Holds what every pair of dates in a batch shares."""

    mu: float
    max_revs: int
    coast_after_s: float
    coast_before_s: float
    vinf_min: float
    """This and `vinf_max` are the mission's limits at departure."""
    vinf_max: float
    vinf_step: float
    dv_max: float


class Families(NamedTuple):
    """A family is a pair of dates, a number of half revolutions and a branch. It has a leg for each v∞."""

    pair: Ints
    half_revs: Ints
    branch: Ints
    first_step: Ints
    """This is the first multiple of the v∞ step to try."""
    steps: Ints


class Samples(NamedTuple):
    """Holds a row of results for each v∞ that each family tries."""

    first_row: Ints
    """The rows of each family start here."""
    rows: Floats
    revs: Ints
    """This stays negative in a row that has no leg."""


@kernel
def _pair(columns: PairColumns, i: int, settings: ResonantSettings) -> ResonantPair:
    coasts_s = settings.coast_after_s, settings.coast_before_s
    return make_pair(
        columns.depart_states[i], columns.arrive_states[i], columns.flight_s[i], coasts_s, settings.mu
    )


@kernel
def _arc_and_side(branch: int) -> tuple[int, float]:
    """Return the Lambert branch of a π transfer, and 1 if it leaves northward or -1 if southward."""
    return (branch - MAX_CRANKS) // 2, 1.0 - 2 * ((branch - MAX_CRANKS) % 2)


@kernel
def bound_steps(columns: PairColumns, families: Families, settings: ResonantSettings) -> None:
    """Write the multiples of the v∞ step that each family can reach and its neighbours can use."""
    for family, i in enumerate(families.pair):
        pair = _pair(columns, i, settings)
        half_revs = families.half_revs[family]
        low, high = columns.useful_out_km_s[i, 0], columns.useful_out_km_s[i, 1]
        if half_revs % 2:
            arc, _ = _arc_and_side(int(families.branch[family]))
            _, start, _ = unfolded_arc(pair, pair.toward2[1] / 2, int(half_revs // 2), arc, math.nan)
            least = norm(sub((start.radial, start.transverse, 0.0), pair.body1))
        else:
            least = abs(resonant_speed(pair, int(half_revs // 2)) - norm(pair.body1))
            change = MAX_LEVERAGE * settings.dv_max
            low = max(low, columns.useful_in_km_s[i, 0] - change)
            high = min(high, columns.useful_in_km_s[i, 1] + change)
        # No ellipse is faster than escape, which bounds the count however wide the limits are.
        high = min(high, norm(pair.body1) + math.sqrt(2 * pair.mu / pair.radius1))
        if math.isfinite(least) and max(low, least) <= high:
            first = max(1, math.ceil(max(low, least) / settings.vinf_step * (1 - 2 * ROUNDING)))
            last = math.floor(high / settings.vinf_step * (1 + 2 * ROUNDING))
            families.first_step[family] = first
            families.steps[family] = max(0, last - first + 1)


def sample(
    columns: PairColumns, families: Families, cranks: Floats, settings: ResonantSettings, samples: Samples
) -> None:
    """Solve every family at each of its steps of v∞, and write the legs that are useful.

    Each kind has a kernel of its own, so that a mission compiles only the kind that it has.
    """
    is_half = families.half_revs % 2 == 1
    if is_half.any():
        _sample_halves(columns, families, np.flatnonzero(is_half), settings, samples)
    if not is_half.all():
        _sample_fulls(columns, families, np.flatnonzero(~is_half), cranks, settings, samples)


@kernel
def _sample_halves(
    columns: PairColumns, families: Families, chosen: Ints, settings: ResonantSettings, samples: Samples
) -> None:
    for family in chosen:
        i, revs = families.pair[family], int(families.half_revs[family]) // 2
        pair, useful = _pair(columns, i, settings), _useful_ranges(columns, i)
        arc, side = _arc_and_side(int(families.branch[family]))
        unfolded = unfolded_arc(pair, pair.toward2[1] / 2, revs, arc, math.nan)
        half = HalfRevFamily(revs, arc, side, unfolded, plane_change_site(pair, unfolded[1], revs))
        for step in range(int(families.steps[family]) if half.placement.site >= 0 else 0):
            vinf = _inside((families.first_step[family] + step) * settings.vinf_step, settings)
            leg = half_revolution(pair, half, vinf)
            if _is_useful(pair, leg, vinf, math.inf, useful) and _allowed(pair, leg, settings):
                _write(pair, leg, samples, samples.first_row[family] + step)


@kernel
def _sample_fulls(
    columns: PairColumns,
    families: Families,
    chosen: Ints,
    cranks: Floats,
    settings: ResonantSettings,
    samples: Samples,
) -> None:
    lanes = np.ones(LANES_SIZE)
    vinfs = np.empty(LANES)
    reach = MAX_LEVERAGE * settings.dv_max
    for family in chosen:
        i, revs = families.pair[family], int(families.half_revs[family]) // 2
        pair, useful = _pair(columns, i, settings), _useful_ranges(columns, i)
        branch, steps = int(families.branch[family]), int(families.steps[family])
        first_step, first_row = families.first_step[family], samples.first_row[family]
        crank = cranks[branch, 0], cranks[branch, 1]
        for done in range(0, steps, LANES):
            count = min(LANES, steps - done)
            for lane in range(count):
                vinfs[lane] = _inside((first_step + done + lane) * settings.vinf_step, settings)
            for lane, leg in full_revolutions(pair, revs, vinfs[:count], crank, settings.dv_max, lanes):
                if _is_useful(pair, leg, vinfs[lane], reach, useful) and _allowed(pair, leg, settings):
                    _write(pair, leg, samples, first_row + done + lane)


@kernel
def _useful_ranges(columns: PairColumns, i: int) -> tuple[Range, Range]:
    out, into = columns.useful_out_km_s, columns.useful_in_km_s
    return (out[i, 0], out[i, 1]), (into[i, 0], into[i, 1])


@kernel
def _is_useful(
    pair: ResonantPair, leg: ResonantLeg, vinf: float, reach: float, useful: tuple[Range, Range]
) -> bool:
    """Return whether a leg's v∞ is of use at both ends, and changes by no more than `reach`."""
    arrival = norm(sub(leg.arrive, pair.body2))
    return abs(arrival - vinf) <= reach and _within(vinf, useful[0]) and _within(arrival, useful[1])


@kernel
def _inside(vinf: float, settings: ResonantSettings) -> float:
    """Return a v∞, moved inside the mission's limits by more than it will be rounded."""
    return min(max(vinf, settings.vinf_min * (1 + ROUNDING)), settings.vinf_max * (1 - ROUNDING))


@kernel
def _within(vinf: float, useful: Range) -> bool:
    return useful[0] * (1 - ROUNDING) <= vinf <= useful[1] * (1 + ROUNDING)


@kernel
def _allowed(pair: ResonantPair, leg: ResonantLeg, settings: ResonantSettings) -> bool:
    prograde = inertial(pair, cross((1.0, 0.0, 0.0), leg.depart))[2] > 0
    on_time = pair.window_s[0] <= leg.burn_s <= min(pair.window_s[1], pair.flight_s)
    return (
        prograde
        and on_time
        and 0 <= leg.revs <= settings.max_revs
        and dot(leg.burn, leg.burn) <= settings.dv_max**2
    )


@borrowing_kernel
def _write(pair: ResonantPair, leg: ResonantLeg, samples: Samples, number: int) -> None:
    samples.revs[number], row = leg.revs, samples.rows[number]
    put(row, VINF_OUT, inertial(pair, sub(leg.depart, pair.body1)))
    put(row, VINF_IN, inertial(pair, sub(leg.arrive, pair.body2)))
    put(row, BURN, inertial(pair, leg.burn))
    row[DV] = norm(leg.burn)
    row[FRACTION] = leg.burn_s / pair.flight_s
