"""Draws batches like those of a run from a mission."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lgaframe.astro.units import DAY_S, Ints
from lgaframe.plugin.batches import Ends, Transfers
from lgaframe.plugin.stages import Stages
from lgaframe.search.body import Dates, sample_sequences
from lgaframe.search.broad import search
from lgaframe.trajectory import Candidates

PAIRS = 400
"""This many pairs of dates are drawn for each leg."""


def sample_transfers(stages: Stages) -> Iterator[tuple[int, Transfers]]:
    """Yield, for each leg of the mission, the encounter that it reaches and pairs drawn from its grids."""
    mission, rng = stages.mission, np.random.default_rng(0)
    legs = {
        tuple((dates.index, dates.body.name) for dates in sequence.dates[leg : leg + 2]): (sequence, leg)
        for sequence in sample_sequences(mission, stages.sky)
        for leg in range(sequence.legs)
        if sequence.dates[leg].index != sequence.dates[leg + 1].index  # The search counts a stay as a leg.
    }
    for sequence, leg in legs.values():
        (leaving, reaching) = sequence.dates[leg : leg + 2]
        (first, end) = sequence.reach(leg)
        if not (end > first).any():
            continue
        departs = rng.choice(np.flatnonzero(end > first), PAIRS)
        departs, arrives = np.unique([departs, rng.integers(first[departs], end[departs])], axis=1)
        start, finish = mission.encounter[leaving.index], mission.encounter[reaching.index]
        depart = _ends(stages, leaving, departs, start.coast_after_days)
        arrive = _ends(stages, reaching, arrives, finish.coast_before_days)
        yield reaching.index, _solved(stages, depart, arrive, finish.leg_max_revs)


def some_pairs(stages: Stages, transfers: Transfers, rows: Ints) -> Transfers:
    """Return a batch of only some of the pairs, with their arcs solved again."""
    depart, arrive = (
        replace(end, epochs_s=end.epochs_s[rows], states=end.states[rows], useful_km_s=end.useful_km_s[rows])
        for end in (transfers.depart, transfers.arrive)
    )
    return _solved(stages, depart, arrive, transfers.max_revs)


def sample_candidates(stages: Stages) -> Candidates:
    """Search the mission, and return its candidates with the best first."""
    candidates = search(stages, lambda *_: None).candidates
    return candidates.take(np.argsort(candidates.column("score"), kind="stable"))


def _ends(stages: Stages, dates: Dates, at: Ints, coast_days: float) -> Ends:
    limits_km_s = stages.mission.vinf_range_km_s(dates.index)
    epochs_s = dates.epochs_s[at]
    states = stages.sky.states(dates.body.name, epochs_s)
    useful_km_s = np.full((len(at), 2), limits_km_s, float)
    return Ends(
        dates.body, epochs_s, states, limits_km_s, useful_km_s, coast_days * DAY_S, dates.index, dates.step_s
    )


def _solved(stages: Stages, depart: Ends, arrive: Ends, max_revs: int) -> Transfers:
    mu = stages.sky.mu_km3_s2
    r1_km, r2_km = (end.states[:, :3].copy() for end in (depart, arrive))
    arcs = stages.lambert.solve(r1_km, r2_km, arrive.epochs_s - depart.epochs_s, mu, max_revs)
    transfers = Transfers(depart, arrive, arcs, mu, max_revs, stages.ephemerides)
    # Once these are cached, a stage that writes to them is caught.
    _ = transfers.flight_s, transfers.speed_out_km_s, transfers.speed_in_km_s
    return transfers
