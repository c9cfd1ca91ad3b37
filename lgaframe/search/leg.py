"""The Leg module, which solves Lambert's problem between two grids of dates and makes legs of the arcs.

The leg models make the legs. Those outside the limits on v∞ (the paper's Eqs. 31 and 32) are dropped, and the
pruners thin the rest. The module `batch` does that for each batch of pairs of dates.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import inf

import numpy as np

from lgaframe.astro.units import DAY_S, Floats, Ints, lengths
from lgaframe.mission.encounter import revs_that_fit
from lgaframe.plugin.batches import Ends, Legs
from lgaframe.plugin.stages import Stages
from lgaframe.search.batch import Batch, solve_arcs, steps_of, through
from lgaframe.search.body import Dates
from lgaframe.search.size import memory_bytes, out_of_memory, peak_bytes
from lgaframe.search.table import LegTable
from lgaframe.search.tally import Tally, retrograde_arcs
from lgaframe.search.threads import runs

BATCH_PAIRS = 8192
"""A batch has at most this many pairs of dates."""
MIN_BATCHES, MIN_BATCH_PAIRS = 12, 2048
"""Batches are halved until a leg has this many for the threads to share, or they are this small."""
SAMPLED_PAIRS = 4096
"""This many pairs of dates, drawn at random, are used to estimate the memory that all will need."""
BATCH_ARCS = 2**19
"""A batch has fewer pairs of dates if their revolutions could give it more arcs than this."""


@dataclass(frozen=True)
class LegEnd:
    """Holds one end of a leg: its dates, and the range of v∞ that is still of use at each."""

    dates: Dates
    useful_km_s: Floats

    @property
    def live(self) -> Ints:
        """Return the indices of the dates at which some v∞ is still of use."""
        return np.flatnonzero(self.useful_km_s[:, 0] <= self.useful_km_s[:, 1])


def build_legs(
    stages: Stages, leaving: LegEnd, reaching: LegEnd, duration_s: tuple[float, float], held_bytes: int = 0
) -> tuple[LegTable, Tally]:
    """Return every useful leg between two ends, and the tally of what was tried.

    This raises `InputError` as soon as it is clear that the legs will not fit beside those already held.
    """
    mission = stages.mission
    leg_ends = leaving, reaching
    first, second = (mission.encounter[leg_end.dates.index] for leg_end in leg_ends)
    tally = Tally(
        (leaving.dates.index + 1, reaching.dates.index + 1),
        (leaving.dates.body.name, reaching.dates.body.name),
    )
    if leaving.dates.index == reaching.dates.index:
        return _stays(leaving, reaching, duration_s, tally), tally
    states = [stages.sky.states(leg_end.dates.body.name, leg_end.dates.epochs_s) for leg_end in leg_ends]
    reached_km = max(lengths(each[:, :3]).min() for each in states)
    max_revs = second.max_revs_in(duration_s[1], reached_km, stages.sky.mu_km3_s2)

    def ends(end: int, at: Ints) -> Ends:
        dates = leg_ends[end].dates
        useful_km_s = leg_ends[end].useful_km_s.take(at, axis=0)
        limits_km_s = mission.vinf_range_km_s(dates.index)
        return Ends(
            dates.body,
            dates.epochs_s[at],
            states[end].take(at, axis=0),
            limits_km_s,
            useful_km_s,
            coast_s=(first.coast_after_days, second.coast_before_days)[end] * DAY_S,
            encounter=dates.index,
            step_s=dates.step_s,
        )

    def batch_of(depart: Ints, arrive: Ints) -> Batch:
        return Batch(
            depart, arrive, (ends(0, depart), ends(1, arrive)), Tally(tally.encounters, tally.bodies)
        )

    steps = steps_of(stages, leaving.dates.index, reaching.dates.index, max_revs)
    total, pairs_at = _numbered_pairs(leaving, reaching, duration_s)
    tally.grid_pairs = int(np.ptp(leaving.dates.reach(reaching.dates, duration_s), axis=0).sum())

    def some_pairs(count: int) -> tuple[Ints, Ints]:
        return pairs_at(np.sort(np.random.default_rng(0).choice(total, min(total, count), replace=False)))

    @cache
    def sampled_bytes() -> float:
        """Estimate the memory from pairs all over the grids, as the first batches may be unlike the rest."""
        (sample,) = through(steps, [batch_of(*some_pairs(SAMPLED_PAIRS))])
        return sum(map(peak_bytes, sample.tables)) * total / len(sample.depart)

    parts: list[LegTable] = []
    made_bytes = 0
    room_bytes = memory_bytes() - held_bytes
    numbers = runs(total, _shared_pairs(total, max_revs)) if total else []
    for batch in through(steps, (batch_of(*pairs_at(np.r_[run])) for run in numbers)):
        parts += batch.tables
        tally.add(batch.tally)
        made_bytes += sum(map(peak_bytes, batch.tables))
        if (
            made_bytes * total / tally.pairs > room_bytes
            and (needed := max(made_bytes, sampled_bytes())) > room_bytes
        ):
            raise out_of_memory(held_bytes + needed, tally.encounters)
    if total and not (tally.arcs_within_limits or tally.kept):
        fitting_revs = revs_that_fit(duration_s[1], reached_km, stages.sky.mu_km3_s2)
        depart, arrive = some_pairs(_batch_pairs(fitting_revs))
        _try_other_arcs(
            stages, ends(0, depart), ends(1, arrive), tally, max_revs=max_revs, fitting_revs=fitting_revs
        )
    return LegTable.join(parts), tally


def _stays(arriving: LegEnd, leaving: LegEnd, duration_s: tuple[float, float], tally: Tally) -> LegTable:
    """Return a leg of no cost for each pair of dates that a stay may have. Its v∞ are merely within range."""
    total, pairs_at = _numbered_pairs(arriving, leaving, duration_s)
    tally.grid_pairs = tally.pairs = tally.made["stay"] = total
    (first, last), zeros = pairs_at(np.arange(total)), np.zeros(total, np.int32)
    out, into = (
        np.outer(end.useful_km_s[at, 0], [1, 0, 0]) for end, at in ((arriving, first), (leaving, last))
    )
    return LegTable.pack(Legs(np.arange(total), zeros, zeros, out, into, np.zeros(total)), first, last, 0)


def live_pairs(leaving: LegEnd, reaching: LegEnd, duration_s: tuple[float, float]) -> tuple[Ints, Ints, Ints]:
    """Return the live departures, and for each the index of its first live arrival and how many it has."""
    departs = leaving.live
    first, end = np.searchsorted(reaching.live, leaving.dates.reach(reaching.dates, duration_s))[:, departs]
    return departs, first, end - first


def _numbered_pairs(
    leaving: LegEnd, reaching: LegEnd, duration_s: tuple[float, float]
) -> tuple[int, Callable[[Ints], tuple[Ints, Ints]]]:
    """Return how many pairs are live, and a function from their numbers to their two dates."""
    departs, first, counts = live_pairs(leaving, reaching, duration_s)
    arrives, before = reaching.live, np.cumsum(counts) - counts

    def pairs_at(pair: Ints) -> tuple[Ints, Ints]:
        row = np.searchsorted(before, pair, "right") - 1
        return departs[row], arrives[first[row] + pair - before[row]]

    return int(counts.sum()), pairs_at


def _batch_pairs(max_revs: int) -> int:
    return min(BATCH_PAIRS, BATCH_ARCS // (2 * max_revs + 1))


def _shared_pairs(total: int, max_revs: int) -> int:
    """Return the size of the batches of a leg that has `total` pairs of dates."""
    pairs = _batch_pairs(max_revs)
    while pairs > MIN_BATCH_PAIRS and total < MIN_BATCHES * pairs:
        pairs //= 2
    return pairs


def _try_other_arcs(
    stages: Stages, depart: Ends, arrive: Ends, tally: Tally, *, max_revs: int, fitting_revs: int
) -> None:
    """Note what the arcs that were not searched would need: retrograde ones, and those of more revs."""
    tally.retrograde = retrograde_arcs(stages.lambert, depart, arrive, stages.sky.mu_km3_s2, max_revs)
    if fitting_revs > max_revs:
        transfers = solve_arcs(stages, depart, arrive, fitting_revs)
        more = transfers.arcs.revs > max_revs
        out, into = transfers.speed_out_km_s[more], transfers.speed_in_km_s[more]
        tally.slowest_with_more_revs_km_s = out.min(initial=inf), into.min(initial=inf)
